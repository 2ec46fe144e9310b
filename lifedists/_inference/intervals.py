"""Confidence intervals on parameters, quantiles and survival."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lifedists._display.plain import plain
from lifedists._display.progress import progress_bar
from lifedists._engine.warning import FitWarning
from lifedists._estimators.results import FitResult
from lifedists._inference.bootstrap import bootstrap, percentile_ends
from lifedists._inference.crossings import crossings, deviance_root
from lifedists._inference.options import check_fit, check_level, check_likelihood
from lifedists._inference.quantities import (
    FailureOdds,
    Parameters,
    Quantiles,
    Quantities,
    closed_edges,
    standard_errors,
)
from lifedists._numerics.arrays import Floats, Mask, as_floats, require

# A diverged refit that is this far from the rest, on a log axis, was on its way to infinity.
_RUNAWAY = np.log(1e4)


class Interval(NamedTuple):
    """An estimate and its confidence limits: numbers, or arrays of the argument's shape."""

    estimate: Any
    low: Any
    high: Any

    def to_dict(self) -> dict[str, Any]:
        """Return the interval as plain JSON types, with None for NaN and infinities."""
        return {name: plain(value) for name, value in self._asdict().items()}


def confint(
    res: FitResult,
    *,
    level: float = 0.95,
    method: str | None = None,
    n_boot: int = 999,
    rng: Any = None,
    progress: bool | None = None,
) -> dict[str, tuple[float, float]]:
    """Confidence intervals for the free parameters of a fit.

    Parameters
    ----------
    res : FitResult
        The result of `fit`.
    level : float, optional
        The confidence level of each two-sided interval.
    method : {"profile", "wald", "bootstrap"}, optional
        By default the profile likelihood after maximum likelihood, and otherwise the
        bootstrap. Wald intervals are symmetric on a log or logit scale.
    n_boot : int, optional
        The number of resamples, for the bootstrap.
    rng : int or numpy.random.Generator, optional
        The source of randomness, for the bootstrap.
    progress : bool, optional
        Force the progress bar on or off.

    Returns
    -------
    dict
        ``(low, high)`` by name. An end that the data do not bound is the end of the
        parameter's range, such as 0 or inf.

    Examples
    --------
    >>> import lifedists as ld
    >>> res = ld.fit(ld.inverse_weibull, ld.datasets.bladder())
    >>> [round(end, 2) for end in ld.confint(res)["beta"]]
    [0.67, 0.84]
    """
    _, ends = _limits(Parameters, res, level, method, n_boot, rng, progress)
    return {name: (low, high) for name, (low, high) in zip(res.free, ends.tolist(), strict=True)}


def quantile_interval(
    res: FitResult,
    p: ArrayLike,
    *,
    level: float = 0.95,
    method: str | None = None,
    n_boot: int = 999,
    rng: Any = None,
    progress: bool | None = None,
) -> Interval:
    """The age by which a fraction `p` has failed, with its confidence limits.

    Parameters
    ----------
    res : FitResult
        The result of `fit`.
    p : array_like
        Fractions between 0 and 1; 0.1 gives the B10 life.
    level, method, n_boot, rng, progress : optional
        As in `confint`.

    Returns
    -------
    Interval
        The named tuple ``(estimate, low, high)``, each with the shape of `p`.

    Examples
    --------
    >>> import lifedists as ld
    >>> from scipy import stats
    >>> res = ld.fit(stats.weibull_min, [12, 19, 27, 33, 41, 48, 60, 74, 95, 130])
    >>> [round(age, 1) for age in ld.quantile_interval(res, 0.1)]
    [15.1, 4.4, 30.1]
    """
    p = as_floats(p, "p")
    require((p > 0) & (p < 1), p, "p", "give fractions between 0 and 1, such as 0.1 for B10.")
    if not p.size:
        return Interval(p, p, p)
    kind = partial(Quantiles, p=p.ravel())
    estimate, ends = _limits(kind, res, level, method, n_boot, rng, progress)
    return _shaped(p.shape, estimate, *ends.T)


