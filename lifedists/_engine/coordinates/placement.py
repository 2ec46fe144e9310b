"""Coordinates for loc, scale and truncation points, in which the support always holds the data."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from lifedists._engine.coordinates import charts
from lifedists._engine.coordinates.charts import Chart
from lifedists._models.formulas.ends import Ends, Lever
from lifedists._models.model import Model
from lifedists._models.parameters import LOC, SCALE, Parameter
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr, Graph, Operand


class Extent(NamedTuple):
    """The smallest, largest and typical time of a sample, in its frame."""

    bottom: Expr
    top: Expr
    typical: Expr


@lru_cache(maxsize=256)
def has_moving_end(model: Model) -> bool:
    """Whether an end of the support is a function of the shapes."""
    graph = Graph()
    return any(_inverse_ends(model, {p.name: graph.input() for p in model.parameters}))


def _inverse_ends(model: Model, values: dict[str, Expr]) -> tuple[Expr | None, Expr | None]:
    if not model.parameters:
        return None, None
    return model.law(*(values[shape.name] for shape in model.parameters)).inverse_ends()


def _levers(ends: Ends, free: Sequence[Parameter]) -> list[Lever]:
    """For each end that is no free shape, one free lever on it: a unit of time, if there is one."""
    units, taken = {p.name: p.unit for p in free}, {p.truncates for p in free}
    usable = [lever for lever in ends.levers if lever.name in units and lever.side not in taken]
    usable.sort(key=lambda lever: (not units[lever.name], lever.power is None))
    return [lever for side in (-1, 1) for lever in [e for e in usable if e.side == side][:1]]


class Placement:
    """Places a support with the standard `ends`, given which `parameters` are free.

    Where an end of `model` moves with its shapes, a free scale is the least that holds the data,
    plus a gap. So is a power of a shape, if it is a lever on an end of a typed law.
    """

    def __init__(
        self, ends: tuple[float, float], parameters: Sequence[Parameter], model: Model | None
    ) -> None:
        self.low, self.high = ends
        self.cuts = [parameter for parameter in parameters if parameter.truncates]
        self._shifted = LOC in parameters
        self._ends = model.domain if model and isinstance(model.domain, Ends) else None
        self.levers = _levers(self._ends, parameters) if self._ends else []
        follows = model and SCALE in parameters and self.low <= 0 < self.high and not self.levers
        self._moving = model if model and follows and has_moving_end(model) else None
        bounded = math.isfinite(self.high - self.low)
        limited = bounded if self._shifted else self.low > 0 or 0 < self.high < math.inf
        self._scale_is_gap = limited and SCALE in parameters
        unbounded = math.isinf(self.low) and math.isinf(self.high)
        self._centred = unbounded or bool(self._moving and self.low < 0)
        self.charts: dict[str, Chart] = {"loc": charts.REAL if self._centred else charts.GAP}
        self.charts |= {cut.name: charts.GAP for cut in self.cuts}
        self.charts |= {lever.name: charts.GAP for lever in self.levers}
        if self._scale_is_gap or self._moving:
            self.charts["scale"] = charts.GAP

    def place(self, gaps: dict[str, Expr], data: Extent) -> dict[str, Expr]:
        """Loc, scale and the truncation points, from the shapes and the values of their charts."""
        loc, scale = self._loc_and_scale(gaps, data)
        placed = {"loc": loc, "scale": scale}
        for cut in self.cuts:
            last, gap = self._outermost(cut.truncates, loc, scale, data), gaps[cut.name]
            if cut.truncates < 0 and math.isfinite(cut.low):
                placed[cut.name] = cut.low + (last - cut.low) / (1 + gap)
            else:
                placed[cut.name] = last + cut.truncates * gap * data.typical / scale
        for lever in self.levers:
            tightest, power = self._tightest(lever, gaps | placed, data)
            gap = gaps[lever.name]
            powered = tightest + gap if lever.side > 0 else tightest / (1 + gap)
            placed[lever.name] = fn.exp(fn.log(powered) / power)
        return placed

    def gaps(self, placed: dict[str, Expr], data: Extent) -> dict[str, Expr]:
        """The inverse of `place`."""
        loc, scale, low, high = placed["loc"], placed["scale"], self.low, self.high
        above = loc + high * scale - data.top if math.isfinite(high) else loc
        gaps = {"loc": (-loc - low * scale if math.isfinite(low) else above) / data.typical}
        if self._moving:
            gaps["loc"] = (loc if self._centred else -loc) / data.typical
            gaps["scale"] = scale - self._least_scale(self._moving, placed, loc, data)
        elif not self._scale_is_gap:
            gaps["scale"] = scale
        elif self._shifted:
            gaps["scale"] = above / data.typical
        else:
            ratio = scale / self._tightest_scale(data)
            gaps["scale"] = (1 / ratio if low > 0 else ratio) - 1
        for cut in self.cuts:
            last, value = self._outermost(cut.truncates, loc, scale, data), placed[cut.name]
            if cut.truncates < 0 and math.isfinite(cut.low):
                gaps[cut.name] = (last - value) / (value - cut.low)
            else:
                gaps[cut.name] = cut.truncates * (value - last) * scale / data.typical
        for lever in self.levers:
            tightest, power = self._tightest(lever, placed, data)
            powered = fn.exp(fn.log(placed[lever.name]) * power)
            gaps[lever.name] = powered - tightest if lever.side > 0 else tightest / powered - 1
        return gaps

    def _tightest(self, lever: Lever, known: dict[str, Expr], data: Extent) -> tuple[Expr, Operand]:
        """The value of a lever's power at which its end meets the data, and that power."""
        ends, last = self._ends, self._outermost(lever.side, known["loc"], known["scale"], data)
        assert ends

        def needed(value: float) -> Expr:
            shapes = known | {lever.name: last.graph.lift(value)}
            span = ends.at([shapes[shape.name] for shape in ends.shapes])
            if lever.side < 0:
                return last / span.low
            return fn.maximum(last - span.low, 1e-100) * span.inverse_width

        return needed(1.0), lever.power or fn.log(needed(1.0) / needed(math.e))

    def _loc_and_scale(self, gaps: dict[str, Expr], data: Extent) -> tuple[Expr, Expr]:
        low, high, scale = self.low, self.high, gaps["scale"]
        if self._moving:
            loc = data.typical * (gaps["loc"] if self._centred else -gaps["loc"])
            return loc, self._least_scale(self._moving, gaps, loc, data) + scale
        if not self._shifted:
            if self._scale_is_gap:
                tightest = self._tightest_scale(data)
                scale = tightest / (1 + scale) if low > 0 else tightest * (1 + scale)
            return gaps["loc"], scale
        gap = data.typical * gaps["loc"]
        if self._scale_is_gap:
            scale = (data.top + gap + data.typical * scale) / (high - low)
        if math.isfinite(low):
            return -gap - low * scale, scale
        return (data.top + gap - high * scale if math.isfinite(high) else gap), scale

    def _least_scale(self, model: Model, shapes: dict[str, Expr], loc: Expr, data: Extent) -> Expr:
        """The scale at which a moving end meets the data; 0 while the ends are infinite."""
        least = loc.graph.lift(0.0)
        sides = (_inverse_ends(model, shapes), (self.low, self.high), (data.bottom, data.top))
        for inverse, end, time in zip(*sides, strict=True):
            least = fn.maximum(least, (time - loc) * (inverse or (1 / end if end else 0.0)))
        return least

    def _tightest_scale(self, data: Extent) -> Expr:
        if self.low > 0:
            return data.bottom / self.low
        reach = data.top / self.high
        return fn.maximum(reach, data.bottom / self.low) if self.low else reach

    @staticmethod
    def _outermost(side: int, loc: Expr, scale: Expr, data: Extent) -> Expr:
        """The time nearest to the lower or the upper end, in standard form."""
        return ((data.top if side > 0 else data.bottom) - loc) / scale
