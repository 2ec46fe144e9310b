"""Questions to ask of a fit, a posterior, a ranking or a study.

Give one to `estimate`, `interval` or `draws`. Each is also a function of frozen distributions.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lifedists._numerics.arrays import Floats, as_floats, require
from lifedists._numerics.scales import SURVIVAL_AXIS
from lifedists._quantities import formulas
from lifedists._quantities.integrals import means, restricted_means
from lifedists._quantities.quantity import WHOLE_LINE, Quantity, as_quantity, contrast, of_function

__all__ = [
    "Quantity",
    "custom",
    "difference",
    "hazard",
    "incidence",
    "mean",
    "quantile",
    "ratio",
    "restricted_mean",
    "stress_strength",
    "survival",
]


def quantile(p: ArrayLike) -> Quantity:
    """The age by which a fraction `p` has failed; 0.1 gives the B10 life.

    Examples
    --------
    >>> from scipy import stats
    >>> from lifedists.quantities import quantile
    >>> quantile([0.1, 0.5])(stats.weibull_min(2, scale=100)).round(2)
    array([32.46, 83.26])
    """
    p = as_floats(p, "p")
    require((p > 0) & (p < 1), p, "p", "give fractions between 0 and 1, such as 0.1 for B10.")
    name, arguments = _named("quantile", p), (special.logit(p),)
    return Quantity(
        name, formulas.quantiles, arguments, _is_age=True, _point=formulas.quantile_point
    )


def survival(t: ArrayLike, *, age: ArrayLike | None = 0) -> Quantity:
    """The chance of surviving to age `t`, or for a further `t` from `age`: S(age + t) / S(age).

    Examples
    --------
    >>> from scipy import stats
    >>> from lifedists.quantities import survival
    >>> print(survival(20, age=50)(stats.weibull_min(2, scale=100)).round(4))
    0.7866
    """
    t = as_floats(t, "t")
    require(~np.isnan(t), t, "t", "give an age.")
    # It is kept as log-odds, which hold both a tiny chance and one next to 1.
    chance = Quantity(
        _named("survival", t),
        formulas.survival_odds,
        (t,),
        _axis=SURVIVAL_AXIS,
        _shown=special.expit,
        _point=formulas.survival_point,
    )
    if age is None or (np.ndim(age) == 0 and as_floats(age, "age") == 0):
        return chance
    return formulas.from_age(chance, t, as_floats(age, "age"))


def hazard(t: ArrayLike) -> Quantity:
    """The failure rate among the units that have reached age `t`.

    Examples
    --------
    >>> from scipy import stats
    >>> from lifedists.quantities import hazard
    >>> print(hazard(50)(stats.weibull_min(2, scale=100)).round(4))
    0.01
    """
    t = _ages(t)
    return Quantity(_named("hazard", t), formulas.hazards, (t,), (0, np.inf))


def mean() -> Quantity:
    """The mean life, which is infinite if the tail is heavy enough or some units never fail.

    Examples
    --------
    >>> from scipy import stats
    >>> from lifedists.quantities import mean
    >>> print(mean()(stats.weibull_min(2, scale=100)).round(2))
    88.62
    """
    return Quantity(
        "mean",
        partial(formulas.linear, means),
        _is_age=True,
        _has_rough=True,
        _may_be_infinite=True,
    )


def restricted_mean(t: ArrayLike) -> Quantity:
    """The mean time survived up to age `t`: the area under the survival curve.

    Examples
    --------
    >>> from scipy import stats
    >>> from lifedists.quantities import restricted_mean
    >>> print(restricted_mean(5)(stats.expon(scale=5)).round(4))
    3.1606
    """
    t = _ages(t)
    name, function = _named("restricted_mean", t), partial(formulas.linear, restricted_means)
    return Quantity(name, function, (t,), (-np.inf, t), _is_age=True, _has_rough=True)


def incidence(t: ArrayLike, mode: Any) -> Quantity:
    """The chance of failing by age `t` from one `mode`, while the others compete.

    `mode` is a label of `fit_modes`, or the number, from 1, of a component of `competing_risks`.

    Examples
    --------
    >>> import lifedists as ld
    >>> d = ld.competing_risks("expon", "expon")(scale1=10, scale2=30)
    >>> print(ld.quantities.incidence(1000, 1)(d).round(4))
    0.75
    """
    t = as_floats(t, "t")
    require(~np.isnan(t), t, "t", "give an age.")
    name, function = f"{_named('incidence', t)[:-1]}, {mode})", partial(formulas.incidences, mode)
    return Quantity(name, partial(formulas.linear, function), (t,), (0, 1), _has_rough=True)


def stress_strength() -> Quantity:
    """Of two laws, the chance that a draw from the first exceeds one from the second.

    Examples
    --------
    >>> from scipy import stats
    >>> from lifedists.quantities import stress_strength
    >>> print(stress_strength()(stats.expon(scale=3), stats.expon()).round(4))
    0.75
    """
    return Quantity("stress_strength", formulas.exceedance, (), (0, 1), 2, _has_rough=True)


def ratio(q: Any) -> Quantity:
    """Of two laws, the first's `q` over the second's. `q` must be positive.

    Examples
    --------
    >>> from scipy import stats
    >>> from lifedists.quantities import quantile, ratio
    >>> print(ratio(quantile(0.1))(stats.expon(scale=3), stats.expon()).round(4))
    3.0
    """
    return replace(contrast("ratio", np.divide, as_quantity(q)), _range=(0, np.inf))


def difference(q: Any) -> Quantity:
    """Of two laws, the first's `q` less the second's.

    Examples
    --------
    >>> from scipy import stats
    >>> from lifedists.quantities import difference, mean
    >>> print(difference(mean())(stats.expon(scale=3), stats.expon()).round(4))
    2.0
    """
    return contrast("difference", np.subtract, as_quantity(q))


def custom(
    function: Callable[..., Any], *, range: ArrayLike = WHOLE_LINE, name: str | None = None
) -> Quantity:
    """Your own function of frozen distributions, with a range and a label.

    Parameters
    ----------
    function : callable
        Takes one frozen distribution for each law, and returns a number or an array. Limits from
        the likelihood need it to be smooth in the parameters.
    range : pair of float, optional
        The values that it can take. Wald limits are symmetric in the log of a value with one
        finite end, and in the logit of one with two.
    name : str, optional
        Its label in tables; by default, the function's name.

    Examples
    --------
    >>> from scipy import stats
    >>> from lifedists.quantities import custom
    >>> spread = custom(lambda d: d.std() / d.mean(), range=(0, float("inf")), name="cv")
    >>> print(spread, spread(stats.expon(scale=3)).round(4))
    cv 1.0
    """
    if not callable(function):
        raise TypeError(f"function is {function!r:.60}; give a function of frozen distributions.")
    ends = as_floats(range, "range")
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise ValueError(f"range is {range!r}; give a low and a high end, such as (0, 1).")
    return of_function(function, (float(ends[0]), float(ends[1])), name)


def _ages(t: ArrayLike) -> Floats:
    ages = as_floats(t, "t")
    require(np.isfinite(ages), ages, "t", "give a finite age.")
    return ages


def _named(name: str, argument: Floats) -> str:
    shown = [f"{value:g}" for value in argument.flat[:4]]
    inside = ", ".join(shown if argument.size < 4 else [*shown[:2], "..."])
    return f"{name}([{inside}])" if argument.ndim else f"{name}({inside})"
