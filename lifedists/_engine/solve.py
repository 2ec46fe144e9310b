"""The engine's one entrance: fit a problem to a batch of samples."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from lifedists._data.samples import Samples
from lifedists._engine.constrained.penalty import Constraint
from lifedists._engine.finishers import finishers_of
from lifedists._engine.job import Job
from lifedists._engine.joint.problem import CompetingModes, JointProblem
from lifedists._engine.joint.search import fit_jointly
from lifedists._engine.matching.roots import match
from lifedists._engine.objectives.methods import SUMS
from lifedists._engine.plain import fit_plain
from lifedists._engine.populations.order import in_order
from lifedists._engine.problem import Problem
from lifedists._engine.rank_regression import RANK_REGRESSIONS, regress_ranks
from lifedists._engine.regression.problem import RegressionProblem
from lifedists._engine.regression.search import fit_regression
from lifedists._engine.search.multistart import Effort
from lifedists._engine.solutions import Solutions

METHODS = (*SUMS, "moments", "logcumulants", *RANK_REGRESSIONS)
_BATCH_POINTS = 400_000  # samples times their size, solved at a time


def solve(
    problem: Problem,
    samples: Samples,
    method: str = "mle",
    *,
    start: Any = None,
    search: bool | Effort = True,
    held: Mapping[str, Any] | None = None,
    through: Constraint | None = None,
) -> Solutions:
    """Fit each sample. One that cannot be fitted has the status "failed".

    `start` gives further starts, of shape ``(k,)``, ``(samples, k)`` or ``(samples, m, k)``.
    Without `search` they are the only ones. `held` fixes free parameters at a value for each
    sample. `through` is a constraint that each sample's law must meet.
    """
    count, k = len(samples), len(problem.names)
    if start is not None:
        start = np.asarray(start, dtype=float)
        start = start if start.ndim == 3 else start[..., None, :]
        start = np.broadcast_to(start, (count, *start.shape[-2:]))
    pins = {name: np.broadcast_to(values, count) for name, values in (held or {}).items()}
    with np.errstate(all="ignore"):
        usable = samples.fittable.nonzero()[0]
        height = max(_BATCH_POINTS // max(samples.width, 200), 1)
        if 0 < len(usable) == count <= height and not pins:
            return _run(Job(problem, samples, method, start, search, through, solve))
        result = Solutions.failed((count,), k)
        loose = [i for i, name in enumerate(problem.names) if name not in pins]
        for top in range(0, len(usable), height):
            rows = usable[top : top + height]
            fixed = problem.fixed | {name: values[rows] for name, values in pins.items()}
            job = Job(
                problem.holding(fixed),
                samples if len(rows) == count else samples.take(rows),
                method,
                None if start is None else start[rows][:, :, loose],
                search,
                None if through is None else through[rows],
                solve,
            )
            found = _run(job)
            result[rows] = _widened(found, problem, loose, fixed) if pins else found
            if found.optima is not None and not pins:
                shape = (count, found.optima.status.shape[1])
                result.optima = result.optima or Solutions.failed(shape, k)
                result.optima[rows] = found.optima
    return result


def _widened(
    found: Solutions, problem: Problem, loose: list[int], fixed: dict[str, Any]
) -> Solutions:
    """Put the held parameters back among the estimates."""
    wide = Solutions.failed(found.status.shape, len(problem.names))
    wide.objective, wide.status, wide.spike = found.objective, found.status, found.spike
    wide.blame[:, loose] = found.blame
    for column, name in enumerate(problem.names):
        wide.values[:, column] = (
            found.values[:, loose.index(column)] if column in loose else fixed[name]
        )
    return wide


def _run(job: Job) -> Solutions:
    plain = type(job.problem) is Problem
    return (_PLAIN_METHODS[job.method] if plain else _RECIPES[type(job.problem)])(job)


def _finished(search: Callable[[Job], Solutions], job: Job) -> Solutions:
    """The `search`, and then whatever the law's own peculiarities call for."""
    found = search(job)
    for finish in finishers_of(job.problem) if job.through is None else ():
        finish(job, found)
    if job.method != "mle":
        found.se[:], found.cov[:] = np.nan, np.nan
    return found


def _matched(job: Job) -> Solutions:
    found = match(job.problem, job.samples, job.method, job.start, bool(job.search))
    if job.problem.model.has_components:
        found.values = in_order(job.problem, found.values)[0]
    return found


# How each kind of problem is solved. A plain one has a choice of estimators.
_RECIPES: dict[type[Problem], Callable[[Job], Solutions]] = {
    RegressionProblem: partial(_finished, fit_regression),
    JointProblem: fit_jointly,
    CompetingModes: fit_jointly,
}
_PLAIN_METHODS: dict[str, Callable[[Job], Solutions]] = {
    **dict.fromkeys(SUMS, partial(_finished, fit_plain)),
    **dict.fromkeys(("moments", "logcumulants"), _matched),
    **dict.fromkeys(
        RANK_REGRESSIONS, lambda job: regress_ranks(job.problem, job.samples, job.method)
    ),
}
