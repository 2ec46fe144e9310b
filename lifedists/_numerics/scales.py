"""The scales on which intervals are sought, each of which respects a range."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from lifedists._numerics.arrays import Floats
from lifedists._numerics.coordinates import Coordinate

# Above these log-odds of surviving, minus the log cumulative hazard is the same number.
_SURE = 37.0


@dataclass(frozen=True)
class Axis:
    """An increasing map `to` from a range into the real line, and its inverse `back`."""

    to: Callable[[Floats], Floats]
    back: Callable[[Floats], Floats]
    ends: tuple[float, float] = (-np.inf, np.inf)  # on the line; finite where they can be reached


@lru_cache(maxsize=64)
def _bounded_axis(low: float, high: float) -> Axis:
    """Shared, so that elements with one range are mapped together."""
    coordinate = Coordinate(low, high)
    return Axis(coordinate.unconstrained, coordinate.natural)


def open_axis(low: float, high: float, centre: float, spread: float) -> Axis:
    """The log or logit axis of a range; the whole line is just centred and scaled."""
    if math.isfinite(low) or math.isfinite(high):
        return _bounded_axis(low, high)
    return Axis(lambda x: (x - centre) / spread, lambda z: centre + spread * z)


def closed_axis(low: float, high: float, centre: float, spread: float) -> Axis:
    """An axis that is linear near `centre`, logarithmic far off, and includes finite ends."""

    def to(x: Floats) -> Floats:
        return np.arcsinh((x - centre) / spread)

    first, last = to(np.array([low, high])).tolist()

    def back(z: Floats) -> Floats:
        return np.where(z <= first, low, np.where(z >= last, high, centre + spread * np.sinh(z)))

    return Axis(to, back, (first, last))


def log_odds_of(cumulative_hazard: Any) -> Floats:
    """log(F/S) = log(exp(H) - 1), without overflow."""
    with np.errstate(divide="ignore"):
        return np.asarray(cumulative_hazard + np.log(-np.expm1(-cumulative_hazard)))


def _to_log_hazard(odds: Floats) -> Floats:
    return np.where(odds > _SURE, odds, -np.log(np.logaddexp(0, -odds)))


def _to_odds(z: Floats) -> Floats:
    return np.where(z > _SURE, z, -log_odds_of(np.exp(-z)))


# From the log-odds of surviving to minus the log of the cumulative hazard.
SURVIVAL_AXIS = Axis(_to_log_hazard, _to_odds)
