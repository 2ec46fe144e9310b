"""Checking each optimum against the objective's values, and mending it where they disagree."""

import numpy as np

from lifedists._engine.black_box import stencils
from lifedists._engine.black_box.evolution import evolve
from lifedists._engine.black_box.ridges import follow
from lifedists._engine.black_box.stencils import held_still, values_at
from lifedists._engine.coordinates.space import Space
from lifedists._engine.objectives.sums import Objective
from lifedists._engine.search.multistart import descend
from lifedists._engine.search.newton import Schedule, minimise, polish, principal_axes
from lifedists._engine.verdicts.status import CLOSED_GAP, STEEP_GAP, Doubts, involved_in
from lifedists._numerics.arrays import Floats, Ints, Mask

_STANDARD_ERRORS = np.array([0.01, 0.02, 1.0, 3.0])
_LOOSE = 0.25  # the variance of a coordinate that may hide a slow climb
_OUT = 2.0  # how far out a coordinate must be to count as running to a limit
_NOISY = 12.0  # a shape's coordinate beyond which roughness is rounding, and no kink
_ROUGH_ROWS = 2  # of each sample, that are searched further
_FAR, _LOST = 8.0, 400.0  # so far out, with such a variance, a turn in the profile is rounding
_SHUT = -22.0  # a gap that is as good as closed, and still clear of rounding
# Newton's method crawls on a noisy ridge, where the review goes much faster.
_BRIEF = Schedule(iterations=30, tolerance=1e-9)


def finish_briefly(objective: Objective, points: Floats) -> Floats:
    """The states below `points`, of shape ``(samples, m, k)``; infinite for a repeat."""
    k, (states, _) = points.shape[2], descend(objective, points, _BRIEF)
    near = np.abs(states[:, :, None, : k + 1] - states[:, None, :, : k + 1]).max(axis=3) < 1e-3
    states[np.tril(near, -1).any(axis=2), k] = np.inf
    sample, place = np.nonzero(states[:, :, k] < np.inf)
    states[sample, place] = polish(objective, states[sample, place], sample)
    return states


def review(objective: Objective, states: Floats, sample: Ints) -> tuple[Floats, Doubts]:
    """Better states, and what their derivatives cannot say. One to drop has an infinite value."""
    space, k = objective.space, len(objective.space.names)
    states, doubts = states.copy(), Doubts.none(len(states), k)
    x = states[:, :k]
    at_limit = ((x <= space.low) & ~space.is_gap & ~space.closed_low).any(axis=1)
    at_limit |= ((x >= space.high) & ~space.closed_high).any(axis=1)
    open_ = ~at_limit & ~(_gap_slopes(objective, x, sample) > STEEP_GAP).any(axis=1)
    # Along a redundancy every point is as good as the next, and none has curvature.
    open_ &= not involved_in(objective, sample)
    rough = open_ & ~_is_smooth_optimum(objective, states, sample)

    held, stride, variance = _loosest_shape(space, states)
    rows = np.flatnonzero(open_ & held.any(axis=1) & (rough | (variance > _LOOSE)))
    if len(rows):
        ridge = follow(objective, states[rows], sample[rows], held[rows], stride[rows])
        doubts.level[rows] = ridge.level[:, None] & held[rows]
        if len(moved := np.flatnonzero((ridge.x != x[rows]).any(axis=1))):
            again = rows[moved]
            states[again] = minimise(objective, ridge.x[moved], sample[again], _BRIEF)[0]
            rough[again] = ~_is_smooth_optimum(objective, states[again], sample[again])
        there = x[rows][held[rows]]
        lost = (rough[rows] & (abs(there) > _NOISY)) | (variance[rows] > _LOST) & (
            abs(there) > _FAR
        )
        runs = np.sign(there) * ((ridge.runs * there > _OUT) | lost)
        doubts.runs[rows] = runs[:, None] * held[rows]
        rough[rows[runs != 0]] = False

    # On a rough surface Newton's method stops anywhere, so its worse stops are no optima to list.
    rivals = _rivals(states[:, k], sample, rough)
    states[rough & (rivals >= _ROUGH_ROWS), k] = np.inf
    if len(rows := np.flatnonzero(rough & (rivals < _ROUGH_ROWS))):
        lowest = _descended(objective, x[rows], sample[rows])
        states[rows], doubts.rough[rows], doubts.at_boundary[rows] = _measured(
            objective, lowest, sample[rows]
        )
    gradient = states[:, k + 1 : 2 * k + 1]
    gradient[:] = np.where(_touching(space, x), _gap_slopes(objective, x, sample), gradient)
    return states, doubts


def _rivals(values: Floats, sample: Ints, chosen: Mask) -> Ints:
    """For each `chosen` row, how many chosen rows of its sample are lower."""
    order = np.lexsort((values, ~chosen, sample))
    places = np.empty_like(order)
    places[order] = np.arange(len(order)) - np.searchsorted(sample[order], sample[order])
    return places


def _touching(space: Space, x: Floats) -> Mask:
    return np.asarray(space.is_gap & (x < CLOSED_GAP))


def _pinned(space: Space, x: Floats) -> Mask:
    return np.asarray((x <= space.low) | (x >= space.high) | _touching(space, x))


