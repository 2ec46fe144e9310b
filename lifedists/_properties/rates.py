"""Hazards and odds."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifedists._distributions.frozen import Frozen
from lifedists._engine.warning import FitWarning
from lifedists._models.scipy_laws.hooks import unresolved
from lifedists._numerics.arrays import Floats, as_floats

_PER_UNIT = ("log_pdf", "log_hazard", "log_reversed_hazard")


@np.errstate(all="ignore")
def log_function(frozen: Frozen, what: str, x: ArrayLike) -> Floats:
    """One of the model's log-functions in the user's units."""
    points, rows, shape = frozen.law.against(as_floats(x, "x"))
    values = frozen.law.at(what, frozen.standardise(points, rows), rows)
    if what in _PER_UNIT:
        values -= np.log(frozen.scale[rows])
    return values.reshape(shape)


@np.errstate(all="ignore")
def _resolved(frozen: Frozen, what: str, x: ArrayLike) -> Floats:
    """`log_function`, but NaN where a law that has only a cdf leaves it to rounding."""
    values, law = log_function(frozen, what, x), frozen.law
    if (foreign := law.model.foreign) is None:
        return values
    points, rows, shape = law.against(as_floats(x, "x"))
    own = [each[rows] for each in law.shapes[: foreign.numargs]]
    if (lost := unresolved(foreign, frozen.standardise(points, rows), *own)).any():
        warnings.warn(
            f"Differences of the cdf cannot resolve {foreign.name} this far into a tail, so the "
            "result is NaN there. Add _logpdf and _logsf to its class.",
            FitWarning,
            stacklevel=4,
        )
    return np.where(lost.reshape(shape), np.nan, values)


@np.errstate(all="ignore")
def _rate(d: Any, what: str, x: ArrayLike, side: int) -> Floats:
    """A density over a probability that is 1 at the given end of the support."""
    frozen = Frozen(d)
    log = _resolved(frozen, what, x)
    points, rows, shape = frozen.law.against(as_floats(x, "x"))
    ends = np.broadcast_to(d.support()[side], frozen.law.shape).ravel()
    at_end = ((points == ends[rows]) & np.isfinite(points)).reshape(shape)
    if at_end.any():
        log = np.where(at_end, d.logpdf(points.reshape(shape)), log)
    return np.exp(log)[()]


def hazard(d: Any, x: ArrayLike) -> Floats:
    """Return the hazard f/S: the failure rate among the units that have reached age `x`.

    Parameters
    ----------
    d : frozen distribution
        Any continuous one. This package's stay accurate where f and S both underflow.
    x : array_like
        Ages, broadcast against the parameters of `d`.

    Returns
    -------
    ndarray or float
        0 below the support, and NaN from its upper end on.

    Examples
    --------
    >>> import lifedists as ld
    >>> from scipy import stats
    >>> ld.hazard(stats.weibull_min(2), [1, 1e9])
    array([2.e+00, 2.e+09])
    """
    return _rate(d, "log_hazard", x, side=0)


def reversed_hazard(d: Any, x: ArrayLike) -> Floats:
    """Return the reversed hazard f/F.

    Parameters
    ----------
    d : frozen distribution
    x : array_like
        Ages, broadcast against the parameters of `d`.

    Returns
    -------
    ndarray or float
        NaN up to the start of the support, and 0 above its end.

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.reversed_hazard(ld.inverse_exponential(3), [0.001, 1]).round(6)
    array([3.e+06, 3.e+00])
    """
    return _rate(d, "log_reversed_hazard", x, side=1)


def cumulative_hazard(d: Any, x: ArrayLike) -> Floats:
    """Return the cumulative hazard −log S.

    Parameters
    ----------
    d : frozen distribution
    x : array_like
        Ages, broadcast against the parameters of `d`.

    Returns
    -------
    ndarray or float

    Examples
    --------
    >>> import lifedists as ld
    >>> from scipy import stats
    >>> ld.cumulative_hazard(stats.weibull_min(2), [0, 3, 100]).round(6)
    array([0.e+00, 9.e+00, 1.e+04])
    """
    return np.abs(_resolved(Frozen(d), "log_sf", x))[()]


def odds(d: Any, x: ArrayLike) -> Floats:
    """Return the odds F/S of having failed by age `x`.

    Parameters
    ----------
    d : frozen distribution
    x : array_like
        Ages, broadcast against the parameters of `d`.

    Returns
    -------
    ndarray or float

    Examples
    --------
    >>> import lifedists as ld
    >>> from scipy import stats
    >>> ld.odds(stats.fisk(2), [1, 3]).round(6)
    array([1., 9.])
    """
    with np.errstate(over="ignore", under="ignore"):
        return np.exp(_resolved(Frozen(d), "log_odds", x))[()]
