"""Maps of what whole families can do: the log-cumulant diagram, skewness and kurtosis."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from lifedists._display.tables import listed
from lifedists._distributions.catalogue import NAMED
from lifedists._distributions.lookup import distribution_of, is_frozen, model_of
from lifedists._inference.checks import check_fit
from lifedists._logcumulants.hotelling import LogCumulantTest, log_cumulant_test
from lifedists._logcumulants.mellin import log_cumulants
from lifedists._logcumulants.region import Region, log_cumulant_region
from lifedists._numerics.arrays import Floats, as_floats
from lifedists.plot import _canvas as canvas
from lifedists.plot._sources import RESULTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_USUAL = (NAMED["transmuted_inverse_weibull"], stats.weibull_min, stats.gamma, stats.lognorm)


def log_cumulant_diagram(
    subject: Any = None,
    ax: "Axes | None" = None,
    *,
    families: Iterable[Any] | None = None,
    n_boot: int = 999,
    rng: Any = None,
) -> "Axes":
    """Plot where families lie in the (κ₃, κ₂) plane, and where a sample does.

    Parameters
    ----------
    subject : result of `log_cumulant_test` or `fit`, or data, optional
        A test gives the sample's point, its bootstrap cloud, the model's point and the ellipse.
        A fit is tested first. Data give their point alone.
    ax : Axes, optional
        Where to draw. By default, on a new figure.
    families : iterable of distributions or names, optional
        Each is a point, a curve or a region. By default the transmuted inverse Weibull,
        Weibull, gamma and lognormal.
    n_boot, rng
        As in `log_cumulant_test`, where `subject` is a fit.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lifedists as ld
    >>> ax = ld.plot.log_cumulant_diagram(ld.datasets.glass(), families=[ld.inverse_weibull])
    >>> ax.get_legend_handles_labels()[1]
    ['inverse_weibull', 'Sample']
    """
    if isinstance(subject, RESULTS):
        check_fit(subject, "subject")
        subject = log_cumulant_test(subject, n_boot=n_boot, rng=rng)
    tested = isinstance(subject, LogCumulantTest)
    sample = (
        subject.sample if tested else None if subject is None else log_cumulants(subject, 3)[:0:-1]
    )
    families = _USUAL if families is None else [families] if isinstance(families, str) else families
    families = [family if is_frozen(family) else distribution_of(family) for family in families]
    regions = [log_cumulant_region(family) for family in families]
    ax = canvas.axes(ax)
    for index, (family, region) in enumerate(zip(families, regions, strict=True)):
        _draw_region(ax, region, (family.dist if is_frozen(family) else family).name, index)
    view = [np.array([[-3.0, 0.0], [3.0, 2.0]]) if sample is None else sample]
    if tested:
        view += _draw_test(ax, subject)
    if sample is not None:
        ax.plot(*sample, "*", color=canvas.INK, mec="white", ms=15, zorder=5, label="Sample")
        # The usual families have a log-skewness between -1.3 and 1.3.
        reach = 1.3 * sample[1] ** 1.5
        view += [[-reach, 0.6 * sample[1]], [reach, 1.4 * sample[1]]]
    points = np.vstack(view)
    low, high = canvas.padded(points[:, 1].min(), points[:, 1].max(), 0.25)
    ax.set_xlim(*canvas.padded(points[:, 0].min(), points[:, 0].max(), 0.15))
    ax.set_ylim(max(low, 0.0), high)
    return canvas.finish(ax, r"Third log-cumulant $\kappa_3$", r"Second log-cumulant $\kappa_2$")


def skewness(dist: Any, params: Mapping[str, Any], ax: "Axes | None" = None) -> "Axes":
    """Plot contours of skewness over two shapes. Hatching marks where it does not exist.

    Parameters
    ----------
    dist : unfrozen distribution, or its name
    params : dict
        Every shape: increasing arrays for the two that vary, x first, and numbers for the rest.
    ax : Axes, optional
        Where to draw. On 3-D axes the plot is a surface.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lifedists as ld
    >>> params = {"beta": [5, 6, 7], "lam": [-1, 0, 1], "eta": 1}
    >>> ld.plot.skewness(ld.transmuted_inverse_weibull, params).get_ylabel()
    'lam'
    """
    return _surface(dist, params, ax, "s", "Skewness")


def kurtosis(dist: Any, params: Mapping[str, Any], ax: "Axes | None" = None) -> "Axes":
    """Plot contours of excess kurtosis over two shapes.

    Parameters
    ----------
    dist, params, ax
        As in `skewness`.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lifedists as ld
    >>> params = {"beta": [5, 6, 7], "lam": [-1, 0, 1], "eta": 1}
    >>> ld.plot.kurtosis(ld.transmuted_inverse_weibull, params).get_xlabel()
    'beta'
    """
    return _surface(dist, params, ax, "k", "Excess kurtosis")


def _draw_region(ax: "Axes", region: Region, name: str, index: int) -> None:
    path, label = (region.kappa3, region.kappa2), canvas.literal(name)
    if region.kind == "region":
        shade: Any = (canvas.colour(index), 0.2)
        ax.fill(*path, facecolor=shade, edgecolor=canvas.colour(index), lw=0.8, label=label)
    elif region.kind == "curve":
        ax.plot(*path, label=label, **canvas.line(index))
    else:
        ax.plot(*path, label=label, **{**canvas.dots(index), "ms": 8, "mew": 2})


def _draw_test(ax: "Axes", test: LogCumulantTest) -> list[Floats]:
    """Draw the cloud, the ellipse and the model; return the points to keep in view."""
    view = [test.ellipse]
    if len(test.cloud):
        cloud = test.cloud[canvas.thinned(len(test.cloud))].T
        ax.plot(*cloud, ".", color=canvas.GREY, ms=3, mew=0, zorder=1, label="Resamples")
        view.append(np.quantile(test.cloud, [0.005, 0.995], axis=0))
    ax.plot(*test.ellipse.T, color=canvas.INK, lw=1.2, label="95% ellipse")
    ax.plot(*test.model, "X", color=canvas.INK, mec="white", ms=10, zorder=5, label="Model")
    return view


def _grids(dist: Any, params: Mapping[str, Any]) -> dict[str, Floats]:
    """Check `params`, and return the two shapes that vary."""
    shapes = model_of(dist).parameters
    names = [shape.name for shape in shapes]
    if set(params) - {"loc", "scale"} != set(names):
        raise ValueError(f"params has {listed(list(params))}; {dist.name} needs {listed(names)}.")
    values = {name: as_floats(value, name) for name, value in params.items()}
    for shape in shapes:
        if not np.all(shape.contains(values[shape.name])):
            raise ValueError(f"Every value of {shape.name} must be {shape.describe()}.")
    grids = {name: grid for name, grid in values.items() if grid.ndim}
    usable = all(g.ndim == 1 and len(g) > 1 and np.all(np.diff(g) > 0) for g in grids.values())
    if len(grids) != 2 or not usable:
        raise ValueError("Give increasing arrays for exactly two shapes, and numbers for the rest.")
    return grids


def _surface(
    dist: Any, params: Mapping[str, Any], ax: "Axes | None", moment: str, label: str
) -> "Axes":
    dist = distribution_of(dist)
    grids = _grids(dist, params)
    mesh = dict(zip(grids, np.meshgrid(*grids.values()), strict=True))
    heights = np.ma.masked_invalid(dist.stats(**{**params, **mesh}, moments=moment))
    if not heights.count():
        raise ValueError(f"{label} does not exist anywhere on this grid; try lighter tails.")
    ax, (x, y), (xlabel, ylabel) = canvas.axes(ax), mesh.values(), mesh
    # Levels at quantiles, since these moments grow without limit towards the edge of existence.
    marks = np.quantile(heights.compressed(), np.linspace(0.05, 0.95, 10))
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if hasattr(ax, "plot_surface"):
        shown = np.where(heights.filled(np.inf) <= 3 * marks[-1] - 2 * marks[0], heights, np.nan)
        ax.plot_surface(x, y, shown, cmap="viridis")
        ax.set(zlabel=label)
        return ax
    levels = np.unique([float(f"{mark:.3g}") for mark in marks])
    levels = levels if len(levels) > 1 else np.array(canvas.padded(levels[0], levels[0]))
    colours = canvas.ramp(len(levels) + 1)
    filled = ax.contourf(x, y, heights, levels, colors=colours, extend="both")
    ax.figure.colorbar(filled, ax=ax, label=label, ticks=levels, format="%g")
    if heights.count() < heights.size:
        behind: dict[str, Any] = {"transform": ax.transAxes, "zorder": 0, "label": "Does not exist"}
        ax.fill([0, 1, 1, 0], [0, 0, 1, 1], fc="white", ec=canvas.GREY, hatch="///", lw=0, **behind)
        ax.legend(loc="lower left", fontsize="small", framealpha=1)
    return ax
