"""Links that are simplest in the odds."""

import math
from abc import abstractmethod
from dataclasses import dataclass

from lifedists._models.links.base import Indices, Link
from lifedists._models.point import Point
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.brackets import increasing_root
from lifedists._numerics.graph.expression import Expr, Operand
from lifedists._numerics.graph.roots import solution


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


class _Solved(Link):
    """A map of the log-odds whose inverse has to be solved for."""

    @abstractmethod
    def mapped(self, log_odds: Expr) -> tuple[Expr, Expr]:
        """The new log-odds, and their slope in the old."""

    def forward(self, point: Point) -> Point:
        log_odds, slope = self.mapped(point.log_odds)
        return Point.from_log_odds(log_odds, point.odds_slope + fn.log(slope))

    def inverse(self, point: Point) -> Point:
        start = fn.frozen(point.log_odds)
        return Point.from_log_odds(increasing_root(self.mapped, point.log_odds, start=start))


@dataclass(frozen=True)
class CubicTransmutation(_Solved):
    """F = G³ + (2 + lam) G² Ḡ + (1 − lam) G Ḡ², whose terms never cancel."""

    lam: Expr

    def _factor(self, z: Expr) -> tuple[Expr, Expr]:
        """The logarithm of S / Ḡ³, and 2 less its slope."""
        linear = fn.softplus(z + fn.log(2 + self.lam))
        square = fn.weighted_softplus(2 * z - linear, 1 - self.lam)
        return linear + square, fn.exp(-square) * (1 + fn.exp(-linear))

    def mapped(self, log_odds: Expr) -> tuple[Expr, Expr]:
        (below, early), (above, late) = self._factor(-log_odds), self._factor(log_odds)
        return 3 * log_odds + below - above, early + late - 1

    def indices(self, lower: Operand, upper: Operand) -> Indices:
        order = 1 + fn.at_least(self.lam, 1.0)
        return lower * order, upper * order


_SINC = fn.polynomial(*((-1) ** n / math.factorial(2 * n + 1) for n in range(11)))


def _sinc(angle: float, log_odds: Expr) -> Expr:
    """The ratio of sin(angle G) to angle G, for an angle up to π/2."""
    turn = angle * fn.sigmoid(log_odds)
    return _SINC(turn * turn)


class Sine(_Solved):
    """F = sin(πG/2), so that S = 2 sin²(πḠ/4)."""

    def mapped(self, log_odds: Expr) -> tuple[Expr, Expr]:
        below, above = _sinc(math.pi / 2, log_odds), _sinc(math.pi / 4, -log_odds)
        common = 4 / math.pi / (above * above)
        shift = fn.softplus(log_odds) + fn.log(common * below)
        return log_odds + shift, common * _sinc(math.pi / 2, -log_odds) / below

    def indices(self, lower: Operand, upper: Operand) -> Indices:
        return lower, 2 * upper


class Tangent(_Solved):
    """F = tan(πG/4), whose odds are sin(πG/4) / (√2 sin(πḠ/4))."""

    def mapped(self, log_odds: Expr) -> tuple[Expr, Expr]:
        below, above = _sinc(math.pi / 4, log_odds), _sinc(math.pi / 4, -log_odds)
        shift = fn.log(below / above) - fn.LOG_2 / 2
        return log_odds + shift, math.sqrt(8) / math.pi / (below * above)


@dataclass(frozen=True)
class Tilt(Link):
    """S = (e^(rate (1 − G)) − 1) / (e^rate − 1), which is 1 − G at rate 0."""

    rate: Operand

    def _change(self, below: Expr, above: Expr) -> tuple[Expr, Expr]:
        """The change in the log-odds and their log-slope, given rate G and rate (1 − G)."""
        rising = fn.at_least(below.graph.lift(self.rate), 0.0)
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
