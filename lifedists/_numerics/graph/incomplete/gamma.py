"""The regularised incomplete gamma function."""

from dataclasses import replace

from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr, Operand
from lifedists._numerics.graph.incomplete import stirling
from lifedists._numerics.graph.incomplete.tails import (
    LARGE,
    NEAR,
    Tails,
    inverted,
    uniform_expansion,
)
from lifedists._numerics.graph.incomplete.taylor import (
    Taylor,
    continued_fraction,
    power_series,
    smooth,
)

_FAR = 300.0  # beyond this log x, the hazard is 1


@smooth(2)
def _series(a: Taylor, x: Taylor) -> Taylor:
    return power_series(lambda n: (x * (-1 / n), x.value / n), a)


@smooth(2)
def _fraction(gap: Taylor, least: Taylor, upper: Expr) -> Taylor:
    """The density of log x over a tail, given |x − a| and the lesser of x and a.

    The upper tail's is Legendre's fraction, and the lower tail's is Perron's.
    """

    def parts(n: Expr) -> tuple[Taylor, Taylor, Expr]:
        factor = least - upper * n
        size = n * fn.maximum(fn.absolute(factor.value), 0.5 * upper)
        return factor * n, gap + (n + upper * (n + 1)), size

    return continued_fraction(parts, gap + upper)


def _by_iteration(a: Expr, log_x: Expr, unused: Expr) -> Tails:
    """The tails, wherever they are not `unused`; there the loops stop at once."""
    log_a, capped = fn.log(a), fn.minimum(log_x, _FAR)
    x, v = fn.exp(capped), log_x - log_a
    peak = 0.5 * log_a - fn.LOG_ROOT_2PI - stirling.stirling_error(a)
    log_density = peak - a * (fn.expm1(v) - fn.minimum(v, 1e3))

    # The series keeps the digits of an upper tail that is small only because the shape is.
    small = fn.greater(2.0, a) * fn.greater(2.0, x)
    log_sum = fn.log1p(a * _series(a, small * x))
    log_lower = a * capped - stirling.log_rising(a.graph.lift(1.0), a) + log_sum
    by_series = Tails(a.graph.lift(1.0), log_lower, log_a - x - log_sum, log_density)

    idle = fn.maximum(small, unused)
    upper = fn.greater(x, a) * (1 - idle)
    sign, least = 1 - 2 * upper, (1 - idle) * fn.minimum(x, a)
    rate = _fraction(fn.where(idle, 1.0, sign * (a - x)), least, upper)
    log_rate = fn.log(rate) + fn.maximum(log_x - _FAR, 0.0)
    return Tails(sign, log_density - log_rate, log_rate, log_density).unless(small, by_series)


def _by_expansion(q: Expr, w: Expr) -> Tails:
    z = w * fn.sqrt(2 * stirling.exp_remainder(q * w))
    return uniform_expansion(z, q, 1.0, stirling.stirling_series(q * q))


def incomplete_gamma(a: Operand, log_x: Expr) -> Tails:
    """P(a, x) and its complement, as the distribution of u = log x."""
    a = log_x.graph.lift(a)
    v, large = log_x - fn.log(a), fn.maximum(a, LARGE)
    central = fn.at_least(a, LARGE) * fn.greater(NEAR, fn.absolute(v))
    near = _by_expansion(1 / fn.sqrt(large), fn.where(central, v, 0.0) * fn.sqrt(large))
    far = _by_iteration(a, log_x, central)
    log_rate = near.log_rate + 0.5 * fn.log(large)
    return far.unless(central, replace(near, log_rate=log_rate, log_density=far.log_density))


def standard_log_gamma(q: Expr, w: Expr) -> Tails:
    """The distribution of w = log(q² X) / q, where X is gamma with shape 1/q².

    It is the standard normal at q = 0, and smooth there (Prentice, 1974).
    """
    large = fn.at_least(1 / LARGE, q * q)
    central = large * fn.greater(NEAR, fn.absolute(q * w))
    near = _by_expansion(large * q, fn.where(central, w, 0.0))
    # Below this size q w is central for every w whose density is above e^(−1e38).
    size = fn.maximum(fn.absolute(q), 1e-20)
    far = _by_iteration(1 / (size * size), q * w - 2 * fn.log(size), central)
    sign, log_slope = far.sign * fn.sign(q), fn.log(size)
    log_tail = fn.where(central, -1.0, far.log_tail)
    far = Tails(sign, log_tail, far.log_rate + log_slope, far.log_density + log_slope)
    return far.unless(central, near)


def beyond_quantile(a: Expr, log_odds: Expr) -> Expr:
    """log(x / a), for an x that is a little further from the median than the quantile is."""
    depth = fn.softplus(fn.absolute(log_odds)) / a
    reach = fn.sqrt(2 * depth)
    # Chernoff's bounds, and P(a, x) < x^a / Γ(1 + a).
    by_power = stirling.log_rising(a.graph.lift(1.0), a) / a - fn.log(a)
    below = fn.maximum(fn.log1p(-fn.minimum(reach, 1.0)), by_power - depth)
    return fn.where(fn.greater(log_odds, 0.0), fn.log1p(reach + depth), below)


def gamma_log_quantile(a: Operand, log_odds: Expr) -> Expr:
    """The log x at which P(a, x) has the given log-odds."""
    a = log_odds.graph.lift(a)
    return inverted(incomplete_gamma, log_odds, fn.log(a) + beyond_quantile(a, log_odds), a)


def standard_log_gamma_quantile(q: Expr, log_odds: Expr) -> Expr:
    """The w at which `standard_log_gamma` has the given log-odds."""
    sign, size = fn.sign(q), fn.maximum(fn.absolute(q), 1e-8)
    start = sign * beyond_quantile(1 / (size * size), sign * log_odds) / size
    return inverted(standard_log_gamma, log_odds, start, q)
