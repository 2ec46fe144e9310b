"""Which model of a ranking to recommend, and how much the choice matters."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lifedists._display.layout import Layout
from lifedists._distributions.catalogue import PLAIN
from lifedists._estimators.results import FitResult
from lifedists._inference.checks import PROPER
from lifedists._inference.ranking.table import _AS_GOOD, Comparison
from lifedists._report import wording
from lifedists._report.estimates import seen_span

_LIVES = {"B1": 0.01, "B10": 0.1}
_MATTERS = 1.5  # a ratio between the tied models' lives that deserves a caution


@dataclass(frozen=True)
class Choice:
    """The verdict on a ranking with at least one fit. `law` gives a fit's frozen distribution."""

    table: Comparison
    law: Callable[[FitResult], Any]

    @cached_property
    def tied(self) -> list[FitResult]:
        """The sound fits that the data cannot tell from the best sound one, the choice first."""
        sound = [fit for fit in self.table if fit.status in PROPER and not fit._spike]
        tied = [fit for fit in sound if self._score(fit) - self._score(sound[0]) <= _AS_GOOD]
        # The sort is stable, so among equally simple models the better score wins.
        return sorted(tied, key=lambda fit: (self._is_odd(fit), fit._rank, fit.name not in PLAIN))

    @property
    def chosen(self) -> FitResult:
        """The recommended fit."""
        return (self.tied or self.table)[0]

    def reason(self) -> str:
        """Why it is that one."""
        top, criterion, count = self.table[0], self.table.criterion, len(self.table)
        if not self.tied:
            return f"It ranks first by {criterion}, but no model has a proper optimum."
        first = f"{top.name} ranks first by {criterion}"
        if top not in self.tied:
            first += f", but its status is {top.status}"
        if len(self.tied) > 1:
            passed_over = any(fit._rank < self.chosen._rank for fit in self.tied)
            which = " that has an interior optimum and a finite mean" * passed_over
            tie = f"{len(self.tied)} models fit about equally well, and it is the simplest{which}."
            return tie if top is self.chosen else f"{tie} {first}."
        if top is self.chosen:
            return f"It ranks first by {criterion}, of {count} model{'s' * (count > 1)}."
        return f"It is the best model with a proper optimum. {first}."

    def disagreement(self) -> str:
        """How far the tied models' lives differ, if any tie."""
        if len(self.tied) < 2:
            return ""
        unit = self.table.data.unit
        spans = [
            f"{name} from {wording.age(ages.min())} to {wording.age(ages.max(), unit)}"
            for name, ages in zip(_LIVES, self._lives.T, strict=True)
        ]
        return f"The tied models put {spans[0]}, and {spans[1]}."

    def caution(self) -> str:
        """A warning if the tied models disagree widely."""
        if len(self.tied) < 2 or np.all(self._lives.max(0) <= _MATTERS * self._lives.min(0)):
            return ""
        return (
            "Models that fit equally well disagree on the early lives, and the bounds allow for "
            "only one of them. Let the physics of the failure decide, or take the shortest life."
        )

    def ties(self) -> Layout:
        """The tied models' lives."""
        (first, last), criterion = seen_span(self.table.data), self.table.criterion
        best, unit = min(map(self._score, self.tied)), self.table.data.unit
        rows = [
            {"Model": fit.name, "Parameters": fit._rank}
            | {f"Gap in {criterion}": self._score(fit) - best}
            | {
                f"{name} ({unit})" if unit else name: wording.marked(age, not first <= age <= last)
                for name, age in zip(_LIVES, ages.tolist(), strict=True)
            }
            for fit, ages in zip(self.tied, self._lives, strict=True)
        ]
        note = (
            f"These have a proper optimum, and are within {_AS_GOOD:g} of the best that has. The "
            f"first is the one recommended. {wording.MARK} marks a life beyond the data."
        )
        return Layout("", rows, [note], {f"Gap in {criterion}": ".2f"})

    @cached_property
    def _lives(self) -> Any:
        return np.array([self.law(fit).ppf(list(_LIVES.values())) for fit in self.tied])

    def _is_odd(self, fit: FitResult) -> bool:
        """Whether the fit is on an edge, or has a tail too heavy for a mean life."""
        if fit.status != "converged":
            return True
        return not fit._problem.model.has_cure and not np.isfinite(self.law(fit).mean())

    def _score(self, fit: FitResult) -> float:
        """The criterion, or the AIC where the sample is too small for it throughout."""
        usable = math.isfinite(getattr(self.table[0], self.table.criterion))
        return float(getattr(fit, self.table.criterion if usable else "aic"))
