"""The progress bar of long-running functions."""

import sys
from typing import Any

from tqdm import tqdm

_PATIENCE_SECONDS = 2.0


class _Bar(tqdm):  # type: ignore[type-arg]
    # tqdm's monitor is a thread that would outlive the call.
    monitor_interval = 0


def progress_bar(total: int, label: str, progress: bool | None) -> Any:
    """A context manager with ``update(n)``; by default it shows late, and only to a person."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return _Bar(
        total=total,
        desc=label,
        disable=not (watched if progress is None else progress),
        delay=_PATIENCE_SECONDS if progress is None else 0,
        leave=False,
        miniters=1,
    )
