"""Batches of replicates, spread over joblib's workers."""

import warnings
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing
from functools import partial
from itertools import chain, zip_longest
from typing import TypeAlias

import numpy as np

from lifedists._display.progress import progress_bar
from lifedists._numerics.arrays import Mask
from lifedists._numerics.parallel import as_finished, cut
from lifedists._study.cells import Cell
from lifedists._study.design import Design
from lifedists._study.estimators import Estimator

Cells: TypeAlias = dict[tuple[int, str], Cell]
Batch: TypeAlias = tuple[int, range]  # a sample size and some of its replicates

_POINTS = 50_000  # the most observations in a batch of several samples
_SHORTEST = 25  # a batch is not split below this just to occupy workers


def run(
    design: Design,
    estimators: Sequence[Estimator],
    replicates: int,
    workers: int,
    progress: bool | None,
) -> tuple[Cells, dict[int, Mask]]:
    """Fill a cell for each size and label, and mark the replicates that were finished."""
    labels = [label for estimator in estimators for label in estimator.labels]
    width = len(design.problem.names)
    cells = {(n, label): Cell.failed(replicates, width) for n in design.schemes for label in labels}
    done = {n: np.zeros(replicates, bool) for n in design.schemes}
    longest = min(estimator.batch for estimator in estimators)
    batches = _batches(list(design.schemes), replicates, longest)
    task, threads = partial(_run_batch, design, estimators), all(e.thread_safe for e in estimators)
    try:
        with (
            progress_bar(replicates * len(done), "simulate", progress) as bar,
            closing(as_finished(task, batches, workers, threads=threads)) as results,
        ):
            for position, parts in results:
                n, batch = batches[position]
                rows = slice(batch.start, batch.stop)
                for label, part in parts.items():
                    cells[n, label].put(rows, part)
                done[n][rows] = True
                bar.update(len(batch))
    except (KeyboardInterrupt, BrokenExecutor) as stop:
        if not any(rows.any() for rows in done.values()):
            raise
        if isinstance(stop, BrokenExecutor):
            warnings.warn(
                "Workers were killed again and again, perhaps for lack of memory, so the study "
                "holds only the finished replicates. Try fewer workers.",
                RuntimeWarning,
                stacklevel=3,
            )
        cells = {key: cell.take(done[key[0]]) for key, cell in cells.items()}
    return cells, done


def _batches(sizes: list[int], replicates: int, longest: int) -> list[Batch]:
    """The sizes take turns, so that an interrupted study has some of each."""
    by_size = (
        [(n, batch) for batch in cut(replicates, min(longest, _POINTS // n), _SHORTEST)]
        for n in sizes
    )
    return [batch for batch in chain(*zip_longest(*by_size)) if batch]


def _run_batch(design: Design, estimators: Sequence[Estimator], batch: Batch) -> dict[str, Cell]:
    samples = design.draw(*batch)
    parts: dict[str, Cell] = {}
    for estimator in estimators:
        cells = estimator.estimate(design, samples, *batch)
        parts.update(zip(estimator.labels, cells, strict=True))
    return parts
