"""Confidence limits on any questions about a fit, by any method."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lifedists._data.sampling_design import (
    is_independent,
    require_independent,
    require_no_background,
)
from lifedists._display.progress import progress_bar
from lifedists._display.tables import listed
from lifedists._estimators.results import FitResult
from lifedists._inference.bootstrap import refits
from lifedists._inference.checks import PROPER, check_fit, check_likelihood, failures_in
from lifedists._inference.intervals.estimands import Estimands
from lifedists._inference.intervals.of_laws import OfLaws, estimands_of
from lifedists._inference.intervals.percentiles import by_percentiles, by_studentizing
from lifedists._inference.intervals.profiles.calibration import Calibration, calibrate
from lifedists._inference.intervals.profiles.crossings import (
    crossings,
    normal_cutoffs,
    plain_cutoffs,
)
from lifedists._inference.intervals.smoothness import require_defined, require_smooth
from lifedists._inference.intervals.wald import by_curvature
from lifedists._numerics.arrays import Floats, Mask
from lifedists._numerics.scalars import as_tails
from lifedists._quantities.question import Question

# Each method, in words that follow "The intervals come from".
WAYS = {
    "profile": "the profile likelihood",
    "calibrated": "the profile likelihood, calibrated by a parametric bootstrap",
    "wald": "the standard errors",
    "bootstrap": "a parametric bootstrap",
    "normal": "the standard errors, on the quantity's own scale",
    "percentile": "the percentiles of a bootstrap",
    "studentized": "a studentized bootstrap",
}
BY_REFITS = ("bootstrap", "percentile", "studentized")
FEW_FAILURES = 30


@dataclass(frozen=True)
class Options:
    """What a user asked of an interval."""

    level: float = 0.95
    side: str = "both"
    method: str | None = None
    n_boot: int | None = None
    rng: Any = None
    workers: int = 1
    progress: bool | None = None
    # For each question, the ends (m, 2) that calibration is to find, if not all; others are open.
    calibrated: Sequence[Mask] | None = None

    @property
    def tails(self) -> tuple[float, float]:
        """The probabilities below the two ends."""
        return as_tails(self.level, self.side)


class Limits(NamedTuple):
    """Estimates with their limits."""

    estimate: Floats  # (m,)
    ends: Floats  # (m, 2)
    caveat: str  # why the ends may mislead, or empty


def default_method(res: FitResult) -> str:
    """The kind of interval that suits the fit's estimator."""
    if res.method != "mle":
        return "bootstrap"
    return "profile" if all(is_independent(part.data) for part in res._parts) else "wald"


def careful_method(res: FitResult) -> str:
    """`default_method`, but calibrated where there are too few failures for the plain profile."""
    check_fit(res)
    few = res.status in PROPER and failures_in(res) < FEW_FAILURES
    few = few and all(part.data.background is None for part in res._parts)
    return "calibrated" if few and default_method(res) == "profile" else default_method(res)


def limits(res: FitResult, questions: Sequence[Question], options: Options) -> list[Limits]:
    """The limits for each question. One set of resamples serves them all."""
    check_fit(res)
    tails, method = options.tails, _checked_method(res, options.method)
    for question in questions:
        question.require_in_range(res._values)
    normal = normal_cutoffs(tails)
    root = float(np.abs(normal).min())
    with np.errstate(all="ignore"):
        walk = method in ("profile", "calibrated")
        asked = [estimands_of(res, each, walk=walk) for each in questions if each.size]
        opaque = [each for each in asked if isinstance(each, OfLaws) and each.quantity._user]
        for each in opaque if method not in ("bootstrap", "percentile") else ():
            require_smooth(each, root)
            require_defined(each, root)
        found = _ends(res, asked, method, options) if asked else []
        for each in opaque if walk else ():
            require_defined(each, root)
        answers = iter([_with_estimate(*pair) for pair in zip(asked, found, strict=True)])
    return [
        next(answers) if q.size else Limits(np.empty(0), np.empty((0, 2)), "") for q in questions
    ]


