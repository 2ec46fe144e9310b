"""Finding the status column. To overlook it would turn survivors into failures."""

import re

import numpy as np

from lifedists._data.status_words import ANSWERS, Status, code_of, vocabulary
from lifedists._files.reading.options import ReadError, quoted
from lifedists._files.reading.roles.names import stem_of
from lifedists._files.reading.roles.table import STATUS_ROLES, Column, Table, names
from lifedists._files.reading.values.numbers import is_missing
from lifedists._files.reading.values.status import (
    is_known,
    is_sides,
    is_survival,
    may_be_status,
    says_status,
)

_IDLE = ("label", "number", "measure")
_PLURALS = {"failures", "deaths", "events", "suspensions"}


def flags_inexact(column: Column) -> bool:
    """Whether a column such as "Left censored" marks or lists some units as censored that way."""
    is_named = column.words & {"left", "interval"} and column.words & {"censored", "cens"}
    said = {code for code in column.codes if not is_missing(code) and ANSWERS.get(code, True)}
    return bool(is_named and said and not says_status(said))


def refuse_inexact_flags(table: Table) -> None:
    """No option reads such a column, and each would make its units right-censored or exact."""
    if table.options.columns or table.named("lower") or table.declines(*STATUS_ROLES):
        return
    for column in filter(flags_inexact, table.free()):
        raise ReadError(
            f"{quoted(column.name)} cannot be read as it is; give each unit a row, with Exact, "
            "Right, Left or Interval in one column 'Status'."
        )


def _flags(table: Table) -> list[Column]:
    return [c for c in table.free() if c.role not in _IDLE and may_be_status(c.codes)]


def assign_own_status(table: Table) -> None:
    """In a table of several endpoints, give the chosen time the status of the same name."""
    time = table.roles.get("time") or table.roles.get("end")
    if time is None or not table.wants_status() or not (stem := stem_of(time.name)):
        return
    if len(own := [column for column in _flags(table) if stem_of(column.name) == stem]) == 1:
        is_event = re.search("event|stat|death|dead|died|fail", own[0].name.casefold())
        role = own[0].role if own[0].role in STATUS_ROLES else "event" if is_event else "unsure"
        table.roles[role] = own[0]


def refuse_borrowed_status(table: Table) -> None:
    """Ask if the status that was found by its name may be that of another column of times."""
    time, roles = table.roles.get("time"), table.roles.keys() & STATUS_ROLES
    if time is None or not roles or table.options.columns.keys() & {"event", "censored", "mode"}:
        return
    status = table.roles[roles.pop()]
    if stem_of(status.name) == stem_of(time.name):
        return
    for other in table.free():
        if other.values is not None and _owns(table, other, status, time):
            raise ReadError(
                f"{names([status])} may be the status of {names([other])}; name that of "
                f"{names([time])} with {table.spell('event')} or {table.spell('censored')}, or "
                f"give {table.spell('event', status)} if they share it."
            )


def _owns(table: Table, other: Column, status: Column, time: Column) -> bool:
    """Whether `other` is a time with the status's name, or a second endpoint nearer to it."""
    if other.values is None or time.values is None or may_be_status(other.codes):
        return False
    if stem_of(other.name) == stem_of(status.name) != "":
        return other.role == "time"
    if abs(other.position - status.position) >= abs(time.position - status.position):
        return False
    # Two endpoints are censored together, and one of them never comes first.
    signs = set(np.unique(np.sign(other.values - time.values)).tolist())
    is_alike = other.role == time.role == "time" and other.unit == time.unit
    if signs in ({0, 1}, {0, -1}):
        return is_alike or bool(_flags(table))
    return is_alike and len(signs) == 1 and bool(_flags(table))


