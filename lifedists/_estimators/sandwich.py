"""Standard errors that do not trust the likelihood, for weighted or clustered data."""

from collections.abc import Callable

import numpy as np

from lifedists._data.lifetimes import Lifetimes
from lifedists._data.samples import Samples
from lifedists._data.sampling_design import cluster_numbers, mean_weight
from lifedists._engine.laws import Laws
from lifedists._engine.problem import Problem
from lifedists._engine.slopes import slopes
from lifedists._numerics.arrays import Floats


def scores(
    laws: Callable[[Floats], Laws], problem: Problem, values: Floats, samples: Samples
) -> Floats:
    """The gradient (k, columns) of the log-likelihood of one unit of each column of one sample."""
    with np.errstate(all="ignore"):
        found = slopes(lambda at: laws(at).pointwise(samples), problem, values[None])
    return np.where(samples.real, found[0], 0.0)


def sandwich(problem: Problem, values: Floats, cov: Floats, data: Lifetimes) -> Floats:
    """The covariance, given the inverse curvature `cov` of the likelihood that was maximised."""
    known = ~np.isnan(cov.diagonal())
    weights = 1.0 if data.weights is None else data.weights / mean_weight(data)
    each = scores(problem.laws_of, problem, values, Samples.of([data]))[known] * weights
    if data.cluster is None:
        totals = each * np.sqrt(data.counts)
    else:
        members = cluster_numbers(data)
        totals = np.array([np.bincount(members, row * data.counts) for row in each], ndmin=2)
    found, inner = np.full(cov.shape, np.nan), np.ix_(known, known)
    # The scores sum to 0, so it takes more clusters than parameters to show their variance.
    if known.any() and totals.shape[1] > known.sum():
        influence = cov[inner] @ totals
        found[inner] = influence @ influence.T
    return found
