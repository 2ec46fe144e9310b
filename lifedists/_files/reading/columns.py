"""Deciding which column plays which role, or that the file is a plain list of times."""

from itertools import pairwise

from lifedists._files.reading.grid import Grid, Row
from lifedists._files.reading.names import role_of
from lifedists._files.reading.numbers import is_number
from lifedists._files.reading.options import Column, Options, ReadError, quoted, some
from lifedists._files.reading.status import codes_of, may_be_status, says_status

STATUS_ROLES = ("event", "censored", "unsure")
_SAMPLE_ROWS = 200
_MAX_COLUMNS = 1000
# Unnamed tables are narrow; this many numbers to a line were pasted from a paper.
_LIST_WIDTH = 5


def is_list(grid: Grid, header: Row, options: Options) -> bool:
    """Whether every cell is a time, as when numbers are pasted from a paper."""
    if options.layout or options.columns or header:
        return options.layout == "list"
    if len(grid.rows) == 1:
        return not says_status(codes_of(grid.rows[0][-1:]))
    sample = Grid(grid.rows[:_SAMPLE_ROWS])
    width = max(map(len, sample.rows))
    columns = [sample.column(index) for index in range(min(width, _MAX_COLUMNS))]
    columns = [column for column in columns if any(column)]
    cells = [cell for row in sample.rows for cell in row if cell]
    if len(columns) == 1 or any(_is_bookkeeping(column) for column in columns):
        return False
    if len(columns) >= _LIST_WIDTH or any(cell.endswith("+") for cell in cells):
        return True
    ragged = len({len(row) for row in sample.rows}) > 1 and all(map(all, sample.rows))
    return len(columns) > 2 and (ragged or _ascends(cells))


def _is_bookkeeping(column: list[str]) -> bool:
    """Whether a column holds labels, row numbers or a status, and so not times."""
    filled = [cell for cell in column if cell]
    if len(filled) > 1 and not any(map(is_number, filled)):
        return True
    codes = codes_of(filled)
    return len(filled) > 1 and (codes <= {"0", "1", "2"} or _counts_rows(column))


def _counts_rows(column: list[str]) -> bool:
    runs = ([str(first + i) for i in range(len(column))] for first in (0, 1))
    return len(column) > 2 and column in runs


def _ascends(cells: list[str]) -> bool:
    try:
        return all(a <= b for a, b in pairwise(float(cell.replace(",", ".")) for cell in cells))
    except ValueError:
        return False


