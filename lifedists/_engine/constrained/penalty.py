"""Holding a constraint by a penalty, under which the global search works as usual."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from lifedists._engine.constrained.measures import Differences, Measure
from lifedists._engine.coordinates.space import Traced
from lifedists._engine.objectives.sums import Sum, Term
from lifedists._engine.problem import Problem
from lifedists._engine.search.multistart import Effort
from lifedists._engine.solutions import Solutions
from lifedists._numerics.arrays import Floats, Ints
from lifedists._numerics.backends.rowwise import rowwise
from lifedists._numerics.graph.expression import Expr

_ROUNDS = 3
_STIFFNESS = 5.0  # for each unit, in the first round
_STIFFENING = 10.0
_CLIFF = 1e6  # the slope that stands for a jump to infinity


class Constraint(Protocol):
    """A value that each sample's law must have, on a scale like that of log-odds."""

    @property
    def wanted(self) -> Floats: ...

    def __getitem__(self, rows: Ints) -> "Constraint": ...

    def reached(self, problem: Problem, values: Floats) -> Floats:
        """The value at each sample's parameters."""

    def penalised(self, loglik: Sum, aim: Floats, stiffness: Floats) -> Any:
        """`loglik` plus the `stiffness` times the squared distance of the value from `aim`."""


@dataclass(frozen=True)
class Through:
    """The law has the log-odds `wanted` at `time`. Its derivatives are exact."""

    time: Floats
    wanted: Floats
    at: Floats  # one row of terms

    def __getitem__(self, rows: Ints) -> "Through":
        return Through(self.time[rows], self.wanted[rows], self.at)

    def reached(self, problem: Problem, values: Floats) -> Floats:
        return problem.laws(values, self.at).evaluate("log_odds", self.time[:, None])[:, 0]

    def penalised(self, loglik: Sum, aim: Floats, stiffness: Floats) -> Sum:
        columns = (loglik.frame.standardise(self.time[:, None]), aim[:, None])
        penalty = Term(_squared_miss, columns, stiffness[:, None])
        return loglik.with_term(penalty, self.at)


def _squared_miss(traced: Traced, time: Expr, log_odds: Expr) -> Expr:
    miss = traced.at(time).log_odds - log_odds
    return miss * miss


@dataclass(frozen=True)
class Measured:
    """Any `measure` of the law is `wanted`, such as an integral that no one formula gives."""

    measure: Measure
    wanted: Floats

    def __getitem__(self, rows: Ints) -> "Measured":
        return Measured(self.measure[rows], self.wanted[rows])

    def reached(self, problem: Problem, values: Floats) -> Floats:
        return self.measure.function(values[:, None], self.measure.which)[:, 0]

    def penalised(self, loglik: Sum, aim: Floats, stiffness: Floats) -> "_Penalised":
        return _Penalised(loglik, self.measure, aim, stiffness)


class _Penalised:
    """An objective plus a penalty on a measure."""

    def __init__(self, inner: Sum, measure: Measure, aim: Floats, stiffness: Floats) -> None:
        self.inner, self.measure, self.aim, self.stiffness = inner, measure, aim, stiffness
        self.space, self.frame, self.size = inner.space, inner.frame, inner.size
        self.offset, self.weight = inner.offset, inner.weight

    def summary(self, size: int) -> "_Penalised":
        return _Penalised(self.inner.summary(size), self.measure, self.aim, self.stiffness)

    def __call__(self, coordinates: Floats, sample: Ints, order: int) -> Floats:
        packed = self.inner(coordinates, sample, order)
        measure, aim, stiffness = self.measure[sample], self.aim[sample], self.stiffness[sample]
        if not order:
            miss = measure.at(self, coordinates[:, None], sample) - aim[:, None]
            return packed + stiffness[:, None] * miss**2
        near = measure.around(self, coordinates, sample, packed)
        return _with_penalty(packed, coordinates, aim[:, None], stiffness[:, None], *near)


@rowwise
def _with_penalty(packed: Floats, x: Floats, aim: Floats, stiffness: Floats, *near: Any) -> Floats:
    held, (first, second) = Differences(*near).about(x), np.triu_indices(x.shape[1])
    miss, slope = held.value[:, None] - aim, held.gradient
    bend = slope[:, first] * slope[:, second] + miss * held.hessian[:, first, second]
    parts = [miss**2, 2 * miss * slope - _CLIFF * Differences(*near).stuck, 2 * bend]
    return packed + stiffness * np.concatenate(parts, axis=1)


def maximise_subject_to(
    constraint: Constraint,
    problem: Problem,
    loglik: Sum,
    optimise: Callable[..., Solutions],
    start: Floats | None,
    search: bool | Effort,
) -> Solutions:
    """The best law of each sample that meets `constraint`, by an augmented Lagrangian."""
    aim = wanted = constraint.wanted
    stiffness = _STIFFNESS * np.sum([term.weights.sum(axis=1) for term in loglik.terms], axis=0)
    for _ in range(_ROUNDS):
        penalised = constraint.penalised(loglik, aim, stiffness)
        found = optimise(penalised, start=start, search=search)
        # Less the penalty at the target itself, the minimum is the dual bound on the profile.
        found.objective -= stiffness * (wanted - aim) ** 2
        aim = wanted + (aim - constraint.reached(problem, found.values)) / _STIFFENING
        stiffness, start, search = _STIFFENING * stiffness, found.values[:, None], False
    return found
