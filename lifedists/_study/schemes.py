"""How a life test hides some of its lifetimes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from lifedists._numerics.arrays import Floats


class Scheme(ABC):
    """A censoring scheme, as made by the functions of `lifedists.censoring`."""

    timed: ClassVar[bool] = False  # whether the test ends even if no unit fails

    @abstractmethod
    def limits(self, times: Floats, rng: np.random.Generator) -> Floats:
        """The age at which each unit, in random order, leaves the test if it still works."""

    def censors(self, n: int) -> bool:
        """Whether a test of `n` units can censor any; an error if the scheme does not fit `n`."""
        return True


@dataclass(frozen=True, repr=False)
class TypeI(Scheme):
    """The test stops at a set time."""

    time: float
    timed = True

    def limits(self, times: Floats, rng: np.random.Generator) -> Floats:
        """Every unit leaves at the set time."""
        return np.full_like(times, self.time)

    def __repr__(self) -> str:
        return f"type1({self.time:g})"


@dataclass(frozen=True, repr=False)
class TypeII(Scheme):
    """The test stops at a set number of failures."""

    failures: int

    def limits(self, times: Floats, rng: np.random.Generator) -> Floats:
        """Every unit leaves at the last failure."""
        return np.full_like(times, np.partition(times, self.failures - 1)[self.failures - 1])

    def censors(self, n: int) -> bool:
        """Whether the test stops before all `n` units have failed."""
        if n < self.failures:
            raise _misfit(f"{self} needs at least {self.failures} units", n)
        return n > self.failures

    def __repr__(self) -> str:
        return f"type2({self.failures})"


@dataclass(frozen=True, repr=False)
class Progressive(Scheme):
    """A set number of survivors is withdrawn at each failure."""

    removals: tuple[int, ...]

    def limits(self, times: Floats, rng: np.random.Generator) -> Floats:
        """Run the test, failure by failure."""
        limits = np.full_like(times, np.inf)
        on_test = [True] * len(times)
        by_age = (unit for unit in np.argsort(times).tolist() if on_test[unit])
        # Survivors are exchangeable, so the first ones by position are a random choice.
        by_position = (unit for unit in range(len(times)) if on_test[unit])
        for removed, failed in zip(self.removals, by_age, strict=True):
            on_test[failed] = False
            for _ in range(removed):
                unit = next(by_position)
                on_test[unit], limits[unit] = False, times[failed]
        return limits

    def censors(self, n: int) -> bool:
        """Whether any unit is withdrawn."""
        failures, withdrawn = len(self.removals), sum(self.removals)
        if n != failures + withdrawn:
            needs = f"{failures} failures and {withdrawn} removals, so it needs"
            raise _misfit(f"The progressive scheme has {needs} {failures + withdrawn} units", n)
        return withdrawn > 0

    def __repr__(self) -> str:
        return f"progressive({list(self.removals)})"


@dataclass(frozen=True, repr=False)
class Random(Scheme):
    """Each unit has its own independent censoring time."""

    law: Any
    timed = True

    def limits(self, times: Floats, rng: np.random.Generator) -> Floats:
        """Draw the censoring times."""
        return np.asarray(self.law.rvs(size=len(times), random_state=rng), dtype=float)

    def __repr__(self) -> str:
        keywords = (f"{name}={value}" for name, value in self.law.kwds.items())
        return f"random({self.law.dist.name}({', '.join([*map(str, self.law.args), *keywords])}))"


def _misfit(need: str, n: int) -> ValueError:
    return ValueError(
        f"{need}, but a sample size is {n}. "
        "Give each size its own scheme with censoring={size: scheme}."
    )
