"""Residuals of rows that each have a law."""

from typing import Any

import numpy as np
from scipy import special

from lifedists._data.lifetimes import Lifetimes, rebuilt
from lifedists._data.samples import Samples
from lifedists._data.sampling_design import require_no_background
from lifedists._display.layout import listed
from lifedists._engine.laws import Laws
from lifedists._numerics.arrays import Floats

_KINDS = ("cox_snell", "martingale", "deviance", "quantile")


def on_hazard_scale(laws: Laws, samples: Samples) -> Samples:
    """The samples with each time as its own law's cumulative hazard."""
    return samples.on_clock(lambda times: 0.0 - laws.evaluate("log_sf", times))


def residuals(laws: Laws, data: Lifetimes, kind: Any) -> Lifetimes | Floats:
    """The residuals of one `kind`."""
    if not isinstance(kind, str) or kind not in _KINDS:
        raise ValueError(f"kind is {kind!r}; choose {listed(list(map(repr, _KINDS)), 'or')}.")
    require_no_background(data, "A residual", "compare the fit with an estimate of net survival.")
    hazards = on_hazard_scale(laws, Samples.of([data]))
    lower, upper, entry, cutoff = (
        getattr(hazards, n)[0] for n in ("lower", "upper", "entry", "cutoff")
    )
    if kind == "cox_snell":
        entry = np.where(entry > 0, entry, -np.inf)
        return rebuilt(data, lower=lower, upper=upper, entry=entry, cutoff=cutoff)
    with np.errstate(all="ignore"):
        # Within its window, each unit's hazard is counted afresh.
        entry = np.maximum(entry, 0)
        start, end = (
            _within(np.clip(ends, entry, cutoff), entry, cutoff) for ends in (lower, upper)
        )
        if kind == "quantile":
            return np.asarray(-special.ndtri_exp(np.logaddexp(-start, -end) - np.log(2)))
        # Of an interval, they are the martingale's mean over the times that it could hold.
        width, failed = end - start, end < np.inf
        martingale = np.where(width > 0, np.where(failed, width / np.expm1(width), 0), 1) - start
        if kind == "martingale":
            return martingale
        # The best that a row could do is an exact failure at a hazard of 1, or certainty.
        shortfall = np.where(
            width > 0, start - np.log(-np.expm1(-width)), start - 1 - np.log(start)
        )
        best = np.where(failed & (start > 0) & (width > 0), np.log(end / start) / width, np.nan)
        shortfall -= np.nan_to_num(best * start - np.log(-np.expm1(-best * width)))
        return np.asarray(np.sign(martingale) * np.sqrt(2 * np.maximum(shortfall, 0)))


def _within(hazards: Floats, entry: Floats, cutoff: Floats) -> Floats:
    """The cumulative hazard of a unit that is known to fail between `entry` and `cutoff`."""
    capped = np.log(np.expm1(entry - cutoff) / np.expm1(hazards - cutoff))
    return np.asarray(hazards - entry + np.where(cutoff < np.inf, capped, 0.0))
