"""Moving numbers between NumPy's arrays and vectors.

Compiled code is given a tuple of arrays, and reads their addresses, shapes and strides from the
objects themselves, as a C extension would. Asking Python for them would cost more than a small
kernel does.
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np

from lifedists._numerics.backends.compiled.assembly import DOUBLE, INT, POINTER, Value

_WORD = 8
# Places in the structures of NumPy's C interface, in words.
_ITEMS, _HEAD = tuple.__basicsize__ // _WORD, object.__basicsize__ // _WORD
_DATA, _NDIM, _SHAPE, _STRIDES = range(_HEAD, _HEAD + 4)


def _words(address: int) -> Any:
    return ctypes.cast(address, ctypes.POINTER(ctypes.c_int64))


def layout_holds() -> bool:
    """Whether this interpreter lays out its objects as the compiled code expects."""
    array = np.empty((3, 5))
    arrays = (array,)
    return (
        ctypes.sizeof(ctypes.c_void_p) == _WORD
        and _words(id(arrays))[_HEAD] == len(arrays)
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

    def offset(self, column: Value) -> Value:
        """The bytes from the start of a row, of up to two axes, to one of its numbers."""
        code, last = column.code, self.last_axis
        offset = code.counter(column * self.stride(last))
        with code.when(last > 1):
            outer = column / self.length(2)
            offset.set(outer * self.stride(1) + (column - outer * self.length(2)) * self.stride(2))
        return offset.get()

    def item(self, *indices: Value | int) -> Value:
        """`at`, for indices that are known to lie within the array."""
        address = self._field(_DATA)
        for axis, index in enumerate(indices):
            address = address.at(self.stride(axis) * index, "i8")
        return address

    def at(self, *indices: Value) -> Value:
        """The address of an item, or of the start of a row."""
        address = self._field(_DATA)
        for axis, index in enumerate(indices):
            offset = index.least(self.length(axis) - 1) * self.stride(axis)
            address = address.at(offset, "i8")
        return address


class Items:
    """A tuple, as compiled code sees it."""

    def __init__(self, address: Value) -> None:
        self.address = address

    def __getitem__(self, position: Value | int) -> Value:
        return self.address.at(_ITEMS, INT).at(position, INT).load(POINTER)

    @property
    def length(self) -> Value:
        """How many items it has."""
        return self.address.at(_HEAD, INT).load(INT)


def copy_in(source: Value, target: Value, size: Value, padded: Value, filler: Value) -> None:
    """Copy `size` doubles, and follow them with `filler` up to `padded`."""
    code = source.code
    whole, name = size & -code.lanes, f"llvm.masked.load.v{code.lanes}f64.p0"
    with code.loop(0, whole, code.lanes) as first:
        target.at(first, DOUBLE).store(source.at(first, DOUBLE).load())
        # What the next tile will hold is fetched while this one is worked on.
        hints = (code.constant("i32", hint) for hint in (0, 3, 1))
        code.call("void", "llvm.prefetch.p0", source.at(first + padded, DOUBLE), *hints)
    with code.loop(whole, padded, code.lanes) as first:
        arguments = source.at(first, DOUBLE), code.constant("i32", 8), (size - first).first_lanes()
        target.at(first, DOUBLE).store(code.call(code.vector, name, *arguments, filler.spread()))


def copy(source: Value, target: Value, size: Value) -> None:
    """Copy `size` doubles."""
    code = source.code
    whole = size & -code.lanes
    with code.loop(0, whole, code.lanes) as first:
        target.at(first, DOUBLE).store(source.at(first, DOUBLE).load())
    with code.loop(whole, size) as place:
        target.at(place, DOUBLE).store(source.at(place, DOUBLE).load(DOUBLE))
