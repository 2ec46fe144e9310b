"""Rearranging a list of terms without changing their sum."""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from lifedists._models.formulas.algebra.products import ONE, Atom, Product, is_whole

Terms = Sequence[Product]

MOST_TERMS = 48
HIGHEST_DEGREE = 12


def merged(terms: Iterable[Product]) -> list[Product]:
    """Like terms added up, in a fixed order. Numbers that cancel but for rounding give no term."""
    like: dict[tuple[tuple[int, float], ...], list[Product]] = {}
    for term in terms:
        like.setdefault(tuple((a.serial, round(p, 12)) for a, p in term.powers), []).append(term)
    kept = []
    for _, group in sorted(like.items()):
        numbers = [term.number for term in group]
        if not abs(total := sum(numbers)) <= 2e-15 * sum(map(abs, numbers)) or math.isinf(total):
            kept.append(Product(total, group[0].powers))
    return kept


def factored(terms: Iterable[Product]) -> tuple[Product, list[Product]]:
    """The common factor, which holds every denominator, and the terms that remain."""
    terms = merged(terms)
    lowest = ((a, min(term.exponents.get(a, 0.0) for term in terms)) for a in atoms_of(terms))
    common = Product.of(1.0, lowest)
    return common, merged(term / common for term in terms)


def atoms_of(terms: Terms) -> list[Atom]:
    """The atoms in any of the terms, the latest first."""
    return sorted({atom for term in terms for atom in term.exponents}, key=lambda a: -a.serial)


def times_sum(terms: Terms, summands: Terms, power: int) -> list[Product]:
    """The terms times a whole power of a sum, multiplied out."""
    for _ in range(power):
        terms = merged(term * summand for term in terms for summand in summands)
    return list(terms)


def expanded(terms: Terms) -> list[Product] | None:
    """The terms with their outermost sum multiplied out; None if there is none, or too much."""
    for atom in atoms_of(terms):
        powers = [term.exponents.get(atom, 0.0) for term in terms]
        small = [int(p) if is_whole(p) and 0 < p <= HIGHEST_DEGREE else 0 for p in powers]
        if atom.terms and any(small):
            if math.comb(max(small) + len(atom.terms) - 1, max(small)) > MOST_TERMS:
                continue
            result = merged(
                each
                for term, power in zip(terms, small, strict=True)
                for each in times_sum([term / atom.alone**power], atom.terms, power)
            )
            return result if len(result) <= MOST_TERMS else None
    return None


def expansions(terms: Terms) -> Iterator[tuple[Product, list[Product]]]:
    """The sum as a common factor and terms, with ever more of it multiplied out."""
    outside = ONE
    rest: Terms | None = terms
    while rest is not None:
        common, rest = factored(rest)
        outside *= common
        yield outside, rest
        rest = expanded(rest) if len(rest) > 1 else None


def common_step(powers: Iterable[float]) -> float | None:
    """The largest number of which all `powers` are small multiples."""
    sizes = [abs(power) for power in powers if power]
    ratios = [Fraction(size / min(sizes)).limit_denominator(HIGHEST_DEGREE) for size in sizes]
    step = min(sizes) / math.lcm(*(ratio.denominator for ratio in ratios))
    fits = all(is_whole(size / step) and size / step < HIGHEST_DEGREE + 0.5 for size in sizes)
    return step if fits else None


def homogenised(terms: Terms, atom: Atom, step: float, complement: Product) -> list[Product]:
    """A polynomial in p = atom^step, in Bernstein's basis of p and 1 − p.

    Its coefficients there tend to share a sign, and the first and last are its values at the ends.
    """
    degrees = [round(term.exponents.get(atom, 0.0) / step) for term in terms]
    return merged(
        each
        for term, degree in zip(terms, degrees, strict=True)
        for each in times_sum([term], [atom.alone**step, complement], max(degrees) - degree)
    )
