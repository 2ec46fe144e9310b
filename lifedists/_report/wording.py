"""The answers in an engineer's words."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special, stats

from lifedists import _properties
from lifedists._answers.source import SEED
from lifedists._data.sampling_design import is_independent
from lifedists._display.layout import listed, parting_digits, rounded
from lifedists._engine.verdicts.thresholds import negative_threshold
from lifedists._estimators.results import FitResult
from lifedists._field.modes import is_doubtful
from lifedists._inference.checks import failures_in, has_one_maximum
from lifedists._inference.testing.gof import gof
from lifedists._models.papers import paper_of
from lifedists._regression.results import RegressionResult
from lifedists._report import names
from lifedists._report.answers import Answer
from lifedists._report.estimates import Estimates
from lifedists.plot._sources import Subject

_METHODS = {
    "mle": "maximum likelihood",
    "mps": "maximum product of spacings",
    "ls": "least squares",
    "wls": "weighted least squares",
    "rrx": "rank regression on X",
    "rry": "rank regression on Y",
    "posterior": "Bayes' rule",
}
_CONVERGED = "The search found a clear best fit, with every parameter inside its range."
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
STATUS = "The fit has the status"


@dataclass(frozen=True)
class Figure:
    """A number that is already worded. Unlike text, a table sets it to the right."""

    text: str

    def __str__(self) -> str:
        return self.text


def method_name(res: FitResult) -> str:
    """How it was fitted."""
    return f"fitted by {_METHODS.get(res.method, f'the method {res.method!r}')}"


def count(number: int, noun: str) -> str:
    """A number of things."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def unit_for(value: float, unit: str | None) -> str:
    """The unit, in the singular after 1."""
    return (unit or "").removesuffix("s") if value == 1 and len(unit or "") > 3 else unit or ""


def age(value: float, unit: str | None = None, digits: int = 4) -> str:
    """A time, with its unit."""
    return "infinite" if value == math.inf else f"{rounded(value, digits)} {unit or ''}".strip()


def percentage(share: float) -> str:
    """A probability, with enough digits to tell it from certainty."""
    if share > 1 - 1e-9:
        return "100%" if share == 1 else "> 99.9999999%"
    decimals = max(1, 1 - math.floor(math.log10(100 * (1 - share))))
    return "< 0.1%" if 0 < share < 1e-3 else f"{100 * share:.{decimals}f}%"


def figure(answer: Answer, value: float) -> Figure | None:
    """The estimate or a limit of `answer`, for a table."""
    if math.isnan(value):
        return None
    if answer.kind in ("reliability", "incidence"):
        return Figure(percentage(value))
    return Figure(rounded(value, _digits(answer)).replace("inf", "∞"))


def between(low: object, high: object, side: str) -> Figure:
    """Two limits in one cell, or the one that was asked for."""
    return Figure(str({"lower": low, "upper": high}.get(side, f"{low} to {high}")))


def span(answer: Answer, ends: tuple[float, float], side: str) -> Figure | None:
    """Limits on `answer` in one cell."""
    low, high = (figure(answer, end) for end in ends)
    return between(low, high, side) if low and high else None


def marked(value: float, extrapolated: bool) -> Figure:
    """A time for a table, with the mark of extrapolation if it is due."""
    return Figure(f"{MARK} " * extrapolated + age(value))


def meaning(found: Estimates, law: Any) -> Iterator[str]:
    """What the shape of the subject's frozen `law` says of how units fail."""
    res = found.subject.fit
    paper = paper_of(res._problem.law.model)
    shapes = [each for each in found.of("parameter") if each.label == "c"]
    if paper is not None and paper.law == "weibull_min" and shapes and _one_shape(res):
        (shape,) = shapes
        said = f"The shape β is {rounded(shape.estimate, 3)}{bounds(shape, found, 3)}."
        trend = _TRENDS[(1,) if shape.estimate > 1 else (-1,)]
        if shape.low > 1 or shape.high < 1:
            yield f"{said} The failure rate {trend}."
        elif math.isnan(shape.low):
            yield f"{said} It seems that the failure rate {trend}."
        else:
            yield f"{said} It seems that the failure rate {trend}."
            yield "But the interval does not rule out 1, which is a constant rate."
        return
    if res._problem.model.is_mixture and not isinstance(res, RegressionResult):
        yield _populations(res, found.unit)
    yield f"Under this model the failure rate {_trend(law, found.unit)}."
    if res._problem.model.has_cure and (cured := float(law.sf(np.finfo(float).max))) > 0:
        yield f"An estimated {percentage(cured)} of units never fail."


def parameters(found: Estimates) -> str:
    """The estimates of the parameters."""
    fit, own = found.subject.fit, found.of("parameter")
    values = [f"{names.parameter(fit, x.label)} = {rounded(x.estimate, _digits(x))}" for x in own]
    return f"Its parameters are {listed(values)}." if values[1:] else f"It has {values[0]}."


