"""The errors of a simulation study's estimators, against sample size."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from lifedists._numerics.arrays import Floats
from lifedists._study.results import Study
from lifedists.plot import _canvas as canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LARGEST = 1e100  # a log axis overflows not far beyond


def bias(study: Study, name: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """Plot each estimator's bias against sample size, with two Monte Carlo errors either way.

    Parameters
    ----------
    study : result of `simulate`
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
    >>> study = ld.simulate(ld.inverse_rayleigh, {"gamma": 2}, sizes=[9, 30], replicates=20, rng=0)
    >>> ld.plot.bias(study).get_ylabel()
    'Bias of gamma'
    """
    ax, values = _against_size(study, name, ax, "bias", "Bias")
    ax.axhline(0, color=canvas.GREY, lw=1, zorder=1)
    # A few diverged replicates can make one bias dwarf the rest.
    if len(values) and np.abs(values).max() > 100 * (usual := np.median(np.abs(values))) > 0:
        ax.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(usual)))
    return ax


def rmse(study: Study, name: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """Plot each estimator's root mean squared error against sample size.

    Parameters
    ----------
    study, name, ax
        As in `bias`.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lifedists as ld
    >>> study = ld.simulate(ld.inverse_rayleigh, {"gamma": 2}, sizes=[9, 30], replicates=20, rng=0)
    >>> ld.plot.rmse(study).get_ylabel()
    'RMSE of gamma'
    """
    ax, values = _against_size(study, name, ax, "rmse", "RMSE")
    if len(values) and values.max() > 10 * values.min() > 0:
        ax.set(yscale="log", ylim=(values.min() / 2, values.max() * 2))
    else:
        ax.set_ylim(bottom=0)
    return ax


def errors(study: Study, fig: "Figure | None" = None) -> "Figure":
    """Draw the bias and the RMSE of every parameter, a column each.

    Parameters
    ----------
    study : result of `simulate`
    fig : Figure, optional
        An empty figure to draw on. By default, a new one.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import lifedists as ld
    >>> study = ld.simulate(ld.inverse_rayleigh, {"gamma": 2}, sizes=[9, 30], replicates=20, rng=0)
    >>> len(ld.plot.errors(study).axes)
    2
    """
    names = _names(study)
    fig = canvas.figure(fig, 1 + 3.6 * len(names), 6)
    for name, column in zip(names, fig.subplots(2, len(names), squeeze=False).T, strict=True):
        bias(study, name, column[0])
        rmse(study, name, column[1])
    return canvas.gather_legends(fig)


def _names(study: Study) -> list[str]:
    if not isinstance(study, Study):
        raise TypeError(f"Cannot plot a {type(study).__name__}; give the result of simulate.")
    if study.cases[1:]:
        raise ValueError("This study has several cases; plot one of study.cases.")
    return list(study.params)


def _against_size(
    study: Study, name: str | None, ax: "Axes | None", column: str, label: str
) -> tuple["Axes", Floats]:
    """Draw one column of the summary, and return its finite values too."""
    name = canvas.chosen(name, _names(study))
    ax, sizes = canvas.axes(ax), sorted(study.sizes)
    rows = {(row["n"], row["method"]): row for row in study.summary if row["parameter"] == name}
    for index, method in enumerate(study.methods):
        keys = (column, column + "_se")
        value, se = (_drawable([rows[n, method][key] for n in sizes]) for key in keys)
        style = canvas.dots(index) | canvas.line(index)
        ax.errorbar(sizes, value, 2 * se, elinewidth=0.7, label=canvas.literal(method), **style)
    ax.set_xscale("log")
    ax.set_xticks(sizes, map(str, sizes))
    ax.set_xticks([], minor=True)
    values = _drawable([row[column] for row in rows.values()])
    canvas.note_hidden(ax, sum(abs(row[column]) > _LARGEST for row in rows.values()))
    label = canvas.literal(f"{label} of {name}")
    return canvas.finish(ax, "Sample size", label), values[np.isfinite(values)]


def _drawable(values: ArrayLike) -> Floats:
    return np.where(np.abs(values) <= _LARGEST, values, np.nan)
