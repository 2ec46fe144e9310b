"""Many samples as one batch."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from lifedists._data.lifetimes import COLUMNS, Lifetimes
from lifedists._data.sampling_design import mean_weight
from lifedists._numerics.arrays import Floats, Ints, Mask, every, is_all, repeated
from lifedists._numerics.caching import cached_property

_PADDING = {"lower": 1.0, "upper": 1.0, "entry": -np.inf, "counts": 0.0, "cutoff": np.inf}


class Samples:
    """The columns of `Lifetimes` with one sample a row, unchecked. Padding has count 0.

    Sampling weights, scaled to a mean of 1, are part of the counts. `rows` gives, for each column,
    the row of the data whose covariates it has; by default, its own place.
    """

    def __init__(
        self,
        lower: Any,
        upper: Any = None,
        entry: Any = None,
        counts: Any = None,
        cutoff: Any = None,
        *,
        background: Any = None,
        rows: Ints | None = None,
    ) -> None:
        self.lower: Floats = np.asarray(lower, dtype=float)
        self.upper = self.lower if upper is None else self._column(upper)
        self.entry = self._column(-np.inf if entry is None else entry)
        self.counts = self._column(1.0 if counts is None else counts)
        self.cutoff = self._column(np.inf if cutoff is None else cutoff)
        self.background = None if background is None else self._column(background)
        self._rows = rows

    def _column(self, values: Any) -> Floats:
        if type(values) is float:
            return repeated(values, self.lower.shape)
        array = np.asarray(values, dtype=float)
        return (
            array if array.shape == self.lower.shape else np.broadcast_to(array, self.lower.shape)
        )

    @classmethod
    def of(cls, samples: Sequence[Lifetimes]) -> Self:
        """Stack samples of any lengths."""
        each = list(map(_columns_of, samples))
        if len(each) == 1:
            return cls(**{name: column[None] for name, column in each[0].items()})
        shape = (len(samples), max(map(len, samples)))
        columns = {
            name: np.full(shape, _PADDING.get(name, 0.0)) for name in set[str]().union(*each)
        }
        for row, own in enumerate(each):
            for name, column in own.items():
                columns[name][row, : len(column)] = column
        return cls(**columns)

    @classmethod
    def side_by_side(cls, parts: Sequence["Samples"]) -> Self:
        """Each sample with the units of all the `parts`."""
        columns = (np.hstack([getattr(part, name) for part in parts]) for name in COLUMNS)
        return cls(*columns, rows=np.concatenate([part.rows for part in parts]))

    @property
    def rows(self) -> Ints:
        """The row of the data behind each column."""
        return np.arange(self.width) if self._rows is None else self._rows

    @property
    def width(self) -> int:
        """The number of columns."""
        return int(self.lower.shape[1])

    @property
    def parts(self) -> Sequence["Samples"]:
        """The independent samples within each."""
        return (self,)

    @property
    def units(self) -> Floats:
        """The number of units in each sample."""
        return np.asarray(self.counts.sum(axis=1))

    @property
    def exact_failures(self) -> Floats:
        """How many units of each sample failed at a known time."""
        return np.asarray((self.counts * (self.lower == self.upper)).sum(axis=1))

    @property
    def fittable(self) -> Mask:
        """Which samples have a failure, and no row that is NaN or out of order."""
        found = np.logical_or.reduce(self.real & (self.upper < np.inf), axis=1)
        if not every(ordered := self.lower <= self.upper):
            found &= (ordered | ~self.real).all(axis=1)
        return np.asarray(found)

    @cached_property
    def real(self) -> Mask:
        """Which entries are not padding."""
        # NumPy compares a broadcast number far more slowly than it fills an array.
        real = np.empty(self.lower.shape, dtype=bool)
        real[...] = _compact(self.counts) > 0
        return real

    @cached_property
    def right_truncated(self) -> bool:
        """Whether any unit has a cutoff."""
        return not is_all(self.cutoff, np.inf) and bool((self.cutoff < np.inf).any())

    def take(self, chosen: Any) -> Self:
        """The chosen samples."""
        upper = None if self.upper is self.lower else self.upper[chosen]
        others = (_compact(column, chosen) for column in (self.entry, self.counts, self.cutoff))
        background = None if self.background is None else self.background[chosen]
        return type(self)(
            self.lower[chosen], upper, *others, background=background, rows=self._rows
        )

    def changed(self, **columns: Any) -> Self:
        """The same but for some columns, which may make more samples of one."""
        kept = {name: getattr(self, name) for name in (*COLUMNS, "background")}
        return type(self)(**kept | {"rows": self._rows} | columns)

    def on_clock(self, clock: Callable[[Floats], Floats]) -> Self:
        """The samples with every finite time mapped by the increasing function `clock`."""
        times = {name: getattr(self, name) for name in COLUMNS if name != "counts"}
        return self.changed(
            **{
                name: np.where(np.isinf(column), column, clock(column))
                for name, column in times.items()
                if name == "lower" or np.isfinite(_compact(column)).any()
            }
        )

    def merged(self, terms: Floats) -> Self:
        """One sample in order, with like rows as one. `terms` has each row's covariates."""
        names = [name for name in (*COLUMNS, "background") if name != "counts"]
        columns = {n: column[0] for n in names if (column := getattr(self, n)) is not None}
        keys = np.vstack([*columns.values(), *terms.T])
        order = np.lexsort(keys[::-1])
        order = order[self.real[0, order]]
        ranked = keys[:, order]
        firsts = np.flatnonzero(np.r_[True, (ranked[:, 1:] != ranked[:, :-1]).any(axis=0)])
        kept = {name: column[None, order[firsts]] for name, column in columns.items()}
        counts = np.add.reduceat(self.counts[:, order], firsts, axis=1)
        return type(self)(**kept, counts=counts, rows=self.rows[order[firsts]])

    def lifetimes(self, row: int) -> Lifetimes:
        """One sample, without its padding."""
        real = self.counts[row] > 0
        return Lifetimes.intervals(**{name: getattr(self, name)[row, real] for name in COLUMNS})

    def __len__(self) -> int:
        return len(self.lower)


class JointSamples(Samples):
    """A batch for each of several independent problems; the same row of each makes one sample."""

    def __init__(self, parts: Sequence[Samples]) -> None:
        self._parts = tuple(parts)

    @property
    def parts(self) -> Sequence[Samples]:
        return self._parts

    @property
    def width(self) -> int:
        return sum(part.width for part in self._parts)

    @property
    def fittable(self) -> Mask:
        return np.asarray(np.all([part.fittable for part in self._parts], axis=0))

    def take(self, chosen: Any) -> Self:
        return type(self)([part.take(chosen) for part in self._parts])

    def __len__(self) -> int:
        return len(self._parts[0])


def joined(parts: Sequence[Samples]) -> Samples:
    """The samples of independent problems as one batch."""
    return parts[0] if len(parts) == 1 else JointSamples(parts)


def _columns_of(data: Lifetimes) -> dict[str, Any]:
    columns = {name: getattr(data, name) for name in COLUMNS}
    if data.weights is not None:
        # The search's rules count failures, so they must not depend on the weights' unit.
        columns["counts"] = data.counts * data.weights / mean_weight(data)
    return columns if data.background is None else columns | {"background": data.background}


def _compact(column: Floats, rows: Any = slice(None)) -> Any:
    """Some rows of a column, or the one number that it repeats."""
    return column[rows] if any(column.strides) or not column.size else column.item(0)
