"""A user's formula as a baseline or as a link, so that it takes the same road as our own."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lifedists._models.baselines import Law
from lifedists._models.formulas.definition import Definition
from lifedists._models.formulas.supports import forms_of
from lifedists._models.links import Indices, Link
from lifedists._models.point import Point
from lifedists._numerics.arrays import Floats
from lifedists._numerics.backends.kernel import Elementwise
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr, Operand, Operation

_FAR = 2.0**200  # a position beside which all but the power of a tail is lost to rounding


@lru_cache(maxsize=256)
def _log_density(definition: Definition) -> Elementwise:
    return Elementwise(lambda *inputs: [definition.point_at(*inputs).log_pdf])


@dataclass(frozen=True)
class _Decay:
    """How fast the density of the position falls on one `side`: the power of that tail."""

    definition: Definition
    side: int

    def __call__(self, *shapes: Floats) -> Floats:
        log_density = _log_density(self.definition)
        if self.definition.support.ends:
            rate = -log_density(self.side * _FAR, *shapes)[0] / _FAR
        else:
            near, far = (log_density(self.side * size, *shapes)[0] for size in (200.0, 300.0))
            rate = (near - far) / 100
        # Whether a moment exists turns on the last digit of a power such as 2.
        rounded = np.round(rate * 5040) / 5040
        rate = np.where(np.abs(rate - rounded) < 1e-12 * rate, rounded, rate)
        return np.where(rate < 1e20, rate, np.inf)


def _decay(definition: Definition, side: int, shapes: tuple[Expr, ...]) -> Operand:
    decay = _Decay(definition, side)
    with np.errstate(all="ignore"):
        return Operation(fn.opaque(decay))(*shapes) if shapes else float(decay())


@dataclass(frozen=True)
class TypedLaw(Law):
    """The distribution that a user defined, at some shapes."""

    definition: Definition
    shapes: tuple[Expr, ...]

    @property
    def positive(self) -> bool:
        return self.definition.support.low >= 0

    def at(self, x: Expr) -> Point:
        forms, log_slope = self.definition.support.forms(x)
        return self.definition.point(forms, self.shapes).stretched(log_slope)

    def log_quantile(self, point: Point) -> Expr:
        # A negative quantile survives this, as the caller's exp undoes the log symbolically.
        position = self.definition.position_at(point.log_odds, *self.shapes)
        return fn.log(self.definition.support.time(position))

    def indices(self) -> Indices:
        support = self.definition.support
        lower, upper = (_decay(self.definition, side, self.shapes) for side in (-1, 1))
        return (
            lower if support.low in (0, -math.inf) else math.inf,
            upper if support.high in (0, math.inf) else math.inf,
        )


@dataclass(frozen=True)
class TypedLink(Link):
    """The generator that a user defined, at some shapes."""

    definition: Definition
    shapes: tuple[Expr, ...]

    def forward(self, point: Point) -> Point:
        return self.definition.point(forms_of(point), self.shapes).stretched(point.odds_slope)

    def inverse(self, point: Point) -> Point:
        return Point.from_log_odds(self.definition.position_at(point.log_odds, *self.shapes))

    def indices(self, lower: Operand, upper: Operand) -> Indices:
        below, above = (_decay(self.definition, side, self.shapes) for side in (-1, 1))
        return lower * below, upper * above


@dataclass(frozen=True)
class LawOf:
    """A model's `law`, in a form that pickles."""

    definition: Definition

    def __call__(self, *shapes: Expr) -> Law:
        return TypedLaw(self.definition, shapes)


@dataclass(frozen=True)
class LinksOf:
    """A generator's `links`, in a form that pickles."""

    definition: Definition

    def __call__(self, *shapes: Expr) -> list[Link]:
        return [TypedLink(self.definition, shapes)]
