"""The answers that the report and the command give: parameters, lives and reliability."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import stats

from lifedists import quantities
from lifedists._answers.fits import Fits
from lifedists._data.lifetimes import Lifetimes
from lifedists._display.layout import Layout, listed
from lifedists._display.plain import plain
from lifedists._estimators.results import FitResult
from lifedists._inference.checks import check_fit
from lifedists._inference.intervals import limits
from lifedists._numerics.arrays import Floats, as_floats, require
from lifedists._numerics.scalars import as_tails
from lifedists._quantities.question import Named, Question
from lifedists._regression import conditions
from lifedists._regression.results import RegressionResult

SEED = 0  # so that the same data always give the same page
USUAL_LIVES = (1, 10, 50)
_UNSEEN = 0.05  # a mean is extrapolated if more of the law than this lies past the data
Kind = Literal["parameter", "life", "mean", "reliability"]


@dataclass(frozen=True)
class Answer:
    """One quantity. `argument` is a life's percentage failed, or the time of a reliability."""

    kind: Kind
    label: str
    argument: float | None
    estimate: float
    low: float
    high: float
    extrapolated: bool = False


@dataclass(frozen=True, kw_only=True)
class Estimates(Layout):
    """The answers for one fit, which are also a table with a row for each."""

    answers: Sequence[Answer]
    level: float
    side: str
    method: str | None  # of the intervals; None if there are none
    source: str  # a sentence on where the intervals come from
    caveats: Sequence[str]
    unit: str | None
    at: Mapping[str, Any] | None

    def of(self, kind: Kind) -> list[Answer]:
        """The answers of one kind."""
        return [answer for answer in self.answers if answer.kind == kind]

    def to_dict(self) -> dict[str, Any]:
        """Return the answers as plain JSON types, with None for NaN and infinities."""

        def entry(answer: Answer) -> dict[str, Any]:
            names = ("estimate", "low", "high", "extrapolated")
            return {name: getattr(answer, name) for name in names}

        found = {name: getattr(self, name) for name in ("level", "side", "method", "unit", "at")}
        found |= {
            "parameters": {each.label: [each.low, each.high] for each in self.of("parameter")},
            "lives": [{"percent": each.argument} | entry(each) for each in self.of("life")],
            "mean": next(map(entry, self.of("mean")), None),
            "reliability": [{"time": x.argument} | entry(x) for x in self.of("reliability")],
            "notes": self.notes,
        }
        return dict(plain(found))


def estimates(
    res: FitResult,
    level: float = 0.95,
    *,
    side: str = "both",
    lives: Any = USUAL_LIVES,
    times: Any = (),
    at: Mapping[str, Any] | None = None,
) -> Estimates:
    """The parameters, B-lives at the percentages `lives`, mean life, and reliability at `times`.

    A regression without `at` gives its parameters and coefficients alone. Where there are no
    intervals, a note says why.
    """
    check_fit(res)
    as_tails(level, side)
    percents, times = checked_lives(lives), checked_times(times)
    has_law = at is not None or not isinstance(res, RegressionResult)
    source_, questions = Fits.of([res]), list[Question]([Named(res._problem, res.free)])
    asked: list[tuple[Kind, str, float | None]] = [("parameter", name, None) for name in res.free]
    if has_law:
        wanted = quantities.quantile(percents / 100), quantities.mean(), quantities.survival(times)
        questions += [source_.question(each, at) for each in wanted]
        asked += [("life", life_name(percent), percent) for percent in percents.tolist()]
        asked += [("mean", "mean life", None)]
        asked += [("reliability", f"reliability at {t:.10g}", t) for t in times.tolist()]
    method, source, caveats, table = _intervals(res, questions, level, side)
    untested = isinstance(res, RegressionResult) and bool(at and conditions.untested(res, at))
    answers = [
        Answer(
            kind, label, x, value, low, high, _is_extrapolated(res, at, kind, x, value, untested)
        )
        for (kind, label, x), (value, low, high) in zip(asked, table.tolist(), strict=True)
    ]
    notes = [_explanation(answers, res.data.unit), source, *caveats]
    if beyond := [answer.label for answer in answers if answer.extrapolated]:
        notes.append(f"Extrapolated beyond the data, so resting on the model: {listed(beyond)}.")
    where = "" if at is None else f" at {conditions.phrase(at)}"
    moved = _moved(res, at) if isinstance(res, RegressionResult) and at else {}
    if moved:
        notes.insert(0, f"The law{where} has {conditions.phrase(moved)}.")
    return Estimates(
        f"{res.name}{where}, with {bounds_name(level, side)}",
        _rows(res, answers, moved),
        list(filter(None, notes)),
        answers=answers,
        level=level,
        side=side,
        method=method,
        source=source,
        caveats=caveats,
        unit=res.data.unit,
        at=at,
    )


