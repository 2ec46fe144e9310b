"""How many of a problem's free parameters matter, found with no data."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lifedists._engine.coordinates.frame import Frame
from lifedists._engine.coordinates.space import Space, Traced, space_of
from lifedists._engine.problem import Problem
from lifedists._engine.search.starts import trace_quantile
from lifedists._models.scipy_laws.hooks import has_density
from lifedists._models.scipy_laws.survey import overrides
from lifedists._numerics.arrays import Floats
from lifedists._numerics.coordinates import Coordinate
from lifedists._numerics.graph.derivatives import derivatives
from lifedists._numerics.graph.expression import Expr

_POINTS = 8  # at which the rank is tried, as any one may be a special case
# The smallest relative singular value that is not rounding; differences are noisier.
_NULL, _NULL_BY_DIFFERENCES = 1e-11, 1e-7
_PLAIN_FACTS = (0.0, 1.0, 0.0, 0.5, 2.0, 1.0)  # of a frame for times from 0.5 to 2


class Redundancy(NamedTuple):
    """How many free parameters matter, and the names of those that trade off."""

    rank: int
    involved: tuple[str, ...]


def redundancy(problem: Problem) -> Redundancy:
    """The rank of the map from the free parameters to the quantiles.

    A model whose quantiles cannot be differentiated anywhere is taken to have full rank.
    """
    fixed = [problem.fixed[p.name] for p in problem.model.parameters if p.name in problem.fixed]
    return redundancy_in(space_of(problem), np.array(fixed, dtype=float))


def redundancy_in(space: Space, fixed: Floats) -> Redundancy:
    """`redundancy` in a space, given the values of its `fixed` shapes."""
    held = [p for p in space.model.parameters if p.name not in space.names]
    # A shape with a unit has an ordinary size in some unit, and the rank is the same in all.
    values = [
        0.7 + 0.13 * place if shape.unit and value else float(value)
        for place, (shape, value) in enumerate(zip(held, fixed, strict=True))
    ]
    return _redundancy(space, tuple(values))


@lru_cache(maxsize=1024)
def _redundancy(space: Space, fixed: tuple[float, ...]) -> Redundancy:
    k, frame = len(space.names), Frame(np.array([*_PLAIN_FACTS, *fixed])[:, None])
    with np.errstate(all="ignore"):
        found = []
        for point in _ordinary_points(space) if k else ():
            if (here := _at(space, frame, point[None])) is not None:
                if here.rank == k:
                    return here
                found.append(here)
    return max(found, key=lambda r: (r.rank, len(r.involved)), default=Redundancy(k, ()))


def _ordinary_points(space: Space) -> Floats:
    """Points of the box that are far from its edges and from each other."""
    shares = np.random.default_rng(0).uniform(0.1, 0.9, (_POINTS, len(space.names)))
    low = np.array([c.low if c.closed_low else -0.9 for c in space.charts])
    width = np.array([c.high - c.low if c.closed_high else 2.0 for c in space.charts])
    return np.asarray(low + width * shares)


def _trace_scores(traced: Traced) -> tuple[list[Expr], list[Expr]]:
    """The slopes of the log-density, which have the same rank as those of the quantiles."""
    x = traced.loc.graph.input(per_point=True)
    return [x], list(derivatives(traced.at(x).log_pdf, traced.coordinates, 1)[1:])


def _at(space: Space, frame: Frame, point: Floats) -> Redundancy | None:
    """The redundancy at one point, or None if too few quantiles have slopes there."""
    k, first = point.shape[1], np.zeros(1, dtype=np.intp)
    levels = np.linspace(-6, 6, 8 + 4 * k)[None]
    rows = space.rows(point, frame, first)
    foreign = space.model.foreign
    if foreign is None or overrides(foreign, "_ppf") or not has_density(foreign):
        block = space.kernel(trace_quantile).block([*rows, levels, levels], 1, levels.size)[2:]
    else:
        times = Coordinate(*space.model.ends).natural(levels / 3)
        block = space.kernel(_trace_scores).block([*rows, times], 1, levels.size)
    slopes = block[:, 0].T
    slopes = slopes[np.isfinite(slopes).all(axis=1)]
    if len(slopes) <= k:
        return None
    # Each quantile counts alike, though a steep law's may span a hundred decades.
    slopes /= np.maximum(np.abs(slopes).max(axis=1, keepdims=True), 1e-300)
    _, sizes, axes = np.linalg.svd(slopes)
    null = axes[sizes <= (_NULL if space.model.native else _NULL_BY_DIFFERENCES) * sizes[0]]
    if not len(null):
        return Redundancy(k, ())
    jacobian = space.values(point, frame, first)[1][0]
    moved = np.linalg.norm(jacobian @ null.T, axis=1) > 1e-4 * np.linalg.norm(jacobian, axis=1)
    return Redundancy(k - len(null), tuple(np.array(space.names)[moved].tolist()))
