"""Whole functions: a graph inside its loops over rows and points.

What depends on the row alone is computed with a row in each lane. The rest is computed with a point
in each lane, so a row's result never depends on which other rows are in its batch.
"""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lifedists._numerics.backends.compiled import cache, machine, recipes
from lifedists._numerics.backends.compiled.assembly import DOUBLE, INT, POINTER, Function, Value
from lifedists._numerics.backends.compiled.lowering import Lowering, spelling
from lifedists._numerics.backends.compiled.memory import Array, inner_loop
from lifedists._numerics.graph.expression import Expr, operands, schedule

_RUN = 4096  # points summed at a time, which keeps the rounding of a long sum small


@dataclass(frozen=True)
class Table:
    """An array with one row for each row of the batch, or for each sample if it is `by_sample`."""

    nodes: Sequence[Expr]
    dtype: str = "d"
    by_sample: bool = False


@dataclass(frozen=True)
class Program:
    """The arrays of a compiled function, in the order that it takes them after `sample`.

    Each of `columns` is ``(samples, points)``, with contiguous rows. If `summed` is set, the
    weights follow them, and the weighted sums of `pointwise` are added to one ``(rows, outputs)``
    array. Otherwise `pointwise` goes to one ``(outputs, rows, points)`` array.
    """

    tables: Sequence[Table]
    results: Sequence[Table] = ()
    columns: Sequence[Expr] = ()
    pointwise: Sequence[Expr] = ()
    summed: bool = False

    @property
    def inputs(self) -> list[Expr]:
        return [*(node for table in self.tables for node in table.nodes), *self.columns]

    @property
    def outputs(self) -> list[Expr]:
        return [*(node for table in self.results for node in table.nodes), *self.pointwise]

    def code_name(self, foreign: list[Any]) -> str | None:
        """Compile the program and give its name, or None if it cannot be compiled."""
        if (text := spelling(self.inputs, self.outputs, foreign)) is None:
            return None
        layout = [(len(t.nodes), t.dtype, t.by_sample) for t in (*self.tables, *self.results)]
        name = machine.name_of(f"{len(self.tables)}{layout}{self.summed}{text}")
        machine.load(name, lambda code: self._write(code, foreign))
        return name

    def _write(self, code: Function, foreign: Sequence[Any]) -> None:
        given, loops = code.parameter(POINTER), Array(code.parameter(POINTER))
        rows, points = code.parameter(INT), code.parameter(INT)
        count = len(self.tables) + len(self.results) + len(self.columns) + self.summed
        sample, *arrays = (Array.of(given, i) for i in range(1 + count + bool(self.pointwise)))
        by_row = Lowering(code, foreign, loops.at())
        steps = [node for node in schedule(self.inputs, self.outputs) if node.operation]
        with code.loop(0, rows, code.lanes) as top:
            for table in self.tables:
                tile, width = code.buffer(len(table.nodes)), code.integer(len(table.nodes))
                name = machine.mover("gather", table.dtype, indexed=table.by_sample)
                index = [sample.address] * table.by_sample
                code.call("void", name, tile, arrays.pop(0).address, top, width, *index)
                by_row.known |= {node: tile.at(i).load() for i, node in enumerate(table.nodes)}
            by_row.write([node for node in steps if not (node.per_point and self.columns)])
            for table in self.results:
                tile, width = by_row.tile(table.nodes), code.integer(len(table.nodes))
                name = machine.mover("scatter", table.dtype)
                code.call("void", name, tile, arrays.pop(0).address, top, width)
            if self.pointwise:
                wide = [node for node in steps if node.per_point]
                read = [*(parent for node in wide for parent in operands(node)), *self.pointwise]
                shared = [n for n in dict.fromkeys(read) if not n.per_point and n.constant is None]
                tile = by_row.tile(shared)
                with code.loop(top, (top + code.lanes).intrinsic("umin", rows)) as row:
                    by_point, lane = by_row.blank(), tile.at(row - top, DOUBLE)
                    for place, node in enumerate(shared):
                        by_point.known[node] = lane.at(place).load(DOUBLE).spread()
                    owner = sample.at(row).load(INT)
                    starts = [array.at(owner) for array in arrays[:-1]]
                    write = self._write_sums if self.summed else self._write_points
                    write(by_point, wide, starts, arrays[-1], row, points)

    def _write_body(
        self, writer: Lowering, wide: list[Expr], starts: list[Value], first: Value, points: Value
    ) -> None:
        for node, start in zip(self.columns, starts, strict=True):
            # Lanes past the end repeat a real point, which no loop can find difficult.
            filler = start.at(first, DOUBLE).load(DOUBLE).spread()
            writer.known[node] = _load(start, first, points, filler)
        writer.write(wide)

    def _write_points(
        self,
        writer: Lowering,
        wide: list[Expr],
        starts: list[Value],
        out: Array,
        row: Value,
        points: Value,
    ) -> None:
        code, height = writer.code, writer.code.integer(len(self.pointwise))
        into, stride = out.at(code.integer(0), row), out.stride(0)
        with code.loop(0, points, code.lanes) as first:
            self._write_body(writer, wide, starts, first, points)
            tile, left = writer.tile(self.pointwise), points - first
            code.call("void", "lifedists_put", tile, into.at(first, DOUBLE), stride, height, left)

    def _write_sums(
        self,
        writer: Lowering,
        wide: list[Expr],
        starts: list[Value],
        out: Array,
        row: Value,
        points: Value,
    ) -> None:
        code, height = writer.code, len(self.pointwise)
        sums = writer.stored([code.splat(0)] * height)
        with code.loop(0, points, _RUN) as begin:
            with code.loop(begin, (begin + _RUN).intrinsic("umin", points), code.lanes) as first:
                weight = _load(starts[-1], first, points, code.splat(0))
                with code.when(weight.differs(0).any()):
                    self._write_body(writer, wide, starts[:-1], first, points)
                    real = weight.differs(0)
                    for place, node in enumerate(self.pointwise):
                        term, total = real.select(writer.number(node), 0), sums.at(place)
                        total.store(term.times_plus(weight, total.load()))
            code.call("void", "lifedists_flush", sums, out.at(row), code.integer(height))


