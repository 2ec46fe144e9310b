"""A model's functions on arrays, in standard form."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from lifedists._models.model import Model
from lifedists._models.point import Point
from lifedists._numerics.arrays import Floats
from lifedists._numerics.backends.kernel import Elementwise
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr

_INF = np.inf
# Each function's formula, and its limits at the lower and upper ends of the support.
FUNCTIONS: dict[str, tuple[Callable[[Point], Expr], float, float]] = {
    "log_pdf": (lambda point: point.log_pdf, -_INF, -_INF),
    "log_cdf": (lambda point: point.lower.log, -_INF, 0.0),
    "log_sf": (lambda point: point.upper.log, 0.0, -_INF),
    "pdf": (lambda point: fn.exp(point.log_pdf), 0.0, 0.0),
    "cdf": (lambda point: fn.exp(point.lower.log), 0.0, 1.0),
    "sf": (lambda point: fn.exp(point.upper.log), 1.0, 0.0),
    "log_odds": (lambda point: point.log_odds, -_INF, _INF),
    "log_hazard": (lambda point: point.upper.log_rate, -_INF, _INF),
    "log_reversed_hazard": (lambda point: point.lower.log_rate, _INF, -_INF),
}
_LEVELS: dict[str, Callable[[Expr], Point]] = {
    "log_odds": Point.from_log_odds,
    "cdf": Point.from_cdf,
    "sf": lambda q: Point.from_cdf(q).mirrored(),
}


@lru_cache(maxsize=1024)
def function_of(model: Model, what: str) -> Elementwise:
    """One of `FUNCTIONS`, as a function of x and the shapes."""
    return Elementwise(lambda x, *shapes: [FUNCTIONS[what][0](model.law(*shapes).at(x))])


@lru_cache(maxsize=1024)
def _inverse(model: Model, level: str, in_logs: bool) -> Elementwise:
    def formula(q: Expr, *shapes: Expr) -> list[Expr]:
        log_x = model.law(*shapes).log_quantile(_LEVELS[level](q))
        return [log_x if in_logs else fn.exp(log_x)]

    return Elementwise(formula)


def evaluate(model: Model, what: str, x: Any, *shapes: Any) -> Floats:
    """One of `FUNCTIONS` at `x`, for valid shapes."""
    values: Floats = function_of(model, what)(x, *shapes)[0, ...]
    if model.populations and model.ends[0] == 0:
        # A component's density at 0 is a limit, which the formula of the whole cannot see.
        np.copyto(values, np.nan, where=np.equal(x, 0))
    if values.size and not values.max() < _INF:
        _take_limits(values, model, what, x, shapes)
    return values


def _take_limits(values: Floats, model: Model, what: str, x: Any, shapes: tuple[Any, ...]) -> None:
    """Mend the values at the ends of the support, and so far out that a step overflowed."""
    lost = ~(values < _INF)
    x, *picked = (np.broadcast_to(array, values.shape)[lost] for array in (x, *shapes))
    at_end: Any
    _, at_start, at_end = FUNCTIONS[what]
    middle: Any = 0.0
    if model.has_cure:
        top = ceiling(model, *picked)
        middle = -np.logaddexp(0.0, np.log(2.0) - top)
        at_end = np.where(top < _INF, _at_infinity(model, what)(0.0, *picked)[0], at_end)
    median = quantile(model, middle, *picked)
    limits = np.where(x < median, at_start, np.where(x >= median, at_end, np.nan))
    if what in ("pdf", "log_pdf", "log_hazard") and model.ends[0] == 0 and (x == 0).any():
        # F grows as a power of x, so the density at 0 is infinite, finite or zero.
        index = model.tail_indices(*picked)[0]
        finite = function_of(model, what)(1e-300, *picked)[0]
        at_zero = np.where(np.isclose(index, 1, 1e-14, 0), finite, at_start)
        limits = np.where(x == 0, np.where(index < 1 - 1e-14, _INF, at_zero), limits)
    elif not model.native:
        limits = np.where(np.isnan(values[lost]), limits, values[lost])
    values[lost] = limits


def quantile(model: Model, level: Any, *shapes: Any, of: str = "log_odds") -> Floats:
    """The time at which the log-odds, the "cdf" or the "sf" have the value `level`."""
    values: Floats = _inverse(model, of, False)(level, *shapes)[0, ...]
    if values.size and np.isnan(values.max()):
        bottom, top = {"log_odds": (-_INF, _INF), "cdf": (0, 1), "sf": (1, 0)}[of]
        low, high = model.support(*shapes)
        values = np.where(level == bottom, low, np.where(level == top, high, values))
    return values


def variates(model: Model, uniforms: Floats, *shapes: float) -> Floats:
    """The quantiles of fresh draws from [0, 1), written over them to save a large array."""
    if not uniforms.all():
        return quantile(model, uniforms, *shapes, of="cdf")
    times: Floats = _inverse(model, "cdf", False)(uniforms, *shapes, out=uniforms)[0]
    return times


def log_quantile(model: Model, log_odds: Any, *shapes: Any) -> Floats:
    """The logarithm of `quantile`, which holds where that would overflow."""
    values: Floats = _inverse(model, "log_odds", True)(log_odds, *shapes)[0, ...]
    return values


def ceiling(model: Model, *shapes: Any) -> Floats:
    """The log-odds of ever failing, for a model that has a cure."""
    values: Floats = _at_infinity(model, "log_odds")(0.0, *shapes)[0, ...]
    return values


@lru_cache(maxsize=256)
def _at_infinity(model: Model, what: str) -> Elementwise:
    def formula(anchor: Expr, *shapes: Expr) -> list[Expr]:
        return [FUNCTIONS[what][0](model.law(*shapes).at(anchor.graph.lift(_INF)))]

    return Elementwise(formula)
