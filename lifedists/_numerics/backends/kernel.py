"""A formula as a function of arrays: compiled where that is possible, and otherwise by NumPy.

Which back end runs depends only on the formula and the size of the work, never on what has run
before, so results are reproducible. Callers silence NumPy's warnings, as overflow is an ordinary
event far out in a tail.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lifedists._numerics.arrays import Floats, Ints
from lifedists._numerics.backends.compiled import machine
from lifedists._numerics.backends.compiled.driver import Mode
from lifedists._numerics.backends.compiled.programs import (
    Call,
    Compiled,
    Program,
    Table,
    Versions,
    compiled,
)
from lifedists._numerics.backends.tape import Tape
from lifedists._numerics.caching import cached_property
from lifedists._numerics.graph.expression import Expr, Graph
from lifedists._numerics.graph.loops import loops_behind

BLOCK = 4096  # rows or points at a time
_WORTH_COMPILING = 20_000  # points in one call of a distribution function
_WORTH_COMPILING_A_LOOP = 4  # each of its passes costs NumPy as much as a whole formula
_FIRST = np.zeros(1, dtype=np.intp)
_NOTHING = np.empty((1, 0))
_DOUBLE = np.dtype(float)
_BATCH_TYPES = _DOUBLE, _DOUBLE, np.dtype(np.intp)
_ROWS, _POINTS, _SUMS, _PRODUCTS = Mode

Trace = Callable[[], tuple[Sequence[Expr], Sequence[Expr]]]


class Batch(NamedTuple):
    """A kernel's per-row inputs: first those of each row, then those of the row's sample."""

    own: Floats  # (rows, inputs)
    shared: Floats  # (samples, inputs)
    sample: Ints  # (rows,)

    def columns(self, band: slice) -> list[Floats]:
        """Each input of some of the rows, as a column."""
        return list(np.hstack([self.own[band], self.shared[self.sample[band]]]).T[:, :, None])


class Design(NamedTuple):
    """Linear predictors that enter a kernel, and the sums that are taken of its outputs."""

    basis: Floats  # (1 + terms, points), with contiguous rows, of which the first holds ones
    coefficients: Floats  # (rows, terms)
    targets: Ints  # the column to which each term, times its coefficient, is added
    products: Ints  # for each sum, an output and the two rows of the basis that multiply it


class Kernel:
    """The `outputs` of a graph as a function of its `inputs`, the per-row ones first.

    The per-point inputs are given as `columns`: contiguous arrays of shape ``(samples, points)``,
    or ``(1, points)`` if all samples share them.
    """

    def __init__(self, inputs: Sequence[Expr], outputs: Sequence[Expr]) -> None:
        self._trace: Trace = lambda: (inputs, outputs)
        self._recipe: Any = None
        self._versions = Versions()

    @classmethod
    def deferred(cls, trace: Trace, recipe: Any) -> "Kernel":
        """The kernel of what `trace` gives, traced only if no code for its `recipe` is on disk."""
        kernel = cls([], [])
        kernel._trace, kernel._recipe = trace, recipe
        return kernel

    @cached_property
    def _graph(self) -> tuple[list[Expr], list[Expr]]:
        inputs, outputs = self._trace()
        return list(inputs), [output.computed for output in outputs]

    @property
    def inputs(self) -> list[Expr]:
        """The nodes that it reads."""
        return self._graph[0]

    @property
    def outputs(self) -> list[Expr]:
        """The nodes that it computes."""
        return self._graph[1]

    @cached_property
    def _tape(self) -> Tape:
        return Tape(self.inputs, self.outputs)

    @cached_property
    def worth_compiling(self) -> int:
        """The number of points from which one call is quicker compiled."""
        if not (loops := loops_behind(self.outputs)):
            return _WORTH_COMPILING
        slow = any(loop.costly or loops_behind(loop.outputs) for loop in loops)
        return 1 if slow else _WORTH_COMPILING_A_LOOP

    def block(self, inputs: Sequence[Floats], rows: int, points: int) -> Floats:
        """``(outputs, rows, points)`` by NumPy, for work too small or too rare to compile.

        Per-point inputs broadcast to ``(rows, points)`` and the others to ``(rows, 1)``. A formula
        with a costly loop is compiled all the same.
        """
        if self.worth_compiling == 1 and rows * points:
            table = np.column_stack([np.broadcast_to(a, (rows, points)).ravel() for a in inputs])
            batch = Batch(table.astype(float), _NOTHING, np.zeros(len(table), np.intp))
            if self._compiled(batch, _ROWS):
                return self.by_row(batch).T.reshape(-1, rows, points)
        return self._tape.block(inputs, rows, points)

    def _compiled(self, batch: Batch, mode: Mode, arrays: Sequence[Floats] = ()) -> Compiled | None:
        """The code for arrays of this layout. Its fact is the number of outputs."""
        # Compiled code would read past the end of an array that is not as it expects.
        own, shared, sample = batch
        if (own.dtype, shared.dtype, sample.dtype) != _BATCH_TYPES:
            raise TypeError("A kernel's batch must hold doubles, and the index of each sample.")
        points = arrays[0].shape[1] if arrays else 0
        for array in arrays:
            spaced = array.strides[1] != 8 and points > 1
            if array.dtype != _DOUBLE or array.shape[1] != points or spaced:
                raise TypeError("A kernel's columns must be contiguous doubles of one length.")
        layout = own.shape[1], shared.shape[1], len(arrays) - (mode is _SUMS), mode
        return self._versions.of(layout, self._compile)

    def _compile(self, layout: tuple[int, int, int, Mode]) -> Compiled | None:
        return compiled(partial(self._program, *layout), self._recipe and (self._recipe, layout))

    def _program(self, own: int, shared: int, columns: int, mode: Mode) -> tuple[Program, int]:
        inputs, outputs = self._graph
        if own + shared + columns != len(inputs):
            raise TypeError(f"This kernel takes {len(inputs)} inputs.")
        tables = [Table(inputs[:own]), Table(inputs[own : own + shared], by_sample=True)]
        if columns:
            return Program(tables, (), inputs[-columns:], outputs, mode), len(outputs)
        return Program(tables, [Table(outputs)]), len(outputs)

    def by_row(self, batch: Batch) -> Floats:
        """``(rows, outputs)``, where the batch holds every input."""
        rows, code = len(batch.own), self._compiled(batch, _ROWS)
        result = np.empty((code.facts if code else len(self.outputs), rows)).T  # quickest to write
        if code:
            code.run(code.call(batch.sample, batch[:2], (result,)), rows)
            return result
        for band, _, block in self._blocks(batch, [], 1):
            result[band] = block[:, :, 0].T
        return result

    def rows_call(self, batch: Batch, out: Floats) -> Call | None:
        """`by_row` as a call that fills `out`; None if the kernel is not compiled."""
        if (code := self._compiled(batch, _ROWS)) is None:
            return None
        assert out.shape == (len(batch.own), code.facts)
        return code.call(batch.sample, batch[:2], (out,))

    def by_point(self, batch: Batch, columns: Sequence[Floats], out: Any = None) -> Floats:
        """``(outputs, rows, points)``. `out` has contiguous points, and may hold a column."""
        rows, code = len(batch.own), self._compiled(batch, _POINTS, columns)
        shape = (code.facts if code else len(self.outputs), rows, columns[0].shape[1])
        result: Floats = np.empty(shape) if out is None else out
        assert result.shape == shape
        if code:
            code.run(code.call(batch.sample, batch[:2], (result,), tuple(columns)), rows)
            return result
        return self.by_point_in_numpy(batch, columns, result)

    def by_point_in_numpy(self, batch: Batch, columns: Sequence[Floats], out: Floats) -> Floats:
        """`by_point`, with nothing compiled."""
        for band, part, block in self._blocks(batch, columns, columns[0].shape[1]):
            out[:, band, part] = block
        return out

    def add_sums(
        self,
        batch: Batch,
        columns: Sequence[Floats],
        weights: Floats,
        total: Floats,
        *,
        rare: bool = False,
    ) -> None:
        """Add each output's weighted sum over the points to `total`, of shape ``(rows, outputs)``.

        A point of weight 0 counts for nothing, whatever its value. `rare` work is left to NumPy.
        """
        if not rare and (call := self.sums_call(batch, (*columns, weights), total)):
            run_calls([call], len(total))
            return
        for band, part, block in self._blocks(batch, columns, weights.shape[1]):
            chosen = np.broadcast_to(_rows_of(weights, batch.sample[band], part), block.shape[1:])
            if not chosen.all():
                block[:, chosen == 0] = 0.0
            total[band] += np.einsum("mrn,rn->rm", block, chosen)

    def sums_call(self, batch: Batch, arrays: tuple[Floats, ...], total: Floats) -> Call | None:
        """`add_sums` as a call, on the columns and then the weights; None if it is not compiled."""
        if (code := self._compiled(batch, _SUMS, arrays)) is None:
            return None
        assert total.shape[1] == code.facts
        return code.call(batch.sample, batch[:2], (total,), arrays)

    def products_call(
        self, batch: Batch, columns: tuple[Floats, ...], design: Design, total: Floats
    ) -> Call | None:
        """A call that adds the `design`'s sums to `total`; None if the kernel is not compiled.

        The last column holds weights, and every output must be 0 where they are.
        """
        if (code := self._compiled(batch, _PRODUCTS, columns)) is None:
            return None
        assert total.shape[1] == len(design.products)
        assert design.basis.shape[1] == columns[0].shape[1]
        return code.call(batch.sample, batch[:2], (total,), columns, design)

    def _blocks(
        self, batch: Batch, columns: Sequence[Floats], points: int
    ) -> Iterator[tuple[slice, slice, Floats]]:
        """The rows, the points and the outputs of each block that is small enough for the cache."""
        width = max(min(points, 2 * BLOCK), 1)
        for top in range(0, len(batch.own), 2 * BLOCK // width):
            band = slice(top, top + 2 * BLOCK // width)
            sample, by_row = batch.sample[band], batch.columns(band)
            for left in range(0, points, width):
                part = slice(left, left + width)
                inputs = [*by_row, *(_rows_of(column, sample, part) for column in columns)]
                yield band, part, self.block(inputs, len(sample), min(width, points - left))


def run_calls(calls: Sequence[Call], rows: int) -> None:
    """Run each call on that many rows."""
    run = machine.routines().run
    for call in calls:
        run(call, rows)


def _rows_of(column: Floats, sample: Ints, part: slice) -> Floats:
    return column[sample, part] if len(column) > 1 else column[:, part]


class Elementwise:
    """A formula as a function of arrays that broadcast together, giving ``(outputs, *shape)``."""

    def __init__(self, formula: Callable[..., Sequence[Expr]]) -> None:
        self._formula = formula
        self._kernels: dict[tuple[bool, ...], Kernel] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Elementwise, (self._formula,)

    def kernel(self, varying: tuple[bool, ...]) -> Kernel:
        """The kernel that computes just once whatever depends only on scalar arguments."""
        if varying not in self._kernels:
            graph = Graph()
            inputs = [graph.input(per_point=flag) for flag in varying]
            ordered = sorted(inputs, key=lambda node: node.per_point)
            self._kernels[varying] = Kernel(ordered, self._formula(*inputs))
        return self._kernels[varying]

    def by_row(self, table: Floats) -> Floats:
        """``(rows, outputs)`` for a table of arguments, compiled however small, for inner loops."""
        batch = Batch(table, _NOTHING, np.zeros(len(table), np.intp))
        return self.kernel((False,) * table.shape[1]).by_row(batch)

    def __call__(self, *arguments: Any, out: Floats | None = None) -> Floats:
        """`out` must be contiguous, and may be one of the arguments."""
        arrays = [np.asarray(argument, dtype=float) for argument in arguments]
        common, varying = np.broadcast(*arrays), tuple([array.size != 1 for array in arrays])
        shape, numbers, columns = common.shape, [], []
        if common.size == 1 and self.kernel(varying).worth_compiling == 1:
            varying = (True, *varying[1:])  # compiled code needs a column
        kernel = self.kernel(varying)
        for array, varies in zip(arrays, varying, strict=True):
            if varies:
                columns.append(_as_row(array, shape))
            else:
                numbers.append(array.reshape(1, 1))
        layout = (len(kernel.outputs), 1, common.size)
        result = np.empty(layout) if out is None else out.reshape(layout)
        with np.errstate(all="ignore"):
            large = common.size >= kernel.worth_compiling
            if common.size <= BLOCK and not large:
                result[:] = kernel.block([*numbers, *columns], 1, common.size)
            else:
                batch = Batch(np.reshape(numbers, (1, -1)), _NOTHING, _FIRST)
                (kernel.by_point if large else kernel.by_point_in_numpy)(batch, columns, result)
        return result.reshape(len(result), *shape)


def _as_row(array: Floats, shape: tuple[int, ...]) -> Floats:
    if array.shape != shape:
        array, part = np.empty(shape), array
        array[...] = part
    return array.ravel()[None]
