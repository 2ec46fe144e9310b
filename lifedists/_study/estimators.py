"""The three kinds of estimator that a study compares, each run on a batch of samples."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from lifedists._bayes.batch import posterior_estimates
from lifedists._data.samples import Samples
from lifedists._display.tables import listed
from lifedists._engine.checks import check_data
from lifedists._engine.problem import Problem
from lifedists._engine.solutions import Solutions
from lifedists._engine.solve import METHODS, solve
from lifedists._inference.intervals.profiles.crossings import deviance_root
from lifedists._numerics.arrays import Floats, as_floats
from lifedists._numerics.coordinates import Coordinate
from lifedists._study.cells import STATUSES, Cell
from lifedists._study.design import ESTIMATING, Design
from lifedists.losses import squared

_BAYES = {
    "lindley": ("priors", "start", "about", "diagonal"),
    "mcmc": ("priors", "draws", "chains"),
}


@dataclass(frozen=True)
class Estimator(ABC):
    """A way to estimate, with one label for each set of estimates that it gives."""

    labels: tuple[str, ...]
    thread_safe: ClassVar[bool] = True

    @property
    def batch(self) -> int:
        """The most replicates at a time: enough to spread overhead, yet Ctrl-C loses little."""
        return 250

    @abstractmethod
    def estimate(self, design: Design, samples: Samples, n: int, replicates: range) -> list[Cell]:
        """One cell for each label."""


@dataclass(frozen=True)
class _Fit(Estimator):
    method: str
    start: Floats | None
    level: float

    def estimate(self, design: Design, samples: Samples, n: int, replicates: range) -> list[Cell]:
        search = self.start is None
        found = solve(design.problem, samples, self.method, start=self.start, search=search)
        intervals = self._wald(design.problem, found) if self.method == "mle" else None
        return [Cell.of(found.values, found.status, intervals, design.true_values)]

    def _wald(self, problem: Problem, found: Solutions) -> Floats:
        """The intervals of `confint`, which are symmetric on each parameter's log or logit axis."""
        intervals = np.empty((*found.values.shape, 2))
        with np.errstate(all="ignore"):  # on an edge there is no standard error, and no interval
            for i, parameter in enumerate(problem.parameters):
                axis = Coordinate(parameter.low, parameter.high)
                z = axis.unconstrained(found.values[:, i, None])
                se = found.se[:, i, None] / np.exp(axis.log_slope(z))
                intervals[:, i] = axis.natural(z + deviance_root(self.level) * se * [-1, 1])
        return intervals


@dataclass(frozen=True)
class _Bayes(Estimator):
    kind: str
    priors: Mapping[str, Any]
    losses: list[Any]
    options: dict[str, Any]

    @property
    def batch(self) -> int:
        return 64 if self.kind == "mcmc" else super().batch

    def estimate(self, design: Design, samples: Samples, n: int, replicates: range) -> list[Cell]:
        rngs = design.rngs(n, replicates, ESTIMATING)
        estimates, reliable, intervals = posterior_estimates(
            design.problem,
            samples,
            self.priors,
            self.losses,
            kind=self.kind,
            rngs=rngs,
            **self.options,
        )
        status = np.where(reliable, "converged", "unreliable")
        return [Cell.of(values, status, intervals, design.true_values) for values in estimates]


