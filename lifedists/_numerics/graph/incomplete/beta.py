"""The regularised incomplete beta function."""

from dataclasses import replace

from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr, Operand
from lifedists._numerics.graph.incomplete.gamma import beyond_quantile
from lifedists._numerics.graph.incomplete.stirling import exp_remainder, log_rising, stirling_error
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


@smooth(3)
def series(a: Taylor, bx: Taylor, x: Taylor) -> Taylor:
    """The sum that gives the lower tail where a and b x are small. b may be infinite."""

    def ratio(n: Expr) -> tuple[Taylor, Expr]:
        return bx * (-1 / n) + x, fn.maximum(fn.absolute(bx.value - n * x.value), 0.5 * x.value) / n

    return power_series(ratio, a)


@smooth(3)
def _fraction(inverse_a: Taylor, bx: Taylor, ay: Taylor, exact_x: Expr) -> Taylor:
    y, gap = ay * inverse_a, ay - bx + 1.0
    x = y.like([exact_x, *(y * -1.0).dense()[1:]])

    def parts(n: Expr) -> tuple[Taylor, Taylor, Expr]:
        before, after = ((inverse_a * (2 * n + side) + 1.0).reciprocal() for side in (-1, 1))
        shrunk = inverse_a * before * n
        factor = bx - x * n
        rest = (shrunk * -n + n) * before * (inverse_a * (bx + x * (n - 1)) + x)
        kept = inverse_a * after * -(n + 1) + 1.0
        denominator = factor * shrunk + n + kept * (gap + (y + 1.0) * n)
        size = fn.maximum(fn.absolute(factor.value), 0.5 * exact_x) * rest.value
        return factor * rest, denominator, size

    return continued_fraction(parts, (inverse_a + 1.0).reciprocal() * gap)


def log_fraction(inverse_a: Expr, bx: Expr, ay: Expr, x: Expr, idle: Expr) -> Expr:
    """The log of the density of the log-odds over the lower tail, for x = 1 − y below the mean.

    This is DiDonato and Morris's form, which does not cancel when x is near 1. Either shape may be
    infinite. Where it is `idle`, the loop stops at once.
    """
    inverse_a, ay = (fn.where(idle, 1.0, each) for each in (inverse_a, ay))
    return fn.log(_fraction(inverse_a, fn.where(idle, 0.0, bx), ay, (1 - idle) * x))


def mirrored(flag: Expr, own: Expr, other: Expr) -> tuple[Expr, Expr]:
    """The pair, exchanged where `flag` is set."""
    return fn.where(flag, other, own), fn.where(flag, own, other)


def _log_norm(a: Expr, b: Expr) -> Expr:
    """What Stirling's approximation misses of log B(a, b)."""
    return stirling_error(a) + stirling_error(b) - stirling_error(a + b)


def _log_variance(a: Expr, b: Expr) -> Expr:
    """log(a b / (a + b)), whose negative is about the log-variance of the log-odds."""
    return -fn.logaddexp(-fn.log(a), -fn.log(b))


def _log_leading(a: Expr, b: Expr) -> Expr:
    """−log(a B(a, b)), to a relative error as a goes to 0."""
    return log_rising(b, a) - log_rising(a.graph.lift(1.0), a)


def _by_iteration(a: Expr, b: Expr, u: Expr, unused: Expr) -> Tails:
    """The tails, wherever they are not `unused`; there the loops stop at once."""
    mode, x, y = fn.log(a / b), fn.sigmoid(u), fn.sigmoid(-u)
    deviance = a * (fn.softplus(-u) - fn.softplus(-mode)) + b * (fn.softplus(u) - fn.softplus(mode))
    log_density = 0.5 * _log_variance(a, b) - fn.LOG_ROOT_2PI - _log_norm(a, b) - deviance

    # The series keeps the digits of a far tail that is small only because a shape is.
    above = fn.greater(u, 0.0)
    small = fn.greater(2.0, fn.where(above, fn.maximum(b, a * y), fn.maximum(a, b * x)))
    upper = fn.where(small, above, fn.greater(u, mode))

    leading, _ = mirrored(upper, _log_leading(a, b), _log_leading(b, a))
    log_a, _ = mirrored(upper, fn.log(a), fn.log(b))
    log_x, log_y = mirrored(upper, -fn.softplus(-u), -fn.softplus(u))
    (a, b), (x, y), sign = mirrored(upper, a, b), mirrored(upper, x, y), 1 - 2 * upper

    log_sum = fn.log1p(a * series(a, small * (b * x), small * x))
    log_rate = log_a + b * log_y - log_sum
    by_series = Tails(sign, a * log_x + leading + log_sum, log_rate, log_density)

    log_rate = log_fraction(1 / a, b * x, a * y, x, fn.maximum(small, unused))
    return Tails(sign, log_density - log_rate, log_rate, log_density).unless(small, by_series)


def incomplete_beta(a: Operand, b: Operand, log_odds: Expr) -> Tails:
    """I(x; a, b) and its complement, as the distribution of u = log(x / (1 − x))."""
    a, b = log_odds.graph.lift(a), log_odds.graph.lift(b)
    mode, log_size = fn.log(a / b), 0.5 * _log_variance(a, b)
    large = fn.at_least(fn.exp(2 * log_size), LARGE)
    central = large * fn.greater(NEAR, fn.absolute(log_odds - mode))

    v, p, q = fn.where(central, log_odds - mode, 0.0), fn.sigmoid(mode), fn.sigmoid(-mode)
    spread = fn.exp(-(large * log_size)) * (0.1 + 0.9 * large)
    bend = p * exp_remainder(-(p * v)) + q * exp_remainder(q * v)
    z = v / spread * fn.sqrt(2 * bend * fn.log1p_ratio(p * q * (v * v) * bend))
    near = uniform_expansion(z, spread, q - p, large * _log_norm(a, b))
    near = replace(near, log_rate=near.log_rate + log_size, log_density=near.log_density + log_size)
    return _by_iteration(a, b, log_odds, central).unless(central, near)


def beta_log_odds(a: Operand, b: Operand, log_odds: Expr) -> Expr:
    """The log(x / (1 − x)) at which I(x; a, b) has the given log-odds."""
    a, b = log_odds.graph.lift(a), log_odds.graph.lift(b)
    # The odds are a ratio of gammas. Far out, I(x; a, b) is just below odds^a / (a B(a, b)).
    by_ratio = fn.log(a / b) + beyond_quantile(a, log_odds) - beyond_quantile(b, -log_odds)
    below = fn.maximum(by_ratio, -(fn.softplus(-log_odds) + _log_leading(a, b)) / a)
    above = fn.minimum(by_ratio, (fn.softplus(log_odds) + _log_leading(b, a)) / b)
    start = fn.where(fn.greater(log_odds, 0.0), above, below)
    return inverted(incomplete_beta, log_odds, start, a, b)
