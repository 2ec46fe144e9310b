"""Limits from the curvature at the estimate, and the signs that they are too narrow."""

import numpy as np

from lifedists._data.sampling_design import is_independent
from lifedists._engine.constrained.ridge import Ridge
from lifedists._inference.checks import has_one_maximum
from lifedists._inference.intervals.estimands import Estimands
from lifedists._inference.intervals.of_laws import OfLaws
from lifedists._numerics.arrays import Floats
from lifedists._quantities.delta import normal_limits, wald_limits

# Where the profile has fallen by less than this share of the cutoff, a Wald limit is far too near.
_SHORTFALL = 0.6


def by_curvature(estimands: Estimands, cutoffs: Floats, on_axes: bool) -> tuple[Floats, str]:
    """The limits (m, 2), symmetric on each element's axis or as it is shown, and any caveat."""
    res = estimands.res
    find = wald_limits if on_axes else normal_limits
    ends = find(estimands.question, res._values[None], res.cov[None], cutoffs)[0]
    ranges = estimands.shown(estimands.ranges())
    ends = np.where(np.isinf(cutoffs), ranges, ends)
    remedy = "profile" if all(is_independent(part.data) for part in res._parts) else "bootstrap"
    if np.isinf(estimands.estimate[np.isnan(ends).any(axis=1)]).any() and res.status == "converged":
        fault = "has an infinite estimate, whose Wald limits are NaN"
    elif np.isnan(ends).any():
        fault = f"({res.status}) lacks some standard errors, so Wald limits that need them are NaN"
    elif isinstance(estimands, OfLaws) and _may_be_infinite(estimands, cutoffs[1]):
        ends[:, 1] = ranges[:, 1]
        ends[:, 0] = ranges[:, 0] if len(estimands.question.cases) > 1 else ends[:, 0]
        fault = "may have too heavy a tail for a mean, so the upper Wald limit is inf"
    elif remedy == "profile" and (sign := _sign_of_trouble(estimands, cutoffs)):
        fault = f"{sign}, so Wald limits may be far too narrow"
    else:
        return ends, ""
    return ends, f"The fit of {res.name} {fault}. Use method={remedy!r}."


def _may_be_infinite(estimands: OfLaws, cutoff: float) -> bool:
    tails = [(np.log(tail.estimate[0]), tail.errors[0]) for tail in estimands.power_tails]
    return any(np.isfinite(cutoff + index) and index <= cutoff * error for index, error in tails)


def _sign_of_trouble(estimands: Estimands, cutoffs: Floats) -> str:
    """How the likelihood differs from the parabola that Wald's limits presume, if it does."""
    res = estimands.res
    if has_one_maximum(res):
        return ""
    if res.status == "boundary":
        return "is on the boundary of its range"
    root = np.abs(cutoffs).min()
    if len(estimands.maxima(root).drops) > 1:
        return "has a second maximum that is nearly as high"
    positions = estimands.position(res._values)[:, None] + np.outer(
        estimands.errors, cutoffs * [-1, 1]
    )
    which, end = np.nonzero(
        np.isfinite(positions) & (cutoffs > 0.5) & (estimands.errors > 0)[:, None]
    )
    if not len(which):
        return ""
    ridge = Ridge(estimands.problem, estimands.copies(len(which)))
    start = np.tile(res._values, (len(which), 1))
    held = ridge.holding(estimands.measure(which), positions[which, end], start)
    flat = held.objective - res.objective < (_SHORTFALL * root) ** 2 / 2
    return "has a likelihood much flatter than its curvature suggests" if flat.any() else ""
