"""Cutoffs for the profile, from a bootstrap of the signed root of the likelihood ratio."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lifedists._data.lifetimes import Lifetimes
from lifedists._data.samples import Samples
from lifedists._display.progress import progress_bar
from lifedists._engine.constrained.ridge import Ridge
from lifedists._engine.solutions import Solutions
from lifedists._engine.solve import solve
from lifedists._estimators.results import FitResult
from lifedists._inference.checks import PROPER, failures_in, has_one_maximum, is_truncated
from lifedists._inference.intervals.crossings import normal_cutoffs
from lifedists._inference.intervals.percentiles import order_statistics
from lifedists._inference.intervals.quantities import Quantities
from lifedists._inference.resampling import block_sizes, drawn_units, resample
from lifedists._numerics.arrays import Floats
from lifedists._numerics.scalars import as_count

_RESAMPLES, _RESAMPLES_IF_PLAIN = 999, 1999
_BATCH_ROWS = 200_000  # a plain law's resamples are so quick that only memory limits a block
_AGES, _MULTITUDE = 32, 10  # ages to gather at, once survivors' rows outnumber them so
_IRREGULAR = 0.05  # a share of refits without an interior maximum


class Calibration(NamedTuple):
    """A pair of cutoffs for each quantity, as `crossings` takes them."""

    cutoffs: Floats
    caveat: str


def calibrate(
    kinds: Sequence[Quantities],
    tails: tuple[float, float],
    n_boot: int | None,
    rng: Any,
    progress: bool | None,
) -> list[Calibration]:
    """The cutoffs for each kind of quantity of one fit, all from the same resamples."""
    res, generator = kinds[0].res, np.random.default_rng(rng)
    plain = has_one_maximum(res)
    usual = _RESAMPLES_IF_PLAIN if plain else _RESAMPLES
    total = as_count(usual if n_boot is None else n_boot, "n_boot", 2)
    design = _design(res)
    units = drawn_units(res._problem, res._values, design)
    sizes = [total] if plain and total * units < _BATCH_ROWS else block_sizes(total, units)
    roots, statuses = [], []
    with progress_bar(total, "calibration", progress) as bar:
        for size in sizes:
            drawn = resample(res._problem, res._values, design, size, generator)
            samples, refits = _refitted(res, drawn, search=not plain)
            if len(samples):
                ridge = Ridge(res._problem, samples)
                roots.append([_signed_roots(kind, ridge, samples, refits) for kind in kinds])
                statuses.append(refits.status)
            bar.update(size)
    if not roots:
        raise ValueError(
            f"{res.name} could not be fitted to any of its {total} resamples, so its limits cannot "
            "be calibrated; use method='profile'."
        )
    interior = np.mean(np.concatenate(statuses) == "converged") >= 1 - _IRREGULAR
    regular = bool(interior) and res.status == "converged"
    return [
        _calibration(kind, np.concatenate(blocks), tails, regular=regular)
        for kind, blocks in zip(kinds, zip(*roots, strict=True), strict=True)
    ]


def _design(res: FitResult) -> Lifetimes:
    """The data, with a multitude of survivors gathered at a few ages: the cutoffs hardly notice."""
    data = res.data
    right = (data.upper == np.inf) & (data.counts > 0)
    many = right.sum() > _MULTITUDE * max(failures_in(res), _AGES)
    if not many or is_truncated(res) or hasattr(res, "_at"):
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


def _refitted(res: FitResult, samples: Samples, *, search: bool) -> tuple[Samples, Solutions]:
    """The resamples that would have led to an interval, as the data did, and their fits."""
    failures = (samples.counts * (samples.upper < np.inf)).sum(axis=1)
    found = solve(res._problem, samples, start=res._values, search=search)
    usable = (found.status != "failed") & ~found.spike
    kept = np.flatnonzero(usable & (failures >= min(len(res.free), failures_in(res))))
    return samples.take(kept), found[kept]


def _signed_roots(kind: Quantities, ridge: Ridge, samples: Samples, refits: Solutions) -> Floats:
    """For each resample and quantity, the signed root at the value that the resample came from."""
    truth, count = kind.res._values, len(samples)
    raw, position, estimates = kind.raw(truth), kind.position(truth), kind.position(refits.values)
    starts = np.stack([np.tile(truth, (count, 1)), refits.values], axis=1)
    roots = np.full(estimates.shape, np.nan)
    for index in np.flatnonzero(np.isfinite(position)):
        which = np.full(count, index)
        measure = kind.measure(which)
        wanted = measure.function(truth[None, None], which[:1])[0]
        held = ridge.holding(measure, wanted, starts[:, 0]).objective
        if not has_one_maximum(kind.res):
            held = np.fmin(held, ridge.holding(measure, wanted, starts[:, 1]).objective)
        if len(rest := np.flatnonzero(np.isnan(held))):
            at = np.full(len(rest), raw[index])
            again = kind.constrained(samples.take(rest), which[rest], at, starts[rest], False)
            held[rest] = np.where(again.spike, np.nan, again.objective)
        size = np.sqrt(2 * np.maximum(held - refits.objective, 0))
        roots[:, index] = np.sign(estimates[:, index] - position[index]) * size
    return roots


def _calibration(
    kind: Quantities, roots: Floats, tails: tuple[float, float], *, regular: bool
) -> Calibration:
    # The lower limit is where the signed root is as large as it ever plausibly gets.
    found = np.array([order_statistics(-column, np.array(tails)) for column in roots.T]) * [-1, 1]
    normal, res = normal_cutoffs(tails), kind.res
    tail = min(share for share in (tails[0], 1 - tails[1]) if share)
    enough = (len(roots) + 1) * tail > 1 - 1e-9
    # Near an edge or a limit the root's law changes abruptly, so a narrow cutoff is not trusted.
    cutoffs = np.where(np.isnan(found), normal, found)
    cutoffs = cutoffs if regular and enough else np.maximum(cutoffs, normal)
    caveat = ""
    if res.status not in PROPER:
        caveat = f"The fit of {res.name} has status {res.status!r}, so calibration is only a guide."
    elif not enough:
        caveat = (
            f"{len(roots)} usable resamples are too few to calibrate a tail of {tail:.3g}; raise "
            f"n_boot well above {1 / tail:.0f}."
        )
    elif np.isinf(kind.shown(kind.raw(res._values))).any():
        caveat = "An infinite estimate cannot be calibrated, so its limits are the profile's."
    return Calibration(cutoffs, caveat)
