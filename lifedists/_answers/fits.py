"""Answers from one fit, or from several independent ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, Self

import numpy as np
from scipy import stats

from lifedists._answers.source import SEED, Asked, Source, refuse_loss, shared
from lifedists._engine.joint.problem import JointProblem
from lifedists._estimators.joint import joint_fit
from lifedists._estimators.results import FitResult
from lifedists._inference.bootstrap import refits
from lifedists._inference.checks import PROPER, check_fit, has_one_maximum, needs_search
from lifedists._inference.intervals.limits import Limits, Options, careful_method, limits
from lifedists._numerics.arrays import Floats
from lifedists._quantities.question import Family, Question

_ROUNDS = 5


@dataclass(frozen=True)
class Fits(Source):
    """All the parameters as one fit, and the family of each law among them."""

    res: FitResult

    @classmethod
    def of(cls, fits: Sequence[FitResult]) -> Self:
        """A law for each fit. One that occurs twice, or within two others, counts once."""
        for res in fits:
            check_fit(res, "source")
        if len(fits) == 1:
            return cls._whole(fits[0], [Family(fits[0]._problem, slice(None), fits[0]._request)])
        parts, columns = shared([list(res._parts) for res in fits], lambda part: len(part.free))
        families = [
            Family(res._problem, own, res._request) for res, own in zip(fits, columns, strict=True)
        ]
        problem = JointProblem([part._problem for part in parts], range(1, len(parts) + 1))
        return cls._whole(joint_fit(parts, problem) if parts[1:] else parts[0], families)

    @classmethod
    def _whole(cls, res: FitResult, families: Sequence[Family]) -> Self:
        return cls(res._problem, families, res._values, res.data, res)

    @property
    def is_quick(self) -> bool:
        return not needs_search(self.res)

    def estimate(self, question: Question, loss: Any) -> tuple[Floats, str]:
        refuse_loss(loss)
        found = question(self.res._values)
        return found, f"The fitted {self.res.name} gives no {question.name}." * bool(
            np.isnan(found).any()
        )

    def limits(self, asked: list[Asked], options: Options) -> list[tuple[Question, Limits]]:
        if options.method is None:
            rng = SEED if options.rng is None else options.rng
            options = replace(options, method=careful_method(self.res), rng=rng)
        questions = [self.question(*each) for each in asked]
        found = limits(self.res, questions, options)
        if any(first.data is second.data for first, second in combinations(self.res._parts, 2)):
            caveat = (
                "Two of the fits are to the same data, but the limits take them as independent."
            )
            found = [each._replace(caveat=caveat) for each in found]
        return list(zip(questions, found, strict=True))

    def plausible_values(self, size: int, rng: np.random.Generator) -> list[tuple[Source, Floats]]:
        """Like the data, a resample must have an estimate; one that has none is drawn again."""
        kept = np.empty((0, len(self.res.free)))
        for turn in range(_ROUNDS):
            found = refits(self.res, max((size - len(kept)) * 2**turn + 4 * turn, 2), rng)
            usable = (found.status != "failed") & (~found.spike | (self.res.status not in PROPER))
            usable &= (found.status != "diverged") | (not has_one_maximum(self.res))
            if len(kept := np.vstack([kept, found.values[usable]])) >= size:
                return [(self, kept[:size])]
        raise stats.FitError(
            f"Too few resamples of {self.res.name} could be fitted to give {size} draws."
        )
