"""Batches of replicates, spread over joblib's workers."""

import warnings
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing
from itertools import chain, zip_longest
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lifedists._display.progress import progress_bar
from lifedists._numerics.arrays import Mask
from lifedists._numerics.parallel import as_finished, cut
from lifedists._study.cells import Cell
from lifedists._study.checkpoint import Checkpoint
from lifedists._study.design import Setting
from lifedists._study.estimators import Estimator, rounded

Cells: TypeAlias = dict[tuple[int, str], Cell]  # by sample size and label


class Case(NamedTuple):
    """One true law under one censoring, with its estimators, and what they have given so far."""

    settings: dict[int, Setting]
    estimators: Sequence[Estimator]
    cells: Cells
    done: dict[int, Mask]  # by sample size, the replicates that are finished

    @classmethod
    def of(
        cls, settings: list[Setting], estimators: Sequence[Estimator], replicates: int
    ) -> "Case":
        """The case before any replicate."""
        labels = [label for estimator in estimators for label in estimator.labels]
        cells = {
            (s.n, label): Cell.failed(replicates, len(s.true_columns))
            for s in settings
            for label in labels
        }
        return cls(
            {s.n: s for s in settings},
            estimators,
            cells,
            {s.n: np.zeros(replicates, bool) for s in settings},
        )

    def identity(self) -> Any:
        """What decides the results, in a form that reads the same in another process."""
        each = [
            (
                n,
                len(self.done[n]),
                repr(s.scheme),
                s.problem.model.name,
                s.problem.fixed,
                list(s.true_columns),
                rounded(list(s.true_columns.values())),
                rounded(s.draw([0]).lower),
            )
            for n, s in self.settings.items()
        ]
        return each, [
            estimator.identity(next(iter(self.settings.values()))) for estimator in self.estimators
        ]


_POINTS = 50_000  # the most observations in a batch of several samples
_SHORTEST = 25  # a batch is not split below this just to occupy workers


def run(
    cases: list[Case], workers: int, progress: bool | None, checkpoint: Checkpoint | None
) -> None:
    """Fill the cells of each case. If it is interrupted, they keep the finished replicates."""
    batches, known = _batches(cases), checkpoint.batches if checkpoint else {}
    waiting = [position for position in range(len(batches)) if position not in known]
    tasks = [
        (case.settings[n], case.estimators, rows) for case, n, rows in (batches[i] for i in waiting)
    ]

    threads = all(estimator.thread_safe for estimator in cases[0].estimators)

    def record(position: int, parts: dict[str, Cell]) -> int:
        case, n, batch = batches[position]
        rows = slice(batch.start, batch.stop)
        for label, part in parts.items():
            case.cells[n, label].put(rows, part)
        case.done[n][rows] = True
        return len(batch)

    try:
        with (
            progress_bar(sum(len(rows) for *_, rows in batches), "simulate", progress) as bar,
            closing(as_finished(_run_batch, tasks, workers, threads=threads)) as results,
        ):
            for position, parts in known.items():
                bar.update(record(position, parts))
            for place, parts in results:
                if checkpoint:
                    checkpoint.add(waiting[place], parts)
                bar.update(record(waiting[place], parts))
    except (KeyboardInterrupt, BrokenExecutor) as stop:
        if not any(rows.any() for case in cases for rows in case.done.values()):
            raise
        if isinstance(stop, BrokenExecutor):
            warnings.warn(
                "Workers were killed again and again, perhaps for lack of memory, so the study "
                "holds only the finished replicates. Try fewer workers.",
                RuntimeWarning,
                stacklevel=3,
            )
        for case in cases:
            case.cells.update(
                {key: cell.take(case.done[key[0]]) for key, cell in case.cells.items()}
            )


def _batches(cases: list[Case]) -> list[tuple[Case, int, range]]:
    """The cases and sizes take turns, so that an interrupted study has some of each."""
    longest = min(estimator.batch for estimator in cases[0].estimators)
    runs = (
        [(case, n, batch) for batch in cut(len(done), min(longest, _POINTS // n), _SHORTEST)]
        for case in cases
        for n, done in case.done.items()
    )
    return [batch for batch in chain(*zip_longest(*runs)) if batch]


def _run_batch(task: tuple[Setting, Sequence[Estimator], range]) -> dict[str, Cell]:
    setting, estimators, replicates = task
    samples, parts = setting.draw(replicates), dict[str, Cell]()
    for estimator in estimators:
        parts.update(
            zip(estimator.labels, estimator.estimate(setting, samples, replicates), strict=True)
        )
    return parts
