"""The page, and the sections for one fit, a ranking and groups."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from html import escape
from importlib import resources
from typing import Any

from lifedists._data.lifetimes import describe
from lifedists._display.layout import listed
from lifedists._estimators.results import FitResult
from lifedists._inference.checks import PROPER, check_fit, has_one_maximum
from lifedists._inference.ranking.table import Comparison
from lifedists._report import figures, markup, wording
from lifedists._report.choice import Choice
from lifedists._report.estimates import Estimates, seen_span
from lifedists._report.request import Request

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_KEY = (
    "k counts the parameters. Lower is better for {0}, and delta is the gap to the best: under 2 "
    "is a tie. weight is each model's share of the evidence. ks and ad, if shown, are distances "
    "from the data."
)


def page(result: Any, title: str, description: str | None, request: Request) -> str:
    """The whole document. Without a `description`, it says what the data are."""
    style = resources.files("lifedists._report").joinpath("page.css").read_text("ascii")
    sections = list(_sections(result, request))
    if description is None:
        description = f"{describe(result.data)}." if hasattr(result, "data") else ""
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>{escape(title)}</title>\n<style>\n{style}</style>\n</head>\n<body>\n<main>",
            markup.heading(title, 1),
            markup.paragraph(description, "read"),
            *sections,
            "<footer>Written by lifedists. Times are in the unit of the data.</footer>",
            "</main>\n</body>\n</html>\n",
        ]
    )


def _sections(result: Any, request: Request) -> Iterator[str]:
    if isinstance(result, Comparison):
        return _ranking(result, request)
    if isinstance(result, Mapping) and result:
        return _groups(result, request)
    if isinstance(result, FitResult):
        check_fit(result, "result")
        lead = (
            f"The model is {wording.model_name(result)}, fitted by {wording.method_name(result)}."
        )
        return _one(result, request, lead)
    kind = "an empty dict" if isinstance(result, Mapping) else f"a {type(result).__name__}"
    raise TypeError(
        f"Cannot report on {kind}; give the "
        "result of fit, compare, compare_groups or regress, or a dict of fits by group."
    )


def _one(
    res: FitResult, request: Request, lead: str, choice: Choice | None = None
) -> Iterator[str]:
    span = seen_span(res.data)
    found = request.with_times_for([res.dist], span[1]).answer(res)
    story = [" ".join(wording.meaning(res, res.dist, found)), wording.headline(found)]
    doubts = [*wording.doubts(res, [found]), wording.extrapolation([found], span)]
    if choice is not None:
        story = [choice.reason(), *story, choice.disagreement()]
        doubts.append(choice.caution())
    yield markup.verdict(lead, story)
    yield markup.table(wording.answers_table({None: found}))
    yield markup.cautions(doubts)
    yield _probability([res], [res], [found])
    rivals = [] if choice is None else [*choice.tied, *choice.table]
    if choice is not None:
        yield from _ranks(choice)
    shown = [fit for fit in dict.fromkeys([res, *rivals]) if fit.status != "failed"]
    yield from figures.diagnostics([fit for fit in shown if fit is res or fit.status in PROPER][:4])
    yield from (markup.heading("Details"), markup.table(found))
    for fit in shown:
        summary = f"{fit.name} ({fit.status})"
        yield markup.folded(summary, markup.table(fit._layout()), shown=fit is res)


def _ranking(table: Comparison, request: Request) -> Iterator[str]:
    if not len(table) or table[0].status == "failed":
        yield markup.verdict("No model could be fitted.", table._notes())
        return
    choice = Choice(table, lambda fit: fit.dist)
    lead = f"The recommended model is {wording.model_name(choice.chosen)}."
    yield from _one(choice.chosen, request, lead, choice)


def _ranks(choice: Choice) -> Iterator[str]:
    if len(choice.tied) > 1:
        yield from (markup.heading("Models that tie"), markup.table(choice.ties()))
    full, criterion = choice.table._layout(), choice.table.criterion
    wanted = ("model", "status", "k", "loglik", criterion, "delta", "weight", "ks", "ad")
    layout = full.only([name for name in wanted if name in full.columns])
    yield markup.heading("Ranking")
    yield markup.table(replace(layout, notes=[_KEY.format(criterion), *layout.notes]))


def _groups(fits: Mapping[Any, FitResult], request: Request) -> Iterator[str]:
    for name, fit in fits.items():
        check_fit(fit, f"The group {name!r}")
    last = max(seen_span(fit.data)[1] for fit in fits.values())
    request = request.with_times_for([fit.dist for fit in fits.values()], last)
    found = {name: request.answer(fit, name) for name, fit in fits.items()}
    story = [
        f"{name}: {' '.join(wording.meaning(fit, fit.dist, found[name]))} "
        f"{wording.headline(found[name])}"
        for name, fit in fits.items()
    ]
    doubts = [
        f"{name}: {doubt}"
        for name, fit in fits.items()
        for doubt in filter(None, wording.doubts(fit, [found[name]]))
    ]
    models = listed(list(dict.fromkeys(map(wording.model_name, fits.values()))))
    yield markup.verdict(f"Each group has its own fit of {models}.", story)
    yield markup.table(wording.answers_table(found))
    yield markup.cautions([*doubts, wording.extrapolation(list(found.values()), None)])
    yield _probability(fits, list(fits.values()), list(found.values()))
    yield from figures.diagnostics(fits)
    yield markup.heading("Details")
    for name, fit in fits.items():
        yield markup.heading(f"{name} ({describe(fit.data)})", 3)
        yield markup.table(found[name])


def _probability(subject: Any, fits: Sequence[FitResult], found: Sequence[Estimates]) -> str:
    """The probability plot, with the bounds of the table where they are quick to find."""
    methods = {each.method for each in found}
    if None in methods or not any(fit.status in PROPER for fit in fits):
        return figures.probability_figure(subject, None, None)
    if "bootstrap" in methods:
        return figures.probability_figure(subject, found[0].level, "bootstrap")
    calibrated = "calibrated" in methods and all(map(has_one_maximum, fits))
    method = "calibrated" if calibrated else "profile"
    return figures.probability_figure(subject, found[0].level, method)
