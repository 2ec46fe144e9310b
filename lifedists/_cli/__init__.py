"""The ``lifedists`` command."""

from lifedists._cli.entry import main

__all__ = ["main"]
