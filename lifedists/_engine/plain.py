"""The search for one law, by any objective that is a sum."""

from dataclasses import replace
from functools import partial

import numpy as np

from lifedists._engine.constrained.penalty import maximise_subject_to
from lifedists._engine.coordinates.frame import frame_of
from lifedists._engine.coordinates.space import Space, space_of
from lifedists._engine.estimation import best_optima, without_needless_search
from lifedists._engine.job import Job
from lifedists._engine.objectives.methods import SUMS, likelihood
from lifedists._engine.objectives.sums import Sum
from lifedists._engine.populations.remarks import remark
from lifedists._engine.populations.search import population_candidates
from lifedists._engine.search.multistart import Effort, effort_for
from lifedists._engine.search.starts import design
from lifedists._engine.solutions import Solutions
from lifedists._engine.verdicts.cliffs import cliffs_among
from lifedists._numerics.arrays import every

_SQUARES = ("ls", "wls", "cvm")  # finite even where the support misses some of the data

_SECOND_LOOK = 6  # starts


def fit_plain(job: Job) -> Solutions:
    """The best optimum of each sample."""
    problem, samples, method, start, search, through, _ = job
    space, frame = space_of(problem, confined=method not in _SQUARES), frame_of(problem, samples)
    loglik = likelihood(space, frame, samples)
    objective = loglik if method == "mle" else SUMS[method](space, frame, samples)
    if not problem.names:
        return _evaluated(objective, len(samples))
    optimise = partial(best_optima, likelihood=loglik, spikes=method in ("mle", "mps"))
    if problem.model.populations:
        optimise = partial(optimise, candidates=partial(population_candidates, problem))
    if through is not None:
        return maximise_subject_to(through, problem, loglik, optimise, start, search)
    unshifted = None
    if "loc" in problem.names and search and not problem.two_sided:
        unshifted = _without_loc(job)
        start = np.concatenate([unshifted.values[:, None], *([] if start is None else [start])], 1)
    unbounded = method == "mle" and space.unbounded and not problem.model.has_components
    cliffs = partial(cliffs_among, space, frame, samples) if unbounded else None
    run = partial(optimise, objective, start=start, cliffs=cliffs)
    found = without_needless_search(problem, objective, search, lambda each: run(search=each))
    if unbounded and search is True and found.spike.any() and not problem.is_profile:
        _look_behind_spikes(job, effort_for(space), found)
    if search is True and effort_for(space).descents == 1 and not problem.is_log_concave:
        _look_beyond_plateaus(job, space, found)
    if problem.model.has_components and len(samples) == 1:
        found.note = remark(problem, loglik, found)
    if unshifted is not None:
        _prefer_unshifted(found, unshifted)
    return found


def _look_behind_spikes(job: Job, effort: Effort, found: Solutions) -> None:
    """Spikes pass any screening, so where every candidate was one, finish every descent."""
    rows, longer = np.flatnonzero(found.spike), replace(effort, candidates=effort.descents)
    again = job.solve(job.problem, job.samples.take(rows), search=longer)
    sound = ~again.spike & (again.status != "failed")
    found[rows[sound]] = again[sound]
    if sound[0] and rows[0] == 0:
        found.note = again.note


def _look_beyond_plateaus(job: Job, space: Space, found: Solutions) -> None:
    """A lone descent can strand on the way to a limit, so check one that ends there from others."""
    if job.problem.model.populations or every(found.status == "converged"):
        return
    rows = np.flatnonzero(found.status != "converged")
    starts = design(space, _SECOND_LOOK, 1)[:, None]
    laid = np.broadcast_to(starts, (len(rows), *starts.shape))
    effort = Effort(_SECOND_LOOK, _SECOND_LOOK, 2, laid=laid)
    again = job.solve(job.problem, job.samples.take(rows), job.method, search=effort)
    better = (again.status == "converged") & ~(again.objective >= found.objective[rows])
    found[rows[better]] = again[better]
    if better[0] and rows[0] == 0:
        found.note = again.note
        if len(job.samples) == 1:
            found.optima = again.optima


def _evaluated(objective: Sum, count: int) -> Solutions:
    """With nothing free, the objective's value is all there is to find."""
    found = Solutions.failed((count,), 0)
    value = objective(found.values, np.arange(count), 0)[:, 0] / objective.weight + objective.offset
    found.objective = np.where(np.isnan(value), np.inf, value)
    found.status[np.isfinite(value)] = "converged"
    return found


def _without_loc(job: Job) -> Solutions:
    """The fit with loc at 0, as a candidate for the fit with loc free."""
    found = job.solve(job.problem, job.samples, job.method, held={"loc": 0.0})
    found.status[found.status != "failed"] = "diverged"
    found.blame[:], found.spike[:] = 0, False
    found.blame[:, job.problem.names.index("loc")] = -1
    return found


def _prefer_unshifted(found: Solutions, unshifted: Solutions) -> None:
    """Fall back on loc = 0 wherever nothing but a spike improves on it."""
    beaten = found.spike | ~(found.objective <= unshifted.objective + 1e-6)
    beaten &= unshifted.status != "failed"
    found[beaten] = unshifted[beaten]
    if beaten[0]:
        found.note = (
            "There is no interior optimum in loc: the fit keeps improving as loc nears the "
            "smallest time. This is the fit with loc = 0. Fix loc, or use method='mps'."
        )
