"""Differences of log-gammas and exponentials, in forms that do not cancel."""

import math

from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr

_STIRLING = fn.polynomial(*(b / ((2 * k + 1) * (2 * k + 2)) for k, b in enumerate(fn.BERNOULLI)))

# (e^v − 1 − v) / v², for |v| up to 0.3.
exp_remainder = fn.polynomial(*(1 / math.factorial(n + 2) for n in range(12)))


def stirling_series(inverse: Expr) -> Expr:
    """`stirling_error` at 1 / `inverse`, which must be 10 or more."""
    return inverse * _STIRLING(inverse * inverse)


def stirling_error(a: Expr) -> Expr:
    """The excess of log Γ(a) over (a − 1/2) log a − a + log √(2π)."""
    small = fn.minimum(a, 10.0)
    direct = fn.log_gamma()(small) - (small - 0.5) * fn.log(small) + small - fn.LOG_ROOT_2PI
    return fn.where(fn.at_least(a, 10.0), stirling_series(1 / fn.maximum(a, 10.0)), direct)


def log_rising(start: Expr, step: Expr) -> Expr:
    """The rise of log Γ from `start` over `step`, to a relative error however small the step."""
    growth, end = fn.log1p(step / start), start + step
    errors = stirling_error(end) - stirling_error(start)
    direct = (start - 0.5) * growth + step * (fn.log(end) - 1) + errors
    # Gauss's rule integrates the digamma function, one step away from its pole.
    left, right = (fn.log_gamma(1)(start + 1 + node * step) for node in fn.GAUSS_NODES)
    return fn.where(fn.at_least(step, 0.004), direct, 0.5 * step * (left + right) - growth)
