"""The likelihood-ratio test between nested fits."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from lifedists._data.lifetimes import same_units
from lifedists._data.samples import Samples
from lifedists._data.sampling_design import require_independent, require_no_background
from lifedists._display.plain import plain
from lifedists._display.progress import progress_bar
from lifedists._display.tables import Layout, Tabular, listed
from lifedists._engine.problem import Problem
from lifedists._engine.solve import solve
from lifedists._engine.warning import FitWarning
from lifedists._estimators.results import FitResult
from lifedists._inference.checks import check_likelihood, check_single
from lifedists._inference.intervals.estimands import Parameters, axis_slopes
from lifedists._inference.resampling import Resampler
from lifedists._inference.testing.covariates import nested_laws
from lifedists._inference.testing.nesting import Embedding, embed
from lifedists._inference.testing.null import pvalue as bootstrap_pvalue
from lifedists._numerics.arrays import Floats
from lifedists._numerics.parallel import as_workers
from lifedists._numerics.scalars import as_count

_ROUNDING = 1e-7  # a statistic this small is two searches ending at one point
_SHORTFALL = 0.1  # a search that runs to a limit may stop this far short of it
_NO_CHI_SQUARED = (
    "The nested model leaves parameters of the full one unidentified, so no chi-squared holds."
)


@dataclass(frozen=True, repr=False)
class LikelihoodRatio(Tabular):
    """The result of `lr_test`.

    Attributes
    ----------
    statistic : float
        Twice the gain in log-likelihood.
    df : int
        The number of parameters that the nested model lacks.
    pvalue : float
        From the asymptotic null distribution, or from a bootstrap.
    weights : dict
        That distribution, as the weight of each chi-squared by its degrees of freedom. It is
        empty where no such distribution holds, and the test is a bootstrap.
    full, nested, message : str
        The two models' names, and what to know about the null distribution.
    """

    statistic: float
    df: int
    pvalue: float
    weights: dict[int, float]
    full: str
    nested: str
    message: str

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain JSON types."""
        return {name: plain(value) for name, value in vars(self).items()}

    def _layout(self) -> Layout:
        row = {"statistic": self.statistic, "df": self.df, "pvalue": self.pvalue}
        title = f"Likelihood-ratio test of {self.nested} within {self.full}"
        return Layout(title, [row], [self.message], {"pvalue": ".4g"})


def lr_test(
    full: FitResult,
    nested: FitResult,
    *,
    n_boot: int = 999,
    workers: int = 1,
    rng: Any = None,
    progress: bool | None = None,
) -> LikelihoodRatio:
    """Test whether a model fits better than one of its special cases.

    The null distribution is chi-squared, or a mixture of them where the special case lies on
    an edge of the parameter space, as "no cure" does. Against fewer components of a mixture or
    of competing risks, it comes from a bootstrap of the nested fit. Nesting is checked on the
    distributions themselves, so the models may differ in name and parameterisation.

    Parameters
    ----------
    full, nested : FitResult
        Maximum-likelihood fits to the same data.
    n_boot, workers, rng, progress
        As in `bootstrap`, for a test that needs one.

    Returns
    -------
    LikelihoodRatio
        With ``statistic``, ``df`` and ``pvalue``.

    Raises
    ------
    ValueError
        If the data differ, the models are not nested, or `full` is not at its maximum.

    Examples
    --------
    >>> import lifedists as ld
    >>> from scipy import stats
    >>> data = [12, 19, 27, 33, 41, 48, 60, 74, 95, 130]
    >>> test = ld.lr_test(ld.fit(stats.weibull_min, data), ld.fit(stats.expon, data))
    >>> test.df, round(test.pvalue, 2)
    (1, 0.08)
    """
    _check_pair(full, nested)
    n_boot, workers = as_count(n_boot, "n_boot", 1), as_workers(workers)
    df, generator = max(full._rank - nested._rank, 1), np.random.default_rng(rng)
    with np.errstate(all="ignore"):
        laws = nested_laws(full, nested)
        place = embed(*laws)
        if place is None:
            raise ValueError(
                f"{_label(nested)} is not a special case of {_label(full)}, so the fits are not "
                "nested. Rank them by an information criterion with compare."
            )
        simulated = place.singular and full._problem.model.populations is not None
        weights, message = ({}, _NO_CHI_SQUARED) if simulated else _null(laws[0], place, df)
    if simulated and laws[0] is not full and laws[1] is nested:
        raise ValueError(
            "This test needs resamples that keep their covariates; fit the nested model by "
            "regress, with formula='1'."
        )
    statistic = 2 * (full.loglik - nested.loglik)
    if statistic < -_SHORTFALL:
        raise ValueError(
            f"The nested fit has the higher log-likelihood ({nested.loglik:.4f} against "
            f"{full.loglik:.4f}), so the full fit is not at its maximum. Refit it without start=, "
            "or starting from the nested estimate."
        )
    if statistic < _ROUNDING:
        statistic, pvalue = 0.0, 1.0
    elif simulated:
        require_no_background(full.data, "A simulated p-value", "give n_boot=0.")
        with progress_bar(n_boot, "lr_test", progress) as bar:
            refit, law = partial(_statistics, full._problem, nested._problem), nested._problem
            resampler = Resampler(
                law, [(full if full._request else nested).data], meant_for=full._problem
            )
            blocks = resampler.map(refit, nested._values, n_boot, generator, bar, workers)
        null = np.concatenate(blocks)
        pvalue = bootstrap_pvalue(statistic, null)
        message += f" The p-value is from {np.isfinite(null).sum()} resamples of the nested fit."
    else:
        pvalue = float(sum(w * stats.chi2.sf(statistic, k) for k, w in weights.items() if k))
    if place.singular and not simulated:
        caveat = (
            f"{full.name} is not identified at the nested model, so the chi-squared theory does "
            "not hold and the p-value is only a guide."
        )
        warnings.warn(caveat, FitWarning, stacklevel=2)
        message += f" {caveat}"
    for role, res in (("full", full), ("nested", nested)):
        if res.status == "diverged":
            message += f" The {role} fit diverged; its log-likelihood is the best one found."
    if nested.status == "boundary":
        message += " The nested fit is itself on the boundary, so the p-value is approximate."
    return LikelihoodRatio(statistic, df, pvalue, weights, _label(full), _label(nested), message)


