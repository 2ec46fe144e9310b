"""Failures and suspensions in columns side by side, as times or as counts."""

import numpy as np

from lifedists._data.status_words import Status
from lifedists._files.reading.options import ReadError
from lifedists._files.reading.roles.names import says_suspended
from lifedists._files.reading.roles.table import STATUS_ROLES, Column, Table, names, numeric
from lifedists._numerics.arrays import Floats

_AGES = ("time", "age", "lower", "upper", "start", "stop")
_IDLE = ("label", "number", "measure", "counts", "amount", "entry", "cutoff")
# A column under these names may count those left on test, and not those taken off it.
_REMAINING = {"survived", "surviving", "survivors", "alive", "running", "working", "operating"}


def assign_pairs(table: Table) -> None:
    """Find such a pair, and give it the roles of two times or of two counts."""
    if _assign_inspections(table):
        return
    if table.has("event") and table.has("censored"):
        _assign_tallies(table, table.roles["event"], table.roles["censored"])
    elif not table.has("suspensions"):
        _find_pair(table)
    if table.has("suspensions"):
        table.assign("time", [c for c in _sided(table, Status.FAILED) if c.role != "counts"])
        _assign_counts(table)


def _assign_inspections(table: Table) -> bool:
    """Find counts of the units that were inspected once, and of those among them found failed."""
    failures = [c for c in _sided(table, Status.FAILED) if not _is_timed(table, c)]
    failures = [table.roles["event"]] if table.has("event") else failures
    if not table.has("inspected"):
        found = [column for column in table.named("inspected") if column.is_whole_numbers]
        is_other = table.declines("inspected") or table.has("counts", "censored", "lower")
        if is_other or len(found) != 1 or len(failures) != 1 or _sided(table, Status.RIGHT):
            return False
        left = _filled(found[0]) - _filled(failures[0])
        if found[0].is_codes(1) or found[0].holds_dates or (left < 0).all():
            return False
        if len(left) > 1 and (_filled(found[0])[1:] <= left[:-1]).all():
            raise ReadError(
                f"{names(found)} may count the same units again and again. If so, give the ends of "
                "each interval with its failures and suspensions; if each unit was inspected only "
                f"once, give {table.spell('inspected', found[0])}."
            )
        table.roles["inspected"] = found[0]
    if len(failures) != 1 or table.has("counts", "censored", "suspensions", "lower", "start"):
        raise ReadError(
            f"{table.spell('inspected')} goes with one column of ages, and with "
            f"{table.spell('event')} for the number found failed at each."
        )
    table.roles.pop("event", None)
    table.roles["failed units"] = failures[0]
    return True


def _sided(table: Table, side: Status) -> list[Column]:
    found = [c for c in table.free() if c.side is side and c.role not in ("label", "measure")]
    return [column for column in found if column.has_numbers or not column.cells.filled.any()]


def _find_pair(table: Table) -> None:
    failures, survivors = _sided(table, Status.FAILED), _sided(table, Status.RIGHT)
    chosen = [table.roles[role] for role in ("time", "event", "censored") if table.has(role)]
    failures += [column for column in chosen if column.side is Status.FAILED]
    survivors += [c for c in chosen if c.side is Status.RIGHT and c is not table.roles.get("time")]
    timed = [[c for c in side if _is_timed(table, c)] for side in (failures, survivors)]
    if all(timed):
        _assign_times(table, *timed)
        return
    tallies = [[c for c in side if not _is_timed(table, c)] for side in (failures, survivors)]
    ages = numeric(column for column in table.free() if column not in tallies[0] + tallies[1])
    has_ages = table.has("time", "lower") or any(column.role in _AGES for column in ages)
    bare = [[column for column in side if column.role != "counts"] for side in tallies]
    has_zeros = any(not column.known.all() for column in tallies[0] + tallies[1])
    if all(tallies) and (has_ages or has_zeros or not all(bare)):
        _find_tallies(table, *tallies)
    elif all(bare) and all(column.role in _IDLE or column.counts_rows for column in ages):
        _assign_times(table, *bare)
    elif all(tallies):
        raise _ask(table, tallies[0][0], tallies[1][0])


def _is_timed(table: Table, column: Column) -> bool:
    return column.role == "time" or bool(column.unit) or column is table.roles.get("time")


def _find_tallies(table: Table, failures: list[Column], survivors: list[Column]) -> None:
    columns = failures + survivors
    has_status = any(c.role in STATUS_ROLES and c not in columns for c in table.columns)
    are_flags = all(column.is_codes(1) for column in columns)
    if table.declines("event", "censored") or table.options.failed is not None:
        return
    if are_flags and (has_status or table.has("event", "censored") or len(columns) > 2):
        return
    if has_status and any(column.role != "counts" for column in columns):
        return
    failed, survived = failures[0], survivors[0]
    is_vague = survived.words & {"lost", "removed", "removals"}
    if is_vague and failed.is_codes(1) and not _is_plural(failed):
        return  # A status, and a column that is then doubted like any other.
    if len(columns) > 2 or (are_flags and not _is_tally(failed, survived)):
        raise _ask(table, failed, survived, columns)
    if not are_flags and (
        (survived.words & _REMAINING and _only_falls(survived)) or _runs_down(failed, survived)
    ):
        raise ReadError(
            f"{names([survived])} may be the number left on test. If so, replace it by the number "
            f"taken off at each age; if it is that already, give {table.spell('event', failed)} "
            f"and {table.spell('censored', survived)}."
        )
    _assign_tallies(table, failed, survived)


