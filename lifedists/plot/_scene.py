"""The fits and the data of one plot, from whatever the caller gave."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifedists._data.empirical import Empirical, empirical
from lifedists._data.lifetimes import Lifetimes, as_lifetimes, same_units
from lifedists._distributions.lookup import is_frozen
from lifedists._estimators.results import FitResult
from lifedists._inference.checks import check_frozen
from lifedists._inference.ranking.table import Comparison
from lifedists._numerics.arrays import Floats
from lifedists.plot._canvas import bulk, literal, padded

_LEADERS = 4  # of a comparison; more curves than this cannot be told apart


@dataclass(frozen=True)
class Curve:
    """A named distribution. Like the data, it is conditional on survival to `start`."""

    label: str
    dist: Any
    start: float

    def log_sf(self, x: Floats) -> Floats:
        """Log survival."""
        with np.errstate(all="ignore"):
            return np.asarray(np.minimum(self.dist.logsf(x) - self.dist.logsf(self.start), 0.0))

    def cdf(self, x: Floats) -> Floats:
        """The probability of failure by `x`."""
        return -np.expm1(self.log_sf(x))

    def pdf(self, x: Floats) -> Floats:
        """The density."""
        with np.errstate(all="ignore"):
            return np.asarray(np.exp(self.dist.logpdf(x) - self.dist.logsf(self.start)))

    def quantile(self, p: Floats) -> Floats:
        """The time by which a share `p` has failed."""
        with np.errstate(all="ignore"):
            return np.asarray(self.dist.isf((1 - p) * self.dist.sf(self.start)))


@dataclass(frozen=True)
class Scene:
    """Curves, with the data behind them if there are any."""

    curves: list[Curve]
    data: Lifetimes | None
    estimate: Empirical | None

    @property
    def start(self) -> float:
        """The earliest entry."""
        return -np.inf if self.estimate is None else self.estimate.start

    @property
    def given(self) -> str:
        """What an axis label adds where every unit entered late."""
        return f", given survival to {self.start:.4g}" if self.start > 0 else ""

    def observed(self, plot: str) -> Empirical:
        """The estimate from the data, for a plot that is nothing without it."""
        if self.estimate is None:
            raise ValueError(f"The {plot} plot needs data; give a fit, or data=.")
        if not len(self.estimate.right):
            raise ValueError(f"The {plot} plot needs a failure, and every time is censored.")
        return self.estimate

    def times(self) -> Floats:
        """The distinct times that the plot should cover."""
        if self.data is None:
            return np.concatenate([c.quantile(np.linspace(0.01, 0.99, 99)) for c in self.curves])
        ends = np.concatenate([self.data.lower, self.data.upper])
        return np.unique(ends[np.isfinite(ends) & np.tile(self.data.counts > 0, 2)])

    def limits(self) -> tuple[float, float]:
        """The time axis: from 0 if the data come near it, and without far outliers."""
        first, last = bulk(self.times())
        low, high = padded(first, last)
        if 0 <= first < 0.3 * last:
            low = 0.0
        return max(low, self.start), high


def scene_of(fits: Any, data: Any) -> Scene:
    """Gather one or several fits or frozen distributions, and their common data."""
    if isinstance(fits, Scene):
        return fits
    named = _named(fits)
    samples = [fit.data for _, fit in named if isinstance(fit, FitResult)]
    if data is not None:
        data = as_lifetimes(data)
    elif samples:
        data = samples[0]
        if not all(same_units(data, other) for other in samples if other is not data):
            raise ValueError("These fits are to different data; plot each alone, or give data=.")
    elif not named:
        raise ValueError("There is nothing to plot: no fit that succeeded, and no data.")
    estimate = None if data is None else empirical(data)
    start = -np.inf if estimate is None else estimate.start
    curves = [
        Curve(literal(label), fit.dist if isinstance(fit, FitResult) else fit, start)
        for label, fit in named
    ]
    return Scene(curves, data, estimate)


def _named(fits: Any) -> list[tuple[str, Any]]:
    several = isinstance(fits, Iterable) and not isinstance(fits, str)
    members = list(fits.values() if isinstance(fits, Mapping) else fits if several else [fits])
    for fit in members:
        if isinstance(fit, FitResult):
            continue
        if not is_frozen(fit):
            raise TypeError(
                f"Cannot plot a {type(fit).__name__}; give results of fit or compare, or frozen "
                "distributions. Data go to data=."
            )
        check_frozen(fit)
    labels = list(fits) if isinstance(fits, Mapping) else [_label(f, members) for f in members]
    named = [
        (label, fit)
        for label, fit in zip(labels, members, strict=True)
        if getattr(fit, "status", None) != "failed"
    ]
    return named[:_LEADERS] if isinstance(fits, Comparison) else named


def _label(fit: Any, members: list[Any]) -> str:
    if not isinstance(fit, FitResult):
        values = [*(f"{v:.4g}" for v in fit.args), *(f"{k}={v:.4g}" for k, v in fit.kwds.items())]
        return f"{fit.dist.name}({', '.join(values)})"
    twins = [other for other in members if getattr(other, "name", None) == fit.name]
    remarks = [fit.method] if any(other.method != fit.method for other in twins) else []
    if len(twins) > 1 and not remarks:
        remarks = [f"{name}={value:.3g}" for name, value in fit.params.items()]
    if fit.status in ("diverged", "no_solution"):
        remarks.append(fit.status.replace("_", " "))
    return f"{fit.name} ({', '.join(remarks)})" if remarks else fit.name
