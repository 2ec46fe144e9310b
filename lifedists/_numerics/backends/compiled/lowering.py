"""The instructions for each operation of a graph."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from lifedists._numerics.backends.compiled import elementary
from lifedists._numerics.backends.compiled.assembly import INT, POINTER, Function, Value
from lifedists._numerics.backends.compiled.memory import inner_loop
from lifedists._numerics.graph.expression import Expr, operands, schedule
from lifedists._numerics.graph.functions import select
from lifedists._numerics.graph.loops import Item, Loop, operations


def _extreme(beats: Callable[[Value, Value], Value], a: Value, b: Value) -> Value:
    """The larger or the smaller, and NaN if either is, as in NumPy."""
    if b.name.startswith("splat"):
        return beats(b, a).select(b, a)
    chosen = beats(a, b).select(a, b)
    return chosen if a.name.startswith("splat") else a.differs(a).select(a, chosen)


_NUMBERS: dict[Any, Callable[..., Value]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.negative: operator.neg,
    np.absolute: abs,
    np.positive: lambda x: x,
    np.square: lambda x: x * x,
    np.sqrt: lambda x: x.intrinsic("sqrt"),
    np.floor: lambda x: x.intrinsic("floor"),
    np.copysign: lambda x, sign: x.intrinsic("copysign", sign),
    np.sign: lambda x: (x > 0).select(1, (x < 0).select(-1, x)),
    np.maximum: partial(_extreme, operator.gt),
    np.minimum: partial(_extreme, operator.lt),
    np.greater: operator.gt,
    np.less: operator.lt,
    np.greater_equal: lambda a, b: a.compare("oge", "", b),
    np.less_equal: lambda a, b: a.compare("ole", "", b),
    np.equal: Value.equals,
    np.not_equal: Value.differs,
    np.isnan: lambda x: x.differs(x),
    np.isinf: lambda x: abs(x).equals(math.inf),
    np.isfinite: lambda x: abs(x) < math.inf,
}
_MASKS: dict[Any, Callable[..., Value]] = {
    np.logical_and: operator.and_,
    np.logical_or: operator.or_,
    np.logical_not: lambda mask: mask.equals(0),
}
# What kernels call by address. In their table, the loops of foreign ufuncs follow these.
ROUTINES = (*elementary.FUNCTIONS, np.linalg.eigh)
_INLINE = {*_NUMBERS, *_MASKS, select, np.linalg.eigh, None}
_BUILT_IN = {*_INLINE, *ROUTINES} - {None}


def is_call(node: Expr) -> bool:
    """Whether a routine computes the node, for any number of points at once."""
    return node.operation is not None and node.operation.ufunc not in _INLINE


def spelling(inputs: Sequence[Expr], outputs: Sequence[Expr], foreign: list[Any]) -> str | None:
    """Text that determines the code of a graph, or None if the graph cannot be compiled.

    The ufuncs that have no instructions here are added to `foreign`, and called by address.
    """
    names = {node: f"{'xp'[node.per_point]}{place}" for place, node in enumerate(inputs)}
    lines = list(names.values())
    nodes = schedule(inputs, outputs)
    names |= {node: repr(node.constant) for node in nodes if node.constant is not None}
    for node, operation in operations(nodes):
        name = None
        if isinstance(operation, Item):
            name = f"item{operation.position}"
        elif isinstance(operation, Loop):
            body = spelling(operation.inputs, operation.outputs, foreign)
            name = body and f"loop{operation.limit}[{body}]"
        elif operation.ufunc in _BUILT_IN:
            name = getattr(operation.ufunc, "__name__", None)
        elif inner_loop(operation.ufunc):
            foreign += [operation.ufunc] * (operation.ufunc not in foreign)
            name = f"call{foreign.index(operation.ufunc)}"
        if name is None:
            return None
        names[node] = f"n{len(lines)}"
        lines.append(" ".join([name, *(names[parent] for parent in operands(node))]))
    return ";".join([*lines, *(names[output] for output in outputs)])


class Lowering:
    """Writes nodes into `code`. `table` has the addresses of what they call."""

    def __init__(self, code: Function, foreign: Sequence[Any], table: Value) -> None:
        self.code, self.foreign, self.table = code, foreign, table
        self.known: dict[Expr, Value] = {}
        self._bundles: dict[Expr, list[Value]] = {}

    def number(self, node: Expr) -> Value:
        """A node that is already written, with 1 and 0 for true and false."""
        value = self.known[node] if node.constant is None else self.code.splat(node.constant)
        return value.select(1, 0) if value.kind == self.code.mask else value

    def mask(self, node: Expr) -> Value:
        """Where a node that is already written is not 0."""
        value = self.known.get(node)
        return value if value and value.kind == self.code.mask else self.number(node).differs(0)

    def write(self, nodes: Sequence[Expr]) -> None:
        """Write each of `nodes`, whose operands must come first."""
        for node, operation in operations(nodes):
            args = operands(node)
            if isinstance(operation, Item):
                self.known[node] = self._bundles[args[0]][operation.position]
            elif isinstance(operation, Loop):
                self._bundles[node] = self._loop(operation, list(map(self.number, args)))
            elif operation.ufunc is np.linalg.eigh:
                self._bundles[node] = self._eigh(list(map(self.number, args)))
            else:
                self.known[node] = self._elementwise(operation.ufunc, args)

    def _elementwise(self, ufunc: Any, args: list[Expr]) -> Value:
        if ufunc is select:
            return self.mask(args[0]).select(*map(self.number, args[1:]))
        if ufunc in _MASKS:
            return _MASKS[ufunc](*map(self.mask, args))
        if ufunc in _NUMBERS:
            return _NUMBERS[ufunc](*map(self.number, args))
        places = [*(self.stored([self.number(arg)]) for arg in args), self.code.buffer(1)]
        self.call(ufunc, places, self.code.integer(self.code.lanes))
        return places[-1].load()

    def stored(self, values: Sequence[Value], kind: str = "") -> Value:
        """The address of a copy of `values`."""
        buffer = self.code.buffer(len(values), kind)
        for place, value in enumerate(values):
            buffer.at(place, kind).store(value)
        return buffer

    def call(self, ufunc: Any, places: Sequence[Value], count: Value) -> None:
        """Apply `ufunc` to `count` numbers at each of `places` but the last, which takes them."""
        code = self.code
        if ufunc in ROUTINES:
            code.call("void", self._address(ROUTINES.index(ufunc)), *places, count)
            return
        place = len(ROUTINES) + 2 * self.foreign.index(ufunc)
        sizes = self.stored([count, *[code.integer(8)] * len(places)], INT)
        loop, data = self._address(place), self._address(place + 1)
        code.call("void", loop, self.stored(places, POINTER), sizes, sizes.at(1, INT), data)

    def _address(self, place: int) -> Value:
        return self.table.at(place, INT).load(POINTER)

    def _eigh(self, entries: list[Value]) -> list[Value]:
        """The eigenvalues, and then the matrix of eigenvectors row by row."""
        code, size = self.code, math.isqrt(len(entries))
        matrix, axes = self.stored(entries), self.stored(list(map(code.splat, np.eye(size).flat)))
        self.call(np.linalg.eigh, [matrix, axes], code.integer(size))
        diagonal = [matrix.at(i * (size + 1)).load() for i in range(size)]
        return [*diagonal, *(axes.at(i).load() for i in range(size * size))]

    def _loop(self, loop: Loop, args: list[Value]) -> list[Value]:
        code, size = self.code, len(loop.state)
        state, running = self.stored(args[:size]), self.stored([code.splat(1)])
        with code.repeat(loop.limit) as again:
            before, body = [state.at(i).load() for i in range(size)], self.blank()
            body.known = dict(zip(loop.inputs, [*before, *args[size:]], strict=True))
            body.write(schedule(loop.inputs, loop.outputs))
            # A lane that has finished keeps its state, whatever its neighbours do.
            active = running.load().differs(0)
            for place, (old, new) in enumerate(zip(before, loop.updated, strict=True)):
                if new is not loop.state[place]:
                    state.at(place).store(active.select(body.number(new), old))
            active = active & body.mask(loop.unfinished)
            running.store(active.select(1, 0))
            again.store(active.any())
        return [state.at(i).load() for i in range(size)]

    def blank(self) -> "Lowering":
        """Another writer to the same function, which knows no nodes."""
        return Lowering(self.code, self.foreign, self.table)
