"""From a recorded formula to a `Point`, written once and then copied into any graph."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lifedists._models.formulas.algebra.functions import FUNCTIONS, Sloped
from lifedists._models.formulas.algebra.products import ONE, ZERO, Atom, Product
from lifedists._models.formulas.algebra.rewriting import MARGIN, Algebra, damage
from lifedists._models.formulas.probes import Probes
from lifedists._models.formulas.recording import Formula
from lifedists._models.formulas.supports import Support
from lifedists._models.parameters import Parameter
from lifedists._models.point import Point, Tail
from lifedists._numerics.backends.kernel import Elementwise
from lifedists._numerics.graph import expression
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr, Operation, ancestry

MOST_PIECES = 32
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


@dataclass(frozen=True)
class Definition:
    """All that a user wrote: the formula, what it `gives`, and where."""

    formula: Formula = field(repr=False)
    gives: str
    support: Support
    shapes: tuple[Parameter, ...]

    def point(self, forms: Sequence[Expr], shapes: Sequence[Expr]) -> Point:
        """The point at the given forms of the variable, with slopes as `Support` says."""
        a, b, c, d, e, f, g, h, *rest = self.outputs(forms, shapes)[:_FIELDS]
        return Point(Tail(a, b, c, d), Tail(e, f, g, h), *rest)

    def outputs(self, forms: Sequence[Expr], shapes: Sequence[Expr]) -> list[Expr]:
        """The fields of `point`, and then the `Signs`."""
        inputs, tree = _translated(self)
        lift = forms[0].graph.lift
        return _copied(tree, dict(zip(inputs, map(lift, [*forms, *shapes]), strict=True)))


_FIELDS = 11


class Signs(NamedTuple):
    """Numbers that have the signs of F, S and the density, and the number of the piece in use."""

    cdf: Expr
    sf: Expr
    pdf: Expr
    piece: Expr


class _Piece(NamedTuple):
    """The formula where every condition is decided, and inputs at which it is finite."""

    outputs: list[Expr]
    harmless: dict[Expr, float]


class _Fork(NamedTuple):
    """One of two trees, by whether `margin` is positive."""

    margin: Expr
    chosen: _Piece | _Fork
    other: _Piece | _Fork


class _UndecidedError(Exception):
    """The formula asks whether `margin` is positive, at its `step`."""

    def __init__(self, step: int, margin: Product) -> None:
        self.step, self.margin = step, margin


def _copied(
    tree: _Piece | _Fork, given: Mapping[Expr, Expr], active: Expr | None = None
) -> list[Expr]:
    if isinstance(tree, _Fork):
        flag = fn.greater(_substituted([tree.margin], given)[0], 0.0)
        chosen = _copied(tree.chosen, given, flag * (active or 1.0))
        other = _copied(tree.other, given, (1 - flag) * (active or 1.0))
        return [fn.where(flag, a, b) for a, b in zip(chosen, other, strict=True)]
    if active:
        # A NaN in a piece that is not in use would still reach the derivatives.
        given = {key: fn.where(active, node, tree.harmless[key]) for key, node in given.items()}
    return _substituted(tree.outputs, given)


def _substituted(outputs: Sequence[Expr], given: Mapping[Expr, Expr]) -> list[Expr]:
    """The outputs, recorded afresh in the graph of the values that are `given` to the inputs."""
    copies, graph = dict(given), next(iter(given.values())).graph
    for node in ancestry(outputs, lambda node: node.args):
        if node.operation:
            args = (copies[arg] for arg in node.args)
            copies[node] = _RECORDERS.get(node.operation, node.operation)(*args)
        elif node.constant is not None:
            copies[node] = graph.lift(node.constant)
    return [copies[output] for output in outputs]


@lru_cache(maxsize=256)
@np.errstate(all="ignore")
def _translated(definition: Definition) -> tuple[list[Expr], _Piece | _Fork]:
    translator = _Translator(definition)
    return translator.inputs, translator.tree({})


class _Translator:
    """Runs a formula in the algebra, with its slope, once for each way through its conditions."""

    def __init__(self, definition: Definition) -> None:
        self._definition, self._probes = definition, Probes(definition.shapes)
        self._algebra, self._graph = Algebra(self._probes), self._probes.graph
        support, shapes = definition.support, self._probes.shapes
        trials = Elementwise(lambda position: support.forms_at(position)[0])(self._probes.positions)
        forms = [self._probes.input(values) for values in trials]
        self.inputs = [*forms, *shapes]
        self._arguments = [
            support.variable(self._algebra, forms),
            *((_shape(*each), ZERO) for each in zip(definition.shapes, shapes, strict=True)),
        ]
        self._pieces = 0

    def tree(self, decided: dict[int, bool]) -> _Piece | _Fork:
        """The formula, given the outcomes of some of its comparisons."""
        try:
            value, slope = self._run(decided)
        except _UndecidedError as open_question:
            ways = (self.tree(decided | {open_question.step: way}) for way in (True, False))
            return _Fork(open_question.margin.parts(self._graph)[0], next(ways), next(ways))
        self._pieces += 1
        if self._pieces > MOST_PIECES:
            raise ValueError(
                f"A formula's conditions may cut it into {MOST_PIECES} pieces at most."
            )
        outputs = self._outputs(value, slope)
        sizes = sum(np.abs(self._probes(node)) for node in outputs if node.constant is None)
        mildest = np.argmin(np.fmin(sizes, np.inf))
        return _Piece(outputs, {node: float(self._probes(node)[mildest]) for node in self.inputs})

    def _run(self, decided: dict[int, bool]) -> Sloped:
        steps, known = self._definition.formula.steps, dict[int, Sloped]()

        def needs(position: int) -> Sequence[int]:
            operation, operands, _ = steps[position]
            if operation != "where":
                return operands
            condition = known.get(operands[0])
            return (
                operands[:1] if condition is None else [operands[1 if condition[0].number else 2]]
            )

        pending = [self._definition.formula.result]
        while pending:
            if missing := [each for each in needs(pending[-1]) if each not in known]:
                pending += missing[::-1]
            elif (position := pending.pop()) not in known:
                operands = [known[each] for each in needs(position)]
                known[position] = self._step(position, operands, decided)
        return known[self._definition.formula.result]

    def _step(self, position: int, operands: list[Sloped], decided: dict[int, bool]) -> Sloped:
        algebra, (operation, _, number) = self._algebra, self._definition.formula.steps[position]
        if not operands:
            return self._arguments[int(number)] if operation == "input" else (Product(number), ZERO)
        if operation == "where":
            return operands[0]
        if operation in FUNCTIONS:
            if any(slope.number for _, slope in operands[:-1]):
                raise TypeError(
                    f"Only the last argument of {operation} may depend on the variable."
                )
            value, slope = FUNCTIONS[operation](algebra, *(value for value, _ in operands))
            return value, slope * operands[-1][1]
        (a, by_a), (b, by_b) = operands
        if operation == "add":
            return algebra.add(a, b), algebra.add(by_a, by_b)
        if operation == "multiply":
            return a * b, algebra.add(by_a * b, a * by_b)
        if operation == "power":
            value = algebra.power(a, b)
            by_exponent = by_b * algebra.log(a) if by_b.number else ZERO
            return value, value * algebra.add(b * by_a / a, by_exponent)
        margin = algebra.add(a, -b)
        if margin.powers and not margin.sign and position not in decided:
            raise _UndecidedError(position, margin)
        return Product(float(decided.get(position, margin.number > 0))), ZERO

    def _outputs(self, value: Product, slope: Product) -> list[Expr]:
        algebra, gives = self._algebra, self._definition.gives
        if gives == "cumulative_hazard":
            value = algebra.exp(-value)
            slope = -value * slope
        rest = algebra.add(ONE, -value)
        cdf, sf, pdf = (value, rest, slope) if gives == "cdf" else (rest, value, -slope)
        point = self._from_hazard(cdf, sf, pdf)
        if not point and (point := self._from_hazard(sf, cdf, pdf)):
            point = point.mirrored()
        if not point:
            log_odds, rate = self._log(cdf / sf), self._log(pdf / cdf / sf)
            point = Point.from_log_odds(log_odds, rate)
        fields = [
            getattr(tail, name)
            for tail in (point.lower, point.upper)
            for name in ("log", "loglog", "log_rate", "loglog_slope")
        ]
        signs = [each.parts(self._graph)[0] for each in (cdf, sf, pdf)]
        number = self._graph.lift(self._pieces)
        return [*fields, point.log_odds, point.odds_slope, self._log(pdf), *signs, number]

    def _from_hazard(self, cdf: Product, sf: Product, pdf: Product) -> Point | None:
        """The point by way of the cumulative hazard, if the survival function is an exponential."""
        if sf.number != 1 or not sf.powers or not all(atom.logarithm for atom in sf.exponents):
            return None
        total = -self._algebra.log(sf)
        if damage(total) > damage(cdf) + MARGIN:
            return None
        logs = map(self._log, (sf, total, pdf / sf, pdf / sf / total))
        return Point.from_upper(Tail(next(logs), next(logs), next(logs), next(logs)))

    def _log(self, value: Product) -> Expr:
        return value.log(self._graph) if value.number else self._graph.lift(-math.inf)


def _shape(parameter: Parameter, node: Expr) -> Product:
    """A shape as a value of the algebra."""
    for sign, inner in ((1, parameter.low), (-1, -parameter.high)):
        if inner > 0 or (inner == 0 and not parameter.closed):
            return sign * Atom(fn.log(sign * node), None, False, value=sign * node).alone
    return Atom(node.graph.lift(0.0), node, False, value=node).alone
