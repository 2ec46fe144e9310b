"""Which model of a ranking to recommend, and how much the choice matters."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lifedists._display.layout import Layout
from lifedists._estimators.results import FitResult
from lifedists._inference.ranking.choice import TIED
from lifedists._inference.ranking.table import Comparison
from lifedists._report import wording
from lifedists._report.estimates import seen_span

_LIVES = {"B1": 0.01, "B10": 0.1}
_MATTERS = 1.5  # a ratio between the tied models' lives that deserves a caution


@dataclass(frozen=True)
class Choice:
    """The verdict on a ranking with at least one fit. `law` gives a fit's frozen distribution."""

    table: Comparison
    law: Callable[[FitResult], Any]

    @property
    def tied(self) -> list[FitResult]:
        """The fits that the data cannot tell from the best eligible one, the choice first."""
        return self.table._choice.tied

    @property
    def chosen(self) -> FitResult:
        """The recommended fit."""
        return self.table.recommended

    def reason(self) -> str:
        """Why it is that one."""
        return self.table._choice.reason()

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
        best, unit = min(map(self.table._choice.score, self.tied)), self.table.data.unit
        rows = [
            {"Model": fit.name, "Parameters": fit._rank}
            | {f"Gap in {criterion}": self.table._choice.score(fit) - best}
            | {
                f"{name} ({unit})" if unit else name: wording.marked(age, not first <= age <= last)
                for name, age in zip(_LIVES, ages.tolist(), strict=True)
            }
            for fit, ages in zip(self.tied, self._lives, strict=True)
        ]
        note = (
            f"These have a proper optimum, and are within {TIED:g} of the best that has. The "
            f"first is the one recommended. {wording.MARK} marks a life beyond the data."
        )
        return Layout("", rows, [note], {f"Gap in {criterion}": ".2f"})

    @cached_property
    def _lives(self) -> Any:
        return np.array([self.law(fit).ppf(list(_LIVES.values())) for fit in self.tied])
