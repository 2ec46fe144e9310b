"""The sections for a fit by failure modes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from lifedists._data.attributes import distinct_labels
from lifedists._display.layout import Layout, listed
from lifedists._inference.checks import failures_in
from lifedists._regression import conditions
from lifedists._report import figures, markup, regression, sections, tables, wording
from lifedists._report.estimates import Estimates, seen_span
from lifedists._report.request import Request
from lifedists.plot._field import incidence
from lifedists.plot._regression import life_stress
from lifedists.plot._sources import Subject

INDEPENDENT = (
    "The modes are taken as independent, which the data cannot check. The system's lives and the "
    "shares by mode do not need that; the life with a mode designed out does."
)


def designed_out(found: Estimates, request: Request) -> dict[str, Estimates]:
    """The headline life of the system, as it is and without each mode; of two, the mean too."""
    modes = found.subject.fit
    # Bounds on the mean of several modes need an integral for each resample.
    first = wording.main_answers(found)[: 1 if len(modes.fits) > 2 else None]
    if not first:
        return {}
    asks = [each.ask for each in first]
    cases = {"As it is": replace(found, answers=first)}
    for label in modes.fits if len(modes.fits) > 1 else ():
        cases[f"Without {label}"] = request.only(Subject(modes.without(label)), asks, found.at)
    return cases


def gains(cases: dict[str, Estimates]) -> Layout:
    """The effect of designing each mode out, where there are several."""
    layout = tables.lives(cases, "Design") if len(cases) > 1 else Layout("", [])
    return replace(layout, title="The effect of designing a mode out", notes=[])


def verdict(found: Estimates, cases: dict[str, Estimates]) -> sections.Verdict:
    """On the system, each mode, and the best one to design out."""
    modes, story = found.subject.fit, []
    if found.of("mean"):
        where = f"At {conditions.phrase(found.at)}: " if found.at else ""
        story.append(where + wording.headline(found))
    for label, fit in modes.fits.items():
        own = [
            replace(each, ask=each.ask._replace(label=name))
            for each in found.of("parameter")
            for name in fit.free
            if each.label == f"{name}[{label}]"
        ]
        part = replace(found, subject=Subject(fit), answers=own)
        law = part.subject.law(found.at or (fit._request and conditions.typical_conditions(fit)))
        count = wording.count(failures_in(fit), "failure")
        story.append(f"{label} ({count}): {' '.join(wording.meaning(part, law))}")
    if len(cases) > 1:
        now, *others = ((name, each.answers[0]) for name, each in cases.items())
        name, best = max(others, key=lambda pair: pair[1].estimate)
        story.append(
            f"{name}, the {best.label} would gain most: from {wording.age(now[1].estimate)} to "
            f"{wording.age(best.estimate, found.unit)}."
        )
    if absent := [str(x) for x in distinct_labels(modes.data.mode) if x not in modes.fits]:
        story.insert(0, f"This is the system with {listed(absent)} designed out.")
    doubts = [*wording.doubts([found]), regression.beyond(modes, found.at), INDEPENDENT]
    return sections.Verdict(sections.lead(found.subject), story, doubts)


def by_modes(subject: Subject, request: Request) -> Iterator[str]:
    """The system's lives, each mode's part in them, and plots."""
    span = seen_span(subject.data)
    if subject.has_covariates and request.at is None:
        request = replace(request, at=conditions.typical_conditions(subject.fit))
    last = float("inf") if subject.has_covariates else span[1]
    found = request.with_times_for([subject.law(request.at)], last).answer(subject)
    cases = designed_out(found, request)
    said = verdict(found, cases)
    said.doubts.append(wording.extrapolation([found, *cases.values()], span))
    yield from said.markup(tables.lives({None: found}), tables.factors(found), gains(cases))
    level = figures.level_of([found])
    if not subject.has_covariates or conditions.distinct_conditions(subject.fit):
        yield figures.main_figure(subject.result, [found], request.at)
    for name in list(subject.fit._request.columns)[:1] if subject.has_covariates else ():
        draw = partial(life_stress, subject.result, name, at=request.at, level=level)
        yield figures.figure(f"Life against {name}", figures.on_bands([found]), draw, figures.LARGE)
    yield markup.heading("Failures by mode")
    until = subject.law(request.at).ppf(0.9) if subject.has_covariates else None
    until = until if until is not None and until < float("inf") else None
    caption = (
        "The share of all units that fail by each mode, while the others compete. Any steps are "
        f"the data. {figures.on_bands([found])}"
    )
    draw = partial(incidence, subject.result, at=request.at, level=level, until=until)
    yield figures.figure("Cumulative incidence", caption, draw, figures.LARGE)
    if (shares := tables.incidences(found)).rows:
        yield markup.table(shares)
    yield markup.heading("Details")
    yield from sections.details(found)
