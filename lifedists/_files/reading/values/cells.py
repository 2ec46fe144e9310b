"""A column of cells, kept as spans of one buffer so that NumPy can work on all at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lifedists._numerics.arrays import Ints, Mask

Bytes: TypeAlias = NDArray[np.uint8]

# Cells up to this many bytes are handled as arrays. A buffer ends with as many spare bytes.
WIDTH = 64
_SAMPLE = 200
_LOW_BYTES = np.array([256**size - 1 for size in range(9)], dtype="<u8")


class Stored(str):
    """A number that was stored as a number, so its point is surely a decimal point."""

    __slots__ = ()


def encoded(text: str) -> bytes:
    """`text` as it lies in a buffer."""
    return text.encode("utf-8", "surrogatepass")


def decoded(content: bytes) -> str:
    """The text of a part of a buffer."""
    return content.decode("utf-8", "surrogatepass")


@dataclass(frozen=True, eq=False)
class Cells:
    """Stripped cells, and which of them are `Stored`."""

    buffer: bytes
    starts: Ints
    sizes: Ints
    stored: Mask

    @classmethod
    def of(cls, texts: Sequence[str]) -> Self:
        """Pack a list of cells."""
        joined = "".join(texts)
        sizes = np.fromiter(map(len, texts if joined.isascii() else map(encoded, texts)), np.intp)
        stored = np.fromiter((isinstance(text, Stored) for text in texts), bool)
        return cls(encoded(joined) + bytes(WIDTH), np.cumsum(sizes) - sizes, sizes, stored)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, row: int | np.intp) -> str:
        start = self.starts[row]
        text = decoded(self.buffer[start : start + self.sizes[row]])
        return Stored(text) if self.stored[row] else text

    def take(self, rows: Any) -> Self:
        """Some of the cells."""
        return type(self)(self.buffer, self.starts[rows], self.sizes[rows], self.stored[rows])

    def shortened(self, rows: Mask) -> Self:
        """The cells, with the last byte and any spaces before it cut from `rows`."""
        sizes = self.sizes - rows
        cells = type(self)(self.buffer, self.starts, sizes, self.stored)
        for row in np.flatnonzero(rows & ~cells.ends_with("0123456789")):
            sizes[row] = len(encoded(cells[row].rstrip()))
        return cells

    @cached_property
    def filled(self) -> Mask:
        """Which cells are not blank."""
        return self.sizes > 0

    @cached_property
    def sample(self) -> list[str]:
        """The first cells that are not blank."""
        rows = np.flatnonzero(self.filled[:_SAMPLE] if self.filled[:_SAMPLE].all() else self.filled)
        return [self[row] for row in rows[:_SAMPLE]]

    def starts_with(self, characters: str) -> Mask:
        """Which cells start with one of these ASCII characters."""
        return self._holds(self.starts, characters)

    def ends_with(self, characters: str, *, before: int = 0) -> Mask:
        """Which cells have one of these ASCII characters last, or `before` so many bytes more."""
        return self._holds(self.starts + self.sizes - 1 - before, characters)

    def _holds(self, places: Ints, characters: str) -> Mask:
        found = np.frombuffer(self.buffer, np.uint8).take(places)
        matches: Mask = np.logical_or.reduce([found == byte for byte in characters.encode()])
        return matches & (self.sizes > 0)

    def words(self, most: int = WIDTH) -> NDArray[np.uint64]:
        """Up to `most` bytes of each cell, padded with zeros: a row for every eight bytes."""
        longest = min(int(self.sizes.max(initial=1)), most) or 1
        at_every_byte: Any = np.ndarray(len(self.buffer) - 7, "<u8", self.buffer, strides=(1,))
        words = np.empty((-(-longest // 8), len(self)), "<u8")
        for word, offset in zip(words, range(0, longest, 8), strict=True):
            wanted = _LOW_BYTES.take(self.sizes - offset, mode="clip")
            np.bitwise_and(at_every_byte[offset:][self.starts], wanted, out=word)
        return words

    def fixed(self) -> NDArray[np.bytes_]:
        """The cells as byte strings of one width, cut at `WIDTH`."""
        words = np.ascontiguousarray(self.words().T)
        return words.view(f"S{8 * words.shape[1]}").ravel()

    def texts(self) -> list[str]:
        """Every cell as plain text."""
        texts = decoded(b"\0".join(self._whole())).split("\0")
        return texts if len(texts) == len(self) else [str(self[row]) for row in range(len(self))]

    def _whole(self) -> list[bytes]:
        contents: list[bytes] = self.fixed().tolist()
        for row in np.flatnonzero(self.sizes > WIDTH):
            contents[row] = encoded(self[row])
        return contents

    @cached_property
    def levels(self) -> tuple[list[str], Ints]:
        """The distinct cells in order of appearance, and each cell's position among them."""
        first: dict[str, int] = {}
        for row in range(min(len(self), _SAMPLE)):
            first.setdefault(str(self[row]), row)
        known = {text: code for code, text in enumerate(first)}
        codes, found = self._match(np.array(list(first.values()), np.intp))
        if not found.all():
            rest = self.take(~found).texts()
            for text in dict.fromkeys(rest):
                known.setdefault(text, len(known))
            codes[~found] = np.fromiter(map(known.__getitem__, rest), np.intp, len(rest))
        return list(known), codes

    def _match(self, rows: Ints) -> tuple[Ints, Mask]:
        """For each cell, which of `rows` it may equal, and whether it does."""
        if not len(rows):
            return rows, np.ones(0, bool)
        words = self.words()
        keys = words[0]
        for word in words[1:]:
            keys = keys * np.uint64(0x9E3779B97F4A7C15) + word
        order = np.argsort(keys[rows])
        codes = order.take(np.searchsorted(keys[rows[order]], keys), mode="clip")
        found = self.sizes <= WIDTH
        for part in (*words, self.sizes):
            found &= part[rows].take(codes) == part
        return codes, found

    def map(self, function: Callable[[str], Any], dtype: Any) -> NDArray[Any]:
        """`function` of every cell, called once for each distinct one."""
        texts, codes = self.levels
        return np.array([function(text) for text in texts], dtype).take(codes)

    def find(self, text: str) -> int:
        """The first row that holds `text`."""
        texts, codes = self.levels
        return int(np.argmax(codes == texts.index(text)))
