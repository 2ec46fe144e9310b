"""Which cells of a chart are periods that a shipment has spent in service.

People leave a cell blank, or write 0, both for no returns and for a period that does not apply.
"""

import numpy as np

from lifedists._data.warranty import Namer
from lifedists._files.reading.options import ReadError
from lifedists._numerics.arrays import Floats, Ints, Mask


def is_by_calendar(returns: Floats, starts: Ints | None) -> bool:
    """Whether numbered periods are dates and not ages, going by the corner that is empty."""
    filled = returns > 0 if np.isfinite(returns).all() else np.isfinite(returns)
    ranks = np.arange(len(returns)) if starts is None else starts - starts.min()
    columns = np.arange(width := returns.shape[1])
    before = columns < ranks[:, None]
    ahead = columns > max(ranks.max(), width - 1) - ranks[:, None]
    misfits = int((filled & before).sum()), int((filled & ahead).sum())
    if misfits == (0, 0) and before.any() and filled.any():
        raise ReadError(
            "the numbered columns may be calendar periods or ages; head them with dates, or as "
            "in 'MIS 1' and 'MIS 2' for months in service."
        )
    has_corner = (~filled & before).sum() > before.sum() / 2
    return bool(has_corner and misfits[0] < misfits[1])


def by_calendar(
    returns: Floats, columns: Ints, starts: Ints | None, name: Namer, notes: list[str]
) -> Mask:
    """The columns are dates, and `starts` those of the shipments if they are known."""
    filled = np.isfinite(returns)
    reached = columns <= columns[filled.any(axis=0)].max()
    if starts is None:  # Each shipment starts at its first cell, unless the rows are plain steps.
        steps = columns[0] + np.arange(len(returns))
        is_stepped = not (returns > 0)[columns < steps[:, None]].any()
        if is_stepped and (filled[:, 0].all() or not _writes_zeros(returns)):
            notes.append("Each shipment is taken to follow the one above by a period.")
            return _within_warranty(returns, (columns - steps[:, None] + 1) * reached, notes)
        return _as_written(filled, np.maximum.accumulate(filled, axis=1))
    ages = columns - starts[:, None]
    # The period of shipment is one in service only if the chart has a place for its returns.
    own = returns[ages == 0]
    has_own = (own > 0).any() or (np.isfinite(own).any() and not filled[ages < 0].any())
    ages = ages + bool(has_own and columns[0] <= starts.min())
    for row, column in np.argwhere((returns > 0) & (ages < 1))[:1]:
        raise ValueError(f"{name(row, column)} has returns before its shipment's first period.")
    for row in np.flatnonzero(ages[:, 0] > 1)[:1]:
        raise ValueError(
            f"{name(row, 0)} is not its shipment's first period; add the earlier periods, or "
            "remove the shipment."
        )
    first = "that in which it was shipped" if (ages > columns - starts[:, None]).all() else ""
    notes.append(f"A shipment's first period is {first or 'the one after it was shipped'}.")
    return _within_warranty(returns, ages * reached, notes)


def by_age(returns: Floats, starts: Ints | None, notes: list[str]) -> Mask:
    """The columns are ages. Where a blank may mean 0, the record ends on one date for all."""
    filled = np.isfinite(returns)
    columns = np.arange(returns.shape[1])
    written = _as_written(filled, np.ones_like(filled))
    if starts is None and (written != filled).any():
        raise ReadError(
            "a blank may be a period without returns or one not yet reached; write 0 in those "
            "that were reached, or label each shipment with its month."
        )
    if starts is None or (_writes_zeros(returns) and (written == filled).all()):
        return written
    dates = starts[:, None] + columns
    return _within_warranty(returns, (columns + 1) * (dates <= dates[filled].max()), notes)


def _writes_zeros(returns: Floats) -> bool:
    return bool((returns == 0).any())


def _as_written(filled: Mask, begun: Mask) -> Mask:
    """From where each row has `begun` to its last cell."""
    return np.asarray(begun & np.maximum.accumulate(filled[:, ::-1], axis=1)[:, ::-1])


def _within_warranty(returns: Floats, ages: Ints, notes: list[str]) -> Mask:
    """The cells at ages from 1, less those past an age at which every row stops."""
    filled, seen = np.isfinite(returns), np.asarray(ages > 0)
    last = ages[filled].max()
    beyond = ages > last
    if filled[seen & ~beyond].all() and beyond.sum() > (0 if _writes_zeros(returns) else 1):
        notes.append(f"No row goes past the age {last}, so units are watched only until then.")
        return np.asarray(seen & ~beyond)
    if not filled[seen].all():
        notes.append("Up to the chart's latest period, a blank means no returns.")
    return seen
