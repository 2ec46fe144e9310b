"""Parametric resamples, observed in the way that the data were."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from lifedists._data.lifetimes import Lifetimes
from lifedists._data.rounding import Grid
from lifedists._data.samples import Samples
from lifedists._engine.problem import Problem
from lifedists._numerics.arrays import Floats, Ints, Mask
from lifedists._numerics.parallel import cut, map_batches

_Result = TypeVar("_Result")
# A block is small enough to move the progress bar and to bound the memory of large samples.
_BLOCK_SAMPLES = 250
_BLOCK_UNITS = 1_000_000
_CROWD = 8  # survivors in one row, from which only those that fail are drawn
_FEWEST_SHARED = 100  # a block is not split below this just to occupy workers


class _Units(NamedTuple):
    """The data with one row a unit, or a crowd of survivors that will survive again.

    A lower end at the start of the support is -inf.
    """

    lower: Floats
    upper: Floats
    entry: Floats
    cutoff: Floats
    counts: Floats

    @property
    def exact(self) -> Mask:
        return np.asarray(self.lower == self.upper)

    @property
    def right(self) -> Mask:
        return np.isinf(self.upper)

    @property
    def seen(self) -> Floats:
        """When each unit was last seen."""
        return np.where(self.right, self.lower, self.upper)

    @property
    def left(self) -> Mask:
        return np.isinf(self.lower)


def block_sizes(total: int, units: int) -> list[int]:
    """Split `total` resamples, of `units` units each, into blocks."""
    longest = min(_BLOCK_SAMPLES, _BLOCK_UNITS // units)
    return [len(block) for block in cut(total, longest, _FEWEST_SHARED)]


def drawn_units(problem: Problem, values: Floats, data: Lifetimes) -> int:
    """About how many lifetimes are drawn for one resample."""
    risk = _crowd_risks(problem, values, data)
    return int(np.where(np.isnan(risk), data.counts, 3 + data.counts * risk).sum())


def _crowd_risks(problem: Problem, values: Floats, data: Lifetimes) -> Floats:
    """For each large row of survivors, a unit's chance of failing in its time; else NaN."""
    crowd = (data.upper == np.inf) & (data.counts >= _CROWD)
    if not crowd.any() or (data.cutoff < np.inf).any():
        return np.full(len(data), np.nan)
    kept, entered = (
        problem.evaluate("log_sf", age[None], values) for age in (data.lower, data.entry)
    )
    with np.errstate(invalid="ignore"):
        return np.where(crowd, np.clip(-np.expm1(kept - entered)[0], 0, 1), np.nan)


def map_resamples(
    function: Callable[[Samples], _Result],
    problem: Problem,
    values: Floats,
    data: Lifetimes,
    size: int,
    rng: np.random.Generator,
    bar: Any,
    *,
    workers: int = 1,
    grid: Grid | None = None,
) -> list[_Result]:
    """Apply `function` to `size` resamples, a block at a time, ticking `bar` once a resample."""
    sizes = block_sizes(size, drawn_units(problem, values, data))
    seeds = np.random.SeedSequence(rng.integers(2**63, size=2).tolist()).spawn(len(sizes))
    task = partial(_on_block, function, partial(resample, problem, values, data, grid=grid))
    blocks = list(zip(sizes, seeds, strict=True))
    return map_batches(task, blocks, workers, lambda block: bar.update(block[0]))


def _on_block(
    function: Callable[[Samples], _Result],
    draw: Callable[[int, np.random.Generator], Samples],
    block: tuple[int, np.random.SeedSequence],
) -> _Result:
    size, seed = block
    return function(draw(size, np.random.default_rng(seed)))


