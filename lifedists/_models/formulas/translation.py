"""From a recorded formula to the formulas of a `Point`, in one piece for each case."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lifedists._models.formulas.algebra.functions import FUNCTIONS, Sloped
from lifedists._models.formulas.algebra.products import ONE, ZERO, Atom, Product
from lifedists._models.formulas.algebra.rewriting import MARGIN, Algebra, damage
from lifedists._models.formulas.probes import COUNT, Probes, trials
from lifedists._models.formulas.recording import VARIABLE_FIRST, Formula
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

    values: list[Expr]  # see `Translator`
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
    """Runs a formula in the algebra, with its slope, once for each way through its conditions.

    A piece's values are the fields of a `Point`, if the formula gives a probability; the log of a
    density or hazard; the position in `times` of a quantile, with its log-slope; or just a "value".
    """

    def __init__(
        self,
        formula: Formula,
        gives: str,
        support: Support,
        times: Support,
        shapes: Sequence[Parameter],
    ) -> None:
        self._formula, self._gives, self._support, self._times = formula, gives, support, times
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
        values, signed = self._finished(algebra, *result, mends=not decided)
        read = (*values[-3:], *self.inputs)
        sizes = sum(np.abs(algebra.probes(node)) for node in read if node.constant is None)
        mildest = np.argmin(np.fmin(sizes, np.inf))
        harmless = {node: float(values[mildest]) for node, values in algebra.probes.inputs.items()}
        return Piece(
            values, [_sign(each, algebra.graph) for each in signed], self._pieces, harmless
        )

    def _finished(
        self, algebra: Algebra, value: Product, slope: Product, *, mends: bool
    ) -> tuple[list[Expr], tuple[Product, Product, Product]]:
        """A piece's values, and the three quantities that must not be negative."""
        graph = algebra.graph

        def mended(gap: Product, its_slope: Product, term: Product = ONE) -> Product:
            gap = self._integrals.mended(algebra, gap, its_slope, term) if mends else gap
            return algebra.spelt_out(gap)

        if self._gives == "value":
            plain = value.value(graph)
            return [fn.frozen(plain) if math.isinf(value.number) else plain], (ONE, ONE, ONE)
        if self._gives in ("pdf", "hazard"):
            rate = algebra.spelt_out(value * self._support.variable(algebra, self._forms)[1])
            return [_log(rate, graph)], (ONE, ONE, rate)
        if self._gives != "ppf":
            cdf, sf, pdf = _probabilities(algebra, self._gives, value, slope)
            cdf, sf, pdf = mended(cdf, pdf), mended(sf, -pdf), algebra.spelt_out(pdf)
            return _point(algebra, cdf, sf, pdf).fields(), (cdf, sf, pdf)
        above, below = (
            mended(way * algebra.add(value, Product(-end)), way * slope, Product(end))
            if math.isfinite(end)
            else ONE
            for way, end in ((1, self._times.low), (-1, self._times.high))
        )
        slope = algebra.spelt_out(slope)
        if self._times.ends:
            width = self._times.high - self._times.low if self._times.ends == 2 else 1.0
            position, stretch = _log(above / below, graph), width * slope / above / below
        else:
            position = fn.asinh(value.value(graph))
            stretch = slope / algebra.power(algebra.add(ONE, value**2), Product(0.5))
        return [position, _log(stretch, graph)], (above, below, slope)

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
        which, way = ("first", -1) if operation in VARIABLE_FIRST else ("last", 1)
        operands = operands[::way]
        if any(slope.number for _, slope in operands[:-1]):
            raise TypeError(f"Only the {which} argument of {operation} may depend on the variable.")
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


def _log(value: Product, graph: Graph) -> Expr:
    return value.log(graph) if value.number else graph.lift(-math.inf)


def _point(algebra: Algebra, cdf: Product, sf: Product, pdf: Product) -> Point:
    """The point by way of a tail that is an exponential, if there is one, or else by the odds."""
    log = partial(_log, graph=algebra.graph)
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
