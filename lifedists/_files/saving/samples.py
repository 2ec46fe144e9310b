"""Lifetimes, with their unit and the other columns of their table."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from lifedists._data.lifetimes import COLUMNS, Lifetimes
from lifedists._files.saving.fields import Damaged, Field, cell, numbers

_TYPES = re.compile(r"str|object|bool|u?int(8|16|32|64)|float(16|32|64)|datetime64\[\w{1,2}\]")


def stored(data: Lifetimes) -> dict[str, Any]:
    """The sample as JSON. A column that is the same in every row is one number."""
    found = {name: numbers(_shortened(getattr(data, name))) for name in COLUMNS[1:]}
    others = {"unit": data.unit, "columns": stored_columns(data.columns)}
    return {"lower": numbers(data.lower), **found, **others}


def reopened(field: Field) -> Lifetimes:
    """The sample, checked as a user's would be."""
    lower = field["lower"].vector()
    given = {name: _lengthened(field[name], len(lower)) for name in COLUMNS[1:]}
    data = checked({"lower": lower, **given})
    data.unit = field["unit"].optional_text()
    data.columns = reopened_columns(field["columns"], len(data))
    return data


def checked(columns: Mapping[str, Any]) -> Lifetimes:
    """The sample with these columns, or the reason why the file cannot be right."""
    try:
        return Lifetimes.intervals(**columns)
    except ValueError as error:
        raise Damaged(f"in its data, {error}") from None


def stored_columns(columns: Mapping[Any, Any]) -> list[dict[str, Any]]:
    """Columns of any type, such as covariates, as JSON."""
    found = []
    for name, column in columns.items():
        array = np.asarray(column)
        kind = "str" if array.dtype.kind == "U" else array.dtype.name
        values = numbers(array) if array.dtype.kind == "f" else [cell(each) for each in array]
        kind = kind if _TYPES.fullmatch(kind) else "object"
        found.append({"name": cell(name), "type": kind, "values": values})
    return found


def reopened_columns(field: Field, rows: int) -> dict[Any, Any]:
    """The columns as arrays of the types that they had."""
    return {each["name"].cell(): _column(each, rows) for each in field}


def _column(field: Field, rows: int) -> Any:
    kind, values = field["type"].text(), field["values"]
    if not _TYPES.fullmatch(kind):
        field["type"].refuse("a column's type")
    if kind.startswith("float"):
        return values.vector(rows).astype(kind)
    if len(cells := [each.cell() for each in values]) != rows:
        values.refuse(f"{rows} values")
    try:
        return np.array(cells, dtype=kind)
    except (TypeError, ValueError, OverflowError):
        values.refuse(f"values of type {kind}")


def _shortened(column: Any) -> Any:
    return column[0] if np.all(column == column[0]) else column


def _lengthened(field: Field, rows: int) -> Any:
    return field.vector(rows) if isinstance(field.value, list) else field.number()
