"""Fitted curves against time, over their estimates from the data."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import interpolate, special

from lifedists import quantities
from lifedists._data.empirical import Empirical
from lifedists._data.sampling_design import counted
from lifedists._numerics.arrays import Floats, as_floats
from lifedists._numerics.scalars import as_count
from lifedists.plot import _canvas as canvas
from lifedists.plot._scene import Curve, Group, Scene
from lifedists.plot._sources import Bands
from lifedists.plot._subjects import scene_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BARS: dict[str, Any] = {"fill": True, "facecolor": canvas.PALE, "edgecolor": canvas.GREY}
_SHARES = special.expit(np.linspace(-14, 5, 96))  # their quantiles resolve a narrow peak
_KNOTS = np.union1d(np.linspace(0, 1, 33), np.geomspace(0.002, 0.1, 7))  # of a band, along the axis


def density(
    fits: Any, ax: "Axes | None" = None, *, data: Any = None, bins: Any = None, params: Any = None
) -> "Axes":
    """Plot fitted densities over a histogram that allows for censoring.

    Parameters
    ----------
    fits : result of `fit`, `compare` or `mcmc`, frozen distribution, or a list or dict of them
        Of a ranking, the best four are drawn, and of a posterior, the law at its medians. A dict's
        keys label the curves, and its fits may be to different groups, each drawn with its own data
        in its own colour and marker. A regression is drawn as a group for each combination of its
        covariates, and a fit by modes as the system and each mode alone.
    ax : Axes, optional
        Where to draw. By default, on a new figure.
    data : array_like, CensoredData or Lifetimes, or a dict of them, optional
        By default, the data of the fits.
    bins : int or array_like, optional
        The number of bars, or their edges.
    params : list of dict, optional
        Sets of parameters, for a curve each. `fits` is then an unfrozen distribution or its name.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.plot.density(ld.fit(ld.inverse_weibull, ld.datasets.glass())).get_ylabel()
    'Density'
    """
    scene = scene_of(fits, data, params)
    bins = None if bins is None else _checked_bins(bins)
    ax, tallest = canvas.axes(ax), 0.0
    for group in scene.groups:
        if group.failures is not None:
            edges = bins if np.ndim(bins) else _even_edges(group.failures, scene.limits(), bins)
            heights = _masses(group.failures, edges) / np.diff(edges)
            if group.index is None:
                ax.bar(edges[:-1], heights, np.diff(edges), align="edge", **_bars(group))
            else:
                ax.stairs(heights, edges, **_bars(group))
            tallest = max(tallest, heights.max())
    _cap(ax, scene, Curve.pdf, tallest)
    return scene.finish(ax, scene.in_unit(), "Density" + scene.given)


def survival(
    fits: Any,
    ax: "Axes | None" = None,
    *,
    data: Any = None,
    level: float | None = 0.95,
    params: Any = None,
    until: float | None = None,
    at: Any = None,
    bands: bool | None = None,
    method: str | None = None,
    rng: Any = 0,
) -> "Axes":
    """Plot fitted survival over the Kaplan–Meier estimate and its confidence band.

    Interval-censored data get Turnbull's estimate, which has no band if intervals overlap.

    Parameters
    ----------
    fits, ax, data, params
        As in `density`.
    level : float or None
        The level of the pointwise bands; None leaves them out.
    until : float, optional
        The age to which the curves run, however far beyond the data.
    at : dict or list of dict, optional
        For a regression, covariates that get a curve each. They alone then have bands.
    bands : bool, optional
        Whether the fits get bands too; by default, with `until` or for a posterior. A ranking
        then shows its plausible models, with one band across them all.
    method, rng
        As in `probability`.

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
    scene = _scene(fits, data, params, until, at, bands)
    found = None if level is None else Bands(level, method, rng)
    return _probability(scene, ax, found, lambda s: s, "Survival")


