"""Newton's method on the ridge of the likelihood, where a profile lies.

It takes a handful of steps for all rows together and needs no verdict. It is local, and vouches
only for the rows that settle at a proper constrained maximum.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lifedists._data.samples import Samples
from lifedists._engine.constrained.measures import Measure, unpacked
from lifedists._engine.objectives.likelihood import likelihood_of
from lifedists._engine.problem import Problem
from lifedists._numerics.arrays import Floats, Ints, Mask

_ITERATIONS = 24
_LONGEST = 1.5  # step along any coordinate
_SETTLED = 1e-4  # a step, in standard errors, after which about its square remains
_STILL = 1e-2  # a longer step at no gain is a run to a limit
_FLAT = 1e-7


class Reached(NamedTuple):
    """Where each row settled; NaN throughout if it did not."""

    values: Floats
    objective: Floats


@dataclass(frozen=True)
class _Outlook:
    """The profile to second order, as seen from a point near the ridge."""

    position: Floats
    height: Floats  # of the objective, on the ridge
    slope: Floats
    curvature: Floats
    across: Floats  # the step onto the ridge
    along: Floats  # the step for each unit of the measure
    gain: Floats  # from the step across
    proper: Mask  # whether the likelihood falls away on every side of the ridge


class Ridge:
    """The likelihood of each sample, to be maximised with a measure held."""

    def __init__(self, problem: Problem, samples: Samples) -> None:
        self.loglik = likelihood_of(problem, samples)
        self.space = self.loglik.space

    def holding(self, measure: Measure, wanted: Floats, start: Floats) -> Reached:
        """Each sample's maximum near its row of `start`, with the measure at `wanted`."""
        x = self._placed(start)
        aims, sample = np.broadcast_to(wanted, len(x)), np.arange(len(x))
        return self._follow(measure, x, sample, lambda rows, seen: aims[rows] - seen.position)

    def ends(
        self, measure: Measure, side: Floats, root: Floats, least: float, start: Floats
    ) -> Reached:
        """Where the profile of the one sample has fallen by half the square of `root`, on `side`.

        `least` is the objective at the estimate.
        """

        def stride(rows: Ints, seen: _Outlook) -> Floats:
            drop, outward = np.maximum(seen.height - least, 0), side[rows] * seen.slope
            # The root of the deviance is nearly straight, and its slope is known.
            here = np.sqrt(2 * drop)
            straight = (root[rows] - here) * here / outward
            # At the top that slope is 0 / 0, and the profile is a parabola.
            reach = np.sqrt(outward**2 + np.abs(seen.curvature) * (root[rows] ** 2 - 2 * drop))
            curved = (root[rows] ** 2 - 2 * drop) / (outward + reach)
            onward = (here > root[rows] / 4) & (outward > 0)
            return np.asarray(side[rows] * np.where(onward, straight, curved))

        x = self.space.coordinates(start[None], self.loglik.frame)[0]
        return self._follow(measure, x, np.zeros(len(x), dtype=np.intp), stride, side)

    def pressure(self, measure: Measure, values: Floats) -> Floats:
        """How far each likelihood can rise in a unit step from `values`, with the measure held."""
        x, sample = self._placed(values), np.arange(len(values))
        surface = unpacked(self.loglik(x, sample, 2), x.shape[1])
        movable = ~self._closed(x)
        normal = measure.expanded(self.loglik, x, sample, surface.hessian)[0].gradient * movable
        level = _level(movable, normal)
        curvatures, directions = np.linalg.eigh(np.nan_to_num(level @ surface.hessian @ level))
        slopes = np.abs(np.einsum("rij,ri->rj", directions, _times(level, surface.gradient)))
        # A slope across the ridge is mostly rounding, and ends well within a unit step.
        steps = np.where(curvatures > slopes, slopes / curvatures, 1.0)
        return np.asarray(np.linalg.norm(slopes * steps, axis=1))

    def _placed(self, values: Floats) -> Floats:
        return self.space.coordinates(values[:, None], self.loglik.frame)[:, 0]

    def _follow(
        self,
        measure: Measure,
        x: Floats,
        sample: Ints,
        stride: Callable[[Ints, _Outlook], Floats],
        side: Floats | None = None,
    ) -> Reached:
        """Step onto the ridge and by `stride` along it, until both steps vanish."""
        space, count = self.space, len(x)
        final, height = np.full_like(x, np.nan), np.full(count, np.nan)
        rows = np.flatnonzero(np.isfinite(x).all(axis=1))
        x = x[rows]
        step, ceiling = np.zeros_like(x), np.full(len(x), np.inf)
        for _ in range(_ITERATIONS):
            if not len(rows):
                break
            trial = np.clip(x + step, space.low, space.high)
            seen = self._outlook(measure[rows], trial, sample[rows])
            move = stride(rows, seen)
            rise = move * (seen.slope + move * seen.curvature / 2)
            ahead = seen.across + move[:, None] * seen.along
            length = np.abs(ahead).max(axis=1)
            size = np.abs(move) * (np.abs(seen.slope) + np.sqrt(np.abs(seen.curvature)))
            settled = (size < _SETTLED) & (seen.gain < _SETTLED**2) & (length < _STILL)
            good = settled & seen.proper & (side is None or side[rows] * seen.slope > 0)
            final[rows[good]] = np.clip(trial + ahead, space.low, space.high)[good]
            height[rows[good]] = (seen.height + rise)[good]
            # A step that lands far higher than foreseen is taken again, shorter.
            fair = (seen.height + seen.gain < ceiling) & np.isfinite(length)
            x = np.where(fair[:, None], trial, x)
            ahead /= np.maximum(length / _LONGEST, 1)[:, None]
            step = np.where(fair[:, None], ahead, step / 3)
            ceiling = np.where(fair, seen.height + seen.gain + 2 * np.abs(rise) + 1, ceiling)
            going = ~settled & step.any(axis=1)
            rows, x, step, ceiling = rows[going], x[going], step[going], ceiling[going]
        return Reached(space.values(final, self.loglik.frame, sample)[0], height)

    def _outlook(self, measure: Measure, x: Floats, sample: Ints) -> _Outlook:
        surface = unpacked(self.loglik(x, sample, 2), x.shape[1])
        held, stuck = measure.expanded(self.loglik, x, sample, surface.hessian)
        free = self._free(x, surface.gradient, held.gradient) & (stuck == 0)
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
            height=surface.value + self.loglik.offset[sample] - gain,
            slope=_dot(gradient, along),
            curvature=_dot(along, _times(hessian, along)),
            across=across * free,
            along=along * free,
            gain=gain,
            proper=proper & (free | self._closed(x)).all(axis=1),
        )

    def _free(self, x: Floats, gradient: Floats, normal: Floats) -> Mask:
        """The coordinates that no bound holds back."""
        outward = (x >= self.space.high).astype(float) - (x <= self.space.low)
        if not outward.any():
            return np.ones(x.shape, dtype=bool)
        inner = normal * (outward == 0)
        multiplier = _dot(gradient, inner) / _dot(inner, inner)
        pinned = outward * (gradient - multiplier[:, None] * normal) < 0
        # A measure that only pinned coordinates can move must have them.
        return np.asarray(~pinned | ~inner.any(axis=1, keepdims=True))

    def _closed(self, x: Floats) -> Mask:
        """The coordinates that are on an edge of their range, and not just of the search."""
        low, high = np.array([(c.closed_low, c.closed_high) for c in self.space.charts]).T
        return np.asarray((low & (x <= self.space.low)) | (high & (x >= self.space.high)))


