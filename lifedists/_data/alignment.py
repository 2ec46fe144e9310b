"""Inputs are paired by position, which is wrong if their pandas indexes say otherwise."""

from collections import Counter
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np


def index_of(*inputs: Any) -> Any:
    """The row labels of the first input that has some, or None.

    An input may be a pandas object, its index, or a `Lifetimes` that was built from one.
    """
    for given in inputs:
        # A list's `index` is a method, and a DataFrame's `_index` might be a column.
        for index in (getattr(given, "index", None), given, getattr(given, "_index", None)):
            if hasattr(type(index), "get_indexer"):
                return index
    return None


def require_aligned(**inputs: Any) -> None:
    """Refuse inputs of one length whose indexes put the same label on different rows.

    A dict stands for its columns. Unrelated labels say nothing about the pairing, and neither do
    0, 1, 2, ... beside those that a filter leaves, as after `reset_index`.
    """
    named: dict[str, Any] = {}
    for name, given in inputs.items():
        if isinstance(given, Mapping):
            named |= {f"{name}[{key!r}]": index_of(column) for key, column in given.items()}
        else:
            named[name] = index_of(given)
    # The columns of one table share an index, so few are left to compare.
    distinct: dict[str, Any] = {}
    for name, index in named.items():
        if index is not None and not any(map(index.equals, distinct.values())):
            distinct[name] = index
    for (name, first), (other, second) in combinations(distinct.items(), 2):
        if len(first) == len(second) and _disagree(first, second):
            pairs = enumerate(zip(first.tolist(), second.tolist(), strict=True))
            row, labels = next((row, pair) for row, pair in pairs if str(pair[0]) != str(pair[1]))
            raise ValueError(
                f"{name} and {other} have index labels in a different order: row {row} is "
                f"labelled {labels[0]!r} in one and {labels[1]!r} in the other. Rows are paired by "
                "position, so take both from one table, or match them with .loc[the other's "
                "index]; if the positions are right, give .to_numpy()."
            )


def _disagree(first: Any, second: Any) -> bool:
    left, right = (list(map(str, index.tolist())) for index in (first, second))
    if left == right:
        return False
    if Counter(left) == Counter(right):
        return True
    # Filters that drop different rows leave labels in common, at shifted places.
    is_renumbered = any(np.array_equal(index, np.arange(len(index))) for index in (first, second))
    moved = {label for label, other in zip(left, right, strict=True) if label != other}
    return not is_renumbered and not moved.isdisjoint(right)
