"""The box of coordinates that the solver searches, and its map to a problem's parameters."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from lifedists._engine.coordinates import charts
from lifedists._engine.coordinates.charts import Chart
from lifedists._engine.coordinates.frame import Frame
from lifedists._engine.coordinates.placement import Extent, Placement, has_moving_end
from lifedists._engine.coordinates.prentice import two_signed
from lifedists._engine.coordinates.recasts import recast_for
from lifedists._engine.problem import Problem
from lifedists._models.baselines import Law
from lifedists._models.model import Model
from lifedists._models.parameters import LOC, SCALE, Parameter
from lifedists._models.point import Point
from lifedists._models.scipy_laws.survey import has_slow_cdf
from lifedists._numerics.arrays import Floats, Ints
from lifedists._numerics.backends.kernel import Kernel
from lifedists._numerics.caching import cached_property
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.derivatives import derivatives
from lifedists._numerics.graph.expression import Expr, Graph


@dataclass(frozen=True)
class Traced:
    """A problem's distribution in its frame, as formulas in the coordinates."""

    coordinates: list[Expr]
    context: list[Expr]
    shapes: list[Expr]
    loc: Expr
    scale: Expr  # that of `law`; in a recast space it is not the one that goes with `shapes`
    law: Law  # in standard form, before loc and scale
    values: list[Expr]  # the free parameters, in the user's units

    @property
    def inputs(self) -> list[Expr]:
        """The per-row inputs, in the order of `Space.rows`."""
        return [*self.coordinates, *self.context]

    @property
    def positive(self) -> bool:
        """Whether every time is positive, so that the scale can act on logarithms."""
        return self.loc.constant == 0 and self.law.positive

    def at(self, x: Expr, floor: float | None = None) -> Point:
        """The distribution at `x`, which is taken as no less than `floor` in standard form."""
        z = x - self.loc
        if self.scale.constant != 1:
            z = fn.exp(fn.log(z) - fn.log(self.scale)) if self.positive else z / self.scale
        z = z if floor is None else fn.maximum(z, floor)
        return self.law.at(z).stretched(-fn.log(self.scale))

    def rough(self) -> "Traced":
        """The same on `Law.rough`."""
        return replace(self, law=self.law.rough())

    def quantile(self, log_odds: Expr) -> Expr:
        """The time with the given log-odds."""
        log_z = self.law.log_quantile(Point.from_log_odds(log_odds))
        if self.positive:
            return fn.exp(log_z + fn.log(self.scale))
        return self.loc + self.scale * fn.exp(log_z)


