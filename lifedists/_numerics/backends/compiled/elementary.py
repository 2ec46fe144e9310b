"""exp, expm1, log and log1p of a whole vector, to within 2 ulp, and the normal law's tails.

The C library's and SciPy's versions take one number at a time.
"""

import math
import sys
from collections.abc import Callable, Sequence
from decimal import Context, Decimal

import numpy as np
from scipy import special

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
# The powers' coefficients in `_upper_tail`, from Chebyshev interpolation in 50 digits.
# fmt: off
_ERFCX_SERIES = (
    1.2375126308378275, -0.14024059858554702, 0.003585415485479575,
    0.08227673849014977, -0.10880393014246645, 0.09230432116025894,
    -0.05869339857631061, 0.028362277420377335, -0.00974657968596217,
    0.001755625843431864, 0.000293714390578856, -0.00029015404203352704,
    5.164649341002877e-05, 2.2384138525656757e-05, -1.1437980374495534e-05,
    -9.733875167494142e-07, 1.7419011945194367e-06, -5.741076073013916e-08,
    -2.4851108650210706e-07, 2.3398534313040898e-08, 3.195398612057818e-08,
    -3.798189797736207e-09, -2.618520156503145e-09, 3.2052623379289157e-10,
)
# fmt: on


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
        edge = x.equals(0).select(-math.inf, (x < 0).select(math.nan, x))
        result.set(((x > 0) & (x < math.inf)).select(result.get(), edge))
    return result.get()


def log1p(x: Value) -> Value:
    """log(1 + x)."""
    rounded = x + 1
    return log(rounded, (x - (rounded - 1)) / rounded)


def _upper_tail(x: Value) -> Value:
    """`erfcx` of x ≥ 0. Times 1 + 2x, it is a smooth function of (x − 3.75) / (x + 3.75)."""
    # The centre of that map is Shepherd and Laframboise's (1981).
    t = x.like(1) - x.like(7.5) / (x + 3.75)
    return _polynomial(t, t * t, _ERFCX_SERIES) * 0.5 / (x + 0.5)


def erfcx(x: Value) -> Value:
    """The scaled complementary error function, exp(x²) erfc(x)."""
    result = Variable(_upper_tail(abs(x)))
    with x.code.when((x < 0).any()):
        result.set((x < 0).select(exp(x * x) * 2 - result.get(), result.get()))
    return result.get()


def log_ndtr(z: Value) -> Value:
    """The logarithm of the normal cdf."""
    scaled, exponent = _upper_tail(abs(z) * math.sqrt(0.5)) * 0.5, z * z * -0.5
    beyond, low = scaled * exp(exponent), z < 0
    rest = z.like(1) - beyond
    lost = low.select(0, (-beyond - (rest - 1)) / rest)
    return log(low.select(scaled, rest), lost) + low.select(exponent, 0)


FUNCTIONS: dict[np.ufunc, Callable[[Value], Value]] = {
    np.exp: exp,
    np.expm1: expm1,
    np.log: log,
    np.log1p: log1p,
    special.erfcx: erfcx,
    special.log_ndtr: log_ndtr,
}


def over_array(code: Function, function: Callable[[Value], Value]) -> None:
    """A routine that applies `function` to whole vectors, none of which waits for another."""
    source, target, count = code.parameter(POINTER), code.parameter(POINTER), code.parameter(INT)
    with code.loop(0, count, code.lanes) as first:
        target.at(first, DOUBLE).store(function(source.at(first, DOUBLE).load()))
