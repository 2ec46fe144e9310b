"""Objectives that are sums of one formula over the points of a sample."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from operator import methodcaller
from typing import Any, Protocol

import numpy as np

from lifedists._engine.coordinates.frame import Frame
from lifedists._engine.coordinates.space import Space, Traced
from lifedists._numerics.arrays import Floats, Ints, Mask, every, is_all
from lifedists._numerics.backends.compiled.programs import Call
from lifedists._numerics.caching import cached_property
from lifedists._numerics.graph.derivatives import derivatives
from lifedists._numerics.graph.expression import Expr
from lifedists._numerics.graph.functions import LOG

PRECISE = 1000  # the size from which a summary has all but the same optima as the data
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
    def where(
        cls,
        mask: Mask,
        formula: Callable[..., Expr],
        weights: Any,
        *columns: Any,
        frame: Frame | None = None,
    ) -> "Term":
        """The term on the points that `mask` picks from arrays of shape ``(samples, n)``.

        With a `frame`, the columns are times that are put into it.
        """
        arrays = [
            a if getattr(a, "shape", None) == mask.shape else np.broadcast_to(a, mask.shape)
            for a in (weights, *columns)
        ]
        padded = not every(mask)
        if padded and len(mask) == 1:
            chosen = mask[0].nonzero()[0]
            arrays = [array[0][chosen][None] for array in arrays]
        elif padded:
            lengths = np.count_nonzero(mask, axis=1, keepdims=True)
            real = np.arange(lengths.max()) < lengths
            # Padding repeats its sample's first point.
            firsts = mask.argmax(axis=1) + np.arange(0, mask.size, mask.shape[1])
            places = firsts[:, None].repeat(real.shape[1], axis=1)
            places[real] = np.flatnonzero(mask)
            arrays = [array.take(places) for array in arrays]
            arrays[0] = arrays[0] * real
        kept = map(frame.standardise, arrays[1:]) if frame else arrays[1:]
        return cls(formula, tuple(kept), np.ascontiguousarray(arrays[0]))

    @cached_property
    def arrays(self) -> tuple[list[Floats], Floats]:
        """The columns with the logarithm of the times, and the weights, as kernels take them."""
        columns = [np.ascontiguousarray(column, float) for column in self.columns]
        return [*columns, np.log(columns[0])], np.ascontiguousarray(self.weights, float)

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
        order = np.where(self.weights > 0, self.columns[0], np.inf).argsort(axis=1)
        pick = row_picker(order, order.shape[1])
        return Term(self.formula, tuple(map(pick, self.columns)), pick(self.weights))

    def _thinned(self, stride: int) -> "Term":
        """Each run of `stride` points as its first, and the two extreme times as themselves."""
        firsts, times = np.arange(0, self.weights.shape[1], stride), self.columns[0]
        extremes = np.column_stack([times.argmin(axis=1), times.argmax(axis=1)])

        picked = row_picker(extremes, times.shape[1])
        weights = np.hstack([picked(self.weights), np.add.reduceat(self.weights, firsts, axis=1)])
        columns = tuple(np.hstack([picked(column), column[:, firsts]]) for column in self.columns)
        return Term(self.formula, columns, weights)

    def summary(self, size: int) -> "Term":
        """The middle points of `size` bins, which narrow to single points at both extremes."""
        if self.weights.shape[1] <= size:
            return self
        if size >= PRECISE and len(self.columns) == 1 and self.weights.shape[1] > 2 * size:
            each = [
                _quadrature(*row, size) for row in zip(self.columns[0], self.weights, strict=True)
            ]
            times, weights = np.stack(each, axis=1)
            return Term(self.formula, (times,), weights)
        term, n = self.ordered, self.ordered.weights.shape[1]
        pick: Callable[[Floats], Floats]
        if every(real := term.weights != 0):
            lasts, middles = _whole_bins(n, size)
            totals, pick = (
                term.weights.cumsum(axis=1).take(lasts, 1),
                methodcaller("take", middles, 1),
            )
        else:
            lasts, middles = _places(real.sum(axis=1, keepdims=True), size)
            totals, pick = row_picker(lasts, n)(term.weights.cumsum(axis=1)), row_picker(middles, n)
        totals[:, 1:] -= totals[:, :-1].copy()
        return Term(self.formula, tuple(map(pick, term.columns)), totals)


def _places(lengths: Any, size: int) -> tuple[Ints, Ints]:
    """The last and the middle point of each bin, for samples of these `lengths`."""
    steps, shares = _bins(size)
    spare = np.rint(np.maximum(lengths - size, 0) * shares).astype(np.intp)
    edges = np.minimum(steps + spare, lengths)
    lasts = np.maximum(edges[..., 1:] - 1, 0)
    # Bins of even length take their two middle points by turns.
    return lasts, np.clip((edges[..., :-1] + edges[..., 1:] - steps[1:] % 2) // 2, 0, lasts)


_whole_bins = lru_cache(maxsize=256)(_places)


def _quadrature(times: Floats, weights: Floats, size: int) -> Floats:
    """`size` times and weights: in each bin, the two that have its first three moments (Gauss)."""
    found = np.zeros((2, size))
    found[0] = times[0]
    if not every(real := weights > 0):
        times, weights = times[real], weights[real]
    if len(times) <= size:
        found[:, : len(times)] = times, weights
        return found
    if is_all(weights, weights[0]):
        times = np.sort(times)
    else:
        times, weights = times[order := times.argsort()], weights[order]
    steps, shares = _bins(size // 2)
    edges = steps + np.rint((len(times) - size // 2) * shares).astype(np.intp)
    z, firsts = np.log(times) if times[0] > 0 else times, edges[:-1]
    total = np.add.reduceat(weights, firsts)
    mean = np.add.reduceat(weights * z, firsts) / total
    gaps = z - mean.repeat(np.diff(edges))
    squares = weights * gaps * gaps
    variance, third = (np.add.reduceat(each, firsts) / total for each in (squares, squares * gaps))
    skew = np.where(variance > 0, third / (2 * variance), 0.0)
    reach, sides = np.sqrt(variance + skew * skew), np.array([[-1.0], [1.0]])
    nodes = mean + skew + sides * reach
    nodes = np.clip(np.exp(nodes) if times[0] > 0 else nodes, times[firsts], times[edges[1:] - 1])
    parts = total * (1 - sides * np.where(reach > 0, skew / reach, 0.0)) / 2
    found[:, : nodes.size] = nodes.T.ravel(), parts.T.ravel()
    return found


@cache
def _bins(size: int) -> tuple[Ints, Floats]:
    """Each edge's number, and the share of the spare points that lie before it."""
    steps = np.arange(size + 1)
    return steps, (1 - np.cos(np.pi * np.clip((steps - 1) / (size - 2), 0, 1))) / 2


