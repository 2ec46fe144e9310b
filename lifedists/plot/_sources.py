"""A fit, a posterior or a ranking, as the one law to draw and the source of its bounds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifedists._answers.asking import interval
from lifedists._bayes.posterior import Posterior
from lifedists._bayes.sampling.draws import SampledPosterior
from lifedists._data.lifetimes import Lifetimes, rebuilt
from lifedists._estimators.results import FitResult
from lifedists._field.modes import ModesResult
from lifedists._inference.checks import PROPER
from lifedists._inference.intervals.limits import default_method
from lifedists._inference.ranking.table import Comparison
from lifedists._numerics.arrays import Floats
from lifedists._numerics.caching import cached_property
from lifedists._numerics.scalars import as_level
from lifedists._regression.results import RegressionResult

RESULTS = (FitResult, Posterior, Comparison)


@dataclass(frozen=True, eq=False)
class Subject:
    """A `result` that `interval` takes."""

    result: Any

    @cached_property
    def fit(self) -> Any:
        """The fit itself, a ranking's recommended one, or a posterior's centre in a fit's form."""
        if self.is_bayesian:
            return _centre(self.result)
        return self.result.recommended if self.is_ranking else self.result

    @cached_property
    def data(self) -> Lifetimes:
        """The sample. A failure from a mode that is designed out counts as a survivor."""
        data: Lifetimes = self.fit.data
        if not self.has_modes:
            return data
        kept = np.array([label in self.fit.fits for label in data.mode.tolist()])
        return rebuilt(data, upper=np.where(kept, data.upper, np.inf))

    @property
    def is_bayesian(self) -> bool:
        """Whether it is a posterior."""
        return isinstance(self.result, Posterior)

    @property
    def is_ranking(self) -> bool:
        """Whether it is the result of `compare`."""
        return isinstance(self.result, Comparison)

    @property
    def has_modes(self) -> bool:
        """Whether it is the result of `fit_modes`."""
        return isinstance(self.result, ModesResult)

    @property
    def has_covariates(self) -> bool:
        """Whether its law depends on covariates."""
        return self.fit._request is not None

    @property
    def rivals(self) -> list[FitResult]:
        """The other plausible models of a ranking."""
        plausible = self.result.plausible if self.is_ranking else ()
        return [fit for fit in plausible if fit is not self.fit]

    @property
    def has_bounds(self) -> bool:
        """Whether bounds are worth drawing. An approximation to a posterior has none."""
        if self.is_bayesian:
            return isinstance(self.result, SampledPosterior)
        return self.fit.status in PROPER

    @property
    def quick_method(self) -> str:
        """The method for a band, which has too many points to calibrate."""
        return "equal_tailed" if self.is_bayesian else default_method(self.fit)

    def law(self, at: Mapping[str, Any] | None = None) -> Any:
        """The frozen law, at those of the covariates `at` that it uses."""
        if not self.has_covariates:
            return self.fit.dist
        return self.fit.at(
            **{n: x for n, x in (at or {}).items() if n in self.fit._request.offered}
        )


@dataclass(frozen=True)
class Bands:
    """How a plot finds its pointwise, two-sided bounds."""

    level: float
    method: str | None = None
    rng: Any = 0

    def __post_init__(self) -> None:
        as_level(self.level)

    def of(self, subject: Subject, quantity: Any, at: Any = None) -> Floats:
        """The lower and the upper limits."""
        method = subject.quick_method if self.method is None else self.method
        options: dict[str, Any] = {"level": self.level, "method": method, "rng": self.rng}
        return np.array(interval(subject.result, quantity, at=at, progress=False, **options)[1:])

    def name(self, subject: Subject) -> str:
        """Their entry in a legend."""
        kind = "credible bounds" if subject.is_bayesian else "bounds"
        return f"{100 * self.level:g}% {kind}{' across models' * bool(subject.rivals)}"


def _centre(post: Posterior) -> FitResult:
    """The law at the posterior's medians, or at the point about which it is approximated."""
    errors = post._sd() if isinstance(post, SampledPosterior) else [math.nan] * len(post.free)
    fit = FitResult(
        name=post.name,
        method="posterior",
        params=post._problem.params(post._typical),
        free=post.free,
        objective=math.nan,
        loglik=math.nan,
        se=dict(zip(post.free, map(float, errors), strict=True)),
        cov=np.full((len(post.free),) * 2, np.nan),
        optima=(),
        status="converged",
        message=post.message,
        data=post._data,
        _problem=post._problem,
        _family=post._family,
    )
    return RegressionResult._of(fit, post._request) if post._request else fit
