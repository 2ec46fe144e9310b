"""Whether the likelihood stopped a maximisation, or only the search range or rounding did."""

import numpy as np

from lifedists._engine.coordinates.prentice import moved_off_lognormal, recast_of
from lifedists._engine.objectives.likelihood import LogLikelihood
from lifedists._engine.solutions import Solutions
from lifedists._engine.solve import solve
from lifedists._inference.intervals.estimands import Estimands, Parameters, axis_slopes
from lifedists._numerics.arrays import Floats, Mask

# A slope of the log-likelihood, on a log axis, that shows the search range to be in the way.
_PRESSURE = 0.02
# Factors on the parameters that move no sound log-likelihood by as much as rounding does.
_NUDGES, _ROUNDING = 1 + 3e-14 * np.arange(5.0)[:, None], 0.01


def is_unbounded(estimands: Estimands) -> bool:
    """Whether the fit is no maximum at all, but a point on the way up a spike."""
    if estimands.res.status != "diverged":
        return False
    climbed = solve(estimands.problem, estimands.samples, start=estimands.res._values, search=False)
    return bool(climbed.spike[0])


def stopped_by_range(estimands: Estimands, index: int, best: Solutions) -> bool:
    """Whether it was the search range that stopped one maximisation with quantity `index` held.

    The profile is then higher than `best` by an unknown amount.
    """
    if best.spike:
        return True
    # A redundant direction hides a run to a limit behind the status "unidentified".
    hidden = best.status == "unidentified" and near_range_end(estimands, best.values)
    if best.status != "diverged" and not hidden:
        return False
    if not isinstance(estimands, Parameters):
        # Next to the lognormal, a generalised gamma's parameters give out but its law does not.
        recast = recast_of(estimands.problem.parts[0].law.model, estimands.res.free)
        if recast and recast.both and moved_off_lognormal(best.values[None])[0]:
            return False
        # Far out on a ridge, axis_slopes in the user's parameters are mostly rounding.
        ridge, held = estimands.ridge, np.array([index])
        if ridge.pressure(estimands.measure(held), best.values[None])[0] < _PRESSURE:
            return False
    # A closed parameter's walking axis is scaled for the estimate, which may be far from here.
    walking, logarithmic = (Parameters(estimands.res, walk=walk).axes for walk in (True, False))
    axes = [
        (logarithmic if parameter.closed else walking)[i]
        for i, parameter in enumerate(estimands.problem.parameters)
    ]
    movable = [np.isfinite(axis.to(value)) for axis, value in zip(axes, best.values, strict=True)]
    loglik = LogLikelihood(estimands.problem, estimands.samples)
    climb = axis_slopes(loglik, best.values, axes)[movable]
    normal = axis_slopes(estimands.position, best.values, axes)[movable, index]
    along = climb - normal * (normal @ climb) / (normal @ normal or 1.0)
    return not np.linalg.norm(along) < _PRESSURE


def near_range_end(estimands: Estimands, values: Floats, *, gaps: bool = True) -> bool:
    """Whether a parameter is near an end of the search range; `gaps` counts the support's too."""
    loglik = estimands.ridge.loglik
    space, place = loglik.space, loglik.space.coordinates(values[None, None], loglik.frame)
    near = (place < space.low + 1) | (place > space.high - 1)
    closed = np.array([chart.closed_low for chart in space.charts])
    return bool((near if gaps else near & ~space.is_gap & ~closed).any())


def is_rounding(estimands: Estimands, best: Solutions) -> Mask:
    """Where the likelihood of a black box is only rounding, as at a huge shape it can be."""
    suspect = ~np.isin(best.status, ("failed", "boundary")) & ~best.spike
    if all(part.model.native for part in estimands.problem.parts) or not suspect.any():
        return np.zeros(len(suspect), dtype=bool)
    values, k = best.values[suspect], best.values.shape[1]
    drops = estimands.drops((values[:, None] * _NUDGES).reshape(-1, k)).reshape(len(values), -1)
    scatter = np.ptp(drops, axis=1)
    suspect[suspect] = (scatter > _ROUNDING) & (scatter < np.inf)
    return np.asarray(suspect)
