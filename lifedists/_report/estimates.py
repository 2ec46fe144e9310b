"""The answers about one law: its parameters, lives and reliability."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifedists._data.lifetimes import Lifetimes
from lifedists._data.sampling_design import counted
from lifedists._display.layout import listed
from lifedists._display.plain import plain
from lifedists._regression import conditions
from lifedists._report.answers import Answer, At, Basis, Kind
from lifedists.plot._sources import Subject

_UNSEEN = 0.05  # a mean is extrapolated if more of the law than this lies past the data
OF_THE_LAW = ("life", "mean", "reliability")


@dataclass(frozen=True)
class Estimates:
    """The `answers` about a subject at the covariates `at`."""

    subject: Subject
    answers: Sequence[Answer]
    level: float
    side: str
    at: At

    def of(self, *kinds: Kind | str) -> list[Answer]:
        """The answers of some kinds."""
        return [answer for answer in self.answers if answer.kind in kinds]

    @property
    def unit(self) -> str | None:
        """The unit of time."""
        return self.subject.data.unit

    @property
    def basis(self) -> Basis:
        """Where the bounds come from, with every caveat."""
        bases = [each.basis for each in (*self.of(*OF_THE_LAW), *self.answers)]
        caveats = dict.fromkeys(caveat for basis in bases for caveat in basis.caveats)
        return bases[0]._replace(caveats=tuple(caveats))

    @property
    def is_across_models(self) -> bool:
        """Whether any bounds allow for the choice of model."""
        return any(answer.own for answer in self.answers)

    @property
    def belief(self) -> str:
        """What the level is a level of."""
        return "probability" if self.subject.is_bayesian else "confidence"

    @property
    def bounds_name(self) -> str:
        """What the intervals are called."""
        word = "credible" if self.subject.is_bayesian else "confidence"
        kind = f"{word} intervals" if self.side == "both" else f"{self.side} {word} bounds"
        return f"{100 * self.level:g}% {kind}"

    @property
    def notes(self) -> list[str]:
        """What a table of the answers needs said."""
        lives = [each for each in self.of("life") if each.ask.argument != 50]
        notes = [
            f"{each.label} is the age by which {each.ask.argument:g}% have failed."
            for each in sorted(lives, key=lambda each: each.ask.argument != 10)[:1]
        ]
        notes = [" ".join(notes + [f"Times are in {self.unit}."] * bool(self.unit))]
        notes += [self.basis.sentence, *self.basis.caveats]
        if beyond := [each.label for each in self.of(*OF_THE_LAW) if each.extrapolated]:
            notes.append(
                f"Extrapolated beyond the data, so resting on the model: {listed(beyond)}."
            )
        return list(filter(None, notes))

    def to_dict(self) -> dict[str, Any]:
        """Return the answers as plain JSON types, with None for NaN and infinities."""

        def entry(answer: Answer) -> dict[str, Any]:
            names = ("estimate", "low", "high", "extrapolated")
            own = {"recommended_model": answer.own} if answer.own else {}
            return {name: getattr(answer, name) for name in names} | own

        def entries(kind: Kind, key: str) -> list[dict[str, Any]]:
            return [{key: each.ask.argument} | entry(each) for each in self.of(kind)]

        found: dict[str, Any] = {"level": self.level, "side": self.side}
        found |= {"method": self.basis.method, "unit": self.unit, "at": self.at}
        found |= {
            "parameters": {each.label: [each.low, each.high] for each in self.of("parameter")},
            "lives": entries("life", "percent"),
            "mean": next(map(entry, self.of("mean")), None),
            "reliability": entries("reliability", "time"),
            "notes": self.notes + [self.subject.data._note] * bool(self.subject.data._note),
        }
        if factors := entries("factor", "tested"):
            found["acceleration_factors"] = factors
        if shares := self.of("incidence"):
            found["incidence"] = [
                {"mode": each.ask.mode, "time": each.ask.argument} | entry(each) for each in shares
            ]
        return dict(plain(found))


def seen_span(data: Lifetimes) -> tuple[float, float]:
    """From the first age by which a failure is known, to the last at which anything was seen."""
    lower, upper = data.lower[counted(data)], data.upper[counted(data)]
    return float(upper.min()), float(np.where(np.isfinite(upper), upper, lower).max())


def marked(subject: Subject, answer: Answer) -> Answer:
    """The answer, which says whether it reaches beyond the data."""
    return replace(answer, extrapolated=_is_extrapolated(subject, answer))


def _is_extrapolated(subject: Subject, answer: Answer) -> bool:
    data, ask = subject.data, answer.ask
    if ask.kind == "parameter":
        return False
    if ask.at and subject.has_covariates and conditions.untested(subject.fit, ask.at):
        return True
    if ask.kind == "factor":
        return False
    first, last = seen_span(data)
    if ask.kind in ("reliability", "incidence"):
        return not first <= ask.argument <= last
    if ask.kind == "mean":
        cut_short = (np.isinf(data.upper) | np.isfinite(data.cutoff))[counted(data)].any()
        if cut_short and subject.law(ask.at).sf(last) > _UNSEEN:
            return True
    return not math.isnan(answer.estimate) and not first <= answer.estimate <= last