def _is_tally(failed: Column, survived: Column) -> bool:
    """Whether columns of 1 and 0 count units: two flags would leave rows that stand for none."""
    return _is_plural(failed) or bool((_filled(failed) + _filled(survived) == 1).all())


def _is_plural(failed: Column) -> bool:
    return failed.role == "counts" or bool(failed.words & {"failures", "events", "deaths"})


def _filled(column: Column) -> Floats:
    return np.where(column.present, 0.0 if column.values is None else column.values, 0.0)


def _only_falls(survived: Column) -> bool:
    steps = np.diff(_filled(survived))
    return bool((steps <= 0).all() and _filled(survived)[0] > 0)


def _runs_down(failed: Column, survived: Column) -> bool:
    """Whether each row's survivors are those of the row before, less its failures."""
    steps = -np.diff(_filled(survived))
    return len(steps) > 1 and bool(steps.any() and (steps == _filled(failed)[1:]).all())


def _assign_tallies(table: Table, failed: Column, survived: Column) -> None:
    if table.has("counts"):
        raise ReadError(
            f"{names([failed, survived])} count the units already; drop {table.spell('counts')}."
        )
    for role in ("event", "censored"):
        table.roles.pop(role, None)
    table.roles["failed units"], table.roles["censored units"] = failed, survived


def _assign_times(table: Table, failures: list[Column], survivors: list[Column]) -> None:
    failed, survived = failures[0], survivors[0]
    if table.declines("suspensions") or table.has("lower", "start", "event", "censored"):
        return
    others = [column for column in table.free() if column not in (failed, survived)]
    if any(column.role == "time" and column.side is None for column in numeric(others)):
        return
    is_either = not (failed.present & survived.present).any()
    if not is_either and any(column.role in STATUS_ROLES for column in others):
        return
    if len(failures + survivors) > 2 or not (is_either or _are_lists(failed, survived, others)):
        raise ReadError(
            f"if {names([failed, survived])} hold the times of different units, give "
            f"{table.spell('time', failed)} and {table.spell('suspensions', survived)}; if each "
            "row is one unit, give it one time and a status."
        )
    table.roles["time"], table.roles["suspensions"] = failed, survived


def _are_lists(failed: Column, survived: Column, others: list[Column]) -> bool:
    """Whether these are two lists, and not each unit's failure and the end of its watch."""
    if any((np.diff(column.present.astype(int)) > 0).any() for column in (failed, survived)):
        return False
    if not survived.present.all():
        return True
    has_labels = any(column.role in ("label", "number") for column in others)
    is_watch = failed.present.all() or (_filled(survived) >= _filled(failed)).all()
    return says_suspended(survived.name) and not (has_labels and is_watch)


def _assign_counts(table: Table) -> None:
    """Give each column of times its own column of counts, or one to both."""
    if table.declines("counts") or not table.has("time"):
        return
    failed, survived = table.roles["time"], table.roles["suspensions"]
    found = numeric(table.named("counts", "amount"))
    found = [column for column in found if column.role == "counts" or not column.counts_rows]
    found += [c for c in numeric(table.free()) if c.role == "counts" and c not in found]
    found += [table.roles.pop("counts")] if table.has("counts") else []
    found.sort(key=lambda column: column.position, reverse=failed.position > survived.position)
    if len(found) == 2 and (found[0].side is Status.RIGHT or found[1].side is Status.FAILED):
        found.reverse()
    roles = ["counts", "suspension counts"]
    if len(found) == 1:
        roles = _owners(found[0], failed, survived)
        found *= len(roles)
    if len(found) > 2 or not roles:
        raise ReadError(
            "it is not clear which times the counts belong to; give each column of times its own, "
            "named as in 'Failure count' and 'Suspension count'."
        )
    table.roles |= dict(zip(roles, found, strict=False))


def _owners(counts: Column, failed: Column, survived: Column) -> list[str]:
    """The roles of a lone column of counts, going by its name or else by its blanks."""
    if counts.side is not None:
        return ["counts" if counts.side is Status.FAILED else "suspension counts"]
    times = {"counts": failed, "suspension counts": survived}
    alike = [role for role, time in times.items() if (time.present == counts.present).all()]
    if len(alike) == 1:
        return alike
    return [] if (failed.present & survived.present).any() else list(times)


def _ask(
    table: Table, failed: Column, survived: Column, columns: list[Column] | None = None
) -> ReadError:
    spell = table.spell
    return ReadError(
        f"it is not clear what {names(columns or [failed, survived])} hold; give "
        f"{spell('event', failed)} and {spell('censored', survived)} if these two count all the "
        f"units, {spell('time', failed)} and {spell('suspensions', survived)} if they are times, "
        f"or {spell('event')} alone for a status of 1 and 0."
    )
