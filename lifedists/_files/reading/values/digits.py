"""Converting plain numbers such as -12.5 in bulk, to the same floats as `float` gives."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifedists._files.reading.values.cells import WIDTH, Bytes, Cells
from lifedists._numerics.arrays import Floats, Mask

_CHUNK = 1 << 15
_LONGEST = 24
_POWERS = np.array([10.0**power for power in range(_LONGEST + 1)])
_WIDE_POWERS = np.cumprod(np.array([1] + [10] * _LONGEST, np.longdouble))
_IS_WIDER = np.finfo(np.longdouble).nmant in (63, 112)
_IN_A_FLOAT = np.isin(np.arange(256), list(b"\0.0123456789eE+-"))


class Plain(NamedTuple):
    """The value of each plain cell, or else NaN, and the byte of its decimal mark, or else 0."""

    values: Floats
    marks: Bytes


def plain_numbers(cells: Cells) -> Plain:
    """Convert the cells that are ASCII numbers with at most one mark, taken as the decimal one."""
    plain = Plain(np.empty(len(cells)), np.empty(len(cells), np.uint8))
    for start in range(0, len(cells), _CHUNK):
        rows = slice(start, start + _CHUNK)
        chunk = cells.take(rows)
        values, marks = _short_numbers(chunk)
        rest = np.flatnonzero(np.isnan(values) & chunk.filled & (chunk.sizes <= WIDTH))
        if len(rest):
            values[rest], marks[rest] = _long_numbers(chunk.take(rest))
        plain.values[rows], plain.marks[rows] = values, marks
    return plain


def _short_numbers(cells: Cells) -> Plain:
    """Numbers without an exponent, whose digits fit one integer."""
    words = cells.words(_LONGEST)
    places = words.view(np.uint8).reshape(len(words), -1, 8).transpose(0, 2, 1)
    places = places.reshape(-1, len(cells))[: max(cells.sizes.max(), 1)].copy()
    whole = np.zeros(len(cells), np.uint64)
    figures, significant, decimals, marks, points = np.zeros((5, len(cells)), np.uint8)
    for byte in places:
        digit = byte - np.uint8(ord("0"))
        is_digit, is_mark = digit < 10, (byte == ord(".")) | (byte == ord(","))
        whole *= is_digit * np.uint8(9) + np.uint8(1)
        whole += digit * is_digit
        figures += is_digit
        significant += is_digit & ((significant > 0) | (digit > 0))
        decimals += is_digit & (points > 0)
        points += is_mark
        marks += byte * is_mark
    negative = places[0] == ord("-")
    is_plain = (figures + points + negative == cells.sizes) & (figures > 0) & (points <= 1)
    # A quotient of two exact floats is correctly rounded.
    values = whole / _POWERS.take(decimals)
    inexact = is_plain & ((significant > 15) | (decimals > 22))
    if inexact.any():
        values[inexact], is_sure = _wide_quotient(whole[inexact], decimals[inexact])
        is_plain[inexact] = is_sure & (significant[inexact] <= 19)
    values[negative] *= -1
    values[~is_plain] = np.nan
    return Plain(values, marks * is_plain)


def _wide_quotient(whole: NDArray[np.uint64], decimals: Bytes) -> tuple[Floats, Mask]:
    """Rounding twice is safe, unless the first result lies halfway between two floats."""
    wide = whole.astype(np.longdouble) / _WIDE_POWERS.take(decimals)
    values = wide.astype(float)
    error = (wide - values).astype(float)
    is_halfway = (error != 0) & ((values + 2 * error) - values == 2 * error)
    return values, ~is_halfway & _IS_WIDER


def _long_numbers(cells: Cells) -> Plain:
    """Any others that `float` reads. If one is malformed, all are left to the careful parser."""
    texts = cells.fixed()
    places = texts.view(np.uint8).reshape(len(cells), -1)
    values = np.full(len(cells), np.nan)
    likely = _IN_A_FLOAT[places].all(axis=1) & cells.ends_with("0123456789")
    with suppress(ValueError), np.errstate(over="ignore", under="ignore"):
        values[likely] = texts[likely].astype(float)
    has_point = (places == ord(".")).any(axis=1) & ~np.isnan(values)
    return Plain(values, has_point * np.uint8(ord(".")))
