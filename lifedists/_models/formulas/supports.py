"""Each kind of support, as the image of the whole line. A place on that line is a *position*."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from lifedists._models.formulas.algebra.products import ONE, Atom, Product
from lifedists._models.formulas.algebra.rewriting import Algebra
from lifedists._models.point import Point
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr


def forms_of(point: Point) -> list[Expr]:
    """The forms in which a formula reads a probability."""
    return [point.lower.log, point.upper.log, point.lower.loglog, point.upper.loglog]


@dataclass(frozen=True)
class Support:
    """An interval. The position is the log-odds within two ends, or the log distance from one.

    A formula reads a few *forms* of its variable, and gives slopes by the position. With no end,
    it reads the time itself and gives slopes by that.
    """

    low: float
    high: float

    @property
    def ends(self) -> int:
        """How many ends are finite."""
        return math.isfinite(self.low) + math.isfinite(self.high)

    def time(self, position: Expr) -> Expr:
        """The time at a position."""
        if self.ends == 2:
            log_share = -fn.softplus(-position)
            return self.low + fn.exp(log_share + math.log(self.high - self.low))
        if math.isfinite(self.low):
            return self.low + fn.exp(position)
        return self.high - fn.exp(-position) if self.ends else fn.sinh(position)

    def position(self, forms: Sequence[Expr]) -> Expr:
        """The position that has these forms."""
        if self.ends == 2:
            return forms[0] - forms[1]
        if self.ends == 1:
            return forms[0] if math.isfinite(self.low) else -forms[0]
        return fn.asinh(forms[0])

    def forms_at(self, position: Expr) -> tuple[list[Expr], Expr]:
        """The forms at a position, and the log-slope by it of what a formula differentiates by."""
        zero = position.graph.lift(0.0)
        if self.ends == 2:
            return forms_of(Point.from_log_odds(position)), zero
        if self.ends == 1:
            return [position if math.isfinite(self.low) else -position], zero
        return [fn.sinh(position)], fn.log(fn.cosh(position))

    def forms(self, x: Expr) -> tuple[list[Expr], Expr]:
        """The forms at a time, and the log-slope by it of what a formula differentiates by."""
        zero, width = x.graph.lift(0.0), self.high - self.low
        if self.ends == 2:
            log_odds = fn.log(x - self.low) - fn.log(self.high - x)
            point = Point.from_log_odds(log_odds)
            return forms_of(point), -(point.lower.log + point.upper.log) - math.log(width)
        if self.ends == 1:
            log = fn.log(x - self.low if math.isfinite(self.low) else self.high - x)
            return [log], -log
        return [x], zero

    def variable(self, algebra: Algebra, forms: list[Expr]) -> tuple[Product, Product]:
        """The time as a value of the algebra, and its slope."""
        if self.ends == 2:
            below, above = _shares(forms)
            time = algebra.add(self.low * above, self.high * below)
            return time, (self.high - self.low) * below * above
        if self.ends == 1:
            distance = Atom(forms[0], None, True, value=fn.exp(forms[0])).alone
            if math.isfinite(self.low):
                return algebra.add(Product(self.low), distance), distance
            return algebra.add(Product(self.high), -distance), distance
        return Atom(algebra.graph.lift(0.0), forms[0], True, value=forms[0]).alone, ONE


def _shares(forms: list[Expr]) -> tuple[Product, Product]:
    """A probability and its complement, each with its logarithm."""
    above, below = Atom(forms[1], None, True), Atom(forms[0], None, True)
    below.terms = (ONE, -above.alone)
    below.complement, above.complement = above.alone, below.alone
    for atom, loglog in zip((below, above), forms[2:], strict=True):
        atom.logarithm = -Atom(loglog, None, True, value=-atom.log, antilog=atom.alone**-1).alone
    return below.alone, above.alone
