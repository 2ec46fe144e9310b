"""From dates to instants, and from durations such as 120:30 to numbers."""

import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lifedists._data.status_words import WORDS, Status, code_of
from lifedists._files.reading.options import Options, ReadError, quoted
from lifedists._files.reading.values.cells import Cells
from lifedists._files.reading.values.numbers import UNSAVED, is_formula, is_missing, is_number
from lifedists._numerics.arrays import Floats, Ints

_MONTH_NAMES = (
    "jan janv ene|feb fev fév|mar mär mrz|apr avr abr|may mai|jun juin|jul juil|aug aoû ago|sep|"
    "oct okt|nov|dec dez déc dic"
)
_FULL_NAMES = (
    "january february march april june july august september october november december januar "
    "februar märz juni juli oktober dezember janvier février mars avril juillet août septembre "
    "octobre novembre décembre enero febrero marzo abril mayo junio julio agosto septiembre "
    "octubre noviembre diciembre"
)
_MONTHS = {
    name: month for month, names in enumerate(_MONTH_NAMES.split("|"), 1) for name in names.split()
}
_PART = r"(\d{1,4}|[^\W\d_]{3,9})(?:(?<=\d)(?:st|nd|rd|th))?"
_DATE = re.compile(
    rf"(?:[^\W\d_]{{3,9}}day, |(?:mon|tue|wed|thu|fri|sat|sun),? )?"
    rf"{_PART}(?P<gap>[-/年]|[.,]? |\.){_PART}(?:[-/月]|[.,]? |\.)(\d{{1,4}})[日.]?"
    r"(?:(?:,? |t)(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|(?P<zone>[-+]\d\d):?(?P<zone_minute>\d\d)?)?)?"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_SERIAL_ORIGIN = date(1899, 12, 30).toordinal()
_DURATION = re.compile(
    r"(-?)(?:(\d{1,9}) days?,? ?)?(?:(\d{1,12}):([0-5]\d)(?::([0-6]\d(?:[.,]\d+)?))?)?"
)


class _Date(NamedTuple):
    """A date in seconds if the day comes first and if the month does; None if invalid."""

    dayfirst: float | None
    monthfirst: float | None
    may_start_with_year: bool = False


@lru_cache(maxsize=1 << 14)
def _parse(cell: str) -> _Date | None:
    """The readings of a cell that is written as a date, whether or not there is such a day."""
    if compact := _COMPACT.fullmatch(cell):
        day = _day(compact[1], compact[2], compact[3], 0.0)
        return _Date(day, day)
    if is_serial_date(cell):
        day = 86400 * (_SERIAL_ORIGIN + float(cell))
        return _Date(day, day)
    if not (found := _DATE.fullmatch(" ".join(cell.casefold().split()))):
        return None
    first, second, third, clock = found[1], found[3], found[4], _clock(found)
    words = [part for part in (first, second) if not part.isdecimal()]
    months = [_MONTHS.get(word[:4]) or _MONTHS.get(word[:3]) for word in words]
    if len(words) > 1 or None in months or (not words and found["gap"] in (" ", ", ")):
        return None
    if len(first) == 4 and first.isdecimal():
        day = _day(first, months[0] if words else second, third, clock)
    elif len(third) not in (2, 4):
        return None
    elif words:
        day = _day(third, months[0], first if first.isdecimal() else second, clock)
    elif max(len(first), len(second)) > 2:
        return None
    else:
        is_short = len(third) == len(first) == 2 and found["gap"] == "-"
        return _Date(_day(third, second, first, clock), _day(third, first, second, clock), is_short)
    return _Date(day, day)


def _clock(found: re.Match[str]) -> float:
    """The time of day, in seconds after midnight UTC."""
    hour, minute, second, zone, zone_minute = (
        float(found[part] or 0) for part in ("hour", "minute", "second", "zone", "zone_minute")
    )
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "pm")
    return 3600 * (hour - zone) + 60 * (minute - float(np.copysign(zone_minute, zone))) + second


def _day(year: str, month: str | int | None, day: str, clock: float) -> float | None:
    century = 0 if len(year) == 4 else 1900 if int(year) > 68 else 2000
    try:
        return 86400.0 * date(century + int(year), int(month or 0), int(day)).toordinal() + clock
    except ValueError:
        return None


def is_date(cell: str) -> bool:
    """Whether `cell` is written as a date."""
    return len(cell) < 60 and not is_number(cell) and _parse(cell) is not None


