"""Plots on which a good fit follows the points, and the figure that gathers the main ones."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import integrate, special

from lifedists._display.extras import optional
from lifedists._numerics.arrays import Floats
from lifedists.plot import _canvas as canvas
from lifedists.plot._curves import density, hazard, survival
from lifedists.plot._scene import Scene, scene_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_RARE = np.outer(10.0 ** np.arange(-7, 0), [1, 3]).ravel()
_PERCENTS = np.array([*_RARE, 1, 2, 5, 10, 20, 40, 63.2, 90, 99, 99.99])
_POINTS: dict[str, Any] = {**canvas.dots(0), "color": canvas.INK, "mew": 0.7, "label": "Data"}


def pp(fits: Any, ax: "Axes | None" = None, *, data: Any = None) -> "Axes":
    """Plot the fitted against the observed probability of failure, at each failure.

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
    >>> ld.plot.pp(ld.fit(ld.inverse_weibull, ld.datasets.glass())).get_xlabel()
    'Observed probability'
    """
    scene = scene_of(fits, data)
    times, observed = _positions(scene, "P–P")
    fitted = [curve.cdf(times) for curve in scene.curves]
    top = np.nanmax(np.concatenate([observed, *fitted]), initial=0.0) or 1.0
    ax = _against_diagonal(ax, scene, observed, fitted, canvas.padded(0, top, 0.02))
    return canvas.finish(ax, "Observed probability", "Fitted probability", "upper left")


def qq(fits: Any, ax: "Axes | None" = None, *, data: Any = None) -> "Axes":
    """Plot the fitted quantiles against the failure times.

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
    >>> ld.plot.qq(ld.fit(ld.inverse_weibull, ld.datasets.glass())).get_ylabel()
    'Fitted quantile'
    """
    scene = scene_of(fits, data)
    times, observed = _positions(scene, "Q–Q")
    fitted = [curve.quantile(observed) for curve in scene.curves]
    first, last = canvas.bulk(times)
    everything = np.concatenate([times, *fitted])
    near = everything[np.abs(everything - (first + last) / 2) <= last - first]
    low, high = canvas.padded(near.min(initial=first), near.max(initial=last))
    ax = _against_diagonal(ax, scene, times, fitted, (low, high))
    inside = [(np.minimum(times, y) >= low) & (np.maximum(times, y) <= high) for y in fitted]
    canvas.note_hidden(ax, sum(int(np.sum(~mask)) for mask in inside))
    return canvas.finish(ax, "Observed time", "Fitted quantile", "upper left")


def weibull(fits: Any, ax: "Axes | None" = None, *, data: Any = None) -> "Axes":
    """Plot the failures and the fits on Weibull paper, where a Weibull law is a straight line.

    The vertical coordinate is log(−log S), and its ticks give the percentage failed.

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
    >>> ld.plot.weibull([], data=ld.datasets.bladder_censored()).get_xscale()
    'log'
    """
    scene = scene_of(fits, data)
    times, observed = _positions(scene, "Weibull")
    positive = times > 0
    if not positive.any():
        raise ValueError("The Weibull plot needs failures at positive times, and there are none.")
    ax, heights = canvas.axes(ax), _paper(np.log1p(-observed[positive]))
    ax.plot(times[positive], heights, **_POINTS)
    logs = np.log(times[positive])
    first, last = canvas.bulk(logs)
    # A log axis has room for most outliers, and early failures are what this plot is for.
    near = logs[(logs >= 3 * first - 2 * last) & (logs <= 2 * last - first)]
    x = np.exp(np.linspace(*canvas.padded(near[0], near[-1]), 300))
    for index, curve in enumerate(scene.curves):
        ax.plot(x, _paper(curve.log_sf(x)), label=curve.label, **canvas.line(index))
    ax.set_yticks(_paper(np.log1p(-_PERCENTS / 100)), [f"{percent:g}" for percent in _PERCENTS])
    ax.set_ylim(heights[0] - 0.5, heights[-1] + 0.5)
    canvas.log_x(ax, x[0], x[-1])
    canvas.note_hidden(ax, len(times) - len(near))
    return canvas.finish(ax, "Time", "Percent failed" + scene.given, "upper left")


def ttt(fits: Any, ax: "Axes | None" = None, *, data: Any = None) -> "Axes":
    """Plot the scaled total time on test: concave if the hazard rises, convex if it falls.

    Data and fits are both cut at the last failure, so neither censoring nor an infinite mean
    prevents the comparison.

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
    >>> ld.plot.ttt([], data=[1, 2, 5]).lines[1].get_ydata().round(3).tolist()
    [0.0, 0.375, 0.625, 1.0]
    """
    scene = scene_of(fits, data)
    estimate = scene.observed("total-time-on-test")
    if estimate.origin < 0 or estimate.right[-1] <= estimate.origin:
        raise ValueError("The total-time-on-test plot needs positive times.")
    ax, some = canvas.axes(ax), canvas.thinned(len(estimate.right))
    times = np.append(estimate.origin, estimate.right[some])
    failed, exposure = np.append(0.0, 1 - estimate.after[some]), estimate.exposure(times)
    ax.plot([0, 1], [0, 1], color=canvas.GREY, lw=1, label="Constant hazard")
    ax.plot(failed / failed[-1], exposure / exposure[-1], **_POINTS)
    grid = np.interp(np.linspace(0, 1, 2000), np.linspace(0, 1, len(times)), times)
    for index, curve in enumerate(scene.curves):
        # The model's own quantiles resolve its tail across a long gap in the data.
        own = curve.quantile(special.expit(np.linspace(-10, 20, 300)))
        x = np.union1d(grid, own[(own > grid[0]) & (own < grid[-1])])
        fitted = curve.cdf(x)
        area = integrate.cumulative_trapezoid(1 - fitted, x, initial=0)
        with np.errstate(invalid="ignore"):
            ax.plot(fitted / fitted[-1], area / area[-1], label=curve.label, **canvas.line(index))
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    return canvas.finish(ax, "Share of the failures", "Scaled total time on test")


def diagnostics(fits: Any, fig: "Figure | None" = None, *, data: Any = None) -> "Figure":
    """Draw the density, survival, hazard, Weibull, Q–Q and total-time-on-test plots together.

    Where a time is negative, the first three and P–P are drawn.

    Parameters
    ----------
    fits, data
        As in `density`.
    fig : Figure, optional
        An empty figure to draw on. By default, a new one.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import lifedists as ld
    >>> len(ld.plot.diagnostics(ld.fit(ld.inverse_weibull, ld.datasets.glass())).axes)
    6
    """
    scene = scene_of(fits, data)
    chosen = panels(scene)
    fig = canvas.figure(fig, 2.1 * len(chosen), 7.6)
    for ax, (title, plot) in zip(np.ravel(fig.subplots(2, len(chosen) // 2)), chosen, strict=True):
        plot(scene, ax).set_title(title, loc="left", size="medium", weight="bold")
        _without_models(ax, scene)
    key = optional("matplotlib.lines", "plot").Line2D
    styles = [
        canvas.dots(i) | canvas.line(i) | {"label": c.label} for i, c in enumerate(scene.curves)
    ]
    canvas.shared_legend(fig, [key([], [], **style | {"ms": 6}) for style in styles])
    return fig


def panels(scene: Scene) -> list[tuple[str, Any]]:
    """The titles and functions of the main plots that the data allow."""
    estimate = scene.observed("diagnostics")
    always = [("Density", density), ("Survival", survival), ("Hazard", hazard)]
    if estimate.origin < 0 or not np.any(estimate.positions()[0] > estimate.origin):
        return [*always, ("P–P", pp)]
    return [*always, ("Weibull paper", weibull), ("Q–Q", qq), ("Total time on test", ttt)]


def _without_models(ax: "Axes", scene: Scene) -> None:
    """Leave the models to the figure's one legend."""
    models = {curve.label for curve in scene.curves}
    handles = [h for h in ax.get_legend_handles_labels()[0] if h.get_label() not in models]
    if handles:
        ax.legend(handles=handles, fontsize="small", edgecolor=canvas.PALE)
    elif (legend := ax.get_legend()) is not None:
        legend.remove()


def _positions(scene: Scene, plot: str) -> tuple[Floats, Floats]:
    times, observed = scene.observed(plot).positions()
    some = canvas.thinned(len(times))
    return times[some], observed[some]


def _against_diagonal(
    ax: "Axes | None", scene: Scene, x: Floats, ys: list[Floats], limits: tuple[float, float]
) -> "Axes":
    ax = canvas.axes(ax)
    ax.plot(limits, limits, color=canvas.GREY, lw=1)
    for index, (curve, y) in enumerate(zip(scene.curves, ys, strict=True)):
        ax.plot(x, y, label=curve.label, **canvas.dots(index))
    ax.set(xlim=limits, ylim=limits)
    return ax


def _paper(log_sf: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(-log_sf)
