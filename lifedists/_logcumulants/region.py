"""The point, curve or region that a family covers in the (κ₃, κ₂) plane."""

from typing import Any, NamedTuple

import numpy as np
from scipy.stats import qmc

from lifedists._distributions.lookup import is_frozen, model_of, unfreeze
from lifedists._engine.matching.cumulants import COARSE, model_log_cumulants
from lifedists._models.model import Model
from lifedists._models.parameters import Parameter
from lifedists._numerics.arrays import Floats

_DECADES = 3.0  # an unbounded shape is swept this far on each side of 1
_LEVELS = np.geomspace(1e-3, 1e2, 101)  # the values of κ₂ at which a region is outlined
_LINES, _STEPS, _CURVE_STEPS = 64, 41, 401
_STILL = 1e-3  # a smaller rate of movement is taken for numerical error


class Region(NamedTuple):
    """A path to draw: one point, a curve, or the closed outline of a region."""

    kind: str  # "point", "curve" or "region"
    kappa3: Floats
    kappa2: Floats


def log_cumulant_region(dist: Any) -> Region:
    """Trace what `dist` covers as its shapes vary; a frozen distribution is a point.

    A region is the envelope of sweeps of each shape in turn, so it errs on the small side.
    """
    if is_frozen(dist):
        model, shapes, loc, scale = unfreeze(dist)
        require_positive_support(model, shapes, loc, scale)
        kappa = model_log_cumulants(model, shapes, loc, scale, 3)
        return Region("point", kappa[2:], kappa[1:2])
    model = model_of(dist)
    count = len(model.parameters)
    middle = np.full((1, count), 0.55)
    kappa2, kappa3 = _points(model, middle)
    if not count:
        require_positive_support(model, (), 0.0, 1.0)
    dimension = _dimension(model) if count else 0
    if dimension == 0:
        return Region("point", kappa3, kappa2)
    if dimension == 1:
        return _curve(*_points(model, _sweeps(middle, _CURVE_STEPS)))
    anchors = qmc.Sobol(count, scramble=False).random(_LINES)
    anchors = np.vstack([anchors, 1 - anchors[:1]])  # Sobol's points hold only the lowest corner
    return _outline(*_points(model, _sweeps(anchors, _STEPS)))


def require_positive_support(model: Model, shapes: Any, loc: Any, scale: Any) -> None:
    """Refuse a distribution whose logarithm is not defined."""
    start = np.min(loc + scale * model.support(*shapes)[0])
    if not start >= 0:
        raise ValueError(
            f"Log-cumulants need a positive variable, but the support of {model.name} starts at "
            f"{start:g}."
        )


def _shape(parameter: Parameter, position: Floats) -> Floats:
    """Spread positions in [0, 1] over the parameter's range."""
    low, high = parameter.low, parameter.high
    distance = 10 ** (_DECADES * (2 * position - 1))
    if np.isfinite(low) and np.isfinite(high):
        inside = position if parameter.closed else distance / (1 + distance)
        value = low + (high - low) * inside
    elif np.isfinite(low):
        value = low + distance
    elif np.isfinite(high):
        value = high - distance
    else:
        value = np.sinh(np.log(distance))
    return np.asarray(np.ceil(value) if parameter.integer else value)


def _points(model: Model, positions: Floats) -> tuple[Floats, Floats]:
    """κ₂ and κ₃ at positions (..., shapes) in the unit cube."""
    shapes = [_shape(p, positions[..., i, None]) for i, p in enumerate(model.parameters)]
    kappa = model_log_cumulants(model, shapes, 0.0, 1.0, 3, COARSE)
    kappa = np.broadcast_to(kappa, (*positions.shape[:-1], 3))
    usable = np.isfinite(kappa).all(axis=-1) & (kappa[..., 1] > 0)
    return np.where(usable, kappa[..., 1], np.nan), np.where(usable, kappa[..., 2], np.nan)


def _sweeps(anchors: Floats, steps: int) -> Floats:
    """Lines (lines, steps, shapes) through each anchor, along each axis of the unit cube."""
    count = anchors.shape[1]
    moving = np.eye(count, dtype=bool)[:, None, None, :]
    lines = np.where(moving, np.linspace(0, 1, steps)[:, None], anchors[:, None, :])
    return np.unique(lines.reshape(-1, steps, count), axis=0)


def _dimension(model: Model) -> int:
    """The greatest rank of the map from shapes to (log κ₂, log-skewness) at a few places."""
    count = len(model.parameters)
    places = np.linspace(0.42, 0.62, 5)[:, None, None] + 0.013 * np.arange(count)
    # Differences of the fourth order, so that a curve's bend is not taken for a second direction.
    offsets, weights = np.array([-2, -1, 1, 2]), np.array([1, -8, 8, -1]) / 12
    step = 0.1 if any(p.integer for p in model.parameters) else 1e-3
    kappa2, kappa3 = _points(model, places + step * offsets[:, None, None, None] * np.eye(count))
    plane = np.stack([np.log(kappa2), kappa3 / kappa2**1.5], axis=-1)
    jacobians = np.tensordot(weights, plane, 1) / step
    jacobians = jacobians[np.isfinite(jacobians).all(axis=(1, 2))]
    if not len(jacobians):
        raise ValueError(f"Log-cumulants need a positive variable, and {model.name} is not one.")
    return int(np.max(np.linalg.matrix_rank(jacobians, tol=_STILL)))


def _curve(kappa2: Floats, kappa3: Floats) -> Region:
    """The sweep that travels furthest."""
    longest = np.argmax(np.nansum(np.abs(np.diff(np.log(kappa2))), axis=1))
    kept = np.isfinite(kappa2[longest])
    return Region("curve", kappa3[longest, kept], kappa2[longest, kept])


def _outline(kappa2: Floats, kappa3: Floats) -> Region:
    """The least and greatest κ₃ at which any sweep crosses each level of κ₂."""
    height, skewness = np.log(kappa2), kappa3 / kappa2**1.5
    bottom, top = np.clip([np.nanmin(kappa2), np.nanmax(kappa2)], _LEVELS[0], _LEVELS[-1])
    levels = np.geomspace(bottom, top, len(_LEVELS))
    with np.errstate(all="ignore"):
        fraction = (np.log(levels)[:, None, None] - height[:, :-1]) / np.diff(height)
        crossing = skewness[:, :-1] + fraction * np.diff(skewness)
    crosses = (fraction >= 0) & (fraction <= 1)
    low = np.min(crossing, axis=(1, 2), where=crosses, initial=np.inf)
    high = np.max(crossing, axis=(1, 2), where=crosses, initial=-np.inf)
    levels, low, high = (array[low <= high] for array in (levels, low, high))
    around = np.concatenate([levels, levels[::-1], levels[:1]])
    return Region("region", np.concatenate([low, high[::-1], low[:1]]) * around**1.5, around)
