"""The generalised gamma, in Stacy's parameters and in Prentice's, and his generalised F."""

import math
from dataclasses import dataclass, replace

from lifedists._models.baselines import Law
from lifedists._models.links import Indices
from lifedists._models.point import Point
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph import incomplete
from lifedists._numerics.graph.expression import Expr


def _indices(power: Expr) -> Indices:
    """Only one tail is a power: the lower if `power` is positive, and otherwise the upper."""
    return (
        fn.where(fn.greater(power, 0.0), power, math.inf),
        fn.where(fn.greater(0.0, power), -power, math.inf),
    )


@dataclass(frozen=True)
class GeneralizedGamma(Law):
    """X^c is gamma with shape a, for c of either sign."""

    a: Expr
    c: Expr

    def at(self, x: Expr) -> Point:
        tails = incomplete.incomplete_gamma(self.a, self.c * fn.log(x))
        point = Point.from_tails(replace(tails, sign=tails.sign * fn.sign(self.c)))
        return point.stretched(fn.log(fn.absolute(self.c)) - fn.log(x))

    def log_quantile(self, point: Point) -> Expr:
        return incomplete.gamma_log_quantile(self.a, fn.sign(self.c) * point.log_odds) / self.c

    def indices(self) -> Indices:
        return _indices(self.a * self.c)


@dataclass(frozen=True)
class Prentice(Law):
    """The generalised gamma with a = 1/q² and c = q/sigma, over a^(1/c); lognormal at q = 0."""

    q: Expr
    sigma: Expr

    def at(self, x: Expr) -> Point:
        tails = incomplete.standard_log_gamma(self.q, fn.log(x) / self.sigma)
        return Point.from_tails(tails).stretched(-fn.log(self.sigma) - fn.log(x))

    def log_quantile(self, point: Point) -> Expr:
        return incomplete.standard_log_gamma_quantile(self.q, point.log_odds) * self.sigma

    def indices(self) -> Indices:
        return _indices(1 / (self.q * self.sigma))


@dataclass(frozen=True)
class GeneralizedF(Law):
    """X^(√(q² + 2p) / sigma) is an F variable; `Prentice` at p = 0."""

    q: Expr
    p: Expr
    sigma: Expr

    def at(self, x: Expr) -> Point:
        tails = incomplete.standard_log_f(self.q, self.p, fn.log(x) / self.sigma)
        return Point.from_tails(tails).stretched(-fn.log(self.sigma) - fn.log(x))

    def log_quantile(self, point: Point) -> Expr:
        return incomplete.standard_log_f_quantile(self.q, self.p, point.log_odds) * self.sigma

    def indices(self) -> Indices:
        longer, shorter = incomplete.tail_spreads(self.q, self.p)
        longer = fn.where(fn.greater(self.q * self.q + self.p, 0.0), longer, 0.0)
        left = fn.greater(self.q, 0.0)
        lower, upper = fn.where(left, longer, shorter), fn.where(left, shorter, longer)
        return 1 / (lower * self.sigma), 1 / (upper * self.sigma)
