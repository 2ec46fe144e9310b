"""Minimising with some coordinates held, to find what a free descent would pass over."""

import numpy as np

from lifedists._engine.objectives.sums import Surface
from lifedists._engine.search.newton import Schedule, minimise
from lifedists._numerics.arrays import Floats, Ints, Mask

_ACROSS = Schedule(iterations=15, tolerance=1e-6)
_GAPS = np.linspace(-7, 2, 16)


class _Held:
    """An objective in which each row has coordinates held. It takes rows in place of samples."""

    def __init__(self, inner: Surface, sample: Ints, held: Mask) -> None:
        self.inner, self.space, self.sample = inner, inner.space, sample
        first, second = np.triu_indices(held.shape[1])
        self.cleared = np.hstack([held[:, :1] & False, held, held[:, first] | held[:, second]])
        self.fill = np.concatenate([np.zeros(1 + held.shape[1]), first == second])

    def __call__(self, coordinates: Floats, rows: Ints, order: int) -> Floats:
        found = self.inner(coordinates, self.sample[rows], order)
        return np.where(self.cleared[rows], self.fill, found)


def profile(objective: Surface, points: Floats, sample: Ints, held: Mask) -> Floats:
    """The coordinates and value of the minimum below each point, with some coordinates `held`."""
    space, across = objective.space, _Held(objective, sample, held)
    inside = np.clip(points, space.low, space.high)
    return minimise(across, inside, np.arange(len(points)), _ACROSS)[0][:, : held.shape[1] + 1]


def beside_spikes(objective: Surface, spikes: Floats, sample: Ints, closed: Mask) -> Floats:
    """The lowest dip in the profile along the `closed` gaps of each spike, or NaN for none.

    A proper optimum there can be so shallow that every start slides past it into the spike.
    """
    rows, k = spikes.shape
    points = np.where(closed[:, None], _GAPS[:, None], spikes[:, None]).reshape(-1, k)
    found = profile(objective, points, sample.repeat(len(_GAPS)), closed.repeat(len(_GAPS), 0))
    found = found.reshape(rows, len(_GAPS), k + 1)
    value = found[:, 1:-1, k]
    dips = np.where((value < found[:, :-2, k]) & (value < found[:, 2:, k]), value, np.inf)
    lowest = found[np.arange(rows), 1 + dips.argmin(axis=1), :k]
    return np.where(dips.min(axis=1, keepdims=True) < np.inf, lowest, np.nan)
