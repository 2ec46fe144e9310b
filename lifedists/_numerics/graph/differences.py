"""Derivatives by central differences, for functions that have no formula here."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

from lifedists._numerics.graph.expression import Expr, Operation
from lifedists._numerics.graph.functions import absolute, frozen, minimum, opaque

_FIRST_STEP, _SECOND_STEP = 6e-6, 1e-4


def differenced(
    function: Callable[..., Any], nearby: Callable[..., Any], ranges: Sequence[tuple[float, float]]
) -> Operation:
    """`function` of arrays as an operation whose steps keep each argument within its range.

    The steps call `nearby`, which is the same function or its continuation past a jump.
    """

    def steps(args: Sequence[Expr], size: float) -> list[Expr]:
        return [
            frozen(size * (minimum(1 + absolute(arg), minimum(arg - low, high - arg)) + 1e-290))
            for arg, (low, high) in zip(args, ranges, strict=True)
        ]

    def moved(args: Sequence[Expr], shifts: dict[int, Expr]) -> Expr:
        return stepped(*(arg + shifts.get(i, 0.0) for i, arg in enumerate(args)))

    def first(value: Expr, *args: Expr) -> list[Expr]:
        return [
            (moved(args, {i: step}) - moved(args, {i: -step})) / (2 * step)
            for i, step in enumerate(steps(args, _FIRST_STEP))
        ]

    def second(value: Expr, *args: Expr) -> dict[tuple[int, int], Expr]:
        h = steps(args, _SECOND_STEP)

        def bend(*axes: int) -> Expr:
            ahead, behind = {i: h[i] for i in axes}, {i: -h[i] for i in axes}
            return moved(args, ahead) + moved(args, behind) - 2 * value

        pure = {(i, i): bend(i) / h[i] / h[i] for i in range(len(args))}
        return pure | {
            (i, j): (bend(i, j) - bend(i) - bend(j)) / (2 * h[i]) / h[j]
            for i, j in combinations(range(len(args)), 2)
        }

    stepped = Operation(opaque(nearby), first, second)
    return Operation(opaque(function), first, second)
