"""What the inference functions ask of a fit or a distribution."""

from typing import Any

import numpy as np

from lifedists._engine.coordinates.space import space_of
from lifedists._engine.regression.problem import RegressionProblem
from lifedists._engine.search.races import effort_for
from lifedists._estimators.results import FitResult
from lifedists._models.papers import paper_of

PROPER = ("converged", "boundary")  # the statuses of a finite, isolated optimum
_ALSO_STRETCHES = {("ph", "weibull_min"), ("ph", "expon"), ("po", "fisk")}  # the same as "aft"


def check_fit(res: object, name: str = "res") -> None:
    """Refuse anything but a usable result of `fit`."""
    if not isinstance(res, FitResult):
        raise TypeError(f"{name} is a {type(res).__name__}; give the result of lifedists.fit.")
    if res.status == "failed":
        raise ValueError(f"{name} is a failed fit of {res.name}: {res.message}")


def check_frozen(d: Any) -> None:
    """Refuse a frozen distribution that is not one valid law."""
    if np.ndim(start := d.support()[0]) or np.isnan(start):
        raise ValueError(f"{d.dist.name} has unusable parameters; give single, valid numbers.")


def check_likelihood(res: FitResult, purpose: str, remedy: str) -> None:
    """Refuse a fit that is not at a maximum of the likelihood."""
    if res.method != "mle":
        raise ValueError(
            f"{purpose} needs maximum likelihood, but {res.name} was fitted by "
            f"{res.method!r}; {remedy}"
        )


def has_one_maximum(res: FitResult) -> bool:
    """Whether the model is so plain that a local search is as good as a global one."""
    lone = res.status == "converged" and len(res.optima) <= 1
    problem = res._problem
    if not lone or (isinstance(problem, RegressionProblem) and problem.varying):
        return False
    return is_log_concave(res) or effort_for(space_of(problem.law)).racers == 1


def is_log_concave(res: FitResult) -> bool:
    """Whether the likely laws form a convex set, as lines on a probability paper do."""
    problem = res._problem
    if (paper := paper_of(problem.law.model)) is None or is_truncated(res):
        return False
    if isinstance(problem, RegressionProblem):
        stretches = problem.effect == "aft" and "loc" not in res.free
        if problem.varying or not (stretches or (problem.effect, paper.law) in _ALSO_STRETCHES):
            return False
    return "loc" not in res.free or not paper.logarithmic


def needs_search(res: FitResult) -> bool:
    """Whether a resample's best fit could be other than the one reached from `res`."""
    plain = res.method == "mle" and res.status == "converged" and res._problem.law is res._problem
    return not (plain and is_log_concave(res))


def is_truncated(res: FitResult) -> bool:
    """Whether some units could be seen only within a window of ages."""
    start, data = res._problem.widest_support[0], res.data
    return bool((data.entry > start).any() or (data.cutoff < np.inf).any())


def failures_in(res: FitResult) -> int:
    """How many units of the fit's data are known to have failed."""
    return int(res.data.counts[res.data.upper < np.inf].sum())
