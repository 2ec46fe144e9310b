"""Finding a Nevada chart in a grid, and turning it into Lifetimes."""

import re
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from lifedists._data.lifetimes import Lifetimes
from lifedists._data.warranty import cautions, units_of
from lifedists._files.reading.covariates import other_columns
from lifedists._files.reading.options import Options, ReadError, quoted, some
from lifedists._files.reading.result import Reading
from lifedists._files.reading.roles.names import role_of
from lifedists._files.reading.roles.table import STATUS_ROLES, Column, Table
from lifedists._files.reading.tables.grid import MAX_COLUMNS, Grid, Row
from lifedists._files.reading.values.cells import Stored
from lifedists._files.reading.values.dates import is_date
from lifedists._files.reading.values.numbers import is_missing, is_number
from lifedists._files.reading.warranty import service
from lifedists._files.reading.warranty.periods import period_of, says_age, scale_of
from lifedists._numerics.arrays import Floats

_SEARCH_ROWS = 30
_SHIPPED = re.compile(
    r"ship|sold|sales|produc|built|install|deliver|qty|quantit|units|volume|population|size|^n$",
    re.I,
)
_TOTAL = re.compile(r"total|\b(sum|summe|gesamt|all)\b", re.I)
_OF_A_TABLE = {(role, True) for role in ("time", *STATUS_ROLES)}
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")


@dataclass(frozen=True)
class Heading:
    """The row above a chart's cells, the positions of its periods, and any text higher up."""

    row: int
    names: Row
    periods: list[int]
    above: str = ""


def find_heading(grid: Grid, options: Options) -> Heading | None:
    """The heading, if `grid` is a chart: periods side by side, beside the units shipped."""
    is_forced = options.layout == "nevada" or options.ages is not None
    if not is_forced and (options.layout or options.columns.keys() - {"counts"}):
        return None
    for position in range(min(_SEARCH_ROWS, len(grid.rows) - 1)):
        heading = _heading_at(grid.rows, position)
        if heading and (is_forced or _is_clear(heading, grid.rows[position + 1], options)):
            return heading
    return _numbered_heading(grid.rows) if is_forced else None


def _numbered_heading(rows: list[Row]) -> Heading:
    """With no periods named, the first number in a row is its size, and its returns follow."""
    first = next((i for i, row in enumerate(rows) if sum(map(is_number, row)) > 1), None)
    names = rows[first - 1] if first else ()
    sized = [place for place, name in enumerate(names) if _SHIPPED.search(name)]
    if first is None or (len(names) > 1 and not sized):
        raise ReadError(
            "no row heads the periods of a Nevada chart; head them with months, dates or 1, 2, 3, "
            "beside a column 'Shipped'."
        )
    start = 1 + min(place for place, cell in enumerate(rows[first]) if is_number(cell))
    start = max([start, *(place + 1 for place in sized[:1])])
    width = min(max(map(len, rows[first:])), MAX_COLUMNS)
    given = [*names * (len(names) > 1), *[""] * width][:width]
    periods = list(takewhile(lambda place: not _TOTAL.search(given[place]), range(start, width)))
    for number, place in enumerate(periods, 1):
        given[place] = str(number)
    if not periods:
        raise ReadError("a Nevada chart needs columns of returns after that of the units shipped.")
    return Heading(first - 1, tuple(given), periods)


def _heading_at(rows: list[Row], position: int) -> Heading | None:
    """A row of adjoining periods of one kind, and otherwise of words."""
    row, upper = rows[position][:MAX_COLUMNS], rows[position - 1] if position else ()
    found = {place: period for place, name in enumerate(row) if (period := period_of(name))}
    numbers = [period.values[0] for period in found.values() if period.kind == "number"]
    if not found or len(found) != np.ptp(list(found)) + 1 or len(found) == len(row):
        return None
    if numbers and (len(numbers) < len(found) or numbers[1:2] not in ([], [numbers[0] + 1])):
        return None
    if any(is_number(name) for place, name in enumerate(row) if place not in found):
        return None
    if len(found) == 1 and not any(map(_SHIPPED.search, row[: min(found)][-1:])):
        return None  # a title with a date
    # Names may stand a row higher, beside a merged cell that says "Returns".
    names = tuple(name or "".join(upper[place : place + 1]) for place, name in enumerate(row))
    above = " ".join(cell for line in rows[:position] for cell in line[:MAX_COLUMNS])
    return Heading(position, names, list(found), above)