def _gap_slopes(objective: Objective, x: Floats, sample: Ints) -> Floats:
    """The slope along each gap that has closed, which is 0 unless the density is infinite there."""
    slopes, (rows, gaps) = np.zeros(x.shape), np.nonzero(_touching(objective.space, x))
    if len(rows):
        points = np.repeat(x[rows, None], 2, axis=1)
        points[np.arange(len(rows)), :, gaps] = _SHUT, _SHUT + 2
        slopes[rows, gaps] = np.diff(values_at(objective, points, sample[rows]))[:, 0] / 2
    return slopes


def _is_smooth_optimum(objective: Objective, states: Floats, sample: Ints) -> Mask:
    """Whether the objective rises along each principal axis as its curvature says it should."""
    k = len(objective.space.names)
    x, value = states[:, :k], states[:, k, None, None]
    pinned = _pinned(objective.space, x)
    curvatures, axes, _ = principal_axes(states, pinned)
    axes = held_still(axes.transpose(0, 2, 1), pinned)
    error = np.minimum(1 / np.sqrt(np.abs(curvatures)), 1.0)
    steps = axes[:, :, None] * (error[:, :, None] * _STANDARD_ERRORS)[..., None]
    ahead, behind = (values_at(objective, x[:, None, None] + s, sample) for s in (steps, -steps))
    promised = (curvatures * error**2)[:, :, None] * _STANDARD_ERRORS**2
    kept = (ahead + behind - 2 * value) / promised
    # Richardson's rule takes out the bend of a curved valley, which only ever adds to the rise.
    agrees = (np.abs((4 * kept[..., 0] - kept[..., 1]) / 3 - 1) < 0.01) & (kept[..., 2] > 0.6)
    lowest = (np.minimum(ahead, behind) > value - 1e-6 - 1e-12 * np.abs(value)).all(axis=2)
    moves = np.abs(axes).max(axis=2) > 1e-6
    return np.asarray((agrees & lowest & (curvatures > 0) | ~moves).all(axis=1))


def _loosest_shape(space: Space, states: Floats) -> tuple[Mask, Floats, Floats]:
    """Each row's least certain open shape, if any; a unit step along its ridge; its variance."""
    k = len(space.names)
    pinned = _pinned(space, states[:, :k])
    curvatures, axes, _ = principal_axes(states, pinned)
    cov = axes / np.maximum(np.abs(curvatures), 1e-12)[:, None] @ axes.transpose(0, 2, 1)
    is_shape = np.isin(space.names, [shape.name for shape in space.model.parameters])
    eligible = is_shape & ~space.is_gap & ~space.closed_low & ~pinned
    variances = cov.diagonal(axis1=1, axis2=2) * eligible
    chosen, variance = variances.argmax(axis=1), variances.max(axis=1)
    stride = np.clip(cov[np.arange(len(cov)), chosen] / variance[:, None], -3, 3)
    return (np.arange(k) == chosen[:, None]) & eligible, stride, variance


def _descended(objective: Objective, x: Floats, sample: Ints) -> Floats:
    """The lowest point near each of `x`: first over the bumps of a rough surface, then into one."""
    space = objective.space
    # A closed gap is far from any value at which it matters, so it starts ajar.
    start, loose = np.where(_touching(space, x), -6.0, x), np.zeros(x.shape, dtype=bool)
    steps = stencils.fitted_steps(objective, start, sample, loose)
    lengths = np.linalg.norm(steps, axis=2, keepdims=True)
    for widening in (60.0, 3.0):
        found = evolve(objective, start, sample, steps * np.minimum(widening, 1 / lengths))
        start = x = _lower(objective, x, found, sample)
    for gap in np.flatnonzero(space.is_gap):
        shut = np.where(np.arange(x.shape[1]) == gap, np.minimum(x, _SHUT), x)
        x = np.where(x[:, [gap]] < -6, _lower(objective, shut, x, sample), x)
    return x


def _lower(objective: Objective, first: Floats, second: Floats, sample: Ints) -> Floats:
    values = values_at(objective, np.stack([first, second], axis=1), sample)
    return np.where(values[:, :1] <= values[:, 1:], first, second)


def _measured(objective: Objective, x: Floats, sample: Ints) -> tuple[Floats, Mask, Mask]:
    """The states at minima `x` from values alone; which are rough; which are at a boundary."""
    k, pinned = x.shape[1], _pinned(objective.space, x)
    steps = stencils.fitted_steps(objective, x, sample, pinned)
    moves = held_still(steps, pinned)
    # Off the floor of a curved valley by a hair, the curvature along it is quite different.
    _, gradient, near = stencils.expansion(objective, x, sample, moves / 8)
    shift = np.nan_to_num(gradient / near.diagonal(axis1=1, axis2=2))
    x = _lower(
        objective, x, x - np.einsum("rj,rji->ri", shift * (abs(shift) < 1), moves / 8), sample
    )

    # A step may lie within a level stretch between two kinks, but twice that step does not.
    value, _, wide = stencils.expansion(objective, x, sample, 2 * moves)
    steady = stencils.steady_hessian(objective, x, sample, moves)
    rough = np.asarray(np.isnan(steady).any(axis=(1, 2)))
    # Of a rough surface it is enough to know that it rises along every axis.
    rising = np.eye(k) * np.nan_to_num(np.abs(wide) / 4, nan=1.0, posinf=1.0)
    local = np.where(rough[:, None, None], rising, steady)
    hessian = stencils.in_coordinates(local, steps, pinned)[:, *np.triu_indices(k)]
    at_boundary = rough & ~(np.abs(wide) < 1e20).all(axis=(1, 2))
    return np.column_stack([x, value, np.zeros_like(x), hessian]), rough, at_boundary
