"""The three kinds of estimator that a study compares, each run on a batch of samples."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from lifedists._bayes.batch import posterior_estimates
from lifedists._bayes.target import Target
from lifedists._data.samples import Samples
from lifedists._display.plain import plain
from lifedists._display.tables import listed
from lifedists._engine.checks import check_data
from lifedists._engine.solve import METHODS, solve
from lifedists._numerics.arrays import Floats, as_floats
from lifedists._study.cells import STATUSES, Cell
from lifedists._study.design import ESTIMATING, Setting
from lifedists._study.intervals import Intervals
from lifedists.losses import squared

_BAYES = {
    "lindley": ("priors", "start", "about", "diagonal"),
    "tierney_kadane": ("priors",),
    "mcmc": ("priors", "draws", "chains"),
}
_PROBES = np.array([-3.0, -0.4, 1e-3, 0.3, 0.9, 7.0, 1e3])  # at which a prior is known again


@dataclass(frozen=True)
class Estimator(ABC):
    """A way to estimate, with one label for each set of estimates that it gives."""

    labels: tuple[str, ...]
    thread_safe: ClassVar[bool] = True

    @property
    def batch(self) -> int:
        """The most replicates at a time: enough to spread overhead, yet Ctrl-C loses little."""
        return 250

    @property
    def kinds(self) -> tuple[str, ...]:
        """Its kinds of interval."""
        return ()

    @abstractmethod
    def identity(self, setting: Setting) -> Any:
        """What decides its results, in a form that reads the same in another process."""

    @abstractmethod
    def estimate(self, setting: Setting, samples: Samples, replicates: range) -> list[Cell]:
        """One cell for each label."""


@dataclass(frozen=True)
class _Fit(Estimator):
    method: str
    start: Floats | None
    intervals: Intervals

    @property
    def batch(self) -> int:
        return 32 if self.intervals.are_slow_after(self.method) else super().batch

    @property
    def kinds(self) -> tuple[str, ...]:
        return self.intervals.after(self.method)

    def identity(self, setting: Setting) -> Any:
        return self.labels, self.method, plain(self.start)

    def estimate(self, setting: Setting, samples: Samples, replicates: range) -> list[Cell]:
        search = self.start is None
        found = solve(setting.problem, samples, self.method, start=self.start, search=search)
        limits = self.intervals.of_fits(
            setting, samples, replicates, self.method, self.start, found
        )
        return [Cell.of(setting.columns(found.values), found.status, limits)]


@dataclass(frozen=True)
class _Bayes(Estimator):
    kind: str
    priors: Mapping[str, Any]
    losses: list[Any]
    options: dict[str, Any]
    intervals: Intervals

    @property
    def batch(self) -> int:
        return 64 if self.kind == "mcmc" else super().batch

    @property
    def kinds(self) -> tuple[str, ...]:
        return self.intervals.after("mcmc") if self.kind == "mcmc" else ()

    def identity(self, setting: Setting) -> Any:
        with np.errstate(all="ignore"):
            priors = [
                rounded(x(_PROBES))
                for x in Target(setting.problem, setting.draw([0]), self.priors).priors
            ]
        return self.labels, self.kind, priors, self.losses, plain(self.options)

    def estimate(self, setting: Setting, samples: Samples, replicates: range) -> list[Cell]:
        estimates, reliable, limits = posterior_estimates(
            setting.problem,
            samples,
            self.priors,
            self.losses,
            kind=self.kind,
            rngs=setting.rngs(replicates, ESTIMATING),
            quantities=setting.questions[1:],
            intervals=self.kinds,
            level=self.intervals.level,
            **self.options,
        )
        status = np.where(reliable, "converged", "unreliable")
        return [Cell.of(values, status, limits) for values in estimates]


def rounded(values: Any) -> list[str]:
    """Numbers to the digits that another processor would also give."""
    return [f"{value:.9g}" for value in np.ravel(values)]


@dataclass(frozen=True)
class _Function(Estimator):
    function: Callable[[Any], Any]
    thread_safe = False  # for all that we know

    @property
    def batch(self) -> int:
        return 10

    def identity(self, setting: Setting) -> Any:
        code = getattr(self.function, "__code__", None)
        numbers = code and [x for x in code.co_consts if isinstance(x, int | float | str)]
        return self.labels, code and code.co_names, numbers

    def estimate(self, setting: Setting, samples: Samples, replicates: range) -> list[Cell]:
        names, bare = setting.problem.names, setting.scheme is None and setting.request is None
        values = np.full((len(samples), len(names)), np.nan)
        status, message = ["failed"] * len(samples), ""
        for i in range(len(samples)):
            # A copy, as the function may sort or change what it is given.
            data = samples.lower[i].copy() if bare else setting.lifetimes(samples, i)
            try:
                answer = self.function(data)
            except Exception as error:
                message = message or f"{type(error).__name__}: {error}"
                continue
            values[i] = self._vector(answer, names)
            reported = getattr(answer, "status", None)
            status[i] = reported if reported in STATUSES else "converged"
        cell = Cell.of(setting.columns(values), status, {})
        cell.error = message
        return [cell]

    def _vector(self, answer: Any, names: tuple[str, ...]) -> Floats:
        label, wanted = self.labels[0], listed(names)
        values = getattr(answer, "params", answer)
        values = values | answer.coef if hasattr(answer, "coef") else values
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
    settings: list[Setting],
    methods: Any,
    start: Floats | None,
    priors: Any,
    losses: Any,
    intervals: Intervals,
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
                options["start"] = settings[0].start_of(options["start"]) if own else start
            estimators.append(_bayes(label, kind, options, losses, intervals))
        elif isinstance(method, str) and method in METHODS:
            # Refuse now, and not once for each replicate, what the method can never do.
            for setting in settings:
                if setting.request and method != "mle":
                    raise ValueError(f"method {method!r} cannot take covariates; use 'mle'.")
                check_data(
                    setting.problem, setting.typical(), method, need_failures=setting.scheme is None
                )
            estimators.append(_Fit((label,), method, start, intervals))
        else:
            choices = listed([*METHODS, *_BAYES, "a function"], "or")
            raise ValueError(
                f"methods has {method!r}; give {choices}. Only the Bayes methods take options."
            )
    labels = [label for estimator in estimators for label in estimator.labels]
    for label in labels:
        if labels.count(label) > 1:
            raise ValueError(f"Two estimators are called {label!r}; give a dict of them by label.")
    if not any(isinstance(estimator, _Bayes) for estimator in estimators):
        for name, value in {"priors": priors, "losses": losses}.items():
            if value is not None:
                raise ValueError(
                    f"{name} has no effect unless methods has {listed(list(_BAYES), 'or')}."
                )
    for kind in intervals.kinds if intervals.chosen else ():
        if not any(kind in estimator.kinds for estimator in estimators):
            raise ValueError(f"intervals has {kind!r}, which suits none of the methods.")
    return estimators


def _bayes(
    label: str, kind: str, options: dict[str, Any], losses: Any, intervals: Intervals
) -> _Bayes:
    for option in options:
        if option not in _BAYES[kind]:
            raise ValueError(f"{kind} has no option {option!r}; it takes {listed(_BAYES[kind])}.")
    priors = options.pop("priors")
    if priors is None:
        raise ValueError(f"{kind} needs priors; give a dict with one for each free parameter.")
    if losses is None:
        return _Bayes((label,), kind, priors, [squared()], options, intervals)
    named = _labelled(losses, "losses", lambda loss: repr(loss).removesuffix("()"))
    labels = tuple(f"{label} {name}" for name, _ in named)
    return _Bayes(labels, kind, priors, [loss for _, loss in named], options, intervals)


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
