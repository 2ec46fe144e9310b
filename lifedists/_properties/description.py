"""The table of moments, quartiles, modes and hazard shapes with which a paper opens."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from scipy import optimize

from lifedists._display.plain import plain
from lifedists._display.tables import Layout, Tabular, listed
from lifedists._distributions.frozen import Frozen
from lifedists._distributions.lookup import distribution_of, model_of
from lifedists._models.integrals.moments import summary
from lifedists._models.integrals.variable import Variable
from lifedists._models.model import Model
from lifedists._models.parameters import LOC, SCALE, STANDARD
from lifedists._numerics.arrays import Floats, Ints, as_floats

_COLUMNS = ("mean", "variance", "skewness", "kurtosis", "q1", "median", "q3", "mode", "hazard")
_LOG_ODDS = np.sinh(np.linspace(-1, 1, 801) * np.arcsinh(230.0))  # to 1e-100 in both tails
_NAMES = {
    (): "constant",
    ("decreasing", "increasing"): "bathtub",
    ("increasing", "decreasing"): "unimodal",
}


class Description(Tabular):
    """What `describe` returns.

    Attributes
    ----------
    name : str
    rows : list of dict
        For each set of parameters: those, then mean, variance, skewness, kurtosis (the excess),
        q1, median, q3, mode and hazard.
    """

    def __init__(self, name: str, rows: list[dict[str, Any]]) -> None:
        self.name, self.rows = name, rows

    def _layout(self) -> Layout:
        return Layout(f"Properties of {self.name}", self.rows, ["Kurtosis is the excess over 3."])

    def to_dict(self) -> dict[str, Any]:
        """Return the table as plain JSON types, with None for NaN and infinities."""
        return {"model": self.name, "rows": plain(self.rows)}


def describe(dist: Any, rows: Sequence[Mapping[str, float]]) -> Description:
    """Tabulate a model's moments, quartiles, mode and hazard shape at some sets of parameters.

    Parameters
    ----------
    dist : rv_continuous or str
        An unfrozen distribution, or its name.
    rows : list of dict
        Each gives every shape by name, and may give loc and scale.

    Returns
    -------
    Description
        A table, with `rows`, `to_latex`, `to_markdown`, `to_pandas` and `to_dict`. A mean or
        variance that diverges is inf, and such a skewness or kurtosis NaN. The mode is the highest
        one, and NaN if the density is flat. The hazard is "constant", "increasing", "decreasing",
        "bathtub", "unimodal", or a longer course such as "increasing-decreasing-increasing",
        judged between probabilities of 1e-100 in the two tails.

    Examples
    --------
    >>> import lifedists as ld
    >>> table = ld.describe("exponentiated(weibull)", [{"c": 2, "a": 0.2}, {"c": 0.5, "a": 4}])
    >>> [(round(row["median"], 4), row["hazard"]) for row in table.rows]
    [(0.1782, 'bathtub'), (3.379, 'unimodal')]
    """
    dist = distribution_of(dist)
    model, table = model_of(dist), []
    for params in _parameter_sets(model, rows):
        shapes = [params[shape.name] for shape in model.parameters]
        frozen = Frozen(dist(*shapes, params.get("loc", 0.0), params.get("scale", 1.0)), "A row")
        # A shape may bear the name of a column.
        shown = {f"{k} (shape)" if k in _COLUMNS else k: value for k, value in params.items()}
        table.append(shown | dict(zip(_COLUMNS, _properties(frozen), strict=True)))
    return Description(model.name, table)


def _parameter_sets(model: Model, rows: Any) -> list[dict[str, float]]:
    """The user's rows, checked, with the same names in each and in the model's order."""
    rows = rows.to_dict("records") if hasattr(rows, "columns") else rows
    rows = [rows] if isinstance(rows, Mapping) else rows
    if isinstance(rows, str) or not np.iterable(rows) or not (rows := list(rows)):
        raise TypeError(f"rows is {rows!r:.60}; give a list of {{name: value}}.")
    if not all(isinstance(row, Mapping) for row in rows):
        raise TypeError("Each of rows must be a dict of values by name.")
    placed = [p for p in (LOC, SCALE) if any(p.name in row for row in rows)]
    names = [p.name for p in (*model.parameters, *placed)]
    sets = []
    for row in rows:
        given = {p.name: STANDARD[p.name] for p in placed} | dict(row)
        if set(given) != set(names):
            raise ValueError(
                f"A row gives {listed(list(map(str, row))) or 'nothing'}, but {model.name} takes "
                f"{listed([p.name for p in model.parameters]) or 'no shapes'}, and may take loc "
                "and scale."
            )
        values = {name: as_floats(given[name], name) for name in names}
        for p in (*model.parameters, *placed):
            if values[p.name].ndim or not (p.contains(values[p.name]) or values[p.name] in p.edges):
                raise ValueError(
                    f"{p.name} is {values[p.name]}; it must be one number, {p.describe()}."
                )
        sets.append({name: float(value) for name, value in values.items()})
    return sets


@np.errstate(all="ignore")
def _properties(frozen: Frozen) -> list[float | str]:
    law, loc, scale = frozen.unshifted(), frozen.loc[0], frozen.scale[0]
    mean, variance, skewness, kurtosis = np.ravel(summary(law.model, *law.shapes))
    quartiles = law.quantile(np.log([1 / 3, 1, 3]), law.rows)
    times = _grid(law, law.rows)
    places = np.array([mean, *quartiles, _mode(law, times)])
    # What symmetry makes 0 should read as 0.
    places[(np.abs(places) < 1e-7 * np.ptp(quartiles)) & (law.ends[0, 0] < 0)] = 0.0
    ratios = [0.0 if abs(ratio) < 1e-11 else ratio for ratio in (skewness, kurtosis)]
    mean, *others = loc + scale * places
    return [*map(float, (mean, scale**2 * variance, *ratios, *others)), _hazard_shape(law, times)]


def _grid(law: Variable, row: Ints) -> Floats:
    """Quantiles through the whole support, and the points between, which reach into any gap."""
    times = np.unique(law.quantile(np.clip(_LOG_ODDS, *law.reach[0]), row))
    times = times[(times > law.ends[0, 0] + 1e-300) & (times < law.ends[0, 1])]
    return np.unique(np.concatenate([times, times[:-1] / 2 + times[1:] / 2]))


def _mode(law: Variable, times: Floats) -> float:
    heights = law.at("log_pdf", times, law.rows)
    level = heights >= np.nanmax(heights) - 1e-11
    if level[0] or level[-1]:
        return np.nan if level.all() else float(law.ends[0, 0 if level[0] else 1])
    peak = int(np.nanargmax(heights))
    left, centre, right = times[peak - 1 : peak + 2]

    def depth(step: float) -> float:
        return float(-law.at("log_pdf", np.array([centre + step * (right - left)]), law.rows)[0])

    found = optimize.minimize_scalar(
        depth,
        bounds=np.array([left - centre, right - centre]) / (right - left),
        options={"xatol": 1e-9},
    )
    return float(centre + found.x * (right - left))


def _hazard_shape(law: Variable, times: Floats) -> str:
    heights = law.at("log_hazard", times, law.rows)
    heights = heights[np.isfinite(heights)]
    # A move counts once it has gone further than rounding could take it.
    noise, moves, anchor = 1e-10 if law.model.native else 1e-7, [], heights[0]
    for height in heights:
        if abs(height - anchor) > noise:
            moves.append("increasing" if height > anchor else "decreasing")
            anchor = height
    course = tuple(move for move, _ in groupby(moves))
    return _NAMES.get(course) or "-".join(course)