def cdf(
    fits: Any,
    ax: "Axes | None" = None,
    *,
    data: Any = None,
    level: float | None = 0.95,
    params: Any = None,
    until: float | None = None,
    at: Any = None,
    bands: bool | None = None,
    method: str | None = None,
    rng: Any = 0,
) -> "Axes":
    """Plot the fitted probability of failure over its estimate from the data.

    Parameters
    ----------
    fits, ax, data, level, params, until, at, bands, method, rng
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
    scene = _scene(fits, data, params, until, at, bands)
    found = None if level is None else Bands(level, method, rng)
    return _probability(scene, ax, found, lambda s: 1 - s, "Fraction failed")


def hazard(
    fits: Any,
    ax: "Axes | None" = None,
    *,
    data: Any = None,
    level: float | None = 0.95,
    params: Any = None,
    until: float | None = None,
    at: Any = None,
    bands: bool | None = None,
    method: str | None = None,
    rng: Any = 0,
) -> "Axes":
    """Plot fitted hazards over the failures per unit of time at risk, in a few spans.

    Parameters
    ----------
    fits, ax, data, level, params, until, at, bands, method, rng
        As in `survival`.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.plot.hazard("weibull", params=[{"c": 0.5}, {"c": 2}]).get_legend_handles_labels()[1]
    ['c = 0.5', 'c = 2']
    """
    scene = _scene(fits, data, params, until, at, bands)
    found = None if level is None else Bands(level, method, rng)
    ax, tallest = canvas.axes(ax), 0.0
    for group in scene.groups:
        estimate = group.failures
        if estimate is not None and len(edges := _spans(estimate, scene.limits()[1])) > 1:
            exposure = np.diff(estimate._exposure(edges))
            rates = _masses(estimate, edges) / np.where(exposure > 0, exposure, np.inf)
            ax.stairs(rates, edges, **_bars(group))
            tallest = max(tallest, rates.max())
    _cap(ax, scene, Curve.hazard, tallest)
    _shade(ax, scene, found, lambda _, x: quantities.hazard(x), np.asarray, ax.get_ylim()[1])
    given = any(np.isfinite(c.window[1]) for c in scene.curves) or any(
        g.is_net for g in scene.groups
    )
    return scene.finish(ax, scene.in_unit(), "Hazard" + scene.given * given)


def _scene(fits: Any, data: Any, params: Any, until: Any, at: Any, bands: bool | None) -> Scene:
    """The scene out to `until`, in which only the curves that get a band are `bounded`."""
    wanted = until is not None if bands is None else bool(bands)
    scene = scene_of(fits, data, params, at, plausible=wanted).reaching(until)

    def decided(curve: Curve) -> Curve:
        if curve.source and np.isfinite(curve.window[1]):
            if bands:
                raise ValueError(
                    "With a cutoff the curves are of the units that fail by then, and have no "
                    "bands. plot.probability bounds the whole law."
                )
            return replace(curve, bounded=False)
        usual = bands is None and curve.subject is not None and curve.subject.is_bayesian
        return replace(curve, bounded=curve.bounded and (wanted or usual))

    groups = [group.with_curves(map(decided, group.curves)) for group in scene.groups]
    return replace(scene, groups=groups)


def _shade(
    ax: "Axes",
    scene: Scene,
    bands: Bands | None,
    quantity: Callable[[Curve, Floats], Any],
    shown: Callable[[Floats], Floats],
    top: float,
) -> None:
    """Draw the fits' bands, where `top` is the most that the axes show."""
    (low, high), named = scene.limits(), set[str]()
    for curve in scene.curves:
        if bands is None or curve.source is None:
            continue
        start = max(low, curve.window[0], curve.dist.support()[0])
        knots = np.append(start + (high - start) * _KNOTS[1:], curve.quantile(_SHARES[40::8]))
        knots = np.unique(knots[(knots > start) & (knots <= high)])
        ends = np.minimum(bands.of(curve.source, quantity(curve, knots), curve.at), 10 * top)
        if (known := ~np.isnan(ends).any(axis=0)).sum() > 1:
            x = np.union1d(np.linspace(knots[known][0], knots[known][-1], 300), knots[known])
            smooth = interpolate.PchipInterpolator(knots[known], ends[:, known], 1)(x)
            name = bands.name(curve.source)
            label = None if name in named else name
            ax.fill_between(x, *shown(smooth), label=label, **canvas.shade(curve.index))
            named.add(name)
    scene.mark_beyond(ax)


def _survival_since_entry(curve: Curve, x: Floats) -> Any:
    start = curve.window[0]
    return quantities.survival(x - start, age=start) if start > 0 else quantities.survival(x)


def _bars(group: Group) -> dict[str, Any]:
    tinted = {"facecolor": (group.ink, 0.13), "edgecolor": (group.ink, 0.6)}
    return _BARS | ({} if group.index is None else tinted) | {"lw": 0.5} | group.named("Data")


def _probability(
    scene: Scene,
    ax: "Axes | None",
    bands: Bands | None,
    shown: Callable[[Floats], Floats],
    label: str,
) -> "Axes":
    ax = canvas.axes(ax)
    # Beside the fits' own bands, that of the steps would only confuse.
    level = None if bands is None or any(c.source for c in scene.curves) else bands.level
    for group in scene.groups:
        _steps(ax, group, scene.limits()[0], level, shown)
    _draw(ax, scene, lambda curve, x: shown(np.exp(curve.log_sf(x))))
    _shade(ax, scene, bands, _survival_since_entry, shown, 1.0)
    # With few failures the curves stay near one end, so the axis follows them.
    reach = min(1.0, 1.2 * np.abs(ax.dataLim.intervaly - shown(np.ones(1))).max()) or 1.0
    bottom, top = np.sort(shown(np.array([1, 1 - reach])))
    ax.set_ylim(*canvas.padded(bottom, top, 0.02))
    return scene.finish(ax, scene.in_unit(), label + scene.given)


