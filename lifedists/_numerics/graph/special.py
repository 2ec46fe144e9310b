"""Special functions that only users' formulas need, each with its derivatives."""

import math

import numpy as np
from scipy import special

from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr, Operation
from lifedists._numerics.graph.functions import _unary
from lifedists._numerics.graph.roots import root

_EXP1 = Operation(special.exp1)
_LARGE = 500.0  # from here the exponential integral's asymptotic series is exact
_ASYMPTOTIC = fn.polynomial(*((-1.0) ** n * math.factorial(n) for n in range(9)))


def _log_scaled_exp1(log_z: Expr) -> Expr:
    z = fn.exp(log_z)
    direct = fn.where(fn.greater(log_z, -40.0), _EXP1(z), -np.euler_gamma - log_z)
    return fn.where(fn.greater(z, _LARGE), fn.log(_ASYMPTOTIC(1 / z)) - log_z, fn.log(direct) + z)


def _exp1_slope(y: Expr, log_z: Expr) -> Expr:
    return fn.where(fn.greater(log_z, 20.0), -1.0, fn.exp(fn.minimum(log_z, 20.0)) - fn.exp(-y))


def _exp1_bend(y: Expr, log_z: Expr) -> Expr:
    z = fn.exp(fn.minimum(log_z, 10.0))
    return fn.where(
        fn.greater(log_z, 10.0), 0.0, z + fn.exp(fn.minimum(-y, 11.0)) * _exp1_slope(y, log_z)
    )


# log(e^z E1(z)), as a function of log z.
log_scaled_exp1 = _unary(_exp1_slope, _exp1_bend, formula=_log_scaled_exp1)


def _owens_slopes(y: Expr, h: Expr, a: Expr) -> tuple[Expr, Expr]:
    by_h = -fn.exp(fn.log_normal_density(h)) * (fn.exp(fn.log_ndtr(a * h)) - 0.5)
    return by_h, _joint_density(h, a) / (1 + a * a)


def _joint_density(h: Expr, a: Expr) -> Expr:
    return fn.exp(fn.log_normal_density(h) + fn.log_normal_density(a * h))


def _owens_bends(y: Expr, h: Expr, a: Expr) -> dict[tuple[int, int], Expr]:
    (by_h, by_a), joint = _owens_slopes(y, h, a), _joint_density(h, a)
    by_a_twice = -(by_a * a * (h * h + 2 / (1 + a * a)))
    return {(0, 0): -(h * by_h + a * joint), (0, 1): -(h * joint), (1, 1): by_a_twice}


owens_t = Operation(special.owens_t, _owens_slopes, _owens_bends)


def _in_logs(log_w: Expr, log_z: Expr, sign: Expr) -> tuple[Expr, Expr]:
    return log_w + sign * fn.exp(log_w) - log_z, 1 + sign * fn.exp(log_w)


def _plainly(w: Expr, z: Expr) -> tuple[Expr, Expr]:
    return w - z * fn.exp(-w), 1 + z * fn.exp(-w)


def log_lambert(log_z: Expr) -> Expr:
    """The log of Lambert's W, for a positive argument."""
    start = fn.minimum(log_z, fn.log(fn.maximum(log_z, 1.0)))
    return root(_in_logs, start, log_z, log_z.graph.lift(1.0))


def log_lower_lambert(log_size: Expr) -> Expr:
    """log(−W) on the branch −1, at the argument −exp(`log_size`)."""
    depth = fn.maximum(-1 - log_size, 1e-30)
    start = fn.log1p(fn.sqrt(2 * depth) + depth)
    return root(_in_logs, start, -1 - depth, log_size.graph.lift(-1.0))


def lambert(z: Expr) -> Expr:
    """Lambert's W on its principal branch, for a moderate argument of either sign."""
    near_branch = fn.sqrt(fn.maximum(2 + 2 * math.e * z, 1e-30)) - 1
    return root(_plainly, fn.minimum(fn.log1p(z), near_branch), z)
