"""Fits that owe their likelihood to a spike of density on one observation."""

import numpy as np

from lifedists._data.samples import Samples
from lifedists._engine.coordinates.frame import frame_of
from lifedists._engine.coordinates.space import Traced, space_of
from lifedists._engine.objectives import methods
from lifedists._engine.objectives.sums import Sum
from lifedists._engine.problem import Problem
from lifedists._numerics.arrays import Floats, Ints, Mask
from lifedists._numerics.graph.expression import Expr
from lifedists._numerics.graph.functions import exp, log

_TALL = 4.0


def _trace_profile(traced: Traced) -> tuple[list[Expr], list[Expr]]:
    x = traced.loc.graph.input(per_point=True)
    point = traced.at(x)
    if not traced.law.positive:
        return [x], [x, exp(point.log_pdf), exp(point.lower.log)]
    # On a log axis, a density that merely rises towards 0 is no spike.
    log_x = log(x - traced.loc)
    return [x], [log_x, exp(point.log_pdf + log_x), exp(point.lower.log)]


def spiked(likelihood: Sum, coordinates: Floats, sample: Ints) -> Mask:
    """Where the density at a failure towers over its mean as far as either neighbour."""
    space, found = likelihood.space, np.zeros(len(sample), dtype=bool)
    for term in likelihood.terms:
        if methods.is_exact(term):
            for row, index in enumerate(sample):
                times = np.unique(term.summary(500).columns[0][index])[None]
                inputs = space.rows(coordinates[row, None], likelihood.frame, sample[row, None])
                axis, density, cdf = space.kernel(_trace_profile).block(
                    [*inputs, times], 1, times.size
                )
                if times.size > 1 and not term.absent[index]:
                    between = np.pad(np.diff(cdf[0]) / np.diff(axis[0]), 1)
                    # On a slope that is merely steep, one side is higher still.
                    mean = np.fmax(between[1:], between[:-1])
                    found[row] |= (density[0] > _TALL * np.maximum(mean, 1e-12)).any()
    return found


def rests_on_spike(problem: Problem, values: Floats, samples: Samples) -> bool:
    """`spiked`, for the user's `values` on one sample."""
    with np.errstate(all="ignore"):
        space, frame = space_of(problem), frame_of(problem, samples)
        coordinates = space.coordinates(values[None, None], frame)[0]
        return bool(
            spiked(methods.likelihood(space, frame, samples), coordinates, np.zeros(1, int))
        )
