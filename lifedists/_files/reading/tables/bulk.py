"""Splitting the regular lines of a long file all at once. The others are split one by one."""

import csv
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from lifedists._files.reading.values.cells import WIDTH, Bytes, Cells, decoded, encoded
from lifedists._numerics.arrays import Ints, Mask

# Totals and footnotes are looked for among the last rows.
_TAIL_ROWS = 20
_MOST_PADDING = 100
_BLOCK = 1 << 18  # bytes split at a time, so that the work stays in the cache
# What str.strip removes besides spaces and tabs, once line ends are plain.
_ODD_SPACES = [
    chr(code)
    for code in (0xB, *range(0x1C, 0x20), 0xA0, 0x1680, *range(0x2000, 0x200B), 0x202F, 0x205F)
]


@dataclass(frozen=True)
class Bulk:
    """Where each cell lies in `buffer`, with a row of `starts` and `sizes` for each column."""

    buffer: bytes
    starts: Ints
    sizes: Ints
    lines: Ints

    @property
    def width(self) -> int:
        """The number of columns, up to the last that holds anything."""
        return max((i for i, sizes in enumerate(self.sizes, 1) if sizes.any()), default=0)

    def take(self, rows: Mask | slice) -> Self:
        """Some of the rows."""
        return type(self)(self.buffer, self.starts[:, rows], self.sizes[:, rows], self.lines[rows])

    def without(self, unwanted: tuple[str, ...]) -> Self:
        """The rows other than this one."""
        content, rows = np.frombuffer(self.buffer, np.uint8), None
        for index in range(max(len(self.starts), len(unwanted))):
            cell = encoded(unwanted[index]) if index < len(unwanted) else b""
            if index == len(self.starts):
                return self
            sizes = self.sizes[index]
            rows = (
                np.flatnonzero(sizes == len(cell))
                if rows is None
                else rows[sizes[rows] == len(cell)]
            )
            for offset, byte in enumerate(cell):
                rows = rows[content[self.starts[index, rows] + offset] == byte]
            if not len(rows):
                return self
        kept = np.ones(len(self.lines), bool)
        kept[rows] = False
        return self.take(kept)

    def merged(self, others: Cells, lines: Ints) -> tuple[list[Cells], Ints]:
        """The columns with more rows put in at `lines`, whose cells come column after column."""
        buffer, places = self.buffer + others.buffer, np.searchsorted(self.lines, lines)
        starts = (others.starts + len(self.buffer)).reshape(-1, len(lines))
        sizes = others.sizes.reshape(-1, len(lines))
        merged_lines = np.insert(self.lines, places, lines)
        blank, typed = np.zeros_like(self.lines), np.zeros(len(merged_lines), bool)
        columns = []
        for index in range(len(starts)):
            has = index < len(self.starts)
            all_starts = np.insert(self.starts[index] if has else blank, places, starts[index])
            all_sizes = np.insert(self.sizes[index] if has else blank, places, sizes[index])
            columns.append(Cells(buffer, all_starts, all_sizes, typed))
        return columns, merged_lines


def split_regular(text: str, separator: str, first_line: int) -> tuple[Bulk, dict[int, str]] | None:
    """The lines that have the usual number of plain cells, and the others by their number.

    There is no result where quotes or spaces need the care of the csv module throughout.
    """
    if separator == " " or any(space in text for space in _ODD_SPACES):
        return None
    buffer = encoded(text) + b"\n" + bytes(WIDTH)
    blocks: list[_Block] = []
    start, size = 0, len(buffer) - WIDTH
    while start < size:
        stop = buffer.index(b"\n", min(start + _BLOCK, size - 1)) + 1
        width = len(blocks[0].starts) if blocks else None
        if (block := _split_block(buffer[start:stop], start, separator, width)) is None:
            return None
        blocks.append(block)
        start = stop
    starts, sizes, is_regular, ends = (
        np.concatenate(parts, -1) for parts in zip(*blocks, strict=True)
    )
    rows = np.flatnonzero(is_regular)
    is_regular[rows[-_TAIL_ROWS:]] = False
    begins = np.concatenate([[0], ends[:-1] + 1])
    others = {
        row + first_line: decoded(buffer[begins[row] : ends[row]])
        for row in np.flatnonzero(~is_regular & (ends > begins)).tolist()
    }
    return Bulk(buffer, starts, sizes, rows + first_line).take(slice(-_TAIL_ROWS)), others


class _Block(NamedTuple):
    """The cells of the regular lines; and for every line, whether it is one and where it ends."""

    starts: Ints
    sizes: Ints
    is_regular: Mask
    ends: Ints


def _split_block(lines: bytes, offset: int, separator: str, width: int | None) -> _Block | None:
    content = np.frombuffer(lines, np.uint8)
    is_end = (content == ord(separator)) | (content == ord("\n"))
    is_quote = content == ord('"') if b'"' in lines else None
    if is_quote is not None:
        is_inside = np.logical_xor.accumulate(is_quote)
        if (is_inside & (content == ord("\n"))).any():
            return None
        is_end &= ~is_inside
    ends = np.flatnonzero(is_end)
    starts = np.concatenate([[0], ends[:-1] + 1])
    sizes = ends - starts
    is_odd = sizes >= csv.field_size_limit()
    if is_quote is not None:
        is_odd |= _unquote(content, starts, sizes, np.searchsorted(ends, np.flatnonzero(is_quote)))
    if padding := [space for space in b" \t" if space != ord(separator) and space in lines]:
        is_odd |= _strip(content, starts, sizes, padding)
    if b"#" in lines:
        is_odd |= content.take(starts) == ord("#")

    last = np.flatnonzero(content.take(ends) == ord("\n"))
    widths = np.diff(last, prepend=-1)
    width = width or int(np.bincount(widths).argmax())
    is_regular = (widths == width) & (np.add.reduceat(sizes, last - widths + 1) > 0)
    is_regular[np.searchsorted(last, np.flatnonzero(is_odd))] = False
    places = last[is_regular] + np.arange(1 - width, 1)[:, None]
    return _Block(starts.take(places) + offset, sizes.take(places), is_regular, ends[last] + offset)


def _unquote(content: Bytes, starts: Ints, sizes: Ints, holders: Ints) -> Mask:
    """Take off the quotes that wrap whole cells, and say which cells hold any others."""
    quotes = np.bincount(holders, minlength=len(starts))
    is_wrapped = (quotes == 2) & (content.take(starts) == ord('"'))
    is_wrapped &= content.take(starts + sizes - 1) == ord('"')
    starts += is_wrapped
    sizes -= 2 * is_wrapped
    is_odd: Mask = (quotes > 0) & ~is_wrapped
    return is_odd


def _strip(content: Bytes, starts: Ints, sizes: Ints, padding: list[int]) -> Mask:
    """Take off the padding, and say which cells have too much of it."""
    is_padding = np.isin(np.arange(256), padding)
    is_odd = np.zeros(len(starts), bool)
    for is_leading in (True, False):
        edges = content.take(starts if is_leading else starts + sizes - 1)
        cells = np.flatnonzero(is_padding.take(edges) & (sizes > 0))
        for _ in range(_MOST_PADDING):
            starts[cells] += is_leading
            sizes[cells] -= 1
            edges = content.take(starts[cells] if is_leading else starts[cells] + sizes[cells] - 1)
            cells = cells[is_padding.take(edges) & (sizes[cells] > 0)]
        is_odd[cells] = True
    return is_odd
