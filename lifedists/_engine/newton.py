"""One bounded, damped Newton iteration over a batch of rows.

A row's *state* is its coordinates, value, gradient and upper Hessian, side by side.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from lifedists._engine.objective import Objective
from lifedists._engine.space import Space
from lifedists._numerics.arrays import Floats, Ints, Mask

_FIRST_RADIUS, _LARGEST_RADIUS = 1.5, 8.0
_CORRECTIONS = 2  # steps that may be spent regaining a curved ridge before backtracking


@cache
def triangle(k: int) -> Ints:
    """The place of each entry of a symmetric matrix in its flattened upper triangle."""
    places = np.zeros((k, k), dtype=np.intp)
    places[np.triu_indices(k)] = np.arange(k * (k + 1) // 2)
    return np.maximum(places, places.T)


def state_at(objective: Objective, coordinates: Floats, sample: Ints) -> Floats:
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
    it more than `margin` behind the best row of its sample.
    """

    iterations: int
    tolerance: float
    patience: float | None = None
    margin: float = 0.0
    settling: int = 0  # first iterations, in which the leading coordinate stays in its sector


def minimise(
    objective: Objective, starts: Floats, sample: Ints, schedule: Schedule
) -> tuple[Floats, Mask]:
    """Descend from each start. Return the best states, and which rows were dropped as losers.

    A step along a curved ridge often lands higher than it started. It is then followed by
    corrections, and abandoned only if those show no promise.
    """
    space, k = objective.space, starts.shape[1]
    result = state_at(objective, starts, sample)
    dropped = np.zeros(len(result), dtype=bool)
    leader = np.full(sample.max(initial=0) + 1, np.inf)
    rows = np.flatnonzero(result[:, k] < np.inf)
    best = here = result[rows]
    radius, reach = np.full(len(rows), _FIRST_RADIUS), np.ones(len(rows))
    strikes, pace, leap = np.zeros(len(rows)), np.zeros(len(rows)), np.zeros((len(rows), k))
    for iteration in range(schedule.iterations):
        astray = strikes > 0
        held = space.leaders[0] if iteration < schedule.settling and space.leaders else None
        step, gain = newton_step(space, here, np.where(astray, 0.3 * radius, radius), reach, held)
        value = best[:, k]
        done = (~astray & (gain < schedule.tolerance + 4e-15 * np.abs(value))) | (radius < 1e-9)
        done &= held is None
        if schedule.patience and iteration > schedule.settling + 1:
            np.minimum.at(leader, sample[rows], value)
            hope = value - schedule.patience * np.where(astray, pace, np.maximum(pace, gain))
            losing = (
                (hope > leader[sample[rows]] + schedule.margin) & ~done & ~astray & (gain > 1e-9)
            )
            dropped[rows[losing]] = True
            done |= losing
        if done.any():
            result[rows[done]] = best[done]
            rows, best, here, radius, strikes, pace, leap, step, gain, astray, reach = (
                array[~done]
                for array in (
                    rows,
                    best,
                    here,
                    radius,
                    strikes,
                    pace,
                    leap,
                    step,
                    gain,
                    astray,
                    reach,
                )
            )
        if not len(rows):
            break
        retreat = astray & ((here[:, k] - 2.5 * gain > best[:, k]) | (strikes > _CORRECTIONS))
        leap = np.where(astray[:, None], leap * np.where(retreat, 0.3, 1.0)[:, None], step)
        trial = np.where(retreat[:, None], best[:, :k] + leap, here[:, :k] + step)
        here = state_at(
            objective, np.minimum(np.maximum(trial, space.low), space.high), sample[rows]
        )
        progress = best[:, k] - here[:, k]
        better, length = progress > 0, np.abs(leap).max(axis=1)
        grown = np.minimum(np.maximum(radius, 2 * length), _LARGEST_RADIUS)
        radius = np.where(retreat, length, np.where(better, grown, radius))
        # Gaining more than a parabola promised is the mark of an exponential slope.
        reach = np.where(~astray & (progress * np.sqrt(reach) > 1.15 * gain), 2.5, 1.0)
        pace = np.where(better, progress, pace)
        strikes = np.where(better, 0, np.where(retreat, 1, strikes + 1))
        best = np.where(better[:, None], here, best)
    result[rows] = best
    return result, dropped


def polish(objective: Objective, state: Floats, sample: Ints) -> Floats:
    """Take the last step along the stiff axes only, which leaves a flat one's curvature true."""
    space, k = objective.space, len(objective.space.low)
    x = state[:, :k]
    curvatures, axes, slopes = principal_axes(state, (x <= space.low) | (x >= space.high))
    lengths = np.where(np.abs(slopes) < 1e-3 * curvatures, slopes / curvatures, 0.0)
    moved = np.clip(x - np.einsum("rij,rj->ri", axes, lengths), space.low, space.high)
    moved = np.where((x <= space.low) | (x >= space.high), x, moved)
    polished = state_at(objective, moved, sample)
    kept = polished[:, k] <= state[:, k] + 1e-10 + 1e-13 * np.abs(state[:, k])
    return np.where(kept[:, None], polished, state)
