"""A user's formula as a baseline or as a link, so that it takes the same road as our own."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lifedists._models.baselines import Law
from lifedists._models.formulas.definition import Definition
from lifedists._models.formulas.probes import trial_shapes
from lifedists._models.formulas.supports import forms_of
from lifedists._models.links import Indices, Link, Mirrored
from lifedists._models.links.hazards import upper_index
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

    @np.errstate(all="ignore")
    def __call__(self, *shapes: Floats) -> Floats:
        def depth(size: float) -> Floats:
            return np.asarray(-_log_density(self.definition)(self.side * size, *shapes)[0])

        if self.definition.support.ends:
            near, far = (depth(size) / size for size in (_FAR, _FAR**2))
        else:
            near, far = ((depth(size + 100) - depth(size)) / 100 for size in (100.0, 200.0))
        # Whether a moment exists turns on the last digit of a power such as 2.
        rounded = np.round(near * 5040) / 5040
        power = np.where(np.abs(near - rounded) < 1e-12 * near, rounded, near)
        steady = np.abs(far / near - 1) < 1e-9
        return np.where(steady, power, np.where(far < near, 0.0, np.inf))


def _decay(definition: Definition, side: int, shapes: tuple[Expr, ...]) -> Operand:
    decay = _Decay(definition, side)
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

    def indices_after(self, before: Indices, log_quantile: Callable[[Point], Expr]) -> Indices:
        graph = next((e.graph for e in (*self.shapes, *before) if isinstance(e, Expr)), None)

        def index(
            side: int, earlier: Operand, link: Link, quantile: Callable[..., Expr]
        ) -> Operand:
            power = _decay(self.definition, side, self.shapes)
            trials = trial_shapes(self.definition.shapes, np.full(64, 3.0))
            if np.all(_Decay(self.definition, side)(*trials) > 0):
                return earlier * power
            # The tail is slower than any power of the baseline's, so that one's index is no guide.
            if graph is None:
                return 0.0
            probed = upper_index(link, quantile, graph)
            return fn.where(fn.greater(graph.lift(power), 0.0), earlier * power, probed)

        return (
            index(-1, before[0], Mirrored(self), lambda point: -log_quantile(point.mirrored())),
            index(1, before[1], self, log_quantile),
        )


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
