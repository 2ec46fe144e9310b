"""`estimate`, `interval` and `draws`."""

import warnings
from typing import Any

import numpy as np

from lifedists._answers.source import Asked
from lifedists._answers.sources import source_of
from lifedists._engine.warning import FitWarning
from lifedists._inference.intervals.limits import Limits, Options
from lifedists._numerics.scalars import as_count
from lifedists._quantities.interval import Interval
from lifedists._quantities.question import Question


def as_interval(question: Question, found: Limits) -> Interval:
    """The limits in the quantity's own shape."""
    return Interval(*map(question.shaped, (found.estimate, *found.ends.T)))


def warned(found: Limits, depth: int = 3) -> Limits:
    """The limits, once any caveat has gone to the user's line as a warning."""
    if found.caveat:
        warnings.warn(found.caveat, FitWarning, stacklevel=depth)
    return found


def estimate(
    source: Any, quantity: Any, *, at: Any = None, over: Any = None, loss: Any = None
) -> Any:
    """Estimate any quantity from a fit, a posterior or a ranking.

    Parameters
    ----------
    source
        A fit, a regression, a fit by modes, a posterior or a ranking. A tuple of independent fits,
        or of posteriors, gives a law each.
    quantity
        One of `lifedists.quantities`, the name of a parameter or coefficient, or any function of
        frozen distributions.
    at : dict or tuple of dicts, optional
        The covariates. Their arrays broadcast with each other and with the quantity's. A tuple
        gives a law for each dict.
    over : DataFrame or dict, optional
        A table of covariates. Each law is then the average of its rows' laws, with the columns of
        `at` replaced.
    loss : optional
        For a posterior, one of `lifedists.losses`; by default squared error, which gives the mean.

    Returns
    -------
    float or ndarray
        The plug-in value of a fit or of a ranking's recommended model, or the Bayes estimate.

    Examples
    --------
    >>> import lifedists as ld
    >>> from lifedists.quantities import quantile
    >>> res = ld.fit("weibull", [12, 19, 27, 33, 41, 48, 60, 74, 95, 130])
    >>> round(ld.estimate(res, quantile(0.1)), 1)
    15.1
    >>> round(ld.estimate(res, lambda d: ld.mean_residual_life(d, 50)), 1)
    32.2
    """
    own = source_of(source)
    question = own.question(quantity, at, over)
    values, caveat = own.estimate(question, loss)
    if caveat:
        warnings.warn(caveat, FitWarning, stacklevel=2)
    return question.shaped(values)


def interval(
    source: Any,
    quantity: Any,
    *,
    at: Any = None,
    over: Any = None,
    level: float = 0.95,
    side: str = "both",
    method: str | None = None,
    n_boot: int | None = None,
    rng: Any = None,
    workers: int = 1,
    progress: bool | None = None,
) -> Interval:
    """Estimate any quantity, with limits that hold their level.

    Parameters
    ----------
    source, quantity, at, over
        As in `estimate`. The limits from a ranking allow for the choice of model.
    level : float, optional
        The confidence level, or the posterior probability, for each element.
    side : {"both", "lower", "upper"}
        "lower" gives a lower bound at that level and leaves the upper end open.
    method : str, optional
        For fits and rankings, the default is "calibrated" below 30 failures, else "profile";
        "wald" with weights or clusters; and "bootstrap" after an estimator other than "mle".

        - "profile": the profile likelihood.
        - "calibrated": the same, with each end's cutoff found by a bootstrap.
        - "wald": standard errors on a log or logit scale. "normal": estimate ± z·se.
        - "bootstrap": bias-corrected percentiles. "percentile": plain ones (boot-p).
        - "studentized": boot-t. Like "normal", it may leave the quantity's range.

        For posteriors, "equal_tailed", the default, or "hpd", the shortest.
    n_boot : int, optional
        The number of resamples: by default 999, or 1999 where calibration is cheap.
    rng : int or numpy.random.Generator, optional
        The source of the resamples. With neither `method` nor `rng`, it is seeded.
    workers : int, optional
        How many batches of resamples to fit at once; -1 is one a core. It changes no result.
    progress : bool, optional
        Force the progress bar on or off.

    Returns
    -------
    Interval
        The named tuple ``(estimate, low, high)``. An end that the data do not bound is the end of
        the quantity's range.

    Raises
    ------
    ValueError
        If the method needs derivatives, and your function is not smooth or not a number.

    Examples
    --------
    The acceleration factor between two temperatures:

    >>> import lifedists as ld
    >>> from lifedists.quantities import quantile, ratio
    >>> motors = ld.datasets.motors()
    >>> reg = ld.regress("lognorm", motors, motors.columns, formula="arrhenius(temp)")
    >>> found = ld.interval(reg, ratio(quantile(0.5)), at=({"temp": 130}, {"temp": 190}))
    >>> [round(each) for each in found]
    [24, 13, 49]
    """
    options = Options(level, side, method, n_boot, rng, workers, progress)
    ((question, found),) = source_of(source).limits([Asked(quantity, at, over)], options)
    return as_interval(question, warned(found))


def draws(
    source: Any,
    quantity: Any,
    *,
    at: Any = None,
    over: Any = None,
    size: int = 1000,
    rng: Any = None,
) -> Any:
    """Draw values of any quantity that express the doubt about it, as for a decision model.

    Parameters
    ----------
    source, quantity, at, over
        As in `estimate`.
    size : int, optional
        The number of draws.
    rng : int or numpy.random.Generator, optional
        The source of randomness. The same seed gives the same parameters for every quantity.

    Returns
    -------
    ndarray
        The draws along the first axis: bootstrap refits of a fit, draws of a posterior, or for a
        ranking, refits of its models in proportion to their Akaike weights.

    Examples
    --------
    >>> import lifedists as ld
    >>> res = ld.fit("weibull", [12, 19, 27, 33, 41, 48, 60, 74, 95, 130])
    >>> ld.draws(res, ld.quantities.survival([20, 50]), size=200, rng=1).shape
    (200, 2)
    """
    own, size = source_of(source), as_count(size, "size", 1)
    question = own.question(quantity, at, over)
    found = own.draws(Asked(quantity, at, over), size, np.random.default_rng(rng))
    if lost := int(np.isnan(found).any(axis=1).sum()):
        warnings.warn(
            f"{question.name} is NaN in {lost} of {size} draws.", FitWarning, stacklevel=2
        )
    return question.shaped(found)
