"""The results of fitting one sample, and many."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lifedists._data.lifetimes import Lifetimes, describe
from lifedists._data.samples import Samples, joined
from lifedists._data.sampling_design import is_independent
from lifedists._display.extras import optional
from lifedists._display.plain import plain
from lifedists._display.tables import Layout, Tabular
from lifedists._distributions.lookup import freeze
from lifedists._engine.problem import Problem
from lifedists._engine.verdicts.redundancy import redundancy
from lifedists._numerics.arrays import Floats
from lifedists._numerics.caching import cached_property

CRITERIA = ("aicc", "aic", "bic", "hqic")


@dataclass(frozen=True)
class Optimum:
    """A local optimum: its parameters, objective and status."""

    params: dict[str, float]
    objective: float
    status: str

    def to_dict(self) -> dict[str, Any]:
        """Return the optimum as plain JSON types."""
        return {name: plain(value) for name, value in vars(self).items()}


@dataclass(frozen=True, repr=False, eq=False)
class FitResult(Tabular):
    """A model fitted to one sample.

    Attributes
    ----------
    name, method : str
        The model and the estimator.
    params : dict
        Every parameter, fixed ones included. `dist` is the distribution frozen at them.
    free : tuple of str
        The estimated parameters, in the order of `cov`.
    objective, loglik : float
        The value that `method` minimises, and the log-likelihood.
    se : dict
    cov : ndarray
        Standard errors and covariance from the curvature; NaN where they would mislead.
    optima : tuple
        The distinct local optima, best first, each with `params`, `objective` and `status`.
    status, message : str
        What kind of point this is, and what to do about it.
    data : Lifetimes
    """

    name: str
    method: str
    params: dict[str, float]
    free: tuple[str, ...]
    objective: float
    loglik: float
    se: dict[str, float]
    cov: Floats
    optima: tuple[Optimum, ...]
    status: str
    message: str
    data: Lifetimes
    _problem: Problem = field(repr=False)
    _family: Any = field(repr=False)
    _spike: bool = field(default=False, repr=False, kw_only=True)
    _local: bool = field(default=False, repr=False, kw_only=True)  # whether it came from start=
    _request: Any = field(default=None, repr=False, kw_only=True)  # the covariates, if any

    @property
    def _parts(self) -> Sequence["FitResult"]:
        """The independent fits within it."""
        return (self,)

    @property
    def _samples(self) -> Samples:
        return joined([Samples.of([part.data]) for part in self._parts])

    @property
    def _deviance(self) -> float:
        """What the criteria penalise. A likelihood that is no probability has none."""
        return -2 * self.loglik if is_independent(self.data) else math.nan

    @property
    def _values(self) -> Floats:
        return np.array([self.params[name] for name in self.free])

    @cached_property
    def _rank(self) -> int:
        """How many parameters count in the criteria: the free ones, less any that are redundant."""
        # Curvature in every direction already rules out a redundancy.
        if self.status == "failed" or np.isfinite(list(self.se.values())).all():
            return len(self.free)
        return redundancy(self._problem).rank

    @cached_property
    def dist(self) -> Any:
        """The fitted distribution, frozen; None if the fit failed."""
        return None if self.status == "failed" else freeze(self._family, self.params)

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * self._rank + self._deviance

    @property
    def aicc(self) -> float:
        """AIC corrected for small samples; infinite unless n > k + 1."""
        k, n = self._rank, self.data.n
        return self.aic + (2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.inf)

    @property
    def bic(self) -> float:
        """Schwarz's Bayesian information criterion."""
        return self._rank * math.log(self.data.n) + self._deviance

    @property
    def hqic(self) -> float:
        """The Hannan–Quinn information criterion."""
        penalty = math.log(math.log(self.data.n)) if self.data.n > 1 else math.nan
        return 2 * self._rank * penalty + self._deviance

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain JSON types, with None for NaN and infinities."""
        names = ("name", "method", "status", "message", "params", "free", "se", "cov", "objective")
        found = {
            name: plain(getattr(self, name)) for name in (*names, "loglik", *CRITERIA, "optima")
        }
        return found | {"n": self.data.n}

    def _layout(self) -> Layout:
        rows = [
            {"parameter": name, "estimate": value, "se": self.se.get(name)}
            | ({} if name in self.free else {"note": "fixed"})
            for name, value in self.params.items()
        ]
        notes = [f"Status: {self.status}. {self.message}"]
        if self.status != "failed":
            criteria = ", ".join(f"{name} {getattr(self, name):.3f}" for name in CRITERIA)
            if not is_independent(self.data):
                criteria = "which is no true likelihood, so the standard errors are the sandwich's."
            notes.insert(0, f"loglik {self.loglik:.4f}, {criteria}")
        notes += [self.data._note] * bool(self.data._note)
        if self.method != "mle":
            notes.append(f"Objective {self.objective:.6g}. For the uncertainty, use confint.")
        if len(self.optima) > 1:
            others = ", ".join(f"{optimum.objective:.4f}" for optimum in self.optima[1:])
            notes.append(f"Other local optima (see optima) have the objective {others}.")
        return Layout(f"{self.name} by {self.method} ({describe(self.data)})", rows, notes)


def failed_fit(name: str, reason: str, data: Lifetimes) -> FitResult:
    """The entry in a table for a model that could not be fitted by maximum likelihood."""
    nothing: Any = None
    return FitResult(
        name=name,
        method="mle",
        params={},
        free=(),
        objective=math.nan,
        loglik=math.nan,
        se={},
        cov=np.empty((0, 0)),
        optima=(),
        status="failed",
        message=reason,
        data=data,
        _problem=nothing,
        _family=None,
    )


@dataclass(frozen=True, repr=False, eq=False)
class BatchResult(Tabular):
    """A model fitted to many samples.

    Attributes
    ----------
    name, method : str
        The model and the estimator.
    params : dict of ndarray
        Every parameter, with one value for each sample; NaN where a fit failed.
    objective, status : ndarray
        One for each sample.
    errors : dict
        The reason for each "failed" status, by the sample's position.
    """

    name: str
    method: str
    params: dict[str, Floats]
    objective: Floats
    status: Any
    errors: dict[int, str]

    def __len__(self) -> int:
        return len(self.status)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain JSON types, with None for NaN and infinities."""
        return {name: plain(value) for name, value in vars(self).items()}

    def to_pandas(self) -> Any:
        """Return a DataFrame with one row for each sample."""
        columns = self.params | {"objective": self.objective, "status": self.status}
        return optional("pandas", "pandas").DataFrame(columns)

    def _layout(self) -> Layout:
        usable, labels = self.status != "failed", ("lower quartile", "median", "upper quartile")
        rows = [
            {"parameter": name}
            | dict(zip(labels, np.percentile(values[usable], [25, 50, 75]), strict=True))
            for name, values in self.params.items()
            if usable.any()
        ]
        tally = ", ".join(
            f"{count} {status}" for status, count in Counter(self.status).most_common()
        )
        notes = [
            f"Status: {tally}.",
            *(f"Sample {i}: {why}" for i, why in list(self.errors.items())[:3]),
        ]
        return Layout(f"{self.name} by {self.method} on {len(self)} samples", rows, notes)
