"""Confidence limits on any quantities, by any method."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lifedists._display.progress import progress_bar
from lifedists._display.tables import listed
from lifedists._estimators.results import FitResult
from lifedists._inference.bootstrap import bootstrap
from lifedists._inference.checks import PROPER, check_fit, check_likelihood, failures_in
from lifedists._inference.intervals.percentiles import by_percentiles
from lifedists._inference.intervals.profiles.calibration import Calibration, calibrate
from lifedists._inference.intervals.profiles.crossings import crossings, normal_cutoffs
from lifedists._inference.intervals.quantities import Quantities
from lifedists._inference.intervals.wald import by_wald
from lifedists._numerics.arrays import Floats
from lifedists._numerics.scalars import as_tails

# Each method, in words that follow "The intervals come from".
WAYS = {
    "profile": "the profile likelihood",
    "calibrated": "the profile likelihood, calibrated by a parametric bootstrap",
    "wald": "the standard errors",
    "bootstrap": "a parametric bootstrap",
}
FEW_FAILURES = 30


class Limits(NamedTuple):
    """Estimates with their confidence limits."""

    estimate: Floats  # (m,)
    ends: Floats  # (m, 2)
    caveat: str  # why the ends may mislead, or empty


def default_method(res: FitResult) -> str:
    """The kind of interval that suits the fit's estimator."""
    return "profile" if res.method == "mle" else "bootstrap"


def careful_method(res: FitResult) -> str:
    """`default_method`, but calibrated where there are too few failures for the plain profile."""
    check_fit(res)
    few = res.method == "mle" and res.status in PROPER and failures_in(res) < FEW_FAILURES
    return "calibrated" if few else default_method(res)


def limits(
    res: FitResult,
    kinds: Sequence[Callable[..., Quantities]],
    level: float,
    method: str | None = None,
    n_boot: int | None = None,
    rng: Any = None,
    progress: bool | None = None,
    side: str = "both",
) -> list[Limits]:
    """The limits on each kind of quantity. One set of resamples serves them all."""
    check_fit(res)
    tails, method = as_tails(level, side), default_method(res) if method is None else method
    if not isinstance(method, str) or method not in WAYS:
        raise ValueError(f"method is {method!r}; choose {listed(list(map(repr, WAYS)), 'or')}.")
    if method != "bootstrap":
        check_likelihood(res, f"method={method!r}", "use method='bootstrap'.")
    with np.errstate(all="ignore"):
        wanted = [kind(res, walk=method in ("profile", "calibrated")) for kind in kinds]
        if method == "bootstrap":
            count = 999 if n_boot is None else n_boot
            boot = bootstrap(res, n_boot=count, rng=rng, progress=progress)
            found = [by_percentiles(each, tails, boot) for each in wanted]
        elif method == "wald":
            found = [by_wald(each, normal_cutoffs(tails)) for each in wanted]
        else:
            cutoffs = [Calibration(normal_cutoffs(tails), "")] * len(wanted)
            if method == "calibrated":
                few = failures_in(res) < FEW_FAILURES
                cutoffs = calibrate(wanted, tails, n_boot, rng, progress, few=few)
            found = [_by_profile(*pair, progress) for pair in zip(wanted, cutoffs, strict=True)]
        return [_shown(each, *ends) for each, ends in zip(wanted, found, strict=True)]


def _shown(quantities: Quantities, ends: Floats, caveat: str) -> Limits:
    estimate = quantities.raw(quantities.res._values)
    if (missing := np.isnan(estimate)).any():
        ends = np.where(missing[:, None], np.nan, ends)
        caveat = f"The fitted {quantities.res.name} {quantities.lacking}, so there is no interval."
    return Limits(quantities.shown(estimate), quantities.shown(ends), caveat)


def _by_profile(
    quantities: Quantities, calibration: Calibration, progress: bool | None
) -> tuple[Floats, str]:
    which = np.arange(len(quantities.axes))
    sought = np.isfinite(np.broadcast_to(calibration.cutoffs, (len(which), 2))).sum()
    with progress_bar(int(sought), "profile", progress) as bar:
        found = crossings(quantities, which, calibration.cutoffs, bar)
    ends, estimate = quantities.back(which, found.ends), quantities.raw(quantities.res._values)
    # An estimate that has rounded to the end of its range is still inside its interval.
    spanning = np.column_stack([np.minimum(ends[:, 0], estimate), np.maximum(ends[:, 1], estimate)])
    return np.where(calibration.cutoffs < 0, ends, spanning), found.caveat or calibration.caveat
