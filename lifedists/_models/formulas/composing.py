"""Working on a recorded formula: running it again, on numbers or on symbols, and solving it."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from lifedists._models.formulas.recording import Formula, Step, Symbol, call, on_numbers


def formula_of(function: Callable[..., Any], count: int) -> Formula:
    """The record of a function of `count` symbols, with only the steps that it needs."""
    steps: dict[Step, int] = {}
    symbols = [Symbol(steps, Step("input", (), i)) for i in range(count)]
    result = function(*symbols)
    if not isinstance(result, Symbol):
        result = Symbol(steps, Step("number", (), float(result)))
    whole = list(steps)
    kept = sorted(_needed(whole, result.position, {}) | set(range(count)))
    place = {old: new for new, old in enumerate(kept)}
    moved = (
        whole[old]._replace(operands=tuple(map(place.__getitem__, whole[old].operands)))
        for old in kept
    )
    return Formula(tuple(moved), place[result.position])


def _needed(steps: Any, result: int, decided: Mapping[int, Any]) -> set[int]:
    needed = {result}
    for position in range(result, -1, -1):
        if position in needed and position not in decided:
            needed.update(steps[position].operands)
    return needed


@np.errstate(all="ignore")
def replay(
    formula: Formula, *arguments: Any, at: int | None = None, decided: Mapping[int, Any] = {}
) -> Any:
    """The result, or the step `at`, for arrays or symbols. Some steps may be `decided` already."""
    wanted, known = formula.result if at is None else at, dict(decided)
    for position in sorted(_needed(formula.steps, wanted, decided) - set(decided)):
        operation, operands, number = formula.steps[position]
        if operands:
            known[position] = _applied(operation, *(known[each] for each in operands))
        else:
            known[position] = arguments[int(number)] if operation == "input" else np.float64(number)
    return known[wanted]


def _applied(operation: str, *values: Any) -> Any:
    """An operation. Where a plain number settles it, it records nothing."""
    plain = [not isinstance(value, Symbol) for value in values]
    if all(plain):
        return np.asarray(on_numbers(operation)(*values), dtype=float)[()]
    first = values[0] if plain[0] else None
    if operation == "where" and first is not None:
        return values[1 if first else 2]
    if operation == "power" and first in (0, 1):
        return first or call("where", values[1] > 0, 0.0, math.inf)
    if operation in ("add", "multiply") and any(plain):
        number, symbol = values if plain[0] else values[::-1]
        if number == (operation == "multiply"):
            return symbol
        if number == 0 or (operation == "add" and math.isinf(number)):
            return number
    return call(operation, *values)


def meeting_point(formula: Formula, comparison: int, count: int) -> Formula | None:
    """The variable at which the two sides of a comparison are equal, as a formula of the shapes.

    It is found only if the variable occurs once, under sums, products, powers, exp and log.
    """
    steps, varies = formula.steps, formula.varying()
    path, position = [], comparison
    while operands := steps[position].operands:
        moving = [place for place, each in enumerate(operands) if varies[each]]
        if len(moving) != 1 or (steps[position].operation, moving[0]) not in _INVERSES:
            return None
        path.append(
            (
                steps[position].operation,
                moving[0],
                operands[: moving[0]] + operands[moving[0] + 1 :],
            )
        )
        position = operands[moving[0]]

    def solved(*arguments: Symbol) -> Any:
        value = None
        for operation, place, others in path:
            known = (replay(formula, *arguments, at=other) for other in others)
            value = _INVERSES[operation, place](value, *known)
        return value

    return formula_of(solved, count)


def _times(a: Any, b: Any, power: float = 1.0) -> Any:
    return _applied("multiply", a, b if power == 1 else _applied("power", b, np.float64(power)))


# From a step's value and its other operands, the operand at a given place.
_INVERSES: dict[tuple[str, int], Callable[..., Any]] = {
    **{("greater", place): lambda _, b: b for place in (0, 1)},
    **{
        ("add", place): lambda y, b: _applied("add", y, _times(b, np.float64(-1)))
        for place in (0, 1)
    },
    **{("multiply", place): lambda y, b: _times(y, b, -1.0) for place in (0, 1)},
    ("power", 0): lambda y, b: _applied("power", y, _times(np.float64(1), b, -1.0)),
    ("power", 1): lambda y, a: _times(_applied("log", y), _applied("log", a), -1.0),
    ("exp", 0): lambda y: _applied("log", y),
    ("log", 0): lambda y: _applied("exp", y),
}
