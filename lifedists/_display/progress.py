"""The progress bar of long-running functions."""

import sys
from contextlib import nullcontext
from typing import Any

from tqdm import tqdm

_PATIENCE_SECONDS = 2.0


class _Bar(tqdm):  # type: ignore[type-arg]
    # tqdm's monitor is a thread that would outlive the call.
    monitor_interval = 0


class _NoBar(nullcontext):  # type: ignore[type-arg]
    """Even a disabled bar takes as long to make as a small fit does."""

    total = 0

    def __enter__(self) -> "_NoBar":
        return self

    def update(self, count: int = 1) -> None:
        pass


def progress_bar(total: int, label: str, progress: bool | None) -> Any:
    """A context manager with ``update(n)``; by default it shows late, and only to a person."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (watched if progress is None else progress):
        return _NoBar()
    return _Bar(
        total=total,
        desc=label,
        delay=_PATIENCE_SECONDS if progress is None else 0,
        leave=False,
        miniters=1,
    )
