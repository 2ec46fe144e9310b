"""A user's formula as a baseline or as a link, so that it takes the same road as our own."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from lifedists._models.baselines import Law
from lifedists._models.formulas.definition import Definition
from lifedists._models.formulas.derived import ByRate
from lifedists._models.formulas.ends import Ends, Span
from lifedists._models.formulas.probes import trial_shapes
from lifedists._models.formulas.supports import forms_of
from lifedists._models.links import Indices, Link, Mirrored
from lifedists._models.links.hazards import upper_index
from lifedists._models.point import Point
from lifedists._models.populations.laws import Defective
from lifedists._numerics.arrays import Floats
from lifedists._numerics.backends.kernel import Elementwise
from lifedists._numerics.caching import cached_property
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr, Operand, Operation

_BEYOND = 1e30  # log-odds that stand for infinity outside the support, and keep slopes finite
_FAR = 2.0**200  # a position beside which all but the power of a tail is lost to rounding


@lru_cache(maxsize=256)
def _tail(definition: Definition, side: int) -> Elementwise:
    return Elementwise(lambda *inputs: definition.tail(side, *inputs))


@dataclass(frozen=True)
class _Decay:
    """How fast the density of the position falls on one `side`: the power of that tail."""

    definition: Definition
    side: int

    @np.errstate(all="ignore")
    def __call__(self, *shapes: Floats) -> Floats:
        def tail(size: float) -> Floats:
            return _tail(self.definition, self.side)(size, *shapes)

        if self.definition.support.ends:
            spans = tail(_FAR), tail(_FAR**2)
        else:
            spans = tail(200.0) - tail(100.0), tail(300.0) - tail(200.0)
        near, far = (depth / distance for distance, depth in spans)
        # Whether a moment exists turns on the last digit of a power such as 2.
        rounded = np.round(near * 5040) / 5040
        power = np.where(np.abs(near - rounded) < 1e-11 * near, rounded, near)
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

    def rough(self) -> Law:
        if not isinstance(self.definition, ByRate):
            return self
        return replace(self, definition=replace(self.definition, rough=True))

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
class _Bounded(Law):
    """A typed law between ends that move, from its `standard` variable's."""

    standard: TypedLaw
    ends: Ends
    starts_at_0_or_later: bool

    @property
    def positive(self) -> bool:
        return self.starts_at_0_or_later

    @cached_property
    def _span(self) -> Span:
        return self.ends.at(self.standard.shapes)

    def at(self, x: Expr) -> Point:
        above, below = map(x.graph.lift, self._span.distances(x))
        started, going = fn.greater(above, 0.0), fn.greater(below, 0.0)
        # At a fixed 0 the law is left to its limit, as any other is.
        started = x.graph.lift(1.0) if self.ends.low == 0 else started
        inside = started * going
        # Outside, the formula is worked where it is harmless, to keep its derivatives finite.
        position, log_slope = self._span.position(
            *(fn.where(inside, d, 1.0) for d in (above, below))
        )
        point = self.standard.definition.point_at(position, *self.standard.shapes)
        outside = Point.from_log_odds((started - going) * _BEYOND, x.graph.lift(-math.inf))
        pairs = zip(point.stretched(log_slope).fields(), outside.fields(), strict=True)
        return Point.from_fields([fn.where(inside, a, fn.frozen(b)) for a, b in pairs])

    def log_quantile(self, point: Point) -> Expr:
        position = self.standard.definition.position_at(point.log_odds, *self.standard.shapes)
        return fn.log(self._span.time(position))

    def inverse_ends(self) -> tuple[Expr | None, Expr | None]:
        low, high = self._span.low, self._span.high
        declared = {shape.truncates for shape in self.ends.shapes}
        return (
            _inverse(low, -1) if isinstance(low, Expr) and -1 not in declared else None,
            _inverse(high, 1) if isinstance(high, Expr) and 1 not in declared else None,
        )

    def indices(self) -> Indices:
        (lower, upper), high = self.standard.indices(), self._span.high
        if isinstance(high, Expr):
            upper = fn.where(fn.greater(math.inf, high), math.inf, upper)
        return lower if self.ends.low in (0, -math.inf) else math.inf, upper


def _inverse(end: Expr, side: int) -> Expr:
    """One over an end that a growing scale takes outwards, and otherwise 0."""
    outward = fn.greater(side * end, 0.0) * fn.greater(1e150, side * end)
    return outward / fn.where(outward, end, 1.0)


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
    ends: Ends | None = None
    positive: bool = True  # whether the moving `ends` keep every time so
    defective: bool = False

    def __call__(self, *shapes: Expr) -> Law:
        standard = TypedLaw(self.definition, shapes)
        law = _Bounded(standard, self.ends, self.positive) if self.ends else standard
        if self.defective:
            return Defective(law, lambda anchor: self.definition.top(anchor, *shapes))
        return law


@dataclass(frozen=True)
class LinksOf:
    """A generator's `links`, in a form that pickles."""

    definition: Definition

    def __call__(self, *shapes: Expr) -> list[Link]:
        return [TypedLink(self.definition, shapes)]
