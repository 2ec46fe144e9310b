"""The sections for a forecast."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lifedists._display.layout import Layout, listed, rounded
from lifedists._field.forecast import Forecast
from lifedists._report import figures, names, sections, wording
from lifedists.plot._field import forecast as plot_forecast


def verdict(found: Forecast) -> sections.Verdict:
    """The count up to the furthest horizon, and what its limits allow for."""
    if not np.size(found.horizon):
        raise ValueError("This forecast has no horizon, so there is nothing to report.")
    place = np.argmax(found.horizon)
    horizon, expected, low, high = (
        np.ravel(getattr(found, name))[place].item()
        for name in ("horizon", "expected", "low", "high")
    )
    ends = {
        "lower": f"at least {low:,}",
        "upper": f"at most {high:,}",
        "both": f"{low:,} to {high:,}",
    }
    when = f"within a further time of {wording.age(horizon)}" if horizon < np.inf else "in all"
    if horizon < np.inf and (unit := _unit(found, horizon)):
        when = f"in the next {wording.age(horizon, unit)}"
    lead = (
        f"Expect {rounded(expected, 3)} failures {when} ({ends[found.side]}, with "
        f"{100 * found.level:g}% {'probability' if found.method == 'posterior' else 'confidence'})."
    )
    first, *others = map(names.title, found.models)
    model = first if "(" in first else f"the {first} model"
    story = [f"That is among {found.units:,} units, by {model}."]
    story[0] += " A unit that fails is not replaced."
    if found.warranty is not None:
        story[0] += f" Failures past the age {found.warranty:g} do not count."
    doubts = []
    if found.method == "plug_in":
        doubts.append("The limits take the fitted law as known, which makes them far too narrow.")
    else:
        rivals = f", and for the other plausible models: {listed(others)}" if others else ""
        story.append(f"The limits allow for chance and for the doubt in the parameters{rivals}.")
    return sections.Verdict(lead, [*story, found._note], doubts)


def table(found: Forecast) -> Layout:
    """The counts up to each horizon, and in each period."""
    time = f"Time from now ({found._unit})" if found._unit else "Time from now"
    horizons, firsts = np.unique(found.horizon, return_index=True)
    limits = {"both": "Limits", "lower": "At least", "upper": "At most"}[found.side]
    counts = {("In total", limits): (found.expected, found.low, found.high)}
    counts |= (
        {("In the period", f"{limits} (period)"): found.by_period} if horizons[1:].size else {}
    )
    rows = []
    for horizon, place in zip(horizons.tolist(), firsts, strict=True):
        row: dict[str, Any] = {time: wording.marked(horizon, False)}
        for (name, label), columns in counts.items():
            expected, low, high = (np.ravel(column)[place].item() for column in columns)
            row[name] = wording.Figure(
                f"{expected:,.1f}" if expected >= 1 else rounded(expected, 2)
            )
            row[label] = wording.between(f"{low:,}", f"{high:,}", found.side)
        rows.append(row)
    return Layout("", rows, [f"The limits are {100 * found.level:g}% prediction limits."])


def to_come(found: Forecast) -> Iterator[str]:
    """The count in words, its table and its plots."""
    yield from verdict(found).markup(table(found))
    found = replace(found, _note="")  # The page has said it.
    caption = "The running total, with its prediction limits."
    if len(np.unique(found.horizon)) == 1:
        yield figures.figure(
            "Failures to come", caption, partial(plot_forecast, found), figures.LARGE
        )
        return
    yield '<div class="plots">'
    yield figures.figure("In total", caption, partial(plot_forecast, found), figures.SMALL)
    draw = partial(plot_forecast, found, by_period=True)
    yield figures.figure("By period", "Each line spans the limits.", draw, figures.SMALL)
    yield "</div>"


def _unit(found: Forecast, horizon: float) -> str | None:
    return wording.unit_for(horizon, found._unit or ("periods" if found._note else None))
