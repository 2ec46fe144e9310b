"""What the user says about a file, and how messages spell those options."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from numbers import Integral
from typing import TypeAlias

import numpy as np

from lifedists._data.attributes import ATTRIBUTES
from lifedists._data.warranty import CONVENTIONS
from lifedists._numerics.arrays import Ints, Mask

Column: TypeAlias = str | int
Day: TypeAlias = str | date | np.datetime64
Codes: TypeAlias = str | float | Sequence[str | float]

ROLES = (
    *("time", "event", "censored", "counts", "entry", "cutoff"),
    *("lower", "upper", "suspensions", "start", "end", "inspected"),
    *ATTRIBUTES,
)
# Ages come from times, from interval ends or from dates, and from only one of these.
_AGES = (("time", "suspensions"), ("lower", "upper"), ("start", "end"))
LAYOUTS = ("table", "list", "nevada")
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " ", "none": "\n"}


class ReadError(Exception):
    """A fault in a file. The reader adds the file's name and raises it as a ValueError."""

    def __init__(self, cause: str, row: int | None = None) -> None:
        super().__init__(cause)
        self.row = row


def forbid(wrong: Mask, lines: Ints, cause: str) -> None:
    """Refuse the first row that is `wrong`."""
    if wrong.any():
        raise ReadError(cause, int(lines[np.argmax(wrong)]))


@dataclass(frozen=True)
class Options:
    """The options of `read`.

    With `as_flags`, messages spell them as the command does. Columns that are known to be
    `covariates` are given no role.
    """

    time: Column | None = None
    event: Column | None = None
    censored: Column | None = None
    counts: Column | None = None
    entry: Column | None = None
    cutoff: Column | None = None
    lower: Column | None = None
    upper: Column | None = None
    suspensions: Column | None = None
    start: Column | None = None
    end: Column | None = None
    inspected: Column | None = None
    weights: Column | None = None
    cluster: Column | None = None
    background: Column | None = None
    mode: Column | None = None
    as_of: Day | None = None
    dayfirst: bool | None = None
    failed: Codes | None = None
    layout: str | None = None
    ages: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: Column | None = None
    as_flags: bool = False
    from_1904: bool = False
    covariates: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        for name in (*ROLES, "sheet"):
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, str | Integral | None):
                raise TypeError(f"{name} is {value!r}; give a name, or a position from 1.")
        separators = (*SEPARATORS, *SEPARATORS.values())
        choices = {"layout": LAYOUTS, "decimal": (".", ","), "separator": separators}
        choices["ages"] = tuple(CONVENTIONS)
        for name, allowed in choices.items():
            if getattr(self, name) not in (None, *allowed):
                raise ValueError(f"{name} is {getattr(self, name)!r}; choose from {allowed}.")
        if not isinstance(self.dayfirst, bool | None):
            raise TypeError(f"dayfirst is {self.dayfirst!r}; give True or False.")
        chosen = [next(filter(self.columns.__contains__, way), None) for way in _AGES]
        if len(ways := [self.spell(role) for role in chosen if role]) > 1:
            raise ValueError(f"Give {ways[0]} or {ways[1]}, not both.")
        if self.layout == "list" and self.columns:
            raise ValueError(f"{self.spell('layout', 'list')} has no columns to choose from.")
        if self.layout == "nevada" or self.ages:
            idle = [role for role in self.columns if role != "counts"]
            if idle := idle + ["layout"] * (self.layout not in (None, "nevada")):
                raise ValueError(f"A Nevada chart takes no {self.spell(idle[0])}.")

    @property
    def columns(self) -> dict[str, Column]:
        """The columns that the user chose, by role."""
        chosen = {role: getattr(self, role) for role in ROLES}
        return {role: column for role, column in chosen.items() if column not in (None, "none")}

    def spell(self, name: str, value: Column | None = None) -> str:
        """An option as the user would type it."""
        if self.as_flags and name == "dayfirst":
            return "--dayfirst" if value else "--monthfirst"
        if self.as_flags:
            name = name.replace("_", "-")
            return f"--{name}" if value is None else f"--{name} {shlex.quote(str(value))}"
        return f"{name}=" if value is None else f"{name}={value!r}"


def quoted(text: str) -> str:
    """Text from a file, made short and safe for a one-line message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def some(texts: Sequence[str]) -> str:
    """The first few of `texts`, quoted."""
    return ", ".join(map(quoted, texts[:12])) + ", ..." * (len(texts) > 12)
