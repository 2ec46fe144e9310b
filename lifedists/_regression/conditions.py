"""The conditions under which a regression's units were observed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lifedists._data.sampling_design import counted
from lifedists._numerics.arrays import Mask
from lifedists._regression.results import RegressionResult

MOST_CONDITIONS = 8  # more than this cannot be told apart in a plot


def distinct_conditions(reg: RegressionResult) -> list[dict[str, Any]] | None:
    """Each combination of covariates that has units, in order; None if there are too many."""
    columns, used = reg._request.columns, counted(reg.data)
    found = set(zip(*(column[used].tolist() for column in columns.values()), strict=True))
    if not 0 < len(found) <= MOST_CONDITIONS:
        return None
    levels = reg._request.levels

    def order(values: dict[str, Any]) -> list[Any]:
        return [levels[name].index(x) if name in levels else x for name, x in values.items()]

    return sorted((dict(zip(columns, values, strict=True)) for values in found), key=order)


def typical_conditions(reg: RegressionResult) -> dict[str, Any]:
    """The median of each numeric covariate over the rows, and the first level of each other."""
    levels, used = reg._request.levels, counted(reg.data)
    return {
        name: levels[name][0] if name in levels else np.sort(column[used])[used.sum() // 2].item()
        for name, column in reg._request.columns.items()
    }


def tested_ranges(reg: RegressionResult) -> dict[str, tuple[float, float]]:
    """The range of each numeric covariate."""
    levels, used = reg._request.levels, counted(reg.data)
    return {
        name: (float(column[used].min()), float(column[used].max()))
        for name, column in reg._request.columns.items()
        if name not in levels
    }


def untested(reg: RegressionResult, at: Mapping[str, Any]) -> list[str]:
    """The covariates that `at` puts outside their range in the data."""
    return [name for name, (low, high) in tested_ranges(reg).items() if not low <= at[name] <= high]


def rows_under(reg: RegressionResult, at: Mapping[str, Any]) -> Mask:
    """The rows that have units, and these values of some covariates."""
    columns = reg._request.columns
    return np.asarray(np.all([counted(reg.data), *(columns[n] == x for n, x in at.items())], 0))


def phrase(at: Mapping[str, Any]) -> str:
    """Values of covariates, for a label or a sentence."""
    shown = {name: f"{x:.6g}" if isinstance(x, float) else x for name, x in at.items()}
    return ", ".join(f"{name} = {value}" for name, value in shown.items())
