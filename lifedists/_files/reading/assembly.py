"""From rows of cells to Lifetimes, with an account of what was read."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lifedists._data.lifetimes import Lifetimes
from lifedists._files.reading.columns import STATUS_ROLES, Columns, is_list
from lifedists._files.reading.grid import Grid
from lifedists._files.reading.header import take_header
from lifedists._files.reading.numbers import decimal_mark, parse_numbers, split_marks
from lifedists._files.reading.options import Options, ReadError, quoted, some
from lifedists._files.reading.status import parse_status
from lifedists._numerics.arrays import Floats, Mask

_OPEN_ENDS = {"time": None, "lower": -np.inf, "upper": np.inf, "entry": -np.inf}


@dataclass(frozen=True)
class Reading:
    """The data, the row of the file that each came from, and sentences on how they were read."""

    data: Lifetimes
    lines: list[int]
    notes: list[str]


def assemble(grid: Grid, options: Options) -> Reading:
    """Find the data in `grid` and convert them."""
    header = take_header(grid, options)
    if is_list(grid, header, options):
        cells, names = _list_cells(grid), {"time": "the time"}
        account = ["Every number is a time."]
    else:
        columns = Columns(grid, header, options)
        cells = _table_cells(grid, columns)
        names = {role: columns.names[index] for role, index in columns.roles.items()}
        account = _account(columns)
    failed = _failures(cells, names, grid, options)
    values = _numbers(cells, grid, options)
    try:
        data = _lifetimes(values, failed, grid.lines, options)
    except ValueError as error:
        raise located(str(error), grid.lines) from None
    return Reading(data, grid.lines, account + grid.notes)


def located(message: str, lines: list[int]) -> ReadError:
    """Turn a message about an array's element, as in "entry[3] is 9", into one about a row."""
    found = re.search(r"(\w+)\[(\d+)\]", message)
    if not found or int(found[2]) >= len(lines):
        return ReadError(message)
    name = "the time" if found[1] == "data" else found[1]
    return ReadError(message.replace(found[0], name, 1), lines[int(found[2])])


def _list_cells(grid: Grid) -> dict[str, list[str]]:
    numbered = zip(grid.rows, grid.lines, strict=True)
    grid.lines = [line for row, line in numbered for cell in row if cell]
    times = [cell for row in grid.rows for cell in row if cell]
    times[-1] = re.sub(r"(?<=[\d+])\.$", "", times[-1])  # The full stop of a pasted sentence.
    for (before, cell), line in zip(pairwise(["", *times]), grid.lines, strict=True):
        if cell.isdecimal() and (before.endswith(".") or (cell[0] == "0" and len(cell) > 1)):
            pair = quoted(f"{before} {cell}".strip())
            raise ReadError(f"{pair} looks like one number cut in two; correct it.", line)
    return {"time": times}


def _table_cells(grid: Grid, columns: Columns) -> dict[str, list[str]]:
    cells = {role: grid.column(index) for role, index in columns.roles.items()}
    used = [position for position, row in enumerate(zip(*cells.values(), strict=True)) if any(row)]
    if not used:
        raise ReadError("the chosen columns are empty.")
    if skipped := len(grid.rows) - len(used):
        grid.notes.append(f"Skipped {skipped} row{'s' * (skipped > 1)} blank in those columns.")
        grid.keep(used)
        return {role: [column[position] for position in used] for role, column in cells.items()}
    return cells


def _account(columns: Columns) -> list[str]:
    parts = [
        f"{'status' if role in STATUS_ROLES else role} from {quoted(columns.names[index])}"
        for role, index in sorted(columns.roles.items(), key=lambda item: item[1])
    ]
    unused = [columns.names[index] for index in columns.unused()]
    return [f"Columns: {', '.join(parts)}{f'; not used: {some(unused)}' * bool(unused)}."]


def _failures(
    cells: dict[str, list[str]], names: dict[str, str], grid: Grid, options: Options
) -> Mask | None:
    """Which rows failed, by the status and the + marks. The marks come off `cells`."""
    failed = None
    for role in cells.keys() & STATUS_ROLES:
        failed, phrase = parse_status(cells[role], grid.lines, names[role], role, options)
        grid.notes.insert(0, f"Status: {phrase}.")
    if failed is None and options.failed is not None:
        failures, event = options.spell("failed"), options.spell("event")
        raise ReadError(f"{failures} needs a status column; choose one with {event}.")
    if "time" not in cells:
        return failed
    signed = np.array([cell.startswith("+") for cell in cells["time"]])
    if not signed.all():
        _forbid(signed, grid.lines, "a time starts with +; put it last if it marks censoring.")
    cells["time"], marked = split_marks(cells["time"])
    if failed is not None:
        _forbid(marked & failed, grid.lines, "+ marks the time as censored, but its status failed.")
    elif marked.any():
        grid.notes.insert(0, "A time with + is censored.")
        return ~marked
    return failed


def _numbers(cells: dict[str, list[str]], grid: Grid, options: Options) -> dict[str, Floats]:
    ages = {role: cells[role] for role in _OPEN_ENDS if role in cells}
    decimal = decimal_mark(ages.values(), grid.lines, grid.separator, options)
    if decimal == ",":
        grid.notes.append("The decimal mark is a comma.")
    values = {
        role: parse_numbers(column, grid.lines, role, decimal, open_end=_OPEN_ENDS[role])
        for role, column in ages.items()
    }
    if "counts" in cells:
        # Whole times show no decimal mark, so the counts may have to show their own.
        is_shown = any("." in cell or "," in cell for column in ages.values() for cell in column)
        if not is_shown:
            decimal = decimal_mark([cells["counts"]], grid.lines, grid.separator, options)
        values["counts"] = parse_numbers(cells["counts"], grid.lines, "counts", decimal)
    return values


def _lifetimes(
    values: dict[str, Floats], failed: Mask | None, lines: list[int], options: Options
) -> Lifetimes:
    entry, counts = values.get("entry"), values.get("counts")
    if "time" in values:
        return Lifetimes(values["time"], failed, entry=entry, counts=counts)
    lower, upper = values["lower"], values["upper"]
    if failed is not None:
        is_open = np.isinf(upper)
        clash = np.where(failed, is_open, ~is_open & (lower != upper))
        remedy = f"correct it, or give {options.spell('event', 'none')} to use the ends alone"
        _forbid(clash, lines, f"the status disagrees with the interval's ends; {remedy}.")
        upper = np.where(failed, upper, np.inf)
    return Lifetimes.intervals(lower, upper, entry=entry, counts=counts)


def _forbid(wrong: Mask, lines: list[int], cause: str) -> None:
    if wrong.any():
        raise ReadError(cause, lines[int(np.argmax(wrong))])
