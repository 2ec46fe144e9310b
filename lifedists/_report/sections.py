"""The sections for one fit and for groups, and the parts that every report shares."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from lifedists._data.lifetimes import describe
from lifedists._display.layout import listed
from lifedists._estimators.results import FitResult
from lifedists._inference.checks import PROPER, check_fit, has_one_maximum
from lifedists._regression.groups import GroupComparison
from lifedists._report import figures, markup, wording
from lifedists._report.choice import Choice
from lifedists._report.estimates import Estimates, seen_span
from lifedists._report.request import Request

_KEY = (
    "k counts the parameters. Lower is better for {0}, and delta is the gap to the best: under 2 "
    "is a tie. weight is each model's share of the evidence. ks and ad, if shown, are distances "
    "from the data."
)


def one_fit(
    res: FitResult, request: Request, lead: str, choice: Choice | None = None
) -> Iterator[str]:
    """The report on a fit, which may be the `choice` of a ranking."""
    span = seen_span(res.data)
    found = request.with_times_for([res.dist], span[1]).answer(res)
    story = [" ".join(wording.meaning(res, res.dist, found)), wording.headline(found)]
    doubts = [*wording.doubts(res, [found]), wording.extrapolation([found], span)]
    yield from opening(lead, story, {None: found}, doubts, choice)
    yield figures.probability_figure([res], *band([res], [found]))
    yield from ranks(choice)
    rivals = [] if choice is None else [*choice.tied, *choice.table]
    fitted = [fit for fit in dict.fromkeys([res, *rivals]) if fit.status != "failed"]
    yield from figures.diagnostics(
        [fit for fit in fitted if fit is res or fit.status in PROPER][:4]
    )
    yield from (markup.heading("Details"), markup.table(found))
    for fit in fitted:
        summary = f"{fit.name} ({fit.status})"
        yield markup.folded(summary, markup.table(fit._layout()), shown=fit is res)


def groups(fits: Mapping[Any, FitResult], request: Request) -> Iterator[str]:
    """The report on a fit for each group."""
    for name, fit in fits.items():
        check_fit(fit, f"The group {name!r}")
        if hasattr(fit, "coef"):
            raise TypeError(f"The group {name!r} is a regression; report on it alone.")
    last = max(seen_span(fit.data)[1] for fit in fits.values())
    request = request.with_times_for([fit.dist for fit in fits.values()], last)
    found = {str(name): request.answer(fit, name) for name, fit in fits.items()}
    story, doubts = [], []
    for (name, each), fit in zip(found.items(), fits.values(), strict=True):
        sentences = [*wording.meaning(fit, fit.dist, each), wording.headline(each)]
        story.append(f"{name}: {' '.join(sentences)}")
        doubts += [f"{name}: {doubt}" for doubt in wording.doubts(fit, [each]) if doubt]
    doubts.append(wording.extrapolation(list(found.values()), None))
    models = listed(list(dict.fromkeys(map(wording.model_name, fits.values()))))
    lead = f"Each group has its own fit of {models}."
    if isinstance(fits, GroupComparison):
        story.insert(0, " ".join(_tests(fits, 1 - request.level)))
    yield from opening(lead, story, found, doubts)
    yield figures.probability_figure(fits, *band(fits.values(), list(found.values())))
    yield from figures.diagnostics(fits)
    yield markup.heading("Details")
    if isinstance(fits, GroupComparison):
        yield markup.table(fits._layout())
    for (name, each), fit in zip(found.items(), fits.values(), strict=True):
        yield from (markup.heading(f"{name} ({describe(fit.data)})", 3), markup.table(each))


def opening(
    lead: str,
    story: list[str],
    found: Mapping[Any, Estimates],
    doubts: list[str],
    choice: Choice | None = None,
) -> Iterator[str]:
    """The answer in words, its table, and the cautions."""
    if choice is not None:
        story, doubts = (
            [choice.reason(), *story, choice.disagreement()],
            [*doubts, choice.caution()],
        )
    yield markup.verdict(lead, story)
    yield markup.table(wording.answers_table(found))
    yield markup.cautions(doubts)


def ranks(choice: Choice | None) -> Iterator[str]:
    """The tied models and the whole ranking, if there is one."""
    if choice is None:
        return
    if len(choice.tied) > 1:
        yield from (markup.heading("Models that tie"), markup.table(choice.ties()))
    full, criterion = choice.table._layout(), choice.table.criterion
    wanted = ("model", "status", "k", "loglik", criterion, "delta", "weight", "ks", "ad")
    layout = full.only([name for name in wanted if name in full.columns])
    yield markup.heading("Ranking")
    yield markup.table(replace(layout, notes=[_KEY.format(criterion), *layout.notes]))


def band(fits: Iterable[FitResult], found: Sequence[Estimates]) -> tuple[float | None, str | None]:
    """The level and method of a plot's bounds: the table's, where those are quick to find."""
    methods, fits = {each.method for each in found}, list(fits)
    if None in methods or not any(fit.status in PROPER for fit in fits):
        return None, None
    if "bootstrap" in methods:
        return found[0].level, "bootstrap"
    calibrated = "calibrated" in methods and all(map(has_one_maximum, fits))
    return found[0].level, "calibrated" if calibrated else "profile"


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
