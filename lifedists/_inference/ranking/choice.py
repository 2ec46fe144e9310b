"""Which model of a ranking to recommend, and which the data do not rule out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lifedists._distributions.catalogue import PLAIN
from lifedists._estimators.results import FitResult
from lifedists._inference.checks import PROPER
from lifedists._numerics.caching import cached_property
from lifedists._quantities.integrals import tail_indices

TIED = 2.0  # the customary gap in a criterion below which two models cannot be told apart
PLAUSIBLE = 6.0  # the gap within which a model's limits must count, for theirs to hold together
_USUAL = ("weibull_min", "lognorm")  # which ties go to, in this order


def own_parameters(fit: FitResult) -> int:
    """How many of the parameters that count are the law's, and not coefficients."""
    return fit._rank - len(fit.free) + len(fit._problem.law.names)


def is_flexible(fit: FitResult) -> bool:
    """Whether the law has more than a shape and a scale."""
    return own_parameters(fit) > 2


@dataclass(frozen=True)
class Choice:
    """The verdict on `fits`, which are in order of merit, and none of which has failed."""

    fits: Sequence[FitResult]
    criterion: str

    def score(self, fit: FitResult) -> float:
        """The criterion, or the AIC where the sample is too small for it throughout."""
        usable = any(math.isfinite(getattr(each, self.criterion)) for each in self.fits)
        return float(getattr(fit, self.criterion if usable else "aic"))

    @cached_property
    def eligible(self) -> list[FitResult]:
        """Those that estimate a shape, if any does; and of them, those with a finite optimum."""
        shaped = [fit for fit in self.fits if own_parameters(fit) > 1] or list(self.fits)
        return sorted([fit for fit in shaped if fit.status in PROPER] or shaped, key=self.score)

    @cached_property
    def tied(self) -> list[FitResult]:
        """The eligible fits that the data cannot tell from the best one, the recommended first."""
        first = self.eligible[0]
        tied = [f for f in self.eligible if f is first or self.score(f) <= self.score(first) + TIED]
        # The sort is stable, so among equally simple models the better score wins.
        return sorted(tied, key=_preference) if tied[1:] else tied

    @property
    def recommended(self) -> FitResult:
        """The fit to use."""
        return self.tied[0]

    @cached_property
    def plausible(self) -> list[FitResult]:
        """The fits near the best. A flexible law counts only if it beats every plain one.

        Of many flexible laws, some come near by chance, and would widen every bound for nothing.
        """
        best = min(map(self.score, self.fits))
        plain = min(
            (self.score(fit) for fit in self.fits if not is_flexible(fit)), default=math.inf
        )
        return [
            fit
            for fit in self.fits
            if fit is self.recommended
            or (
                self.score(fit) <= best + PLAUSIBLE
                and not (is_flexible(fit) and self.score(fit) >= plain)
            )
        ]

    def reason(self) -> str:
        """Why that fit is recommended."""
        chosen, top, count = self.recommended, min(self.fits, key=self.score), len(self.fits)
        gap = self.score(chosen) - self.score(top)
        if chosen is top:
            reason = f"It ranks first by {self.criterion}, of {count} model{'s' * (count > 1)}."
        elif chosen is self.eligible[0]:
            kind = "estimate a shape" if own_parameters(top) < 2 else "have a finite optimum"
            reason = f"It ranks first by {self.criterion} among the models that {kind}."
        else:
            usual = chosen.name in _USUAL and not _is_odd(chosen)
            why = "is the most widely used" if usual else "is the simplest"
            if not usual and any(fit._rank < chosen._rank or _is_odd(fit) for fit in self.tied):
                why += " that has an interior optimum and a finite mean" * (not _is_odd(chosen))
            reason = f"{len(self.tied)} models fit about equally well, and it {why} of them."
        if top is not chosen:
            remark = "has the status " + top.status if top.status not in PROPER else ""
            remark = "assumes the shape of the hazard" if own_parameters(top) < 2 else remark
            reason += f" {top.name} leads it by {gap:.1f}{remark and ', but ' + remark}."
        return reason if chosen.status in PROPER else f"{reason} It has no finite, unique optimum."

    def shortfall(self) -> str:
        """A warning if a model that cannot be recommended fits far better."""
        top = min(self.fits, key=self.score)
        gap = self.score(self.recommended) - self.score(top)
        if not gap > PLAUSIBLE:
            return ""
        why = "has one parameter" if top.status in PROPER else "has no interior optimum"
        return (
            f"{top.name} fits far better, by {gap:.1f} in {self.criterion}, though it {why}. So "
            f"{self.recommended.name} misses something in the data; look at the probability plot."
        )


def _preference(fit: FitResult) -> tuple[bool, int, int, bool]:
    usual = _USUAL.index(fit.name) if fit.name in _USUAL and not is_flexible(fit) else len(_USUAL)
    return _is_odd(fit), usual, fit._rank, fit.name not in PLAIN


def _is_odd(fit: FitResult) -> bool:
    """Whether the fit is on an edge, or has a tail too heavy for a mean life."""
    if fit.status != "converged" or fit._problem.model.has_cure or fit.name in _USUAL:
        return fit.status != "converged"
    with np.errstate(all="ignore"):
        return bool((tail_indices(fit._problem.laws(fit._values)) <= 1).any())
