"""One self-contained HTML page for a fit, a ranking, a posterior, groups or a forecast."""

import os
from collections.abc import Mapping
from typing import Any

from lifedists._files.writing import write_whole
from lifedists._report.page import page
from lifedists._report.request import USUAL_LIVES, Request


def report(
    result: Any,
    path: str | os.PathLike[str],
    *,
    level: float = 0.95,
    side: str = "both",
    lives: Any = USUAL_LIVES,
    times: Any = None,
    at: Mapping[str, Any] | None = None,
    title: str = "Lifetime analysis",
) -> None:
    """Write a web page that opens with the answer in plain words, and prints on A4.

    The page has no scripts and no links to other files. Below 30 failures its bounds are
    calibrated, with a fixed seed, and those of a ranking allow for the choice of model. It needs
    matplotlib.

    Parameters
    ----------
    result
        The result of `fit`, `compare`, `compare_groups`, `regress`, `fit_modes`, `mcmc` or
        `forecast`, a life test or a demonstration from `planning`, or a dict of fits by group. A
        forecast or a plan has its own level and side.
    path : str or path-like
        The HTML file, which is written whole or not at all.
    level, side
        As in `confint`.
    lives : array_like
        The B-lives to give, as percentages failed.
    times : array_like, optional
        The ages at which to give the reliability. By default, a few round ones.
    at : dict, optional
        For a regression, the covariates at which to answer, such as the conditions of use.
    title : str
        The page's heading.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import lifedists as ld
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "conductors.html")
    ...     ld.report(ld.fit("lognormal", ld.datasets.conductors()), path)
    ...     "B10 life" in path.read_text("utf-8")
    True
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path is a {type(path).__name__}; the call is report(result, path).")
    _write(path, page(result, str(title), None, Request(level, side, lives, times, at)))


def write_report(
    path: str | os.PathLike[str],
    result: Any,
    *,
    source: str,
    description: str,
    request: Request | None = None,
    basis: Any = None,
) -> None:
    """The command's `report`, with `source` in its title and `description` below."""
    title = f"Lifetime analysis of {source}"
    _write(path, page(result, title, description, request or Request(), basis))


def _write(path: str | os.PathLike[str], text: str) -> None:
    # A name that is not valid Unicode must not cost the report.
    write_whole(path, text.encode("utf-8", "replace"))
