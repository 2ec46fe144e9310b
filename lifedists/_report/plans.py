"""The sections for a planned test."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from lifedists._answers.source import SEED
from lifedists._display.layout import rounded
from lifedists._planning.life_tests import Demonstration, LifeTest
from lifedists._planning.results import PlanCheck
from lifedists._regression.conditions import phrase
from lifedists._report import figures, names, wording
from lifedists._report.sections import Verdict
from lifedists.plot._plans import precision

_MOST_SIMULATED = 10_000  # units; a larger test takes long to simulate
_RISKY = 0.01  # a chance of no estimate that deserves a caution


@dataclass(frozen=True)
class Proposal:
    """A plan, and the words for what a life test is to estimate."""

    plan: LifeTest | Demonstration
    aim: str | None = None

    @cached_property
    def check(self) -> PlanCheck | None:
        """A life test's simulated runs, with a fixed seed."""
        is_quick = isinstance(self.plan, LifeTest) and self.plan.size <= _MOST_SIMULATED
        return self.plan.check(rng=SEED) if is_quick else None

    def verdict(self) -> Verdict:
        """What to test, and what that will show."""
        if isinstance(self.plan, Demonstration):
            return _on_a_demonstration(self.plan)
        plan, check, trial = self.plan, self.check, self.plan._trial
        end = f"up to the age {wording.age(plan.stop)}" if plan.stop < np.inf else "until all fail"
        story = [
            f"Expect {rounded(plan.failures, 3)} failures. The upper {100 * trial.level:g}% bound "
            f"of the {self.aim or trial.question.name} should then be {plan.precision:.3g} times "
            f"its estimate, which should be near {rounded(trial.question(trial.values).item())}.",
            f"That rests on the planning values: {names.title(trial.problem.model.name)} with "
            f"{phrase(trial.problem.params(trial.values))}.",
        ]
        doubts = []
        if check is None:
            doubts.append("The precision is that of large samples, and has not been simulated.")
        else:
            half, most = (
                f"reached {x:.3g} or better" if x < np.inf else ""
                for x in (check.precision, check.precision_90)
            )
            if half:
                tests = f"Of {check.replicates:,} simulated tests, half {half}"
                story.append(f"{tests}{most and f', and nine in ten {most}'}.")
            if check.too_few >= _RISKY:
                share = wording.percentage(check.too_few)
                doubts.append(
                    f"{share} of the simulated tests had too few failures for an estimate."
                )
        return Verdict(f"Test {wording.count(plan.size, 'unit')} {end}.", story, doubts)

    def sections(self) -> Iterator[str]:
        """The verdict, and for a life test the plot of its precision."""
        yield from self.verdict().markup()
        if isinstance(self.plan, LifeTest):
            caption = "Lower is better. The curves are those of large samples."
            yield figures.figure("Precision", caption, partial(precision, self.plan), figures.LARGE)


def _on_a_demonstration(plan: Demonstration) -> Verdict:
    missions = f"{rounded(plan.duration)} mission{'s' * (plan.duration != 1)}"
    allowed = f"no more than {plan.failures} of them fail" if plan.failures else "none fails"
    story = [
        f"If {allowed}, the reliability over one mission is at least {100 * plan.reliability:.10g}%"
        f", with {100 * plan.level:g}% confidence."
    ]
    doubts = (
        [f"That holds only if the Weibull shape β is {plan.shape:g}."] if plan.duration != 1 else []
    )
    return Verdict(f"Test {wording.count(plan.size, 'unit')} for {missions} each.", story, doubts)
