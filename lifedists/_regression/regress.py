"""`regress`."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from lifedists._display.tables import listed
from lifedists._distributions.lookup import distribution_of
from lifedists._engine.regression.design import MAIN
from lifedists._engine.regression.problem import RegressionProblem
from lifedists._engine.verdicts.messages import WARNED
from lifedists._engine.warning import FitWarning
from lifedists._estimators.fit import fit_problem
from lifedists._estimators.results import FitResult
from lifedists._numerics.arrays import Floats
from lifedists._regression.request import Request, request_of
from lifedists._regression.results import RegressionResult

_LARGEST_LOG = 320  # of a parameter whose variance a float still holds
_LARGEST_USABLE_LOG = 650
_RECENTRED = (
    " params are given at the terms' means, since where every term is 0 they are too extreme for "
    "a float; coef and predictions are not affected."
)
_UNCENTRED = (
    " With this law and effect the model changes with the covariates' origin, which is far from "
    "the data; try center(...) in the formula."
)


def regress(
    dist: Any,
    data: Any,
    covariates: Any = None,
    *,
    formula: str | None = None,
    effect: str = "aft",
    shapes: Mapping[str, str] | None = None,
    fixed: Mapping[str, float] | None = None,
    missing: str = "raise",
) -> RegressionResult:
    """Fit a distribution whose life, hazard or odds depend on covariates.

    Parameters
    ----------
    dist : rv_continuous or str
        Any unfrozen continuous distribution, or its name.
    data : array_like or Lifetimes
        The sample, with any censoring, truncation and counts.
    covariates : DataFrame or dict, optional
        Columns with a value for each row of `data`. Text is categorical, with the first level in
        sorted order as the base. By default, the other columns of the file that `read` read.
    formula : str, optional
        A right-hand side such as ``"arrhenius(temp) + log(volts) + supplier"``. By default each
        column is a term, unless it only numbers the rows. Anything but a sum of columns needs the
        extra ``formulas``. ``arrhenius`` takes °C, or a unit as in ``arrhenius(temp, "K")``.
    effect : {"aft", "ph", "po"}
        What ``r = exp(x'b)`` multiplies: the life, the hazard, or the odds of surviving.
    shapes : dict, optional
        A formula for each shape that varies too, through its log, or the logit of a range with
        two ends.
    fixed : dict, optional
        Parameters or coefficients to hold, by name.
    missing : {"raise", "drop"}
        With "drop", rows that lack a covariate of the formulas are left out, and counted.

    Returns
    -------
    RegressionResult
        With `coef`, `params`, `se`, `status`, and `at` for the distribution at any covariates.

    Raises
    ------
    ValueError
        If a value is missing, terms are constant or collinear, or pandas indexes disagree.

    Warns
    -----
    FitWarning
        If the status is "diverged", as when nothing fails at some level, or "unidentified".

    Examples
    --------
    >>> import lifedists as ld
    >>> motors = ld.datasets.motors()
    >>> reg = ld.regress("lognorm", motors, motors.columns, formula="arrhenius(temp)")
    >>> reg.status, round(reg.coef["arrhenius(temp)"], 4)  # the activation energy, in eV
    ('converged', 0.8553)
    """
    dist = distribution_of(dist)
    request = request_of(data, covariates, formula, effect, shapes, missing)
    result = regression(distribution_of(dist, request.data), request, fixed)
    if result.status in WARNED:
        warnings.warn(f"{result.name}: {result.message}", FitWarning, stacklevel=2)
    return result


def regression(
    dist: Any, request: Request, fixed: Any = None, free: tuple[str, ...] = ()
) -> RegressionResult:
    """`regress` without its warning, on arguments that are already checked."""
    problem = request.problem(dist, fixed, free)
    try:
        fit = fit_problem(dist, problem, request.data)
    except stats.FitError:
        if not problem.centre.any():
            raise
        return RegressionResult._of(_recentred(dist, problem, request), request)
    if _is_extreme(problem, fit):
        other = _recentred(dist, problem, request)
        # Next to the lognormal, a generalised gamma's scale is extreme at any origin.
        is_held = (np.abs(_logs(problem, fit)) < _LARGEST_USABLE_LOG).all()
        helps = not (is_held and _is_extreme(problem, other))
        if (helps and fit.status not in WARNED) or other.loglik > fit.loglik + 1e-3:
            fit = other
    if fit.status == "diverged" and (idle := _levels_without_failures(request)):
        fit = replace(fit, message=f"{fit.message} No unit failed where {listed(idle, 'or')}.")
    elif _is_far_from_origin(problem):
        fit = replace(fit, message=fit.message + _UNCENTRED)
    return RegressionResult._of(fit, request)


def _levels_without_failures(request: Request) -> list[str]:
    """Such levels in words. The base level has no term that could name it."""
    failed = (request.data.upper < np.inf) & (request.data.counts > 0)
    return [
        f"{name} is {level!r}"
        for name, levels in request.levels.items()
        for level in levels
        if not failed[request.columns[name] == level].any()
    ][:10]


def _is_far_from_origin(problem: RegressionProblem) -> bool:
    design = problem.design
    return bool((np.abs(design.mean - problem.centre) > 3 * design.spread).any())


def _is_extreme(problem: RegressionProblem, fit: FitResult) -> bool:
    """Whether the way from the covariates' means to 0 takes a parameter, or the ratio, too far."""
    if not problem.centre.any():
        return False
    return bool(np.abs(_logs(problem, fit)).max(initial=0) > _LARGEST_LOG)


def _logs(problem: RegressionProblem, fit: FitResult) -> Floats:
    """The logarithms of the parameters' sizes, and of the ratio at the covariates' means."""
    sizes = np.abs(fit._values[: len(problem.law.names)])
    ratio = problem.predictors(fit._values, problem.centre[None]).get(MAIN, np.empty(0))
    return np.concatenate([np.log(sizes[sizes > 0]), ratio])


def _recentred(dist: Any, problem: RegressionProblem, request: Request) -> FitResult:
    fit = fit_problem(dist, problem.about(problem.centre), request.data)
    return replace(fit, message=fit.message + _RECENTRED)
