"""What a study samples from, and the samples themselves."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from lifedists._data.samples import Samples
from lifedists._display.tables import listed
from lifedists._distributions.frozen import laws_of
from lifedists._distributions.lookup import distribution_of
from lifedists._engine.populations.order import in_order
from lifedists._engine.problem import Problem
from lifedists._estimators.setup import problem_of, start_of
from lifedists._models.evaluation import quantile
from lifedists._models.parameters import STANDARD
from lifedists._numerics.arrays import Floats
from lifedists._numerics.scalars import as_count, as_number
from lifedists._plans.scheme import Scheme

_SAMPLING, ESTIMATING = 0, 1


@dataclass(frozen=True)
class Design:
    """The true model, the problem that is fitted, and the seed. Workers get a copy."""

    problem: Problem
    truth: dict[str, float]  # every shape, loc and scale
    schemes: dict[int, Scheme | None]  # by sample size
    seed: int

    @property
    def true_values(self) -> Floats:
        """The true values of the free parameters."""
        return np.array([self.truth[name] for name in self.problem.names])

    def start_of(self, start: Any) -> Floats | None:
        """A user's `start` as a vector. Like the truth, it may leave a free loc or scale unsaid."""
        if isinstance(start, Mapping) and {**STANDARD, **self.problem.fixed, **start} == self.truth:
            return self.true_values
        return start_of(self.problem, start)

    def rngs(self, n: int, replicates: Iterable[int], use: int) -> list[np.random.Generator]:
        """One stream a replicate, which no worker, batch or other sample size can affect."""
        # These are the words of SeedSequence(seed, spawn_key=(n, i, use)), which is slower to make.
        words = np.frombuffer(self.seed.to_bytes(16, "little"), "<u4").tolist()
        keys = np.array([[*words, n, i, use] for i in replicates], dtype=np.uint32)
        return [np.random.default_rng(key) for key in keys]

    def draw(self, n: int, replicates: Sequence[int]) -> Samples:
        """The samples of these replicates."""
        rngs = self.rngs(n, replicates, _SAMPLING)
        times = self._times(np.array([rng.logistic(size=n) for rng in rngs]))
        scheme = self.schemes[n]
        if scheme is None:
            return Samples(times)
        return scheme._observe(times, rngs)

    def typical(self, n: int) -> Samples:
        """One sample without chance in it, to find out early what an estimator refuses."""
        times = self._times(special.logit((np.arange(n) + 0.5) / n))[None]
        upper, scheme = times.copy(), self.schemes[n]
        if self.problem.model.has_cure:
            times = np.minimum(times, times.max(where=times < np.inf, initial=1.0))
        if scheme is not None and scheme.censors(n):
            upper[0, -1] = np.inf
        return Samples(times, upper)

    def _times(self, log_odds: Floats) -> Floats:
        model = self.problem.model
        shapes = (self.truth[shape.name] for shape in model.parameters)
        return self.truth["loc"] + self.truth["scale"] * quantile(model, log_odds, *shapes)


def design_of(
    dist: Any, params: Any, sizes: Any, fixed: Any, free: Any, censoring: Any, rng: Any
) -> Design:
    """Check the arguments of `simulate` that decide the samples."""
    dist = distribution_of(dist)
    problem = problem_of(dist, fixed, free)
    given = _true_values(params)
    truth = {**STANDARD, **problem.fixed, **given}
    shapes = [shape.name for shape in problem.model.parameters]
    for name in given:
        if name not in (*shapes, *STANDARD):
            known = listed([*shapes, *STANDARD])
            raise ValueError(f"params has {name!r}, but the parameters are {known}.")
    for shape in problem.model.parameters:
        if shape.name not in truth:
            raise ValueError(f"params lacks {shape.name!r}; give its true value.")
        if not shape.contains(np.asarray(truth[shape.name])):
            value = truth[shape.name]
            raise ValueError(f"params[{shape.name!r}] is {value:g}; it must be {shape.describe()}.")
    if truth["scale"] <= 0:
        raise ValueError(f"params['scale'] is {truth['scale']:g}; it must be positive.")
    if np.isnan(dist.support(**truth)).any():
        raise ValueError(f"params is {given}, which {dist.name} does not allow.")
    # A true loc or scale that is not estimated is known to the estimators.
    known_values = {name: given[name] for name in given if name not in problem.names}
    problem = problem_of(dist, {**known_values, **(fixed or {})}, free)
    if problem.model.has_components:  # a fit sorts like components
        ordered, _ = in_order(problem, np.array([truth[name] for name in problem.names], float))
        truth |= dict(zip(problem.names, ordered.tolist(), strict=True))
    schemes = _schemes(sizes, censoring)
    if laws_of(dist(**truth)).has_cure and not all(
        s is not None and s.timed for s in schemes.values()
    ):
        raise ValueError(
            f"Some units of {dist.name} never fail, so the test must end by the clock; give "
            "censoring=lifedists.censoring.type1(time), or lifedists.censoring.random(d)."
        )
    seed = int.from_bytes(np.random.default_rng(rng).bytes(16), "little")
    return Design(problem, truth, schemes, seed)


def _true_values(params: Any) -> dict[str, float]:
    if not isinstance(params, Mapping):
        raise TypeError(f"params is {params!r}; give a dict from parameter names to numbers.")
    values = {name: as_number(value, f"params[{name!r}]") for name, value in params.items()}
    for name, value in values.items():
        if not np.isfinite(value):
            raise ValueError(f"params[{name!r}] is {value}; give a finite number.")
    return values


def _schemes(sizes: Any, censoring: Any) -> dict[int, Scheme | None]:
    schemes: dict[int, Scheme | None] = {}
    for position, size in enumerate(sizes if np.iterable(sizes) else [sizes]):
        n = as_count(size, f"sizes[{position}]", 1)
        if n in schemes:
            raise ValueError(f"sizes has {n} twice; give each size once.")
        if isinstance(censoring, Mapping) and n not in censoring:
            raise ValueError(f"censoring has no scheme for size {n}; give one, or None.")
        scheme = censoring[n] if isinstance(censoring, Mapping) else censoring
        if isinstance(scheme, Scheme):
            scheme.censors(n)
        elif scheme is not None:
            raise TypeError(
                f"censoring is {scheme!r}; give a scheme, such as lifedists.censoring.type1(10)."
            )
        schemes[n] = scheme
    if not schemes:
        raise ValueError("sizes is empty; give at least one sample size.")
    return schemes
