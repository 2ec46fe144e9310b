"""Array types and the one conversion of user input to numbers."""

import struct
from datetime import date, timedelta
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]


def as_floats(values: Any, name: str, *, allow_bool: bool = False) -> Floats:
    """Copy `values` to a float array, refusing whatever NumPy would convert by guessing."""
    if np.ma.is_masked(values):
        position = int(np.argmax(np.ma.getmaskarray(values)))
        raise ValueError(f"{name}[{position}] is masked; remove the masked values first.")
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} holds sequences of different lengths; give numbers.") from None
    if array.dtype.kind in "mM" or (array.dtype.kind == "O" and any(map(_is_dated, array.flat))):
        raise TypeError(f"{name} holds dates or durations; convert them to numbers in one unit.")
    if array.dtype.kind == "b" and not allow_bool:
        raise TypeError(f"{name} holds True and False where numbers are needed.")
    if array.dtype.kind not in "fiub":
        for position, value in enumerate(np.asarray(values, dtype=object).flat):
            if not _is_real(value):
                place = f"{name}[{position}]" if array.ndim else name
                raise TypeError(f"{place} is {value!r}, not a real number; convert or remove it.")
    return np.array(array, dtype=float)


def repeated(value: Any, shape: tuple[int, ...]) -> Floats:
    """One number as a read-only array, several times sooner than `np.broadcast_to` gives it."""
    return np.ndarray(shape, float, struct.pack("d", value), 0, (0,) * len(shape))


def is_all(column: Floats, value: float) -> bool:
    """Whether every number is `value`, which is quick to tell of a `repeated` one."""
    if column.size and not any(column.strides):
        return bool(column.item(0) == value)
    return every(column == value)


def every(mask: Any) -> bool:
    """``mask.all()``, in a tenth of the time on a small array of flags."""
    return 0 not in mask.tobytes()


def some(mask: Any) -> bool:
    """``mask.any()``, likewise."""
    return 1 in mask.tobytes()


def _is_dated(value: object) -> bool:
    # NumPy counts timedelta64 as an integer, which would drop its unit.
    return isinstance(value, np.timedelta64 | np.datetime64 | timedelta | date)


def _is_real(value: object) -> bool:
    # Decimal is not registered as Real, but is one.
    return isinstance(value, Real | np.bool_) or hasattr(value, "as_integer_ratio")


def require(valid: Mask, values: Floats, name: str, remedy: str) -> None:
    """Raise a ValueError that names the first of `values` that is not `valid`."""
    if not every(valid):
        position = int(np.argmin(valid))
        others = valid.size - int(valid.sum()) - 1
        more = f" (and {others} more like it)" if others else ""
        raise ValueError(f"{name}[{position}] is {values.flat[position]:g}{more}; {remedy}")
