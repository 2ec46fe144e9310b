"""The plan by which a sample was observed: as declared, or as far as the data reveal it."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from lifedists._data.lifetimes import COLUMNS, Lifetimes
from lifedists._data.rounding import Grid
from lifedists._data.samples import Samples
from lifedists._data.sampling_design import cluster_numbers, is_independent
from lifedists._engine.laws import Laws
from lifedists._numerics.arrays import Floats, Ints
from lifedists._plans.conditional import Conditional, CurrentStatus
from lifedists._plans.drawing import lifetimes_at
from lifedists._plans.independent import Inspections
from lifedists._plans.observing import Units
from lifedists._plans.scheme import Scheme
from lifedists._plans.staged import Staged

_MOST_LEVELS, _FEWEST_UNITS = 24, 3  # of a test's conditions, and at each on average
_COUNTED = 20  # units a row, from which the data are a table of counts


class Plan(Protocol):
    """A way to observe new samples. `laws` has a law for each row of the data, or one for all."""

    def width(self, laws: Laws) -> int:
        """About how many columns a sample has."""

    def draw(self, laws: Laws, size: int, rng: np.random.Generator, grid: Grid | None) -> Samples:
        """`size` samples, whose failure times are rounded to any `grid`."""


@dataclass(frozen=True)
class Scheduled:
    """One test under a scheme, of `counts` units like each of some `rows`."""

    scheme: Scheme
    rows: Ints
    counts: Floats

    def width(self, laws: Laws) -> int:
        if len(self.rows) > 1:
            return int(self.counts.sum())
        return self.draw(laws, 1, np.random.default_rng(0), None).width

    def draw(self, laws: Laws, size: int, rng: np.random.Generator, grid: Grid | None) -> Samples:
        if len(self.rows) == 1:
            drawn = self.scheme._draw(laws.of_rows(self.rows), int(self.counts[0]), size, rng, grid)
            return drawn.changed(rows=self.rows.repeat(drawn.width))
        # A scheme withdraws the first units by position, so they go in at random.
        rows = self.rows.repeat(self.counts.astype(np.intp))
        times = lifetimes_at(laws.of_rows(rows), rng.logistic(size=(size, len(rows))), grid)
        return shuffled(self.scheme, times, [rng]).changed(rows=rows)


def shuffled(scheme: Scheme, times: Floats, rngs: list[np.random.Generator]) -> Samples:
    """What `scheme` records of units that differ in law, so that position must not matter."""
    places = np.tile(np.arange(times.shape[1]), (len(times) // len(rngs), 1))
    order = np.concatenate([rng.permuted(places, axis=1) for rng in rngs])
    seen, back = scheme._observe(np.take_along_axis(times, order, 1), rngs), order.argsort(axis=1)
    return Samples(*(np.take_along_axis(ends, back, 1) for ends in (seen.lower, seen.upper)))


@dataclass(frozen=True)
class Stratified:
    """A test of its own under each condition."""

    plans: list[Plan]

    def width(self, laws: Laws) -> int:
        return sum(plan.width(laws) for plan in self.plans)

    def draw(self, laws: Laws, size: int, rng: np.random.Generator, grid: Grid | None) -> Samples:
        return Samples.side_by_side([plan.draw(laws, size, rng, grid) for plan in self.plans])


@dataclass(frozen=True)
class Redrawn:
    """The data's own clusters, or units, drawn with replacement, where no law gives new ones."""

    data: Lifetimes

    def width(self, laws: Laws) -> int:
        return len(self.data)

    def draw(self, laws: Laws, size: int, rng: np.random.Generator, grid: Grid | None) -> Samples:
        data, whole = self.data, Samples.of([self.data])
        if data.cluster is None:
            times: Any = rng.multinomial(data.n, data.counts / data.n, size) / np.maximum(
                data.counts, 1
            )
        else:
            members = cluster_numbers(data)
            count = members.max() + 1
            times = rng.multinomial(count, np.full(count, 1 / count), size)[:, members]
        return whole.changed(lower=np.tile(whole.lower, (size, 1)), counts=whole.counts * times)


