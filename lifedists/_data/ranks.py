"""The order of failures among right-censored times."""

import numpy as np

from lifedists._data.samples import Samples
from lifedists._numerics.arrays import Floats, Mask


def ranked_failures(samples: Samples) -> tuple[Floats, Floats, Mask]:
    """Every unit's time in order, Johnson's adjusted ranks, and which of the units failed."""
    counts, units = samples.counts.astype(np.intp), samples.units[:, None]
    real = np.arange(int(units.max())) < units
    times, failed = np.full(real.shape, np.inf), np.zeros(real.shape, dtype=bool)
    times[real] = np.repeat(samples.lower.ravel(), counts.ravel())
    failed[real] = np.repeat((samples.lower == samples.upper).ravel(), counts.ravel())
    position = np.broadcast_to(np.arange(1.0, real.shape[1] + 1), real.shape)
    if failed.all():
        return np.sort(times, axis=1), position, failed
    order = np.lexsort((~failed, times), axis=1)  # at a tie, failures come first
    times, failed = np.take_along_axis(times, order, 1), np.take_along_axis(failed, order, 1)
    # Each failure leaves the share m / (m + 1) of the remaining ranks, where m are at risk.
    at_risk = np.maximum(units + 1 - position, 1)
    remaining = np.cumprod(np.where(failed, at_risk / (at_risk + 1), 1.0), axis=1)
    return np.where(real, times, times[:, :1]), (units + 1) * (1 - remaining), failed
