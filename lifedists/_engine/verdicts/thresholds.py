"""Fitted thresholds that contradict the data's being lifetimes."""

from lifedists._data.lifetimes import Lifetimes
from lifedists._engine.problem import Problem
from lifedists._numerics.arrays import Floats


def negative_threshold(problem: Problem, values: Floats, data: Lifetimes) -> str:
    """What to say if a free loc starts the support below 0 though all times are positive."""
    if "loc" not in problem.names or problem.model.ends[0] != 0:
        return ""
    loc, used = values[problem.names.index("loc")], data.counts > 0
    lower, upper = data.lower[used], data.upper[used]
    if not loc < 0 or (upper <= 0).any() or ((lower < 0) & (lower > -float("inf"))).any():
        return ""
    share = problem.evaluate("cdf", 0.0, values).item()
    return (
        f"The threshold is negative (loc = {loc:.4g}) though every time is positive, so the fit "
        f"has {100 * share:.2g}% of units failing before time 0. Unless they had aged before the "
        "clock started, leave loc at 0."
    )
