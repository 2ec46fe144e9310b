"""Warning of each unused column that could change the answer.

A column is judged by what it holds. Its name can only excuse it, so an unknown name is never
passed over.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from lifedists._data.lifetimes import Lifetimes
from lifedists._data.status_words import WORDS, Status, code_of
from lifedists._files.reading.roles.names import words_of
from lifedists._files.reading.roles.status import flags_inexact
from lifedists._files.reading.roles.table import FEW, STATUS_ROLES, Column, Table, names
from lifedists._files.reading.values.dates import is_dateless
from lifedists._files.reading.values.numbers import UNSAVED, is_formula, is_number
from lifedists._files.reading.values.status import is_sides
from lifedists._numerics.arrays import Floats, Ints

_SIGHTINGS = ("last", "cens", "susp", "follow")
_SETS = {"lot", "batch", "group"}
_MEANINGS = {
    "counts": "the number of units in each row",
    "censored": "the number of units suspended in each row",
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
        elif roles := tuple(_possible_roles(table, column, data, rows)):
            groups[roles].append(column)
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
    if not column.cells.sample:
        return
    has_status = not table.wants_status() or table.has("lower") or bool(np.isinf(data.upper).any())
    if column.holds_dates:
        # Beside ages, a date that only some units have may be that of their failure.
        if table.has("time") and not has_status and column.cells.map(is_dateless, bool).any():
            yield "event"
        return
    is_idle = column.role in ("label", "measure") or _is_numbering(column)
    if _may_be_sizes(column):
        yield from (role for role in _as_counts(table, column) if not table.declines(role))
    if has_status and not _may_explain_removals(table):
        is_settled = table.options.event is not None or table.options.censored is not None
        if not is_settled and _contradicts(column, data, rows):
            yield "event"
    elif _mentions_survival(column) or (
        _is_few_codes(column) and (not is_idle or _is_of_fate(column))
    ):
        yield "event"
    if is_idle:
        return
    if column.values is None:
        if column.has_numbers and column.cells.ends_with("+").any() and not table.options.time:
            yield "time"
        elif (
            column.role in ("entry", "cutoff")
            and not table.has(column.role)
            and not table.declines(column.role)
        ):
            yield column.role
        elif column.has_numbers and _is_mostly_numbers(column):
            roles = ["counts"] * (not table.has("counts", "failed units"))
            roles += ["suspensions"] * (not has_status)
            yield from (role for role in roles if not table.declines(role))
        return
    roles = list(_as_counts(table, column))
    if roles != ["censored"]:
        roles += _as_times(table, column, _ages(data), column.values[rows], has_status)
    yield from (role for role in roles if not table.declines(role))


def _may_be_sizes(column: Column) -> bool:
    """Whether a "Lot" may give each lot's size: numbers that name lots are close, or repeat."""
    if not (column.role == "label" and column.words <= _SETS and column.is_whole_numbers):
        return False
    values, repeats = np.unique(column.known, return_counts=True)
    is_close = (np.diff(values) == 1).all() or values[-1] < 2 * values[0] >= 200
    return not (is_close or repeats.min() > 1)


def _may_explain_removals(table: Table) -> bool:
    """Whether only their dates say that removed units failed, so a reason could say otherwise."""
    end = table.roles.get("end")
    return end is not None and end.side is not Status.FAILED and table.wants_status()


def _is_numbering(column: Column) -> bool:
    """Whether the values number the rows, going by their order and by the name or the place."""
    if column.role == "number" and not column.is_whole_numbers:
        return not is_sides(column.codes)
    if not (column.is_whole_numbers and column.present.all() and len(column.known) > 1):
        return False
    values = column.known
    is_dense = np.ptp(values) <= 1.25 * len(values)
    if column.words == {"units"} and len(values) < 5:  # too few to tell 1, 2, 3 from counts
        return False
    if column.role == "number":  # Counts seldom rise throughout, and then not so gently.
        is_likely = is_dense or len(values) > 5 or values.max() < 5 * values.min()
    else:
        is_likely = is_dense and (
            column.role == "amount" or (column.position, column.role) == (1, "")
        )
    return bool(is_likely and (np.diff(values) > 0).all())


