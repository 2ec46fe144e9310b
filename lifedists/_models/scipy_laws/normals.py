"""The normal distribution, and the lifetime laws that are made from it."""

import math
from dataclasses import dataclass, replace

from lifedists._models.baselines import Law
from lifedists._models.links import Indices
from lifedists._models.point import Point
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.brackets import increasing_root
from lifedists._numerics.graph.expression import Expr
from lifedists._numerics.graph.incomplete import Tails


def _normal(z: Expr) -> Point:
    log_cdf, log_sf = fn.log_ndtr(z), fn.log_ndtr(-z)
    # Mills's ratio keeps the hazard where the density and the tail both vanish.
    slope = -fn.log(fn.mills_ratio(fn.absolute(z))) - fn.log_ndtr(fn.absolute(z))
    point = Point.from_log_odds(log_cdf - log_sf, slope)
    lower, upper = replace(point.lower, log=log_cdf), replace(point.upper, log=log_sf)
    return replace(point, lower=lower, upper=upper, log_pdf=fn.log_normal_density(z))


class _LightTailed(Law):
    def indices(self) -> Indices:
        return math.inf, math.inf


@dataclass(frozen=True)
class Normal(_LightTailed):
    """The standard normal."""

    @property
    def positive(self) -> bool:
        return False

    def at(self, x: Expr) -> Point:
        return _normal(x)

    def log_quantile(self, point: Point) -> Expr:
        return fn.log(fn.probit(point.log_odds))


@dataclass(frozen=True)
class LogNormal(_LightTailed):
    """Its logarithm is normal, with mean 0."""

    sigma: Expr

    def at(self, x: Expr) -> Point:
        return _normal(fn.log(x) / self.sigma).stretched(-fn.log(self.sigma) - fn.log(x))

    def log_quantile(self, point: Point) -> Expr:
        return fn.probit(point.log_odds) * self.sigma


def _root_gap(log_ratio: Expr) -> tuple[Expr, Expr]:
    """√r − 1/√r and √r + 1/√r, from log r."""
    root = fn.exp(0.5 * log_ratio)
    return fn.expm1(log_ratio) / root, root + 1 / root


@dataclass(frozen=True)
class FatigueLife(_LightTailed):
    """(√X − 1/√X) / c is standard normal: Birnbaum and Saunders's law."""

    c: Expr

    def at(self, x: Expr) -> Point:
        gap, total = _root_gap(fn.log(x))
        return _normal(gap / self.c).stretched(fn.log(total) - fn.log(2 * self.c) - fn.log(x))

    def log_quantile(self, point: Point) -> Expr:
        return 2 * fn.asinh(0.5 * self.c * fn.probit(point.log_odds))


_FAR_FALL = fn.polynomial(0.0, *((-1) ** n * math.prod(range(1, 2 * n + 2, 2)) for n in range(9)))


def _mills_fall(z: Expr) -> Expr:
    """Minus the slope of Mills's ratio, by its asymptotic series where 1 − z M(z) cancels."""
    near, inverse = fn.minimum(z, 20.0), 1 / fn.maximum(z, 20.0)
    direct = 1 - near * fn.mills_ratio(near)
    return fn.where(fn.at_least(z, 20.0), _FAR_FALL(inverse * inverse), direct)


@dataclass(frozen=True)
class InverseGaussian(_LightTailed):
    """F = Φ(z) + e^(2/mu) Φ(−z − 2/√x), where z = (x/mu − 1) / √x."""

    mu: Expr

    def _tails(self, log_x: Expr) -> Tails:
        z = _root_gap(log_x - fn.log(self.mu))[0] / fn.sqrt(self.mu)
        width, upper = 2 * fn.exp(-0.5 * log_x), fn.greater(z, -0.5)
        sign = 1 - 2 * upper
        # Either tail is the normal density at z, times a sum or difference of Mills's ratios.
        ratios = fn.mills_ratio(-(sign * z)) + sign * fn.mills_ratio(z + width)
        close = upper * fn.greater(0.003 * (1 + fn.absolute(z)), width)
        left, right = (_mills_fall(close * (z + node * width)) for node in fn.GAUSS_NODES)
        log_rate = -fn.log(fn.where(close, left + right, ratios * (2 / width)))
        log_density = fn.log_normal_density(z) - 0.5 * log_x
        return Tails(sign, log_density - log_rate, log_rate, log_density)

    def at(self, x: Expr) -> Point:
        return Point.from_tails(self._tails(fn.log(x))).stretched(-fn.log(x))

    def log_quantile(self, point: Point) -> Expr:
        def log_odds(log_x: Expr) -> tuple[Expr, Expr]:
            tails = self._tails(log_x)
            return tails.log_odds, fn.exp(tails.log_slope)

        # The first term of F alone gives a fatigue-life law, whose quantile is an upper bound.
        start = fn.log(self.mu) + FatigueLife(fn.sqrt(self.mu)).log_quantile(point)
        return increasing_root(log_odds, point.log_odds, start=fn.frozen(start))
