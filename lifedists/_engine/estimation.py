"""From starts to judged optima, for any objective."""

import numpy as np

from lifedists._engine.objective import Objective, Sum
from lifedists._engine.search import Effort, explore, finish
from lifedists._engine.solutions import Solutions
from lifedists._engine.verdict import judge
from lifedists._numerics.arrays import Floats


def candidates(
    objective: Objective,
    likelihood: Sum,
    start: Floats | None,
    search: bool | Effort,
    *,
    race: bool = True,
) -> tuple[Solutions, Floats]:
    """The local optima of each sample, with leading shape ``(samples, m)``, and their coordinates.

    The search takes its landmarks from `likelihood`. `start` holds the user's values, of shape
    ``(samples, m, k)``. Without `race`, every finalist is followed to its end.
    """
    space, frame = objective.space, objective.frame
    k, pools = len(space.names), []
    if search:
        pools.append(explore(objective, likelihood, None if search is True else search))
    if start is not None:
        owner = np.repeat(np.arange(len(start)), start.shape[1])
        pools.append(space.coordinates(start.reshape(-1, k), frame, owner).reshape(start.shape))
    states = finish(objective, np.concatenate(pools, axis=1), race=race)
    sample, place = np.nonzero(states[:, :, k] < np.inf)
    failures = sum(t.weights.sum(axis=1) for t in likelihood.terms if not _is_survival(t.formula))
    found = Solutions.failed(states.shape[:2], k)
    found[sample, place] = judge(
        objective, states[sample, place], sample, failures + np.zeros(len(states))
    )
    return found, states[:, :, :k]


def _is_survival(formula: object) -> bool:
    return getattr(formula, "kind", None) == "right"
