"""From a user's result to the source of its answers."""

from typing import Any

from lifedists._answers.fits import Fits
from lifedists._answers.source import Source
from lifedists._estimators.results import FitResult


def source_of(given: Any) -> Source:
    """The source for a result, or for a tuple of results of one kind."""
    members = list(given) if isinstance(given, tuple) else [given]
    if members and all(isinstance(each, FitResult) for each in members):
        return Fits.of(members)
    raise TypeError("source")
