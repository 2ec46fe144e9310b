"""Silencing the warnings of other people's code, in one thread only."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


class _ThisThread(threading.local):
    """Stands for a filter's pattern, and matches no message unless a thread sets `match`."""

    # A built-in, so that no other thread runs while Python walks the list of filters.
    match: Any = frozenset[str]().__contains__


@contextmanager
def silenced(category: type[Warning] = Warning) -> Iterator[None]:
    """Ignore the warnings of this thread.

    `warnings.catch_warnings` saves and restores the whole list of filters, so two threads that
    overlap in it can leave every warning ignored for good. This adds and removes one entry.
    """
    pattern = _ThisThread()
    pattern.match = "".__le__  # true of every message
    filters: Any = warnings.filters
    entry = ("ignore", pattern, category, None, 0)
    filters.insert(0, entry)
    try:
        yield
    finally:
        del pattern.match
        with suppress(ValueError):  # the filters were reset meanwhile
            filters.remove(entry)