def assign_clear_status(table: Table) -> None:
    """Take a column that is named as a status, or else one whose words leave no doubt."""
    if table.wants_status():
        found = [column for column in table.named(*STATUS_ROLES) if not column.holds_dates]
        if len(found) > 1:
            found = [column for column in found if column.present.any()] or found
            found = [c for c in found if c.has_numbers or is_known(c.codes)] or found
        worded = list(filter(_says_status, table.free()))
        if len(worded) == 1 and not any(column.present.any() for column in found):
            table.assign("event", worded)
        elif found:
            table.assign("event" if len(found) > 1 else found[0].role, found)
    mode = table.roles.get("mode")
    is_told = mode and (table.options.failed is not None or any(map(is_survival, mode.codes)))
    if mode and is_told and table.wants_status():
        table.roles["event"] = mode
    for role in table.roles.keys() & STATUS_ROLES:
        if table.options.failed is None and table.roles[role] is not mode:
            _refuse_tally(table, table.roles[role])


def _says_status(column: Column) -> bool:
    if not column.cells.sample or column.has_numbers or column.holds_dates:
        return False
    if is_sides(column.codes):
        return column.role == "kind" and len(column.codes) > 1
    return says_status(column.codes) and max(map(len, column.codes)) > 2


def _refuse_tally(table: Table, status: Column) -> None:
    """Refuse a status that is a count, with advice that loses none of the units."""
    is_tally = status.words & _PLURALS or (status.side is not None and not status.is_codes(3))
    if not (is_tally and status.is_whole_numbers) or status.is_codes(1):
        return
    role, other = ("censored", "event") if status.side is Status.RIGHT else ("event", "censored")
    tallies = [c for c in table.columns if c is not status and c.is_whole_numbers]
    tallies = [c for c in tallies if c.role not in ("time", "age", "lower", "upper", *_IDLE)]
    advice = (
        f"give {table.spell(role, status)} with {table.spell(other)}, for two columns that count "
        "the units that failed and that were suspended in each row (not those at risk), or with "
        f"{table.spell('inspected')} for the units that were inspected once, at that age"
    )
    if role == "event" and not tallies:
        advice = (
            f"give {table.spell('counts', status)} if it counts failures and no unit survived, or "
            "else add a column 'Suspensions'"
        )
    raise ReadError(f"{quoted(status.name)} holds numbers other than 1 and 0; {advice}.")


def has_intervals(table: Table) -> bool:
    """Whether the status column shows that two columns of times would be the ends of intervals."""
    for role in table.roles.keys() & STATUS_ROLES:
        codes = table.roles[role].codes
        meanings = set(map(vocabulary(codes)[0].get, codes))
        has_pair = table.named("start", "lower") and table.named("stop", "upper")
        has_gaps = any(not column.present.all() for column in table.named("stop"))
        return Status.INTERVAL in meanings or bool(
            has_pair and (Status.LEFT in meanings or has_gaps)
        )
    return False


def assign_unclear_status(table: Table) -> None:
    """Take or ask about a column that looks like a status under an unknown name."""
    if not table.wants_status() or table.has("lower"):
        return
    free = [column for column in table.free() if not column.holds_dates]
    found = [column for column in free if column.role not in _IDLE and may_be_status(column.codes)]
    if table.options.failed is not None:
        failures = set(map(code_of, np.atleast_1d(np.array(table.options.failed, dtype=object))))
        found = [c for c in found or free if failures & c.codes] or found
    if not found:
        return
    first, spell = found[0], table.spell
    is_pair = not table.header and len(table.columns) == 2
    if len(found) == 1 and (
        is_pair or says_status(first.codes) or table.options.failed is not None
    ):
        table.roles["event"] = first
        return
    column = first if len(found) == 1 else None
    subject = "looks like a status;" if column else "could each be the status; for the one that is,"
    event, censored = spell("event", column), spell("censored", column)
    advice = f"{event} if 1 means failed, {censored} if it means censored"
    if not any(c.has_numbers or is_known(c.codes) for c in found):
        advice = f"{event} and list the values that mean failure with {spell('failed')}"
    raise ReadError(
        f"{names(found)} {subject} give {advice}, or {spell('event', 'none')} if every unit failed."
    )
