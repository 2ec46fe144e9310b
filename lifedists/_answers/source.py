"""What every source of answers can do."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from lifedists._data.lifetimes import Lifetimes
from lifedists._engine.problem import Problem
from lifedists._inference.intervals.limits import Limits, Options
from lifedists._numerics.arrays import Floats
from lifedists._quantities.quantity import Quantity
from lifedists._quantities.question import Case, Family, Question, question_of

SEED = 0  # so that a call with no method and no rng always gives the same limits
_ANY = Quantity("the law", np.asarray)


class Asked(NamedTuple):
    """A quantity, and the covariates of its laws, as a user gives them."""

    quantity: Any
    at: Any = None
    over: Any = None


@dataclass(frozen=True)
class Source(ABC):
    """Fits, posteriors or a ranking. Values come with the quantity's elements in a row."""

    problem: Problem
    families: Sequence[Family]  # one for each law
    typical: Floats  # the estimate, or the centre of a posterior
    data: Lifetimes  # of the first law

    is_bayesian: ClassVar[bool] = False

    @property
    def is_quick(self) -> bool:
        """Whether thousands of `plausible_values` take no time to speak of."""
        return True

    def question(self, quantity: Any, at: Any = None, over: Any = None) -> Question:
        """The quantity as a function of the parameters of the source, or of its chosen model."""
        return question_of(self.problem, self.families, self.typical, quantity, at, over)

    def family(self, purpose: str) -> Family:
        """The family of the source's one law."""
        if len(self.families) > 1:
            raise ValueError(f"{purpose} takes one law, but the source gives {len(self.families)}.")
        return self.families[0]

    def case(self, at: Any) -> Case:
        """The source's one law at the covariates `at`."""
        if isinstance(at, tuple):
            raise TypeError("at is a tuple; give one dict of covariates.")
        return self.question(_ANY, at).cases[0]

    def alternatives(self) -> Sequence["Source"]:
        """The sources whose limits must all be spanned, first the one that gives the estimate."""
        return [self]

    @abstractmethod
    def estimate(self, question: Question, loss: Any) -> tuple[Floats, str]:
        """The value (m,), and any caveat."""

    @abstractmethod
    def limits(self, asked: list[Asked], options: Options) -> list[tuple[Question, Limits]]:
        """Each question with its limits, by a method that holds its level unless one is chosen."""

    @abstractmethod
    def plausible_values(
        self, size: int, rng: np.random.Generator
    ) -> list[tuple["Source", Floats]]:
        """`size` sets of parameters in all that express the doubt, with the source of each lot."""

    def draws(self, asked: Asked, size: int, rng: np.random.Generator) -> Floats:
        """Draws (size, m) of a quantity."""
        lots = self.plausible_values(size, rng)
        found = np.concatenate([source.question(*asked)(values) for source, values in lots])
        return rng.permutation(found) if len(lots) > 1 else found


def refuse_loss(loss: Any) -> None:
    """A loss chooses a Bayes estimate, and so needs a posterior."""
    if loss is not None:
        raise ValueError(
            "loss needs a posterior, from mcmc, lindley or tierney_kadane; leave it out."
        )


def shared(members: list[list[Any]], sizes: Any) -> tuple[list[Any], list[Any]]:
    """The distinct members of some lists, and each list's columns among all their parameters."""
    distinct = list({id(each): each for own in members for each in own}.values())
    edges = np.cumsum([0, *map(sizes, distinct)])
    places = {id(each): np.arange(*edges[i : i + 2]) for i, each in enumerate(distinct)}
    return distinct, [np.concatenate([places[id(each)] for each in own]) for own in members]