def _statistics(full: Problem, nested: Problem, samples: Samples) -> Floats:
    """The statistic of each sample; NaN where a fit failed."""
    return np.maximum(2 * (solve(nested, samples).objective - solve(full, samples).objective), 0)


def _check_pair(full: FitResult, nested: FitResult) -> None:
    for name, res in (("full", full), ("nested", nested)):
        check_single(res, name, "lr_test")
        check_likelihood(res, "lr_test", "refit with method='mle'.")
        require_independent(res.data, "lr_test", "use confint, whose limits allow for them.")
    if not same_units(full.data, nested.data):
        raise ValueError(
            f"The fits are to different data, {full.data} and {nested.data}; "
            "fit both models to the same sample."
        )
    if len(full.free) <= len(nested.free):
        raise ValueError(
            f"The fits are not nested: full has {len(full.free)} free parameters and nested has "
            f"{len(nested.free)}. Give the larger model first, or rank rivals with compare."
        )


def _label(res: FitResult) -> str:
    fixed = [f"{name} = {value:g}" for name, value in res.params.items() if name not in res.free]
    terms = " + ".join(name for name in getattr(res, "coef", ()) if name in res.free)
    label = f"{res.name} ({', '.join(fixed)})" if fixed else res.name
    return f"{label} ~ {terms}" if terms else label


def _null(full: FitResult, place: Embedding, df: int) -> tuple[dict[int, float], str]:
    """The weights of the chi-squared mixture, and a sentence that explains them."""
    if not place.edges and not place.limit:
        return {df: 1.0}, f"The null distribution is chi2({df})."
    # Exact for one edge, and an upper bound on the p-value for more.
    weights = {df - 1: 0.5, df: 0.5}
    if len(place.edges) == 2 and df >= 2 and not (place.singular or place.limit):
        both_inside = 0.25 + float(np.arcsin(_correlation(full, place))) / (2 * np.pi)
        if np.isfinite(both_inside):
            weights = {df - 2: 0.5 - both_inside, df - 1: 0.5, df: both_inside}
    if place.limit:
        where = "is a limit of the full one"
    else:
        where = f"has {listed([full.free[i] for i in place.edges])} on the boundary"
    mixture = " + ".join(f"{weight:.3g} chi2({k})" for k, weight in weights.items())
    return weights, f"The nested model {where}, so the null distribution is {mixture}."


def _correlation(full: FitResult, place: Embedding) -> float:
    """The correlation of the two edge parameters' estimates, each measured inwards."""

    def pointwise(values: Floats) -> Floats:
        return full._problem.laws_of(values).pointwise(full._samples)

    scores = axis_slopes(pointwise, place.values, Parameters(full, walk=True).axes)
    # The observed information need not be positive at an edge; the scores' variance always is.
    scores = np.where(full.data.counts > 0, scores, 0) * np.sqrt(full.data.counts)
    scores /= np.linalg.norm(scores, axis=1, keepdims=True)
    if not np.isfinite(scores).all():
        return np.nan
    cov = np.linalg.pinv(scores @ scores.T)
    (i, way_i), (j, way_j) = place.edges.items()
    return float(way_i * way_j * cov[i, j] / np.sqrt(cov[i, i] * cov[j, j]))
