"""What all the plots share: axes, colours, legends and limits."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lifedists._display.extras import optional
from lifedists._display.tables import listed
from lifedists._numerics.arrays import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, less the yellow. Dashes and markers say the same again without colour.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "os^Dv<>P"
_MOST_POINTS = 2000
_MOST_INSIDE = 8  # entries of a legend, which beyond that would hide the curves
INK, GREY, PALE = "#222222", "#888888", "#DDDDDD"
BEYOND: dict[str, Any] = {"fc": "none", "ec": "#D8D8D8", "hatch": "///", "lw": 0, "zorder": 0}


def colour(index: int) -> str:
    """The colour of the index-th series."""
    return _COLOURS[index % len(_COLOURS)]


def line(index: int) -> dict[str, Any]:
    """The style of the index-th curve."""
    return {"color": colour(index), "linestyle": _DASHES[index % len(_DASHES)], "linewidth": 1.8}


def dots(index: int) -> dict[str, Any]:
    """The style of the index-th set of points."""
    marker = _MARKERS[index % len(_MARKERS)]
    return {"color": colour(index), "marker": marker, "ms": 4, "mfc": "none", "linestyle": "none"}


def shade(index: int) -> dict[str, Any]:
    """The style of the index-th confidence band."""
    return {"facecolor": (colour(index), 0.13), "edgecolor": (colour(index), 0.5), "lw": 0.6}


def ramp(count: int) -> Any:
    """Colours that run from dark to light."""
    return optional("matplotlib", "plot").colormaps["viridis"](np.linspace(0, 1, count))


def axes(ax: "Axes | None") -> "Axes":
    """The caller's axes, or those of a new figure."""
    if isinstance(ax, list | tuple | dict):
        raise TypeError(f"ax is a {type(ax).__name__}; sets of parameters go to params=.")
    return figure(None, 6.4, 4.4).add_subplot() if ax is None else ax


def figure(fig: "Figure | None", width: float, height: float) -> "Figure":
    """The caller's figure, or a new one that pyplot can show."""
    if fig is not None:
        return fig
    pyplot = optional("matplotlib.pyplot", "plot")
    made: Figure = pyplot.figure(figsize=(width, height), layout="constrained")
    return made


def finish(ax: "Axes", xlabel: str, ylabel: str, place: str | None = "best") -> "Axes":
    """Label the axes, and add a legend at `place` if any series has a name."""
    ax.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    ax.grid(color="#EEEEEE")
    ax.spines[["top", "right"]].set_visible(False)
    if place and (entries := ax.get_legend_handles_labels()[0]):
        options: dict[str, Any] = {"loc": place, "edgecolor": PALE, "handlelength": 2.6}
        if len(entries) > _MOST_INSIDE and ax.figure.get_constrained_layout():
            options |= {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
        ax.legend(fontsize="small", **options)
    return ax


def in_unit(label: str, unit: str | None) -> str:
    """The label of an axis of time."""
    return f"{label} ({literal(unit)})" if unit else label


def literal(text: object) -> str:
    """Text that matplotlib does not read as mathematics, nor leave out of a legend."""
    shown = str(text).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + shown if shown.startswith("_") else shown


def bulk(values: Floats) -> tuple[float, float]:
    """The range of `values`, less any that lie far from the rest."""
    values = np.sort(values[np.isfinite(values)])
    if not len(values):
        return 0.0, 1.0
    trim = 0 if len(values) < 5 else max(1, len(values) // 10)
    low, high = values[trim], values[-1 - trim]
    if high > low:
        values = values[(values >= low - 3 * (high - low)) & (values <= high + 2 * (high - low))]
    return float(values[0]), float(values[-1])


def padded(low: float, high: float, share: float = 0.05) -> tuple[float, float]:
    """Limits with a margin, which differ even if `low` and `high` do not."""
    margin = share * (high - low) or 0.5 * abs(high) or 0.5
    return low - margin, high + margin


def note_hidden(ax: "Axes", hidden: int) -> None:
    """Own up to the points that the limits leave out."""
    if hidden:
        text = f"{hidden} point{'s' * (hidden > 1)} beyond the axes"
        ax.text(1, 1.01, text, transform=ax.transAxes, ha="right", size="x-small", color="#555555")


def footnote(ax: "Axes", text: str) -> "Axes":
    """State below the axes what the plot assumes, if anything."""
    if text:
        width = int(17 * ax.bbox.width / ax.figure.dpi)
        place: dict[str, Any] = {"xycoords": ("axes fraction", ax.xaxis.label), "va": "top"}
        lines = textwrap.fill(literal(text), max(width, 30))
        ax.annotate(lines, (0, -0.3), size="x-small", color="#555555", **place)
    return ax


def thinned(size: int, most: int = _MOST_POINTS) -> Ints:
    """Indices of enough sorted points to draw; the sparse tails stay whole."""
    if size <= most:
        return np.arange(size)
    tail = np.arange(most // 20)
    return np.unique(np.r_[tail, np.linspace(0, size - 1, most).astype(np.intp), size - 1 - tail])


def chosen(name: str | None, names: Sequence[str]) -> str:
    """The parameter to plot, which needs no naming if it is the only one."""
    if name is None and len(names) == 1:
        return names[0]
    if name is None or name not in names:
        raise ValueError(f"name is {name!r}; choose {listed(names, 'or')}.")
    return name


def log_x(ax: "Axes", low: float, high: float) -> None:
    """Make the x axis logarithmic, with plain numbers where it spans few decades."""
    ax.set(xscale="log", xlim=(low, high))
    ticker, decades = optional("matplotlib.ticker", "plot"), np.log10(high) - np.log10(low)
    if decades < 3:
        # Even steps crowd together at the right of a log axis, so there are few of them.
        even = ticker.MaxNLocator(5, steps=[1, 2, 5, 10])
        steps = even if decades < 0.9 else ticker.LogLocator(subs=(1, 2, 5))
        ax.xaxis.set(major_locator=steps, major_formatter="{x:g}")
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def shared_legend(fig: "Figure", handles: Iterable[Any]) -> None:
    """Put one entry for each label above all the panels."""
    if entries := list({handle.get_label(): handle for handle in handles}.values()):
        place: Any = "outside upper center" if fig.get_constrained_layout() else "upper center"
        longest = max(len(entry.get_label()) for entry in entries)
        columns = max(1, int(fig.get_figwidth() / (0.8 + 0.078 * longest)))
        fig.legend(handles=entries, loc=place, ncols=columns, frameon=False, handlelength=2.6)


def gather_legends(fig: "Figure") -> "Figure":
    """Replace the panels' legends by one."""
    shared_legend(fig, [handle for ax in fig.axes for handle in ax.get_legend_handles_labels()[0]])
    for ax in fig.axes:
        if (legend := ax.get_legend()) is not None:
            legend.remove()
    return fig
