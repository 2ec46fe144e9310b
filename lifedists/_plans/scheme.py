"""What every censoring scheme can do."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifedists._data.lifetimes import Lifetimes
from lifedists._data.rounding import Grid
from lifedists._data.samples import Samples
from lifedists._distributions.frozen import single_law
from lifedists._engine.laws import Laws
from lifedists._numerics.arrays import Floats, as_floats, require
from lifedists._numerics.scalars import as_count
from lifedists._plans.drawing import lifetimes_at

Generators = Sequence[np.random.Generator]


class Scheme(ABC):
    """How a life test hides some of its lifetimes. The functions of `censoring` make one."""

    @property
    def timed(self) -> bool:
        """Whether the test ends even if no unit fails."""
        return True

    def censors(self, n: int) -> bool:
        """Return whether a test of `n` units can censor any; raise if it cannot have `n` units."""
        return True

    def sample(self, d: Any, size: int, *, rng: Any = None) -> Lifetimes:
        """Run one test of `size` units whose lifetimes follow the frozen distribution `d`.

        Examples
        --------
        >>> import lifedists as ld
        >>> from scipy import stats
        >>> ld.censoring.type2(8).sample(stats.weibull_min(2), 20, rng=1)
        Lifetimes(20 units: 8 failed, 12 right-censored)
        """
        law, size = single_law(d), as_count(size, "size", 1)
        self._require_runs(law, size)
        return self._declared(self._draw(law, size, 1, np.random.default_rng(rng)))

    def data(self, failures: ArrayLike, size: int | None = None) -> Lifetimes:
        """Return the whole sample, survivors included, given the failure times of one test.

        Parameters
        ----------
        failures : array_like
            The times, as a paper lists them.
        size : int, optional
            The number of units on test, unless the scheme's removals settle it.

        Raises
        ------
        ValueError
            If the scheme could not have produced these failures.

        Examples
        --------
        >>> import lifedists as ld
        >>> ld.censoring.progressive([2, 0, 4]).data([0.19, 0.78, 0.96])
        Lifetimes(9 units: 3 failed, 6 right-censored)
        """
        times = as_floats(failures, "failures")
        if times.ndim > 1:
            raise ValueError(f"failures has shape {times.shape}; give one list of times.")
        require(np.isfinite(times), times, "failures", "give finite times.")
        if size is None and (size := self._size) is None:
            raise ValueError(f"{self} does not say how many units were on test; give size.")
        if (size := as_count(size, "size", 1)) < times.size:
            raise ValueError(f"There are {times.size} failures, but size is only {size}.")
        self.censors(size)
        return self._declared(self._from_failures(np.sort(times.ravel()), size))

    @property
    def _size(self) -> int | None:
        """The number of units, if the scheme settles it."""
        return None

    @property
    @abstractmethod
    def _call(self) -> tuple[str, dict[str, Any]]:
        """The function of `censoring` that makes the scheme, and its arguments."""

    @abstractmethod
    def _observe(self, times: Floats, rngs: Generators) -> Samples:
        """What the test records of each row of lifetimes. The `rngs` share the rows equally."""

    @abstractmethod
    def _from_failures(self, failures: Floats, n: int) -> Samples:
        """The one sample of `n` units that has these failures, which are in order."""

    @abstractmethod
    def _check(self, data: Lifetimes) -> None:
        """Refuse data that the scheme could not have produced."""

    @abstractmethod
    def _expected(self, law: Laws, n: int) -> Samples:
        """Rows whose scores' outer products, times their counts, sum to the information."""

    def _draw(
        self, law: Laws, n: int, size: int, rng: np.random.Generator, grid: Grid | None = None
    ) -> Samples:
        """Run `size` tests of `n` units. A scheme may have a quicker way than unit by unit."""
        return self._observe(lifetimes_at(law, rng.logistic(size=(size, n)), grid), [rng])

    def _require_runs(self, law: Laws, n: int) -> None:
        self.censors(n)
        if law.has_cure and not self.timed:
            raise ValueError(
                f"Some units of {law.model.name} never fail, so the test must end by the clock; "
                "give censoring=lifedists.censoring.type1(time), or lifedists.censoring.random(d)."
            )

    def _declared(self, samples: Samples) -> Lifetimes:
        data = samples.lifetimes(0)
        data.censoring = self
        return data

    def _require_watched_throughout(self, data: Lifetimes) -> None:
        if ((data.entry > -np.inf) & (data.entry != 0) | (data.cutoff < np.inf)).any():
            raise self._impossible("it watches every unit from age 0, with no entry or cutoff")

    def _impossible(self, reason: str) -> ValueError:
        return ValueError(f"{self} could not have produced these data: {reason}.")


def stopped(times: Floats, limits: Floats) -> Samples:
    """The samples in which each unit leaves at its limit, unless it has failed by then."""
    return Samples(np.minimum(times, limits), np.where(times <= limits, times, np.inf))


def as_scheme(censoring: Any) -> Scheme | None:
    """`censoring`, if it is a scheme or None."""
    if not isinstance(censoring, Scheme | None):
        raise TypeError(
            f"censoring is {censoring!r}; give a scheme, such as lifedists.censoring.type1(10)."
        )
    return censoring
