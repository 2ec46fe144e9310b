"""SciPy's distributions as models: by formula for the common lifetime laws, else by their hooks."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

from scipy import stats

from lifedists._models.baselines import Law
from lifedists._models.links import Indices
from lifedists._models.model import Model
from lifedists._models.point import Point
from lifedists._models.scipy_laws import hooks, native, survey
from lifedists._numerics.arrays import Floats
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.differences import differenced
from lifedists._numerics.graph.expression import Expr, Operation


def scipy_model(dist: Any) -> Model:
    """The model of an unfrozen SciPy distribution."""
    # A frozen, copied or unpickled distribution holds a twin of SciPy's own instance.
    original = getattr(stats, str(dist.name), None)
    if type(original) is type(dist):
        dist = original
    name = str(dist.name) if dist.name != "Distribution" else type(dist).__name__
    shapes, ends = survey.parameters(dist), survey.widest_ends(dist)
    if dist is original and name in native.FORMULAS:
        domain = dist if name in native.IRREGULAR else None
        model = Model(name, shapes, native.Formula(name), has_scale=True, ends=ends, domain=domain)
        return replace(model, **native.DECLARED.get(name, {}))
    return Model(name, shapes, _Hooks(dist), has_scale=True, ends=ends, foreign=dist)


@dataclass(frozen=True)
class _Hooks:
    dist: Any

    def __call__(self, *shapes: Expr) -> Law:
        return _Foreign(self.dist, shapes)


@dataclass(frozen=True)
class _Foreign(Law):
    dist: Any
    shapes: tuple[Expr, ...]

    @property
    def positive(self) -> bool:
        return bool(self.dist.a >= 0)

    def log_pdf(self, x: Expr) -> Expr:
        return _operation(self.dist, hooks.log_pdf)(x, *self.shapes)

    def at(self, x: Expr) -> Point:
        log_odds, log_pdf = _operation(self.dist, hooks.log_odds)(x, *self.shapes), self.log_pdf(x)
        slope = log_pdf + fn.softplus(log_odds) + fn.softplus(-log_odds)
        return replace(Point.from_log_odds(log_odds, slope), log_pdf=log_pdf)

    def log_quantile(self, point: Point) -> Expr:
        return fn.log(_operation(self.dist, hooks.quantile)(point.log_odds, *self.shapes))

    def inverse_ends(self) -> tuple[Expr | None, Expr | None]:
        low, high = (
            _inverse_end(self.dist, side)(*self.shapes) if moves else None
            for side, moves in enumerate(survey.moving_ends(self.dist))
        )
        return low, high

    def indices(self) -> Indices:
        if not self.shapes:
            return float(hooks.tail_index(self.dist, -1)), float(hooks.tail_index(self.dist, 1))
        lower, upper = (
            Operation(fn.opaque(partial(hooks.tail_index, self.dist, s))) for s in (-1, 1)
        )
        return lower(*self.shapes), upper(*self.shapes)


@lru_cache(maxsize=256)
def _operation(dist: Any, function: Callable[..., Floats]) -> Operation:
    first = (-math.inf, math.inf) if function is hooks.quantile else (float(dist.a), float(dist.b))
    shapes = survey.parameters(dist)
    ranges = [first, *((shape.low, shape.high) for shape in shapes)]
    truncated = function is hooks.log_pdf and any(shape.truncates for shape in shapes)
    nearby = hooks.continued_log_pdf if truncated else function
    return differenced(partial(function, dist), partial(nearby, dist), ranges)


@lru_cache(maxsize=256)
def _inverse_end(dist: Any, side: int) -> Operation:
    inverse = partial(hooks.inverse_end, dist, side)
    return differenced(inverse, inverse, [(p.low, p.high) for p in survey.parameters(dist)])
