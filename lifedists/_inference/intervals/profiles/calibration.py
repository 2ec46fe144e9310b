"""Cutoffs for the profile, from a bootstrap of the signed root of the likelihood ratio."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lifedists._data.lifetimes import Lifetimes
from lifedists._data.samples import Samples
from lifedists._display.progress import progress_bar
from lifedists._engine.constrained.ridge import Ridge
from lifedists._engine.solutions import Solutions
from lifedists._engine.solve import solve
from lifedists._estimators.results import FitResult
from lifedists._inference.checks import (
    PROPER,
    failures_in,
    has_one_maximum,
    is_log_concave,
    is_truncated,
)
from lifedists._inference.intervals.estimands import Estimands
from lifedists._inference.intervals.percentiles import order_statistics
from lifedists._inference.intervals.profiles.crossings import crossings, normal_cutoffs
from lifedists._inference.resampling import Resampler, block_sizes
from lifedists._numerics.arrays import Floats, Mask
from lifedists._numerics.parallel import as_workers, map_batches
from lifedists._numerics.scalars import as_count

_RESAMPLES, _RESAMPLES_IF_CHEAP = 999, 1999
_BATCH_ROWS = 200_000  # a plain law's resamples are so quick that only memory limits a block
_AGES, _MULTITUDE = 32, 10  # ages to gather at, once survivors' rows outnumber them so
_IRREGULAR = 0.05  # a share of resamples without an interior maximum
_PILOTS = 40  # resamples that show whether the count of failures is random


class Calibration(NamedTuple):
    """A pair of cutoffs for each quantity, as `crossings` takes them."""

    cutoffs: Floats
    caveat: str


def calibrate(
    kinds: Sequence[Estimands],
    tails: tuple[float, float],
    n_boot: int | None,
    rng: Any,
    progress: bool | None,
    workers: int,
    *,
    few: bool,
    wanted: Sequence[Mask] | None = None,
) -> list[Calibration]:
    """The cutoffs for each kind of quantity of one fit; infinite at any end not `wanted`.

    Where `few` failures come by chance, the law of the root depends much on how many are expected.
    Each limit then has its own resamples, from the likeliest law at that limit. So it does for a
    quantity whose root is no pivot, where those resamples are cheap.
    """
    res, normal = kinds[0].res, normal_cutoffs(tails)
    resampler = Resampler(res._problem, list(map(_design, res._parts)))
    draws = _Draws(res, resampler, int(np.random.default_rng(rng).integers(2**63)))
    plain, coarse = has_one_maximum(res), few and draws.vary()
    usual = _RESAMPLES_IF_CHEAP if plain and not coarse else _RESAMPLES
    total = as_count(usual if n_boot is None else n_boot, "n_boot", 2)
    cutoffs = [np.tile(normal, (len(kind.axes), 1)) for kind in kinds]
    wanted = wanted or [np.ones(each.shape, dtype=bool) for each in cutoffs]
    by_limit = [
        plain
        and (
            coarse
            or (
                few
                and is_log_concave(res)
                and not kind.is_pivotal
                and np.isfinite(kind.estimate).all()
            )
        )
        for kind in kinds
    ]
    own, shared = (
        [ends & (flag == way) for ends, flag in zip(wanted, by_limit, strict=True)]
        for way in (True, False)
    )
    tasks = [*_at_each_limit(kinds, normal, own), _at_the_fit(kinds, shared)]
    tasks = [task for task in tasks if task.asked]
    fewest = total
    with progress_bar(total * len(tasks), "calibration", progress) as bar:
        work = partial(draws.roots, kinds, total)
        drawn = map_batches(work, tasks, as_workers(workers), lambda _: bar.update(total))
        for (_, asked, ends), (roots, regular) in zip(tasks, drawn, strict=True):
            trusted = regular and (plain or not coarse) and _enough(len(roots), tails)
            for (kind, index), column in zip(asked, roots.T, strict=True):
                # At the lower limit, the root is as large as it ever plausibly gets.
                found = order_statistics(-column, np.array(tails)) * [-1, 1]
                # Near an edge or a limit the root's law changes abruptly, so err on the wide side.
                found = found if trusted and not np.isnan(found).any() else np.fmax(found, normal)
                cutoffs[kind][index, ends] = found[ends]
            fewest = min(fewest, len(roots))
    return [
        Calibration(np.where(ends, each, np.inf), _caveat(kind, fewest, tails))
        for kind, each, ends in zip(kinds, cutoffs, wanted, strict=True)
    ]


class _Task(NamedTuple):
    """A law to draw from, the quantities that it serves, by kind and index, and which ends."""

    truth: Floats
    asked: list[tuple[int, int]]
    ends: list[int]


def _at_the_fit(kinds: Sequence[Estimands], wanted: Sequence[Mask]) -> _Task:
    asked = [
        (place, index)
        for place, kind in enumerate(kinds)
        for index in np.flatnonzero(~kind.constant & wanted[place].any(axis=1)).tolist()
    ]
    return _Task(kinds[0].res._values, asked, [0, 1])


def _at_each_limit(
    kinds: Sequence[Estimands], normal: Floats, wanted: Sequence[Mask]
) -> list[_Task]:
    tasks = []
    for place, kind in enumerate(kinds):
        if not wanted[place].any():
            continue
        found = crossings(kind, np.arange(len(kind.axes)), np.where(wanted[place], normal, np.inf))
        needed = np.isfinite(found.ends) & np.isfinite(normal) & wanted[place]
        for index, end in np.argwhere(needed).tolist():
            tasks.append(_Task(found.values[index, end], [(place, index)], [end]))
    return tasks


def _design(res: FitResult) -> Lifetimes:
    """The data, with a multitude of survivors gathered at a few ages: the cutoffs hardly notice."""
    data = res.data
    right = (data.upper == np.inf) & (data.counts > 0)
    many = right.sum() > _MULTITUDE * max(failures_in(res), _AGES)
    if not many or is_truncated(res) or res._problem.has_covariates or data.censoring:
        return data
    order = np.argsort(data.lower[right])
    ages, counts = data.lower[right][order], data.counts[right][order]
    # Groups narrow towards the oldest units, which say the most.
    older = 1 - np.cumsum(counts) / counts.sum()
    group = np.unique(np.floor(_AGES * np.sqrt(older.clip(0))), return_inverse=True)[1]
    sizes = np.bincount(group, counts)
    return Lifetimes.intervals(
        np.append(data.lower[~right], np.bincount(group, counts * ages) / sizes),
        np.append(data.upper[~right], np.full(len(sizes), np.inf)),
        counts=np.append(data.counts[~right], sizes),
    )


@dataclass(frozen=True)
class _Draws:
    """Resamples of a fit. Every law gets the same random numbers, so bands are smooth."""

    res: FitResult
    resampler: Resampler
    seed: int

    def vary(self) -> bool:
        """Whether the count of failures is left to chance, as it is not in a type II test."""
        res, rng = self.res, np.random.default_rng(self.seed)
        if all((part.data.lower == part.data.upper).all() for part in res._parts):
            return False
        # With covariates, it matters how many fail under each condition.
        if any(part._problem.has_covariates for part in res._parts):
            return True
        pilots = self.resampler.draw(res._values, _PILOTS, rng)
        pairs = zip(pilots.parts, res._parts, strict=True)
        return any((drawn.exact_failures != failures_in(part)).any() for drawn, part in pairs)

    def roots(self, kinds: Sequence[Estimands], total: int, task: _Task) -> tuple[Floats, bool]:
        """Each usable resample's signed roots at the truth, and whether nearly all were regular."""
        problem, plain = self.res._problem, has_one_maximum(self.res)
        truth, asked = task.truth, [(kinds[kind], index) for kind, index in task.asked]
        units, rng = self.resampler.width(truth), np.random.default_rng(self.seed)
        roots, interior = [np.empty((0, len(asked)))], 0
        for size in [total] if plain and total * units < _BATCH_ROWS else block_sizes(total, units):
            samples = self.resampler.draw(truth, size, rng)
            refits = solve(problem, samples, start=truth, search=not plain)
            # Like the data, a resample must have an estimate. A run to a limit still has a height.
            usable = (refits.status != "failed") & ~refits.spike & ~self._unbounded(samples, refits)
            if len(kept := np.flatnonzero(usable)):
                samples, refits = samples.take(kept), refits[kept]
                ridge = Ridge(problem, samples)
                columns = [_signed_roots(*each, truth, ridge, samples, refits) for each in asked]
                roots.append(np.column_stack(columns))
                interior += int((refits.status == "converged").sum())
        found = np.concatenate(roots)
        return found, self.res.status == "converged" and interior >= (1 - _IRREGULAR) * total

    def _unbounded(self, samples: Samples, refits: Solutions) -> Mask:
        """Where there are too few failures to keep the law from shrinking onto them."""
        counts = [
            (own.exact_failures, len(part.free))
            for own, part in zip(samples.parts, self.res._parts, strict=True)
        ]
        few = np.any([(failures > 0) & (failures < k) for failures, k in counts], axis=0)
        return np.asarray(few & (refits.status == "diverged"))


