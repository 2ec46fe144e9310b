"""Royston and Parmar's laws: a natural cubic spline in log time, under one of three links."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from lifedists._models.baselines import Law, Logarithm, LogLogistic, Weibull
from lifedists._models.links import Indices
from lifedists._models.model import Model
from lifedists._models.parameters import Parameter
from lifedists._models.point import Point
from lifedists._models.scipy_laws.normals import Normal
from lifedists._numerics.arrays import Floats
from lifedists._numerics.backends.kernel import Elementwise
from lifedists._numerics.caching import cached_property
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.brackets import increasing_root
from lifedists._numerics.graph.expression import Expr

# The law of the spline's value, on each scale.
LINKS: dict[str, Law] = {
    "hazard": Logarithm(Weibull()),
    "odds": Logarithm(LogLogistic()),
    "normal": Normal(),
}
_TOUCHING = "a hazard that touches 0 and would otherwise go negative (try fewer knots)"


@dataclass(frozen=True)
class Basis:
    """The functions 1, u and one cubic for each inner knot, of the log time u, as in flexsurv.

    It is also its model's `domain`, as only a spline that rises everywhere is a law.
    """

    knots: tuple[float, ...]  # log times in order, the two boundary knots included

    @property
    def numargs(self) -> int:
        """The number of coefficients."""
        return len(self.knots)

    def at(self, u: Expr, gammas: Sequence[Expr]) -> tuple[Expr, Expr]:
        """The spline and its slope."""
        first, *inner, last = self.knots
        # Past the last knot the cubics cancel to a line, which is written as such.
        within, beyond = fn.minimum(u, last), fn.maximum(u - last, 0.0)
        value, slope, whole = gammas[0] + gammas[1] * u, gammas[1], fn.maximum(within - first, 0.0)
        for knot, gamma in zip(inner, gammas[2:], strict=True):
            own, share = fn.maximum(within - knot, 0.0), (last - knot) / (last - first)
            rise = 3 * (own * own - share * (whole * whole))
            cubic = own * own * own - share * (whole * whole * whole) + rise * beyond
            value, slope = value + gamma * cubic, slope + gamma * rise
        return value, slope

    @cached_property
    def curvatures(self) -> Floats:
        """The second derivative at each knot, a row for each, of each cubic."""
        knots = np.array(self.knots)
        shares = (knots[-1] - knots[1:-1]) / (knots[-1] - knots[0])
        bends = np.maximum(knots[:, None] - knots[1:-1], 0) - np.outer(knots - knots[0], shares)
        bends[-1] = 0.0
        return np.asarray(6 * bends)

    def deepest_dip(self, gammas: Sequence[Expr]) -> Expr:
        """How far the slope falls below its first value, gamma1, at most."""
        zero = gammas[0].graph.lift(0.0)
        bends = [combined(row, gammas[2:], zero) for row in self.curvatures]
        dips, dip = [zero], zero
        for width, left, right in zip(np.diff(self.knots).tolist(), bends, bends[1:], strict=False):
            turns = fn.greater(0.0, left) * fn.greater(right, 0.0)
            dips.append(
                dip + turns * (0.5 * width * left * left / fn.where(turns, right - left, 1))
            )
            dips.append(dip := dip - 0.5 * width * (left + right))
        return reduce(fn.maximum, dips)

    def nearly_falls(self, *gammas: Any) -> bool:
        """Whether any of these splines is all but level somewhere."""
        return bool(np.any(_margin(self)(*gammas)[0] * (self.knots[-1] - self.knots[0]) < 1e-3))

    def _argcheck(self, *gammas: Any) -> Any:
        margin = _margin(self)(*gammas)[0]
        return (margin > 0) & (margin < np.inf) & np.isfinite(gammas[0])

    def _get_support(self, *_: Any) -> tuple[float, float]:
        return 0.0, math.inf


def combined(weights: Floats, terms: Sequence[Expr], start: Expr) -> Expr:
    """`start` plus the weighted sum of `terms`."""
    return sum((term * weight for weight, term in zip(weights.tolist(), terms, strict=True)), start)


@lru_cache(maxsize=256)
def _margin(basis: Basis) -> Elementwise:
    return Elementwise(lambda *gammas: [gammas[1] - basis.deepest_dip(gammas)])


@dataclass(frozen=True)
class _Spline(Law):
    basis: Basis
    link: str
    gammas: tuple[Expr, ...]

    def _curve(self, u: Expr) -> tuple[Expr, Expr]:
        # A likelihood sees the slope only at the failures, and must not favour a fall between them.
        rising = fn.greater(self.gammas[1], self.basis.deepest_dip(self.gammas))
        intercept = self.gammas[0] + fn.where(rising, 0.0, math.nan)
        return self.basis.at(u, (intercept, *self.gammas[1:]))

    def at(self, x: Expr) -> Point:
        value, slope = self._curve(fn.log(x))
        return LINKS[self.link].at(value).stretched(fn.log(slope) - fn.log(x))

    def log_quantile(self, point: Point) -> Expr:
        target = fn.exp(LINKS[self.link].log_quantile(point))
        return increasing_root(self._curve, target, start=float(np.mean(self.basis.knots)))

    def indices(self) -> Indices:
        last = self._curve(self.gammas[0].graph.lift(self.basis.knots[-1]))[1]
        return (
            math.inf if self.link == "normal" else self.gammas[1],
            last if self.link == "odds" else math.inf,
        )


@dataclass(frozen=True)
class _LawOf:
    basis: Basis
    link: str

    def __call__(self, *gammas: Expr) -> Law:
        return _Spline(self.basis, self.link, gammas)


def spline_model(ages: Sequence[float], link: str) -> Model:
    """The spline with knots at these `ages`, which rise and include both boundary knots."""
    basis = Basis(tuple(map(math.log, ages)))
    gammas = (
        Parameter(f"gamma{i}", -math.inf, at_low=_TOUCHING if i == 1 else None)
        for i in range(len(ages))
    )
    return Model(
        f"spline({len(ages) - 2}, {link})",
        tuple(gammas),
        _LawOf(basis, link),
        domain=basis,
        searched_as=basis,
        descents=1,  # for exact and right-censored times the log-likelihood is concave
        spelling=f"spline({', '.join(map(repr, ages))}, {link})",
    )
