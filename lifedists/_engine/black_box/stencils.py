"""Slopes and curvatures from an objective's values alone, in the coordinates of the search."""

import numpy as np

from lifedists._engine.objectives.sums import Objective, Surface
from lifedists._numerics.arrays import Floats, Ints, Mask

_STEP = 1e-4
_LENGTHS = 0.5 ** np.arange(1, 25)
_WIDTHS = 0.5 ** np.arange(-2, 7)
_STEADY = 0.04  # the change in a log variance between two widths that still counts as agreement
_BEND = 3e-3  # the second difference to aim for: far above noise, and still a parabola


def values_at(objective: Surface, points: Floats, sample: Ints) -> Floats:
    """The values at points of shape ``(rows, ..., k)``, kept in the box; infinite if unusable."""
    space = objective.space
    flat = np.clip(points, space.low, space.high).reshape(-1, points.shape[-1])
    found = objective(flat, sample.repeat(len(flat) // max(len(sample), 1)), 0)[:, 0]
    return np.where(np.isfinite(found), found, np.inf).reshape(points.shape[:-1])


def expansion(
    objective: Surface, x: Floats, sample: Ints, steps: Floats
) -> tuple[Floats, Floats, Floats]:
    """The value, and the gradient and Hessian in units of each row's `steps`, ``(rows, k, k)``."""
    k = x.shape[1]
    first, second = np.triu_indices(k, 1)
    moves = np.concatenate([steps, steps[:, first] + steps[:, second]], axis=1)
    found = values_at(objective, x[:, None] + np.hstack([0 * x[:, None], moves, -moves]), sample)
    value, (ahead, behind) = found[:, 0], np.split(found[:, 1:], 2, axis=1)
    bend, hessian = ahead + behind - 2 * value[:, None], np.empty((len(x), k, k))
    hessian[:, np.arange(k), np.arange(k)] = bend[:, :k]
    mixed = (bend[:, k:] - bend[:, first] - bend[:, second]) / 2
    hessian[:, first, second] = hessian[:, second, first] = mixed
    return value, (ahead - behind)[:, :k] / 2, hessian


def steady_hessian(objective: Surface, x: Floats, sample: Ints, steps: Floats) -> Floats:
    """The Hessian in units of `steps`, from the widths over which it changes least.

    It is NaN unless three widths in a row give the same variances, as at a kink or under noise.
    """
    rows, k = x.shape
    raw = np.array([expansion(objective, x, sample, w * steps)[2] / w**2 for w in _WIDTHS])
    # Richardson's rule takes out the bend of a curved valley.
    hessians = (4 * raw[1:] - raw[:-1]) / 3
    idle = np.eye(k) * (np.abs(steps).max(axis=2, keepdims=True) < 1e-12)
    curvatures, axes = np.linalg.eigh(np.where(np.isfinite(hessians), hessians, 0.0) + idle)
    variances = (axes**2 / np.where(curvatures > 0, curvatures, np.nan)[..., None, :]).sum(axis=3)
    change = np.abs(np.diff(np.log(variances), axis=0)).max(axis=2)
    change = np.nan_to_num(np.maximum(change[1:], change[:-1]), nan=np.inf)
    chosen = hessians[change.argmin(axis=0) + 1, np.arange(rows)]
    return np.where((change.min(axis=0) < _STEADY)[:, None, None], chosen, np.nan)


def fitted_steps(objective: Surface, x: Floats, sample: Ints, pinned: Mask) -> Floats:
    """Steps along the principal axes, each just long enough to rise clear of any noise.

    A `pinned` coordinate keeps a step of its own, which `held_still` leaves out.
    """
    rows, k = x.shape
    axes = np.broadcast_to(np.eye(k), (rows, k, k))
    for _ in range(2):
        steps = _scaled(objective, x, sample, axes, pinned)
        local = expansion(objective, x, sample, held_still(steps, pinned))[2]
        hessian = in_coordinates(np.where(np.isfinite(local), local, 0.0), steps, pinned)
        axes = np.linalg.eigh(hessian)[1].transpose(0, 2, 1)
    return _scaled(objective, x, sample, axes, pinned)


def held_still(steps: Floats, pinned: Mask) -> Floats:
    """The steps, with no move in the `pinned` coordinates."""
    return np.where(pinned[:, None], 0.0, steps)


def in_coordinates(hessian: Floats, steps: Floats, pinned: Mask) -> Floats:
    """A Hessian in units of `steps` as one in the coordinates, with 1 for those `pinned`."""
    inverse = np.linalg.inv(steps)
    free = inverse @ hessian @ inverse.transpose(0, 2, 1)
    return np.where(pinned[:, None] | pinned[:, :, None], np.eye(pinned.shape[1]), free)


def _scaled(objective: Surface, x: Floats, sample: Ints, axes: Floats, pinned: Mask) -> Floats:
    moves = held_still(axes, pinned)[:, :, None] * _LENGTHS[:, None]
    ahead, behind = (values_at(objective, x[:, None, None] + m, sample) for m in (moves, -moves))
    bend = ahead + behind - 2 * values_at(objective, x, sample)[:, None, None]
    short = np.abs(bend) < 2 * _BEND
    short[:, :, -1] = True
    return np.asarray(axes * _LENGTHS[short.argmax(axis=2)][:, :, None])


class Differenced:
    """An objective whose derivatives come from steps within the box.

    Steps in a law's own shapes would carry a moving end of its support across the data.
    """

    def __init__(self, inner: Objective) -> None:
        self.inner, self.space, self.frame, self.size = inner, inner.space, inner.frame, inner.size

    def summary(self, size: int) -> "Differenced":
        return Differenced(self.inner.summary(size))

    def __call__(self, coordinates: Floats, sample: Ints, order: int) -> Floats:
        if not order:
            return self.inner(coordinates, sample, 0)
        rows, k = coordinates.shape
        centre = np.clip(coordinates, self.space.low + _STEP, self.space.high - _STEP)
        steps, back = (
            np.broadcast_to(_STEP * np.eye(k), (rows, k, k)),
            (coordinates - centre) / _STEP,
        )
        value, gradient, hessian = expansion(self.inner, centre, sample, steps)
        if back.any():
            value = values_at(self.inner, coordinates, sample)
            gradient = gradient + np.einsum("rij,rj->ri", hessian, back)
        upper = hessian[:, *np.triu_indices(k)]
        return np.column_stack([value, gradient / _STEP, upper / _STEP**2])
