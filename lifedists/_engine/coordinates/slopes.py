"""Coordinates for a spline, in which it always rises and the data's unit makes no difference.

Under the names of the gammas, the search moves the spline's value amid its knots, its least slope,
and the change of slope that each inner knot makes. The slopes are per quarter of the knots' range.
"""

from dataclasses import dataclass, replace

import numpy as np

from lifedists._engine.coordinates import charts
from lifedists._engine.coordinates.charts import Chart
from lifedists._models.baselines import Law
from lifedists._models.model import Model
from lifedists._models.splines import Basis, combined
from lifedists._numerics.arrays import Floats
from lifedists._numerics.caching import cached_property
from lifedists._numerics.graph.expression import Expr

_LEVEL = replace(charts.IDENTITY, low=-1e4, high=1e4)
_LEAST_SLOPE = replace(_LEVEL, spread=lambda u: 1 + u / 2, low=1e-9, closed_low=True)
_BEND = replace(_LEVEL, spread=lambda u: u / 20)


@dataclass(frozen=True)
class Slopes:
    """The change of parameters. A fixed gamma stays as it is, and with it any like it."""

    basis: Basis
    gammas: tuple[str, ...]
    free: tuple[str, ...]

    @property
    def _quarter(self) -> float:
        return (self.basis.knots[-1] - self.basis.knots[0]) / 4

    @cached_property
    def _to_bends(self) -> Floats:
        """The matrix from the cubics' coefficients to their coordinates."""
        knots = np.array(self.basis.knots)
        bends = (
            self.basis.curvatures[1:-1] * (self._quarter * (knots[2:] - knots[:-2]) / 2)[:, None]
        )
        whole = set(self.gammas[2:]) <= set(self.free)
        sizes = np.where(np.isin(self.gammas[2:], self.free), np.abs(bends).sum(axis=0), 1.0)
        return np.asarray(bends if whole else np.diag(sizes))

    def chart(self, name: str, others: dict[str, Expr]) -> Chart | None:
        """The chart of a gamma."""
        if name not in self.gammas:
            return None
        return (_LEVEL, _LEAST_SLOPE, _BEND)[min(self.gammas.index(name), 2)]

    def law(self, model: Model, searched: dict[str, Expr]) -> Law:
        """The law at the searched values."""
        shapes = searched | self.reported(searched)
        return model.law(*(shapes[p.name] for p in model.parameters))

    def reported(self, searched: dict[str, Expr]) -> dict[str, Expr]:
        """The gammas."""
        level, slope, *bends = (searched[name] for name in self.gammas)
        zero = level.graph.lift(0.0)
        cubics = [combined(row, bends, zero) for row in np.linalg.inv(self._to_bends)]
        if self.gammas[1] in self.free:
            slope = slope / self._quarter + self.basis.deepest_dip([zero, zero, *cubics])
        if self.gammas[0] in self.free:
            level = level - self._amid([zero, slope, *cubics])
        return dict(zip(self.gammas, [level, slope, *cubics], strict=True))

    def searched(self, reported: dict[str, Expr]) -> dict[str, Expr]:
        """The inverse of `reported`."""
        gammas = [reported[name] for name in self.gammas]
        slope = (gammas[1] - self.basis.deepest_dip(gammas)) * self._quarter
        bends = (combined(row, gammas[2:], slope.graph.lift(0.0)) for row in self._to_bends)
        return dict(zip(self.gammas, [self._amid(gammas), slope, *bends], strict=True))

    def directions(self, coordinates: Floats) -> Floats:
        """Each gamma is taken to rise with its coordinate."""
        return np.ones_like(coordinates)

    def _amid(self, gammas: list[Expr]) -> Expr:
        middle = gammas[0].graph.lift(float(np.median(self.basis.knots)))
        return self.basis.at(middle, gammas)[0]
