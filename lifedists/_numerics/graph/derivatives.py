"""Exact gradients and Hessians of a formula, as formulas.

A chain of generators passes one number from link to link. Each such number is made a *pivot*:
what follows is expanded in the pivot alone (forward mode), and the pivots are then eliminated
from last to first (reverse mode). That takes under half the arithmetic of either mode alone.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import combinations_with_replacement

from lifedists._numerics.graph.expression import Expr, Operand, ancestry


@dataclass
class _Jet:
    """A sparse second-order Taylor expansion, keyed by variables and pivots."""

    first: dict[Expr, Expr] = field(default_factory=dict)
    second: dict[tuple[Expr, Expr], Expr] = field(default_factory=dict)

    def add_scaled(self, factor: Operand, other: "_Jet") -> None:
        for base, slope in other.first.items():
            self.first[base] = slope * factor + self.first.get(base, 0.0)
        for (a, b), curvature in other.second.items():
            self._add_second(a, b, curvature * factor)

    def add_square(self, factor: Operand, slopes: dict[Expr, Expr]) -> None:
        for a, b in combinations_with_replacement(slopes, 2):
            self._add_second(a, b, slopes[a] * factor * slopes[b])

    def add_cross(self, factor: Operand, left: dict[Expr, Expr], right: dict[Expr, Expr]) -> None:
        for a in left:
            for b in right:
                self._add_second(a, b, left[a] * factor * right[b] * (2.0 if a is b else 1.0))

    def _add_second(self, a: Expr, b: Expr, term: Expr) -> None:
        if term.constant != 0:
            self.second[_pair(a, b)] = term + self.second.get(_pair(a, b), 0.0)

    def eliminate(self, pivot: Expr, expansion: "_Jet") -> None:
        """Replace `pivot` by its own expansion: the chain rule."""
        for a, b in [pair for pair in self.second if pivot in pair]:
            curvature = self.second.pop((a, b))
            if a is b:
                self.add_square(curvature, expansion.first)
            else:
                self.add_cross(curvature, _seed(b if a is pivot else a).first, expansion.first)
        if pivot in self.first:
            self.add_scaled(self.first.pop(pivot), expansion)


def _pair(a: Expr, b: Expr) -> tuple[Expr, Expr]:
    return (a, b) if a.index <= b.index else (b, a)


def _seed(base: Expr) -> _Jet:
    return _Jet({base: base.graph.lift(1.0)})


def _differentiable_args(node: Expr) -> tuple[Expr, ...]:
    return node.args if node.operation and node.operation.first else ()


def _pivots(nodes: Iterable[Expr], variables: Sequence[Expr]) -> set[Expr]:
    """The arguments of curved functions that depend on more than one variable or pivot."""
    bases = {variable: {variable} for variable in variables}
    pivots = set()
    for node in nodes:
        args = [arg for arg in _differentiable_args(node) if arg in bases]
        if not args or node.operation is None:
            continue
        if node.operation.second and (len(node.args) == 1 or node.inner):
            for arg in args:
                if len(bases[arg]) > 1:
                    pivots.add(arg)
                    bases[arg] = {arg}
        bases[node] = set().union(*(bases[arg] for arg in args))
    return pivots


def _expand(node: Expr, jets: dict[Expr, _Jet], order: int) -> _Jet:
    operation, jet = node.operation, _Jet()
    assert operation
    assert operation.first
    args = [jets.get(arg, _Jet()) for arg in node.args]
    for slope, arg in zip(operation.first(node, *node.args), args, strict=True):
        jet.add_scaled(slope, arg)
    if order == 2 and operation.second:
        for (i, j), curvature in operation.second(node, *node.args).items():
            if i == j:
                jet.add_square(curvature, args[i].first)
            else:
                jet.add_cross(curvature, args[i].first, args[j].first)
    return jet


def derivatives(output: Expr, variables: Sequence[Expr], order: int) -> list[Expr]:
    """The value, then for order 1 the gradient, then for order 2 the Hessian's upper triangle."""
    if order == 0:
        return [output]
    nodes = ancestry([output], _differentiable_args)
    pivots = _pivots(nodes, variables)
    jets = {variable: _seed(variable) for variable in variables}
    expansions = []
    for node in nodes:
        if any(arg in jets for arg in _differentiable_args(node)):
            jets[node] = _expand(node, jets, order)
            if node in pivots:
                expansions.append((node, jets[node]))
                jets[node] = _seed(node)
    total = jets.get(output, _Jet())
    for pivot, expansion in reversed(expansions):
        total.eliminate(pivot, expansion)
    zero = output.graph.lift(0.0)
    pairs = combinations_with_replacement(variables, 2) if order == 2 else ()
    return [
        output,
        *(total.first.get(variable, zero) for variable in variables),
        *(total.second.get(_pair(a, b), zero) for a, b in pairs),
    ]
