"""Traces and marginals of MCMC draws."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lifedists._numerics.arrays import Floats
from lifedists._numerics.scalars import as_level
from lifedists.plot import _canvas as canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def trace(post: Any, name: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """Plot each chain's draws of one parameter, in order.

    Parameters
    ----------
    post : result of `mcmc`
    name : str, optional
        One of its parameters; needed if there are several.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lifedists as ld
    >>> post = ld.mcmc(ld.inverse_rayleigh, [1, 2, 4], {"gamma": ld.priors.gamma(2, 1)}, rng=0)
    >>> len(ld.plot.trace(post).lines)
    4
    """
    name = canvas.chosen(name, list(_draws(post)))
    ax, draws = canvas.axes(ax), post.draws[name]
    some = canvas.thinned(draws.shape[1])
    for index, chain in enumerate(draws):
        label = f"Chain {index + 1}" if index < 7 else None
        ax.plot(some, chain[some], color=canvas.colour(index), lw=0.5, alpha=0.7, label=label)
    ax.set(xlim=canvas.padded(0, some[-1], 0.01), yscale="log" if _skewed(draws) else "linear")
    health = f"R-hat {post.rhat[name]:.3f}, effective size {post.ess[name]:.0f}"
    ax.set_title(health, loc="left", size="small")
    return canvas.finish(ax, "Draw", canvas.literal(name), "upper right")


def marginal(
    post: Any, name: str | None = None, ax: "Axes | None" = None, *, level: float = 0.95
) -> "Axes":
    """Plot the posterior density of one parameter, with its median and equal-tailed interval.

    A positive parameter whose draws span decades is drawn on a log axis.

    Parameters
    ----------
    post, name, ax
        As in `trace`.
    level : float
        The probability of the credible interval.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lifedists as ld
    >>> post = ld.mcmc(ld.inverse_rayleigh, [1, 2, 4], {"gamma": ld.priors.gamma(2, 1)}, rng=0)
    >>> ld.plot.marginal(post).get_xlabel()
    'gamma'
    """
    name = canvas.chosen(name, list(_draws(post)))
    level = as_level(level)
    ax, draws = canvas.axes(ax), np.ravel(post.draws[name])
    logged = _skewed(draws)
    scaled = np.log10(draws) if logged else draws
    counts, edges = np.histogram(scaled, 50, tuple(np.quantile(scaled, [0.001, 0.999])))
    heights = counts / (len(draws) * np.diff(edges))
    edges = 10**edges if logged else edges
    low, median, high = np.quantile(draws, [(1 - level) / 2, 0.5, (1 + level) / 2])
    ax.stairs(heights, edges, fill=True, color=canvas.colour(0), alpha=0.45)
    ax.axvline(median, color=canvas.INK, lw=1.2, label="Median")
    ax.axvline(low, color=canvas.INK, lw=1, ls="--", label=f"{100 * level:g}% interval")
    ax.axvline(high, color=canvas.INK, lw=1, ls="--")
    if logged:
        canvas.log_x(ax, edges[0], edges[-1])
    height = "Probability per decade" if logged else "Posterior density"
    return canvas.finish(ax, canvas.literal(name), height)


def posterior(post: Any, fig: "Figure | None" = None, *, level: float = 0.95) -> "Figure":
    """Draw the trace and the marginal of every parameter, a row each.

    Parameters
    ----------
    post, level
        As in `marginal`.
    fig : Figure, optional
        An empty figure to draw on. By default, a new one.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import lifedists as ld
    >>> post = ld.mcmc(ld.inverse_rayleigh, [1, 2, 4], {"gamma": ld.priors.gamma(2, 1)}, rng=0)
    >>> len(ld.plot.posterior(post).axes)
    2
    """
    names = list(_draws(post))
    fig = canvas.figure(fig, 10, 0.5 + 2.3 * len(names))
    rows = fig.subplots(len(names), 2, squeeze=False, width_ratios=[3, 2])
    for name, (left, right) in zip(names, rows, strict=True):
        trace(post, name, left)
        marginal(post, name, right, level=level)
    return canvas.gather_legends(fig)


def _draws(post: Any) -> Mapping[str, Floats]:
    draws = getattr(post, "draws", None)
    if not isinstance(draws, Mapping):
        raise TypeError(f"A {type(post).__name__} has no draws to plot; give the result of mcmc.")
    return draws


def _skewed(draws: Floats) -> bool:
    low, median, high = np.quantile(draws, [0.01, 0.5, 0.99])
    return bool(draws.min() > 0 and high > 50 * low and high > 5 * median)
