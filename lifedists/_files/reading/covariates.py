"""The columns without a role, kept to serve as covariates."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifedists._files.reading.options import ReadError, quoted
from lifedists._files.reading.roles.table import FEW, Column, Table
from lifedists._files.reading.values.numbers import decimal_mark

# In text these stand for no value, whereas "none" may well be a treatment.
_GAPS = ("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL")


def other_columns(
    table: Table, decimal: str | None, separator: str, notes: list[str]
) -> dict[str, NDArray[Any]]:
    """Each as floats or else as text, by name. `decimal` is the mark that the ages showed."""
    found: dict[str, NDArray[Any]] = {}
    for column in table.unused():
        if isinstance(column.choice, int) and not column.cells.filled.any():
            continue
        name = column.name
        while name in found:
            name += f" ({column.position})"
        numbers = _numbers(column, decimal, separator, table, notes)
        found[name] = _text(column) if numbers is None else numbers
    return found


def _numbers(
    column: Column, decimal: str | None, separator: str, table: Table, notes: list[str]
) -> NDArray[Any] | None:
    if column.values is None or not (column.has_numbers or not column.cells.sample):
        if column.has_numbers and not column.holds_durations:
            notes.append(f"{quoted(column.name)} is kept as text, as not all of it is numbers.")
        return None
    try:
        decimal = decimal_mark([column.numerals], separator, table.options, likely=decimal)
    except ReadError as error:
        notes.append(f"{quoted(column.name)} is kept as text, as {error}")
        return None
    return column.numbers(decimal or ".")


def _text(column: Column) -> NDArray[Any]:
    if len(column.codes) <= 4 * FEW:
        return column.cells.map(lambda cell: None if cell in _GAPS else cell, object)
    texts = np.array(column.cells.texts(), object)
    short = np.flatnonzero(column.cells.sizes <= max(map(len, _GAPS)))
    texts[short[column.cells.take(short).map(_GAPS.__contains__, bool)]] = None
    return texts
