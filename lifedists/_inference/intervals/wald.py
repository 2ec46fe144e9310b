"""Limits from the curvature at the estimate, and the signs that they are too narrow."""

import numpy as np

from lifedists._engine.constrained.ridge import Ridge
from lifedists._inference.checks import has_one_maximum
from lifedists._inference.intervals.mean import Mean, TailIndex
from lifedists._inference.intervals.quantities import Quantities, Survival, standard_errors
from lifedists._numerics.arrays import Floats

# Where the profile has fallen by less than this share of the cutoff, a Wald limit is far too near.
_SHORTFALL = 0.6


def by_wald(quantities: Quantities, cutoffs: Floats) -> tuple[Floats, str]:
    """The limits, (m, 2), at `cutoffs` standard errors below and above, and any caveat."""
    res, centre = quantities.res, quantities.position(quantities.res._values)
    errors = standard_errors(quantities)
    if isinstance(quantities, Survival):
        errors[np.isinf(centre)] = 0  # outside the support, survival is 0 or 1 for certain
    positions = centre[:, None] + errors[:, None] * cutoffs * [-1, 1]
    ends = quantities.back(np.arange(len(centre)), positions)
    ends = np.where(np.isinf(cutoffs), quantities.ranges(), ends)
    if np.isinf(centre[np.isnan(errors)]).any() and res.status == "converged":
        fault = "has an infinite estimate, whose Wald limits are NaN"
    elif np.isnan(ends).any():
        fault = f"({res.status}) lacks some standard errors, so Wald limits that need them are NaN"
    elif isinstance(quantities, Mean) and _may_be_infinite(quantities, cutoffs[1]):
        ends[:, 1] = np.inf
        fault = "may have too heavy a tail for a mean, so the upper Wald limit is inf"
    elif sign := _sign_of_trouble(quantities, positions, cutoffs):
        fault = f"{sign}, so Wald limits may be far too narrow"
    else:
        return ends, ""
    return ends, f"The fit of {res.name} {fault}. Use method='profile'."


def _may_be_infinite(mean: Mean, cutoff: float) -> bool:
    tail = TailIndex(mean.res)
    log_index = tail.position(mean.res._values)[0]
    return bool(np.isfinite(cutoff + log_index) and log_index <= cutoff * standard_errors(tail)[0])


def _sign_of_trouble(quantities: Quantities, positions: Floats, cutoffs: Floats) -> str:
    """How the likelihood differs from the parabola that Wald's limits presume, if it does."""
    res = quantities.res
    if has_one_maximum(res):
        return ""
    if res.status == "boundary":
        return "is on an edge of its range"
    root = np.abs(cutoffs).min()
    if len(quantities.maxima(root).drops) > 1:
        return "has a second maximum that is nearly as high"
    which, end = np.nonzero(np.isfinite(positions) & (cutoffs > 0.5))
    if not len(which):
        return ""
    ridge = Ridge(quantities.problem, quantities.copies(len(which)))
    start = np.tile(res._values, (len(which), 1))
    held = ridge.holding(quantities.measure(which), positions[which, end], start)
    flat = held.objective - res.objective < (_SHORTFALL * root) ** 2 / 2
    return "has a likelihood much flatter than its curvature suggests" if flat.any() else ""
