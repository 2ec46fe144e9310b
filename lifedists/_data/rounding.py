"""The grid on which failure times were recorded."""

import math
from typing import Any, NamedTuple

import numpy as np

from lifedists._data.lifetimes import Lifetimes
from lifedists._data.samples import Samples
from lifedists._numerics.arrays import Floats, require
from lifedists._numerics.scalars import as_number

_SLACK = 0.02  # of a step: months in years may be written 0.083, 0.167, 0.25


class Grid(NamedTuple):
    """The times ``origin + k * step``, for whole k."""

    origin: float
    step: float

    def nearest(self, times: Floats, low: Any, high: Any) -> Floats:
        """The nearest point to each time, among those from `low` to `high`."""
        step = self.step
        first, last = self._snapped(low), self._snapped(high)
        first = np.where(first < low, self._snapped(first + step), first)
        last = np.where(last > high, self._snapped(last - step), last)
        return np.asarray(np.clip(np.clip(self._snapped(times), first, last), low, high))

    def unrounded(self, data: Lifetimes, start: float) -> Samples:
        """Each rounded time as the interval that it stands for, where the support has `start`."""
        exact, half = data.lower == data.upper, self.step / 2
        first = data.lower - self.step * (1 + _SLACK) <= np.maximum(data.entry, start)
        last = data.upper + self.step * (1 - _SLACK) > data.cutoff
        lower = np.where(exact, np.where(first, -np.inf, data.lower - half), data.lower)
        upper = np.where(exact, np.where(last, np.inf, data.upper + half), data.upper)
        return Samples(lower[None], upper, data.entry, data.counts, data.cutoff)

    def _snapped(self, times: Any) -> Floats:
        with np.errstate(over="ignore"):
            points = self.origin + self.step * np.round((times - self.origin) / self.step)
            # So that 3 steps of 0.1 tie with a censoring time of 0.3.
            tidy = np.round(points, 9 - math.floor(math.log10(self.step)))
        return np.asarray(np.where(np.isfinite(tidy), tidy, times))


def grid_of(data: Lifetimes, resolution: Any) -> Grid:
    """The grid of step `resolution` that holds the exact failures of `data`."""
    step = as_number(resolution, "resolution")
    if not 0 < step < math.inf:
        raise ValueError(f"resolution is {step:g}; give the positive step of the recorded times.")
    exact = (data.lower == data.upper) & (data.counts > 0)
    if not exact.any():
        raise ValueError("resolution rounds exact failure times, and these data have none.")
    steps = np.where(exact, data.lower, data.lower[exact][0]) / step
    # Class midpoints, such as 0.5, 1.5 and 2.5, lie on a grid that misses 0.
    for offset in (0.0, float(steps[0] % 1)):
        on_grid = np.abs(steps - offset - np.round(steps - offset)) <= _SLACK
        if on_grid.all():
            break
    remedy = f"the failure times do not lie whole steps of {step:g} apart. Check resolution."
    require(on_grid, data.lower, "time", remedy)
    return Grid(offset * step, step)
