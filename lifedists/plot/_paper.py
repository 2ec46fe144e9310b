"""Failures, fits and confidence bounds on probability paper."""

import textwrap
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import interpolate

from lifedists import quantities
from lifedists._data.ranks import rankable, ranked_failures
from lifedists._data.samples import Samples
from lifedists._display.layout import listed, rounded
from lifedists._distributions.lookup import model_of
from lifedists._models.papers import PAPERS, Paper, paper_of
from lifedists._models.parameters import STANDARD
from lifedists._numerics.arrays import Floats, Ints
from lifedists.plot import _canvas as canvas
from lifedists.plot._scene import WHOLE, Curve, Group, Scene
from lifedists.plot._sources import Bands
from lifedists.plot._subjects import scene_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DECADES = 10.0 ** -np.arange(1, 13)
# The percentages that get a label, in order of their claim to the room.
_LABELS = (10, 1, 50, 90, 99, *_DECADES, 99.9, 99.99, 5, 20, 2, 30, 80, 95, 70, 40, 60)
_LESSER_LABELS = tuple(np.outer(_DECADES, [5, 2]).ravel())
_RULED = np.r_[np.outer([1, 10, *_DECADES], range(1, 10)).ravel(), 95, 98, 99, 99.5, 99.9]
_LIVES = np.array([0.01, 0.632])  # the fractions failed that the plot tries to reach
_GRID = 300  # times at which the curves are drawn
_KNOTS = 13  # times at which the bounds are computed


def probability(
    fits: Any,
    *,
    paper: str | None = None,
    level: float | None = 0.95,
    ax: "Axes | None" = None,
    data: Any = None,
    at: Mapping[str, Any] | None = None,
    method: str | None = None,
    rng: Any = 0,
) -> "Axes":
    """Plot failures and fits on probability paper, with confidence bounds and the estimates.

    Failures stand at Benard's median ranks, adjusted for censoring by Johnson's method.

    Parameters
    ----------
    fits, ax, data
        As in `density`. Of a ranking, the plausible models are drawn, with bounds across them.
    paper : str, optional
        "weibull", "lognormal", "loglogistic", "exponential", "normal", "logistic", "gumbel" (of
        the smallest value) or "gumbel_r". By default, the one on which the first fit is straight,
        or else Weibull paper, or normal paper if a time is negative.
    level : float or None
        The level of the pointwise two-sided bounds, which the first fit of each group gets if its
        status is "converged" or "boundary". None leaves them out.
    at : dict, optional
        For a regression, covariates that get a line of their own, such as the conditions of use.
        It alone then has bounds.
    method, rng
        As in `interval`, but not calibrated by default. The seed is fixed, so that a figure can be
        drawn again.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lifedists as ld
    >>> ax = ld.plot.probability(ld.fit("lognormal", ld.datasets.conductors()))
    >>> ax.get_legend_handles_labels()[1]
    ['Data', 'lognorm: s = 0.2419, scale = 6.788', '95% bounds']
    """
    scene = scene_of(fits, data, at=at, plausible=True)
    chosen = _natural_paper(scene) if paper is None else _paper_named(paper)
    groups = [g.with_curves(map(_with_estimates, g.curves)) for g in scene.groups]
    bounds = None if level is None else Bands(level, method, rng)
    return _draw(replace(scene, groups=groups), chosen, ax, bounds, for_engineers=True)


def weibull(
    fits: Any,
    ax: "Axes | None" = None,
    *,
    data: Any = None,
    level: float | None = None,
    method: str | None = None,
    rng: Any = 0,
) -> "Axes":
    """Plot the failures and the fits on Weibull paper, where a Weibull law is a straight line.

    The vertical coordinate is log(−log S), and its ticks give the percentage failed.

    Parameters
    ----------
    fits, ax, data
        As in `density`.
    level, method, rng
        With a `level`, this is `probability` on Weibull paper, without the estimates.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.plot.weibull([], data=ld.datasets.bladder_censored()).get_xscale()
    'log'
    """
    bounds = None if level is None else Bands(level, method, rng)
    scene = scene_of(fits, data, plausible=bounds is not None)
    return _draw(scene, PAPERS["weibull"], ax, bounds, for_engineers=bounds is not None)


def _paper_named(name: Any) -> Paper:
    known = {paper.law: paper for paper in PAPERS.values()} | PAPERS
    spelt = str(name).lower()
    if found := known.get(spelt) or known.get(spelt.replace("-", "").replace("_", "")):
        return found
    raise ValueError(f"paper is {name!r}; choose {listed(list(PAPERS), 'or')}.")


def _natural_paper(scene: Scene) -> Paper:
    own = paper_of(model_of(scene.curves[0].dist.dist)) if scene.curves else None
    negative = any(found._origin < 0 for _, found in scene.observed("probability"))
    if own is not None and not (own.logarithmic and negative):
        return own
    return PAPERS["normal" if negative else "weibull"]


