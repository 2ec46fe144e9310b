"""Telling a plain list of times from a table."""

import re
from itertools import pairwise

import numpy as np

from lifedists._files.reading.options import Options, ReadError, quoted
from lifedists._files.reading.tables.grid import MAX_COLUMNS, Grid, Row
from lifedists._files.reading.values.cells import Cells
from lifedists._files.reading.values.dates import is_date, is_duration
from lifedists._files.reading.values.numbers import is_number
from lifedists._files.reading.values.status import codes_of, says_status
from lifedists._numerics.arrays import Ints

_SAMPLE_ROWS = 200
# Unnamed tables are narrow; this many numbers to a line were pasted from a paper.
_LIST_WIDTH = 5


def is_list(grid: Grid, header: Row, options: Options) -> bool:
    """Whether every cell is a time, as when numbers are pasted from a paper."""
    if options.layout or options.columns or header:
        return options.layout == "list"
    if any(is_date(cell) or is_duration(cell) for cell in grid.rows[0][:MAX_COLUMNS]):
        return False
    if len(grid.rows) == 1:
        return not says_status(codes_of(grid.rows[0][-1:]))
    sample = Grid(grid.rows[:_SAMPLE_ROWS])
    width = max(map(len, sample.rows))
    columns = [sample.column(index) for index in range(min(width, MAX_COLUMNS))]
    columns = [column for column in columns if any(column)]
    cells = [cell for row in sample.rows for cell in row if cell]
    if len(columns) == 1 or any(is_bookkeeping(column) for column in columns):
        return False
    if len(columns) >= _LIST_WIDTH or any(cell.endswith("+") for cell in cells):
        return True
    ragged = len({len(row) for row in sample.rows}) > 1 and all(map(all, sample.rows))
    return len(columns) > 2 and (ragged or _ascends(cells))


def is_bookkeeping(column: list[str]) -> bool:
    """Whether a column holds labels, row numbers or a status, and so not times."""
    filled = [cell for cell in column if cell]
    if len(filled) > 1 and not any(map(is_number, filled)):
        return True
    codes = codes_of(filled)
    return len(filled) > 1 and (codes <= {"0", "1", "2"} or _counts_rows(column))


def _counts_rows(column: list[str]) -> bool:
    runs = ([str(first + i) for i in range(len(column))] for first in (0, 1))
    return len(column) > 2 and column in runs


def _ascends(cells: list[str]) -> bool:
    try:
        return all(a <= b for a, b in pairwise(float(cell.replace(",", ".")) for cell in cells))
    except ValueError:
        return False


def list_hint(options: Options) -> str:
    """The advice for a list that was taken for a table."""
    return f"if every number is a time, give {options.spell('layout', 'list')}"


def list_cells(grid: Grid) -> tuple[Cells, Ints]:
    """Every cell in reading order, and the line of each."""
    grid.unpack()
    numbered = zip(grid.rows, grid.lines, strict=True)
    lines = [line for row, line in numbered for cell in row if cell]
    times = [cell for row in grid.rows for cell in row if cell]
    if re.search(r"[\d+]\.$", times[-1]):  # The full stop of a pasted sentence.
        times[-1] = times[-1][:-1]
    for (before, cell), line in zip(pairwise(["", *times]), lines, strict=True):
        if cell.isdecimal() and (before.endswith(".") or (cell[0] == "0" and len(cell) > 1)):
            pair = quoted(f"{before} {cell}".strip())
            raise ReadError(f"{pair} looks like one number cut in two; correct it.", line)
    return Cells.of(times), np.array(lines, np.intp)
