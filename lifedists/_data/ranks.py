"""The order of failures among right-censored times."""

import numpy as np

from lifedists._data.samples import Samples
from lifedists._numerics.arrays import Floats, Mask

_MOST_REPEATS = 20_000_000


def rankable(samples: Samples) -> bool:
    """Whether the counts are small enough to give each failure its own rank."""
    repeats = (samples.counts - 1) * (samples.lower == samples.upper)
    return bool(repeats.sum(axis=1).max() <= _MOST_REPEATS)


def ranked_failures(samples: Samples) -> tuple[Floats, Floats, Mask]:
    """Each sample's failure times in order, Johnson's adjusted ranks, and which are not padding."""
    failed = samples.lower == samples.upper
    if failed.all() and (samples.counts == 1).all():
        ranks = np.broadcast_to(np.arange(1.0, failed.shape[1] + 1), failed.shape)
        return np.sort(samples.lower, axis=1), ranks, failed
    order = np.lexsort((~failed, samples.lower), axis=1)  # at a tie, failures come first
    times, counts, failed = (
        np.take_along_axis(column, order, 1) for column in (samples.lower, samples.counts, failed)
    )
    repeats = (counts * failed).astype(np.intp)
    lengths = repeats.sum(axis=1, keepdims=True)
    position = np.arange(max(lengths.max(), 1))
    real = position < lengths

    def by_failure(column: Floats) -> Floats:
        spread = np.repeat(column[:, :1], len(position), axis=1)
        spread[real] = np.repeat(column.ravel(), repeats.ravel())
        return spread

    units = samples.units[:, None]
    at_risk = np.maximum(units - position - by_failure(np.cumsum(counts - repeats, axis=1)), 1)
    return by_failure(times), adjusted_ranks(1 / at_risk, units), real


def adjusted_ranks(hazards: Floats, units: Floats) -> Floats:
    """Johnson's ranks, given 1 / m at each failure among m at risk, and 0 at any other time."""
    # Each failure takes the share 1 / (m + 1) of the remaining ranks, which is 1 / m of the rest.
    return np.asarray(-(units + 1) * np.expm1(-np.cumsum(np.log1p(hazards), axis=1)))
