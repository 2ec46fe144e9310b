"""At which stresses to run an accelerated test, and how many units at each."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize

from lifedists._display.tables import Layout
from lifedists._engine.regression.problem import RegressionProblem
from lifedists._engine.slopes import slopes
from lifedists._inference.checks import PROPER
from lifedists._numerics.arrays import Floats
from lifedists._numerics.scalars import as_count, as_number
from lifedists._planning.information import Planned, inverted
from lifedists._planning.life_tests import as_positive_question, as_stop, stopping_at
from lifedists._planning.results import EstimatingPlan, Trial, precision_of
from lifedists._plans.plans import Scheduled, Stratified
from lifedists._regression.results import RegressionResult

_LEVEL = 0.95
_COMPROMISE = np.array([4, 2, 1]) / 7  # of Meeker and Hahn
_GRID = np.linspace(0, 0.96, 25)  # the low stress, from the use stress towards the high
_SHARES = np.linspace(0.005, 0.995, 199)


@dataclass(frozen=True, repr=False, eq=False)
class AcceleratedTest(EstimatingPlan):
    """The result of `accelerated`.

    Attributes
    ----------
    stresses, sizes, failures : ndarray
        From the lowest level to the highest: the stress, its units, and their expected failures.
    precision : float
        The upper 95% Wald limit of the quantity over its estimate.
    stress : str
        The name of the stress.
    stop : float
    """

    stresses: Floats
    sizes: Any
    failures: Floats
    precision: float
    stress: str
    stop: float

    def _layout(self) -> Layout:
        levels = zip(
            self.stresses.tolist(), self.sizes.tolist(), self.failures.tolist(), strict=True
        )
        rows = [dict(zip(("stress", "size", "failures"), level, strict=True)) for level in levels]
        notes = [f"The precision is {self.precision:.4g}. {self._precision_note()}"]
        notes += ["Two levels cannot test the form of the stress's effect; three can."] * (
            len(rows) == 2
        )
        title = f"Accelerated test in {self.stress}, stopping at {self.stop:g}"
        return Layout(title, rows, notes, {"stress": ".4g", "failures": ".3g"})


def accelerated(
    reg: RegressionResult,
    quantity: Any,
    *,
    at: Mapping[str, Any],
    high: Mapping[str, float],
    size: int,
    stop: float,
    levels: int = 2,
) -> AcceleratedTest:
    """Plan the accelerated test that best estimates a quantity at the stress of use.

    Parameters
    ----------
    reg : RegressionResult
        A regression whose estimates are the planning values.
    quantity
        What the test is for, as in `estimate`; one positive number.
    at : dict
        The stress of use. Any other covariates keep these values throughout the test.
    high : dict
        The highest stress at which the model holds.
    size : int
        The number of units in all.
    stop : float
        The age at which the test ends.
    levels : {2, 3}
        Two give the optimum. Three give the 4:2:1 compromise, with the middle level halfway in the
        regression's term, which can also check that term.

    Returns
    -------
    AcceleratedTest
        With `stresses` and `sizes`, from low to high, `precision` and `check`.

    Examples
    --------
    >>> import lifedists as ld
    >>> motors = ld.datasets.motors()
    >>> reg = ld.regress("lognorm", motors, motors.columns, formula="arrhenius(temp)")
    >>> b10, use, high = ld.quantities.quantile(0.1), {"temp": 130}, {"temp": 220}
    >>> plan = ld.planning.accelerated(reg, b10, at=use, high=high, size=40, stop=8000)
    >>> plan.stresses.round(), plan.sizes
    (array([154., 220.]), array([32,  8]))
    """
    name, use, top = _stress_of(reg, at, high)
    if levels not in (2, 3):
        raise ValueError(f"levels is {levels!r}; choose 2 or 3.")
    size, scheme = as_count(size, "size", levels), stopping_at(as_stop(stop))

    def terms(ways: Any) -> Floats:
        """The rows of the design, at stresses each some way from the use stress to the highest."""
        return reg._request.rows_at({**at, name: use + np.ravel(ways) * (top - use)})[0]

    ends, names = terms([0, 1]), list(reg.coef)
    varying = ends[0] != ends[1]
    # The test says nothing of a term that it holds constant, which the law's own scale takes up.
    held = {term: reg.coef[term] for term, varies in zip(names, varying, strict=True) if not varies}
    problem = reg._problem.holding(reg._problem.fixed | held)
    planned = Planned(problem, np.array([(reg.params | reg.coef)[n] for n in problem.names]))
    question = as_positive_question(
        planned.question(quantity, reg._request, dict(at)), planned.values
    )
    gradient = slopes(question.raw, problem, planned.values[None])[0, :, 0]
    information = cache(lambda way: planned.information(scheme, 1, terms(way)))

    def allocated(low: float) -> tuple[float, list[float], Floats]:
        """The least variance with this lowest level, and the levels and shares that give it."""
        ways, shares = [low, 1.0], np.column_stack([_SHARES, 1 - _SHARES])
        if levels == 3:
            column = varying.argmax()
            half = terms(ways)[:, column].mean()
            ways.insert(1, optimize.brentq(lambda way: terms(way)[0, column] - half, low, 1.0))
            shares = _COMPROMISE[None]
        cov = inverted(np.einsum("sl,lij->sij", shares, np.array(list(map(information, ways)))))
        variances = np.nan_to_num(gradient @ cov @ gradient, nan=np.inf)
        return float(variances.min()), ways, shares[variances.argmin()]

    best = int(np.argmin([allocated(low)[0] for low in _GRID]))
    if allocated(_GRID[best])[0] == np.inf:
        raise ValueError(
            f"No test at {levels} levels that stops at {stop:g} can estimate this regression: it "
            f"has too many terms in {name}, or nothing would fail."
        )
    lows = _GRID[max(best - 1, 0)], _GRID[min(best + 1, len(_GRID) - 1)]
    low = optimize.minimize_scalar(
        lambda way: -1 / allocated(way)[0], bounds=lows, method="bounded"
    ).x
    _, ways, shares = allocated(low)
    sizes, rows = _whole_units(shares, size), terms(ways)
    cov = inverted(np.tensordot(sizes, list(map(information, ways)), 1))
    design = replace(problem.design, matrix=rows, counts=sizes.astype(float))
    tested = RegressionProblem(
        problem.law, design, problem.effect, problem.typical_time, problem.held
    )
    plan = Stratified([Scheduled(scheme, np.array([i]), design.counts[[i]]) for i in range(levels)])
    return AcceleratedTest(
        use + np.array(ways) * (top - use),
        sizes,
        sizes * planned.law(rows).evaluate("cdf", scheme.time),
        precision_of(question, planned.values[None], cov[None], _LEVEL).item(),
        name,
        float(stop),
        _trial=Trial(tested.about(problem.origin), planned.values, plan, question, _LEVEL),
    )


def _stress_of(reg: Any, at: Any, high: Any) -> tuple[str, float, float]:
    """The name of the stress, its value in use, and its highest."""
    if not isinstance(reg, RegressionResult):
        raise TypeError(f"reg is a {type(reg).__name__}; give the result of regress.")
    if reg.status not in PROPER:
        raise ValueError(f"The regression gives no planning values: {reg.message}")
    if not (isinstance(at, Mapping) and isinstance(high, Mapping)):
        raise TypeError("at and high must be dicts, as in at={'temp': 20}, high={'temp': 80}.")
    reg._request.rows_at({**at, **high})
    changed = [name for name in high if name not in at or high[name] != at[name]]
    if len(changed) != 1 or (name := changed[0]) not in at or name not in reg._request.columns:
        raise ValueError(
            "high must give one stress of the regression, at another value than at does."
        )
    return name, as_number(at[name], f"at[{name!r}]"), as_number(high[name], f"high[{name!r}]")


def _whole_units(shares: Floats, size: int) -> Any:
    """The nearest whole numbers that sum to `size`, with a unit at every level."""
    sizes = np.maximum(np.floor(shares * size), 1).astype(int)
    while gap := size - sizes.sum():
        sizes[np.argmax(shares * size - sizes if gap > 0 else sizes)] += np.sign(gap)
    return sizes
