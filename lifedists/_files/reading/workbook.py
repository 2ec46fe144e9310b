"""From an xlsx workbook to rows of cells."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from lifedists._display.extras import optional
from lifedists._files.reading.decoding import narrowed
from lifedists._files.reading.grid import MAX_UNPACKED_BYTES, Grid, Stored, too_large
from lifedists._files.reading.numbers import is_number
from lifedists._files.reading.options import Options, ReadError, quoted, some


def read_workbook(content: bytes, options: Options) -> Grid:
    """The chosen sheet, or else the only visible one that holds numbers."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # zipfile never unpacks more than a member declares, so this sum is a true bound.
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise too_large(f"{MAX_UNPACKED_BYTES // 10**6} MB unpacked")
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops; none of them holds data.
            warnings.filterwarnings("ignore", module="openpyxl")
            name = _choose_sheet(_open(content, results=True), options)
            grid = Grid(notes=[f"The sheet is {quoted(name)}."])
            grid.fill(enumerate(_rows(content, name), 1))
    except (ReadError, ImportError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook raises nearly anything, from zlib to XML.
        raise ReadError("it is damaged or not an xlsx workbook; save it as xlsx or CSV.") from error
    return grid


def _open(content: bytes, *, results: bool) -> Any:
    openpyxl = optional("openpyxl", "excel")
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=results)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some writers declare a wrong size, which would cut rows off.
    return book


def _choose_sheet(book: Any, options: Options) -> str:
    names: list[str] = [sheet.title for sheet in book.worksheets]
    if options.sheet is not None:
        wanted = str(options.sheet).strip().casefold()
        by_position = {str(position): name for position, name in enumerate(names, 1)}
        known = by_position | {name.strip().casefold(): name for name in names}
        if wanted not in known:
            raise ReadError(f"it has no sheet {options.sheet!r}; its sheets are {some(names)}.")
        return known[wanted]
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    filled: list[str] = [sheet.title for sheet in visible if _has_numbers(sheet)]
    if len(filled) > 1:
        option = options.spell("sheet", filled[0])
        raise ReadError(f"the sheets {some(filled)} all hold numbers; choose one, as in {option}.")
    return (filled or names)[0]


def _has_numbers(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=1000, values_only=True)
    return any(is_number(_text(value)) for row in rows for value in row)


def _rows(content: bytes, name: str) -> Iterator[list[str]]:
    """Each row's values. A formula never calculated stays as text, lest it pass for a blank."""
    results = None
    for number, row in enumerate(_open(content, results=False)[name].iter_rows(), 1):
        if results is None and any(cell.data_type == "f" for cell in row):
            results = _open(content, results=True)[name].iter_rows(min_row=number)
        if results is None:
            yield [_text(cell.value) for cell in row]
            continue
        yield [
            _text(cell.value if result.value is None and result.data_type == "n" else result.value)
            for cell, result in zip(row, next(results), strict=True)
        ]


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(value)
    return "" if value is None else narrowed(str(value)).strip()
