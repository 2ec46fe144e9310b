"""A check on differenced derivatives, which a kink, a wall or rounding can fool."""

from typing import NamedTuple

import numpy as np

from lifedists._engine.objectives.sums import Objective
from lifedists._numerics.arrays import Floats, Ints, Mask

_STANDARD_ERRORS = np.array([-30, -1, -0.03, 0.03, 1, 30])


class Probes(NamedTuple):
    """What the objective's values alone say of each point."""

    descent: Floats  # a step that goes lower, or 0
    walled: Mask  # whether an end of the support is close by
    rounded: Mask  # whether the objective rises as the curvature says


def probe(
    objective: Objective, states: Floats, sample: Ints, curvatures: Floats, axes: Floats
) -> Probes:
    """Step both ways along each principal axis, by multiples of its standard error."""
    space, (rows, k) = objective.space, curvatures.shape
    x, value = states[:, :k], states[:, k]
    lengths = np.clip(_STANDARD_ERRORS / np.sqrt(np.abs(curvatures))[:, :, None], -1, 1)
    steps = axes.transpose(0, 2, 1)[:, :, None] * lengths[..., None]
    points = np.clip(x[:, None, None] + steps, space.low, space.high)
    found = objective(points.reshape(-1, k), sample.repeat(k * len(_STANDARD_ERRORS)), 0)
    rise = found.reshape(lengths.shape) - value[:, None, None]
    rise = np.where(np.isnan(rise), np.inf, rise)
    lowest = (np.arange(rows), rise.reshape(rows, k * len(_STANDARD_ERRORS)).argmin(axis=1))
    lower = rise.min(axis=(1, 2)) < -1e-5 - 1e-12 * np.abs(value)
    descent = steps.reshape(rows, k * len(_STANDARD_ERRORS), k)[lowest] * lower[:, None]
    promised = curvatures * lengths[:, :, 4] ** 2
    short = rise[:, :, 1] + rise[:, :, 4] < 0.3 * promised
    # An axis that the box holds still has a nominal curvature.
    moves = (points[:, :, 1] != x[:, None]).any(axis=2) & (points[:, :, 4] != x[:, None]).any(
        axis=2
    )
    moves &= np.einsum("rij,i->rj", axes**2, space.is_gap) < 0.99
    walled = np.asarray((rise > 1e20).any(axis=(1, 2)))
    return Probes(descent, walled, ~np.asarray((short & moves).any(axis=1)))
