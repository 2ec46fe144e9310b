"""One parameter's prior: its log-density, support and derivatives."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numdifftools
import numpy as np
from numpy.typing import ArrayLike

from lifedists._numerics.arrays import Floats


class Prior(ABC):
    """A log-density, known up to a constant."""

    @abstractmethod
    def __call__(self, x: ArrayLike) -> Floats:
        """The log-density at `x`."""

    def support(self) -> tuple[float, float]:
        """The interval outside which the density is known to be 0."""
        return -math.inf, math.inf

    def is_proper(self) -> bool:
        """Whether the density is known to integrate over its whole support."""
        return False

    def centre(self) -> float:
        """A typical value, or NaN if there is none."""
        return math.nan

    def derivative(self, x: float, order: int, reach: float) -> float:
        """A derivative of the log-density, from its values within `reach` of `x`."""
        # A function does not declare its support, which may end well within `reach`.
        reaches = reach * 0.5 ** np.arange(20)
        inside = np.isfinite(self(x + np.outer([-0.25, 0, 0.25], reaches))).all(axis=0)
        if not inside.any():
            return math.nan
        reach = reaches[inside.argmax()]
        steps = numdifftools.MaxStepGenerator(base_step=0.25, step_ratio=2, num_steps=10)
        slope = numdifftools.Derivative(lambda t: self(x + reach * t), step=steps, n=order)
        return float(slope(0.0) / reach**order)


@dataclass(frozen=True, repr=False)
class Gamma(Prior):
    """The gamma kernel by shape and rate, either of which may be 0."""

    shape: float
    rate: float

    def __call__(self, x: ArrayLike) -> Floats:
        x = np.asarray(x, dtype=float)
        with np.errstate(all="ignore"):
            kernel = (self.shape - 1) * np.log(x) - self.rate * x
        if self.is_proper():
            kernel = kernel + self.shape * math.log(self.rate) - math.lgamma(self.shape)
        return np.where(x > 0, kernel, -np.inf)

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def is_proper(self) -> bool:
        return self.shape > 0 and self.rate > 0

    def centre(self) -> float:
        return self.shape / self.rate if self.is_proper() else math.nan

    def derivative(self, x: float, order: int, reach: float) -> float:
        of_log = -math.factorial(order - 1) * np.float64(-x) ** -order
        return float((self.shape - 1) * of_log - self.rate * (order == 1))

    def __repr__(self) -> str:
        return f"gamma(shape={self.shape:g}, rate={self.rate:g})"


@dataclass(frozen=True, repr=False)
class Flat(Prior):
    """The constant density."""

    def __call__(self, x: ArrayLike) -> Floats:
        return np.zeros(np.shape(x))

    def derivative(self, x: float, order: int, reach: float) -> float:
        return 0.0

    def __repr__(self) -> str:
        return "flat()"


@dataclass(frozen=True)
class Law(Prior):
    """A SciPy distribution with all its parameters given."""

    frozen: Any

    def __call__(self, x: ArrayLike) -> Floats:
        return np.asarray(self.frozen.logpdf(x), dtype=float)

    def support(self) -> tuple[float, float]:
        low, high = self.frozen.support()
        return float(low), float(high)

    def is_proper(self) -> bool:
        return True

    def centre(self) -> float:
        return float(self.frozen.median())


@dataclass(frozen=True)
class Function(Prior):
    """A user's log-density."""

    log_density: Callable[[Any], Any]

    def __call__(self, x: ArrayLike) -> Floats:
        x = np.asarray(x, dtype=float)
        # NumPy before 2.4 only warns when `math` is given an array of one value.
        if x.size == 1:
            return np.full(x.shape, self._at(x.flat[0]))
        try:
            values = np.asarray(self.log_density(x.ravel()), dtype=float)
            if values.shape == (x.size,):
                return values.reshape(x.shape)
        except (TypeError, ValueError, OverflowError):
            pass  # Written for one number at a time, with `math` or `if`.
        return np.reshape([self._at(value) for value in x.flat], x.shape)

    def _at(self, x: float) -> float:
        try:
            return float(self.log_density(x))
        except (ValueError, OverflowError):
            return -math.inf  # `math` raises where NumPy returns NaN or inf.
