"""A difference that cancels beyond mending in a tail, taken there as the integral of its slope."""

import math
from dataclasses import dataclass

import numpy as np

from lifedists._models.formulas.algebra.products import Atom, Product
from lifedists._models.formulas.algebra.rewriting import Algebra
from lifedists._models.formulas.supports import Support
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr, Operation
from lifedists._numerics.graph.quadrature import HalfLine
from lifedists._numerics.graph.substitution import substituted

_DOUBTFUL, _LOST = 1e-5, 1e-11  # the shares of a term at which 11 digits are left, and 5


@dataclass(frozen=True)
class Integrals:
    """Integrals over the position, of formulas in these `forms` and `shapes`."""

    support: Support
    forms: list[Expr]
    shapes: list[Expr]

    def mended(self, algebra: Algebra, value: Product, slope: Product, term: Product) -> Product:
        """`value`, a sum that holds `term`; mended in a tail where its `slope` is sounder."""
        graph, position = algebra.graph, self.support.position(self.forms)
        lost = (value.loss > np.float64(1e11)) & (slope.loss < 1e4)
        sides = [s for s in (-1, 1) if np.mean(lost & (s * algebra.probes(position) > 0)) > 0.03]
        if not (len(sides) == 1 and slope.sign and term.sign):
            return value
        # It starts from 0 and moves one way, so it has one sign and one such tail.
        side, sign = sides[0], -sides[0] * slope.sign
        log, log_slope, size = (
            v.log(graph) for v in (sign * value, slope.sign * slope, term.sign * term)
        )

        def log_density(at: Expr, *shapes: Expr) -> Expr:
            forms, stretch = self.support.forms_at(at)
            given = dict(zip([*self.forms, *self.shapes], [*forms, *shapes], strict=True))
            return substituted([log_slope], given)[0] + stretch

        here = log_slope + self.support.forms_at(position)[1]
        rounding = 1e-14 * (10 + fn.absolute(size))
        needed = fn.greater(fn.log(_DOUBTFUL + rounding), log - size)
        tails = HalfLine(log_density, len(self.shapes))
        found = Operation(
            formula=lambda at, flag, *shapes: tails.log_beyond(at, side, shapes, flag)
        )(position, needed, *self.shapes)
        # The sum is right to an absolute error, so it shows up any mass that the rule missed.
        miss = fn.absolute(fn.exp(found - size) - fn.exp(log - size))
        taken = needed * fn.greater(rounding, miss)
        twin = fn.where(taken * fn.greater(math.log(_LOST), found - size), here, log)
        log = fn.with_slopes_of(fn.frozen(fn.where(taken, found, log)), twin)
        return sign * Atom(log, None, True, slope.loss, terms=(sign * value,)).alone
