"""Tierney and Kadane's approximation to posterior expectations."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from lifedists._bayes.diagnostics import looks_improper
from lifedists._bayes.laplace import Laplace, Peaks, posterior_peaks
from lifedists._bayes.posterior import Posterior, warn
from lifedists._bayes.rules import Marginals
from lifedists._bayes.target import Target
from lifedists._display.plain import plain
from lifedists._display.tables import Layout, listed
from lifedists._numerics.arrays import Floats
from lifedists._quantities.question import Named, Question


def errors_at(target: Target, peaks: Peaks) -> Floats:
    """The standard deviations (S, k) that the curvature at the mode gives."""
    slopes = np.column_stack(
        [c.log_slope(z) for c, z in zip(target.coordinates, peaks.points.T, strict=True)]
    )
    return np.asarray(np.exp(slopes) * np.linalg.norm(peaks.roots, axis=2))


@np.errstate(all="ignore")
def faults_of(target: Target, peaks: Peaks) -> list[str]:
    """For each sample, why the approximation cannot be trusted, or nothing."""
    names = np.array(target.problem.names)
    means = Laplace(target, peaks, Named(target.problem, target.problem.names)).mean()
    shifts = np.abs(means - target.natural(peaks.points)) / errors_at(target, peaks)
    improper, found = looks_improper(target, np.nan_to_num(peaks.points)[..., None]), []
    for peak, shift, endless in zip(peaks.log_integrals, shifts, improper, strict=True):
        if endless.any():
            found.append(f"the posterior looks improper in {listed(names[endless].tolist())}")
        elif np.isnan(peak):
            found.append("the posterior has no interior mode")
        else:
            large = listed(names[~(shift <= 1)].tolist())
            found.append(large and f"the correction is above one standard error for {large}")
    return found


class TierneyKadanePosterior(Posterior):
    """The result of `tierney_kadane`.

    Attributes
    ----------
    name : str
        The model's name.
    free : tuple of str
        The names of the estimated parameters.
    reliable : bool
        False if the approximation has broken down.
    message : str
        Why it has, or empty.
    """

    _DOUBT = "Tierney and Kadane's approximation breaks down for {}: it has no maximum. Use mcmc."

    def __init__(self, target: Target) -> None:
        self._target, self._peaks = target, posterior_peaks(target)
        (fault,) = faults_of(target, self._peaks)
        remedy = "Use proper priors." if "improper" in fault else "Use mcmc."
        message = f"Tierney and Kadane's approximation has broken down: {fault}. {remedy}"
        super().__init__(target, fault and message)

    @property
    def _typical(self) -> Floats:
        return np.asarray(self._target.natural(self._peaks.points)[0])

    @classmethod
    def _marginals_of(cls, parts: Sequence[Self], question: Question) -> Marginals:
        if len(parts) == 1:
            return Laplace(parts[0]._target, parts[0]._peaks, question)
        target = Target.joined([part._target for part in parts], question.problem)
        points, roots, heights = zip(*(part._peaks for part in parts), strict=True)
        peaks = Peaks(np.hstack(points), cls._block_diagonal(roots), np.sum(heights, axis=0))
        return Laplace(target, peaks, question)

    def _summary(self) -> dict[str, Floats]:
        return {"mode": self._typical, "se": errors_at(self._target, self._peaks)[0]}

    def _layout(self) -> Layout:
        columns = {"parameter": self.free, "mean": self._means()} | self._summary()
        rows = [
            dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)
        ]
        return Layout(f"{self.name}: Tierney and Kadane's approximation", rows, self._notes)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain JSON types, with None for NaN."""
        own = {name: self._by_name(values) for name, values in self._summary().items()}
        return dict(plain(self._header("tierney_kadane") | own))


def tierney_kadane(
    dist: Any,
    data: Any,
    priors: Mapping[str, Any],
    *,
    fixed: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    covariates: Any = None,
    formula: str | None = None,
    effect: str | None = None,
) -> TierneyKadanePosterior:
    """Approximate Bayes estimates by Tierney and Kadane's ratio of two Laplace integrals.

    It needs no third derivatives, and in small samples is usually much nearer than Lindley's.

    Parameters
    ----------
    dist, data, priors, fixed, free, covariates, formula, effect
        As in `mcmc`.

    Returns
    -------
    TierneyKadanePosterior
        With ``estimate(loss)``, ``expect(u)``, ``reliable`` and ``message``. `estimate` takes it.

    Warns
    -----
    FitWarning
        If the posterior has no interior mode or looks improper, or a correction exceeds one
        standard error. ``reliable`` is then false.

    Examples
    --------
    >>> import lifedists as ld
    >>> priors = dict.fromkeys(["beta", "eta"], ld.priors.gamma(4, 2))
    >>> post = ld.tierney_kadane(ld.inverse_weibull, ld.datasets.bladder(), priors)
    >>> round(post.estimate(ld.losses.linex(1))["beta"], 3), post.reliable
    (0.753, True)
    """
    terms = covariates, formula, effect
    posterior = TierneyKadanePosterior(Target.of(dist, data, priors, fixed, free, terms))
    if not posterior.reliable:
        warn(posterior.message)
    return posterior
