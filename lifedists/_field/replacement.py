"""The age at which to replace a unit before it fails."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from lifedists._bayes.posterior import Posterior
from lifedists._display.plain import plain
from lifedists._display.tables import Layout, Tabular
from lifedists._estimators.results import FitResult
from lifedists._inference.ranking.table import Comparison
from lifedists._numerics.arrays import Floats
from lifedists._numerics.scalars import as_number
from lifedists._quantities.functions import laws_behind
from lifedists._quantities.integrals import means, restricted_means

_LOG_ODDS = np.sinh(np.linspace(-4.1, 4.1, 83))  # at which the cost is first tried
_STEPS = 40
_NEGLIGIBLE = 1e-7  # a saving that is within the error of the integrals


@dataclass(frozen=True, repr=False, eq=False)
class Replacement(Tabular):
    """The result of `replacement`. It unpacks as ``age, cost, saving``.

    Attributes
    ----------
    age : float
        The best age at which to replace a working unit; inf if that never pays.
    cost : float
        The long-run cost for each unit of time.
    saving : float
        The share of the cost of running to failure that is saved.
    """

    age: Any
    cost: Any
    saving: Any

    def __iter__(self) -> Iterator[Any]:
        return iter((self.age, self.cost, self.saving))

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain JSON types, with None for an infinite age."""
        return {name: plain(value) for name, value in vars(self).items()}

    def _layout(self) -> Layout:
        cells = zip(*(np.ravel(column).tolist() for column in self), strict=True)
        rows = [dict(zip(vars(self), row, strict=True)) for row in cells]
        note = "Replace a unit at that age, or when it fails. The cost is for each unit of time."
        if np.isinf(self.age).all():
            note = "Replacing before failure never pays: run each unit until it fails."
        return Layout("Age replacement", rows, [note], {"saving": ".1%"})


@np.errstate(all="ignore")
def replacement(d: Any, *, planned: float, failure: float) -> Replacement:
    """Find the age at which replacing a working unit costs least in the long run.

    Parameters
    ----------
    d : frozen distribution, fit or ranking
        The law of a unit's life.
    planned, failure : float
        The whole cost of a planned replacement, and of one after a failure.

    Returns
    -------
    Replacement
        With `age`, `cost` and `saving`. Where replacing never pays, as when the hazard does not
        rise, the age is inf and the saving 0. For limits on the age, give `interval` the function
        ``lambda d: replacement(d, planned=..., failure=...).age``, and ``method="percentile"``: the
        age leaps to inf where replacing stops paying, which a profile cannot follow.

    Examples
    --------
    >>> import lifedists as ld
    >>> from scipy import stats
    >>> best = ld.replacement(stats.weibull_min(2.5, scale=1000), planned=1, failure=5)
    >>> round(best.age), round(best.saving, 2)
    (493, 0.39)
    >>> ld.replacement(stats.expon(scale=1000), planned=1, failure=5).age
    inf
    """
    d = d.recommended if isinstance(d, Comparison) else d
    if isinstance(d, FitResult) and d._request:
        raise ValueError("The law depends on the covariates; give the result of at(...).")
    if isinstance(d, Posterior):
        raise TypeError(
            "A posterior has many laws; ask estimate for a function that calls replacement."
        )
    whole = laws_behind(d.dist if isinstance(d, FitResult) else d)
    planned, failure = as_number(planned, "planned"), as_number(failure, "failure")
    for name, price in (("planned", planned), ("failure", failure)):
        if not 0 < price < np.inf:
            raise ValueError(f"{name} is {price:g}; give a positive cost.")
    if (whole.evaluate("cdf", 0.0) > 1e-6).any():
        raise ValueError(
            f"This {whole.model.name} gives some units a negative life; use a law of lifetimes."
        )
    laws = whole.broadcast(whole.shape, lambda a: np.expand_dims(a, len(whole.shape)))

    def cycle(ages: Floats, rough: bool = True) -> tuple[Floats, Floats]:
        """The mean cost and length of one unit's service."""
        price = planned + (failure - planned) * laws.evaluate("cdf", ages)
        return price, laws.averaged(partial(restricted_means, rough=rough), ages)

    ages = np.minimum(laws.quantile(_LOG_ODDS), np.finfo(float).max)
    best = np.nan_to_num(np.divide(*cycle(ages)), nan=np.inf).argmin(axis=-1)[..., None]
    low, high = (
        np.take_along_axis(ages, np.clip(best + side, 0, len(_LOG_ODDS) - 1), -1)
        for side in (-1, 1)
    )

    def rise(ages: Floats) -> Floats:
        """Positive where a later replacement would cost more."""
        outlay, length = cycle(ages)
        return np.asarray(
            (failure - planned) * np.exp(laws.evaluate("log_hazard", ages)) * length / outlay - 1
        )

    low = _root(rise, low, high)
    cost, unplanned = np.divide(*cycle(low, rough=False))[..., 0], failure / whole.averaged(means)
    pays = cost < unplanned * (1 - _NEGLIGIBLE)
    found = np.where(
        pays, [low[..., 0], cost, 1 - cost / unplanned], [np.inf + 0 * cost, unplanned, 0 * cost]
    )
    return Replacement(*(found if whole.shape else found.tolist()))


def _root(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Where `function` turns positive, by the Illinois rule; the nearer end if it never does."""
    below, above = function(low), function(high)
    found, bracketed = np.where(below >= 0, low, high), (below < 0) & (above > 0)
    moved_up = np.zeros(low.shape)
    for _ in range(_STEPS if bracketed.any() else 0):
        share = np.where(np.isfinite(above), below / (below - above), 0.5)
        found = np.where(bracketed, low + share * (high - low), found)
        value = function(found)
        if not (bracketed & (np.abs(value) > 1e-11)).any():
            break
        up = value < 0
        below = np.where(up, value, np.where(moved_up < 0, below / 2, below))
        above = np.where(up, np.where(moved_up > 0, above / 2, above), value)
        low, high, moved_up = (
            np.where(up, found, low),
            np.where(up, high, found),
            np.where(up, 1.0, -1.0),
        )
    return found
