"""The distribution that a test of fit sets against the data, and the test's p-value."""

import math
from typing import Any, NamedTuple

import numpy as np

from lifedists._data.lifetimes import Lifetimes, as_lifetimes, same_units
from lifedists._data.sampling_design import require_independent, require_no_background
from lifedists._distributions.lookup import is_frozen, unfreeze
from lifedists._engine.problem import Problem
from lifedists._estimators.results import FitResult
from lifedists._inference.checks import check_frozen, check_single, needs_search
from lifedists._numerics.arrays import Floats


class Null(NamedTuple):
    """A model at its parameters, and the data to set against it."""

    name: str
    problem: Problem
    values: Floats
    data: Lifetimes
    method: str | None  # None where the parameters are known
    search: bool = True  # whether a refit needs more than a start at `values`


def null_of(subject: Any, data: Any, test: str) -> Null:
    """Read the arguments of the function named `test`, which resamples from the model."""
    null = _read(subject, data, test)
    require_independent(null.data, test, "judge the fit by a plot.")
    require_no_background(null.data, test, "rank models with compare.")
    return null


def _read(subject: Any, data: Any, test: str) -> Null:
    """On other data, a fit counts as known."""
    if isinstance(subject, FitResult):
        check_single(subject, "res_or_d", test)
        if data is None or same_units(as_lifetimes(data), subject.data):
            fitted = subject.name, subject._problem, subject._values, subject.data
            return Null(*fitted, subject.method, needs_search(subject))
        if subject._problem.has_covariates:
            raise ValueError(f"{test} has no covariates for other data; leave data out.")
        subject = subject.dist
    if not is_frozen(subject):
        raise TypeError(
            f"{test} takes a fit result or a frozen distribution, not {type(subject).__name__}; "
            "call fit first, or give the distribution its parameters."
        )
    if data is None:
        raise TypeError(f"A frozen distribution needs data to be scored on: {test}(d, data).")
    check_frozen(subject)
    model, shapes, loc, scale = unfreeze(subject)
    names = [*(parameter.name for parameter in model.parameters), "loc", "scale"]
    fixed = dict(zip(names, map(float, (*shapes, loc, scale)), strict=True))
    return Null(subject.dist.name, Problem(model, fixed, ()), np.empty(0), as_lifetimes(data), None)


def pvalue(observed: float, simulated: Floats) -> float:
    """The share of the statistics, the observed one included, that are at least as large."""
    simulated = simulated[~np.isnan(simulated)]
    if math.isnan(observed) or not simulated.size:
        return math.nan
    # Ties count against rejection, even when rounding has split them.
    as_large = int(np.count_nonzero(simulated >= observed * (1 - 1e-9)))
    return (1 + as_large) / (1 + simulated.size)
