"""Posterior sampling by Metropolis–Hastings."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy import stats

from lifedists._bayes.diagnostics import diagnose
from lifedists._bayes.posterior import warn
from lifedists._bayes.sampling.chains import as_lengths, sample
from lifedists._bayes.sampling.draws import SampledPosterior
from lifedists._bayes.target import Target
from lifedists._display.progress import progress_bar


def mcmc(
    dist: Any,
    data: Any,
    priors: Mapping[str, Any],
    *,
    fixed: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    covariates: Any = None,
    formula: str | None = None,
    effect: str | None = None,
    draws: int = 4000,
    chains: int = 4,
    rng: Any = None,
    progress: bool | None = None,
) -> SampledPosterior:
    """Sample the posterior by Metropolis–Hastings, tuned automatically in a warm-up.

    Parameters
    ----------
    dist : rv_continuous or str
        An unfrozen distribution or its name, with the same free parameters as in `fit`.
    data : array_like, CensoredData or Lifetimes
        The sample. With proper priors it need not hold a failure.
    priors : dict
        For each free parameter, a frozen SciPy distribution or a log-density function.
    fixed : dict, optional
        Parameters to hold at given values.
    free : tuple of {"loc", "scale"}
        As in `fit`.
    covariates, formula, effect : optional
        As in `regress`; with any of them, the law is a regression. The prior for a coefficient goes
        by its name in ``coef``, and those for the law's parameters are for terms of 0.
    draws : int
        The draws kept from each chain, after warm-up.
    chains : int
        The number of chains.
    rng : int or numpy.random.Generator, optional
        The source of randomness.
    progress : bool, optional
        Whether to show a progress bar. By default, after two seconds in a terminal or notebook.

    Returns
    -------
    SampledPosterior
        With ``estimate(loss)``, ``expect(u)``, ``interval()``, ``survival(t)``, ``draws``,
        ``rhat``, ``ess``, ``dic``, ``waic``, ``reliable`` and ``to_arviz()``.

    Warns
    -----
    FitWarning
        If the chains mix poorly or the posterior looks improper. ``reliable`` is then false.

    Examples
    --------
    >>> import lifedists as ld
    >>> priors = dict.fromkeys(["beta", "eta"], ld.priors.gamma(4, 2))
    >>> post = ld.mcmc(ld.inverse_weibull, ld.datasets.bladder(), priors, rng=1)
    >>> round(post.estimate()["beta"], 2), post.reliable
    (0.75, True)
    """
    draws, chains = as_lengths(draws, chains)
    target = Target.of(dist, data, priors, fixed, free, (covariates, formula, effect))
    with progress_bar(draws, "mcmc", progress) as bar:
        z = sample(target, draws, chains, [np.random.default_rng(rng)], bar.update)
    if np.isnan(z).any():
        raise stats.FitError(
            "No parameter values were found that both the priors and the data allow. Widen the "
            "priors, and check that the data lie in the model's support."
        )
    posterior = SampledPosterior(target, target.natural(z)[0], diagnose(target, z))
    if not posterior.reliable:
        warn(posterior.message)
    return posterior
