"""The laws of extremes whose support moves with their shape, smooth where that shape is 0."""

import math
from dataclasses import dataclass

from lifedists._models.baselines import Law
from lifedists._models.links import Indices
from lifedists._models.point import Point
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr

_LAST = math.nextafter(-1.0, 0.0)
# Beyond an end, these values of log(−log P) stand for P = 0 and P = 1, and keep slopes finite.
_NEVER, _SURE = math.log(1e30), -1e30


def _power_index(rate: Expr) -> Expr:
    return fn.where(fn.greater(rate, 0.0), 1 / rate, math.inf)


@dataclass(frozen=True)
class GeneralizedPareto(Law):
    """S = (1 + c x)^(−1/c)."""

    c: Expr

    def at(self, x: Expr) -> Point:
        inside, t = fn.at_least(self.c * x, -1.0), fn.maximum(self.c * x, _LAST)
        loglog = fn.log(x) + fn.log(fn.log1p_over(t))
        slope = fn.where(inside, -fn.log1p(t) - loglog, -math.inf)
        return Point.from_log_cumhaz(fn.where(inside, loglog, _NEVER), slope)

    def log_quantile(self, point: Point) -> Expr:
        return point.upper.loglog + fn.log_exprel(-(self.c * point.upper.log))

    def inverse_ends(self) -> tuple[Expr | None, Expr | None]:
        return None, fn.maximum(-self.c, 0.0)

    def indices(self) -> Indices:
        return 1.0, _power_index(self.c)


@dataclass(frozen=True)
class GeneralizedExtreme(Law):
    """F = exp{−(1 − c x)^(1/c)}."""

    c: Expr

    @property
    def positive(self) -> bool:
        return False

    def at(self, x: Expr) -> Point:
        inside, t = fn.at_least(1.0, self.c * x), fn.maximum(-(self.c * x), _LAST)
        beyond = fn.where(fn.greater(x, 0.0), _SURE, _NEVER)
        loglog = fn.where(inside, -(x * fn.log1p_over(t)), beyond)
        return Point.from_log_cumhaz(loglog, fn.where(inside, -fn.log1p(t), -math.inf)).mirrored()

    def log_quantile(self, point: Point) -> Expr:
        loglog = point.lower.loglog
        return fn.log(-(loglog * fn.exp(fn.log_exprel(self.c * loglog))))

    def inverse_ends(self) -> tuple[Expr | None, Expr | None]:
        return fn.minimum(self.c, 0.0), fn.maximum(self.c, 0.0)

    def indices(self) -> Indices:
        return math.inf, _power_index(-self.c)
