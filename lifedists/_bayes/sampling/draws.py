"""The result of `mcmc`: draws, and what follows from them."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from lifedists import quantities
from lifedists._bayes.diagnostics import MAX_RHAT, MIN_ESS, Diagnostics, dominated
from lifedists._bayes.marginals import Sampled
from lifedists._bayes.posterior import Posterior, warn
from lifedists._bayes.rules import Marginals
from lifedists._bayes.sampling.credible import between, highest_density
from lifedists._bayes.sampling.criteria import Criteria, information_criteria, pointwise
from lifedists._bayes.target import Target
from lifedists._display.extras import optional
from lifedists._display.plain import plain
from lifedists._display.tables import Layout, listed
from lifedists._numerics.arrays import Floats
from lifedists._numerics.caching import cached_property
from lifedists._numerics.scalars import as_level, as_tails
from lifedists._quantities.interval import Interval
from lifedists._quantities.question import Family, Question, question_of


class SampledPosterior(Posterior):
    """The result of `mcmc`.

    Attributes
    ----------
    name : str
        The model's name.
    free : tuple of str
        The names of the estimated parameters.
    draws : dict
        A read-only (chains, draws) array for each of them.
    rhat, ess : dict
        Their rank-normalised split R-hat and bulk effective sample size.
    reliable : bool
        False if the chains mix poorly or the posterior looks improper.
    message : str
        Which of those, or empty.
    """

    _DOUBT = (
        "A few draws dominate {}, so the expectation behind it is poorly estimated or does not "
        "exist. Use a milder loss, a prior with lighter tails, or quantiles of the draws."
    )

    _NOT_FINITE = "u is not finite at every draw, so its mean is not a number."
    _spoils_means = False

    def __init__(self, target: Target, draws: Floats, checks: Diagnostics) -> None:
        super().__init__(target, _complaints(target, checks))
        draws.flags.writeable = False
        self._draws = draws
        self.rhat, self.ess = self._by_name(checks.rhat[0]), self._by_name(checks.ess[0])

    @property
    def draws(self) -> dict[str, Floats]:
        """A (chains, draws) array for each free parameter."""
        return dict(zip(self.free, self._draws, strict=True))

    @property
    def _pooled(self) -> Floats:
        return self._draws.reshape(len(self.free), -1)

    @cached_property
    def _typical(self) -> Floats:
        return np.asarray(np.median(self._pooled, axis=1))

    @classmethod
    def _marginals_of(cls, parts: Sequence[Self], question: Question) -> Marginals:
        return Sampled(question(paired_draws(parts)).T[None])

    def interval(
        self, *, level: float = 0.95, method: str = "equal_tailed", side: str = "both"
    ) -> dict[str, tuple[float, float]]:
        """Return a credible interval for each free parameter.

        Parameters
        ----------
        level : float
            The posterior probability inside it.
        method : {"equal_tailed", "hpd"}
            ``"hpd"`` gives the shortest interval, which has the highest density if the posterior
            has one mode.
        side : {"both", "lower", "upper"}
            A one-sided bound, by either method, leaves the other end at that of the range.

        Returns
        -------
        dict
            ``{name: (low, high)}``.
        """
        ends = credible_limits(self._pooled, self._parameters, level, side, method)
        pairs = zip(self.free, ends.tolist(), strict=True)
        return {name: (low, high) for name, (low, high) in pairs}

    def survival(
        self, t: ArrayLike, *, level: float = 0.95, side: str = "both", at: Any = None
    ) -> Interval:
        """Return the probability that a new unit outlives `t`, with a credible band.

        Parameters
        ----------
        t : array_like
            The ages.
        level : float
            The probability inside the equal-tailed band at each age.
        side : {"both", "lower", "upper"}
            A one-sided band leaves the other end at 1 or 0.
        at : dict, optional
            The covariates, if there are any.

        Returns
        -------
        Interval
            The named tuple ``(estimate, low, high)``, each with the shape of `t`.
        """
        family = Family(self._problem, slice(None), self._request)
        question = question_of(self._problem, [family], self._typical, quantities.survival(t), at)
        curves = question(self._pooled.T).T
        ends = credible_limits(curves, question, level, side, None)
        return Interval(*map(question.shaped, (curves.mean(axis=1), *ends.T)))

    @cached_property
    def _criteria(self) -> Criteria:
        return information_criteria(self._problem, self._data, self._pooled.T)

    @property
    def dic(self) -> float:
        """The deviance information criterion, with the posterior mean plugged in."""
        if not self._criteria.p_dic > -0.5:
            warn(
                f"DIC counts {self._criteria.p_dic:.3g} effective parameters: the posterior mean "
                "lies off a ridge or between modes. Use waic."
            )
        return self._criteria.dic

    @property
    def waic(self) -> float:
        """The widely applicable information criterion, on the deviance scale of AIC."""
        return self._criteria.waic

    def to_arviz(self) -> Any:
        """Return the draws, and each unit's log-likelihood, as ArviZ's inference data."""
        arviz = optional("arviz", "arviz")
        units = np.repeat(np.arange(len(self._data)), self._data.counts.astype(int))
        terms = pointwise(self._problem, self._data, units, self._pooled.T)
        groups = {
            "posterior": {name: draws.copy() for name, draws in self.draws.items()},
            "log_likelihood": {"lifetime": terms.reshape(*self._draws.shape[1:], -1)},
        }
        # ArviZ 1 takes the groups as one dict.
        is_old = arviz.__version__.startswith("0.")
        return arviz.from_dict(**groups) if is_old else arviz.from_dict(groups)

    def _sd(self) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(self._pooled.std(axis=1, ddof=1))

    def _layout(self) -> Layout:
        columns = zip(self.interval().items(), self._means(), self._sd(), strict=True)
        rows = [
            {"parameter": name, "mean": mean, "sd": sd, "2.5%": low, "97.5%": high}
            | {"rhat": self.rhat[name], "ess": self.ess[name]}
            for (name, (low, high)), mean, sd in columns
        ]
        notes = self._notes
        if (heavy := dominated(self._pooled)).any():
            notes.append(self._DOUBT.format(f"the mean of {self._names(heavy)}"))
        chains, draws = self._draws.shape[1:]
        title = f"{self.name}: posterior from {chains} chain{'s' * (chains > 1)} of {draws} draws"
        formats = dict.fromkeys(["mean", "sd", "2.5%", "97.5%"], ".4g")
        return Layout(title, rows, notes, formats | {"rhat": ".3f", "ess": ".0f"})

    def to_dict(self) -> dict[str, Any]:
        """Return the summary, without the draws, as plain JSON types."""
        own = {
            "chains": self._draws.shape[1],
            "draws": self._draws.shape[2],
            "sd": self._by_name(self._sd()),
            "interval": self.interval(),
            "rhat": self.rhat,
            "ess": self.ess,
        }
        return dict(plain(self._header("mcmc") | own | self._criteria._asdict()))


def paired_draws(parts: Sequence[SampledPosterior]) -> Floats:
    """Draws (N, k) from the product of independent posteriors."""
    count, rng = max(part._pooled.shape[1] for part in parts), np.random.default_rng(0)
    first, *others = (np.resize(part._pooled.T, (count, len(part.free))) for part in parts)
    # Chains that were run from one seed would otherwise move together.
    return np.hstack([first, *map(rng.permutation, others)])


def credible_limits(
    draws: Floats, question: Question, level: Any, side: Any, method: Any
) -> Floats:
    """The limits (..., m, 2) from draws (..., m, N) of a question."""
    if method not in (None, "equal_tailed", "hpd"):
        raise ValueError(f'method is {method!r}; for a posterior, use "equal_tailed" or "hpd".')
    tails = as_tails(level, side)
    if method == "hpd" and side == "both":
        ends = highest_density(draws, as_level(level))
    else:
        ends = np.where(np.equal(tails, (0, 1)), question.shown_ranges, between(draws, tails))
    return np.where(np.isnan(draws).any(axis=-1, keepdims=True), np.nan, ends)


def _complaints(target: Target, checks: Diagnostics) -> str:
    names, sentences = target.problem.names, []
    if improper := [names[i] for i in np.flatnonzero(checks.improper[0])]:
        sentences.append(
            f"The posterior looks improper: its density does not fall away in {listed(improper)}. "
            "Use proper priors."
        )
    if poor := [
        f"{names[i]} (R-hat {checks.rhat[0, i]:.3f}, effective size {checks.ess[0, i]:.0f})"
        for i in np.flatnonzero(~checks.mixed[0])
    ]:
        cause = "" if target.is_proper() or improper else " The posterior may be improper."
        sentences.append(
            f"The chains mix poorly for {listed(poor)}; R-hat should be at most {MAX_RHAT} and the "
            f"effective size at least {MIN_ESS}.{cause} Take more draws, or use tighter priors."
        )
    return " ".join(sentences)
