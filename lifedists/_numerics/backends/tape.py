"""The NumPy back end: a list of calls over a few buffers that stay in cache."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lifedists._numerics.arrays import Floats
from lifedists._numerics.graph.expression import Expr, Operation, operands, schedule
from lifedists._numerics.graph.loops import Item, Loop, operations


class Tape:
    """The calls that compute the `outputs` of a graph from its `inputs`."""

    def __init__(self, inputs: Sequence[Expr], outputs: Sequence[Expr]) -> None:
        nodes = schedule(inputs, outputs)
        constants = [node for node in nodes if node.constant is not None]
        steps = [node for node in nodes if node.operation]
        loops = [node for node in steps if isinstance(node.operation, Loop)]
        narrow = [node for node in steps if not node.per_point and node not in loops]
        self._constants = [np.array(node.constant) for node in constants]
        self._n_outputs = len(outputs)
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
        for node, operation in operations(steps):
            sources = [register[parent] for parent in operands(node)]
            for parent in dict.fromkeys(operands(node)):
                if last_reader[parent] is node and register[parent] >= scratch:
                    spare.append(register[parent])
            if node not in register:
                register[node], fresh = (spare.pop(), fresh) if spare else (fresh, fresh + 1)
            self._record(_function(operation), sources, register[node])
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
        return wide[: self._n_outputs]


def _function(operation: Operation) -> Callable[..., Any]:
    if isinstance(operation, Item):
        return lambda results, out: np.copyto(out, results[operation.position])
    if isinstance(operation, Loop):
        return _looped(operation)
    assert operation.ufunc
    return operation.ufunc


def _looped(loop: Loop) -> Callable[..., None]:
    body, size = (
        Tape(loop.inputs, loop.outputs),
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
