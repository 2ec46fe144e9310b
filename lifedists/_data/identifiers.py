"""Columns that only say which row or unit it is, and so explain nothing."""

import re
from functools import lru_cache
from typing import Any

import numpy as np

# The last word of such a column's name. The second kind also ends the names of real quantities.
_CERTAIN = frozenset(
    re.findall(r"\w+", "id uid pid serial serialno seqno sn rownames rowname rowid unnamed")
)
_LIKELY = frozenset(
    re.findall(
        r"\w+",
        "index idx row obs observation record no nr num number serialnumber code key unit item "
        "sample specimen subject patient case device part run",
    )
)
_FEWEST_COUNTED = 5  # fewer values may run 1, 2, 3 by design


@lru_cache(maxsize=1024)
def _last_word(name: str) -> str:
    if re.fullmatch(r"\s*|column 1|Unnamed: \d+|\.\.\.1|X1?\.1", name):  # as R, pandas and `read`
        return "unnamed"
    words = re.findall(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*|#", name)
    return words[-1].casefold().replace("#", "no") if words else ""


def is_named_identifier(name: str) -> bool:
    """Whether a name is such as row numbers and serial numbers have."""
    return _last_word(name) in _CERTAIN | _LIKELY


def is_identifier(name: str, values: Any, *, by_name_only: bool = False) -> bool:
    """Whether a column holds row numbers or serial numbers.

    It does if its name says so and its values agree, or else if they are 1 to n, or 0 to n - 1, in
    any order.
    """
    values, is_named = np.asarray(values), is_named_identifier(name)
    if values.ndim != 1 or len(values) < 3:
        return False
    if values.dtype.kind in "fiu":
        if not is_named and (by_name_only or not _may_count(values)):
            return False
        values = values[np.isfinite(values)]
        distinct = len(np.unique(values)) * bool((values == np.round(values)).all())
    else:
        distinct = len(set(map(str, values))) if is_named else 0
    # A unit may have a few rows, but a few codes are a covariate whatever they are called.
    has_repeats = _last_word(name) in _CERTAIN and distinct > max(2, min(len(values) / 3, 12))
    return distinct == len(values) > 0 or has_repeats


def _may_count(values: Any) -> bool:
    first = values.min()
    return bool(
        len(values) >= _FEWEST_COUNTED and first in (0, 1) and np.ptp(values) == len(values) - 1
    )
