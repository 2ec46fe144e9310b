"""From a Nevada chart, of the units shipped and returned in each period, to their ages."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lifedists._numerics.arrays import Floats, Ints, as_floats

CONVENTIONS = {
    "interval": "A return in a shipment's k-th period is taken to have failed between the ages "
    "k - 1 and k.",
    "end": "A return in a shipment's k-th period is taken to have failed at the age k.",
}
Namer = Callable[[int, int | None], str]  # a cell of the returns, or with None a row's shipment


class Units(NamedTuple):
    """Counts of units by their ages in periods, and the row of the chart that each is from."""

    lower: Floats
    upper: Floats
    counts: Floats
    rows: Ints


def _element(row: int, column: int | None) -> str:
    return f"shipped[{row}]" if column is None else f"returns[{row}][{column}]"


def as_chart(shipped: Any, returns: Any) -> tuple[Floats, Floats]:
    """A user's arrays, with NaN in the cells that are empty or past the end of a short row."""
    sizes = as_floats(shipped, "shipped")
    if hasattr(returns, "iloc"):
        returns = returns.astype(object).where(returns.notna(), None).to_numpy()
    try:
        rows = [
            [np.nan if cell is None or cell is np.ma.masked else cell for cell in row]
            for row in returns
        ]
    except TypeError:
        raise TypeError("returns must be a table, with a row for each shipment.") from None
    if sizes.shape != (len(rows),) or not rows:
        raise ValueError(
            f"shipped has shape {sizes.shape}, but returns has {len(rows)} rows; give a number "
            "and a row for each shipment."
        )
    chart = np.full((len(rows), max(1, *map(len, rows))), np.nan)
    for place, row in enumerate(rows):
        chart[place, : len(row)] = as_floats(row, f"returns[{place}]")
    return sizes, chart


def units_of(shipped: Floats, returns: Floats, ages: str, name: Namer = _element) -> Units:
    """A shipment's periods are the cells of its row that are not NaN, which must adjoin."""
    if not isinstance(ages, str) or ages not in CONVENTIONS:
        raise ValueError(f"ages is {ages!r}; choose 'interval' or 'end'.")
    seen = ~np.isnan(returns)
    periods, counts = np.cumsum(seen, axis=1), np.where(seen, returns, 0.0)
    cells = np.column_stack([shipped, counts])
    for row, place in np.argwhere(~np.isfinite(cells) | (cells != np.abs(np.round(cells))))[:1]:
        cell = name(row, place - 1 if place else None)
        raise ValueError(f"{cell} is {cells[row, place]:g}; give a whole number of units.")
    for row, column in np.argwhere(~seen & (periods > 0) & (periods < periods[:, -1:]))[:1]:
        raise ValueError(
            f"{name(row, column)} is empty, but {name(row, column - 1)} is not. Write 0 for a "
            "period without returns; no return can come before its shipment."
        )
    totals = np.cumsum(counts, axis=1)
    for row, column in np.argwhere(totals > shipped[:, None])[:1]:
        raise ValueError(
            f"{name(row, column)} brings the returns to {totals[row, column]:.0f}, but only "
            f"{shipped[row]:.0f} units were shipped."
        )
    if not (seen.any() and shipped.any()):
        raise ValueError("The chart is empty, so there are no data.")
    # Each row's survivors follow its returns, as one more column.
    counts = np.column_stack([counts, shipped - totals[:, -1]])
    lower = np.column_stack([periods - (ages == "interval"), periods[:, -1]]).astype(float)
    upper = np.column_stack([periods, np.full(len(shipped), np.inf)])
    used = counts > 0
    return Units(lower[used], upper[used], counts[used], np.nonzero(used)[0])


def cautions(returns: Floats, name: Namer = _element) -> list[str]:
    """Signs that a chart's empty cells are not where they should be."""
    seen = ~np.isnan(returns)
    rows, columns = np.arange(len(returns))[:, None], np.arange(returns.shape[1])
    if seen.all() and min(returns.shape) > 2:
        for corner in (columns < rows, columns[::-1] < rows):
            chance = np.mean(returns[~corner] == 0) ** corner.sum()
            if not returns[corner].any() and chance < 0.01:
                return [
                    "A triangle of the chart is all 0, and counts as time in service without "
                    "returns. Leave empty the periods before a shipment, and those still to come."
                ]
    starts = np.asarray(seen.argmax(axis=1))
    early = np.flatnonzero(starts != rows[:, 0])
    if len(starts) > 2 and len(early) == 1 and starts[row := early[0]] < row and seen[row].any():
        return [
            f"{name(row, starts[row])} is taken as its shipment's first period, but by the steps "
            "of the other rows it comes before the shipment."
        ]
    return []
