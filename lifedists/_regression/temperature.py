"""The Arrhenius term, and signs that its temperatures are not in degrees Celsius."""

import re
from typing import Any

import numpy as np

from lifedists._numerics.arrays import Floats

_ELECTRONVOLT = 11604.518  # in kelvins
_TO_KELVIN = {"C": (273.15, 1.0), "K": (0.0, 1.0), "F": (459.67, 5 / 9)}  # a shift, then a factor
_NAMED = {"C": "c|celsius|centigrade", "K": "k|kelvins?|abs|absolute", "F": "f|fahrenheit"}
_COLDEST_KELVIN = 230  # tests are seldom colder than this in kelvins, or all hotter in °C


def arrhenius(temperature: Any, unit: str = "C") -> Any:
    """1/(kT) in 1/eV, whose coefficient is the activation energy."""
    if (key := str(unit).upper()) not in _TO_KELVIN:
        raise ValueError(f"the unit of arrhenius is {unit!r}; give 'C', 'K' or 'F'.")
    shift, factor = _TO_KELVIN[key]
    kelvin = (temperature + shift) * factor
    return _ELECTRONVOLT / np.where(kelvin > 0, kelvin, np.nan)


def other_unit(name: str, values: Floats) -> str:
    """A caution if a column that is taken as °C looks like kelvins or °F, or else ""."""
    words = re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    unit, sign = "C", "name"
    pattern = r"(?<![a-z])(temp|deg|t)?({})(?![a-z])"
    if named := [u for u, spelling in _NAMED.items() if re.search(pattern.format(spelling), words)]:
        unit = named[0]
    elif values.min() >= _COLDEST_KELVIN:
        unit, sign = "K", "values"
    elif np.ptp(values) and not ((values - 32) % 9).any() and (values % 5).any():
        unit, sign = "F", "values"  # round numbers of °C, converted
    if unit == "C":
        return ""
    column = name if name.isidentifier() else f"`{name}`"
    return (
        f"arrhenius takes {name} as degrees Celsius, but by its {sign} it may be in "
        f"{'kelvins' if unit == 'K' else 'degrees Fahrenheit'}. Write arrhenius({column}, "
        f"'{unit}') if so, or arrhenius({column}, 'C') if not."
    )