def _is_of_fate(column: Column) -> bool:
    """Whether a label such as "Status ID" is the label of what happened."""
    return column.side is not None or bool(column.words & {"status", "state", "outcome", "result"})


def _is_age(column: Column) -> bool:
    return column.role == "age" and bool(column.unit or "age" in column.words)


def _is_mostly_numbers(column: Column) -> bool:
    return bool(2 * np.isfinite(column.numerals.plain.values).sum() > column.cells.filled.sum())


def _is_few_codes(column: Column) -> bool:
    """Whether a few words or codes repeat, as those of a status do."""
    codes, rows = column.codes, len(column.cells)
    if column.values is not None:
        is_whole = bool((column.known == np.floor(column.known)).all())
        return is_whole and 1 < len(codes) <= min(4, rows - 1) and not _is_age(column)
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


def _as_counts(table: Table, column: Column) -> Iterator[str]:
    if column.role in ("time", "entry", "cutoff") or _is_age(column) or not len(column.known):
        return
    if not column.is_whole_numbers and not column.words & {"weight", "weights"}:
        return
    if _may_count_suspensions(table, column):
        yield "censored"
    elif table.has("failed units", "suspension counts" if table.has("suspensions") else "counts"):
        if column.role == "counts" and column.is_whole and table.options.counts is None:
            yield "counts"
    elif not column.is_codes(1):
        yield "counts"


def _may_count_more(table: Table, column: Column) -> bool:
    """Whether it may count a third fate, beside the failures and the suspensions."""
    if not table.has("failed units") or table.declines("counts") or not column.is_whole_numbers:
        return False
    is_total = column.words & {"risk", "total", "cumulative"}
    return not (is_total or column.role in ("label", "measure", "time") or _is_numbering(column))


def _may_count_suspensions(table: Table, column: Column) -> bool:
    """Whether it lies beside a count of failures, or has zeros that would hide such failures."""
    status, counts = table.roles.get("event"), table.roles.get("counts")
    if counts:
        return counts.side is Status.FAILED and table.wants_status()
    if status is None or status.side is not Status.FAILED or not status.has_numbers:
        return False
    is_flag = column.is_codes(1) or "event" in status.words
    return not (column.known.all() or is_flag or table.declines("counts"))


def _ages(data: Lifetimes) -> Floats:
    return np.where(np.isfinite(data.lower), data.lower, data.upper)


def _as_times(
    table: Table, column: Column, ages: Floats, values: Floats, has_status: bool
) -> list[str]:
    time = table.roles.get("time")
    if column.role in ("entry", "cutoff"):
        return [column.role] * (getattr(table.options, column.role) is None)
    if not len(column.known) or column.known.min() < 0 or column.is_codes():
        return []
    is_named = column.role in ("time", "lower", "upper", "start", "stop")
    is_rival = is_named and time is not None and table.options.time is None
    if time and column.unit and time.unit and column.unit != time.unit:
        return ["time"] * is_rival
    # Counts of units are seldom 0, unless they count those of one fate.
    is_count = column.is_whole_numbers and (column.known.all() or column.side is not None)
    is_small = is_count and column.known.max() < ages.min()
    if is_small and not (
        is_named or "age" in column.words or _is_age(column) or table.has("counts")
    ):
        return []  # It is doubted as counts already.
    possible = {
        "entry": not (table.has("entry") or (values > ages).any()),
        "cutoff": not (table.has("cutoff") or (values < ages).any() or _is_age(column)),
        "suspensions": time is not None and not has_status and not _is_age(column),
    }
    return [role for role in possible if possible[role]] or ["time"] * is_rival
