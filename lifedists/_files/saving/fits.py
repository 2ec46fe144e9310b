"""Fits and regressions, stored so that they reopen live."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from lifedists._data.lifetimes import Lifetimes
from lifedists._data.samples import Samples
from lifedists._display.tables import listed
from lifedists._distributions.lookup import model_of
from lifedists._engine.objectives.likelihood import LogLikelihood
from lifedists._engine.regression.problem import RegressionProblem
from lifedists._engine.solutions import STATUSES
from lifedists._estimators.results import FitResult, Optimum, failed_fit
from lifedists._estimators.setup import problem_of
from lifedists._files.saving import covariates, samples
from lifedists._files.saving.fields import Field, numbers
from lifedists._files.saving.models import Models, is_own
from lifedists._inference.testing.lr_test import LikelihoodRatio
from lifedists._regression.request import Request
from lifedists._regression.results import RegressionResult


def stored_fits(fits: Sequence[FitResult], data: Lifetimes) -> dict[str, Any]:
    """Fits to one sample, with that sample and any covariates stored once."""
    stored: dict[str, Any] = {
        "fits": [_stored_fit(res) for res in fits],
        "data": samples.stored(data),
    }
    requests = [res._request for res in fits if res.status != "failed"]
    terms = [request and covariates.stored(request) for request in dict.fromkeys(requests)]
    if all(each == terms[0] for each in terms):
        return stored | ({"covariates": terms[0]} if any(terms) else {})
    for own, res in zip(stored["fits"], fits, strict=True):
        own |= {"own covariates": covariates.stored(res._request)} if res._request else {}
    return stored


def reopened_fits(field: Field, models: Models) -> tuple[tuple[FitResult, ...], Lifetimes]:
    """The fits with their models, which must give the stored log-likelihoods, and their data."""
    data = samples.reopened(field["data"], models)
    request = covariates.reopened(field["covariates"], data) if "covariates" in field else None
    return tuple(_reopened_fit(each, data, request, models) for each in field["fits"]), data


def reopened_single(field: Field, models: Models) -> FitResult:
    """The one fit or regression that `field` holds."""
    if len(fits := reopened_fits(field, models)[0]) != 1:
        field["fits"].refuse("one fit")
    return fits[0]


def stored_test(test: LikelihoodRatio) -> dict[str, Any]:
    """One of the tests of a comparison of groups."""
    return test.to_dict() | {name: numbers(getattr(test, name)) for name in ("statistic", "pvalue")}


def reopened_test(field: Field) -> LikelihoodRatio:
    """That test."""
    df = field["df"].whole(least=0)
    words = {name: field[name].text() for name in ("full", "nested", "message")}
    return LikelihoodRatio(
        field["statistic"].number(), df, field["pvalue"].number(), {df: 1.0}, **words
    )


def estimates_in(field: Field, data: Lifetimes) -> FitResult:
    """The fit as yet without its model. What `to_dict` gives will serve."""
    free, params = field["free"].texts(), field["params"].named_numbers()
    se = field["se"].named_numbers()
    if not set(free) <= set(params) & set(se):
        field["free"].refuse("names that have estimates and standard errors")
    return replace(
        failed_fit(field["name"].text(), field["message"].text(), data),
        method=field["method"].text(),
        status=field["status"].choice(STATUSES),
        params=params,
        free=free,
        objective=field["objective"].number(),
        loglik=field["loglik"].number(),
        se=se,
        cov=field["cov"].square(len(free)),
        optima=tuple(map(_optimum, field["optima"])),
        _spike="spike" in field and field["spike"].flag(),
    )


def with_model(res: FitResult, dist: Any, request: Request | None = None) -> FitResult:
    """The fit as one of `dist`, or a ValueError if it has other parameters."""
    fixed = {name: value for name, value in res.params.items() if name not in res.free}
    usual = ["scale"] if model_of(dist).has_scale else []
    freed = tuple(name for name in ("loc", "scale") if name in res.free and name not in usual)
    problem = (problem_of if request is None else request.problem)(dist, fixed, freed)
    if request is None and "loc" in problem.names and "loc" not in res.params:
        # Earlier releases held loc at 0 on the whole line too, and left it out.
        return with_model(replace(res, params=res.params | {"loc": 0.0}), dist)
    if problem.names != res.free or len(problem.reported) != len(res.params):
        raise ValueError(f"it estimates {listed(problem.names)}, not {listed(res.free)}")
    return replace(res, _problem=problem, _family=dist)


def _stored_fit(res: FitResult) -> dict[str, Any]:
    """Everything in a fit but its data. A regression's coefficients go with its parameters."""
    stored = {name: getattr(res, name) for name in ("name", "method", "status", "message")}
    stored |= {name: numbers(getattr(res, name)) for name in ("se", "cov", "objective", "loglik")}
    stored |= {"free": list(res.free), "spike": bool(res._spike), "params": numbers(res.params)}
    stored["optima"] = [
        {"params": numbers(each.params), "objective": numbers(each.objective)}
        | {"status": each.status}
        for each in res.optima
    ]
    if res.status == "failed":
        return stored
    request = None
    if isinstance(res, RegressionResult):
        request, stored["origin"] = res._request, numbers(res._problem.origin)
        stored["params"] |= numbers(res.coef)
    name, loglik = model_of(res._family).full_name, _loglik(res)
    fault = partial(_fault, partial(_rebuilt, Field(stored), res.data, request), loglik)
    stored["model"] = {"name": name, "own": is_own(name, fault)}
    if not _agree(loglik, res.loglik):
        # At the end of a search's range, the rounded parameters no longer give what it reached.
        stored["model"]["loglik"] = numbers(loglik)
    return stored


def _reopened_fit(
    field: Field, data: Lifetimes, request: Request | None, models: Models
) -> FitResult:
    res = estimates_in(field, data)
    if res.status == "failed":
        return res
    if "own covariates" in field:
        request = covariates.reopened(field["own covariates"], data)
    model, rebuilt = field["model"], partial(_rebuilt, field, data, request)
    fault = partial(_fault, rebuilt, model["loglik"].number() if "loglik" in model else res.loglik)
    return rebuilt(models.find(model["name"].text(), fault, own=model["own"].flag()))


def _rebuilt(field: Field, data: Lifetimes, request: Request | None, dist: Any) -> FitResult:
    res = with_model(estimates_in(field, data), dist, request)
    if request is None:
        return res
    assert isinstance(res._problem, RegressionProblem)
    origin = field["origin"].vector(len(request.design.names))
    return RegressionResult._of(replace(res, _problem=res._problem.about(origin)), request)


def _optimum(field: Field) -> Optimum:
    params = field["params"].named_numbers()
    return Optimum(params, field["objective"].number(), field["status"].text())


def _loglik(res: FitResult) -> float:
    return float(LogLikelihood(res._problem, Samples.of([res.data]))(res._values[None])[0])


def _agree(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-8, abs_tol=1e-6)


def _fault(rebuilt: Callable[[Any], FitResult], loglik: float, dist: Any) -> str:
    """Why `dist` cannot be the model of the stored fit; empty if it can."""
    try:
        found = _loglik(rebuilt(dist))
    except ValueError as error:
        return f"does not suit the stored fit: {str(error).removesuffix('.')}"
    wrong = f"gives the log-likelihood {found:.10g}, where the file has {loglik:.10g}"
    return "" if _agree(found, loglik) else wrong
