"""From a DataFrame to columns of cells."""

from datetime import timedelta
from typing import Any

import numpy as np

from lifedists._files.reading.options import ReadError
from lifedists._files.reading.tables.grid import Row, cell_of
from lifedists._files.reading.values.cells import Cells


def is_frame(source: Any) -> bool:
    """Whether `source` is a pandas DataFrame, without importing pandas."""
    return hasattr(source, "columns") and hasattr(source, "iloc")


def read_frame(frame: Any) -> tuple[Row, list[Cells]]:
    """The header, which is empty if the columns are only numbered, and the columns."""
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)  # A named index may hold the times.
    if frame.empty:
        raise ReadError("it holds no rows of numbers.")
    header = tuple(_name(name) for name in frame.columns)
    is_numbered = list(frame.columns) == list(range(len(header)))
    columns = [_cells(frame.iloc[:, index]) for index in range(len(header))]
    return () if is_numbered else header, columns


def _name(label: Any) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return " ".join(map(cell_of, parts)).strip()


def _cells(series: Any) -> Cells:
    values, missing = series.astype(object).tolist(), series.isna().tolist()
    return Cells.of(["" if gap else _cell(v) for v, gap in zip(values, missing, strict=True)])


def _cell(value: Any) -> str:
    if isinstance(value, np.timedelta64):
        value = value.astype("timedelta64[us]").item()
    if isinstance(value, timedelta):
        whole = timedelta(value.days)
        return f"{whole.days} days {cell_of(value - whole)}"
    return cell_of(value)
