"""A generator's formula as a power of G times a power series, with its radius of convergence."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray
from scipy import special

from lifedists._models.formulas.recording import VARIABLE_FIRST, Formula, on_numbers
from lifedists._numerics.arrays import Floats
from lifedists._numerics.caching import cached_property

Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]

_SPARE = 100  # terms beyond those asked for: some cancel, and some stand in for a function
_CIRCLE: Complexes = np.exp(2j * np.pi * np.arange(8192) / 8192)
_WIDEST = 2.0**20
_INWARD = 1e-7  # the relative step of a difference on a circle


class NoSeriesError(ValueError):
    """The formula is not a power of G times a power series. The message says why."""


@dataclass(frozen=True, eq=False)
class Series:
    """G^order (c0 + c1 G + …), where c0 is 0 only if all are."""

    order: float
    terms: Floats
    # The bracket's values around a circle, given the circle and those of the `parts`.
    rule: Callable[..., Complexes] | None = None
    parts: tuple[Series, ...] = ()
    cancellation: float = 1.0  # by how much this step magnified the rounding in c0
    logarithm: Series | None = None  # if it is an exponential, and so has no zero

    @cached_property
    def loss(self) -> float:
        """By how much all steps so far have magnified rounding."""
        return self.cancellation * max((part.loss for part in self.parts), default=1.0)

    @property
    def constant(self) -> bool:
        """Whether it is a plain number."""
        return self.order == 0 and not self.terms[1:].any()

    def around(self, circle: Complexes, known: dict[Series, Complexes]) -> Complexes:
        """The bracket's values around a circle within which it is analytic."""
        if self not in known:
            parts = (part.around(circle, known) for part in self.parts)
            known[self] = self.rule(circle, *parts) if self.rule else polyval(circle, self.terms)
        return known[self]

    def __add__(self, other: Series) -> Series:
        low, high = sorted((self, other), key=lambda each: each.order)
        if not (low.terms[0] and high.terms[0]):
            return low if low.terms[0] else high
        gap = round(high.order - low.order)
        if abs(high.order - low.order - gap) > 1e-12:
            raise NoSeriesError(f"it adds G^{low.order:g} to G^{high.order:g}")
        shifted = np.concatenate([np.zeros(min(gap, len(low.terms))), high.terms])
        a, b = low.terms[: len(shifted)], shifted[: len(low.terms)]
        kept = ~(np.abs(a + b) <= min(1e-14 * max(low.loss, high.loss), 1e-5) * np.abs(a))
        if not kept.any():
            return Series(0, np.zeros(len(a)))
        lost = int(np.argmax(kept))

        def rule(circle: Complexes, u: Complexes, v: Complexes) -> Complexes:
            return (u + v * circle**gap) / circle**lost

        terms = np.where(kept, a + b, 0.0)[lost:]
        return Series(low.order + lost, terms, rule, (low, high), max(abs(a[lost] / terms[0]), 1))

    def __mul__(self, other: Series) -> Series:
        terms = np.convolve(self.terms, other.terms)[: min(len(self.terms), len(other.terms))]
        order = self.order + other.order if terms[0] else 0
        return Series(order, terms, lambda _, u, v: u * v, (self, other))


def _log_around(values: Complexes) -> Complexes:
    """The logarithm that is continuous around the circle, and real at its centre."""
    angles = np.unwrap(np.angle(values))
    return np.asarray(np.log(np.abs(values)) + 1j * (angles - angles.mean()))