def _steps(
    ax: "Axes", group: Group, start: float, level: float | None, shown: Callable[[Floats], Floats]
) -> None:
    """Draw a group's estimate of survival, its band and its censored times."""
    estimate, data, alone = group.estimate, group.data, group.index is None
    if estimate is None or data is None:
        return
    times, levels = estimate._path()
    some = canvas.thinned(len(times), 10_000)
    if level is not None and (band := estimate._band(level)) is not None:
        low, high = (shown(estimate._path(limit)[1][some]) for limit in band)
        tint: Any = canvas.PALE if alone else (group.ink, 0.1)
        name = f"{100 * level:g}% band" if alone else None
        ax.fill_between(times[some], low, high, facecolor=tint, lw=0, label=name)
    steps = np.append(min(start, times[0]), times[some])
    heights = shown(np.append(1.0, levels[some]))
    ax.plot(steps, heights, color=group.ink, lw=1, **group.named(estimate.name))
    censored = np.unique(data.lower[np.isinf(data.upper) & counted(data)])
    if len(censored := censored[canvas.thinned(len(censored), 200)]):
        marks = shown(estimate.sf(censored))
        ax.plot(censored, marks, "|", color=group.ink, ms=7, label="Censored" if alone else None)


def _draw(
    ax: "Axes", scene: Scene, function: Callable[[Curve, Floats], Floats]
) -> list[tuple[Floats, Floats]]:
    low, high = scene.limits()
    even, drawn = np.linspace(low + 1e-4 * (high - low), high, 500), []
    for group in scene.groups:
        for curve in group.curves:
            own = curve.quantile(_SHARES)
            x = np.union1d(even, own[(own > low) & (own < high)])
            x = x[(x >= curve.window[0]) & (x <= curve.window[1])]
            drawn.append((x, function(curve, x)))
            ax.plot(*drawn[-1], **group.line(curve, marked=True))
    ax.set_xlim(low, high)
    times = [group.times() for group in scene.groups if group.data is not None]
    canvas.note_hidden(ax, sum(int(np.sum((each < low) | (each > high))) for each in times))
    return drawn


def _cap(
    ax: "Axes", scene: Scene, function: Callable[[Curve, Floats], Floats], tallest_bar: float
) -> None:
    """Draw the curves with every peak in view, but let no pole flatten everything else."""
    top = tallest_bar
    if scene.until is not None:  # The first curve of each group is what the reader came to follow.
        ends = [function(g.curves[0], np.array([scene.until])) for g in scene.groups if g.curves]
        top = max([top, *(end.item() for end in ends if end < np.inf)])
    for curve, (x, y) in zip(scene.curves, _draw(ax, scene, function), strict=True):
        if (inside := np.isfinite(y) & (y > 0)).any():
            x, y = x[inside], y[inside]
            # A sharp pole can hold a quarter of the probability within a pixel of the axis.
            middle = np.maximum(curve.quantile(np.linspace(0.25, 0.95, 8)), x[0] + np.ptp(x) / 50)
            usual = np.nanmax(np.interp(middle, x, y), initial=0)
            # A fit that rests on a spike would hide the data.
            peak = min(_highest_peak(y), 20 * tallest_bar or np.inf)
            top = max(top, peak, min(y.max(), 2 * (tallest_bar or usual)))
    ax.set_ylim(0, 1.1 * top or 1)


def _highest_peak(y: Floats) -> float:
    """The highest local maximum. The start counts if the curve is level there, unlike a pole."""
    inner = y[1:-1][(y[1:-1] >= y[:-2]) & (y[1:-1] > y[2:])]
    return float(inner.max(initial=y[0] if y[0] < 1.02 * y[:10].min() else 0.0))


def _masses(estimate: Empirical, edges: Floats) -> Floats:
    """The probability between edges; the first bin includes its left edge."""
    return -np.diff(estimate._survival(np.append(np.nextafter(edges[0], -np.inf), edges[1:])))


def _checked_bins(bins: Any) -> int | Floats:
    if not np.ndim(bins):
        return as_count(bins, "bins", 1)
    edges = as_floats(bins, "bins")
    usable = edges.ndim == 1 and len(edges) > 1 and np.isfinite(edges).all()
    if not (usable and np.all(np.diff(edges) > 0)):
        raise ValueError(f"bins is {bins!r}; give a number of bars, or their increasing edges.")
    return edges


def _even_edges(estimate: Empirical, limits: tuple[float, float], bins: int | None) -> Floats:
    low, high = max(limits[0], estimate.start), limits[1]
    if bins is None and np.all(estimate.left < estimate.right) and estimate.variance is not None:
        return np.unique([estimate.left, estimate.right])  # the inspections are the bins
    count = bins or int(np.clip(1.6 * np.sqrt(len(estimate.right)), 3, 50))
    return np.linspace(low, estimate.end if low < estimate.end < high else high, count + 1)


def _spans(estimate: Empirical, limit: float) -> Floats:
    """Edges with about as many distinct failure times between each pair."""
    cells = len(estimate.right)
    count = int(np.clip(np.sqrt(cells), 3, 20))
    ends = estimate.right[np.ceil(np.arange(1, count + 1) * cells / count).astype(int) - 1]
    if estimate.after[-1] > 0:
        ends[-1] = estimate.end
    return np.unique(np.append(estimate._origin, np.minimum(ends, limit)))
