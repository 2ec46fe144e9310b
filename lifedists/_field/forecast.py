"""How many units of a fleet will fail."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifedists._answers.source import SEED, Source
from lifedists._answers.sources import source_of
from lifedists._display.plain import plain
from lifedists._display.tables import Layout, Tabular, listed
from lifedists._field.counts import Counts
from lifedists._field.fleet import Fleet, fleet_of
from lifedists._numerics.arrays import Floats, as_floats, require
from lifedists._numerics.scalars import as_number, as_tails
from lifedists._quantities.interval import Interval

_DRAWS = 1000
_MOST_COHORTS = 200  # beyond which cohorts of like risk share one, for the limits alone


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Tabular):
    """The result of `forecast`.

    Attributes
    ----------
    horizon, expected, low, high : float or ndarray
        The count of failures from now to each horizon, and its prediction limits.
    by_period : Interval
        The same for the period that ends at each horizon, and begins at the one before it.
    units : int
        The size of the fleet.
    level, side, method, warranty
        As given. The method is "bootstrap", "posterior" or "plug_in".
    models : tuple of str
        Those that the limits allow for; the first gives `expected`.
    """

    horizon: Any
    expected: Any
    low: Any
    high: Any
    by_period: Interval
    units: int
    level: float
    side: str
    method: str
    warranty: float | None
    models: tuple[str, ...]
    _unit: str | None
    _note: str

    def to_dict(self) -> dict[str, Any]:
        """Return the forecast as plain JSON types, with None for NaN and infinities."""
        found = {name: plain(x) for name, x in vars(self).items() if not name.startswith("_")}
        return found | {"notes": self._layout().notes}

    def _layout(self) -> Layout:
        columns = {name: getattr(self, name) for name in ("horizon", "expected", "low", "high")}
        if np.size(self.horizon) > 1:
            columns |= dict(
                zip(("in period", "period low", "period high"), self.by_period, strict=True)
            )
        cells = zip(*(np.ravel(column).tolist() for column in columns.values()), strict=True)
        doubt = "the parameters" + f" and the model ({listed(self.models)})" * (
            len(self.models) > 1
        )
        notes = [
            f"The {100 * self.level:g}% limits allow for chance"
            + (
                " alone, and take the fitted law as known."
                if self.method == "plug_in"
                else f", and for the doubt in {doubt}."
            ),
            ""
            if self.warranty is None
            else f"Failures past the age {self.warranty:g} do not count.",
            "A unit that fails is not replaced."
            + (f" Times are in {self._unit}." if self._unit else ""),
            self._note,
        ]
        title = f"Failures to come among {self.units} units, by {self.models[0]}"
        rows = [dict(zip(columns, row, strict=True)) for row in cells]
        return Layout(
            title, rows, list(filter(None, notes)), {"expected": ".5g", "in period": ".5g"}
        )


def forecast(
    source: Any,
    horizon: ArrayLike,
    *,
    ages: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    warranty: float | None = None,
    at: Any = None,
    level: float = 0.95,
    side: str = "both",
    method: str | None = None,
    rng: Any = None,
) -> Forecast:
    """Forecast how many units of a fleet will fail, with limits on the count.

    Parameters
    ----------
    source
        A fit, a regression, a fit by modes, a posterior from `mcmc`, or a ranking.
    horizon : array_like
        How far ahead to count, in the data's unit of time.
    ages, counts : array_like, optional
        The age of each cohort of the fleet, and its number of units. A negative age is a unit that
        will be sold that much later. By default, the data's survivors.
    warranty : float, optional
        The age past which a failure does not count.
    at : dict, optional
        The cohorts' covariates. The data's survivors have their own by default.
    level, side : optional
        As in `interval`.
    method : {"bootstrap", "plug_in"}, optional
        By default the limits allow for the doubt in the parameters, and for a ranking in the
        model. "plug_in" takes the fitted law as known, which makes them far too narrow.
    rng : int or numpy.random.Generator, optional
        The source of the resamples; seeded by default.

    Returns
    -------
    Forecast
        With `expected`, `low` and `high` up to each horizon, and the same `by_period`.

    Examples
    --------
    >>> import lifedists as ld
    >>> chart = ld.Lifetimes.warranty([100, 140, 150], [[3, 3, 5], [None, 2, 4], [None, None, 4]])
    >>> found = ld.forecast(ld.fit("weibull", chart), 3, method="plug_in")
    >>> round(found.expected, 1), found.low, found.high
    (50.4, 38, 64)
    """
    own, tails = source_of(source), as_tails(level, side)
    times = as_floats(horizon, "horizon")
    require(times >= 0, times, "horizon", "give a length of time from now, 0 or more.")
    usual = "posterior" if own.is_bayesian else "bootstrap"
    if method not in (None, usual, "plug_in"):
        raise ValueError(f"method is {method!r}; leave it out, or choose {usual!r} or 'plug_in'.")
    limit = np.inf if warranty is None else as_number(warranty, "warranty")
    if not limit > 0:
        raise ValueError(f"warranty is {limit:g}; give a positive age.")
    ends, places = np.unique(times, return_inverse=True)
    spans = [(0.0, end) for end in ends] + list(zip(np.append(0.0, ends[:-1]), ends, strict=False))
    sources, generator = (
        own.alternatives()[: 1 if method == "plug_in" else None],
        np.random.default_rng(SEED if rng is None else rng),
    )
    fleets, found = [fleet_of(each, ages, counts, limit, at) for each in sources], []
    for each, fleet in zip(sources, fleets, strict=True):
        values = (
            each.typical[None]
            if method == "plug_in"
            else each.plausible_values(_DRAWS, generator)[0][1]
        )
        known = {span: _limits(each, fleet, values, span, tails) for span in set(spans)}
        found.append(np.reshape([known[span] for span in spans], (2, len(ends), 3)))
    table = np.array(found)[:, :, places.reshape(times.shape)]
    columns = (
        table[0, ..., 0],
        table[..., 1].min(axis=0).astype(int),
        table[..., 2].max(axis=0).astype(int),
    )
    total, period = (
        Interval(*(c[i] if times.ndim else c[i].item() for c in columns)) for i in (0, 1)
    )
    return Forecast(
        times if times.ndim else float(times),
        *total,
        by_period=period,
        units=int(fleets[0].units.sum()),
        level=float(level),
        side=side,
        method=method or usual,
        warranty=None if warranty is None else limit,
        models=tuple(each.problem.law.model.name for each in sources),
        _unit=own.data.unit,
        _note=own.data._note,
    )


def _limits(
    source: Source,
    fleet: Fleet,
    values: Floats,
    span: tuple[float, float],
    tails: tuple[float, float],
) -> tuple[float, int, int]:
    """The expected count between two times from now, and its limits."""
    fitted = fleet.risks(source.typical, *span)
    cohorts, units, factors = _gathered(fitted, fleet.units)
    risks = np.minimum(fleet.risks(values, *span, cohorts) * factors, 1)
    counts = Counts(risks, units)
    expected = risks.mean(axis=0) @ units if source.is_bayesian else fitted @ fleet.units
    return float(expected), counts.quantile(tails[0]), counts.quantile(tails[1])


def _gathered(risks: Floats, units: Floats) -> tuple[Any, Floats, Any]:
    """For each run of like risks: a cohort, the run's units, and their mean risk over its own."""
    if len(risks) <= _MOST_COHORTS:
        return slice(None), units, 1.0
    order = np.argsort(risks, kind="stable")
    # Runs narrow where the units, or the failures that they are due, are many.
    shares = sum(np.cumsum(each[order]) / (each.sum() or 1) for each in (units, risks * units))
    firsts = np.unique(np.floor(shares * _MOST_COHORTS / 2), return_index=True)[1]
    firsts = np.union1d(firsts, np.flatnonzero(np.diff(risks[order] > 0)) + 1)
    middles = order[(firsts + np.append(firsts[1:], len(order)) - 1) // 2]
    sizes, due = (np.add.reduceat(each[order], firsts) for each in (units, risks * units))
    return (
        middles,
        sizes,
        np.divide(due, sizes * risks[middles], out=np.ones(len(due)), where=due > 0),
    )
