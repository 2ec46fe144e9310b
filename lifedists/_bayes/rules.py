"""Each loss's estimate, written once in the posterior expectations that both methods supply."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifedists._numerics.arrays import Floats, Mask

_SECANT_STEPS = 60


class Marginals(ABC):
    """Expectations of each parameter alone, as (samples, parameters) arrays."""

    @abstractmethod
    def mean(self) -> Floats:
        """E θ."""

    @abstractmethod
    def mean_log(self) -> Floats:
        """E log θ."""

    @abstractmethod
    def log_moment(
        self, power: float = 0.0, linear: float = 0.0, inverse: Floats | None = None
    ) -> Floats:
        """The log of E[θ^power exp(linear θ + inverse / θ)], without overflow."""

    @abstractmethod
    def doubtful(self) -> Mask:
        """Where the expectation taken last is not to be trusted."""

    @abstractmethod
    def is_positive(self) -> Mask:
        """Which elements, whatever their declared range, are positive wherever there is mass."""


@dataclass(frozen=True, repr=False)
class Loss:
    """A loss function from `lifedists.losses`."""

    name: str
    _rule: Callable[..., Floats]
    _constants: tuple[float, ...] = ()
    needs_positive: bool = True

    def _minimise(self, posterior: Marginals) -> Floats:
        with np.errstate(all="ignore"):
            return self._rule(posterior, *self._constants)

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(f'{c:g}' for c in self._constants)})"


def squared(posterior: Marginals) -> Floats:
    """The posterior mean."""
    return posterior.mean()


SQUARED = Loss("squared", squared, needs_positive=False)


def linex(posterior: Marginals, c: float) -> Floats:
    """The exponential mean."""
    return -posterior.log_moment(linear=-c) / c


def general_entropy(posterior: Marginals, c: float = 1.0) -> Floats:
    """The power mean of order -c."""
    return np.exp(-posterior.log_moment(power=-c) / c)


def squared_log(posterior: Marginals) -> Floats:
    """The geometric mean."""
    return np.exp(posterior.mean_log())


def modified_linex(posterior: Marginals, c: float) -> Floats:
    """The root of log E[exp(c t / θ) / θ] - log E[1 / θ] - c, which is convex and monotone."""
    base = posterior.log_moment(power=-1)
    # Secant steps from 0, where the function is -c, and from the root's limit as c -> 0.
    last, last_gap = np.zeros_like(base), np.full_like(base, -c)
    t: Floats = np.exp(base - posterior.log_moment(power=-2))
    for _ in range(_SECANT_STEPS):
        gap = posterior.log_moment(power=-1, inverse=c * t) - base - c
        moving = np.abs(gap) > 1e-12 * (abs(c) + np.abs(base) + 1)
        if not moving.any():
            break
        step = np.where(moving, gap * (t - last) / (gap - last_gap), 0.0)
        last, last_gap, t = t, gap, np.maximum(t - step, t / 10)
    return np.where(moving | ~np.isfinite(gap), np.nan, t)
