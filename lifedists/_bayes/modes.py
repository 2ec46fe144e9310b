"""The modes of each posterior, by Newton's method from the priors and the likelihood's peaks."""

from typing import NamedTuple

import numpy as np

from lifedists._bayes.target import Target
from lifedists._engine.search.multistart import descend
from lifedists._engine.search.newton import Schedule, triangle
from lifedists._engine.solve import solve
from lifedists._numerics.arrays import Floats, Ints
from lifedists._numerics.differences import stencil, taylor

_STARTS = 3  # of each kind
_SCHEDULE = Schedule(iterations=40, tolerance=1e-3)
_SCOUTS_PER_PARAMETER, _SCOUTING_RANGE = 32, 5.0
_STEP = 1e-4


class Modes(NamedTuple):
    """Climbs from m starts (S, m, k): their ends, and the log-posterior and its curvature there.

    A climb that starts where the density is 0 ends there.
    """

    starts: Floats
    points: Floats
    heights: Floats
    curvatures: Floats


@np.errstate(all="ignore")
def find_modes(target: Target) -> Modes:
    """Climb from near the priors' centre, and from the likelihood's highest local maxima."""
    k, typical = len(target.priors), target.typical()[None]
    peaks = target.unconstrained(_peaks(target).swapaxes(1, 2)).swapaxes(1, 2)
    peaks = np.where(np.isnan(peaks), typical, off_edges(peaks))
    starts = np.concatenate([_scouted(target, typical), peaks], axis=1)
    # A start that repeats an earlier one shares its climb.
    near = np.abs(starts[:, :, None] - starts[:, None]).max(axis=3) < 0.1
    first = near.argmax(axis=2)[..., None]
    followed = (first == np.arange(starts.shape[1])).any(axis=1)
    distinct = np.where(followed[..., None], starts, np.nan)
    states, _ = descend(_Depth(target), distinct, _SCHEDULE)
    states = np.take_along_axis(states, first, axis=1)
    return Modes(starts, states[..., :k], -states[..., k], states[..., 2 * k + 1 + triangle(k)])


def off_edges(z: Floats) -> Floats:
    """A point on a closed edge is infinitely far away; the mass near it is not."""
    return np.nan_to_num(z, posinf=3.0, neginf=-3.0)


def _scouted(target: Target, typical: Floats) -> Floats:
    """The highest of some fixed points around `typical`, which may itself lie on a cliff."""
    size, k = len(target.samples), typical.shape[1]
    widths = np.linspace(0, _SCOUTING_RANGE, _SCOUTS_PER_PARAMETER * k)
    points = typical.T + widths * np.random.default_rng(0).standard_normal((k, len(widths)))
    heights = target.log_density(np.broadcast_to(points, (size, *points.shape)), np.arange(size))
    return np.asarray(points.T[np.argsort(-heights, axis=1, kind="stable")[:, :_STARTS]])


def _peaks(target: Target) -> Floats:
    """The highest local maxima (S, m, k). The best fills spare places, or NaN if none."""
    found = solve(target.problem, target.samples)
    peaks = np.repeat(found.values[:, None], _STARTS, axis=1)
    if found.optima is not None:
        others = found.optima[:, :_STARTS]
        sample, place = np.nonzero(others.status != "failed")
        peaks[sample, place] = others.values[sample, place]
    return peaks


class _Depth:
    """Minus the log-posterior, as a surface for Newton's iteration.

    A prior may be any function, so the derivatives are differences, from one call for all rows.
    """

    def __init__(self, target: Target) -> None:
        self._target, self.space = target, target.likelihood.space
        self._upper = np.tri(len(target.priors), dtype=bool).T

    def __call__(self, z: Floats, sample: Ints, order: int) -> Floats:
        steps = np.full(z.shape, _STEP)
        depths = -self._target.log_density(stencil(z, steps, central=True).swapaxes(1, 2), sample)
        value, gradient, hessian = taylor(depths, steps)
        return np.column_stack([value, gradient, hessian[:, self._upper]])
