"""Optima of a regression at which an end of the support touches the data.

Several rows touch it at once, so no one coordinate is at a bound, and Newton's method stops at the
first of them. A barrier keeps every failure inside, and is weakened until it costs nothing.
"""

from dataclasses import replace

import numpy as np

from lifedists._engine.coordinates.charts import REACH
from lifedists._engine.coordinates.space import Traced
from lifedists._engine.objectives.methods import is_exact
from lifedists._engine.regression.objective import RegressionSum
from lifedists._engine.solutions import Solutions
from lifedists._numerics.arrays import Floats, Ints, Mask
from lifedists._numerics.differences import stencil, taylor
from lifedists._numerics.graph.expression import Expr

_STRENGTHS = 10.0 ** -np.arange(1.0, 8.0)  # the last is the loss for each row that touches
_STEP = 0.02  # of differences, where the barrier's curvature puts the nearest end 1 or more away
_ITERATIONS = 60
_CENTRED = 0.1  # the length of a Newton step, in the same measure, at which a stage is over
_LENGTHS = 0.5 ** np.arange(-2.0, 14.0)
_NEAREST = 1e-10  # to an end, where floats still tell the differences: the strength for each unit
_POLE = (
    "There is no finite optimum: the density is infinite at an end of the support, and the "
    "likelihood is unbounded as that end reaches the data. Fix the shape that makes it so."
)
_NOTE = (
    "The optimum has an end of the support on the data, so there are no standard errors. Limits "
    "from a profile may be open; method='bootstrap' gives rough ones."
)


def _log_margins(traced: Traced, x: Expr, *_: Expr) -> Expr:
    point = traced.at(x)
    return -(point.lower.log + point.upper.log)


class _Barred:
    """The negative log-likelihood and the barrier, from their values alone."""

    def __init__(self, loglik: RegressionSum) -> None:
        exact = [replace(term, formula=_log_margins) for term in loglik.terms if is_exact(term)]
        self.loglik, self.barrier = loglik, replace(loglik, terms=exact)

    def parts(self, points: Floats, sample: Ints) -> Floats:
        """Both, at points of shape ``(rows, count, k)``. They are infinite outside the support."""
        flat, owner = points.reshape(-1, points.shape[2]), sample.repeat(points.shape[1])
        found = np.stack([each(flat, owner, 0)[:, 0] for each in (self.loglik, self.barrier)])
        inside = np.isfinite(found).all(axis=0) & (np.abs(flat) < REACH).all(axis=1)
        return np.where(inside, found, np.inf).reshape(2, *points.shape[:2])

    def __call__(self, points: Floats, sample: Ints, strength: float) -> Floats:
        height, barrier = self.parts(points, sample)
        return np.asarray(height / strength + barrier)

    def lowest(self, x: Floats, moves: Floats, sample: Ints, strength: float) -> Floats:
        """The best of `x` and of each of its `moves`, at every length."""
        moves = (moves[:, None] * _LENGTHS[:, None, None]).reshape(len(x), -1, x.shape[1])
        points = np.concatenate([x[:, None], x[:, None] + moves], axis=1)
        return np.asarray(points[np.arange(len(x)), self(points, sample, strength).argmin(axis=1)])

    def centre(self, x: Floats, axes: Floats, sample: Ints, strength: float) -> Mask:
        """Move `x` to the minimum, and say where it got there.

        Differences are taken along `axes`, which are kept at unit curvature, so never cross an end.
        """
        pending, stuck = np.ones(len(x), dtype=bool), np.zeros(len(x), dtype=bool)
        for _ in range(_ITERATIONS):
            if not len(rows := np.flatnonzero(pending & ~stuck)):
                break
            steps = np.full(x[rows].shape, _STEP)
            points = x[rows, None] + stencil(0 * steps, steps, central=True) @ axes[rows]
            heights = self(points, sample[rows], strength)
            inside = np.isfinite(heights).all(axis=1)
            axes[rows[~inside]] /= 10
            stuck = np.linalg.norm(axes, axis=2).min(axis=1) < _NEAREST / 1000
            if not len(rows := rows[inside]):
                continue
            _, slopes, hessian = taylor(heights[inside], steps[inside])
            curvatures, turn = np.linalg.eigh(hessian)
            whiten = (turn / np.sqrt(np.maximum(np.abs(curvatures), 0.01))[:, None]).swapaxes(1, 2)
            axes[rows], newton = whiten @ axes[rows], -(whiten @ slopes[..., None]).swapaxes(1, 2)
            x[rows] = self.lowest(x[rows], newton @ axes[rows], sample[rows], strength)
            short = np.linalg.norm(newton[:, 0], axis=1) < _CENTRED
            pending[rows] = ~short | (curvatures[:, 0] < 0.01)
        return ~pending

    def touches(self, x: Floats, sample: Ints) -> Mask:
        """Whether each point is against an end of the support."""
        heights = self.loglik(
            (points := stencil(x, np.full(x.shape, _NEAREST), central=True)).reshape(
                -1, x.shape[1]
            ),
            sample.repeat(points.shape[1]),
            0,
        ).reshape(len(x), -1)
        return np.asarray(np.isfinite(heights[:, 0]) & ~np.isfinite(heights).all(axis=1))


def follow_edges(loglik: RegressionSum, found: Solutions) -> None:
    """Take each fit that stopped against an end of the support along it, to the optimum."""
    stopped = np.isin(found.status, ("diverged", "unidentified")) & ~found.spike
    if not stopped.any() or not any(map(is_exact, loglik.terms)):
        return
    space, barred, rows = loglik.space, _Barred(loglik), np.flatnonzero(stopped)
    x = space.coordinates(found.values[:, None], loglik.frame)[rows, 0]
    around = stencil(0 * x, np.ones_like(x), central=True)[:, 1:]
    x = barred.lowest(x, around / 4, rows, _STRENGTHS[0])
    axes = np.tile(0.01 * np.eye(x.shape[1]), (len(x), 1, 1))
    units = sum(term.weights.sum(axis=1).max() for term in loglik.terms)
    for strength in _STRENGTHS[: max(np.count_nonzero(_NEAREST * units <= _STRENGTHS), 3)]:
        before = barred.parts(x[:, None], rows)[1, :, 0]
        centred = barred.centre(x, axes, rows, strength)
        # Only a pole of the density outweighs a firm barrier.
        if strength > 1e-3 and not centred.all():
            poles = rows[~centred][barred.touches(x[~centred], rows[~centred])]
            found.mark_spikes(np.isin(np.arange(len(stopped)), poles))
            found.blame[poles] = 0
            found.note = _POLE if 0 in poles else found.note
        if not centred.any():
            return
        x, axes, rows, before = x[centred], axes[centred], rows[centred], before[centred]
    height, barrier = barred.parts(x[:, None], rows)[:, :, 0]
    height = height + np.broadcast_to(loglik.offset, stopped.shape)[rows]
    # Each row that touches comes ten times nearer at every stage.
    kept = (barrier > before + 1) & (height < found.objective[rows] + 1e-5)
    if not kept.any():
        return
    rows = rows[kept]
    reached = Solutions.failed(rows.shape, x.shape[1])
    reached.values = space.values_only(x[kept], loglik.frame, rows)
    reached.objective, reached.status[:] = height[kept], "boundary"
    found[rows] = reached
    if found.optima is not None:
        found.optima[rows, 0] = reached
    if rows[0] == 0:
        found.note = _NOTE
