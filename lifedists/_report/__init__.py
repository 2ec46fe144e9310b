"""One self-contained HTML page for a fit or a comparison."""

import os

from lifedists._display.tables import Layout
from lifedists._estimators.results import FitResult
from lifedists._files.writing import write_whole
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
    write_whole(path, text.encode("utf-8", "replace"))