def readings(cell: str) -> tuple[int, int] | None:
    """The ordinal of a date if its day comes first and if its month does, where either can."""
    first, second = (_parse(cell[:60]) or (None, None))[:2]
    if not (either := first or second):
        return None
    return int((first or either) // 86400), int((second or either) // 86400)


def month_named(word: str) -> int | None:
    """The month that a word is the name of, whole or cut short. "Margin" is none."""
    is_name = word in _MONTHS or any(name.startswith(word) for name in _FULL_NAMES.split())
    return _MONTHS.get(word[:4]) or _MONTHS.get(word[:3]) if is_name else None


def is_compact_date(cell: str) -> bool:
    """Whether `cell` may be a date such as 20240131."""
    return bool(_COMPACT.fullmatch(cell))


def is_serial_date(cell: str) -> bool:
    """Whether `cell` may be a spreadsheet's count of days, for a date from 1982 to 2036."""
    return bool(re.fullmatch(r"[34]\d{4}(\.\d+)?", cell))


def is_dateless(cell: str) -> bool:
    """Whether `cell` says that there is no date yet."""
    return is_missing(cell) or WORDS.get(code_of(cell)) is Status.RIGHT


class Calendar:
    """Turns dates to seconds, with one order of day and month for all that it was shown."""

    def __init__(self, columns: Iterable[Cells], lines: Ints, options: Options) -> None:
        self._lines, self._options = lines, options
        self._dayfirst = options.dayfirst
        self.note = ""
        doubtful = None
        for cells in columns:
            for cell in cells.levels[0]:
                found = _parse(cell[:60])
                if found is None or found.dayfirst == found.monthfirst:
                    continue
                doubtful = doubtful or (cell, int(lines[cells.find(cell)]))
                if self._dayfirst is None and None in found and not found.may_start_with_year:
                    self._dayfirst = found.monthfirst is None
        if doubtful and self._dayfirst is None:
            raise self._ask_for_order(*doubtful)
        if doubtful:
            self.note = f"Dates have the {'day' if self._dayfirst else 'month'} first."

    def _ask_for_order(self, cell: str, line: int | None) -> ReadError:
        day, month = (self._options.spell("dayfirst", first) for first in (True, False))
        return ReadError(
            f"nothing settles the order of the date {quoted(cell)}; give {day} if it starts with "
            f"the day or {month} if with the month, or write it as in 2024-01-31.",
            line,
        )

    def _seconds(self, cell: str) -> float | None:
        found = _parse(cell[:60])
        if found and found.dayfirst and self._options.from_1904 and is_serial_date(cell):
            return found.dayfirst + 86400 * (date(1904, 1, 1).toordinal() - _SERIAL_ORIGIN)
        if found and self._dayfirst is None and None not in found[:2] and found[0] != found[1]:
            raise self._ask_for_order(cell, None)
        if found and self._dayfirst is None:
            return found.dayfirst or found.monthfirst
        return found and (found.dayfirst if self._dayfirst else found.monthfirst)

    def seconds(self, cells: Cells, name: str) -> Floats:
        """The instant of each cell, or NaN where there is none."""

        def convert(cell: str) -> float:
            seconds = np.nan if is_dateless(cell) else self._seconds(cell)
            if seconds is not None:
                return seconds
            cause = "not a date; write it as in 2024-01-31"
            if is_formula(cell):
                cause = UNSAVED
            elif any((_parse(cell[:60]) or ())[:2]):
                cause = f"but dates here have the {'day' if self._dayfirst else 'month'} first"
            line = int(self._lines[cells.find(cell)])
            raise ReadError(f"{quoted(name)} is {quoted(cell)}, {cause}.", line)

        return cells.map(convert, float)

    def as_of(self) -> float:
        """The instant at which the record ends, or NaN if it was not given."""
        if self._options.as_of is None:
            return np.nan
        text = str(self._options.as_of).strip()
        if (seconds := self._seconds(text)) is None:
            option = self._options.spell("as_of", "2024-01-31")
            raise ReadError(f"{quoted(text)} is not a date; give one as in {option}.")
        return seconds


def is_duration(cell: str) -> bool:
    """Whether `cell` is written as 120:30, 120:30:15 or "5 days 00:30:15"."""
    return len(cell) > 3 and bool(_DURATION.fullmatch(cell))


def parse_durations(
    cells: Cells, lines: Ints, name: str, unit: str | None, open_end: float | None
) -> tuple[Floats, str]:
    """The durations and their unit: days if they count days, and otherwise hours."""
    has_days = any("day" in cell for cell in cells.sample)
    has_seconds = any(cell.count(":") == 2 for cell in cells.sample)
    unit = "days" if has_days else "minutes" if unit == "minutes" and not has_seconds else "hours"

    def convert(cell: str) -> float:
        if open_end is not None and is_missing(cell):
            return open_end
        if not (len(cell) > 3 and (found := _DURATION.fullmatch(cell))):
            cause = "blank; fill it in or remove the row"
            if cell:
                cause = f"{quoted(cell)}, but others are durations such as 120:30; write all alike"
            raise ReadError(f"{name} is {cause}.", int(lines[cells.find(cell)]))
        days, hours, minutes, seconds = (
            float((p or "0").replace(",", ".")) for p in found.groups()[1:]
        )
        total = 86400 * days + 3600 * hours + 60 * minutes + seconds
        return (-total if found[1] else total) / (86400 if has_days else 3600)

    return cells.map(convert, float), unit
