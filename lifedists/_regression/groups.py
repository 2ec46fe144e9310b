"""One law fitted to each of several groups, and tests of whether they differ."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

from lifedists._data.lifetimes import COLUMNS, Lifetimes, as_lifetimes
from lifedists._data.sampling_design import require_independent
from lifedists._display.plain import plain
from lifedists._display.tables import Layout, Tabular
from lifedists._distributions.lookup import distribution_of, model_of
from lifedists._engine.verdicts.messages import WARNED
from lifedists._engine.warning import FitWarning
from lifedists._estimators.fit import fit_problem
from lifedists._estimators.results import FitResult
from lifedists._estimators.setup import problem_of
from lifedists._inference.testing.lr_test import LikelihoodRatio
from lifedists._models.splines import Basis
from lifedists._regression.regress import regression
from lifedists._regression.request import lacks_scale, request_of


@dataclass(frozen=True, repr=False, eq=False)
class GroupComparison(Tabular, Mapping[Any, FitResult]):
    """A fit for each group; index it, or plot it, as a dict of them.

    Attributes
    ----------
    fits : dict
        The fits, by group.
    same_law : LikelihoodRatio
        The test that one distribution serves every group.
    same_shape : LikelihoodRatio
        The test that the groups differ only by a factor on time, or by a shift for a law on the
        whole line. Their lines on probability paper are then parallel.
    """

    fits: dict[Any, FitResult]
    same_law: LikelihoodRatio
    same_shape: LikelihoodRatio

    def __getitem__(self, group: Any) -> FitResult:
        return self.fits[group]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.fits)

    def __len__(self) -> int:
        return len(self.fits)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain JSON types, with None for NaN and infinities."""
        return {name: plain(value) for name, value in vars(self).items()}

    def _layout(self) -> Layout:
        rows = [
            {"group": str(group), "units": fit.data.n, "status": fit.status}
            | fit.params
            | {"loglik": fit.loglik}
            for group, fit in self.fits.items()
        ]
        notes = [
            f"{claim}: statistic {test.statistic:.4g} on {test.df} df, p = {test.pvalue:.3g}. "
            + test.message
            for claim, test in (("Same law", self.same_law), ("Same shape", self.same_shape))
        ]
        name = next(iter(self.fits.values())).name
        return Layout(f"{name} by group", rows, notes, {"loglik": ".4f"})


