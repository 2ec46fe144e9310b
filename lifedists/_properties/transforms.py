"""Rényi entropy and the moment generating function."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifedists._distributions.frozen import Frozen
from lifedists._models.integrals.moments import shannon
from lifedists._models.integrals.variable import (
    FAR,
    LOG_RANGE,
    SIDES,
    Variable,
    log_weight,
    over_log_odds,
)
from lifedists._numerics.arrays import Floats, Ints, as_floats, require
from lifedists._numerics.quadrature import Scaled
from lifedists._properties.tails import beyond, decay_rate, width

_BODY = 8.0  # the log-odds at which the mgf of a SciPy law turns from quantiles to the density


@np.errstate(all="ignore")
def renyi_entropy(d: Any, order: ArrayLike) -> Floats:
    """Return the Rényi entropy, log(∫ f^order) / (1 − order), in nats.

    Parameters
    ----------
    d : frozen distribution
    order : array_like
        From 0 to inf. Order 1 is Shannon's entropy, 0 the log of the support's length, and inf
        minus the log of the highest density.

    Returns
    -------
    ndarray or float
        Where the integral diverges, inf for an order below 1 and -inf for one above.

    Examples
    --------
    >>> import lifedists as ld
    >>> from scipy import stats
    >>> ld.renyi_entropy(stats.expon(), [0.5, 1, 2]).round(6)
    array([1.386294, 1.      , 0.693147])
    """
    frozen = Frozen(d)
    law, orders = frozen.law, as_floats(order, "order")
    require(orders >= 0, orders, "order", "the order must be 0 or more.")
    alpha, rows, shape = law.against(orders)
    result = np.log(law.ends[rows, 1] - law.ends[rows, 0])
    diverges = _power_diverges(law, alpha, rows) & (alpha > 0)
    result[diverges] = np.where(alpha[diverges] < 1, np.inf, -np.inf)
    near_one, huge = np.abs(alpha - 1) < 0.01, alpha > 1e12
    for chosen, method in (
        (near_one, _near_shannon),
        (huge, _min_entropy),
        (~near_one & ~huge & (alpha > 0), _renyi),
    ):
        chosen = chosen & ~diverges
        if chosen.any():
            result[chosen] = method(law, alpha[chosen], rows[chosen])
    return np.asarray(result + np.log(frozen.scale[rows])).reshape(shape)[()]


def _log_power(law: Variable, alpha: Floats, z: Floats, rows: Ints) -> Floats:
    """The logarithm of f^alpha dx/dz."""
    return alpha * log_weight(z) + (1 - alpha) * law.log_spread(z, rows)


def _power_diverges(law: Variable, alpha: Floats, rows: Ints) -> Any:
    # Far out the integrand is exp(slope |z|); a slope of 0 already diverges.
    alpha = np.minimum(alpha, 1e6)[:, None]
    outer, inner = (_log_power(law, alpha, SIDES * z, rows[:, None]) for z in (FAR, FAR / 2))
    slope = (outer - inner) / (FAR / 2)
    # A density that levels off has slope -1 at any order, so the margin must stay well below 1.
    return (slope > -np.minimum((law.margin + 1e-11) * alpha, 0.01)).any(axis=1)


def _renyi(law: Variable, alpha: Floats, rows: Ints) -> Floats:
    total = over_log_odds(lambda z, i: (_log_power(law, alpha[i], z, rows[i]), 1.0), len(rows))
    return total.log_size() / (1 - alpha)


def _near_shannon(law: Variable, alpha: Floats, rows: Ints) -> Floats:
    """Shannon's entropy plus a correction, which avoids the 0/0 at order 1."""
    entropy, gap = shannon(law)[rows], 1 - alpha

    def integrand(z: Floats, i: Ints) -> tuple[Floats, Floats]:
        power = gap[i] * (law.log_spread(z, rows[i]) - log_weight(z) - entropy[i])
        power = np.where(np.isfinite(power), power, 0)
        return log_weight(z) + np.maximum(power, 0), -np.sign(power) * np.expm1(-np.abs(power))

    excess = over_log_odds(integrand, len(rows)).value()
    return np.asarray(entropy + np.where(gap == 0, 0, np.log1p(excess) / gap))


def _min_entropy(law: Variable, alpha: Floats, rows: Ints) -> Floats:
    """Minus the highest log-density, from a grid that closes in on its best node."""
    nodes = np.linspace(-1, 1, 513)
    centre, radius = np.zeros((len(rows), 1)), np.arcsinh(LOG_RANGE)
    for _ in range(4):
        t = centre + radius * nodes
        depth = law.log_spread(np.sinh(t), rows[:, None]) - log_weight(np.sinh(t))
        centre, radius = np.take_along_axis(t, depth.argmin(axis=1)[:, None], 1), radius / 256
    return np.asarray(depth.min(axis=1))


@np.errstate(all="ignore")
def mgf(d: Any, t: ArrayLike) -> Floats:
    """Return the moment generating function E exp(tX).

    Parameters
    ----------
    d : frozen distribution
    t : array_like
        Real and finite, broadcast against the parameters of `d`.

    Returns
    -------
    ndarray or float
        Infinite from the decay rate of an exponential tail on, and at every `t` that points
        into a heavier tail.

    Examples
    --------
    >>> import lifedists as ld
    >>> from scipy import stats
    >>> ld.mgf(stats.gamma(2), [-1, 0.5, 1]).round(6)
    array([0.25, 4.  ,  inf])
    """
    frozen = Frozen(d)
    arguments = as_floats(t, "t")
    require(np.isfinite(arguments), arguments, "t", "t must be finite.")
    arguments, rows, shape = frozen.law.against(arguments)
    law = frozen.unshifted()
    slope, side = arguments * frozen.scale[rows], (arguments > 0).astype(np.intp)
    rates = np.full(law.ends.shape, np.inf)
    for row, tail in set(zip(rows, side, strict=True)):
        if np.isinf(law.ends[row, tail]):
            rates[row, tail] = decay_rate(law, row, SIDES[tail])
    log = np.where(slope == 0, 0, np.inf)
    finite = (slope != 0) & (np.abs(slope) < rates[rows, side] * (1 - 1e-12))
    log[finite] = _log_mgf(law, slope[finite], rows[finite])
    return np.asarray(np.exp(log + arguments * frozen.loc[rows])).reshape(shape)[()]


def _log_mgf(law: Variable, t: Floats, rows: Ints) -> Floats:
    def integrand(z: Floats, i: Ints) -> tuple[Floats, float]:
        log, sign = law.point(z, rows[i])
        return Scaled(log, t[i] * sign).value() + log_weight(z), 1.0

    # The mass of exp(tx) f(x) can lie beyond the last quantile that a SciPy law computes.
    split = np.isinf(law.ends[rows, (t > 0).astype(np.intp)]) & (not law.in_logs)
    low = np.where(split & (t < 0), -_BODY, -np.inf)
    high = np.where(split & (t > 0), _BODY, np.inf)
    log = over_log_odds(integrand, len(rows), low, high).log_size()
    if split.any():
        t, rows = t[split], rows[split]
        start = law.quantile(np.sign(t) * _BODY, rows)
        tail = beyond(law, start, np.sign(t) * width(law, rows), rows, lambda dx, i: t[i] * dx)
        log[split] = np.logaddexp(log[split], t * start + tail.log_size())
    return log
