"""How large the terms of a formula are, of which rounding takes a share however they cancel."""

from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import ADD, MULTIPLY, NEGATIVE, SUBTRACT, Expr, ancestry


def _terms(node: Expr) -> tuple[Expr, ...]:
    if node.operation is fn.where:
        return node.args[1:]
    return node.args if node.operation in (ADD, SUBTRACT, NEGATIVE, MULTIPLY) else ()


def size_of_terms(output: Expr) -> Expr:
    """The formula with its outer sums and products taken over magnitudes."""
    sizes: dict[Expr, Expr] = {}
    for node in ancestry([output], _terms):
        parts = [sizes[term] for term in _terms(node)]
        if not parts:
            sizes[node] = fn.absolute(node)
        elif node.operation is fn.where:
            sizes[node] = fn.where(node.args[0], *parts)
        else:
            sizes[node] = (
                parts[0] * parts[1] if node.operation is MULTIPLY else sum(parts[1:], parts[0])
            )
    return sizes[output]
