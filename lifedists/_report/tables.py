"""The answers as tables: rounded for the top of a page, and in full for its details."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lifedists._display.layout import Layout, listed
from lifedists._engine.regression.design import MAIN
from lifedists._regression import conditions
from lifedists._regression.results import EFFECT_NAMES, RegressionResult
from lifedists._report import names, wording
from lifedists._report.answers import Answer
from lifedists._report.estimates import OF_THE_LAW, Estimates


def lives(groups: Mapping[Any, Estimates], heading: str | None = None) -> Layout:
    """The lives and reliabilities of one law, under the key None, or of several side by side."""
    first = next(iter(groups.values()))
    heading = heading or ("Group" if first.at is None else "Conditions")
    by_quantity: dict[str, list[dict[str, Any]]] = {}
    for group, found in groups.items():
        for each in found.of(*OF_THE_LAW):
            rows = by_quantity.setdefault(label := _label(each, found.unit), [])
            row = {"Quantity": "" if rows else label} | (
                {} if group is None else {heading: str(group)}
            )
            rows.append(row | _cells(each, list(groups.values())))
    rows = [row for members in by_quantity.values() for row in members]
    notes = [f"The bounds are {first.bounds_name}.", across_models(groups), *_sources(groups)]
    return Layout("", rows, [" ".join(filter(None, notes))])


def across_models(groups: Mapping[Any, Estimates]) -> str:
    """What the bounds of a ranking are, and those beside them."""
    ranked = [found.subject for found in groups.values() if found.is_across_models]
    if not ranked:
        return ""
    counts = {len(subject.rivals) + 1 for subject in ranked}
    number = f"{counts.pop()} " if len(counts) == 1 else ""
    return (
        f"They span those of the {number}plausible models, "
        f"and so allow for not knowing which is right. '{_own(list(groups.values()))}' takes the "
        "recommended model as known."
    )


def factors(found: Estimates) -> Layout:
    """The acceleration factors, if there are any."""
    asked = found.of("factor")
    rows = [{"Tested at": each.label} | _cells(each, [found]) for each in asked]
    use = conditions.phrase(asked[0].ask.at or {}) if asked else ""
    note = (
        f"A factor is the median life at {use} over that on test. The bounds are "
        f"{found.bounds_name}."
    )
    return Layout(f"Acceleration factors against {use}", rows, [note])


def incidences(found: Estimates) -> Layout:
    """The share of units that fail by each mode."""
    age = f"By the age ({found.unit})" if found.unit else "By the age"
    rows = [
        {age: wording.marked(each.ask.argument, False), "Mode": str(each.ask.mode)}
        | _cells(each, [found])
        for each in found.of("incidence")
    ]
    return Layout("The share of units that fail by each mode (cumulative incidence)", rows)


def details(found: Estimates) -> list[Layout]:
    """Every estimate in full. A regression's parameters hold at no one point, so stand apart."""
    fit = found.subject.fit
    model = "All modes" if found.subject.has_modes else names.capital(names.title(fit.name))
    law = [_row(each, each.label, None) for each in found.of(*OF_THE_LAW)]
    if not found.subject.has_covariates:
        title = f"{model}, with {found.bounds_name}"
        return [Layout(title, [*_parameters(found), *law], found.notes)]
    title = f"Parameters, with {found.bounds_name}"
    first = Layout(title, _parameters(found), [] if law else found.notes)
    if not law:
        return [first]
    where, notes = conditions.phrase(found.at or {}), found.notes
    if moved := _moved(fit, found.at or {}):
        notes.insert(0, f"The law at {where} has {conditions.phrase(moved)}.")
    rows = [{name: x for name, x in row.items() if name != "se"} for row in law]
    return [first, Layout(f"{model} at {where}, with {found.bounds_name}", rows, notes)]


def effects(found: Estimates) -> Layout:
    """A regression's terms, with their ratios and tests."""
    reg, rows = found.subject.fit, []
    main, ratio_name = main_terms(reg), EFFECT_NAMES[reg.effect][1]
    tests = {} if found.subject.is_bayesian else {r["parameter"]: r.get("p") for r in reg._rows()}
    for each in (answer for answer in found.of("parameter") if answer.label in reg.coef):
        row = {"term": each.label, "coefficient": each.estimate, "se": reg.se[each.label]}
        row |= {"low": each.low, "high": each.high}
        if each.label in main and not reg._request.lacks_ratio(each.label):
            ratio = as_ratio(each)
            row |= {ratio_name: ratio.estimate, "ratio low": ratio.low, "ratio high": ratio.high}
        rows.append(row | ({"p": tests[each.label]} if tests else {}))
    notes = [f"With {found.bounds_name}{' across the plausible models' * found.is_across_models}."]
    notes += ["A ratio is for one unit of its term."] * any(ratio_name in row for row in rows)
    notes += ["p is from Wald's test of no effect."] * bool(tests)
    if bases := [f"{name} = {levels[0]}" for name, levels in reg._request.levels.items()]:
        notes.append(f"Levels are compared with {listed(bases)}.")
    layout = Layout("", rows, [" ".join(notes), *reg._request.notes()]).rounded(4)
    return replace(layout, formats={**layout.formats, "p": ".2g"})