def main_answers(found: Estimates) -> list[Answer]:
    """The B10 life, or the first life that was asked for, and the mean life."""
    return [*sorted(found.of("life"), key=lambda x: x.ask.argument != 10)[:1], *found.of("mean")]


def headline(found: Estimates) -> str:
    """Those in sentences."""
    sentences = []
    for each in main_answers(found):
        subject = f"The {each.label}"
        subject += "" if each.kind == "mean" else f", by which {each.ask.argument:g}% fail,"
        if math.isfinite(each.estimate):
            digits = _digits(each)
            value = f"{age(each.estimate, found.unit, digits)}{bounds(each, found, digits)}"
            sentences.append(
                f"{subject} is {value}{', which is extrapolated' * each.extrapolated}."
            )
        elif each.estimate > 0:
            sentences.append(f"{subject} is infinite under this model.")
    return " ".join(sentences)


def status(res: FitResult) -> list[str]:
    """A line on the likelihood, and one on how the search ended."""
    scores = [f"log-likelihood {res.loglik:.2f}"]
    if is_independent(res.data):
        scores += [f"{title} {getattr(res, name):.2f}" for name, title in names.CRITERIA.items()]
    message = res.message
    if res.status == "converged":  # Its first sentence is for statisticians; cautions follow.
        message = f"{_CONVERGED} {message.partition('. ')[2]}"
    fitted = f"{names.capital(method_name(res))}: {', '.join(scores)}."
    return [fitted, f"Status: {res.status}. {message}".strip()]


def doubts(found: Sequence[Estimates]) -> Iterator[str]:
    """What should temper trust in the answers from one subject."""
    subject, res = found[0].subject, found[0].subject.fit
    if subject.has_modes:
        for label, fit in res.fits.items():
            if fit.status != "converged" or is_doubtful(fit):
                yield f"{label}: {fit.message}"
            yield from (f"{label}: {doubt}" for doubt in _on_the_fit(Subject(fit)) if doubt)
    else:
        if res.status != "converged":
            yield f"{STATUS} {res.status}. {res.message}"
        yield from _on_the_fit(subject)
    if subject.data.background is not None:
        yield "The figures are net of the background hazard: they are of the excess alone."
    for each in found:
        yield from each.basis.caveats
        yield each.basis.sentence if each.basis.method is None else ""


def _on_the_fit(subject: Subject) -> Iterator[str]:
    res = subject.fit
    if subject.is_bayesian:
        yield res.message
    elif not subject.has_covariates:
        yield from (_misfit(res), negative_threshold(res._problem, res._values, res.data))
    if (failures := failures_in(res)) < _VERY_FEW:
        few = count(failures, "failure")
        yield f"With only {few}, the data say little about which model is right."


def extrapolation(found: Sequence[Estimates], span: tuple[float, float] | None) -> str:
    """The caution that goes with the mark, given the `span` of the data."""
    if not any(answer.extrapolated for each in found for answer in each.answers):
        return ""
    reach = ""
    if span is not None:
        reach = (
            f", which run from {age(span[0])} (the first failure) to {age(span[1], found[0].unit)}"
        )
    trust = "They rest on the model, and their bounds do not allow for its being the wrong one."
    if any(each.is_across_models for each in found):
        trust = "Their bounds hold only if one of the plausible models carries on out there."
    return f"Figures marked {MARK} reach beyond the data{reach}. {trust}"


def with_bounds(answer: Answer, found: Estimates) -> str:
    """An estimate without a unit, and its bounds."""
    return f"{rounded(answer.estimate, _digits(answer))}{bounds(answer, found, _digits(answer))}"


def _digits(answer: Answer) -> int:
    """Four significant digits, or as many as tell the estimate from its bounds."""
    gaps = [end - answer.estimate for end in (answer.low, answer.high)]
    return max(4, parting_digits(answer.estimate, gaps, 0.01))


@lru_cache(maxsize=8)  # The page and the command's text both ask.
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


def bounds(answer: Answer, found: Estimates, digits: int) -> str:
    """The bounds in brackets, to follow an estimate."""
    if math.isnan(answer.low) or math.isnan(answer.high):
        return ""
    low, high = (rounded(end, digits).replace("inf", "∞") for end in (answer.low, answer.high))
    if found.side == "both" and answer.high == math.inf:
        return f" (at least {low} and no upper limit, with {100 * found.level:g}% {found.belief})"
    ends = {"lower": f"at least {low}", "upper": f"at most {high}", "both": f"{low} to {high}"}
    return f" ({ends[found.side]}, with {100 * found.level:g}% {found.belief})"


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
