"""Warning of each unused column that could change the answer.

Most spare columns are covariates, and a warning about each would bury the true ones. So a doubt
needs evidence: a name that hints at a role, or values that would hardly fit it by chance.
"""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from lifedists._data.identifiers import is_identifier
from lifedists._data.lifetimes import Lifetimes
from lifedists._data.status_words import WORDS, Status, code_of
from lifedists._files.reading.roles.names import may_count_units, words_of
from lifedists._files.reading.roles.status import flags_inexact
from lifedists._files.reading.roles.table import FEW, STATUS_ROLES, Column, Table, names
from lifedists._files.reading.values.dates import is_dateless
from lifedists._files.reading.values.numbers import UNSAVED, is_formula, is_missing, is_number
from lifedists._files.reading.values.status import is_sides
from lifedists._numerics.arrays import Floats, Ints

_SIGHTINGS = ("last", "cens", "susp", "follow")
_MOST_GROUPS = 10_000
_SETS = {"lot", "batch", "group"}
_WEIGHTS = re.compile(r"weights|wgt|ipt?w|(sampl\w+|survey|case|freq\w*) ?(weights?|wt)")
_HINTS = {
    "entry": re.compile(r"entry|enter|enrol|trunc|since|delay|initial|begin"),
    "cutoff": re.compile(r"cut.?off|trunc|until|deadline"),
}
_MEANINGS = {
    "counts": "the number of units in each row",
    "censored": "the number of units suspended in each row",
    "weights": "a sampling weight",
    "event": "the status",
    "time": "the time",
    "suspensions": "the times of censored units",
    "entry": "the age at entry",
    "cutoff": "the age by which a unit had to fail to be seen",
}


def doubts(table: Table, data: Lifetimes, rows: Ints | slice) -> list[str]:
    """A sentence for each group of such columns. `rows` are the table's, one for each of `data`."""
    groups = defaultdict(list)
    messages = []
    end = table.roles.get("end")
    if end and table.wants_status() and any(word.startswith(_SIGHTINGS) for word in end.words):
        messages.append(
            f"Every unit with a date in {names([end])} is taken to have failed then; name the "
            f"status with {table.spell('event')}, or confirm with {table.spell('event', 'none')}."
        )
    if summary := _last_row_summary(table):
        messages.append(
            f"Row {table.lines[-1]} is read as a unit, but its time is the {summary} of those "
            "above; remove it if it is none."
        )
    for column in table.free():
        if any(map(is_formula, column.cells.sample)):
            messages.append(f"{names([column])} is not used, and holds {UNSAVED}.")
        elif _may_count_more(table, column):
            counted = names([table.roles["failed units"], table.roles["censored units"]])
            messages.append(
                f"{names([column])} is not used. If it counts units beyond those in {counted}, "
                f"add it to one of them; to leave it out, give {table.spell('counts', 'none')}."
            )
        elif not all(map(is_missing, column.cells.sample)):
            roles = _possible_roles(table, column, data, rows)
            if open_roles := tuple(role for role in roles if not table.declines(role)):
                groups[open_roles].append(column)
    return messages + [_sentence(table, roles, columns) for roles, columns in groups.items()]


def _last_row_summary(table: Table) -> str:
    """Whether the last row, unlike the others in some column, holds their sum or their mean."""
    time = table.roles.get("time")
    if time is None or len(table.lines) < 4 or time.values is None:
        return ""
    above, last = time.values[:-1], time.values[-1]
    with np.errstate(all="ignore"):
        is_sum, is_mean = np.isclose([above.sum(), above.mean()], last, np.array([1e-9, 1e-3]), 0)
    if not (is_sum or is_mean):
        return ""
    is_unlike = any(
        c.present[:-1].all()
        and (not c.present[-1] or is_number(c.cells[0]) > is_number(c.cells[len(above)]))
        for c in table.unused()
    )
    return ("sum" if is_sum else "mean") * (is_unlike or bool(is_sum and len(above) > 4))


def _sentence(table: Table, roles: tuple[str, ...], columns: list[Column]) -> str:
    column = columns[0] if len(columns) == 1 else None
    uses = []
    for role in roles:
        option = table.spell(role, column)
        if role == "censored":
            failures = next(table.roles[r] for r in ("event", "counts") if table.has(r))
            option += f" with {table.spell('event', failures)}"
        uses.append(f"{option} if {'it' if column else 'one'} is {_MEANINGS[role]}")
    quiet = dict.fromkeys(filter(None, (_dismissal(table, role) for role in roles)))
    verb = "is" if column else "are"
    ending = f" To leave {'it' if column else 'them'} out, give {' and '.join(quiet)}."
    return (
        f"{names(columns)} {verb} not used, but could change the answer. Give {', or '.join(uses)}."
        + ending * bool(quiet)
    )


