"""Newton's method on the ridge of the likelihood, where a profile lies.

It takes a handful of steps for all rows together and needs no verdict. It is local, and vouches
only for the rows that settle at a proper constrained maximum.
"""

from typing import Any, NamedTuple

import numpy as np

from lifedists._data.samples import Samples
from lifedists._engine.constrained.measures import Differences, Measure, unpacked
from lifedists._engine.objectives.likelihood import likelihood_of
from lifedists._engine.problem import Problem
from lifedists._numerics.arrays import Floats, Ints, Mask, every
from lifedists._numerics.backends.rowwise import rowwise
from lifedists._numerics.differences import Taylor

_ITERATIONS = 24
_LONGEST = 1.5  # step along any coordinate
_SETTLED = 1e-4  # a step, in standard errors, after which about its square remains
_STILL = 1e-2  # a longer step at no gain is a run to a limit
_FLAT = 1e-7


class Reached(NamedTuple):
    """Where each row settled; NaN throughout if it did not."""

    values: Floats
    objective: Floats


class _Outlook(NamedTuple):
    """The profile to second order, as seen from a point near the ridge."""

    position: Floats
    height: Floats  # of the objective, on the ridge
    slope: Floats
    curvature: Floats
    across: Floats  # the step onto the ridge
    along: Floats  # the step for each unit of the measure
    gain: Floats  # from the step across
    proper: Mask  # whether the likelihood falls away on every side of the ridge


class _Goal(NamedTuple):
    """Where a row is going: to a `wanted` measure if its `side` is 0, and else to a cutoff."""

    offset: Any  # of the objective
    wanted: Any = 0.0
    side: Any = 0.0
    root: Any = 0.0  # of the deviance
    least: Any = 0.0  # the objective at the estimate


class Ridge:
    """The likelihood of each sample, to be maximised with a measure held."""

    def __init__(self, problem: Problem, samples: Samples) -> None:
        self.loglik = likelihood_of(problem, samples)
        self.space = self.loglik.space

    def holding(self, measure: Measure, wanted: Floats, start: Floats) -> Reached:
        """Each sample's maximum near its row of `start`, with the measure at `wanted`."""
        x = self._placed(start)
        return self._follow(measure, x, np.arange(len(x)), _Goal(self.loglik.offset, wanted))

    def ends(
        self, measure: Measure, side: Floats, root: Floats, least: float, start: Floats
    ) -> Reached:
        """Where the profile of the one sample has fallen by half the square of `root`, on `side`.

        `least` is the objective at the estimate.
        """
        x = self.space.coordinates(start[None], self.loglik.frame)[0]
        goal = _Goal(self.loglik.offset, 0.0, side, root, least)
        return self._follow(measure, x, np.zeros(len(x), dtype=np.intp), goal)

    def pressure(self, measure: Measure, values: Floats) -> Floats:
        """How far each likelihood can rise in a unit step from `values`, with the measure held."""
        x, sample = self._placed(values), np.arange(len(values))
        packed, space = self.loglik(x, sample, 2), self.space
        surface, movable = unpacked(packed, x.shape[1]), ~_closed(x, space.box, space.kinds)
        normal = measure.around(self.loglik, x, sample, packed).about(x).gradient * movable
        level = _level(movable, normal)
        curvatures, directions = np.linalg.eigh(np.nan_to_num(level @ surface.hessian @ level))
        slopes = np.abs(np.einsum("rij,ri->rj", directions, _times(level, surface.gradient)))
        # A slope across the ridge is mostly rounding, and ends well within a unit step.
        steps = np.where(curvatures > slopes, slopes / curvatures, 1.0)
        return np.asarray(np.linalg.norm(slopes * steps, axis=1))

    def _placed(self, values: Floats) -> Floats:
        return self.space.coordinates(values[:, None], self.loglik.frame)[:, 0]

    def _follow(self, measure: Measure, x: Floats, sample: Ints, goal: _Goal) -> Reached:
        """Step onto the ridge and along it towards the `goal`, until both steps vanish."""
        space, (count, k) = self.space, x.shape
        # A row has its last fair point, its step, its ceiling and its goal.
        table, ends = np.zeros((count, 2 * k + 1 + len(goal))), np.full((count, k + 1), np.nan)
        table[:, :k], table[:, 2 * k] = x, np.inf
        for place, column in enumerate(goal, 2 * k + 1):
            table[:, place] = column
        rows, trial, going = np.arange(count), x, np.isfinite(x).all(axis=1)
        live, owners = measure, sample
        for _ in range(_ITERATIONS):
            if not every(going):
                rows, table, trial = rows[going], table[going], trial[going]
                live, owners = measure[rows], sample[rows]
            if not len(rows):
                break
            packed = self.loglik(trial, owners, 2)
            near = live.around(self.loglik, trial, owners, packed)
            table, trial, ends[rows], going = _step(
                table, trial, packed, space.box, space.kinds, *near
            )
        return Reached(space.values_only(ends[:, :k], self.loglik.frame, sample), ends[:, k])


