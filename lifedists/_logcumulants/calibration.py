"""The null distribution of T², by a parametric bootstrap that allows for a fitted shape.

T²'s critical value varies with the model's shape, and a large T² tends to come with a fitted shape
whose critical value is large too. A plain bootstrap then rejects as few as 2% at a nominal 5%.
So each T² is first divided by a scale that depends on its own fit. A second round of resamples,
from a few *anchors* among the refits, sets the scales so that all anchors share one critical value.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from lifedists._data.samples import Samples
from lifedists._display.progress import progress_bar
from lifedists._engine.solve import solve
from lifedists._inference.null import Null
from lifedists._inference.resampling import map_resamples
from lifedists._logcumulants.statistic import t_squared
from lifedists._numerics.arrays import Floats, Ints

_MOST_ANCHORS, _FEWEST_DRAWS = 12, 40
_SECOND_ROUND = 2.5  # its resamples, for each of the first round
_CANDIDATES = 200  # refits among which the anchors are chosen
_TAIL = (0.93, 0.95, 0.97)  # averaged, these quantiles are steadier than the middle one
_SWEEPS = 24


class _Refits(NamedTuple):
    """The resamples on which T² is defined, as it had to be on the data."""

    statistic: Floats
    values: Floats
    shape: Floats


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
    scales = _log_scales(second, anchors)
    return np.sort(first.statistic * np.exp(scales[0] - scales[_nearest(first.shape, anchors)]))


def _refit(null: Null, covariance: str, count: int, rng: np.random.Generator, bar: Any) -> _Refits:
    def score(samples: Samples) -> _Refits:
        values = np.tile(null.values, (len(samples), 1))
        if null.method is not None:
            found = solve(null.problem, samples, null.method, start=null.values)
            usable = (found.status == "converged") | (covariance != "mle")
            values = np.where(usable[:, None], found.values, np.nan)
        tested = t_squared(null.problem, samples, values, covariance)
        defined = ~np.isnan(tested.statistic)
        return _Refits(tested.statistic[defined], values[defined], tested.shape[defined])

    blocks = map_resamples(score, null.problem, null.values, null.data, count, rng, bar)
    return _Refits(*map(np.concatenate, zip(*blocks, strict=True)))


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


def _log_scales(rounds: list[_Refits], anchors: Floats) -> Floats:
    """Sweep towards scales at which the rescaled T² from every anchor has the critical value 1."""
    scales = np.zeros(len(anchors))
    # A log-cumulant fit can make T² exactly 0.
    logs = [np.log(np.maximum(refits.statistic, 1e-12)) for refits in rounds]
    owners = [_nearest(refits.shape, anchors) for refits in rounds]
    for _ in range(_SWEEPS):
        scales += [
            np.quantile(log - scales[owner], _TAIL).mean() if len(log) else 0.0
            for log, owner in zip(logs, owners, strict=True)
        ]
    return scales
