"""Confidence limits on any quantities, by the profile, Wald's method or the bootstrap."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lifedists._display.progress import progress_bar
from lifedists._estimators.results import FitResult
from lifedists._inference.bootstrap import Bootstrap, bootstrap
from lifedists._inference.checks import check_fit, check_likelihood
from lifedists._inference.intervals.crossings import crossings, deviance_root
from lifedists._inference.intervals.quantities import (
    FailureOdds,
    Parameters,
    Quantities,
    closed_edges,
    standard_errors,
)
from lifedists._numerics.arrays import Floats, Mask
from lifedists._numerics.scalars import as_level

# A diverged refit that is this far from the rest, on a log axis, was on its way to infinity.
_RUNAWAY = np.log(1e4)


class Limits(NamedTuple):
    """Estimates with their confidence limits."""

    estimate: Floats  # (m,)
    ends: Floats  # (m, 2)
    caveat: str  # why the ends may mislead, or empty


def default_method(res: FitResult) -> str:
    """The kind of interval that suits the fit's estimator."""
    return "profile" if res.method == "mle" else "bootstrap"


def limits(
    res: FitResult,
    kinds: Sequence[Callable[..., Quantities]],
    level: float,
    method: str | None = None,
    n_boot: int = 999,
    rng: Any = None,
    progress: bool | None = None,
) -> list[Limits]:
    """The limits on each kind of quantity. One set of resamples serves them all."""
    check_fit(res)
    level, method = as_level(level), default_method(res) if method is None else method
    if method not in ("profile", "wald", "bootstrap"):
        raise ValueError(f"method is {method!r}; choose 'profile', 'wald' or 'bootstrap'.")
    find: Callable[[Quantities, float], tuple[Floats, str]]
    if method == "bootstrap":
        boot = bootstrap(res, n_boot=n_boot, rng=rng, progress=progress)
        find = partial(_by_bootstrap, boot=boot)
    else:
        check_likelihood(res, f"method={method!r}", "use method='bootstrap'.")
        find = _by_wald if method == "wald" else partial(_by_profile, progress=progress)
    with np.errstate(all="ignore"):
        found = []
        for kind in kinds:
            quantities = kind(res, walk=method == "profile")
            found.append(Limits(quantities.raw(res._values), *find(quantities, level)))
    return found


def _off_axes(quantities: Quantities, ends: Floats) -> Floats:
    return np.array([axis.back(pair) for axis, pair in zip(quantities.axes, ends, strict=True)])


def _by_profile(quantities: Quantities, level: float, progress: bool | None) -> tuple[Floats, str]:
    count = len(quantities.axes)
    with progress_bar(2 * count, "profile", progress) as bar:
        found = crossings(quantities, np.arange(count), level, bar)
    low, high = _off_axes(quantities, found.ends).T
    estimate = quantities.raw(quantities.res._values)
    # An estimate that has rounded to the end of its range is still inside its interval.
    return np.column_stack([np.minimum(low, estimate), np.maximum(high, estimate)]), found.caveat


def _by_wald(quantities: Quantities, level: float) -> tuple[Floats, str]:
    res = quantities.res
    centre = quantities.position(res._values)
    margin = deviance_root(level) * standard_errors(quantities)
    if isinstance(quantities, FailureOdds):
        margin[np.isinf(centre)] = 0  # outside the support, survival is 0 or 1 for certain
    ends = _off_axes(quantities, centre[:, None] + margin[:, None] * [-1, 1])
    caveat = ""
    if np.isnan(ends).any():
        caveat = (
            f"The fit of {res.name} ({res.status}) lacks some standard errors, so Wald limits "
            "that need them are NaN. Use method='profile'."
        )
    return ends, caveat


def _by_bootstrap(quantities: Quantities, level: float, boot: Bootstrap) -> tuple[Floats, str]:
    res = quantities.res
    usable = boot.status != "failed"
    values, diverged = boot.estimates[usable], boot.status[usable] == "diverged"
    draws, positions = quantities.raw(values), quantities.position(values)
    if diverged.any() and not diverged.all():
        offset = positions - np.median(positions[~diverged], axis=0)
        ranges = _off_axes(quantities, np.tile([-np.inf, np.inf], (draws.shape[1], 1)))
        runaway = diverged[:, None] & (np.abs(offset) > _RUNAWAY)
        draws = np.where(runaway, np.where(offset < 0, *ranges.T), draws)
    # The bias correction presumes a smooth, roughly normal estimator.
    regular = res.status == "converged" and np.mean(boot.status == "converged") > 0.95
    ends = [
        _percentile_ends(column, estimate, level, correct=bool(regular))
        for column, estimate in zip(draws.T, quantities.raw(res._values), strict=True)
    ]
    return np.array(ends), _bootstrap_caveat(quantities, ~usable, level)


def _percentile_ends(draws: Floats, estimate: float, level: float, *, correct: bool) -> Floats:
    """The percentile interval of `draws`, with Efron's correction for median bias if asked."""
    ordered = np.sort(draws[~np.isnan(draws)])
    count = len(ordered)
    if not count:
        return np.full(2, np.nan)
    below = ((ordered < estimate).sum() + (ordered <= estimate).sum() + 1) / (2 * count + 2)
    shift = 2 * special.ndtri(below) if correct else 0.0
    tails = special.ndtr(shift + special.ndtri([(1 - level) / 2, (1 + level) / 2]))
    # Order statistics, rounded outwards: interpolation would not commute with a change of scale.
    ranks = np.round(tails * (count + 1), 6)
    chosen = np.clip([np.floor(ranks[0]), np.ceil(ranks[1])], 1, count).astype(np.intp)
    return np.asarray(ordered[chosen - 1])


def _bootstrap_caveat(quantities: Quantities, failed: Mask, level: float) -> str:
    res = quantities.res
    if failed.mean() > (1 - level) / 2:
        return (
            f"{failed.sum()} of {len(failed)} resamples could not be fitted and are left out, so "
            "the limits may be too narrow."
        )
    if res.status == "boundary" and not closed_edges(res, res._values):
        fault = "has an end of its support on an observation"
    elif res.status in ("diverged", "no_solution") or (
        res.status == "unidentified" and isinstance(quantities, Parameters)
    ):
        fault = f"has status {res.status!r}"
    else:
        return ""
    return (
        f"The fit of {res.name} {fault}, so bootstrap limits are unreliable. Use the profile "
        "after method='mle', or a simpler model."
    )
