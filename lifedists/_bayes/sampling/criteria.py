"""DIC and WAIC, on the deviance scale: lower is better."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from lifedists._data.lifetimes import COLUMNS, Lifetimes
from lifedists._data.samples import Samples
from lifedists._engine.objectives.likelihood import LogLikelihood
from lifedists._engine.problem import Problem
from lifedists._numerics.arrays import Floats, Ints

# Draws times rows held in memory at once.
_CELLS = 2**20


class Criteria(NamedTuple):
    """The two criteria, each with its effective number of parameters."""

    dic: float
    p_dic: float
    waic: float
    p_waic: float


def information_criteria(problem: Problem, data: Lifetimes, draws: Floats) -> Criteria:
    """The criteria from draws (N, k). DIC plugs in the posterior mean."""
    present = np.flatnonzero(data.counts)
    totals = np.zeros(3)
    with np.errstate(all="ignore"):
        blocks = min(len(present), 1 + len(present) * len(draws) // _CELLS)
        for rows in np.array_split(present, blocks):
            terms = pointwise(problem, data, rows, draws)
            predictive = logsumexp(terms, axis=0) - np.log(len(draws))
            totals += (
                np.array([terms.mean(axis=0), predictive, terms.var(axis=0)]) @ data.counts[rows]
            )
        at_mean = LogLikelihood(problem, Samples.of([data]))(draws.mean(axis=0, keepdims=True))[0]
    mean, fit, p_waic = totals.tolist()
    p_dic = 2 * (float(at_mean) - mean)
    return Criteria(p_dic - 2 * mean, p_dic, 2 * (p_waic - fit), p_waic)


def pointwise(problem: Problem, data: Lifetimes, rows: Ints, draws: Floats) -> Floats:
    """The log-likelihood (N, rows) of one unit from each of some rows of the data."""
    columns = Samples.of([data])
    chosen = Samples(*(getattr(columns, name)[:, rows] for name in COLUMNS))
    if columns.background is not None:
        chosen = chosen.changed(background=columns.background[:, rows])
    return problem.laws_of(draws, rows).pointwise(chosen)