def _dismissal(table: Table, role: str) -> str:
    """The option that ends a doubt, and never one that would turn off a column in use."""
    if role == "time":
        return table.spell("time", table.roles["time"]) if table.has("time") else ""
    if role == "censored" and table.has("event"):
        return table.spell("counts", "none")
    used = [r for r in (STATUS_ROLES if role == "event" else [role]) if table.has(r)]
    if used:
        return table.spell("event" if used[0] == "unsure" else used[0], table.roles[used[0]])
    return table.spell(role, "none")


def _possible_roles(
    table: Table, column: Column, data: Lifetimes, rows: Ints | slice
) -> Iterator[str]:
    has_status = not table.wants_status() or table.has("lower") or bool(np.isinf(data.upper).any())
    if column.holds_dates:
        # Beside ages, a date that only some units have may be that of their failure.
        if table.has("time") and not has_status and column.cells.map(is_dateless, bool).any():
            yield "event"
        return
    is_idle = column.role in ("label", "measure") or _is_numbering(column)
    if has_status and not _may_explain_removals(table):
        is_settled = table.options.event is not None or table.options.censored is not None
        if not is_settled and _contradicts(column, data, rows):
            yield "event"
    elif _mentions_survival(column) or (
        _is_few_codes(column) and (not is_idle or _is_of_fate(column))
    ):
        yield "event"
    if column.values is None:
        if column.has_numbers and column.cells.ends_with("+").any() and not table.options.time:
            yield "time"
        elif column.role in _HINTS and not table.has(column.role):
            yield column.role
        elif column.has_numbers and may_count_units(column.name) and not is_idle:
            yield from ["counts"] * (not table.has("counts", "failed units"))
    elif _WEIGHTS.fullmatch(" ".join(words_of(column.name))) and not table.has("weights"):
        yield from ["counts"] * (column.is_whole_numbers and not table.has("counts"))
        yield "weights"
    elif _may_count_suspensions(table, column) and not is_idle:
        yield "censored"
    elif len(column.known):
        if (not is_idle or column.words <= _SETS) and _may_be_counts(table, column, data, rows):
            yield "counts"
        if not is_idle:
            yield from _as_times(table, column, data, column.values[rows], has_status)


def _may_explain_removals(table: Table) -> bool:
    """Whether only their dates say that removed units failed, so a reason could say otherwise."""
    end = table.roles.get("end")
    return end is not None and end.side is not Status.FAILED and table.wants_status()


def _is_numbering(column: Column) -> bool:
    """Whether the values only say which row or unit it is."""
    if column.role == "number" and not column.is_whole_numbers:
        return not is_sides(column.codes)
    if column.values is None or not column.present.all():
        return False
    is_rising = bool((np.diff(column.values) > 0).all())
    return (is_rising or column.role != "number") and is_identifier(column.name, column.values)


def _is_of_fate(column: Column) -> bool:
    """Whether a label such as "Status ID" is the label of what happened."""
    return column.side is not None or bool(column.words & {"status", "state", "outcome", "result"})


def _is_few_codes(column: Column) -> bool:
    """Whether a few words or codes repeat, as those of a status do."""
    codes, rows = column.codes, len(column.cells)
    if column.values is not None:
        is_small = np.isin(column.known, (*range(-1, 10), 99)).all() and column.role != "age"
        return bool(is_small) and 1 < len(codes) <= min(4, rows - 1)
    has_digits = any(character.isdigit() for code in codes for character in code)
    return 1 < len(codes) <= FEW and (len(codes) < rows or (rows <= 4 and not has_digits))


def _mentions_survival(column: Column) -> bool:
    """Whether free text has words such as "still running"."""
    if column.values is not None:
        return False
    words = {word for cell in column.cells.sample for word in (*words_of(cell), code_of(cell))}
    return any(WORDS.get(word) is Status.RIGHT and len(word) > 5 for word in words)


