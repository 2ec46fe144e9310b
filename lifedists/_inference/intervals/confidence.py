"""Confidence intervals on parameters, quantiles, survival and the mean life."""

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifedists._display.plain import plain
from lifedists._engine.warning import FitWarning
from lifedists._estimators.results import FitResult
from lifedists._inference.checks import check_fit
from lifedists._inference.intervals.limits import limits
from lifedists._inference.intervals.mean import Mean
from lifedists._inference.intervals.quantities import Parameters, Quantiles, Quantities, Survival
from lifedists._numerics.arrays import Floats, as_floats, require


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
    method : {"profile", "calibrated", "wald", "bootstrap"}, optional
        By default the profile likelihood after maximum likelihood, and otherwise the
        bootstrap. "calibrated" is the profile with each end's cutoff found by a bootstrap; use it
        below about 30 failures. Wald intervals are symmetric on a log or logit scale.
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
    _, ends = _limits(Parameters, res, level, method, n_boot, rng, progress, side)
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
    law, p = law_at(res, at), as_floats(p, "p")
    require((p > 0) & (p < 1), p, "p", "give fractions between 0 and 1, such as 0.1 for B10.")
    if not p.size:
        return Interval(p, p, p)
    kind = partial(Quantiles, p=p.ravel())
    estimate, ends = _limits(kind, law, level, method, n_boot, rng, progress, side)
    return _shaped(p.shape, estimate, *ends.T)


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
    law, t = law_at(res, at), as_floats(t, "t")
    require(~np.isnan(t), t, "t", "give an age.")
    ages = None
    if age is not None:
        t, ages = _missions(law, t, as_floats(age, "age"))
    if not t.size:
        return Interval(t, t, t)
    kind = partial(Survival, t=t.ravel(), age=ages)
    estimate, ends = _limits(kind, law, level, method, n_boot, rng, progress, side)
    return _shaped(t.shape, estimate, *ends.T)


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
    estimate, ends = _limits(Mean, law_at(res, at), level, method, n_boot, rng, progress, side)
    return _shaped((), estimate, *ends.T)


def law_at(res: FitResult, at: Mapping[str, Any] | None) -> FitResult:
    """The fit whose law is in question: `res` itself, or a regression at some covariates."""
    check_fit(res)
    at_covariates = getattr(res, "_at", None)
    if at_covariates is None:
        if at is not None:
            raise ValueError(
                f"at gives covariates, but this fit of {res.name} has none; leave it out, or "
                "fit with lifedists.regress."
            )
        return res
    if at is not None and not hasattr(at, "keys"):
        raise TypeError(f"at is a {type(at).__name__}; give a dict of values by covariate.")
    law: FitResult = at_covariates(None if at is None else dict(at))
    return law


def _missions(res: FitResult, t: Floats, age: Floats) -> tuple[Floats, Floats]:
    """`t` in the shape that it shares with `age`, and the ages in a row."""
    require(t >= 0, t, "t", "with age, it is the length of a further mission, 0 or more.")
    require(np.isfinite(age), age, "age", "give the age that the unit has reached.")
    alive = res._problem.evaluate("log_sf", age.ravel(), res._values).reshape(age.shape) > -np.inf
    require(alive, age, "age", f"no unit reaches it under the fitted {res.name}.")
    try:
        t, age = np.broadcast_arrays(t, age)
    except ValueError:
        raise ValueError(
            f"t has shape {t.shape} and age {age.shape}; give one age, or one for each t."
        ) from None
    return t, age.ravel()


def _shaped(shape: tuple[int, ...], *columns: Floats) -> Interval:
    return Interval(*(column.reshape(shape) if shape else column.item() for column in columns))


def _limits(
    kind: Callable[..., Quantities],
    res: FitResult,
    level: float,
    method: str | None,
    n_boot: int | None,
    rng: Any,
    progress: bool | None,
    side: str,
) -> tuple[Floats, Floats]:
    """The estimates (m,) and their limits (m, 2), with any caveat as a warning."""
    ((estimate, ends, caveat),) = limits(res, [kind], level, method, n_boot, rng, progress, side)
    if caveat:
        warnings.warn(caveat, FitWarning, stacklevel=3)
    return estimate, ends