@dataclass(frozen=True)
class _Function(Estimator):
    function: Callable[[Any], Any]
    thread_safe: ClassVar[bool] = False

    @property
    def batch(self) -> int:
        return 10

    def estimate(self, design: Design, samples: Samples, n: int, replicates: range) -> list[Cell]:
        names = design.problem.names
        values = np.full((len(samples), len(names)), np.nan)
        status, message = ["failed"] * len(samples), ""
        for i in range(len(samples)):
            # A copy, as the function may sort or change what it is given.
            data = samples.lower[i].copy() if design.schemes[n] is None else samples.lifetimes(i)
            try:
                answer = self.function(data)
            except Exception as error:
                message = message or f"{type(error).__name__}: {error}"
                continue
            values[i] = self._vector(answer, names)
            reported = getattr(answer, "status", None)
            status[i] = reported if reported in STATUSES else "converged"
        cell = Cell.of(values, status, None, design.true_values)
        cell.error = message
        return [cell]

    def _vector(self, answer: Any, names: tuple[str, ...]) -> Floats:
        label, wanted = self.labels[0], listed(names)
        values = getattr(answer, "params", answer)
        if hasattr(values, "_asdict"):  # as from scipy.stats.fit
            values = values._asdict()
        if isinstance(values, Mapping):
            if not set(names) <= set(values):
                raise ValueError(f"{label} returned {values!r}; it must give {wanted}.")
            values = [values[name] for name in names]
        vector = as_floats(values, f"the result of {label}").ravel()
        if len(vector) != len(names):
            raise ValueError(f"{label} returned {len(vector)} values; it must give {wanted}.")
        return vector


def estimators_of(
    design: Design, methods: Any, start: Floats | None, priors: Any, losses: Any, level: float
) -> list[Estimator]:
    """Check the arguments of `simulate` that choose the estimators."""
    estimators: list[Estimator] = []
    for label, method in _labelled(methods, "methods", _method_label):
        kind = method[0] if _has_options(method) else method
        if callable(method):
            estimators.append(_Function((label,), method))
        elif isinstance(kind, str) and kind in _BAYES:
            options = {"priors": priors, **({} if kind is method else method[1])}
            if kind == "lindley":
                own = "start" in options
                options["start"] = design.start_of(options["start"]) if own else start
            estimators.append(_bayes(label, kind, options, losses, level))
        elif isinstance(method, str) and method in METHODS:
            # Refuse now, and not once for each replicate, what the method can never do.
            for n in design.schemes:
                check_data(design.problem, design.typical(n).lifetimes(0), method)
            estimators.append(_Fit((label,), method, start, level))
        else:
            choices = listed([*METHODS, *_BAYES, "a function"], "or")
            raise ValueError(
                f"methods has {method!r}; give {choices}. Only lindley and mcmc take options."
            )
    labels = [label for estimator in estimators for label in estimator.labels]
    for label in labels:
        if labels.count(label) > 1:
            raise ValueError(f"Two estimators are called {label!r}; give a dict of them by label.")
    if not any(isinstance(estimator, _Bayes) for estimator in estimators):
        for name, value in {"priors": priors, "losses": losses}.items():
            if value is not None:
                raise ValueError(f'{name} has no effect unless methods has "lindley" or "mcmc".')
    return estimators


def _bayes(label: str, kind: str, options: dict[str, Any], losses: Any, level: float) -> _Bayes:
    for option in options:
        if option not in _BAYES[kind]:
            raise ValueError(f"{kind} has no option {option!r}; it takes {listed(_BAYES[kind])}.")
    priors = options.pop("priors")
    if priors is None:
        raise ValueError(f"{kind} needs priors; give a dict with one for each free parameter.")
    if kind == "mcmc":
        options["level"] = level
    if losses is None:
        return _Bayes((label,), kind, priors, [squared()], options)
    named = _labelled(losses, "losses", lambda loss: repr(loss).removesuffix("()"))
    labels = tuple(f"{label} {name}" for name, _ in named)
    return _Bayes(labels, kind, priors, [loss for _, loss in named], options)


def _labelled(items: Any, name: str, label: Callable[[Any], str]) -> list[tuple[str, Any]]:
    if isinstance(items, Mapping):
        pairs = [(str(key), item) for key, item in items.items()]
    else:
        alone = isinstance(items, str) or _has_options(items) or not np.iterable(items)
        pairs = [(label(item), item) for item in ([items] if alone else items)]
    if not pairs:
        raise ValueError(f"{name} is empty; give at least one.")
    return pairs


def _has_options(method: Any) -> bool:
    return isinstance(method, tuple) and len(method) == 2 and isinstance(method[1], Mapping)


def _method_label(method: Any) -> str:
    if callable(method):
        return str(getattr(method, "__name__", type(method).__name__))
    return str(method[0] if _has_options(method) else method)