def _signed_roots(
    kind: Estimands, index: int, truth: Floats, ridge: Ridge, samples: Samples, refits: Solutions
) -> Floats:
    """For each resample, the signed root of one quantity at its value under `truth`."""
    which = np.full(len(samples), index)
    measure = kind.measure(which)
    wanted = measure.function(truth[None, None], which[:1])[0]
    if not np.isfinite(wanted).all():
        return np.full(len(samples), np.nan)
    starts = np.stack([np.broadcast_to(truth, refits.values.shape), refits.values], axis=1)
    held = ridge.holding(measure, wanted, starts[:, 0]).objective
    if not has_one_maximum(kind.res):
        held = np.fmin(held, ridge.holding(measure, wanted, starts[:, 1]).objective)
    if len(rest := np.flatnonzero(np.isnan(held))):
        raw = kind.pick(truth, which[:1]).repeat(len(rest))
        again = kind.constrained(samples.take(rest), which[rest], raw, starts[rest], False)
        held[rest] = np.where(again.spike, np.nan, again.objective)
    # Beyond the range in which a function is walked, its position is NaN.
    side = np.nan_to_num(
        np.sign(measure.function(refits.values[:, None], which)[:, 0] - wanted), nan=-1
    )
    return np.asarray(side * np.sqrt(2 * np.maximum(held - refits.objective, 0)))


def _smaller_tail(tails: tuple[float, float]) -> float:
    return min(share for share in (tails[0], 1 - tails[1]) if share)


def _enough(count: int, tails: tuple[float, float]) -> bool:
    return (count + 1) * _smaller_tail(tails) > 1 - 1e-9


def _caveat(kind: Estimands, count: int, tails: tuple[float, float]) -> str:
    res, tail = kind.res, _smaller_tail(tails)
    if res.status not in PROPER:
        return f"The fit of {res.name} has status {res.status!r}, so calibration is only a guide."
    if not _enough(count, tails):
        return (
            f"{count} usable resamples are too few to calibrate a tail of {tail:.3g}; raise "
            f"n_boot well above {1 / tail:.0f}."
        )
    if np.isinf(kind.shown(kind.estimate)).any():
        return "Beside an infinite estimate, calibration is only a guide."
    return ""
