"""The distribution-free estimate of survival: Kaplan–Meier's, or Turnbull's for intervals."""

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lifedists._data.lifetimes import Lifetimes, as_lifetimes, describe
from lifedists._data.samples import Samples
from lifedists._data.sampling_design import counted, is_independent
from lifedists._data.turnbull import Maximum, has_island, maximise
from lifedists._data.turnbull_errors import log_variance
from lifedists._display.extras import optional
from lifedists._display.plain import plain
from lifedists._display.tables import Layout, Tabular
from lifedists._numerics.arrays import Floats, as_floats
from lifedists._numerics.caching import cached_property
from lifedists._numerics.scalars import as_tails

_MOST_PRINTED = 40  # steps
_EMPTY = 1e-10  # the iteration may only approach an empty cell


class SurvivalBounds(NamedTuple):
    """Survival with its limits, each in the shape of the times."""

    estimate: Any
    low: Any
    high: Any


@dataclass(frozen=True, repr=False, eq=False)
class Empirical(Tabular):
    """A survival curve that assumes no law.

    Attributes
    ----------
    left, right, after : ndarray
        Survival falls to `after` across each cell (left, right]. The cell of an exact failure has
        no width.
    start, stop : float
        The earliest entry and the latest cutoff. The curve is that of the lifetimes between them.
    end : float
        The last time at which anything was seen.
    variance : ndarray or None
        The variance of log `after`; None where the estimate is not a product limit.
    data : Lifetimes
        The sample.
    """

    left: Floats
    right: Floats
    after: Floats
    variance: Floats | None
    start: float
    end: float
    stop: float
    data: Lifetimes

    def sf(self, t: ArrayLike) -> Any:
        """Return the estimate of P(T > t).

        The data do not say where within a cell its units failed, so the curve runs straight across.
        """
        return self._survival(as_floats(t, "t"))[()]

    def interval(self, t: ArrayLike, *, level: float = 0.95, side: str = "both") -> SurvivalBounds:
        """Return the estimate at each `t`, with pointwise limits on the log-log scale.

        The variance is Greenwood's, or for Turnbull's curve the observed information's. Within a
        cell the limits allow for its units failing at either end. Greenwood's limits are 1 before
        the first failure and NaN once the curve has reached 0; there Turnbull's curve borrows the
        limit of its nearest step. With weights or clusters, the variance is the sandwich's.
        With `side` "lower" or "upper", the other end is open.
        """
        below, above = as_tails(level, side)
        times, found = as_floats(t, "t"), self._maximum
        flat = times.ravel()
        passed = np.searchsorted(found.right[0], flat, side="right")
        # The last cell of a censored sample has no end, and the curve stops where it starts.
        reached = np.maximum(np.searchsorted(found.left[0], np.minimum(flat, self.end)), passed)
        boundaries = np.minimum([reached, passed], np.isfinite(found.right).sum())
        survival, estimate = found.survival[0], self._survival(flat)
        if self.variance is None and (inner := np.flatnonzero(survival * (1 - survival) > 0)).size:
            boundaries[0] = np.maximum(boundaries[0], inner[0] * (flat > self._origin))
            boundaries[1] = np.minimum(boundaries[1], inner[-1])
        low, high = map(
            _limit, survival[boundaries], log_variance(found, boundaries, self.data), (below, above)
        )
        low = np.where((survival[boundaries[0]] == 0) & (high > 0), 0.0, low)
        columns = np.where(np.isnan(flat), np.nan, [estimate, low, high])
        return SurvivalBounds(*columns.reshape(3, *times.shape))

    @cached_property
    def _maximum(self) -> Maximum:
        return maximise(Samples.of([self.data]))

    @property
    def name(self) -> str:
        """What the estimator is called."""
        if self.variance is None or not np.array_equal(self.left, self.right):
            return "Turnbull"
        return (
            "Lynden-Bell"
            if (self.data.cutoff < self.right.max(initial=-np.inf)).any()
            else "Kaplan–Meier"
        )

    @property
    def _origin(self) -> float:
        """Where time at risk begins."""
        return max(self.start, float(self.left.min(initial=0.0)))

    @property
    def _before(self) -> Floats:
        """Survival at the start of each cell."""
        return np.append(1.0, self.after)[:-1]

    def _path(self, after: Floats | None = None) -> tuple[Floats, Floats]:
        """The corners of the survival curve, or of another curve with the same cells."""
        levels = np.append(1.0, self.after if after is None else after)
        times = np.append(np.column_stack([self.left, self.right]), self.end)
        return times, np.repeat(levels, 2)[1:]

    def _survival(self, times: Floats) -> Floats:
        """The estimate at `times`, taken as straight across each cell."""
        return np.asarray(np.interp(times, *self._path(), left=1.0))

    def _exposure(self, times: Floats) -> Floats:
        """The area under the survival curve from its origin to `times`."""
        grid = np.unique(np.concatenate([[self._origin], self.left, self.right, times]))
        areas = np.diff(grid) * self._survival((grid[1:] + grid[:-1]) / 2)
        return np.asarray(np.interp(times, grid, np.append(0.0, np.cumsum(areas))))

    def _positions(self) -> tuple[Floats, Floats]:
        """Times and their plotting positions: the middle of each fall, or an inspection."""
        inspected = (self.left < self.right) & (self.variance is not None)
        times = np.where(inspected, self.right, (self.left + self.right) / 2)
        survival = np.where(inspected, self.after, (self._before + self.after) / 2)
        inside = (survival > 0) & (survival < 1)
        return times[inside], 1 - survival[inside]

    def _band(self, level: float) -> tuple[Floats, Floats] | None:
        """Pointwise limits on `after`, on the log-log scale."""
        if self.variance is None:
            return None
        below, above = as_tails(level, "both")
        return _limit(self.after, self.variance, below), _limit(self.after, self.variance, above)

    def to_dict(self) -> dict[str, Any]:
        """Return the curve as plain JSON types, with None for NaN and infinities."""
        names = ("name", "left", "right", "after", "start", "stop", "end", "data")
        return {name: plain(getattr(self, name)) for name in names}

    def to_pandas(self) -> Any:
        """Return every step, with its 95% limits, as a pandas DataFrame."""
        return optional("pandas", "pandas").DataFrame(self._columns(slice(None)))

    def _columns(self, cells: Any) -> dict[str, Floats]:
        times = {"time": self.right[cells]}
        if not np.array_equal(self.left, self.right):
            times = {"from": self.left[cells], "to": self.right[cells]}
        survival, low, high = self.interval(self.right[cells])
        return times | {"survival": survival, "low": low, "high": high}

    def _layout(self) -> Layout:
        steps = len(self.right)
        columns = self._columns(np.linspace(0, steps - 1, min(steps, _MOST_PRINTED)).astype(int))
        table = np.column_stack(list(columns.values())).tolist()
        rows = [dict(zip(columns, row, strict=True)) for row in table]
        notes = ["The limits are pointwise, at 95%." if rows else "No unit is seen to fail."]
        if not is_independent(self.data):
            notes.append("They allow for the weights or clusters, by the sandwich's variance.")
        if len(rows) < steps:
            notes.append(f"These are {len(rows)} of {steps} steps; to_pandas() has them all.")
        if np.isfinite(self.start) and self.start != 0:
            notes.append(f"The curve is that of the units that survive to {self.start:g}.")
        if np.isfinite(self.stop):
            notes.append(f"The curve is that of the units that fail by {self.stop:g}.")
        title = f"{self.name} estimate of survival from {describe(self.data)}"
        return Layout(title, rows, notes, dict.fromkeys(("survival", "low", "high"), ".4f"))


