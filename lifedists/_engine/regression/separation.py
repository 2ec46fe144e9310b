"""Coefficients along which the likelihood rises for ever, as for a level in which nothing fails."""

import numpy as np
from scipy import linalg, optimize

from lifedists._engine.objectives.methods import NegativeLogLik
from lifedists._engine.regression.design import MAIN
from lifedists._engine.regression.objective import Covaried, RegressionSum
from lifedists._numerics.arrays import Floats

# A longer life is likelier on a right-censored row, and less likely on a left-censored one.
_GAINS = {"right": 1.0, "left": -1.0}


def escape(loglik: RegressionSum, sample: int) -> Floats | None:
    """A direction of the free coefficients in which no row loses and some gain, if there is one."""
    space = loglik.space
    block, intercept = space.blocks[MAIN], MAIN in space.problem.centring.centred
    used = np.r_[0 : int(intercept), 1 + block.start : 1 + block.stop]
    still, gaining = [np.zeros((1, len(used)))], []
    for term in loglik.terms:
        assert isinstance(term, Covaried)
        assert isinstance(term.formula, NegativeLogLik)
        rows = term.basis[used][:, term.weights[sample] > 0].T
        if gain := _GAINS.get(term.formula.kind):
            gaining.append(gain * rows)
        else:
            still.append(rows)
    if not (gaining and len(used)):
        return None
    open_ways = linalg.null_space(np.linalg.qr(np.vstack(still), mode="r"), 1e-10)
    gains = np.unique((np.vstack(gaining) @ open_ways).round(9), axis=0)
    if not gains.any():
        return None
    best = optimize.milp(
        -gains.sum(axis=0),
        constraints=optimize.LinearConstraint(gains, 0, 1),
        bounds=optimize.Bounds(-np.inf, np.inf),
    )
    if not best.success or best.fun > -0.5:
        return None
    direction = np.zeros(len(space.free_columns))
    direction[block] = (open_ways @ best.x)[int(intercept) :]
    return np.asarray(space.whitening @ direction * (-1 if space.problem.effect == "ph" else 1))
