"""Finite differences of functions on arrays, for many points in one call.

A function takes points of shape ``(rows, count, k)``, and gives ``(rows, count, ...)``.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from lifedists._numerics.arrays import Floats, Ints


class Taylor(NamedTuple):
    """A function to second order about each row's point. Any axes of its values come last."""

    value: Floats
    gradient: Floats
    hessian: Floats


def gradient(
    function: Callable[[Floats], Floats],
    centre: Floats,
    step: Floats,
    low: Floats | float = -np.inf,
    high: Floats | float = np.inf,
) -> Floats:
    """Central differences, of shape ``(rows, k, ...)``; one-sided at `low` and `high`."""
    k, moves = centre.shape[1], np.eye(centre.shape[1]) * step[:, None]
    ahead, behind = (np.clip(centre[:, None] + move, low, high) for move in (moves, -moves))
    found = function(np.concatenate([ahead, behind], axis=1))
    return np.asarray(((found[:, :k] - found[:, k:]).T / np.einsum("rii->ir", ahead - behind)).T)


def stencil(centre: Floats, step: Floats, *, central: bool = False) -> Floats:
    """The points that `taylor` needs. A `central` one makes the mixed terms of second order too."""
    points: Floats = centre[:, None] + _offsets(centre.shape[1], central) * step[:, None]
    return points


def taylor(found: Floats, step: Floats) -> Taylor:
    """The expansion from a function's values on a `stencil`."""
    k, (first, second) = step.shape[1], _pairs(step.shape[1])
    step = step[(..., *[None] * (found.ndim - 2))]
    value, rise, pairs = found[:, 0], found[:, 1:] - found[:, :1], len(first)
    up, down, both = rise[:, :k], rise[:, k : 2 * k], rise[:, 2 * k : 2 * k + pairs]
    mixed = both - up[:, first] - up[:, second]
    if rise.shape[1] > 2 * k + pairs:
        mixed = (mixed + rise[:, 2 * k + pairs :] - down[:, first] - down[:, second]) / 2
    hessian = np.concatenate([up + down, mixed], axis=1)[:, _places(k)]
    return Taylor(value, (up - down) / (2 * step), hessian / (step[:, None] * step[:, :, None]))


@cache
def _pairs(k: int) -> tuple[Ints, ...]:
    return np.triu_indices(k, 1)


@cache
def _places(k: int) -> Ints:
    """Where each entry of a symmetric matrix is, in its diagonal followed by its `_pairs`."""
    places, (first, second) = np.diag(np.arange(k)), _pairs(k)
    places[first, second] = places[second, first] = k + np.arange(len(first))
    return places


@cache
def _offsets(k: int, central: bool) -> Floats:
    """The centre, a step each way along each axis, and steps along each of the pairs of axes."""
    axes, (first, second) = np.eye(k), _pairs(k)
    both = axes[first] + axes[second]
    return np.vstack([np.zeros(k), axes, -axes, both, *[-both] * central])