def resample(
    problem: Problem,
    values: Floats,
    data: Lifetimes,
    size: int,
    rng: np.random.Generator,
    *,
    by_unit: bool = False,
    grid: Grid | None = None,
) -> Samples:
    """Draw `size` samples like `data` from the model at `values`.

    Each unit keeps its entry age, its cutoff and whatever the data show of its censoring times.
    `by_unit` keeps one column for each unit, in the order of the data, so that the law may differ
    between columns. Failure times are rounded to the `grid`.
    """
    start, end = support_of(problem, values)
    risk = np.full(len(data), np.nan) if by_unit else _crowd_risks(problem, values, data)
    rows, counts, hazard = _hazards(data.counts.astype(np.intp), risk, size, rng)
    from_start = (data.lower <= start) & (data.lower < data.upper) & np.isfinite(data.upper)
    lower = np.where(from_start, -np.inf, data.lower)
    units = _Units(lower[rows], data.upper[rows], data.entry[rows], data.cutoff[rows], counts)
    late, capped = bool((units.entry > start).any()), bool((units.cutoff < np.inf).any())
    cure = problem.model.has_cure

    def lifetimes(log_odds: Floats) -> Floats:
        # A draw can round onto an end of the support, or out of its unit's window.
        first = np.nextafter(start, end) if start else np.finfo(float).tiny
        low = np.maximum(first, np.nextafter(units.entry, np.inf)) if late else first
        last = np.nextafter(end, start)
        high = np.minimum(last, units.cutoff) if capped else last
        times = problem.quantile(log_odds, values)
        kept = np.clip(times, low, high) if grid is None else grid.nearest(times, low, high)
        return (
            np.where((times == np.inf) & (units.cutoff == np.inf), np.inf, kept) if cure else kept
        )

    removals = None if late or capped or by_unit or cure else _removals(units)
    if removals is not None:
        hazards = _ordered_hazards(removals, size, rng)
        return _progressive(lifetimes(log_odds_of(hazards)), removals)
    spared = np.isinf(hazard)
    if capped:
        times = lifetimes(_log_odds_within(problem, values, units, hazard))
    else:
        hazard -= problem.evaluate("log_sf", units.entry[None], values) if late else 0.0
        times = np.where(spared, np.finfo(float).max, lifetimes(log_odds_of(hazard)))
    window = {"entry": units.entry} if late else {}
    window |= {"cutoff": units.cutoff} if capped else {}
    if units.exact.all() and not cure:
        return Samples(times, **window)
    with np.errstate(invalid="ignore"):
        lower, upper = _observed(times, units, start, rng)
    if cure:
        # A unit that never fails, and that nothing else censors, is watched as long as any was.
        unseen = ~(lower < np.inf)
        lower, upper = np.where(unseen, units.seen.max(), lower), np.where(unseen, np.inf, upper)
    if by_unit:
        return Samples(lower, upper, **window)
    return _merged({"lower": lower, "upper": upper, **window}, counts)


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


def _log_odds_within(problem: Problem, values: Floats, units: _Units, hazard: Floats) -> Floats:
    """Place each draw between its entry and cutoff, weighing each tail by itself to keep both."""
    onward = np.log(-np.expm1(-hazard))
    log_cdf, log_sf = (
        np.logaddexp(
            problem.evaluate(tail, units.entry[None], values) - hazard,
            problem.evaluate(tail, units.cutoff[None], values) + onward,
        )
        for tail in ("log_cdf", "log_sf")
    )
    return np.asarray(log_cdf - log_sf)


def support_of(problem: Problem, values: Floats) -> tuple[float, float]:
    """The ends of the support at one vector of parameters; the widest, if they differ by unit."""
    shapes, loc, scale = problem.arguments(values)
    start, end = (loc + scale * x for x in problem.model.support(*shapes))
    return float(np.min(start)), float(np.max(end))


def log_odds_of(cumulative_hazard: Floats) -> Floats:
    """log(F/S) = log(exp(H) - 1), without overflow."""
    with np.errstate(divide="ignore"):
        return np.asarray(cumulative_hazard + np.log(-np.expm1(-cumulative_hazard)))


def _removals(units: _Units) -> Floats | None:
    """How many units left at each failure, if the test was type II or progressive."""
    failures, censored = np.sort(units.lower[units.exact]), units.lower[units.right]
    if not len(censored) or len(failures) + len(censored) < len(units.lower):
        return None
    # Tied failures show rounding, which makes censoring times meet failures by accident.
    if (np.diff(failures) == 0).any() or not np.isin(censored, failures).all():
        return None
    return np.bincount(
        np.searchsorted(failures, censored), units.counts[units.right], len(failures)
    )


def _ordered_hazards(removals: Floats, size: int, rng: np.random.Generator) -> Floats:
    """The cumulative hazard at each failure: its gaps are exponential, over the units at risk."""
    at_risk = np.cumsum(removals[::-1] + 1)[::-1]
    return np.cumsum(rng.standard_exponential((size, len(removals))) / at_risk, axis=1)


def _progressive(failures: Floats, removals: Floats) -> Samples:
    withdrawn = failures[:, removals > 0]
    counts = np.concatenate([np.ones(len(removals)), removals[removals > 0]])
    return Samples(
        np.hstack([failures, withdrawn]),
        np.hstack([failures, np.full_like(withdrawn, np.inf)]),
        counts=np.tile(counts, (len(failures), 1)),
    )


