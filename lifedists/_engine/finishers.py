"""Mends to the optima of particular kinds of law. Each changes the solutions in place."""

from collections.abc import Callable

import numpy as np

from lifedists._engine.coordinates.prentice import moved_off_lognormal, recast_of
from lifedists._engine.job import Job
from lifedists._engine.problem import Problem
from lifedists._engine.solutions import Solutions
from lifedists._models.model import Populations

Finisher = Callable[[Job, Solutions], None]

_NEGLIGIBLE = 0.05  # a loss of log-likelihood that changes no conclusion


def finishers_of(problem: Problem) -> list[Finisher]:
    """Those that the problem's law needs, in order."""
    law = problem.law
    recast = recast_of(law.model, law.names)
    needs = {
        _mark_unseen_cure: isinstance(law.model.law, Populations) and law.model.law.kind == "cure",
        _refit_near_lognormal: recast and recast.both and not problem.varying,
        _mark_wrapped: law.wraps,
    }
    return [finisher for finisher, needed in needs.items() if needed]


def _mark_unseen_cure(job: Job, found: Solutions) -> None:
    """Where every unit has a cutoff, a cured fraction cancels from the likelihood."""
    model, samples = job.problem.law.model, job.samples
    assert model.populations
    blame = np.isin(
        job.problem.names, [model.parameters[i].name for i in model.populations.weights]
    )
    unseen = (np.isfinite(samples.cutoff) | ~samples.real).all(axis=1) & blame.any()
    unseen &= np.isin(found.status, ("converged", "boundary"))
    found.status[unseen], found.blame[unseen] = "unidentified", blame
    found.se[unseen], found.cov[unseen] = np.nan, np.nan
    if unseen[0]:
        found.note = (
            "Every unit was seen only because it failed by its cutoff, so the data say nothing of "
            "the cured fraction. Fit the law without its cure, or add the units that survived."
        )


def _refit_near_lognormal(job: Job, found: Solutions) -> None:
    """Where no float holds a generalised gamma's best scale, give the best law that floats hold."""
    problem, samples = job.problem, job.samples
    rows = np.flatnonzero(moved_off_lognormal(found.values) & (found.status == "converged"))
    # A profile holds a value for each sample, and wants the height of the optimum itself.
    if not len(rows) or problem.is_profile:
        return
    start = found.values[rows]
    held = {"a": start[:, 0]}
    nearest = job.solve(
        problem, samples.take(rows), job.method, start=start, search=False, held=held
    )
    loss, fitted = nearest.objective - found.objective[rows], nearest.status != "failed"
    nearest.status[fitted] = np.where(loss < _NEGLIGIBLE, "boundary", "diverged")[fitted]
    nearest.blame[:, 0] = 1
    # Coefficients mean the same on either side of the limit, so they keep their errors.
    terms = slice(len(problem.law.names), None)
    nearest.se[:, terms] = found.se[rows, terms]
    nearest.cov[:, terms, terms] = found.cov[rows, terms, terms]
    found[rows] = nearest
    if found.optima is not None:
        found.optima[rows, 0] = nearest
    if rows[0] == 0 and fitted[0]:
        found.note = (
            "The optimum is so near the lognormal limit that its scale is beyond a float. This is "
            f"the nearest law that floats can hold, and its objective is {max(loss[0], 0):.2g} "
            "worse. Use scipy.stats.lognorm as the baseline."
        )


def _mark_wrapped(job: Job, found: Solutions) -> None:
    if job.method != "mle":
        return
    found.mark_spikes(found.status != "failed")
    if found.spike[0]:
        found.note = (
            "The density is periodic, so the likelihood is unbounded as scale runs to 0. This is "
            "the best fit within one turn. Fix scale at 1 for angles, or use vonmises_line."
        )
