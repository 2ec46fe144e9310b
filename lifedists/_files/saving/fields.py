"""Values as strict JSON, and back with a check on each.

JSON has no infinity or NaN. Where only a number can stand, they are "inf", "-inf" and "nan". Where
text can stand too, they are wrapped: {"float": "inf"}.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from lifedists._display.tables import listed
from lifedists._numerics.arrays import Floats

DEEPEST = 32
_SPECIAL = {"inf": math.inf, "-inf": -math.inf, "nan": math.nan, None: math.nan}


class Damaged(ValueError):
    """A file does not hold what its format promises."""


def numbers(value: Any) -> Any:
    """A number, or an array or dict of them, as JSON."""
    if isinstance(value, Mapping):
        return {name: numbers(each) for name, each in value.items()}
    array = np.asarray(value, dtype=float)
    stored = array.astype(object)
    stored[~np.isfinite(array)] = array[~np.isfinite(array)].astype(str)
    return stored.tolist()


def cell(value: Any) -> Any:
    """One value of any type as JSON. What JSON has no type for, such as a date, becomes text."""
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    return value if isinstance(value, int | float | None) else str(value)


def check_depth(document: Any) -> None:
    """Refuse lists and dicts that nest deeper than any result does."""
    level = [document]
    for _ in range(DEEPEST + 1):
        inner = (x.values() if type(x) is dict else x for x in level if type(x) in (dict, list))
        if not (level := [x for members in inner for x in members if type(x) in (dict, list)]):
            return
    raise Damaged(f"it nests more than {DEEPEST} deep.")


@dataclass(frozen=True)
class Field:
    """A part of a parsed file, which knows its place in it for the sake of errors."""

    value: Any
    place: str = ""

    def refuse(self, wanted: str) -> NoReturn:
        raise Damaged(f"{self.place or 'the file'} holds {self.value!r:.40}, not {wanted}.")

    def __contains__(self, key: str) -> bool:
        return key in self._of(dict, "an object")

    def __getitem__(self, key: str) -> "Field":
        if key not in self:
            raise Damaged(f"{self.place or 'the file'} lacks {key!r}.")
        return Field(self.value[key], f"{self.place}.{key}" if self.place else key)

    def __iter__(self) -> Iterator["Field"]:
        members = self._of(list, "a list")
        return (Field(each, f"{self.place}[{index}]") for index, each in enumerate(members))

    def items(self) -> list[tuple[str, "Field"]]:
        return [(key, self[key]) for key in self._of(dict, "an object")]

    def text(self) -> str:
        return str(self._of(str, "text"))

    def texts(self) -> tuple[str, ...]:
        return tuple(each.text() for each in self)

    def optional_text(self) -> str | None:
        return None if self.value is None else self.text()

    def choice(self, choices: Collection[str]) -> str:
        if self.text() not in choices:
            self.refuse(listed([repr(choice) for choice in choices], "or"))
        return self.text()

    def flag(self) -> bool:
        return bool(self._of(bool, "true or false"))

    def whole(self, least: int) -> int:
        if not least <= self._of(int, "a whole number") < 2**63:
            self.refuse(f"a count of {least} or more")
        return int(self.value)

    def number(self) -> float:
        try:
            return _float(self.value)
        except (KeyError, TypeError, OverflowError):
            self.refuse("a number")

    def named_numbers(self) -> dict[str, float]:
        return {name: each.number() for name, each in self.items()}

    def vector(self, length: int | None = None) -> Floats:
        members = self._of(list, "a list")
        if length not in (None, len(members)):
            self.refuse(f"{length} numbers")
        try:
            return np.fromiter(map(_float, members), float, len(members))
        except (KeyError, TypeError, OverflowError):
            self.refuse("numbers alone")

    def square(self, size: int) -> Floats:
        if len(rows := [row.vector(size) for row in self]) != size:
            self.refuse(f"{size} rows")
        return np.reshape(rows, (size, size))

    def cell(self) -> Any:
        if isinstance(self.value, list):
            self.refuse("one value")
        return self["float"].number() if isinstance(self.value, dict) else self.value

    def _of(self, kind: type, wanted: str) -> Any:
        if type(self.value) is not kind:
            self.refuse(wanted)
        return self.value


def _float(value: Any) -> float:
    return float(value) if type(value) in (int, float) else _SPECIAL[value]
