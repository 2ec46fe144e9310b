"""Whether the likelihood stopped a maximisation, or only the end of the search range did."""

import numpy as np

from lifedists._engine.coordinates.frame import frame_of
from lifedists._engine.coordinates.space import space_of
from lifedists._engine.objectives.likelihood import LogLikelihood
from lifedists._engine.solutions import Solutions
from lifedists._engine.solve import solve
from lifedists._inference.intervals.quantities import Parameters, Quantities, slopes
from lifedists._numerics.arrays import Floats

# A slope of the log-likelihood, on a log axis, that shows the search range to be in the way.
_PRESSURE = 0.02


def is_unbounded(quantities: Quantities) -> bool:
    """Whether the fit is no maximum at all, but a point on the way up a spike."""
    if quantities.res.status != "diverged":
        return False
    climbed = solve(
        quantities.problem, quantities.samples, start=quantities.res._values, search=False
    )
    return bool(climbed.spike[0])


def hemmed_in(quantities: Quantities, index: int, best: Solutions) -> bool:
    """Whether it was the search range that stopped one maximisation with quantity `index` held.

    The profile is then higher than `best` by an unknown amount.
    """
    if best.spike:
        return True
    # A redundant direction hides a run to a limit behind the status "unidentified".
    hidden = best.status == "unidentified" and _at_wall(quantities, best.values)
    if best.status != "diverged" and not hidden:
        return False
    # A closed parameter's walking axis is scaled for the estimate, which may be far from here.
    walking, logarithmic = (Parameters(quantities.res, walk=walk).axes for walk in (True, False))
    axes = [
        (logarithmic if parameter.closed else walking)[i]
        for i, parameter in enumerate(quantities.problem.parameters)
    ]
    movable = [np.isfinite(axis.to(value)) for axis, value in zip(axes, best.values, strict=True)]
    loglik = LogLikelihood(quantities.problem, quantities.samples)
    climb = slopes(loglik, best.values, axes)[movable]
    normal = slopes(quantities.position, best.values, axes)[movable, index]
    along = climb - normal * (normal @ climb) / (normal @ normal or 1.0)
    return not np.linalg.norm(along) < _PRESSURE


def _at_wall(quantities: Quantities, values: Floats) -> bool:
    space, frame = space_of(quantities.problem), frame_of(quantities.problem, quantities.samples)
    place = space.coordinates(values[None, None], frame)
    return bool(((place < space.low + 1) | (place > space.high - 1)).any())
