"""A lower bound on a Weibull's life when its shape is known."""

from typing import Any

import numpy as np
from scipy import special, stats

from lifedists._data.lifetimes import as_lifetimes
from lifedists._data.sampling_design import require_independent, require_no_background
from lifedists._numerics.arrays import require
from lifedists._numerics.scalars import as_level, as_number


def weibayes(data: Any, shape: float, *, level: float = 0.95) -> Any:
    """The Weibull of a known `shape` at the lower confidence bound of its scale.

    With r failures, and T the sum of every unit's age to the power `shape`, the bound is
    (2 T / χ²)^(1 / shape), where χ² is the `level` quantile on 2 r + 2 degrees of freedom. It needs
    no failures. Every life and reliability read from the result is a lower bound at that level.

    Parameters
    ----------
    data : array_like, scipy.stats.CensoredData or Lifetimes
        Failures and units still working, which may have entered late. Bare times are failures.
    shape : float
        The Weibull shape, known from experience of the failure mode.
    level : float, optional
        The one-sided confidence level. With no failures, 0.632 gives the classic Weibayes line.

    Returns
    -------
    frozen distribution
        ``scipy.stats.weibull_min(shape, scale=bound)``.

    Examples
    --------
    >>> import lifedists as ld
    >>> survivors = ld.Lifetimes([1500], [0], counts=[20])
    >>> print(ld.weibayes(survivors, 2, level=0.9).ppf(0.1).round())
    1435.0
    """
    sample, shape, level = as_lifetimes(data), as_number(shape, "shape"), as_level(level)
    require_independent(sample, "weibayes", "fit with the shape fixed, and use confint.")
    require_no_background(sample, "weibayes", "fit with the shape fixed, and use confint.")
    if not 0 < shape < np.inf:
        raise ValueError(f"shape is {shape:g}; give a positive number.")
    ignored, failed = sample.counts == 0, sample.lower == sample.upper
    if not ((failed | (sample.upper == np.inf)) & (sample.cutoff == np.inf) | ignored).all():
        raise ValueError(
            "weibayes cannot take left-censored, interval-censored or right-truncated data; use "
            f"fit with fixed={{'c': {shape:g}}}, and then confint with side='lower'."
        )
    require((sample.lower >= 0) | ignored, sample.lower, "time", "an age cannot be negative.")
    ages, entry, counts = (c[~ignored] for c in (sample.lower, sample.entry, sample.counts))
    entry = np.maximum(entry, 0)
    if not (at_risk := ages > entry).any():
        raise ValueError("No unit has spent any time at risk, so the data bound nothing.")
    ages, entry, counts = ages[at_risk], entry[at_risk], counts[at_risk]
    # In the unit of the oldest age, no power overflows.
    exposure = counts @ ((ages / ages.max()) ** shape - (entry / ages.max()) ** shape)
    most_expected = special.gammaincinv(sample.counts[failed].sum() + 1, level)
    with np.errstate(over="ignore"):
        scale = float(ages.max() * (exposure / most_expected) ** (1 / shape))
    if not 0 < scale < np.inf:
        raise ValueError(f"With a shape of {shape:g}, the scale is beyond the range of a float.")
    return stats.weibull_min(shape, scale=scale)
