"""Frozen distributions and censoring schemes."""

from functools import partial
from typing import Any

import numpy as np

from lifedists import censoring
from lifedists._display.tables import listed
from lifedists._distributions.lookup import model_of, unfreeze
from lifedists._files.saving.fields import Damaged, Field, numbers
from lifedists._files.saving.models import Models, is_own
from lifedists._inference.checks import check_frozen
from lifedists._plans.scheme import Scheme

_PROBES = np.array([0.01, 0.3, 0.7, 0.99])  # a frozen distribution is known by these quantiles


def stored_distribution(frozen: Any) -> dict[str, Any]:
    """The name and parameters, and some quantiles by which to know the law again."""
    check_frozen(frozen)
    model, shapes, loc, scale = unfreeze(frozen)
    params = {each.name: value for each, value in zip(model.parameters, shapes, strict=True)}
    params |= {"loc": loc} if loc != 0 else {}
    params |= {"scale": scale} if scale != 1 else {}
    quantiles = frozen.ppf(_PROBES)
    own = is_own(model.full_name, partial(_other_law, params, quantiles))
    found = {"params": numbers(params), "quantiles": numbers(quantiles)}
    return {"model": {"name": model.full_name, "own": own}, **found}


def reopened_distribution(field: Field, models: Models) -> Any:
    """The frozen distribution."""
    model, params = field["model"], field["params"].named_numbers()
    fault = partial(_other_law, params, field["quantiles"].vector(len(_PROBES)))
    return models.find(model["name"].text(), fault, own=model["own"].flag())(**params)


def _other_law(params: dict[str, float], quantiles: Any, dist: Any) -> str:
    """Why `dist` cannot be the stored distribution; empty if it can."""
    shapes = [each.name for each in model_of(dist).parameters]
    if set(params) - {"loc", "scale"} != set(shapes) - {"loc", "scale"}:
        return f"does not have the parameters {listed(list(params))}"
    same = np.allclose(dist(**params).ppf(_PROBES), quantiles, rtol=1e-7, atol=0)
    return "" if same else "does not give the stored quantiles"


def stored_scheme(scheme: Scheme) -> dict[str, Any]:
    """The call that makes the scheme."""
    name, arguments = scheme._call
    return {"name": name} | {
        k: stored_distribution(x) if k == "d" else x for k, x in arguments.items()
    }


def reopened_scheme(field: Field, models: Models) -> Scheme:
    """The scheme, whose arguments are checked as a user's would be."""
    make = getattr(censoring, field["name"].choice(set(censoring.__all__) - {"Scheme"}))
    given = {k: reopened_distribution(x, models) if k == "d" else x.value for k, x in field.items()}
    try:
        scheme: Scheme = make(**{name: x for name, x in given.items() if name != "name"})
    except (TypeError, ValueError) as error:
        raise Damaged(f"in its censoring, {error}") from None
    return scheme
