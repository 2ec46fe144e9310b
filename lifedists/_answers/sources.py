"""From a user's result to the source of its answers."""

from typing import Any

from lifedists._answers.fits import Fits
from lifedists._answers.posteriors import Posteriors
from lifedists._answers.rankings import Ranking
from lifedists._answers.source import Source
from lifedists._bayes.posterior import Posterior
from lifedists._distributions.lookup import is_frozen
from lifedists._estimators.results import FitResult
from lifedists._inference.ranking.table import Comparison


def source_of(given: Any) -> Source:
    """The source for a result, or for a tuple of results of one kind."""
    if isinstance(given, Comparison):
        return Ranking.of(given)
    members = list(given) if isinstance(given, tuple) else [given]
    if members and all(isinstance(each, FitResult) for each in members):
        return Fits.of(members)
    if members and all(isinstance(each, Posterior) for each in members):
        return Posteriors.of(members)
    kinds = ", ".join(type(each).__name__ for each in members)
    hint = " In a tuple, give a ranking's recommended fit." * ("Comparison" in kinds)
    hint += " A frozen distribution has no doubt in it; call the quantity on it." * is_frozen(given)
    raise TypeError(
        f"source is a {f'tuple of ({kinds})' if isinstance(given, tuple) else kinds}; give a fit, "
        f"a posterior or a ranking, or a tuple of fits or of posteriors.{hint}"
    )
