"""A quantity posed for a problem: a function of its free values, whoever supplies them."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lifedists._display.layout import listed
from lifedists._engine.problem import Problem
from lifedists._numerics.arrays import Floats, Ints
from lifedists._numerics.caching import cached_property
from lifedists._quantities.quantity import Quantity, as_quantity
from lifedists._quantities.standardised import AnyLaws, Standardised

_CELLS = 200_000  # laws times elements, evaluated at a time
_MOST_ROWS = 2_000_000  # of `over`, times the values of `at`


class Family(NamedTuple):
    """What gives a law: a problem, the places of its free values, and how it reads covariates."""

    problem: Problem
    columns: Any = slice(None)
    request: Any = None  # a regression's, if there are covariates


@dataclass(frozen=True)
class Case:
    """A family at some terms: a row for each value of `at`, or with `weights` a table for each."""

    family: Family
    terms: Floats
    shape: tuple[int, ...] = ()
    weights: Floats | None = None

    def laws(self, values: Floats, rows: Any = None) -> AnyLaws:
        """The laws at free values (..., k), with `rows` of the terms along a last axis."""
        problem, values = self.family.problem, values[..., self.family.columns]
        terms = self.terms if rows is None or len(self.terms) == 1 else self.terms[rows]
        if self.weights is None:
            return problem.laws(values, terms)
        return Standardised(problem.laws(values[..., None, :], terms), self.weights)


class Question:
    """The elements of a quantity, in a row. `typical` free values show that it has a meaning."""

    def __init__(
        self, problem: Problem, quantity: Quantity, cases: Sequence[Case], typical: Floats
    ) -> None:
        quantity._require_laws(len(cases), "the source gives")
        self.problem, self.cases, self.name = problem, cases, quantity.name
        with np.errstate(all="ignore"):
            first = [case.laws(typical, [0]) for case in cases]
            self.quantity = quantity._posed(*first)
        shapes = [np.shape(each) for each in self.quantity._arguments[:1]]
        try:
            self.shape = np.broadcast_shapes(*shapes, *(case.shape for case in cases))
        except ValueError:
            raise ValueError(
                f"{quantity.name} has shape {(*shapes, ())[0]}, and at {cases[0].shape}; they must "
                "broadcast. For every pairing, give the values of at as a column: [[10], [20]]."
            ) from None
        self.size = int(np.prod(self.shape))
        self.arguments = [self.flat(each) for each in self.quantity._arguments]
        self.rows = [self.flat(np.arange(len(c.terms)).reshape(c.shape)) for c in cases]

    def flat(self, array: Any) -> Any:
        """An array that broadcasts to the quantity's shape, with a value for each element."""
        return np.full(self.shape, array).ravel()

    def pick(self, values: Floats, which: Ints, *, rough: bool = False) -> Floats:
        """The elements `which`, of shape (..., m), at free values (..., k), before `shown`."""
        laws = [
            case.laws(values, rows[which]) for case, rows in zip(self.cases, self.rows, strict=True)
        ]
        found = self.quantity._values(*laws, *(each[which] for each in self.arguments), rough=rough)
        shape = np.broadcast(np.empty((*values.shape[:-1], 1), bool), which).shape
        return found if np.shape(found) == shape else np.broadcast_to(found, shape)

    def shown(self, raw: Floats) -> Floats:
        """The values as the user sees them."""
        return self.quantity._shown(raw)

    def raw(self, values: Floats) -> Floats:
        """Every element at free values (..., k), a block at a time."""
        which, flat = np.arange(self.size), values.reshape(-1, values.shape[-1])
        members = max(
            (case.terms.shape[1] for case in self.cases if case.terms.ndim > 2), default=1
        )
        height = max(
            _CELLS // max(self.size * members * (30 if self.quantity._has_rough else 1), 1), 16
        )
        with np.errstate(all="ignore"):
            blocks = [
                self.pick(flat[top : top + height], which) for top in range(0, len(flat), height)
            ]
        return np.concatenate([np.empty((0, self.size)), *blocks]).reshape(
            *values.shape[:-1], self.size
        )

    def __call__(self, values: Floats) -> Floats:
        """Every element as the user sees it, along a last axis."""
        return self.shown(self.raw(values))

    @cached_property
    def ranges(self) -> Floats:
        """The ends (size, 2) of each element's range, before `shown`."""
        low, high = map(self.flat, self.quantity._range)
        if self.quantity._is_age:
            start, end = self.cases[0].family.problem.widest_support
            low, high = np.maximum(low, start), np.minimum(high, end)
        return np.column_stack([np.minimum(low, high), high]).astype(float)

    def require_in_range(self, values: Floats) -> None:
        """Refuse a ratio that is negative, or a user's function that leaves its declared range."""
        if self.quantity._is_age or not np.isfinite(self.ranges).any() or not self.cases:
            return
        found, (low, high) = self.raw(values), self.ranges.T
        for place in np.flatnonzero((found < low) | (found > high)):
            raise ValueError(
                f"{self.name} is {found[place]:g}, outside its range of {low[place]:g} to "
                f"{high[place]:g}. Give a function with the right range to quantities.custom."
            )

    @property
    def shown_ranges(self) -> Floats:
        """The ends of each element's range, as the user sees them."""
        return self.shown(self.ranges)

    @property
    def labels(self) -> list[str]:
        """A name for each element."""
        return [f"{self.name}[{i}]" for i in range(self.size)] if self.shape else [self.name]

    def shaped(self, flat: Floats) -> Any:
        """Values along a last axis in the quantity's own shape; a lone one as a float."""
        found = np.array(flat).reshape((*flat.shape[:-1], *self.shape))
        return found if found.ndim else float(found)


