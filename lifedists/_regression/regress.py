"""`regress`."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from lifedists._distributions.lookup import distribution_of
from lifedists._engine.regression.design import MAIN
from lifedists._engine.regression.problem import RegressionProblem
from lifedists._engine.verdicts.messages import WARNED
from lifedists._engine.warning import FitWarning
from lifedists._estimators.fit import estimate
from lifedists._estimators.results import FitResult
from lifedists._regression.request import Request, request_of
from lifedists._regression.results import RegressionResult

_LARGEST_LOG = 320  # of a parameter whose variance a float still holds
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
        column is a term. Anything but a sum of columns needs the extra ``formulas``.
    effect : {"aft", "ph", "po"}
        What ``r = exp(x'b)`` multiplies: the life, the hazard, or the odds of surviving.
    shapes : dict, optional
        A formula for each shape that varies too, through its log, or the logit of a range with
        two ends.
    fixed : dict, optional
        Parameters or coefficients to hold, by name.

    Returns
    -------
    RegressionResult
        With `coef`, `params`, `se`, `status`, and `at` for the distribution at any covariates.

    Raises
    ------
    ValueError
        If a value is missing, or terms are constant or collinear. No row is ever dropped.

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
    result = regression(
        distribution_of(dist), request_of(data, covariates, formula, effect, shapes), fixed
    )
    if result.status in WARNED:
        warnings.warn(f"{result.name}: {result.message}", FitWarning, stacklevel=2)
    return result


def regression(
    dist: Any, request: Request, fixed: Any = None, free: tuple[str, ...] = ()
) -> RegressionResult:
    """`regress` without its warning, on arguments that are already checked."""
    problem = request.problem(dist, fixed, free)
    try:
        fit = estimate(dist, problem, request.data)
    except stats.FitError:
        if not problem.centre.any():
            raise
        return RegressionResult.of(_recentred(dist, problem, request), request)
    if _is_extreme(problem, fit):
        other = _recentred(dist, problem, request)
        fit = other if fit.status not in WARNED or other.loglik > fit.loglik + 1e-3 else fit
    if fit.status in WARNED and _is_far_from_origin(problem):
        fit = replace(fit, message=fit.message + _UNCENTRED)
    return RegressionResult.of(fit, request)


def _is_far_from_origin(problem: RegressionProblem) -> bool:
    design = problem.design
    return bool((np.abs(design.mean - problem.centre) > 3 * design.spread).any())


def _is_extreme(problem: RegressionProblem, fit: FitResult) -> bool:
    """Whether the way from the covariates' means to 0 takes a parameter, or the ratio, too far."""
    if not problem.centre.any():
        return False
    sizes = np.abs(fit._values[: len(problem.law.names)])
    logs: list[Any] = [
        np.log(sizes[sizes > 0]),
        problem.changed(at=problem.centre[None]).predictors(fit._values).get(MAIN, []),
    ]
    return bool(np.abs(np.concatenate(logs)).max(initial=0) > _LARGEST_LOG)


def _recentred(dist: Any, problem: RegressionProblem, request: Request) -> FitResult:
    fit = estimate(dist, problem.changed(origin=problem.centre), request.data)
    return replace(fit, message=fit.message + _RECENTRED)
