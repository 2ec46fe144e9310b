"""First derivatives of any function of the free parameters, and the delta method."""

from collections.abc import Callable

import numpy as np

from lifedists._engine.problem import Problem
from lifedists._numerics.arrays import Floats
from lifedists._numerics.differences import gradient

_STEP = 1e-6


def slopes(function: Callable[[Floats], Floats], problem: Problem, values: Floats) -> Floats:
    """The derivatives at `values` (rows, k), as (rows, k, ...); one-sided on a closed edge."""
    low, high = np.reshape([(p.low, p.high) for p in problem.parameters], (-1, 2)).T
    reach = np.minimum(values - low, high - values)
    reach = np.where(
        np.isfinite(high - low) & [p.closed for p in problem.parameters], high - low, reach
    )
    if np.isinf(reach).any():
        typical = values[np.isfinite(values).all(axis=1).argmax()]
        reach = np.where(np.isinf(reach), problem.spreads(typical), reach)
    return gradient(function, values, _STEP * np.where(reach > 0, reach, 1.0), low, high)


def delta_errors(gradients: Floats, cov: Floats) -> Floats:
    """The standard errors (rows, m), from `slopes` (rows, k, m) and covariances (rows, k, k)."""
    # A parameter without a variance spoils only the quantities that depend on it.
    unknown = ((gradients != 0) & np.isnan(np.einsum("rii->ri", cov))[..., None]).any(axis=1)
    variances = (gradients * (np.nan_to_num(cov, posinf=np.inf) @ gradients)).sum(axis=1)
    return np.where(unknown, np.nan, np.sqrt(np.maximum(variances, 0)))
