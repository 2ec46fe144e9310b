"""Failures to come, and failures by their mode."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lifedists import quantities
from lifedists._answers.asking import estimate
from lifedists._data.empirical import Empirical, empirical
from lifedists._data.samples import Samples
from lifedists._field.forecast import Forecast
from lifedists._field.modes import ModesResult
from lifedists._numerics.arrays import Floats
from lifedists.plot import _canvas as canvas
from lifedists.plot._scene import Group, Scene, window_of
from lifedists.plot._sources import Bands, Subject

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KNOTS = 24  # ages at which the bounds on an incidence are computed


def forecast(found: Forecast, ax: "Axes | None" = None, *, by_period: bool = False) -> "Axes":
    """Plot the failures to come, with their prediction limits.

    Parameters
    ----------
    found : Forecast
        The result of `lifedists.forecast`.
    ax : Axes, optional
        Where to draw. By default, on a new figure.
    by_period : bool
        Draw a bar for the period that ends at each horizon, in place of the running total.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lifedists as ld
    >>> chart = ld.Lifetimes.warranty([100, 140, 150], [[3, 3, 5], [None, 2, 4], [None, None, 4]])
    >>> found = ld.forecast(ld.fit("weibull", chart), [1, 2, 3], method="plug_in")
    >>> ld.plot.forecast(found).get_ylabel()
    'Failures from now'
    """
    if not isinstance(found, Forecast):
        raise TypeError(f"found is a {type(found).__name__}; give the result of forecast.")
    ends, firsts = np.unique(found.horizon, return_index=True)
    hidden, ends, firsts = int(np.isinf(ends).sum()), ends[ends < np.inf], firsts[ends < np.inf]
    if not len(ends):
        raise ValueError("A forecast needs a finite horizon to be drawn.")
    columns = found.by_period if by_period else (found.expected, found.low, found.high)
    expected, low, high = (np.ravel(column)[firsts] for column in columns)
    ax, starts = canvas.axes(ax), np.append(0.0, ends[:-1])
    kind = {"both": "limits", "lower": "lower limit", "upper": "upper limit"}[found.side]
    name = f"{100 * found.level:g}% prediction {kind}"
    low = expected if found.side == "upper" else low
    high = expected if found.side == "lower" else high
    if by_period:
        middles = (starts + ends) / 2
        ax.bar(middles, expected, 0.9 * (ends - starts), label="Expected", **canvas.shade(0))
        ax.vlines(middles, low, high, color=canvas.colour(0), lw=2, label=name)
    else:
        times = np.append(0.0, ends)
        ax.fill_between(times, np.append(0, low), np.append(0, high), label=name, **canvas.shade(0))
        ax.plot(times, np.append(0, expected), "o", label="Expected", ms=4, **canvas.line(0))
    ax.set_ylim(0, 1.25 * max(high.max(), expected.max(), 1))
    ax.set_xlim(left=0)
    canvas.note_hidden(ax, hidden)
    ax.locator_params(integer=True)
    label = "Failures in the period" if by_period else "Failures from now"
    canvas.finish(ax, canvas.in_unit("Time from now", found._unit), label, "upper left")
    return canvas.footnote(ax, found._note)


def incidence(
    modes: ModesResult,
    ax: "Axes | None" = None,
    *,
    until: float | None = None,
    at: Mapping[str, Any] | None = None,
    level: float | None = 0.95,
    method: str | None = None,
    rng: Any = 0,
) -> "Axes":
    """Plot each mode's cumulative incidence: the share that fail by it while the others compete.

    The steps are the Aalen–Johansen estimate, which assumes no law. They are left out for data
    with covariates, or in which every unit enters late.

    Parameters
    ----------
    modes : ModesResult
        The result of `fit_modes`.
    ax, until
        As in `survival`.
    at : dict, optional
        The covariates, if there are any.
    level, method, rng
        As in `probability`.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lifedists as ld
    >>> data = ld.Lifetimes([2, 5, 9, 20, 24, 30], mode=["shock"] * 3 + ["wear"] * 3)
    >>> ld.plot.incidence(ld.fit_modes("weibull", data), level=None).get_legend_handles_labels()[1]
    ['shock', 'wear']
    """
    if not isinstance(modes, ModesResult):
        raise TypeError(f"modes is a {type(modes).__name__}; give the result of fit_modes.")
    subject, bands = Subject(modes), None if level is None else Bands(level, method, rng)
    scene = Scene([Group([], subject.data)]).reaching(until)
    last = scene.limits()[1]
    ages, knots = (last * np.linspace(0, 1, count) ** 2 for count in (200, _KNOTS))
    curves = [estimate(modes, quantities.incidence(ages, label), at=at) for label in modes.fits]
    is_seen = not subject.has_covariates and window_of(subject.data)[0] <= 0
    ax, whole = canvas.axes(ax), empirical(subject.data) if is_seen else None
    for index, (label, curve) in enumerate(zip(modes.fits, curves, strict=True)):
        ax.plot(ages, curve, label=canvas.literal(label), **canvas.line(index))
        if whole is not None:
            ax.plot(*_aalen_johansen(whole, label), color=canvas.colour(index), lw=0.8)
        if bands is not None and subject.has_bounds:
            ends = bands.of(subject, quantities.incidence(knots, label), at)
            name = bands.name(subject) if index == len(curves) - 1 else None
            ax.fill_between(knots, *ends, label=name, **canvas.shade(index))
    ax.set(xlim=(0, last), ylim=(0, None))
    scene.mark_beyond(ax)
    canvas.finish(ax, scene.in_unit(), "Fraction failed by the mode", "upper left")
    return canvas.footnote(ax, scene.note)


def _aalen_johansen(whole: Empirical, label: Any) -> tuple[Floats, Floats]:
    """The corners of a curve that takes the mode's share of each fall in survival."""
    data, size = whole.data, len(whole.right)
    failed = np.isin(data.upper, whole.right)
    cells, units = np.searchsorted(whole.right, data.upper[failed]), Samples.of([data]).counts[0]
    own = np.array([each == label for each in data.mode[failed].tolist()])
    shares = np.bincount(cells, units[failed] * own, size) / np.bincount(cells, units[failed], size)
    times, left = whole._path(1 - np.cumsum(shares * (whole._before - whole.after)))
    some = canvas.thinned(len(times), 10_000)
    return np.append(0.0, times[some]), np.append(0.0, 1 - left[some])
