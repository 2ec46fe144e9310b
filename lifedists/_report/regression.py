"""The sections for a regression."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lifedists._data.lifetimes import rebuilt
from lifedists._display.layout import listed
from lifedists._regression import conditions
from lifedists._regression.results import EFFECT_NAMES, RegressionResult
from lifedists._report import figures, markup, names, ranking, sections, tables, wording
from lifedists._report.estimates import Estimates
from lifedists._report.request import Request, factors
from lifedists.plot._paper import probability
from lifedists.plot._regression import life_stress, residuals
from lifedists.plot._sources import Subject

_MULTIPLIED = {"aft": "life", "ph": "the failure rate", "po": "the odds of surviving"}
_MOST_SENTENCES, _MOST_PLOTS = 6, 4  # of terms, and of covariates


def verdict(found: Estimates, *, is_typical: bool = False) -> sections.Verdict:
    """On the effects, and on the law at the covariates of the answers if they have any."""
    subject, reg = found.subject, found.subject.fit
    at = conditions.typical_conditions(reg) if found.at is None else found.at
    where = f"At {conditions.phrase(at)}{' (typical of the data)' * is_typical}: " * bool(at)
    story = [ranking.reason(subject), _structure(reg), *_effects(reg, found)]
    meaning = " ".join(wording.meaning(found, subject.law(at)))
    story += [where + meaning] if found.at is None else [where + wording.headline(found), meaning]
    doubts = [*ranking.doubts(found), *wording.doubts([found]), beyond(reg, found.at)]
    return sections.Verdict(sections.lead(subject), story, doubts)


def regression(subject: Subject, request: Request) -> Iterator[str]:
    """The effects, the answers at the conditions of use or else at the tested ones, and plots."""
    reg, use = subject.fit, request.at
    tested, typical = conditions.distinct_conditions(reg), conditions.typical_conditions(reg)
    if use is None and tested and tested[1:]:
        mildest = max(tested, key=lambda at: subject.law(at).median())
        asks = [request.about_the_law(at) for at in tested]
        whole = request.answer(
            subject, [*(x for own in asks for x in own), *factors(subject, mildest)]
        )
        found = {
            conditions.phrase(at): request.only(subject, own, at)
            for at, own in zip(tested, asks, strict=True)
        }
        said, first = verdict(whole), replace(whole, answers=whole.of("parameter"))
    else:
        request = replace(request, at=typical if use is None else use)
        whole = first = request.with_times_for([subject.law(request.at)]).answer(subject)
        said, found = verdict(whole, is_typical=use is None), {}
    said.doubts.append(wording.extrapolation([whole], None))
    yield from said.markup(tables.lives(found or {None: whole}), tables.factors(whole))
    if tested:
        yield figures.main_figure(subject.result, [whole], use)
    elif reg.data.background is not None:
        yield figures.main_figure(subject.result, [whole], request.at)
    elif reg._request.columns:
        yield _pooled_figure(reg, subject.law(request.at), whole)
    columns, level = list(reg._request.columns)[:_MOST_PLOTS], figures.level_of([whole])
    for name in columns:
        draw = partial(life_stress, subject.result, name, at=use, level=level)
        yield figures.figure(f"Life against {name}", figures.on_bands([whole]), draw, figures.LARGE)
    yield from (markup.heading("Effects"), markup.table(tables.effects(whole)))
    yield from ranking.sections(subject, request.at)
    if reg.data.background is None:
        yield from _residuals(reg, columns)
    yield markup.heading("Details")
    yield from sections.details(first)


def _pooled_figure(reg: RegressionResult, law: Any, found: Estimates) -> str:
    """One probability plot for many conditions: each time moves to its like under `law`."""

    def draw(ax: Any) -> Any:
        hazards = reg.residuals()
        with np.errstate(all="ignore"):
            ages = {
                name: np.where(np.isinf(times), times, law.isf(np.exp(-times)))
                for name in ("lower", "upper", "entry", "cutoff")
                for times in [getattr(hazards, name)]
            }
        pooled = rebuilt(reg.data, **ages)
        return probability({names.title(reg.name): law}, data=pooled, level=None, ax=ax)

    caption = (
        f"The model carries each time to its like at {conditions.phrase(found.at or {})}. A good "
        "fit runs through the points."
    )
    return figures.figure("Probability plot", caption, draw, figures.LARGE)


def _structure(reg: RegressionResult) -> str:
    terms = f"the formula {reg.formula}" if reg.formula else listed(list(reg._request.columns))
    shapes = [f" {name} varies with {text}." for name, text in reg._request.shapes.items()]
    return f"It is a regression by {EFFECT_NAMES[reg.effect][0]} on {terms}.{''.join(shapes)}"


def _are_entangled(reg: RegressionResult, terms: list[str]) -> bool:
    """Whether no term can change alone, as in an interaction, a spline or x and x**2."""
    if any(":" in term.partition("[")[0] or "]:" in term for term in terms):
        return True
    numeric = [term for term in terms if "[T." not in term]
    return any(
        sum(bool(re.search(rf"(?<!\w){re.escape(name)}(?![\w(])", term)) for term in numeric) > 1
        for name in reg._request.columns
    )


def _effects(reg: RegressionResult, found: Estimates) -> Iterator[str]:
    """A sentence for each term, where one term has a meaning of its own."""
    terms, what = tables.main_terms(reg), _MULTIPLIED[reg.effect]
    if len(terms) > _MOST_SENTENCES or _are_entangled(reg, terms):
        yield "The table of effects, below, gives each term's part."
        return
    for each in (answer for answer in found.of("parameter") if answer.label in terms):
        term, ratio = each.label, tables.as_ratio(each)
        value = wording.with_bounds(each, found)
        factor = f"{what} by {wording.with_bounds(ratio, found)}"
        column, _, level = term.removesuffix("]").partition("[T.")
        reason = reg._request.lacks_ratio(term)
        is_energy = term.startswith("arrhenius(") and reg.effect == "aft"
        if reason and (reg._request.moves_a_shape(term) or not is_energy):
            yield f"The coefficient of {term} is {value}. It gives no ratio, as {reason}."
            continue
        if is_energy:
            sentence = f"The activation energy, in eV, is {value}."
        elif term.startswith("log("):
            sentence = f"{what.capitalize()} goes as {term[4:-1]} to the power {value}."
        elif column in reg._request.levels:
            base = reg._request.levels[column][0]
            sentence = f"Against {base}, {column} = {level} multiplies {factor}."
        else:
            sentence = f"Each unit of {term} multiplies {factor}."
        unsure = found.side == "both" and each.low < 0 < each.high
        yield sentence + " The data do not rule out that it has no effect." * unsure


def beyond(reg: RegressionResult, at: Any) -> str:
    """A caution if the covariates `at` lie outside those tested."""
    if at is None or not (outside := conditions.untested(reg, at)):
        return ""
    ranges = conditions.tested_ranges(reg)
    spans = [f"{name} from {ranges[name][0]:g} to {ranges[name][1]:g}" for name in outside]
    return (
        f"The data cover {listed(spans)}. The answers hold only if the same relation, and the same "
        "way of failing, carry on outside that range."
    )


def _residuals(reg: RegressionResult, columns: list[str]) -> Iterator[str]:
    yield from (markup.heading("Checks of the fit"), '<div class="plots">')
    caption = "If the model is right, they lie along the diagonal."
    yield figures.figure("Residuals", caption, partial(residuals, reg), figures.SMALL)
    for name in columns:
        caption = "A trend or a fan suggests a wrong term. Survivors lie higher than shown."
        draw = partial(residuals, reg, name)
        yield figures.figure(f"Residuals against {name}", caption, draw, figures.SMALL)
    yield "</div>"
