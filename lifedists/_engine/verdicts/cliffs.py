"""Fits whose survival curve falls off a cliff that only the first or last few failures hold up."""

import numpy as np

from lifedists._data.samples import Samples
from lifedists._engine.coordinates.frame import Frame
from lifedists._engine.coordinates.space import Space, trace_arguments
from lifedists._engine.problem import Problem
from lifedists._engine.verdicts.survival import Survival
from lifedists._numerics.arrays import Floats, Mask, is_all

FEWEST = 5  # failures on a cliff that make it a feature of the data
_CLIFF = 4.0  # a cliff's slope on Weibull paper, over the median slope at the failures
_LEAST_SLOPE = 10.0  # below which a hazard merely grows, however flat the rest is
_MARKED = 2.5  # how far a failure must stand out from the median one to have shaped a cliff
_BEYOND = 2.0  # how far past the last failure to look, in the log of the cumulative hazard
_LADDER = 0.8 ** np.arange(30)[::-1]
_LOOKED_AT = 40  # failures from each end of a sample


@np.errstate(all="ignore")
def on_cliff(problem: Problem, values: Floats, samples: Samples) -> Mask:
    """Which fits, of shape ``(samples, m, k)``, have a cliff with too few failures on it.

    A law that ends at a finite time has its late cliff by design, which is not marked.
    """
    times, weights = _failures(samples)
    at_failures = Survival.of(problem, values, times)
    last = Survival(*(each[..., -1:] for each in at_failures))
    # Up a ladder past the last failure, to the first rung at which the hazard has built up enough.
    rungs = times[..., -1:] + _LADDER * _BEYOND * last.cumulative / last.hazard
    past = Survival.of(problem, values, rungs)
    reached = (past.cumulative >= last.cumulative * np.exp(_BEYOND)) | (_LADDER == 1)
    beyond = (np.take_along_axis(each, reached.argmax(axis=2)[..., None], 2) for each in past)
    curve = Survival(*(np.concatenate(pair, 2) for pair in zip(at_failures, beyond, strict=True)))
    slopes, densities = curve.hazard * curve.stretch / curve.cumulative, curve.density
    low, high = problem.model.support(*problem.laws(values).shapes)
    positive = np.isfinite(low)
    # In a small sample the median failure could itself be on a cliff, so an earlier one stands in.
    total = weights.sum(axis=2, keepdims=True)
    middle = np.argmax(weights.cumsum(axis=2) >= np.minimum(total / 2, total - FEWEST + 1), axis=2)
    weights = np.concatenate([weights, 0 * weights[..., :1]], axis=2)
    late = np.arange(slopes.shape[2]) > middle[..., None]

    def usual(series: Floats) -> Floats:
        return np.take_along_axis(series, middle[..., None], axis=2)

    def cliff(side: Mask, mark: Floats) -> Mask:
        peak = np.fmax.reduce(np.where(side, slopes, 0.0), axis=2, keepdims=True)
        sheer = peak > np.maximum(_CLIFF * usual(slopes), _LEAST_SLOPE * positive)
        # A failure is on the cliff if its slope is nearer, in ratio, to the peak than to the usual.
        on_it = side & (slopes > np.sqrt(peak) * np.sqrt(usual(slopes)))
        shaped = ((side & (weights > 0)) & (mark > _MARKED * usual(mark))).any(axis=2)
        return np.asarray(sheer[..., 0] & shaped & ((weights * on_it).sum(axis=2) < FEWEST))

    # Any inverse law starts steeply, so an early cliff must also pile density on its failures.
    piled = np.minimum(densities / usual(densities), slopes / usual(slopes))
    return cliff(~late, piled) | cliff(late & np.isinf(high), slopes)


def cliffs_among(space: Space, frame: Frame, samples: Samples, coordinates: Floats) -> Mask:
    """`on_cliff` in the frame, where even the steepest cliff has parameters that a float holds."""
    count, m, k = coordinates.shape
    batch = frame.batch(coordinates.reshape(-1, k), np.arange(count).repeat(m))
    values = space.kernel(trace_arguments).by_row(batch).reshape(count, m, -1)
    lower, upper = frame.standardise(samples.lower), frame.standardise(samples.upper)
    everything = Problem(space.model, free=("loc", "scale"))
    return on_cliff(everything, values, Samples(lower, upper, counts=samples.counts))


def _failures(samples: Samples) -> tuple[Floats, Floats]:
    """Each sample's failure times in order, and their counts, of shape ``(samples, 1, n)``.

    An interval stands at its start. Of many failures, only those near an end are taken singly.
    """
    failed = samples.real & (samples.upper < np.inf)
    times = np.where(samples.lower > -np.inf, samples.lower, samples.upper)
    count, n = np.count_nonzero(failed, axis=1, keepdims=True), times.shape[1]
    times, singly = np.where(failed, times, -np.inf), is_all(samples.counts, 1.0)
    if singly:  # values are far quicker to sort than places
        times.sort(axis=1)
    else:
        order = times.argsort(axis=1)
        times, weights = (np.take_along_axis(a, order, 1) for a in (times, samples.counts * failed))
    inward = np.minimum(np.geomspace(1, count[:, 0], _LOOKED_AT, axis=1) - 1, (count - 1) // 2)
    inward = np.maximum(inward.astype(np.intp), np.minimum(np.arange(_LOOKED_AT), (count - 1) // 2))
    picks = np.hstack([n - count + inward, n - 1 - inward[:, ::-1]])
    # Each failure picked stands also for those passed over since the one before.
    totals = picks + 1 - n + count if singly else np.take_along_axis(weights.cumsum(1), picks, 1)
    return np.take_along_axis(times, picks, 1)[:, None], np.diff(totals, prepend=0.0)[:, None]
