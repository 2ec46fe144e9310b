"""The private hooks of a SciPy distribution, made safe to call with any arrays."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from lifedists._models.scipy_laws.survey import has_slow_cdf, ordinary_shapes, overrides
from lifedists._numerics.arrays import Floats, Mask
from lifedists._numerics.quiet import silenced

# These stand for infinite log-odds, whose differences would be NaN. At an end of the support
# with a positive density, the stand-in must not swamp the log-density that is added to it.
_OUTSIDE, _AT_END = 1e30, 700.0
_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(12)
_FEW_DIGITS = 25.0  # log-odds past which 1 − F is mostly rounding
_NUMERICAL_ERRORS = (ArithmeticError, RuntimeError, ValueError)


def is_subnormal(log: Floats) -> Mask:
    """Whether this may be the log of a number so near underflow that it has few digits."""
    return np.abs(log + 725) < 25


def _fill(values: Floats, chosen: Any, hook: Any, *arguments: Floats) -> None:
    if chosen.any():
        # Some hooks warn far out in a tail, where the search is bound to look.
        with silenced():
            values[chosen] = _guarded(hook, *(argument[chosen] for argument in arguments))


def _guarded(hook: Any, x: Floats, *shapes: Floats) -> Any:
    """The hook's values, with NaN for each set of shapes at which it raises."""
    try:
        return hook(x, *shapes)
    except _NUMERICAL_ERRORS:
        changes = np.flatnonzero(np.diff(np.reshape(shapes, (-1, len(x)))).any(axis=0)) + 1
    if not len(changes):
        return np.full(len(x), np.nan)
    halves = zip(*(np.split(a, [changes[len(changes) // 2]]) for a in (x, *shapes)), strict=True)
    return np.concatenate([np.broadcast_to(_guarded(hook, *h), len(h[0])) for h in halves])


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
    hook = dist._logpdf if has_density(dist) else partial(_log_slope, dist, 1.0)
    return _piecewise(dist, hook, (-np.inf, -np.inf), *arguments)


def has_density(dist: Any) -> bool:
    """Whether the density has a formula, and need not come from differences of the cdf."""
    return overrides(dist, "_pdf", "_logpdf")


def _log_slope(dist: Any, stretch: float, x: Floats, *shapes: Floats) -> Floats:
    """The log-density by differences. SciPy's own take one step at every x, and lose digits."""
    low, high = dist._get_support(*shapes)
    room = np.minimum(np.minimum(x - low, high - x), 1 + np.abs(x))
    cdf, has_sf = dist._cdf(x, *shapes), overrides(dist, "_sf")

    def rise(step: Floats) -> Any:
        by_cdf = dist._cdf(x + step, *shapes) - dist._cdf(x - step, *shapes)
        if not has_sf:
            return by_cdf
        return np.where(
            cdf > 0.5, dist._sf(x - step, *shapes) - dist._sf(x + step, *shapes), by_cdf
        )

    # The nearer tail changes by a factor of e over about this length.
    tail = np.minimum(cdf, dist._sf(x, *shapes) if has_sf else 1 - cdf)
    length = np.fmin(2e-6 * room * tail / np.abs(rise(1e-6 * room)), room)
    step = 2e-3 * stretch * np.maximum(length, 1e-6 * room)
    return np.asarray(np.log(np.maximum(8 * rise(step) - rise(2 * step), 0) / (12 * step)))


def unresolved(dist: Any, *arguments: Floats) -> Mask:
    """Where a law that has only a cdf is so far into a tail that rounding decides its density."""

    def hook(x: Floats, *shapes: Floats) -> Any:
        near, wide = (_log_slope(dist, stretch, x, *shapes) for stretch in (1.0, 2.7))
        (low, high), cdf = dist._get_support(*shapes), dist._cdf(x, *shapes)
        return ~(np.abs(near - wide) < 1e-3) & (np.abs(cdf - 0.5) > 0.49) & (low < x) & (x < high)

    if has_density(dist):
        return np.zeros(np.broadcast(*arguments).shape, dtype=bool)
    return np.asarray(_piecewise(dist, hook, (0.0, 0.0), *arguments) == 1)


def complaint(dist: Any, x: Floats) -> str:
    """The error, if any, that the density raises at `x` even with ordinary shapes."""
    shapes = ordinary_shapes(dist)
    try:
        with silenced():
            dist._logpdf(*np.broadcast_arrays(x, *shapes))
    except _NUMERICAL_ERRORS as error:
        return f"On arrays, its density raises {error!r}."
    return ""


def inverse_end(dist: Any, side: int, *shapes: Floats) -> Any:
    """The reciprocal of the lower (`side` 0) or upper end of the support."""
    return 1 / np.asarray(dist._get_support(*np.broadcast_arrays(*shapes))[side])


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
        if has_density(dist) and not overrides(dist, "_sf", "_logsf"):
            lost |= values > _FEW_DIGITS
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
    inverses = dist._ppf, dist._isf
    if not overrides(dist, "_ppf", "_isf") and not has_slow_cdf(dist):
        inverses = partial(_inverted, dist, False), partial(_inverted, dist, True)
    for hook, side in zip(inverses, (level <= 0, level > 0), strict=True):
        _fill(values, side & valid & (tail > 0), hook, tail, *shapes)
    return values


def _inverted(dist: Any, upper: bool, tail: Floats, *shapes: Floats) -> Floats:
    """The quantiles of a law with no formula for them, all at once; SciPy finds one at a time."""
    hook, sign = (dist._sf, -1) if upper else (dist._cdf, 1)

    def excess(x: Floats, tail: Floats, *shapes: Floats) -> Any:
        found = sign * (_guarded(hook, x, *shapes) / tail - 1)
        # A formula that overflows does so far from 1.
        return np.where(np.isnan(found), np.where((x > 1) | ((x > -1) & (x < 0)), 1, -1), found)

    # Floats of one sign are in the order of their bits, so halving those finds the exponent.
    ends = (np.clip(end + np.zeros(len(tail)), -1e300, 1e300) for end in dist._get_support(*shapes))
    below, above = map(_ordinal, ends)
    for _ in range(14):
        middle = (below >> 1) + (above >> 1)
        past = excess(_ordinal(middle).view(float), tail, *shapes) >= 0
        below, above = np.where(past, below, middle), np.where(past, middle, above)
    low, high = _ordinal(below).view(float), _ordinal(above).view(float)
    root = elementwise.find_root(excess, (low, high), args=(tail, *shapes), maxiter=80).x
    return np.asarray(np.where(np.isnan(root), high, root))


def _ordinal(values: Any) -> Any:
    """Floats as integers in the same order. It is its own inverse, up to the type."""
    bits = values.view(np.int64)
    return bits ^ ((bits >> 63) & np.iinfo(np.int64).max)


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
