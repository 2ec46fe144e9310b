"""SciPy's ``.fit`` contract, served by the global search."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, stats

from lifedists._data.lifetimes import Lifetimes, as_lifetimes
from lifedists._data.samples import Samples
from lifedists._engine.checks import check_data
from lifedists._engine.objectives.likelihood import LogLikelihood
from lifedists._engine.problem import Problem
from lifedists._engine.solve import solve
from lifedists._engine.verdicts.messages import WARNED, message_for
from lifedists._engine.warning import FitWarning
from lifedists._models.model import Model
from lifedists._models.parameters import LOC, SCALE, STANDARD
from lifedists._numerics.arrays import Floats

_METHODS = {"mle": "mle", "mm": "moments"}


def scipy_fit(
    dist: Any, model: Model, data: Any, args: tuple[Any, ...], kwds: dict[str, Any]
) -> tuple[Any, ...]:
    """Fit as ``dist.fit(data, *args, **kwds)``."""
    names = [parameter.name for parameter in model.parameters]
    if len(args) > len(names):
        raise TypeError(f"Too many input arguments: {dist.name} has {len(names)} shapes to guess.")
    method = _METHODS.get(str(kwds.pop("method", "mle")).lower())
    if method is None:
        raise ValueError("method must be 'MLE' or 'MM'; lifedists.fit has the other estimators.")
    guesses = dict(zip(names, args, strict=False))
    guesses |= {name: kwds.pop(name) for name in ("loc", "scale") if name in kwds}
    optimizer = _optimizer(kwds.pop("optimizer", None))
    problem = _problem(model, _pop_fixed(model, kwds))
    sample = as_lifetimes(
        data if isinstance(data, Lifetimes | stats.CensoredData) else np.ravel(data)
    )
    check_data(problem, sample, method)

    samples = Samples.of([sample])
    found = solve(problem, samples, method)
    if any(guesses.get(name) is not None for name in problem.names):
        filled = zip(problem.names, found.values[0], strict=True)
        guess = [value if guesses.get(name) is None else guesses[name] for name, value in filled]
        local = solve(problem, samples, method, start=guess, search=False)
        if local.objective[0] < np.nan_to_num(found.objective[0] - 1e-6, nan=np.inf):
            found = found if local.spike[0] else local
    best = found[0]
    message = f"{dist.name}: {found.note or message_for(problem, best)}"
    if best.status == "failed":
        raise stats.FitError(message)
    if best.status in WARNED:
        warnings.warn(message, FitWarning, stacklevel=3)
    values = best.values
    if optimizer is not None and method == "mle":
        values = _refined(optimizer, problem, samples, values, data)
    params = STANDARD | problem.params(values)
    return tuple(np.float64(params[name]) for name in (*names, "loc", "scale"))


def _pop_fixed(model: Model, kwds: dict[str, Any]) -> dict[str, float]:
    fixed = {}
    for position, shape in enumerate(model.parameters):
        keys = [
            key for key in (f"f{position}", f"f{shape.name}", f"fix_{shape.name}") if key in kwds
        ]
        if len(keys) > 1:
            raise ValueError(f"{' and '.join(keys)} fix the same shape, {shape.name}; give one.")
        if keys and (value := kwds.pop(keys[0])) is not None:
            fixed[shape.name] = value
    fixed |= {name: kwds.pop(f"f{name}") for name in ("loc", "scale") if f"f{name}" in kwds}
    if kwds:
        raise TypeError(f"Unknown arguments: {', '.join(kwds)}.")
    return {name: float(value) for name, value in fixed.items()}


def _problem(model: Model, fixed: dict[str, float]) -> Problem:
    if len(fixed) == len(model.parameters) + 2:
        raise ValueError("All parameters fixed. There is nothing to optimize.")
    for parameter in (*model.parameters, LOC, SCALE):
        value = fixed.get(parameter.name)
        if value is not None and not parameter.contains(value) and value not in parameter.edges:
            raise stats.FitError(
                f"{parameter.name} is fixed at {value:g}; it must be {parameter.describe()}."
            )
        if value is None and parameter.integer:
            raise ValueError(f"{parameter.name} is a whole number; fix it with f{parameter.name}=.")
    # A shape fixed at 0 is the same in every unit; any other fixed one pins the scale.
    with_unit = [parameter.name for parameter in model.parameters if parameter.unit]
    carried = bool(with_unit) and not any(fixed.get(name) for name in with_unit)
    carried = carried and not set(with_unit) <= set(fixed)
    return Problem(model, fixed, ("loc",) if carried else ("loc", "scale"))


def _optimizer(choice: Any) -> Callable[..., Any] | None:
    if choice is None or callable(choice):
        return choice  # type: ignore[no-any-return]
    name = str(choice)
    name = name if name.startswith("fmin") else f"fmin_{name}".rstrip("_")
    if not hasattr(optimize, name):
        raise ValueError(f"{choice!r} is not a valid optimizer; name one of scipy.optimize.fmin*.")
    return getattr(optimize, name)  # type: ignore[no-any-return]


def _refined(
    optimizer: Callable[..., Any],
    problem: Problem,
    samples: Samples,
    values: Floats,
    data: Any,
) -> Floats:
    """Run the user's optimizer from the optimum. Its answer stands, as it may hold constraints."""
    loglik = LogLikelihood(problem, samples)
    with np.errstate(all="ignore"):
        answer = optimizer(
            lambda theta, *_: min(-loglik(np.atleast_2d(theta))[0], 1e300),
            values,
            args=(data,),
            disp=0,
        )
    refined = np.atleast_1d(np.asarray(answer, dtype=float))
    if not problem.admits(refined):
        raise stats.FitError("The optimizer returned parameters outside their range.")
    return refined