class Compiled(NamedTuple):
    """A function of ``(rows, points, sample, *arrays)``, and what its caller noted of it."""

    run: Callable[..., None]
    facts: Any


def compiled(trace: Callable[[], tuple[Program, Any]], recipe: Any = None) -> Compiled | None:
    """The program that `trace` gives beside some plain facts, or None if it cannot be compiled.

    If the `recipe` that determines it has been seen before, nothing is traced.
    """
    if not machine.is_ready():
        return None
    key = None if recipe is None else recipes.key_of(recipe)
    entry = key and f"{machine.name_of(key)}.recipe"
    name, called, facts = json.loads((entry and cache.read(entry)) or "[null, [], null]")
    foreign = list(map(_ufunc_named, called))
    if not (name and machine.load(name)):
        (program, facts), foreign = trace(), []
        if (name := program.code_name(foreign)) is None:
            return None
        called = [ufunc.__name__ for ufunc in foreign]
        if entry and list(map(_ufunc_named, called)) == foreign:
            cache.write(entry, json.dumps([name, called, facts]).encode())
    function = machine.load(name)
    loops = np.array([inner_loop(ufunc) for ufunc in foreign], dtype=np.int64)
    assert function
    return Compiled(lambda rows, points, *arrays: function(arrays, loops, rows, points), facts)


def _ufunc_named(name: str) -> Any:
    return vars(np).get(name) or vars(special).get(name)


def _load(start: Value, first: Value, points: Value, filler: Value) -> Value:
    """The vector from point `first` on, with `filler` past the last point."""
    code = start.code
    lanes = Value(code, code.bits, f"<{', '.join(f'i64 {i}' for i in range(code.lanes))}>")
    inside = (points - first).spread().compare("", "sgt", lanes)
    name, address = f"llvm.masked.load.v{code.lanes}f64.p0", start.at(first, DOUBLE)
    return code.call(code.vector, name, address, code.constant("i32", 8), inside, filler)