def _limit(survival: Floats, variance: Floats, tail: float) -> Floats:
    """The limit with probability `tail` below it, given the variance of log survival."""
    if tail in (0, 1):
        return np.full_like(survival, tail)
    with np.errstate(all="ignore"):
        return np.asarray(
            survival ** np.exp(special.ndtri(tail) * np.sqrt(variance) / np.log(survival))
        )


def empirical(data: Any) -> Empirical:
    """Estimate survival without assuming a law.

    This is the maximum of the likelihood over all distributions: Kaplan–Meier's curve for exact
    and right-censored times, with or without delayed entry, Lynden-Bell's for right-truncated
    ones, and Turnbull's for intervals or truncation on both sides.

    Parameters
    ----------
    data : array_like, Lifetimes or scipy.stats.CensoredData
        The sample. Its weights and clusters count, and a background hazard is refused.

    Returns
    -------
    Empirical
        With ``sf(t)``, and ``interval(t)``, which gives ``estimate``, ``low`` and ``high``.

    Warns
    -----
    UserWarning
        If truncation leaves too few units in view to join the curve up.

    Examples
    --------
    >>> import lifedists as ld
    >>> curve = ld.empirical(ld.Lifetimes([3, 4, 6, 9, 15], [1, 0, 1, 1, 0]))
    >>> curve.sf([2, 3, 7]).round(4)
    array([1.    , 0.8   , 0.5333])
    >>> [round(float(each), 3) for each in curve.interval(7)]
    [0.533, 0.068, 0.863]
    """
    data = as_lifetimes(data)
    if data.background is not None:
        raise ValueError(
            "The data have a background hazard, and their own curve would count deaths from every "
            "cause. For that curve, leave the background out; for net survival, fit a law."
        )
    found = maximise(Samples.of([data]))
    if not found.converged[0] or _is_broken(found):
        warnings.warn(
            "Truncation leaves too few units in view at some ages to join the curve up, so it "
            "ignores some failures or has not settled. Leave out the thinly watched ages, by a "
            "later entry or an earlier cutoff, or fit a law.",
            UserWarning,
            stacklevel=2,
        )
    used = counted(data)
    seen = np.concatenate([data.lower[used], np.minimum(data.upper, data.cutoff)[used]])
    start, stop = float(data.entry[used].min()), float(data.cutoff[used].max())
    left, right, survival = found.left[0], found.right[0], found.survival[0]
    cells = np.flatnonzero(np.isfinite(right) & (-np.diff(survival) > _EMPTY * survival[:-1]))
    left, right = left[cells], right[cells]
    left = np.where(np.isinf(left), np.minimum(right, 0.0), left)
    variance = log_variance(found, cells + 1, data) if found.spans.product_limit else None
    end = float(seen[np.isfinite(seen)].max())
    curve = Empirical(left, right, survival[cells + 1], variance, start, end, stop, data)
    vars(curve)["_maximum"] = found
    return curve


def _is_broken(found: Maximum) -> bool:
    """Whether all the units in view fail in some cell before the last, or windows leave a gap."""
    spans = found.spans
    return bool(
        spans.certain[0, :-1].any() or (spans.capped.any() and has_island(spans, 0, found.rises[0]))
    )
