"""The distribution-free estimate of survival: Kaplan–Meier's, or Turnbull's for intervals."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lifedists._data.lifetimes import Lifetimes
from lifedists._numerics.arrays import Floats, Ints

_MOST_ITERATIONS = 2000
_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Empirical:
    """Survival falls from `before` to `after` across each cell (left, right].

    The cell of an exact failure has no width. Survival is conditional on reaching `start`.
    """

    left: Floats
    right: Floats
    after: Floats
    variance: Floats | None  # Greenwood's, of log survival; None where intervals overlap
    start: float  # the earliest entry
    end: float  # the last time at which anything was seen

    @property
    def name(self) -> str:
        """What the estimator is called."""
        return "Kaplan–Meier" if np.array_equal(self.left, self.right) else "Turnbull"

    @property
    def origin(self) -> float:
        """Where time at risk begins."""
        return max(self.start, float(self.left.min(initial=0.0)))

    @property
    def before(self) -> Floats:
        """Survival at the start of each cell."""
        return np.append(1.0, self.after)[:-1]

    def path(self, after: Floats | None = None) -> tuple[Floats, Floats]:
        """The corners of the survival curve, or of another curve with the same cells."""
        levels = np.append(1.0, self.after if after is None else after)
        times = np.append(np.column_stack([self.left, self.right]), self.end)
        return times, np.repeat(levels, 2)[1:]

    def survival(self, times: Floats) -> Floats:
        """The estimate at `times`, taken as straight across each cell."""
        return np.asarray(np.interp(times, *self.path(), left=1.0))

    def exposure(self, times: Floats) -> Floats:
        """The area under the survival curve from its origin to `times`."""
        grid = np.unique(np.concatenate([[self.origin], self.left, self.right, times]))
        areas = np.diff(grid) * self.survival((grid[1:] + grid[:-1]) / 2)
        return np.asarray(np.interp(times, grid, np.append(0.0, np.cumsum(areas))))

    def positions(self) -> tuple[Floats, Floats]:
        """Times and their plotting positions: the middle of each fall, or an inspection."""
        inspected = (self.left < self.right) & (self.variance is not None)
        times = np.where(inspected, self.right, (self.left + self.right) / 2)
        survival = np.where(inspected, self.after, (self.before + self.after) / 2)
        inside = (survival > 0) & (survival < 1)
        return times[inside], 1 - survival[inside]

    def band(self, level: float) -> tuple[Floats, Floats] | None:
        """Pointwise limits on `after`, by Greenwood's formula on the log-log scale."""
        if self.variance is None:
            return None
        with np.errstate(all="ignore"):
            z = special.ndtri((1 + level) / 2)
            power = np.exp(z * np.sqrt(self.variance) / -np.log(self.after))
            return self.after**power, self.after ** (1 / power)


def empirical(data: Lifetimes) -> Empirical:
    """Maximise the likelihood over all distributions, by EM on the hazard of each cell.

    Without overlapping intervals the first step is final, and is the product-limit estimate.
    """
    used = data.counts > 0
    lower, upper, entry, counts = (
        c[used] for c in (data.lower, data.upper, data.entry, data.counts)
    )
    seen = np.concatenate([lower, upper])
    start, end = float(entry.min()), float(seen[np.isfinite(seen)].max())
    exact, failed = lower == upper, np.isfinite(upper)
    lower = np.where(exact, np.nextafter(lower, -np.inf), np.maximum(lower, entry))
    entry = np.minimum(entry, lower)

    left, right = _innermost(lower, np.concatenate([upper[failed], entry[np.isfinite(entry)]]))
    size = len(left)
    first, last = np.searchsorted(left, lower), np.searchsorted(right, upper, side="right")
    spread = failed & (last - first > 1)
    certain = failed & ~spread
    sure_deaths = np.bincount(first[certain], counts[certain], size)
    sure_risk = _covering(np.searchsorted(left, entry), np.where(failed, last, first), counts, size)
    first, last, counts = first[spread], last[spread], counts[spread]
    # Units of the overlapping rows leave the risk set as they die, not at their upper ends.
    sure_risk += np.cumsum(np.bincount(last, counts, size + 1))[:size]

    survival = np.linspace(1, 0, size + 1)
    for _ in range(_MOST_ITERATIONS):
        chance = np.maximum(survival[first] - survival[last], 1e-200)
        shared = -np.diff(survival) * _covering(first, last, counts / chance, size)
        deaths = sure_deaths + shared
        risk = sure_risk - (np.cumsum(shared) - shared)
        hazard = np.clip(deaths / np.maximum(risk, 1e-200), 0, 1)
        previous, survival = survival, np.append(1.0, np.cumprod(1 - hazard))
        if not spread.any() or np.abs(survival - previous).max() < _TOLERANCE:
            break

    kept = deaths > 1e-4  # EM only approaches the empty cells
    with np.errstate(divide="ignore"):
        variance = np.cumsum(hazard[kept] / (risk - deaths)[kept])
    left = np.where(np.nextafter(left, np.inf) == right, right, left)
    left = np.where(np.isinf(left), np.minimum(right, 0.0), left)
    after = np.where(survival[1:] < 1e-12, 0.0, survival[1:])[kept]
    return Empirical(left[kept], right[kept], after, None if spread.any() else variance, start, end)


def _innermost(lefts: Floats, rights: Floats) -> tuple[Floats, Floats]:
    """The intervals in which a left end is followed at once by a right end."""
    ends = np.concatenate([rights, lefts])
    order = np.argsort(ends, kind="stable")  # at a tie the closed right end comes first
    is_left = order >= len(rights)
    cells = np.flatnonzero(is_left[:-1] & ~is_left[1:])
    return ends[order[cells]], ends[order[cells + 1]]


def _covering(first: Ints, last: Ints, weights: Floats, size: int) -> Floats:
    """For each cell, the total weight of the ranges first <= cell < last."""
    steps = np.bincount(first, weights, size + 1) - np.bincount(last, weights, size + 1)
    return np.cumsum(steps, dtype=float)[:size]
