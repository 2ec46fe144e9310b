"""The columns of a table: what each is called, what it looks like and which role it has."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property

import numpy as np

from lifedists._files.reading.options import Column as Choice
from lifedists._files.reading.options import Options, ReadError, some
from lifedists._files.reading.roles.names import role_of, side_of, unit_of, words_of
from lifedists._files.reading.values.cells import Cells, Stored
from lifedists._files.reading.values.dates import (
    is_compact_date,
    is_date,
    is_dateless,
    is_duration,
    is_serial_date,
)
from lifedists._files.reading.values.numbers import (
    Numerals,
    decimal_mark,
    is_formula,
    is_missing,
    is_number,
)
from lifedists._files.reading.values.status import codes_of
from lifedists._numerics.arrays import Floats, Ints, Mask

STATUS_ROLES = ("event", "censored", "unsure")
# A column with more distinct values than this is not a status.
FEW = 12


class Column:
    """One column, with what its name and its cells suggest."""

    def __init__(self, position: int, given: str, cells: Cells, lines: Ints, unit: str) -> None:
        self.position, self.cells, self.lines = position, cells, lines
        self.name = given or f"column {position}"
        self.choice: Choice = given or position
        self.role, self.is_whole = role_of(given)
        self.side = side_of(given)
        self.unit = unit_of(given) or unit_of(f"({unit.strip('()[]')})")
        self.words = set(words_of(given))

    @cached_property
    def numerals(self) -> Numerals:
        """The cells, to be read as numbers."""
        return Numerals(self.cells, self.lines)

    @cached_property
    def holds_dates(self) -> bool:
        """Whether most of the cells that say anything are dates."""
        dated = [cell for cell in self.cells.sample if not is_dateless(cell)]
        dated = dated or [cell for cell in self.cells.levels[0][:200] if not is_dateless(cell)]
        if dated and self.role != "time" and all(map(is_compact_date, dated)):
            return True
        is_named = any(word.startswith(("date", "instal", "remov", "ship")) for word in self.words)
        if (
            dated
            and is_named
            and not self.unit
            and self.role != "time"
            and all(map(is_serial_date, dated))
        ):
            return True
        return 2 * sum(map(is_date, dated)) > len(dated)

    @cached_property
    def holds_durations(self) -> bool:
        """Whether cells such as 12:30 are elapsed times, and not times of day."""
        found = list(filter(is_duration, self.cells.sample))
        is_named = bool(self.unit or self.words & {"duration", "life", "lifetime", "ttf"})
        return any(
            is_named or isinstance(cell, Stored) or "day" in cell or int(cell.split(":")[0]) > 24
            for cell in found
        )

    @cached_property
    def has_numbers(self) -> bool:
        """Whether the column could hold ages or counts, mistyped or not."""
        is_numeric = any(is_number(cell) or is_formula(cell) for cell in self.cells.sample)
        return (is_numeric or self.holds_durations) and not self.holds_dates

    @cached_property
    def _may_be_numbers(self) -> bool:
        return all(is_number(cell) or is_missing(cell) for cell in self.cells.sample)

    def numbers(self, decimal: str) -> Floats | None:
        """The values with NaN for a missing one, or None if any is not a number."""
        if self._may_be_numbers:
            with suppress(ReadError):
                return self.numerals.parse(self.name, decimal, np.nan)
        return None

    @cached_property
    def values(self) -> Floats | None:
        """The `numbers` by the likeliest decimal mark, which is good enough to judge them by."""
        mark = None
        if self.has_numbers:
            with suppress(ReadError):
                mark = decimal_mark([self.numerals], "", Options())
        return self.numbers(mark or ".")

    @cached_property
    def present(self) -> Mask:
        """Which cells are not missing."""
        if self.values is None:
            return ~self.cells.map(is_missing, bool)
        return np.isfinite(self.values)

    @cached_property
    def known(self) -> Floats:
        """The `values` that are not missing."""
        return np.empty(0) if self.values is None else self.values[self.present]

    @cached_property
    def is_whole_numbers(self) -> bool:
        """Whether the values could be counts."""
        return bool(len(self.known) and (self.known == np.abs(np.floor(self.known))).all())

    def is_codes(self, most: int = 2) -> bool:
        """Whether the values are whole numbers up to `most`."""
        return self.is_whole_numbers and bool(self.known.max() <= most)

    @cached_property
    def counts_rows(self) -> bool:
        """Whether the values run 1, 2, 3 or 0, 1, 2."""
        steps = self.known - np.arange(len(self.known))
        return len(steps) == len(self.cells) > 2 and steps[0] in (0, 1) and not np.ptp(steps)

    @cached_property
    def codes(self) -> set[str]:
        """The distinct cells in one spelling, or else more than `FEW` of them."""
        codes = codes_of(self.cells.sample)
        return codes if len(codes) > 4 * FEW else codes_of(self.cells.levels[0][: 100 * FEW])


class Table:
    """The columns, those that have a role so far, and what has to be said about that."""

    def __init__(
        self,
        header: Iterable[str],
        cells: list[Cells],
        lines: Ints,
        options: Options,
        units: Iterable[str] = (),
    ) -> None:
        self.header, self.lines, self.options = tuple(header), lines, options
        self._units, blanks = tuple(units), [""] * len(cells)
        parts = zip([*self.header, *blanks], cells, [*self._units, *blanks], strict=False)
        self.columns = [
            Column(position, name, column, lines, unit)
            for position, (name, column, unit) in enumerate(parts, 1)
        ]
        self.names = [column.name for column in self.columns]
        for column in self.columns:
            if self.names.count(column.name) > 1:
                column.choice = column.position
        self.roles = {role: self._find(choice) for role, choice in options.columns.items()}
        is_shared = self.has("mode") and self.roles["mode"] is self.roles.get("event")
        if len(set(self.roles.values())) + is_shared < len(self.roles):
            raise ReadError("one column is chosen for two roles; choose a column for each.")
        self.warnings: list[str] = []

    def _find(self, choice: Choice) -> Column:
        wanted = " ".join(str(choice).split()).casefold()
        found = [c for c in self.columns if " ".join(c.name.split()).casefold() == wanted]
        if not isinstance(choice, str) or not found:
            found = [column for column in self.columns if str(column.position) == wanted]
        if len(found) != 1:
            count = "more than one" if found else "no"
            raise ReadError(
                f"it has {count} column {choice!r}; give a position from 1, "
                f"or one of {some(self.names)}."
            )
        return found[0]

    def with_rows(self, rows: Mask) -> "Table":
        """The same table with only some of its rows."""
        cells = [column.cells.take(rows) for column in self.columns]
        table = Table(self.header, cells, self.lines[rows], self.options, self._units)
        table.roles = {role: table.columns[c.position - 1] for role, c in self.roles.items()}
        table.warnings = self.warnings
        return table

    def has(self, *roles: str) -> bool:
        """Whether any of `roles` has a column."""
        return any(role in self.roles for role in roles)

    def declines(self, *roles: str) -> bool:
        """Whether the user said that there is no column for one of `roles`."""
        return any(getattr(self.options, role, None) == "none" for role in roles)

    def wants_status(self) -> bool:
        """Whether nothing yet says which units failed."""
        has_status = self.has(*STATUS_ROLES, "suspensions", "failed units")
        return not (has_status or self.declines("event", "censored"))

    def unused(self) -> list[Column]:
        """The columns without a role."""
        return [column for column in self.columns if column not in self.roles.values()]

    def free(self) -> list[Column]:
        """The columns that may still be given a role."""
        return [column for column in self.unused() if column.name not in self.options.covariates]

    def named(self, *roles: str) -> list[Column]:
        """Free columns named for `roles`: those whose whole name says so, if there are any."""
        found = [column for column in self.free() if column.role in roles]
        return [column for column in found if column.is_whole] or found

    def assign(self, role: str, found: list[Column], more_advice: str = "") -> None:
        """Give `role` to the one column `found`, unless it is settled, and ask about several."""
        if self.has(role) or self.declines(role) or not found:
            return
        if len(found) > 1:
            # Of two readings of a meter, the first is the one that is surely not the life.
            are_alike = role == "time" and len({column.unit for column in found} - {None}) <= 1
            example = max(found, key=lambda c: c.known.max(initial=0)) if are_alike else found[0]
            option = self.spell(role, example)
            raise ReadError(
                f"{names(found)} could each be the {role}; choose one, as in {option}{more_advice}."
            )
        self.roles[role] = found[0]

    def spell(self, role: str, column: Column | str | None = None) -> str:
        """The option that gives `role` to a column."""
        return self.options.spell(role, column.choice if isinstance(column, Column) else column)


def names(columns: Iterable[Column]) -> str:
    """The first few names, quoted."""
    return some([column.name for column in columns])


def numeric(columns: Iterable[Column]) -> list[Column]:
    """Those that have numbers."""
    return [column for column in columns if column.has_numbers]
