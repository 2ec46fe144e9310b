"""Coordinates for the shapes that move the ends of a typed law, which keep the data within them.

Each is the gap between the data and one end, so a likelihood that is unbounded there is seen to be.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from lifedists._models.formulas.ends import Ends, Lever, Span
from lifedists._models.model import Model
from lifedists._models.parameters import Parameter
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr, Operand

Room = tuple[Expr, Expr, Expr]  # the smallest, largest and typical time, in standard form


@dataclass(frozen=True)
class Levers:
    """The free shapes that hold the ends: the first places the law, and the second widens it."""

    ends: Ends
    placing: Lever | None
    widening: Lever | None

    @property
    def names(self) -> list[str]:
        """Those of the shapes."""
        return [lever.name for lever in (self.placing, self.widening) if lever]

    def direction(self, name: str) -> float:
        """A number that is positive if the shape grows with its gap."""
        (lever,) = (each for each in (self.placing, self.widening) if each and each.name == name)
        return lever.side * (lever.rate or 1.0)

    def place(self, known: dict[str, Expr], room: Room) -> dict[str, Expr]:
        """The shapes, from their gaps and the other shapes."""
        placed, first, second = {}, self.placing, self.widening
        if first and not first.shifts:
            tightest, power = self._tightest(first, known, room[0])
            placed[first.name] = fn.exp(fn.log(tightest / (1 + known[first.name])) / power)
        end = None
        if first and first.shifts:
            end = room[first.side > 0] + first.side * known[first.name] * room[2]
        if second:
            tightest, power = self._tightest(second, known | placed, room[1], end)
            placed[second.name] = fn.exp(fn.log(tightest + known[second.name]) / power)
        if first and first.rate and end:
            at_1 = self._end(first, known | placed | {first.name: end.graph.lift(1.0)})
            shift = 1 + (end - at_1) / first.rate
            least = next(shape.low for shape in self.ends.shapes if shape.name == first.name)
            placed[first.name] = shift + fn.where(fn.greater(shift, least), 0.0, math.nan)
        return placed

    def gaps(self, known: dict[str, Expr], room: Room) -> dict[str, Expr]:
        """The inverse of `place`."""
        gaps = {}
        for lever in filter(None, (self.placing, self.widening)):
            last = room[lever.side > 0]
            if lever.shifts:
                gaps[lever.name] = lever.side * (self._end(lever, known) - last) / room[2]
                continue
            tightest, power = self._tightest(lever, known, last)
            powered = fn.exp(fn.log(known[lever.name]) * power)
            gaps[lever.name] = powered - tightest if lever.side > 0 else tightest / powered - 1
        return gaps

    def _span(self, known: dict[str, Expr]) -> Span:
        return self.ends.at([known[shape.name] for shape in self.ends.shapes])

    def _end(self, lever: Lever, known: dict[str, Expr]) -> Operand:
        span = self._span(known)
        return span.high if lever.side > 0 else span.low

    def _tightest(
        self, lever: Lever, known: dict[str, Expr], last: Expr, low: Expr | None = None
    ) -> tuple[Expr, Operand]:
        """The value of a lever's power at which its end meets the `last` time, and that power."""
        start = low or self._span(known).low

        def needed(value: float) -> Expr:
            span = self._span(known | {lever.name: last.graph.lift(value)})
            if lever.side < 0:
                return last / span.low
            return fn.maximum(last - start, 1e-100) * span.inverse_width

        return needed(1.0), lever.rate or fn.log(needed(1.0) / needed(math.e))


def levers_of(model: Model, free: Sequence[Parameter]) -> Levers | None:
    """A free lever for each end that is no free shape itself: a unit of time, if there is one."""
    if not isinstance(ends := model.domain, Ends):
        return None
    units, taken = {p.name: p.unit for p in free}, {p.truncates for p in free}
    usable = [lever for lever in ends.levers if lever.name in units and lever.side not in taken]
    usable.sort(key=lambda lever: (not lever.shifts, not units[lever.name], lever.rate is None))
    placing = next((lever for lever in usable if lever.shifts or lever.side < 0), None)
    # A shift can make up for whatever a change of width does to the lower end.
    widening = (
        lever
        for lever in usable
        if lever.side > 0 and not lever.shifts and (lever.alone or (placing and placing.shifts))
    )
    levers = Levers(ends, placing, next(widening, None))
    return levers if levers.names else None