class Expansion:
    """Runs a formula on series, and notes those whose zeros would be singular points."""

    def __init__(self, terms: int) -> None:
        self._length = terms + _SPARE
        self._watched: list[Series] = []

    def cdf(self, formula: Formula, gives: str, shapes: Sequence[float]) -> Series:
        """The series of the cdf, from a formula that `gives` it or another, at some shapes."""
        known: dict[int, Series] = {}

        def value(position: int) -> Series:
            operation, operands, number = formula.steps[position]
            if operation == "where":
                return value(operands[1 if value(operands[0]).terms[0] else 2])
            if operation == "input":
                return self._number(shapes[int(number) - 1]) if number else self._number(1, order=1)
            if operation == "number":
                return self._number(number)
            if position not in known:
                known[position] = self._apply(operation, *map(value, operands))
            return known[position]

        found, minus = value(formula.result), self._number(-1)
        found = self._exp(minus * found) if gives == "cumulative_hazard" else found
        return found if gives == "cdf" else self._number(1) + minus * found

    def slope_to_power(self, cdf: Series, exponent: float) -> Series:
        """The series of (dF/dG)^exponent, to which the zeros of dF/dG are singular points."""
        slope = _derivative(cdf)

        def rule(circle: Complexes, values: Complexes) -> Complexes:
            inward = (values - cdf.around(circle * (1 - _INWARD), {})) / _INWARD
            return np.asarray(cdf.order * values + inward)

        return self._power(replace(slope, rule=rule, parts=(cdf,)), exponent)

    def radius(self) -> float:
        """The distance from G = 0 to the nearest singular point of any step, complex or real."""
        if self._regular(_WIDEST):
            return math.inf
        low, high = 1e-12, _WIDEST
        while high > low * (1 + 1e-7):
            middle = math.sqrt(low * high)
            low, high = (middle, high) if self._regular(middle) else (low, middle)
        return float(f"{high:.6g}")

    def _regular(self, radius: float) -> bool:
        """Whether nothing watched has a zero within the radius: then none winds around 0."""
        known: dict[Series, Complexes] = {}
        for series in self._watched:
            values = series.around(radius * _CIRCLE, known)
            turns = np.angle(np.roll(values, -1) / values)
            if not abs(turns.sum()) < 1:
                return False
        return True

    def _number(self, value: float, order: float = 0) -> Series:
        terms = np.concatenate([[value], np.zeros(self._length)])
        return Series(order, terms, lambda circle: np.full_like(circle, value))

    def _watch(self, series: Series) -> None:
        if series.terms[1:].any():
            self._watched.append(series)

    def _apply(self, operation: str, a: Series, *others: Series) -> Series:
        if operation in ("add", "multiply"):
            return a + others[0] if operation == "add" else a * others[0]
        if operation == "greater":
            self._watch(gap := a + self._number(-1) * others[0])
            return self._number(float(gap.terms[0] > 0))
        if operation == "power":
            (b,) = others
            return self._power(a, b.terms[0]) if b.constant else self._exp(b * self._log(a))
        if operation in ("exp", "log"):
            return self._exp(a) if operation == "exp" else self._log(a)
        *shapes, z = (a, *others)
        if operation in VARIABLE_FIRST:
            raise NoSeriesError(f"it takes {operation}")
        given = [shape.terms[0] for shape in shapes]
        start = self._number(on_numbers(operation)(*given, _at_zero(z, operation)))
        if z.constant:
            return start
        if operation in ("sin", "cos", "tan"):
            sine, cosine = self._circular(z)
            return {"sin": sine, "cos": cosine}.get(operation) or sine * self._power(cosine, -1)
        return start + _integral(self._slope(operation, z, *given) * _derivative(z))

    def _slope(self, operation: str, z: Series, a: float = 1, b: float = 1) -> Series:
        number, power, square = self._number, self._power, z * z
        if operation == "gammainc":
            return number(1 / special.gamma(a)) * power(z, a - 1) * self._exp(number(-1) * z)
        if operation == "betainc":
            rest = number(1) + number(-1) * z
            return number(1 / special.beta(a, b)) * power(z, a - 1) * power(rest, b - 1)
        if operation in ("arctan", "arcsin"):
            sign, exponent = (1, -1.0) if operation == "arctan" else (-1, -0.5)
            return power(number(1) + number(sign) * square, exponent)
        if operation in ("erf", "ndtr"):
            factor, rate = (2.0, -1.0) if operation == "erf" else (math.sqrt(0.5), -0.5)
            return number(factor / math.sqrt(math.pi)) * self._exp(number(rate) * square)
        raise NoSeriesError(f"it takes {operation} of G")

    def _power(self, base: Series, exponent: float) -> Series:
        if base.constant:
            number = self._number(np.float64(base.terms[0]) ** exponent)
            return replace(number, cancellation=base.loss)
        if base.logarithm:
            return self._exp(self._number(exponent) * base.logarithm)
        if exponent in range(65):
            return reduce(Series.__mul__, [base] * int(exponent), self._number(1))
        self._watch(base)
        c, terms = base.terms, np.empty(len(base.terms))
        terms[0] = lead = c[0] ** exponent
        for n in range(1, len(c)):
            weights = np.arange(1, n + 1) * (exponent + 1) - n
            terms[n] = (weights * c[1 : n + 1]) @ terms[n - 1 :: -1] / (n * c[0])

        def rule(_: Complexes, values: Complexes) -> Complexes:
            return np.asarray(lead * np.exp(exponent * _log_around(values / c[0])))

        return Series(base.order * exponent, terms, rule, (base,))

    def _exp(self, z: Series) -> Series:
        def rule(circle: Complexes, values: Complexes) -> Complexes:
            return np.asarray(np.exp(values * circle ** round(z.order)))

        terms = _exponential(_taylor(z, "exp")).real.astype(float)
        return Series(0, terms, rule, (z,), logarithm=z)

    def _circular(self, z: Series) -> tuple[Series, Series]:
        turned, order = _exponential(1j * _taylor(z, "a circular function")), round(z.order)
        # sin π and cos π/2 are 0, though their floats are not.
        sine, cosine = (
            np.r_[p[0] * (abs(p[0]) > 1e-15), p[1:]] for p in (turned.imag, turned.real)
        )
        return (
            _trimmed(sine, lambda circle, v: np.sin(v * circle**order), z),
            _trimmed(cosine, lambda circle, v: np.cos(v * circle**order), z),
        )

    def _log(self, z: Series) -> Series:
        if z.logarithm:
            return z.logarithm
        if z.order:
            raise NoSeriesError("it takes the logarithm of a power of G")
        start = float(np.log(z.terms[0]))
        if z.constant:
            return self._number(start)
        change = _integral(_derivative(z) * self._power(z, -1))
        terms = np.r_[start, _taylor(change, "log")[1:]]
        return _trimmed(terms, lambda _, values: start + _log_around(values), z)


