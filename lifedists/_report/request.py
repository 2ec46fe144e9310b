"""What a report or the command is asked to answer."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lifedists._numerics.arrays import Floats, as_floats, require
from lifedists._numerics.scalars import as_tails
from lifedists._regression import conditions
from lifedists._report.answers import Answer, Ask, At, answered, factor, life
from lifedists._report.estimates import Estimates, marked, seen_span
from lifedists.plot._sources import Subject

USUAL_LIVES = (1, 10, 50)
_SHARES = np.array([0.03, 0.2, 0.6])  # the usual times of reliability are near these quantiles


@dataclass(frozen=True)
class Request:
    """The options of `report`. It remembers its answers, which the page and the text share."""

    level: float = 0.95
    side: str = "both"
    lives: Any = USUAL_LIVES
    times: Any = None
    at: At = None
    # By the ids of the results behind an answer, which are held so that no others take those.
    _known: dict[tuple[Any, str], tuple[Any, Answer]] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        as_tails(self.level, self.side)
        remedy = "give percentages between 0 and 100, such as 10 for B10."
        require((self._percents > 0) & (self._percents < 100), self._percents, "lives", remedy)
        require(np.isfinite(self._ages), self._ages, "times", "give finite ages.")

    @property
    def _percents(self) -> Floats:
        return as_floats(self.lives, "lives").ravel()

    @property
    def _ages(self) -> Floats:
        return as_floats(() if self.times is None else self.times, "times").ravel()

    def with_times_for(self, laws: Iterable[Any], last: float = np.inf) -> "Request":
        """The request with round times that suit these frozen laws, unless it has its own."""
        if self.times is not None:
            return self
        ages = np.minimum(np.median([law.ppf(_SHARES) for law in laws], axis=0), last)
        return replace(self, times=_round_down(ages[(ages > 0) & (ages < np.inf)]))

    def about_the_law(self, at: At) -> list[Ask]:
        """The lives, the mean life and the reliabilities."""
        return [
            *(life(percent, at) for percent in self._percents.tolist()),
            Ask("mean", "mean life", None, at),
            *(Ask("reliability", f"reliability at {t:.10g}", t, at) for t in self._ages.tolist()),
        ]

    def answer(self, subject: Subject, more: Sequence[Ask] = ()) -> Estimates:
        """The parameters, and unless it lacks its covariates the law, and any `more`."""
        asks = [Ask("parameter", name, name) for name in subject.fit.free]
        if self.at is not None or not subject.has_covariates:
            asks += self.about_the_law(self.at) + self._incidences(subject)
        asks += factors(subject, self.at) if self.at and subject.has_covariates else []
        return self.only(subject, [*asks, *more], self.at)

    def only(self, subject: Subject, asks: Sequence[Ask], at: At) -> Estimates:
        """The answers to these alone."""
        parts = subject.fit._parts if subject.has_modes else [subject.result]
        keys = [((subject.has_modes, *map(id, parts)), repr(ask)) for ask in asks]
        new = {key: ask for key, ask in zip(keys, asks, strict=True) if key not in self._known}
        found = answered(subject, list(new.values()), self.level, self.side)
        for key, answer in zip(new, found, strict=True):
            self._known[key] = subject.result, marked(subject, answer)
        return Estimates(subject, [self._known[key][1] for key in keys], self.level, self.side, at)

    def _incidences(self, subject: Subject) -> list[Ask]:
        """The share that fail by each mode, by the last of the times, or else the last age seen."""
        if not subject.has_modes or len(subject.fit.fits) < 2:
            return []
        age = max(self._ages.tolist(), default=seen_span(subject.data)[1])
        return [
            Ask("incidence", f"failed by {label} at {age:.10g}", age, self.at, label)
            for label in subject.fit.fits
        ]


def factors(subject: Subject, use: Mapping[str, Any]) -> list[Ask]:
    """The acceleration factor of each tested condition, or of each stress at its extremes."""
    fit = subject.fit
    ranges = conditions.tested_ranges(fit)
    extremes = [{**use, name: end} for name, ends in ranges.items() for end in ends]
    if not ranges or not 0 < subject.law(use).median() < np.inf:
        return []
    if (tested := conditions.distinct_conditions(fit)) is None:
        beyond = conditions.untested(fit, use)
        tested = [each for each in extremes if any(each[name] != use[name] for name in beyond)]
    return [
        factor(use, {**use, **each})
        for each in tested
        if any(use[name] != value for name, value in each.items())
    ]


def _round_down(ages: Floats) -> Floats:
    """To one digit, with a half after a leading 1, or to as many as keep distinct ages apart."""
    for digits in range(1, 7):
        steps = 10 ** (np.floor(np.log10(ages)) + 1 - digits)
        steps = np.where(ages < 2 * steps, steps / 2, steps)
        found = np.unique([float(f"{x:.{digits + 1}g}") for x in np.floor(ages / steps) * steps])
        if len(found) == len(np.unique(ages)):
            break
    return found