def _with_estimates(curve: Curve) -> Curve:
    if curve.subject is None or curve.symbols is None:
        return curve
    # Not the fit's own: those of a regression are for covariates of 0.
    params = {name: x for name, x in curve.dist.kwds.items() if x != STANDARD.get(name)}
    if not set(params) <= {*curve.subject.fit.params, *STANDARD}:  # as with a hazard ratio
        params = {"median": curve.dist.median()}
    values = [f"{curve.symbols.get(name, name)}\0=\0{rounded(x)}" for name, x in params.items()]
    label = textwrap.fill(f"{curve.label}: {canvas.literal(', '.join(values))}", 44)
    return replace(curve, label=label.replace("\0", " "))


def _draw(
    scene: Scene,
    paper: Paper,
    ax: "Axes | None",
    bounds: Bands | None,
    *,
    for_engineers: bool,
) -> "Axes":
    """For engineers: median ranks, the whole population, and the line carried past the data."""
    observed = [group for group, _ in scene.observed(paper.title)]
    points = [_points(group, for_engineers=for_engineers) for group in observed]
    total = sum(len(times) for times, _ in points)
    if paper.logarithmic:
        points = [(times[times > 0], failed[times > 0]) for times, failed in points]
    if not any(len(times) for times, _ in points):
        kind = "at positive times" if total else "that it can place"
        raise ValueError(f"The {paper.title} plot needs failures {kind}, and there are none.")
    whole = for_engineers and all(group.curves for group in observed)
    curves = [[replace(c, window=WHOLE) if whole else c for c in g.curves] for g in scene.groups]
    leaders = [each[0] for each in curves if each] if for_engineers else []
    bare = [g.curves[0].quantile(_LIVES) for g in scene.groups if g.curves and g.data is None]
    spans = [times for times, _ in points] + [ages[(ages > 0) & (ages < np.inf)] for ages in bare]
    x = _times(paper, [times for times in spans if len(times)], leaders)
    reach = _reach(paper, np.concatenate([failed for _, failed in points]), leaders, x)
    ax = canvas.axes(ax)
    for group, (times, failed) in zip(observed, points, strict=True):
        ax.plot(times, _height(paper, failed), zorder=3, **group.points())
    for group, members in zip(scene.groups, curves, strict=True):
        for curve in members:
            ax.plot(x, _height(paper, curve.cdf(x)), **group.line(curve))
    firsts = [each[0] for each in curves if each and each[0].source]
    if bounds is not None:
        for order, curve in enumerate(firsts):
            _band(ax, paper, curve, x, reach, bounds, named=not order)
    last = max(group.times()[-1] for group in scene.groups if group.data is not None)
    if leaders and last < x[-20]:
        ax.axvspan(last, x[-1], label="Beyond the data", **canvas.BEYOND)
    shown = sum(int(np.sum((times >= x[0]) & (times <= x[-1]))) for times, _ in points)
    canvas.note_hidden(ax, total - shown)
    label = f"Percent failed, {paper.title} scale" if for_engineers else "Percent failed"
    scene.finish(ax, scene.in_unit(), label + ("" if whole else scene.given))
    _rule(ax, paper, x, reach)
    return ax


def _points(group: Group, *, for_engineers: bool) -> tuple[Floats, Floats]:
    """The times of the failures, and the fraction failed at each."""
    assert group.data is not None
    assert group.failures is not None
    data, samples = group.data, Samples.of([group.data])
    plain = np.all((data.lower == data.upper) | np.isinf(data.upper))
    untruncated = np.all(np.isinf(data.cutoff) & (data.entry <= min(0, data.lower.min())))
    if for_engineers and plain and untruncated and data.weights is None and rankable(samples):
        times, ranks, real = ranked_failures(samples)
        times, failed = times[real], (ranks[real] - 0.3) / (data.n + 0.4)
    else:
        times, failed = group.failures._positions()
    if for_engineers and group.curves:
        # Truncated data cannot say what share lies outside their window, so the fit does.
        failed = group.curves[0].overall(failed)
    some = canvas.thinned(len(times))
    return times[some], failed[some]


def _height(paper: Paper, failed: Any) -> Floats:
    with np.errstate(all="ignore"):
        return np.asarray(paper.height(np.asarray(failed)))


def _times(paper: Paper, failures: list[Floats], leaders: list[Curve]) -> Floats:
    """A grid over the failures and, within reason, the leaders' B1 to B63 lives."""
    along = np.log if paper.logarithmic else np.asarray
    ends = []
    for times in failures:
        first, last = canvas.bulk(places := along(times))
        # There is room for most outliers, and early failures are what this plot is for.
        ends += [*places[(places >= 3 * first - 2 * last) & (places <= 2 * last - first)][[0, -1]]]
    low, high = min(ends), max(ends)
    room = max(0.5 * (high - low), 2.3) if paper.logarithmic else 0.5 * (high - low)
    with np.errstate(all="ignore"):
        lives = along([curve.quantile(_LIVES) for curve in leaders]).ravel()
    lives = np.clip(lives[np.isfinite(lives)], low - room, high + room)
    grid = np.linspace(*canvas.padded(lives.min(initial=low), lives.max(initial=high)), _GRID)
    if paper.logarithmic:
        return np.exp(grid)
    return np.linspace(0, grid[-1], _GRID) if grid[0] < 0 <= low else grid


