"""What a report is asked to answer."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lifedists._estimators.results import FitResult
from lifedists._numerics.arrays import Floats
from lifedists._numerics.scalars import as_tails
from lifedists._report.estimates import Estimates, checked_lives, checked_times, estimates

_SHARES = np.array([0.03, 0.2, 0.6])  # the usual times of reliability are near these quantiles


@dataclass(frozen=True)
class Request:
    """The options of `report`, and any answers that are `known`, by group or under None."""

    level: float
    side: str
    lives: Any
    times: Any
    at: Mapping[str, Any] | None = None
    known: Mapping[Any, Estimates] = field(default_factory=dict)

    def __post_init__(self) -> None:
        as_tails(self.level, self.side)
        checked_lives(self.lives)
        checked_times(() if self.times is None else self.times)

    def with_times_for(self, laws: Iterable[Any], last: float = np.inf) -> "Request":
        """The request with round times that suit these frozen laws, unless it has its own."""
        if self.times is not None:
            return self
        ages = np.minimum(np.median([law.ppf(_SHARES) for law in laws], axis=0), last)
        return replace(self, times=_round_down(ages[(ages > 0) & (ages < np.inf)]))

    def answer(self, res: FitResult, group: Any = None) -> Estimates:
        """The estimates of one fit."""
        if group in self.known:
            return self.known[group]
        times = () if self.times is None else self.times
        return estimates(res, self.level, side=self.side, lives=self.lives, times=times, at=self.at)


def _round_down(ages: Floats) -> Floats:
    """To one digit, or to as many as keep distinct ages apart."""
    for digits in range(1, 7):
        steps = 10 ** (np.floor(np.log10(ages)) + 1 - digits)
        found = np.unique([float(f"{age:.{digits}g}") for age in np.floor(ages / steps) * steps])
        if len(found) == len(np.unique(ages)):
            break
    return found