def _checked_method(res: FitResult, method: Any) -> str:
    method = default_method(res) if method is None else method
    if not isinstance(method, str) or method not in WAYS:
        hint = " That one is for a posterior." * (method in ("hpd", "equal_tailed"))
        raise ValueError(
            f"method is {method!r}; choose {listed(list(map(repr, WAYS)), 'or')}.{hint}"
        )
    purpose = f"method={method!r}"
    if method not in ("bootstrap", "percentile"):
        check_likelihood(res, purpose, "use method='bootstrap'.")
    for part in res._parts:
        if method in ("profile", "calibrated", "studentized"):
            require_independent(part.data, purpose, "use method='wald' or 'bootstrap'.")
        if method == "calibrated":
            require_no_background(part.data, purpose, "use method='profile' or 'bootstrap'.")
    return method


def _ends(
    res: FitResult, asked: list[Estimands], method: str, options: Options
) -> list[tuple[Floats, str]]:
    """The limits as the user sees them, and any caveat."""
    tails, normal = options.tails, normal_cutoffs(options.tails)
    if method in BY_REFITS:
        count = 999 if options.n_boot is None else options.n_boot
        boot = refits(res, count, options.rng, options.workers, options.progress)
        if method == "studentized":
            return [by_studentizing(each, tails, boot) for each in asked]
        return [by_percentiles(each, tails, boot, method == "bootstrap") for each in asked]
    if method in ("wald", "normal"):
        return [by_curvature(each, normal, method == "wald") for each in asked]
    if method == "calibrated":
        few = failures_in(res) < FEW_FAILURES
        cutoffs = calibrate(
            asked,
            tails,
            options.n_boot,
            options.rng,
            options.progress,
            options.workers,
            few=few,
            wanted=options.calibrated,
        )
    else:
        cutoffs = [
            Calibration(plain_cutoffs(each, np.arange(len(each.axes)), tails), "") for each in asked
        ]
    return [_by_profile(*pair, options.progress) for pair in zip(asked, cutoffs, strict=True)]


def _with_estimate(estimands: Estimands, found: tuple[Floats, str]) -> Limits:
    (ends, caveat), estimate = found, estimands.estimate
    if (missing := np.isnan(estimate)).any():
        ends, name = np.where(missing[:, None], np.nan, ends), estimands.question.name
        why = (
            "has no mean, as both its tails are too heavy" if name == "mean" else f"gives no {name}"
        )
        caveat = f"The fitted {estimands.res.name} {why}, so there is no interval."
    return Limits(estimands.shown(estimate), ends, caveat)


def _by_profile(
    estimands: Estimands, calibration: Calibration, progress: bool | None
) -> tuple[Floats, str]:
    which, estimate = np.arange(len(estimands.axes)), estimands.estimate
    cutoffs = np.full((len(which), 2), calibration.cutoffs)
    with progress_bar(int(np.isfinite(cutoffs).sum()), "profile", progress) as bar:
        found = crossings(estimands, which, cutoffs, bar)
    ends = estimands.back(which, found.ends)
    if estimands.question.quantity._user and (ends[:, 0] == 0).any():
        # A user's function was walked as a positive one, and may yet pass 0.
        linear = OfLaws(estimands.res, estimands.question, walk=True, as_declared=True)
        again = crossings(linear, which, np.where(ends == 0, cutoffs, np.inf))
        passes = linear.pick(again.values, which[:, None, None])[..., 0] < 0
        ends = np.where(
            (ends == 0) & (passes | np.isinf(cutoffs)), linear.back(which, again.ends), ends
        )
    # An estimate that has rounded to the end of its range is still inside its interval.
    spanning = np.column_stack([np.minimum(ends[:, 0], estimate), np.maximum(ends[:, 1], estimate)])
    ends = np.where(cutoffs < 0, ends, spanning)
    ends = np.where(estimands.constant[:, None] & np.isfinite(cutoffs), estimate[:, None], ends)
    return estimands.shown(ends), found.caveat or calibration.caveat
