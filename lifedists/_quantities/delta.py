"""Limits on a question from the covariance of its parameters, for many fits at once."""

import numpy as np

from lifedists._engine.slopes import delta_errors, slopes
from lifedists._numerics.arrays import Floats
from lifedists._numerics.scales import open_axis
from lifedists._quantities.question import Question


def standard_errors(question: Question, values: Floats, cov: Floats) -> Floats:
    """The delta method's errors (rows, m) of the values as the user sees them."""
    return delta_errors(slopes(question, question.problem, values), cov)


@np.errstate(all="ignore")
def normal_limits(question: Question, values: Floats, cov: Floats, cutoffs: Floats) -> Floats:
    """The limits (rows, m, 2) at `cutoffs` standard errors below and above each estimate."""
    errors = standard_errors(question, values, cov)
    return np.asarray(question(values)[..., None] + errors[..., None] * cutoffs * [-1, 1])


@np.errstate(all="ignore")
def wald_limits(question: Question, values: Floats, cov: Floats, cutoffs: Floats) -> Floats:
    """The same on each element's log or logit axis, so that they keep within its range."""
    axes = [
        question.quantity._axis or open_axis(low, high, 0.0, 1.0)
        for low, high in question.ranges.tolist()
    ]

    def position(values: Floats) -> Floats:
        raw = question.raw(values)
        return np.stack([axis.to(raw[..., i]) for i, axis in enumerate(axes)], axis=-1)

    centre, errors = position(values), delta_errors(slopes(position, question.problem, values), cov)
    # A function of the law on the end of its range, as survival is outside the support, is certain.
    errors[np.isinf(centre) & np.isfinite(question(values)) & bool(question.cases)] = 0
    ends = centre[..., None] + errors[..., None] * cutoffs * [-1, 1]
    return question.shown(np.stack([axis.back(ends[:, i]) for i, axis in enumerate(axes)], axis=1))