def _reach(paper: Paper, failed: Floats, leaders: list[Curve], x: Floats) -> tuple[float, float]:
    """The vertical limits: every point, and as much of the leaders as lies from 1% to 99%."""
    ends = [np.clip(curve.cdf(x[[0, -1]]), min(0.01, failed.min()), 0.99) for curve in leaders]
    heights = _height(paper, np.concatenate([failed, *ends]))
    heights = heights[np.isfinite(heights)]
    low, high = canvas.padded(heights.min(), heights.max(), 0.07)
    return max(low, float(_height(paper, 0.0))), high


def _band(
    ax: "Axes",
    paper: Paper,
    curve: Curve,
    x: Floats,
    reach: tuple[float, float],
    bands: Bands,
    *,
    named: bool,
) -> None:
    x = x[curve.cdf(x) > 0]
    heights, margin = _height(paper, curve.cdf(x)), reach[1] - reach[0]
    inside = (heights > reach[0] - margin) & (heights < reach[1] + margin / 2)
    # Bounds cost time, so they are found first about the part of the line that is in view.
    if len(near := np.flatnonzero(inside)) < 2:
        return
    # The knots are even along the line, so they gather where it turns steeply up.
    rise = np.maximum.accumulate(heights[near]) / margin
    along = interpolate.make_interp_spline(near, near / _GRID + rise, k=1)
    length = along(np.arange(len(x)))
    knots = np.unique(
        np.searchsorted(length, np.linspace(length[near[0]], length[near[-1]], _KNOTS))
    )
    knots, ends = _until_out_of_view(partial(_bounds, paper, curve, bands), x, knots, reach)
    ends = np.clip(ends, reach[0] - 3 * margin, reach[1] + 3 * margin)
    if (known := ~np.isnan(ends).any(axis=0)).sum() < 2:
        return
    # Bounds on a rising curve must rise; where the found ones do not, the wider one holds.
    low, high = ends[:, known]
    ends = np.array([np.minimum.accumulate(low[::-1])[::-1], np.maximum.accumulate(high)])
    between = interpolate.PchipInterpolator(length[knots][known], ends, 1, False)
    name = bands.name(curve.source) if named and curve.source else None
    ax.fill_between(x, *between(length), label=name, **canvas.shade(curve.index))


def _until_out_of_view(
    bounds: Callable[[Floats], Floats], x: Floats, knots: Ints, reach: tuple[float, float]
) -> tuple[Ints, Floats]:
    """The knots and their bounds, with more where these stay in view after the line has left."""
    ends = bounds(x[knots])
    further = [np.linspace(0, knots[0], 4)] * bool(ends[1, 0] > reach[0])
    further += [np.linspace(knots[-1], len(x) - 1, 4)] * bool(ends[0, -1] < reach[1])
    if len(more := np.setdiff1d(np.array(further, np.intp), knots)):
        # Wald's bounds turn back far out, where those found already still hold.
        extra, early = bounds(x[more]), more < knots[0]
        extra[1, early] = np.minimum(extra[1, early], ends[1, 0])
        extra[0, ~early] = np.maximum(extra[0, ~early], ends[0, -1])
        knots, order = np.unique(np.append(knots, more), return_index=True)
        ends = np.hstack([ends, extra])[:, order]
    return knots, ends


def _bounds(paper: Paper, curve: Curve, bands: Bands, times: Floats) -> Floats:
    """The heights of the lower and the upper bound."""
    assert curve.source
    return _height(paper, 1 - bands.of(curve.source, quantities.survival(times), curve.at)[::-1])


def _rule(ax: "Axes", paper: Paper, x: Floats, reach: tuple[float, float]) -> None:
    """Rule the paper, and label as many percentages as there is room for."""
    labelled: dict[float, float] = {}
    own = (63.2,) if paper.law in ("weibull_min", "expon") else ()  # where the scale is read
    for percent in (*own, *_LABELS, *_LESSER_LABELS):
        height = float(_height(paper, percent / 100))
        if all(abs(height - other) > (reach[1] - reach[0]) / 22 for other in labelled):
            labelled[height] = percent
    heights = sorted(height for height in labelled if reach[0] <= height <= reach[1])
    ax.set_yticks(heights, [f"{labelled[height]:.4g}" for height in heights])
    # As minor ticks, these lines would take half the time of the whole plot.
    ruled = np.repeat(_height(paper, _RULED / 100), 3)
    across = np.resize([0, 1, np.nan], len(ruled))
    style: dict[str, Any] = {"color": "#EEEEEE", "lw": 0.6, "zorder": 0.4, "scalex": False}
    ax.plot(across, ruled, transform=ax.get_yaxis_transform(), **style)
    ax.set(ylim=reach, xlim=(x[0], x[-1]))
    if paper.logarithmic:
        canvas.log_x(ax, x[0], x[-1])
    ax.tick_params(which="minor", length=0)
    ax.grid(which="major", color="#D4D4D4", lw=0.7)
    ax.grid(which="minor", color="#EEEEEE", lw=0.6)
