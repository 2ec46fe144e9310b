"""Splines as SciPy distributions, with their knots placed by the data."""

from numbers import Integral
from typing import Any

import numpy as np

from lifedists._data.lifetimes import Lifetimes, as_lifetimes
from lifedists._display.tables import listed
from lifedists._distributions.base import Distribution
from lifedists._models.splines import LINKS, Basis, spline_model
from lifedists._numerics.arrays import Floats, as_floats

MOST_KNOTS = 15
_APART = 1e-4  # the least gap between knots, as a share of their whole range in log time


class Spline(Distribution):
    """A Royston–Parmar spline; see `lifedists.spline`."""

    @property
    def knots(self) -> Floats:
        """The ages of the knots, with the boundary knots first and last."""
        basis: Basis = self._model.domain
        return np.exp(basis.knots)


def spline(data: Any, knots: Any = 1, *, link: str = "hazard") -> Spline:
    """Make a Royston–Parmar spline, whose knots are placed by the failures in `data`.

    With u = log x, the law is link(S) = gamma0 + gamma1 u + gamma2 v1(u) + ..., in the natural
    cubic basis of R's flexsurv. Only gammas at which this rises everywhere are valid, so the hazard
    is never negative.

    Parameters
    ----------
    data : array_like, Lifetimes or CensoredData
        The boundary knots are at its first and last failures. An interval counts as its midpoint.
    knots : int or sequence of float
        How many inner knots, up to 15, at even quantiles of the log failure times; or their ages.
    link : {"hazard", "odds", "normal"}
        The spline is the log cumulative hazard, the log-odds of failure or their normal quantile.
        With no inner knot these give the Weibull, the log-logistic and the lognormal.

    Returns
    -------
    rv_continuous
        Its shapes are ``gamma0``, ``gamma1`` and one more for each inner knot. The attribute
        ``knots`` holds the ages of all the knots.

    References
    ----------
    Royston and Parmar (2002), Statistics in Medicine 21, 2175–2197.

    Examples
    --------
    >>> import lifedists as ld
    >>> data = ld.datasets.aarset()
    >>> law = ld.spline(data, knots=1)
    >>> law.shapes, law.knots.round(1).tolist()
    ('gamma0, gamma1, gamma2', [0.1, 48.5, 86.0])
    >>> ld.fit(law, data).aic < ld.fit("weibull", data).aic
    True
    """
    return spline_at(_placed(as_lifetimes(data), knots), link)


def spline_at(ages: Any, link: str) -> Spline:
    """The spline with knots at `ages`, the boundary knots included."""
    if not isinstance(link, str) or link not in LINKS:
        raise ValueError(f"link is {link!r}; choose {listed(list(map(repr, LINKS)), 'or')}.")
    ages = [float(age) for age in ages]
    check_count(len(ages) - 2)
    if not (min(ages) > 0 and np.isfinite(ages).all() and _are_apart(np.log(ages))):
        raise ValueError(
            f"The knots would be at {', '.join(f'{age:.6g}' for age in ages)}, but they must be "
            "positive, distinct and in order. With tied failures, ask for fewer or give their ages."
        )
    dist = Spline(spline_model(ages, link))
    dist.__doc__ = f"The {dist._model.spelling} distribution; see `lifedists.spline`."
    return dist


def check_count(count: int) -> None:
    """Refuse a number of inner knots that is out of range."""
    if not 0 <= count <= MOST_KNOTS:
        raise ValueError(f"A spline has from 0 to {MOST_KNOTS} inner knots, not {count}.")


def _are_apart(logs: Floats) -> bool:
    return bool((np.diff(logs) > _APART * abs(logs[-1] - logs[0])).all())


def _placed(data: Lifetimes, knots: Any) -> Floats:
    """The ages of all the knots."""
    used = data.counts > 0
    lower, upper, counts = data.lower[used], data.upper[used], data.counts[used]
    if (upper <= 0).any():
        raise ValueError(f"A spline is in log time, so it cannot take the time {upper.min():g}.")
    failed = upper < np.inf
    # A left-censored time says little of where it fell, so it counts only if there is no other.
    counted = located if (located := failed & (lower > 0)).any() else failed
    times = np.maximum(lower[counted], 0) / 2 + upper[counted] / 2
    bounds = np.concatenate([lower[lower > 0], upper[failed]])
    exact = upper[lower == upper]
    if not failed.any() or np.ptp(bounds if len(exact) < failed.sum() else exact) == 0:
        raise ValueError("A spline needs failures at two different times at least.")

    if isinstance(knots, Integral) and not isinstance(knots, bool):
        check_count(int(knots))
        inner = np.exp(_quantiles(np.log(times), counts[counted], int(knots)))
    elif np.ndim(knots) == 1:
        inner = np.sort(as_floats(knots, "knots")) if len(knots) else np.empty(0)
    else:
        raise TypeError(f"knots is {knots!r:.40}; give a whole number, or a list of ages.")
    for ages in (exact, bounds)[: 1 + (len(exact) < failed.sum())]:
        if len(ages) and np.ptp(ages) and ((inner > ages.min()) & (inner < ages.max())).all():
            break
    else:
        if not isinstance(knots, Integral):
            raise ValueError(
                f"knots must be ages between the first failure and the last, {ages.min():g} and "
                f"{ages.max():g}, but they are {', '.join(f'{age:g}' for age in inner)}."
            )
    return np.concatenate([[ages.min()], inner, [ages.max()]])


def _quantiles(values: Floats, counts: Floats, number: int) -> Floats:
    """Evenly spaced quantiles, as NumPy's would be if each value were repeated by its count."""
    order = np.argsort(values)
    ends = np.cumsum(counts[order])
    below, part = np.divmod((ends[-1] - 1) * np.arange(1, number + 1) / (number + 1), 1)
    ranks = np.minimum([below, below + 1], ends[-1] - 1)
    left, right = values[order][np.searchsorted(ends, ranks, side="right")]
    return np.asarray(left + part * (right - left))
