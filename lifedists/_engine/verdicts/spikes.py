"""Fits that owe their likelihood to a spike of density on one observation."""

import numpy as np

from lifedists._data.lifetimes import Lifetimes
from lifedists._engine.coordinates.space import Traced
from lifedists._engine.objectives.methods import is_exact
from lifedists._engine.objectives.sums import Sum
from lifedists._engine.problem import Problem
from lifedists._engine.verdicts.survival import Survival
from lifedists._numerics.arrays import Floats, Ints, Mask
from lifedists._numerics.graph.expression import Expr
from lifedists._numerics.graph.functions import exp, log

_TALL = 4.0
_LOOKED_AT = 500  # failures of each sample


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
        if is_exact(term) and len(sample):
            batch, rows = likelihood.frame.batch(coordinates, sample), np.arange(len(sample))
            summary = term.summary(_LOOKED_AT)
            profiles = space.kernel(_trace_profile).by_point(batch, summary.arrays[0][:1])
            for row in rows[~term.absent[sample]]:
                distinct = np.unique(summary.columns[0][sample[row]], return_index=True)[1]
                found[row] |= _towers(*profiles[:, row, distinct])
    return found


@np.errstate(all="ignore")
def rests_on_spike(problem: Problem, values: Floats, data: Lifetimes) -> bool:
    """`spiked`, for the user's `values` on one sample."""
    times = np.unique(data.lower[(data.lower == data.upper) & (data.counts > 0)])
    curve = Survival.of(problem, values, times)
    return _towers(curve.axis, curve.density, -np.expm1(-curve.cumulative))


def _towers(axis: Floats, density: Floats, cdf: Floats) -> bool:
    if len(axis) < 2:
        return False
    between = np.pad(np.diff(cdf) / np.diff(axis), 1)
    # On a slope that is merely steep, one side is higher still.
    mean = np.fmax(between[1:], between[:-1])
    return bool((density > _TALL * np.maximum(mean, 1e-12)).any())
