"""The engine's one entrance: fit a problem to a batch of samples."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lifedists._data.samples import Samples
from lifedists._engine.constrained.penalty import Constraint, maximise_subject_to
from lifedists._engine.coordinates.frame import frame_of
from lifedists._engine.coordinates.prentice import moved_off_lognormal, recast_of
from lifedists._engine.coordinates.space import space_of
from lifedists._engine.estimation import best_optima
from lifedists._engine.matching.roots import match
from lifedists._engine.objectives.methods import SUMS, likelihood
from lifedists._engine.objectives.sums import Sum
from lifedists._engine.populations.order import in_order
from lifedists._engine.populations.remarks import mark_unseen_cure, remark
from lifedists._engine.problem import Problem
from lifedists._engine.rank_regression import RANK_REGRESSIONS, regress_ranks
from lifedists._engine.regression.problem import RegressionProblem
from lifedists._engine.regression.search import fit_regression
from lifedists._engine.search.races import Effort, effort_for
from lifedists._engine.solutions import Solutions
from lifedists._engine.verdicts.cliffs import cliffs_among
from lifedists._numerics.arrays import Floats, Mask

METHODS = (*SUMS, "moments", "logcumulants", *RANK_REGRESSIONS)
_SQUARES = ("ls", "wls", "cvm")  # finite even where the support misses some of the data
_NEGLIGIBLE = 0.05  # a loss of log-likelihood that changes no conclusion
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
        usable = _fittable(samples).nonzero()[0]
        height = max(_BATCH_POINTS // max(samples.lower.shape[1], 200), 1)
        if 0 < len(usable) == count <= height and not pins:
            return _solve(problem, samples, method, start, search, through)
        result = Solutions.failed((count,), k)
        loose = [i for i, name in enumerate(problem.names) if name not in pins]
        for top in range(0, len(usable), height):
            rows = usable[top : top + height]
            fixed = problem.fixed | {name: values[rows] for name, values in pins.items()}
            found = _solve(
                problem.holding(fixed),
                samples if len(rows) == count else samples.take(rows),
                method,
                None if start is None else start[rows][:, :, loose],
                search,
                None if through is None else through[rows],
            )
            result[rows] = _widened(found, problem, loose, fixed) if pins else found
            if found.optima is not None and not pins:
                shape = (count, found.optima.status.shape[1])
                result.optima = result.optima or Solutions.failed(shape, k)
                result.optima[rows] = found.optima
    return result


def _fittable(samples: Samples) -> Mask:
    broken = samples.real & ~(samples.lower <= samples.upper)
    return np.asarray((samples.real & (samples.upper < np.inf)).any(axis=1) & ~broken.any(axis=1))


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


def _solve(
    problem: Problem,
    samples: Samples,
    method: str,
    start: Floats | None,
    search: bool | Effort,
    through: Constraint | None,
) -> Solutions:
    if isinstance(problem, RegressionProblem):
        found = fit_regression(problem, samples, start, search, through, solve)
        recast = recast_of(problem.law.model, problem.law.names)
        if recast and recast.both and not problem.varying and through is None:
            _refit_near_lognormal(problem, samples, method, found)
        mark_unseen_cure(problem, samples, found)
        return found
    if method in RANK_REGRESSIONS:
        return regress_ranks(problem, samples, method)
    if method not in SUMS:
        found = match(problem, samples, method, start, bool(search))
        if problem.model.has_components:
            found.values = in_order(problem, found.values)[0]
        return found
    space, frame = space_of(problem, confined=method not in _SQUARES), frame_of(problem, samples)
    loglik = likelihood(space, frame, samples)
    objective = loglik if method == "mle" else SUMS[method](space, frame, samples)
    if not problem.names:
        return _evaluated(objective, len(samples))
    if through is not None:
        return maximise_subject_to(through, problem, loglik, start, search)
    unshifted = None
    if "loc" in problem.names and search and not problem.two_sided:
        unshifted = _without_loc(problem, samples, method)
        start = np.concatenate([unshifted.values[:, None], *([] if start is None else [start])], 1)
    spikes = method in ("mle", "mps")
    unbounded = method == "mle" and space.unbounded and not problem.model.has_components
    cliffs = partial(cliffs_among, space, frame, samples) if unbounded else None
    found = best_optima(
        objective, loglik, start, search, spikes=spikes, problem=problem, cliffs=cliffs
    )
    if unbounded and search is True and found.spike.any() and not problem.is_profile:
        _look_behind_spikes(problem, samples, effort_for(space), found)
    if problem.model.has_components:
        found.note = remark(problem, loglik, found) if len(samples) == 1 else found.note
    mark_unseen_cure(problem, samples, found)
    if space.recast and space.recast.both:
        _refit_near_lognormal(problem, samples, method, found)
    if unshifted is not None:
        _prefer_unshifted(found, unshifted)
    if problem.wraps and method == "mle":
        _mark_wrapped(found)
    if method != "mle":
        found.se[:], found.cov[:] = np.nan, np.nan
    return found


def _look_behind_spikes(
    problem: Problem, samples: Samples, effort: Effort, found: Solutions
) -> None:
    """Spikes lead any race, so where they took every place in the final, finish all the racers."""
    rows = np.flatnonzero(found.spike)
    again = solve(problem, samples.take(rows), search=replace(effort, finalists=effort.racers))
    sound = ~again.spike & (again.status != "failed")
    found[rows[sound]] = again[sound]
    if sound[0] and rows[0] == 0:
        found.note = again.note


def _refit_near_lognormal(
    problem: Problem, samples: Samples, method: str, found: Solutions
) -> None:
    """Where no float holds a generalised gamma's best scale, give the best law that floats hold."""
    rows = np.flatnonzero(moved_off_lognormal(found.values) & (found.status == "converged"))
    # A profile holds a value for each sample, and wants the height of the optimum itself.
    if not len(rows) or problem.is_profile:
        return
    start = found.values[rows]
    held = {"a": start[:, 0]}
    nearest = solve(problem, samples.take(rows), method, start=start, search=False, held=held)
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


