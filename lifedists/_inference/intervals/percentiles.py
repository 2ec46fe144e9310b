"""Limits from the percentiles of bootstrap refits."""

import numpy as np
from scipy import special

from lifedists._engine.solutions import Solutions
from lifedists._inference.intervals.estimands import Estimands, Parameters, closed_edges
from lifedists._numerics.arrays import Floats
from lifedists._quantities.delta import standard_errors

# A diverged refit that is this far from the rest, on a log axis, was on its way to infinity.
_RUNAWAY = np.log(1e4)
_IRREGULAR = 0.1  # a share of refits without an interior optimum
_FEW_LOST = 0.002  # a share of refits too small to move a limit
_RIVAL = 2.0  # the root of a deviance at which another optimum could as well be the best


def by_percentiles(
    estimands: Estimands, tails: tuple[float, float], boot: Solutions, corrected: bool
) -> tuple[Floats, str]:
    """The limits (m, 2), `corrected` for median bias or not, and any caveat."""
    res, ranges = estimands.res, estimands.ranges()
    usable = boot.status != "failed"
    values, diverged = boot.values[usable], boot.status[usable] == "diverged"
    draws = estimands.raw(values)
    if diverged.any() and not diverged.all():
        positions = estimands.position(values)
        offset = positions - np.median(positions[~diverged], axis=0)
        runaway = diverged[:, None] & (np.abs(offset) > _RUNAWAY)
        draws = np.where(runaway, np.where(offset < 0, *ranges.T), draws)
    # The bias correction presumes a smooth, roughly normal estimator.
    regular = corrected and res.status == "converged" and np.mean(boot.status == "converged") > 0.95
    ends = []
    for column, estimate in zip(draws.T, estimands.estimate, strict=True):
        shift = _median_bias(column, estimate) if regular and np.isfinite(estimate) else 0.0
        ends.append(order_statistics(column, special.ndtr(2 * shift + special.ndtri(tails))))
    left_open = np.isin(tails, (0, 1))
    caveat = _undefined(estimands, draws) or _caveat(estimands, boot, tails)
    return estimands.shown(np.where(left_open, ranges, ends)), caveat


def by_studentizing(
    estimands: Estimands, tails: tuple[float, float], boot: Solutions
) -> tuple[Floats, str]:
    """The limits (m, 2) from each refit's error over its own standard error, and any caveat."""
    res, question, usable = estimands.res, estimands.question, boot[boot.status != "failed"]
    errors = standard_errors(
        question, np.vstack([res._values, usable.values]), np.vstack([res.cov[None], usable.cov])
    )
    estimate, draws = estimands.shown(estimands.estimate), question(usable.values)
    pivots = np.where(draws == estimate, 0.0, (estimate - draws) / errors[1:])
    found = np.array([order_statistics(column, np.array(tails)) for column in pivots.T])
    ends = estimate[:, None] + errors[0, :, None] * found
    caveat = _undefined(estimands, pivots, "or its standard error ") or _caveat(
        estimands, boot, tails
    )
    if np.isnan(errors[0]).any():
        caveat = f"The fit of {res.name} ({res.status}) lacks the standard errors to studentize by."
    return np.where(np.isin(tails, (0, 1)), estimands.shown(estimands.ranges()), ends), caveat


def _undefined(estimands: Estimands, draws: Floats, what: str = "") -> str:
    if not (lost := np.isnan(draws).sum(axis=0).max()) > _FEW_LOST * len(draws):
        return ""
    return (
        f"{estimands.question.name} {what}is not a number in {lost} of {len(draws)} resamples, "
        "which are left out, so the limits are unreliable."
    )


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


def _caveat(estimands: Estimands, boot: Solutions, tails: tuple[float, float]) -> str:
    res, failed = estimands.res, boot.status == "failed"
    if failed.mean() > max(tails[0], 1 - tails[1]):
        return (
            f"{failed.sum()} of {len(failed)} resamples could not be fitted and are left out, so "
            "the limits may be too narrow."
        )
    irregular = np.isin(boot.status, ("boundary", "diverged", "no_solution")).mean()
    if res.status == "boundary":
        on_edge = closed_edges(res, res._values)
        fault = "is on the boundary" if on_edge else "has an end of its support on an observation"
    elif res.status in ("diverged", "no_solution") or (
        res.status == "unidentified" and isinstance(estimands, Parameters)
    ):
        fault = f"has status {res.status!r}"
    elif irregular > _IRREGULAR:
        fault = f"has no interior optimum in {irregular:.0%} of its resamples"
    elif res.method == "mle" and len(estimands.maxima(_RIVAL).drops) > 1:
        fault = "has a second maximum that is nearly as high"
    else:
        return ""
    return (
        f"The fit of {res.name} {fault}, so bootstrap limits are unreliable. Use the profile "
        "after method='mle', or a simpler model."
    )
