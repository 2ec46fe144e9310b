"""Coordinates for loc, scale and truncation points, in which the support always holds the data."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from lifedists._engine.coordinates import charts
from lifedists._engine.coordinates.charts import Chart
from lifedists._engine.coordinates.levers import levers_of
from lifedists._models.model import Model
from lifedists._models.parameters import LOC, SCALE, Parameter
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr, Graph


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


class Placement:
    """Places a support with the standard `ends`, given which `parameters` are free.

    Where an end of `model` moves with its shapes, a free scale is the least that holds the data,
    plus a gap. In a typed law, shapes may do that instead; see `levers`.
    """

    def __init__(
        self, ends: tuple[float, float], parameters: Sequence[Parameter], model: Model | None
    ) -> None:
        self.low, self.high = ends
        self.cuts = [parameter for parameter in parameters if parameter.truncates]
        self._shifted = LOC in parameters
        self.levers = levers_of(model, parameters) if model else None
        follows = model and SCALE in parameters and self.low <= 0 < self.high and not self.levers
        self._moving = model if model and follows and has_moving_end(model) else None
        bounded = math.isfinite(self.high - self.low)
        limited = bounded if self._shifted else self.low > 0 or 0 < self.high < math.inf
        self._scale_is_gap = limited and SCALE in parameters
        unbounded = math.isinf(self.low) and math.isinf(self.high)
        self._centred = unbounded or bool(self._moving and self.low < 0)
        self.charts: dict[str, Chart] = {"loc": charts.REAL if self._centred else charts.GAP}
        self.charts |= {cut.name: charts.GAP for cut in self.cuts}
        self.charts |= dict.fromkeys(self.levers.names if self.levers else (), charts.GAP)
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
        if self.levers:
            placed |= self.levers.place(gaps | placed, self._room(loc, scale, data))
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
        return gaps | (
            self.levers.gaps(placed, self._room(loc, scale, data)) if self.levers else {}
        )

    def _room(self, loc: Expr, scale: Expr, data: Extent) -> tuple[Expr, Expr, Expr]:
        """The extent of the data in standard form."""
        bottom, top = (self._outermost(side, loc, scale, data) for side in (-1, 1))
        return bottom, top, data.typical / scale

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
