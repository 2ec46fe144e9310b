"""Copying formulas, with other nodes in the place of their inputs."""

import operator
from collections.abc import Callable, Mapping, Sequence

from lifedists._numerics.graph import expression
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr, Operation, ancestry

# These simplify as they record, so that the logarithm of an exponential never overflows.
_RECORDERS: dict[Operation, Callable[..., Expr]] = {
    expression.NEGATIVE: operator.neg,
    expression.ADD: operator.add,
    expression.SUBTRACT: operator.sub,
    expression.MULTIPLY: operator.mul,
    expression.DIVIDE: operator.truediv,
    fn.EXP: fn.exp,
    fn.LOG: fn.log,
}


def substituted(outputs: Sequence[Expr], given: Mapping[Expr, Expr]) -> list[Expr]:
    """The outputs, recorded afresh in the graph of the values that are `given` to the inputs."""
    copies, graph = dict(given), next(iter(given.values())).graph
    for node in ancestry(outputs, lambda node: node.args):
        if node.operation:
            args = (copies[arg] for arg in node.args)
            copies[node] = _RECORDERS.get(node.operation, node.operation)(*args)
        elif node.constant is not None:
            copies[node] = graph.lift(node.constant)
    return [copies[output] for output in outputs]
