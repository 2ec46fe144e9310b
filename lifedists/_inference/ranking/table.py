"""The table of ranked fits, and what its reader should notice."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, overload

from lifedists._data.lifetimes import Lifetimes, describe
from lifedists._data.samples import Samples
from lifedists._display.extras import optional
from lifedists._display.plain import plain
from lifedists._display.tables import Layout, Tabular, listed
from lifedists._estimators.results import CRITERIA, FitResult
from lifedists._inference.checks import PROPER
from lifedists._inference.testing.statistics import STATISTICS, fit_statistics

_AS_GOOD = 2.0  # the customary gap in a criterion below which two models cannot be told apart
_SHOWN_STATISTICS = ("ks", "ad", "w_star", "a_star")
_FORMATS = {
    **dict.fromkeys(("loglik", "delta", *CRITERIA), ".2f"),
    **dict.fromkeys(STATISTICS, ".3f"),
}


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Tabular, Sequence[FitResult]):
    """Fit results, best first and failed ones last. Index it by rank or by model name.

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
        return {
            "criterion": self.criterion,
            "n": self.data.n,
            "models": models,
            "notes": list(self._notes()),
        }

    def to_pandas(self) -> Any:
        """Return the ranking as a pandas DataFrame, with all six fit statistics."""
        return optional("pandas", "pandas").DataFrame(self._rows)

    @cached_property
    def _rows(self) -> list[dict[str, Any]]:
        best = min(map(self._score, self._fitted()), default=math.nan)
        samples = Samples.of([self.data])
        rows = []
        for result in self._results:
            row: dict[str, Any] = {"model": result.name, "status": result.status, "k": None}
            row |= dict.fromkeys(("delta", "loglik", *CRITERIA, *STATISTICS), math.nan)
            if result.status != "failed":
                found = fit_statistics(result._problem, result._values[None], samples)
                row |= {"k": len(result.free), "delta": self._score(result) - best}
                row |= {name: float(getattr(result, name)) for name in ("loglik", *CRITERIA)}
                row |= {name: float(column[0]) for name, column in found.items()}
            rows.append(row)
        return rows

    def _layout(self) -> Layout:
        hidden = {
            name
            for name in STATISTICS
            if name not in _SHOWN_STATISTICS or all(math.isnan(row[name]) for row in self._rows)
        }
        rows = [{name: row[name] for name in row if name not in hidden} for row in self._rows]
        title = f"Models ranked by {self.criterion} on {describe(self.data)}"
        return Layout(title, rows, list(self._notes()), _FORMATS)

    def _fitted(self) -> list[FitResult]:
        return [result for result in self._results if result.status != "failed"]

    def _score(self, result: FitResult) -> float:
        return float(getattr(result, self.criterion))

    def _notes(self) -> Iterator[str]:
        if fitted := self._fitted():
            best = min(fitted, key=self._score)
            yield from self._doubts(best, fitted)
            yield from self._simpler(best, fitted)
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

    def _simpler(self, best: FitResult, fitted: list[FitResult]) -> Iterator[str]:
        close = [
            result
            for result in fitted
            if len(result.free) <= 2 < len(best.free)
            and result.status != "diverged"
            and self._score(result) - self._score(best) <= _AS_GOOD
        ]
        if close:
            yield (
                f"Two parameters or fewer do as well: {_names(close)} "
                f"{'is' if len(close) == 1 else 'are'} within {_AS_GOOD:g} of the best "
                f"{self.criterion}."
            )


def _names(results: Iterable[FitResult]) -> str:
    return listed([result.name for result in results])
