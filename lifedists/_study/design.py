"""What a study samples from, and the samples themselves."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lifedists._data.lifetimes import Lifetimes
from lifedists._data.samples import Samples
from lifedists._display.tables import listed
from lifedists._distributions.lookup import distribution_of
from lifedists._engine.laws import Laws
from lifedists._engine.populations.order import in_order
from lifedists._engine.problem import Problem
from lifedists._estimators.setup import problem_of, start_of
from lifedists._models.parameters import LOC, SCALE, STANDARD
from lifedists._numerics.arrays import Floats
from lifedists._numerics.scalars import as_count, as_number
from lifedists._plans.plans import shuffled
from lifedists._plans.scheme import Scheme, as_scheme
from lifedists._plans.staged import Staged
from lifedists._quantities.question import Family, Named, Question, question_of
from lifedists._regression.request import Request, optional_request

_SAMPLING, ESTIMATING, RESAMPLING = 0, 1, 2


class Wanted(NamedTuple):
    """The arguments of `simulate` that all its cases share."""

    dist: Any
    fixed: Any
    free: Any
    terms: tuple[Any, Any, Any]  # covariates, formula and effect
    quantities: Mapping[str, Any]
    at: Any
    seed: int


@dataclass(frozen=True)
class Setting:
    """One sample size of one case. Workers get a copy."""

    n: int
    scheme: Scheme | None
    problem: Problem  # the one that is fitted
    request: Request | None
    truth: dict[str, float]  # every shape, loc, scale and coefficient
    wanted: Wanted

    @property
    def true_values(self) -> Floats:
        """The true values of the free parameters."""
        return np.array([self.truth[name] for name in self.problem.names])

    @cached_property
    def _true_problem(self) -> Problem:
        return self.problem.holding({name: self.truth[name] for name in self.problem.fixed})

    @cached_property
    def laws(self) -> Laws:
        """The true law of each unit."""
        return self._true_problem.laws_of(self.true_values)

    @cached_property
    def questions(self) -> list[Question]:
        """The free parameters, and then each quantity."""
        return self._questions(self.problem)

    @cached_property
    def true_columns(self) -> dict[str, float]:
        """The true value of each element of the `questions`, by its label."""
        questions = self._questions(self._true_problem)
        labels = [label for question in questions for label in question.labels]
        if repeated := [label for label in labels if labels.count(label) > 1]:
            raise ValueError(
                f"quantities has the label {repeated[0]!r}, which is taken; rename it."
            )
        values = np.concatenate([question(self.true_values) for question in questions])
        for label in np.array(labels)[~np.isfinite(values)]:
            raise ValueError(
                f"The true value of {label} is not finite, so its errors mean nothing."
            )
        return dict(zip(labels, values.tolist(), strict=True))

    def _questions(self, problem: Problem) -> list[Question]:
        found: list[Question] = [Named(problem, problem.names)]
        for label, quantity in self.wanted.quantities.items():
            families, at = [Family(problem, slice(None), self.request)], self.wanted.at
            found.append(question_of(problem, families, self.true_values, quantity, at))
            found[-1].name = label
        return found

    def columns(self, values: Floats) -> Floats:
        """Every element of the `questions`, at each row of `values`."""
        found = np.full((len(values), len(self.true_columns)), np.nan)
        found[:, : values.shape[1]], usable = values, self.problem.admits(values)
        found[usable] = np.hstack([question(values[usable]) for question in self.questions])
        return found

    def start_of(self, start: Any) -> Floats | None:
        """A user's `start` as a vector. Like the truth, it may leave a free loc or scale unsaid."""
        if isinstance(start, Mapping) and {**STANDARD, **self.problem.fixed, **start} == self.truth:
            return self.true_values
        return start_of(self.problem, start)

    def rngs(self, replicates: Iterable[int], use: int) -> list[np.random.Generator]:
        """One stream a replicate, which no worker, batch or other sample size can affect."""
        # These are the words of SeedSequence(seed, spawn_key=(n, i, use)), which is slower to make.
        words = np.frombuffer(self.wanted.seed.to_bytes(16, "little"), "<u4").tolist()
        keys = np.array([[*words, self.n, i, use] for i in replicates], dtype=np.uint32)
        return [np.random.default_rng(key) for key in keys]

    def draw(self, replicates: Sequence[int]) -> Samples:
        """The samples of these replicates."""
        rngs = self.rngs(replicates, _SAMPLING)
        times = self.laws.quantile(np.array([rng.logistic(size=self.n) for rng in rngs]))
        if self.scheme is None:
            return Samples(times)
        return (
            shuffled(self.scheme, times, rngs)
            if self.request
            else self.scheme._observe(times, rngs)
        )

    def lifetimes(self, samples: Samples, row: int) -> Lifetimes:
        """One of the samples as a user would have it, with its scheme and covariates."""
        data = samples.lifetimes(row)
        data.censoring, data.columns = (
            self.scheme,
            dict(self.request.columns) if self.request else {},
        )
        return data

    def typical(self) -> Lifetimes:
        """One sample without chance in it, to find out early what an estimator refuses."""
        times = self.laws.quantile(special.logit((np.arange(self.n) + 0.5) / self.n))[None]
        if self.scheme is None or not self.scheme.censors(self.n):
            return Samples(times).lifetimes(0)
        seen = self.scheme._observe(times, self.rngs([0], _SAMPLING))
        if ((seen.lower < seen.upper) & (seen.upper < np.inf)).any():
            return seen.lifetimes(0)
        upper = np.where(np.arange(self.n) < self.n - 1, times, np.inf)
        return Samples(
            np.minimum(times, times.max(where=times < np.inf, initial=1.0)), upper
        ).lifetimes(0)


