"""From columns to the terms of one linear predictor, for the data and for any later covariates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lifedists._display.extras import optional
from lifedists._display.tables import listed
from lifedists._numerics.arrays import Floats
from lifedists._regression.covariates import Column, Table, alike_levels
from lifedists._regression.syntax import CONTEXT, MOST_TERMS, Checked, checked
from lifedists._regression.temperature import other_unit
from lifedists._regression.transforms import LEARNED, Learner


class Terms:
    """The terms of `formula`, or of every column if there is none, for rows that have `counts`.

    A sum of plain columns needs no formulaic, and gets the names that formulaic would give it.
    `sources` holds the columns that each term is made of.
    """

    sources: dict[str, set[str]]

    def __init__(self, formula: str | None, table: Table, counts: Floats) -> None:
        self._found = found = parsed(formula, table.names)
        self._spec, self._counts, used = found.formula, counts, counts > 0
        self.columns = {
            name: table.column(name, as_category=name in found.categorical)
            for name in found.columns
        }
        self.levels = {
            name: column.levels(used)
            for name, column in self.columns.items()
            if column.is_categorical or name in found.categorical
        }
        for name, levels in self.levels.items():
            _check_levels(self.columns[name], levels, in_arithmetic=name in found.numeric)
        self.encoded = self._encode(list(self.columns.values()), counts)
        self.names = list(self.sources)

    def cautions(self) -> list[str]:
        """What looks like a slip in the columns."""
        found = [alike_levels(name, levels) for name, levels in self.levels.items()]
        for name in sorted(self._found.celsius):
            found.append(other_unit(name, self.columns[name].values[self._counts > 0]))
        return list(filter(None, found))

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
        if not self._found.learns:
            return self._encode(columns, np.ones(table.rows))
        both = [
            replace(old, values=np.concatenate([old.values, new.values]))
            for old, new in zip(self.columns.values(), columns, strict=True)
        ]
        return self._encode(both, np.append(self._counts, np.zeros(table.rows)), len(self._counts))

    def _encode(self, columns: Sequence[Column], counts: Floats, first: int = 0) -> list[Floats]:
        """Each term in the rows from `first` on."""
        if self._spec is None:
            return list(self._plain(columns).values())
        terms = {
            name: values[first:] for name, values in self._by_formulaic(columns, counts).items()
        }
        for name, values in terms.items():
            if not (finite := np.isfinite(values)).all():
                row = int(finite.argmin())
                sources = [c for c in columns if c.name in self.sources[name]]
                cells = listed([f"{c.name} = {c.values[first + row]}" for c in sources])
                raise ValueError(
                    f"The term {name} is {values[row]} in row {row}, counting from 0: {cells}."
                )
        return list(terms.values())

    def _plain(self, columns: Sequence[Column]) -> dict[str, Floats]:
        terms: dict[str, Any] = {}
        sources: dict[str, set[str]] = {}
        for column in columns:
            own = {column.name: column.values}
            if levels := self.levels.get(column.name):
                own = {f"{column.name}[T.{v}]": column.values == v for v in levels[1:]}
            terms |= own
            sources |= {name: {column.name} for name in own}
        self.sources = sources
        return terms

    def _by_formulaic(self, columns: Sequence[Column], counts: Floats) -> dict[str, Floats]:
        pandas, cells = optional("pandas", "formulas"), {}
        for column in columns:
            if levels := self.levels.get(column.name):
                # A row without units may hold a level that no other has, and counts for nothing.
                places = {level: place for place, level in enumerate(levels)}
                codes = [places.get(value, 0) for value in column.values.tolist()]
                known = pandas.Categorical.from_codes(codes, levels)
                is_text = column.is_categorical or isinstance(levels[0], str)
                cells[column.name] = known if is_text else np.asarray(known)
            else:
                cells[column.name] = column.values.astype(float)
        frame = pandas.DataFrame(cells, index=range(len(counts)))
        context = CONTEXT | {name: getattr(Learner(counts), name) for name in LEARNED}
        try:
            with np.errstate(all="ignore"):
                found = self._spec.get_model_matrix(
                    frame,
                    context=context,
                    na_action="ignore",
                    output="numpy",
                    materializer="pandas",
                )
        except Exception as error:  # a transform may raise anything
            cause = str(error.__cause__ or error).replace("Learner.", "")
            raise ValueError(f"The formula cannot be worked out: {cause}") from None
        self._spec = found.model_spec
        factors = self._found.factors
        self.sources = {
            name: set().union(*(factors.get(factor.expr, ()) for factor in part.term.factors))
            for part in self._spec.structure
            for name in part.columns
            if name != "Intercept"
        }
        named = zip(self._spec.column_names, np.asarray(found, dtype=float).T, strict=True)
        return {name: values for name, values in named if name != "Intercept"}


def parsed(formula: str | None, names: Sequence[str]) -> Checked:
    """What a formula does with the columns `names`. A plain sum has no parsed `formula`."""
    if formula is None:
        return Checked(columns=dict.fromkeys(names))
    if not isinstance(formula, str):
        raise TypeError(f"A formula is text, such as 'log(volts) + supplier', not {formula!r:.60}.")
    parts = [part.strip() for part in formula.split("+")]
    if all(part == "1" or part in names or part.isidentifier() for part in parts):
        return Checked(columns={part: None for part in parts if part != "1"})
    return checked(formula.strip().removeprefix("~"))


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
