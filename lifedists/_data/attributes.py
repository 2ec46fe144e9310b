"""What a row may carry beside its times: a weight, a cluster, a background hazard and a mode."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifedists._numerics.arrays import Floats, Mask, require

ATTRIBUTES = ("weights", "cluster", "background", "mode")


def check_weights(weights: Floats, counts: Floats) -> None:
    """Refuse weights that cannot multiply a log-likelihood."""
    require(
        (weights >= 0) & (weights < np.inf), weights, "weights", "give finite weights, 0 or more."
    )
    if not (weights * counts).any():
        raise ValueError("Every weight is 0, so there are no data.")


def checked_background(hazards: Floats, lower: Floats, upper: Floats) -> Floats:
    """The hazards of other causes. Only those of failures enter the likelihood."""
    hazards = np.where(np.isnan(hazards) & (upper == np.inf), 0.0, hazards)
    remedy = "give each row's hazard of other causes, in the unit of its time: finite, 0 or more."
    require((hazards >= 0) & (hazards < np.inf), hazards, "background", remedy)
    remedy = "a background hazard is known at one time, so the row must be exact or right-censored."
    require((lower == upper) | (upper == np.inf) | (hazards == 0), hazards, "background", remedy)
    hazards.flags.writeable = False
    return hazards


def checked_labels(given: Any, name: str, needed: Mask) -> NDArray[Any]:
    """A copy of a column of labels, with None in the rows where one is not `needed`."""
    cells = np.array(given, dtype=object)
    if cells.shape != needed.shape:
        raise ValueError(f"{name} has shape {cells.shape}, but there are {len(needed)} times.")
    labels = np.full(len(cells), None, dtype=object)
    for row in np.flatnonzero(needed):
        cell = cells[row].item() if isinstance(cells[row], np.generic) else cells[row]
        if not isinstance(cell, str | int | float) or cell != cell or cell == "":
            rows = "each failure" if name == "mode" else "each row"
            raise ValueError(f"{name}[{row}] is {cell!r}; give {rows} a label: text or a number.")
        # A column of codes turns into floats wherever one cell is blank.
        labels[row] = int(cell) if isinstance(cell, float) and cell.is_integer() else cell
    labels.flags.writeable = False
    return labels


def distinct_labels(labels: NDArray[Any]) -> list[Any]:
    """The labels in sorted order, numbers first."""
    return sorted(set(labels.tolist()) - {None}, key=lambda label: (isinstance(label, str), label))
