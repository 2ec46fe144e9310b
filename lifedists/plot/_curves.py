"""Fitted curves against time, over their estimates from the data."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from lifedists import _properties
from lifedists._data.empirical import Empirical
from lifedists._numerics.arrays import Floats, as_floats
from lifedists._numerics.scalars import as_count, as_level
from lifedists.plot import _canvas as canvas
from lifedists.plot._scene import Curve, Scene, scene_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BARS: dict[str, Any] = {"fill": True, "facecolor": canvas.PALE, "edgecolor": canvas.GREY}


def density(fits: Any, ax: "Axes | None" = None, *, data: Any = None, bins: Any = None) -> "Axes":
    """Plot fitted densities over a histogram that allows for censoring.

    Parameters
    ----------
    fits : result of `fit` or `compare`, frozen distribution, or a list or dict of them
        Of a comparison, the best four are drawn. A dict's keys label the curves.
    ax : Axes, optional
        Where to draw. By default, on a new figure.
    data : array_like, CensoredData or Lifetimes, optional
        By default, the data of the fits.
    bins : int or array_like, optional
        The number of bars, or their edges.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.plot.density(ld.fit(ld.inverse_weibull, ld.datasets.glass())).get_ylabel()
    'Density'
    """
    scene = scene_of(fits, data)
    bins = None if bins is None else _checked_bins(bins)
    ax, tallest = canvas.axes(ax), 0.0
    if scene.estimate is not None and len(scene.estimate.right):
        edges = bins if np.ndim(bins) else _even_edges(scene, bins)
        heights = _masses(scene.estimate, edges) / np.diff(edges)
        ax.bar(edges[:-1], heights, np.diff(edges), align="edge", lw=0.5, label="Data", **_BARS)
        tallest = heights.max()
    _cap(ax, _draw(ax, scene, Curve.pdf), tallest)
    return canvas.finish(ax, "Time", "Density" + scene.given)


def survival(
    fits: Any, ax: "Axes | None" = None, *, data: Any = None, level: float | None = 0.95
) -> "Axes":
    """Plot fitted survival over the Kaplan–Meier estimate and its confidence band.

    Interval-censored data get Turnbull's estimate, which has no band if intervals overlap.

    Parameters
    ----------
    fits, ax, data
        As in `density`.
    level : float or None
        The level of the pointwise band; None leaves it out.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lifedists as ld
    >>> res = ld.fit(ld.inverse_weibull, ld.datasets.bladder_censored())
    >>> ld.plot.survival(res).get_legend_handles_labels()[1]
    ['95% band', 'Kaplan–Meier', 'Censored', 'inverse_weibull']
    """
    return _probability(scene_of(fits, data), ax, level, lambda s: s, "Survival")


def cdf(
    fits: Any, ax: "Axes | None" = None, *, data: Any = None, level: float | None = 0.95
) -> "Axes":
    """Plot the fitted probability of failure over its estimate from the data.

    Parameters
    ----------
    fits, ax, data, level
        As in `survival`.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.plot.cdf(ld.fit(ld.inverse_weibull, ld.datasets.glass())).get_ylabel()
    'Fraction failed'
    """
    scene = scene_of(fits, data)
    return _probability(scene, ax, level, lambda s: 1 - s, "Fraction failed")


def hazard(fits: Any, ax: "Axes | None" = None, *, data: Any = None) -> "Axes":
    """Plot fitted hazards over the failures per unit of time at risk, in a few spans.

    Parameters
    ----------
    fits, ax, data
        As in `density`.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lifedists as ld
    >>> shapes = [ld.modified_weibull(1, 0.5, gamma) for gamma in (0.5, 1, 2)]
    >>> len(ld.plot.hazard(shapes).lines)
    3
    """
    scene = scene_of(fits, data)
    ax, tallest = canvas.axes(ax), 0.0
    if scene.estimate is not None and len(edges := _spans(scene.estimate, scene.limits()[1])) > 1:
        exposure = np.diff(scene.estimate.exposure(edges))
        rates = _masses(scene.estimate, edges) / np.where(exposure > 0, exposure, np.inf)
        ax.stairs(rates, edges, lw=0.5, label="Data", **_BARS)
        tallest = rates.max()
    _cap(ax, _draw(ax, scene, lambda curve, x: _properties.hazard(curve.dist, x)), tallest)
    return canvas.finish(ax, "Time", "Hazard")


def _probability(
    scene: Scene,
    ax: "Axes | None",
    level: float | None,
    shown: Callable[[Floats], Floats],
    label: str,
) -> "Axes":
    if level is not None:
        level = as_level(level)
    ax, estimate = canvas.axes(ax), scene.estimate
    if estimate is not None and scene.data is not None:
        times, levels = estimate.path()
        some = canvas.thinned(len(times), 10_000)
        if level is not None and (band := estimate.band(level)) is not None:
            low, high = (shown(estimate.path(limit)[1][some]) for limit in band)
            name = f"{100 * level:g}% band"
            ax.fill_between(times[some], low, high, color=canvas.PALE, lw=0, label=name)
        steps = np.append(min(scene.limits()[0], times[0]), times[some])
        heights = shown(np.append(1.0, levels[some]))
        ax.plot(steps, heights, color=canvas.INK, lw=1, label=estimate.name)
        censored = np.unique(scene.data.lower[np.isinf(scene.data.upper) & (scene.data.counts > 0)])
        if len(censored := censored[canvas.thinned(len(censored), 200)]):
            marks = shown(estimate.survival(censored))
            ax.plot(censored, marks, "|", color=canvas.INK, ms=7, label="Censored")
    _draw(ax, scene, lambda curve, x: shown(np.exp(curve.log_sf(x))))
    # With few failures the curves stay near one end, so the axis follows them.
    drawn = [np.asarray(series.get_ydata()) for series in ax.lines]
    reach = min(1.0, 1.5 * np.nanmax(np.abs(np.concatenate(drawn) - shown(np.ones(1))))) or 1.0
    bottom, top = np.sort(shown(np.array([1, 1 - reach])))
    ax.set_ylim(*canvas.padded(bottom, top, 0.02))
    return canvas.finish(ax, "Time", label + scene.given)


def _draw(ax: "Axes", scene: Scene, function: Callable[[Curve, Floats], Any]) -> list[Floats]:
    low, high = scene.limits()
    x = np.linspace(low + 1e-4 * (high - low), high, 500)
    heights = [np.asarray(function(curve, x)) for curve in scene.curves]
    for index, (curve, y) in enumerate(zip(scene.curves, heights, strict=True)):
        ax.plot(x, y, label=curve.label, **canvas.line(index))
    ax.set_xlim(low, high)
    if scene.data is not None:
        canvas.note_hidden(ax, int(np.sum((scene.times() < low) | (scene.times() > high))))
    return heights


def _cap(ax: "Axes", curves: list[Floats], tallest_bar: float) -> None:
    """Keep a pole, or a hazard that explodes, from flattening everything else."""
    finite = [y[np.isfinite(y)] for y in curves if np.isfinite(y).any()]
    peak = max((y.max() for y in finite), default=0.0)
    usual = tallest_bar or max((np.quantile(y, 0.9) for y in finite), default=0.0)
    ax.set_ylim(0, 1.1 * max(tallest_bar, min(peak, 2 * usual)) or 1)


def _masses(estimate: Empirical, edges: Floats) -> Floats:
    """The probability between edges; the first bin includes its left edge."""
    return -np.diff(estimate.survival(np.append(np.nextafter(edges[0], -np.inf), edges[1:])))


def _checked_bins(bins: Any) -> int | Floats:
    if not np.ndim(bins):
        return as_count(bins, "bins", 1)
    edges = as_floats(bins, "bins")
    usable = edges.ndim == 1 and len(edges) > 1 and np.isfinite(edges).all()
    if not (usable and np.all(np.diff(edges) > 0)):
        raise ValueError(f"bins is {bins!r}; give a number of bars, or their increasing edges.")
    return edges


def _even_edges(scene: Scene, bins: int | None) -> Floats:
    estimate = scene.observed("density")
    low, high = scene.limits()
    if bins is None and np.all(estimate.left < estimate.right) and estimate.variance is not None:
        return np.unique([estimate.left, estimate.right])  # the inspections are the bins
    count = bins or int(np.clip(1.6 * np.sqrt(len(estimate.right)), 3, 50))
    return np.linspace(low, estimate.end if low < estimate.end < high else high, count + 1)


def _spans(estimate: Empirical, limit: float) -> Floats:
    """Edges with about as many distinct failure times between each pair."""
    cells = len(estimate.right)
    if not cells:
        return np.empty(0)
    count = int(np.clip(np.sqrt(cells), 3, 20))
    ends = estimate.right[np.ceil(np.arange(1, count + 1) * cells / count).astype(int) - 1]
    if estimate.after[-1] > 0:
        ends[-1] = estimate.end
    return np.unique(np.append(estimate.origin, np.minimum(ends, limit)))
