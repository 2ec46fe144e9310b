"""A law for each labelled mode of failure, and the law of the system."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from scipy import stats

from lifedists._data.attributes import distinct_labels
from lifedists._data.lifetimes import Lifetimes, as_lifetimes, describe, rebuilt
from lifedists._data.sampling_design import require_no_background
from lifedists._display.plain import plain
from lifedists._display.tables import Layout, listed
from lifedists._distributions.base import Distribution
from lifedists._distributions.lookup import distribution_of
from lifedists._engine.joint.problem import CompetingModes
from lifedists._engine.verdicts.messages import WARNED
from lifedists._engine.warning import FitWarning
from lifedists._estimators.fit import fit_problem
from lifedists._estimators.joint import JointFit, joint_fit
from lifedists._estimators.results import FitResult
from lifedists._estimators.setup import problem_of
from lifedists._inference.checks import PROPER, failures_in
from lifedists._numerics.arrays import require
from lifedists._numerics.caching import cached_property
from lifedists._regression.regress import regression
from lifedists._regression.request import optional_request

_INDEPENDENT = (
    "The modes are taken as independent, which the data cannot check. The system's law and the "
    "incidences hold without that; the law of a mode alone, or of a system without one, needs it."
)


@dataclass(frozen=True, repr=False, eq=False)
class ModesResult(JointFit):
    """The result of `fit_modes`. `estimate`, `interval` and `forecast` answer for the system.

    Attributes
    ----------
    fits : dict
        The fit of each mode by its label, with failures from the others as censored.
    loglik : float
        The sum of theirs.
    params, se : dict
        Those of all the fits, named as in ``"scale[wear]"``.
    data : Lifetimes
    """

    _problem: CompetingModes = field(repr=False)

    @classmethod
    def _of(cls, fits: Mapping[Any, FitResult], data: Lifetimes) -> "ModesResult":
        parts = list(fits.values())
        whole = joint_fit(parts, CompetingModes([fit._problem for fit in parts], list(fits)))
        given = {each.name: getattr(whole, each.name) for each in fields(whole)}
        given |= {"name": whole._problem.model.name, "data": data, "_request": parts[0]._request}
        return cls(**given)

    @property
    def fits(self) -> dict[Any, FitResult]:
        """The fit of each mode."""
        return dict(zip(self._problem.labels, self._fits, strict=True))

    @cached_property
    def _rank(self) -> int:
        return sum(fit._rank for fit in self._fits)

    @property
    def dist(self) -> Any:
        """The frozen law of the system, which fails by the first of its modes."""
        if self._request:
            raise AttributeError("The distribution depends on the covariates; use at(...).")
        return self.at()

    def at(self, /, **values: Any) -> Any:
        """Return the frozen law of the system at some covariates."""
        if values and not self._request:
            raise ValueError("These modes were fitted without covariates; use dist.")
        rows, shape = (
            self._request.rows_at(values) if self._request else (self._problem.conditions, ())
        )
        laws = self._problem.laws(self._values, rows).broadcast(
            (len(rows),), lambda a: a.reshape(shape)[()]
        )
        return Distribution(laws.model)(*laws.shapes)

    def without(self, *labels: Any) -> "ModesResult":
        """Return the system as it would be with these modes designed out.

        Examples
        --------
        >>> import lifedists as ld
        >>> data = ld.Lifetimes([2, 5, 9, 20, 24, 30], mode=["shock"] * 3 + ["wear"] * 3)
        >>> list(ld.fit_modes("weibull", data).without("shock").fits)
        ['wear']
        """
        _require_known(labels, list(self.fits))
        if not (kept := {label: fit for label, fit in self.fits.items() if label not in labels}):
            raise ValueError("That leaves no mode, and so no failures; keep at least one.")
        return self._of(kept, self.data)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain JSON types, with None for NaN and infinities."""
        modes = [{"mode": plain(label)} | fit.to_dict() for label, fit in self.fits.items()]
        return super().to_dict() | {"modes": modes}

    def _layout(self) -> Layout:
        rows = [
            {"mode": str(label), "model": fit.name, "failures": failures_in(fit)}
            | {"parameter": name, "estimate": value, "se": fit.se[name]}
            for label, fit in self.fits.items()
            for name, value in zip(fit.free, fit._values.tolist(), strict=True)
        ]
        notes = [f"loglik {self.loglik:.4f}", _INDEPENDENT]
        notes += [
            f"Mode {label!r}: {fit.message}" for label, fit in self.fits.items() if is_doubtful(fit)
        ]
        if absent := [
            repr(label) for label in distinct_labels(self.data.mode) if label not in self.fits
        ]:
            notes.append(f"Designed out: {listed(absent)}.")
        return Layout(f"Failure modes ({describe(self.data)})", rows, notes)


