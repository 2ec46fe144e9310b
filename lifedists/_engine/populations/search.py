"""The candidates for a fit of several populations: found, put in order and judged."""

import numpy as np

from lifedists._engine.black_box.review import review
from lifedists._engine.objectives.methods import is_failure
from lifedists._engine.objectives.sums import Objective, Sum
from lifedists._engine.populations.order import in_order
from lifedists._engine.populations.stages import Stages
from lifedists._engine.problem import Problem
from lifedists._engine.search.multistart import Effort, descend, finish
from lifedists._engine.search.newton import Schedule
from lifedists._engine.solutions import Solutions
from lifedists._engine.verdicts.status import judge
from lifedists._numerics.arrays import Floats, Mask

_NO_BETTER = 1e-6  # in the objective, beside what a weight of nearly 0 costs
_DECISIVE = 10.0  # a lead in log-likelihood that no chance cluster gives


def population_candidates(
    problem: Problem,
    objective: Objective,
    likelihood: Sum,
    start: Floats | None,
    search: bool | Effort,
) -> tuple[Solutions, Floats]:
    """Each sample's local optima, the improper ones marked as spikes, and their coordinates."""
    stages, k = Stages(problem, objective, likelihood), len(problem.names)
    nothing = np.empty((len(objective.frame.unit), 0, k))
    points, fewer = stages.explore() if search else (nothing, nothing)
    given = nothing if start is None else objective.space.coordinates(start, objective.frame)
    states = finish(objective, np.concatenate([given, points], axis=1))
    if fewer.size:
        states = np.concatenate([states, _states_at(objective, fewer)], axis=1)
    states, barred = _sorted(stages, states)
    counted, place = stages.census(states[..., :k]), np.arange(states.shape[1])
    reduced = place >= len(place) - fewer.shape[1]
    improper = (counted.improper() | barred) & ~reduced
    profiling = problem.is_profile or _is_penalised(objective, likelihood)
    if profiling or not search:
        # A profile must be able to follow a component down to a few failures.
        improper = np.where(place < given.shape[1], counted.unbounded(), improper)

    # A fixed weight may keep a component in play that was meant to be left out.
    heights = np.where(reduced & ~counted.absent.any(axis=2), np.inf, states[..., k])
    failures = np.sum([t.weights.sum(axis=1) for t in likelihood.terms if is_failure(t)], axis=0)
    lead = np.where(reduced, heights, np.inf).min(axis=1, keepdims=True) - heights
    kept = (heights < np.inf) & (reduced | (lead > _NO_BETTER + 1e-8 * failures[:, None]))
    if profiling:
        kept &= ~improper
    else:
        # Fewer populations are not enough where an improper fit is decisively better.
        decisive = kept & improper & ~counted.unbounded() & (lead > _DECISIVE)
        wanting = decisive.any(axis=1) & ~(kept & ~improper & ~reduced).any(axis=1)
        kept = np.where(wanting[:, None], decisive, kept)

    found = _judged(objective, states, kept, kept & ~improper & ~reduced, failures)
    found.mark_spikes(found.spike | kept & improper)
    found.status[kept & reduced], found.blame[kept & reduced] = "unidentified", 0
    found.se[:, reduced], found.cov[:, reduced] = np.nan, np.nan
    return found, states[..., :k]


def _is_penalised(objective: Objective, likelihood: Sum) -> bool:
    """Whether the objective is the likelihood with a penalty that holds a constraint."""
    terms = getattr(getattr(objective, "inner", objective), "terms", [None])
    return objective is not likelihood and terms[0] is likelihood.terms[0]


def _judged(
    objective: Objective, states: Floats, kept: Mask, proper: Mask, failures: Floats
) -> Solutions:
    """The verdict on each state that is `kept`. A black box's `proper` ones are checked first."""
    checked = proper & (not objective.space.model.native)
    sample, place = np.nonzero(kept & ~checked)
    found = Solutions.failed(kept.shape, len(objective.space.names))
    if len(sample):
        found[sample, place] = judge(objective, states[sample, place], sample, failures)
    if checked.any():
        sample, place = np.nonzero(checked)
        states[checked], doubts = review(objective, states[checked], sample)
        found[sample, place] = judge(objective, states[checked], sample, failures, doubts)
    return found


def _sorted(stages: Stages, states: Floats) -> tuple[Floats, Mask]:
    """The states with like components in order, and where a held value forbids that."""
    objective, k = stages.objective, len(stages.problem.names)
    values = stages.values(states[..., :k])
    ordered, barred = in_order(stages.problem, values)
    moved = (ordered != values).any(axis=2) & (states[..., k] < np.inf)
    if moved.any():
        points = objective.space.coordinates(ordered, objective.frame)
        fresh = _states_at(objective, np.where(moved[..., None], points, np.nan))
        states = np.where(fresh[..., k, None] < np.inf, fresh, states)
    return states, barred


def _states_at(objective: Objective, points: Floats) -> Floats:
    return descend(objective, points, Schedule(iterations=0, tolerance=0.0))[0]
