"""Converting and checking the values of arguments."""

import math
from argparse import ArgumentTypeError
from contextlib import suppress
from typing import Any

from lifedists._distributions.lookup import distribution_of
from lifedists._numerics.scalars import as_level


def model(text: str) -> Any:
    """The distribution that `text` names."""
    try:
        return distribution_of(text)
    except (TypeError, ValueError) as error:
        raise ArgumentTypeError(str(error)) from None


def assignment(text: str) -> tuple[str, float]:
    """NAME=NUMBER. The name of a coefficient may itself hold an equals sign."""
    name, _, value = text.rpartition("=")
    with suppress(ValueError):
        if name.strip() and math.isfinite(number := float(value)):
            return name.strip(), number
    raise ArgumentTypeError(f"{text!r} is not of the form NAME=NUMBER, as in c=1.5")


def condition(text: str) -> tuple[str, str]:
    """NAME=VALUE, where the value may be a word."""
    name, _, value = map(str.strip, text.partition("="))
    if not (name and value):
        raise ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE, as in temp=130")
    return name, value


def level(text: str) -> float:
    """A confidence level."""
    try:
        return as_level(float(text))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not between 0 and 1, as 0.9 is") from None


def percent(text: str) -> float:
    """The percentage failed at a B-life, written as 10, 10% or B10."""
    with suppress(ValueError):
        if 0 < (number := float(text.removesuffix("%").lstrip("Bb"))) < 100:
            return number
    raise ArgumentTypeError(f"{text!r} is not a percentage between 0 and 100, as 10 is for B10")


def positive(text: str) -> float:
    """A length of time, or another size."""
    with suppress(ValueError):
        if 0 < (number := float(text)) < math.inf:
            return number
    raise ArgumentTypeError(f"{text!r} is not a positive number")


def stop(text: str) -> float:
    """The age at which a test ends, which may be inf."""
    return math.inf if text == "inf" else positive(text)


def whole(text: str) -> int:
    """A count of units."""
    with suppress(ValueError):
        if (number := int(text)) >= 0:
            return number
    raise ArgumentTypeError(f"{text!r} is not a whole number, 0 or more")


def age(text: str) -> float:
    """An age, in the unit of the data."""
    with suppress(ValueError):
        if math.isfinite(number := float(text)):
            return number
    raise ArgumentTypeError(f"{text!r} is not a number; give an age in the unit of the data")
