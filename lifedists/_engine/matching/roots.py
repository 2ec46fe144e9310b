"""The methods of moments and of log-cumulants: find the roots, and take the likeliest."""

from itertools import product

import numpy as np

from lifedists._data.samples import Samples
from lifedists._engine.coordinates.frame import frame_of
from lifedists._engine.coordinates.space import space_of
from lifedists._engine.matching.cumulants import central_moments, sample_log_moments
from lifedists._engine.matching.equations import WEIGHT, Equations
from lifedists._engine.objectives.likelihood import LogLikelihood
from lifedists._engine.objectives.methods import likelihood
from lifedists._engine.problem import Problem
from lifedists._engine.search.multistart import SUMMARY, effort_for, finish
from lifedists._engine.search.starts import matched_starts
from lifedists._engine.solutions import Solutions
from lifedists._engine.verdicts.status import judge
from lifedists._models.model import LogCumulantRoots
from lifedists._numerics.arrays import Floats

_ROOT = 1e-14  # the largest sum of squared residuals at a root


def match(
    problem: Problem, samples: Samples, method: str, start: Floats | None, search: bool
) -> Solutions:
    """Solve each sample's equations. The objective is the sum of their squared residuals."""
    in_logs = method == "logcumulants"
    if in_logs:
        _require_positive(problem)
    if not problem.names:
        found = Solutions.failed((len(samples),), 0)
        found.objective[:], found.status[:] = 0.0, "converged"
        return found
    if in_logs and search and (closed := _closed_form(problem)):
        found, surprise = _closed_roots(closed, problem, samples)
    else:
        found, surprise = _searched_roots(problem, samples, in_logs, start, search)
    best = _likeliest(found, surprise)
    best.note = _note(problem, samples, in_logs, str(best.status[0]))
    return best


def _require_positive(problem: Problem) -> None:
    if problem.model.ends[0] < 0 or np.any(problem.fixed.get("loc", 0.0) < 0):
        raise ValueError(
            f"Log-cumulants need a positive variable, but the support of {problem.model.name} "
            "reaches below 0 here; use method='mle' or 'moments'."
        )


def _require_moments(equations: Equations) -> None:
    """Refuse a model whose tail is too heavy at every corner and in the middle of its range."""
    space = equations.space
    levels = np.clip(np.array([-np.inf, -3, 0, 3, np.inf])[:, None], space.low, space.high)
    points = np.array(list(product(*levels.T)))
    if not (equations.excess(points, np.zeros(len(points), dtype=np.intp)) < 1).any():
        k = len(space.names)
        raise ValueError(
            f"method 'moments' needs the moment of order {k} of {space.model.name}, which does "
            "not exist at any value of the free parameters; use method='mle' or 'logcumulants'."
        )


def _closed_form(problem: Problem) -> LogCumulantRoots | None:
    """The model's own solution, which holds if just its shapes are free, in standard form."""
    standard = problem.fixed.get("loc", 0.0), problem.fixed.get("scale", 1.0) - 1
    whole = problem.names == tuple(shape.name for shape in problem.model.parameters)
    return problem.model.log_cumulant_roots if whole and not any(map(np.any, standard)) else None


def _closed_roots(
    closed: LogCumulantRoots, problem: Problem, samples: Samples
) -> tuple[Solutions, Floats]:
    mean, central = sample_log_moments(samples)
    found = Solutions.failed((len(samples), 3), 3)
    found.values, misses = closed.solve(mean, *central)
    found.objective = misses**2
    usable = problem.admits(found.values)
    found.status[usable] = "converged"
    # The likelihood costs more than all the rest, so it is found only where there is a choice.
    surprise = np.zeros(usable.shape)
    several = np.flatnonzero(usable.sum(axis=1) > 1)
    if len(several):
        sample, place = np.nonzero(usable[several])
        loglik = LogLikelihood(problem, samples.take(several))
        surprise[several[sample], place] = -loglik(found.values[several[sample], place], sample)
    return found, surprise


