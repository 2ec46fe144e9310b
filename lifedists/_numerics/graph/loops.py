"""Iteration within a formula, for series, continued fractions and roots."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

from lifedists._numerics.graph.expression import Expr, Operand, Operation, ancestry, operands


@dataclass(frozen=True, eq=False, kw_only=True)
class Loop(Operation):
    """Its arguments are the first `state` and then `captured`; its results are the last state."""

    state: tuple[Expr, ...]
    captured: tuple[Expr, ...]  # what the body reads that no pass changes
    updated: tuple[Expr, ...]
    unfinished: Expr
    limit: int
    costly: bool = False  # whether it, or a loop within it, is too slow for NumPy at even one point

    @property
    def inputs(self) -> tuple[Expr, ...]:
        """What one pass reads."""
        return (*self.state, *self.captured)

    @property
    def outputs(self) -> tuple[Expr, ...]:
        """What one pass gives."""
        return (*self.updated, self.unfinished)


@dataclass(frozen=True, eq=False, kw_only=True)
class Item(Operation):
    """One of the results of an operation that has several."""

    position: int


@cache
def item(position: int) -> Item:
    """The operation that picks the result at `position`."""
    return Item(position=position)


def iterate(
    step: Callable[..., Sequence[Operand]],
    first: Sequence[Operand],
    *given: Operand,
    limit: int,
    costly: bool = False,
) -> list[Expr]:
    """Repeat ``*state, unfinished = step(*state, *given)`` while `unfinished` is not 0.

    Each point stops by itself, after one pass at least and `limit` at most. `step` may also read
    nodes from outside. The results have no derivatives, so wrap them in an `Operation` with rules.
    """
    graph = next(each.graph for each in (*first, *given) if isinstance(each, Expr))
    start, fixed = tuple(map(graph.lift, first)), tuple(map(graph.lift, given))

    def record() -> Expr:
        state = tuple(graph.input(per_point=True) for _ in start)
        *updated, unfinished = (graph.lift(each).computed for each in step(*state, *fixed))
        captured = _captured([*updated, unfinished], state)
        loop = Loop(
            state=state,
            captured=captured,
            updated=tuple(updated),
            unfinished=unfinished,
            limit=limit,
            costly=costly or any(loop.costly for loop in loops_behind([*updated, unfinished])),
        )
        return graph.apply(loop, (*start, *captured))

    results = graph.remember((step, start, fixed), record)
    return [item(position)(results) for position in range(len(start))]


def loops_behind(outputs: Sequence[Expr]) -> list[Loop]:
    """The outermost loops that computed `outputs` depend on."""
    return [n.operation for n in ancestry(outputs, operands) if isinstance(n.operation, Loop)]


def operations(nodes: Sequence[Expr]) -> list[tuple[Expr, Operation]]:
    """The operation of each node that has one, with loops rid of work whose result is not read."""
    read: dict[Expr, set[int]] = {}
    for node in nodes:
        if isinstance(node.operation, Item):
            read.setdefault(node.args[0], set()).add(node.operation.position)
    return [
        (node, _pruned(operation, read[node]) if isinstance(operation, Loop) else operation)
        for node in nodes
        if (operation := node.operation)
    ]


def _pruned(loop: Loop, read: set[int]) -> Loop:
    following = dict(zip(loop.state, loop.updated, strict=True))

    def parents(node: Expr) -> Sequence[Expr]:
        return [following[node]] if node in following else operands(node)

    needed = set(ancestry([loop.unfinished, *(loop.state[i] for i in read)], parents))
    return replace(loop, updated=tuple(following[n] if n in needed else n for n in loop.state))


def _captured(outputs: Sequence[Expr], state: Sequence[Expr]) -> tuple[Expr, ...]:
    changing, read = set(state), list(outputs)
    for node in ancestry(outputs, operands):
        if changing.intersection(operands(node)):
            changing.add(node)
            read += operands(node)
    return tuple(n for n in dict.fromkeys(read) if n not in changing and n.constant is None)
