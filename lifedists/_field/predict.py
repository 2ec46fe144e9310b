"""When a unit, or the k-th of several, will fail."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lifedists._answers.source import SEED, Source
from lifedists._answers.sources import source_of
from lifedists._numerics.arrays import Floats, as_floats, require
from lifedists._numerics.scalars import as_tails
from lifedists._numerics.scales import log_odds_of
from lifedists._quantities.interval import Interval

_DRAWS = 4000
_LOG_HAZARDS = (-200.0, 30.0)  # between which a limit is sought
_HALVINGS = 36


def predict(
    source: Any,
    *,
    order: ArrayLike = 1,
    of: ArrayLike = 1,
    age: ArrayLike = 0,
    at: Any = None,
    level: float = 0.95,
    side: str = "both",
    rng: Any = None,
) -> Interval:
    """Predict the age at which a unit, or the k-th of several, will fail.

    The limits allow for the doubt in the parameters, and for a ranking in the model. For new units
    of a Weibull or lognormal fitted to complete or type II data, they are exact but for the error
    of resampling.

    Parameters
    ----------
    source
        A fit, a regression, a fit by modes, a posterior from `mcmc`, or a ranking.
    order, of : int or array_like, optional
        Which failure, and among how many units.
    age : array_like, optional
        The age that all of them have survived to.
    at : dict, optional
        Their covariates.
    level, side : optional
        As in `interval`.
    rng : int or numpy.random.Generator, optional
        The source of the resamples; seeded by default.

    Returns
    -------
    Interval
        The named tuple ``(estimate, low, high)``: the median age at that failure, and its limits.

    Examples
    --------
    >>> import lifedists as ld
    >>> res = ld.fit("weibull", [12, 19, 27, 33, 41, 48, 60, 74, 95, 130])
    >>> first = ld.predict(res, order=1, of=20, side="lower")
    >>> first.low < 1 < first.estimate, first.high
    (True, inf)
    """
    own, (lower, upper) = source_of(source), as_tails(level, side)
    rank, units, age = as_floats(order, "order"), as_floats(of, "of"), as_floats(age, "age")
    for name, count in (("order", rank), ("of", units)):
        require(
            (count >= 1) & (count < np.inf) & (count == np.round(count)),
            count,
            name,
            "give a whole number, 1 or more.",
        )
    require(np.isfinite(age), age, "age", "give the age that the units have reached.")
    rank, units, age = np.broadcast_arrays(rank, units, age)
    require(rank <= units, rank, "order", "it cannot exceed of, the number of units.")
    own.family("predict")
    generator, shares = (
        np.random.default_rng(SEED if rng is None else rng),
        np.array([0.5, lower, upper]),
    )
    found = [_ages(each, rank, units, age, at, shares, generator) for each in own.alternatives()]
    median, low, high = np.moveaxis(np.array(np.broadcast_arrays(*found)), -1, 0)
    ends = median[0], np.fmin.reduce(low), np.fmax.reduce(high)
    return Interval(*(each if each.ndim else float(each) for each in ends))


def _ages(
    source: Source,
    rank: Floats,
    units: Floats,
    age: Floats,
    at: Any,
    shares: Floats,
    rng: np.random.Generator,
) -> Floats:
    """The ages that the failure precedes with each of the chances `shares`, on a last axis.

    A limit is the age at which the fitted law has added some hazard. A posterior finds the chance
    of failing by then under each draw. A fit finds it as each refit would have set that limit,
    under the fitted law, which is exact wherever that chance is a pivot.
    """
    case = source.case(at)
    columns = np.broadcast_arrays(
        *(x[..., None] for x in (rank, units, age, np.arange(len(case.terms)).reshape(case.shape))),
        shares,
    )
    shape, (rank, units, age, rows, shares) = columns[0].shape, (x.ravel() for x in columns)
    age = np.where(age == 0, -np.inf, age)  # a new unit, under a law that may reach below 0
    values = source.plausible_values(_DRAWS if source.is_quick else _DRAWS // 5, rng)[0][1]
    fitted, drawn = case.laws(source.typical, rows), case.laws(values, rows)
    spent = {law: -law.evaluate("log_sf", age) for law in (fitted, drawn)}
    require(
        spent[fitted] < np.inf,
        age,
        "age",
        f"no unit reaches it under the fitted {fitted.model.name}.",
    )
    setting, judging = (fitted, drawn) if source.is_bayesian else (drawn, fitted)
    low, high = (np.full(len(shares), end) for end in _LOG_HAZARDS)
    with np.errstate(all="ignore"):
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            limits = setting.quantile(log_odds_of(spent[setting] + np.exp(middle)))
            risks = -np.expm1(
                judging.evaluate("log_sf", np.minimum(limits, np.finfo(float).max)) + spent[judging]
            )
            chances = special.betainc(
                rank, units - rank + 1, np.nan_to_num(risks, nan=1).clip(0, 1)
            )
            short = chances.mean(axis=0) < shares
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        found = fitted.quantile(log_odds_of(spent[fitted] + np.exp(high)))
    start, end = case.family.problem.widest_support
    found = np.select(
        [shares == 0, high == _LOG_HAZARDS[1], shares == 1],
        [np.maximum(age, start), end, end],
        found,
    )
    return np.asarray(found.reshape(shape))
