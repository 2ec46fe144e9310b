"""One bounded, damped Newton iteration over a batch of rows.

A row's *state* is its coordinates, value, gradient and upper Hessian, side by side.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from lifedists._engine.coordinates.space import Space
from lifedists._engine.objectives.sums import Surface
from lifedists._numerics.arrays import Floats, Ints, Mask

_FIRST_RADIUS, _LARGEST_RADIUS = 1.5, 8.0
_CORRECTIONS = 2  # steps that may be spent regaining a curved ridge before backtracking


@cache
def triangle(k: int) -> Ints:
    """The place of each entry of a symmetric matrix in its flattened upper triangle."""
    places = np.zeros((k, k), dtype=np.intp)
    places[np.triu_indices(k)] = np.arange(k * (k + 1) // 2)
    return np.maximum(places, places.T)


def state_at(objective: Surface, coordinates: Floats, sample: Ints) -> Floats:
    """The state at each row of `coordinates`. An unusable point has an infinite value."""
    state = np.concatenate([coordinates, objective(coordinates, sample, 2)], axis=1)
    unusable = ~np.isfinite(state.sum(axis=1))
    if unusable.any():
        k = coordinates.shape[1]
        state[unusable, k:] = 0.0
        state[unusable, k] = np.inf
    return state


def principal_axes(state: Floats, pinned: Mask) -> tuple[Floats, Floats, Floats]:
    """Curvatures, their axes as columns, and the slopes along them, with `pinned` held still."""
    k = pinned.shape[1]
    gradient, hessian = state[:, k + 1 : 2 * k + 1], state[:, 2 * k + 1 + triangle(k)]
    if pinned.any():
        gradient = np.where(pinned, 0.0, gradient)
        hessian = np.where(pinned[:, None] | pinned[:, :, None], np.eye(k), hessian)
    curvatures, axes = np.linalg.eigh(hessian)
    return curvatures, axes, np.einsum("rij,ri->rj", axes, gradient)


def _free_step(state: Floats, pinned: Mask, radius: Any, reach: Any) -> tuple[Floats, Floats]:
    curvatures, axes, slopes = principal_axes(state, pinned)
    bend = np.maximum(np.abs(curvatures), 1e-15 * curvatures[:, -1:] + 1e-12)
    lengths = slopes / bend
    # Only long steps are stretched: short ones are already in the quadratic regime.
    lengths *= np.where(np.abs(lengths) > 0.3, reach, 1.0)
    lengths = np.minimum(np.maximum(lengths, -radius), radius)
    gain = 0.5 * np.einsum("rj,rj->r", slopes, lengths)
    return np.where(pinned, 0.0, -np.einsum("rij,rj->ri", axes, lengths)), gain


def newton_step(
    space: Space, state: Floats, radius: Floats, reach: Floats, held: int | None
) -> tuple[Floats, Floats]:
    """The step, at most `radius` along each principal axis, and the decrease that it promises."""
    k = len(space.low)
    x, gradient = state[:, :k], state[:, k + 1 : 2 * k + 1]
    outward = (x >= space.high).astype(float) - (x <= space.low)
    pinned = outward * gradient < 0
    if held is not None:
        pinned[:, held] = True
    step, gain = _free_step(state, pinned, radius[:, None], reach[:, None])
    blocked = outward * step > 0
    if blocked.any():
        again = blocked.any(axis=1)
        step[again], gain[again] = _free_step(
            state[again], (pinned | blocked)[again], radius[again, None], reach[again, None]
        )
    # Stop at the first wall: sliding along it would leave a ridge.
    room = (np.where(step > 0, space.high, space.low) - x) / step
    share = np.where(room > 1e-3, room, 1.0).min(axis=1, keepdims=True)
    return step * np.minimum(share * (1 + 1e-12), 1.0), gain


@dataclass(frozen=True)
class Schedule:
    """When a row stops.

    With `patience`, a row is dropped once that many times its recent progress would still leave
    it more than `margin` behind the best row of its sample. After half the iterations, a sample
    stops as soon as no more than `crowd` of its rows are still moving.
    """

    iterations: int
    tolerance: float
    patience: float | None = None
    margin: float = 0.0
    settling: int = 0  # first iterations, in which the leading coordinate stays in its sector
    crowd: int = 0


@dataclass
class _Walkers:
    """The rows that are still moving.

    A step along a curved ridge often lands higher than it started. It is then followed by
    corrections from `here`, and abandoned for a shorter one only if those show no promise.
    """

    rows: Ints
    best: Floats  # the lowest state so far
    here: Floats  # the latest state
    radius: Floats
    reach: Floats  # the factor on long Newton steps
    strikes: Floats  # steps since the last improvement
    pace: Floats  # the last improvement
    leap: Floats  # the last step from `best`

    @classmethod
    def at(cls, states: Floats, k: int) -> "_Walkers":
        rows = np.flatnonzero(states[:, k] < np.inf)
        usable, ones, zeros = states[rows], np.ones(len(rows)), np.zeros(len(rows))
        leap = np.zeros((len(rows), k))
        return cls(rows, usable, usable, _FIRST_RADIUS * ones, ones, zeros, zeros, leap)

    def only(self, kept: Mask) -> "_Walkers":
        return _Walkers(*(array[kept] for array in vars(self).values()))

    def advance(self, objective: Surface, sample: Ints, step: Floats, gain: Floats) -> None:
        """Take `step`, or backtrack, and adapt to the outcome."""
        space, k, astray = objective.space, step.shape[1], self.strikes > 0
        hopeless = self.here[:, k] - 2.5 * gain > self.best[:, k]
        retreat = astray & (hopeless | (self.strikes > _CORRECTIONS))
        self.leap = np.where(astray[:, None], self.leap * (1 - 0.7 * retreat[:, None]), step)
        trial = np.where(retreat[:, None], self.best[:, :k] + self.leap, self.here[:, :k] + step)
        trial = np.minimum(np.maximum(trial, space.low), space.high)
        self.here = state_at(objective, trial, sample[self.rows])

        progress = self.best[:, k] - self.here[:, k]
        better, length = progress > 0, np.abs(self.leap).max(axis=1)
        grown = np.minimum(np.maximum(self.radius, 2 * length), _LARGEST_RADIUS)
        self.radius = np.where(retreat, length, np.where(better, grown, self.radius))
        # Gaining more than a parabola promised is the mark of an exponential slope.
        exponential = ~astray & (progress * np.sqrt(self.reach) > 1.15 * gain)
        self.reach = np.where(exponential, 2.5, 1.0)
        self.pace = np.where(better, progress, self.pace)
        self.strikes = np.where(better, 0, np.where(retreat, 1, self.strikes + 1))
        self.best = np.where(better[:, None], self.here, self.best)


def minimise(
    objective: Surface, starts: Floats, sample: Ints, schedule: Schedule
) -> tuple[Floats, Mask]:
    """Descend from each start. Return the best states, and which rows were dropped as losers."""
    space, k = objective.space, starts.shape[1]
    result = state_at(objective, starts, sample)
    dropped = np.zeros(len(result), dtype=bool)
    lowest = np.full(sample.max(initial=0) + 1, np.inf)
    live = _Walkers.at(result, k)
    for iteration in range(schedule.iterations):
        astray, value = live.strikes > 0, live.best[:, k]
        held = space.leaders[0] if iteration < schedule.settling and space.leaders else None
        radius = np.where(astray, 0.3 * live.radius, live.radius)
        step, gain = newton_step(space, live.here, radius, live.reach, held)
        settled = ~astray & (gain < schedule.tolerance + 4e-15 * np.abs(value))
        done = (settled | (radius < 1e-9)) & (held is None)
        if schedule.patience and iteration > schedule.settling + 1:
            owner = sample[live.rows]
            np.minimum.at(lowest, owner, value)
            hope = value - schedule.patience * np.maximum(live.pace, gain)
            # A row that has all but converged is worth finishing, as a local optimum to list.
            losing = (hope > lowest[owner] + schedule.margin) & ~done & ~astray & (gain > 1e-9)
            dropped[live.rows[losing]] = True
            done |= losing
        if schedule.crowd and 2 * iteration >= schedule.iterations:
            owner = sample[live.rows]
            done |= np.bincount(owner, ~done)[owner] <= schedule.crowd
        if done.any():
            result[live.rows[done]] = live.best[done]
            live, step, gain = live.only(~done), step[~done], gain[~done]
        if not len(live.rows):
            break
        live.advance(objective, sample, step, gain)
    result[live.rows] = live.best
    return result, dropped


def polish(objective: Surface, state: Floats, sample: Ints) -> Floats:
    """Take the last step along the stiff axes only, which leaves a flat one's curvature true."""
    space, k = objective.space, len(objective.space.low)
    x, polished = state[:, :k], state.copy()
    pinned = (x <= space.low) | (x >= space.high)
    curvatures, axes, slopes = principal_axes(state, pinned)
    stiff = np.abs(slopes) < 1e-3 * curvatures
    step = np.einsum("rij,rj->ri", axes, np.where(stiff, slopes / curvatures, 0.0))
    polished[:, :k] = np.where(pinned, x, np.clip(x - step, space.low, space.high))
    # Over a step this short, the curvature is the same.
    moved = np.flatnonzero((np.abs(slopes) > 1e-7 * curvatures[:, :1]).any(axis=1))
    if len(moved):
        fresh, old = state_at(objective, polished[moved, :k], sample[moved]), state[moved]
        kept = fresh[:, k] <= old[:, k] + 1e-10 + 1e-13 * np.abs(old[:, k])
        polished[moved] = np.where(kept[:, None], fresh, old)
    return polished
