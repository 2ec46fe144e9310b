"""Functions that are defined by an equation."""

from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np

from lifedists._numerics.arrays import Floats
from lifedists._numerics.backends.kernel import Elementwise
from lifedists._numerics.graph.expression import Expr, Operation
from lifedists._numerics.graph.functions import frozen, opaque, with_slopes_of

# Takes the unknown and any coefficients, and gives the residual and its slope.
Equation: TypeAlias = Callable[..., tuple[Expr, Expr]]


def solution(equation: Equation, value: Expr, *coefficients: Expr) -> Expr:
    """Give `value`, a known root of `equation`, its derivatives by the coefficients."""
    # Each Newton step from the root doubles the number of derivatives that are right.
    twin = frozen(value)
    for _ in range(2):
        residual, slope = equation(twin, *coefficients)
        twin = twin - residual / slope
    return with_slopes_of(frozen(value), twin)


def root(equation: Equation, start: Expr, *coefficients: Expr) -> Expr:
    """The root of `equation` by Newton's method, which must converge from `start`."""
    return solution(equation, _iteration(equation)(start, *coefficients), *coefficients)


@cache
def _iteration(equation: Equation) -> Operation:
    evaluate = Elementwise(equation)

    def iterate(unknown: Floats, *coefficients: Floats) -> Floats:
        moving = np.array(True)
        for _ in range(100):
            residual, slope = evaluate(unknown, *coefficients)
            step = np.where(moving & np.isfinite(residual), residual / slope, 0.0)
            unknown = unknown - step
            moving = (np.abs(residual) > 1e-12) & (np.abs(step) > 4e-16 * np.abs(unknown))
            if not moving.any():
                break
        return unknown

    return Operation(opaque(iterate))
