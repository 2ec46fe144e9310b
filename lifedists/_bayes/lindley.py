"""Lindley's approximation to posterior expectations."""

from collections.abc import Callable, Mapping
from typing import Any

import numdifftools
import numpy as np

from lifedists._bayes.expansion import IMPROPER, Expansion, expand, marginals_of
from lifedists._bayes.posterior import Posterior, warn
from lifedists._bayes.rules import Marginals
from lifedists._bayes.target import Target
from lifedists._display.plain import plain
from lifedists._display.tables import Layout
from lifedists._estimators.setup import start_of
from lifedists._numerics.arrays import Floats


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
        pairs = zip(target.coordinates, expansion.centre, strict=True)
        self._reach = np.array([coordinate.reach(value) for coordinate, value in pairs])

    def _marginals(self) -> Marginals:
        return marginals_of([self._expansion])

    def expect(self, u: Callable[..., Any]) -> Any:
        """Return the approximate posterior mean of a smooth function of the parameters.

        Parameters
        ----------
        u : callable
            Takes any of the parameters by keyword, and returns a number or an array.

        Returns
        -------
        float or ndarray

        Warns
        -----
        FitWarning
            If the approximation has broken down. The range of `u` is unknown, so the value is
            returned as the formula gives it.
        """
        call = self._caller(u)
        centre, shift, covariance, _ = self._expansion
        with np.errstate(all="ignore"):
            value = np.asarray(call(centre), dtype=float)
            units = np.minimum(np.sqrt(np.abs(np.diag(covariance))), self._reach)
            scaled = covariance / np.outer(units, units)
            if np.isfinite(scaled).all() and np.isfinite(shift).all():
                # Along the axes of σ, Σ u_ij σ_ij needs no mixed derivatives.
                variances, axes = np.linalg.eigh(scaled)
                for variance, axis in zip(variances, axes.T, strict=True):
                    slope, bend = _along(call, centre, units * axis, value.shape)
                    value = value + slope * (axis @ (shift / units)) + bend * variance / 2
            else:
                value = value * np.nan
        if not self.reliable:
            warn(self.message)
        elif not np.isfinite(value).all():
            warn("u is not finite and smooth around the point of expansion. Use mcmc.")
        return value if value.ndim else float(value)

    def _layout(self) -> Layout:
        columns = zip(self.free, self._means(), self._expansion.centre, self._se(), strict=True)
        rows = [
            {"parameter": name, "mean": mean, self.about: centre, "se": se}
            for name, mean, centre, se in columns
        ]
        form = ", diagonal form" if self.diagonal else ""
        title = f"{self.name}: Lindley's approximation about the {self.about}{form}"
        return Layout(title, rows, [self.message] if self.message else [])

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


def _along(
    call: Callable[[Floats], Any], centre: Floats, direction: Floats, shape: tuple[int, ...]
) -> list[Floats]:
    """The first two derivatives of `call` along a direction."""

    def section(t: Any) -> Floats:
        return np.asarray(call(centre + np.ravel(t)[0] * direction), dtype=float).ravel()

    steps = numdifftools.MaxStepGenerator(base_step=0.25, step_ratio=2, num_steps=7)
    if not np.isfinite(section(0.0)).all():
        return [np.full(shape, np.nan)] * 2
    origin = np.zeros(int(np.prod(shape)))
    return [
        numdifftools.Derivative(section, step=steps, n=n)(origin).reshape(shape) for n in (1, 2)
    ]


def lindley(
    dist: Any,
    data: Any,
    priors: Mapping[str, Any],
    *,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    about: str = "mle",
    diagonal: bool = False,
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
    target = Target.of(dist, data, priors, fixed, need_failures=about == "mle")
    (expansion,) = expand(target, about, diagonal, start_of(target.problem, start))
    posterior = LindleyPosterior(target, expansion, about, bool(diagonal))
    if not posterior.reliable:
        warn(posterior.message)
    return posterior