class Columns:
    """The columns of a table, and the position of each role among them."""

    def __init__(self, grid: Grid, header: Row, options: Options) -> None:
        self._grid, self._header, self._options = grid, header, options
        width = max(len(header), max(map(len, grid.rows)))
        if width > _MAX_COLUMNS:
            raise ReadError(f"it has over {_MAX_COLUMNS} columns; {self._list_hint()}.")
        self._sample = Grid(grid.rows[:_SAMPLE_ROWS])
        self._given = [*header, *[""] * (width - len(header))]
        self._hints = [role_of(name) for name in self._given]
        self.names = [name or f"column {i}" for i, name in enumerate(self._given, 1)]
        self.roles = {role: self._find(column) for role, column in options.columns.items()}
        if len(set(self.roles.values())) < len(self.roles):
            raise ReadError("one column is chosen for two roles; choose a column for each.")
        self._check_widths()
        self._assign_by_name()
        self._assign_by_content()
        self._check_counts()

    def unused(self) -> list[int]:
        """The positions of the columns without a role."""
        return [index for index in range(len(self.names)) if index not in self.roles.values()]

    def _find(self, column: Column) -> int:
        wanted = " ".join(str(column).split()).casefold()
        found = [i for i, n in enumerate(self.names) if " ".join(n.split()).casefold() == wanted]
        if not isinstance(column, str) or not found:
            found = [index for index in range(len(self.names)) if str(index + 1) == wanted]
        if len(found) != 1:
            count = "more than one" if found else "no"
            raise ReadError(
                f"it has {count} column {column!r}; give a position from 1, "
                f"or one of {some(self.names)}."
            )
        return found[0]

    def _check_widths(self) -> None:
        """Refuse rows that a stray separator has shifted."""
        spaces = self._grid.separator == " "
        if not (spaces or (self._header and self._grid.separator)):
            return
        width = len(self._header or self._grid.rows[0])
        for row, line in zip(self._grid.rows, self._grid.lines, strict=True):
            if len(row) > width or (spaces and len(row) < width):
                raise ReadError(
                    f"there are {len(row)} values where {width} are expected; name every column "
                    f"and quote values that hold the separator, or, {self._list_hint()}.",
                    line,
                )

    def _list_hint(self) -> str:
        return f"if every number is a time, give {self._options.spell('layout', 'list')}"

    def _has(self, *roles: str) -> bool:
        return any(role in self.roles for role in roles)

    def _named(self, *roles: str) -> list[int]:
        """Unused columns named for `roles`: those whose whole name says so, if there are any."""
        found = [index for index in self.unused() if self._hints[index][0] in roles]
        return [index for index in found if self._hints[index][1]] or found

    def _assign(self, role: str, found: list[int]) -> None:
        if self._has(role) or getattr(self._options, role, None) == "none" or not found:
            return
        if len(found) > 1:
            names = [self.names[index] for index in found]
            option = self._options.spell(role, names[0] if names[0] != names[1] else found[0] + 1)
            option += f", or, {self._list_hint()}" * self._header_may_be_title()
            raise ReadError(f"{some(names)} could each be the {role}; choose one, as in {option}.")
        self.roles[role] = found[0]

    def _wants_status(self) -> bool:
        declined = "none" in (self._options.event, self._options.censored)
        return not (declined or self._has(*STATUS_ROLES))

    def _assign_by_name(self) -> None:
        if len(self.names) == 1 and self._hints[0][0] == "event":
            self._assign("time", self.unused())  # A lone column named "Failures" holds their times.
        if self._wants_status() and (found := self._named(*STATUS_ROLES)):
            self._assign("event" if len(found) > 1 else self._hints[found[0]][0], found)
        ends = self._numeric(self._named("lower", "upper"))
        if ends and self._named("time") and not self._has("time", "lower", "upper"):
            raise self._ask_for_ends("there are both times and interval ends")
        if self._has("lower", "upper") or (not self._has("time") and self._named("lower")):
            self._assign("lower", self._named("lower"))
            self._assign("upper", self._named("upper") or self._named("stop"))
            if self._has("lower") != self._has("upper"):
                raise self._ask_for_ends("an interval needs both its ends")
        else:
            self._assign_time()
        self._assign("entry", self._named("entry"))
        self._assign("counts", self._named("counts"))

    def _check_counts(self) -> None:
        """Ask about a column that is only possibly the counts."""
        doubtful = [self.roles["counts"]] if self._has("counts") else self._named("amount")
        for index in doubtful if self._options.counts is None else []:
            column = self._sample.column(index)
            # Named counts are in doubt if they run 1, 2, 3; other whole numbers, if they do not.
            if all(map(str.isdecimal, column)) and _counts_rows(column) == self._has("counts"):
                name, spell = self.names[index], self._options.spell
                raise ReadError(
                    f"give {spell('counts', name)} if {quoted(name)} is the number of units in "
                    f"each row, or else {spell('counts', 'none')}."
                )

    def _assign_time(self) -> None:
        start, stop = self._numeric(self._named("start")), self._numeric(self._named("stop"))
        times = self._named("time")
        if not self._has("time"):
            if start and stop and not times and not self._has(*STATUS_ROLES):
                raise self._ask_for_ends("a start and an end may bound a failure or a watch")
            self._assign("time", (self._numeric(times) or times) + stop)
        if start and self._options.entry is None and not self._named("entry"):
            if self.roles.get("time") in stop:
                self._assign("entry", start)
                return
            name = self.names[start[0]]
            use, skip = self._options.spell("entry", name), self._options.spell("entry", "none")
            raise ReadError(f"give {use} if {quoted(name)} is the age at entry, or else {skip}.")

    def _ask_for_ends(self, cause: str) -> ReadError:
        lower, upper, entry, time = map(self._options.spell, ("lower", "upper", "entry", "time"))
        return ReadError(
            f"{cause}; give {lower} and {upper} for intervals, or {time} and any {entry} for "
            f"exact ages. The columns are {some(self.names)}."
        )

    def _numeric(self, indices: list[int]) -> list[int]:
        return [index for index in indices if any(map(is_number, self._sample.column(index)))]

    def _assign_by_content(self) -> None:
        free = [index for index in self.unused() if self._hints[index][0] != "label"]
        if not self._has("time", "lower"):
            found = self._numeric(free) or self._numeric(self.unused())[: len(self.names) == 1]
            if len(found) > 1:
                found = [i for i in found if not _is_bookkeeping(self._sample.column(i))]
            if len(found) != 1 or self._may_be_list():
                raise self._ask_for_time()
            self.roles["time"] = found[0]
        elif not self._options.columns and self._may_be_list():
            raise self._ask_for_time()
        if self._wants_status() and not self._has("lower"):
            self._find_status([index for index in free if index != self.roles["time"]])

    def _header_may_be_title(self) -> bool:
        """Whether the header may be a sentence, cut at its spaces or commas."""
        separator = self._grid.separator
        is_prose = separator == " " or (separator == "," and all(" " in n for n in self._header))
        return is_prose and bool(self._header) and not self._options.layout

    def _may_be_list(self) -> bool:
        """Whether a title may have as many parts as there are numbers to a line."""
        if not self._header_may_be_title():
            return False
        others = self._numeric([i for i in self.unused() if not self._hints[i][0]])
        spare = [index for index in others if not _is_bookkeeping(self._sample.column(index))]
        return len(spare) == len(self.names) - 1 > 0 and list(self.roles) == ["time"]

    def _ask_for_time(self) -> ReadError:
        return ReadError(
            f"it is not clear which of {some(self.names)} holds the times; give its name or "
            f"position with {self._options.spell('time')}, or, {self._list_hint()}."
        )

    def _find_status(self, free: list[int]) -> None:
        """Find a status under an unknown name, as ignoring it would turn survivors to failures."""
        codes = {index: codes_of(self._grid.column(index)) for index in free}
        found = [index for index in free if may_be_status(codes[index])]
        if not found:
            return
        index = found[0]
        is_pair = not self._header and len(self.names) == 2
        is_clear = is_pair or says_status(codes[index]) or self._options.failed is not None
        if len(found) == 1 and is_clear:
            self.roles["event"] = index
            return
        column, spell = self._given[index] or index + 1, self._options.spell
        raise ReadError(
            f"{quoted(self.names[index])} looks like a status; give {spell('event', column)} if 1 "
            f"means failed, {spell('censored', column)} if it means censored, "
            f"or {spell('event', 'none')} to ignore it."
        )
