"""A graph as a function on a *tile*: a table in memory with `SPAN` places for each value.

Taken one vector at a time, a formula leaves the processor waiting on each exp and log. So the
arithmetic between those calls is cut into stages, and each stage and each call runs over the whole
tile before the next begins.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from lifedists._numerics.backends.compiled.assembly import DOUBLE, INT, POINTER, Function, Value
from lifedists._numerics.backends.compiled.lowering import Lowering, is_call
from lifedists._numerics.graph.expression import Expr, operands
from lifedists._numerics.graph.loops import Item

SPAN = 128


def _stages(steps: Sequence[Expr], outputs: Sequence[Expr]) -> tuple[dict[Expr, int], int]:
    """The stage of each step, and the last one. A call comes at the end of its stage.

    Calls come as early as they can, and arithmetic as late, so that few values are stored.
    """
    ready: dict[Expr, int] = {}
    for node in steps:
        ready[node] = max(ready.get(parent, 0) for parent in operands(node)) + is_call(node)
    last = max(ready.values(), default=0)
    stage = dict.fromkeys(outputs, last)
    for node in reversed(steps):
        if is_call(node):
            stage[node] = ready[node] - 1
        for parent in operands(node):
            stage[parent] = min(stage.get(parent, last), stage[node])
    # The results of a loop appear together.
    return {n: stage[n.args[0] if isinstance(n.operation, Item) else n] for n in steps}, last


class _Places:
    """Where values lie in the tile. A place is used again once its value has been read."""

    def __init__(self, inputs: Sequence[Expr], reserved: int) -> None:
        self.of = {node: place for place, node in enumerate(inputs)}
        self.height = self._reserved = reserved
        self._spare: list[int] = []

    def new(self, node: Expr) -> int:
        if not self._spare:
            self._spare.append(self.height)
            self.height += 1
        self.of[node] = self._spare.pop()
        return self.of[node]

    def release(self, nodes: Sequence[Expr]) -> None:
        self._spare += [self.of[n] for n in nodes if self.of.get(n, 0) >= self._reserved]


def write_stages(
    code: Function,
    foreign: Sequence[Any],
    inputs: Sequence[Expr],
    steps: Sequence[Expr],
    outputs: Sequence[Expr],
    of_row: dict[Expr, int],
) -> int:
    """Write the function, and give the height of its tile.

    The tile holds the inputs, one spare place for the caller, and then the outputs. The nodes
    `of_row` are read from those places of a second tile, in the column that `owners` gives.
    """
    tile, row_tile, owners, table = (code.parameter(POINTER) for _ in range(4))
    count, (stage, last) = code.parameter(INT), _stages(steps, outputs)
    places = _Places(inputs, len(inputs) + 1 + len(outputs))
    # Time counts in half stages: the arithmetic, and then the calls.
    work: dict[int, list[Expr]] = defaultdict(list)
    last_read: dict[Expr, int] = defaultdict(int)
    for node in steps:
        work[time := 2 * stage[node] + is_call(node)].append(node)
        for parent in operands(node):
            last_read[parent] = max(last_read[parent], time)
    last_read.update(dict.fromkeys(outputs, 2 * last))
    expiring: dict[int, list[Expr]] = defaultdict(list)
    for node, time in last_read.items():
        expiring[time].append(node)

    def place(index: int, start: Value = tile) -> Value:
        return start.at(index * SPAN, DOUBLE)

    for time in range(0, 2 * last + 1, 2):
        nodes, calls, results = work[time], work[time + 1], outputs if time == 2 * last else ()
        needed = [*nodes, *(parent for call in calls for parent in operands(call))]
        kept = [n for n in dict.fromkeys(needed) if last_read[n] > time and n not in places.of]
        writer, made = Lowering(code, foreign, table), set(nodes)
        read = dict.fromkeys([*(p for node in nodes for p in operands(node)), *kept, *results])
        if kept or results:
            with code.loop(0, count, code.lanes) as first:
                here = tile.at(first, DOUBLE)
                row = row_tile.at(owners.at(first, INT).load(INT), DOUBLE) if of_row else tile
                for node in read:
                    if node in of_row:
                        writer.known[node] = place(of_row[node], row).load(DOUBLE).spread()
                    elif node.constant is None and node not in made:
                        writer.known[node] = place(places.of[node], here).load()
                writer.write(nodes)
                places.release(expiring[time])
                for node in kept:
                    place(places.new(node), here).store(writer.number(node))
                for index, node in enumerate(results, len(inputs) + 1):
                    place(index, here).store(writer.number(node))
        for call in calls:
            assert call.operation
            indices = [*(places.of[parent] for parent in operands(call)), places.new(call)]
            writer.call(call.operation.ufunc, list(map(place, indices)), count)
        places.release(expiring[time + 1])
    return places.height
