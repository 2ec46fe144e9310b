"""What a plot of fits shows: curves and the data behind them, in one group or several."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lifedists import _properties
from lifedists._data.empirical import Empirical, empirical
from lifedists._data.lifetimes import Lifetimes
from lifedists._data.sampling_design import counted
from lifedists._numerics.arrays import Floats
from lifedists._numerics.caching import cached_property
from lifedists._numerics.scalars import as_number
from lifedists.plot import _canvas as canvas
from lifedists.plot._sources import Subject

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Window = tuple[float, float]  # the ages between which a failure could be seen
WHOLE: Window = (-np.inf, np.inf)
_EVER = np.array([1e300])  # not infinity, where every cdf is 1


@dataclass(frozen=True)
class Curve:
    """A named distribution. Like the data, it is conditional on failure within `window`."""

    label: str
    dist: Any
    index: int  # of its colour, dashes and marker
    subject: Subject | None = None  # unless it is a bare distribution
    window: Window = WHOLE
    bounded: bool = True  # whether it gets confidence bounds, in a plot that has them
    at: Any = None  # the covariates, if the fit is a regression
    symbols: Mapping[str, str] | None = field(default_factory=dict)  # None hides the estimates
    is_rival: bool = False  # a plausible model, drawn lightly behind the recommended one

    @property
    def source(self) -> Subject | None:
        """What gives its bounds, if it gets any."""
        return self.subject if self.bounded and self.subject and self.subject.has_bounds else None

    def log_sf(self, x: Floats) -> Floats:
        """Log survival."""
        with np.errstate(all="ignore"):
            return np.asarray(np.minimum(self._log_left(x) - self._log_left(self.window[0]), 0.0))

    def cdf(self, x: Floats) -> Floats:
        """The probability of failure by `x`."""
        return -np.expm1(self.log_sf(x))

    def pdf(self, x: Floats) -> Floats:
        """The density."""
        with np.errstate(all="ignore"):
            return np.asarray(np.exp(self.dist.logpdf(x) - self._log_left(self.window[0])))

    def hazard(self, x: Floats) -> Floats:
        """The rate of failure among survivors."""
        if np.isinf(self.window[1]):
            return np.asarray(_properties.hazard(self.dist, x))
        with np.errstate(all="ignore"):
            return np.asarray(np.exp(self.dist.logpdf(x) - self._log_left(x)))

    def quantile(self, p: Floats) -> Floats:
        """The time by which a share `p` has failed."""
        start, stop = self.window
        with np.errstate(all="ignore"):
            if np.isinf(stop):
                return np.asarray(self.dist.isf((1 - p) * self.dist.sf(start)))
            return np.asarray(self.dist.ppf(self.overall(p)))

    def spread(self) -> Floats:
        """The percentiles of the units that ever fail, which under a cure is not all of them."""
        shares = np.linspace(0.01, 0.99, 99)
        times = self.quantile(shares)
        return self.quantile(shares * self.cdf(_EVER)) if np.isinf(times[-1]) else times

    def overall(self, p: Floats) -> Floats:
        """The share of all units that have failed, when a share `p` of the window's have."""
        first, last = self.dist.cdf(self.window[0]), 1.0
        if np.isfinite(self.window[1]):
            last = self.dist.cdf(self.window[1])
        return np.asarray(first + p * (last - first))

    def _log_left(self, x: Any) -> Any:
        """The log of the probability of failure between `x` and the end of the window."""
        log_sf, stop = self.dist.logsf(x), self.window[1]
        if np.isinf(stop):
            return log_sf
        return log_sf + np.log(-np.expm1(np.minimum(self.dist.logsf(stop) - log_sf, 0.0)))


def window_of(data: Lifetimes | None) -> Window:
    """From the earliest entry to the latest cutoff."""
    if data is None:
        return WHOLE
    used = counted(data)
    return float(data.entry[used].min()), float(data.cutoff[used].max())


@dataclass(frozen=True)
class Group:
    """Curves, with the data behind them if there are any."""

    curves: list[Curve]
    data: Lifetimes | None
    label: str = ""
    index: int | None = None  # of its style, where it is one of several

    @cached_property
    def estimate(self) -> Empirical | None:
        """The distribution-free estimate of survival. Net of a background hazard there is none."""
        return None if self.data is None or self.is_net else empirical(self.data)

    @property
    def is_net(self) -> bool:
        """Whether the curves leave out a background hazard, which the data include."""
        return self.data is not None and self.data.background is not None

    @property
    def failures(self) -> Empirical | None:
        """That estimate, if anything failed."""
        return self.estimate if self.estimate is not None and len(self.estimate.right) else None

    @property
    def ink(self) -> str:
        """The colour of the data."""
        return canvas.INK if self.index is None else canvas.colour(self.index)

    def with_curves(self, curves: Iterable[Curve]) -> "Group":
        """The same data, whose estimate is not found again, with other curves."""
        group = replace(self, curves=list(curves))
        vars(group)["estimate"] = self.estimate
        return group

    def named(self, alone: str) -> dict[str, Any]:
        """The data's entry in the legend. One of several groups goes by its curve's."""
        return {"label": alone if self.index is None else None if self.curves else self.label}

    def points(self) -> dict[str, Any]:
        """The style of the data as points."""
        return canvas.dots(self.index or 0) | {"color": self.ink, "mew": 0.9} | self.named("Data")

    def line(self, curve: Curve, *, marked: bool = False) -> dict[str, Any]:
        """The style of a curve. Among groups it bears the marker, if only in the legend."""
        style = canvas.line(curve.index) | {"label": curve.label}
        if self.index is None:
            return style | ({"linewidth": 1.1, "zorder": 1.9} if curve.is_rival else {})
        return canvas.dots(self.index) | style | {"markevery": 0.15 if marked else [], "ms": 5}

    def times(self) -> Floats:
        """The distinct times that a plot should cover."""
        if self.data is None:
            return np.concatenate([curve.spread() for curve in self.curves])
        ends = np.concatenate([self.data.lower, self.data.upper])
        return np.unique(ends[np.isfinite(ends) & np.tile(counted(self.data), 2)])


