"""How a study would have recorded other lifetimes, as far as its data reveal its design."""

from typing import NamedTuple

import numpy as np

from lifedists._numerics.arrays import Floats, Ints, Mask


class Units(NamedTuple):
    """Rows of the data: one a unit, or a crowd of survivors that will survive again."""

    lower: Floats
    upper: Floats
    entry: Floats
    cutoff: Floats
    counts: Floats

    @property
    def exact(self) -> Mask:
        return np.asarray(self.lower == self.upper)

    @property
    def right(self) -> Mask:
        return np.isinf(self.upper)

    @property
    def seen(self) -> Floats:
        """When each unit was last seen."""
        return np.where(self.right, self.lower, self.upper)

    @property
    def left(self) -> Mask:
        return np.isinf(self.lower)

    def take(self, rows: Ints) -> "Units":
        """Some of the rows."""
        return Units(*(column[rows] for column in self))

    def from_start(self, start: float) -> "Units":
        """The same, with each interval that begins by `start` left open below."""
        first = (self.lower <= start) & (self.lower < self.upper) & ~self.right
        return self._replace(lower=np.where(first, -np.inf, self.lower))


def observed(
    times: Floats, units: Units, start: float, rng: np.random.Generator, latest: float
) -> tuple[Floats, Floats]:
    """The bounds that the study, over by `latest`, would have recorded for these lifetimes."""
    seen = units.seen
    lower, upper = _inspected(times, units, start, rng)
    if units.exact.any() and units.left.any():
        # A detection limit is a censoring time with the clock reversed.
        reversed_ages = -np.where(units.left, units.upper, units.lower)
        from_start = np.full(len(seen), -np.inf)
        limit = -_censoring_times(
            reversed_ages, units.left, from_start, units.counts, len(times), rng
        )
        lower = np.where(times <= limit, -np.inf, lower)
        upper = np.where(times <= limit, limit, upper)
    stop = _censoring_times(seen, units.right, units.entry, units.counts, len(times), rng)
    stop = np.minimum(stop, latest)
    survived = times > stop
    return np.where(survived, stop, lower), np.where(survived, np.inf, np.minimum(upper, stop))


def _censoring_times(
    seen: Floats, censored: Mask, entry: Floats, counts: Floats, size: int, rng: np.random.Generator
) -> Floats:
    """The conditional bootstrap: a censored unit keeps its time, and a failed one draws a later.

    Those draws come from the Kaplan-Meier estimate of the censoring distribution.
    """
    ages, places = np.unique(seen[censored], return_inverse=True)
    leaving = np.bincount(places, counts[censored], len(ages))

    def reached(moments: Floats) -> Floats:
        arrivals = np.bincount(np.searchsorted(ages, moments), counts, len(ages) + 1)
        return np.cumsum(arrivals[:-1], dtype=float)

    # A unit that failed at a censoring age was no longer there to be censored.
    at_risk = reached(entry) - reached(seen) + leaving
    # The floor keeps the sum finite where every unit at risk leaves; no draw gets past it.
    steps = -np.log(np.maximum(1 - leaving / at_risk, 1e-30))
    hazard = np.concatenate([[0.0], np.cumsum(steps)])
    drawn = hazard[np.searchsorted(ages, seen)] + rng.standard_exponential((size, len(seen)))
    later = np.append(ages, np.inf)[np.searchsorted(hazard[1:], drawn, side="right")]
    return np.where(censored, seen, later)


def _inspected(
    times: Floats, units: Units, start: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Round lifetimes to the inspections that the interval-censored rows reveal."""
    binned = ~(units.exact | units.right | (units.left & units.exact.any()))
    if not binned.any():
        return times, times
    low, high = units.lower[binned], units.upper[binned]
    marks = np.unique(np.concatenate([low, high, units.lower[units.exact]]))
    if (np.searchsorted(marks, high) - np.searchsorted(marks, low) > 1).any():
        return _own_schedules(times, units, binned, start, rng)
    # No interval holds another's end or an exact time, so all units share one schedule.
    grid = np.unique(np.concatenate([[-np.inf, np.inf], low, high]))
    cell = np.searchsorted(grid, times)
    rounded = np.isin(grid[cell], high) | ~units.exact.any()
    return np.where(rounded, grid[cell - 1], times), np.where(rounded, grid[cell], times)


def _own_schedules(
    times: Floats, units: Units, binned: Mask, start: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Repeat each unit's interval as its schedule; a survivor borrows a failed unit's."""
    borrowed = rng.choice(np.flatnonzero(~units.right), times.shape)
    donor = np.where(units.right, borrowed, np.arange(len(binned)))
    widths = units.upper - np.maximum(units.lower, start)
    usable = binned & np.isfinite(widths)
    width = np.where(usable, widths, np.median(widths[usable]))[donor]
    anchor = units.upper[donor]
    upper = anchor + np.ceil((times - anchor) / width) * width
    lower = np.where(upper - width <= start, -np.inf, upper - width)
    return np.where(binned[donor], lower, times), np.where(binned[donor], upper, times)
