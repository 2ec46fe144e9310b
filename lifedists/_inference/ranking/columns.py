"""A ranking cut down to chosen columns, which may include each model's estimates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from lifedists._display.tables import Layout
from lifedists._estimators.results import FitResult

_ESTIMATES = ("parameter", "estimate", "se")


def chosen_columns(ranking: Layout, fits: Sequence[FitResult], columns: Sequence[str]) -> Layout:
    """The `columns` of `ranking`, which has a row for each fit. "estimates" stands for three."""
    names = [part for name in columns for part in (_ESTIMATES if name == "estimates" else [name])]
    notes = list(ranking.notes)
    # Without the status, a point on the way to infinity would pass for an estimate.
    doubtful = [f"{fit.name}, {fit.status}" for fit in fits if fit.status != "converged"]
    if doubtful and "status" not in names:
        notes.append(f"Not converged to an interior optimum: {'; '.join(doubtful)}.")
    rows = ranking.rows
    if set(names) & set(_ESTIMATES):
        rows = [
            (dict.fromkeys(row, "") if place else dict(row)) | estimate
            for row, fit in zip(rows, fits, strict=True)
            for place, estimate in enumerate(_estimates(fit))
        ]
    return replace(ranking, rows=rows, notes=notes).only(names, also=["estimates"])


def _estimates(fit: FitResult) -> list[dict[str, Any]]:
    if fit.status == "failed":
        return [dict.fromkeys(_ESTIMATES)]
    return [
        dict(zip(_ESTIMATES, (name, value, fit.se[name]), strict=True))
        for name, value in zip(fit.free, fit._values.tolist(), strict=True)
    ]
