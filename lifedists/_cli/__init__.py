"""The ``lifedists`` command."""

import gc
from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status. Without `argv`, the process is its own."""
    # Loading SciPy makes no garbage, yet looking for some in it is a fifth of a short run.
    if argv is None:
        gc.disable()
    from lifedists._cli import entry

    if argv is not None:
        return entry.main(argv)
    gc.freeze()
    gc.set_threshold(200_000)  # pandas and matplotlib may yet be loaded
    gc.enable()
    status = entry.main()
    gc.freeze()  # Python would look once more as it exits.
    return status
