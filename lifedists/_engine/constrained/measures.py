"""Any function of the free parameters, with its derivatives in the solver's coordinates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lifedists._engine.objectives.sums import Objective
from lifedists._engine.search.newton import triangle
from lifedists._numerics.arrays import Floats, Ints, every
from lifedists._numerics.backends.rowwise import rowwise
from lifedists._numerics.differences import Taylor, stencil, taylor

_WIDEST_STEP = 2e-4
_STEP_IN_ERRORS = 3e-3  # the step where the likelihood is sharper than that


def unpacked(packed: Floats, k: int) -> Taylor:
    """The value, gradient and Hessian in the rows that an objective gives."""
    return Taylor(packed[:, 0], packed[:, 1 : k + 1], packed[:, k + 1 + triangle(k)])


class Differences(NamedTuple):
    """A function's values on a stencil.

    It may be finite only on an edge, as a mean is only with no cure. `stuck` is −1 or 1 for each
    coordinate that must therefore stay on its lower or upper edge.
    """

    found: Floats
    centre: Floats
    step: Floats
    stuck: Floats

    def about(self, x: Floats) -> Taylor:
        """The expansion at `x`, which is the centre or next to it."""
        (value, gradient, hessian), shift = taylor(self.found, self.step), x - self.centre
        moved = (shift != 0).any(axis=1, keepdims=True)
        turn = np.where(moved, np.einsum("rij,rj->ri", hessian, shift), 0.0)
        rise = np.where(moved, (gradient + turn / 2) * shift, 0.0).sum(axis=1)
        return Taylor(value + rise, gradient + turn, hessian)


@rowwise
def _stencil(x: Floats, packed: Floats, box: Floats) -> tuple[Floats, Floats, Floats]:
    """The points, centre and steps that suit the objective `packed`."""
    k = x.shape[1]
    step = _STEP_IN_ERRORS / np.sqrt(np.abs(packed[:, k + 1 + triangle(k).diagonal()]))
    step = np.where(step < _WIDEST_STEP, np.maximum(step, 1e-9), _WIDEST_STEP)
    # On a closed edge there is no room for differences, so they are taken next to it.
    centre = np.clip(x, box[:, 0] + step, box[:, 1] - step)
    return stencil(centre, step), centre, step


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
        flat = objective.space.values_only(
            points.reshape(-1, k), objective.frame, sample.repeat(count)
        )
        return self.function(flat.reshape(points.shape), self.which)

    def around(self, objective: Objective, x: Floats, sample: Ints, packed: Floats) -> Differences:
        """The function near `x`, where the objective is `packed`."""
        space, stuck = objective.space, np.zeros(x.shape)
        points, centre, step = _stencil(x, packed, space.box)
        found = self.at(objective, points, sample)
        if not every(finite := np.isfinite(found[:, :1])):
            stuck = ((x >= space.high) * 1.0 - (x <= space.low)) * ~finite
            if len(rows := np.flatnonzero(stuck.any(axis=1))):
                centre = np.where(stuck, x, centre)
                points = stencil(centre, np.where(stuck, 0, step))
                found[rows] = self[rows].at(objective, points[rows], sample[rows])
        return Differences(found, centre, step, stuck)
