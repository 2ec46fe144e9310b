"""Any function of the free parameters, with its derivatives in the solver's coordinates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifedists._engine.objectives.sums import Objective
from lifedists._engine.search.newton import triangle
from lifedists._numerics.arrays import Floats, Ints
from lifedists._numerics.differences import Taylor, stencil, taylor

_WIDEST_STEP = 2e-4
_STEP_IN_ERRORS = 3e-3  # the step where the likelihood is sharper than that


def unpacked(packed: Floats, k: int) -> Taylor:
    """The value, gradient and Hessian in the rows that an objective gives."""
    return Taylor(packed[:, 0], packed[:, 1 : k + 1], packed[:, k + 1 + triangle(k)])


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
    ) -> tuple[Taylor, Floats]:
        """The expansion at `x` by differences, whose steps suit the Hessian `beside`.

        A function may be finite only on an edge, as a mean is only with no cure. The second result
        is −1 or 1 for each coordinate that must therefore stay on its lower or upper edge.
        """
        space = objective.space
        sharpness = np.sqrt(np.abs(np.einsum("rii->ri", beside)))
        step = np.fmin(_WIDEST_STEP, np.maximum(_STEP_IN_ERRORS / sharpness, 1e-9))
        # On a closed edge there is no room for differences, so they are taken next to it.
        centre = np.clip(x, space.low + step, space.high - step)
        found = self.at(objective, stencil(centre, step), sample)
        stuck = ((x >= space.high) * 1.0 - (x <= space.low)) * ~np.isfinite(found[:, :1])
        if len(rows := np.flatnonzero(stuck.any(axis=1))):
            centre = np.where(stuck, x, centre)
            points = stencil(centre, np.where(stuck, 0, step))
            found[rows] = self[rows].at(objective, points[rows], sample[rows])
        value, gradient, hessian = taylor(found, step)
        if (shift := x - centre).any():
            turn = np.einsum("rij,rj->ri", hessian, shift)
            value, gradient = value + ((gradient + turn / 2) * shift).sum(axis=1), gradient + turn
        return Taylor(value, gradient, hessian), stuck
