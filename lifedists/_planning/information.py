"""The Fisher information that a test is expected to give."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifedists._data.samples import Samples
from lifedists._engine.laws import Laws
from lifedists._engine.problem import Problem
from lifedists._engine.slopes import slopes
from lifedists._estimators.sandwich import scores
from lifedists._estimators.setup import problem_of
from lifedists._numerics.arrays import Floats
from lifedists._numerics.scalars import as_count
from lifedists._plans.at_risk import nodes_for
from lifedists._plans.scheme import Scheme, as_scheme
from lifedists._quantities.question import Family, Question, question_of
from lifedists._study.design import true_values

_SINGULAR = 1e-10  # the least eigenvalue of an information matrix scaled to a unit diagonal


@dataclass(frozen=True)
class Planned:
    """A problem at its planning values."""

    problem: Problem
    values: Floats

    @classmethod
    def of(cls, dist: Any, params: Any) -> "Planned":
        """All that a fit would estimate, and any loc or scale in `params`."""
        truth = true_values(problem_of(dist), params)
        problem = problem_of(dist, None, [name for name in ("loc", "scale") if name in params])
        return cls(problem, np.array([truth[name] for name in problem.names]))

    def __post_init__(self) -> None:
        def ends(values: Floats) -> Floats:
            laws = self.problem.laws(values)
            return np.concatenate(
                [np.broadcast_to(end, laws.shape) for end in laws.support()], axis=-1
            )

        with np.errstate(all="ignore"):
            moving = (np.abs(slopes(ends, self.problem, self.values[None])[0]) > 0).any(axis=1)
        if moving.any():
            raise ValueError(
                f"{self.problem.names[moving.argmax()]} moves an end of the support, so the Fisher "
                "information does not give the precision of its estimate. Use simulate."
            )

    def law(self, at: Floats | None = None) -> Laws:
        """The law at one row of terms."""
        return self.problem.laws(self.values, at)

    def question(self, quantity: Any, request: Any = None, at: Any = None) -> Question:
        """The one number that the test is to estimate."""
        family = Family(self.problem, slice(None), request)
        question = question_of(self.problem, [family], self.values, quantity, at)
        if question.size != 1:
            raise ValueError(f"{question.name} has {question.size} values; plan for one at a time.")
        if not np.isfinite(value := question(self.values).item()):
            raise ValueError(
                f"{question.name} is {value} at the planning values, so it has no precision."
            )
        return question

    def scores(self, rows: Samples, at: Floats | None = None) -> Floats:
        """The gradient of each row's log-likelihood."""
        return scores(lambda values: self.problem.laws(values, at), self.problem, self.values, rows)

    def information(self, scheme: Scheme | None, n: int, at: Floats | None = None) -> Floats:
        """That of `n` units under `scheme`, at one row of terms."""
        law = self.law(at)
        if scheme is not None:
            scheme._require_runs(law, n)
            rows = scheme._expected(law, n)
        else:
            nodes = nodes_for(law, 1, 0, [])
            rows = nodes.rows(n * np.exp(-nodes.hazards))
        each = self.scores(rows, at)
        return np.asarray((each * rows.counts) @ each.T)


def inverted(information: Floats) -> Floats:
    """The covariance from each matrix along the last axes; NaN where one is singular."""
    with np.errstate(all="ignore"):
        sizes = np.sqrt(np.einsum("...ii->...i", information))
        outer = sizes[..., None] * sizes[..., None, :]
        values, axes = np.linalg.eigh(np.nan_to_num(information / outer, posinf=0, neginf=0))
        values = np.where(values[..., :1] > _SINGULAR, values, np.nan)
        return np.asarray((axes / values[..., None, :]) @ axes.swapaxes(-1, -2) / outer)


def information(
    dist: Any, params: Mapping[str, float], size: int, *, censoring: Scheme | None = None
) -> Floats:
    """Return the expected Fisher information of a life test.

    It is found by quadrature under every scheme, and nothing is simulated. The removals of
    `inspections` are taken as exact shares, with no rounding.

    Parameters
    ----------
    dist : rv_continuous or str
        An unfrozen distribution, or its name.
    params : dict
        The true parameters. loc is 0 and scale is 1 unless given.
    size : int
        The number of units on test.
    censoring : scheme, optional
        From `lifedists.censoring`. By default every unit runs until it fails.

    Returns
    -------
    ndarray
        A row and a column for each of `params`, in their order.

    Raises
    ------
    ValueError
        If a parameter moves an end of the support.

    Examples
    --------
    >>> import lifedists as ld
    >>> truth = {"c": 2, "scale": 1}
    >>> ld.information("weibull", truth, 10, censoring=ld.censoring.type2(5)).round(3)
    array([[ 1.929,  2.385],
           [ 2.385, 20.   ]])
    """
    planned = Planned.of(dist, params)
    found = planned.information(as_scheme(censoring), as_count(size, "size", 1))
    places = [planned.problem.names.index(name) for name in params]
    return found[np.ix_(places, places)]
