"""The sections for a regression."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lifedists._data.lifetimes import Lifetimes
from lifedists._display.layout import Layout, listed
from lifedists._engine.regression.design import MAIN
from lifedists._regression import conditions
from lifedists._regression.results import EFFECT_NAMES, RegressionResult
from lifedists._report import figures, markup, sections, wording
from lifedists._report.choice import Choice
from lifedists._report.estimates import SEED, Answer, Estimates, bounds_name
from lifedists._report.request import Request
from lifedists.plot._paper import probability
from lifedists.plot._regression import life_stress, residuals

_MULTIPLIED = {"aft": "life", "ph": "the failure rate", "po": "the odds of surviving"}
_MOST_SENTENCES, _MOST_PLOTS = 6, 4  # of terms, and of covariates


def reference_law(reg: Any, request: Request) -> Any:
    """The frozen law at the conditions that were asked for, or else at typical ones."""
    at = conditions.typical_conditions(reg) if request.at is None else request.at
    reg._request.rows_at(at)  # refuses values that the regression cannot take
    return reg.at(**at)


def regression(
    reg: RegressionResult, request: Request, lead: str, choice: Choice | None = None
) -> Iterator[str]:
    """The effects, the answers at the conditions of use or else at the tested ones, and plots."""
    law, tested = reference_law(reg, request), conditions.distinct_conditions(reg)
    request = request.with_times_for([law])
    if request.at:  # The page must not name a condition that the model knows nothing of.
        request = replace(
            request, at={n: x for n, x in request.at.items() if n in reg._request.columns}
        )
    if request.at is not None:
        found = {conditions.phrase(request.at): request.answer(reg)}
    else:
        cases = tested or [conditions.typical_conditions(reg)]
        found = {
            conditions.phrase(at): replace(request, at=at, known={}).answer(reg) for at in cases
        }
    first = next(iter(found.values()))
    story = [_structure(reg), *_effects(reg, first)]
    if len(found) == 1:
        where = f"At {next(iter(found))}" + " (typical of the data)" * (request.at is None)
        story.append(f"{where}: " * bool(first.at) + wording.headline(first))
        story.append(" ".join(wording.meaning(reg, law, first)))
    else:
        typical = conditions.phrase(conditions.typical_conditions(reg))
        story.append(f"At {typical}: {' '.join(wording.meaning(reg, law, first))}")
    doubts = [*wording.doubts(reg, list(found.values())), _beyond(reg, request)]
    doubts.append(wording.extrapolation(list(found.values()), None))
    yield from sections.opening(
        lead, story, found if len(found) > 1 else {None: first}, doubts, choice
    )
    level, method = sections.band([reg], list(found.values()))
    quick = "profile" if method == "calibrated" else method  # for a plot with many bounds
    if tested:
        yield figures.probability_figure(reg, level, method if request.at else quick, request.at)
    elif reg._request.columns:
        yield _pooled_figure(reg, law, first)
    names = list(reg._request.columns)[:_MOST_PLOTS]
    for name in names:
        way = method if request.at and len(names) == 1 else quick
        draw = partial(life_stress, reg, name, at=request.at, level=level, method=way, rng=SEED)
        caption = "" if level is None else f"The bounds are two-sided ({way})."
        yield figures.figure(f"Life against {name}", caption, draw, figures.LARGE)
    yield from (markup.heading("Effects"), markup.table(_coefficients(reg, first)))
    yield from sections.ranks(choice)
    yield from _residuals(reg, names)
    yield from (markup.heading("Details"), *map(markup.table, found.values()))
    yield from (markup.paragraph(note, "note") for note in reg._layout().notes[:2])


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
        pooled = Lifetimes.intervals(**ages, counts=hazards.counts)
        pooled.unit = reg.data.unit
        return probability({reg.name: law}, data=pooled, level=None, ax=ax)

    caption = (
        f"The model carries each time to its like at {conditions.phrase(found.at or {})}. A good "
        "fit runs through the points."
    )
    return figures.figure("Probability plot", caption, draw, figures.LARGE)


def _structure(reg: RegressionResult) -> str:
    terms = f"the formula {reg.formula}" if reg.formula else listed(list(reg._request.columns))
    shapes = [f" {name} varies with {text}." for name, text in reg._request.shapes.items()]
    return f"It is a regression by {EFFECT_NAMES[reg.effect][0]} on {terms}.{''.join(shapes)}"


def _main_terms(reg: RegressionResult) -> list[str]:
    design = reg._request.design
    return [name for name, on in zip(design.names, design.targets, strict=True) if on == MAIN]


def _ratio(answer: Answer) -> Answer:
    with np.errstate(over="ignore"):
        value, low, high = np.exp([answer.estimate, answer.low, answer.high]).tolist()
    return replace(answer, estimate=value, low=low, high=high)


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
    terms, what = _main_terms(reg), _MULTIPLIED[reg.effect]
    if len(terms) > _MOST_SENTENCES or _are_entangled(reg, terms):
        yield "The table of effects, below, gives each term's part."
        return
    for each in (answer for answer in found.of("parameter") if answer.label in terms):
        term, ratio = each.label, _ratio(each)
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


def _beyond(reg: RegressionResult, request: Request) -> str:
    if request.at is None or not (names := conditions.untested(reg, request.at)):
        return ""
    ranges = conditions.tested_ranges(reg)
    spans = [f"{name} from {ranges[name][0]:g} to {ranges[name][1]:g}" for name in names]
    return (
        f"The data cover {listed(spans)}. The answers hold only if the same relation, and the same "
        "way of failing, carry on outside that range."
    )


def _coefficients(reg: RegressionResult, found: Estimates) -> Layout:
    main, ratio_name, rows = _main_terms(reg), EFFECT_NAMES[reg.effect][1], []
    for each in (answer for answer in found.of("parameter") if answer.label in reg.coef):
        row = {"term": each.label, "coefficient": each.estimate, "low": each.low, "high": each.high}
        if each.label in main and not reg._request.lacks_ratio(each.label):
            ratio = _ratio(each)
            row |= {ratio_name: ratio.estimate, "ratio low": ratio.low, "ratio high": ratio.high}
        rows.append(row)
    note = f"With {bounds_name(found.level, found.side)}. A ratio is for one unit of its term."
    layout = Layout("", rows, [note, *reg._request.notes()])
    return layout.rounded(4)


def _residuals(reg: RegressionResult, names: list[str]) -> Iterator[str]:
    yield from (markup.heading("Checks of the fit"), '<div class="plots">')
    caption = "If the model is right, they lie along the diagonal."
    yield figures.figure("Residuals", caption, partial(residuals, reg), figures.SMALL)
    for name in names:
        caption = "A trend or a fan suggests a wrong term. Survivors lie higher than shown."
        draw = partial(residuals, reg, name)
        yield figures.figure(f"Residuals against {name}", caption, draw, figures.SMALL)
    yield "</div>"