def _observed(
    times: Floats, units: _Units, start: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The bounds that the study would have recorded for these lifetimes."""
    seen = units.seen
    if (units.left | units.right).all() and units.left.any():
        # Current-status data: each unit is inspected once, at a known age.
        return np.where(times <= seen, -np.inf, seen), np.where(times <= seen, seen, np.inf)
    lower, upper = _inspected(times, units, start, rng)
    if units.exact.any() and units.left.any():
        # A detection limit is a censoring time with the clock reversed.
        reversed_ages = -np.where(units.left, units.upper, units.lower)
        from_start = np.full(len(seen), -np.inf)
        limit = -_censoring_times(
            reversed_ages, units.left, from_start, units.counts, len(times), rng
        )
        lower = np.where(times <= limit, -np.inf, lower)
        upper = np.where(times <= limit, limit, upper)
    stop = _censoring_times(seen, units.right, units.entry, units.counts, len(times), rng)
    survived = times > stop
    return np.where(survived, stop, lower), np.where(survived, np.inf, np.minimum(upper, stop))


def _censoring_times(
    seen: Floats, censored: Mask, entry: Floats, counts: Floats, size: int, rng: np.random.Generator
) -> Floats:
    """The conditional bootstrap: a censored unit keeps its time, and a failed one draws a later.

    Those draws come from the Kaplan-Meier estimate of the censoring distribution.
    """
    ages, places = np.unique(seen[censored], return_inverse=True)
    leaving = np.bincount(places, counts[censored], len(ages))

    def reached(moments: Floats) -> Floats:
        return np.cumsum(np.bincount(np.searchsorted(ages, moments), counts, len(ages) + 1))[:-1]

    # A unit that failed at a censoring age was no longer there to be censored.
    at_risk = reached(entry) - reached(seen) + leaving
    # The floor keeps the sum finite where every unit at risk leaves; no draw gets past it.
    steps = -np.log(np.maximum(1 - leaving / at_risk, 1e-30))
    hazard = np.concatenate([[0.0], np.cumsum(steps)])
    drawn = hazard[np.searchsorted(ages, seen)] + rng.standard_exponential((size, len(seen)))
    later = np.append(ages, np.inf)[np.searchsorted(hazard[1:], drawn, side="right")]
    return np.where(censored, seen, later)


def _inspected(
    times: Floats, units: _Units, start: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Round lifetimes to the inspections that the interval-censored rows reveal."""
    binned = ~(units.exact | units.right | (units.left & units.exact.any()))
    if not binned.any():
        return times, times
    low, high = units.lower[binned], units.upper[binned]
    marks = np.unique(np.concatenate([low, high, units.lower[units.exact]]))
    if (np.searchsorted(marks, high) - np.searchsorted(marks, low) > 1).any():
        return _own_schedules(times, units, binned, start, rng)
    # No interval holds another's end or an exact time, so all units share one schedule.
    grid = np.unique(np.concatenate([[-np.inf, np.inf], low, high]))
    cell = np.searchsorted(grid, times)
    rounded = np.isin(grid[cell], high) | ~units.exact.any()
    return np.where(rounded, grid[cell - 1], times), np.where(rounded, grid[cell], times)


def _own_schedules(
    times: Floats, units: _Units, binned: Mask, start: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Repeat each unit's interval as its schedule; a survivor borrows a failed unit's."""
    borrowed = rng.choice(np.flatnonzero(~units.right), times.shape)
    donor = np.where(units.right, borrowed, np.arange(len(binned)))
    widths = units.upper - np.maximum(units.lower, start)
    usable = binned & np.isfinite(widths)
    width = np.where(usable, widths, np.median(widths[usable]))[donor]
    anchor = units.upper[donor]
    upper = anchor + np.ceil((times - anchor) / width) * width
    lower = np.where(upper - width <= start, -np.inf, upper - width)
    return np.where(binned[donor], lower, times), np.where(binned[donor], upper, times)


def _merged(named: dict[str, Floats], weights: Floats) -> Samples:
    """Merge equal rows into counts: censored samples are mostly repeats."""
    columns = np.stack(np.broadcast_arrays(*named.values()))
    order = np.lexsort(columns[::-1], axis=-1)
    columns = np.take_along_axis(columns, order[None], axis=-1)
    place = np.zeros(columns.shape[1:], dtype=np.intp)
    place[:, 1:] = np.cumsum((columns[..., 1:] != columns[..., :-1]).any(axis=0), axis=1)
    size, width = len(place), int(place.max(initial=0)) + 1
    sample = np.arange(size)[:, None]
    merged = np.repeat(columns[..., :1], width, axis=-1)
    merged[:, sample, place] = columns
    counts = np.bincount((sample * width + place).ravel(), weights[order].ravel(), size * width)
    return Samples(**dict(zip(named, merged, strict=True)), counts=counts.reshape(size, width))
