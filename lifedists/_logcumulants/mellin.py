"""The Mellin transform, log-moments and log-cumulants."""

from math import comb
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from lifedists._data.lifetimes import as_lifetimes
from lifedists._data.sampling_design import counted, require_no_background
from lifedists._distributions.frozen import Frozen
from lifedists._distributions.lookup import is_frozen
from lifedists._engine.matching.cumulants import cumulants_from_central
from lifedists._models.integrals.moments import power_mean
from lifedists._models.integrals.variable import log_weight, over_log_odds
from lifedists._numerics.arrays import Floats, Ints, as_floats, require
from lifedists._numerics.quadrature import Numbers, Scaled
from lifedists._numerics.scalars import as_count


@np.errstate(all="ignore")
def mellin(d: Any, s: ArrayLike) -> Numbers:
    """Return the Mellin transform E X^(s − 1).

    Parameters
    ----------
    d : frozen distribution
        Of a positive variable.
    s : array_like
        Real or complex, broadcast against the parameters of `d`.

    Returns
    -------
    ndarray or scalar
        Complex if `s` is. Outside the strip where the integral converges it is inf for a real
        `s` and NaN for any other; the analytic continuation is never returned.

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.mellin(ld.inverse_weibull(2, 1), [1, 2, 3]).round(6)
    array([1.      , 1.772454,      inf])
    """
    frozen = _positive(d)
    points = np.asarray(s) if np.iscomplexobj(s) else as_floats(s, "s")
    require(np.isfinite(points), points, "s", "s must be finite.")
    power, rows, shape = frozen.law.against(points.astype(np.result_type(points, float)) - 1)
    log, factor = power_mean(frozen.law, power, rows)
    unit = power * np.log(frozen.scale[rows])
    value = Scaled(log + unit.real, factor * np.exp(unit - unit.real)).value()
    outside = np.where(power.imag == 0, np.inf, np.nan)
    return np.where(log == np.inf, outside, value).reshape(shape)[()]


def log_moments(d_or_data: Any, order: int = 6) -> Floats:
    """Return the log-moments E (log X)^r, for r from 1 to `order`.

    Parameters
    ----------
    d_or_data : frozen distribution, array_like or Lifetimes
        A distribution of a positive variable, or a positive sample without censoring.
    order : int, optional
        The highest order.

    Returns
    -------
    ndarray
        The first axis is the order; array parameters add theirs after it.

    Examples
    --------
    >>> import lifedists as ld
    >>> from scipy import stats
    >>> ld.log_moments(stats.lognorm(1, scale=2.718281828459045), order=4).round(6)
    array([ 1.,  2.,  4., 10.])
    """
    mean, central = _central(d_or_data, order)
    return np.array(
        [
            sum(comb(r, k) * central[k] * mean ** (r - k) for k in range(r + 1))
            for r in range(1, order + 1)
        ]
    )


def log_cumulants(d_or_data: Any, order: int = 6) -> Floats:
    """Return the cumulants of log X, from the first to that of `order`.

    Only the first depends on the unit of X.

    Parameters
    ----------
    d_or_data : frozen distribution, array_like or Lifetimes
        A distribution of a positive variable, or a positive sample without censoring, for
        which the divisor is n.
    order : int, optional
        The highest order.

    Returns
    -------
    ndarray
        The first axis is the order; array parameters add theirs after it.

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.log_cumulants(ld.transmuted_inverse_weibull(2, 2, 0.9), order=3).round(6)
    array([-0.369882,  0.20584 ,  0.101199])
    """
    mean, central = _central(d_or_data, order)
    return np.array([mean, *cumulants_from_central(list(central[2:]))])


def _positive(d: Any) -> Frozen:
    frozen = Frozen(d)
    start = frozen.law.ends[:, 0] * frozen.scale
    if (start < 0).any():
        raise ValueError(
            f"The support of {d.dist.name} starts at {start.min():g}, but log X needs a positive "
            "variable; use a distribution on (0, inf), or raise loc."
        )
    return frozen


def _central(d_or_data: Any, order: int) -> tuple[Floats, Floats]:
    """The mean of log X, and its central moments from order 0 on."""
    order = as_count(order, "order", 1)
    is_law = is_frozen(d_or_data) or isinstance(d_or_data, stats.rv_continuous)
    mean, higher = (_of_law if is_law else _of_sample)(d_or_data, np.arange(2, order + 1))
    return mean, np.array([np.ones_like(mean), np.zeros_like(mean), *higher])


@np.errstate(all="ignore")
def _of_law(d: Any, orders: Ints) -> tuple[Floats, Floats]:
    frozen = _positive(d)
    law = frozen.law
    if (law.ceiling < np.inf).any():
        raise ValueError(
            "Some units never fail, so the log-moments are infinite; take those of the law "
            "without its cure."
        )

    def about(centre: Floats, powers: Ints, rows: Ints) -> Floats:
        def integrand(z: Floats, i: Ints) -> tuple[Floats, Floats]:
            gap = law.point(z, rows[i]).log - centre[rows[i]]
            # A log-quantile overflows only where the weight has long since vanished.
            gap = np.where(np.isinf(gap), 0, gap)
            return log_weight(z) + powers[i] * np.log(np.abs(gap)), np.sign(gap) ** powers[i]

        return over_log_odds(integrand, len(rows)).value()

    median = law.point(np.zeros(len(law.rows)), law.rows).log
    mean = median + about(median, np.ones_like(law.rows), law.rows)
    higher = about(mean, np.repeat(orders, len(mean)), np.tile(law.rows, len(orders)))
    mean = mean + np.log(frozen.scale)
    return mean.reshape(law.shape), higher.reshape(len(orders), *law.shape)


def _of_sample(sample: Any, orders: Ints) -> tuple[Floats, Floats]:
    data = as_lifetimes(sample)
    require_no_background(data, "A sample's log-moment", "fit a model and pass res.dist.")
    unused = ~counted(data)
    remedy = "fit a model and pass res.dist, as a sample's log-moments need complete data."
    truncated = (data.entry > 0) | (data.cutoff < np.inf)
    for kind, rows in (("censored", data.lower < data.upper), ("truncated", truncated)):
        if (rows & ~unused).any():
            raise ValueError(f"Row {np.argmax(rows & ~unused)} of the data is {kind}; {remedy}")
    require(unused | (data.lower > 0), data.lower, "data", "log-moments need positive values.")
    logs, counts = np.log(data.lower[~unused]), data.counts[~unused]
    counts = counts if data.weights is None else counts * data.weights[~unused]
    mean = np.average(logs, weights=counts)
    higher = [np.average((logs - mean) ** r, weights=counts) for r in orders]
    return np.asarray(mean), np.array(higher)
