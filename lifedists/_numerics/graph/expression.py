"""Formulas as graphs, recorded by running ordinary Python on `Expr` objects.

A formula is written once. Its graph is then differentiated (`derivatives`) and run on arrays
(`kernel`). Equal subexpressions are one node, and only what an output needs is ever computed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, TypeAlias

import numpy as np

Operand: TypeAlias = "Expr | float"


@dataclass(frozen=True, eq=False)
class Operation:
    """An elementwise function and its partial derivatives.

    The value comes from `ufunc`, or else from `formula`, a rearrangement that is accurate but
    need not be differentiable. `first` and `second` take the result and the arguments; `second`
    is keyed by pairs of positions ``i <= j``. Without `first` the result counts as a constant.
    """

    ufunc: Callable[..., Any] | None = None
    first: Callable[..., Sequence[Operand]] | None = None
    second: Callable[..., Mapping[tuple[int, int], Operand]] | None = None
    formula: Callable[..., Expr] | None = None

    def __call__(self, *operands: Operand) -> Expr:
        for operand in operands:
            if isinstance(operand, Expr):
                return operand.graph.apply(self, tuple(map(operand.graph.lift, operands)))
        raise TypeError("An operation needs a node among its operands.")


class Graph:
    """The nodes of one family of formulas."""

    def __init__(self) -> None:
        self.size = 0
        self._known: dict[object, Expr] = {}

    def input(self, *, per_point: bool = False) -> Expr:
        """A new input, with a value for each row of a batch or for each point of each row."""
        return Expr(self, None, (), per_point)

    def lift(self, operand: Operand) -> Expr:
        """The node of a number; a node is returned as it is."""
        if isinstance(operand, Expr):
            return operand
        if operand not in self._known:
            self._known[operand] = Expr(self, None, (), False, float(operand))
        return self._known[operand]

    def apply(self, operation: Operation, args: tuple[Expr, ...]) -> Expr:
        """The node of an operation on nodes."""
        if (node := self._known.get((operation, args))) is None:
            node = self._known[operation, args] = self._record(operation, args)
        return node

    def _record(self, operation: Operation, args: tuple[Expr, ...]) -> Expr:
        inner = operation.formula(*args) if operation.formula else None
        per_point, varies = False, False
        for arg in args:
            per_point, varies = per_point or arg.per_point, varies or arg.constant is None
        if inner is not None and not varies:
            return inner
        if operation.ufunc and not varies:
            with np.errstate(all="ignore"):
                values = (np.array([arg.constant]) for arg in args)
                return self.lift(float(operation.ufunc(*values, out=np.empty(1))[0]))
        return Expr(self, operation, args, per_point, None, inner)

    def remember(self, key: object, record: Callable[[], Expr]) -> Expr:
        """The node that `record` gives, recorded once for each `key`."""
        if key not in self._known:
            self._known[key] = record()
        return self._known[key]

    def supply(self, operation: Operation, argument: Expr) -> Expr:
        """A new input that holds ``operation(argument)``, worked out beforehand."""
        node = self._known[operation, (argument,)] = self.input(per_point=argument.per_point)
        return node


class Expr:
    """One node of a formula. Arithmetic on nodes records new ones, simplifying as it goes."""

    __slots__ = ("args", "constant", "graph", "index", "inner", "operation", "per_point")

    def __init__(
        self,
        graph: Graph,
        operation: Operation | None,
        args: tuple[Expr, ...],
        per_point: bool,
        constant: float | None = None,
        inner: Expr | None = None,
    ) -> None:
        self.graph, self.operation, self.args = graph, operation, args
        self.per_point, self.constant, self.inner = per_point, constant, inner
        self.index = graph.size
        graph.size += 1

    @property
    def computed(self) -> Expr:
        """The node that a back end computes for this one, once formulas are written out."""
        return self.inner.computed if self.inner else self

    def undo(self, operation: Operation) -> Expr | None:
        """The argument, if this node is `operation` of it."""
        return self.args[0] if self.operation is operation else None

    def __neg__(self) -> Expr:
        return self.undo(NEGATIVE) or NEGATIVE(self)

    def __add__(self, operand: Operand) -> Expr:
        other = self.graph.lift(operand)
        for a, b in ((self, other), (other, self)):
            if b.constant == 0:
                return a
            if negated := b.undo(NEGATIVE):
                return a - negated
            if b.operation is SUBTRACT and b.args[1] is a:
                return b.args[0]
        return ADD(*_ordered(self, other))

    def __sub__(self, operand: Operand) -> Expr:
        other = self.graph.lift(operand)
        if other.constant == 0:
            return self
        if self.constant == 0:
            return -other
        if self is other:
            return self.graph.lift(0.0)
        if negated := other.undo(NEGATIVE):
            return self + negated
        if negated := self.undo(NEGATIVE):
            return -(negated + other)
        return SUBTRACT(self, other)

    def __mul__(self, operand: Operand) -> Expr:
        other = self.graph.lift(operand)
        for a, b in ((self, other), (other, self)):
            if b.constant in (0, 1, -1):
                return b if b.constant == 0 else a if b.constant == 1 else -a
        # Signs move outwards, where a sum absorbs them.
        for a, b in ((self, other), (other, self)):
            if negated := b.undo(NEGATIVE):
                return -(a * negated)
        return MULTIPLY(*_ordered(self, other))

    def __truediv__(self, operand: Operand) -> Expr:
        other = self.graph.lift(operand)
        return self if other.constant == 1 or self.constant == 0 else DIVIDE(self, other)

    def __rsub__(self, operand: float) -> Expr:
        return self.graph.lift(operand) - self

    def __rtruediv__(self, operand: float) -> Expr:
        return self.graph.lift(operand) / self

    __radd__ = __add__
    __rmul__ = __mul__


def _ordered(a: Expr, b: Expr) -> tuple[Expr, Expr]:
    return (a, b) if a.index <= b.index else (b, a)


def operands(node: Expr) -> list[Expr]:
    """The nodes that a back end reads to compute `node`."""
    return [arg.computed if arg.inner else arg for arg in node.args]


def ancestry(outputs: Iterable[Expr], parents: Callable[[Expr], Iterable[Expr]]) -> list[Expr]:
    """The outputs and all that they depend on, each node after its parents."""
    seen = set(outputs)
    pending = list(seen)
    while pending:
        for parent in parents(pending.pop()):
            if parent not in seen:
                seen.add(parent)
                pending.append(parent)
    return sorted(seen, key=attrgetter("index"))


def schedule(inputs: Iterable[Expr], outputs: Iterable[Expr]) -> list[Expr]:
    """The constants and operations between computed `inputs` and `outputs`, in running order."""
    given = set(inputs)
    nodes = ancestry(outputs, lambda node: () if node in given else operands(node))
    return [node for node in nodes if node not in given]


NEGATIVE = Operation(np.negative, lambda y, a: (-1.0,))
ADD = Operation(np.add, lambda y, a, b: (1.0, 1.0))
SUBTRACT = Operation(np.subtract, lambda y, a, b: (1.0, -1.0))
MULTIPLY = Operation(np.multiply, lambda y, a, b: (b, a), lambda y, a, b: {(0, 1): 1.0})
DIVIDE = Operation(
    np.divide,
    lambda y, a, b: (1 / b, -(y / b)),
    lambda y, a, b: {(0, 1): -(1 / b / b), (1, 1): 2 * (y / b / b)},
)
