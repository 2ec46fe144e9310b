"""The share of each component of a law in an observation."""

from typing import Any

import numpy as np

from lifedists._engine.laws import Laws
from lifedists._numerics.arrays import Floats


def log_shares(laws: Laws, lower: Floats, upper: Floats) -> Floats:
    """The log-probability of each component, along a new first axis, given such a lifetime.

    The cured come last. Over an interval, competing risks are shared as their cumulative
    hazards grow, and a generator is ignored; neither is exact unless the interval is short.
    """
    populations = laws.model.populations
    assert populations
    if populations.kind == "competing_risks":
        logs = [_log_hazard(part, lower, upper) for part in laws.components]
    else:
        weights = populations.all_weights(laws.shapes)
        logs = [part.log_mass(lower, upper) for part in laws.components]
        if populations.kind == "cure":
            weights, logs = weights[::-1], [*logs, np.where(upper == np.inf, 0.0, -np.inf)]
        logs = [log + np.log(np.maximum(w, 0)) for log, w in zip(logs, weights, strict=True)]
    stacked = np.minimum(np.broadcast_arrays(*logs), 1e300)
    stacked -= stacked.max(axis=0)
    return np.asarray(stacked - np.log(np.exp(stacked).sum(axis=0)))


def leaf_shares(laws: Laws, lower: Floats, upper: Floats) -> list[Any]:
    """The probability of each innermost component, given a failure."""
    if not laws.components:
        return [1.0]
    shares = np.exp(log_shares(laws, lower, upper))
    return [
        np.where(share > 0, share * inner, 0.0)
        for share, part in zip(shares, laws.components, strict=False)
        for inner in leaf_shares(part, lower, upper)
    ]


def _log_hazard(laws: Laws, lower: Floats, upper: Floats) -> Floats:
    if lower is upper:
        return laws.evaluate("log_hazard", upper)
    return np.log(np.fmax(laws.evaluate("log_sf", lower) - laws.evaluate("log_sf", upper), 0))
