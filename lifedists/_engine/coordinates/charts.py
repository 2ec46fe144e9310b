"""The coordinate in which the solver moves each kind of parameter."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lifedists._models.parameters import Parameter
from lifedists._numerics.arrays import Floats
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr

REACH = math.log(1e9)
# A parameter with a unit can be any power of the data, as in x^−beta / eta.
_UNIT_REACH = math.log(1e100)


@dataclass(frozen=True)
class Chart:
    """A map from a coordinate to a value and back, with the coordinate's range."""

    value: Callable[[Expr], Expr]
    coordinate: Callable[[Expr], Expr]
    spread: Callable[[Floats], Floats]  # lays starting points, from numbers in (−1, 1)
    low: float = -REACH
    high: float = REACH
    closed_low: bool = False
    closed_high: bool = False
    is_gap: bool = False  # whether it is the log distance from the data to an end of the support


IDENTITY = Chart(lambda c: c, lambda value: value, np.positive)
GAP = Chart(fn.exp, fn.log, lambda u: 3 * u - 1, low=math.log(1e-12), is_gap=True)
REAL = Chart(fn.sinh, fn.asinh, np.positive)


def _wide(u: Floats) -> Floats:
    return REACH * u * np.abs(u)


def chart_of(parameter: Parameter) -> Chart:
    """The chart of a shape or a scale."""
    low, high = parameter.low, parameter.high
    reach = _UNIT_REACH if low > -math.inf and (parameter.unit or parameter.stretches) else REACH
    reach = math.log(parameter.farthest) if parameter.farthest else reach
    if math.isinf(low) and math.isinf(high):
        return replace(
            REAL, spread=_wide if parameter.added else np.positive, low=-reach, high=reach
        )
    if math.isinf(low):
        return Chart(lambda c: high - fn.exp(-c), lambda value: -fn.log(high - value), np.positive)
    if parameter.open_above:
        return _half_open_interval(low, high)
    if math.isfinite(high):
        return _closed_interval(low, high) if parameter.closed else open_interval(low, high)
    if parameter.closed:
        return _closed_half_line(low, 8.0 if parameter.added else 2.5)
    spread = _wide if parameter.added else lambda u: 2 * u
    return Chart(
        lambda c: low + fn.exp(c), lambda value: fn.log(value - low), spread, -reach, reach
    )


def _closed_interval(low: float, high: float) -> Chart:
    def spread(u: Floats) -> Floats:
        return np.asarray(np.clip((low + high) / 2 + 0.5 * (high - low) * u, low, high))

    return Chart(IDENTITY.value, IDENTITY.coordinate, spread, low, high, True, True)


def _half_open_interval(low: float, high: float) -> Chart:
    return Chart(
        lambda c: low - (high - low) * fn.expm1(-c),
        lambda value: -fn.log1p((low - value) / (high - low)),
        lambda u: (u + 1) / 2,
        low=0,
        closed_low=True,
    )


def open_interval(low: float, high: Expr | float) -> Chart:
    """The logistic chart between two ends."""
    return Chart(
        lambda c: low + (high - low) * fn.sigmoid(c),
        lambda value: fn.log((value - low) / (high - value)),
        lambda u: 2 * u,
    )


def _closed_half_line(low: float, largest: float) -> Chart:
    def spread(u: Floats) -> Floats:
        return np.asarray(largest * np.maximum((u + 0.7) / 1.7, 0) ** 2)

    return Chart(
        lambda c: low + fn.expm1(c), lambda value: fn.log1p(value - low), spread, 0, REACH, True
    )


def damped(damping: Expr | float) -> Chart:
    """The chart of a positive a, where log a matters on the scale of 1 / (1 + damping)."""
    return Chart(
        lambda c: fn.exp(fn.asinh(fn.sinh(c) / (1 + damping))),
        lambda value: fn.asinh(fn.sinh(fn.log(value)) * (1 + damping)),
        lambda u: 2 * _wide(u),
        -2 * REACH,
        2 * REACH,
    )
