"""The null distribution of T², by a parametric bootstrap that allows for a fitted shape.

A large T² tends to come with a fitted shape whose critical value is large too, so a plain bootstrap
rejects as few as 2% at a nominal 5%. Each T² is therefore divided by the critical value among fits
of its own shape. A second round of resamples, from a few *anchors* among the refits, gives these.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy.spatial.distance import cdist

from lifedists._data.samples import Samples
from lifedists._display.progress import progress_bar
from lifedists._engine.solve import solve
from lifedists._inference.resampling import Resampler
from lifedists._inference.testing.null import Null
from lifedists._logcumulants.statistic import t_squared
from lifedists._numerics.arrays import Floats, Ints

_MOST_ANCHORS, _FEWEST_DRAWS = 12, 40
_SECOND_ROUND = 2.5  # its resamples, for each of the first round
_CANDIDATES = 200  # refits among which the anchors are chosen
_TAIL = (0.93, 0.95, 0.97)  # averaged, these quantiles are steadier than the middle one
_FEWEST_ALIKE = 10  # resamples of one shape that can give a critical value


class _Refits(NamedTuple):
    """The resamples on which T² is defined, as it had to be on the data."""

    statistic: Floats
    values: Floats
    shape: Floats

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def null_distribution(
    null: Null,
    covariance: str,
    shape: Floats,
    n_boot: int,
    rng: np.random.Generator,
    progress: bool | None,
) -> Floats:
    """Sorted resampled values of T², rescaled to the `shape` of the model that is tested."""
    budget = int(_SECOND_ROUND * n_boot)
    count = min(budget // _FEWEST_DRAWS, _MOST_ANCHORS)
    with progress_bar(n_boot, "log-cumulant test", progress) as bar:
        first = _refit(null, covariance, n_boot, rng, bar)
        # Where no refit changes the shape of log X, there is nothing to correct.
        if count < 2 or np.allclose(first.shape, shape, rtol=0, atol=1e-6):
            return np.sort(first.statistic)
        chosen = _anchors(first.shape[:_CANDIDATES], shape, count - 1)
        sources = [null, *(null._replace(values=values) for values in first.values[chosen])]
        bar.total += budget // count * len(sources)
        second = [_refit(source, covariance, budget // count, rng, bar) for source in sources]
    anchors = np.vstack([shape, first.shape[chosen]])
    scales = _critical_values(_Refits.joined(second), anchors)
    return np.sort(first.statistic * (scales[0] / scales[_nearest(first.shape, anchors)]))


def _refit(null: Null, covariance: str, count: int, rng: np.random.Generator, bar: Any) -> _Refits:
    def score(samples: Samples) -> _Refits:
        values, cov = np.tile(null.values, (len(samples), 1)), None
        if null.method is not None:
            found = solve(null.problem, samples, null.method, start=null.values)
            # Unless a refit converged, its covariance holds NaN, and so does that variant of T².
            values, cov = found.values, found.cov if covariance == "mle" else None
        tested = t_squared(null.problem, samples, values, cov)
        defined = ~np.isnan(tested.statistic)
        return _Refits(tested.statistic[defined], values[defined], tested.shape[defined])

    return _Refits.joined(
        Resampler(null.problem, [null.data]).map(score, null.values, count, rng, bar)
    )


def _anchors(shapes: Floats, own: Floats, count: int) -> list[int]:
    """Choose shapes one by one, each to bring all the shapes closest to a chosen one or `own`."""
    between, gaps = cdist(shapes, shapes), cdist([own], shapes)[0]
    chosen: list[int] = []
    while len(chosen) < count and gaps.any():
        chosen.append(int(np.minimum(gaps, between).sum(axis=1).argmin()))
        gaps = np.minimum(gaps, between[chosen[-1]])
    return chosen


def _nearest(shapes: Floats, anchors: Floats) -> Ints:
    return np.asarray(cdist(shapes, anchors).argmin(axis=1))


def _critical_values(refits: _Refits, anchors: Floats) -> Floats:
    """The upper tail of T² among the refits nearest to each anchor, or among all if too few are."""
    if len(refits.statistic) < _FEWEST_ALIKE:
        return np.ones(len(anchors))
    owners = _nearest(refits.shape, anchors)
    groups = (refits.statistic[owners == anchor] for anchor in range(len(anchors)))
    tails = [np.quantile(g if len(g) >= _FEWEST_ALIKE else refits.statistic, _TAIL) for g in groups]
    # A log-cumulant fit can make T² zero but for rounding, which must not be magnified.
    return np.asarray(np.maximum(np.mean(tails, axis=1), 1e-6))