def _is_clear(heading: Heading, below: Row, options: Options) -> bool:
    """Whether no other table could be meant: one with dates in its rows, or repeated measures."""
    others = [name for place, name in enumerate(heading.names) if place not in heading.periods]
    is_named = options.counts is not None or any(map(_SHIPPED.search, others))
    is_table = any(role_of(name) in _OF_A_TABLE for name in others)
    has_counts = any(is_number(cell) for i, cell in enumerate(below) if i not in heading.periods)
    cells = below[heading.periods[0] : heading.periods[-1] + 1]
    return (
        len(heading.periods) > 1
        and (is_named or not _is_numbered(heading.names[heading.periods[0]]))
        and has_counts
        and not (is_table or any(map(is_date, cells)))
    )


def read_chart(grid: Grid, heading: Heading, options: Options) -> Reading:
    """Convert the chart under `heading`."""
    for idle in ("as_of", "failed"):
        if getattr(options, idle) is not None:
            raise ReadError(f"it is a Nevada chart, which takes no {options.spell(idle)}.")
    notes = list(grid.notes)
    table = _table(grid, heading, options, notes)
    periods = [table.columns[place] for place in heading.periods]
    others = [column for column in table.columns if column not in periods]
    label, shipped = _label_and_shipped(table, others)
    labels = label.cells.texts() if label else []
    scale = scale_of([column.name for column in periods], labels, options)
    periods, places = [periods[i] for i in np.argsort(scale.columns)], np.sort(scale.columns)

    def name(row: int, column: int | None) -> str:
        cell = quoted((shipped if column is None else periods[column]).name)
        return f"{cell} in row {table.lines[row]}" + (f" ({labels[row]:.40})" if labels else "")

    sizes = _counts(shipped, options)
    returns = np.column_stack([_counts(column, options) for column in periods])
    if np.isnan(returns).all():
        raise ReadError("the chart has no returns; write 0 for a period without any.")
    for row in np.flatnonzero(np.isnan(sizes))[:1]:
        if np.nansum(returns[np.isnan(sizes)]) or not is_missing(shipped.cells[row]):
            raise ReadError(f"{name(row, None)} is blank; give the number of units shipped.")
    starts, is_dated = scale.rows, not _is_numbered(periods[0].name)
    is_age = says_age(f"{heading.above} {periods[0].name}")
    try:
        if is_dated or (not is_age and service.is_by_calendar(returns, starts)):
            is_alike = is_dated or all(map(_is_numbered, labels))
            seen = service.by_calendar(returns, places, starts if is_alike else None, name, notes)
            layout = "calendar period"
        else:
            seen, layout = service.by_age(returns, starts, notes), "age"
        returns = np.where(seen, np.nan_to_num(returns), np.nan)
        if "cumul" in f"{heading.above} {' '.join(heading.names[: heading.periods[-1]])}".lower():
            notes.append("The returns are read as cumulative, as the heading says.")
            returns -= np.nan_to_num(np.column_stack([0 * sizes, returns[:, :-1]]))
        units = units_of(np.nan_to_num(sizes), returns, options.ages or "interval", name)
    except ValueError as error:
        raise ReadError(str(error)) from None
    data = Lifetimes._of_chart(units, options.ages or "interval")
    totals = [column for column in others if _TOTAL.search(column.name) and column is not shipped]
    table.roles = {str(column.position): column for column in [shipped, *periods, *totals]}
    columns = other_columns(table, None, grid.separator, notes)
    data.columns = {title: values[units.rows] for title, values in columns.items()}
    data.unit = scale.unit
    account = (
        f"It is a Nevada chart of {len(sizes)} shipments, in {quoted(shipped.name)}, with returns "
        f"by {layout} from {quoted(periods[0].name)} to {quoted(periods[-1].name)}."
    )
    slips = cautions(returns, name) if starts is None or layout == "age" else []
    for total in totals:  # Running totals would pass for returns, were it not for their sum.
        is_last = total.values is not None and (total.values == np.fmax.reduce(returns, 1)).all()
        if is_last and (total.values != np.nansum(returns, axis=1)).any():
            raise ReadError(
                f"by {quoted(total.name)}, the returns seem to be running totals; if so, write "
                "'Cumulative' in a row above the chart."
            )
    return Reading(data, table.lines[units.rows], [account, *notes, data._note], slips)


def _is_numbered(label: str) -> bool:
    return (period := period_of(label)) is not None and period.kind == "number"


