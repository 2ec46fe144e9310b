"""Any function of the free parameters, with its derivatives in the solver's coordinates."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from lifedists._engine.objectives.sums import Objective
from lifedists._engine.search.newton import triangle
from lifedists._numerics.arrays import Floats, Ints

_WIDEST_STEP = 2e-4
_STEP_IN_ERRORS = 3e-3  # the step where the likelihood is sharper than that


class Expansion(NamedTuple):
    """A function to second order about each row's point."""

    value: Floats
    gradient: Floats
    hessian: Floats

    @classmethod
    def unpacked(cls, packed: Floats, k: int) -> Self:
        """From the rows that an objective gives."""
        return cls(packed[:, 0], packed[:, 1 : k + 1], packed[:, k + 1 + triangle(k)])


@dataclass(frozen=True)
class Measure:
    """For each row, the one of several functions that `which` picks.

    ``function(values, which)`` maps parameters ``(rows, points, k)`` to ``(rows, points)``.
    """

    function: Callable[[Floats, Ints], Floats]
    which: Ints

    def __getitem__(self, rows: Ints) -> "Measure":
        return Measure(self.function, self.which[rows])

    def at(self, objective: Objective, points: Floats, sample: Ints) -> Floats:
        """The function at coordinates of shape ``(rows, points, k)``."""
        _, count, k = points.shape
        flat, _ = objective.space.values(
            points.reshape(-1, k), objective.frame, sample.repeat(count)
        )
        return self.function(flat.reshape(points.shape), self.which)

    def expanded(
        self, objective: Objective, x: Floats, sample: Ints, beside: Floats
    ) -> tuple[Expansion, Floats]:
        """The expansion at `x` by differences, whose steps suit the Hessian `beside`.

        A function may be finite only on an edge, as a mean is only with no cure. The second result
        is −1 or 1 for each coordinate that must therefore stay on its lower or upper edge.
        """
        space, k = objective.space, x.shape[1]
        sharpness = np.sqrt(np.abs(np.einsum("rii->ri", beside)))
        step = np.fmin(_WIDEST_STEP, np.maximum(_STEP_IN_ERRORS / sharpness, 1e-9))
        # On a closed edge there is no room for differences, so they are taken next to it.
        centre = np.clip(x, space.low + step, space.high - step)
        offsets, (first, second) = _stencil(k)
        found = self.at(objective, centre[:, None] + offsets * step[:, None], sample)
        stuck = ((x >= space.high) * 1.0 - (x <= space.low)) * ~np.isfinite(found[:, :1])
        if len(rows := np.flatnonzero(stuck.any(axis=1))):
            centre = np.where(stuck, x, centre)
            points = centre[:, None] + offsets * np.where(stuck, 0, step)[:, None]
            found[rows] = self[rows].at(objective, points[rows], sample[rows])
        value, rise = found[:, 0], found[:, 1:] - found[:, :1]
        up, down, both = rise[:, :k], rise[:, k : 2 * k], rise[:, 2 * k :]
        hessian = np.empty((len(x), k, k))
        hessian[:, range(k), range(k)] = up + down
        hessian[:, first, second] = hessian[:, second, first] = both - up[:, first] - up[:, second]
        hessian /= step[:, None] * step[:, :, None]
        gradient = (up - down) / (2 * step)
        if (shift := x - centre).any():
            turn = np.einsum("rij,rj->ri", hessian, shift)
            value, gradient = value + ((gradient + turn / 2) * shift).sum(axis=1), gradient + turn
        return Expansion(value, gradient, hessian), stuck


@cache
def _stencil(k: int) -> tuple[Floats, tuple[Ints, ...]]:
    """The centre, a step each way along each axis, and one along each of the pairs of axes."""
    axes, pairs = np.eye(k), np.triu_indices(k, 1)
    return np.vstack([np.zeros(k), axes, -axes, axes[pairs[0]] + axes[pairs[1]]]), pairs
