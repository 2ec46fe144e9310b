"""Distances between Turnbull's curve and a distribution, for samples observed in any way.

Within each of its cells the curve is taken to rise in proportion to the distribution, since the
data cannot say otherwise. With exact failures the distances are then the usual ones.
"""

import numpy as np

from lifedists._data.samples import Samples
from lifedists._data.turnbull import maximise
from lifedists._engine.problem import Problem
from lifedists._numerics.arrays import Floats

# The data and their resamples share these, so a curve that is slow to settle biases no p-value.
_TOLERANCE, _ITERATIONS = 1e-6, 100
_STEEP = 1e4  # a slope beyond which the exact integral cancels, and the piece is all but a jump


def turnbull_gaps(problem: Problem, values: Floats, samples: Samples) -> dict[str, Floats]:
    """Kolmogorov–Smirnov, Cramér–von Mises and Anderson–Darling, for each sample."""
    found = maximise(samples, _TOLERANCE, _ITERATIONS)
    # The corners of the curve. Those past a last, censored time repeat the one before.
    opening = np.full((len(samples), 1), -np.inf)
    times = np.hstack([opening, np.dstack([found.left, found.right]).reshape(len(samples), -1)])
    levels = np.hstack([np.zeros_like(opening), np.repeat(1 - found.survival, 2, axis=1)[:, 1:-1]])
    known = np.count_nonzero(times < np.inf, axis=1)[:, None]
    corners = np.minimum(np.arange(times.shape[1] + 1), known - 1)
    times, levels = (np.take_along_axis(column, corners, 1) for column in (times, levels))
    times[levels[:, -1] == 1, -1] = np.inf

    log_cdf, log_sf = within_window(problem, values, times, samples)
    cdf, sf = np.exp(log_cdf), np.exp(log_sf)
    gaps = np.where(cdf < sf, levels - cdf, sf - (1 - levels))
    widths = np.where(cdf[:, 1:] < 0.5, np.diff(cdf), -np.diff(sf))
    before, after = gaps[:, :-1], gaps[:, 1:]
    cvm = widths * (before**2 + before * after + after**2) / 3
    # On each piece the gap is a line in u = F, here extended to u = 0 and to u = 1.
    rise = np.diff(levels)
    slope = np.where(rise > 0, rise / widths, 0.0)
    at_0, at_1 = levels[:, :-1] - slope * cdf[:, :-1], levels[:, 1:] - 1 + slope * sf[:, 1:]
    ad = (
        _weighted_rise(at_0**2, log_cdf[:, :-1], log_cdf[:, 1:])
        + _weighted_rise(at_1**2, log_sf[:, 1:], log_sf[:, :-1])
        - (slope - 1) ** 2 * widths
    )
    jump = 4 * cvm / ((cdf[:, :-1] + cdf[:, 1:]) * (sf[:, :-1] + sf[:, 1:]))
    # Mass in a cell that the distribution rules out is infinitely far from it.
    jump = np.where(np.isnan(jump), np.inf, jump)
    ad = np.where((slope < _STEEP) & (slope >= 0), ad, jump)
    n = samples.units
    return {"ks": np.abs(gaps).max(axis=1), "cvm": n * cvm.sum(axis=1), "ad": n * ad.sum(axis=1)}


def within_window(
    problem: Problem, values: Floats, times: Floats, samples: Samples
) -> tuple[Floats, Floats]:
    """Log F and log S of the lifetimes between the first entry and the last cutoff."""
    first = np.where(samples.real, samples.entry, np.inf).min(axis=1, keepdims=True)
    last = np.where(samples.real, samples.cutoff, -np.inf).max(axis=1, keepdims=True)
    ages = np.hstack([first, np.clip(times, first, last), last])
    log_cdf, log_sf = (problem.evaluate(tail, ages, values) for tail in ("log_cdf", "log_sf"))
    log_odds = log_cdf - log_sf

    def log_between(start: slice, end: slice) -> Floats:
        rise = log_odds[:, end] - log_odds[:, start]
        share = np.log(-np.expm1(-np.where(rise > 0, rise, 0.0)))
        return np.asarray(log_cdf[:, end] + log_sf[:, start] + share)

    opening, inner, closing = slice(1), slice(1, -1), slice(-1, None)
    whole = log_between(opening, closing)
    return log_between(opening, inner) - whole, log_between(inner, closing) - whole


def _weighted_rise(weight: Floats, low: Floats, high: Floats) -> Floats:
    """The product weight · (high − low), kept from 0 · inf and inf − inf."""
    return np.where((weight == 0) | (low == high), 0, weight * (high - low))
