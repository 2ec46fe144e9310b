"""The table of ranked fits, and what its reader should notice."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, overload

import numpy as np

from lifedists._data.lifetimes import Lifetimes, describe
from lifedists._data.samples import Samples
from lifedists._display.extras import optional
from lifedists._display.plain import plain
from lifedists._display.tables import Layout, Tabular, listed
from lifedists._engine.problem import Problem
from lifedists._engine.verdicts.cliffs import FEWEST
from lifedists._engine.verdicts.redundancy import redundancy
from lifedists._estimators.results import CRITERIA, FitResult
from lifedists._estimators.setup import problem_of
from lifedists._inference.checks import PROPER
from lifedists._inference.ranking.columns import chosen_columns
from lifedists._inference.testing.statistics import STATISTICS, fit_statistics
from lifedists._numerics.arrays import Floats
from lifedists._regression.results import EFFECT_NAMES, RegressionResult

_AS_GOOD = 2.0  # the customary gap in a criterion below which two models cannot be told apart
_SHOWN_STATISTICS = ("ks", "ad", "w_star", "a_star")
_FORMATS = {
    **dict.fromkeys(("loglik", "delta", *CRITERIA), ".2f"),
    **dict.fromkeys(("weight", *STATISTICS), ".3f"),
}


def ranked(results: Sequence[FitResult], criterion: str) -> tuple[FitResult, ...]:
    """Proper fits in order of merit, then spikes, then failures. Ties keep the order given."""
    proper = [result for result in results if result.status != "failed" and not result._spike]
    base = min((result.aic for result in proper), default=0.0)

    def merit(result: FitResult) -> list[float]:
        # AICc is infinite for every model that has nearly as many parameters as there are units.
        scores = float(getattr(result, criterion)), result.aic
        # Rounding, which differs with the unit, must not part two models that reach one law.
        return [round(score - base, 5) if math.isfinite(score) else math.inf for score in scores]

    # The height of a spike says only where the search stopped.
    others = sorted((r for r in results if r not in proper), key=lambda r: r.status == "failed")
    return (*sorted(proper, key=merit), *others)


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Tabular, Sequence[FitResult]):
    """Fit results, best first, then spikes, then failures. Index it by rank or by model name.

    Attributes
    ----------
    criterion : str
        The criterion that ranks the fits.
    data : Lifetimes
        The sample that every model was fitted to.
    """

    _results: tuple[FitResult, ...]
    criterion: str
    data: Lifetimes

    @overload
    def __getitem__(self, key: int | str) -> FitResult: ...

    @overload
    def __getitem__(self, key: slice) -> "Comparison": ...

    def __getitem__(self, key: int | str | slice) -> "FitResult | Comparison":
        if isinstance(key, slice):
            return Comparison(self._results[key], self.criterion, self.data)
        if not isinstance(key, str):
            return self._results[key]
        for result in self._results:
            if result.name == key:
                return result
        raise KeyError(f"No model here is named {key!r}; there are {_names(self._results)}.")

    def __iter__(self) -> Iterator[FitResult]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __contains__(self, item: object) -> bool:
        return any(item is result or item == result.name for result in self._results)

    def to_dict(self) -> dict[str, Any]:
        """Return the ranking as plain JSON types, with None for NaN and infinities."""
        models = [
            {**result.to_dict(), **plain(row)}
            for result, row in zip(self._results, self._rows, strict=True)
        ]
        regression = self._regression()
        return {
            "criterion": self.criterion,
            "n": self.data.n,
            **({"formula": regression.formula, "effect": regression.effect} if regression else {}),
            "models": models,
            "notes": list(self._notes()),
        }

    def to_pandas(self) -> Any:
        """Return the ranking as a pandas DataFrame, with all six fit statistics."""
        return optional("pandas", "pandas").DataFrame(self._rows)

    @cached_property
    def _rows(self) -> list[dict[str, Any]]:
        best = min(map(self._score, self._contenders()), default=math.nan)
        samples, weights = Samples.of([self.data]), self._weights()
        rows = []
        for result in self._results:
            row: dict[str, Any] = {"model": result.name, "status": result.status, "k": None}
            row |= dict.fromkeys(("delta", "weight", "loglik", *CRITERIA, *STATISTICS), math.nan)
            if result.status != "failed":
                found = _statistics(result, samples)
                row |= {"k": result._rank, "delta": self._score(result) - best}
                row["weight"] = weights.get(result, 0.0)
                row |= {name: float(getattr(result, name)) for name in ("loglik", *CRITERIA)}
                row |= {name: float(column[0]) for name, column in found.items()}
            rows.append(row | {"spike": result._spike})
        return rows

    def _weights(self) -> dict[FitResult, float]:
        """Akaike's weights of the contenders, by the ranking criterion."""
        contenders = self._contenders()
        best = min(map(self._score, contenders), default=math.nan)
        odds = {result: math.exp((best - self._score(result)) / 2) for result in contenders}
        return {result: each / sum(odds.values()) for result, each in odds.items()}

    def _layout(self) -> Layout:
        hidden = {
            name
            for name in STATISTICS
            if name not in _SHOWN_STATISTICS or all(math.isnan(row[name]) for row in self._rows)
        }
        rows = [
            {name: row[name] for name in row if name not in (*hidden, "spike")}
            | ({"status": "spike"} if row["spike"] else {})
            for row in self._rows
        ]
        title = f"Models ranked by {self.criterion} on {describe(self.data)}"
        if regression := self._regression():
            terms = regression.formula or " + ".join(regression._request.columns)
            title += f"; {EFFECT_NAMES[regression.effect][0]} in {terms}"
        return Layout(title, rows, list(self._notes()), _FORMATS)

    def _layout_of(self, columns: Sequence[str]) -> Layout:
        return chosen_columns(replace(self._layout(), rows=self._rows), self._results, columns)

    def _fitted(self) -> list[FitResult]:
        return [result for result in self._results if result.status != "failed"]

    def _regression(self) -> RegressionResult | None:
        return next((r for r in self._results if isinstance(r, RegressionResult)), None)

    def _contenders(self) -> list[FitResult]:
        """The fits that may win: those not on a spike, unless all are."""
        return [result for result in self._fitted() if not result._spike] or self._fitted()

    def _score(self, result: FitResult) -> float:
        return float(getattr(result, self.criterion))

    def _notes(self) -> Iterator[str]:
        if contenders := self._contenders():
            best = min(contenders, key=self._score)
            yield from self._doubts(best, contenders)
            yield from self._ties(best, contenders)
            yield from _caveats(self._fitted())
        for result in self._results:
            if result.status == "failed":
                subject = "" if result.message.startswith(result.name) else f"{result.name}: "
                yield f"Not fitted: {subject}{result.message}"

    def _doubts(self, best: FitResult, fitted: list[FitResult]) -> Iterator[str]:
        if not math.isfinite(self._score(best)):
            yield f"The sample is too small for {self.criterion}, so the order is that of aic."
        if best.status == "diverged":
            yield f"The top model, {best.name}, has no finite optimum. {best.message}"
            for result in fitted:
                if result.status in PROPER:
                    yield f"The best model with a finite optimum is {result.name}."
                    break
        elif best.status != "converged":
            yield f"The top model, {best.name}, has status {best.status}. {best.message}"

    def _ties(self, best: FitResult, fitted: list[FitResult]) -> Iterator[str]:
        tied = [
            r for r in fitted if r is not best and self._score(r) - self._score(best) <= _AS_GOOD
        ]
        within = f"within {_AS_GOOD:g} of the best {self.criterion}"
        if tied:
            yield f"Tied with {best.name}, being {within}: {_names(tied)}."
        if close := [r for r in tied if _own(r) <= 2 < _own(best) and r.status != "diverged"]:
            verb = "is" if len(close) == 1 else "are"
            yield f"Two parameters or fewer do as well: {_names(close)} {verb} {within}."