@dataclass(frozen=True)
class Scene:
    """The groups of one plot."""

    groups: list[Group]
    until: float | None = None  # the last age to draw, if the data do not set it
    assumption: str = ""
    is_noted: bool = True  # whether the plot itself states its assumptions

    def reaching(self, until: Any) -> "Scene":
        """The scene out to the age `until`, if that is given."""
        if until is None:
            return self
        last, (first, _) = as_number(until, "until"), self.limits()
        if not first < last < np.inf:
            raise ValueError(f"until is {last:g}; give a finite age above {first:g}.")
        if last > (stop := max(stop for _, stop in self._windows())):
            raise ValueError(
                f"until is {last:g}, but these curves are of the units that fail by {stop:g}. To "
                "go further, plot the fit's dist."
            )
        return replace(self, until=last)

    def mark_beyond(self, ax: "Axes") -> None:
        """Hatch the ages up to `until` at which nothing was seen."""
        seen = [group.times()[-1] for group in self.groups if group.data is not None]
        if self.until is not None and seen and max(seen) < self.until:
            ax.axvspan(max(seen), self.until, label="Beyond the data", **canvas.BEYOND)

    @property
    def note(self) -> str:
        """What the data or the fits assume, which the plot must state."""
        notes = [group.data._note for group in self.groups if group.data is not None]
        return " ".join(dict.fromkeys([*notes, self.assumption])).strip() * self.is_noted

    def finish(self, ax: "Axes", xlabel: str, ylabel: str) -> "Axes":
        """Label the axes, and add the legend and the note."""
        return canvas.footnote(canvas.finish(ax, xlabel, ylabel), self.note)

    @property
    def curves(self) -> list[Curve]:
        """The curves of every group."""
        return [curve for group in self.groups for curve in group.curves]

    @property
    def given(self) -> str:
        """What an axis label adds where the data are truncated, or have a background hazard."""
        return ", net of the background" * any(g.is_net for g in self.groups) + self._condition()

    def _condition(self) -> str:
        windows = {(max(start, 0.0), stop) for start, stop in self._windows()}
        if len(windows) > 1:
            return ", within each group's window"
        ((start, stop),) = windows
        parts = [f"survival to {start:.4g}"] * (start > 0)
        parts += [f"failure by {stop:.4g}"] * (stop < np.inf)
        return f", given {' and '.join(parts)}" if parts else ""

    def in_unit(self, label: str = "Time") -> str:
        """The label of an axis of time, with the data's unit."""
        units = {group.data.unit for group in self.groups if group.data is not None}
        return canvas.in_unit(label, units.pop() if len(units) == 1 else None)

    def observed(self, plot: str) -> list[tuple[Group, Empirical]]:
        """The groups in which something failed, for a plot that is nothing without them."""
        if all(group.data is None for group in self.groups):
            raise ValueError(f"The {plot} plot needs data; give a fit, or data=.")
        if any(group.is_net for group in self.groups):
            raise ValueError(
                f"The {plot} plot sets the fit against the data, but these include a background "
                "hazard that the fit leaves out. Use plot.survival or plot.hazard."
            )
        found = [(group, group.failures) for group in self.groups if group.failures is not None]
        if not found:
            raise ValueError(f"The {plot} plot needs a failure, and every time is censored.")
        return found

    def limits(self) -> tuple[float, float]:
        """The time axis: from 0 if the data come near it, and without far outliers."""
        firsts, lasts = zip(*(canvas.bulk(group.times()) for group in self.groups), strict=True)
        first, last = min(firsts), max(lasts)
        last = last if self.until is None else max(self.until, first)
        low, high = canvas.padded(first, last)
        high = high if self.until is None else self.until
        if 0 <= first < 0.3 * last:
            low = 0.0
        starts, stops = zip(*self._windows(), strict=True)
        return max(low, min(starts)), min(high, max(stops))

    def _windows(self) -> list[Window]:
        return [window_of(group.data) for group in self.groups]
