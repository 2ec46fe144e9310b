"""The answers in an engineer's words."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from lifedists import _properties
from lifedists._display.layout import Layout, listed, parting_digits, rounded
from lifedists._engine.verdicts.thresholds import negative_threshold
from lifedists._estimators.results import FitResult
from lifedists._inference.checks import failures_in, has_one_maximum
from lifedists._inference.testing.gof import gof
from lifedists._models.papers import paper_of
from lifedists._regression.results import RegressionResult
from lifedists._report.estimates import SEED, Answer, Estimates, bounds_name

_METHODS = {
    "mle": "maximum likelihood",
    "mps": "maximum product of spacings",
    "ls": "least squares",
    "wls": "weighted least squares",
    "rrx": "rank regression on X",
    "rry": "rank regression on Y",
}
_TRENDS = {
    (): "is constant: failures come at random, whatever the age",
    (1,): "rises with age, which means wear-out",
    (-1,): "falls with age, which means early failures",
    (-1, 1): "falls until about {0} and then rises: early failures, and later wear-out",
    (1, -1): "rises to a peak at about {0}, and then falls",
}
_VERY_FEW = 10  # failures
_LARGEST_TESTED, _RESAMPLES, _REJECTED = 5000, 199, 0.01  # for the test of fit
MARK = "†"


@dataclass(frozen=True)
class _Figure:
    """A number that is already worded. Unlike text, a table sets it to the right."""

    text: str

    def __str__(self) -> str:
        return self.text


def model_name(res: FitResult) -> str:
    """The model as an engineer knows it, with the name that calls it up."""
    paper = paper_of(res._problem.law.model)
    return res.name if paper is None else f"{paper.title} ({res.name})"


def method_name(res: FitResult) -> str:
    """The estimator, spelt out."""
    return _METHODS.get(res.method, f"the method {res.method!r}")


def age(value: float, unit: str | None = None, digits: int = 4) -> str:
    """A time, with its unit."""
    return "infinite" if value == math.inf else f"{rounded(value, digits)} {unit or ''}".strip()


def percentage(share: float) -> str:
    """A probability, with enough digits to tell it from certainty."""
    if share > 1 - 1e-9:
        return "100%" if share == 1 else "> 99.9999999%"
    decimals = max(1, 1 - math.floor(math.log10(100 * (1 - share))))
    return "< 0.1%" if 0 < share < 1e-3 else f"{100 * share:.{decimals}f}%"


def figure(answer: Answer, value: float) -> _Figure | None:
    """The estimate or a limit of `answer`, for a table."""
    if math.isnan(value):
        return None
    if answer.kind == "reliability":
        return _Figure(percentage(value))
    return _Figure(rounded(value, _digits(answer)).replace("inf", "∞"))


def marked(value: float, extrapolated: bool) -> _Figure:
    """A time for a table, with the mark of extrapolation if it is due."""
    return _Figure(f"{MARK} " * extrapolated + age(value))


def meaning(res: FitResult, law: Any, found: Estimates) -> Iterator[str]:
    """What the shape of the frozen `law`, which `res` fitted, says of how units fail."""
    paper = paper_of(res._problem.law.model)
    shapes = [each for each in found.of("parameter") if each.label == "c"]
    if paper is not None and paper.law == "weibull_min" and shapes and _one_shape(res):
        (shape,) = shapes
        said = f"The shape is {rounded(shape.estimate, 3)}{bounds(shape, found, 3)}."
        trend = _TRENDS[(1,) if shape.estimate > 1 else (-1,)]
        if shape.low > 1 or shape.high < 1:
            yield f"{said} The failure rate {trend}."
        else:
            yield f"{said} It seems that the failure rate {trend}."
            yield "But the interval does not rule out 1, which is a constant rate."
        return
    if res._problem.model.is_mixture and not isinstance(res, RegressionResult):
        yield _populations(res, found.unit)
    yield f"Under this model the failure rate {_trend(law, found.unit)}."
    if res._problem.model.has_cure and (cured := float(law.sf(np.finfo(float).max))) > 0:
        yield f"An estimated {percentage(cured)} of units never fail."


def headline(found: Estimates) -> str:
    """The B10 life, or the first life that was asked for, and the mean life."""
    lives = sorted(found.of("life"), key=lambda each: each.argument != 10)[:1]
    sentences = []
    for each in [*lives, *found.of("mean")]:
        subject = f"The {each.label}"
        subject += "" if each.kind == "mean" else f", by which {each.argument:g}% fail,"
        if math.isfinite(each.estimate):
            digits = _digits(each)
            value = f"{age(each.estimate, found.unit, digits)}{bounds(each, found, digits)}"
            sentences.append(
                f"{subject} is {value}{', which is extrapolated' * each.extrapolated}."
            )
        elif each.estimate > 0:
            sentences.append(f"{subject} is infinite under this model.")
    return " ".join(sentences)


def answers_table(groups: Mapping[Any, Estimates]) -> Layout:
    """The lives and reliabilities of one fit, under the key None, or of several side by side."""
    first = next(iter(groups.values()))
    columns = {"Estimate": "estimate", "Lower bound": "low", "Upper bound": "high"}
    columns.pop({"lower": "Upper bound", "upper": "Lower bound"}.get(first.side, ""), None)
    by_quantity: dict[str, list[dict[str, Any]]] = {}
    for group, found in groups.items():
        for each in found.answers:
            if each.kind != "parameter":
                rows = by_quantity.setdefault(label := _label(each, found.unit), [])
                row: dict[str, Any] = {"Quantity": "" if rows else label}
                row |= (
                    {}
                    if group is None
                    else {"Group" if first.at is None else "Conditions": str(group)}
                )
                row |= {name: figure(each, getattr(each, end)) for name, end in columns.items()}
                rows.append(row | {" ": f"{MARK} extrapolated" * each.extrapolated})
    rows = [row for members in by_quantity.values() for row in members]
    notes = [f"The bounds are {bounds_name(first.level, first.side)}.", *_sources(groups)]
    return Layout("", rows, [" ".join(notes)])


def doubts(res: FitResult, found: Sequence[Estimates]) -> Iterator[str]:
    """What should temper trust in the answers from one fit."""
    if res.status != "converged":
        yield f"The fit has the status {res.status}. {res.message}"
    if not isinstance(res, RegressionResult):
        yield from (_misfit(res), negative_threshold(res._problem, res._values, res.data))
    if (failures := failures_in(res)) < _VERY_FEW:
        count = f"{failures} failure{'s' * (failures != 1)}"
        yield f"With only {count}, the data say little about which model is right."
    for each in found:
        yield from each.caveats
        yield each.source if each.method is None else ""


def extrapolation(found: Sequence[Estimates], span: tuple[float, float] | None) -> str:
    """The caution that goes with the mark, given the `span` of the data."""
    if not any(answer.extrapolated for each in found for answer in each.answers):
        return ""
    reach = ""
    if span is not None:
        reach = (
            f", which run from {age(span[0])} (the first failure) to {age(span[1], found[0].unit)}"
        )
    return (
        f"Figures marked {MARK} reach beyond the data{reach}. They rest on the model, and their "
        "bounds do not allow for its being the wrong one."
    )


def with_bounds(answer: Answer, found: Estimates) -> str:
    """An estimate without a unit, and its bounds."""
    return f"{rounded(answer.estimate, _digits(answer))}{bounds(answer, found, _digits(answer))}"


def _digits(answer: Answer) -> int:
    """Four significant digits, or as many as tell the estimate from its bounds."""
    gaps = [end - answer.estimate for end in (answer.low, answer.high)]
    return max(4, parting_digits(answer.estimate, gaps, 0.01))


def _misfit(res: FitResult) -> str:
    """A warning if the data reject the model, where the test takes only a moment."""
    if res.data.n > _LARGEST_TESTED or not has_one_maximum(res):
        return ""
    try:
        pvalue = gof(res, n_boot=_RESAMPLES, rng=SEED, progress=False).pvalues["ad"]
    except (TypeError, ValueError, stats.FitError):  # some kinds of data have no test
        return ""
    return (
        f"The data do not follow this model (p = {pvalue:.2g} in an Anderson–Darling test), so the "
        "figures may be far out, whatever their bounds. See the probability plot."
    ) * bool(pvalue <= _REJECTED)


def _populations(res: FitResult, unit: str | None) -> str:
    """The size and the typical life of each part of a mixture."""
    whole = res._problem.laws(res._values)
    assert whole.model.populations
    weights = whole.model.populations.all_weights([np.asarray(x).item() for x in whole.shapes])
    parts = [
        f"{percentage(max(weight, 0))} with a median life of {age(part.quantile(0.0).item(), unit)}"
        for weight, part in zip(weights, whole.components, strict=True)
    ]
    return f"The units fall into {len(parts)} populations: {listed(parts)}."


def _one_shape(res: FitResult) -> bool:
    """Whether a Weibull's shape alone tells how the hazard moves, whatever the covariates."""
    return not isinstance(res, RegressionResult) or (res.effect != "po" and not res._request.shapes)


