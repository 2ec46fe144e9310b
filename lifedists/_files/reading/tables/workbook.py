"""From an xlsx workbook to rows of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice
from typing import Any

from lifedists._display.extras import optional
from lifedists._files.reading.options import Options, ReadError, quoted, some
from lifedists._files.reading.tables.grid import MAX_UNPACKED_BYTES, Grid, cell_of, too_large
from lifedists._files.reading.tables.header import is_value
from lifedists._files.reading.values.numbers import UNSAVED, is_formula

_RECALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')


def read_workbook(content: bytes, options: Options) -> Grid:
    """The chosen sheet, or else the only visible one that holds numbers."""
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops; none of them holds data.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = _Book(content)
            name = _choose_sheet(book, options)
            grid = Grid(notes=[f"The sheet is {quoted(name)}."])
            grid.from_1904 = book.written.epoch.year == 1904
            grid.fill(enumerate(book.rows(name), 1))
    except (ReadError, ImportError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook raises nearly anything, from zlib to XML.
        raise ReadError("it is damaged or not an xlsx workbook; save it as xlsx or CSV.") from error
    return grid


class _Book:
    """A workbook's sheets, with each formula's saved result where it has one."""

    def __init__(self, content: bytes) -> None:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # zipfile never unpacks more than a member declares, so this sum is a true bound.
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise too_large(f"{MAX_UNPACKED_BYTES // 10**6} MB unpacked")
            parts = [name for name in archive.namelist() if name.endswith("/workbook.xml")]
            is_stale = any(_RECALCULATE.search(archive.read(name)) for name in parts)
        # Writers that cannot calculate save nothing, or else 0 and a request to recalculate.
        self._unsaved = (None, 0) if is_stale else (None,)
        self._content = content
        self.written = self._open(results=False)

    def _open(self, *, results: bool) -> Any:
        openpyxl = optional("openpyxl", "excel")
        book = openpyxl.load_workbook(io.BytesIO(self._content), read_only=True, data_only=results)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some writers declare a wrong size, which would cut rows off.
        return book

    @cached_property
    def _results(self) -> Any:
        return self._open(results=True)

    def rows(self, name: str) -> Iterator[list[str]]:
        """Each row's cells. A formula never calculated stays as text, lest it pass for a blank."""
        results = None
        for number, row in enumerate(self.written[name].iter_rows(), 1):
            if results is None and any(cell.data_type == "f" for cell in row):
                results = self._results[name].iter_rows(min_row=number)
            if results is None:
                yield [cell_of(cell.value) for cell in row]
            else:
                yield [self._saved(*pair) for pair in zip(row, next(results), strict=True)]

    def _saved(self, cell: Any, result: Any) -> str:
        if cell.data_type == "f" and result.data_type == "n" and result.value in self._unsaved:
            return str(getattr(cell.value, "text", cell.value))
        return cell_of(result.value)


def _choose_sheet(book: _Book, options: Options) -> str:
    sheets = book.written.worksheets
    names: list[str] = [sheet.title for sheet in sheets]
    if options.sheet is not None:
        wanted = str(options.sheet).strip().casefold()
        by_position = {str(position): name for position, name in enumerate(names, 1)}
        known = by_position | {name.strip().casefold(): name for name in names}
        if wanted not in known:
            raise ReadError(f"it has no sheet {options.sheet!r}; its sheets are {some(names)}.")
        return known[wanted]
    visible: list[str] = [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
    filled = [name for name in visible if _holds(book, name, is_value)]
    if len(filled) > 1:
        option = options.spell("sheet", filled[0])
        cause = f"the sheets {some(filled)} all hold numbers; choose one, as in {option}."
        if unsaved := [name for name in filled if _holds(book, name, is_formula)]:
            cause += f" In {some(unsaved)} there is {UNSAVED}."
        raise ReadError(cause)
    return (filled or names)[0]


def _holds(book: _Book, name: str, is_wanted: Callable[[str], bool]) -> bool:
    return any(is_wanted(cell) for row in islice(book.rows(name), 1000) for cell in row)
