"""exp, expm1, log and log1p of a whole vector, to within 2 ulp.

The C library's versions take one number at a time.
"""

import math
import sys
from collections.abc import Callable, Sequence
from decimal import Context, Decimal

import numpy as np

from lifedists._numerics.backends.compiled.assembly import (
    DOUBLE,
    INT,
    POINTER,
    Function,
    Number,
    Value,
    Variable,
)

# The first part of log 2 has so few digits that its product with any exponent is exact.
_LOG_2 = math.floor(math.log(2) * 2**40) / 2**40
_LOG_2_REST = float(Context(40).subtract(Context(40).ln(2), Decimal.from_float(_LOG_2)))
_MANTISSA, _BIAS = 52, 1023
# Adding this rounds to a whole number, and leaves that number plus twice the bias in the low bits.
_ROUNDER = 1.5 * 2**_MANTISSA + 2 * _BIAS
_ONE_BITS = _BIAS << _MANTISSA
_ROOT_HALF_BITS = _ONE_BITS - int((2 - math.sqrt(2)) * 2**_MANTISSA)
_LEAST_NORMAL_BITS, _INFINITY_BITS = 1 << _MANTISSA, 2 * _BIAS + 1 << _MANTISSA


def _economised(series: Sequence[float], terms: int, low: float, high: float) -> list[float]:
    """The first `terms` of a series, adjusted to stand for the rest too between two ends."""
    polynomials = np.polynomial
    rest = polynomials.Polynomial([*[0.0] * terms, *series[terms:]])
    shorter = rest.convert([low, high], polynomials.Chebyshev).truncate(terms)
    return list(np.add(series[:terms], shorter.convert(kind=polynomials.Polynomial).coef))


def _polynomial(x: Value, square: Value, coefficients: Sequence[float]) -> Value:
    """Horner's scheme on the even and the odd terms, which need not wait for one another."""
    halves = []
    for *lower, highest in (coefficients[::2], coefficients[1::2]):
        total = x.like(highest)
        for coefficient in reversed(lower):
            total = total.times_plus(square, coefficient)
        halves.append(total)
    return halves[1].times_plus(x, halves[0])


def _clipped(x: Value, low: float, high: float) -> Value:
    """NaN passes through."""
    x = (x.like(low) > x).select(low, x)
    return (x.like(high) < x).select(high, x)


def _power_of_two(field: Value) -> Value:
    """2^k, given k plus the bias in the low bits."""
    return (field << _MANTISSA).cast("bitcast", field.code.vector)


def _reduced(x: Value) -> tuple[Value, Value, Value]:
    """For the nearest 2^k to e^x: k plus twice the bias in low bits, about x − k log 2, and k."""
    rounded = x.times_plus(1 / math.log(2), _ROUNDER)
    k = rounded - _ROUNDER
    return rounded.cast("bitcast", x.code.bits), k.times_plus(-_LOG_2, x), k


def _beyond_linear(r: Value, term: Value) -> Value:
    """e^r − 1 − r + `term`."""
    series = _economised([1 / math.factorial(n) for n in range(2, 18)], 10, -0.35, 0.35)
    square = r * r
    return square.times_plus(_polynomial(r, square, series), term)


def exp(x: Value) -> Value:
    """e^x."""
    field, head, k = _reduced(_clipped(x, -746, 710))
    r = k.times_plus(-_LOG_2_REST, head)
    # 2^k is taken in two halves, since it may be no double itself.
    half, other = _power_of_two(field >> 1), _power_of_two(field - (field >> 1))
    return _beyond_linear(r, r).times_plus(half, half) * other


def expm1(x: Value) -> Value:
    """e^x − 1."""
    field, head, k = _reduced(_clipped(x, -40, 710))
    half, tail = _power_of_two(field - (_BIAS + 1)), k * -_LOG_2_REST
    rest = _beyond_linear(head + tail, tail)
    result = half.times_plus(rest, half.times_plus(head, half - 0.5))
    return (abs(x) < 2**-60).select(x, result + result)


def _split(x: Value) -> tuple[Value, Value]:
    """K and f, such that a normal x is 2^k (1 + f), with 1 + f between √½ and √2."""
    bits = x.cast("bitcast", x.code.bits) + (_ONE_BITS - _ROOT_HALF_BITS)
    field = (bits >> _MANTISSA) | (_BIAS + _MANTISSA << _MANTISSA)
    fraction = (bits & (1 << _MANTISSA) - 1) + _ROOT_HALF_BITS
    return field.cast("bitcast", x.kind) - (2**_MANTISSA + _BIAS), fraction.cast(
        "bitcast", x.kind
    ) - 1


def _logarithm(k: Value, f: Value, correction: Number) -> Value:
    """K log 2 + 2 atanh(f / (2 + f)), arranged so that f enters unrounded."""
    s, half_square = f / (f + 2), f * f * 0.5
    z, series = s * s, _economised([2 / n for n in range(3, 31, 2)], 7, 0, 0.0295)
    total = z.times_plus(_polynomial(z, z * z, series), half_square)
    small = s.times_plus(total, k.times_plus(_LOG_2_REST, correction))
    return k.times_plus(_LOG_2, f - (half_square - small))


def log(x: Value, correction: Number = 0) -> Value:
    """The natural logarithm, plus a small `correction`."""
    result = Variable(_logarithm(*_split(x), correction))
    above = x.cast("bitcast", x.code.bits) - _LEAST_NORMAL_BITS
    with x.code.when((above > _INFINITY_BITS - _LEAST_NORMAL_BITS - 1).any()):
        subnormal = (x > 0) & (x < sys.float_info.min)
        with x.code.when(subnormal.any()):
            k, f = _split(x * 2**54)
            result.set(subnormal.select(_logarithm(k - 54, f, 0), result.get()))
        special = x.equals(0).select(-math.inf, (x < 0).select(math.nan, x))
        result.set(((x > 0) & (x < math.inf)).select(result.get(), special))
    return result.get()


def log1p(x: Value) -> Value:
    """log(1 + x)."""
    rounded = x + 1
    return log(rounded, (x - (rounded - 1)) / rounded)


FUNCTIONS: dict[str, Callable[[Value], Value]] = {
    "exp": exp,
    "expm1": expm1,
    "log": log,
    "log1p": log1p,
}


def over_array(code: Function, function: Callable[[Value], Value]) -> None:
    """A routine that applies `function` to whole vectors, none of which waits for another."""
    source, target, count = code.parameter(POINTER), code.parameter(POINTER), code.parameter(INT)
    with code.loop(0, count, code.lanes) as first:
        target.at(first, DOUBLE).store(function(source.at(first, DOUBLE).load()))