def fit_modes(
    dists: Any,
    data: Any,
    *,
    covariates: Any = None,
    formula: str | None = None,
    effect: str | None = None,
) -> ModesResult:
    """Fit a law to each labelled mode of failure, taking the modes as independent.

    Parameters
    ----------
    dists : distribution, name or dict
        One law for every mode, or a dict of them by label.
    data : Lifetimes
        Exact failures and survivors, with ``mode=``.
    covariates, formula, effect : optional
        As in `regress`. With any of them, each mode is a regression.

    Returns
    -------
    ModesResult
        With `fits`, the system's `dist`, `loglik` and `without`.

    Warns
    -----
    FitWarning
        If a mode has no finite optimum. One with fewer failures than parameters is then given a
        constant hazard.

    Examples
    --------
    >>> import lifedists as ld
    >>> data = ld.Lifetimes([2, 5, 9, 20, 24, 30], mode=["shock"] * 3 + ["wear"] * 3)
    >>> modes = ld.fit_modes("weibull", data)
    >>> round(ld.estimate(modes, ld.quantities.incidence(10, "shock")), 2)
    0.32
    """
    sample = checked_modes(as_lifetimes(data))
    request, labels = (
        optional_request(data, covariates, formula, effect),
        distinct_labels(sample.mode),
    )
    if isinstance(dists, Mapping):
        _require_known(dists, labels)
        if missing := [repr(label) for label in labels if label not in dists]:
            raise ValueError(f"dists has no law for the mode {listed(missing)}; give one for each.")
    fits = {}
    for label in labels:
        own = of_mode(sample, label)
        dist = distribution_of(dists[label] if isinstance(dists, Mapping) else dists, own)
        try:
            fits[label] = _fit(dist, own, request and replace(request, data=own))
        except (ValueError, stats.FitError) as error:
            raise type(error)(f"Mode {label!r}: {error}") from None
        if is_doubtful(fits[label]):
            warnings.warn(f"Mode {label!r}: {fits[label].message}", FitWarning, stacklevel=2)
    return ModesResult._of(fits, sample)


def of_mode(data: Lifetimes, label: Any) -> Lifetimes:
    """The data for one mode, in which a failure from any other is a survivor."""
    own = np.array([each == label for each in data.mode.tolist()])
    return rebuilt(data, upper=np.where(own, data.upper, np.inf), mode=None)


def checked_modes(data: Lifetimes) -> Lifetimes:
    """The data, if each mode can be fitted with the others' failures as survivors."""
    if data.mode is None:
        raise ValueError("The data have no modes; give Lifetimes(time, event, mode=labels).")
    require_no_background(data, "fit_modes", "fit the excess hazard alone.")
    known = ((data.lower == data.upper) | (data.upper == np.inf)) & (data.cutoff == np.inf)
    remedy = (
        "modes can be fitted one by one only from exact failure times, with no cutoff. For short "
        "intervals, give their midpoints."
    )
    require(known | (data.counts == 0), data.upper, "upper", remedy)
    if not distinct_labels(data.mode):
        raise ValueError(f"There are no failures: all {data.n} units are right-censored.")
    return data


def _fit(dist: Any, data: Lifetimes, request: Any) -> FitResult:
    problem = request.problem(dist) if request else problem_of(dist, None, (), data)
    failures = int(data.counts[data.upper < np.inf].sum())
    try:
        fit = regression(dist, request) if request else fit_problem(dist, problem, data)
        if fit.status in PROPER or failures >= len(problem.names):
            return fit
    except stats.FitError:
        if failures >= len(problem.names):
            raise
    if request:
        fit = regression(stats.expon, request, dict.fromkeys(request.design.names, 0.0))
    else:
        fit = fit_problem(stats.expon, problem_of(stats.expon), data)
    count = f"{failures} failure{'s' * (failures > 1)}"
    return replace(fit, message=f"{_CONSTANT}, as {dist.name} has no estimate from {count}.")


_CONSTANT = "It is given a constant hazard"


def is_doubtful(fit: FitResult) -> bool:
    """Whether a mode's fit has a message that its reader must see."""
    return fit.status in WARNED or fit.message.startswith(_CONSTANT)


def _require_known(given: Any, labels: list[Any]) -> None:
    for label in given:
        if label not in labels:
            raise ValueError(
                f"There is no mode {label!r}; there are {listed(list(map(repr, labels)))}."
            )
