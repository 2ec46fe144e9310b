"""Access to the optional packages."""

from importlib import import_module
from typing import Any


def optional(module: str, extra: str) -> Any:
    """Import `module`, or say which extra of lifedists installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"This needs {package}, from the extra lifedists[{extra}]. "
            f'In a clone of lifedists, run: pip install ".[{extra}]"'
        ) from error
