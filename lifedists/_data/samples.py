"""Many samples as one batch."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from lifedists._data.lifetimes import COLUMNS, Lifetimes
from lifedists._numerics.arrays import Floats, Mask


class Samples:
    """The columns of `Lifetimes` with one sample a row, unchecked. Padding has count 0."""

    def __init__(
        self,
        lower: Any,
        upper: Any = None,
        entry: Any = None,
        counts: Any = None,
        cutoff: Any = None,
    ) -> None:
        self.lower: Floats = np.asarray(lower, dtype=float)
        self.upper = self.lower if upper is None else self._column(upper)
        self.entry = self._column(-np.inf if entry is None else entry)
        self.counts = self._column(1.0 if counts is None else counts)
        self.cutoff = self._column(np.inf if cutoff is None else cutoff)

    def _column(self, values: Any) -> Floats:
        array = np.asarray(values, dtype=float)
        return (
            array if array.shape == self.lower.shape else np.broadcast_to(array, self.lower.shape)
        )

    @classmethod
    def of(cls, samples: Sequence[Lifetimes]) -> Self:
        """Stack samples of any lengths."""
        if len(samples) == 1:
            return cls(*(getattr(samples[0], name)[None] for name in COLUMNS))
        columns = np.empty((len(COLUMNS), len(samples), max(map(len, samples))))
        columns[:] = np.array([1.0, 1.0, -np.inf, 0.0, np.inf])[:, None, None]
        for row, sample in enumerate(samples):
            columns[:, row, : len(sample)] = [getattr(sample, name) for name in COLUMNS]
        return cls(*columns)

    @property
    def units(self) -> Floats:
        """The number of units in each sample."""
        return np.asarray(self.counts.sum(axis=1))

    @cached_property
    def real(self) -> Mask:
        """Which entries are not padding."""
        # NumPy compares a broadcast number far more slowly than it fills an array.
        return np.full(self.lower.shape, _compact(self.counts) > 0)

    @cached_property
    def right_truncated(self) -> bool:
        """Whether any unit has a cutoff."""
        return bool(np.any(_compact(self.cutoff) < np.inf))

    def take(self, rows: Any) -> Self:
        """The chosen samples."""
        upper = None if self.upper is self.lower else self.upper[rows]
        others = (_compact(column, rows) for column in (self.entry, self.counts, self.cutoff))
        return type(self)(self.lower[rows], upper, *others)

    def lifetimes(self, row: int) -> Lifetimes:
        """One sample, without its padding."""
        real = self.counts[row] > 0
        return Lifetimes.intervals(**{name: getattr(self, name)[row, real] for name in COLUMNS})

    def __len__(self) -> int:
        return len(self.lower)


def _compact(column: Floats, rows: Any = slice(None)) -> Any:
    """Some rows of a column, or the one number that it repeats."""
    return column[rows] if any(column.strides) or not column.size else column.flat[0]
