"""From starts to judged optima, for any objective."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from lifedists._engine.black_box.review import finish_briefly, review
from lifedists._engine.black_box.stencils import Differenced
from lifedists._engine.coordinates.space import Space
from lifedists._engine.objectives.methods import is_failure, is_merely_censored
from lifedists._engine.objectives.sums import Objective, Sum
from lifedists._engine.problem import Problem
from lifedists._engine.search.multistart import FROM_CENTRE, Effort, explore, finish
from lifedists._engine.search.profiles import beside_spikes
from lifedists._engine.solutions import Solutions
from lifedists._engine.verdicts.messages import beyond_floats
from lifedists._engine.verdicts.spikes import spiked
from lifedists._engine.verdicts.status import CLOSED_GAP, Doubts, judge
from lifedists._numerics.arrays import Floats, Ints, Mask, every, some


def _candidates(
    objective: Objective,
    likelihood: Sum,
    start: Floats | None,
    search: bool | Effort,
) -> tuple[Solutions, Floats]:
    """The local optima of each sample, with leading shape ``(samples, m)``, and their coordinates.

    The search takes its landmarks from `likelihood`. `start` holds the user's values, of shape
    ``(samples, m, k)``.
    """
    space, frame = objective.space, objective.frame
    pools = []
    if not space.model.native and space.law.moving_end:
        objective = Differenced(objective)
    if search:
        pools.append(explore(objective, likelihood, None if search is True else search))
    if start is not None:
        pools.append(space.coordinates(start, frame))
    failures, points = _failures(likelihood), pools[0] if len(pools) == 1 else np.hstack(pools)
    found, coordinates = _judged(objective, points, failures)
    if search and len(space.names) > 1 and some(found.spike):
        _look_beside_spikes(objective, found, coordinates, failures)
    return found, coordinates


def _failures(likelihood: Sum) -> Any:
    each = [np.add.reduce(term.weights, 1) for term in likelihood.terms if is_failure(term)]
    return sum(each[1:], each[0]) if each else 0


def _judged(objective: Objective, points: Floats, failures: Any) -> tuple[Solutions, Floats]:
    """The optima below `points`, and their coordinates."""
    k, native = points.shape[2], objective.space.model.native
    states = finish(objective, points) if native else finish_briefly(objective, points)
    sample, place = (states[:, :, k] < np.inf).nonzero()
    usable, doubts = states[sample, place], None
    if not native and len(sample):
        usable, doubts = review(objective, usable, sample)
        states[sample, place], kept = usable, usable[:, k] < np.inf
        usable, sample, place = usable[kept], sample[kept], place[kept]
        doubts = Doubts._make(each[kept] for each in doubts)
    verdicts = judge(objective, usable, sample, failures, doubts)
    return verdicts.laid_out(states.shape[:2], sample, place), states[:, :, :k]


def _look_beside_spikes(
    objective: Objective, found: Solutions, coordinates: Floats, failures: Any
) -> None:
    """Where a sample has a spike and no interior optimum, put any that is nearby in its place."""
    sample = np.flatnonzero(found.spike.any(axis=1) & (found.status != "converged").all(axis=1))
    place = found.spike.argmax(axis=1)
    spikes = coordinates[sample, place[sample]]
    points = np.full((len(coordinates), 1, coordinates.shape[2]), np.nan)
    closed = objective.space.is_gap & (spikes < CLOSED_GAP)
    points[sample, 0] = beside_spikes(objective, spikes, sample, closed)
    if not np.isnan(points).all():
        near, there = _judged(objective, points, failures)
        rows = np.flatnonzero(near.status == "converged")
        found[rows, place[rows]], coordinates[rows, place[rows]] = near[rows, 0], there[rows, 0]


def best_optima(
    objective: Sum,
    likelihood: Sum,
    start: Floats | None,
    search: bool | Effort,
    *,
    spikes: bool,
    candidates: Callable[..., tuple[Solutions, Floats]] = _candidates,
    cliffs: Callable[[Floats], Mask] | None = None,
) -> Solutions:
    """The best optimum of each sample. `spikes` says whether the objective rewards density.

    `candidates` finds the local optima, and `cliffs` marks further spikes, given their coordinates.
    """

    def attempt(target: Objective) -> Solutions:
        found, coordinates = candidates(target, likelihood, start, search)
        if spikes and objective.space.may_spike:
            sample, place = np.nonzero(_may_be_spike(found, objective.space))
            found.spike[sample, place] |= spiked(likelihood, coordinates[sample, place], sample)
            found.mark_spikes(found.spike & (found.status == "converged"))
        if cliffs:
            found.mark_spikes(cliffs(coordinates) & (found.status != "failed"))
        # Of points that fit equally well, take the tamest.
        score = found.objective
        if coordinates.shape[1] > 1:
            score = score + 1e-8 * np.abs(coordinates).sum(axis=2)
        found.objective = (found.objective.T / objective.weight + objective.offset).T
        return found.best(score)

    found = attempt(objective)
    assert found.optima
    if every(held := _held(objective.space, found.optima.values)) or every(
        held | (found.optima.status == "failed")[..., None]
    ):
        return found
    lost = ~_representable(objective.space, found.values) & (found.status != "failed")
    if lost.any():
        beyond = ~_held(objective.space, found.values[0])
        # An optimum that no float can hold is a failure; a run to a limit just stops sooner.
        runaway = lost & (found.status != "converged") & (found.status != "boundary")
        found[lost] = Solutions.failed((int(lost.sum()),), found.values.shape[1])
        if runaway.any():
            found[runaway] = found.optima[runaway, 0] = attempt(_WithinFloats(objective))[runaway]
        if lost[0] and objective.space.model.carries_scale:
            found.better_unit = float(f"{objective.frame.unit[0, 0]:.6g}")
            if found.status[0] == "failed":
                names = np.array(objective.space.names)[beyond].tolist()
                found.note = beyond_floats(names, found.better_unit)
    found.optima.status[~_representable(objective.space, found.optima.values)] = "failed"
    return found


def without_needless_search(
    problem: Problem, objective: Sum, search: bool | Effort, run: Callable[[Any], Solutions]
) -> Solutions:
    """``run(search)``, or a single descent wherever that must have found the only maximum."""
    concave = search is True and problem.is_log_concave and is_merely_censored(objective)
    if not (concave and problem.model.native and not objective.space.may_spike):
        return run(search)
    found = run(FROM_CENTRE)
    if some(doubtful := found.status != "converged"):
        searched = run(search)
        searched[~doubtful] = found[~doubtful]
        if searched.optima is not None:
            searched.optima[~doubtful] = found[~doubtful, None]
        if not doubtful[0]:
            searched.note, searched.better_unit = "", 0.0
        return searched
    return found


def _may_be_spike(found: Solutions, space: Space) -> Mask:
    suspect = (found.status == "diverged") & space.law.quick_quantiles
    if not space.model.native:
        # A pole of the density that has landed on an observation looks like a kink.
        suspect |= (found.status == "converged") & np.isnan(found.se).all(axis=2)
    return np.asarray(suspect)


def _held(space: Space, values: Floats) -> Mask:
    """Which parameters have neither overflowed nor underflowed in the user's unit."""
    return (values >= _least_values(space.law, len(space.names))) & (values < np.inf)


@lru_cache(maxsize=256)
def _least_values(law: Space, count: int) -> Floats:
    least = np.full(count, np.finfo(float).min)
    least[np.flatnonzero([p.low == 0 and not p.closed for p in law.parameters])] = 1e-305
    return least


def _representable(space: Space, values: Floats) -> Mask:
    return np.asarray(_held(space, values).all(axis=-1))


class _WithinFloats:
    """An objective made infinite wherever the user's parameters would not fit in a float."""

    def __init__(self, inner: Objective) -> None:
        self.inner, self.space, self.frame, self.size = inner, inner.space, inner.frame, inner.size

    def summary(self, size: int) -> "_WithinFloats":
        return _WithinFloats(self.inner.summary(size))

    def __call__(self, coordinates: Floats, sample: Ints, order: int) -> Floats:
        values, _ = self.space.values(coordinates, self.frame, sample)
        usable = _representable(self.space, values)[:, None]
        return np.where(usable, self.inner(coordinates, sample, order), np.inf)
