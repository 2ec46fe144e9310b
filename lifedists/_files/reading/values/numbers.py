"""From cells to numbers, whichever marks they use for decimals and thousands."""

import re
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from lifedists._files.reading.options import Options, ReadError, quoted
from lifedists._files.reading.values.cells import Cells
from lifedists._files.reading.values.digits import Plain, plain_numbers
from lifedists._numerics.arrays import Floats, Ints, Mask

_GAPS = " \u00a0\u2009\u202f'’"


def _grammar(point: str, group: str) -> re.Pattern[str]:
    # Groups of two are the Indian lakh and crore.
    grouped = rf"[1-9]\d{{0,2}}(?:[{group}{_GAPS}]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+,\d{{3}}"
    digits = rf"(?:{grouped}|\d+)(?:[{point}]\d*)?|[{point}]\d+"
    return re.compile(rf"[-−+]?(?:{digits})(?:[eE][-−+]?\d+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("−", "-", "," + _GAPS),
    ",": str.maketrans("−,", "-.", "." + _GAPS),
}
_OPEN_ENDS = {"", "na", "n/a", "#n/a", "nan", "null", "none", ".", "-", "–", "—", "*", "nat"}
_FORMULA = re.compile(r"=[^=]")
UNSAVED = "a formula with no saved result; open the file in a spreadsheet and save it again"
_INFINITIES = {"inf", "infinity", "∞"}


def is_number(cell: str) -> bool:
    """Whether `cell` is a number under either decimal mark, with or without a closing +."""
    bare = cell.removesuffix("+").rstrip()
    return any(grammar.fullmatch(bare) for grammar in _GRAMMARS.values())


def is_missing(cell: str) -> bool:
    """Whether `cell` is blank or a usual sign for no value."""
    return cell.casefold() in _OPEN_ENDS


def is_formula(cell: str) -> bool:
    """Whether `cell` is a workbook's formula, which stands where its result was not saved."""
    return bool(_FORMULA.match(cell))


def split_marks(cells: Cells) -> tuple[Cells, Mask]:
    """Take off the + that marks a censored time, and say where it was."""
    marked = cells.ends_with("+") & (cells.sizes > 1)
    return cells.shortened(marked) if marked.any() else cells, marked


class Numerals:
    """Cells that should hold numbers. The plain ones are converted once, in bulk."""

    def __init__(self, cells: Cells, lines: Ints) -> None:
        self.cells, self.lines = cells, lines

    @cached_property
    def plain(self) -> Plain:
        """What `plain_numbers` makes of the cells."""
        return plain_numbers(self.cells)

    @cached_property
    def unusual(self) -> Ints:
        """The rows that can show a decimal mark: those that are typed, and not just digits."""
        cells, (values, marks) = self.cells, self.plain
        is_odd = ((marks > 0) | np.isnan(values)) & cells.filled & ~cells.stored
        # Every 1.234 leaves the same doubt, so the first stands for the rest.
        alike = is_odd & ~np.isnan(values) & (cells.sizes <= 7) & (cells.sizes >= 5)
        if alike.any():
            alike &= cells.starts_with("123456789") & cells.ends_with(".,", before=3)
            alike &= ~cells.ends_with("eE+-", before=1) & ~cells.ends_with("eE", before=2)
            for mark in b".,":
                is_odd[np.flatnonzero(alike & (marks == mark))[1:]] = False
        return np.flatnonzero(is_odd)

    def parse(self, name: str, decimal: str, open_end: float | None = None) -> Floats:
        """Convert all. Blanks and infinities are errors, unless a blank stands for `open_end`."""
        values, marks = self.plain
        is_done = ~np.isnan(values) & ((marks == 0) | (marks == ord(decimal)) | self.cells.stored)
        if is_done.all():
            return values
        rows = np.flatnonzero(~is_done)
        rest = self.cells.take(rows)
        matches, table = _GRAMMARS[decimal].fullmatch, _TO_PYTHON[decimal]

        def convert(cell: str) -> float:
            if cell.isdecimal() or matches(cell):
                return float(cell.translate(table))
            if open_end is not None and is_missing(cell):
                return open_end
            if open_end is not None and cell.lstrip("+-−").lower() in _INFINITIES:
                return -np.inf if cell.startswith(("-", "−")) else np.inf
            line = int(self.lines[rows[rest.find(cell)]])
            raise ReadError(f"{name} {_fault(cell, decimal)}.", line)

        values = values.copy()
        values[rows] = rest.map(convert, float)
        return values


def decimal_mark(
    columns: Iterable[Numerals], separator: str, options: Options, likely: str | None = None
) -> str | None:
    """The mark shown by the first number that can be read in only one way, or else `likely`."""
    if options.decimal:
        return options.decimal
    doubtful: dict[str, tuple[str, int]] = {}
    has_hundreds = False
    for column in columns:
        cells, (values, marks) = column.cells, column.plain
        for row in column.unusual:
            cell = cells[row]
            if "." not in cell and "," not in cell:
                continue
            fitting = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(cell)]
            if len(fitting) == 1:
                return fitting[0]
            if fitting:
                doubtful.setdefault("," if "," in cell else ".", (cell, int(column.lines[row])))
        has_hundreds |= bool(
            ((cells.sizes == 3) & (marks == 0) & (values >= 0) & ~cells.stored).any()
        )
    if likely:
        return likely
    # 1.234 is taken at face value, unless semicolons or neighbours like 850 hint at thousands.
    if "," in doubtful or (doubtful and (separator == ";" or has_hundreds)):
        cell, line = doubtful.get(",") or doubtful["."]
        readings = [
            f"{float(cell.translate(table)):g} ({options.spell('decimal', mark)})"
            for mark, table in _TO_PYTHON.items()
        ]
        raise ReadError(f"{quoted(cell)} may be {' or '.join(readings)}; say which.", line)
    return "." if doubtful else None


def _fault(cell: str, decimal: str) -> str:
    if not cell:
        return "is blank; fill it in or remove the row"
    if is_formula(cell):
        cause = UNSAVED
    elif cell.endswith("+"):
        cause = "but + can only mark a censored value in a single column of times"
    elif is_number(cell):
        cause = f"but the decimal mark is {decimal!r}; write all numbers in one way"
    elif re.match(r"\d+([-/.])\d+\1\d+|\d+:\d\d|\d+ days?, ", cell):
        cause = "a date or clock time; give each age as a number, or two columns of dates"
    else:
        cause = "not a number; correct it or remove the row"
    return f"is {quoted(cell)}, {cause}"
