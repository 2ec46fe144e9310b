"""Checking that a method can fit a problem to the data."""

from typing import Any

import numpy as np

from lifedists._data.lifetimes import Lifetimes
from lifedists._data.ranks import rankable
from lifedists._data.samples import Samples
from lifedists._display.tables import listed
from lifedists._engine.objectives.methods import SUMS
from lifedists._engine.problem import Problem
from lifedists._engine.rank_regression import RANK_REGRESSIONS, check_ranks
from lifedists._engine.solve import METHODS
from lifedists._numerics.arrays import every, is_all, require

_RIGHT_CENSORED_METHODS = ("mle", "mps", "ls", *RANK_REGRESSIONS)


def check_method(method: Any) -> None:
    """Refuse an unknown method."""
    if method not in METHODS:
        raise ValueError(f"method is {method!r}; choose {listed(METHODS, 'or')}.")


def check_data(
    problem: Problem, data: Lifetimes, method: str = "mle", *, need_failures: bool = True
) -> None:
    """Raise a ValueError that names the cause if `method` cannot fit `problem` to `data`."""
    check_method(method)
    ignored = data.counts == 0
    exact, right = data.lower == data.upper, data.upper == np.inf
    start = problem.fixed.get("loc", 0.0) if problem.model.ends[0] >= 0 else -np.inf
    _check_support(problem, data, exact, ignored)
    if need_failures and every(right | ignored):
        raise ValueError(
            f"There are no failures: all {data.n} units are right-censored, so no estimate exists. "
            "With proper priors, mcmc can still bound the lifetime."
        )
    late = need_failures and not is_all(data.entry, -np.inf)
    if late and every((data.entry == data.lower) & (exact | right) | ignored):
        raise ValueError("Every unit leaves as it enters: there is no time at risk. Check entry.")
    if need_failures and not is_all(data.cutoff, np.inf):
        whole = (data.lower <= np.maximum(data.entry, start)) & (data.upper >= data.cutoff)
        if (whole & (data.cutoff < np.inf) | ignored).all():
            raise ValueError("Every unit is known only to fail by its cutoff, which says nothing.")
    if method != "mle":
        if data.weights is not None or data.background is not None:
            what = "sampling weights" if data.weights is not None else "a background hazard"
            raise ValueError(f"method {method!r} cannot take {what}; use method='mle'.")
        truncated = (data.entry > start) | (data.cutoff < np.inf)
        if not ((exact | right) & ~truncated | ignored).all():
            raise ValueError(
                f"method {method!r} cannot take left-censored, interval-censored or truncated "
                "data; use method='mle'."
            )
        if method not in _RIGHT_CENSORED_METHODS and not (exact | ignored).all():
            others = listed([repr(name) for name in _RIGHT_CENSORED_METHODS], "or")
            raise ValueError(
                f"method {method!r} cannot take censored data; use {others} in lifedists.fit."
            )
    if (
        method in (*SUMS, *RANK_REGRESSIONS)
        and method != "mle"
        and not rankable(Samples.of([data]))
    ):
        raise ValueError(f"method {method!r} cannot rank this many failures; use method='mle'.")
    if method in RANK_REGRESSIONS:
        check_ranks(problem, Samples.of([data]), method)
    always_cured = problem.model.has_cure and not problem.model.defective
    if method in ("moments", "logcumulants") and always_cured:
        raise ValueError(f"The moments of {problem.model.name} are infinite; use method='mle'.")
    if method == "logcumulants":
        require(
            (data.lower > 0) | ignored, data.lower, "time", "log-cumulants need positive times."
        )
    if need_failures and len(problem.names) > 1 and every(exact | ignored):
        times = data.lower[~ignored]
        if every(times == times[0]):
            cause = "There is only one value," if data.n == 1 else "The times are all equal, at"
            raise ValueError(
                f"{cause} {times[0]:g}, which cannot determine {len(problem.names)} parameters; "
                "fix all but one, or give more data."
            )


def _check_support(problem: Problem, data: Lifetimes, exact: Any, ignored: Any) -> None:
    name, (low, high) = problem.model.name, problem.widest_support
    if high == np.inf and every(data.lower > low):
        return
    outside = f"{name} has no times below {low:g}. Correct it, or set loc free or fix it lower."
    finite = np.where(data.lower > -np.inf, data.lower, data.upper)
    require((finite >= low) | (~exact & (data.upper < np.inf)) | ignored, finite, "time", outside)
    require((data.upper >= low) | ignored, data.upper, "time", outside)
    at_start = (
        f"{name} cannot take a failure at exactly {low:g}. If it came before the first "
        "inspection, give it as left-censored there, with Lifetimes.intervals."
    )
    require((data.upper > low) | ignored, data.upper, "time", at_start)
    require((data.cutoff > low) | ignored, data.cutoff, "cutoff", f"{name} starts at {low:g}.")
    if high < np.inf:
        require((data.lower <= high) | ignored, data.lower, "time", f"{name} ends at {high:g}.")
