"""From cells to numbers, whichever marks they use for decimals and thousands."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from lifedists._files.reading.grid import Stored
from lifedists._files.reading.options import Options, ReadError, quoted
from lifedists._numerics.arrays import Floats, Mask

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
_OPEN_ENDS = {"", "na", "n/a", "#n/a", "nan", "null", "none", ".", "-", "–", "—", "*"}
_INFINITIES = {"inf", "infinity", "∞"}


def is_number(cell: str) -> bool:
    """Whether `cell` is a number under either decimal mark, with or without a closing +."""
    bare = cell.removesuffix("+").rstrip()
    return any(grammar.fullmatch(bare) for grammar in _GRAMMARS.values())


def is_missing(cell: str) -> bool:
    """Whether `cell` is blank or a usual sign for no value."""
    return cell.casefold() in _OPEN_ENDS


def split_marks(cells: list[str]) -> tuple[list[str], Mask]:
    """Take off the + that marks a censored time, and say where it was."""
    marked = np.array([cell.endswith("+") and len(cell) > 1 for cell in cells])
    if marked.any():
        cells = [c[:-1].rstrip() if mark else c for c, mark in zip(cells, marked, strict=True)]
    return cells, marked


def decimal_mark(
    columns: Iterable[Sequence[str]], lines: Sequence[int], separator: str, options: Options
) -> str:
    """The mark shown by the first number that can be read in only one way."""
    if options.decimal:
        return options.decimal
    doubtful: dict[str, tuple[str, int]] = {}
    has_hundreds = False
    for column in columns:
        for cell, line in zip(column, lines, strict=True):
            if isinstance(cell, Stored):
                continue
            if "." not in cell and "," not in cell:
                has_hundreds = has_hundreds or (len(cell) == 3 and cell.isdigit())
                continue
            marks = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
            if marks:
                doubtful.setdefault("," if "," in cell else ".", (cell, line))
    # 1.234 is taken at face value, unless semicolons or neighbours like 850 hint at thousands.
    if "," in doubtful or (doubtful and (separator == ";" or has_hundreds)):
        cell, line = doubtful.get(",") or doubtful["."]
        readings = [
            f"{float(cell.translate(table)):g} ({options.spell('decimal', mark)})"
            for mark, table in _TO_PYTHON.items()
        ]
        raise ReadError(f"{quoted(cell)} may be {' or '.join(readings)}; say which.", line)
    return "."


def parse_numbers(
    cells: Sequence[str],
    lines: Sequence[int],
    name: str,
    decimal: str,
    *,
    open_end: float | None = None,
) -> Floats:
    """Convert a column. Blanks and infinities are errors, unless they stand for `open_end`."""
    matches, table = _GRAMMARS[decimal].fullmatch, _TO_PYTHON[decimal]
    values = np.empty(len(cells))
    for position, cell in enumerate(cells):
        if isinstance(cell, Stored) or cell.isdecimal():
            values[position] = float(cell)
        elif matches(cell):
            values[position] = float(cell.translate(table))
        elif open_end is not None and _is_open(cell, open_end):
            values[position] = open_end
        else:
            raise ReadError(f"{name} {_fault(cell, decimal)}.", lines[position])
    return values


def _is_open(cell: str, end: float) -> bool:
    negative = cell.startswith(("-", "−"))
    return is_missing(cell) or (cell.lstrip("+-−").lower() in _INFINITIES and negative == (end < 0))


def _fault(cell: str, decimal: str) -> str:
    if not cell:
        return "is blank; fill it in or remove the row"
    if cell.startswith("="):
        cause = "a formula with no saved result; open the file in a spreadsheet and save it again"
    elif cell.endswith("+"):
        cause = "but + can only mark a censored value in a single column of times"
    elif is_number(cell):
        cause = f"but the decimal mark is {decimal!r}; write all numbers in one way"
    elif re.match(r"\d+([-/.])\d+\1\d+|\d+:\d\d|\d+ days?, ", cell):
        cause = "a date or clock time; give each age as a number, in one unit"
    else:
        cause = "not a number; correct it or remove the row"
    return f"is {quoted(cell)}, {cause}"
