"""Distances between a batch of samples and their fitted distributions."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from lifedists._data.ranks import adjusted_ranks, rankable, ranked_failures
from lifedists._data.samples import Samples
from lifedists._distributions.lookup import model_of
from lifedists._engine.problem import Problem
from lifedists._inference.testing.turnbull_gaps import turnbull_gaps, within_window
from lifedists._numerics.arrays import Floats, Mask
from lifedists._numerics.backends.kernel import Elementwise
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr
from lifedists._regression.residuals import on_hazard_scale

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


def on_one_law(
    problem: Problem, values: Floats, samples: Samples
) -> tuple[Problem, Floats, Samples]:
    """The arguments as given, or a regression's Cox–Snell residuals and the unit exponential."""
    if not problem.has_covariates:
        return problem, values, samples
    hazards = on_hazard_scale(problem.laws_of(values, samples.rows), samples)
    scales = np.where(np.isnan(values).any(axis=1, keepdims=True), np.nan, 1.0)
    return Problem(model_of(stats.expon)), scales, hazards


def fit_statistics(problem: Problem, values: Floats, samples: Samples) -> dict[str, Floats]:
    """Each statistic of each sample against its row of `values`; NaN where it is undefined."""
    problem, values, samples = on_one_law(problem, values, samples)
    kinds = kinds_of(problem, values, samples)
    found = {name: np.full(len(samples), np.nan) for name in STATISTICS}
    failed, general = np.isnan(values).any(axis=1), kinds.bracketed | kinds.capped
    with np.errstate(all="ignore"):
        if (rows := general & ~failed).any():
            for name, column in turnbull_gaps(problem, values[rows], samples.take(rows)).items():
                found[name][rows] = column
        if (rows := ~general & ~failed).any():
            for name, column in _step_gaps(problem, values, samples, kinds).items():
                found[name][rows] = column[rows]
    return found


def _step_gaps(
    problem: Problem, values: Floats, samples: Samples, kinds: Kinds
) -> dict[str, Floats]:
    """The statistics of samples whose failures are exact, and that have no cutoff."""
    n, complete = samples.units, ~(kinds.right_censored | kinds.truncated)
    if complete.all() and (samples.counts == 1).all():
        ranks = np.arange(1.0, n[0] + 1)[None]
        times, failures, levels = np.sort(samples.lower), np.ones_like(ranks), ranks / n[0]
    else:
        times, failures, hazards = _product_limit(samples, kinds.truncated)
        ranks, levels = adjusted_ranks(hazards, n[:, None]), 1 - np.cumprod(1 - hazards, axis=1)
    log_odds = _log_odds(problem, values, times, samples, kinds.truncated)
    cdf, log_cdf, log_sf = tails = _tails(log_odds)
    found = {"ks": np.maximum(levels - cdf, cdf - _before(levels)).max(axis=1)}
    found["cvm"], found["ad"] = n * _squared_gaps(tails, levels)
    if complete.any():
        cvm, ad = n * _squared_gaps(_standardised(log_cdf, log_sf, failures), levels)
        found["w_star"] = np.where(complete, cvm * (1 + 0.5 / n), np.nan)
        found["a_star"] = np.where(complete, ad * (1 + 0.75 / n + 2.25 / n**2), np.nan)
    failed = failures > 0
    if kinds.truncated.all() or not (failures.max() <= 1 or rankable(samples)):
        return found
    if failures.max() > 1:  # each unit of a counted row needs a rank of its own
        times, ranks, failed = ranked_failures(samples)
        cdf = problem.evaluate("cdf", times, values)
    squares = np.where(failed, cdf - (ranks - 0.375) / (n[:, None] + 0.25), 0.0) ** 2
    found["ss"] = np.where(failed.any(axis=1) & ~kinds.truncated, squares.sum(axis=1), np.nan)
    return found


def _product_limit(samples: Samples, truncated: Mask) -> tuple[Floats, Floats, Floats]:
    """Sorted times, the failures at each, and their share of the units at risk."""
    used = samples.real
    # Unused rows go to the last time, where they add steps of no width.
    last = np.where(used, samples.lower, -np.inf).max(axis=1, keepdims=True)
    times = np.where(used, samples.lower, last)
    censored = samples.lower != samples.upper
    order = np.argsort(np.where(censored, np.nextafter(times, np.inf), times))  # failures first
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
    failures = np.where(censored, 0.0, counts)
    return times, failures, np.where(failures > 0, failures / at_risk, 0.0)


def _log_odds(
    problem: Problem, values: Floats, times: Floats, samples: Samples, truncated: Mask
) -> Floats:
    """The log-odds of failure, given survival to the first entry: that is all Kaplan–Meier sees."""
    if not truncated.any():
        return problem.evaluate("log_odds", times, values)
    log_cdf, log_sf = within_window(problem, values, times, samples)
    return log_cdf - log_sf


@Elementwise
def _tails(log_odds: Expr) -> list[Expr]:
    """F, log F and log S."""
    log_cdf = -fn.softplus(-log_odds)
    return [fn.exp(log_cdf), log_cdf, -fn.softplus(log_odds)]


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("...n,...n->...", first, second))


def _before(levels: Floats) -> Floats:
    return np.concatenate([np.zeros((len(levels), 1)), levels[:, :-1]], axis=1)


def _squared_gaps(tails: Floats, levels: Floats) -> Floats:
    """Cramér–von Mises and Anderson–Darling over n, integrated exactly over the steps of `levels`.

    The integrals stop at the last time unless the steps reach 1. For a complete sample they
    are the usual sums.
    """
    (cdf, log_cdf, log_sf), steps = tails, levels - _before(levels)
    middles, last = levels - steps / 2, levels[:, -1]
    cvm = _dot(steps, (cdf - middles) ** 2) + _dot(steps, steps**2) / 12
    surprise = middles * log_cdf + (1 - middles) * log_sf
    ad = -2 * _dot(steps, surprise if steps.all() else np.where(steps > 0, surprise, 0.0))
    rest = np.where(last > 0, last**2 * log_cdf[:, -1], 0.0) - (1 - last) ** 2 * log_sf[:, -1]
    cvm += np.where(last == 1, 0.0, (cdf[:, -1] - last) ** 3 / 3)
    ad += np.where((last == 1) | (ad == np.inf), -1.0, rest - cdf[:, -1])
    return np.array([cvm, ad])


def _standardised(log_cdf: Floats, log_sf: Floats, counts: Floats) -> Floats:
    """Chen and Balakrishnan's transform: standardise the probits and map them back to `_tails`."""
    probit = np.copysign(special.ndtri_exp(np.minimum(log_cdf, log_sf)), log_cdf - log_sf)
    n = counts.sum(axis=1, keepdims=True)
    probit -= probit[:, :1]  # so that equal values have a spread of exactly 0
    probit -= _dot(counts, probit)[:, None] / n
    probit /= np.sqrt(_dot(counts, probit**2)[:, None] / (n - 1))
    return _normal_tails(probit, special.log_ndtr(-np.abs(probit)))


@Elementwise
def _normal_tails(probit: Expr, near: Expr) -> list[Expr]:
    """F, log F and log S, from the log of the smaller tail."""
    far, above = fn.log1p(-fn.exp(near)), fn.greater(probit, 0.0)
    log_cdf = fn.where(above, far, near)
    return [fn.exp(log_cdf), log_cdf, fn.where(above, near, far)]
