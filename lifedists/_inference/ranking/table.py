"""The table of ranked fits, and what its reader should notice."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, overload

from lifedists._data.lifetimes import Lifetimes, describe
from lifedists._display.extras import optional
from lifedists._display.plain import plain
from lifedists._display.tables import Layout, Tabular, listed
from lifedists._distributions.lookup import distribution_of
from lifedists._engine.problem import Problem
from lifedists._engine.verdicts.cliffs import FEWEST
from lifedists._engine.verdicts.redundancy import redundancy
from lifedists._estimators.results import CRITERIA, FitResult
from lifedists._inference.ranking.choice import TIED, Choice, own_parameters
from lifedists._inference.ranking.columns import chosen_columns
from lifedists._inference.testing.statistics import STATISTICS, fit_statistics
from lifedists._numerics.arrays import Floats
from lifedists._numerics.caching import cached_property
from lifedists._regression.results import EFFECT_NAMES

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
        if (found := self._named(key)) is None:
            raise KeyError(f"No model here is named {key!r}; there are {_names(self._results)}.")
        return found

    def _named(self, name: str) -> FitResult | None:
        """The best fit of that name, or of one that `compare` takes for it, such as "weibull"."""
        if all(result.name != name for result in self._results):
            with suppress(ValueError):
                name = distribution_of(name, self.data).name
        return next((result for result in self._results if result.name == name), None)

    def __iter__(self) -> Iterator[FitResult]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __contains__(self, item: object) -> bool:
        found = self._named(item) if isinstance(item, str) else item
        return any(found is result for result in self._results)

    @property
    def recommended(self) -> FitResult:
        """The fit to use.

        It is the best with a finite optimum and an estimated shape: a law with one parameter is
        chosen only if nothing else was offered. Among those within 2 of that best, the Weibull is
        preferred, then the lognormal, then the simplest.
        """
        return self._choice.recommended

    @property
    def plausible(self) -> "Comparison":
        """The fits that the data do not rule out, whose limits `interval` spans.

        They are within 6 of the best. A law with three or more parameters counts only if it beats
        every law with fewer. The recommended fit always counts.
        """
        return Comparison(tuple(self._choice.plausible), self.criterion, self.data)

    @cached_property
    def _choice(self) -> Choice:
        if not (contenders := self._contenders()):
            raise ValueError("No model of this ranking could be fitted.")
        return Choice(contenders, self.criterion)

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
            "recommended": self.recommended.name if self._fitted() else None,
            "plausible": [fit.name for fit in self.plausible] if self._fitted() else [],
        }

    def to_pandas(self) -> Any:
        """Return the ranking as a pandas DataFrame, with all six fit statistics."""
        return optional("pandas", "pandas").DataFrame(self._rows)

    @cached_property
    def _rows(self) -> list[dict[str, Any]]:
        best = min(map(self._score, self._contenders()), default=math.nan)
        weights = self._weights()
        rows = []
        for result in self._results:
            row: dict[str, Any] = {"model": result.name, "status": result.status, "k": None}
            row |= {"terms": _terms(result)} if self._terms_differ else {}
            row |= dict.fromkeys(("delta", "weight", "loglik", *CRITERIA, *STATISTICS), math.nan)
            if result.status != "failed":
                found = _statistics(result)
                row |= {"k": result._rank, "delta": self._score(result) - best}
                row["weight"] = weights.get(result, 0.0)
                row |= {name: float(getattr(result, name)) for name in ("loglik", *CRITERIA)}
                row |= {name: float(column[0]) for name, column in found.items()}
            rows.append(row | {"spike": result._spike})
        return rows

    def _weights(self) -> dict[FitResult, float]:
        """Akaike's weights of the contenders, by the ranking criterion."""
        contenders = self._contenders()
        scores = {result: self._choice.score(result) for result in contenders}
        best = min(scores.values(), default=math.nan)
        odds = {result: math.exp((best - score) / 2) for result, score in scores.items()}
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
            title += f"; {EFFECT_NAMES[regression.effect][0]} in {_formula(regression)}"
        return Layout(title, rows, list(self._notes()), _FORMATS)

    def _layout_of(self, columns: Sequence[str]) -> Layout:
        return chosen_columns(replace(self._layout(), rows=self._rows), self._results, columns)

    def _fitted(self) -> list[FitResult]:
        return [result for result in self._results if result.status != "failed"]

    @property
    def _terms_differ(self) -> bool:
        return len({_terms(result) for result in self._fitted()}) > 1

    def _regression(self) -> Any:
        """A fit with the covariates of all, if they have the same."""
        first = next((result for result in self._fitted() if result._request), None)
        return None if self._terms_differ else first

    def _contenders(self) -> list[FitResult]:
        """The fits that may win: those not on a spike, unless all are."""
        return [result for result in self._fitted() if not result._spike] or self._fitted()

    def _score(self, result: FitResult) -> float:
        return float(getattr(result, self.criterion))

    def _notes(self) -> Iterator[str]:
        if contenders := self._contenders():
            best = min(contenders, key=self._score)
            yield f"Recommended: {self.recommended.name}. {self._choice.reason()}"
            yield from filter(None, [self._choice.shortfall(), self.data._note])
            yield from self._doubts(best)
            yield from self._ties(best, contenders)
            yield from _caveats(self._fitted())
        for result in self._results:
            if result.status == "failed":
                subject = "" if result.message.startswith(result.name) else f"{result.name}: "
                yield f"Not fitted: {subject}{result.message}"

    def _doubts(self, best: FitResult) -> Iterator[str]:
        if not math.isfinite(self._score(best)):
            yield f"The sample is too small for {self.criterion}, so the order is that of aic."
        if best.status == "diverged":
            yield f"The top model, {best.name}, has no finite optimum. {best.message}"
        elif best.status != "converged":
            yield f"The top model, {best.name}, has status {best.status}. {best.message}"

    def _ties(self, best: FitResult, fitted: list[FitResult]) -> Iterator[str]:
        tied = [r for r in fitted if r is not best and self._score(r) - self._score(best) <= TIED]
        within = f"within {TIED:g} of the best {self.criterion}"
        if tied:
            yield f"Tied with {best.name}, being {within}: {_names(tied)}."
        if close := [
            r
            for r in tied
            if own_parameters(r) <= 2 < own_parameters(best) and r.status != "diverged"
        ]:
            verb = "is" if len(close) == 1 else "are"
            yield f"Two parameters or fewer do as well: {_names(close)} {verb} {within}."


def _statistics(result: FitResult) -> dict[str, Floats]:
    """The distances from the data, which with a background hazard follow no known law."""
    if result.data.background is not None:
        return {}
    return fit_statistics(result._problem, result._values[None], result._samples)


def _formula(result: FitResult) -> str:
    return str(result._request.formula or " + ".join(result._request.columns))


def _terms(result: FitResult) -> str:
    """The effect and the formulas of a regression."""
    if (request := result._request) is None:
        return ""
    shapes = (f"{name} ~ {text}" for name, text in request.shapes.items())
    return "; ".join([f"{request.effect}: {_formula(result)}", *shapes])


def _caveats(fitted: list[FitResult]) -> Iterator[str]:
    """A note for each way in which some lines of the table differ from the rest."""
    kinds: dict[str, Callable[[FitResult], bool]] = {
        f"Ranked last as degenerate, with a density spike on fewer than {FEWEST} observations": (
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
    return redundancy(Problem(problem.model, problem.fixed, ("scale",))).rank > own_parameters(
        result
    )


def _names(results: Iterable[FitResult]) -> str:
    return listed([result.name for result in results])
