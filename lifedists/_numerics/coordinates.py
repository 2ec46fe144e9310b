"""The map from the real line onto a parameter's range."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from lifedists._numerics.arrays import Floats


@dataclass(frozen=True)
class Coordinate:
    """θ(z): logistic between two finite ends, exponential from one, and otherwise z itself."""

    low: float
    high: float

    @property
    def ends(self) -> int:
        """How many ends are finite."""
        return math.isfinite(self.low) + math.isfinite(self.high)

    def natural(self, z: Floats) -> Floats:
        """θ at `z`."""
        if self.ends == 2:
            return np.asarray(self.low + (self.high - self.low) * expit(z))
        if self.ends == 0:
            return z
        return self.low + np.exp(z) if math.isfinite(self.low) else self.high - np.exp(-z)

    def unconstrained(self, value: Floats) -> Floats:
        """The z of `value`: infinite at an end, and NaN beyond."""
        if self.ends == 0:
            return value
        above = np.log(value - self.low) if math.isfinite(self.low) else 0.0
        below = np.log(self.high - value) if math.isfinite(self.high) else 0.0
        return np.asarray(above - below)

    def log_slope(self, z: Floats) -> Floats:
        """The log of dθ/dz."""
        if self.ends == 2:
            return np.asarray(math.log(self.high - self.low) - z - 2 * np.logaddexp(0, -z))
        return z * (math.isfinite(self.low) - math.isfinite(self.high))

    def log_slope_derivatives(self, z: float) -> tuple[float, float, float]:
        """The first three derivatives of `log_slope`."""
        if self.ends < 2:
            return math.isfinite(self.low) - math.isfinite(self.high), 0.0, 0.0
        tilt, spread = -math.tanh(z / 2), float(expit(z) * expit(-z))
        return tilt, -2 * spread, -2 * spread * tilt

    def reach(self, value: float) -> float:
        """How far `value` may move either way and stay in range."""
        return min(value - self.low, self.high - value) if self.ends else max(abs(value), 1.0)
