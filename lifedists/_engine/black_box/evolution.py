"""A descent that needs no derivatives: Hansen's evolution strategy, by its rank-μ update."""

import numpy as np

from lifedists._engine.black_box.stencils import values_at
from lifedists._engine.objectives.sums import Surface
from lifedists._numerics.arrays import Floats, Ints

_GENERATIONS = 150
_LEARNING = 0.5  # the share of the covariance that each generation replaces
_SETTLED = 1e-6  # the range of values among the best of a generation


def evolve(objective: Surface, x: Floats, sample: Ints, spread: Floats) -> Floats:
    """The lowest point met from each of `x`. The first trials mix the steps in its `spread`."""
    space, k = objective.space, x.shape[1]
    pairs, kept = 4 + 3 * k, 2 + 3 * k // 2
    weights = np.log((kept + 0.5) / np.arange(1, kept + 1))
    weights /= weights.sum()
    best, lowest = x.copy(), values_at(objective, x, sample)
    # Every row meets the same draws, so that none depends on the rest of its batch.
    rng, rows, centre = np.random.default_rng(0), np.arange(len(x)), x
    for _ in range(_GENERATIONS):
        draws = rng.standard_normal((pairs, k))
        trials = np.clip(
            centre[:, None] + np.vstack([draws, -draws]) @ spread, space.low, space.high
        )
        found = values_at(objective, trials, sample[rows])
        order = np.arange(len(rows))[:, None], np.argsort(found, axis=1, kind="stable")[:, :kept]
        elite, found = trials[order], found[order]
        better = found[:, 0] < lowest[rows]
        best[rows[better]], lowest[rows[better]] = elite[better, 0], found[better, 0]

        # Measured from the old centre, the moves stretch the spread along a slope.
        moves = (elite - centre[:, None]) * np.sqrt(_LEARNING * weights)[:, None]
        spread = np.asarray(np.linalg.qr(np.hstack([np.sqrt(1 - _LEARNING) * spread, moves]), "r"))
        lost = np.isinf(found[:, -1])
        centre = np.where(lost[:, None], best[rows], weights @ elite)
        spread[lost] /= 2
        going = ~(found[:, -1] - found[:, 0] < _SETTLED)
        rows, centre, spread = rows[going], centre[going], spread[going]
        if not len(rows):
            break
    return best
