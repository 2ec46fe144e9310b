"""The columns of weights, clusters, background hazards and failure modes."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifedists._data.attributes import ATTRIBUTES
from lifedists._files.reading.roles.table import Column, Table
from lifedists._files.reading.values.numbers import decimal_mark, is_missing
from lifedists._files.reading.values.status import is_survival

_WHOLE = re.compile(r"(0|-?[1-9]\d{0,14})(\.0)?")


def attributes(table: Table, separator: str, decimal: str | None) -> dict[str, NDArray[Any]]:
    """Each that has a column, by its name in Lifetimes. `decimal` is the mark of the ages."""
    found = {}
    for role in filter(table.has, ATTRIBUTES):
        column = table.roles[role]
        if role in ("cluster", "mode"):
            found[role] = _labels(column)
            continue
        mark = decimal_mark([column.numerals], separator, table.options, likely=decimal)
        # A survivor needs no background hazard.
        found[role] = column.numerals.parse(
            role, mark or ".", None if role == "weights" else np.nan
        )
    return found


def _labels(column: Column) -> NDArray[Any]:
    """Whole numbers if all are, but for words such as "censored". A blank is refused as ""."""
    are_numbers = all(_WHOLE.fullmatch(c) or is_survival(c) for c in column.cells.levels[0])

    def label(cell: str) -> Any:
        found = are_numbers and _WHOLE.fullmatch(cell)
        return int(found[1]) if found else "" if is_missing(cell) else cell

    return column.cells.map(label, object)