def _statistics(result: FitResult, samples: Samples) -> dict[str, Floats]:
    """The distances from the data; for a regression, those of its residuals from their own law."""
    if not isinstance(result, RegressionResult):
        return fit_statistics(result._problem, result._values[None], samples)
    return fit_statistics(problem_of("expon"), np.ones((1, 1)), Samples.of([result.residuals()]))


def _own(result: FitResult) -> int:
    """How many of the parameters that count are the law's, and not coefficients."""
    return result._rank - len(result.free) + len(result._problem.law.names)


def _caveats(fitted: list[FitResult]) -> Iterator[str]:
    """A note for each way in which some lines of the table differ from the rest."""
    kinds: dict[str, Callable[[FitResult], bool]] = {
        f"Ranked last, for resting on a spike or cliff of fewer than {FEWEST} observations": (
            lambda result: result._spike
        ),
        "With a redundant parameter, which k does not count": lambda result: (
            result._rank < len(result.free)
        ),
        "Given a free scale, so that the unit of time makes no difference": (
            lambda result: "scale" in result._problem.law.free
        ),
        "Given a fixed scale, as a parameter is beyond a float in this unit": (
            lambda result: result._problem.law.fixed.get("scale", 1) != 1
        ),
        "With no scale, the fit and its rank depend on the unit of time": _depends_on_unit,
    }
    for caveat, applies in kinds.items():
        if chosen := [result for result in fitted if applies(result)]:
            yield f"{caveat}: {_names(chosen)}."


def _depends_on_unit(result: FitResult) -> bool:
    problem = result._problem.law
    if "scale" in result.params or problem.model.carries_scale or problem.model.is_anchored:
        return False
    # A user's own shapes may hold a scale without saying so.
    return redundancy(Problem(problem.model, problem.fixed, ("scale",))).rank > _own(result)


def _names(results: Iterable[FitResult]) -> str:
    return listed([result.name for result in results])
