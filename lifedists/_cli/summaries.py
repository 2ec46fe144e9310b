"""The answers as text, each opening with its verdict."""

import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from lifedists._data.lifetimes import describe
from lifedists._display.layout import Layout
from lifedists._display.tables import as_text
from lifedists._field.forecast import Forecast
from lifedists._report import forecast, modes, ranking, regression, sections, tables, wording
from lifedists._report.estimates import Estimates, seen_span


def _paragraphs(sentences: Iterable[str]) -> str:
    """Each on lines of its own."""
    return "\n".join(textwrap.fill(x, 100, break_on_hyphens=False) for x in sentences if x)


def text(said: sections.Verdict, shown: Iterable[Layout] = (), closing: Iterable[str] = ()) -> str:
    """A verdict, the tables that have rows, its cautions and some closing lines."""
    cautions = (f"Caution: {doubt}" for doubt in dict.fromkeys(said.doubts) if doubt)
    blocks = [_paragraphs([said.lead, *said.story])]
    blocks += [as_text(layout) for layout in shown if layout.rows]
    return "\n\n".join(filter(None, [*blocks, _paragraphs(cautions), _paragraphs(closing)]))


def _in_full(found: Estimates, said: sections.Verdict) -> list[Layout]:
    """The tables of every estimate, less the notes that are among the cautions."""
    return [
        replace(layout, notes=[note for note in layout.notes if note not in said.doubts])
        for layout in tables.details(found)
    ]


def of_fit(found: Estimates) -> str:
    """One law's estimates and lives, and how its search ended."""
    said = sections.verdict(found)
    return text(_less_status(said), _in_full(found, said), wording.status(found.subject.fit))


def of_ranking(found: Estimates, *, whole: bool) -> str:
    """The recommended model's answers, and then the plausible models or the `whole` ranking."""
    said, table = sections.verdict(found), found.subject.result
    said.story.insert(0, wording.parameters(found))
    said.doubts.append(wording.extrapolation([found], seen_span(table.data)))
    short = ranking.plausible(found.subject, None)
    if len(table) > len(short.rows):
        short = replace(short, notes=[*short.notes, "--all gives the whole ranking."])
    return text(said, [tables.lives({None: found}), table._layout() if whole else short])


def of_regression(found: Estimates) -> str:
    """The effects, and the lives and acceleration factors at any conditions of use."""
    said = regression.verdict(found)
    parameters, *lives = _in_full(found, said)
    effects = replace(tables.effects(found), title="Effects")
    shown = [*lives, tables.factors(found), effects, parameters]
    return text(_less_status(said), shown, wording.status(found.subject.fit))


def of_modes(found: Estimates, cases: dict[str, Estimates]) -> str:
    """The system's lives, each mode's part, and the effect of designing one out."""
    said = modes.verdict(found, cases)
    shown = [modes.gains(cases), tables.incidences(found), tables.factors(found)]
    if any(each.extrapolated for case in cases.values() for each in case.answers):
        said.doubts.append(f"Figures marked {wording.MARK} rest on the model, beyond the data.")
    return text(said, [*_in_full(found, said)[::-1], *shown])


def of_groups(found: Mapping[str, Estimates], heading: str, summary: Any) -> str:
    """Each group's `summary` under its name."""
    return "\n\n".join(
        f"{heading}{label} ({describe(each.subject.data)})\n{summary(each)}"
        for label, each in found.items()
    )


def of_forecast(found: Forecast, basis: Estimates) -> str:
    """The count of failures to come, and in brief the model behind it."""
    said, subject = forecast.verdict(found), basis.subject
    said.doubts.extend([*ranking.doubts(basis), *wording.doubts([basis])])
    said.doubts.extend([modes.INDEPENDENT] * subject.has_modes)
    closing = [sections.lead(subject), wording.parameters(basis), ranking.reason(subject)]
    return text(said, [forecast.table(found)], closing)


def _less_status(said: sections.Verdict) -> sections.Verdict:
    """The status has its own line."""
    return said._replace(doubts=[x for x in said.doubts if not x.startswith(wording.STATUS)])