def main_terms(reg: RegressionResult) -> list[str]:
    """The terms that act on the life, and not on a shape."""
    design = reg._request.design
    return [name for name, on in zip(design.names, design.targets, strict=True) if on == MAIN]


def as_ratio(answer: Answer) -> Answer:
    """A coefficient as the factor by which one unit of its term multiplies."""
    with np.errstate(over="ignore"):
        value, low, high = np.exp([answer.estimate, answer.low, answer.high]).tolist()
    return replace(answer, estimate=value, low=low, high=high)


def _cells(answer: Answer, table: Sequence[Estimates]) -> dict[str, Any]:
    """The estimate, the bounds that were asked for, any of one model, and the mark."""
    side = table[0].side
    ends = {"Lower bound": answer.low, "Upper bound": answer.high}
    ends.pop({"lower": "Upper bound", "upper": "Lower bound"}.get(side, ""), None)
    cells: dict[str, Any] = {
        name: wording.figure(answer, x)
        for name, x in ({"Estimate": answer.estimate} | ends).items()
    }
    if any(found.is_across_models for found in table):
        cells[_own(table)] = wording.span(answer, answer.own or (answer.low, answer.high), side)
    if any(each.extrapolated for found in table for each in found.answers):
        cells[" "] = f"{wording.MARK} extrapolated" * answer.extrapolated
    return cells


def _own(table: Sequence[Estimates]) -> str:
    models = {names.title(found.subject.fit.name) for found in table}
    return f"{names.capital(models.pop()) if len(models) == 1 else 'One model'} alone"


def _sources(groups: Mapping[Any, Estimates]) -> list[str]:
    by_source: dict[str, list[str]] = {}
    for group, found in groups.items():
        by_source.setdefault(found.basis.sentence, []).append(str(group))
    if len(by_source) == 1:
        return list(by_source)
    return [f"{listed(members)}: {source}" for source, members in by_source.items()]


def _label(answer: Answer, unit: str | None) -> str:
    if answer.kind == "reliability":
        age = answer.ask.argument
        return f"Reliability at {age:,.10g} {wording.unit_for(age, unit)}".strip()
    return names.capital(answer.label) + (f" ({unit})" if unit else "")


def _row(answer: Answer, label: str, se: float | None) -> dict[str, Any]:
    ends = {"low": answer.low, "high": answer.high}
    return {"quantity": label, "estimate": answer.estimate, "se": se} | ends


def _parameters(found: Estimates) -> list[dict[str, Any]]:
    fit, rows = found.subject.fit, []
    varying = _varying(fit) if found.subject.has_covariates else set()
    for each in (x for x in found.of("parameter") if x.label not in getattr(fit, "coef", ())):
        label = names.parameter(fit, each.label) + " (terms at 0)" * (each.label in varying)
        rows.append(_row(each, label, fit.se[each.label]))
    return rows + [
        {"quantity": f"{names.parameter(fit, name)} (fixed)", "estimate": value}
        for name, value in (fit.params | getattr(fit, "coef", {})).items()
        if name not in fit.free
    ]


def _varying(fit: Any) -> set[str]:
    """The parameters that the covariates move."""
    if not isinstance(fit, RegressionResult):
        return {f"{name}[{label}]" for label, part in fit.fits.items() for name in _varying(part)}
    columns = fit._request.columns
    return set(_moved(fit, columns)) if columns else set()


def _moved(reg: Any, at: Mapping[str, Any]) -> dict[str, float]:
    """The parameters that differ at these covariates from what they are where every term is 0."""
    if not isinstance(reg, RegressionResult):
        return {}
    there = reg._arguments_at({name: x for name, x in at.items() if name in reg._request.offered})
    return {
        name: there[name]
        for name, x in reg.params.items()
        if not np.allclose(there.get(name, x), x, rtol=1e-9, atol=0)
    }
