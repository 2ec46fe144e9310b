"""The log-likelihood and its derivatives in the parameters as the user sees them."""

from functools import singledispatch
from typing import Any

import numpy as np

from lifedists._data.samples import Samples
from lifedists._engine.coordinates.frame import frame_of
from lifedists._engine.coordinates.space import space_of
from lifedists._engine.joint.objective import JointSum
from lifedists._engine.joint.problem import JointProblem
from lifedists._engine.objectives.methods import likelihood
from lifedists._engine.objectives.sums import Sum
from lifedists._engine.problem import Problem
from lifedists._engine.regression.objective import regression_likelihood
from lifedists._engine.regression.problem import RegressionProblem
from lifedists._engine.search.newton import triangle
from lifedists._numerics.arrays import Floats


@singledispatch
def likelihood_of(problem: Problem, samples: Samples, *, natural: bool = False) -> Sum:
    """The negative log-likelihood of any problem, with its space and frame."""
    frame = frame_of(problem, samples, natural=natural)
    return likelihood(space_of(problem, natural=natural), frame, samples)


likelihood_of.register(RegressionProblem, regression_likelihood)


@likelihood_of.register
def _(problem: JointProblem, samples: Samples, *, natural: bool = False) -> Sum:
    pairs = zip(problem.parts, samples.parts, strict=True)
    return JointSum([likelihood_of(*pair, natural=natural) for pair in pairs], problem.blocks)


class LogLikelihood:
    """The log-likelihood of a batch of samples, as a function of the free parameters."""

    def __init__(self, problem: Problem, samples: Samples) -> None:
        self.problem, self.samples = problem, samples
        with np.errstate(all="ignore"):
            self._sum = likelihood_of(problem, samples, natural=True)
        self.space = self._sum.space

    def __call__(self, values: Any, sample: Any = None) -> Floats:
        """The log-likelihood at each row of `values`, and −inf where they are invalid."""
        values = np.asarray(values, dtype=float)
        sample = np.zeros(len(values), dtype=np.intp) if sample is None else np.asarray(sample)
        with np.errstate(all="ignore"):
            total = self._sum(values, sample, 0)[:, 0] if self._sum.terms else 0.0
            loglik = -(total + self._sum.offset[sample])
        valid = self.problem.admits(values) & ~np.isnan(loglik)
        each = zip(self.problem.parts, self.problem.split(values), self.samples.parts, strict=True)
        for part, own, samples in each:
            # A formula such as the exponential's goes on, as if nothing were amiss, below its loc.
            if "loc" in part.names and not part.two_sided:
                starts = part.laws_of(own, samples.rows).support()[0]
                firsts = np.where(samples.real, samples.upper, np.inf)
                firsts = firsts if part.has_covariates else firsts.min(axis=1, keepdims=True)
                valid = valid & (starts <= firsts[sample]).all(axis=1)
        return np.where(valid, loglik, -np.inf)

    def derivatives(self, values: Any, order: int = 2, sample: Any = 0) -> tuple[Any, ...]:
        """The log-likelihood, gradient, Hessian and, for order 3, the third derivatives.

        `values` is one point, or has a row for each entry of `sample`.
        """
        *rows, k = np.shape(values)
        with np.errstate(all="ignore"):
            sums = -self._sum(np.reshape(values, (-1, k)).astype(float), np.ravel(sample), order)
        sums, pairs = sums.reshape(*rows, -1), k * (k + 1) // 2
        gradient, hessian, third = np.split(sums[..., 1:], [k, k + pairs], axis=-1)
        found = (sums[..., 0] - self._sum.offset[sample], gradient, hessian[..., triangle(k)])
        return (
            (*found, third.reshape(*rows, pairs, k)[..., triangle(k), :]) if order == 3 else found
        )
