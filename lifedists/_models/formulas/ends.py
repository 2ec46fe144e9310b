"""A support whose ends are formulas in the shapes.

The user's formula is then rewritten for a standard variable whose support is fixed, so that all
else, from the algebra to the quadrature, never meets a moving end.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from lifedists._models.formulas.composing import replay
from lifedists._models.formulas.definition import Definition
from lifedists._models.formulas.recording import Formula
from lifedists._models.formulas.supports import Support
from lifedists._models.parameters import Parameter
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr, Operand

End = Formula | float  # a formula takes an unused variable, and then the shapes


class Lever(NamedTuple):
    """A shape by which a fit can keep one end, −1 or 1, beyond the data.

    A "shift" moves the whole support by `rate` times itself. Otherwise the lower end, or for the
    upper the width, is proportional to the shape's power `rate`: None if other shapes set that.
    """

    name: str
    side: int
    rate: float | None
    shifts: bool = False
    alone: bool = True  # whether it leaves the lower end where it is


def value_of(end: End, *shapes: Any) -> Any:
    """An end, for arrays or symbols."""
    return replay(end, None, *shapes) if isinstance(end, Formula) else end


@dataclass(frozen=True)
class Ends:
    """The ends of a support, at least one of which moves. It is its model's `domain`."""

    low: End
    high: End
    shapes: tuple[Parameter, ...]
    opens: bool = False  # whether the upper end is finite at some shapes and infinite at others
    levers: tuple[Lever, ...] = ()

    @property
    def standard(self) -> Support:
        """The support of the standard variable."""
        if self.low == -math.inf:
            return Support(-math.inf, 0.0)
        return Support(0.0, math.inf if self.opens or self.high == math.inf else 1.0)

    def time(self, standard: Any, *shapes: Any) -> tuple[Any, Any]:
        """The time at a value of the standard variable, and its slope, for arrays or symbols."""
        low, high = value_of(self.low, *shapes), value_of(self.high, *shapes)
        if self.opens:
            room = 1 + standard / _less(high, low)
            return _less(standard / room, -low), room**-2
        if self.standard.ends == 2:
            return _less(_less(high, low) * standard, -low), _less(high, low)
        return standard + (high if self.low == -math.inf else low), 1.0

    def standardised(self, time: Any, *shapes: Any) -> Any:
        """The inverse of `time`."""
        low, high = value_of(self.low, *shapes), value_of(self.high, *shapes)
        since = _less(time, high if self.low == -math.inf else low)
        if self.opens:
            return since / (1 - since / _less(high, low))
        return since / _less(high, low) if self.standard.ends == 2 else since

    def at(self, shapes: Sequence[Expr]) -> "Span":
        """The ends as formulas of a graph."""
        low, high = (
            self._traced(end, shapes) if isinstance(end, Formula) else end
            for end in (self.low, self.high)
        )
        return Span(low, high, self.standard, self.opens)

    def _traced(self, end: Formula, shapes: Sequence[Expr]) -> Expr:
        definition = Definition(end, "value", Support(-math.inf, math.inf), self.shapes)
        return definition.read(lambda piece: piece.values, [shapes[0].graph.lift(0.0)], shapes)[0]

    @property
    def numargs(self) -> int:
        """The number of shapes."""
        return len(self.shapes)

    def _get_support(self, *shapes: Any) -> tuple[Any, Any]:
        shapes = tuple(np.asarray(shape, dtype=float) for shape in shapes)
        return value_of(self.low, *shapes), value_of(self.high, *shapes)

    def _argcheck(self, *shapes: Any) -> Any:
        within = (shape.contains(v) for shape, v in zip(self.shapes, shapes, strict=True))
        return reduce(np.logical_and, within, np.less(*self._get_support(*shapes)))


def _less(a: Any, b: Any) -> Any:
    """A − b, with no step for a b that is plainly 0."""
    return a if isinstance(b, float) and b == 0 else a - b


@dataclass(frozen=True)
class Span:
    """The map between times and the positions of the `standard` variable."""

    low: Operand
    high: Operand
    standard: Support
    opens: bool

    @property
    def inverse_width(self) -> Expr:
        """One over the distance between the ends, with sound slopes where that is infinite."""
        width = self.high - self.low
        assert isinstance(width, Expr)
        if not self.opens:
            return 1 / width
        finite = fn.greater(1e150, width)
        return finite / fn.where(finite, width, 1.0)

    def distances(self, x: Expr) -> tuple[Operand, Operand]:
        """Measures of how far `x` is above the lower end and below the upper, or 1 for no end."""
        if self.opens:
            return x - self.low, 1 - (x - self.low) * self.inverse_width
        return (
            1.0 if self.standard.low == -math.inf else x - self.low,
            1.0 if self.standard.high == math.inf else self.high - x,
        )

    def position(self, above: Expr, below: Expr) -> tuple[Expr, Expr]:
        """The position at those distances, and the log of its slope by the time."""
        log_width = -fn.log(self.inverse_width) if self.standard.ends == 2 else 0.0
        return fn.log(above) - fn.log(below), log_width - fn.log(above) - fn.log(below)

    def time(self, position: Expr) -> Expr:
        """The time at a position."""
        if self.opens:
            return self.low + fn.exp(position - fn.weighted_softplus(position, self.inverse_width))
        if self.standard.ends == 1:
            return self.standard.time(position) + (self.high if self.standard.low else self.low)
        early, late = ((self.high - self.low) * fn.sigmoid(side * position) for side in (1, -1))
        return fn.where(fn.greater(position, 0.0), self.high - late, self.low + early)
