"""From columns to the terms of one linear predictor, for the data and for any later covariates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lifedists._display.extras import optional
from lifedists._display.tables import listed
from lifedists._numerics.arrays import Floats, Mask
from lifedists._regression.covariates import Column, Table
from lifedists._regression.syntax import CONTEXT, MOST_TERMS, checked


class Terms:
    """The terms of `formula`, or of every column if there is none. `used` rows have units.

    A sum of plain columns needs no formulaic, and gets the names that formulaic would give it.
    """

    names: list[str]

    def __init__(self, formula: str | None, table: Table, used: Mask) -> None:
        if formula is not None and not isinstance(formula, str):
            raise TypeError(
                f"A formula is text, such as 'log(volts) + supplier', not {formula!r:.60}."
            )
        self._spec: Any = None
        self._categorical: set[str] = set()
        wanted, numeric = _plain_sum(formula, table), set[str]()
        if wanted is None:
            found = checked(str(formula).strip().removeprefix("~"))
            self._spec, wanted = found.formula, list(found.columns)
            self._categorical, numeric = found.categorical, found.numeric
        self.columns = {name: self._column(table, name) for name in wanted}
        self.levels = {
            name: column.levels(used)
            for name, column in self.columns.items()
            if column.is_categorical or name in self._categorical
        }
        for name, levels in self.levels.items():
            _check_levels(self.columns[name], levels, in_arithmetic=name in numeric)
        self.encoded = self._encode(list(self.columns.values()), used)

    def _column(self, table: Table, name: str) -> Column:
        return table.column(name, as_category=name in self._categorical)

    def at(self, table: Table) -> list[Floats]:
        """Each term at new covariates."""
        columns = [table.column(name, as_category=name in self.levels) for name in self.columns]
        for column in columns:
            levels = self.levels.get(column.name)
            if levels is None and column.is_categorical:
                raise TypeError(f"{column.name} is {column.values[0]!r}, but it must be a number.")
            for value in set(column.values.tolist()) - set(levels) if levels else ():
                raise ValueError(
                    f"{column.name} is {value!r}, a level that the data do not have; they have "
                    f"{listed(list(map(repr, levels or ())))}."
                )
        return self._encode(columns, np.ones(table.rows, dtype=bool))

    def _encode(self, columns: Sequence[Column], used: Mask) -> list[Floats]:
        terms = (
            self._by_formulaic(columns, used) if self._spec is not None else self._plain(columns)
        )
        self.names = list(terms)
        for name, values in terms.items() if self._spec is not None else ():
            if not (finite := np.isfinite(values)).all():
                row = int(finite.argmin())
                cells = listed([f"{c.name} = {c.values[row]}" for c in columns if c.name in name])
                raise ValueError(
                    f"The term {name} is {values[row]} in row {row}, counting from 0: {cells}."
                )
        return list(terms.values())

    def _plain(self, columns: Sequence[Column]) -> dict[str, Floats]:
        terms: dict[str, Any] = {}
        for column in columns:
            if levels := self.levels.get(column.name):
                terms |= {f"{column.name}[T.{v}]": column.values == v for v in levels[1:]}
            else:
                terms[column.name] = column.values
        return terms

    def _by_formulaic(self, columns: Sequence[Column], used: Mask) -> dict[str, Floats]:
        pandas, cells = optional("pandas", "formulas"), {}
        for column in columns:
            if levels := self.levels.get(column.name):
                # A row without units may hold a level that no other has, and counts for nothing.
                values = np.where(
                    used, column.values, np.array(levels[0], dtype=column.values.dtype)
                )
                known = pandas.Categorical.from_codes([levels.index(v) for v in values], levels)
                cells[column.name] = (
                    known
                    if column.is_categorical or isinstance(levels[0], str)
                    else np.asarray(known)
                )
            else:
                cells[column.name] = column.values.astype(float)
        frame = pandas.DataFrame(cells, index=range(len(used)))
        try:
            with np.errstate(all="ignore"):
                found = self._spec.get_model_matrix(
                    frame, context=CONTEXT, na_action="ignore", output="numpy"
                )
        except Exception as error:  # a transform may raise anything
            raise ValueError(f"The formula cannot be worked out: {error}") from None
        self._spec = found.model_spec
        named = zip(self._spec.column_names, np.asarray(found, dtype=float).T, strict=True)
        return {name: values for name, values in named if name != "Intercept"}


def _plain_sum(formula: str | None, table: Table) -> list[str] | None:
    """The columns, if the formula only adds some up."""
    if formula is None:
        return table.names
    parts = [part.strip() for part in formula.split("+")]
    plain = all(part == "1" or part in table.names or part.isidentifier() for part in parts)
    return [part for part in dict.fromkeys(parts) if part != "1"] if plain else None


def _check_levels(column: Column, levels: tuple[Any, ...], *, in_arithmetic: bool) -> None:
    if in_arithmetic and column.is_categorical:
        raise TypeError(f"The formula does arithmetic on {column.name!r}, which holds labels.")
    if len(levels) == 1:
        raise ValueError(
            f"{column.name} is constant: it is {levels[0]!r} in every row, so it has no effect to "
            "estimate; leave it out."
        )
    if len(levels) > MOST_TERMS or len(levels) == len(column.values) > 2:
        raise ValueError(
            f"The column {column.name!r} has {len(levels)} levels in {len(column.values)} rows, "
            "like a serial number; leave it out, or name the terms with formula=."
        )
