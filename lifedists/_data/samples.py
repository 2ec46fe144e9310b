"""Many samples as one batch."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from lifedists._data.lifetimes import Lifetimes
from lifedists._numerics.arrays import Floats, Mask


class Samples:
    """The columns of `Lifetimes` with one sample a row, unchecked. Padding has count 0."""

    def __init__(
        self, lower: Any, upper: Any = None, entry: Any = None, counts: Any = None
    ) -> None:
        self.lower: Floats = np.asarray(lower, dtype=float)
        self.upper = self.lower if upper is None else self._column(upper)
        self.entry = self._column(-np.inf if entry is None else entry)
        self.counts = self._column(1.0 if counts is None else counts)

    def _column(self, values: Any) -> Floats:
        array = np.asarray(values, dtype=float)
        return (
            array if array.shape == self.lower.shape else np.broadcast_to(array, self.lower.shape)
        )

    @classmethod
    def of(cls, samples: Sequence[Lifetimes]) -> Self:
        """Stack samples of any lengths."""
        names = ("lower", "upper", "entry", "counts")
        if len(samples) == 1:
            return cls(*(getattr(samples[0], name)[None] for name in names))
        columns = np.empty((4, len(samples), max(map(len, samples))))
        columns[:] = np.array([1.0, 1.0, -np.inf, 0.0])[:, None, None]
        for row, sample in enumerate(samples):
            columns[:, row, : len(sample)] = [getattr(sample, name) for name in names]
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

    def take(self, rows: Any) -> Self:
        """The chosen samples."""
        upper = None if self.upper is self.lower else self.upper[rows]
        entry, counts = (_compact(column, rows) for column in (self.entry, self.counts))
        return type(self)(self.lower[rows], upper, entry, counts)

    def lifetimes(self, row: int) -> Lifetimes:
        """One sample, without its padding."""
        real = self.counts[row] > 0
        entry, counts = self.entry[row, real], self.counts[row, real]
        lower, upper = self.lower[row, real], self.upper[row, real]
        return Lifetimes.intervals(lower, upper, entry=entry, counts=counts)

    def __len__(self) -> int:
        return len(self.lower)


def _compact(column: Floats, rows: Any = slice(None)) -> Any:
    """Some rows of a column, or the one number that it repeats."""
    return column[rows] if any(column.strides) or not column.size else column.flat[0]