def plan_of(data: Lifetimes, conditions: Floats, cure: bool) -> Plan:
    """The plan of data whose rows have these `conditions`, for a law with or without a `cure`."""
    if not is_independent(data) or data.background is not None:
        return Redrawn(data)
    rows = np.flatnonzero(data.counts)
    conditions = np.broadcast_to(conditions, (len(data), conditions.shape[1]))
    units = Units(**{name: getattr(data, name)[rows] for name in COLUMNS})
    if data.censoring is not None and (data.censoring.timed or not cure):
        return _scheduled(data.censoring, units, rows, conditions)
    if units.exact.all() or not conditions.size:
        return _inferred(units, rows, conditions, cure)
    strata = _strata(conditions[rows], units.counts)
    ages = np.unique(units.lower[units.right])
    # A test may also stop all its conditions at one failure.
    if len(ages) == 1 and not cure and units.counts.mean() < _COUNTED and (whole := _staged(units)):
        return _scheduled(whole, units, rows, conditions)
    members = (np.flatnonzero(strata == stratum) for stratum in range(strata.max() + 1))
    latest = ages.max(initial=-np.inf)
    plans = [_inferred(units.take(own), rows[own], conditions, cure, latest) for own in members]
    return Stratified(plans) if len(plans) > 1 else plans[0]


def _strata(conditions: Floats, counts: Floats) -> Ints:
    """Each row's level of the terms that a design could have set, with a stop for each level."""
    most = len(counts) if counts.mean() >= _COUNTED else _MOST_LEVELS
    most, strata = min(most, counts.sum() // _FEWEST_UNITS), np.zeros(len(counts), dtype=np.intp)
    columns = (np.unique(column, return_inverse=True)[1] for column in conditions.T)
    for levels in sorted(columns, key=np.max):
        finer = np.unique(strata * len(counts) + levels, return_inverse=True)[1]
        strata = finer if finer.max() < most else strata
    return strata


def _are_alike(conditions: Floats, rows: Ints) -> bool:
    return bool((conditions[rows] == conditions[rows[0]]).all())


def _scheduled(scheme: Scheme, units: Units, rows: Ints, conditions: Floats) -> Scheduled:
    if _are_alike(conditions, rows):
        return Scheduled(scheme, rows[:1], units.counts.sum(keepdims=True))
    return Scheduled(scheme, rows, units.counts)


def _inferred(
    units: Units, rows: Ints, conditions: Floats, cure: bool, latest: float = -np.inf
) -> Plan:
    """The plan of one test. If none of its units is censored, it may have had until `latest`."""
    alike, seen_once = _are_alike(conditions, rows), units.from_start(0.0)
    if (
        (seen_once.left | units.right).all()
        and seen_once.left.any()
        and len(np.unique(units.seen)) > 1
    ):
        return CurrentStatus(units, rows)
    scheme = None if cure else _staged(units)
    if alike and scheme is None and units.counts.mean() >= _COUNTED:
        return _life_table(seen_once, rows) or Conditional(units, rows, alike)
    if scheme is not None and (alike or units.counts.mean() < _COUNTED):
        return _scheduled(scheme, units, rows, conditions)
    unbounded = units.right.any() or latest < units.seen.max()
    return Conditional(units, rows, alike, np.inf if unbounded else latest)


def _is_windowed(units: Units) -> bool:
    return bool(((units.entry > -np.inf) & (units.entry != 0) | (units.cutoff < np.inf)).any())


def _staged(units: Units) -> Scheme | None:
    """The type II or progressive test, if every survivor left at a failure."""
    exact, right = units.exact, units.right
    if not right.any() or not (exact | right).all() or _is_windowed(units):
        return None
    ages, places = np.unique(units.lower[exact], return_inverse=True)
    failed = np.bincount(places, units.counts[exact], len(ages)).astype(np.intp)
    # Many ties show rounding, which makes censoring times meet failures by accident.
    if 2 * len(ages) <= failed.sum() or not np.isin(units.lower[right], ages).all():
        return None
    stages = failed.cumsum()[np.searchsorted(ages, units.lower[right])] - 1
    removals = np.bincount(stages, units.counts[right], failed.sum()).astype(int)
    return Staged(len(removals), tuple(removals.tolist()))


def _life_table(units: Units, rows: Ints) -> Plan | None:
    """Inspections of all the units at the same ages, if that is what the rows count."""
    binned = ~units.right
    ages = np.unique(np.append(units.seen, units.lower[np.isfinite(units.lower)]))
    stages = np.searchsorted(ages, units.seen)
    if units.exact.any() or _is_windowed(units):
        return None
    if (np.append(-np.inf, ages)[stages] != units.lower)[binned].any():
        return None
    failed, withdrawn = (
        np.bincount(stages, units.counts * kind, len(ages)) for kind in (binned, ~binned)
    )
    survivors = units.counts.sum() - (failed + withdrawn).cumsum() + withdrawn
    # The scheme rounds its removals down.
    shares = np.where(withdrawn > 0, np.minimum((withdrawn + 0.5) / np.maximum(survivors, 1), 1), 0)
    scheme = Inspections(tuple(ages.tolist()), (*shares[:-1].tolist(), 1.0))
    return Scheduled(scheme, rows[:1], units.counts.sum(keepdims=True))
