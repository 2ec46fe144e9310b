"""The maps from one distribution function to another, of which all generators are chains."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import TypeAlias

from lifedists._models.point import Point
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr, Operand
from lifedists._numerics.graph.roots import root, solution

# The powers of x in F near 0 and of 1/x in S near infinity; infinite where the decay is faster.
Indices: TypeAlias = tuple[Operand, Operand]


class Link(ABC):
    """An increasing map of probabilities. Below, G and F are the cdf before and after it."""

    @abstractmethod
    def forward(self, point: Point) -> Point:
        """Map G to F, with the slopes."""

    @abstractmethod
    def inverse(self, point: Point) -> Point:
        """Map F to G. The slopes may be left out."""

    def indices(self, lower: Operand, upper: Operand) -> Indices:
        """Map the tail indices, which decide what moments exist."""
        return lower, upper


@dataclass(frozen=True)
class Mirrored(Link):
    """Another link, with the roles of the cdf and the survival function exchanged."""

    link: Link

    def forward(self, point: Point) -> Point:
        return self.link.forward(point.mirrored()).mirrored()

    def inverse(self, point: Point) -> Point:
        return self.link.inverse(point.mirrored()).mirrored()

    def indices(self, lower: Operand, upper: Operand) -> Indices:
        return self.link.indices(upper, lower)[::-1]


@dataclass(frozen=True)
class OddsShift(Link):
    """Divide the odds by ``exp(shift)``."""

    shift: Operand

    def forward(self, point: Point) -> Point:
        return Point.from_log_odds(point.log_odds - self.shift, point.odds_slope)

    def inverse(self, point: Point) -> Point:
        return Point.from_log_odds(point.log_odds + self.shift)


@dataclass(frozen=True)
class OddsPower(Link):
    """Raise the odds to a power."""

    power: Expr

    def forward(self, point: Point) -> Point:
        slope = point.odds_slope + fn.log(self.power)
        return Point.from_log_odds(point.log_odds * self.power, slope)

    def inverse(self, point: Point) -> Point:
        return Point.from_log_odds(point.log_odds / self.power)

    def indices(self, lower: Operand, upper: Operand) -> Indices:
        return lower * self.power, upper * self.power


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


class SurvivalSquare(Link):
    """Square the survival function: the odds o become o (o + 2)."""

    def forward(self, point: Point) -> Point:
        half = point.log_odds - fn.LOG_2
        log_odds = point.log_odds + fn.LOG_2 + fn.softplus(half)
        return Point.from_log_odds(log_odds, point.odds_slope + fn.log(1 + fn.sigmoid(half)))

    def inverse(self, point: Point) -> Point:
        # G = F / (1 + √S), and the baseline's survival is √S.
        log_sf = 0.5 * (point.lower.log - point.log_odds)
        return Point.from_log_odds(point.lower.log - fn.log(1 + fn.exp(log_sf)) - log_sf)

    def indices(self, lower: Operand, upper: Operand) -> Indices:
        return lower, 2 * upper


class OddsAsHazard(Link):
    """Take the odds as the cumulative hazard."""

    def forward(self, point: Point) -> Point:
        return Point.from_log_cumhaz(point.log_odds, point.odds_slope)

    def inverse(self, point: Point) -> Point:
        return Point.from_log_odds(point.upper.loglog)

    def indices(self, lower: Operand, upper: Operand) -> Indices:
        return lower, math.inf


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


def _transmute(log_odds: Expr, target: Operand, lam: Expr) -> tuple[Expr, Expr]:
    """The transmuted log-odds less `target`, and their slope."""
    below, above = fn.weighted_softplus(-log_odds, 1 + lam), fn.weighted_softplus(log_odds, 1 - lam)
    return 2 * log_odds + below - above - target, fn.exp(-below) + fn.exp(-above)


@dataclass(frozen=True)
class Transmutation(Link):
    """F = (1 + lam) G − lam G²."""

    lam: Expr

    def forward(self, point: Point) -> Point:
        log_odds, slope = _transmute(point.log_odds, 0.0, self.lam)
        return Point.from_log_odds(log_odds, point.odds_slope + fn.log(slope))

    def inverse(self, point: Point) -> Point:
        # The quadratic's discriminant is (1 + lam)² S + (1 − lam)² F, free of cancellation.
        plus, minus = fn.log1p(self.lam), fn.log1p(-self.lam)
        radical = 0.5 * fn.logaddexp(2 * plus + point.upper.log, 2 * minus + point.lower.log)
        log_odds = point.log_odds + fn.logaddexp(minus, radical) - fn.logaddexp(plus, radical)
        return Point.from_log_odds(solution(_transmute, log_odds, point.log_odds, self.lam))

    def indices(self, lower: Operand, upper: Operand) -> Indices:
        return lower * (1 + fn.at_least(-1.0, self.lam)), upper * (1 + fn.at_least(self.lam, 1.0))


@dataclass(frozen=True)
class Tilt(Link):
    """S = (e^(rate (1 − G)) − 1) / (e^rate − 1), which is 1 − G at rate 0."""

    rate: Expr

    def _change(self, below: Expr, above: Expr) -> tuple[Expr, Expr]:
        """The change in the log-odds and their log-slope, given rate G and rate (1 − G)."""
        rising = fn.at_least(self.rate, 0.0)
        sign = 2 * rising - 1
        low, high = fn.log_ratio(sign * below), fn.log_ratio(sign * above)
        shift = rising * below + (1 - rising) * above + (high - low)
        return shift, low + high - fn.log_ratio(sign * self.rate)

    def forward(self, point: Point) -> Point:
        cdf, sf = fn.sigmoid(point.log_odds), fn.sigmoid(-point.log_odds)
        shift, slope = self._change(self.rate * cdf, self.rate * sf)
        return Point.from_log_odds(point.log_odds + shift, point.odds_slope + slope)

    def inverse(self, point: Point) -> Point:
        below = -fn.logaddexp(point.lower.log - self.rate, point.upper.log)
        above = fn.logaddexp(point.lower.log, point.upper.log + self.rate)
        shift, slope = self._change(below, above)
        return Point.from_log_odds(point.log_odds - shift, point.odds_slope - slope)


class Untilt(Tilt):
    """The inverse of a `Tilt`."""

    def forward(self, point: Point) -> Point:
        return super().inverse(point)

    def inverse(self, point: Point) -> Point:
        return super().forward(point)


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
