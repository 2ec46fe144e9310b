"""What can be learnt of a SciPy distribution before it meets any data."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import stats

from lifedists._models.parameters import Parameter
from lifedists._numerics.arrays import Floats
from lifedists._numerics.coordinates import Coordinate

# These have a cdf of their own, but it too is an integral at each point.
_INTEGRATED = ("genhyperbolic", "geninvgauss", "levy_stable", "norminvgauss", "studentized_range")


def overrides(dist: Any, *hooks: str) -> bool:
    """Whether `dist` has its own version of any of the hooks."""
    return any(getattr(type(dist), h) is not getattr(stats.rv_continuous, h) for h in hooks)


def has_slow_cdf(dist: Any) -> bool:
    """Whether each probability costs a quadrature."""
    return dist.name in _INTEGRATED or not overrides(dist, "_cdf")


def is_periodic(dist: Any) -> bool:
    """Whether the density repeats along the whole line, so that only one turn is a law."""
    return isinstance(dist, type(stats.vonmises)) and math.isinf(dist.b)


@lru_cache(maxsize=256)
def parameters(dist: Any) -> tuple[Parameter, ...]:
    """The shapes, with their ranges."""
    shapes = _declared(dist)
    # A shape that comes back as an end of the support is a truncation point.
    marks = 3.217 + np.arange(len(shapes))
    with np.errstate(all="ignore"):
        low, high = dist._get_support(*marks)
    return tuple(
        replace(shape, truncates=int(high == mark) - int(low == mark))
        for shape, mark in zip(shapes, marks, strict=True)
    )


def _declared(dist: Any) -> tuple[Parameter, ...]:
    if hasattr(dist, "_shape_info"):
        return tuple(map(_parameter, dist._shape_info()))
    names = (dist.shapes or "").replace(",", " ").split()
    if not overrides(dist, "_argcheck"):
        return tuple(map(Parameter, names))
    shapes = [Parameter(name, -math.inf) for name in names]
    return tuple(
        replace(shape, low=0.0, edges=(0.0,)) if tried.size and tried.min() > 0 else shape
        for shape, tried in zip(shapes, _valid_shapes(dist, shapes), strict=True)
    )


def _parameter(info: Any) -> Parameter:
    low, high = map(float, getattr(info, "endpoints", info.domain))
    whole = bool(info.integrality)
    # Differences need room on both sides, so the solver treats a closed end as open.
    edges = tuple(end for end in (low, high) if end in info.domain and math.isfinite(end))
    return Parameter(info.name, low, high, closed=whole, integer=whole, edges=edges)


def _valid_shapes(dist: Any, shapes: Sequence[Parameter]) -> list[Floats]:
    """Many valid values of the shapes, from all over their ranges."""
    spread = np.sinh(np.random.default_rng(0).uniform(-3, 3, (len(shapes), 2000)))
    values = [Coordinate(p.low, p.high).natural(z) for p, z in zip(shapes, spread, strict=True)]
    values = [np.round(v) if p.integer else v for p, v in zip(shapes, values, strict=True)]
    with np.errstate(all="ignore"):
        valid = np.broadcast_to(dist._argcheck(*values), spread.shape[1]).astype(bool)
    return [each[valid] for each in values]


def ordinary_shapes(dist: Any) -> list[float]:
    """Valid shapes that are all near 1."""
    tried = np.array(_valid_shapes(dist, parameters(dist)))
    return list(tried[:, np.abs(tried - 1).max(axis=0).argmin()]) if tried.size else []


@lru_cache(maxsize=256)
def _supports(dist: Any) -> tuple[Floats, Floats]:
    """The two ends of the support at many valid shapes, or just SciPy's own if they stay put."""
    shapes = _valid_shapes(dist, parameters(dist)) if overrides(dist, "_get_support") else []
    with np.errstate(all="ignore"):
        ends = dist._get_support(*shapes) if shapes and shapes[0].size else (dist.a, dist.b)
    return np.atleast_1d(ends[0]).astype(float), np.atleast_1d(ends[1]).astype(float)


def widest_ends(dist: Any) -> tuple[float, float]:
    """The ends within which the support always lies. SciPy may leave a moving one infinite."""
    low, positive = float(dist.a), _supports(dist)[0].min() >= 0
    return max(low, 0.0) if positive else low, float(dist.b)


def moving_ends(dist: Any) -> tuple[bool, bool]:
    """Which ends are functions of the shapes, and always on their own side of 0."""
    if any(shape.truncates or shape.integer for shape in parameters(dist)):
        return False, False
    lows, highs = _supports(dist)
    return bool(0 > lows.max() > lows.min()), bool(0 < highs.min() < highs.max())
