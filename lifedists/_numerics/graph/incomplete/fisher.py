"""The logarithm of an F variable in Prentice's parameters, which reach its gamma and normal limits.

It is the incomplete beta function, in variables that stay finite as either shape grows.
"""

import math

from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr
from lifedists._numerics.graph.incomplete import beta
from lifedists._numerics.graph.incomplete.gamma import beyond_quantile
from lifedists._numerics.graph.incomplete.stirling import stirling_error, stirling_series
from lifedists._numerics.graph.incomplete.tails import (
    LARGE,
    NEAR,
    Tails,
    inverted,
    uniform_expansion,
)

_FAR = 600.0  # beyond this log F, its tail is a power
_TERMS = 12


def tail_spreads(q: Expr, p: Expr) -> tuple[Expr, Expr]:
    """The distances over which the longer tail and the shorter fall by a factor e, far out."""
    # Below this floor the expansion serves every w whose density is above e^(−1e38).
    longer = 0.5 * (fn.sqrt(fn.maximum(q * q + 2 * p, 1e-40)) + fn.sign(q) * q)
    return longer, 0.5 * p / longer


def _stirling_error(inverse: Expr) -> Expr:
    """`stirling_error` at 1 / `inverse`, which may be infinite."""
    direct = stirling_error(1 / fn.maximum(inverse, 0.1))
    return fn.where(fn.greater(inverse, 0.1), direct, stirling_series(fn.minimum(inverse, 0.1)))


def _by_iteration(q: Expr, p: Expr, w: Expr, unused: Expr) -> Tails:
    """The tails, wherever they are not `unused`. The shapes are a ≤ b, after mirroring."""
    longer, shorter = tail_spreads(q, p)
    delta = longer + shorter
    a, inverse_b, share = 1 / (delta * longer), delta * shorter, shorter / delta
    v = fn.where(unused, 0.0, fn.sign(q) * delta * w)
    capped, beyond = fn.minimum(v, _FAR), fn.maximum(v - _FAR, 0.0)
    excess = fn.expm1(capped)
    rise = excess * fn.log1p_over(share * excess) + beyond / fn.maximum(share, 1e-100)
    log_norm = stirling_error(a) + _stirling_error(inverse_b) - _stirling_error(0.5 * p)
    log_density = -fn.LOG_ROOT_2PI - log_norm - a * (rise - v)

    odds = shorter / longer * fn.exp(capped)
    y = 1 / (1 + odds)
    x, ay, bx = odds * y, a * y, a * (fn.exp(capped) * y)
    b, above = 1 / fn.maximum(inverse_b, 0.25), fn.greater(odds, 1.0)  # the series needs b < 2
    small = fn.greater(2.0, fn.where(above, fn.maximum(b, ay), fn.maximum(a, bx))) * (1 - unused)
    upper = fn.where(small, above, fn.greater(v, 0.0))
    (x, _), (bx, ay) = beta.mirrored(upper, x, y), beta.mirrored(upper, bx, ay)

    shape = fn.where(upper, b, a)
    log_sum = fn.log1p(shape * beta.series(shape, small * bx, small * x))
    by_series = fn.log(shape) - bx * fn.log1p_over(-(small * x)) - log_sum
    idle = fn.maximum(small, unused)
    by_fraction = beta.log_fraction(fn.where(upper, inverse_b, 1 / a), bx, ay, x, idle)
    log_rate = fn.where(small, by_series, by_fraction) + fn.log(delta)
    log_tail = fn.where(unused, -1.0, log_density - log_rate)
    return Tails(fn.sign(q) * (1 - 2 * upper), log_tail, log_rate, log_density)


def _by_expansion(q: Expr, p: Expr, w: Expr) -> Tails:
    """Near the normal. All is a polynomial in q and p, whose slopes hold where both are 0."""
    variance, tilt, bend = q * q + 2 * p, q * w, 0.5 * p * (w * w)
    series, term, before = w.graph.lift(0.0), w.graph.lift(1.0), w.graph.lift(0.0)
    for n in range(_TERMS):
        series = series + term * (1 / math.factorial(n + 2))
        term, before = tilt * term + bend * before, term
    z = w * fn.sqrt(2 * series * fn.log1p_ratio(bend * series))
    # Stirling's series for both shapes, from the sum and the product of their reciprocals.
    square, product = variance * variance, 0.5 * p * variance
    cubes, fifths = square - 3 * product, square * square - 5 * product * (square - product)
    log_norm = variance * (1 / 12 - cubes / 360 + fifths / 1260) - stirling_series(0.5 * p)
    return uniform_expansion(z, w.graph.lift(1.0), q, log_norm, variance)


def standard_log_f(q: Expr, p: Expr, w: Expr) -> Tails:
    """The distribution of w = log(F) / √(q² + 2p), for p ≥ 0 (Prentice, 1975).

    At p = 0 it is `standard_log_gamma`, and it is smooth there.
    """
    variance = q * q + 2 * p
    large = fn.at_least(1 / LARGE, variance)
    central = large * fn.greater(NEAR**2, variance * w * w)
    near = _by_expansion(large * q, large * p, fn.where(central, w, 0.0))
    return _by_iteration(q, p, w, central).unless(central, near)


def standard_log_f_quantile(q: Expr, p: Expr, log_odds: Expr) -> Expr:
    """The w at which `standard_log_f` has the given log-odds."""
    sign, (longer, shorter) = fn.sign(q), tail_spreads(q, p)
    longer = fn.maximum(longer, 1e-8)
    delta = longer + shorter
    a, b = (1 / (delta * spread) for spread in (longer, fn.maximum(shorter, 1e-8 * longer)))
    ratio = beyond_quantile(a, sign * log_odds) - beyond_quantile(b, -(sign * log_odds))
    return inverted(standard_log_f, log_odds, sign * ratio / delta, q, p)
