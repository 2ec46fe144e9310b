"""The search for independent problems: each by itself, unless a constraint ties them together."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lifedists._engine.constrained.measures import Measure
from lifedists._engine.constrained.penalty import Measured, maximise_subject_to
from lifedists._engine.coordinates.space import space_of
from lifedists._engine.job import Job
from lifedists._engine.objectives.likelihood import likelihood_of
from lifedists._engine.objectives.sums import Sum
from lifedists._engine.search.multistart import effort_for, finish
from lifedists._engine.solutions import Solutions
from lifedists._engine.verdicts.status import classify
from lifedists._numerics.arrays import Floats, Ints


def fit_jointly(job: Job) -> Solutions:
    """The best optimum of each sample."""
    problem, samples, method, start, search, through, solve = job
    if through is None:
        starts = [None] * len(problem.parts) if start is None else problem.split(start)
        each = zip(problem.parts, samples.parts, starts, strict=True)
        return Solutions.joined([solve(p, s, method, start=x, search=search) for p, s, x in each])
    assert start is not None
    loglik = likelihood_of(problem, samples)
    locally = partial(maximise_subject_to, through, problem, loglik, _descended, search=False)
    found = locally(start=start)
    if search and (others := _other_basins(job, found.values)):
        found = locally(start=np.stack([found.values, *others], axis=1))
    return found


def _descended(objective: Sum, start: Floats, search: Any) -> Solutions:
    """The lowest of the optima below each sample's starts."""
    k = start.shape[2]
    states = finish(objective, objective.space.coordinates(start, objective.frame))
    sample, place = np.nonzero(states[:, :, k] < np.inf)
    failures = np.ones(len(start))
    found = classify(objective, states[sample, place], sample, failures)
    found.objective = found.objective + objective.offset[sample]
    found = found.laid_out(states.shape[:2], sample, place)
    return found.best(found.objective)


def _other_basins(job: Job, values: Floats) -> list[Floats]:
    """The global optimum of each part that may have several, with the others left as they are."""
    through, found = job.through, []
    assert isinstance(through, Measured)
    columns = job.problem.split(np.arange(values.shape[1], dtype=float))
    for part, samples, own in zip(job.problem.parts, job.samples.parts, columns, strict=True):
        if effort_for(space_of(part.law)).descents > 1:
            block = own.astype(np.intp)
            alone = Measure(
                partial(_with_others, through.measure, values, block), np.arange(len(values))
            )
            found.append(values.copy())
            best = job.solve(
                part, samples, start=values[:, block], through=replace(through, measure=alone)
            )
            found[-1][:, block] = best.values
    return found


def _with_others(measure: Measure, others: Floats, block: Ints, own: Floats, rows: Ints) -> Floats:
    values = np.repeat(others[rows, None], own.shape[1], axis=1)
    values[..., block] = own
    return measure.function(values, measure.which[rows])
