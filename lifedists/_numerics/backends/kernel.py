"""Running a formula on arrays: a list of NumPy calls over a few buffers that stay in cache."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lifedists._numerics.arrays import Floats
from lifedists._numerics.graph.expression import Expr, Graph, Operation, ancestry, operands
from lifedists._numerics.graph.loops import Item, Loop

BLOCK = 4096  # points at a time
_STRIDE = 4 * BLOCK  # a function without derivatives needs few buffers, so they can be longer


class Kernel:
    """The `outputs` of a graph as a function of its `inputs`.

    Per-point inputs broadcast to ``(rows, points)`` and the others to ``(rows, 1)``. Callers
    silence NumPy's warnings, as overflow is an ordinary event far out in a tail.
    """

    def __init__(self, inputs: Sequence[Expr], outputs: Sequence[Expr]) -> None:
        given = set(inputs)
        outputs = [output.computed for output in outputs]
        nodes = ancestry(outputs, lambda node: () if node in given else operands(node))
        constants = [node for node in nodes if node.constant is not None]
        steps = [node for node in nodes if node.operation and node not in given]
        loops = [node for node in steps if isinstance(node.operation, Loop)]
        narrow = [node for node in steps if not node.per_point and node not in loops]
        self._constants = [np.array(node.constant) for node in constants]
        self.n_outputs = len(outputs)
        self._n_narrow = len(narrow)
        self._n_loops = len(loops)

        # Registers: inputs, constants, loops, per-row values, outputs, then reusable buffers.
        placed = [*inputs, *constants, *loops, *narrow]
        register = {node: position for position, node in enumerate(placed)}
        for position, output in enumerate(outputs, len(placed)):
            register.setdefault(output, position)
        scratch = fresh = len(placed) + len(outputs)
        last_reader = {parent: node for node in steps for parent in operands(node)}
        spare: list[int] = []
        self._tape: list[tuple[Callable[..., Any], int, int, Sequence[int], int]] = []
        for node in steps:
            sources = [register[parent] for parent in operands(node)]
            for parent in dict.fromkeys(operands(node)):
                if last_reader[parent] is node and register[parent] >= scratch:
                    spare.append(register[parent])
            if node not in register:
                register[node], fresh = (spare.pop(), fresh) if spare else (fresh, fresh + 1)
            assert node.operation
            self._record(_function(node.operation), sources, register[node])
        for position, output in enumerate(outputs, len(placed)):
            if register[output] != position:
                self._record(np.positive, [register[output]], position)
        self._n_wide = fresh - len(placed)

    def _record(self, ufunc: Callable[..., Any], sources: list[int], target: int) -> None:
        second = sources[1] if len(sources) == 2 else -1
        self._tape.append((ufunc, sources[0], second, sources if len(sources) > 2 else (), target))

    def block(self, inputs: Sequence[Floats], rows: int, points: int) -> Floats:
        """Evaluate one block, giving ``(outputs, rows, points)``."""
        wide = np.empty((self._n_wide, rows, points))
        registers: list[Any] = [*inputs, *self._constants, *([] for _ in range(self._n_loops))]
        registers += [*np.empty((self._n_narrow, rows, 1)), *wide]
        for ufunc, a, b, many, target in self._tape:
            if b >= 0:
                ufunc(registers[a], registers[b], out=registers[target])
            elif many:
                ufunc(*[registers[source] for source in many], out=registers[target])
            else:
                ufunc(registers[a], out=registers[target])
        return wide[: self.n_outputs]


def _function(operation: Operation) -> Callable[..., Any]:
    if isinstance(operation, Item):
        return lambda results, out: np.copyto(out, results[operation.position])
    if isinstance(operation, Loop):
        return _looped(operation)
    assert operation.ufunc
    return operation.ufunc


def _looped(loop: Loop) -> Callable[..., None]:
    body, size = (
        Kernel([*loop.state, *loop.captured], [*loop.updated, loop.unfinished]),
        len(loop.state),
    )

    def run(*arrays: Floats, out: list[Floats]) -> None:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
        live = np.stack([np.broadcast_to(array, shape) for array in arrays]).reshape(
            len(arrays), 1, -1
        )
        results, places = np.empty((size, live.shape[2])), np.arange(live.shape[2])
        for _ in range(loop.limit):
            after = body.block(list(live), 1, len(places))
            live[:size], going = after[:size], after[size, 0] != 0
            if not going.all():
                results[:, places] = live[:size, 0]
                live, places = live[:, :, going], places[going]
            if not len(places):
                break
        results[:, places] = live[:size, 0]
        out.extend(results.reshape(size, *shape))

    return run


class Elementwise:
    """A formula as a function of arrays that broadcast together, giving ``(outputs, *shape)``."""

    def __init__(self, formula: Callable[..., Sequence[Expr]]) -> None:
        self._formula = formula
        self._kernels: dict[tuple[bool, ...], Kernel] = {}

    def kernel(self, varying: tuple[bool, ...]) -> Kernel:
        """The kernel that computes just once whatever depends only on scalar arguments."""
        if varying not in self._kernels:
            graph = Graph()
            inputs = [graph.input(per_point=flag) for flag in varying]
            self._kernels[varying] = Kernel(inputs, self._formula(*inputs))
        return self._kernels[varying]

    def __call__(self, *arguments: Any, out: Floats | None = None) -> Floats:
        """`out` must be contiguous, and may be one of the arguments."""
        arrays = [np.asarray(argument, dtype=float) for argument in arguments]
        common = np.broadcast(*arrays)
        kernel = self.kernel(tuple(array.size != 1 for array in arrays))
        flat = [_as_row(array, common.shape) for array in arrays]
        size, layout = common.size, (kernel.n_outputs, common.size)
        result = np.empty(layout) if out is None else out.reshape(layout)
        with np.errstate(all="ignore"):
            for begin in range(0, size, _STRIDE):
                part = slice(begin, begin + _STRIDE)
                inputs = [array[:, part] if array.size > 1 else array for array in flat]
                result[:, part] = kernel.block(inputs, 1, min(_STRIDE, size - begin))[:, 0]
        return result.reshape(len(result), *common.shape)


def _as_row(array: Floats, shape: tuple[int, ...]) -> Floats:
    whole = array.size == 1 or array.shape == shape
    return (array if whole else np.broadcast_to(array, shape)).reshape(1, -1)
