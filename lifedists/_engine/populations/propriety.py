"""The rule that tells a population from a spike: enough failures, and a comparable spread."""

from typing import NamedTuple

import numpy as np

from lifedists._engine.laws import Laws
from lifedists._engine.objectives.methods import NegativeLogLik
from lifedists._engine.objectives.sums import Sum
from lifedists._engine.populations.shares import leaf_shares
from lifedists._engine.problem import Problem
from lifedists._engine.verdicts.cliffs import FEWEST
from lifedists._numerics.arrays import Floats, Mask

NARROWEST = 0.005  # a component's spread, over another's
_ON_A_SPIKE = 1e-4
_ABSENT = 1e-3  # expected failures of a component that plays no part
_POINT = 1e-7  # a spread, relative to the time, at which a component is a spike by any measure
_ONE_SIGMA = np.array([-1.668, 1.668])  # log-odds
_COUNTED = 2000  # rows of each kind


class Census(NamedTuple):
    """Each innermost component's expected failures and spread in log time, on the last axis."""

    failures: Floats
    spreads: Floats

    @property
    def absent(self) -> Mask:
        """The components that hold no failures."""
        return np.asarray(self.failures < _ABSENT)

    def of(self, leaves: list[int]) -> "Census":
        """The census of some components alone."""
        return Census(self.failures[..., leaves], self.spreads[..., leaves])

    def narrow(self, ratio: float = NARROWEST) -> Mask:
        """Where one of several components has under this `ratio` of another's spread."""
        least = np.maximum(ratio * self.spreads.max(axis=-1), _POINT)
        return np.asarray((self.spreads.min(axis=-1) < least) & (self.spreads.shape[-1] > 1))

    def unbounded(self) -> Mask:
        """Where a component is so narrow that it must be on its way up a spike."""
        return self.narrow(_ON_A_SPIKE)

    def improper(self, allowance: float = 0.0) -> Mask:
        """Where a component is `narrow`, or short of failures by more than `allowance`."""
        few = (self.failures.min(axis=-1) < FEWEST - allowance) & (self.failures.shape[-1] > 1)
        return np.asarray(few | self.narrow())


def census(problem: Problem, likelihood: Sum, values: Floats) -> Census:
    """The census at free `values` of shape ``(samples, m, k)``."""
    whole, frame = problem.laws(values), likelihood.frame
    failures = np.zeros((*values.shape[:2], len(whole.leaves)))
    for term in likelihood.summary(_COUNTED).terms:
        if isinstance(term.formula, NegativeLogLik) and term.formula.kind != "right":
            times = [(frame.origin + frame.unit * column)[:, None] for column in term.columns[:2]]
            lower = {"exact": times[0], "left": np.array(-np.inf), "interval": times[-1]}
            for leaf, share in enumerate(leaf_shares(whole, lower[term.formula.kind], times[0])):
                failures[..., leaf] += (share * term.weights[:, None]).sum(axis=-1)
    return Census(failures, spreads_of(whole))


def spreads_of(whole: Laws) -> Floats:
    """The leaves' spreads: in log time, or on the whole line relative to the largest time."""
    shape = (*whole.shape[:-1], len(_ONE_SIGMA))
    ends = np.stack(
        [np.broadcast_to(leaf.quantile(_ONE_SIGMA), shape) for leaf in whole.leaves], axis=-2
    )
    if whole.model.ends[0] < 0:
        ends = ends / np.abs(ends).max(axis=(-2, -1), keepdims=True)
    else:
        ends = np.log(ends - np.asarray(whole.loc)[..., None])
    return np.asarray(ends[..., 1] - ends[..., 0])
