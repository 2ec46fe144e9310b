"""Values as products of powers of atoms, so that equal factors cancel exactly."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import reduce
from itertools import count

import numpy as np

from lifedists._numerics.arrays import Floats
from lifedists._numerics.caching import cached_property
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr, Graph

_SERIALS = count()
_LEAST = 1e-150  # stands in for a sum that rounds to 0; its square is still a float
_NOISE = 1e-6  # how far below 0 rounding may take a sum whose terms are near 1


@dataclass(eq=False)
class Atom:
    """A quantity that the algebra does not split: ``linear * exp(log)``.

    One that is always positive has no `linear` part. The last fields say what else it equals.
    """

    log: Expr
    linear: Expr | None
    varies: bool  # whether it depends on the time
    loss: Floats | float = 1.0  # by how much it magnifies rounding, at each probe
    value: Expr | None = None  # its plain value, if that needs no exponential
    terms: tuple[Product, ...] = ()  # it is their sum
    complement: Product | None = None  # it is a probability, 1 less this
    logarithm: Product | None = None  # it is the exponential of this
    antilog: Product | None = None  # it is the logarithm of this
    tangent: Product | None = None  # it is this number's arctangent, in right angles
    huge: Expr | None = None  # where its logarithm is so large that its one term is safer
    serial: int = field(default_factory=_SERIALS.__next__)

    @property
    def alone(self) -> Product:
        """The product that holds only this atom."""
        return Product(1.0, ((self, 1.0),))


@dataclass(frozen=True)
class Product:
    """A number times powers of atoms. An atom that may be 0 or negative has a whole power."""

    number: float
    powers: tuple[tuple[Atom, float], ...] = ()

    @classmethod
    def of(cls, number: float, powers: Iterable[tuple[Atom, float]]) -> Product:
        """The product in its normal form."""
        total: dict[Atom, float] = {}
        for atom, power in powers if number else ():
            total[atom] = total.get(atom, 0.0) + power
        kept = ((a, float(round(p)) if is_whole(p) else p) for a, p in total.items())
        return cls(number, tuple(sorted((e for e in kept if e[1]), key=lambda e: e[0].serial)))

    def __mul__(self, other: Product | float) -> Product:
        other = other if isinstance(other, Product) else Product(other)
        number = self.number and other.number and self.number * other.number
        return Product.of(number, self.powers + other.powers)

    __rmul__ = __mul__

    def __neg__(self) -> Product:
        return self * -1.0

    def __pow__(self, power: float) -> Product:
        number = float(np.float64(self.number) ** power)
        return Product.of(number, ((atom, own * power) for atom, own in self.powers))

    def __truediv__(self, other: Product) -> Product:
        return self * other**-1

    @cached_property
    def exponents(self) -> dict[Atom, float]:
        """The power of each atom."""
        return dict(self.powers)

    @property
    def atom(self) -> Atom | None:
        """The atom, if this is a multiple of just one."""
        return self.powers[0][0] if [power for _, power in self.powers] == [1] else None

    @property
    def varies(self) -> bool:
        """Whether it depends on the time."""
        return any(atom.varies for atom in self.exponents)

    @property
    def sign(self) -> int:
        """1 or −1 if it always has that sign, and otherwise 0."""
        definite = all(atom.linear is None for atom in self.exponents)
        return int(np.sign(self.number)) if definite and not math.isnan(self.number) else 0

    @property
    def loss(self) -> Floats | float:
        """By how much it magnifies rounding, at each probe."""
        losses: list[Floats | float] = [1.0, *(atom.loss for atom in self.exponents)]
        return reduce(np.maximum, losses)

    def parts(self, graph: Graph) -> tuple[Expr, Expr]:
        """The formulas m and l for which the value is m e^l."""
        own = self._parts(graph)
        for atom, power in self.powers:
            if atom.huge and is_whole(power):
                other = self * (atom.terms[0] / atom.alone) ** power
                # Where the term divides factors out, their logarithms would cancel the atom's.
                if sum(a.varies for a in other.exponents) < sum(a.varies for a in self.exponents):
                    linear, log = other._parts(graph, atom.huge)
                    return fn.where(atom.huge, linear, own[0]), fn.where(atom.huge, log, own[1])
        return own

    def _parts(self, graph: Graph, used: Expr | None = None) -> tuple[Expr, Expr]:
        linear = graph.lift(float(np.sign(self.number)))
        log = graph.lift(math.log(abs(self.number) or 1.0))
        # What holds for a whole row comes first, so that it is computed once.
        for atom, power in sorted(self.powers, key=lambda each: each[0].varies):
            log = log + atom.log * power
            if atom.linear is not None:
                # A division by 0 would reach the derivatives even where it is not used.
                base = fn.where(used, atom.linear, 1.0) if used and power < 0 else atom.linear
                linear = _times_power(linear, base, power)
        return linear, log

    def value(self, graph: Graph) -> Expr:
        """The formula of the value."""
        varying = [atom for atom in self.exponents if atom.varies and atom.linear is None]
        if len(varying) < 2 and all(atom.value for atom in varying):
            value, rest = graph.lift(self.number), []
            for atom, power in sorted(self.powers, key=lambda each: each[0].varies):
                if atom.value and abs(power) in (1, 2):
                    value = _times_power(value, atom.value, power)
                else:
                    rest.append((atom, power))
            linear, log = Product.of(1.0, rest).parts(graph)
            if not any(atom.varies for atom, _ in rest) or log.constant == 0:
                return value * linear * fn.exp(log)
        linear, log = self.parts(graph)
        return linear * fn.exp(log)

    def log(self, graph: Graph) -> Expr:
        """The formula of the logarithm, to an absolute error; NaN where the value is negative."""
        linear, log = self.parts(graph)
        if not linear.per_point:
            return log + fn.log(linear)
        return log + fn.log(fn.maximum(linear, fn.where(fn.greater(linear, -_NOISE), _LEAST, -1)))


ONE, ZERO = Product(1.0), Product(0.0)


def is_whole(number: float) -> bool:
    """Whether `number` is a whole one, but for rounding."""
    return math.isfinite(number) and abs(number - round(number)) < 1e-14


def _times_power(value: Expr, base: Expr, power: float) -> Expr:
    if abs(power) > 2:
        value, base, power = value * base if power % 2 else value, base * base, power // 2
        return _times_power(value, base, power)
    for _ in range(int(abs(power))):
        value = value * base if power > 0 else value / base
    return value
