"""Inverting any increasing function, by Newton steps within a bracket."""

import math
import sys
from collections.abc import Callable
from typing import TypeAlias

from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr, Operand
from lifedists._numerics.graph.loops import iterate
from lifedists._numerics.graph.roots import solution

# Takes the unknown, and gives the value and its slope. It may read any other node.
Increasing: TypeAlias = Callable[[Expr], tuple[Expr, Expr]]

_CLOSE = 1e-9  # one Newton step from a residual this small leaves only rounding
_PASSES = 200


def increasing_root(
    function: Increasing,
    target: Expr,
    *,
    start: Operand = 0.0,
    low: Operand = -math.inf,
    high: Operand = math.inf,
    rough: bool = False,
) -> Expr:
    """Where `function` equals `target`, with derivatives by all that either depends on.

    The unknown may be any real number, such as a log-time, and the values should vary on a scale
    of 1, as log-odds do. The function may be flat or infinite in places. Where it is NaN, the
    unknown is taken to have gone too far from `start`, which must lie between `low` and `high`.
    A `rough` root has a few digits and first derivatives, and is NaN if it is not soon found.
    """
    near, passes = (0.05, 12) if rough else (_CLOSE, _PASSES)

    def step(unknown: Expr, below: Expr, above: Expr, last: Expr, _: Expr) -> list[Expr]:
        value, slope = function(unknown)
        known = fn.at_least(value, -math.inf)
        past = fn.where(known, fn.greater(value, target), fn.greater(unknown, start))
        below, above = fn.where(past, below, unknown), fn.where(past, unknown, above)
        change = _shortfall(value, target) / slope
        newton, size = unknown + change, fn.absolute(change)
        inside = fn.at_least(newton, below) * fn.at_least(above, newton) * _finite(slope)
        stride = (fn.where(inside, 1e3, 4.0) if rough else 4.0) * (1 + fn.absolute(unknown))
        close = fn.at_least(near * (1 + fn.absolute(target)), fn.absolute(value - target))
        quick = inside * fn.at_least(fn.minimum(0.7 * last, stride), size)

        # Without Newton's step, halve the bracket, or stride out to find its other end.
        stride = fn.where(inside, fn.minimum(fn.maximum(size, 2 * last), stride), stride)
        outward = unknown + (1 - 2 * past) * stride
        safe = fn.where(_finite(above - below), 0.5 * (below + above), outward)
        moved = fn.where(quick, newton, fn.where(close, unknown, safe))
        distance = fn.absolute(moved - unknown)
        going = (1 - close) * fn.greater(distance, 2e-16 * fn.absolute(unknown)) * _finite(target)
        return [moved, below, above, distance, going, going]

    lift = target.graph.lift
    found, *_, unsettled = iterate(step, [lift(start), low, high, math.inf, 1.0], limit=passes)
    found = fn.where(unsettled, math.nan, found) if rough else found

    def equation(unknown: Expr) -> tuple[Expr, Expr]:
        value, slope = function(unknown)
        return value - target, slope

    return solution(equation, fn.where(_finite(target), found, target), steps=1 if rough else 2)


def _finite(z: Expr) -> Expr:
    return fn.at_least(sys.float_info.max, fn.absolute(z))


def _shortfall(value: Expr, target: Expr) -> Expr:
    """Target less value; far beyond the target, as Newton's method on log |value| would have it."""
    size, aim = fn.absolute(value), 1 + fn.absolute(target)
    return fn.where(fn.greater(size, 4 * aim), value * fn.log(aim / size), target - value)
