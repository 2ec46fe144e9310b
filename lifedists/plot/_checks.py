"""Plots on which a good fit follows the points, and the figure that gathers the main ones."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import integrate, special

from lifedists._data.empirical import Empirical
from lifedists._display.extras import optional
from lifedists._numerics.arrays import Floats
from lifedists.plot import _canvas as canvas
from lifedists.plot._curves import density, hazard, survival
from lifedists.plot._paper import weibull
from lifedists.plot._scene import Curve, Group, Scene
from lifedists.plot._subjects import scene_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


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
    series = [
        (curve, failed, curve.cdf(times)) for curve, times, failed in _positions(scene, "P–P")
    ]
    top = np.nanmax([0.0, *(value for _, x, y in series for value in (*x, *y))]) or 1.0
    ax = _against_diagonal(ax, series, canvas.padded(0, top, 0.02))
    return scene.finish(ax, "Observed probability", "Fitted probability")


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
    series = [(c, times, c.quantile(failed)) for c, times, failed in _positions(scene, "Q–Q")]
    spans = [canvas.bulk(found._positions()[0]) for _, found in scene.observed("Q–Q")]
    first, last = np.min(spans), np.max(spans)
    everything = np.array([value for _, x, y in series for value in (*x, *y)])
    near = everything[np.abs(everything - (first + last) / 2) <= last - first]
    low, high = canvas.padded(near.min(initial=first), near.max(initial=last))
    ax = _against_diagonal(ax, series, (low, high))
    inside = [(np.minimum(x, y) >= low) & (np.maximum(x, y) <= high) for _, x, y in series]
    canvas.note_hidden(ax, sum(int(np.sum(~mask)) for mask in inside))
    labels = scene.in_unit("Observed time"), scene.in_unit("Fitted quantile")
    return scene.finish(ax, *labels)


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
    observed = scene.observed("total-time-on-test")
    if any(found._origin < 0 or found.right[-1] <= found._origin for _, found in observed):
        raise ValueError("The total-time-on-test plot needs positive times.")
    ax = canvas.axes(ax)
    ax.plot([0, 1], [0, 1], color=canvas.GREY, lw=1, label="Constant hazard")
    for group, estimate in observed:
        _time_on_test(ax, group, estimate)
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    return scene.finish(ax, "Share of the failures", "Scaled total time on test")


def _time_on_test(ax: "Axes", group: Group, estimate: Empirical) -> None:
    some = canvas.thinned(len(estimate.right))
    times = np.append(estimate._origin, estimate.right[some])
    failed, exposure = np.append(0.0, 1 - estimate.after[some]), estimate._exposure(times)
    ax.plot(failed / failed[-1], exposure / exposure[-1], **group.points())
    grid = np.interp(np.linspace(0, 1, 2000), np.linspace(0, 1, len(times)), times)
    for curve in group.curves:
        # The model's own quantiles resolve its tail across a long gap in the data.
        own = curve.quantile(special.expit(np.linspace(-10, 20, 300)))
        x = np.union1d(grid, own[(own > grid[0]) & (own < grid[-1])])
        fitted = curve.cdf(x)
        area = integrate.cumulative_trapezoid(1 - fitted, x, initial=0)
        with np.errstate(invalid="ignore"):
            ax.plot(fitted / fitted[-1], area / area[-1], **group.line(curve))


def diagnostics(
    fits: Any, fig: "Figure | None" = None, *, data: Any = None, params: Any = None
) -> "Figure":
    """Draw the density, survival, hazard, Weibull, Q–Q and total-time-on-test plots together.

    Where a time is negative, the first three and P–P are drawn. With no data, the density and
    the hazard are.

    Parameters
    ----------
    fits, data, params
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
    scene = scene_of(fits, data, params)
    chosen = panels(scene)
    rows = 1 + (len(chosen) > 2)
    fig = canvas.figure(fig, 4.2 * len(chosen) / rows, 3.8 * rows)
    grid = np.ravel(fig.subplots(rows, len(chosen) // rows))
    for ax, (title, plot) in zip(grid, chosen, strict=True):
        plot(replace(scene, is_noted=False), ax).set_title(
            title, loc="left", size="medium", weight="bold"
        )
        _without_models(ax, scene)
    key = optional("matplotlib.lines", "plot").Line2D
    styles = [
        canvas.dots(c.index) | canvas.line(c.index) | {"label": c.label} for c in scene.curves
    ]
    if len(chosen) == 2:
        styles = [style | {"marker": ""} for style in styles]
    canvas.shared_legend(fig, [key([], [], **style | {"ms": 6}) for style in styles])
    if scene.note:
        fig.supxlabel(canvas.literal(scene.note), size="small", color="#555555")
    return fig


def panels(scene: Scene) -> list[tuple[str, Any]]:
    """The titles and functions of the main plots that the data allow."""
    if all(group.data is None for group in scene.groups):
        return [("Density", density), ("Hazard", hazard)]
    if any(group.is_net for group in scene.groups):
        return [("Survival", survival), ("Hazard", hazard)]
    estimates = [estimate for _, estimate in scene.observed("diagnostics")]
    always = [("Density", density), ("Survival", survival), ("Hazard", hazard)]
    if any(
        each._origin < 0 or not np.any(each._positions()[0] > each._origin) for each in estimates
    ):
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


def _positions(scene: Scene, plot: str) -> list[tuple[Curve, Floats, Floats]]:
    """Each curve, with the times of its group's failures and the fraction failed at each."""
    found = []
    for group, estimate in scene.observed(plot):
        times, failed = estimate._positions()
        some = canvas.thinned(len(times))
        found += [(curve, times[some], failed[some]) for curve in group.curves]
    return found


def _against_diagonal(
    ax: "Axes | None", series: list[tuple[Curve, Floats, Floats]], limits: tuple[float, float]
) -> "Axes":
    ax = canvas.axes(ax)
    ax.plot(limits, limits, color=canvas.GREY, lw=1)
    for curve, x, y in series:
        ax.plot(x, y, label=curve.label, **canvas.dots(curve.index))
    ax.set(xlim=limits, ylim=limits)
    return ax
