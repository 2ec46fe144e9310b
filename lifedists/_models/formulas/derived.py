"""Laws that are given by a density, a hazard or a quantile function, and what they leave out.

Each integral is a quadrature and each inverse a root, both within the graph.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from lifedists._models.formulas.definition import Definition
from lifedists._models.formulas.probes import trial_shapes
from lifedists._models.formulas.supports import Support
from lifedists._models.point import Point, Tail
from lifedists._numerics.backends.kernel import Elementwise
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.brackets import increasing_root
from lifedists._numerics.graph.expression import Expr
from lifedists._numerics.graph.incomplete import Tails
from lifedists._numerics.graph.quadrature import HalfLine

_SURE = 40.0  # a log-hazard by the position at which no unit survives


@dataclass(frozen=True)
class _ByPosition(Definition):
    def point(self, forms: Sequence[Expr], shapes: Sequence[Expr]) -> Point:
        position = self.support.position(forms)
        return self.point_at(position, *shapes).stretched(-self.support.forms_at(position)[1])


@dataclass(frozen=True)
class ByRate(_ByPosition):
    """A formula that has to be integrated."""

    def log_rate(self, position: Expr, *shapes: Expr) -> Expr:
        """The log of the formula, as a rate by the position."""
        forms, log_slope = self.support.forms_at(position)
        return self.read(lambda piece: piece.values, forms, shapes)[0] + log_slope

    @property
    def has_valleys(self) -> bool:
        """Whether the rate ever falls and then rises, or may do so between its cases."""
        return self.has_cases or _has_valleys(replace(self, rough=False))

    @property
    def integrals(self) -> HalfLine:
        """The integrals of that rate."""
        return _integrals(self)


@lru_cache(maxsize=256)
@np.errstate(all="ignore")
def _has_valleys(definition: ByRate) -> bool:
    shapes = trial_shapes(definition.shapes, np.geomspace(0.5, 7.0, 160))[:, :, None]
    grid = np.tile(np.sinh(np.linspace(-4, 4, 400)), (160, 1))
    logs = Elementwise(lambda *inputs: [definition.log_rate(*inputs)])(grid, *shapes)[0]
    banks = np.fmin(np.fmax.accumulate(logs, 1), np.fmax.accumulate(logs[:, ::-1], 1)[:, ::-1])
    return bool((banks - logs > 1e-6 * (1 + np.abs(logs))).any())


@lru_cache(maxsize=256)
def _integrals(definition: ByRate) -> HalfLine:
    count, valleys = len(definition.shapes), definition.has_valleys
    options = {"jumps": definition.has_cases, "valleys": valleys, "rough": definition.rough}
    return HalfLine(definition.log_rate, count, **options)


@dataclass(frozen=True)
class ByDensity(ByRate):
    """A density, perhaps up to a constant. The smaller tail is integrated."""

    normalize: bool = False

    def point_at(self, position: Expr, *shapes: Expr) -> Point:
        integrals, here = self.integrals, self.log_rate(position, *shapes)
        total = integrals.log_total(position, shapes) if self.normalize else 0.0
        slope = integrals.slope(position, shapes)
        side = fn.sign(fn.where(fn.greater(fn.absolute(slope), 0.0), -slope, position))
        tail = integrals.log_beyond(position, side, shapes)
        if self.has_valleys:
            # Downhill may then lead to nearly all the mass, whose complement would have no digits.
            turned = fn.greater(tail - total, math.log(0.99))
            other = integrals.log_beyond(position, -side, shapes, turned)
            side, tail = fn.where(turned, -side, side), fn.where(turned, other, tail)
        log_tail = fn.minimum(tail - total, -1e-16)
        return Point.from_tails(Tails(-side, log_tail, here - tail, here - total))


@dataclass(frozen=True)
class ByHazard(ByRate):
    """A hazard, which is integrated from the start of the support."""

    def point_at(self, position: Expr, *shapes: Expr) -> Point:
        here = self.log_rate(position, *shapes)
        loglog = self.integrals.log_beyond(position, -1.0, shapes)
        return Point.from_upper(Tail(-fn.exp(loglog), loglog, here, here - loglog))

    def top(self, anchor: Expr, *shapes: Expr) -> Expr:
        return Point.from_log_cumhaz(self.integrals.log_total(anchor, shapes, _SURE)).log_odds

    def tail(self, side: int, size: Expr, *shapes: Expr) -> tuple[Expr, Expr]:
        if side < 0:
            return super().tail(side, size, *shapes)
        # The power is the limit of the rate. Further out, rounding would swamp its constant factor.
        return size, size * fn.exp(self.log_rate(fn.minimum(size, 3000.0), *shapes))


@dataclass(frozen=True)
class ByQuantile(_ByPosition):
    """A quantile function, which is inverted for the cdf."""

    @property
    def variable(self) -> Support:
        return Support(0.0, 1.0)

    def curve(self, log_odds: Expr, shapes: Sequence[Expr]) -> list[Expr]:
        """The position at some log-odds, and the log of its slope."""
        return self.read(lambda piece: piece.values, self.variable.forms_at(log_odds)[0], shapes)

    def position_at(self, log_odds: Expr, *shapes: Expr) -> Expr:
        return self.curve(log_odds, shapes)[0]

    def point_at(self, position: Expr, *shapes: Expr) -> Point:
        def rising(log_odds: Expr) -> tuple[Expr, Expr]:
            reached, log_slope = self.curve(log_odds, shapes)
            return reached, fn.exp(log_slope)

        log_odds = increasing_root(rising, position)
        return Point.from_log_odds(log_odds, -self.curve(log_odds, shapes)[1])

    def top(self, anchor: Expr, *shapes: Expr) -> Expr:
        return anchor.graph.lift(math.inf)

    def tail(self, side: int, size: Expr, *shapes: Expr) -> tuple[Expr, Expr]:
        return side * self.position_at(side * size, *shapes), size
