"""The public entrance to reading."""

import os
import warnings
from typing import IO, Any, TypeAlias

from lifedists._data.lifetimes import Lifetimes
from lifedists._files.reading.assembly import assemble, assemble_columns
from lifedists._files.reading.options import Codes, Column, Day, Options, ReadError
from lifedists._files.reading.result import Reading
from lifedists._files.reading.tables.frames import is_frame, read_frame
from lifedists._files.reading.tables.grid import MAX_BYTES, too_large
from lifedists._files.reading.tables.splitting import read_text
from lifedists._files.reading.tables.workbook import read_workbook

Source: TypeAlias = str | os.PathLike[str] | IO[Any]


def read(
    path: Source | Any,
    *,
    time: Column | None = None,
    event: Column | None = None,
    censored: Column | None = None,
    counts: Column | None = None,
    entry: Column | None = None,
    cutoff: Column | None = None,
    lower: Column | None = None,
    upper: Column | None = None,
    suspensions: Column | None = None,
    start: Column | None = None,
    end: Column | None = None,
    inspected: Column | None = None,
    weights: Column | None = None,
    cluster: Column | None = None,
    background: Column | None = None,
    mode: Column | None = None,
    as_of: Day | None = None,
    dayfirst: bool | None = None,
    failed: Codes | None = None,
    layout: str | None = None,
    ages: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: Column | None = None,
) -> Lifetimes:
    r"""Read lifetimes from a CSV, TSV, plain text or xlsx file, or from a DataFrame.

    The encoding, separator, decimal mark, header and columns are detected. Where a file can be
    read in two ways, the error names the option that settles it. A column that is not used,
    but could change the answer, draws a warning that names it.

    Parameters
    ----------
    path : str, path, open file or DataFrame
        At most 100 MB and 5 million rows; a workbook may unpack to 500 MB.
    time, counts : str or int, optional
        The columns of ages and of units per row. Give a column by its name or its position
        from 1; ``"none"`` says that there is no such column.
    entry, cutoff : str or int, optional
        The columns of ages at entry, and of ages by which a unit had to fail to be seen.
    event, censored : str or int, optional
        The status column: `event` if 1, TRUE or yes means failed, `censored` if it means censored.
        Given together, they are columns that count the failures and the suspensions in each row.
    lower, upper : str or int, optional
        The columns of interval ends, in place of `time`. A blank is an open end.
    suspensions : str or int, optional
        A column of censored times, beside the failure times in `time`.
    start, end : str or int, optional
        The columns of dates in and out of service, in place of `time`. Ages are then in days.
    inspected : str or int, optional
        The number of units inspected once, at the row's time; `event` counts those found failed.
    weights, cluster, background : str or int, optional
        The columns of sampling weights, clusters and hazards of other causes; see `Lifetimes`.
    mode : str or int, optional
        The column of failure modes. If it is the status too, or there is no other, a blank, 0 or a
        word such as "censored" means that the unit did not fail.
    as_of : str or date, optional
        The date of the record, up to which a unit without an end date has survived.
    dayfirst : bool, optional
        Whether 03/04/2024 starts with the day, where no other date settles it.
    failed : str, number or sequence of them, optional
        The status values that mean failure; all others mean censored. R's 1/2 is ``failed=2``.
    layout : {"table", "list", "nevada"}, optional
        In a list, every number is a time. A Nevada chart has a row for each shipment, whose size
        is in `counts`, and a column of returns for each period.
    ages : {"interval", "end"}, optional
        For a Nevada chart, as in `Lifetimes.warranty`.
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
        Its `columns` are the other columns, with a value for each row of the data: floats with
        NaN for a missing cell, or text with None. Its `unit` is the unit of time, if one is stated.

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
    >>> log = "site,installed,failed\nA,2021-03-01,2022-01-05\nB,2021-04-11,"
    >>> data = ld.read(io.StringIO(log), as_of="2023-02-01")
    >>> data.lower, data.unit, data.columns
    (array([310., 661.]), 'days', {'site': array(['A', 'B'], dtype=object)})
    """
    options = Options(**{name: value for name, value in locals().items() if name != "path"})
    name = _name(path)
    reading = read_source(path, name, options)
    for message in reading.warnings + reading.doubts:
        warnings.warn(f"{name}: {message}", UserWarning, stacklevel=2)
    return reading.data


def _name(source: Any) -> str:
    if is_frame(source):
        return "The DataFrame (rows count from 1)"
    name = (
        os.fspath(source) if isinstance(source, str | os.PathLike) else getattr(source, "name", "")
    )
    return str(name or "The input")


def read_source(source: Any, name: str, options: Options) -> Reading:
    """Read `source`, calling it `name` in errors."""
    try:
        if is_frame(source):
            reading = assemble_columns(*read_frame(source), options)
            if len(reading.lines) == len(source):  # so that covariates can be matched to it
                reading.data._index = source.index[reading.lines - 1]
            return reading
        content = _content(source)
        if isinstance(content, bytes) and content.startswith(b"PK\x03\x04"):
            return assemble(read_workbook(content, options), options)
        return assemble(read_text(content, options), options)
    except ReadError as error:
        raise in_file(name, error) from error.__cause__
    except MemoryError:
        advice = "close other programs, or keep only the columns that are needed"
        raise MemoryError(f"{name}: there is too little memory to read it; {advice}.") from None


def in_file(name: str, error: ReadError) -> ValueError:
    """The error that the user sees: the file, the row and the cause."""
    return ValueError(f"{name}{f', row {error.row}' if error.row else ''}: {error}")


def _content(source: Source) -> bytes | str:
    if isinstance(source, str | os.PathLike):
        with open(os.path.expanduser(source), "rb") as file:
            return _content(file)
    if not hasattr(source, "read"):
        wanted = "a file's name, an open file or a pandas DataFrame"
        raise TypeError(f"path is a {type(source).__name__}; give {wanted}.")
    # In pieces, as a pipe has no size to ask for and one read would reserve the whole limit.
    pieces, size = [], 0
    while piece := source.read(1 << 20):
        pieces.append(piece)
        size += len(piece)
        if size > MAX_BYTES:
            raise too_large(f"{MAX_BYTES // 10**6} MB")
    return "".join(pieces) if isinstance(piece, str) else b"".join(pieces)
