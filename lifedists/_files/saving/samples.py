"""Lifetimes, with their unit and the other columns of their table."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from lifedists._data.attributes import ATTRIBUTES
from lifedists._data.lifetimes import COLUMNS, Lifetimes, attributes_of
from lifedists._files.saving import laws
from lifedists._files.saving.fields import Damaged, Field, cell, numbers
from lifedists._files.saving.models import Models

_TYPES = re.compile(r"str|object|bool|u?int(8|16|32|64)|float(16|32|64)|datetime64\[\w{1,2}\]")


def stored(data: Lifetimes) -> dict[str, Any]:
    """The sample as JSON. A column that is the same in every row is one number."""
    found = {name: numbers(_shortened(getattr(data, name))) for name in COLUMNS[1:]}
    others: dict[str, Any] = {"unit": data.unit, "columns": stored_columns(data.columns)}
    if attributes := attributes_of(data):
        others["attributes of rows"] = stored_columns(attributes)
    if data.censoring:
        others["censoring"] = laws.stored_scheme(data.censoring)
    if data._note:
        others["note"] = data._note
    return {"lower": numbers(data.lower), **found, **others}


def reopened(field: Field, models: Models) -> Lifetimes:
    """The sample, checked as a user's would be."""
    lower = field["lower"].vector()
    given = {name: _lengthened(field[name], len(lower)) for name in COLUMNS[1:]}
    if "attributes of rows" in field:
        attributes = reopened_columns(field["attributes of rows"], len(lower))
        given |= {name: attributes[name] for name in ATTRIBUTES if name in attributes}
    if "censoring" in field:
        given["censoring"] = laws.reopened_scheme(field["censoring"], models)
    data = checked({"lower": lower, **given})
    data._note = field["note"].text() if "note" in field else ""
    data.unit = field["unit"].optional_text()
    data.columns = reopened_columns(field["columns"], len(data))
    return data


def checked(columns: Mapping[str, Any]) -> Lifetimes:
    """The sample with these columns, or the reason why the file cannot be right."""
    try:
        return Lifetimes.intervals(**columns)
    except (TypeError, ValueError) as error:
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
