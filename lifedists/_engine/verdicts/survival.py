"""A fitted law's survival curve, from one formula so that a ranking traces each model once."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lifedists._engine.problem import Problem
from lifedists._models.model import Model
from lifedists._numerics.arrays import Floats
from lifedists._numerics.backends.kernel import Elementwise
from lifedists._numerics.graph.expression import Expr


class Survival(NamedTuple):
    """The curve at some times. Its axis is the log of the time since the law starts, if it does."""

    hazard: Floats
    cumulative: Floats
    stretch: Floats  # time for each unit of the axis
    axis: Floats

    @classmethod
    def of(cls, problem: Problem, values: Floats, times: Floats) -> "Survival":
        """The curve of the free `values`, of shape ``(..., k)``, at times of shape ``(..., n)``."""
        *shapes, loc, scale = problem.laws(values).params.values()
        z, *everywhere = np.broadcast_arrays(
            (times - loc) / scale, *shapes, np.empty((*values.shape[:-1], 1))
        )
        log_hazard, log_sf = _formula(problem.model)(z, *everywhere[:-1])
        since = (z - problem.model.support(*shapes)[0]) * scale
        starts = since < np.inf
        stretch, axis = np.where(starts, since, 1.0), np.where(starts, np.log(since), times)
        return cls(np.exp(log_hazard) / scale, -log_sf, stretch, axis)

    @property
    def density(self) -> Floats:
        """The density along the axis."""
        return np.asarray(self.hazard * self.stretch * np.exp(-self.cumulative))


@lru_cache(maxsize=256)
def _formula(model: Model) -> Elementwise:
    def upper_tail(x: Expr, *shapes: Expr) -> list[Expr]:
        tail = model.law(*shapes).at(x).upper
        return [tail.log_rate, tail.log]

    return Elementwise(upper_tail)
