"""The T² statistic for batches of samples, and the hypothesis that it tests."""

from typing import Any, NamedTuple

import numpy as np

from lifedists._data.samples import Samples
from lifedists._engine.matching.cumulants import model_log_cumulants, sample_log_moments
from lifedists._engine.problem import Problem
from lifedists._inference.testing.null import Null, null_of
from lifedists._logcumulants.region import require_positive_support
from lifedists._numerics.arrays import Floats, require

_SINGULAR = 1e-9  # 1 − ρ² of κ₂ and κ₃ below this is rounding error
_STEP = 1e-5  # in standard errors


class TSquared(NamedTuple):
    """T² of each sample, NaN where it is undefined, and what it says of the sample's model."""

    statistic: Floats
    point: Floats  # (κ₂, κ₃)
    covariance: Floats  # K/n
    shape: Floats  # κ₃ to κ₆, standardised and on a scale that tames them


def checked_null(res_or_d: Any, data: Any, covariance: str) -> Null:
    """Read and check the arguments of `log_cumulant_test`."""
    if covariance not in ("cumulants", "mle"):
        raise ValueError(f'covariance is {covariance!r}; use "cumulants" or "mle".')
    null = null_of(res_or_d, data, "log_cumulant_test")
    if null.problem.has_covariates:
        raise ValueError("A regression has a law for each row, and so no log-cumulants; use gof.")
    if null.problem.laws(null.values).has_cure:
        raise ValueError(
            f"Some units of {null.name} never fail, so it has no log-cumulants; use gof."
        )
    if covariance == "mle" and (null.method != "mle" or res_or_d.status != "converged"):
        given = "a distribution with known parameters"
        if null.method is not None:
            given = f"a fit by {null.method} with status {res_or_d.status!r}"
        raise ValueError(
            f'covariance="mle" needs a converged maximum-likelihood fit, but this is {given}. '
            'Use covariance="cumulants".'
        )
    law = null.problem.laws(null.values)
    require_positive_support(law.model, law.shapes, law.loc, law.scale)
    time, absent = null.data.lower, null.data.counts == 0
    remedy = "log-cumulants cannot take {} data. Use gof."
    require((time == null.data.upper) | absent, time, "data", remedy.format("censored"))
    require((null.data.entry <= 0) | absent, null.data.entry, "entry", remedy.format("truncated"))
    cutoff = null.data.cutoff
    require((cutoff == np.inf) | absent, cutoff, "cutoff", remedy.format("truncated"))
    require((time > 0) | absent, time, "data", "log-cumulants need positive values.")
    if np.ptp(time[~absent]) == 0:
        raise ValueError("The data hold only one distinct value, so they have no k2 or k3 to test.")
    return null


def sample_point(samples: Samples) -> Floats:
    """(κ₂, κ₃) of each sample."""
    with np.errstate(all="ignore"):
        return np.column_stack(sample_log_moments(samples)[1])


def t_squared(problem: Problem, samples: Samples, values: Floats, cov: Floats | None) -> TSquared:
    """T² of each sample against its row of `values`; given their `cov`, the likelihood variant."""
    kappa = np.broadcast_to(_log_cumulants(problem, values, 6), (len(samples), 6))
    with np.errstate(all="ignore"):
        if cov is not None:
            matrix = _propagated_covariance(problem, values, cov)
        else:
            matrix = _cumulant_covariance(kappa) / samples.units[:, None, None]
        spread = np.sqrt(np.diagonal(matrix, axis1=1, axis2=2))
        second, third = ((sample_point(samples) - kappa[:, 1:3]) / spread).T
        correlation = matrix[:, 0, 1] / spread.prod(axis=1)
        unexplained = 1 - correlation**2
        statistic = second**2 + (third - correlation * second) ** 2 / unexplained
        # Where the parameters cannot move a cumulant, its spread is rounding error.
        moves = spread * np.sqrt(samples.units[:, None]) > 1e-6 * kappa[:, 1:2] ** [1, 1.5]
        shape = np.arcsinh(kappa[:, 2:] / kappa[:, 1:2] ** (np.arange(3, 7) / 2))
    defined = (unexplained > _SINGULAR) & moves.all(axis=1) & np.isfinite(shape).all(axis=1)
    return TSquared(np.where(defined, statistic, np.nan), kappa[:, 1:3], matrix, shape)


def _log_cumulants(problem: Problem, values: Floats, order: int) -> Floats:
    laws = problem.laws(values)
    return model_log_cumulants(laws.model, laws.shapes, laws.loc, laws.scale, order)


def _cumulant_covariance(kappa: Floats) -> Floats:
    _, k2, k3, k4, k5, k6 = kappa.T
    cross = k5 + 6 * k2 * k3
    matrix = [[k4 + 2 * k2**2, cross], [cross, k6 + 9 * k2 * k4 + 9 * k3**2 + 6 * k2**3]]
    return np.moveaxis(np.array(matrix), -1, 0)


def _propagated_covariance(problem: Problem, values: Floats, cov: Floats) -> Floats:
    """ZᵀH⁻¹Z, with Z the derivatives of (κ₂, κ₃) and H⁻¹ the covariance of the estimates."""
    steps = _STEP * np.sqrt(np.diagonal(cov, axis1=1, axis2=2))
    shifts = steps[:, None] * np.eye(values.shape[1])
    above, below = _log_cumulants(problem, values[:, None] + np.array([shifts, -shifts]), 3)
    slopes = (above - below)[..., 1:] / (2 * steps[..., None])
    return np.asarray(slopes.swapaxes(1, 2) @ cov @ slopes)
