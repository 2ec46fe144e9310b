"""The recommended model of a ranking, its plausible rivals, and how much the choice matters."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lifedists._display.layout import Layout
from lifedists._inference.checks import PROPER
from lifedists._inference.ranking.choice import PLAUSIBLE, TIED
from lifedists._report import markup, names, wording
from lifedists._report.answers import At
from lifedists._report.estimates import Estimates, seen_span
from lifedists.plot._sources import Subject

_LIVES = {"B1": 0.01, "B10": 0.1, "Median": 0.5}
_MATTERS = 2.0  # how much further the bounds across models reach, to deserve a caution


def reason(subject: Subject) -> str:
    """Why the recommended model is that one, after a ranking."""
    if not subject.is_ranking:
        return ""
    table, choice = subject.result, subject.result._choice
    text, close = names.in_words(choice.reason(), table), len(choice.tied) - 1
    if close and subject.fit is choice.eligible[0]:
        text += f" But {wording.count(close, 'other')} fit{'s' * (close == 1)} about as well."
    return text


def doubts(found: Estimates) -> Iterator[str]:
    """What a ranking adds to the cautions."""
    if not found.subject.is_ranking:
        return
    table = found.subject.result
    yield names.in_words(table._choice.shortfall(), table)
    shorter = [
        each.label
        for each in found.of("life")
        if each.own and each.own[0] > _MATTERS * each.low > 0
    ]
    for short in shorter[:1]:
        yield (
            f"The choice of model matters: another plausible one allows a far shorter {short}. "
            "Rely on the recommended model's own bounds only if the physics of the failure, or "
            "experience, rules out the others."
        )


def plausible(subject: Subject, at: At) -> Layout:
    """The plausible models, the recommended one first, with their lives where they have a law."""
    table, fits = subject.result, [subject.fit, *subject.rivals]
    first, last = seen_span(subject.data)
    gap, best = f"Gap in {names.CRITERIA[table.criterion]}", min(map(table._choice.score, fits))
    rows = []
    for fit in fits:
        row = {"Model": names.capital(names.title(fit.name)), "Name": fit.name}
        row |= (
            {"Terms": table._rows[list(table).index(fit)]["terms"]} if table._terms_differ else {}
        )
        row |= {"Status": fit.status} if any(x.status not in PROPER for x in fits) else {}
        row |= {"Parameters": fit._rank, gap: table._choice.score(fit) - best}
        if at is not None or not fit._request:
            with np.errstate(all="ignore"):
                ages = Subject(fit).law(at).ppf(list(_LIVES.values())).tolist()
            for name, age in zip(_LIVES, ages, strict=True):
                row[name] = wording.marked(age, not first <= age <= last)
        rows.append(row)
    note = (
        f"The first is recommended, and the others are within {PLAUSIBLE:g} of the best, so the "
        f"data do not rule them out. Two that differ by under {TIED:g} fit equally well."
    )
    note += f" {wording.MARK} marks a life beyond the data." * (wording.MARK in str(rows))
    return Layout(f"The plausible models, of {len(table)} tried", rows, [note], {gap: ".1f"})


def sections(subject: Subject, at: At = None) -> Iterator[str]:
    """The plausible models and the whole ranking, if there is one."""
    if not subject.is_ranking:
        return
    yield markup.heading("Ranking")
    if subject.rivals:
        yield markup.table(plausible(subject, at))
    full, criterion = subject.result._layout(), subject.result.criterion
    wanted = ("model", "terms", "status", "k", "loglik", criterion, "delta", "weight", "ks", "ad")
    layout = full.only([name for name in wanted if name in full.columns])
    key = (
        f"k counts the parameters. Lower is better for {criterion}, and delta is the gap to the "
        "best. weight is each model's share of the evidence. ks and ad, if shown, are the "
        "Kolmogorov–Smirnov and Anderson–Darling distances from the data."
    )
    whole = markup.table(replace(layout, notes=[key, *layout.notes]))
    yield markup.folded("Every model tried", whole, shown=not subject.rivals)
