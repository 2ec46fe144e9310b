"""One self-contained HTML page for a fit or a comparison."""

import os
import secrets
import shutil
from pathlib import Path

from lifedists._display.tables import Layout
from lifedists._estimators.results import FitResult
from lifedists._inference.ranking.table import Comparison
from lifedists._report.page import page


def write_report(
    path: str | os.PathLike[str],
    result_or_comparison: FitResult | Comparison,
    *,
    source: str,
    description: str,
    level: float = 0.95,
    intervals: Layout | None = None,
) -> None:
    """Write the page whole or not at all, with `source` in its title and `description` below.

    `intervals` is the `estimates` table of a single fit, if the caller has it already.
    """
    text = page(result_or_comparison, source, description, level, intervals)
    # A file name that is not valid Unicode must not cost the report.
    content = text.encode("utf-8", "replace")
    try:
        _replace(Path(path), content)
    except OSError as error:
        # The user knows the report's name, and not the draft's.
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def _replace(path: Path, content: bytes) -> None:
    if path.exists() and not path.is_file():  # a pipe or a device is written to, never replaced
        path.write_bytes(content)
        return
    target = path.resolve()
    draft = target.with_name(f".lifedists-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
