"""The public entrance to reading."""

import os
from typing import IO, Any, TypeAlias

from lifedists._data.lifetimes import Lifetimes
from lifedists._files.reading.assembly import Reading, assemble
from lifedists._files.reading.grid import MAX_BYTES, too_large
from lifedists._files.reading.options import Codes, Column, Options, ReadError
from lifedists._files.reading.splitting import read_text
from lifedists._files.reading.workbook import read_workbook

Source: TypeAlias = str | os.PathLike[str] | IO[Any]


def read(
    path: Source,
    *,
    time: Column | None = None,
    event: Column | None = None,
    censored: Column | None = None,
    counts: Column | None = None,
    entry: Column | None = None,
    lower: Column | None = None,
    upper: Column | None = None,
    failed: Codes | None = None,
    layout: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: Column | None = None,
) -> Lifetimes:
    r"""Read lifetimes from a CSV, TSV, plain text or xlsx file.

    The encoding, separator, decimal mark, header and columns are detected. Where a file can be
    read in two ways, the error names the option that settles it.

    Parameters
    ----------
    path : str, path or open file
        At most 100 MB and 5 million rows; a workbook may unpack to 500 MB.
    time, counts, entry : str or int, optional
        The columns of ages, of units per row and of ages at entry. Give a column by its name or
        its position from 1; ``"none"`` says that there is no such column.
    event, censored : str or int, optional
        The status column: `event` if 1, TRUE or yes means failed, `censored` if it means censored.
    lower, upper : str or int, optional
        The columns of interval ends, in place of `time`. A blank is an open end.
    failed : str, number or sequence of them, optional
        The status values that mean failure; all others mean censored. R's 1/2 is ``failed=2``.
    layout : {"table", "list"}, optional
        In a list, every number is a time.
    separator : {"comma", "semicolon", "tab", "bar", "space", "none"}, optional
        The character itself also works. ``"none"`` is one value to a line.
    decimal : {".", ","}, optional
        The decimal mark. The other of the two may then group thousands.
    encoding : str, optional
        For example ``"cp1251"``.
    sheet : str or int, optional
        A workbook's sheet, by name or position from 1.

    Returns
    -------
    Lifetimes

    Raises
    ------
    ValueError
        If the file is faulty or ambiguous. The message names the file, the row and the cause.

    Examples
    --------
    >>> import io
    >>> import lifedists as ld
    >>> ld.read(io.StringIO("Hours;Status\n12,5;F\n40;S\n31,25;F"))
    Lifetimes(3 units: 2 failed, 1 right-censored)
    >>> ld.read(io.StringIO("6, 6, 6+, 7, 9+,\n10, 10+"))
    Lifetimes(7 units: 4 failed, 3 right-censored)
    """
    options = Options(
        time=time,
        event=event,
        censored=censored,
        counts=counts,
        entry=entry,
        lower=lower,
        upper=upper,
        failed=failed,
        layout=layout,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else getattr(path, "name", "")
    return read_source(path, str(name or "The input"), options).data


def read_source(source: Source, name: str, options: Options) -> Reading:
    """Read `source`, calling it `name` in errors."""
    try:
        content = _content(source)
        if isinstance(content, bytes) and content.startswith(b"PK\x03\x04"):
            return assemble(read_workbook(content, options), options)
        return assemble(read_text(content, options), options)
    except ReadError as error:
        raise in_file(name, error) from error.__cause__


def in_file(name: str, error: ReadError) -> ValueError:
    """The error that the user sees: the file, the row and the cause."""
    return ValueError(f"{name}{f', row {error.row}' if error.row else ''}: {error}")


def _content(source: Source) -> bytes | str:
    if isinstance(source, str | os.PathLike):
        with open(os.path.expanduser(source), "rb") as file:
            return _content(file)
    if not hasattr(source, "read"):
        raise TypeError(f"path is a {type(source).__name__}; give a file's name or an open file.")
    # In pieces, as a pipe has no size to ask for and one read would reserve the whole limit.
    pieces, size = [], 0
    while piece := source.read(1 << 20):
        pieces.append(piece)
        size += len(piece)
        if size > MAX_BYTES:
            raise too_large(f"{MAX_BYTES // 10**6} MB")
    return "".join(pieces) if isinstance(piece, str) else b"".join(pieces)