class Named(Question):
    """Some of the free parameters themselves."""

    def __init__(self, problem: Problem, names: str | Sequence[str]) -> None:
        self.problem, self.cases, self.shape = problem, (), np.shape(names)
        self.names = [names] if isinstance(names, str) else list(names)
        self.name, self.size = listed(self.names), len(self.names)
        self.places = np.array([problem.names.index(name) for name in self.names], dtype=np.intp)
        ends = np.reshape([(p.low, p.high) for p in problem.parameters], (-1, 2))[self.places]
        self.quantity = Quantity(
            self.name, np.asarray, _range=tuple(ends.T.reshape((2, *self.shape)))
        )

    def pick(self, values: Floats, which: Ints, *, rough: bool = False) -> Floats:
        starts = np.arange(0, values.size, values.shape[-1]).reshape(*values.shape[:-1], 1)
        return values.take(starts + self.places[which])

    def raw(self, values: Floats) -> Floats:
        return values[..., self.places]

    @property
    def labels(self) -> list[str]:
        return self.names if self.shape else [self.name]


def question_of(
    problem: Problem,
    families: Sequence[Family],
    typical: Floats,
    quantity: Any,
    at: Any = None,
    over: Any = None,
) -> Question:
    """Check a user's `quantity`, `at` and `over` against the `families` that share `problem`."""
    if isinstance(quantity, str) and at is None and over is None:
        if quantity in problem.names:
            return Named(problem, quantity)
        if quantity not in problem.fixed:
            raise ValueError(
                f"There is no parameter {quantity!r}; choose {listed(problem.names, 'or')}, or "
                "give one of lifedists.quantities."
            )
        value, first = np.array(problem.fixed[quantity]), families[0]
        case = Case(first, first.problem.conditions[:1])
        return Question(problem, Quantity(quantity, lambda _: value), [case], typical)
    settings = list(at) if isinstance(at, tuple) else [at]
    if len(settings) not in (1, len(families)) and (len(families) > 1 or not settings):
        raise ValueError(
            f"at has {len(settings)} dicts, for {len(families)} sources; give one each."
        )
    if (at is not None or over is not None) and not any(each.request for each in families):
        name = "over" if at is None else "at"
        raise ValueError(
            f"{name} gives covariates, but this fit of {families[0].problem.model.name} has none; "
            "leave it out, or fit with lifedists.regress."
        )
    count = max(len(families), len(settings))
    pairs = zip(
        [*families] * (count // len(families)), settings * (count // len(settings)), strict=True
    )
    return Question(
        problem, as_quantity(quantity), [case_of(*pair, over) for pair in pairs], typical
    )


def case_of(family: Family, at: Any, over: Any = None) -> Case:
    """The family at the covariates `at`, averaged over the rows of any table `over`."""
    if (request := family.request) is None:
        return Case(family, family.problem.conditions)
    if at is not None and not hasattr(at, "keys"):
        raise TypeError(
            f"at is a {type(at).__name__}; give a dict of values by covariate, or a tuple of dicts "
            "for a law each."
        )
    if over is None:
        if at is None and request.columns:
            example = ", ".join(f"{name!r}: ..." for name in request.columns)
            raise ValueError(f"The law depends on the covariates; give at={{{example}}}.")
        return Case(family, *request.rows_at({} if at is None else dict(at)))
    return _standardised(family, {} if at is None else dict(at), over)


def _standardised(family: Family, at: Mapping[str, Any], over: Any) -> Case:
    if not hasattr(over, "keys"):
        raise TypeError(f"over is a {type(over).__name__}; give a DataFrame or a dict of columns.")
    request = family.request
    table = {name: np.asarray(over[name], dtype=object) for name in request.columns if name in over}
    lengths = {np.shape(column) for column in table.values()}
    if len(lengths) > 1 or any(len(shape) != 1 or not shape[0] for shape in lengths):
        raise ValueError("over must hold columns of one length, with a row for each unit.")
    given = {name: np.asarray(value, dtype=object)[..., None] for name, value in at.items()}
    cells = np.broadcast_shapes((1,), *(np.shape(each) for each in (table | given).values()))
    if np.prod(cells) > _MOST_ROWS:
        raise ValueError(f"over and at make {np.prod(cells)} rows; the most is {_MOST_ROWS}.")
    terms, shape = request.rows_at(table | given)
    tables = terms.reshape(-1, (shape or (1,))[-1], terms.shape[1])
    _, first, counts = np.unique(
        np.hstack(list(tables)), axis=0, return_index=True, return_counts=True
    )
    return Case(family, tables[:, first], shape[:-1], counts / counts.sum())


class OfValues(Question):
    """A function of one vector of free values, which may also take them a row for each."""

    def __init__(self, problem: Problem, function: Callable[[Any], Any], typical: Floats) -> None:
        self.problem, self.cases, self.name, self._function = problem, (), "u", function
        self.shape = np.shape(function(typical))
        self.size, self.quantity = int(np.prod(self.shape)), Quantity("u", np.asarray)

    def pick(self, values: Floats, which: Ints, *, rough: bool = False) -> Floats:
        flat, found = values.reshape(-1, values.shape[-1]), np.empty(0)
        with suppress(TypeError, ValueError):  # it was written for one vector at a time
            found = np.asarray(self._function(flat.T), dtype=float) if len(flat) > 1 else found
        if found.shape != (*self.shape, len(flat)):
            found = np.moveaxis(np.array([self._function(row) for row in flat], dtype=float), 0, -1)
        found = found.reshape(self.size, -1).T.reshape(*values.shape[:-1], self.size)
        return np.take_along_axis(
            found, np.broadcast_to(which, (*values.shape[:-1], which.shape[-1])), -1
        )
