"""Means over one tail: the residual life beyond an age, and the Lorenz curve below a quantile."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_expit, logit

from lifedists._distributions.frozen import Frozen
from lifedists._models.integrals.moments import power_mean
from lifedists._models.integrals.variable import FAR, LOG_RANGE, Variable, log_weight, over_log_odds
from lifedists._numerics.arrays import Floats, Ints, as_floats
from lifedists._numerics.quadrature import scaled_sum, signed_log
from lifedists._properties.tails import beyond, width

_DEPTH = 30.0  # log-odds of sound quantiles needed beyond x, for a relative error of e^-30


@np.errstate(all="ignore")
def mean_residual_life(d: Any, x: ArrayLike) -> Floats:
    """Return E[X − x | X > x], the life that a unit of age `x` can expect to have left.

    Parameters
    ----------
    d : frozen distribution
        Any continuous one. This package's stay accurate where S underflows.
    x : array_like
        Ages, broadcast against the parameters of `d`.

    Returns
    -------
    ndarray or float
        Infinite if the upper tail has no mean, and NaN from the upper end of the support on.

    Examples
    --------
    >>> import lifedists as ld
    >>> from scipy import stats
    >>> ld.mean_residual_life(stats.lomax(3), [0, 1, 99]).round(6)
    array([ 0.5,  1. , 50. ])
    """
    frozen = Frozen(d)
    points, rows, shape = frozen.law.against(as_floats(x, "x"))
    law = frozen.unshifted()
    y = frozen.standardise(points, rows)
    z = law.at("log_odds", y, rows)
    alive = y < law.ends[rows, 1]
    endless = alive & (law.diverges(1.0, rows)[:, 1] | (y == -np.inf))
    life = np.where(endless, np.inf, np.nan)
    if law.in_logs:
        far, in_tail = z > 0, _by_hazard
    else:
        last = np.maximum(law.reach[rows, 1] - _DEPTH, 0)
        # An end is as good as infinite if the hazard would use up the survivors long before it.
        room = np.exp(law.at("log_hazard", y, rows)) * (law.ends[rows, 1] - y)
        far, in_tail = ~(z <= last) & (np.isinf(law.ends[rows, 1]) | (room > 100)), _by_density
    for chosen, method in ((~far, _by_quantiles), (far, in_tail)):
        chosen = chosen & alive & ~endless
        if chosen.any():
            life[chosen] = method(law, y[chosen], z[chosen], rows[chosen])
    return np.asarray(life * frozen.scale[rows]).reshape(shape)[()]


def _by_quantiles(law: Variable, y: Floats, z: Floats, rows: Ints) -> Floats:
    def integrand(node: Floats, i: Ints) -> tuple[Floats, Floats]:
        log, sign = scaled_sum(law.point(node, rows[i]), signed_log(-y[i]))
        return log + log_weight(node) - log_expit(-z[i]), sign

    return over_log_odds(integrand, len(y), np.maximum(z, -LOG_RANGE)).value()


def _by_hazard(law: Variable, y: Floats, z: Floats, rows: Ints) -> Floats:
    """The integral of S/S(y), over the log-odds past y's, so that log S itself never enters."""
    life = np.exp(-law.at("log_hazard", y, rows))  # the limit, for where log S overflows
    finite = np.isfinite(z)
    z, rows = z[finite], rows[finite]

    def integrand(past: Floats, i: Ints) -> tuple[Floats, float]:
        survival = log_expit(z[i] + past) - log_expit(z[i]) - past
        return survival + law.log_spread(z[i] + past, rows[i]), 1.0

    life[finite] = over_log_odds(integrand, len(z), 0).value()
    return life


def _by_density(law: Variable, y: Floats, z: Floats, rows: Ints) -> Floats:
    step = width(law, rows)
    moment = beyond(law, y, step, rows, lambda offset, _: np.log(offset))
    mass = beyond(law, y, step, rows, lambda offset, _: 0.0)
    return np.exp(moment.log_size() - mass.log_size())


@np.errstate(all="ignore")
def lorenz(d: Any, p: ArrayLike) -> Floats:
    """Return the Lorenz curve: the share of the total that the smallest fraction `p` holds.

    The Bonferroni curve is ``lorenz(d, p) / p``.

    Parameters
    ----------
    d : frozen distribution
        Of a variable that is not negative and has a mean.
    p : array_like
        From 0 to 1, broadcast against the parameters of `d`.

    Returns
    -------
    ndarray or float

    Examples
    --------
    >>> import lifedists as ld
    >>> from scipy import stats
    >>> ld.lorenz(stats.uniform(), [0, 0.5, 0.9, 1]).round(9)
    array([0.  , 0.25, 0.81, 1.  ])
    """
    law = Frozen(d).law
    levels, rows, shape = law.against(as_floats(p, "p"))
    if (outside := ~((levels >= 0) & (levels <= 1))).any():
        raise ValueError(f"p holds {levels[outside][0]:g}; it must be from 0 to 1.")
    if (law.ends[:, 0] < 0).any():
        raise ValueError(
            f"A Lorenz curve needs a variable that is never negative; d is {d.dist.name}."
        )
    if law.diverges(1.0, law.rows).any():
        raise ValueError(f"A Lorenz curve needs a finite mean, and this {d.dist.name} has none.")

    def integrand(z: Floats, i: Ints) -> tuple[Floats, float]:
        return law.point(z, rows[i]).log_size() + log_weight(z), 1.0

    below = over_log_odds(integrand, len(levels), high=np.maximum(logit(levels), -FAR)).log_size()
    share = np.exp(below - power_mean(law, np.ones(len(law.rows)), law.rows).log_size()[rows])
    return np.where(levels == 1, 1.0, np.minimum(share, levels)).reshape(shape)[()]
