"""Adaptive quadrature of many integrands at once, each at any magnitude."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lifedists._numerics.arrays import Floats, Ints

Numbers: TypeAlias = NDArray[Any]  # real or complex
# Maps nodes (panels, m) and each panel's row (panels, 1) to the pair (log, factor).
Integrand: TypeAlias = Callable[[Floats, Ints], tuple[Floats, Numbers | float]]

_TOLERANCE = 1e-11  # on the coarse rule, relative to the integral of the absolute value
_MOST_HALVINGS = 50
_MOST_PANELS = 256  # a row that needs more at once is chasing rounding noise
_LOWEST = -np.finfo(float).max
_BLOCK = 128  # rows at a time, which bounds the memory


class Scaled(NamedTuple):
    """The numbers ``factor * exp(log)``, which may lie beyond the range of a float."""

    log: Floats
    factor: Numbers

    def value(self) -> Numbers:
        """The plain numbers, overflowing to infinity."""
        with np.errstate(all="ignore"):
            return np.asarray(self.factor * np.exp(self.log))

    def log_size(self) -> Floats:
        """The logarithm of the absolute value."""
        with np.errstate(all="ignore"):
            return np.asarray(self.log + np.log(np.abs(self.factor)))


def _clenshaw_curtis(intervals: int) -> tuple[Floats, Floats]:
    """Nodes and weights on [0, 1], from exactness on the Chebyshev polynomials."""
    degrees = np.arange(intervals + 1)
    angles = np.pi * degrees / intervals
    integrals = np.zeros(intervals + 1)
    integrals[::2] = 1 / (1 - degrees[::2] ** 2)
    weights = np.linalg.solve(np.cos(np.outer(degrees, angles)), integrals)
    return (1 - np.cos(angles)) / 2, np.asarray(weights, dtype=float)


# Unlike Gauss's rule, this one has nodes on the ends of a panel. A narrow peak or a jump
# next to an end is therefore seen from both sides.
_NODES, _WEIGHTS = _clenshaw_curtis(32)
_COARSE_WEIGHTS = _clenshaw_curtis(16)[1]


def integrate(integrand: Integrand, edges: Floats) -> Scaled:
    """Integrate ``factor * exp(log)`` for each row of `edges`, the ends of its first panels.

    Panels are halved until two nested rules agree. Rows do not affect one another, and a NaN
    in a row's integrand makes its result NaN.
    """
    if not len(edges):
        return Scaled(np.empty(0), np.empty(0))
    with np.errstate(all="ignore"):
        blocks = [
            _integrate_block(integrand, edges[first : first + _BLOCK], first)
            for first in range(0, len(edges), _BLOCK)
        ]
    return Scaled(*map(np.concatenate, zip(*blocks, strict=True)))


def _integrate_block(integrand: Integrand, edges: Floats, first: int) -> Scaled:
    count = len(edges)
    rows, panels = np.nonzero(np.diff(edges) != 0)
    start, width = edges[rows, panels], np.diff(edges)[rows, panels]
    peak = np.full(count, _LOWEST)
    overflowed = np.zeros(count, dtype=bool)
    total: Numbers = np.zeros(count)
    mass = np.zeros(count)
    for halvings in range(_MOST_HALVINGS + 1):
        if not len(rows):
            break
        log, factor = integrand(start[:, None] + width[:, None] * _NODES, rows[:, None] + first)
        # The unit follows the highest node, down too: halving can step off a narrow peak.
        earlier, peak = peak, np.where(mass > 0, peak + np.maximum(np.log(mass), -700), _LOWEST)
        np.fmax.at(peak, rows, log.max(axis=1))
        overflowed |= np.isinf(peak)
        shrink = np.where(mass > 0, np.exp(earlier - peak), 1)
        values = factor * np.exp(log - peak[rows, None]) * width[:, None]
        area, size = (values * _WEIGHTS).sum(axis=1), (np.abs(values) * _WEIGHTS).sum(axis=1)
        error = np.abs(area - (values[:, ::2] * _COARSE_WEIGHTS).sum(axis=1))
        mass *= shrink
        split = error > _TOLERANCE * (mass + np.bincount(rows, size, count))[rows]
        split &= np.bincount(rows[split], minlength=count)[rows] <= _MOST_PANELS
        split &= halvings < _MOST_HALVINGS
        total = (total * shrink).astype(area.dtype)
        np.add.at(total, rows[~split], area[~split])
        np.add.at(mass, rows[~split], size[~split])
        rows, width = np.repeat(rows[split], 2), np.repeat(width[split] / 2, 2)
        start = np.repeat(start[split], 2)
        start[1::2] += width[1::2]
    return Scaled(np.where(overflowed, np.inf, peak), np.where(overflowed, 1, total))


def scaled_sum(first: Scaled, second: Scaled) -> Scaled:
    """Add numbers whose factors are signs, keeping the digits of a small difference."""
    with np.errstate(all="ignore"):
        gap = -np.abs(np.where(first.log == second.log, 0, first.log - second.log))
        part = np.where(
            first.factor == second.factor, np.log1p(np.exp(gap)), np.log(-np.expm1(gap))
        )
        sign = np.where(first.log >= second.log, first.factor, second.factor)
        return Scaled(np.maximum(first.log, second.log) + part, sign)


def signed_log(values: Floats) -> Scaled:
    """Split numbers into the logarithm of their size and their sign."""
    with np.errstate(divide="ignore"):
        return Scaled(np.log(np.abs(values)), np.where(values < 0, -1.0, 1.0))