def _evaluated(objective: Sum, count: int) -> Solutions:
    """With nothing free, the objective's value is all there is to find."""
    found = Solutions.failed((count,), 0)
    value = objective(found.values, np.arange(count), 0)[:, 0] / objective.weight + objective.offset
    found.objective = np.where(np.isnan(value), np.inf, value)
    found.status[np.isfinite(value)] = "converged"
    return found


def _mark_wrapped(found: Solutions) -> None:
    found.mark_spikes(found.status != "failed")
    if found.spike[0]:
        found.note = (
            "The density is periodic, so the likelihood is unbounded as scale runs to 0. This is "
            "the best fit within one turn. Fix scale at 1 for angles, or use vonmises_line."
        )


def _without_loc(problem: Problem, samples: Samples, method: str) -> Solutions:
    """The fit with loc at 0, as a candidate for the fit with loc free."""
    found = solve(problem, samples, method, held={"loc": 0.0})
    found.status[found.status != "failed"] = "diverged"
    found.blame[:], found.spike[:] = 0, False
    found.blame[:, problem.names.index("loc")] = -1
    return found


def _prefer_unshifted(found: Solutions, unshifted: Solutions) -> None:
    """Fall back on loc = 0 wherever nothing but a spike improves on it."""
    beaten = found.spike | ~(found.objective <= unshifted.objective + 1e-6)
    beaten &= unshifted.status != "failed"
    found[beaten] = unshifted[beaten]
    if beaten[0]:
        found.note = (
            "There is no proper optimum in loc: the fit keeps improving as loc nears the smallest "
            "time. This is the fit with loc = 0. Fix loc, or use method='mps'."
        )
