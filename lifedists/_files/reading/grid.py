"""The rows of cells that text files and workbooks both become, and the limits on their size."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypeAlias

from lifedists._files.reading.options import ReadError

MAX_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_ROWS = 5_000_000
MAX_CELLS = 25_000_000

Row: TypeAlias = tuple[str, ...]


class Stored(str):
    """A number that a workbook stores as a number, so its point is surely a decimal point."""

    __slots__ = ()


@dataclass
class Grid:
    """The rows that hold anything, without their trailing blanks, and their numbers in the file."""

    rows: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    separator: str = ""
    notes: list[str] = field(default_factory=list)

    def fill(self, numbered: Iterable[tuple[int, list[str]]]) -> None:
        """Add rows of stripped cells."""
        total = 0
        for line, cells in numbered:
            total += len(cells)
            if line > MAX_ROWS or total > MAX_CELLS:
                raise too_large(f"{MAX_ROWS:,} rows or {MAX_CELLS:,} cells")
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                self.rows.append(tuple(cells))
                self.lines.append(line)

    def column(self, index: int) -> list[str]:
        """One column, blank where a row is too short."""
        return [row[index] if index < len(row) else "" for row in self.rows]

    def keep(self, positions: Iterable[int]) -> None:
        """Drop all rows but these."""
        kept = list(positions)
        self.rows = [self.rows[position] for position in kept]
        self.lines = [self.lines[position] for position in kept]


def too_large(limit: str) -> ReadError:
    """The refusal of a file that is past a limit."""
    return ReadError(f"it is past the limit of {limit}; load it yourself and use Lifetimes.")
