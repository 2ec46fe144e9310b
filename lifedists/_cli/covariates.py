"""The other columns of a source, as groups and as covariates."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from lifedists._cli.arguments import UsageError
from lifedists._cli.sources import Loaded
from lifedists._data.lifetimes import rebuilt
from lifedists._files.reading.options import quoted, some
from lifedists._numerics.arrays import Mask
from lifedists._regression.covariates import Table

MOST_GROUPS = 50


def named_in(formula: str) -> set[str]:
    """Whatever in a formula may be a column's name. Nothing is evaluated."""
    bare = re.findall(r"[^\W\d][\w.]*+(?!\s*\()", re.sub("`[^`]*`", " ", formula))
    return {*bare, *re.findall("`([^`]*)`", formula), *map(str.strip, formula.split("+"))}


def _column(loaded: Loaded, name: str, flag: str) -> Any:
    columns = loaded.reading.data.columns
    if name not in columns:
        others = f"its other columns are {some(list(columns))}" if columns else "it has no others"
        raise UsageError(f"{flag}: {loaded.name} has no spare column {quoted(name)}; {others}.")
    return columns[name]


def groups(loaded: Loaded, name: str) -> dict[str, Loaded]:
    """The rows at each value of a column, in sorted order."""
    values, data = _column(loaded, name, "--by"), loaded.reading.data
    is_missing = np.array([value is None or value != value for value in values])
    with loaded.blamed():
        if is_missing.any():
            raise ValueError(
                f"{quoted(name)} is missing in row {is_missing.argmax()}, counting from 0; fill it "
                "in or remove the row."
            )
        levels = np.unique(values[data.counts > 0]).tolist()
        if not 1 < len(levels) <= MOST_GROUPS:
            raise ValueError(
                f"--by needs 2 to {MOST_GROUPS} groups, but {quoted(name)} has {len(levels)}; "
                "for a quantity, use 'lifedists regress'."
            )
    found = {}
    for level in levels:
        label = level if isinstance(level, str) else str(level).removesuffix(".0")
        found[label] = _part(loaded, values == level, f"{loaded.name}, group {quoted(label)}")
    return found


def _part(loaded: Loaded, rows: Mask, name: str) -> Loaded:
    reading = loaded.reading
    lines = reading.lines[rows[: len(reading.lines)].nonzero()]
    return Loaded(name, replace(reading, data=rebuilt(reading.data, rows), lines=lines))


def complete_rows(loaded: Loaded, formula: str | None) -> Loaded:
    """The rows that a regression keeps when it drops those with a missing covariate."""
    data = loaded.reading.data
    table = Table(data.columns, len(data))
    names = set(table.names)
    used = names - set(table.identifiers()) if formula is None else names & named_in(formula)
    kept = table.complete(used)
    return _part(loaded, kept, loaded.name) if data.counts[kept].any() else loaded


def conditions(loaded: Loaded, given: dict[str, str]) -> dict[str, Any]:
    """The values of --at, as numbers where the column holds numbers."""
    found: dict[str, Any] = {}
    for name, text in given.items():
        is_text = _column(loaded, name, "--at").dtype.kind in "OU"
        try:
            found[name] = text if is_text else float(text)
        except ValueError:
            raise UsageError(f"--at: {name} holds numbers, but {text!r} is not one.") from None
    return found
