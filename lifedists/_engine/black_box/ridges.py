"""Following a ridge in long strides, where its slope is too slight for differences to show."""

from typing import NamedTuple

import numpy as np

from lifedists._engine.objectives.sums import Surface
from lifedists._engine.search.profiles import profile
from lifedists._numerics.arrays import Floats, Ints, Mask

_LEVEL = 1e-4  # a change this small over one stride is none
_STRIDES = 20
_FAR = 4.0  # a coordinate beyond which a level ridge leads to a limit


class Ridge(NamedTuple):
    """Where each walk ended, and why."""

    x: Floats
    runs: Floats  # the direction in which it never rises again, or 0
    level: Mask  # whether it is level both ways, and near no limit


def follow(objective: Surface, states: Floats, sample: Ints, held: Mask, stride: Floats) -> Ridge:
    """Walk the profile of each row's `held` coordinate downhill, starting with ± `stride`."""
    k, rows = held.shape[1], np.arange(len(states))
    x, value = states[:, :k].copy(), states[:, k].copy()
    twice, both = np.tile(rows, 2), np.vstack([x + stride, x - stride])
    ahead, behind = np.split(profile(objective, both, sample[twice], held[twice]), 2)
    level = (np.abs(ahead[:, k] - value) < _LEVEL) & (np.abs(behind[:, k] - value) < _LEVEL)
    direction = np.where(level, np.sign(x[held]), np.where(ahead[:, k] < behind[:, k], 1.0, -1.0))
    level &= np.abs(x[held]) < _FAR
    there, rises = np.where(direction[:, None] > 0, ahead, behind), np.zeros(len(x), dtype=bool)
    for count in range(_STRIDES):
        change, step = there[:, k] - value[rows], there[:, :k] - x[rows]
        # A descent that ends only where the law cannot be computed has not turned.
        rises[rows] = (change > _LEVEL) & (np.isfinite(change) | (count == 0))
        x[rows[change < 0]], value[rows[change < 0]] = there[change < 0, :k], there[change < 0, k]
        rows, step = rows[change < -_LEVEL], step[change < -_LEVEL]
        if not len(rows):
            break
        there = profile(objective, x[rows] + step, sample[rows], held[rows])
    return Ridge(x, np.where(rises | level, 0.0, direction), level)
