"""Checking a user's request before anything is fitted."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from lifedists._data.lifetimes import Lifetimes
from lifedists._display.tables import listed
from lifedists._distributions.lookup import model_of
from lifedists._engine.problem import Problem
from lifedists._models.parameters import LOC, SCALE, STANDARD, Parameter
from lifedists._numerics.arrays import Floats, as_floats


def problem_of(
    dist: Any,
    fixed: Mapping[str, Any] | None = None,
    free: Iterable[str] = (),
    data: Lifetimes | None = None,
) -> Problem:
    """The problem of fitting `dist` with some parameters `fixed` and loc or scale `free`.

    A law on (0, 1) stays there if the `data` are proportions, unless it is asked to move.
    """
    model = model_of(dist)
    free = (free,) if isinstance(free, str) else tuple(free or ())
    known = {parameter.name: parameter for parameter in (*model.parameters, LOC, SCALE)}
    values = _named_values({} if fixed is None else fixed, "fixed", known, model.name)
    for name in free:
        if name not in ("loc", "scale"):
            raise ValueError(
                f"free names {name!r}; it takes 'loc' and 'scale', as shapes are free."
            )
        if name in values:
            raise ValueError(f"{name} is both fixed and free; choose one.")
    if data is not None and not (free or "scale" in values or values.get("loc")):
        values |= {"scale": 1.0} if _is_for_proportions(Problem(model, values), data) else {}
    problem = Problem(model, values, free)
    if not problem.names:
        raise ValueError("Every parameter is fixed, so there is nothing to fit; free one.")
    for parameter in problem.parameters:
        if parameter.integer:
            raise ValueError(f"{parameter.name} of {model.name} is a whole number; fix its value.")
    return problem


def _is_for_proportions(problem: Problem, data: Lifetimes) -> bool:
    # A uniform law has nothing but its scale to fit.
    if problem.model.ends != (0, 1) or not problem.model.has_scale or len(problem.names) < 2:
        return False
    return bool(((data.lower < 1) | (data.counts == 0)).all())


def _named_values(
    given: Any, what: str, known: dict[str, Parameter], model: str
) -> dict[str, float]:
    if not isinstance(given, Mapping):
        raise TypeError(f"{what} is a {type(given).__name__}; give a dict of values by name.")
    values = {}
    for name, value in given.items():
        if name not in known:
            raise ValueError(f"{what} names {name!r}, but {model} has {listed(list(known))}.")
        number = as_floats(value, f"{what}[{name!r}]")
        if number.ndim:
            raise TypeError(f"{what}[{name!r}] has shape {number.shape}; give one number.")
        if not known[name].contains(number) and number not in known[name].edges:
            raise ValueError(
                f"{what}[{name!r}] is {number:g}; it must be {known[name].describe()}."
            )
        values[name] = float(number)
    return values


def start_of(problem: Problem, start: Any) -> Floats | None:
    """The user's `start` as a vector over the free parameters."""
    if start is None:
        return None
    known = {
        parameter.name: parameter
        for parameter in (*problem.law.model.parameters, LOC, SCALE, *problem.reported)
    }
    values = _named_values(start, "start", known, problem.model.name)
    held = STANDARD | problem.fixed
    for name in {"loc", "scale"} & set(values) - set(problem.names) - set(problem.fixed):
        if values[name] != held[name]:
            raise ValueError(f"start gives {name}, which is not free; add free=({name!r},).")
    if "loc" not in problem.free:
        values.setdefault("loc", held["loc"])
    if missing := [name for name in problem.names if name not in values]:
        raise ValueError(f"start lacks {listed(missing)}; give a value for each free parameter.")
    return np.array([values[name] for name in problem.names])
