"""How many units to test, and for how long."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import optimize, special

from lifedists._display.tables import Layout
from lifedists._numerics.arrays import Floats
from lifedists._numerics.scalars import as_count, as_level, as_number
from lifedists._planning.information import Planned, inverted
from lifedists._planning.results import EstimatingPlan, PlanCheck, TestPlan, Trial, precision_of
from lifedists._plans.plans import Scheduled
from lifedists._plans.staged import Staged
from lifedists._quantities.question import Question

_MOST_UNITS = 10**12
_LOG_ODDS = (-30.0, 30.0)  # of failing by the stop, between which it is sought


def stopping_at(stop: float) -> Staged:
    """The test that ends at that age, or when every unit has failed."""
    return Staged(time=min(stop, np.finfo(float).max), stop="last")


def as_stop(value: Any) -> float:
    """`value` as the age at which a test ends."""
    if math.isnan(stop := as_number(value, "stop")):
        raise ValueError("stop is nan; give the age at which the test ends, or inf.")
    return stop


def as_positive_question(question: Question, values: Floats) -> Question:
    """`question`, if a ratio of its values can be a precision."""
    if not (value := question(values).item()) > 0:
        raise ValueError(
            f"{question.name} is {value:g}; a precision is a ratio, and needs it positive."
        )
    return question


@dataclass(frozen=True)
class Precisions:
    """The precision of one question, as the size and the stop of its test vary."""

    planned: Planned
    question: Question
    level: float

    def at(self, sizes: Any, stop: float) -> Floats:
        """That of each of `sizes`; inf where the test could not estimate the parameters."""
        cov = inverted(self.planned.information(stopping_at(stop), 1)) / np.reshape(
            sizes, (-1, 1, 1)
        )
        return precision_of(
            self.question, np.tile(self.planned.values, (len(cov), 1)), cov, self.level
        )


@dataclass(frozen=True, repr=False, eq=False)
class LifeTest(EstimatingPlan):
    """The result of `life_test`.

    Attributes
    ----------
    size : int
        The number of units.
    stop : float
        The age at which the test ends.
    precision : float
        The upper Wald limit over the estimate, at that size and stop.
    failures : float
        The number that are expected.
    """

    size: int
    stop: float
    precision: float
    failures: float
    _precisions: Precisions = field(kw_only=True)

    def _layout(self) -> Layout:
        title = f"Life test for {self._trial.question.name} of {self._trial.problem.model.name}"
        return Layout(
            title,
            [self._figures()],
            [self._precision_note()],
            {"precision": ".4g", "failures": ".3g"},
        )


def life_test(
    dist: Any,
    params: Mapping[str, float],
    quantity: Any,
    *,
    size: int | None = None,
    stop: float | None = None,
    precision: float | None = None,
    level: float = 0.95,
) -> LifeTest:
    """Plan a test that estimates a quantity. Give two of `size`, `stop` and `precision`.

    Parameters
    ----------
    dist : rv_continuous or str
        An unfrozen distribution, or its name.
    params : dict
        Planning values: your best guess at the parameters.
    quantity
        What the test is for, as in `estimate`; one positive number.
    size : int, optional
        The number of units.
    stop : float, optional
        The age at which the test ends; inf runs every unit to failure.
    precision : float, optional
        The upper Wald limit over the estimate, such as 1.5.
    level : float, optional
        The level of that two-sided interval.

    Returns
    -------
    LifeTest
        With `size`, rounded up, `stop`, `precision`, the expected `failures`, and `check`.

    Raises
    ------
    ValueError
        If no test reaches the precision. The message gives the best that can be had.

    Examples
    --------
    >>> import lifedists as ld
    >>> b10, guess = ld.quantities.quantile(0.1), {"c": 2, "scale": 1000}
    >>> ld.planning.life_test("weibull", guess, b10, stop=500, precision=1.5).size
    43
    """
    if [size, stop, precision].count(None) != 1:
        raise ValueError("Give exactly two of size, stop and precision; the plan finds the third.")
    planned, level = Planned.of(dist, params), as_level(level)
    question = as_positive_question(planned.question(quantity), planned.values)
    precisions = Precisions(planned, question, level)
    target = math.nan if precision is None else as_number(precision, "precision")
    if precision is not None and not 1 < target < math.inf:
        raise ValueError(
            f"precision is {target:g}; give the upper limit over the estimate, above 1."
        )
    stop = (
        _stop_for(precisions, as_count(size, "size", 1), target) if stop is None else as_stop(stop)
    )
    if precisions.at(_MOST_UNITS, stop).item() == math.inf:
        raise ValueError(
            f"A test that stops at {stop:g} cannot estimate {planned.problem.model.name}: no unit "
            "would fail, or some parameter makes no difference by then."
        )
    size = _size_for(precisions, stop, target) if size is None else as_count(size, "size", 1)
    plan = Scheduled(stopping_at(stop), np.zeros(1, dtype=np.intp), np.array([float(size)]))
    return LifeTest(
        size,
        stop,
        precisions.at(size, stop).item(),
        size * planned.law().evaluate("cdf", min(stop, np.finfo(float).max)).item(),
        _trial=Trial(planned.problem, planned.values, plan, question, level),
        _precisions=precisions,
    )


def _size_for(precisions: Precisions, stop: float, target: float) -> int:
    low, high = 0, _MOST_UNITS
    if (best := precisions.at(high, stop).item()) > target:
        raise ValueError(f"Even {high:g} units reach only a precision of {best:.10g} by {stop:g}.")
    while high - low > 1:
        sizes = np.unique(np.geomspace(low + 1, high, 64).round()).astype(np.int64)
        first = int(np.argmax(np.append(precisions.at(sizes[:-1], stop) <= target, True)))
        low, high = int(sizes[first - 1]) if first else low, int(sizes[first])
    return high


def _stop_for(precisions: Precisions, size: int, target: float) -> float:
    law = precisions.planned.law()

    def excess(log_odds: float) -> float:
        return 1 / target - 1 / float(precisions.at(size, law.quantile(log_odds).item()).item())

    if excess(_LOG_ODDS[1]) > 0:
        raise ValueError(
            f"No test of {size} units reaches a precision of {target:g}: run until all have "
            "failed, "
            f"it gives {precisions.at(size, math.inf).item():.4g}. That precision takes at least "
            f"{_size_for(precisions, math.inf, target)} units."
        )
    if excess(_LOG_ODDS[0]) <= 0:
        raise ValueError(f"Any test reaches a precision of {target:g}; ask for more.")
    return float(law.quantile(optimize.brentq(excess, *_LOG_ODDS, xtol=1e-9)).item())


@dataclass(frozen=True, repr=False)
class Demonstration(TestPlan):
    """The result of `demonstration`.

    Attributes
    ----------
    size : int
        The number of units.
    duration : float
        How long each is tested, in missions.
    reliability, level, failures, shape
        As given.
    """

    size: int
    duration: float
    reliability: float
    level: float
    failures: int
    shape: float | None

    def _simulated(self, replicates: int, rng: np.random.Generator) -> PlanCheck:
        failed = rng.binomial(
            self.size, _risk(self.reliability, self.duration, self.shape), replicates
        )
        note = (
            f"passed is the chance that a product with a reliability of just {self.reliability:g} "
            f"passes, which the plan holds to {1 - self.level:.3g}."
        )
        passed = float(np.mean(failed <= self.failures))
        return PlanCheck(np.nan, np.nan, np.nan, float(failed.mean()), passed, replicates, note)

    def _layout(self) -> Layout:
        allowed = f"at most {self.failures} fail" if self.failures else "none fails"
        notes = [
            f"If {allowed}, the reliability over one mission is at least {self.reliability:g}, "
            f"with {100 * self.level:g}% confidence. The duration is in missions."
        ]
        notes += [f"That rests on a Weibull shape of {self.shape}."] * (self.duration != 1)
        return Layout("Demonstration test", [{"size": self.size, "duration": self.duration}], notes)


def demonstration(
    reliability: float,
    *,
    level: float = 0.9,
    size: int | None = None,
    duration: float | None = None,
    shape: float | None = None,
    failures: int = 0,
) -> Demonstration:
    """Plan a test that shows a reliability, if few enough units fail.

    Parameters
    ----------
    reliability : float
        The chance of surviving one mission that is to be shown.
    level : float, optional
        The one-sided confidence.
    size : int, optional
        The number of units; the plan then finds the duration.
    duration : float, optional
        How long each is tested, in missions; the plan then finds the size. With neither, it is 1.
    shape : float, optional
        The Weibull shape, which any duration but one mission needs.
    failures : int, optional
        How many may fail.

    Returns
    -------
    Demonstration
        With `size`, `duration` and `check`.

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.planning.demonstration(0.9).size
    22
    >>> ld.planning.demonstration(0.9, duration=2, shape=2).size
    6
    """
    chance, level = as_number(reliability, "reliability"), as_level(level)
    if not 0 < chance < 1:
        raise ValueError(f"reliability is {chance:g}; give a chance between 0 and 1, such as 0.9.")
    if size is not None and duration is not None:
        raise ValueError("Give size or duration, not both; the plan finds the other.")
    allowed, length = (
        as_count(failures, "failures", 0),
        1.0 if duration is None else as_number(duration, "duration"),
    )
    shape = None if shape is None else as_number(shape, "shape")
    for name, value in (("duration", length), ("shape", 1.0 if shape is None else shape)):
        if not 0 < value < math.inf:
            raise ValueError(f"{name} is {value:g}; give a positive number.")
    if shape is None and (size is not None or length != 1):
        raise ValueError("A duration other than one mission needs the Weibull shape; give shape.")
    if size is not None:
        size = as_count(size, "size", allowed + 1)
        risk = special.betaincinv(allowed + 1, size - allowed, level)
        length = float((math.log1p(-risk) / math.log(chance)) ** (1 / (shape or 1)))
    else:
        risk, size, high = _risk(chance, length, shape), allowed + 1, _MOST_UNITS
        while size < high:
            middle = (size + high) // 2
            enough = special.betainc(allowed + 1, middle - allowed, risk) >= level - 1e-12
            size, high = (size, middle) if enough else (middle + 1, high)
        if size == _MOST_UNITS:
            raise ValueError(f"That takes over {_MOST_UNITS:g} units; test them for longer.")
    return Demonstration(size, length, chance, level, allowed, shape)


def _risk(reliability: float, duration: float, shape: float | None) -> float:
    """A unit's chance of failing in the test."""
    with np.errstate(over="ignore"):
        return float(-np.expm1(np.float64(duration) ** (shape or 1) * math.log(reliability)))
