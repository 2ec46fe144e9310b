"""Parameters, declared as data."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifedists._numerics.arrays import Mask


@dataclass(frozen=True)
class Parameter:
    """A parameter's name and range, and what the solver needs to know of it.

    Multiplying the data by m multiplies the parameter by ``m ** unit``, or by
    ``m ** (unit * shape)`` if `unit_shape` names a shape.
    """

    name: str
    low: float = 0.0
    high: float = math.inf
    closed: bool = False  # whether the finite ends belong to the range
    integer: bool = False
    edges: tuple[float, ...] = ()  # ends that may be fixed, though the solver never lands on them
    truncates: int = 0  # −1 or 1 if it is itself the lower or the upper end of the support
    unit: float = 0.0
    unit_shape: str | None = None
    stretches: bool = False  # whether it can move the law by any factor, though it has no unit
    added: bool = False  # whether a generator added it to a baseline
    damped_by: str | None = None  # a shape that, as it grows, leaves only values near 1 in play
    farthest: float | None = None  # the size to which it is searched, if not the usual
    at_low: str | None = None  # what the model reduces to at each end
    at_high: str | None = None
    open_above: bool = False  # whether a `closed` range yet leaves out its upper end
    sums_with: tuple[str, ...] = ()  # other weights: together with them it stays below 1

    def contains(self, values: Any) -> Mask:
        """Which of `values` are in the range."""
        values = np.asarray(values, dtype=float)
        if self.closed:
            below = values < self.high if self.open_above else values <= self.high
            inside = (values >= self.low) & below & np.isfinite(values)
        else:
            inside = (values > self.low) & (values < self.high)
        return np.asarray(inside & (values == np.round(values)) if self.integer else inside)

    def describe(self) -> str:
        """The range in words, to follow "must be"."""
        if math.isinf(self.low) and math.isinf(self.high):
            return "finite"
        if math.isinf(self.high) and self.closed:
            return f"{self.low:g} or more"
        if math.isinf(self.high):
            return f"above {self.low:g}" if self.low else "positive"
        left, right = "[)" if self.open_above else "[]" if self.closed else "()"
        return f"in {left}{self.low:g}, {self.high:g}{right}"


LOC = Parameter("loc", -math.inf, unit=1)
SCALE = Parameter("scale", unit=1)
STANDARD = {"loc": 0.0, "scale": 1.0}
