"""The ``lifedists`` command."""

import gc
from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status. Without `argv`, the process is its own."""
    # Loading SciPy makes no garbage, yet looking for some in it is a fifth of a short run.
    if argv is None:
        gc.disable()
    from lifedists._cli import entry

    if argv is None:
        gc.freeze()
        gc.enable()
    return entry.main(argv)
