"""Series and continued fractions with exact derivatives, by Taylor arithmetic within one loop."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement
from typing import TypeAlias

from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr, Operand, Operation
from lifedists._numerics.graph.loops import iterate

Monomial: TypeAlias = tuple[int, ...]  # the positions of its variables, in order, with repeats
_TOLERANCE, _MOST_TERMS = 1e-16, 500


@dataclass(frozen=True)
class Taylor:
    """A polynomial in small changes of some variables, cut off after the `monomials`."""

    monomials: tuple[Monomial, ...]
    terms: dict[Monomial, Expr]

    @property
    def value(self) -> Expr:
        """The constant term."""
        return self.terms[()]

    def dense(self) -> list[Operand]:
        """A coefficient for every monomial."""
        return [self.terms.get(monomial, 0.0) for monomial in self.monomials]

    def like(self, coefficients: Sequence[Operand]) -> Taylor:
        """Another polynomial in the same variables, from its leading coefficients."""
        lifted = map(self.value.graph.lift, coefficients)
        return Taylor(self.monomials, dict(zip(self.monomials, lifted, strict=False)))

    def __add__(self, other: Taylor | Operand) -> Taylor:
        added: Mapping[Monomial, Operand] = (
            other.terms if isinstance(other, Taylor) else {(): other}
        )
        sums = {key: term + added.get(key, 0.0) for key, term in self.terms.items()}
        return self.like([sums.get(key, added.get(key, 0.0)) for key in self.monomials])

    def __sub__(self, other: Taylor | Operand) -> Taylor:
        return self + other * -1.0

    def __mul__(self, other: Taylor | Operand) -> Taylor:
        if not isinstance(other, Taylor):
            return Taylor(self.monomials, {key: term * other for key, term in self.terms.items()})
        return self.like([_product(self.terms, other.terms, key) for key in self.monomials])

    def reciprocal(self) -> Taylor:
        """One over the polynomial."""
        terms: dict[Monomial, Expr] = {(): 1 / self.value}
        for key in self.monomials[1:]:
            terms[key] = -(terms[()] * _product(self.terms, terms, key))
        return Taylor(self.monomials, terms)


def _product(left: dict[Monomial, Expr], right: dict[Monomial, Expr], key: Monomial) -> Operand:
    pairs = ((i, j) for i in left for j in right if tuple(sorted(i + j)) == key)
    return sum((left[i] * right[j] for i, j in pairs), 0.0)


_BUNDLE = Operation(formula=lambda *coefficients: coefficients[0])


def smooth(count: int) -> Callable[[Callable[..., Taylor]], Operation]:
    """Make an operation of a function whose first `count` arguments are `Taylor` variables.

    Its other arguments count as constants. The value and the first two derivatives come from one
    call of the function, and each higher order from one more.
    """

    def decorate(function: Callable[..., Taylor]) -> Operation:
        def coefficient(key: Monomial, args: tuple[Expr, ...]) -> Expr:
            monomials, graph = _monomials(count, max(len(key), 2)), args[0].graph

            def record() -> Expr:
                one = graph.lift(1.0)
                variables = (Taylor(monomials, {(): args[i], (i,): one}) for i in range(count))
                return _BUNDLE(*function(*variables, *args[count:]).dense())

            return graph.remember((function, monomials, args), record).args[monomials.index(key)]

        @cache
        def derivative(*key: int) -> Operation:
            def further(args: tuple[Expr, ...], *more: int) -> Expr:
                return derivative(*sorted(key + more))(*args)

            repeats = math.prod(math.factorial(key.count(i)) for i in range(count))
            pairs = list(combinations_with_replacement(range(count), 2))
            return Operation(
                first=lambda y, *args: [
                    further(args, i) if i < count else 0.0 for i in range(len(args))
                ],
                second=lambda y, *args: {pair: further(args, *pair) for pair in pairs},
                formula=lambda *args: coefficient(key, args) * repeats,
            )

        return derivative()

    return decorate


def _monomials(count: int, order: int) -> tuple[Monomial, ...]:
    degrees = (combinations_with_replacement(range(count), n) for n in range(order + 1))
    return tuple(monomial for degree in degrees for monomial in degree)


def _summed(step: Callable[..., tuple[Sequence[Taylor], Expr, Expr]], *first: Taylor) -> Taylor:
    """The last value of the first polynomial, under ``step(n, bound, *polynomials)``.

    A step gives the new polynomials, a new bound, and whether to go on. The value's own terms can
    vanish while its derivatives' do not, so the bound, which starts at 1, decides instead.
    """
    model, width = first[0], len(first[0].monomials)

    def flat(n: Expr, bound: Expr, *state: Expr) -> list[Operand]:
        parts = (model.like(state[at : at + width]) for at in range(0, len(state), width))
        updated, bound, unfinished = step(n, bound, *parts)
        return [n + 1, bound, *(term for part in updated for term in part.dense()), unfinished]

    start = [1.0, 1.0, *(term for part in first for term in part.dense())]
    return model.like(iterate(flat, start, limit=_MOST_TERMS)[2:])


def power_series(ratio: Callable[[Expr], tuple[Taylor, Expr]], a: Taylor) -> Taylor:
    """The sum over n ≥ 1 of r1 r2 … rn / (a + n). `ratio` gives rn and a bound on its size."""

    def step(n: Expr, bound: Expr, total: Taylor, term: Taylor) -> tuple[list[Taylor], Expr, Expr]:
        factor, size = ratio(n)
        term, bound = term * factor, bound * size
        return [total + term * (a + n).reciprocal(), term], bound, fn.greater(bound, _TOLERANCE)

    return _summed(step, a.like([0.0]), a.like([1.0]))


def continued_fraction(
    parts: Callable[[Expr], tuple[Taylor, Taylor, Expr]], lead: Taylor
) -> Taylor:
    """Steed's sum of lead + p1/(q1 + p2/(q2 + …)). `parts` gives pn, qn and a bound on |pn|."""

    def step(
        n: Expr, bound: Expr, total: Taylor, ratio: Taylor, carried: Taylor
    ) -> tuple[list[Taylor], Expr, Expr]:
        numerator, denominator, size = parts(n)
        ratio = (denominator + numerator * ratio).reciprocal()
        change = numerator * carried * ratio
        bound = bound * size * fn.absolute(ratio.value)
        unfinished = fn.greater(bound, _TOLERANCE * total.value)
        updated = [total + change, ratio, change * ratio * -1.0]
        return updated, bound * fn.absolute(ratio.value), unfinished

    return _summed(step, lead, lead.like([0.0]), lead.like([1.0]))