def cases_of(wanted: Wanted, params: Any, sizes: Any, censoring: Any) -> list[list[Setting]]:
    """The settings of each true law under each censoring."""
    truths, schemes = _listed(params, "params"), _listed(censoring, "censoring")
    counts = _sizes(sizes, wanted.terms[0])
    found = []
    for truth in truths:
        for given in schemes:
            # In a list, a scheme that settles its own size takes only that one.
            own = given._size if len(schemes) > 1 and isinstance(given, Scheme) else None
            chosen = [own] if own in counts else counts
            found.append([_setting(wanted, truth, n, _scheme_for(given, n)) for n in chosen])
    return found


def _listed(given: Any, name: str) -> list[Any]:
    several = isinstance(given, list | tuple) and not any(isinstance(x, int | float) for x in given)
    if several and not given:
        raise ValueError(f"{name} is empty; give at least one.")
    return list(given) if several else [given]


def _rows_of(covariates: Any) -> int:
    if not hasattr(covariates, "keys") or not len(covariates.keys()):
        raise TypeError(
            "covariates must be a DataFrame or a dict, with a row for each unit of a sample."
        )
    return int(np.size(covariates[next(iter(covariates.keys()))]))


def _sizes(sizes: Any, covariates: Any) -> list[int]:
    if sizes is None and covariates is None:
        raise TypeError("sizes is missing; give the sample sizes.")
    sizes = _rows_of(covariates) if sizes is None else sizes
    counts = [
        as_count(n, f"sizes[{i}]", 1)
        for i, n in enumerate(sizes if np.iterable(sizes) else [sizes])
    ]
    if not counts:
        raise ValueError("sizes is empty; give at least one sample size.")
    for n in counts:
        if counts.count(n) > 1:
            raise ValueError(f"sizes has {n} twice; give each size once.")
    return counts


def _scheme_for(censoring: Any, n: int) -> Scheme | None:
    if isinstance(censoring, Mapping) and n not in censoring:
        raise ValueError(f"censoring has no scheme for size {n}; give one, or None.")
    return as_scheme(censoring[n] if isinstance(censoring, Mapping) else censoring)


def _request_for(terms: tuple[Any, Any, Any], n: int) -> Request | None:
    """The covariates' rows, repeated to make `n` units."""
    covariates, formula, effect = terms
    if covariates is not None:
        if n % (rows := _rows_of(covariates)):
            raise ValueError(
                f"covariates has {rows} rows, so each size must be a multiple of that; {n} is not."
            )
        again = np.arange(n) % rows
        columns = ((name, covariates[name]) for name in list(covariates.keys()))
        covariates = {
            k: x.array.take(again) if hasattr(x, "array") else np.asarray(x)[again]
            for k, x in columns
        }
    return optional_request(Lifetimes(np.full(n, 4.0)), covariates, formula, effect)


def _setting(wanted: Wanted, params: Any, n: int, scheme: Scheme | None) -> Setting:
    request, dist, free = _request_for(wanted.terms, n), distribution_of(wanted.dist), wanted.free
    pose, free = (
        request.problem if request else problem_of,
        (free,) if isinstance(free, str) else tuple(free or ()),
    )
    problem = pose(dist, wanted.fixed, free)
    truth = true_values(problem, params)
    # A true loc or scale that is not estimated is known to the estimators.
    known = {name: truth[name] for name in params if name not in problem.names}
    problem = pose(dist, {**known, **(wanted.fixed or {})}, free)
    if (law := problem.law).model.has_components:  # a fit sorts like components
        ordered, _ = in_order(law, np.array([truth[name] for name in law.names], float))
        truth |= dict(zip(law.names, ordered.tolist(), strict=True))
    setting = Setting(n, scheme, problem, request, truth, wanted)
    (scheme or Staged(n))._require_runs(setting.laws, n)
    return setting


def true_values(problem: Problem, params: Any) -> dict[str, float]:
    """Every shape, loc, scale and coefficient, from a user's `params` and what is fixed."""
    if not isinstance(params, Mapping):
        raise TypeError(f"params is {params!r}; give a dict from parameter names to numbers.")
    given = {name: as_number(value, f"params[{name!r}]") for name, value in params.items()}
    model, truth = problem.law.model, {**STANDARD, **problem.fixed, **given}
    known = {p.name: p for p in (*model.parameters, LOC, SCALE, *problem.reported)}
    for name, value in given.items():
        if name not in known:
            raise ValueError(f"params has {name!r}, but the parameters are {listed(list(known))}.")
        if not np.isfinite(value):
            raise ValueError(f"params[{name!r}] is {value}; give a finite number.")
    for name, parameter in known.items():
        if name not in truth:
            raise ValueError(f"params lacks {name!r}; give its true value.")
        if not parameter.contains(truth[name]):
            raise ValueError(
                f"params[{name!r}] is {truth[name]:g}; it must be {parameter.describe()}."
            )
    if not model.admits(*(truth[shape.name] for shape in model.parameters)):
        raise ValueError(f"params is {given}, which {model.name} does not allow.")
    return truth
