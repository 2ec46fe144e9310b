"""Version 0 of the format: what `to_dict` and ``--json`` give, with no envelope and no data."""

import copy
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from typing import Any, NoReturn

import numpy as np

from lifedists._data.lifetimes import Lifetimes
from lifedists._display.tables import Layout
from lifedists._estimators.results import CRITERIA, FitResult
from lifedists._files.saving import fits, samples
from lifedists._files.saving.fields import Damaged, Field
from lifedists._files.saving.models import Models, missing
from lifedists._files.saving.records import Record, outline
from lifedists._inference.ranking.table import Comparison
from lifedists._inference.testing.statistics import STATISTICS
from lifedists._numerics.caching import cached_property

# Each kind of record, by keys that it has always had.
_RECORDS = {
    "Batch of fits": "name method params objective status errors",
    "Bootstrap": "name method fitted se cov params status",
    "Comparison of groups": "fits same_law same_shape",
    "Description": "model rows",
    "Empirical survival": "name left right after data",
    "Goodness of fit": "name statistics pvalues loglik n_boot",
    "Interval": "estimate low high",
    "Likelihood-ratio test": "statistic df pvalue full nested",
    "Log-cumulant test": "name covariance statistic pvalue sample model",
    "Posterior": "name method fixed reliable mean",
    "Profile log-likelihood": "name model values loglik cutoff interval",
    "Regression": "name params coef effect table",
    "Simulation study": "name params sizes methods summary cells",
    "Stochastic orders": "usual hazard_rate likelihood_ratio",
    "Table": "title rows notes",
}
_OPEN_ENDS = {"lower": -np.inf, "upper": np.inf, "entry": -np.inf, "cutoff": np.inf, "counts": None}


class WithoutData:
    """A fit or ranking whose file held no data. Its `to_dict` is that file's content."""

    _contents: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """Return what the file held."""
        return copy.deepcopy(self._contents)


@dataclass(frozen=True)
class _NoData:
    """Stands where the data would be, and explains itself to whatever reaches for them."""

    n: int
    weights = cluster = None
    _note = ""

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        raise ValueError(
            "This result has no data: it was loaded from the output of to_dict() or --json, which "
            "leaves them out. Fit the data again, and store the result with lifedists.save."
        )


@dataclass(frozen=True, repr=False, eq=False)
class _Fit(WithoutData, FitResult):
    _contents: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def dist(self) -> Any:
        if self._family is None and self.status != "failed":
            raise ValueError(missing(self.name))
        return super().dist

    @cached_property
    def _rank(self) -> int:
        counted = Field(self._contents)["aic"].number() / 2 + self.loglik
        return round(counted) if 0 <= counted <= len(self.free) else len(self.free)

    def _layout(self) -> Layout:
        layout = FitResult._layout(replace(self, data=_stand_in(self.data.n)))
        return replace(layout, title=f"{self.name} by {self.method} ({_size(self.data.n)})")


@dataclass(frozen=True, repr=False, eq=False)
class _Ranking(WithoutData, Comparison):
    _contents: dict[str, Any] = field(default_factory=dict)

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, slice):
            return super().__getitem__(key)
        contents: dict[str, Any] = self._contents | {"notes": []}
        contents["models"] = contents["models"][key]
        return replace(self, _results=self._results[key], _contents=contents)

    @cached_property
    def _rows(self) -> list[dict[str, Any]]:
        numeric = ("delta", "weight", "loglik", *CRITERIA, *STATISTICS)
        return [
            {"model": res.name, "status": res.status, "k": stored["k"].cell()}
            | {
                name: stored[name].number()
                for name in numeric
                if name in stored or name != "weight"
            }
            | {"spike": res._spike}
            for res, stored in zip(self, Field(self._contents)["models"], strict=True)
        ]

    def _notes(self) -> Any:
        return Field(self._contents)["notes"].texts()

    def _layout(self) -> Layout:
        layout = Comparison._layout(replace(self, data=_stand_in(self.data.n)))
        return replace(layout, title=f"Models ranked by {self.criterion} on {_size(self.data.n)}")


class _Sample(Lifetimes):
    """Lifetimes whose `to_dict` has the keys that their file had."""

    _keys: list[str]

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in super().to_dict().items() if name in self._keys}


def reopened(stored: Field, models: Models) -> Any:
    """The result that these keys belong to."""
    keys = {name for name, _ in stored.items()}
    for title, signature in _RECORDS.items():
        if keys >= set(signature.split()):
            return Record(stored.value, _table(title, stored))
    if keys == {"models"} or keys == {"params", "objective", "status"}:
        return Record(stored.value, _table("Models" if "models" in keys else "Optimum", stored))
    if keys & {"criterion", "models"}:
        if any("coef" in model for model in stored["models"]):
            return Record(stored.value, _table("Regressions", stored))
        return _ranking(stored, models)
    if keys & {"free", "optima"}:
        return _fit(stored, models)
    if keys & {"lower", "upper"}:
        return _sample(stored)
    raise Damaged("its keys are those of no known result.")


def _fit(stored: Field, models: Models) -> FitResult:
    absent: Any = _NoData(stored["n"].whole(least=1))
    res = fits.estimates_in(stored, absent)
    for dist in models.candidates(res.name, own=False):
        with suppress(ValueError):
            if dist.name == res.name or len(models.given) == 1:
                res = fits.with_model(res, dist)
                break
    stored["aic"].number()  # any damage shows now, and not at the first print
    members = {each.name: getattr(res, each.name) for each in fields(res)}
    return _Fit(**members | {"_problem": absent, "_contents": stored.value})


def _ranking(stored: Field, models: Models) -> Comparison:
    absent: Any = _NoData(stored["n"].whole(least=1))
    results = tuple(_fit(each, models) for each in stored["models"])
    table = _Ranking(results, stored["criterion"].choice(CRITERIA), absent, _contents=stored.value)
    table._layout()
    return table


def _sample(stored: Field) -> Lifetimes:
    columns = {
        name: stored[name].vector() for name in _OPEN_ENDS if name in stored or name != "cutoff"
    }
    for name, column in columns.items():
        column[np.isnan(column)] = _OPEN_ENDS[name]
    data = _Sample.__new__(_Sample)
    vars(data).update(vars(samples.checked(columns)), _keys=list(stored.value))
    data.unit = stored["unit"].optional_text() if "unit" in stored else None
    return data


def _table(title: str, stored: Field) -> Layout:
    """The rows that a record holds, if it is a table, and otherwise its entries."""
    table = stored["summary"] if title == "Simulation study" else stored
    if title == "Models":
        return Layout(title, _rows(table["models"]))
    if title == "Regression":
        return Layout(f"Regression of {table['name'].text()}", _rows(table["table"]))
    if title == "Regressions":
        shown = ("model", "status", "k", "delta", "loglik", table["criterion"].text())
        return Layout(title, _rows(table["models"])).only(shown)
    if title == "Description":
        return Layout(f"Properties of {table['model'].text()}", _rows(table["rows"]))
    if "rows" in table:
        return Layout(table["title"].text(), _rows(table["rows"]), table["notes"].texts())
    return outline(title, stored.value)


def _rows(rows: Field) -> list[dict[str, Any]]:
    return [{name: each.value for name, each in row.items()} for row in rows]


def _stand_in(n: int) -> Lifetimes:
    """A sample of the right size, which is all that a table asks of it."""
    return Lifetimes([1.0], counts=[n])


def _size(n: int) -> str:
    return f"{n} units, loaded without their data"
