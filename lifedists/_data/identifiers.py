"""Columns that only say which row or unit it is, and so explain nothing."""

import re
from typing import Any

import numpy as np

# The last word of such a column's name. The second kind also ends the names of real quantities.
_CERTAIN = frozenset(re.findall(r"\w+", "id uid serial serialno sn rownames rowname rowid unnamed"))
_LIKELY = frozenset(
    re.findall(
        r"\w+",
        "index idx row obs observation record no nr num number serialnumber code key unit item "
        "sample specimen subject patient case device part run",
    )
)
_FEWEST_COUNTED = 5  # fewer values may run 1, 2, 3 by design


def is_identifier(name: str, values: Any, *, by_name_only: bool = False) -> bool:
    """Whether a column holds row numbers or serial numbers.

    It does if its name says so and its values agree, or else if they are 1 to n, or 0 to n - 1, in
    any order.
    """
    words = re.findall(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*|#", name)
    last = words[-1].casefold().replace("#", "no") if words else "" if name.strip() else "unnamed"
    values = np.asarray(values)
    is_named = last in _CERTAIN or last in _LIKELY
    if values.ndim != 1 or len(values) < 3:
        return False
    if values.dtype.kind not in "fiu":
        return is_named and len(set(map(str, values))) == len(values)
    if not is_named and (by_name_only or not _may_count(values)):
        return False
    if (values != np.round(values))[np.isfinite(values)].any():
        return False
    distinct = len(np.unique(values))
    # A unit may have several rows, but two codes are a covariate whatever they are called.
    return distinct == len(values) or (last in _CERTAIN and distinct > 2)


def _may_count(values: Any) -> bool:
    first = values.min()
    return bool(len(values) >= _FEWEST_COUNTED and first in (0, 1)) and bool(
        values.max() == first + len(values) - 1
    )
