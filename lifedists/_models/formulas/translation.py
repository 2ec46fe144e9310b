"""From a recorded formula to the formulas of a `Point`, in one piece for each case."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lifedists._models.formulas.algebra.functions import FUNCTIONS, Sloped
from lifedists._models.formulas.algebra.products import ONE, ZERO, Atom, Product
from lifedists._models.formulas.algebra.rewriting import MARGIN, Algebra, damage
from lifedists._models.formulas.probes import COUNT, Probes, trials
from lifedists._models.formulas.recording import Formula
from lifedists._models.formulas.supports import Support
from lifedists._models.formulas.tails import Integrals
from lifedists._models.parameters import Parameter
from lifedists._models.point import Point, Tail
from lifedists._numerics.arrays import Mask
from lifedists._numerics.backends.kernel import Elementwise
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr, Graph

MOST_PIECES = 32
_ENOUGH = 60  # probes within a piece, for it to be judged by them alone


class Piece(NamedTuple):
    """The formula where every condition is decided."""

    point: Point
    signs: list[Expr]  # of F, S and the density: each is below 0 only where that truly is
    number: int
    harmless: dict[Expr, float]  # inputs at which all of it is finite


class Fork(NamedTuple):
    """One of two trees, by whether `margin` is positive."""

    margin: Expr
    chosen: Piece | Fork
    other: Piece | Fork


class _UndecidedError(Exception):
    """The formula compares two values, at its `step`."""

    def __init__(self, step: int) -> None:
        self.step = step


class Translator:
    """Runs a formula in the algebra, with its slope, once for each way through its conditions."""

    def __init__(
        self, formula: Formula, gives: str, support: Support, shapes: Sequence[Parameter]
    ) -> None:
        self._formula, self._gives, self._support = formula, gives, support
        graph, (positions, values) = Graph(), trials(shapes)
        forms = Elementwise(lambda position: support.forms_at(position)[0])(positions)
        self._forms = [graph.input(per_point=True) for _ in forms]
        self._shapes = {graph.input(): shape for shape in shapes}
        self.inputs = [*self._forms, *self._shapes]
        self._probes = Probes(graph, dict(zip(self.inputs, [*forms, *values], strict=True)))
        self._integrals = Integrals(support, self._forms, list(self._shapes))
        self._pieces = 0

    def tree(self, decided: dict[int, bool], active: Mask | None = None) -> Piece | Fork:
        """The formula, given the outcomes of some comparisons, which hold at `active` probes."""
        active = np.ones(COUNT, dtype=bool) if active is None else active
        algebra = Algebra(self._probes.where(active) if active.sum() >= _ENOUGH else self._probes)
        try:
            (result,) = self._run(algebra, [self._formula.result], decided)
        except _UndecidedError as question:
            return self._fork(question.step, decided, active)
        self._pieces += 1
        if self._pieces > MOST_PIECES:
            raise ValueError(
                f"A formula's conditions may cut it into {MOST_PIECES} pieces at most."
            )
        cdf, sf, pdf = _probabilities(algebra, self._gives, *result)
        if not decided:
            cdf = self._integrals.mended(algebra, cdf, pdf, ONE)
            sf = self._integrals.mended(algebra, sf, -pdf, ONE)
        cdf, sf, pdf = map(algebra.spelt_out, (cdf, sf, pdf))
        point = _point(algebra, cdf, sf, pdf)
        read = (point.log_odds, point.odds_slope, point.log_pdf, *self.inputs)
        sizes = sum(np.abs(algebra.probes(node)) for node in read if node.constant is None)
        mildest = np.argmin(np.fmin(sizes, np.inf))
        harmless = {node: float(values[mildest]) for node, values in algebra.probes.inputs.items()}
        signs = [_sign(each, algebra.graph) for each in (cdf, sf, pdf)]
        return Piece(point, signs, self._pieces, harmless)

    def _fork(self, step: int, decided: dict[int, bool], active: Mask) -> Piece | Fork:
        algebra, graph = Algebra(self._probes), self._probes.graph
        (a, _), (b, _) = self._run(algebra, self._formula.steps[step].operands, decided)
        gap = algebra.add(a, -b)
        margin = gap.parts(graph)[0]
        if gap.sign and np.max(gap.loss) > 2:
            # Only the probes say that the sign never changes, and they may miss a narrow piece.
            margin = a.value(graph) - b.value(graph)
        if margin.constant is not None:
            return self.tree(decided | {step: margin.constant > 0}, active)
        holds = self._probes(margin) > 0
        ways = (self.tree(decided | {step: way}, active & (holds == way)) for way in (True, False))
        return Fork(margin, next(ways), next(ways))

    def _run(
        self, algebra: Algebra, wanted: Sequence[int], decided: dict[int, bool]
    ) -> list[Sloped]:
        """The values and slopes of the `wanted` steps."""
        steps = self._formula.steps
        arguments = [
            self._support.variable(algebra, self._forms),
            *((_shape(shape, node), ZERO) for node, shape in self._shapes.items()),
        ]
        known: dict[int, Sloped] = {
            position: arguments[int(number)] if operation == "input" else (Product(number), ZERO)
            for position, (operation, operands, number) in enumerate(steps)
            if not operands
        }
        known |= {position: (Product(float(way)), ZERO) for position, way in decided.items()}
        pending, uses = list(wanted), Counter(each for step in steps for each in step.operands)
        while pending:
            operation, operands, _ = steps[position := pending[-1]]
            if operation == "where":
                condition = known.get(operands[0])
                operands = (operands[0 if not condition else 1 if condition[0].number else 2],)
            if position in known:
                pending.pop()
            elif missing := [each for each in operands if each not in known]:
                pending += missing[:1]
            elif operation == "greater":
                raise _UndecidedError(position)
            else:
                value, slope = _apply(algebra, operation, [known[each] for each in operands])
                if operation == "add" and not decided:
                    value = self._integrals.mended(algebra, value, slope, known[operands[0]][0])
                if uses[position] > 1 or (uses[position] and not value.sign):
                    value = algebra.as_probability(value)
                known[position] = value, slope
        return [known[position] for position in wanted]


def _apply(algebra: Algebra, operation: str, operands: list[Sloped]) -> Sloped:
    if operation == "where":
        return operands[0]
    if operation in FUNCTIONS:
        if any(slope.number for _, slope in operands[:-1]):
            raise TypeError(f"Only the last argument of {operation} may depend on the variable.")
        value, slope = FUNCTIONS[operation](algebra, *(value for value, _ in operands))
        return value, slope * operands[-1][1]
    (a, by_a), (b, by_b) = operands
    if operation == "add":
        return algebra.add(a, b), algebra.add(by_a, by_b)
    if operation == "multiply":
        return a * b, algebra.add(by_a * b, a * by_b)
    value = algebra.power(a, b)
    by_exponent = by_b * algebra.log(a) if by_b.number else ZERO
    return value, value * algebra.add(b * by_a / a, by_exponent)


def _probabilities(
    algebra: Algebra, gives: str, value: Product, slope: Product
) -> tuple[Product, Product, Product]:
    """F, S and the density, from what the formula `gives` and its slope."""
    if gives == "cumulative_hazard":
        value = algebra.exp(-value)
        slope = -value * slope
    rest = algebra.add(ONE, -value)
    return (value, rest, slope) if gives == "cdf" else (rest, value, -slope)


def _point(algebra: Algebra, cdf: Product, sf: Product, pdf: Product) -> Point:
    """The point by way of a tail that is an exponential, if there is one, or else by the odds."""

    def log(value: Product) -> Expr:
        return value.log(algebra.graph) if value.number else algebra.graph.lift(-math.inf)

    for tail, other in ((sf, cdf), (cdf, sf)):
        if tail.number == 1 and tail.powers and all(atom.logarithm for atom in tail.exponents):
            depth = -algebra.log(tail)
            if damage(depth) <= damage(other) + MARGIN:
                rate = pdf / tail
                point = Point.from_upper(Tail(log(tail), log(depth), log(rate), log(rate / depth)))
                return point if tail is sf else point.mirrored()
    return replace(Point.from_log_odds(log(cdf / sf), log(pdf / cdf / sf)), log_pdf=log(pdf))


def _sign(value: Product, graph: Graph) -> Expr:
    """Far enough out in a tail, a negative value is only rounding in a huge logarithm."""
    return fn.where(fn.greater(-1e-40, value.value(graph)), value.parts(graph)[0], 0.0)


def _shape(parameter: Parameter, node: Expr) -> Product:
    """A shape as a value of the algebra."""
    for sign, inner in ((1, parameter.low), (-1, -parameter.high)):
        if inner > 0 or (inner == 0 and not parameter.closed):
            return sign * Atom(fn.log(sign * node), None, False, value=sign * node).alone
    return Atom(node.graph.lift(0.0), node, False, value=node).alone