def _table(grid: Grid, heading: Heading, options: Options, notes: list[str]) -> Table:
    """The rows of shipments, without totals and footnotes."""
    grid.keep_data(heading.row + 1, len(grid.rows), grid.rows[heading.row] * (heading.row >= 0))
    grid.unpack()
    rows: list[Row] = []
    lines = []
    for row, line in zip(grid.rows, grid.lines, strict=True):
        words = [cell for i, cell in enumerate(row) if cell and i not in heading.periods]
        is_total = any(map(_TOTAL.search, words[:1])) or _sums_up(row, rows, heading)
        if is_total or not any(map(is_number, row)):
            notes.append(f"Skipped row {line}, {quoted(' '.join(row).strip())}.")
        elif len(row) > len(heading.names) and not _sums_across(row, heading):
            raise ReadError("there are more values than headings; head every column.", line)
        else:
            rows.append(row)
            lines.append(line)
    if not rows:
        raise ReadError("the chart has no rows of numbers.")
    return Table(heading.names, *Grid(rows, lines).columns(len(heading.names)), options)


def _sum(cells: list[str]) -> int:
    return sum(int(re.sub(r"\D", "", cell.removesuffix(".0"))) for cell in cells if is_number(cell))


def _sums_up(row: Row, earlier: list[Row], heading: Heading) -> bool:
    """Whether a row without a label or a size holds the totals of those above."""
    return (
        len(earlier) > 1
        and (not row[0] or not any(map(is_number, row[: heading.periods[0]])))
        and not period_of(row[0])
        and all(
            _sum(list(row[i : i + 1])) == _sum([line[i] for line in earlier if i < len(line)])
            for i in heading.periods
        )
    )


def _sums_across(row: Row, heading: Heading) -> bool:
    """Whether the one cell past the headings holds the row's total."""
    total = _sum([row[i] for i in heading.periods])
    return len(row) == len(heading.names) + 1 and _sum([row[-1]]) == total


def _label_and_shipped(table: Table, others: list[Column]) -> tuple[Column | None, Column]:
    """The column that says when each shipment went out, if any does, and that of its size."""
    shipped = table.roles.get("counts")
    kinds = {c: [period_of(cell) for cell in c.cells.sample] for c in others if c is not shipped}
    dated = [c for c, found in kinds.items() if any(p and p.kind != "number" for p in found)]
    # Sizes such as 2000 look like years, and 45000 like a spreadsheet's dates.
    dated = [c for c in dated if not c.has_numbers or _is_regular(c)]
    if shipped is None:
        found = [c for c in others if c.has_numbers and c not in dated[:1]]
        found = [
            c for c in found if not re.search("return|fail|claim|%|rate", c.name, re.I)
        ] or found
        found = [c for c in found if _SHIPPED.search(c.name)] or found
        found = [c for c in found if not (_is_regular(c) or _TOTAL.match(c.name))] or found
        if len(found) != 1:
            raise ReadError(
                f"it is not clear which of {some([c.name for c in others])} holds the units "
                f"shipped; name it with {table.spell('counts')}."
            )
        shipped = found[0]
    rest = [c for c in others[:2] if c is not shipped and not _TOTAL.search(c.name)]
    rest = [c for c in rest if not c.has_numbers or _is_regular(c)]
    return next(iter([c for c in dated if c is not shipped] + rest), None), shipped


def _is_regular(column: Column) -> bool:
    """Whether numbers may be periods, as 1, 2, 3 or 202412, 202501 or days a month apart."""
    steps = set(np.abs(np.diff(column.known)).tolist())
    are_days = bool(steps) and column.known.min() > 30_000 and 6 < min(steps) <= max(steps) < 93
    return bool(steps) and bool(steps <= {1, 89} or are_days or column.holds_dates)


def _counts(column: Column, options: Options) -> Floats:
    """Whole numbers, so a point or a comma before three digits groups thousands."""
    typed = [cell for cell in column.cells.levels[0] if _GROUPED.fullmatch(cell)]
    typed = [
        cell for cell in typed if not isinstance(column.cells[column.cells.find(cell)], Stored)
    ]
    has_comma = any(re.fullmatch(r"\d+,\d\d?", cell) for cell in column.cells.sample)
    decimal = options.decimal or ("," if has_comma or any("." in cell for cell in typed) else ".")
    return column.numerals.parse(quoted(column.name), decimal, np.nan)
