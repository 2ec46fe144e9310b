"""Profile likelihoods, with the other local optima marked."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lifedists._estimators.results import FitResult
from lifedists._inference.checks import check_fit
from lifedists._inference.intervals.profiles.curve import profile as profile_curve
from lifedists.plot import _canvas as canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DEEPEST = 15.0  # an optimum further than this below the best is no rival to it


def profile(
    res: FitResult,
    name: str | None = None,
    ax: "Axes | None" = None,
    *,
    values: Any = None,
    level: float = 0.95,
) -> "Axes":
    """Plot the profile log-likelihood of one parameter, its cutoff and the local optima.

    Parameters
    ----------
    res : FitResult
        A maximum-likelihood fit.
    name : str, optional
        One of its free parameters; needed if there are several.
    ax : Axes, optional
        Where to draw. By default, on a new figure.
    values : array_like, optional
        The grid. By default it covers the interval and each optimum within 15 of the best.
    level : float
        The confidence level of the cutoff.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.plot.profile(ld.fit(ld.inverse_weibull, ld.datasets.glass()), "beta").get_xlabel()
    'beta'
    """
    check_fit(res)
    name = canvas.chosen(name, res.free)
    curve = profile_curve(res, name, values=values, level=level)
    others = np.array([(o.params[name], -o.objective) for o in res.optima[1:]]).reshape(-1, 2)
    rivals = others[others[:, 1] > curve.maximum - _DEEPEST]
    marked = np.append(rivals[:, 0], curve.estimate)
    # One step into a stretch that is beyond the search is enough to show it.
    shown = np.append(
        curve.values[np.convolve(~np.isnan(curve.loglik), [1, 1, 1])[1:-1] > 0], marked
    )
    low, high = shown.min(), shown.max()
    wide = low > 0 and high > 30 * low
    if values is None and len(rivals):
        # The margin shows that an outermost optimum is a peak.
        steps = np.linspace(-0.1, 1.1, 40)
        span = low * (high / low) ** steps if wide else low + (high - low) * steps
        span = span[res._problem.parameters[res.free.index(name)].contains(span)]
        grid = np.unique(np.concatenate([curve.values, span, marked]))
        curve = profile_curve(res, name, values=grid, level=level)

    ax, order = canvas.axes(ax), np.argsort(curve.values)
    ax.plot(curve.values[order], curve.loglik[order], label="Profile", **canvas.line(0))
    if (unknown := np.isnan(curve.loglik[order])).any():
        band: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "fc": canvas.PALE}
        ax.fill_between(curve.values[order], 0, 1, unknown, label="Beyond the search", **band)
    ax.axhline(curve.cutoff, color=canvas.GREY, ls="--", lw=1, label=f"{100 * level:g}% cutoff")
    ax.plot(curve.estimate, curve.maximum, "o", color=canvas.INK, label="Estimate")
    if len(rivals):
        ax.plot(*rivals.T, label="Other local optima", **{**canvas.dots(1), "ms": 7, "mew": 1.5})
    deepest = curve.maximum - 3 * (curve.maximum - curve.cutoff)
    floor = min(deepest, 1.8 * rivals[:, 1].min(initial=np.inf) - 0.8 * curve.maximum)
    ax.set_ylim(*canvas.padded(floor, np.nanmax(curve.loglik, initial=curve.maximum)))
    ax.ticklabel_format(axis="y", useOffset=False)
    if wide:
        canvas.log_x(ax, *np.exp(canvas.padded(np.log(low), np.log(high), 0.1)))
    elif unknown.any():
        ax.set_xlim(*canvas.padded(low, high, 0.1))
    canvas.note_hidden(ax, len(others) - len(rivals))
    return canvas.finish(ax, canvas.literal(name), "Log-likelihood")


def profiles(res: FitResult, fig: "Figure | None" = None, *, level: float = 0.95) -> "Figure":
    """Draw the profile of every free parameter, a panel each.

    Parameters
    ----------
    res, level
        As in `profile`.
    fig : Figure, optional
        An empty figure to draw on. By default, a new one.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import lifedists as ld
    >>> len(ld.plot.profiles(ld.fit(ld.inverse_weibull, ld.datasets.glass())).axes)
    2
    """
    check_fit(res)
    rows = (len(res.free) + 2) // 3
    columns = -(-len(res.free) // rows)
    fig = canvas.figure(fig, 1 + 3.6 * columns, 0.4 + 3.1 * rows)
    for place, name in enumerate(res.free, 1):
        profile(res, name, fig.add_subplot(rows, columns, place), level=level)
    return canvas.gather_legends(fig)
