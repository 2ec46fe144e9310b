"""The rows of cells that every source becomes, and the limits on their size."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import timedelta
from numbers import Real
from typing import TypeAlias

import numpy as np

from lifedists._files.reading.options import ReadError
from lifedists._files.reading.tables.bulk import Bulk
from lifedists._files.reading.tables.decoding import narrowed
from lifedists._files.reading.values.cells import Cells, Stored
from lifedists._numerics.arrays import Ints

MAX_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_ROWS = 5_000_000
MAX_CELLS = 25_000_000
MAX_COLUMNS = 1000

Row: TypeAlias = tuple[str, ...]


@dataclass
class Grid:
    """The rows that hold anything, without their trailing blanks, and their numbers in the file.

    The regular lines in the middle of a long file are in `bulk`, and not in `rows`. `voids` are
    the lines that hold just one empty cell, and `units` is a row of units under the header.
    """

    rows: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    separator: str = ""
    notes: list[str] = field(default_factory=list)
    bulk: Bulk | None = None
    voids: list[int] = field(default_factory=list)
    units: Row = ()
    from_1904: bool = False  # whether a workbook counts its days from 1904, as old Macs did

    def fill(self, numbered: Iterable[tuple[int, list[str]]]) -> None:
        """Add rows of stripped cells."""
        total = self.bulk.starts.size if self.bulk else 0
        for line, cells in numbered:
            total += len(cells)
            if line > MAX_ROWS or total > MAX_CELLS:
                raise too_large(f"{MAX_ROWS:,} rows or {MAX_CELLS:,} cells")
            if cells == [""] and self.separator:
                self.voids.append(line)
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                self.rows.append(tuple(cells))
                self.lines.append(line)

    def keep_data(self, start: int, stop: int, header: Row) -> None:
        """Drop the rows outside `start` to `stop`, and the headers that joined files repeat."""
        after = self.lines[start - 1] if start else 0
        before = self.lines[stop] if stop < len(self.lines) else MAX_ROWS + 1
        self.voids = [line for line in self.voids if after < line < before]
        kept = [position for position in range(start, stop) if self.rows[position] != header]
        self.rows = [self.rows[position] for position in kept]
        self.lines = [self.lines[position] for position in kept]
        if self.bulk and header:
            self.bulk = self.bulk.without(header)

    def unpack(self) -> None:
        """Move the bulk into `rows`."""
        if self.bulk:
            columns, lines = self.columns(max(self.bulk.width, *map(len, self.rows)))
            rows = map(list, zip(*(column.texts() for column in columns), strict=True))
            self.rows, self.lines, self.bulk = [], [], None
            self.fill(zip(lines.tolist(), rows, strict=True))

    def first_wider(self, width: int) -> tuple[int, int] | None:
        """The line and the length of the first row with more than `width` cells."""
        if self.bulk and self.bulk.sizes[width:].any():
            self.unpack()
        numbered = zip(self.lines, map(len, self.rows), strict=True)
        return next(((line, length) for line, length in numbered if length > width), None)

    @property
    def width(self) -> int:
        """The number of cells in the longest row."""
        return max(self.bulk.width if self.bulk else 0, *map(len, self.rows))

    def column(self, index: int) -> list[str]:
        """One column of `rows`, blank where a row is too short."""
        return [row[index] if index < len(row) else "" for row in self.rows]

    def columns(self, width: int) -> tuple[list[Cells], Ints]:
        """The first columns of all rows, and the rows' numbers."""
        lines = np.array(self.lines, np.intp)
        if not self.bulk:
            return [Cells.of(self.column(index)) for index in range(width)], lines
        cells = Cells.of([cell for index in range(width) for cell in self.column(index)])
        return self.bulk.merged(cells, lines)


def cell_of(value: object) -> str:
    """A value of a workbook or a DataFrame as a cell. A duration becomes hours:minutes:seconds."""
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        sign = "-" * (value < timedelta(0))
        return Stored(f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}")
    if isinstance(value, Real) and not isinstance(value, bool):
        return Stored(value)
    return "" if value is None else narrowed(str(value)).strip()


def too_large(limit: str) -> ReadError:
    """The refusal of a file that is past a limit."""
    return ReadError(f"it is past the limit of {limit}; load it yourself and use Lifetimes.")
