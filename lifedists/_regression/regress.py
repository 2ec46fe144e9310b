"""`regress`."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from lifedists._distributions.lookup import distribution_of
from lifedists._engine.regression.problem import RegressionProblem
from lifedists._engine.verdicts.messages import WARNED
from lifedists._engine.warning import FitWarning
from lifedists._estimators.fit import estimate
from lifedists._estimators.results import FitResult
from lifedists._regression.request import Request, request_of
from lifedists._regression.results import RegressionResult

_LARGEST = 1e140  # parameter whose variance a float still holds
_RECENTRED = (
    " params are given at the terms' means, since where every term is 0 they are too extreme for "
    "a float; coef and predictions are not affected."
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
    return RegressionResult.of(fit, request)


def _is_extreme(problem: RegressionProblem, fit: FitResult) -> bool:
    """Whether the way from the covariates' means to 0 took a parameter too far."""
    sizes = np.abs(fit._values[: len(problem.law.names)])
    far = (sizes > _LARGEST) | ((sizes > 0) & (sizes < 1 / _LARGEST))
    return bool(far.any() and problem.centre.any())


def _recentred(dist: Any, problem: RegressionProblem, request: Request) -> FitResult:
    fit = estimate(dist, problem.changed(origin=problem.centre), request.data)
    return replace(fit, message=fit.message + _RECENTRED)