def _dot(left: Floats, right: Floats) -> Floats:
    return np.asarray(np.einsum("ri,ri->r", left, right))


def _times(matrix: Floats, vector: Floats) -> Floats:
    return np.asarray(np.einsum("rij,rj->ri", matrix, vector))


def _level(free: Mask, normal: Floats) -> Floats:
    """The projection onto the directions that move neither the measure nor a pinned coordinate."""
    unit = normal / _dot(normal, normal)[:, None]
    return np.asarray(np.eye(free.shape[1]) * free[:, None] - unit[:, None] * normal[:, :, None])


def _descent(hessian: Floats, gradients: Floats) -> tuple[Floats, Mask]:
    """Newton's steps, turned downhill where need be, and where the Hessian is positive definite.

    Elimination across the whole batch is several times as fast as LAPACK on matrices this small.
    """
    k = hessian.shape[1]
    table = np.concatenate([hessian, -gradients], axis=2).transpose(1, 2, 0).copy()
    definite = np.ones(len(hessian), dtype=bool)
    for i in range(k):
        pivot = table[i, i].copy()
        definite &= pivot > _FLAT
        table[i] /= np.maximum(np.abs(pivot), _FLAT)
        table[i + 1 :, i + 1 :] -= table[i + 1 :, i, None] * table[i, i + 1 :]
    for i in range(k - 1, 0, -1):
        table[:i, k:] -= table[:i, i, None] * table[i, k:]
    return table[:, k:].transpose(2, 0, 1), definite
