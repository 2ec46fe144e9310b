"""Links that are simplest in the cumulative hazard."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from lifedists._models.links.base import Indices, Link
from lifedists._models.point import Point
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr, Graph, Operand
from lifedists._numerics.graph.roots import root


@dataclass(frozen=True)
class SurvivalPower(Link):
    """Raise the survival function to a power."""

    power: Expr

    def forward(self, point: Point) -> Point:
        tail, shift = point.upper, fn.log(self.power)
        log, loglog, log_rate = tail.log * self.power, tail.loglog + shift, tail.log_rate + shift
        return Point.from_upper(replace(tail, log=log, loglog=loglog, log_rate=log_rate))

    def inverse(self, point: Point) -> Point:
        return SurvivalPower(fn.exp(-fn.log(self.power))).forward(point)

    def indices(self, lower: Operand, upper: Operand) -> Indices:
        return lower, upper * self.power


class OddsAsHazard(Link):
    """Take the odds as the cumulative hazard."""

    def forward(self, point: Point) -> Point:
        return Point.from_log_cumhaz(point.log_odds, point.odds_slope)

    def inverse(self, point: Point) -> Point:
        return Point.from_log_odds(point.upper.loglog)

    def indices(self, lower: Operand, upper: Operand) -> Indices:
        return lower, math.inf


# Log-odds at which to probe a tail, and the drift in the log of its index that counts as none.
# SciPy's quantiles give out early, so each row stands in where the next one cannot be reached.
_PROBES = (((8.0, 16.0, 32.0), 0.1), ((150.0, 300.0, 600.0), 0.08), ((1e100, 1e200, 1e300), 1e-6))


def upper_index(link: Link, log_quantile: Callable[[Point], Expr], graph: Graph) -> Expr:
    """The upper index, from the quantiles before the link: no index of theirs settles it."""
    index = graph.lift(0.0)
    for levels, steady in _PROBES:
        points = [Point.from_log_odds(graph.lift(level)) for level in levels]
        a, b, c = (link.forward(point).upper.loglog for point in points)
        u, v, w = map(log_quantile, points)
        inner = b + fn.log1mexp(b - a) - fn.log(v - u)
        outer = c + fn.log1mexp(c - b) - fn.log(w - v)
        # Rounding must not let the moment at the index itself exist.
        found = fn.where(fn.greater(inner - outer, steady), 0.0, fn.exp(outer - 1e-12))
        found = fn.where(fn.greater(outer - inner, steady), math.inf, found)
        index = fn.where(fn.greater(math.inf, fn.absolute(outer - inner)), found, index)
    return index


@dataclass(frozen=True)
class HazardAsOdds(Link):
    """Take a power of the cumulative hazard as the odds."""

    power: Expr

    def _point(self, level: Expr, slope: Expr) -> Point:
        return Point.from_log_odds(level, slope)

    def _level(self, point: Point) -> Expr:
        return point.log_odds

    def forward(self, point: Point) -> Point:
        tail = point.upper
        return self._point(tail.loglog * self.power, tail.loglog_slope + fn.log(self.power))

    def inverse(self, point: Point) -> Point:
        return Point.from_log_cumhaz(self._level(point) / self.power)

    def indices_after(self, before: Indices, log_quantile: Callable[[Point], Expr]) -> Indices:
        return before[0] * self.power, upper_index(self, log_quantile, self.power.graph)


class HazardPower(HazardAsOdds):
    """Raise the cumulative hazard to a power."""

    def _point(self, level: Expr, slope: Expr) -> Point:
        return Point.from_log_cumhaz(level, slope)

    def _level(self, point: Point) -> Expr:
        return point.upper.loglog


@dataclass(frozen=True)
class Gompertz(Link):
    """Map the cumulative hazard H to (e^(gamma H) − 1) / gamma."""

    gamma: Expr

    def forward(self, point: Point) -> Point:
        tail = point.upper
        growth = -tail.log * self.gamma
        ratio = fn.log_ratio(growth)
        return Point.from_log_cumhaz(tail.loglog + (growth - ratio), tail.loglog_slope + ratio)

    def inverse(self, point: Point) -> Point:
        # H' = log(1 + gamma H) / gamma. The quick form has the value; the other is smooth at 0.
        tail = point.upper
        scaled = fn.TINY - tail.log * self.gamma
        growth = fn.weighted_softplus(tail.loglog, self.gamma)
        change = fn.with_slopes_of(
            fn.frozen(fn.log(fn.log1p(scaled) / scaled)), fn.log_ratio(growth) - growth
        )
        return Point.from_log_cumhaz(tail.loglog + change)

    def indices(self, lower: Operand, upper: Operand) -> Indices:
        return lower, fn.where(fn.at_least(0.0, self.gamma), upper, math.inf)


def _lindley(loglog: Expr, target: Operand, p: Expr, q: Expr) -> tuple[Expr, Expr]:
    """log(H − log(1 + p H)) less `target`, and its slope by log H, where q = 1 − p."""
    z = p * fn.exp(fn.minimum(loglog, 300.0))
    # 1 − log(1 + z)/z, by the series of atanh where it would cancel.
    small, large = fn.minimum(z, 0.02), fn.maximum(z, 0.02)
    s = small / (2 + small)
    series = s - (1 - s) * (s * s) * (1 / 3 + (s * s) * (1 / 5 + (s * s) * (1 / 7)))
    factor = q + p * fn.where(fn.at_least(z, 0.02), 1 - fn.log1p(large) / large, series)
    return loglog + fn.log(factor) - target, (q + z) / (1 + z) / factor


@dataclass(frozen=True)
class Lindley(Link):
    """Map the cumulative hazard H to H − log(1 + p H). `q` is 1 − p, to full precision."""

    p: Expr
    q: Expr

    def forward(self, point: Point) -> Point:
        loglog, slope = _lindley(point.upper.loglog, 0.0, self.p, self.q)
        return Point.from_log_cumhaz(loglog, point.upper.loglog_slope + fn.log(slope))

    def inverse(self, point: Point) -> Point:
        # Lambert's W would lose the lower tail, at its branch point. Start from the quadratic.
        target, p, q = point.upper.loglog, self.p, self.q
        quadratic = target - fn.log(0.5 * (q + fn.sqrt(q * q - 2 * p * p * point.upper.log)))
        return Point.from_log_cumhaz(root(_lindley, fn.maximum(target, quadratic), target, p, q))
