"""Prentice's coordinates for the generalised gamma, in which the lognormal is an interior point.

In SciPy's (a, c, scale) the likelihood is a long curved ridge, and c cannot change sign without
passing through a = ∞. The search moves q = sign(c) / √a, sigma = 1 / (|c| √a) and the centre
scale · a^(1/c) instead, under the same three names: it fits `prentice_gengamma`.
"""

from dataclasses import dataclass

import numpy as np

from lifedists._engine.coordinates import charts
from lifedists._engine.coordinates.charts import Chart
from lifedists._engine.problem import Problem
from lifedists._models.baselines import Law
from lifedists._models.medical import GENGAMMA
from lifedists._models.model import Model
from lifedists._models.scipy_laws.native import Formula
from lifedists._numerics.arrays import Floats, Mask
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr

# The largest log(centre / scale) that is reported, so that time / scale is still a float.
_WIDEST = 600.0
_SPREAD, _SKEW = map(charts.chart_of, GENGAMMA.parameters)


@dataclass(frozen=True)
class Recast:
    """The change of parameters, for a free scale. With a or c fixed, only the scale changes."""

    both: bool  # whether a and c are both free

    def chart(self, name: str, others: dict[str, Expr]) -> Chart | None:
        """The chart of a shape, if it is not the usual one."""
        if self.both:
            return {"a": _SKEW, "c": _SPREAD}.get(name)
        if name != "c" or "a" not in others:
            return None
        root = fn.sqrt(others["a"])
        return Chart(lambda c: fn.sinh(c) / root, lambda c: fn.asinh(c * root), np.positive)

    def law(self, model: Model, searched: dict[str, Expr]) -> Law:
        """The model's law, on a baseline whose scale is the centre."""
        shapes = [searched[p.name] for p in model.parameters]
        q, sigma = shapes[:2] if self.both else _skew_and_spread(*shapes[:2])
        return model.law(*shapes).on(GENGAMMA.law(sigma, q))

    def reported(self, searched: dict[str, Expr]) -> dict[str, Expr]:
        """SciPy's parameters. Too near the lognormal for floats, those of the nearest law."""
        a, c, log_centre = searched["a"], searched["c"], fn.log(searched["scale"])
        if self.both:
            q, sigma = a, c
            unit = 2 * sigma / _WIDEST
            least = unit * fn.wright_omega(-fn.log(unit))
            moved = fn.sign(q) * fn.maximum(fn.absolute(q), least)
            a, c = 1 / (moved * moved), moved / sigma
            log_centre = log_centre + 0.5 * sigma * (moved - q)  # keeps the mean of log time
        return {"a": a, "c": c, "scale": fn.exp(log_centre - fn.log(a) / c)}

    def searched(self, reported: dict[str, Expr]) -> dict[str, Expr]:
        """The inverse of `reported`."""
        a, c = reported["a"], reported["c"]
        centre = fn.exp(fn.log(reported["scale"]) + fn.log(a) / c)
        a, c = _skew_and_spread(a, c) if self.both else (a, c)
        return {"a": a, "c": c, "scale": centre}

    def directions(self, coordinates: Floats) -> Floats:
        """Whether each of SciPy's parameters rises (1) or falls (−1) with its coordinate."""
        signs = np.ones_like(coordinates)
        if self.both:
            signs[:, :2] = np.where(coordinates[:, :1] < 0, 1.0, -1.0)
        return signs


def _skew_and_spread(a: Expr, c: Expr) -> tuple[Expr, Expr]:
    q = fn.sign(c) / fn.sqrt(a)
    return q, q / c


def recast_of(model: Model, names: tuple[str, ...]) -> Recast | None:
    """The change of parameters for a model on a generalised gamma, or None for any other."""
    recast = "scale" in names and model.searched_as == GENGAMMA
    return Recast(names[:2] == ("a", "c")) if recast else None


def two_signed(model: Model, names: tuple[str, ...]) -> list[int]:
    """The position of c, if a fixed a or scale parts its signs so that each has its own optimum."""
    parted = "c" in names and not {"a", "scale"} <= set(names) and model.searched_as == GENGAMMA
    return [names.index("c")] if parted else []


def moved_off_lognormal(values: Floats) -> Mask:
    """Which rows of free values, a and c first, `Recast.reported` had to move."""
    a, c = values[:, 0], values[:, 1]
    return np.asarray((a > 1) & (np.log(a) / np.abs(c) > _WIDEST - 1e-6))


def across_lognormal(values: Floats, scale: int) -> Floats:
    """The free values of a like law just past the lognormal. `scale` is its position among them."""
    a, c = values[:2]
    q = np.sign(c) / np.sqrt(a)
    sigma = q / c
    moved = -np.sign(c) * max(0.03, sigma / 60)
    shift = np.log(a) / c + sigma * ((moved - q) / 2 + np.log(moved**2) / moved)
    across = np.array([moved**-2, moved / sigma, *values[2:]])
    across[scale] *= np.exp(shift)
    return across


def has_lognormal_inside(full: Problem, nested: Problem) -> bool:
    """Whether `nested` is just `full` at q = 0, which is no limit, though a is infinite there."""
    baseline, generators = nested.model.unwrapped()
    alike = baseline.law == Formula("lognorm") and generators == full.model.unwrapped()[1]
    same_free = len(full.names) == len(nested.names) + 1 and full.fixed == nested.fixed
    recast = recast_of(full.model, full.names)
    return bool(alike and same_free and recast and recast.both)
