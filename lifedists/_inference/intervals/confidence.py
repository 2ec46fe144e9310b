"""Confidence intervals on parameters, quantiles and survival."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lifedists._display.plain import plain
from lifedists._engine.warning import FitWarning
from lifedists._estimators.results import FitResult
from lifedists._inference.intervals.limits import limits
from lifedists._inference.intervals.quantities import (
    FailureOdds,
    Parameters,
    Quantiles,
    Quantities,
)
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
    """The estimates (m,) and their limits (m, 2), with any caveat as a warning."""
    ((estimate, ends, caveat),) = limits(res, [kind], level, method, n_boot, rng, progress)
    if caveat:
        warnings.warn(caveat, FitWarning, stacklevel=3)
    return estimate, ends
