"""Batches of replicates, spread over joblib's workers."""

from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from itertools import islice
from typing import Any, TypeAlias
from warnings import catch_warnings, filterwarnings

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from lifedists._display.progress import progress_bar
from lifedists._numerics.arrays import Mask
from lifedists._study.cells import Cell
from lifedists._study.design import Design
from lifedists._study.estimators import Estimator

Cells: TypeAlias = dict[tuple[int, str], Cell]
Finished: TypeAlias = tuple[int, range, dict[str, Cell]]

_POINTS = 50_000  # the most observations in a batch of several samples
_SHORTEST = 25  # a batch is not split below this just to occupy workers
_SHARES = 4


def run(
    design: Design,
    estimators: Sequence[Estimator],
    replicates: int,
    workers: int,
    progress: bool | None,
) -> tuple[Cells, dict[int, Mask]]:
    """Fill a cell for each size and label, and mark the replicates done before any Ctrl-C."""
    labels = [label for estimator in estimators for label in estimator.labels]
    width = len(design.problem.names)
    cells = {(n, label): Cell.failed(replicates, width) for n in design.schemes for label in labels}
    done = {n: np.zeros(replicates, bool) for n in design.schemes}
    longest = min(estimator.batch for estimator in estimators)
    tasks = (
        delayed(_run_batch)(design, estimators, n, batch)
        for n, batch in _batches(list(design.schemes), replicates, longest)
    )
    try:
        with (
            progress_bar(replicates * len(done), "simulate", progress) as bar,
            closing(_results(tasks, workers)) as results,
        ):
            for n, batch, parts in results:
                rows = slice(batch.start, batch.stop)
                for label, part in parts.items():
                    cells[n, label].put(rows, part)
                done[n][rows] = True
                bar.update(len(batch))
    except KeyboardInterrupt:
        if not any(rows.any() for rows in done.values()):
            raise
        cells = {key: cell.take(done[key[0]]) for key, cell in cells.items()}
    return cells, done


def _batches(sizes: list[int], replicates: int, longest: int) -> Iterable[tuple[int, range]]:
    """Cut the replicates without regard to the workers, so that they cannot change a result."""
    counts = {}
    for n in sizes:
        length = max(1, min(longest, _POINTS // n))
        counts[n] = max(-(-replicates // length), min(_SHARES, replicates // _SHORTEST))
    # The sizes take turns, so that an interrupted study has some of each.
    for i in range(max(counts.values())):
        for n, count in counts.items():
            if i < count:
                yield n, range(i * replicates // count, (i + 1) * replicates // count)


def _run_batch(design: Design, estimators: Sequence[Estimator], n: int, batch: range) -> Finished:
    samples = design.draw(n, batch)
    parts: dict[str, Cell] = {}
    for estimator in estimators:
        cells = estimator.estimate(design, samples, n, batch)
        parts.update(zip(estimator.labels, cells, strict=True))
    return n, batch, parts


def _results(tasks: Iterable[Any], workers: int) -> Generator[Finished, None, None]:
    """Yield batches as they finish, with only a few in flight."""
    try:
        parallel = Parallel(workers, batch_size=1, return_as="generator_unordered")
    except ValueError:
        # Some backends, such as multiprocessing, only return lists.
        with Parallel(workers, batch_size=1) as parallel:
            while wave := list(islice(tasks, 2 * effective_n_jobs(workers))):
                yield from parallel(wave)
        return
    results = parallel(tasks)
    try:
        for result in results:  # noqa: UP028 (yield from would close `results` unguarded)
            yield result
    except GeneratorExit:
        with catch_warnings():
            # joblib advises against cancelling tasks, which is what Ctrl-C asks for.
            filterwarnings("ignore", category=UserWarning, module="joblib")
            results.close()
        raise
