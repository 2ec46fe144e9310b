"""Objectives that are sums of one formula over the points of a sample."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from lifedists._engine.coordinates.frame import Frame
from lifedists._engine.coordinates.space import Space, Traced
from lifedists._numerics.arrays import Floats, Ints, Mask
from lifedists._numerics.backends.kernel import Batch
from lifedists._numerics.graph.derivatives import derivatives
from lifedists._numerics.graph.expression import Expr
from lifedists._numerics.graph.functions import LOG

_SORTED = 20_000  # points that are enough to place a summary


class Surface(Protocol):
    """A function to minimise for each sample, scaled like a negative log-likelihood."""

    @property
    def space(self) -> Space: ...

    def __call__(self, coordinates: Floats, sample: Ints, order: int, /) -> Floats:
        """One row for each point: the value, and for order 2 the gradient and upper Hessian."""


class Objective(Surface, Protocol):
    """A surface over data, with what the global search needs of it."""

    @property
    def frame(self) -> Frame: ...

    @property
    def size(self) -> int:
        """The number of points in a sample."""

    def summary(self, size: int) -> "Objective":
        """A cheaper likeness, on about `size` points of each kind."""


@dataclass(frozen=True)
class Term:
    """A weighted sum of ``formula(traced, *columns)``. The first column holds times."""

    formula: Callable[..., Expr]
    columns: tuple[Floats, ...]
    weights: Floats  # padding comes last in each row, with weight 0

    @classmethod
    def where(cls, mask: Mask, formula: Callable[..., Expr], weights: Any, *columns: Any) -> "Term":
        """The term on the points that `mask` picks from arrays of shape ``(samples, n)``."""
        arrays = [np.broadcast_to(array, mask.shape) for array in (weights, *columns)]
        if not mask.all() and len(mask) == 1:
            chosen = np.flatnonzero(mask)
            arrays = [array[0, chosen][None] for array in arrays]
        elif not mask.all():
            lengths = mask.sum(axis=1, keepdims=True)
            real = np.arange(lengths.max()) < lengths
            order = np.argsort(~mask, axis=1, kind="stable")[:, : real.shape[1]]
            order = np.where(real, order, order[:, :1])
            arrays = [np.take_along_axis(array, order, axis=1) for array in arrays]
            arrays[0] = arrays[0] * real
        return cls(formula, tuple(arrays[1:]), np.ascontiguousarray(arrays[0]))

    @cached_property
    def arrays(self) -> tuple[list[Floats], Floats]:
        """The columns with the logarithm of the times, and the weights, as kernels take them."""
        weights, *columns = (np.ascontiguousarray(a, float) for a in (self.weights, *self.columns))
        assert all(column.shape[1] == weights.shape[1] for column in columns)
        return [*columns, np.log(columns[0])], weights

    @cached_property
    def absent(self) -> Mask:
        """The samples that have no point in this term."""
        return np.asarray(self.weights[:, 0] == 0)

    @cached_property
    def ordered(self) -> "Term":
        """The term in order of time. A huge one is thinned first, as sorting it would be slow."""
        stride = self.weights.shape[1] // _SORTED
        if stride > 1:
            return self._thinned(stride).ordered
        order = np.argsort(np.where(self.weights > 0, self.columns[0], np.inf), axis=1)
        weights, *columns = (np.take_along_axis(a, order, 1) for a in (self.weights, *self.columns))
        return Term(self.formula, tuple(columns), weights)

    def _thinned(self, stride: int) -> "Term":
        """Each run of `stride` points as its first, and the two extreme times as themselves."""
        firsts, times = np.arange(0, self.weights.shape[1], stride), self.columns[0]
        extremes = np.column_stack([times.argmin(axis=1), times.argmax(axis=1)])

        def picked(column: Floats) -> Floats:
            return np.take_along_axis(column, extremes, 1)

        weights = np.hstack([picked(self.weights), np.add.reduceat(self.weights, firsts, axis=1)])
        columns = tuple(np.hstack([picked(column), column[:, firsts]]) for column in self.columns)
        return Term(self.formula, columns, weights)

    def summary(self, size: int) -> "Term":
        """The middle points of `size` bins, which narrow to single points at both extremes."""
        if self.weights.shape[1] <= size:
            return self
        term, steps = self.ordered, np.arange(size + 1)
        lengths = np.count_nonzero(term.weights, axis=1)[:, None]
        inner = np.clip((steps - 1) / (size - 2), 0, 1)
        spare = np.maximum(lengths - size, 0) * (1 - np.cos(np.pi * inner)) / 2
        edges = np.minimum(steps + np.round(spare).astype(np.intp), lengths)
        rows = np.arange(len(edges))[:, None]
        total = np.cumsum(term.weights, axis=1)[rows, edges[:, 1:] - 1]
        # Bins of even length take their two middle points by turns.
        middle = np.minimum((edges[:, :-1] + edges[:, 1:] - steps[1:] % 2) // 2, edges[:, 1:] - 1)
        columns = tuple(column[rows, middle] for column in term.columns)
        return Term(self.formula, columns, np.diff(total, axis=1, prepend=0.0))


def trace_term(
    traced: Traced, formula: Callable[..., Expr], width: int, order: int
) -> tuple[list[Expr], list[Expr]]:
    """The inputs and outputs of a term's kernel. Order 3 adds the gradient of the Hessian."""
    graph, variables = traced.loc.graph, traced.coordinates
    columns = [graph.input(per_point=True) for _ in range(width)]
    inputs = [*columns, graph.supply(LOG, columns[0])]
    outputs = derivatives(formula(traced, *columns), variables, min(order, 2))
    if order == 3:
        hessian = outputs[1 + len(variables) :]
        outputs += [slope for entry in hessian for slope in derivatives(entry, variables, 1)[1:]]
    return inputs, outputs


@dataclass(frozen=True)
class Sum:
    """An objective made of terms. The user's figure is ``value / weight + offset``."""

    space: Space
    frame: Frame
    terms: Sequence[Term]
    offset: Any = 0.0
    weight: Any = 1.0

    @property
    def size(self) -> int:
        return max(len(term.weights[0]) for term in self.terms)

    def summary(self, size: int) -> "Sum":
        return replace(self, terms=[term.summary(size) for term in self.terms])

    def __call__(self, coordinates: Floats, sample: Ints, order: int) -> Floats:
        batch, k = batch_of(coordinates, self.frame, sample), coordinates.shape[1]
        pairs = k * (k + 1) // 2
        total = np.zeros((len(sample), sum((1, k, pairs, pairs * k)[: order + 1])))
        for term in self.terms:
            kernel = self.space.kernel(trace_term, term.formula, len(term.columns), order)
            kernel.add_sums(batch, *term.arrays, total)
        return total


def batch_of(coordinates: Floats, frame: Frame, sample: Ints) -> Batch:
    """The per-row inputs of a space's kernels."""
    return Batch(np.asarray(coordinates, float), frame.context.T, np.asarray(sample, np.intp))
