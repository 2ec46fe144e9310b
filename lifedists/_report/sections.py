"""The sections for one law and for groups, and the parts that every report shares."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from lifedists._data.lifetimes import describe
from lifedists._display.layout import listed
from lifedists._distributions.catalogue import PLAIN
from lifedists._inference.checks import PROPER, check_fit
from lifedists._regression.groups import GroupComparison
from lifedists._report import figures, markup, names, ranking, tables, wording
from lifedists._report.estimates import Estimates, seen_span
from lifedists._report.request import Request
from lifedists.plot._sources import RESULTS, Subject

_MOST_CHECKED = 4  # models in the further plots


class Verdict(NamedTuple):
    """The answer in words, which opens both the page and the command's output."""

    lead: str
    story: list[str]
    doubts: list[str]

    def markup(self, *shown: Any) -> Iterator[str]:
        """The box with the answer, the tables that have rows, and the cautions."""
        yield markup.verdict(self.lead, self.story)
        yield from (markup.table(layout) for layout in shown if layout.rows)
        yield markup.cautions(self.doubts)


def lead(subject: Subject) -> str:
    """Which model answers, and how it came to."""
    fit = subject.fit
    if subject.has_modes:
        laws = [f"{label} by {names.model_name(part)}" for label, part in fit.fits.items()]
        models = {part.name: names.model_name(part) for part in fit.fits.values()}
        if len(models) == 1:
            laws = [f"{listed(list(map(str, fit.fits)))}, each {models.popitem()[1]}"]
        return f"A unit fails by the first of its modes: {listed(laws)}."
    if subject.is_ranking:
        return f"The recommended model is {names.model_name(fit)}."
    return f"The model is {names.model_name(fit)}, {wording.method_name(fit)}."


def verdict(found: Estimates) -> Verdict:
    """On one law without covariates."""
    subject = found.subject
    story = [ranking.reason(subject), " ".join(wording.meaning(found, subject.law()))]
    story.append(wording.headline(found))
    doubts = [*ranking.doubts(found), *wording.doubts([found])]
    return Verdict(lead(subject), story, doubts)


def one_law(subject: Subject, request: Request) -> Iterator[str]:
    """The report on a fit, a posterior or a ranking."""
    fit, span = subject.fit, seen_span(subject.data)
    found = request.with_times_for([subject.law()], span[1]).answer(subject)
    said = verdict(found)
    said.doubts.append(wording.extrapolation([found], span))
    yield from said.markup(tables.lives({None: found}))
    yield figures.main_figure(subject.result, [found])
    yield from ranking.sections(subject)
    fitted = subject.result._fitted() if subject.is_ranking else []
    # Of the plausible models, those that the reader knows go into the plots first.
    known = sorted(subject.rivals, key=lambda rival: rival.name not in PLAIN)
    rivals = [x for x in dict.fromkeys([*known, *fitted]) if x is not fit]
    shown = [fit, *(rival for rival in rivals if rival.status in PROPER)][:_MOST_CHECKED]
    yield from figures.diagnostics(shown if subject.is_ranking else subject.result)
    yield markup.heading("Details")
    yield from details(found)
    for rival in rivals:
        summary = f"{names.capital(names.model_name(rival))}: {rival.status}"
        yield markup.folded(summary, markup.table(rival._layout()), shown=False)


def details(found: Estimates) -> Iterator[str]:
    """Every estimate in full, and how the fit or the chains ended."""
    yield from map(markup.table, tables.details(found))
    if found.subject.is_bayesian:
        yield markup.table(found.subject.result._layout())
    else:
        yield markup.paragraph(" ".join(wording.status(found.subject.fit)), "note")


def groups(fits: Mapping[Any, Any], request: Request) -> Iterator[str]:
    """The report on a result for each group."""
    subjects = {str(name): _group(name, fit) for name, fit in fits.items()}
    last = max(seen_span(each.data)[1] for each in subjects.values())
    request = request.with_times_for([each.law() for each in subjects.values()], last)
    found = {name: request.answer(each) for name, each in subjects.items()}
    said = verdict_on_groups(fits, found)
    said.doubts.append(wording.extrapolation(list(found.values()), None))
    yield from said.markup(tables.lives(found))
    yield figures.main_figure(fits, list(found.values()))
    yield from figures.diagnostics(fits)
    yield markup.heading("Details")
    if isinstance(fits, GroupComparison):
        yield markup.table(fits._layout())
    for name, each in found.items():
        yield markup.heading(f"{name} ({describe(each.subject.data)})", 3)
        yield from details(each)
        if each.subject.rivals:
            yield markup.table(ranking.plausible(each.subject, None))


def verdict_on_groups(fits: Mapping[Any, Any], found: Mapping[str, Estimates]) -> Verdict:
    """On several laws side by side."""
    models = list(dict.fromkeys(names.model_name(each.subject.fit) for each in found.values()))
    story, doubts = [], []
    if isinstance(fits, GroupComparison):
        story.append(" ".join(_tests(fits, 1 - next(iter(found.values())).level)))
    for name, each in found.items():
        own = verdict(each)
        sentences = [own.lead] * (len(models) > 1 or each.subject.is_ranking) + own.story[1:]
        story.append(f"{name}: {' '.join(sentences)}")
        doubts += [f"{name}: {doubt}" for doubt in own.doubts if doubt]
    return Verdict(f"Each group has its own fit of {listed(models)}.", story, doubts)


def _group(name: Any, result: Any) -> Subject:
    check_fit(Subject(result).fit if isinstance(result, RESULTS) else result, f"The group {name!r}")
    if (subject := Subject(result)).has_covariates:
        raise TypeError(f"The group {name!r} is a regression; report on it alone.")
    return subject


def _tests(groups: GroupComparison, size: float) -> Iterator[str]:
    law, shape = groups.same_law, groups.same_shape
    if math.isnan(law.pvalue):
        yield law.message
        return
    if law.pvalue < size:
        yield f"The groups differ (p = {law.pvalue:.2g} in a test of one law for all)."
    else:
        yield f"The data do not show that the groups differ (p = {law.pvalue:.2g})."
    if shape.pvalue < size:
        yield f"Their shapes differ (p = {shape.pvalue:.2g}), so they may fail in different ways."
    elif shape.df:
        yield f"One shape could serve them all (p = {shape.pvalue:.2g})."
