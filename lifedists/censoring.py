"""Censoring schemes for `lifedists.simulate`."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from lifedists._distributions.lookup import is_frozen
from lifedists._inference.checks import check_frozen
from lifedists._numerics.scalars import as_count, as_number
from lifedists._study import schemes

__all__ = ["progressive", "random", "type1", "type2"]


def type1(time: float) -> schemes.Scheme:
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
    time = as_number(time, "time")
    if not np.isfinite(time):
        raise ValueError(f"time is {time}; give a finite number.")
    return schemes.TypeI(time)


def type2(failures: int) -> schemes.Scheme:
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
    return schemes.TypeII(as_count(failures, "failures", 1))


def progressive(removals: Iterable[int]) -> schemes.Scheme:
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
    if not isinstance(removals, Iterable):
        raise TypeError(f"removals is {removals!r}; give one whole number for each failure.")
    counts = tuple(as_count(r, f"removals[{i}]", 0) for i, r in enumerate(removals))
    if not counts:
        raise ValueError("removals is empty; give one whole number for each failure.")
    return schemes.Progressive(counts)


def random(d: Any) -> schemes.Scheme:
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
    return schemes.Random(d)
