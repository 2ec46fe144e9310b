"""One bounded, damped Newton iteration over a batch of rows.

A row's *state* is its coordinates, value, gradient and upper Hessian, side by side.
"""

from functools import cache, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from lifedists._engine.objectives.sums import Surface
from lifedists._numerics.arrays import Floats, Ints, Mask, some
from lifedists._numerics.backends.iteration import Evaluation, Verdict, iterate_rows
from lifedists._numerics.backends.rowwise import rowwise

_FIRST_RADIUS, _LARGEST_RADIUS = 1.5, 8.0
_CORRECTIONS = 2  # steps that may be spent regaining a curved ridge before backtracking


@cache
def triangle(k: int) -> Ints:
    """The place of each entry of a symmetric matrix in its flattened upper triangle."""
    places = np.zeros((k, k), dtype=np.intp)
    places[np.triu_indices(k)] = np.arange(k * (k + 1) // 2)
    return np.maximum(places, places.T)


def _state(coordinates: Floats, found: Floats) -> Floats:
    """An unusable point has an infinite value."""
    usable = np.isfinite(found.sum(axis=1, keepdims=True) + coordinates.sum(axis=1, keepdims=True))
    value, slopes = np.where(usable, found[:, :1], np.inf), np.where(usable, found[:, 1:], 0.0)
    return np.concatenate([coordinates, value, slopes], axis=1)


def principal_axes(state: Floats, pinned: Mask) -> tuple[Floats, Floats, Floats]:
    """Curvatures, their axes as columns, and the slopes along them, with `pinned` held still."""
    k = pinned.shape[1]
    gradient, hessian = state[:, k + 1 : 2 * k + 1], state[:, 2 * k + 1 + triangle(k)]
    if pinned.any():
        gradient = np.where(pinned, 0.0, gradient)
        hessian = np.where(pinned[:, None] | pinned[:, :, None], np.eye(k), hessian)
    curvatures, axes = np.linalg.eigh(hessian)
    return curvatures, axes, np.einsum("rij,ri->rj", axes, gradient)


def _free_step(state: Floats, pinned: Mask, radius: Floats, reach: Floats) -> tuple[Floats, Floats]:
    curvatures, axes, slopes = principal_axes(state, pinned)
    lengths = slopes / np.maximum(np.abs(curvatures), 1e-15 * curvatures[:, -1:] + 1e-12)
    # Only long steps are stretched: short ones are already in the quadratic regime.
    lengths = np.where(np.abs(lengths) > 0.3, reach * lengths, lengths)
    lengths = np.minimum(np.maximum(lengths, -radius), radius)
    gain = 0.5 * (slopes * lengths).sum(axis=1, keepdims=True)
    return np.where(pinned, 0.0, -np.einsum("rij,rj->ri", axes, lengths)), gain


def _newton_step(
    state: Floats, radius: Floats, reach: Floats, low: Floats, high: Floats, held: Mask
) -> tuple[Floats, Floats]:
    """The step, at most `radius` along each principal axis, and the decrease that it promises."""
    k = low.shape[1]
    x, gradient = state[:, :k], state[:, k + 1 : 2 * k + 1]
    outward = (x >= high).astype(float) - (x <= low)
    pinned = held | (outward * gradient < 0)
    step, gain = _free_step(state, pinned, radius, reach)
    blocked = outward * step > 0
    if blocked.any():
        again = blocked.any(axis=1, keepdims=True)
        # With every coordinate pinned, a row that needs no second try costs almost nothing.
        second = _free_step(state, pinned | blocked | ~again, radius, reach)
        step, gain = np.where(again, second[0], step), np.where(again, second[1], gain)
    # Stop at the first bound: sliding along it would leave a ridge.
    room = (np.where(step > 0, high, low) - x) / step
    share = np.where(room > 1e-3, room, 1.0).min(axis=1, keepdims=True)
    return step * np.minimum(share * (1 + 1e-12), 1.0), gain


class Schedule(NamedTuple):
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


class _Iterates(NamedTuple):
    """The rows that are still moving. Between turns these columns lie side by side in one table.

    A step along a curved ridge often lands higher than it started. It is then followed by
    corrections from there, and abandoned for a shorter one only if those show no promise.
    """

    iteration: Floats
    radius: Floats
    reach: Floats  # the factor on long Newton steps
    strikes: Floats  # steps since the last improvement
    pace: Floats  # the last improvement
    gain: Floats  # what the step to `trial` promised
    retreated: Floats  # 1 if `trial` is a shorter try from `best`
    trial: Floats  # the point to evaluate next
    leap: Floats  # the last step from `best`
    best: Floats  # the lowest state so far

    @classmethod
    def of(cls, table: Floats, k: int) -> "_Iterates":
        edges = [*range(_TRIAL + 1), _TRIAL + k, _TRIAL + 2 * k, None]
        return cls(*(table[:, left:right] for left, right in pairwise(edges)))


_TRIAL = _Iterates._fields.index("trial")


@cache
def _first_row(k: int) -> Floats:
    table = np.zeros((1, _TRIAL + 4 * k + 1 + k * (k + 1) // 2))
    iterates = _Iterates.of(table, k)
    iterates.radius[:], iterates.gain[:], iterates.best[:, k] = _FIRST_RADIUS, np.inf, np.inf
    return table


def _adapted(old: _Iterates, here: Floats) -> _Iterates:
    """Learn from the state that the trial point turned out to have."""
    k, retreated = old.leap.shape[1], old.retreated > 0
    progress = old.best[:, k, None] - here[:, k, None]
    better, length = progress > 0, np.abs(old.leap).max(axis=1, keepdims=True)
    grown = np.minimum(np.maximum(old.radius, 2 * length), _LARGEST_RADIUS)
    # Gaining more than a parabola promised is the mark of an exponential slope.
    exponential = (old.strikes == 0) & (progress * np.sqrt(old.reach) > 1.15 * old.gain)
    return old._replace(
        radius=np.where(retreated, length, np.where(better, grown, old.radius)),
        reach=np.where(exponential, 2.5, 1.0),
        strikes=np.where(better, 0.0, np.where(retreated, 1.0, old.strikes + 1)),
        pace=np.where(better & (progress < np.inf), progress, old.pace),
        best=np.where(better, here, old.best),
    )


@lru_cache(maxsize=256)
def _settings(schedule: Schedule, box: bytes, leaders: tuple[int, ...]) -> Floats:
    """One row: the schedule, the lower and upper bounds, and a 1 for the leading coordinate."""
    bounds = np.frombuffer(box)
    leading = np.isin(np.arange(len(bounds) // 2), leaders[:1])
    return np.concatenate([[value or 0.0 for value in schedule], bounds, leading])[None]


@rowwise
def _turn(table: Floats, found: Floats, settings: Floats) -> tuple[Floats, Floats]:
    """Given what was `found` at the trial points, choose the next ones: a step, or a retreat.

    Also give each row's `Verdict`.
    """
    rules = len(Schedule._fields)
    k, schedule = (settings.shape[1] - rules) // 3, [settings[:, i, None] for i in range(rules)]
    iterations, tolerance, patience, margin, settling, crowd = schedule
    low, high, leading = (settings[:, rules + i * k : rules + (i + 1) * k] for i in range(3))
    old = _Iterates.of(table, k)
    held = (leading > 0) & (old.iteration < settling)
    here = _state(old.trial, found)
    now = _adapted(old, here)
    astray, value = now.strikes > 0, now.best[:, k, None]
    radius = np.where(astray, 0.3 * now.radius, now.radius)
    step, gain = _newton_step(here, radius, now.reach, low, high, held)

    settled = ~astray & (gain < tolerance + 4e-15 * np.abs(value))
    done = (settled | (radius < 1e-9)) & ~held.any(axis=1, keepdims=True) | (value == np.inf)
    done = done | (old.iteration >= iterations)
    compared = (patience > 0) & (old.iteration > settling + 1)
    # A row that has all but converged is worth finishing, as a local optimum to list.
    doubtful = compared & ~done & ~astray & (gain > 1e-9)
    verdict = Verdict(
        done=done.astype(float),
        value=np.where(compared, value, np.inf),
        hope=np.where(doubtful, value - patience * np.maximum(now.pace, gain) - margin, -np.inf),
        quorum=np.where(2 * old.iteration >= iterations, crowd, 0.0),
    )

    hopeless = here[:, k, None] - 2.5 * gain > value
    retreat = astray & (hopeless | (now.strikes > _CORRECTIONS))
    leap = np.where(retreat, 0.3 * now.leap, np.where(astray, now.leap, step))
    trial = np.where(retreat, now.best[:, :k] + leap, here[:, :k] + step)
    trial = np.minimum(np.maximum(trial, low), high)
    now = now._replace(
        iteration=old.iteration + 1,
        gain=gain,
        retreated=retreat.astype(float),
        trial=trial,
        leap=leap,
    )
    return np.concatenate(list(now), axis=1), np.concatenate(list(verdict), axis=1)


def minimise(
    objective: Surface, starts: Floats, sample: Ints, schedule: Schedule
) -> tuple[Floats, Mask]:
    """Descend from each start. Return the best states, and which rows were dropped as losers.

    An objective that has `calls`, as a `Sum` does, is minimised wholly in compiled code.
    """
    space, (count, k) = objective.space, starts.shape
    trial, best = slice(_TRIAL, _TRIAL + k), _TRIAL + 2 * k
    table = _first_row(k).T.repeat(count, 1).T
    table[:, trial] = table[:, best : best + k] = starts
    settings = _settings(schedule, space.box.tobytes(), tuple(space.leaders))
    evaluation = Evaluation(
        trial,
        (k + 1) * (k + 2) // 2,
        lambda points, owners: objective(points, owners, 2),
        getattr(objective, "calls", None),
    )
    table, dropped = iterate_rows(_turn, table, settings, evaluation, sample)
    return table[:, best:], dropped


@rowwise
def _last_step(state: Floats, low: Floats, high: Floats) -> tuple[Floats, Mask]:
    """The polished state, and whether it moved far enough for the curvature to differ."""
    k = low.shape[1]
    x = state[:, :k]
    pinned = (x <= low) | (x >= high)
    curvatures, axes, slopes = principal_axes(state, pinned)
    stiff = np.abs(slopes) < 1e-3 * curvatures
    step = np.einsum("rij,rj->ri", axes, np.where(stiff, slopes / curvatures, 0.0))
    x = np.where(pinned, x, np.clip(x - step, low, high))
    moved: Any = (np.abs(slopes) > 1e-7 * curvatures[:, :1]).any(axis=1)
    return np.concatenate([x, state[:, k:]], axis=1), moved


@rowwise
def _unless_worse(old: Floats, coordinates: Floats, found: Floats) -> Floats:
    fresh, value = _state(coordinates, found), old[:, coordinates.shape[1], None]
    kept = fresh[:, coordinates.shape[1], None] <= value + 1e-10 + 1e-13 * np.abs(value)
    return np.where(kept, fresh, old)


def polish(objective: Surface, state: Floats, sample: Ints) -> Floats:
    """Take the last step along the stiff axes only, which leaves a flat one's curvature true."""
    space = objective.space
    polished, moved = _last_step(state, space.low[None], space.high[None])
    if some(moved):
        x = polished[moved, : len(space.low)]
        polished[moved] = _unless_worse(state[moved], x, objective(x, sample[moved], 2))
    return polished
