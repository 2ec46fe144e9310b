"""Many models fitted to one sample, and ranked."""

import math
import warnings
from collections.abc import Iterable
from typing import Any

from scipy import stats

from lifedists._data.lifetimes import as_lifetimes
from lifedists._display.progress import progress_bar
from lifedists._display.tables import listed
from lifedists._distributions.catalogue import NAMED, PLAIN
from lifedists._distributions.lookup import is_frozen
from lifedists._engine.warning import FitWarning
from lifedists._estimators.fit import fit
from lifedists._estimators.results import CRITERIA, FitResult, failed_fit
from lifedists._inference.ranking.table import Comparison


def compare(
    data: Any, dists: Any = None, *, criterion: str = "aicc", progress: bool | None = None
) -> Comparison:
    """Fit several models by maximum likelihood and rank them.

    Parameters
    ----------
    data : array_like, Lifetimes or scipy.stats.CensoredData
        The sample.
    dists : iterable of distributions or names, optional
        Unfrozen distributions, SciPy's included. By default the named models and the
        exponential, Weibull, gamma, lognormal, log-logistic and Gompertz laws.
    criterion : {"aicc", "aic", "bic", "hqic"}
        What to rank by; lower is better.
    progress : bool, optional
        By default a bar shows after two seconds in a terminal or notebook.

    Returns
    -------
    Comparison
        A sequence of fit results, best first. A model that cannot be fitted comes last, with
        status ``"failed"`` and the reason as its message. No `FitWarning` is issued, as the
        table shows every status.

    Raises
    ------
    ValueError
        If the data suit none of the models.

    Examples
    --------
    >>> import lifedists as ld
    >>> from scipy import stats
    >>> table = ld.compare(ld.datasets.bladder(), [stats.lognorm, ld.inverse_weibull, stats.fisk])
    >>> [result.name for result in table]
    ['fisk', 'lognorm', 'inverse_weibull']
    """
    if criterion not in CRITERIA:
        raise ValueError(f"criterion is {criterion!r}; choose {listed(CRITERIA, 'or')}.")
    lifetimes, candidates = as_lifetimes(data), _candidates(dists)
    fitted, failed, refusals = [], [], []
    with progress_bar(len(candidates), "compare", progress) as bar, warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        for dist in candidates:
            try:
                fitted.append(fit(dist, lifetimes))
            except Exception as error:  # a user's own distribution may raise anything
                reason = str(error) or type(error).__name__
                failed.append(failed_fit(dist.name, reason, lifetimes))
                if isinstance(error, ValueError):
                    refusals.append(error)
            bar.update(1)
    if len(refusals) == len(candidates):
        raise refusals[0]
    fitted.sort(key=lambda result: _rank(result, criterion))
    return Comparison((*fitted, *failed), criterion, lifetimes)


def distribution_named(name: str) -> Any:
    """The named model or continuous SciPy distribution of that name, or None."""
    dist = NAMED.get(name, getattr(stats, name, None))
    return dist if isinstance(dist, stats.rv_continuous) else None


def _rank(result: FitResult, criterion: str) -> tuple[float, float]:
    # AICc is infinite for every model that has nearly as many parameters as there are units.
    score = float(getattr(result, criterion))
    return (score if math.isfinite(score) else math.inf), result.aic


def _candidates(dists: Any) -> list[Any]:
    if dists is None:
        return [*NAMED.values(), *PLAIN.values()]
    several = isinstance(dists, Iterable) and not isinstance(dists, str)
    candidates = [_candidate(*pair) for pair in enumerate(dists if several else [dists])]
    if not candidates:
        raise ValueError("dists is empty; give some distributions, or None for the default ones.")
    return candidates


def _candidate(position: int, dist: Any) -> Any:
    if isinstance(dist, str):
        name, dist = dist, distribution_named(dist)
        if dist is None:
            raise ValueError(
                f"dists[{position}] is {name!r}; name a continuous distribution of scipy.stats "
                f"or one of {listed(list(NAMED), 'or')}."
            )
    if is_frozen(dist):
        raise TypeError(f"dists[{position}] is frozen; give it without parameters, or use gof.")
    if not isinstance(dist, stats.rv_continuous):
        raise TypeError(f"dists[{position}] is {dist!r}; give a continuous distribution.")
    return dist
