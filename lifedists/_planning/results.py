"""Test plans, and their check by simulation."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lifedists._display.plain import plain
from lifedists._display.tables import Layout, Tabular
from lifedists._engine.problem import Problem
from lifedists._engine.solve import solve
from lifedists._inference.intervals.profiles.crossings import normal_cutoffs
from lifedists._inference.resampling import block_sizes
from lifedists._numerics.arrays import Floats
from lifedists._numerics.scalars import as_count, as_tails
from lifedists._plans.plans import Plan
from lifedists._quantities.delta import wald_limits
from lifedists._quantities.question import Question


def precision_of(question: Question, values: Floats, cov: Floats, level: float) -> Floats:
    """The upper Wald limit over the estimate, for each row of `values`; inf where there is none."""
    limits = wald_limits(question, values, cov, normal_cutoffs(as_tails(level, "both")))
    with np.errstate(all="ignore"):
        found = limits[:, 0, 1] / question(values)[:, 0]
    return np.where(found >= 1, found, np.inf)


class _Figures(Tabular):
    """A result whose public attributes are its table."""

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain JSON types, with None for NaN and infinities."""
        return {name: plain(value) for name, value in self._figures().items()}

    def _figures(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}


@dataclass(frozen=True, repr=False)
class PlanCheck(_Figures):
    """What simulated runs of a test plan gave.

    Attributes
    ----------
    precision, precision_90 : float
        The precision that half of the runs reached, and that nine in ten did. A run with no
        estimate has none.
    too_few : float
        The chance of too few failures for the fit to have an estimate with standard errors.
    failures : float
        The mean number of failures.
    passed : float
        For a demonstration, the chance of passing at exactly the stated reliability.
    replicates : int
    """

    precision: float
    precision_90: float
    too_few: float
    failures: float
    passed: float
    replicates: int
    _note: str

    def _layout(self) -> Layout:
        row = {name: x for name, x in self._figures().items() if not np.isnan(x)}
        return Layout("The plan, simulated", [row], [self._note], dict.fromkeys(row, ".4g"))


class TestPlan(_Figures):
    """A planned test."""

    __test__ = False  # it is no test of software

    def check(self, replicates: int = 1000, rng: Any = None) -> PlanCheck:
        """Simulate the test at its planning values, as large-sample theory flatters a small one.

        Parameters
        ----------
        replicates : int, optional
            The number of runs.
        rng : int or numpy.random.Generator, optional
            The source of randomness.

        Returns
        -------
        PlanCheck
            With the `precision` reached, and the chance of `too_few` failures.
        """
        return self._simulated(as_count(replicates, "replicates", 1), np.random.default_rng(rng))

    @abstractmethod
    def _simulated(self, replicates: int, rng: np.random.Generator) -> PlanCheck: ...


@dataclass(frozen=True)
class Trial:
    """All that it takes to run a planned test, and to judge its estimate of a question."""

    problem: Problem
    values: Floats
    plan: Plan
    question: Question
    level: float

    def simulated(self, replicates: int, rng: np.random.Generator) -> PlanCheck:
        """The check of this test."""
        laws, found = self.problem.laws_of(self.values), []
        for size in block_sizes(replicates, self.plan.width(laws)):
            samples = self.plan.draw(laws, size, rng, None)
            fits = solve(self.problem, samples, start=self.values)
            failures = (samples.counts * (samples.upper < np.inf)).sum(axis=1)
            usable = np.isin(fits.status, ("converged", "boundary")) & (
                failures >= len(self.values)
            )
            reached = np.full(size, np.inf)
            if usable.any():
                reached[usable] = precision_of(
                    self.question, fits.values[usable], fits.cov[usable], self.level
                )
            found.append([reached, ~usable, failures])
        reached, lacking, failures = np.hstack(found)
        half, most = np.quantile(reached, [0.5, 0.9], method="inverted_cdf").tolist()
        note = (
            f"Precision is the upper {100 * self.level:g}% Wald limit of {self.question.name} over "
            "its estimate: the median, and what nine runs in ten reach. too_few is the chance of "
            "too few failures for an estimate."
        )
        return PlanCheck(
            half, most, float(lacking.mean()), float(failures.mean()), np.nan, replicates, note
        )


@dataclass(frozen=True, repr=False, eq=False)
class EstimatingPlan(TestPlan):
    """A test whose purpose is an estimate."""

    _trial: Trial = field(kw_only=True)

    def _simulated(self, replicates: int, rng: np.random.Generator) -> PlanCheck:
        return self._trial.simulated(replicates, rng)

    def _precision_note(self) -> str:
        return (
            f"Precision is the upper {100 * self._trial.level:g}% Wald limit of "
            f"{self._trial.question.name} over its estimate, in large samples; check() simulates "
            "it."
        )
