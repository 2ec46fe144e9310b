"""The private hooks of a SciPy distribution, made safe to call with any arrays."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special, stats

from lifedists._models.parameters import Parameter
from lifedists._numerics.arrays import Floats, Mask
from lifedists._numerics.coordinates import Coordinate
from lifedists._numerics.quiet import silenced

# These stand for infinite log-odds, whose differences would be NaN. At an end of the support
# with a positive density, the stand-in must not swamp the log-density that is added to it.
_OUTSIDE, _AT_END = 1e30, 700.0
_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(12)


def overrides(dist: Any, hook: str) -> bool:
    """Whether `dist` has its own version of a hook."""
    return getattr(type(dist), hook) is not getattr(stats.rv_continuous, hook)


def _supports(dist: Any, shapes: Sequence[Parameter]) -> Floats:
    """The two ends of the support, at many valid shapes from all over their ranges."""
    spread = np.sinh(np.random.default_rng(0).uniform(-3, 3, (len(shapes), 200)))
    values = [Coordinate(p.low, p.high).natural(z) for p, z in zip(shapes, spread, strict=True)]
    with np.errstate(all="ignore"):
        *ends, valid = np.broadcast_arrays(*dist._get_support(*values), dist._argcheck(*values))
    return np.array(ends, dtype=float)[:, valid.astype(bool)]


def widest_ends(dist: Any, shapes: Sequence[Parameter]) -> tuple[float, float]:
    """The ends within which the support always lies. SciPy may leave a moving one infinite."""
    low, high = float(dist.a), float(dist.b)
    if overrides(dist, "_get_support") and (lows := _supports(dist, shapes)[0]).size:
        low = max(low, 0.0) if lows.min() >= 0 else low
    return low, high


def is_subnormal(log: Floats) -> Mask:
    """Whether this may be the log of a number so near underflow that it has few digits."""
    return np.abs(log + 725) < 25


def _fill(values: Floats, chosen: Any, hook: Any, *arguments: Floats) -> None:
    if chosen.any():
        # Some hooks warn far out in a tail, where the search is bound to look.
        with silenced():
            values[chosen] = hook(*(argument[chosen] for argument in arguments))


def _piecewise(dist: Any, hook: Any, outside: tuple[float, float], *arguments: Floats) -> Floats:
    """Call a hook just where SciPy would: with valid shapes, within the support."""
    x, *shapes = np.broadcast_arrays(*arguments)
    low, high = dist._get_support(*shapes)
    valid = np.logical_and(dist._argcheck(*shapes), ~np.isnan(x))
    values = np.where(valid, np.where(x <= low, *outside), np.nan)
    _fill(values, valid & (x >= low) & (x <= high) & np.isfinite(x), hook, x, *shapes)
    return values


def log_pdf(dist: Any, *arguments: Floats) -> Floats:
    """The log-density at x and the shapes."""
    return _piecewise(dist, dist._logpdf, (-np.inf, -np.inf), *arguments)


def continued_log_pdf(dist: Any, *arguments: Floats) -> Floats:
    """The formula of the log-density, carried on past a truncation point."""
    x, *shapes = np.broadcast_arrays(*arguments)
    values = np.full(x.shape, np.nan)
    _fill(values, dist._argcheck(*shapes) & np.isfinite(x), dist._logpdf, x, *shapes)
    return values


def log_odds(dist: Any, *arguments: Floats) -> Floats:
    """log(F/S) at x and the shapes, always finite."""

    def log_tail(name: str, *inside: Floats) -> Any:
        # SciPy's default log hooks find the median at each call.
        if overrides(dist, f"_log{name}"):
            return getattr(dist, f"_log{name}")(*inside)
        return np.log(np.maximum(getattr(dist, f"_{name}")(*inside), 0))

    def hook(*inside: Floats) -> Any:
        values = log_tail("cdf", *inside) - log_tail("sf", *inside)
        lost = np.isinf(values) | is_subnormal(-np.abs(values))
        if lost.any():
            side = np.sign(values[lost])
            tail = _log_far_tail(dist, side, *(each[lost] for each in inside))
            # A hook can lose a tail that is not small, as gengamma's does once x**c underflows.
            values[lost] = -side * (tail - np.log(-np.expm1(np.minimum(tail, -1e-16))))
        return values

    return np.clip(_piecewise(dist, hook, (-np.inf, np.inf), *arguments), -_OUTSIDE, _OUTSIDE)


def _log_far_tail(dist: Any, side: Floats, x: Floats, *shapes: Floats) -> Floats:
    """A tail that has underflowed, on `side` ±1, by Gauss–Laguerre quadrature of the density.

    On a log axis, a tail that far out decays almost exponentially.
    """
    low, high = dist._get_support(*shapes)
    room = np.where(side > 0, high - x, x - low)
    growth, length = np.where(room < np.inf, -1, 1), np.where(room < np.inf, room, 1 + np.abs(x))

    def log_integrand(t: Any) -> Any:
        moved = x + side * length * growth * np.expm1(growth * t)
        return log_pdf(dist, moved, *shapes) + growth * t

    here = log_integrand(0.0)
    rate = (here - log_integrand(1e-4)) / 1e-4
    terms = log_integrand(_NODES[:, None] / rate) - here + _NODES[:, None]
    tail = here + np.log(length / rate * (_WEIGHTS @ np.exp(terms)))
    return np.where(
        np.isfinite(tail), tail, np.where(log_pdf(dist, x, *shapes) > -np.inf, -_AT_END, -np.inf)
    )


def quantile(dist: Any, *arguments: Floats) -> Floats:
    """The quantile at log-odds and the shapes."""
    level, *shapes = np.broadcast_arrays(*arguments)
    tail = special.expit(-np.abs(level))
    valid = np.logical_and(dist._argcheck(*shapes), ~np.isnan(tail))
    values = np.where(valid, np.where(level <= 0, *dist._get_support(*shapes)), np.nan)
    for hook, side in ((dist._ppf, level <= 0), (dist._isf, level > 0)):
        _fill(values, side & valid & (tail > 0), hook, tail, *shapes)
    return values


def tail_index(dist: Any, side: int, *shapes: Floats) -> Any:
    """The power of the tail towards 0 (`side` −1) or infinity (1), from the log-density far out."""
    if dist.a < 0 and side < 0:
        return 0.0

    def power(direction: float) -> Any:
        # The farthest decades at which the density is still a number decide.
        index: Any = np.inf
        previous: Any = np.inf
        for decade in (6, 12, 25, 50, 100):
            near, far = (np.array(direction * 10.0 ** (side * decade * f)) for f in (0.8, 1.0))
            drop = log_pdf(dist, near, *shapes) - log_pdf(dist, far, *shapes)
            estimate = drop / (0.2 * decade * math.log(10)) - side
            # A slope that keeps growing, as a lognormal's does, is no power law.
            verdict = np.where(estimate > 1.5 * previous, np.inf, estimate)
            index, previous = np.where(np.isfinite(estimate), verdict, index), estimate
        return np.round(index, 9)

    with np.errstate(all="ignore"):
        return np.minimum(power(1.0), power(-1.0)) if dist.a < 0 else power(1.0)
