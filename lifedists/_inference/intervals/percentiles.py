"""Limits from the percentiles of bootstrap refits."""

import numpy as np
from scipy import special

from lifedists._inference.bootstrap import Bootstrap
from lifedists._inference.intervals.quantities import Parameters, Quantities, closed_edges
from lifedists._numerics.arrays import Floats

# A diverged refit that is this far from the rest, on a log axis, was on its way to infinity.
_RUNAWAY = np.log(1e4)
_IRREGULAR = 0.1  # a share of refits without an interior optimum
_RIVAL = 2.0  # the root of a deviance at which another optimum could as well be the best


def by_percentiles(
    quantities: Quantities, tails: tuple[float, float], boot: Bootstrap
) -> tuple[Floats, str]:
    """The limits, (m, 2), and any caveat."""
    res, ranges = quantities.res, quantities.ranges()
    usable = boot.status != "failed"
    values, diverged = boot.estimates[usable], boot.status[usable] == "diverged"
    draws = quantities.raw(values)
    if diverged.any() and not diverged.all():
        positions = quantities.position(values)
        offset = positions - np.median(positions[~diverged], axis=0)
        runaway = diverged[:, None] & (np.abs(offset) > _RUNAWAY)
        draws = np.where(runaway, np.where(offset < 0, *ranges.T), draws)
    # The bias correction presumes a smooth, roughly normal estimator.
    regular = res.status == "converged" and np.mean(boot.status == "converged") > 0.95
    ends = []
    for column, estimate in zip(draws.T, quantities.raw(res._values), strict=True):
        shift = _median_bias(column, estimate) if regular and np.isfinite(estimate) else 0.0
        ends.append(order_statistics(column, special.ndtr(2 * shift + special.ndtri(tails))))
    left_open = np.isin(tails, (0, 1))
    return np.where(left_open, ranges, ends), _caveat(quantities, boot, tails)


def _median_bias(draws: Floats, estimate: float) -> float:
    """Efron's measure of it, as a normal deviate."""
    twice_below = (draws < estimate).sum() + (draws <= estimate).sum()
    return float(special.ndtri((twice_below + 1) / (2 * (~np.isnan(draws)).sum() + 2)))


def order_statistics(draws: Floats, tails: Floats) -> Floats:
    """The two percentiles of `draws`, rounded outwards; infinite for a tail of 0 or 1.

    Interpolation would not commute with a change of scale.
    """
    ordered = np.sort(draws[~np.isnan(draws)])
    if not (count := len(ordered)):
        return np.full(2, np.nan)
    ranks = np.round(tails * (count + 1), 6)
    chosen = np.clip([np.floor(ranks[0]), np.ceil(ranks[1])], 1, count).astype(np.intp)
    return np.where(tails == [0, 1], [-np.inf, np.inf], ordered[chosen - 1])


def _caveat(quantities: Quantities, boot: Bootstrap, tails: tuple[float, float]) -> str:
    res, failed = quantities.res, boot.status == "failed"
    if failed.mean() > max(tails[0], 1 - tails[1]):
        return (
            f"{failed.sum()} of {len(failed)} resamples could not be fitted and are left out, so "
            "the limits may be too narrow."
        )
    irregular = np.isin(boot.status, ("boundary", "diverged", "no_solution")).mean()
    if res.status == "boundary":
        on_edge = closed_edges(res, res._values)
        fault = "is on an edge" if on_edge else "has an end of its support on an observation"
    elif res.status in ("diverged", "no_solution") or (
        res.status == "unidentified" and isinstance(quantities, Parameters)
    ):
        fault = f"has status {res.status!r}"
    elif irregular > _IRREGULAR:
        fault = f"has no interior optimum in {irregular:.0%} of its resamples"
    elif res.method == "mle" and len(quantities.maxima(_RIVAL).drops) > 1:
        fault = "has a second maximum that is nearly as high"
    else:
        return ""
    return (
        f"The fit of {res.name} {fault}, so bootstrap limits are unreliable. Use the profile "
        "after method='mle', or a simpler model."
    )
