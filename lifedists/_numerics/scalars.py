"""Checks on the single numbers that public functions take."""

from numbers import Integral
from typing import Any

from lifedists._numerics.arrays import as_floats


def as_number(value: Any, name: str) -> float:
    """`value` as one float."""
    number = as_floats(value, name)
    if number.ndim:
        raise TypeError(f"{name} has shape {number.shape}; give one number.")
    return float(number)


def as_count(value: Any, name: str, least: int) -> int:
    """`value` as a whole number of `least` or more."""
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise TypeError(f"{name} is {value!r}; give a whole number.")
    if int(value) < least:
        raise ValueError(f"{name} is {value}; give {least} or more.")
    return int(value)


def as_level(value: Any) -> float:
    """`value` as the probability of an interval."""
    level = as_number(value, "level")
    if not 0 < level < 1:
        raise ValueError(f"level is {level:g}; give a probability between 0 and 1, such as 0.95.")
    return level


def as_tails(level: Any, side: Any) -> tuple[float, float]:
    """The probabilities below the two ends of an interval; 0 or 1 at an end that is left open."""
    level = as_level(level)
    if not isinstance(side, str) or side not in ("both", "lower", "upper"):
        raise ValueError(f"side is {side!r}; choose 'both', 'lower' or 'upper'.")
    if side == "both":
        return (1 - level) / 2, (1 + level) / 2
    return (1 - level, 1.0) if side == "lower" else (0.0, level)
