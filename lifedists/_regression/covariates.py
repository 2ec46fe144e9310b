"""The user's table of covariates, checked a column at a time."""

import difflib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from lifedists._data.identifiers import is_identifier
from lifedists._display.tables import listed
from lifedists._numerics.arrays import Mask


@dataclass(frozen=True)
class Column:
    """Numbers or text, with nothing missing. `order` is that of a pandas Categorical."""

    name: str
    values: Any
    order: tuple[Any, ...] | None = None

    @property
    def is_categorical(self) -> bool:
        """Whether it is categorical without being asked to be."""
        return self.order is not None or self.values.dtype.kind in "OU"

    def levels(self, used: Mask) -> tuple[Any, ...]:
        """The values that occur in the `used` rows, the base first."""
        present = set(self.values[used].tolist())
        return tuple(v for v in self.order or sorted(present) if v in present)


class Table:
    """Named columns of `rows` values each. A column is checked only when it is used."""

    def __init__(self, given: Any, rows: int, what: str = "covariates") -> None:
        if isinstance(given, np.ndarray) and given.dtype.names:
            given = {name: given[name] for name in given.dtype.names}
        if not (isinstance(given, Mapping) or hasattr(given, "columns")):
            raise TypeError(
                f"{what} is a {type(given).__name__}; give a DataFrame or a dict of columns."
            )
        keys = list(given if isinstance(given, Mapping) else given.columns)
        self._given, self._keys, self.rows = given, {str(key): key for key in keys}, rows
        self.names = list(self._keys)
        if len(self.names) < len(keys):
            twice = next(name for name in self.names if list(map(str, keys)).count(name) > 1)
            raise ValueError(f"{what} has two columns named {twice!r}; rename one.")

    def column(self, name: str, *, as_category: bool = False) -> Column:
        """One column. Unless it is wanted `as_category`, numbers with a few words are an error."""
        given, values = self._cells(name)
        if values.dtype.kind not in "fiubO":
            raise TypeError(f"The column {name!r} holds {values.dtype}; give numbers or text.")
        self._check_present(name, given, values)
        categories = getattr(getattr(given, "dtype", None), "categories", None)
        if categories is not None:
            return Column(name, values, tuple(categories.tolist()))
        if values.dtype == object:
            values = _numbers_or_text(name, values, as_category)
        return Column(name, values)

    def identifiers(self) -> list[str]:
        """The columns that only say which row it is. Values alone never condemn a sole column."""
        is_sole = len(self.names) == 1
        return [n for n in self.names if is_identifier(n, self._cells(n)[1], by_name_only=is_sole)]

    def complete(self, names: Iterable[str]) -> Mask:
        """The rows that have a value in each of these columns."""
        gaps = [_gaps(*self._cells(name)) for name in names]
        return np.asarray(~np.any([np.zeros(self.rows, bool), *gaps], axis=0))

    def only(self, names: Iterable[str], rows: Mask) -> "Table":
        """Some columns in some rows."""
        cells = {name: self._cells(name) for name in names}
        # A pandas column is cut as it is, to keep its labels and its order of levels.
        kept = {n: (g if hasattr(g, "isna") else values)[rows] for n, (g, values) in cells.items()}
        return Table(kept, int(rows.sum()))

    def _cells(self, name: str) -> tuple[Any, Any]:
        """A column as it was given, and a copy that later changes to it cannot reach."""
        if name not in self._keys:
            near = difflib.get_close_matches(name, self.names, 1)
            hint = f"Did you mean {near[0]!r}?" if near else f"There are {_quoted(self.names)}."
            raise ValueError(f"The covariates have no column {name!r}. {hint}")
        given = self._given[self._keys[name]]
        values = np.asarray(given).copy()
        if values.dtype.kind in "US":
            values = np.asarray(given, dtype=object)  # NumPy would turn a NaN into the word
        if values.shape != (self.rows,):
            raise ValueError(
                f"The column {name!r} has shape {values.shape}, but there are {self.rows} rows; "
                "give one value for each row."
            )
        return given, values

    @staticmethod
    def _check_present(name: str, given: Any, values: Any) -> None:
        missing = _gaps(given, values)
        if missing.any():
            row, others = int(missing.argmax()), int(missing.sum()) - 1
            index = getattr(given, "index", None)
            label = row if index is None or callable(index) else index[row]
            place = f"row {row}" + (f" (labelled {label})" if label != row else "")
            fault = "is infinite" if _is_infinite(values[row]) else "has a missing value"
            more = f", and {others} more like it" if others else ""
            raise ValueError(
                f"The column {name!r} {fault} in {place}, counting from 0{more}. Fill it in, or "
                "remove the row from both the data and the covariates, as regress does with "
                "missing='drop'."
            )


def alike_levels(name: str, levels: Iterable[Any]) -> str:
    """A caution if two levels differ only in case or spaces, as typing slips do."""
    seen: dict[str, Any] = {}
    for level in levels:
        key = "".join(str(level).split())
        first = seen.setdefault(key.casefold() if len(key) > 2 else key, level)
        if first != level:
            return (
                f"{name} has both {first!r} and {level!r}, which are taken as different levels; "
                "spell them alike if they are one."
            )
    return ""


def _gaps(given: Any, values: Any) -> Mask:
    if values.dtype == object:
        missing = np.fromiter(map(_is_missing, values), bool, len(values))
    else:
        missing = ~np.isfinite(values)
    if isinstance(given, np.ma.MaskedArray):
        missing |= np.ma.getmaskarray(given)
    return np.asarray(missing)


def _is_infinite(value: Any) -> bool:
    return isinstance(value, Real) and math.isinf(value)


def _is_missing(value: Any) -> bool:
    if isinstance(value, str):
        return not value.strip()
    # pandas' NA is neither equal nor unequal to itself.
    same = value == value
    return value is None or _is_infinite(value) or not (same is True or same is np.True_)


def _reads_as_number(value: Any) -> bool:
    try:
        return math.isfinite(float(value))
    except (TypeError, ValueError):
        return False


def _numbers_or_text(name: str, values: Any, as_category: bool) -> Any:
    distinct = set(values.tolist())
    words = {value for value in distinct if not _reads_as_number(value)}
    if not words and not any(isinstance(value, str) for value in distinct):
        return values.astype(float)
    if other := next((value for value in words if not isinstance(value, str)), None):
        raise TypeError(f"The column {name!r} holds {other!r:.40}; give numbers or text.")
    if words and len(words) < len(distinct) - len(words) and not as_category:
        row = next(row for row, value in enumerate(values) if value in words)
        raise ValueError(
            f"The column {name!r} holds numbers, but row {row}, counting from 0, has "
            f"{values[row]!r:.40}. Correct it, or write C({name}) in a formula if these are labels."
        )
    return np.array(list(map(str, values)), dtype=object)


def _quoted(names: Iterable[str]) -> str:
    return listed(list(map(repr, names))[:30]) or "none"