def _searched_roots(
    problem: Problem, samples: Samples, in_logs: bool, start: Floats | None, search: bool
) -> tuple[Solutions, Floats]:
    space, frame = space_of(problem, confined=False), frame_of(problem, samples)
    k = len(space.names)
    equations, loglik = (
        Equations.of(space, frame, samples, in_logs),
        likelihood(space, frame, samples),
    )
    if not in_logs:
        _require_moments(equations)
    # Every start is finished: all roots tie at 0, so screening would keep one and lose the rest.
    size = 2 * effort_for(space).descents + 2
    pools = [matched_starts(loglik.summary(SUMMARY), size, 1)[:, :, 0]] if search else []
    if start is not None:
        pools.append(space.coordinates(start, frame))
    states = _descend(equations, np.concatenate(pools, axis=1))
    found, surprise = Solutions.failed(states.shape[:2], k), np.zeros(states.shape[:2])
    sample, place = np.nonzero(states[:, :, k] < np.inf)
    if len(sample):
        reached = states[sample, place]
        judged = judge(equations, reached, sample, np.ones(len(samples)))
        judged.objective = 2 * judged.objective / WEIGHT
        judged.se[:], judged.cov[:], judged.spike[:] = np.nan, np.nan, False
        defined = equations.excess(reached[:, :k], sample) < 1
        judged.status[~(defined & problem.admits(judged.values))] = "failed"
        found[sample, place] = judged
        surprise[sample, place] = loglik(reached[:, :k], sample, 0)[:, 0]
    return found, surprise


def _descend(equations: Equations, starts: Floats) -> Floats:
    """Descend on a coarse quadrature, then confirm each distinct root on the fine one."""
    k = starts.shape[2]
    states = finish(equations.summary(SUMMARY), starts)
    x, is_root = states[:, :, :k], 2 * states[:, :, k] / WEIGHT < _ROOT
    same = np.abs(x[:, :, None] - x[:, None]).max(axis=3) < 1e-5
    repeated = np.tril(same & is_root[:, None], -1).any(axis=2)
    if is_root.any():
        roots = np.where((is_root & ~repeated)[:, :, None], x, np.nan)
        states[is_root] = finish(equations, roots)[is_root]
    return states


def _likeliest(found: Solutions, surprise: Floats) -> Solutions:
    """Keep each sample's roots, likeliest first, or else its nearest point alone."""
    distance = np.where(found.status == "failed", np.inf, found.objective)
    is_root = distance < _ROOT
    unsolved = np.flatnonzero(~is_root.any(axis=1) & (distance < np.inf).any(axis=1))
    nearest = unsolved, np.argmin(distance[unsolved], axis=1)
    found.status[nearest], found.blame[nearest] = "no_solution", 0.0
    dropped = ~is_root
    dropped[nearest] = False
    found.status[dropped], found.values[dropped], found.objective[dropped] = (
        "failed",
        np.nan,
        np.nan,
    )
    return found.best(np.where(np.isnan(surprise), np.inf, surprise))


def _note(problem: Problem, samples: Samples, in_logs: bool, status: str) -> str:
    """The message for the first sample, where the usual one would not do."""
    kind = "log-cumulant" if in_logs else "moment"
    first = samples.take(slice(1))
    if status == "converged":
        return f"A root of the {kind} equations. Any others found are less likely; see optima."
    if in_logs and (first.lower[first.real] <= 0).any():
        return f"Log-cumulants need positive values, but the data hold {first.lower.min():g}."
    if status != "no_solution":
        return ""
    _, central = (
        sample_log_moments(first) if in_logs else central_moments(first.lower, first.counts, 3)
    )
    skewness = float(central[1][0] / central[0][0] ** 1.5)
    facts = f"The sample's {'log-' * in_logs}skewness is {skewness:.4f}"
    verdict = f"No root of the {kind} equations was found"
    if in_logs and (closed := _closed_form(problem)):
        low, high = closed.skewness
        facts += f", and the model's lies between {low:.4f} and {high:.4f}"
        verdict = verdict if low <= skewness <= high else f"The {kind} equations have no root"
    facts = f" {facts}." if in_logs or len(problem.names) > 2 else ""
    return f"{verdict}; this is the nearest point.{facts} Use method='mle', or another model."