def row_picker(places: Ints, width: int) -> Callable[[Floats], Floats]:
    """``np.take_along_axis`` on rows of that `width`, at a fraction of its cost for each array."""
    flat = places + np.arange(0, width * len(places), width)[:, None] if len(places) > 1 else places
    return lambda array: array.take(flat)


@dataclass(frozen=True)
class _Rough:
    formula: Callable[..., Expr]

    def __call__(self, traced: Traced, *columns: Expr) -> Expr:
        return self.formula(traced.rough(), *columns)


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
        return int(max([term.weights.shape[1] for term in self.terms]))

    def summary(self, size: int) -> "Sum":
        if self.size <= size:
            return self
        return replace(self, terms=[term.summary(size) for term in self.terms])

    def roughly(self) -> "Sum":
        """The sum on a likeness of the law, if that is cheaper."""
        if not self.space.law.is_costly:
            return self
        return replace(self, terms=[replace(t, formula=_Rough(t.formula)) for t in self.terms])

    def with_term(self, term: Term, at: Floats) -> "Sum":
        """The sum with one more term, on the law at one row of terms."""
        return replace(self, terms=[*self.terms, term])

    def __call__(self, coordinates: Floats, sample: Ints, order: int) -> Floats:
        batch, k = self.frame.batch(coordinates, sample), coordinates.shape[1]
        pairs = k * (k + 1) // 2
        total = np.zeros((len(sample), sum((1, k, pairs, pairs * k)[: order + 1])))
        for term in self.terms:
            kernel = self.space.kernel(trace_term, term.formula, len(term.columns), order)
            # Third derivatives are taken once, and their graph can take minutes to compile.
            kernel.add_sums(batch, *term.arrays, total, rare=order == 3)
        return total

    def calls(self, coordinates: Floats, sample: Ints, total: Floats) -> list[Call] | None:
        """The compiled calls that add the second order to `total`, if every term has one."""
        batch, calls = self.frame.batch(coordinates, sample), []
        for term in self.terms:
            kernel = self.space.kernel(trace_term, term.formula, len(term.columns), 2)
            columns, weights = term.arrays
            if (call := kernel.sums_call(batch, (*columns, weights), total)) is None:
                return None
            calls.append(call)
        return calls
