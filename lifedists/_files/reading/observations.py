"""From the columns that have roles to what is known of each unit."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from lifedists._data.status_words import Status
from lifedists._files.reading.options import ReadError, forbid, quoted
from lifedists._files.reading.roles.table import STATUS_ROLES, Table
from lifedists._files.reading.values.dates import Calendar, is_dateless, parse_durations
from lifedists._files.reading.values.numbers import Numerals, decimal_mark, split_marks
from lifedists._files.reading.values.status import parse_status
from lifedists._numerics.arrays import Floats, Ints, Mask

_OPEN_ENDS = {
    "time": None,
    "suspensions": np.nan,
    "lower": -np.inf,
    "upper": np.inf,
    "entry": -np.inf,
    "cutoff": np.inf,
}
_COUNTS = ("counts", "suspension counts", "failed units", "censored units", "inspected")
_DATES = ("start", "end", "last seen")
_DAY = 86400
# Databases write 2099-12-31 or 9999-12-31 for a date that has not come.
_NEVER = _DAY * date(2099, 12, 31).toordinal()
_ZERO_DATES = _DAY * np.append(date(1899, 12, 30).toordinal() + np.arange(3), 1)


@dataclass
class Observations:
    """The arguments of `Lifetimes.intervals`, and the row of the table that each came from."""

    lower: Floats
    upper: Floats
    counts: Floats | None = None
    rows: Ints | slice = field(default_factory=lambda: slice(None))
    truncation: dict[str, Floats] = field(default_factory=dict)


class Converter:
    """Converts a table's columns, and keeps the unit, the decimal mark and notes on the way."""

    def __init__(self, table: Table, separator: str) -> None:
        self._table, self._separator = table, separator
        self._roles, self._lines, self._options = table.roles, table.lines, table.options
        self.notes: list[str] = []
        self.unit: str | None = None
        self.decimal: str | None = None

    def observations(self) -> Observations:
        """What the table says."""
        status, marked = self._status(), self._take_marks()
        values = self._ages() | self._counts()
        if "start" in self._roles:
            status = self._ages_from_dates(values, status)
        if marked is not None and status is not None:
            clash = marked & (status != Status.RIGHT)
            forbid(clash, self._lines, "+ marks the time as censored, but its status failed.")
        elif marked is not None:
            if self._table.has("suspensions", "failed units"):
                forbid(marked, self._lines, "+ marks a time as censored beside the suspensions.")
            self.notes.append("A time with + is censored.")
            status = np.where(marked, Status.RIGHT, Status.FAILED)
        if "suspensions" in self._roles:
            found = self._two_times(values)
        elif "failed units" in self._roles:
            found = self._two_counts(values)
        else:
            ends = self._one_time if "time" in values else self._two_ends
            found = Observations(*ends(values, status), values.get("counts"))
        found.truncation = {r: values[r][found.rows] for r in ("entry", "cutoff") if r in values}
        if "entry" in values:
            is_early = np.isinf(found.upper) & (found.lower < found.truncation["entry"])
            cause = "the unit leaves before its age at entry; count both ages from one origin."
            forbid(is_early & (found.counts != 0), self._lines[found.rows], cause)
        return found

    def _status(self) -> Ints | None:
        for role in self._roles.keys() & STATUS_ROLES:
            column = self._roles[role]
            cells, lines = column.cells, self._lines
            if column.holds_dates:
                fate = "was censored" if role == "censored" else "failed"
                self.notes.append(f"A unit {fate} if it has a date in {quoted(column.name)}.")
                return np.asarray(cells.map(is_dateless, bool) == (role == "censored"), np.intp)
            # A unit that is still in service has no end date, and needs no reason for removal.
            is_told = np.ones(len(lines), dtype=bool)
            if end := self._roles.get("end"):
                is_told = column.present | ~end.cells.map(is_dateless, bool)
                cells, lines = cells.take(is_told), lines[is_told]
            status = np.full(len(is_told), Status.RIGHT, np.intp)
            role = "mode" if column is self._roles.get("mode") else role
            status[is_told], phrase = parse_status(cells, lines, column.name, role, self._options)
            self.notes.append(f"Status: {phrase}.")
            return status
        if self._options.failed is not None:
            failures, event = self._options.spell("failed"), self._options.spell("event")
            raise ReadError(f"{failures} needs a status column; choose one with {event}.")
        return None

    def _take_marks(self) -> Mask | None:
        """Take the + marks off the times, and say where they were."""
        if (time := self._roles.get("time")) is None:
            return None
        if not (signed := time.cells.starts_with("+")).all():
            forbid(signed, self._lines, "a time starts with +; put it last if it marks censoring.")
        cells, marked = split_marks(time.cells)
        if not marked.any():
            return None
        time.numerals = Numerals(cells, self._lines)
        return marked

    def _ages(self) -> dict[str, Floats]:
        columns = {role: self._roles[role] for role in _OPEN_ENDS if role in self._roles}
        if "start" in self._roles:
            columns = {role: column for role, column in columns.items() if not column.holds_dates}
        numbers = [column.numerals for column in columns.values() if not column.holds_durations]
        self.decimal = decimal_mark(numbers, self._separator, self._options)
        if self.decimal == ",":
            self.notes.append("The decimal mark is a comma.")
        values, units = {}, {"days": "the dates"} if "start" in self._roles else {}
        for role, column in columns.items():
            is_pair = role == "time" and "suspensions" in columns
            open_end, unit = np.nan if is_pair else _OPEN_ENDS[role], column.unit
            if column.holds_durations:
                cells = column.numerals.cells
                values[role], unit = parse_durations(cells, self._lines, role, unit, open_end)
                self.notes.append(f"The durations in {quoted(column.name)} are read as {unit}.")
            else:
                values[role] = column.numerals.parse(role, self.decimal or ".", open_end)
            if unit:
                units.setdefault(unit, quoted(column.name))
        if len(units) > 1:
            stated = " and ".join(f"{name} in {unit}" for unit, name in units.items())
            raise ReadError(f"the units differ, with {stated}; convert them to one.")
        self.unit = next(iter(units), None)
        return values

    def _counts(self) -> dict[str, Floats]:
        columns = {role: self._roles[role].numerals for role in _COUNTS if role in self._roles}
        # Whole times show no decimal mark, so the counts may have to show their own.
        decimal = self.decimal or decimal_mark(columns.values(), self._separator, self._options)
        blank = np.nan if self._table.has("suspensions", "failed units") else None
        return {
            role: cells.parse("counts", decimal or ".", blank) for role, cells in columns.items()
        }

    def _ages_from_dates(self, values: dict[str, Floats], status: Ints | None) -> Ints:
        """Put the ages in days into `values`, and return the status."""
        dated = {
            r: c
            for r, c in self._roles.items()
            if r in _DATES or (r in _OPEN_ENDS and r not in values)
        }
        calendar = Calendar([column.cells for column in dated.values()], self._lines, self._options)
        found = {
            role: calendar.seconds(column.cells, column.name) for role, column in dated.items()
        }
        start, end, as_of = found["start"], found["end"], calendar.as_of()
        first, last = (quoted(dated[role].name) for role in ("start", "end"))
        forbid(np.isnan(start), self._lines, f"{first} has no date; fill it in or remove the row.")
        if (is_zero := np.isin(start, _ZERO_DATES)).any():
            self._table.warnings.append(
                f"In row {self._lines[is_zero.argmax()]}, {first} is a date that databases write "
                "for an unknown one; if so, correct it or remove the row."
            )
        if status is None:
            status = np.where(np.isnan(end), Status.RIGHT, Status.FAILED)
            self.notes.append(f"A unit failed if it has a date in {last}.")
        cause = f"the unit failed, but {last} has no date; fill it in or remove the row."
        forbid(np.isnan(end) & (status != Status.RIGHT), self._lines, cause)
        option = self._options.spell("as_of")
        if "last seen" in found:
            end = np.where(np.isnan(end), found["last seen"], end)
        cause = "the last date is too far off to be real; leave it blank for a unit in service."
        forbid(end >= _NEVER, self._lines, cause)
        # A date alone stands for its whole day.
        cause = f"the unit's life ends after {option}; give the date on which the record ends."
        forbid(end >= as_of + _DAY, self._lines, cause)
        if np.isnan(end).any() and not np.isnan(as_of):
            self.notes.append(f"Units still in service are aged up to {self._options.as_of}.")
            forbid(np.isnan(end) & (start > as_of), self._lines, f"{first} is after {option}.")
            end = np.where(np.isnan(end), as_of, end)
        example = self._options.spell("as_of", "2024-01-31")
        cause = f"{last} has no date; if the unit is in service, give the record's date: {example}."
        forbid(np.isnan(end), self._lines, cause)
        forbid(end < start, self._lines, f"{last} is before {first}; correct the dates.")
        values["time"] = (end - start) / _DAY
        for role in found.keys() & {"entry", "cutoff"}:
            ages = (found[role] - start) / _DAY
            values[role] = np.where(np.isnan(ages), _OPEN_ENDS[role] or 0, np.maximum(ages, 0))
        self.notes += filter(None, [f"Ages are the days from {first} to {last}.", calendar.note])
        return status

    def _one_time(self, values: dict[str, Floats], status: Ints | None) -> tuple[Floats, Floats]:
        time = values["time"]
        forbid(np.isinf(time), self._lines, "the time is too large for a number; correct it.")
        if status is None:
            return time, time
        if status.max() >= Status.LEFT:
            ends = f"{self._options.spell('lower')} and {self._options.spell('upper')}"
            cause = f"an interval needs two columns of times; give them with {ends}."
            forbid(status == Status.INTERVAL, self._lines, cause)
            return np.where(status == Status.LEFT, -np.inf, time), np.where(status, time, np.inf)
        return time, np.where(status, time, np.inf)

    def _two_ends(self, values: dict[str, Floats], status: Ints | None) -> tuple[Floats, Floats]:
        """A row that is not an interval may have its one time in either column, or in both."""
        lower, upper = values["lower"], values["upper"]
        if status is None:
            return lower, upper
        is_worded = status.max() > Status.FAILED
        if (status == Status.INTERVAL).any():
            status = np.where(status == Status.FAILED, Status.EXACT, status)
        time = np.where(np.isinf(upper), lower, upper)
        is_single = np.isinf(lower) | np.isinf(upper) | (lower == upper)
        fits = {
            Status.RIGHT: is_single & (is_worded | np.isfinite(lower)),
            Status.FAILED: np.isfinite(upper),
            Status.EXACT: is_single,
            Status.LEFT: is_single | (lower == 0),
            Status.INTERVAL: np.isfinite(upper) & (lower != upper),
        }
        remedy = f"correct it, or give {self._options.spell('event', 'none')} to use the ends alone"
        clash = ~np.choose(status, [fits[kind] for kind in Status])
        forbid(clash, self._lines, f"the status disagrees with the interval's ends; {remedy}.")
        forbid(np.isinf(time), self._lines, "both ends are blank; fill them in or remove the row.")
        lower = np.where((status == Status.RIGHT) | (status == Status.EXACT), time, lower)
        return np.where(status == Status.LEFT, -np.inf, lower), np.where(status, time, np.inf)

    def _two_times(self, values: dict[str, Floats]) -> Observations:
        times = np.column_stack([values["time"], values["suspensions"]])
        roles = ("counts", "suspension counts")
        counts = np.column_stack([values.get(role, np.ones(len(times))) for role in roles])
        has_time = ~np.isnan(times)
        is_uncounted = np.asarray((has_time & np.isnan(counts)).any(axis=1))
        forbid(is_uncounted, self._lines, "a time has no count beside it; fill it in.")
        for side, role in enumerate(roles):
            if role in values and self._roles.get(roles[0]) is not self._roles.get(roles[1]):
                forbid(
                    ~has_time[:, side] & (counts[:, side] > 0),
                    self._lines,
                    "a count has no time beside it; fill it in.",
                )
        rows, sides = np.nonzero(has_time)
        time = times[rows, sides]
        return Observations(time, np.where(sides, np.inf, time), counts[rows, sides], rows)

    def _two_counts(self, values: dict[str, Floats]) -> Observations:
        others = values["inspected" if "inspected" in values else "censored units"]
        counts = np.column_stack([values["failed units"], others])
        counts[np.isnan(counts)] = 0
        lower, upper = (self._one_time if "time" in values else self._two_ends)(values, None)
        last = np.where(np.isinf(upper), lower, upper)
        if "inspected" in values:
            counts[:, 1] -= counts[:, 0]
            forbid(counts[:, 1] < 0, self._lines, "more units failed than were inspected.")
            lower = np.full(len(upper), -np.inf)
            self.notes.append("Each unit is taken to be inspected once: failed by then, or not.")
        elif "upper" in values:
            forbid(np.isinf(upper) & (counts[:, 0] > 0), self._lines, "failures need an upper end.")
            self.notes.append("Suspensions are taken to leave at the end of their interval.")
        rows, sides = np.nonzero(counts)
        return Observations(
            np.where(sides, last[rows], lower[rows]),
            np.where(sides, np.inf, upper[rows]),
            counts[rows, sides],
            rows,
        )
