"""A sum that no rearrangement shortens, as a new atom."""

import operator
from functools import reduce

import numpy as np

from lifedists._models.formulas.algebra.polynomials import Terms, atoms_of
from lifedists._models.formulas.algebra.products import Atom, Product
from lifedists._models.formulas.probes import COUNT, Probes
from lifedists._numerics.arrays import Floats
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr, Graph

TOTAL_LOSS = 1e16


def summed(terms: Terms, probes: Probes) -> Product:
    """The sum of `terms`. The probes tell its sign, and how many digits it loses."""
    graph, varies = probes.graph, any(term.varies for term in terms)
    if sign := terms[0].sign if len({term.sign for term in terms}) == 1 else 0:
        return sign * _positive_sum([sign * term for term in terms], varies, graph).alone
    pieces, log = _on_one_scale(terms, graph)
    values = np.array([probes(piece) for piece in pieces])
    total, sizes = values.sum(axis=0), np.abs(values)
    error = sum(size * term.loss for size, term in zip(sizes, terms, strict=True))
    loss = np.where(error == 0, 1.0, np.fmin(error / np.abs(total), TOTAL_LOSS))
    signs = set(np.sign(total[loss * _magnitude(terms, probes) < 1e12]))
    # A weight that reaches 0 at a closed end keeps its slope there only outside a logarithm.
    signs = signs - {0} if varies else signs | set(total[total == 0])
    linear = reduce(operator.add, pieces)
    if signs not in ({1}, {-1}):
        value = linear if log.constant == 0 else None
        return Atom(log, linear, varies, loss, value, tuple(terms)).alone
    sign = int(signs.pop())
    linear = sign * linear
    if (sign * values < 0).any():
        linear = fn.maximum(linear, reduce(operator.add, map(fn.absolute, pieces)) / TOTAL_LOSS)
    value = linear if log.constant == 0 else None
    positive = tuple(sign * term for term in terms)
    return sign * Atom(log + fn.log(linear), None, varies, loss, value, positive).alone


def exceeds(value: Product, top: float, probes: Probes) -> bool:
    """Whether the value is anywhere above `top`, by more than rounding."""
    noise = 1e-13 * value.loss * _magnitude([value], probes)
    return bool(np.any(probes(value.value(probes.graph)) > top * (1 + noise)))


def _magnitude(terms: Terms, probes: Probes) -> Floats:
    """The size of the logarithms behind the terms, by which rounding in them grows."""
    return sum((np.abs(probes(atom.log)) for atom in atoms_of(terms)), np.ones(COUNT))


def _positive_sum(terms: Terms, varies: bool, graph: Graph) -> Atom:
    loss = reduce(np.maximum, (term.loss for term in terms))
    if all(atom.value and not atom.varies for atom in atoms_of(terms)):
        value = reduce(operator.add, (term.value(graph) for term in terms))
        return Atom(fn.log(value), None, varies, loss, value, tuple(terms))
    first, *others = (term.log(graph) for term in sorted(terms, key=lambda term: term.varies))
    for other in others:
        first = fn.softplus(other) if first.constant == 0 else fn.logaddexp(first, other)
    return Atom(first, None, varies, loss, None, tuple(terms))


def _on_one_scale(terms: Terms, graph: Graph) -> tuple[list[Expr], Expr]:
    """The terms over e^l, and l, which keeps the largest near 1."""
    if all(atom.value and (atom.linear or not atom.varies) for atom in atoms_of(terms)):
        return [term.value(graph) for term in terms], graph.lift(0.0)
    parts = [term.parts(graph) for term in terms]
    sizes = [log + (0.0 if m.per_point else fn.log(fn.absolute(m))) for m, log in parts]
    # Any scale gives the same sum, so it needs no derivatives.
    scale = fn.frozen(reduce(fn.maximum, sizes, graph.lift(-1e300)))
    # A term whose weight is 0 may lie far above the scale.
    return [
        m * fn.exp(log - scale if size is log else fn.minimum(log - scale, 300.0))
        for (m, log), size in zip(parts, sizes, strict=True)
    ], scale
