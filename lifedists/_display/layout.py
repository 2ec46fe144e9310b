"""What a table holds, and how its cells read."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

from tabulate import tabulate

_MOST_DIGITS = 17  # a float has no more


@dataclass(frozen=True)
class Journal:
    """How a journal would set a table, with Greek letters for the parameters that spell one."""

    groups: Mapping[str, str]  # by column, the parameter that begins its name and heads it
    blocks: Sequence[str]  # columns whose values head blocks of rows


@dataclass(frozen=True)
class Layout:
    """Rows of cells by column name, with a title above and sentences below."""

    title: str
    rows: Sequence[Mapping[str, Any]]
    notes: Sequence[str] = ()
    formats: Mapping[str, str] = field(default_factory=dict)  # by column; ".6g" elsewhere
    journal: Journal | None = None

    @property
    def columns(self) -> list[str]:
        """The names of the columns, in order."""
        return list(dict.fromkeys(name for row in self.rows for name in row))

    def holds_text(self, column: str) -> bool:
        """Whether a column is set to the left, as words are."""
        return any(isinstance(row.get(column), str) and row[column] for row in self.rows)

    def cell(self, row: Mapping[str, Any], column: str) -> str:
        """One cell as text, with a dash for a missing value."""
        value = row.get(column)
        if is_missing(value):
            return "-"
        if isinstance(value, float):
            spec = self.formats.get(column, ".6g")
            if column in ("estimate", "low", "high") and spec in (".4g", ".6g"):
                spec = f".{max(int(spec[1]), _digits_in(row))}g"
            return _number(value, spec)
        return str(value)

    def grid(self, style: str, escape: Callable[[str], str] = str) -> str:
        """The rows alone, in one of tabulate's styles."""
        columns = self.columns
        return tabulate(
            [[escape(self.cell(row, name)) for name in columns] for row in self.rows],
            [escape(name) for name in columns],
            tablefmt=style,
            disable_numparse=True,
            colalign=["left" if self.holds_text(name) else "right" for name in columns],
        )

    def only(self, columns: Sequence[str], also: Sequence[str] = ()) -> "Layout":
        """The table of these columns alone. An error offers the names in `also` too."""
        _check_names(columns, [*self.columns, *also], "columns")
        return replace(self, rows=[{name: row.get(name) for name in columns} for row in self.rows])

    def rounded(self, digits: int | Mapping[str, int]) -> "Layout":
        """The table with that many significant digits, or decimals where a column fixes those."""
        if isinstance(digits, Mapping):
            _check_names(list(digits), self.columns, "digits")
        else:
            counts = [name for name, spec in self.formats.items() if spec == ".0f"]
            digits = {name: digits for name in self.columns if name not in counts}
        formats = dict(self.formats)
        for name, count in digits.items():
            fixed = formats.get(name, "").endswith("f")
            whole = isinstance(count, Integral) and not isinstance(count, bool)
            if not (whole and (not fixed) <= count <= _MOST_DIGITS):
                raise ValueError(f"digits is {count!r}; give a whole number, 1 to {_MOST_DIGITS}.")
            formats[name] = f".{count}f" if fixed else f"#.{count}g"
        return replace(self, formats=formats)


def is_missing(value: object) -> bool:
    """Whether a cell has no value."""
    return value is None or (isinstance(value, float) and math.isnan(value))


def listed(words: Sequence[str], conjunction: str = "and") -> str:
    """Join words as a sentence would: a, b and c."""
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def rounded(value: float, digits: int = 4) -> str:
    """A number for a sentence or a legend: 21,940 and not 2.194e+04."""
    short = float(f"{value:.{digits}g}")
    if not 1 <= abs(short) < 1e9:
        return f"{short:.{digits}g}"
    if digits > 4:  # asked for to part close figures, so zeros count too
        return f"{short:,.{max(digits - 1 - math.floor(math.log10(abs(short))), 0)}f}"
    return f"{short:,.15g}"


def parting_digits(estimate: float, gaps: Iterable[float], share: float) -> int:
    """The significant digits at which rounding errs by at most `share` of the least of `gaps`."""
    gap = min((abs(gap) for gap in gaps if 0 < abs(gap) < math.inf), default=0.0)
    if not (gap * share and 0 < abs(estimate) < math.inf):
        return 0
    first, last = (math.floor(math.log10(x)) for x in (abs(estimate), 2 * share * gap))
    return min(first - last + 1, 12)


def _digits_in(row: Mapping[str, Any]) -> int:
    """The digits that keep a row's estimate apart from its limits."""
    estimate, se, *ends = (
        value if isinstance(value := row.get(name), float) else math.nan
        for name in ("estimate", "se", "low", "high")
    )
    return parting_digits(estimate, [se, *(end - estimate for end in ends)], 0.05)


def _number(value: float, spec: str) -> str:
    text = format(value, spec)
    if not spec.startswith("#"):
        return text
    # Trailing zeros show the precision, but a bare point does not, and 21900 beats 2.19e+04.
    if "e+" in text and abs(float(text)) < 1e6:
        return f"{float(text):.0f}"
    return text.replace(".e", "e").removesuffix(".")


def _check_names(names: Sequence[str], known: Sequence[str], option: str) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"{option} names {name!r}, but the table has {listed(known)}.")
