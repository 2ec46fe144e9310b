"""Answers from one posterior, or from several independent ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifedists._answers.source import Asked, Source, shared
from lifedists._bayes.posterior import Posterior, bayes_estimates
from lifedists._bayes.sampling.draws import SampledPosterior, credible_limits, paired_draws
from lifedists._engine.joint.problem import JointProblem
from lifedists._inference.intervals.limits import Limits, Options
from lifedists._numerics.arrays import Floats
from lifedists._quantities.question import Family, Question


@dataclass(frozen=True)
class Posteriors(Source):
    """The product of the distinct posteriors."""

    parts: Sequence[Posterior]
    is_bayesian = True

    @classmethod
    def of(cls, posteriors: Sequence[Posterior]) -> "Posteriors":
        """A law for each posterior."""
        if len({type(each) for each in posteriors}) > 1:
            raise ValueError("The posteriors are by different methods; use one for them all.")
        parts, columns = shared([[each] for each in posteriors], lambda part: len(part.free))
        problems = [part._problem for part in parts]
        problem = JointProblem(problems, range(1, len(parts) + 1)) if parts[1:] else problems[0]
        families = [
            Family(p._problem, own, p._request) for p, own in zip(posteriors, columns, strict=True)
        ]
        typical = np.concatenate([part._typical for part in parts])
        return cls(problem, families, typical, parts[0]._data, parts)

    def estimate(self, question: Question, loss: Any) -> tuple[Floats, str]:
        first = self.parts[0]
        values, doubt = bayes_estimates(
            first._marginals_of(self.parts, question), question, loss, first._DOUBT
        )
        return values, self._message or doubt

    def limits(self, asked: list[Asked], options: Options) -> list[tuple[Question, Limits]]:
        values, found = paired_draws(self._sampled("An interval")), []
        for question in (self.question(*each) for each in asked):
            draws = question(values).T
            ends = credible_limits(draws, question, options.level, options.side, options.method)
            caveat = self._message
            if lost := int(np.isnan(draws).any(axis=0).sum()):
                caveat = (
                    f"{question.name} is NaN at {lost} of {len(values)} draws, so it has no limits."
                )
            with np.errstate(all="ignore"):
                found.append((question, Limits(draws.mean(axis=1), ends, caveat)))
        return found

    def plausible_values(self, size: int, rng: np.random.Generator) -> list[tuple[Source, Floats]]:
        values = paired_draws(self._sampled("A draw"))
        return [(self, rng.choice(values, size, replace=size > len(values)))]

    @property
    def _message(self) -> str:
        return next((part.message for part in self.parts if part.message), "")

    def _sampled(self, purpose: str) -> list[SampledPosterior]:
        if not (sampled := [part for part in self.parts if isinstance(part, SampledPosterior)]):
            raise ValueError(
                f"{purpose} needs the whole posterior, and an approximation gives only its "
                "expectations; use mcmc."
            )
        return sampled
