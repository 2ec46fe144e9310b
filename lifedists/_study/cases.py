"""A study of several true laws or censoring schemes."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

from lifedists._data.lifetimes import Lifetimes
from lifedists._display.plain import plain
from lifedists._study.cells import STATUSES
from lifedists._study.results import Study
from lifedists._study.summary import Table


class StudyOfCases(Study):
    """Its tables have a block for each case, and its dicts are keyed by ``case, n, method``."""

    def __init__(self, cases: Sequence[Study]) -> None:
        self.cases, first = tuple(cases), cases[0]
        self.name, self.params, self.methods, self.start = (
            first.name,
            first.params,
            first.methods,
            first.start,
        )
        self.sizes = tuple(dict.fromkeys(n for case in cases for n in case.sizes))
        self.interrupted = any(case.interrupted for case in cases)
        self.estimates = self._keyed(lambda case: case.estimates)

    @cached_property
    def status(self) -> dict[Any, Any]:
        return self._keyed(lambda case: case.status)

    @cached_property
    def summary(self) -> Table:
        return self._blocks(lambda case: case.summary)

    @cached_property
    def intervals(self) -> Table:
        return self._blocks(lambda case: case.intervals)

    @cached_property
    def parameter_ranks(self) -> Table:
        return self._blocks(lambda case: case.parameter_ranks)

    @cached_property
    def ranks(self) -> Table:
        return self._blocks(lambda case: case.ranks)

    def table(self, *, statistics: Iterable[str] = ("bias", "mse")) -> Table:
        statistics = statistics if isinstance(statistics, str) else list(statistics)
        return self._blocks(lambda case: case.table(statistics=statistics))

    def sample(self, n: int, replicate: int) -> Lifetimes:
        raise ValueError("This study has several cases; use study.cases[i].sample(n, replicate).")

    def to_dict(self) -> dict[str, Any]:
        cases = [case._labels | {"true": case.params} for case in self.cases]
        cells = [
            {"case": i} | cell for i, case in enumerate(self.cases) for cell in case._cell_records()
        ]
        return self._header() | {"cases": plain(cases), "cells": cells}

    def _keyed(self, member: Callable[[Study], dict[Any, Any]]) -> dict[Any, Any]:
        return {
            (i, *key): x for i, case in enumerate(self.cases) for key, x in member(case).items()
        }

    def _blocks(self, table_of: Callable[[Study], Table]) -> Table:
        labels, tables = [case._labels for case in self.cases], list(map(table_of, self.cases))
        varying = [name for name in labels[0] if len({each[name] for each in labels}) > 1]
        columns = list(
            dict.fromkeys(name for table in tables for row in table.rows[:1] for name in row)
        )
        rows = [
            {name: case._labels_at(row.get("n"))[name] for name in varying}
            | {name: row.get(name, 0 if name in STATUSES else None) for name in columns}
            for case, table in zip(self.cases, tables, strict=True)
            for row in table
        ]
        # What tells the cases apart heads their blocks, and is left out of the notes.
        heads = tuple(
            {"params": "The true values", "censoring": "Censoring"}[name] for name in varying
        )
        notes = dict.fromkeys(
            note for table in tables for note in table.notes if not note.startswith(heads)
        )
        return Table(tables[0].title, rows, list(notes))
