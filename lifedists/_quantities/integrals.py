"""Means and other integrals over a batch of laws.

Each is adaptive, unless it is `rough`: then it is a fixed rule, ten times as quick and smooth in
the parameters, which a profile uses once it has seen the two agree.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from lifedists._engine.laws import Laws
from lifedists._models.evaluation import log_quantile, quantile
from lifedists._models.integrals.closed_forms import closed_log_moment
from lifedists._models.integrals.moments import raw_moment
from lifedists._models.integrals.variable import Variable, log_weight, over_log_odds
from lifedists._numerics.arrays import Floats, Ints
from lifedists._quantities.standardised import AnyLaws

# The trapezoidal rule in asinh of the log-odds, which converges fast for a smooth quantile.
_SPACING = 0.25
_NODES = np.sinh(np.arange(-4.5, 14, _SPACING))
_LOG_WEIGHTS = log_weight(_NODES) + np.log(_SPACING * np.hypot(1, _NODES))
_NEAR = np.abs(_NODES) < 30  # where any law's quantile is sound
_FAR = 690.0  # log-odds at which a probability underflows


def _by_component(function: Callable[[Laws], Floats], laws: Laws) -> Floats:
    """A mixture's own quantiles need a root finder, and turn too sharply between components."""
    assert laws.model.populations
    pairs = zip(laws.model.populations.all_weights(laws.shapes), laws.components, strict=True)
    return np.asarray(
        sum(np.where(weight > 0, weight * function(part), 0) for weight, part in pairs)
    )


def means(laws: Laws, *, rough: bool = False) -> Floats:
    """The mean: infinite for one heavy tail, and NaN for two."""
    model, valid = laws.model, np.broadcast_to(laws.admitted(), laws.shape)
    if rough and model.is_mixture:
        return _by_component(partial(means, rough=True), laws)
    found = np.full(laws.shape, np.nan)
    if valid.any():
        own = laws.broadcast(laws.shape, lambda values: values[valid])
        if closed_log_moment(model) or not model.parameters:
            standard = raw_moment(model, 1.0, *own.shapes)
        else:
            # Laws that differ only in loc or scale share one integral.
            distinct, places = np.unique(np.column_stack(own.shapes), axis=0, return_inverse=True)
            columns = distinct.T[..., None]
            if not rough:
                standard = raw_moment(model, 1.0, *distinct.T)
            elif model.native and model.ends[0] >= 0:
                standard = np.exp(log_quantile(model, _NODES, *columns) + _LOG_WEIGHTS).sum(axis=-1)
            else:
                standard = quantile(model, _NODES[_NEAR], *columns) @ np.exp(_LOG_WEIGHTS[_NEAR])
            standard = standard[places.ravel()]
        found[valid] = own.loc + own.scale * standard
    return found


def tail_indices(laws: Laws) -> Floats:
    """The order at which the moments become infinite."""
    law = Variable(laws.model, laws.shapes)
    indices = np.where(np.isinf(law.ends), law.indices, np.inf).min(axis=1)
    return np.broadcast_to(indices.reshape(law.shape), laws.shape)


def expected(
    laws: Laws, function: Callable[..., Floats], end: Any, *others: AnyLaws, rough: bool = False
) -> Floats:
    """The mean of ``function(x, *others)`` over the lifetimes x up to `end`, and 0 beyond."""
    if laws.model.is_mixture:
        return _by_component(lambda part: expected(part, function, end, *others, rough=rough), laws)
    shape = np.broadcast_shapes(laws.shape, np.shape(end), *(other.shape for other in others))
    last, count = np.minimum(end, np.finfo(float).max), int(np.prod(shape))
    log_cdf, log_sf = (
        np.broadcast_to(laws.evaluate(tail, last), shape).ravel() for tail in ("log_cdf", "log_sf")
    )
    last = np.broadcast_to(last, shape).ravel()
    flat = [
        each.broadcast(shape, lambda a: a.reshape(count, *a.shape[len(shape) :]))
        for each in (laws, *others)
    ]

    def integrand(z: Floats, rows: Ints) -> tuple[Floats, Floats]:
        # z is the log-odds among the units that fail by the end.
        own, *rest = (each.broadcast((count,), lambda a: a[rows]) for each in flat)
        above = np.logaddexp(log_sf[rows], log_cdf[rows] + special.log_expit(-z))
        levels = np.maximum(log_cdf[rows] + special.log_expit(z) - above, -_FAR)
        ages = np.minimum(own.quantile(levels), last[rows])
        return log_weight(z), function(ages, *rest)

    if rough or not count:
        _, values = integrand(_NODES[_NEAR], np.arange(count)[:, None])
        mean = values @ special.softmax(_LOG_WEIGHTS[_NEAR])
    else:
        reach = _FAR if laws.model.native else _NODES[_NEAR][-1]
        mean = over_log_odds(integrand, count, -reach, reach).value()
    return np.where(log_cdf == -np.inf, 0.0, np.exp(log_cdf) * mean).reshape(shape)


def restricted_means(laws: Laws, t: Any, *, rough: bool = False) -> Floats:
    """The mean of the lesser of the lifetime and `t`."""
    return np.asarray(t * laws.evaluate("sf", t) + expected(laws, np.positive, t, rough=rough))


def outlived(ages: Floats, *others: AnyLaws) -> Floats:
    """The chance that units of all the `others` outlive `ages`."""
    return np.exp(sum((other.evaluate("log_sf", ages) for other in others), np.zeros(ages.shape)))
