"""Deciding which column plays which role: by the options, then by name, then by content."""

import re

import numpy as np

from lifedists._data.identifiers import is_identifier
from lifedists._files.reading.options import ReadError, quoted, some
from lifedists._files.reading.roles.dates import assign_dates
from lifedists._files.reading.roles.lists import is_bookkeeping, list_hint
from lifedists._files.reading.roles.names import (
    is_only,
    names_a_life,
    says_suspended,
    stem_of,
    unit_of,
)
from lifedists._files.reading.roles.pairs import assign_pairs
from lifedists._files.reading.roles.status import (
    assign_clear_status,
    assign_own_status,
    assign_unclear_status,
    has_intervals,
    refuse_borrowed_status,
    refuse_inexact_flags,
)
from lifedists._files.reading.roles.table import FEW, STATUS_ROLES, Column, Table, names, numeric

_NEVER_TIMES = ("label", "number", "measure", "counts", "entry", "cutoff", "inspected")
_ENDS = ("lower", "start", "time", "age", "stop", "upper")


def assign_roles(table: Table, separator: str) -> None:
    """Fill in `table.roles`, or ask about what the file leaves open."""
    may_be_title = _header_may_be_title(table, separator)
    if len(table.columns) == 1 and table.columns[0].role == "event":
        table.assign("time", table.unused())  # A lone column named "Failures" holds their times.
    refuse_inexact_flags(table)
    assign_pairs(table)
    assign_own_status(table)
    assign_clear_status(table)
    if not assign_dates(table):
        _assign_ages_by_name(table, may_be_title)
    _assign_truncation(table)
    if not table.has("suspensions", "failed units"):
        counts = [
            c for c in table.named("counts") if c.has_numbers or (c.is_whole and c.cells.sample)
        ]
        table.assign("counts", counts)
        _check_counts(table)
    if not table.has("time", "lower", "start"):
        _guess_time(table)
    if may_be_title and not table.options.columns and _may_be_list(table):
        raise _ask_for_time(table)
    refuse_borrowed_status(table)
    assign_unclear_status(table)
    _check_unit_column(table)


def _check_unit_column(table: Table) -> None:
    """Refuse times whose unit is given row by row, and is not always the same."""
    if not (time := table.roles.get("time")) or time.unit:
        return
    for column in table.free():
        if not column.words & {"unit", "units", "uom"} or len(column.codes) > FEW:
            continue
        units = {unit_of(f"({code})") for code in column.codes}
        if None not in units and len(units) > 1 and max(map(len, column.codes)) > 1:
            stated = some(sorted(map(str, units)))
            raise ReadError(f"{quoted(column.name)} has the units {stated}; convert them to one.")
        if len(units) == 1 and max(map(len, column.codes)) > 1:
            time.unit = units.pop()


def _assign_ages_by_name(table: Table, may_be_title: bool) -> None:
    if not table.has("time", "lower", "upper") and (has_intervals(table) or _has_periods(table)):
        _assign_ends(table)
    ends = numeric(table.named("lower", "upper"))
    if ends and numeric(table.named("time")) and not table.has("time", "lower", "upper"):
        raise _ask_for_ends(table, "there are both times and interval ends")
    if table.has("lower", "upper") or (not table.has("time") and table.named("lower")):
        table.assign("lower", table.named("lower"))
        table.assign("upper", table.named("upper") or table.named("stop"))
        if table.has("lower") != table.has("upper"):
            raise _ask_for_ends(table, "an interval needs both its ends")
    else:
        _assign_time(table, may_be_title)


def _has_periods(table: Table) -> bool:
    """Whether failures are counted between a start and an end, as at inspections."""
    return table.has("failed units") and bool(table.named("start") and table.named("stop"))


def _assign_ends(table: Table) -> None:
    """Where the status speaks of intervals, two columns of times are their ends."""
    found = numeric(column for column in table.free() if column.role in _ENDS)
    if len(found) < 2:
        found = [column for column in _possible_times(table) if not column.counts_rows]
    if len(found) != 2:
        return
    first, second = (np.nan if column.values is None else column.values for column in found)
    is_reversed = np.sum(first > second) > np.sum(first < second)
    if found[1].role in ("lower", "start") or (is_reversed and found[0].role != "lower"):
        found.reverse()
    table.roles["lower"], table.roles["upper"] = found


