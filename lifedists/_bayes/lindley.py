"""Lindley's approximation to posterior expectations."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from lifedists._bayes.expansion import IMPROPER, Expansion, expand, marginals_of
from lifedists._bayes.posterior import Posterior, warn
from lifedists._bayes.rules import Marginals
from lifedists._bayes.target import Target
from lifedists._display.plain import plain
from lifedists._display.tables import Layout
from lifedists._estimators.setup import start_of
from lifedists._numerics.arrays import Floats
from lifedists._quantities.question import Question


class LindleyPosterior(Posterior):
    """The result of `lindley`.

    Attributes
    ----------
    name : str
        The model's name.
    free : tuple of str
        The names of the estimated parameters.
    about, diagonal
        As given to `lindley`.
    reliable : bool
        False if the approximation has broken down.
    message : str
        Why it has, or empty.
    """

    _DOUBT = "Lindley's approximation breaks down for {}: the correction is too large. Use mcmc."

    def __init__(self, target: Target, expansion: Expansion, about: str, diagonal: bool) -> None:
        remedy = 'Try about="mode", or use mcmc.' if about == "mle" else "Use mcmc."
        if any(fault.startswith(IMPROPER) for fault in expansion.faults):
            remedy = "Use proper priors."
        message = (
            f"Lindley's approximation has broken down: {'; '.join(expansion.faults)}. {remedy}"
        )
        super().__init__(target, message if expansion.faults else "")
        self._expansion, self.about, self.diagonal = expansion, about, diagonal

    @property
    def _typical(self) -> Floats:
        return self._expansion.centre

    @classmethod
    def _marginals_of(cls, parts: Sequence[Self], question: Question) -> Marginals:
        centres, shifts, covariances, _ = zip(*(part._expansion for part in parts), strict=True)
        covariance = cls._block_diagonal([each[None] for each in covariances])[0]
        return marginals_of(
            [Expansion(np.hstack(centres), np.hstack(shifts), covariance, [])], question
        )

    def _layout(self) -> Layout:
        columns = zip(self.free, self._means(), self._expansion.centre, self._se(), strict=True)
        rows = [
            {"parameter": name, "mean": mean, self.about: centre, "se": se}
            for name, mean, centre, se in columns
        ]
        form = ", diagonal form" if self.diagonal else ""
        title = f"{self.name}: Lindley's approximation about the {self.about}{form}"
        return Layout(title, rows, self._notes)

    def _se(self) -> Floats:
        variance = np.diag(self._expansion.covariance)
        return np.sqrt(np.where(variance > 0, variance, np.nan))

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain JSON types, with None for NaN."""
        own = {
            "about": self.about,
            "diagonal": self.diagonal,
            "centre": self._by_name(self._expansion.centre),
            "se": self._by_name(self._se()),
        }
        return dict(plain(self._header("lindley") | own))


def lindley(
    dist: Any,
    data: Any,
    priors: Mapping[str, Any],
    *,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    about: str = "mle",
    diagonal: bool = False,
    free: Iterable[str] = (),
    covariates: Any = None,
    formula: str | None = None,
    effect: str | None = None,
) -> LindleyPosterior:
    """Approximate Bayes estimates by Lindley's expansion, with its third derivatives.

    Parameters
    ----------
    dist : rv_continuous or str
        An unfrozen distribution or its name, with the same free parameters as in `fit`.
    data : array_like, CensoredData or Lifetimes
        The sample.
    priors : dict
        For each free parameter, a frozen SciPy distribution or a log-density function.
    fixed : dict, optional
        Parameters to hold at given values.
    start : dict, optional
        Expand about the local maximum, or mode, that is reached from these values. By default it
        is the highest one, which may lie on an edge, where the expansion does not hold.
    about : {"mle", "mode"}
        Expand about the maximum of the likelihood, as textbooks do, or about the posterior mode
        in unconstrained coordinates, which holds up far better on small samples.
    diagonal : bool
        Keep only the diagonal of the inverse information, as Tarami et al. do. This ignores the
        correlation between parameters; use it to reproduce their results.
    free, covariates, formula, effect : optional
        As in `mcmc`.

    Returns
    -------
    LindleyPosterior
        With ``estimate(loss)``, ``expect(u)``, ``reliable`` and ``message``.

    Warns
    -----
    FitWarning
        If the maximum is on an edge, the curvature is not positive, a correction exceeds one
        standard error, an estimate is out of range or the posterior looks improper. ``reliable``
        is then false.

    Examples
    --------
    >>> import lifedists as ld
    >>> priors = dict.fromkeys(["beta", "eta"], ld.priors.gamma(4, 2))
    >>> post = ld.lindley(ld.inverse_weibull, ld.datasets.bladder(), priors)
    >>> round(post.estimate(ld.losses.linex(1))["beta"], 5), post.reliable
    (0.75289, True)
    """
    target = Target.of(
        dist, data, priors, fixed, free, (covariates, formula, effect), about == "mle"
    )
    (expansion,) = expand(target, about, diagonal, start_of(target.problem, start))
    posterior = LindleyPosterior(target, expansion, about, bool(diagonal))
    if not posterior.reliable:
        warn(posterior.message)
    return posterior
