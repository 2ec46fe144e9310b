"""exp, expm1, log and log1p of a whole vector, without branches, to within 2 ulp.

The C library's versions take one number at a time.
"""

import math
import sys
from collections.abc import Callable, Sequence
from decimal import Context, Decimal

from lifedists._numerics.backends.compiled.assembly import Number, Value

# The first part of log 2 has so few digits that its product with any exponent is exact.
_LOG_2 = math.floor(math.log(2) * 2**40) / 2**40
_LOG_2_REST = float(Context(40).subtract(Context(40).ln(2), Decimal.from_float(_LOG_2)))
_MANTISSA, _BIAS = 52, 1023
# Adding this rounds to a whole number, and leaves that number's exponent field in the low bits.
_ROUNDER = 1.5 * 2**_MANTISSA + _BIAS
_ONE_BITS = _BIAS << _MANTISSA
_ROOT_HALF_BITS = _ONE_BITS - int((2 - math.sqrt(2)) * 2**_MANTISSA)
_EXP_SERIES = [1 / math.factorial(n) for n in range(2, 14)]
_ATANH_SERIES = [2 / n for n in range(3, 23, 2)]


def _polynomial(x: Value, coefficients: Sequence[Number]) -> Value:
    """Estrin's scheme, whose steps need not wait for one another as Horner's do."""
    terms = [x.like(coefficient) for coefficient in coefficients]
    paired = [high.times_plus(x, low) for low, high in zip(terms[::2], terms[1::2], strict=False)]
    paired += terms[2 * len(paired) :]
    return paired[0] if len(paired) == 1 else _polynomial(x * x, paired)


def _clipped(x: Value, low: float, high: float) -> Value:
    """NaN passes through."""
    x = (x.like(low) > x).select(low, x)
    return (x.like(high) < x).select(high, x)


def _power_of_two(rounded: Value) -> Value:
    """2^k, given k plus the rounder."""
    return (rounded.cast("bitcast", rounded.code.bits) << _MANTISSA).cast("bitcast", rounded.kind)


def _reduced(x: Value) -> tuple[Value, Value, Value]:
    """k, r and a small rest, such that e^x = 2^k (1 + r + rest)."""
    k = x.times_plus(1 / math.log(2), _ROUNDER) - _ROUNDER
    head, tail = k.times_plus(-_LOG_2, x), k * -_LOG_2_REST
    r = head + tail
    return k, head, (r * r).times_plus(_polynomial(r, _EXP_SERIES), tail)


def exp(x: Value) -> Value:
    """e^x."""
    k, r, rest = _reduced(_clipped(x, -746, 710))
    # 2^k is taken in two halves, since it may be no double itself.
    half = k.times_plus(0.5, _ROUNDER)
    other = (k - (half - _ROUNDER)) + _ROUNDER
    return ((r + rest) + 1) * _power_of_two(half) * _power_of_two(other)


def expm1(x: Value) -> Value:
    """e^x − 1."""
    k, r, rest = _reduced(_clipped(x, -40, 710))
    half = _power_of_two(k + (_ROUNDER - 1))
    result = half.times_plus(rest, half.times_plus(r, half - 0.5)) * 2
    return (abs(x) < 2**-60).select(x, result)


def _split(x: Value) -> tuple[Value, Value]:
    """K and f, such that a normal x is 2^k (1 + f), with 1 + f between √½ and √2."""
    bits = x.cast("bitcast", x.code.bits) + (_ONE_BITS - _ROOT_HALF_BITS)
    field = (bits >> _MANTISSA) | (_BIAS + _MANTISSA << _MANTISSA)
    fraction = (bits & (1 << _MANTISSA) - 1) + _ROOT_HALF_BITS
    return field.cast("bitcast", x.kind) - (2**_MANTISSA + _BIAS), fraction.cast(
        "bitcast", x.kind
    ) - 1


def _logarithm(x: Value, k: Value, f: Value, correction: Number) -> Value:
    """Log x = k log 2 + 2 atanh(f / (2 + f)), arranged so that f enters unrounded."""
    s, half_square = f / (f + 2), f * f * 0.5
    series = (s * s).times_plus(_polynomial(s * s, _ATANH_SERIES), half_square)
    small = s.times_plus(series, k.times_plus(_LOG_2_REST, correction))
    result = k.times_plus(_LOG_2, f - (half_square - small))
    special = x.equals(0).select(-math.inf, (x < 0).select(math.nan, x))
    return ((x > 0) & (x < math.inf)).select(result, special)


def log(x: Value) -> Value:
    """The natural logarithm."""
    subnormal = x < sys.float_info.min
    k, f = _split(x * subnormal.select(2**54, 1))
    return _logarithm(x, k - subnormal.select(54, 0), f, 0)


def log1p(x: Value) -> Value:
    """log(1 + x)."""
    rounded = x + 1
    k, f = _split(rounded)
    near, lost = k.equals(0), (x - (rounded - 1)) / rounded
    return _logarithm(rounded, k, near.select(x, f), near.select(0, lost))


FUNCTIONS: dict[str, Callable[[Value], Value]] = {f.__name__: f for f in (exp, expm1, log, log1p)}
