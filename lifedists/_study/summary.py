"""Error statistics with their Monte Carlo errors, and the ranks of the estimators."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from lifedists._display.layout import Journal
from lifedists._display.plain import plain
from lifedists._display.tables import Layout, Tabular, listed
from lifedists._numerics.arrays import Floats

_NORMAL_IQR = 2 * float(special.ndtri(0.75))
_STATISTICS = ("mean", "bias", "bias_se", "mse", "mse_se", "rmse", "rmse_se", "median", "spread")
_COVERAGE = ("coverage", "coverage_se", "below", "above", "length")
_FORMATS = dict.fromkeys((*_STATISTICS, *_COVERAGE), ".4g") | {
    f"{name}_se": ".2g" for name in ("bias", "mse", "rmse", "coverage")
}


@dataclass(frozen=True, repr=False)
class Table(Tabular):
    """One of a study's tables. It iterates over its rows, which are dicts."""

    title: str
    rows: list[dict[str, Any]]
    notes: list[str]

    def _layout(self) -> Layout:
        # A column is a statistic, perhaps after the name of a parameter.
        statistics = {name: name.rpartition(" ")[2] for row in self.rows[:1] for name in row}
        formats = {name: _FORMATS[last] for name, last in statistics.items() if last in _FORMATS}
        groups = {name: name.rpartition(" ")[0] for name in formats if " " in name}
        blocks = [name for name in ("params", "censoring") if name in statistics]
        return Layout(self.title, self.rows, self.notes, formats, Journal(groups, blocks))

    def to_dict(self) -> dict[str, Any]:
        """Return the title, rows and notes as plain JSON types."""
        return {name: plain(value) for name, value in vars(self).items()}

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)


def as_statistics(given: Any) -> list[str]:
    """A user's choice of statistics."""
    names = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    if not names or not all(isinstance(name, str) and name in _FORMATS for name in names):
        raise ValueError(f"statistics is {given!r}; choose among {listed(list(_FORMATS))}.")
    return names


def errors(estimates: Floats, truth: float) -> dict[str, float]:
    """Summarise one parameter's estimates, leaving out those that are NaN."""
    values = estimates[~np.isnan(estimates)]
    if not len(values):
        return {**dict.fromkeys(_STATISTICS, np.nan), "used": 0}
    # In units of the largest error, as a diverged estimate's fourth power can overflow.
    unit = float(np.abs(values - truth).max()) or 1.0
    error = (values - truth) / unit
    bias, bias_se = _mean_and_se(error)
    mse, mse_se = _mean_and_se(error**2)
    low, median, high = np.quantile(values, [0.25, 0.5, 0.75]).tolist()
    return {
        "mean": truth + bias * unit,
        "bias": bias * unit,
        "bias_se": bias_se * unit,
        "mse": mse * unit * unit,
        "mse_se": mse_se * unit * unit,
        "rmse": mse**0.5 * unit,
        "rmse_se": mse_se / (2 * mse**0.5) * unit if mse else mse_se,  # the delta method
        "median": median,
        "spread": (high - low) / _NORMAL_IQR,
        "used": len(values),
    }


def coverage(limits: Floats, truth: float) -> dict[str, float]:
    """How often the intervals that exist hold the truth, or lie wholly below or above it."""
    low, high = limits[~np.isnan(limits).any(axis=1)].T
    if not len(low):
        return {**dict.fromkeys(_COVERAGE, np.nan), "intervals": 0}
    share, se = _mean_and_se(((low <= truth) & (truth <= high)).astype(float))
    with np.errstate(all="ignore"):
        others = [float(np.mean(each)) for each in (high < truth, low > truth, high - low)]
    return dict(zip(_COVERAGE, (share, se, *others), strict=True)) | {"intervals": len(low)}


def _mean_and_se(values: Floats) -> tuple[float, float]:
    se = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan
    return float(values.mean()), float(se)


def parameter_ranks(summary: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Rank the estimators by RMSE and by absolute bias, for each size and parameter."""
    columns = ("n", "parameter", "method", "rmse", "bias")
    rows = []
    for group in _grouped(summary, "n", "parameter"):
        by_rmse = _ranks([row["rmse"] for row in group])
        by_bias = _ranks([abs(row["bias"]) for row in group])
        for row, rmse, bias in zip(group, by_rmse, by_bias, strict=True):
            rows.append({key: row[key] for key in columns} | {"rmse_rank": rmse, "bias_rank": bias})
    return rows


def method_ranks(by_parameter: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """The partial ranks at each size, and then the overall ranks, for which n is "all"."""
    rows = []
    for group in _grouped(by_parameter, "n"):
        rows += _rank_sums(group, group[0]["n"], ("rmse_rank", "bias_rank"))
    return rows + _rank_sums(rows, "all", ("rank",))


def _rank_sums(rows: Sequence[Mapping[str, Any]], n: Any, columns: Sequence[str]) -> list[Any]:
    sums = {
        group[0]["method"]: sum(row[column] for row in group for column in columns)
        for group in _grouped(rows, "method")
    }
    return [
        {"n": n, "method": method, "rank_sum": total, "rank": rank}
        for (method, total), rank in zip(sums.items(), _ranks(list(sums.values())), strict=True)
    ]


def _ranks(values: Sequence[float]) -> list[float]:
    """Ties share their mean rank, and an estimator without estimates comes last."""
    return [float(rank) for rank in stats.rankdata(np.where(np.isnan(values), np.inf, values))]


def _grouped(rows: Sequence[Mapping[str, Any]], *keys: str) -> list[list[Mapping[str, Any]]]:
    groups: dict[tuple[Any, ...], list[Mapping[str, Any]]] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return list(groups.values())
