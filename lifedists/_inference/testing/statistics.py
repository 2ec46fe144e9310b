"""Distances between a batch of samples and their fitted distributions."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lifedists._data.ranks import rankable, ranked_failures
from lifedists._data.samples import Samples
from lifedists._engine.problem import Problem
from lifedists._inference.testing.turnbull_gaps import turnbull_gaps, weighted_rise
from lifedists._numerics.arrays import Floats, Mask

STATISTICS = ("ks", "cvm", "ad", "w_star", "a_star", "ss")


@dataclass(frozen=True)
class Kinds:
    """Which samples of a batch hold each kind of incomplete observation."""

    right_censored: Mask
    bracketed: Mask  # left- or interval-censored
    truncated: Mask  # on the left
    capped: Mask  # truncated on the right


def kinds_of(problem: Problem, values: Floats, samples: Samples) -> Kinds:
    """Classify each sample. An entry before the support starts truncates nothing."""
    used, right = samples.real, np.isposinf(samples.upper)
    late = used & np.isfinite(samples.entry)
    if late.any():
        late &= problem.evaluate("log_sf", samples.entry, values) < 0
    bracketed = used & ~right & (samples.lower != samples.upper)
    capped = used & (samples.cutoff < np.inf)
    if capped.any():
        capped &= problem.evaluate("log_cdf", samples.cutoff, values) < 0
    return Kinds(*np.any([used & right, bracketed, late, capped], axis=2))


def fit_statistics(problem: Problem, values: Floats, samples: Samples) -> dict[str, Floats]:
    """Each statistic of each sample against its row of `values`; NaN where it is undefined."""
    kinds = kinds_of(problem, values, samples)
    found = {name: np.full(len(samples), np.nan) for name in STATISTICS}
    failed, general = np.isnan(values).any(axis=1), kinds.bracketed | kinds.capped
    for rows, measure in ((general & ~failed, turnbull_gaps), (~general & ~failed, _step_gaps)):
        if rows.any():
            chosen = samples if rows.all() else samples.take(rows)
            with np.errstate(all="ignore"):
                for name, column in measure(problem, values[rows], chosen).items():
                    found[name][rows] = column
    return found


def _step_gaps(problem: Problem, values: Floats, samples: Samples) -> dict[str, Floats]:
    """The statistics of samples whose failures are exact, and that have no cutoff."""
    kinds, found = kinds_of(problem, values, samples), {}
    n = samples.counts.sum(axis=1)
    times, counts, levels = _product_limit(samples, kinds.truncated)
    log_cdf, log_sf = _log_probabilities(problem, values, times, samples, kinds.truncated)
    found["ks"] = _largest_gap(log_cdf, levels)
    found["cvm"], found["ad"] = _squared_gaps(log_cdf, log_sf, levels, n)
    complete = ~(kinds.right_censored | kinds.truncated)
    if complete.any():
        cvm, ad = _squared_gaps(*_standardised(log_cdf, log_sf, counts), levels, n)
        found["w_star"] = np.where(complete, cvm * (1 + 0.5 / n), np.nan)
        found["a_star"] = np.where(complete, ad * (1 + 0.75 / n + 2.25 / n**2), np.nan)
    if not kinds.truncated.all() and rankable(samples):
        found["ss"] = np.where(kinds.truncated, np.nan, _rank_squares(problem, values, samples))
    return found


def _product_limit(samples: Samples, truncated: Mask) -> tuple[Floats, Floats, Floats]:
    """Sorted times, their counts, and the Kaplan–Meier cdf just after each."""
    used = samples.real
    # Unused rows go to the last time, where they add steps of no width.
    last = np.where(used, samples.lower, -np.inf).max(axis=1, keepdims=True)
    times = np.where(used, samples.lower, last)
    censored = samples.lower != samples.upper
    order = np.lexsort((censored, times), axis=1)
    times, counts, censored = (
        np.take_along_axis(column, order, axis=1) for column in (times, samples.counts, censored)
    )
    at_risk = np.cumsum(counts[:, ::-1], axis=1)[:, ::-1]
    for row in np.flatnonzero(truncated):
        # A unit that fails at the instant of its entry was at risk at that instant.
        instant = samples.entry[row] == samples.upper[row]
        entry = np.where(instant, np.nextafter(samples.entry[row], -np.inf), samples.entry[row])
        by_entry = np.argsort(entry)
        entered = np.concatenate([[0], np.cumsum(samples.counts[row, by_entry])])
        at_risk[row] -= entered[-1] - entered[np.searchsorted(entry[by_entry], times[row])]
    hazards = np.where(censored | (counts == 0), 0, counts / at_risk)
    return times, counts, 1 - np.cumprod(1 - hazards, axis=1)


def _log_probabilities(
    problem: Problem, values: Floats, times: Floats, samples: Samples, truncated: Mask
) -> tuple[Floats, Floats]:
    """Log F and log S, given survival to the first entry, as that is all Kaplan–Meier sees."""
    log_cdf, log_sf = (problem.evaluate(what, times, values) for what in ("log_cdf", "log_sf"))
    if truncated.any():
        first = np.where(samples.real, samples.entry, np.inf).min(axis=1, keepdims=True)
        reached = problem.evaluate("log_sf", first, values)
        log_sf = np.minimum(log_sf - reached, 0)
        log_cdf = np.where(reached < 0, np.log(-np.expm1(log_sf)), log_cdf)
    return log_cdf, log_sf


def _before(steps: Floats, first: float) -> Floats:
    return np.concatenate([np.full((len(steps), 1), first), steps[:, :-1]], axis=1)


def _largest_gap(log_cdf: Floats, levels: Floats) -> Floats:
    cdf = np.exp(log_cdf)
    gaps: Floats = np.maximum(levels - cdf, cdf - _before(levels, 0)).max(axis=1)
    return gaps


def _squared_gaps(
    log_cdf: Floats, log_sf: Floats, levels: Floats, n: Floats
) -> tuple[Floats, Floats]:
    """Cramér–von Mises and Anderson–Darling, integrated exactly over each step of `levels`.

    The integrals stop at the last time unless the steps reach 1. For a complete sample they
    equal the usual sums.
    """
    cdf, level = np.exp(log_cdf), _before(levels, 0)
    start = _before(cdf, 0)
    cvm = ((cdf - level) ** 3 - (start - level) ** 3).sum(axis=1) / 3
    ad = (
        weighted_rise(level**2, _before(log_cdf, -np.inf), log_cdf)
        + weighted_rise((1 - level) ** 2, log_sf, _before(log_sf, 0))
        - (cdf - start)
    ).sum(axis=1)
    closed, beyond = levels[:, -1] == 1, np.exp(log_sf[:, -1])
    cvm += np.where(closed, beyond**3 / 3, 0)
    ad += np.where(closed, -log_cdf[:, -1] - beyond, 0)
    return n * cvm, n * ad


def _standardised(log_cdf: Floats, log_sf: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Chen and Balakrishnan's transform: standardise the probits and map them back."""
    probit = np.sign(log_sf - log_cdf) * special.ndtri_exp(np.minimum(log_cdf, log_sf))
    n = counts.sum(axis=1, keepdims=True)
    probit -= probit[:, :1]  # so that equal values have a spread of exactly 0
    probit -= (counts * probit).sum(axis=1, keepdims=True) / n
    probit /= np.sqrt((counts * probit**2).sum(axis=1, keepdims=True) / (n - 1))
    return special.log_ndtr(probit), special.log_ndtr(-probit)


def _rank_squares(problem: Problem, values: Floats, samples: Samples) -> Floats:
    times, ranks, failed = ranked_failures(samples)
    positions = (ranks - 0.375) / (samples.counts.sum(axis=1, keepdims=True) + 0.25)
    gaps = np.where(failed, problem.evaluate("cdf", times, values) - positions, 0)
    return np.where(failed.any(axis=1), (gaps**2).sum(axis=1), np.nan)
