"""Elementary and log-space functions of `Expr`, each with its derivatives."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from lifedists._numerics.arrays import Floats
from lifedists._numerics.graph.expression import NEGATIVE, Expr, Operand, Operation
from lifedists._numerics.graph.loops import iterate

LOG_2 = math.log(2)
LOG_ROOT_2PI = math.log(2 * math.pi) / 2
TINY = 1e-300
GAUSS_NODES = (0.5 - math.sqrt(1 / 12), 0.5 + math.sqrt(1 / 12))  # of the two-point rule on (0, 1)

Rule = Callable[[Expr, Expr], Operand]


def _unary(
    first: Rule,
    second: Rule | None,
    ufunc: Callable[..., Any] | None = None,
    formula: Callable[[Expr], Expr] | None = None,
) -> Operation:
    """A function of one argument. Its rules take the result and the argument."""
    curvature = None if second is None else lambda y, z: {(0, 0): second(y, z)}
    return Operation(ufunc, lambda y, z: (first(y, z),), curvature, formula)


def opaque(function: Callable[..., Any]) -> Callable[..., Floats]:
    """Give a function of arrays the ``out=`` of a ufunc."""

    def ufunc(*arrays: Floats, out: Floats) -> Floats:
        out[...] = function(*arrays)
        return out

    return ufunc


select = opaque(np.where)

EXP = _unary(lambda y, z: y, lambda y, z: y, np.exp)
LOG = _unary(lambda y, z: 1 / z, lambda y, z: -((1 / z) * (1 / z)), np.log)
log1p = _unary(lambda y, z: 1 / (1 + z), lambda y, z: -((1 / (1 + z)) * (1 / (1 + z))), np.log1p)
expm1 = _unary(lambda y, z: y + 1, lambda y, z: y + 1, np.expm1)
sqrt = _unary(lambda y, z: 0.5 / y, lambda y, z: -0.25 / (y * z), np.sqrt)
sinh: Operation = _unary(lambda y, z: cosh(z), lambda y, z: y, np.sinh)
cosh: Operation = _unary(lambda y, z: sinh(z), lambda y, z: y, np.cosh)
asinh = _unary(lambda y, z: 1 / cosh(y), lambda y, z: -z / (cosh(y) * (1 + z * z)), np.arcsinh)


def exp(z: Expr) -> Expr:
    """The exponential, which undoes a logarithm exactly."""
    return z.undo(LOG) or EXP(z)


def log(z: Expr) -> Expr:
    """The logarithm, which undoes an exponential exactly, even one that would overflow."""
    return z.undo(EXP) or LOG(z)


# At a kink, each of these takes the branch where the first argument is the larger.
at_least = Operation(np.greater_equal)
greater = Operation(np.greater)
maximum = Operation(np.maximum, lambda y, a, b: (at_least(a, b), 1 - at_least(a, b)))
minimum = Operation(np.minimum, lambda y, a, b: (1 - at_least(a, b), at_least(a, b)))
where = Operation(select, lambda y, flag, a, b: (0.0, flag, 1 - flag))
_ABSOLUTE = _unary(lambda y, z: sign(z), None, np.absolute)

frozen = Operation(formula=lambda z: z)  # the same value, with no derivatives
with_slopes_of = Operation(first=lambda y, a, b: (0.0, 1.0), formula=lambda value, twin: value)


def absolute(z: Expr) -> Expr:
    """The magnitude, shared between z and −z."""
    return _ABSOLUTE(z.undo(NEGATIVE) or z)


def sign(z: Expr) -> Expr:
    """−1 where z is negative, and otherwise 1."""
    return 2 * at_least(z, 0.0) - 1


def _soft_corner(z: Expr) -> Expr:
    return log1p(exp(-absolute(z)))


def _softplus(z: Expr) -> Expr:
    if negated := z.undo(NEGATIVE):
        return _soft_corner(z) - minimum(negated, 0.0)
    return _soft_corner(z) + maximum(z, 0.0)


def _bell(z: Expr) -> Expr:
    return sigmoid(z) * sigmoid(-z)


# log(1 + e^z), its slope 1/(1 + e^−z), and its logarithm.
softplus: Operation = _unary(lambda y, z: sigmoid(z), lambda y, z: _bell(z), formula=_softplus)
sigmoid: Operation = _unary(
    lambda y, z: _bell(z),
    lambda y, z: _bell(z) * (sigmoid(-z) - y),
    formula=lambda z: exp(-softplus(-z)),
)
log_softplus = _unary(
    lambda y, z: exp(-softplus(-z) - y),
    lambda y, z: exp(-softplus(-z) - y) * (sigmoid(-z) - exp(-softplus(-z) - y)),
    formula=lambda z: minimum(log(softplus(z) + TINY), z),
)
logaddexp = Operation(
    first=lambda y, a, b: (sigmoid(a - b), sigmoid(-(a - b))),
    second=lambda y, a, b: {(0, 0): _bell(a - b), (0, 1): -_bell(a - b), (1, 1): _bell(a - b)},
    formula=lambda a, b: maximum(a, b) + _soft_corner(a - b),
)
# log(1 − e^−z) for z > 0, to an absolute error.
log1mexp = _unary(
    lambda y, z: 1 / expm1(z),
    lambda y, z: -(1 / expm1(z) * (1 + 1 / expm1(z))),
    formula=lambda z: log(-expm1(-z)),
)


def _by_weight(y: Expr, z: Expr) -> Expr:
    # At weight 0 the slope is e^z, which must stay finite when squared.
    return exp(minimum(z - y, 150.0))


# log(1 + weight e^z), differentiable at weight = 0.
weighted_softplus = Operation(
    first=lambda y, z, weight: (weight * _by_weight(y, z), _by_weight(y, z)),
    second=lambda y, z, weight: {
        (0, 0): weight * (_by_weight(y, z) * exp(-y)),
        (0, 1): _by_weight(y, z) * exp(-y),
        (1, 1): -(_by_weight(y, z) * _by_weight(y, z)),
    },
    formula=lambda z, weight: softplus(z + log(weight)),
)


def _log_ratio(z: Expr) -> Expr:
    negated = -TINY - z
    return minimum(log(negated / expm1(negated)), 710.0)


def _ratio_parts(z: Expr, floor: float) -> tuple[Expr, Expr, Expr]:
    """z, 1/z and 1/(e^z − 1), kept above the `floor` where their difference loses its digits."""
    safe = maximum(z, floor)
    return safe, 1 / safe, 1 / expm1(safe)


def _ratio_first(z: Expr) -> Expr:
    safe, inverse, p = _ratio_parts(z, 1e-3)
    return inverse - p + (safe - z) * (1 / 12)


def _ratio_second(z: Expr) -> Expr:
    _, inverse, p = _ratio_parts(z, 1e-3)
    return p * (1 + p) - inverse * inverse


def _ratio_third(y: Expr, z: Expr) -> Expr:
    _, inverse, p = _ratio_parts(z, 0.02)
    return (2 * inverse * inverse * inverse - p * (1 + p) * (1 + 2 * p)) * (z * inverse)


_RATIO_SECOND = _unary(_ratio_third, None, formula=_ratio_second)
_RATIO_FIRST = _unary(lambda y, z: _RATIO_SECOND(z), _ratio_third, formula=_ratio_first)
# log(z / (1 − e^−z)) for z ≥ 0: the one function behind every removable singularity here.
log_ratio = _unary(lambda y, z: _RATIO_FIRST(z), lambda y, z: _RATIO_SECOND(z), formula=_log_ratio)


def log_normal_density(z: Expr) -> Expr:
    """The standard normal log-density."""
    return -0.5 * (z * z) - LOG_ROOT_2PI


def mills_ratio(z: Expr) -> Expr:
    """The normal upper tail over the normal density."""
    return math.sqrt(math.pi / 2) * erfcx(z * math.sqrt(0.5))


_NDTRI_EXP = Operation(special.ndtri_exp)


def _probit(log_odds: Expr) -> Expr:
    log_tail = -softplus(absolute(log_odds))
    z = _NDTRI_EXP(log_tail)
    # SciPy's answer is good to only 1e-12 far out, which one Newton step mends.
    step = (log_ndtr(z) - log_tail) * mills_ratio(-z)
    z = z - where(greater(1.0, absolute(step)), step, 0.0)
    return where(greater(log_odds, 0.0), -z, z)


def _probit_slope(y: Expr, z: Expr) -> Expr:
    return exp(-softplus(z) - softplus(-z) - log_normal_density(y))


log_ndtr = _unary(
    lambda y, z: exp(log_normal_density(z) - y),
    lambda y, z: -exp(log_normal_density(z) - y) * (z + exp(log_normal_density(z) - y)),
    special.log_ndtr,
)
erfcx = _unary(
    lambda y, z: 2 * z * y - 2 / math.sqrt(math.pi),
    lambda y, z: 2 * y + 2 * z * (2 * z * y - 2 / math.sqrt(math.pi)),
    special.erfcx,
)
# The normal quantile at given log-odds.
probit = _unary(
    _probit_slope,
    lambda y, z: _probit_slope(y, z) * (1 - 2 * sigmoid(z) + y * _probit_slope(y, z)),
    formula=_probit,
)
wright_omega = Operation(special.wrightomega)


@cache
def polynomial(*coefficients: float) -> Operation:
    """The polynomial with these coefficients, from the constant upwards."""

    def horner(z: Expr) -> Expr:
        total = z.graph.lift(0.0)
        for coefficient in reversed(coefficients):
            total = total * z + coefficient
        return total

    def derivative(order: int) -> Rule:
        lowered = [math.perm(n, order) * each for n, each in enumerate(coefficients)][order:]
        return lambda y, z: polynomial(*lowered)(z) if lowered else 0.0

    return _unary(derivative(1), derivative(2), formula=horner)


# log(1 + z) / z, for |z| up to 0.013.
log1p_ratio = polynomial(*((-1) ** n / (n + 1) for n in range(10)))


def log1p_over(t: Expr) -> Expr:
    """The ratio of log(1 + t) to t, which is 1 at 0."""
    small = greater(0.01, absolute(t))
    large = where(small, 1.0, t)
    return where(small, log1p_ratio(small * t), log1p(large) / large)


def log_exprel(t: Expr) -> Expr:
    """The logarithm of (e^t − 1) / t, for t of either sign."""
    return maximum(t, 0.0) - log_ratio(sign(t) * t)


# The Bernoulli numbers B2, B4 and so on, which serve Stirling's series from 10 upwards.
BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6, -3617 / 510)


def _hurwitz_zeta(order: int, z: Expr) -> Expr:
    """The sum of (z + n)^−order: term by term, and then by Euler and Maclaurin's formula."""
    power = polynomial(*[0.0] * order, 1.0)

    def step(total: Expr, at: Expr) -> tuple[Expr, Expr, Expr]:
        return total + power(1 / at), at + 1, greater(10.0 + order, at)

    total, at = iterate(step, [0.0, z], limit=100_000)
    rest = [b * math.comb(order + 2 * k, 2 * k + 1) / (2 * k + 2) for k, b in enumerate(BERNOULLI)]
    r = 1 / at
    ends = 1 / (order - 1) + r * (0.5 + r * polynomial(*rest)(r * r))
    return total + polynomial(*[0.0] * (order - 1), 1.0)(r) * ends


@cache
def log_gamma(derivative: int = 0) -> Operation:
    """The logarithm of the gamma function, or one of its derivatives."""
    rules: tuple[Rule, Rule] = (
        lambda y, z: log_gamma(derivative + 1)(z),
        lambda y, z: log_gamma(derivative + 2)(z),
    )
    if derivative < 2:
        return _unary(*rules, (special.gammaln, special.digamma)[derivative])
    factor = (-1) ** derivative * math.factorial(derivative - 1)
    return _unary(*rules, formula=lambda z: factor * _hurwitz_zeta(derivative, z))
