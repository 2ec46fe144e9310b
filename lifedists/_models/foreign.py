"""SciPy's distributions as models: by formula for the common lifetime laws, else by their hooks."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy import special, stats

from lifedists._models import baselines
from lifedists._models.baselines import Law
from lifedists._models.links import Indices
from lifedists._models.model import Model
from lifedists._models.parameters import Parameter
from lifedists._models.point import Point
from lifedists._numerics import functions as fn
from lifedists._numerics.arrays import Floats
from lifedists._numerics.differences import differenced
from lifedists._numerics.expression import Expr, Operation

_FORMULAS: dict[str, Callable[..., Law]] = {
    "expon": baselines.Weibull,
    "weibull_min": baselines.Weibull,
    "invweibull": lambda c: baselines.Reciprocal(baselines.Weibull(c)),
    "rayleigh": lambda: baselines.Weibull(2.0, -fn.LOG_2),
    "gompertz": lambda c: baselines.gompertz(c, 1.0),
    "lomax": lambda c: baselines.burr12(1.0, c),
    "fisk": baselines.LogLogistic,
    "burr12": baselines.burr12,
    "lognorm": baselines.LogNormal,
}
_OUTSIDE = 1e30  # stands for infinite log-odds, whose differences would be NaN


def scipy_model(dist: Any) -> Model:
    """The model of an unfrozen SciPy distribution."""
    # A frozen, copied or unpickled distribution holds a twin of SciPy's own instance.
    original = getattr(stats, str(dist.name), None)
    if type(original) is type(dist):
        dist = original
    name = str(dist.name) if dist.name != "Distribution" else type(dist).__name__
    model = Model(name, _parameters(dist), _Formula(name), has_scale=True)
    if dist is original and name in _FORMULAS:
        return model
    ends = (float(dist.a), float(dist.b))
    if dist is original and name == "gamma":
        return replace(model, law=_Formula(name), foreign=dist)
    return replace(model, law=_Hooks(dist), ends=ends, foreign=dist)


def _parameters(dist: Any) -> tuple[Parameter, ...]:
    if hasattr(dist, "_shape_info"):
        return tuple(map(_parameter, dist._shape_info()))
    low = -math.inf if _overrides(dist, "_argcheck") else 0.0
    return tuple(Parameter(name, low) for name in (dist.shapes or "").replace(",", " ").split())


def _parameter(info: Any) -> Parameter:
    low, high = map(float, getattr(info, "endpoints", info.domain))
    whole = bool(info.integrality)
    # Differences need room on both sides, so the solver treats a closed end as open.
    edges = tuple(end for end in (low, high) if end in info.domain and math.isfinite(end))
    return Parameter(info.name, low, high, closed=whole, integer=whole, edges=edges)


def _overrides(dist: Any, hook: str) -> bool:
    return getattr(type(dist), hook) is not getattr(stats.rv_continuous, hook)


@dataclass(frozen=True)
class _Formula:
    """A law by its SciPy name, in a form that pickles."""

    name: str

    def __call__(self, *shapes: Expr) -> Law:
        return (
            _Gamma(stats.gamma, shapes) if self.name == "gamma" else _FORMULAS[self.name](*shapes)
        )


@dataclass(frozen=True)
class _Hooks:
    dist: Any

    def __call__(self, *shapes: Expr) -> Law:
        return _Foreign(self.dist, shapes)


@dataclass(frozen=True)
class _Foreign(Law):
    dist: Any
    shapes: tuple[Expr, ...]

    @property
    def positive(self) -> bool:
        return bool(self.dist.a >= 0)

    def log_pdf(self, x: Expr) -> Expr:
        return _operation(self.dist, _log_pdf)(x, *self.shapes)

    def at(self, x: Expr) -> Point:
        log_odds, log_pdf = _operation(self.dist, _log_odds)(x, *self.shapes), self.log_pdf(x)
        slope = log_pdf + fn.softplus(log_odds) + fn.softplus(-log_odds)
        return replace(Point.from_log_odds(log_odds, slope), log_pdf=log_pdf)

    def log_quantile(self, point: Point) -> Expr:
        # A negative quantile survives this, as the caller's exp undoes the log symbolically.
        return fn.log(_operation(self.dist, _quantile)(point.log_odds, *self.shapes))

    def indices(self) -> Indices:
        if not self.shapes:
            return float(_tail_index(self.dist, -1)), float(_tail_index(self.dist, 1))
        lower, upper = (Operation(fn.opaque(partial(_tail_index, self.dist, s))) for s in (-1, 1))
        return lower(*self.shapes), upper(*self.shapes)


class _Gamma(_Foreign):
    def log_pdf(self, x: Expr) -> Expr:
        (a,) = self.shapes
        return (a - 1) * fn.log(x) - x - fn.log_gamma()(a)

    def indices(self) -> Indices:
        return self.shapes[0], math.inf


@lru_cache(maxsize=256)
def _operation(dist: Any, function: Callable[..., Floats]) -> Operation:
    first = (-math.inf, math.inf) if function is _quantile else (float(dist.a), float(dist.b))
    ranges = [(parameter.low, parameter.high) for parameter in _parameters(dist)]
    return differenced(partial(function, dist), [first, *ranges])


def _piecewise(dist: Any, hook: Any, outside: tuple[float, float], *arguments: Floats) -> Floats:
    """Call a hook just where SciPy would: with valid shapes, within the support."""
    x, *shapes = np.broadcast_arrays(*arguments)
    low, high = dist._get_support(*shapes)
    valid = np.logical_and(dist._argcheck(*shapes), ~np.isnan(x))
    inside = valid & (x >= low) & (x <= high) & np.isfinite(x)
    values = np.where(valid, np.where(x <= low, *outside), np.nan)
    if inside.any():
        values[inside] = hook(x[inside], *(shape[inside] for shape in shapes))
    return values


def _log_pdf(dist: Any, *arguments: Floats) -> Floats:
    return _piecewise(dist, dist._logpdf, (-np.inf, -np.inf), *arguments)


def _log_odds(dist: Any, *arguments: Floats) -> Floats:
    def log_tail(name: str, *inside: Floats) -> Any:
        # SciPy's default log hooks find the median at each call.
        if _overrides(dist, f"_log{name}"):
            return getattr(dist, f"_log{name}")(*inside)
        return np.log(np.maximum(getattr(dist, f"_{name}")(*inside), 0))

    def hook(*inside: Floats) -> Any:
        return log_tail("cdf", *inside) - log_tail("sf", *inside)

    return np.nan_to_num(
        _piecewise(dist, hook, (-np.inf, np.inf), *arguments),
        nan=np.nan,
        posinf=_OUTSIDE,
        neginf=-_OUTSIDE,
    )


def _quantile(dist: Any, *arguments: Floats) -> Floats:
    log_odds, *shapes = np.broadcast_arrays(*arguments)
    tail = special.expit(-np.abs(log_odds))
    valid = np.logical_and(dist._argcheck(*shapes), ~np.isnan(tail))
    values = np.where(valid, np.where(log_odds <= 0, *dist._get_support(*shapes)), np.nan)
    for hook, side in ((dist._ppf, log_odds <= 0), (dist._isf, log_odds > 0)):
        chosen = side & valid & (tail > 0)
        if chosen.any():
            values[chosen] = hook(tail[chosen], *(shape[chosen] for shape in shapes))
    return values


def _tail_index(dist: Any, side: int, *shapes: Floats) -> Any:
    """The slope of the log-density far out, towards 0 (`side` −1) or infinity (1)."""
    if dist.a < 0 and side < 0:
        return 0.0

    def slope(direction: float) -> Any:
        # The farthest pair of decades at which the density is still a number.
        index: Any = np.inf
        for decade in (6, 12, 25, 50, 100):
            near, far = (np.array(direction * 10.0 ** (side * decade * f)) for f in (0.8, 1.0))
            drop = _log_pdf(dist, near, *shapes) - _log_pdf(dist, far, *shapes)
            estimate = drop / (0.2 * decade * math.log(10)) - side
            # A slope that keeps growing, as a lognormal's does, is no power law.
            growing = (estimate > 1.5 * index) & (decade > 25)
            index = np.where(np.isfinite(estimate), np.where(growing, np.inf, estimate), index)
        return np.round(index, 9)

    with np.errstate(all="ignore"):
        return np.minimum(slope(1.0), slope(-1.0)) if dist.a < 0 else slope(1.0)