def survival_interval(
    res: FitResult,
    t: ArrayLike,
    *,
    level: float = 0.95,
    method: str | None = None,
    n_boot: int = 999,
    rng: Any = None,
    progress: bool | None = None,
) -> Interval:
    """The probability of surviving past age `t`, with its pointwise confidence limits.

    Parameters
    ----------
    res : FitResult
        The result of `fit`.
    t : array_like
        Ages.
    level, method, n_boot, rng, progress : optional
        As in `confint`.

    Returns
    -------
    Interval
        The named tuple ``(estimate, low, high)``, each with the shape of `t`.

    Examples
    --------
    >>> import lifedists as ld
    >>> from scipy import stats
    >>> res = ld.fit(stats.weibull_min, [12, 19, 27, 33, 41, 48, 60, 74, 95, 130])
    >>> [round(chance, 2) for chance in ld.survival_interval(res, 20)]
    [0.85, 0.61, 0.96]
    """
    t = as_floats(t, "t")
    require(~np.isnan(t), t, "t", "give an age.")
    if not t.size:
        return Interval(t, t, t)
    kind = partial(FailureOdds, t=t.ravel())
    estimate, ends = _limits(kind, res, level, method, n_boot, rng, progress)
    return _shaped(t.shape, *special.expit(-np.array([estimate, ends[:, 1], ends[:, 0]])))


def _shaped(shape: tuple[int, ...], *columns: Floats) -> Interval:
    return Interval(*(column.reshape(shape) if shape else column.item() for column in columns))


def _limits(
    kind: Callable[..., Quantities],
    res: FitResult,
    level: float,
    method: str | None,
    n_boot: int,
    rng: Any,
    progress: bool | None,
) -> tuple[Floats, Floats]:
    """The estimates (m,) and their limits (m, 2)."""
    check_fit(res)
    check_level(level)
    if method is None:
        method = "profile" if res.method == "mle" else "bootstrap"
    if method not in ("profile", "wald", "bootstrap"):
        raise ValueError(f"method is {method!r}; choose 'profile', 'wald' or 'bootstrap'.")
    if method != "bootstrap":
        check_likelihood(res, f"method={method!r}", "use method='bootstrap'.")
    with np.errstate(all="ignore"):
        quantities = kind(res, walk=method == "profile")
        if method == "profile":
            ends, caveat = _by_profile(quantities, level, progress)
        elif method == "wald":
            ends, caveat = _by_wald(quantities, level)
        else:
            ends, caveat = _by_bootstrap(quantities, level, n_boot, rng, progress)
        estimate = kind(res, walk=False).raw(res._values)
    if caveat:
        warnings.warn(caveat, FitWarning, stacklevel=3)
    if method == "profile":
        # An estimate that has rounded to the end of its range is still inside its interval.
        ends = np.column_stack([np.minimum(ends[:, 0], estimate), np.maximum(ends[:, 1], estimate)])
    return estimate, ends


def _off_axes(quantities: Quantities, ends: Floats) -> Floats:
    return np.array([axis.back(pair) for axis, pair in zip(quantities.axes, ends, strict=True)])


def _by_profile(quantities: Quantities, level: float, progress: bool | None) -> tuple[Floats, str]:
    count = len(quantities.axes)
    with progress_bar(2 * count, "profile", progress) as bar:
        found = crossings(quantities, np.arange(count), level, bar)
    caveat = ""
    if quantities.res.status == "diverged":
        if found.gain > 1:
            caveat = (
                "The likelihood rises far above the point where the fit stopped, so that point "
                "decides the finite limits. Fix the parameter that diverged."
            )
    elif found.gain > 0.1:
        caveat = (
            f"The profile found a log-likelihood {found.gain:.3g} above the fit's, so these "
            "intervals are measured from a lesser maximum and are too wide. If the fit came "
            "from start=, refit without it."
        )
    return _off_axes(quantities, found.ends), caveat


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


def _by_bootstrap(
    quantities: Quantities, level: float, n_boot: int, rng: Any, progress: bool | None
) -> tuple[Floats, str]:
    res = quantities.res
    boot = bootstrap(res, n_boot=n_boot, rng=rng, progress=progress)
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
        percentile_ends(column, estimate, level, correct=bool(regular))
        for column, estimate in zip(draws.T, quantities.raw(res._values), strict=True)
    ]
    return np.array(ends), _bootstrap_caveat(quantities, ~usable, level)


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
