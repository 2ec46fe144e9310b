"""Following a ridge in long strides, where its slope is too slight for differences to show."""

from typing import NamedTuple

import numpy as np

from lifedists._engine.objectives.sums import Surface
from lifedists._engine.search.newton import Schedule, minimise
from lifedists._numerics.arrays import Floats, Ints, Mask

_LEVEL = 1e-4  # a change this small over one stride is none
_STRIDES = 20
_FAR = 4.0  # a coordinate beyond which a level ridge leads to a limit
_ACROSS = Schedule(iterations=12, tolerance=1e-6)


class Ridge(NamedTuple):
    """Where each walk ended, and why."""

    x: Floats
    runs: Floats  # the direction in which it never rises again, or 0
    level: Mask  # whether it is level both ways, and near no limit


class _Held:
    """An objective in which each row has one coordinate held. It takes rows in place of samples."""

    def __init__(self, inner: Surface, sample: Ints, held: Mask) -> None:
        self.inner, self.space, self.sample = inner, inner.space, sample
        first, second = np.triu_indices(held.shape[1])
        self.cleared = np.hstack([held[:, :1] & False, held, held[:, first] | held[:, second]])
        self.fill = np.concatenate([np.zeros(1 + held.shape[1]), first == second])

    def __call__(self, coordinates: Floats, rows: Ints, order: int) -> Floats:
        found = self.inner(coordinates, self.sample[rows], order)
        return np.where(self.cleared[rows], self.fill, found)


def follow(objective: Surface, states: Floats, sample: Ints, held: Mask, stride: Floats) -> Ridge:
    """Walk the profile of each row's `held` coordinate downhill, starting with ± `stride`."""
    space, k, across = objective.space, held.shape[1], _Held(objective, sample, held)
    x, value, rows = states[:, :k].copy(), states[:, k].copy(), np.arange(len(states))

    def profile(points: Floats, rows: Ints) -> Floats:
        return minimise(across, np.clip(points, space.low, space.high), rows, _ACROSS)[0][
            :, : k + 1
        ]

    ahead, behind = np.split(profile(np.vstack([x + stride, x - stride]), np.tile(rows, 2)), 2)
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
        there = profile(x[rows] + step, rows)
    return Ridge(x, np.where(rises | level, 0.0, direction), level)
