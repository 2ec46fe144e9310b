"""Resamples in which each unit keeps its window, and whatever the data show of its censoring."""

from dataclasses import dataclass

import numpy as np

from lifedists._data.rounding import Grid
from lifedists._data.samples import Samples
from lifedists._engine.laws import Laws
from lifedists._numerics.arrays import Floats, Ints
from lifedists._numerics.scales import log_odds_of
from lifedists._plans.drawing import lifetimes_at, widest_support
from lifedists._plans.observing import Units, observed

_CROWD = 8  # survivors in one row, from which only those that fail are drawn


@dataclass(frozen=True)
class Conditional:
    """The conditional bootstrap of some `rows` of the data."""

    data: Units
    rows: Ints
    alike: bool  # whether the rows have the same covariates, so that equal ones can merge
    latest: float = np.inf  # when a unit leaves, if nothing in these rows says

    def width(self, laws: Laws) -> int:
        risk, counts = self._risks(laws.of_rows(self.rows)), self.data.counts
        return int(np.where(np.isnan(risk), counts, 3 + counts * risk).sum())

    def draw(self, laws: Laws, size: int, rng: np.random.Generator, grid: Grid | None) -> Samples:
        laws, data = laws.of_rows(self.rows[:1] if self.alike else self.rows), self.data
        start = widest_support(laws)[0]
        own, counts, hazard = _hazards(data.counts.astype(np.intp), self._risks(laws), size, rng)
        units, laws = data.from_start(start).take(own)._replace(counts=counts), laws.of_rows(own)
        window = {"entry": units.entry} if (units.entry > start).any() else {}
        if (units.cutoff < np.inf).any():
            window["cutoff"] = units.cutoff
            times = lifetimes_at(laws, _log_odds_within(laws, units, hazard), grid, **window)
        else:
            spent = -laws.evaluate("log_sf", units.entry) if window else 0.0
            times = lifetimes_at(laws, log_odds_of(hazard + spent), grid, **window)
            times = np.where(np.isinf(hazard), np.finfo(float).max, times)
        if units.exact.all() and not laws.model.has_cure and self.latest == np.inf:
            return Samples(times, rows=self.rows[own], **window)
        with np.errstate(invalid="ignore"):
            lower, upper = observed(times, units, start, rng, self.latest)
        if laws.model.has_cure:
            # A unit that never fails, and that nothing else censors, is watched as long as any was.
            unseen = ~(lower < np.inf)
            lower, upper = (
                np.where(unseen, units.seen.max(), lower),
                np.where(unseen, np.inf, upper),
            )
        censored = units.seen[~units.exact]
        if self.alike and len(np.unique(censored)) <= 0.8 * len(censored):
            merged = _merged({"lower": lower, "upper": upper, **window}, counts)
            return merged.changed(rows=self.rows[:1].repeat(merged.width))
        shared = counts if (counts > 1).any() else None
        return Samples(lower, upper, counts=shared, rows=self.rows[own], **window)

    def _risks(self, laws: Laws) -> Floats:
        """For each large row of survivors, a unit's chance of failing in its time; else NaN."""
        data = self.data
        crowd = data.right & (data.counts >= _CROWD)
        if not crowd.any() or (data.cutoff < np.inf).any():
            return np.full(len(crowd), np.nan)
        kept, entered = (laws.evaluate("log_sf", age) for age in (data.lower, data.entry))
        with np.errstate(invalid="ignore"):
            return np.where(crowd, np.clip(-np.expm1(kept - entered), 0, 1), np.nan)


@dataclass(frozen=True)
class CurrentStatus:
    """Each unit is inspected once, at a known age, so a row's failures are binomial."""

    data: Units
    rows: Ints

    def width(self, laws: Laws) -> int:
        return 2 * len(self.rows)

    def draw(self, laws: Laws, size: int, rng: np.random.Generator, grid: Grid | None) -> Samples:
        laws, data = laws.of_rows(self.rows), self.data
        with np.errstate(invalid="ignore"):
            risks = np.exp(
                laws.log_mass(data.entry, data.seen) - laws.log_mass(data.entry, data.cutoff)
            )
        risks = np.nan_to_num(risks, nan=1.0).clip(0, 1)
        failed = rng.binomial(data.counts.astype(np.intp), risks, (size, len(self.rows)))
        never = np.full(len(self.rows), np.inf)
        return Samples(
            np.tile(np.append(-never, data.seen), (size, 1)),
            np.append(data.seen, never),
            np.tile(data.entry, 2),
            np.hstack([failed, data.counts - failed]),
            np.tile(data.cutoff, 2),
            rows=np.tile(self.rows, 2),
        )


def _hazards(
    counts: Ints, risk: Floats, size: int, rng: np.random.Generator
) -> tuple[Ints, Floats, Floats]:
    """Each column's row of the data, its count, and the cumulative hazards at which it fails.

    A row with a `risk` has a column for each unit that ever fails, and one for the rest.
    """
    crowd = ~np.isnan(risk)
    failing = np.zeros((size, len(counts)), dtype=np.intp)
    failing[:, crowd] = rng.binomial(counts[crowd], risk[crowd], (size, crowd.sum()))
    widths = np.where(crowd, np.minimum(failing.max(axis=0, initial=0) + 1, counts), counts)
    rows, ends = np.repeat(np.arange(len(counts)), widths), np.cumsum(widths)
    weights = np.ones(len(rows))
    weights[ends[crowd] - 1] += (counts - widths)[crowd]
    hazard, among = rng.standard_exponential((size, len(rows))), crowd[rows]
    fails = (np.arange(len(rows)) - (ends - widths)[rows])[among] < failing[:, rows[among]]
    in_time = -np.log1p(np.expm1(-hazard[:, among]) * risk[rows[among]])
    hazard[:, among] = np.where(fails, in_time, np.inf)
    return rows, weights, hazard


def _log_odds_within(laws: Laws, units: Units, hazard: Floats) -> Floats:
    """Place each draw between its entry and cutoff, weighing each tail by itself to keep both."""
    onward = np.log(-np.expm1(-hazard))
    log_cdf, log_sf = (
        np.logaddexp(
            laws.evaluate(tail, units.entry) - hazard,
            laws.evaluate(tail, units.cutoff) + onward,
        )
        for tail in ("log_cdf", "log_sf")
    )
    return np.asarray(log_cdf - log_sf)


def _merged(named: dict[str, Floats], weights: Floats) -> Samples:
    """Merge equal rows into counts: censored samples are mostly repeats."""
    columns = np.stack(np.broadcast_arrays(*named.values()))
    size, n = columns.shape[1:]
    order, sample = np.lexsort(columns[::-1], axis=-1), np.arange(size)[:, None]
    columns = columns.reshape(len(columns), -1).take(order + n * sample, axis=1)
    place = np.zeros((size, n), dtype=np.intp)
    place[:, 1:] = np.cumsum((columns[..., 1:] != columns[..., :-1]).any(axis=0), axis=1)
    width = int(place.max(initial=0)) + 1
    merged, flat = np.repeat(columns[..., :1], width, axis=-1), (sample * width + place).ravel()
    for into, column in zip(merged, columns, strict=True):
        into.put(flat, column)
    counts = np.bincount(flat, weights[order].ravel(), size * width)
    return Samples(**dict(zip(named, merged, strict=True)), counts=counts.reshape(size, width))