class Space:
    """Coordinates for the free parameters `names`; `natural` ones are the parameters themselves.

    Given the `ends` of the standard support, every point of the box keeps the data within it.
    """

    def __init__(
        self,
        model: Model,
        names: tuple[str, ...],
        natural: bool,
        ends: tuple[float, float] | None,
        recast: bool = True,
    ) -> None:
        self.model, self.names, self.natural = model, names, natural
        # It names compiled code on disk, so a subclass that traces otherwise must add to it.
        self._recipe = (model, names, natural, ends, recast)
        self.parameters = [p for p in (*model.parameters, LOC, SCALE) if p.name in names]
        placed = [p for p in self.parameters if ends or not p.truncates]
        self._placement = Placement(ends or (-math.inf, math.inf), placed, model if ends else None)
        self.recast = None if natural else recast_for(model, names, moving_scale=recast)
        self._lay_out([self._chart(parameter, {}) for parameter in self.parameters])
        self.moving_end = not natural and has_moving_end(model)
        # With four shapes, a scale that the model never had can carry a needle onto any failure.
        rescaled = "scale" in names and not (model.has_scale or model.carries_scale)
        self.unbounded = model.spikes or (rescaled and len(names) > 4)
        self.may_spike = self.unbounded or not model.native or bool(self.is_gap.any())
        # Whether quantiles are cheap enough to move each start onto the data.
        self.quick_quantiles = model.foreign is None or not has_slow_cdf(model.foreign)
        # Separate optima lie along the first two coordinates that a generator added.
        self.leaders = [i for i, p in enumerate(self.parameters) if p.added or p is LOC][:2]
        self.leaders = self.leaders or two_signed(model, names)
        self.growth_rates = np.flatnonzero(self.closed_low & ~self.closed_high).tolist()
        self._kernels: dict[Any, Kernel] = {}

    def _lay_out(self, each: list[Chart]) -> None:
        self.charts = each
        self.low = np.array([chart.low for chart in self.charts], dtype=float)
        self.high = np.array([chart.high for chart in self.charts], dtype=float)
        self.is_gap = np.array([chart.is_gap for chart in self.charts], dtype=bool)
        self.closed_low = np.array([chart.closed_low for chart in self.charts], dtype=bool)
        self.closed_high = np.array([chart.closed_high for chart in self.charts], dtype=bool)
        # The same, as the one row that a row-wise function takes.
        self.box = np.array([[self.low, self.high]])
        self.kinds = np.array([[self.is_gap, self.closed_low, self.closed_high]])

    @property
    def law(self) -> "Space":
        """The space of the law alone, without any coefficients."""
        return self

    @cached_property
    def is_costly(self) -> bool:
        """Whether the law has a rough likeness that is worth searching on."""
        if not self.model.typed:
            return False
        law = self.trace(Graph()).law
        return law.rough() is not law

    def _chart(self, parameter: Parameter, others: dict[str, Expr]) -> Chart:
        if self.natural:
            return charts.IDENTITY
        if self.recast and (chart := self.recast.chart(parameter.name, others)):
            return chart
        if parameter.damped_by:
            return charts.damped(others.get(parameter.damped_by, 0.0))
        if parameter.sums_with:
            # Each weight takes a part of what the fixed and the earlier ones leave.
            later = self.names[self.names.index(parameter.name) :]
            taken = [others.get(name, 0.0) for name in parameter.sums_with if name not in later]
            return charts.open_interval(0.0, 1 - sum(taken, start=0.0))
        return self._placement.charts.get(parameter.name) or charts.chart_of(parameter)

    def trace(self, graph: Graph) -> Traced:
        """Write the distribution as formulas on new inputs of `graph`."""
        coordinates = [graph.input() for _ in self.names]
        context = self._context(graph)
        origin, unit, absorbed, *extent = context[: Frame.FACTS]
        free, fixed = dict(zip(self.names, coordinates, strict=True)), self._fixed(context)
        known = {"loc": graph.lift(0.0), "scale": graph.lift(1.0)}
        # A shape that another's chart or unit depends on comes first.
        everything = (*self.model.parameters, LOC, SCALE)
        for p in sorted(
            everything,
            key=lambda p: bool(p.unit or p.damped_by or (p.sums_with and p.name in free)),
        ):
            if p.name in free:
                known[p.name] = self._chart(p, known).value(free[p.name])
            elif p.name in fixed:
                known[p.name] = self._convert(p, fixed[p.name], -absorbed, known)
        if self.natural:
            known["loc"] = known["loc"] / unit if "loc" in free else known["loc"]
        else:
            known |= self._placement.place(known, Extent(*extent))
        loc, scale = known["loc"], known["scale"]
        if self.recast:
            law, known = self.recast.law(self.model, known), known | self.recast.reported(known)
        else:
            law = self.model.law(*(known[p.name] for p in self.model.parameters))
        values = {
            p.name: self._convert(p, known[p.name], absorbed, known) for p in self.model.parameters
        }
        values |= {"loc": origin + loc * unit, "scale": known["scale"] * unit}
        shapes = [known[p.name] for p in self.model.parameters]
        reported = [values[name] for name in self.names]
        return Traced(coordinates, context, shapes, loc, scale, law, reported)

    def _context(self, graph: Graph) -> list[Expr]:
        held = sum(p.name not in self.names for p in self.model.parameters)
        return [graph.input() for _ in range(Frame.FACTS + held)]

    def _fixed(self, context: list[Expr]) -> dict[str, Expr]:
        names = [p.name for p in self.model.parameters if p.name not in self.names]
        return dict(zip(names, context[Frame.FACTS :], strict=True))

    def _convert(self, p: Parameter, value: Expr, log_unit: Expr, shapes: dict[str, Expr]) -> Expr:
        if not p.unit or self.natural:
            return value
        log_factor = log_unit * p.unit * shapes.get(p.unit_shape or "", 1.0)
        if p.closed or p.low < 0:
            return value * fn.exp(log_factor)
        return fn.exp(fn.log(value) + log_factor)

    def _untrace(self, graph: Graph) -> tuple[list[Expr], list[Expr]]:
        """The coordinates as formulas in the user's values: the inverse of `trace`."""
        inputs, context = [graph.input() for _ in self.names], self._context(graph)
        origin, unit, absorbed, *extent = context[: Frame.FACTS]
        known = self._fixed(context) | dict(zip(self.names, inputs, strict=True))
        known |= {
            p.name: self._convert(p, known[p.name], -absorbed, known) for p in self.model.parameters
        }
        known["loc"] = (known.get("loc", origin) - origin) / unit
        known["scale"] = known["scale"] / unit if "scale" in known else graph.lift(1.0)
        known |= self.recast.searched(known) if self.recast else {}
        known |= self._placement.gaps(known, Extent(*extent))
        coordinates = [self._chart(p, known).coordinate(known[p.name]) for p in self.parameters]
        return [*inputs, *context], coordinates

    def kernel(
        self, build: Callable[..., tuple[Sequence[Expr], Sequence[Expr]]], *key: Any
    ) -> Kernel:
        """The kernel of ``build(traced, *key)``, which gives further inputs and the outputs."""
        if (kernel := self._kernels.get((build, key))) is None:

            def trace() -> tuple[Sequence[Expr], Sequence[Expr]]:
                traced = self.trace(Graph())
                inputs, outputs = build(traced, *key)
                return [*traced.inputs, *inputs], outputs

            kernel = self._kernels[build, key] = Kernel.deferred(trace, (self._recipe, build, key))
        return kernel

    @staticmethod
    def rows(coordinates: Floats, frame: Frame, sample: Ints) -> Floats:
        """The per-row inputs of a kernel, of shape ``(inputs, rows, 1)``."""
        return np.concatenate([coordinates.T, frame.context[:, sample]])[:, :, None]

    def values(self, coordinates: Floats, frame: Frame, sample: Ints) -> tuple[Floats, Floats]:
        """The user's values at `coordinates`, and their Jacobian."""
        rows, k = coordinates.shape
        table = (
            self.kernel(_values).by_row(frame.batch(coordinates, sample)).reshape(rows, k, k + 1)
        )
        return table[:, :, 0], table[:, :, 1:]

    def values_only(self, coordinates: Floats, frame: Frame, sample: Ints) -> Floats:
        """`values`, for when the Jacobian would cost more than they do."""
        return self.values(coordinates, frame, sample)[0]

    def coordinates(self, starts: Floats, frame: Frame) -> Floats:
        """The nearest points of the box to the user's values, of shape ``(samples, m, k)``."""
        samples, m, k = starts.shape
        values, sample = starts.reshape(-1, k), np.repeat(np.arange(samples), m)
        if "inverse" not in self._kernels:
            self._kernels["inverse"] = Kernel.deferred(lambda: self._untrace(Graph()), self._recipe)
        found = self._kernels["inverse"].by_row(frame.batch(values, sample))
        # A start whose support misses some data is moved just far enough to hold them.
        misses = self.is_gap & np.isnan(found) & ~np.isnan(values)
        found = np.minimum(np.maximum(np.where(misses, -3.0, found), self.low), self.high)
        return np.asarray(found.reshape(starts.shape))


def trace_arguments(traced: Traced) -> tuple[list[Expr], list[Expr]]:
    """The shapes, loc and scale in the frame."""
    return [], [*traced.shapes, traced.loc, traced.scale]


def _values(traced: Traced) -> tuple[list[Expr], list[Expr]]:
    return [], [e for value in traced.values for e in derivatives(value, traced.coordinates, 1)]


_cached_space = lru_cache(maxsize=256)(Space)


def space_of(
    problem: Problem, *, natural: bool = False, confined: bool = True, recast: bool = True
) -> Space:
    """The space of a problem, shared so that each formula is traced once.

    In a `confined` one the support always holds the data. Without `recast`, the traced scale is the
    one that goes with the traced shapes.
    """
    ends = problem.ends if confined else None
    return _cached_space(problem.model, problem.names, natural, ends, recast)
