"""Lifetimes from random levels of a law."""

import math
from typing import Any

import numpy as np

from lifedists._data.rounding import Grid
from lifedists._engine.laws import Laws
from lifedists._numerics.arrays import Floats


def widest_support(laws: Any) -> tuple[float, float]:
    """The ends of the support; the widest, if they differ between the laws."""
    start, end = laws.support()
    return float(np.min(start)), float(np.max(end))


def lifetimes_at(
    laws: Laws, log_odds: Floats, grid: Grid | None = None, entry: Any = None, cutoff: Any = np.inf
) -> Floats:
    """The times with these `log_odds`, rounded to any `grid`; inf for a unit that never fails."""
    # A draw can round onto an end of the support, or out of its unit's window.
    start, end = widest_support(laws)
    low: Any = np.nextafter(start, end) if start else np.finfo(float).tiny
    low = low if entry is None else np.maximum(low, np.nextafter(entry, np.inf))
    high, times = np.minimum(np.nextafter(end, start), cutoff), _quantiles(laws, log_odds)
    kept = np.clip(times, low, high) if grid is None else grid.nearest(times, low, high)
    if laws.model.has_cure:
        kept = np.where((times == np.inf) & (cutoff == np.inf), np.inf, kept)
    return np.asarray(kept)


def _quantiles(laws: Laws, log_odds: Floats) -> Floats:
    """`Laws.quantile`, worked out just once for the many units that are to outlive their watch."""
    endless = log_odds == np.inf
    if math.prod(laws.shape) > 1 or 4 * np.count_nonzero(endless) < np.size(endless):
        return laws.quantile(log_odds)
    found = laws.quantile(np.append(log_odds[~endless], np.inf)).ravel()
    times = np.full(log_odds.shape, found[-1])
    times[~endless] = found[:-1]
    return times
