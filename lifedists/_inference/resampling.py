"""Parametric resamples, observed in the way that the data were."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from lifedists._data.lifetimes import Lifetimes
from lifedists._data.rounding import Grid
from lifedists._data.samples import Samples
from lifedists._engine.problem import Problem
from lifedists._inference.observing import Units, observed, removals_of
from lifedists._numerics.arrays import Floats, Ints
from lifedists._numerics.parallel import cut, map_batches

_Result = TypeVar("_Result")
# A block is small enough to move the progress bar and to bound the memory of large samples.
_BLOCK_SAMPLES = 250
_BLOCK_UNITS = 1_000_000
_CROWD = 8  # survivors in one row, from which only those that fail are drawn
_FEWEST_SHARED = 100  # a block is not split below this just to occupy workers


def block_sizes(total: int, units: int) -> list[int]:
    """Split `total` resamples, of `units` units each, into blocks."""
    longest = min(_BLOCK_SAMPLES, _BLOCK_UNITS // max(units, 1))
    return [len(block) for block in cut(total, longest, _FEWEST_SHARED)]


def drawn_units(problem: Problem, values: Floats, data: Lifetimes) -> int:
    """About how many lifetimes are drawn for one resample."""
    risk = _crowd_risks(problem, values, data)
    return int(np.where(np.isnan(risk), data.counts, 3 + data.counts * risk).sum())


def _crowd_risks(problem: Problem, values: Floats, data: Lifetimes) -> Floats:
    """For each large row of survivors, a unit's chance of failing in its time; else NaN."""
    crowd = (data.upper == np.inf) & (data.counts >= _CROWD)
    if not crowd.any() or (data.cutoff < np.inf).any() or problem.law is not problem:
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
    grid: Grid | None = None,
) -> Samples:
    """Draw `size` samples like `data` from the model at `values`.

    Each unit keeps its entry age, its cutoff and whatever the data show of its censoring times.
    Where the law differs between units, each has its own column, in the order of the data. Failure
    times are rounded to the `grid`.
    """
    risk, each = _crowd_risks(problem, values, data), problem.of_units()
    problem, by_unit = each or problem, each is not None
    start, end = support_of(problem, values)
    rows, counts, hazard = _hazards(data.counts.astype(np.intp), risk, size, rng)
    from_start = (data.lower <= start) & (data.lower < data.upper) & np.isfinite(data.upper)
    lower = np.where(from_start, -np.inf, data.lower)
    units = Units(lower[rows], data.upper[rows], data.entry[rows], data.cutoff[rows], counts)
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
        if cure:
            kept = np.where((times == np.inf) & (units.cutoff == np.inf), np.inf, kept)
        return np.asarray(kept)

    removals = None if late or capped or by_unit or cure else removals_of(units)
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
        lower, upper = observed(times, units, start, rng)
    if cure:
        # A unit that never fails, and that nothing else censors, is watched as long as any was.
        unseen = ~(lower < np.inf)
        lower, upper = np.where(unseen, units.seen.max(), lower), np.where(unseen, np.inf, upper)
    censored = units.seen[~units.exact]
    if by_unit or len(np.unique(censored)) > 0.8 * len(censored):  # there is little to merge
        return Samples(lower, upper, counts=counts if (counts > 1).any() else None, **window)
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


def _log_odds_within(problem: Problem, values: Floats, units: Units, hazard: Floats) -> Floats:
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
