"""Finding the dates on which units went into service and came out of it."""

import re
from itertools import combinations

import numpy as np

from lifedists._data.status_words import Status
from lifedists._files.reading.options import ReadError, quoted
from lifedists._files.reading.roles.names import is_only
from lifedists._files.reading.roles.table import FEW, Column, Table, names, numeric
from lifedists._files.reading.values.dates import Calendar
from lifedists._numerics.arrays import Floats

_START = re.compile(
    r"(in|on|from|born|sold|sale)$|start|begin|instal|commiss|ship|purchas|manufact|buil|deploy|"
    r"deliver|fitted|entry|enrol|admi|diagnos|birth|open|einbau"
)
_END = re.compile(
    r"(out|off|to|until|of)$|end|stop|exit|remov|return|retir|replac|scrap|decommis|last|clos|"
    r"censor|follow|ausbau"
)


def assign_dates(table: Table) -> bool:
    """Take the ages from dates, if the options say so or no column holds them already."""
    dates = [column for column in table.free() if column.holds_dates]
    is_asked = table.has("start", "end") or table.options.as_of is not None
    if table.has("time", "lower", "upper") or table.declines("start", "end"):
        return _refuse_as_of(table)
    if not is_asked and (len(dates) < 2 or _has_ages(table, dates)):
        return False
    if len(dates) + table.has("start") + table.has("end") < 2:
        if table.has("start", "end"):
            raise _ask(table, dates)
        return _refuse_as_of(table)
    cutoffs = [c for c in dates if "cutoff" in c.words or {"cut", "off"} <= c.words]
    if len(dates) + table.has("start") + table.has("end") > 2:
        table.assign("cutoff", cutoffs)
        dates = [column for column in dates if column not in cutoffs]
    starts, ends = list(filter(_is_start, dates)), list(filter(_is_end, dates))
    if not table.has("start"):
        possible = starts or [column for column in dates if column not in ends]
        if len(possible) == len(dates) == 2 and not starts:
            possible = [_earliest(table, dates)]
        if len(possible) != 1:
            raise _ask(table, dates)
        table.roles["start"] = possible[0]
    rest = [column for column in dates if column not in table.roles.values()]
    _assign_end(table, rest, dates)
    for column in table.free():
        if column.holds_dates and table.options.entry is None and _is_between(table, column):
            table.warnings.append(
                f"{quoted(column.name)} is not used; give {table.spell('entry', column)} if units "
                f"were only watched from that date, or else {table.spell('entry', 'none')}."
            )
    return True


def _is_end(column: Column) -> bool:
    has_side = column.side is not None and not {"in", "service"} <= column.words
    is_named = has_side or any(map(_END.match, column.words - {"of", "to"}))
    return is_named or column.words in ({"to"}, {"as", "of"}, {"date", "to"})


def _is_start(column: Column) -> bool:
    return any(map(_START.match, column.words)) and not _is_end(column)


def _instants(table: Table, dates: list[Column]) -> list[Floats]:
    calendar = Calendar([column.cells for column in dates], table.lines, table.options)
    return [calendar.seconds(column.cells, column.name) for column in dates]


def _earliest(table: Table, dates: list[Column]) -> Column:
    return dates[np.argmin(np.nan_to_num(_instants(table, dates), nan=np.inf).sum(axis=1))]


def _is_between(table: Table, column: Column) -> bool:
    try:
        start, middle, end = _instants(table, [table.roles["start"], column, table.roles["end"]])
    except ReadError:
        return False
    return bool((middle > start).any() and not (middle > end).any() and (middle < end).any())


def _assign_end(table: Table, rest: list[Column], dates: list[Column]) -> None:
    """A date of failure may come with another, for the units that did not fail."""
    ends = list(filter(_is_end, rest))
    if not table.has("end"):
        failures = [column for column in ends if column.side is Status.FAILED]
        found = failures if failures and len(ends) <= 2 else ends or rest
        if len(found) != 1 or _is_start(found[0]):
            raise _ask(table, dates)
        end = table.roles["end"] = found[0]
        if not ends:
            table.warnings.append(
                f"Ages are taken to end at {quoted(end.name)}; give {table.spell('end', end)} to "
                "confirm it."
            )
    end = table.roles["end"]
    others = [column for column in ends if column is not end]
    if len(others) == 1 and end.side is Status.FAILED and not end.present.all():
        table.roles["last seen"] = others[0]


def _has_ages(table: Table, dates: list[Column]) -> bool:
    """Whether a column is named as the ages. One that may mean something else must be confirmed."""
    times = numeric(table.named("time", "lower", "stop"))
    if len(times) != 1 or times[0].role != "time":
        return bool(times)
    time = times[0]
    pairs = map(list, combinations(dates[:FEW], 2))
    if any(_agrees(table, time, pair) for pair in pairs) or all(map(_is_start, dates)):
        return True
    choices = (
        f"give {table.spell('time', time)} to use it, or {table.spell('start')} and "
        f"{table.spell('end')} to get ages from {names(dates)}"
    )
    if not is_only("time", time.name):
        raise ReadError(f"{quoted(time.name)} may not be the age at failure; {choices}.")
    table.warnings.append(f"Ages are from {quoted(time.name)} and not from the dates; {choices}.")
    return True


def _agrees(table: Table, time: Column, dates: list[Column]) -> bool:
    """Whether the times are what lies between two dates, in some unit and roughly."""
    if time.values is None:
        return False
    try:
        first, second = _instants(table, dates)
    except ReadError:
        return False
    both = np.isfinite(first + second + time.values)
    spans, ages = np.abs(second - first)[both], time.values[both]
    if len(spans) < 2 or not spans.any():
        return False
    return bool(np.allclose(spans / spans.max() * ages.max(), ages, 0, 0.05 * abs(ages.max())))


def _refuse_as_of(table: Table) -> bool:
    if table.options.as_of is not None:
        raise ReadError(
            f"{table.spell('as_of')} needs two columns of dates, in and out, in place of the times."
        )
    return False


def _ask(table: Table, dates: list[Column]) -> ReadError:
    found = f" The dates are in {names(dates)}." if dates else ""
    return ReadError(
        f"it is not clear between which dates the ages run; give {table.spell('start')} and "
        f"{table.spell('end')}, or {table.spell('time')} for a column of ages.{found}"
    )