def _contradicts(column: Column, data: Lifetimes, rows: Ints | slice) -> bool:
    """Whether a second column of status words tells another story than the one that was read."""
    if flags_inexact(column):
        return not (data.lower < data.upper)[np.isfinite(data.upper)].any()
    if column.has_numbers or len(column.codes) > FEW:
        return False
    if is_sides(column.codes) and column.role not in ("kind", *STATUS_ROLES):
        return False
    said = column.cells.map(lambda cell: WORDS.get(code_of(cell), -1) if len(cell) > 2 else -1, int)
    said = said[rows]
    if (said < 0).all():
        return column.role in STATUS_ROLES and column.is_whole
    is_right, is_exact = np.isinf(data.upper), data.lower == data.upper
    is_inexact = (said == Status.LEFT) | (said == Status.INTERVAL)
    return bool((((said == Status.RIGHT) & ~is_right) | (is_inexact & (is_exact | is_right))).any())


def _may_be_counts(table: Table, column: Column, data: Lifetimes, rows: Ints | slice) -> bool:
    if column.role in ("time", "age", *_HINTS) or not column.is_whole_numbers:
        return False
    if table.has("failed units", "suspension counts" if table.has("suspensions") else "counts"):
        return column.role == "counts" and column.is_whole and table.options.counts is None
    if column.is_codes(1) or column.values is None:
        return False
    if may_count_units(column.name) and (column.known.all() or column.side is not None):
        return True
    return bool(column.present.all()) and _are_grouped(data, column.values[rows])


def _are_grouped(data: Lifetimes, values: Floats) -> bool:
    """Whether no row repeats, and these crowd into the survivors' rows or go with inspections."""
    is_right = np.isinf(data.upper)
    ends = np.column_stack([data.lower, data.upper])
    if len(data) > _MOST_GROUPS or len(np.unique(ends, axis=0)) < len(data) or is_right.all():
        return False
    if values[is_right].max(initial=0) >= 3 * values[~is_right].max() > 0:
        return True
    low, high = np.sort(ends[~is_right], axis=0).T
    is_regular = len(high) > 3 and np.allclose(np.diff(high), high[1] - high[0])
    return bool(is_regular or (len(high) > 1 and (low[1:] == high[:-1]).all()))


def _may_count_more(table: Table, column: Column) -> bool:
    """Whether it may count a third fate, beside the failures and the suspensions."""
    if not table.has("censored units") or table.declines("counts") or not column.is_whole_numbers:
        return False
    is_total = column.words & {"risk", "total", "cumulative"}
    return not (is_total or column.role in ("label", "measure", "time") or _is_numbering(column))


def _may_count_suspensions(table: Table, column: Column) -> bool:
    """Whether it lies beside a count of failures, or has zeros that would hide such failures."""
    status, counts = table.roles.get("event"), table.roles.get("counts")
    if not column.is_whole_numbers or column.role in ("time", "age", *_HINTS):
        return False
    if counts:
        return counts.side is Status.FAILED and table.wants_status()
    if status is None or status.side is not Status.FAILED or not status.has_numbers:
        return False
    is_tally = column.side is Status.RIGHT or bool(status.words & {"failures", "events", "deaths"})
    return is_tally and not (column.known.all() or column.is_codes(1) or table.declines("counts"))


def _as_times(
    table: Table, column: Column, data: Lifetimes, values: Floats, has_status: bool
) -> list[str]:
    if column.role in _HINTS:
        return [column.role] * (getattr(table.options, column.role) is None)
    if column.known.min() < 0 or column.is_codes():
        return []
    time = table.roles.get("time")
    is_named = column.role in ("time", "lower", "upper", "start", "stop")
    is_rival = is_named and time is not None and table.options.time is None and not time.is_whole
    if time and column.unit and time.unit and column.unit != time.unit:
        return ["time"] * is_rival
    ages = np.where(np.isfinite(data.lower), data.lower, data.upper)
    hinted = {role: bool(hint.search(column.name.casefold())) for role, hint in _HINTS.items()}
    is_list = is_named or column.side is Status.RIGHT or not column.present.all()
    possible = {
        "entry": _stay_below(values, ages, hinted["entry"]),
        "cutoff": np.isfinite(data.upper).all() and _stay_below(ages, values, hinted["cutoff"]),
        "suspensions": time is not None and not has_status and is_list,
    }
    return [role for role in possible if possible[role] and not table.has(role)] or (
        ["time"] * is_rival
    )


def _stay_below(low: Floats, high: Floats, is_hinted: bool) -> bool:
    """Whether `low` is below `high` in each row, as it would seldom be if either were shuffled."""
    if is_hinted:
        return bool(np.mean(low > high) < 0.05)
    if not (low < high).all():
        return False
    # The chance that a shuffle keeps that order, dealing to the lowest of `high` first.
    dealt = np.arange(len(low))
    choices = np.searchsorted(np.sort(low), np.sort(high)) - dealt
    return bool(np.log(choices / (len(low) - dealt)).sum() < np.log(1e-3))
