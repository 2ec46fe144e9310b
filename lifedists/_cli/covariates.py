"""The other columns of a source, as groups and as covariates."""

import re
from typing import Any

import numpy as np

from lifedists._cli.arguments import UsageError
from lifedists._cli.sources import Loaded
from lifedists._data.lifetimes import COLUMNS, Lifetimes
from lifedists._files.reading.assembly import Reading
from lifedists._files.reading.options import quoted, some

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
        rows = values == level
        part = Lifetimes.intervals(**{column: getattr(data, column)[rows] for column in COLUMNS})
        part.unit = data.unit
        label = level if isinstance(level, str) else str(level).removesuffix(".0")
        lines = loaded.reading.lines[rows[: len(loaded.reading.lines)].nonzero()]
        found[label] = Loaded(f"{loaded.name}, group {quoted(label)}", Reading(part, lines))
    return found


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