def _trimmed(terms: Floats, rule: Callable[..., Complexes], part: Series) -> Series:
    """The series with these Taylor coefficients, whose whole value `rule` gives."""
    order = int(np.argmax(terms != 0))
    return Series(order, terms[order:], lambda c, v: rule(c, v) / c**order, (part,))


def _at_zero(z: Series, operation: str) -> float:
    if z.order < 0:
        raise NoSeriesError(f"it takes {operation} of G^{z.order:g}")
    return 0.0 if z.order else float(z.terms[0])


def _taylor(z: Series, operation: str) -> Floats:
    """The coefficients of 1, G, G² and so on."""
    if z.order < 0 or abs(z.order - round(z.order)) > 1e-12:
        raise NoSeriesError(f"it takes {operation} of G^{z.order:g}")
    return np.concatenate([np.zeros(round(z.order)), z.terms])[: len(z.terms)]


def _exponential(c: Floats | Complexes) -> Complexes:
    terms, slopes = np.full(len(c), np.exp(c[0]), dtype=complex), np.arange(len(c)) * c
    for n in range(1, len(c)):
        terms[n] = slopes[1 : n + 1] @ terms[n - 1 :: -1] / n
    return terms


def _derivative(z: Series) -> Series:
    terms = z.terms * (z.order + np.arange(len(z.terms)))
    lost = int(np.argmax(terms != 0))
    return Series(z.order - 1 + lost, terms[lost:])


def _integral(slope: Series) -> Series:
    return Series(slope.order + 1, slope.terms / (slope.order + 1 + np.arange(len(slope.terms))))