def checked_lives(lives: Any) -> Floats:
    """The percentages of B-lives."""
    percents = as_floats(lives, "lives").ravel()
    remedy = "give percentages between 0 and 100, such as 10 for B10."
    require((percents > 0) & (percents < 100), percents, "lives", remedy)
    return percents


def checked_times(times: Any) -> Floats:
    """The ages at which reliability is wanted."""
    ages = as_floats(times, "times").ravel()
    require(np.isfinite(ages), ages, "times", "give finite ages.")
    return ages


def life_name(percent: float) -> str:
    """What the age by which `percent` have failed is called."""
    return "median life" if percent == 50 else f"B{percent:.10g} life"


def bounds_name(level: float, side: str) -> str:
    """What the intervals are called."""
    kind = "confidence intervals" if side == "both" else f"{side} confidence bounds"
    return f"{100 * level:g}% {kind}"


def seen_span(data: Lifetimes) -> tuple[float, float]:
    """From the first age by which a failure is known, to the last at which anything was seen."""
    lower, upper = data.lower[data.counts > 0], data.upper[data.counts > 0]
    return float(upper.min()), float(np.where(np.isfinite(upper), upper, lower).max())


def _intervals(
    law: FitResult, questions: list[Question], level: float, side: str
) -> tuple[str | None, str, list[str], Floats]:
    """The method, a sentence on it, any caveats, and a row (estimate, low, high) a quantity."""
    reasons = []
    for method in dict.fromkeys([limits.careful_method(law), limits.default_method(law)]):
        try:
            found = limits.limits(law, questions, limits.Options(level, side, method, rng=SEED))
        except (ValueError, stats.FitError) as error:
            reasons.append(str(error))
            continue
        source = f"The intervals come from {limits.WAYS[method]}"
        if method == "calibrated":
            source += f" with a fixed seed, as there are fewer than {limits.FEW_FAILURES} failures"
        caveats = [*reasons, *dict.fromkeys(each.caveat for each in found if each.caveat)]
        table = np.vstack([np.column_stack([each.estimate, each.ends]) for each in found])
        return method, f"{source}.", caveats, table
    values = np.concatenate([question(law._values) for question in questions])
    table = np.column_stack([values, np.full((len(values), 2), np.nan)])
    return None, f"There are no intervals. {reasons[-1]}", [], table


def _is_extrapolated(
    law: FitResult, at: Any, kind: Kind, argument: float | None, value: float, untested: bool
) -> bool:
    if kind == "parameter" or untested:
        return kind != "parameter"
    first, last = seen_span(law.data)
    if kind == "reliability":
        assert argument is not None
        return not first <= argument <= last
    if kind == "mean":
        used = law.data.counts > 0
        cut_short = np.any(np.isinf(law.data.upper[used]) | np.isfinite(law.data.cutoff[used]))
        if (
            cut_short
            and Fits.of([law]).question(quantities.survival(last), at)(law._values).item() > _UNSEEN
        ):
            return True
    return not math.isnan(value) and not first <= value <= last


def _explanation(answers: Sequence[Answer], unit: str | None) -> str:
    percents = [each.argument for each in answers if each.kind == "life" and each.argument != 50]
    percent = 10 if 10 in percents else next(iter(percents), None)
    sentences = (
        [f"{life_name(percent)} is the age by which {percent:g}% have failed."] if percent else []
    )
    return " ".join([*sentences, *[f"Times are in {unit}."] * bool(unit)])


def _moved(reg: RegressionResult, at: Mapping[str, Any]) -> dict[str, float]:
    """The parameters that differ at these covariates from what they are where every term is 0."""
    there = reg._arguments_at(at)
    return {
        name: there[name]
        for name, x in reg.params.items()
        if not math.isclose(there.get(name, x), x)
    }


def _rows(
    res: FitResult, answers: Sequence[Answer], moved: Mapping[str, float]
) -> list[dict[str, Any]]:
    held = [
        Answer("parameter", f"{name} (fixed)", None, value, math.nan, math.nan)
        for name, value in (res.params | getattr(res, "coef", {})).items()
        if name not in res.free
    ]
    return [
        {"quantity": each.label + " (terms at 0)" * (each.label in moved)}
        | {"estimate": each.estimate, "se": res.se.get(each.label)}
        | {"low": each.low, "high": each.high}
        for each in [*answers[: len(res.free)], *held, *answers[len(res.free) :]]
    ]
