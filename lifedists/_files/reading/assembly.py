"""From cells to Lifetimes, with an account of what was read."""

import re
from dataclasses import replace

import numpy as np

from lifedists._data.lifetimes import Lifetimes
from lifedists._files.reading.attributes import attributes
from lifedists._files.reading.covariates import other_columns
from lifedists._files.reading.observations import Converter, Observations
from lifedists._files.reading.options import Options, ReadError, forbid, quoted
from lifedists._files.reading.result import Reading
from lifedists._files.reading.roles.assignment import assign_roles
from lifedists._files.reading.roles.doubts import doubts
from lifedists._files.reading.roles.lists import is_list, list_cells, list_hint
from lifedists._files.reading.roles.names import count_roles
from lifedists._files.reading.roles.table import STATUS_ROLES, Table, names
from lifedists._files.reading.tables.grid import MAX_COLUMNS, Grid, Row
from lifedists._files.reading.tables.header import take_header
from lifedists._files.reading.values.cells import Cells
from lifedists._files.reading.warranty.chart import find_heading, read_chart
from lifedists._numerics.arrays import Ints

_BLANK_TIME = "time is blank; fill it in or remove the row."


def assemble(grid: Grid, options: Options) -> Reading:
    """Find the data in `grid` and convert them."""
    options = replace(options, from_1904=grid.from_1904)
    if heading := find_heading(grid, options):
        return read_chart(grid, heading, options)
    header = take_header(grid, options)
    is_plain_list = is_list(grid, header, options)
    if grid.voids and (is_plain_list or max(len(header), grid.width) == 1):
        raise ReadError(_BLANK_TIME, grid.voids[0])
    if is_plain_list:
        cells, lines = list_cells(grid)
        table = Table((), [cells], lines, options)
        table.roles["time"] = table.columns[0]
        assign_roles(table, grid.separator)
        reading = _convert(table, grid.separator, "Every number is a time.")
    else:
        width = _checked_width(grid, header, options)
        table = Table(header, *grid.columns(width), options, grid.units)
        reading = _read_table(table, grid.separator)
    return replace(reading, notes=reading.notes + grid.notes)


def assemble_columns(header: Row, columns: list[Cells], options: Options) -> Reading:
    """Convert columns that hold nothing but data."""
    if len(columns) > MAX_COLUMNS:
        raise ReadError(f"it has over {MAX_COLUMNS} columns.")
    is_chart = (
        find_heading(Grid([header, tuple(cells[0] for cells in columns)]), options) is not None
    )
    if is_chart or options.layout == "list":
        grid = Grid([header] * is_chart, [0] * is_chart)
        grid.fill(
            enumerate(([cells[row] for cells in columns] for row in range(len(columns[0]))), 1)
        )
        return assemble(grid, options)
    return _read_table(Table(header, columns, np.arange(1, len(columns[0]) + 1), options), "")


def located(message: str, lines: Ints) -> ReadError:
    """Turn a message about an array's element, as in "entry[3] is 9", into one about a row."""
    found = re.search(r"(\w+)\[(\d+)\]", message)
    if not found or int(found[2]) >= len(lines):
        return ReadError(message)
    name = "the time" if found[1] == "data" else found[1]
    return ReadError(message.replace(found[0], name, 1), int(lines[int(found[2])]))


def _checked_width(grid: Grid, header: Row, options: Options) -> int:
    """The number of columns, having refused rows that a stray separator has shifted."""
    if max(len(header), grid.width) > MAX_COLUMNS:
        raise ReadError(f"it has over {MAX_COLUMNS} columns; {list_hint(options)}.")
    width, spaces = len(header or grid.rows[0]), grid.separator == " "
    misfit = grid.first_wider(width) if header and grid.separator else None
    if spaces:
        numbered = zip(grid.lines, map(len, grid.rows), strict=True)
        misfit = next(((line, length) for line, length in numbered if length != width), None)
    if misfit:
        other = f", or, {list_hint(options)}" * (count_roles(header) < 2)
        raise ReadError(
            f"there are {misfit[1]} values where {width} are expected; name every column "
            f"and quote values that hold the separator{other}.",
            misfit[0],
        )
    return max(len(header), grid.width)


def _read_table(table: Table, separator: str) -> Reading:
    assign_roles(table, separator)
    table = _without_blank_rows(table)
    parts = [
        f"{'status' if role in STATUS_ROLES else role} from {quoted(column.name)}"
        for role, column in sorted(table.roles.items(), key=lambda item: item[1].position)
    ]
    unused = [column for column in table.free() if column.cells.sample]
    account = f"Columns: {', '.join(parts)}{f'; not used: {names(unused)}' * bool(unused)}."
    return _convert(table, separator, account)


def _without_blank_rows(table: Table) -> Table:
    """Skip the rows that are blank in every chosen column, unless they may be missing times."""
    is_used = np.logical_or.reduce([column.cells.filled for column in table.roles.values()])
    if is_used.all():
        return table
    if not is_used.any():
        raise ReadError("the chosen columns are empty.")
    if len(table.roles) == 1:
        # A column may end before its neighbours do, but a gap in it is a missing value.
        is_gap = ~is_used
        is_gap[np.flatnonzero(is_used)[-1] :] &= len(table.columns) == 1
        forbid(is_gap, table.lines, _BLANK_TIME)
    skipped = table.lines[~is_used]
    rows = f"row {skipped[0]}" + f" and {len(skipped) - 1} more" * (len(skipped) > 1)
    table.warnings.append(f"Skipped {rows}, blank in {names(table.roles.values())}.")
    return table.with_rows(is_used)


def _convert(table: Table, separator: str, account: str) -> Reading:
    converter = Converter(table, separator)
    found = converter.observations()
    lines = table.lines[found.rows]
    _check_cutoff(table, found)
    more = {n: v[found.rows] for n, v in attributes(table, separator, converter.decimal).items()}
    try:
        data = Lifetimes.intervals(
            found.lower, found.upper, counts=found.counts, **found.truncation, **more
        )
    except ValueError as error:
        raise located(str(error), lines) from None
    notes = [account, *converter.notes]
    for column in table.free():
        if column.words & {"mode", "cause"} and not table.has("mode") and len(column.codes) > 2:
            notes.append(f"To fit each failure mode, give {table.spell('mode', column)}.")
    columns = other_columns(table, converter.decimal, separator, notes)
    data.columns = {name: values[found.rows] for name, values in columns.items()}
    data.unit = converter.unit
    return Reading(data, lines, notes, table.warnings, doubts(table, data, found.rows))


def _check_cutoff(table: Table, found: Observations) -> None:
    """Where units were seen without failing, a "cutoff" is more likely the end of the study."""
    if table.has("cutoff") and table.options.cutoff is None:
        column = table.roles["cutoff"]
        forbid(
            np.isinf(found.upper) & np.isfinite(found.truncation["cutoff"]),
            table.lines[found.rows],
            f"this unit did not fail; give {table.spell('cutoff', column)} if only units that fail "
            f"by {quoted(column.name)} are recorded, or else {table.spell('cutoff', 'none')}.",
        )
