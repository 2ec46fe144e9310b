"""Names for graphs that need no tracing, which costs a new process more than its fits do.

A recipe is all that a graph is traced from. It stands for the graph only while no source file has
changed, and only if it refers to no code but the package's own.
"""

import hashlib
import io
import os
import pickle
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np
import scipy

_PACKAGE = Path(__file__).parents[3]


class _OwnCode(pickle.Pickler):
    def reducer_override(self, obj: Any) -> Any:
        home = obj.__module__ if isinstance(obj, type | FunctionType) else "builtins"
        if home.partition(".")[0] not in (_PACKAGE.name, "builtins", "functools", "numpy"):
            raise pickle.PicklingError(home)
        return NotImplemented


@cache
def _sources() -> str:
    """The size and time of every source file; empty if they are not plain files."""
    stamps = [
        (name, (status := os.stat(os.path.join(folder, name))).st_size, status.st_mtime_ns)
        for folder, _, names in os.walk(_PACKAGE)
        for name in names
        if name.endswith(".py")
    ]
    facts = (str(_PACKAGE), np.__version__, scipy.__version__, sorted(stamps))
    return hashlib.sha256(repr(facts).encode()).hexdigest() if stamps else ""


def key_of(recipe: Any) -> str | None:
    """Text that determines the graph made from `recipe`, or None if there can be none."""
    pickler = _OwnCode(buffer := io.BytesIO())
    pickler.fast = True  # equal recipes then give equal bytes, whatever objects they share
    try:
        pickler.dump(recipe)
        sources = _sources()
    except (pickle.PicklingError, AttributeError, TypeError, ValueError, RecursionError, OSError):
        return None
    return sources + hashlib.sha256(buffer.getvalue()).hexdigest() if sources else None