def _assign_time(table: Table, may_be_title: bool) -> None:
    start, stop = numeric(table.named("start")), numeric(table.named("stop"))
    times = table.named("time")
    if not table.has("time"):
        if start and stop and not times and not table.has(*STATUS_ROLES):
            raise _ask_for_ends(table, "a start and an end may bound a failure or a watch")
        others = numeric(column for column in table.free() if column.role == "time")
        advice = f", with {table.spell('suspensions')} if another holds censored times"
        if may_be_title or not table.wants_status():
            advice = f", or, {list_hint(table.options)}" * may_be_title
        found = (numeric(times) or others or times) + stop
        table.assign("time", _rivals(table, found) + found, advice)
        _check_time(table)
    if start and table.options.entry is None and not table.named("entry"):
        if table.roles.get("time") not in stop:
            raise _ask_whether(table, "entry", start[0], "the age at entry")
        table.assign("entry", start)


def _rivals(table: Table, found: list[Column]) -> list[Column]:
    """What else may be the life, where the one time that is named may well be a covariate."""
    if len(found) != 1 or names_a_life(found[0].name):
        return []
    statuses = [table.roles[role] for role in table.roles.keys() & STATUS_ROLES]
    if stem_of(found[0].name) in {stem_of(status.name) for status in statuses}:
        return []
    others = [c for c in _possible_times(table) if c.role in ("", "age") and c not in found]
    fewest = min(FEW, len(table.lines) // 2 + 1, len(found[0].codes))
    others = [column for column in others if column.present.all() and len(column.codes) >= fewest]
    return [c for c in others if not (c.is_codes() or is_identifier(c.name, c.known))]


def _check_time(table: Table) -> None:
    time = table.roles.get("time")
    is_censored = time and any(word.startswith(("susp", "cens")) for word in time.words)
    if time and is_censored and table.wants_status():
        raise ReadError(
            f"{quoted(time.name)} holds censored times; give the failures with "
            f"{table.spell('time')} and these with {table.spell('suspensions', time)}, or name "
            f"the status with {table.spell('event')}."
        )


def _assign_truncation(table: Table) -> None:
    """A name that only hints at truncation counts if its column could hold ages."""
    for role in ("entry", "cutoff"):
        found = [
            c for c in table.named(role) if c.has_numbers and (c.is_whole or not c.is_codes(1))
        ]
        table.assign(role, found)
    entry, time = table.roles.get("entry"), table.roles.get("time")
    if entry is None or time is None or entry.values is None or time.values is None:
        return
    is_later = (entry.values >= time.values).all() and (entry.values > time.values).any()
    if is_later and table.options.entry is None and any("trun" in word for word in entry.words):
        meaning = "the age by which a unit had to fail to be seen"
        raise _ask_whether(table, "cutoff", entry, meaning, "entry")


def _ask_whether(
    table: Table, role: str, column: Column, meaning: str, other: str = ""
) -> ReadError:
    use, skip = table.spell(role, column), table.spell(other or role, "none")
    return ReadError(f"give {use} if {quoted(column.name)} is {meaning}, or else {skip}.")


def _check_counts(table: Table) -> None:
    """Ask about a column that is only possibly the counts."""
    if table.options.counts is not None:
        return
    meaning = "the number of units in each row"
    if (counts := table.roles.get("counts")) is None:
        for column in table.named("amount"):
            if column.is_whole_numbers and column.present.all() and not column.counts_rows:
                raise _ask_whether(table, "counts", column, meaning)
        return
    # With a status, a row that counts no failures may still stand for a unit.
    hides_units = counts.side is not None and table.has(*STATUS_ROLES) and not counts.known.all()
    if hides_units or (counts.counts_rows and counts.words <= {"n", "count"}):
        raise _ask_whether(table, "counts", counts, meaning)
    if says_suspended(counts.name):
        raise ReadError(
            f"{quoted(counts.name)} counts censored units; give {table.spell('censored', counts)} "
            f"with {table.spell('event')} for the count of failures, or else "
            f"{table.spell('counts', 'none')}."
        )
    if not is_only("counts", counts.name):
        table.warnings.append(
            f"{quoted(counts.name)} is taken as {meaning}; give {table.spell('counts', 'none')} "
            f"if it is not, or {table.spell('counts', counts)} to confirm it."
        )


def _possible_times(table: Table) -> list[Column]:
    return numeric(column for column in table.free() if column.role not in _NEVER_TIMES)


def _guess_time(table: Table) -> None:
    """Take the only column that could hold times, unless its name or any dates say otherwise."""
    found = _possible_times(table)
    if len(table.columns) == 1 and not found:
        found = [c for c in numeric(table.free()) if c.role != "label" or not c.is_whole_numbers]
    if len(found) > 1:
        found = [column for column in found if not is_bookkeeping(column.cells.sample)]
    is_dated = any(map(_may_be_dates, table.unused()))
    if len(found) != 1 or (is_dated and found[0].role != "age") or _says_otherwise(found[0]):
        raise _ask_for_time(table)
    time = table.roles["time"] = found[0]
    is_one_of_several = bool(table.header) and len(table.columns) > 1 and time.role != "age"
    is_unlikely = time.role in ("label", "measure") or (table.header and _is_like_labels(time))
    if is_one_of_several or is_unlikely:
        table.warnings.append(
            f"{quoted(time.name)} is taken as the time only for want of another; give "
            f"{table.spell('time', time)} to confirm it."
        )


def _says_otherwise(column: Column) -> bool:
    """Whether the name is that of a running total of failures, or of calendar years."""
    if "cumulative" in column.words and column.words & {"failures", "count", "failed", "returns"}:
        return True
    is_calendar = column.is_whole_numbers and (np.abs(column.known - 2000) < 100).all()
    return bool("year" in column.words and is_calendar)


def _may_be_dates(column: Column) -> bool:
    """Whether a column holds dates, even in a form that cannot be read, such as 2024-01."""
    is_like = any(
        re.fullmatch(r"\w+[-/ ]\d{4}|\d{4}[-/]\w+", cell) for cell in column.cells.sample[:5]
    )
    return column.holds_dates or "date" in column.words or (is_like and column.role != "label")


def _is_like_labels(column: Column) -> bool:
    """Whether the values are like years or serial numbers."""
    if not column.is_whole_numbers or len(column.known) < 3:
        return False
    is_narrow = column.known.min() >= 1000 and np.ptp(column.known) < column.known.min() / 5
    return bool(is_narrow or column.role == "number")


def _header_may_be_title(table: Table, separator: str) -> bool:
    """Whether the header may be a sentence, cut at its spaces or commas."""
    is_prose = separator == " " or (separator == "," and all(" " in n for n in table.header))
    return is_prose and bool(table.header) and not table.options.layout


def _may_be_list(table: Table) -> bool:
    """Whether a title may have as many parts as there are numbers to a line."""
    others = numeric(column for column in table.unused() if not column.role)
    spare = [column for column in others if not is_bookkeeping(column.cells.sample)]
    return len(spare) == len(table.columns) - 1 > 0 and list(table.roles) == ["time"]


def _ask_for_time(table: Table) -> ReadError:
    times = _possible_times(table) + [table.roles[role] for role in table.roles.keys() & {"time"}]
    advice = "if there is none, add it"
    if dates := [column for column in table.unused() if column.holds_dates]:
        advice = f"to get ages from {names(dates)}, add a column of the dates at their other end"
    elif len(times) == len(table.columns) > 1:
        advice = list_hint(table.options)
        if table.header:
            advice += f"; a column of censored times goes to {table.spell('suspensions')}"
    return ReadError(
        f"it is not clear which of {some(table.names)} holds the times; give its name or "
        f"position with {table.spell('time')}, or, {advice}."
    )


def _ask_for_ends(table: Table, cause: str) -> ReadError:
    lower, upper, entry, time = map(table.spell, ("lower", "upper", "entry", "time"))
    return ReadError(
        f"{cause}; give {lower} and {upper} for intervals, or {time} and any {entry} for "
        f"exact ages. The columns are {some(table.names)}."
    )
