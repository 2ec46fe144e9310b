"""When to withdraw the survivors of a progressive test."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from lifedists._display.tables import Layout
from lifedists._engine.slopes import slopes
from lifedists._numerics.arrays import Floats, Ints
from lifedists._numerics.scalars import as_count
from lifedists._planning.information import Planned, inverted
from lifedists._planning.results import EstimatingPlan, Trial
from lifedists._plans.at_risk import at_risk, nodes_for
from lifedists._plans.plans import Scheduled
from lifedists._plans.scheme import Scheme
from lifedists._plans.staged import Staged
from lifedists.quantities import quantile

_EXHAUSTIVE = 2e7  # plans times units times failures, which take about a second
_BLOCK = 2000


@dataclass(frozen=True, repr=False, eq=False)
class Removals(EstimatingPlan):
    """The result of `removals`. With "D" or "A", its `check` is of the median life.

    Attributes
    ----------
    removals : list of int
        How many survivors leave at each failure.
    censoring : scheme
        The progressive scheme with those removals.
    value : float
        The determinant of the information, the trace of its inverse, or the quantity's variance.
    criterion : str
    exhaustive : bool
        Whether every plan was tried.
    """

    removals: list[int]
    censoring: Scheme
    value: float
    criterion: str
    exhaustive: bool

    def _figures(self) -> dict[str, Any]:
        return super()._figures() | {"censoring": repr(self.censoring)}

    def _layout(self) -> Layout:
        rows = [{"failure": i + 1, "removals": n} for i, n in enumerate(self.removals) if n]
        search = (
            "Every plan was tried."
            if self.exhaustive
            else "The search was local, so a better plan may exist."
        )
        note = f"No unit leaves at the other failures. The criterion is {self.value:.6g}. {search}"
        return Layout(
            f"Removals for {len(self.removals)} failures, by {self.criterion}", rows, [note]
        )


def removals(
    dist: Any, params: Mapping[str, float], size: int, failures: int, *, criterion: Any = "D"
) -> Removals:
    """Choose the removals of a progressive type II test.

    Every plan is tried while that takes about a second. Beyond that, the search starts from the
    best plan that removes every survivor at one failure, and moves units between failures while
    that helps.

    Parameters
    ----------
    dist : rv_continuous or str
        An unfrozen distribution, or its name.
    params : dict
        Planning values of the parameters.
    size, failures : int
        The number of units, and of failures to wait for.
    criterion : {"D", "A"} or quantity
        Maximise the determinant of the information, minimise the trace of its inverse, or minimise
        the variance of a quantity.

    Returns
    -------
    Removals
        With `removals`, their scheme `censoring`, the criterion's `value`, and `check`.

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.planning.removals("weibull", {"c": 2, "scale": 1}, 10, 5).removals
    [0, 5, 0, 0, 0]
    """
    planned, failures = Planned.of(dist, params), as_count(failures, "failures", 1)
    size, by_letter = (
        as_count(size, "size", failures),
        isinstance(criterion, str) and criterion in ("D", "A"),
    )
    Staged(failures)._require_runs(planned.law(), size)
    question = planned.question(quantile(0.5) if by_letter else criterion)
    gradient = slopes(question, planned.problem, planned.values[None])[0, :, 0]
    nodes = nodes_for(planned.law(), size, failures, [])
    scores = planned.scores(nodes.rows(np.ones(len(nodes.times))))
    products = np.einsum("in,jn,n->nij", scores, scores, nodes.weights)

    def losses(plans: Ints) -> Floats:
        blocks = np.array_split(plans, 1 + len(plans) // _BLOCK)
        information = np.concatenate(
            [np.tensordot(at_risk(b, size, nodes.hazards), products, 1) for b in blocks]
        )
        if by_letter and criterion == "D":
            return np.asarray(-np.linalg.det(information))
        cov = inverted(information)
        return np.nan_to_num(
            np.einsum("pii->p", cov) if by_letter else gradient @ cov @ gradient, nan=np.inf
        )

    exhaustive = math.comb(size - 1, failures - 1) * size * failures <= _EXHAUSTIVE
    plans = (
        _every_plan(size, failures)
        if exhaustive
        else (size - failures) * np.eye(failures, dtype=np.intp)
    )
    best = plans[losses(plans).argmin()]
    best = best if exhaustive else _improved(best, losses)
    if np.isnan(
        inverted(planned.information(scheme := Staged(failures, tuple(best.tolist())), size))
    ).any():
        raise ValueError(f"The parameters of {planned.problem.model.name} cannot all be estimated.")
    plan = Scheduled(scheme, np.zeros(1, dtype=np.intp), np.array([float(size)]))
    trial = Trial(planned.problem, planned.values, plan, question, 0.95)
    name = f"{criterion}-optimality" if by_letter else f"the variance of {question.name}"
    return Removals(
        best.tolist(), scheme, abs(losses(best[None]).item()), name, exhaustive, _trial=trial
    )


def _every_plan(size: int, failures: int) -> Ints:
    cuts = np.array([(0, *inner, size) for inner in combinations(range(1, size), failures - 1)])
    return np.asarray(np.diff(cuts) - 1)


def _improved(plan: Ints, losses: Callable[[Ints], Floats]) -> Ints:
    """Move 1, 2, 4, ... or all of one failure's removals to another, until no move helps."""
    stages = np.eye(len(plan), dtype=np.intp)
    while True:
        moves = [
            count * (stages - stages[stage])
            for stage in np.flatnonzero(plan)
            for count in {plan[stage], *(2 ** np.arange(int(plan[stage]).bit_length()))}
        ]
        tried = plan + np.vstack([0 * plan, *moves])
        found = losses(tried)
        if not found.min() < found[0] - 1e-9 * abs(found[0]):
            return plan
        plan = tried[found.argmin()]