def _sources(groups: Mapping[Any, Estimates]) -> list[str]:
    by_source: dict[str, list[str]] = {}
    for group, found in groups.items():
        by_source.setdefault(found.source, []).append(str(group))
    if len(by_source) == 1:
        return list(by_source)
    return [f"{listed(names)}: {source}" for source, names in by_source.items()]


def _label(answer: Answer, unit: str | None) -> str:
    if answer.kind == "reliability":
        return f"Reliability at {answer.argument:,.10g} {unit or ''}".strip()
    return answer.label[0].upper() + answer.label[1:] + (f" ({unit})" if unit else "")


def bounds(answer: Answer, found: Estimates, digits: int) -> str:
    """The bounds in brackets, to follow an estimate."""
    if math.isnan(answer.low) or math.isnan(answer.high):
        return ""
    low, high = (rounded(end, digits).replace("inf", "∞") for end in (answer.low, answer.high))
    ends = {"lower": f"at least {low}", "upper": f"at most {high}", "both": f"{low} to {high}"}
    return f" ({ends[found.side]}, with {100 * found.level:g}% confidence)"


def _trend(law: Any, unit: str | None) -> str:
    """How the hazard moves between the first and the last percent of the failures."""
    with np.errstate(all="ignore"):
        ages = law.ppf(special.expit(np.linspace(-4.6, 4.6, 200)))
        ages = ages[np.isfinite(ages)]
        slopes = np.diff(np.log(_properties.hazard(law, ages)))
    moving = np.flatnonzero(np.abs(slopes) > 1e-9)
    signs = np.sign(slopes[moving]).astype(int)
    turns = np.flatnonzero(np.diff(signs)) + 1
    pattern = (*signs[:1].tolist(), *signs[turns].tolist())
    places = [age(float(rounded(ages[moving[i]], 2).replace(",", "")), unit) for i in turns]
    return _TRENDS.get(pattern, "rises and falls more than once").format(*places)
