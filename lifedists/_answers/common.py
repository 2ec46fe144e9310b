"""Intervals for the commonest questions about one fit."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from lifedists import quantities
from lifedists._answers.asking import as_interval, warned
from lifedists._answers.fits import Fits
from lifedists._estimators.results import FitResult
from lifedists._inference.checks import check_fit
from lifedists._inference.intervals.limits import Options, limits
from lifedists._quantities.interval import Interval
from lifedists._quantities.question import Named


def confint(
    res: FitResult,
    *,
    level: float = 0.95,
    side: str = "both",
    method: str | None = None,
    n_boot: int | None = None,
    rng: Any = None,
    progress: bool | None = None,
) -> dict[str, tuple[float, float]]:
    """Confidence intervals for the free parameters of a fit.

    Parameters
    ----------
    res : FitResult
        The result of `fit` or `regress`.
    level : float, optional
        The confidence level of each interval.
    side : {"both", "lower", "upper"}
        "lower" gives a lower bound at that level and leaves the upper end open, and "upper" the
        reverse.
    method : str, optional
        Any method of `interval` for a fit. By default "profile" after maximum likelihood, "wald"
        with weights or clusters, and otherwise "bootstrap". Below about 30 failures, use
        "calibrated", as `interval` does by itself.
    n_boot : int, optional
        The number of resamples: by default 999, or 1999 where calibration is cheap.
    rng : int or numpy.random.Generator, optional
        The source of randomness for the resamples.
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
    check_fit(res)
    options = Options(level, side, method, n_boot, rng, 1, progress)
    ends = warned(limits(res, [Named(res._problem, res.free)], options)[0]).ends
    return {name: (low, high) for name, (low, high) in zip(res.free, ends.tolist(), strict=True)}


def quantile_interval(
    res: FitResult,
    p: ArrayLike,
    *,
    at: Mapping[str, Any] | None = None,
    level: float = 0.95,
    side: str = "both",
    method: str | None = None,
    n_boot: int | None = None,
    rng: Any = None,
    progress: bool | None = None,
) -> Interval:
    """The age by which a fraction `p` has failed, with its confidence limits.

    Parameters
    ----------
    res : FitResult
        The result of `fit` or `regress`.
    p : array_like
        Fractions between 0 and 1; 0.1 gives the B10 life.
    at : dict, optional
        The covariates, for a result of `regress`.
    level, side, method, n_boot, rng, progress : optional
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
    return _interval(
        res, quantities.quantile(p), at, Options(level, side, method, n_boot, rng, 1, progress)
    )


def survival_interval(
    res: FitResult,
    t: ArrayLike,
    *,
    age: ArrayLike | None = None,
    at: Mapping[str, Any] | None = None,
    level: float = 0.95,
    side: str = "both",
    method: str | None = None,
    n_boot: int | None = None,
    rng: Any = None,
    progress: bool | None = None,
) -> Interval:
    """The probability of surviving past age `t`, with its pointwise confidence limits.

    Parameters
    ----------
    res : FitResult
        The result of `fit` or `regress`.
    t : array_like
        Ages, or with `age` the lengths of further missions.
    age : array_like, optional
        The age that a unit has already reached. The probability is then S(age + t) / S(age).
    at : dict, optional
        The covariates, for a result of `regress`.
    level, side, method, n_boot, rng, progress : optional
        As in `confint`.

    Returns
    -------
    Interval
        The named tuple ``(estimate, low, high)``, each with the shape of `t` and `age`.

    Examples
    --------
    >>> import lifedists as ld
    >>> from scipy import stats
    >>> res = ld.fit(stats.weibull_min, [12, 19, 27, 33, 41, 48, 60, 74, 95, 130])
    >>> [round(chance, 2) for chance in ld.survival_interval(res, 20)]
    [0.85, 0.61, 0.96]
    >>> round(ld.survival_interval(res, 20, age=50, side="lower").low, 2)
    0.41
    """
    return _interval(
        res,
        quantities.survival(t, age=age),
        at,
        Options(level, side, method, n_boot, rng, 1, progress),
    )


def mean_interval(
    res: FitResult,
    *,
    at: Mapping[str, Any] | None = None,
    level: float = 0.95,
    side: str = "both",
    method: str | None = None,
    n_boot: int | None = None,
    rng: Any = None,
    progress: bool | None = None,
) -> Interval:
    """The mean life, with its confidence limits.

    Parameters
    ----------
    res : FitResult
        The result of `fit` or `regress`.
    at : dict, optional
        The covariates, for a result of `regress`.
    level, side, method, n_boot, rng, progress : optional
        As in `confint`.

    Returns
    -------
    Interval
        The named tuple ``(estimate, low, high)``. The estimate is inf if the fitted tail is too
        heavy for a mean, and `high` is inf if the data do not rule such a tail out.

    Examples
    --------
    >>> import lifedists as ld
    >>> from scipy import stats
    >>> res = ld.fit(stats.weibull_min, [12, 19, 27, 33, 41, 48, 60, 74, 95, 130])
    >>> [round(age, 1) for age in ld.mean_interval(res)]
    [54.2, 35.6, 84.8]
    """
    return _interval(
        res, quantities.mean(), at, Options(level, side, method, n_boot, rng, 1, progress)
    )


def _interval(res: FitResult, quantity: Any, at: Any, options: Options) -> Interval:
    check_fit(res)
    question = Fits.of([res]).question(quantity, at)
    return as_interval(question, warned(limits(res, [question], options)[0], depth=4))
