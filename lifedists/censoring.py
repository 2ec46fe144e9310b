"""Censoring schemes, for data, studies and test plans.

A scheme's ``sample`` runs one test, and its ``data`` turns a list of failures into a whole sample.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifedists._distributions.lookup import is_frozen
from lifedists._inference.checks import check_frozen
from lifedists._numerics.arrays import as_floats, require
from lifedists._numerics.scalars import as_count, as_number
from lifedists._plans.independent import Inspections, Random
from lifedists._plans.scheme import Scheme
from lifedists._plans.staged import Staged

__all__ = [
    "Scheme",
    "adaptive",
    "hybrid",
    "inspections",
    "progressive",
    "progressive_hybrid",
    "random",
    "type1",
    "type2",
]


def type1(time: float) -> Scheme:
    """Stop the test at a set time.

    Parameters
    ----------
    time : float
        Units that outlive it are right-censored there.

    Returns
    -------
    Scheme

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.censoring.type1(500)
    type1(500)
    """
    return Staged(time=_as_time(time), stop="last")


def type2(failures: int) -> Scheme:
    """Stop the test at a set number of failures.

    Parameters
    ----------
    failures : int
        The other units are right-censored at the last of these failures.

    Returns
    -------
    Scheme

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.censoring.type2(15)
    type2(15)
    """
    return Staged(as_count(failures, "failures", 1))


def progressive(removals: Iterable[int]) -> Scheme:
    """Withdraw surviving units at random at each failure (progressive Type II).

    Parameters
    ----------
    removals : sequence of int
        How many leave at each failure. The sample size is ``len(removals) + sum(removals)``.

    Returns
    -------
    Scheme

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.censoring.progressive([2, 0, 0, 4])
    progressive([2, 0, 0, 4])
    """
    counts = _as_removals(removals)
    return Staged(len(counts), counts)


def hybrid(failures: int, time: float, *, stop: str = "first") -> Scheme:
    """Stop the test at a number of failures or at a set time, whichever comes first or last.

    Parameters
    ----------
    failures : int
    time : float
    stop : {"first", "last"}
        "first" is type I hybrid censoring, which bounds the test's length. "last" is type II
        hybrid censoring, which guarantees that many failures.

    Returns
    -------
    Scheme

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.censoring.hybrid(5, 100).data([12, 40, 71], size=10)
    Lifetimes(10 units: 3 failed, 7 right-censored)
    """
    if not isinstance(stop, str) or stop not in ("first", "last"):
        raise ValueError(f"stop is {stop!r}; choose 'first' or 'last'.")
    count = as_count(failures, "failures", 1)
    return Staged(count, time=_as_time(time), stop="first" if stop == "first" else "last")


def progressive_hybrid(removals: Iterable[int], time: float) -> Scheme:
    """Withdraw units as `progressive` does, but stop at a set time at the latest.

    Parameters
    ----------
    removals : sequence of int
    time : float

    Returns
    -------
    Scheme

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.censoring.progressive_hybrid([2, 0, 0, 4], 50).data([12, 40]).counts
    array([1., 1., 2., 6.])
    """
    counts = _as_removals(removals)
    return Staged(len(counts), counts, _as_time(time))


def adaptive(removals: Iterable[int], time: float) -> Scheme:
    """Withdraw units as `progressive` does until a set time, and then none until the last failure.

    This is the adaptive scheme of Ng, Kundu and Chan (2009), which hurries a slow test along.

    Parameters
    ----------
    removals : sequence of int
    time : float

    Returns
    -------
    Scheme

    Examples
    --------
    >>> import lifedists as ld
    >>> data = ld.censoring.adaptive([2, 2, 2], 20).data([12, 40, 71])
    >>> data.lower[3:], data.counts[3:]
    (array([12., 71.]), array([2., 4.]))
    """
    counts = _as_removals(removals)
    return Staged(len(counts), counts, _as_time(time), "adaptive")


def inspections(times: ArrayLike, *, removals: ArrayLike | None = None) -> Scheme:
    """Look for failures only at set times. The test ends at the last.

    Parameters
    ----------
    times : array_like
        The ages at inspection, in order.
    removals : array_like, optional
        The share of the survivors withdrawn at each inspection, rounded down to whole units. That
        of the last inspection may be left out, as all leave then.

    Returns
    -------
    Scheme

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.censoring.inspections([10, 20, 30]).data([12, 14, 25], size=10)
    Lifetimes(10 units: 7 right-censored, 3 interval-censored)
    """
    ages = as_floats(times, "times").ravel()
    if not len(ages):
        raise ValueError("times is empty; give the age at each inspection.")
    require(np.isfinite(ages), ages, "times", "give finite ages.")
    require(np.diff(ages, prepend=-np.inf) > 0, ages, "times", "give them in increasing order.")
    shares = as_floats(0.0 if removals is None else removals, "removals")
    shares = shares.ravel() if shares.ndim else np.full(len(ages), shares)
    if len(shares) not in (len(ages) - 1, len(ages)):
        raise ValueError(f"removals has {len(shares)} shares, for {len(ages)} inspections.")
    require((shares >= 0) & (shares <= 1), shares, "removals", "give shares between 0 and 1.")
    return Inspections(tuple(ages.tolist()), (*shares[: len(ages) - 1].tolist(), 1.0))


def random(d: Any) -> Scheme:
    """Censor each unit at its own independent time.

    Parameters
    ----------
    d : frozen distribution
        The law of the censoring times.

    Returns
    -------
    Scheme

    Examples
    --------
    >>> import lifedists as ld
    >>> from scipy import stats
    >>> ld.censoring.random(stats.expon(scale=3))
    random(expon(scale=3))
    """
    if not is_frozen(d):
        raise TypeError(f"d is {d!r}; give a frozen distribution, such as stats.expon(scale=3).")
    check_frozen(d)
    return Random(d)


def _as_time(time: Any) -> float:
    if not np.isfinite(number := as_number(time, "time")):
        raise ValueError(f"time is {number}; give a finite number.")
    return number


def _as_removals(removals: Any) -> tuple[int, ...]:
    if not isinstance(removals, Iterable):
        raise TypeError(f"removals is {removals!r}; give one whole number for each failure.")
    counts = tuple(as_count(r, f"removals[{i}]", 0) for i, r in enumerate(removals))
    if not counts:
        raise ValueError("removals is empty; give one whole number for each failure.")
    return counts
