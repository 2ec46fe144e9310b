"""The parameters, B10 life and median life of a fit, with their intervals."""

import math
import warnings

from lifedists._display.tables import Layout
from lifedists._engine.warning import FitWarning
from lifedists._estimators.results import FitResult
from lifedists._inference.intervals import confint, quantile_interval

_LIVES = {"B10 life": 0.1, "median life": 0.5}
_COLUMNS = ("quantity", "estimate", "se", "low", "high")


def estimates(res: FitResult, level: float = 0.95) -> Layout:
    """A row for each quantity. Where there are no intervals, a note says why."""
    shares = list(_LIVES.values())
    values = {**res.params, **dict(zip(_LIVES, res.dist.ppf(shares), strict=True))}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FitWarning)
        try:
            limits = confint(res, level=level, rng=0)
            _, low, high = quantile_interval(res, shares, level=level, rng=0)
            limits |= dict(zip(_LIVES, zip(low, high, strict=True), strict=True))
            way = "the profile likelihood" if res.method == "mle" else "a parametric bootstrap"
            note = f"The intervals come from {way}."
        except ValueError as error:
            limits, note = {}, f"There are no intervals. {error}"
    rows = []
    for name, value in values.items():
        label = name if name in res.free or name in _LIVES else f"{name} (fixed)"
        ends = map(float, limits.get(name, (math.nan, math.nan)))
        rows.append(
            dict(zip(_COLUMNS, (label, float(value), res.se.get(name), *ends), strict=True))
        )
    doubts = dict.fromkeys(str(w.message) for w in caught if w.category is FitWarning)
    notes = [f"B10 life is the age by which 10% have failed. {note}", *doubts]
    return Layout(f"{res.name}, with {100 * level:g}% confidence intervals", rows, notes)
