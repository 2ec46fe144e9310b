"""Telling the header and the data from titles, totals and footnotes."""

import re
from itertools import pairwise

from lifedists._files.reading.options import Options, ReadError, quoted
from lifedists._files.reading.roles.names import count_roles, unit_of
from lifedists._files.reading.tables.grid import Grid, Row
from lifedists._files.reading.values.dates import is_date, is_duration
from lifedists._files.reading.values.numbers import is_formula, is_missing, is_number

_SEARCH_ROWS = 100
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|summe|mean|average|avg|median|std\.? ?dev|mt[bt]f)"
    r"( (life|time|hours|days|cycles|units))?\W*",
    re.I,
)
# A mistyped number such as 12.5x must reach the parser, not pass for a title.
_NEAR_NUMBER = re.compile(r"[<>~≥≤]? ?[-+]?\d[\d.,:/ -]*\S{0,3}")
# Rules, code fences and units.
_DECORATION = re.compile(
    r"|:?[-=_`]+:?|[(\[]\D*[)\]]|h|hrs?|sec|min|km|kg|(hour|day|week|month|year|cycle|mile)s?", re.I
)


def take_header(grid: Grid, options: Options) -> Row:
    """Reduce `grid` to its data and return the header, which is empty if there is none."""
    named = None if options.layout == "list" else _named_header(grid.rows, options)
    start = _first_data_row(grid.rows) if named is None else named + 1
    # A line of dashes or of units may lie under the header.
    header = grid.rows[start - 1] if start else ()
    above = start - 1
    while start < len(grid.rows) and all(map(_is_decoration, grid.rows[start])):
        grid.units = max(grid.units, grid.rows[start], key=lambda row: any(map(unit_of, row)))
        start += 1
    if start == len(grid.rows):
        raise ReadError("it holds no rows of numbers.")
    if grid.separator == " " and _has_row_names(header, grid.rows[start : start + _SEARCH_ROWS]):
        header = ("row", *header)
    if options.layout == "list" or _is_title(header, grid.rows[start], grid.separator, options):
        header, above = (), start
    if above > 0:
        title = quoted(" ".join(grid.rows[0]).strip())
        grid.notes.append(f"Skipped {above} title row{'s' * (above > 1)}, starting with {title}.")
    stop = _end_of_data(grid, start)
    grid.keep_data(start, stop, header)
    if not grid.rows:
        raise ReadError("it holds no rows of numbers.")
    return _close_gaps(grid, header) if grid.separator == "\t" else header


def _close_gaps(grid: Grid, header: Row) -> Row:
    """Drop the extra tabs that align columns, where every row has a value for every name."""
    names = tuple(filter(None, header))
    width = len(names) or _filled(grid.rows[0])
    if width < 2 or any(_filled(row) != width for row in grid.rows):
        return header
    shapes = {tuple(map(bool, row)) for row in (header or grid.rows[0], *grid.rows)}
    if len(shapes) == 1 or not (header or all(shape[0] for shape in shapes)):
        return header
    grid.unpack()
    if any(_filled(row) != width for row in grid.rows):
        return header
    grid.rows = [tuple(filter(None, row)) for row in grid.rows]
    grid.units = ()
    return names


def is_value(cell: str) -> bool:
    """Whether `cell` holds data of a kind that no title or name would."""
    return is_number(cell) or is_date(cell) or is_duration(cell) or is_formula(cell)


def _numbers(row: Row) -> int:
    return sum(is_value(cell) or bool(_NEAR_NUMBER.fullmatch(cell[:50])) for cell in row[:1000])


def _filled(row: Row) -> int:
    return sum(map(bool, row[:1000]))


def _is_decoration(cell: str) -> bool:
    return bool(_DECORATION.fullmatch(cell))


def _named_header(rows: list[Row], options: Options) -> int | None:
    """The row that names the most columns, among those above the data."""
    wanted = {str(column).strip().casefold() for column in options.columns.values()}
    best, best_score, numeric_rows = None, 0, 0
    for position, row in enumerate(rows[:_SEARCH_ROWS]):
        numbers = _numbers(row)
        if numbers == _filled(row):
            break
        numeric_rows += bool(numbers)
        chosen = sum(cell.casefold() in wanted and not cell.isdigit() for cell in row)
        score = count_roles(row) + 10 * chosen
        if numbers and (score < 2 or best_score > 1):
            continue
        # Below rows like "Batch, 42", only a clear header counts. Of a title and a header
        # that score alike, the header comes last.
        if score > max(best_score, bool(numeric_rows)) or (score >= best_score > numeric_rows == 0):
            best, best_score = position, score
    if best is not None and best_score == 1:
        # A title may mention a time while the header under it has no known name.
        below = rows[best + 1 : best + 2]
        if below and not _numbers(below[0]) and _filled(below[0]) > _filled(rows[best]):
            return None
    return _unnamed_header(rows) if best is None else best


def _unnamed_header(rows: list[Row]) -> int | None:
    """A row of words over more values than any title above it holds, as in "Printed, 1/2/24"."""
    most = 0
    for position, (row, below) in enumerate(pairwise(rows[:_SEARCH_ROWS])):
        if most and not _numbers(row) and _filled(row) >= _numbers(below) > most:
            return position
        if _numbers(row) == _filled(row):
            break
        most = max(most, _numbers(row))
    return None


def _first_data_row(rows: list[Row]) -> int:
    starts_with_number = bool(rows) and _numbers(rows[-1][:1]) > 0
    for position, row in enumerate(rows):
        numbers = _numbers(row)
        is_title = starts_with_number and not _numbers(row[:1]) and 2 * numbers <= _filled(row)
        if numbers and not is_title:
            return position
    return len(rows)


def _has_row_names(header: Row, rows: list[Row]) -> bool:
    """R writes a first column of row numbers and gives it no name."""
    numbered = all(row[0] == str(number) for number, row in enumerate(rows, 1))
    return bool(header) and numbered and all(len(row) == len(header) + 1 for row in rows)


def _is_title(header: Row, first: Row, separator: str, options: Options) -> bool:
    """Whether the line above the data fits them too badly to be their header."""
    if any(not str(column).isdigit() for column in options.columns.values()):
        return False
    if count_roles(header) > 1 and (separator != " " or len(header) == len(first)):
        return False
    if any(map(is_number, header)):
        return True
    if separator == " ":
        return len(first) != len(header)
    is_prose = all(" " in name for name in header) and len(header) < len(first)
    return is_prose or _filled(header) == 1 < _filled(first)


def _end_of_data(grid: Grid, start: int) -> int:
    stop = len(grid.rows)
    while stop > max(start + 1, len(grid.rows) - 10):
        row = grid.rows[stop - 1]
        text = " ".join(row).strip()
        label = next(cell for cell in row if cell)
        is_prose = _filled(row) == 1 or (grid.separator == " " and 3 * _numbers(row) < len(row))
        is_note = is_prose and " " in text and label[0].isalpha() and not is_missing(label)
        # A few words with a number, as in "about 12", are more likely a mistyped time.
        is_note &= len(text.split()) > 3 or bool(re.fullmatch(r"\D*|.*[:=].*", text))
        is_note &= grid.separator != " " or len(row) != len(grid.rows[start])
        is_note &= not is_date(label)
        if not (is_note or _SUMMARY.fullmatch(label) or all(map(_is_decoration, row))):
            break
        stop -= 1
        grid.notes.append(f"Skipped row {grid.lines[stop]}, {quoted(text)}, below the data.")
    return stop
