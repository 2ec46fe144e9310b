"""Moving numbers between NumPy's arrays and vectors.

Compiled code is given a tuple of arrays, and reads their addresses, shapes and strides from the
objects themselves, as a C extension would. Asking Python for them would cost more than a small
kernel does.
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np

from lifedists._numerics.backends.compiled.assembly import DOUBLE, INT, POINTER, Function, Value

_WORD = 8
# Places in the structures of NumPy's C interface, in words.
_ITEMS, _HEAD = tuple.__basicsize__ // _WORD, object.__basicsize__ // _WORD
_DATA, _NDIM, _SHAPE, _STRIDES = range(_HEAD, _HEAD + 4)
_ELEMENTS = {"d": DOUBLE, "?": "i8"}


def _words(address: int) -> Any:
    return ctypes.cast(address, ctypes.POINTER(ctypes.c_int64))


def layout_holds() -> bool:
    """Whether this interpreter lays out its objects as the compiled code expects."""
    array = np.empty((3, 5))
    arrays = (array,)
    return (
        ctypes.sizeof(ctypes.c_void_p) == _WORD
        and _words(id(arrays))[_ITEMS] == id(array)
        and _words(id(array))[_DATA] == array.ctypes.data
        and _words(_words(id(array))[_STRIDES])[:2] == list(array.strides)
    )


@cache
def inner_loop(function: Any) -> tuple[int, int] | None:
    """The address and the data of a ufunc's loop on doubles, or None if there is none."""
    if not isinstance(function, np.ufunc) or function.signature:
        return None
    doubles = "d" * function.nin + "->d"
    counts = ctypes.cast(id(function) + _WORD * _HEAD, ctypes.POINTER(ctypes.c_int))
    if doubles not in function.types or counts[:3] != [function.nin, 1, function.nargs]:
        return None
    loops, data = _words(id(function))[_HEAD + 2 : _HEAD + 4]
    place = function.types.index(doubles)
    loop = _words(loops)[place] if loops else 0
    return (loop, _words(data)[place] if data else 0) if loop else None


class Array:
    """A NumPy array, as compiled code sees it. An index past the end takes the last item.

    That broadcasts an axis of length 1, and no index can leave the array.
    """

    def __init__(self, address: Value) -> None:
        self.address = address

    @classmethod
    def of(cls, arrays: Value, position: int) -> "Array":
        """The array at `position` in a tuple."""
        return cls(arrays.at(_ITEMS + position, INT).load(POINTER))

    def _field(self, place: int) -> Value:
        return self.address.at(place, INT).load(POINTER)

    def length(self, axis: Value | int) -> Value:
        """The length of an axis."""
        return self._field(_SHAPE).at(axis, INT).load(INT)

    def stride(self, axis: Value | int) -> Value:
        """The bytes from one item of an axis to the next."""
        return self._field(_STRIDES).at(axis, INT).load(INT)

    @property
    def last_axis(self) -> Value:
        """The index of the last axis."""
        return self.address.at(_NDIM, INT).load("i32").cast("zext", INT) - 1

    def at(self, *indices: Value) -> Value:
        """The address of an item, or of the start of a row."""
        address = self._field(_DATA)
        for axis, index in enumerate(indices):
            offset = index.intrinsic("umin", self.length(axis) - 1) * self.stride(axis)
            address = address.at(offset, "i8")
        return address


def gather(code: Function, dtype: str, *, indexed: bool) -> None:
    """Copy one row a lane, of an array of one or two axes, to a vector for each column."""
    tile, array = code.parameter(POINTER), Array(code.parameter(POINTER))
    top, width = code.parameter(INT), code.parameter(INT)
    sample = Array(code.parameter(POINTER)) if indexed else None
    stride = array.stride(array.last_axis)
    with code.loop(0, code.lanes) as lane:
        row = array.at(sample.at(top + lane).load(INT) if sample else top + lane)
        into = tile.at(lane, DOUBLE)
        with code.loop(0, width) as column:
            value = row.at(column * stride, "i8").load(_ELEMENTS[dtype])
            into.at(column).store(value if dtype == "d" else value.cast("uitofp", DOUBLE))


def scatter(code: Function, dtype: str) -> None:
    """The inverse of `gather`, into a contiguous array."""
    tile, array = code.parameter(POINTER), Array(code.parameter(POINTER))
    top, width = code.parameter(INT), code.parameter(INT)
    with code.loop(0, (array.length(0) - top).intrinsic("umin", code.lanes)) as lane:
        row, source = array.at(top + lane), tile.at(lane, DOUBLE)
        with code.loop(0, width) as column:
            value = source.at(column).load(DOUBLE)
            value = value if dtype == "d" else value.differs(0).cast("zext", "i8")
            row.at(column, _ELEMENTS[dtype]).store(value)


def put(code: Function) -> None:
    """Copy up to `left` lanes of each vector of a tile to rows that lie `stride` bytes apart."""
    tile, first = code.parameter(POINTER), code.parameter(POINTER)
    stride, height, left = (code.parameter(INT) for _ in range(3))
    with code.loop(0, height) as row:
        source, into = tile.at(row), first.at(row * stride, "i8")
        with code.when(left > code.lanes - 1):
            into.store(source.load())
        with code.when(left < code.lanes), code.loop(0, left) as lane:
            into.at(lane, DOUBLE).store(source.at(lane, DOUBLE).load(DOUBLE))


def flush(code: Function) -> None:
    """Add the sum of each vector of a tile to one of the `totals`, and clear the vector."""
    tile, totals, height = code.parameter(POINTER), code.parameter(POINTER), code.parameter(INT)
    with code.loop(0, height) as row:
        terms = [tile.at(row).at(lane, DOUBLE).load(DOUBLE) for lane in range(code.lanes)]
        while len(terms) > 1:
            terms = [a + b for a, b in zip(terms[::2], terms[1::2], strict=True)]
        total = totals.at(row, DOUBLE)
        total.store(total.load(DOUBLE) + terms[0])
        tile.at(row).store(code.splat(0))
