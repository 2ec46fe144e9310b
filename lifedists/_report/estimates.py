"""The parameters, B10 life and median life of a fit, with their intervals."""

from functools import partial

import numpy as np
from scipy import stats

from lifedists._display.tables import Layout
from lifedists._estimators.results import FitResult
from lifedists._inference.intervals.limits import default_method, limits
from lifedists._inference.intervals.quantities import Parameters, Quantiles

_LIVES = {"B10 life": 0.1, "median life": 0.5}
_WAYS = {"profile": "the profile likelihood", "bootstrap": "a parametric bootstrap"}


def estimates(res: FitResult, level: float = 0.95) -> Layout:
    """A row for each quantity. Where there are no intervals, a note says why."""
    shares = np.array(list(_LIVES.values()))
    values = res.params | dict(zip(_LIVES, res.dist.ppf(shares).tolist(), strict=True))
    try:
        found = limits(res, [Parameters, partial(Quantiles, p=shares)], level, rng=0)
        pairs = np.concatenate([each.ends for each in found]).tolist()
        ends = dict(zip([*res.free, *_LIVES], pairs, strict=True))
        note = f"The intervals come from {_WAYS[default_method(res)]}."
    except (ValueError, stats.FitError) as error:
        found, ends, note = [], {}, f"There are no intervals. {error}"
    rows = []
    for name, value in values.items():
        label = name if name in res.free or name in _LIVES else f"{name} (fixed)"
        low, high = ends.get(name, (np.nan, np.nan))
        se = res.se.get(name)
        rows.append({"quantity": label, "estimate": value, "se": se, "low": low, "high": high})
    caveats = dict.fromkeys(each.caveat for each in found if each.caveat)
    notes = [f"B10 life is the age by which 10% have failed. {note}", *caveats]
    return Layout(f"{res.name}, with {100 * level:g}% confidence intervals", rows, notes)