@rowwise
def _step(
    table: Floats, trial: Floats, packed: Floats, box: Floats, kinds: Mask, *near: Any
) -> tuple[Floats, Floats, Floats, Mask]:
    """The next table and trial; the point and height if it has settled; whether it goes on."""
    k, low, high = trial.shape[1], box[:, 0], box[:, 1]
    x, step, ceiling, fixed = (
        table[:, :k],
        table[:, k : 2 * k],
        table[:, 2 * k],
        table[:, 2 * k + 1 :],
    )
    goal = _Goal(*(fixed[:, i] for i in range(fixed.shape[1])))
    seen = _outlook(trial, unpacked(packed, k), Differences(*near), goal.offset, box, kinds)
    move = np.where(goal.side == 0, goal.wanted - seen.position, _stride(seen, goal))
    rise = move * (seen.slope + move * seen.curvature / 2)
    ahead = seen.across + move[:, None] * seen.along
    length = np.abs(ahead).max(axis=1)
    size = np.abs(move) * (np.abs(seen.slope) + np.sqrt(np.abs(seen.curvature)))
    settled = (size < _SETTLED) & (seen.gain < _SETTLED**2) & (length < _STILL)
    good = settled & seen.proper & ((goal.side == 0) | (goal.side * seen.slope > 0))
    end = np.concatenate([np.clip(trial + ahead, low, high), (seen.height + rise)[:, None]], axis=1)
    # A step that lands far higher than foreseen is taken again, shorter.
    fair = (seen.height + seen.gain < ceiling) & np.isfinite(length)
    x = np.where(fair[:, None], trial, x)
    step = np.where(fair[:, None], ahead / np.maximum(length / _LONGEST, 1)[:, None], step / 3)
    ceiling = np.where(fair, seen.height + seen.gain + 2 * np.abs(rise) + 1, ceiling)
    table = np.concatenate([x, step, ceiling[:, None], fixed], axis=1)
    going: Any = ~settled & (step != 0).any(axis=1)
    return table, np.clip(x + step, low, high), np.where(good[:, None], end, np.nan), going


def _stride(seen: _Outlook, goal: _Goal) -> Floats:
    """The change of the measure that would reach the cutoff."""
    drop, outward = np.maximum(seen.height - goal.least, 0), goal.side * seen.slope
    # The root of the deviance is nearly straight, and its slope is known.
    here, left = np.sqrt(2 * drop), goal.root**2 - 2 * drop
    straight = (goal.root - here) * here / outward
    # At the top that slope is 0 / 0, and the profile is a parabola.
    curved = left / (outward + np.sqrt(outward**2 + np.abs(seen.curvature) * left))
    stride: Floats = goal.side * np.where((here > goal.root / 4) & (outward > 0), straight, curved)
    return stride


def _outlook(
    x: Floats, surface: Taylor, near: Differences, offset: Floats, box: Floats, kinds: Mask
) -> _Outlook:
    held = near.about(x)
    free = _free(x, box, surface.gradient, held.gradient) & (near.stuck == 0)
    gradient, normal = surface.gradient * free, held.gradient * free
    unit = normal / _dot(normal, normal)[:, None]
    multiplier = _dot(gradient, unit)
    hessian = surface.hessian - multiplier[:, None, None] * held.hessian
    identity, level = np.eye(x.shape[1]), _level(free, normal)
    bent = level @ hessian
    pulls = np.stack([gradient - multiplier[:, None] * normal, _times(bent, unit)], axis=2)
    steps, proper = _descent(bent @ level + identity - level, pulls)
    across, along = _times(level, steps[:, :, 0]), unit + _times(level, steps[:, :, 1])
    gain = -_dot(gradient, across) / 2
    return _Outlook(
        position=held.value,
        height=surface.value + offset - gain,
        slope=_dot(gradient, along),
        curvature=_dot(along, _times(hessian, along)),
        across=across * free,
        along=along * free,
        gain=gain,
        proper=proper & (free | _closed(x, box, kinds)).all(axis=1),
    )


def _free(x: Floats, box: Floats, gradient: Floats, normal: Floats) -> Any:
    """The coordinates that no bound holds back."""
    outward = (x >= box[:, 1]).astype(float) - (x <= box[:, 0])
    inner = normal * (outward == 0)
    multiplier = _dot(gradient, inner) / _dot(inner, inner)
    pinned = outward * (gradient - multiplier[:, None] * normal) < 0
    # A measure that only pinned coordinates can move must have them.
    return ~pinned | ~(inner != 0).any(axis=1, keepdims=True)


def _closed(x: Floats, box: Floats, kinds: Mask) -> Any:
    """The coordinates that are on an edge of their range, and not just of the search."""
    return (kinds[:, 1] & (x <= box[:, 0])) | (kinds[:, 2] & (x >= box[:, 1]))


def _dot(left: Floats, right: Floats) -> Any:
    return np.einsum("ri,ri->r", left, right)


def _times(matrix: Floats, vector: Floats) -> Any:
    return np.einsum("rij,rj->ri", matrix, vector)


def _level(free: Mask, normal: Floats) -> Any:
    """The projection onto the directions that move neither the measure nor a pinned coordinate."""
    unit = normal / _dot(normal, normal)[:, None]
    return np.eye(free.shape[1]) * free[:, None] - unit[:, None] * normal[:, :, None]


def _descent(hessian: Floats, gradients: Floats) -> tuple[Floats, Any]:
    """Newton's steps, turned downhill where need be, and where the Hessian is positive definite."""
    table, pivots, rows = np.concatenate([hessian, -gradients], axis=2), [], []
    for _ in range(hessian.shape[1]):
        pivots.append(table[:, 0, :1])
        rows.append(table[:, :1, 1:] / np.maximum(np.abs(table[:, :1, :1]), _FLAT))
        table = table[:, 1:, 1:] - table[:, 1:, :1] * rows[-1]
    steps = rows.pop()
    for known, row in enumerate(reversed(rows), 1):
        steps = np.concatenate([row[:, :, known:] - row[:, :, :known] @ steps, steps], axis=1)
    return steps, (np.concatenate(pivots, axis=1) > _FLAT).all(axis=1)
