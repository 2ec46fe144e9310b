"""Functions that are defined by an equation."""

import sys
from collections.abc import Callable
from typing import TypeAlias

from lifedists._numerics.graph.expression import Expr
from lifedists._numerics.graph.functions import (
    absolute,
    at_least,
    frozen,
    greater,
    where,
    with_slopes_of,
)
from lifedists._numerics.graph.loops import iterate

# Takes the unknown and any coefficients, and gives the residual and its slope.
Equation: TypeAlias = Callable[..., tuple[Expr, Expr]]


def solution(equation: Equation, value: Expr, *coefficients: Expr, steps: int = 2) -> Expr:
    """Give `value`, a known root of `equation`, its derivatives by the coefficients."""
    # Each Newton step from the root doubles the number of derivatives that are right.
    twin = frozen(value)
    for _ in range(steps):
        residual, slope = equation(twin, *coefficients)
        twin = twin - residual / slope
    return with_slopes_of(frozen(value), twin)


def root(equation: Equation, start: Expr, *coefficients: Expr) -> Expr:
    """The root of `equation` by Newton's method, which must converge from `start`."""

    def step(unknown: Expr) -> tuple[Expr, Expr]:
        residual, slope = equation(unknown, *coefficients)
        size = absolute(residual)
        change = where(at_least(sys.float_info.max, size), residual / slope, 0.0)
        moving = greater(size, 1e-12) * greater(absolute(change), 4e-16 * absolute(unknown))
        return unknown - change, moving

    return solution(equation, *iterate(step, [start], limit=100), *coefficients)