def compare_groups(
    dist: Any, groups: Mapping[Any, Any], *, fixed: Mapping[str, float] | None = None
) -> GroupComparison:
    """Fit a distribution to each group, and test whether the groups differ.

    Parameters
    ----------
    dist : rv_continuous or str
        Any unfrozen continuous distribution, or its name. One without a scale is given one.
    groups : dict
        Two or more samples by name, in any form that `fit` takes.
    fixed : dict, optional
        Parameters to hold in every group.

    Returns
    -------
    GroupComparison
        The `fits` by group, and the likelihood-ratio tests `same_law` and `same_shape`.

    Warns
    -----
    FitWarning
        If a group's status is "diverged" or "unidentified".

    Examples
    --------
    >>> import lifedists as ld
    >>> acme, borg = [12, 19, 27, 33, 41, 48, 60], [55, 74, 95, 130, 160, 210]
    >>> both = ld.compare_groups("weibull", {"Acme": acme, "Borg": borg})
    >>> round(both.same_law.pvalue, 3), round(both.same_shape.pvalue, 2)
    (0.001, 0.94)
    """
    if not isinstance(groups, Mapping):
        raise TypeError(f"groups is a {type(groups).__name__}; give a dict of samples by name.")
    if len(groups) < 2:
        raise ValueError(f"groups has {len(groups)}; give two or more samples to compare.")
    dist, given = distribution_of(dist), {}
    for group, data in groups.items():
        with _naming(group):
            given[group] = as_lifetimes(data)
    pooled = _pooled(samples := list(given.values()))
    dist = distribution_of(dist, pooled)
    scaleless = isinstance(fixed or {}, Mapping) and lacks_scale(
        model_of(dist), fixed or {}, any_unit=True
    )
    problem, fits = problem_of(dist, fixed, ("scale",) if scaleless else (), pooled), {}
    if problem.two_sided and "loc" not in problem.names:
        raise ValueError(
            f"{problem.model.name} lies on both sides of 0 and has no free loc by which the groups "
            "could differ. Use regress, with shapes= naming the parameter that moves it."
        )
    for group, data in given.items():
        with _naming(group):
            fits[group] = fit = fit_problem(dist, problem, data)
        if fit.status in WARNED:
            warnings.warn(f"Group {group!r}: {fit.message}", FitWarning, stacklevel=2)
    same_law = _test(fits, fit_problem(dist, problem, pooled), "one law")
    if problem.model.ends == (0, 1) and "scale" not in problem.names:
        words = "A law on (0, 1) has no scale by which alone the groups could differ."
        none = replace(same_law, statistic=np.nan, pvalue=np.nan, message=words)
        return GroupComparison(fits, same_law, replace(none, nested=f"{dist.name} with one shape"))
    member = np.repeat(np.arange(len(samples)), list(map(len, samples)))
    indicators = {f"group{i}": member == i for i in range(1, len(samples))}
    # A spline's knots stay put, so its groups differ by its intercept.
    moved = "gamma0" if isinstance(problem.model.domain, Basis) else "loc" * problem.two_sided
    shift = {moved: " + ".join(indicators)} if moved else None
    request = request_of(pooled, indicators, "1" if shift else None, "aft", shift)
    return GroupComparison(
        fits, same_law, _test(fits, regression(dist, request, fixed), "one shape")
    )


@contextmanager
def _naming(group: Any) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError, stats.FitError) as error:
        raise type(error)(f"Group {group!r}: {error}") from None


def _pooled(samples: list[Lifetimes]) -> Lifetimes:
    for each in samples:
        require_independent(each, "compare_groups", "use regress, with the group as a term.")
    columns = {name: np.concatenate([getattr(each, name) for each in samples]) for name in COLUMNS}
    if any(each.background is not None for each in samples):
        hazards = [np.zeros(len(x)) if x.background is None else x.background for x in samples]
        columns["background"] = np.concatenate(hazards)
    return Lifetimes.intervals(**columns)


def _is_unbounded(fit: FitResult) -> bool:
    """Whether the fit is a spike, or has shrunk to a point on a group's one failure time."""
    if fit.status != "diverged" or not (fit.data.lower == fit.data.upper).any():
        return fit._spike
    with np.errstate(all="ignore"):
        low, high = fit.dist.ppf([0.25, 0.75])
    return fit._spike or bool(high - low < 1e-6 * abs(high))


def _test(fits: dict[Any, FitResult], common: FitResult, claim: str) -> LikelihoodRatio:
    df = sum(fit._rank for fit in fits.values()) - common._rank
    statistic = max(2 * (sum(fit.loglik for fit in fits.values()) - common.loglik), 0.0)
    if df <= 0:
        df, statistic, pvalue, message = 0, 0.0, 1.0, "The law has no free shape to differ in."
    elif common._spike or any(map(_is_unbounded, fits.values())):
        statistic = pvalue = np.nan
        message = "There is no test, as the likelihood of a fit is unbounded."
    else:
        pvalue, message = (
            float(stats.chi2.sf(statistic, df)),
            f"The null distribution is chi2({df}).",
        )
        if any(fit.status != "converged" for fit in (*fits.values(), common)):
            message += " Not every fit has an interior optimum, so the p-value is only a guide."
    full, nested = f"{common.name} by group", f"{common.name} with {claim}"
    return LikelihoodRatio(statistic, df, pvalue, {df: 1.0}, full, nested, message)
