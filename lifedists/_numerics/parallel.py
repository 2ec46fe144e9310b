"""A function mapped over batches of work, on the back end that joblib is configured with.

Callers cut their batches, and seed them, without regard to the number of workers. No result can
then depend on it.
"""

from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing, suppress
from itertools import islice
from numbers import Integral
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs

from lifedists._numerics.scalars import as_count

Task = TypeVar("Task")
Result = TypeVar("Result")

_RERUNS = 2  # after a worker is killed
_SHARES = 4


class _CancelledError(Exception):
    """Stops joblib's generator without the warning that closing it gives."""


def as_workers(value: Any) -> int:
    """`value` as a number of workers, where -1 is one a core."""
    if isinstance(value, Integral) and int(value) < 1:
        if value != -1:
            raise ValueError(f"workers is {value}; give 1 or more, or -1 for one a core.")
        return -1
    return as_count(value, "workers", 1)


def cut(total: int, longest: int, shortest: int) -> list[range]:
    """Even runs of at most `longest` items; a few at least, unless that goes below `shortest`."""
    count = max(-(-total // max(longest, 1)), min(_SHARES, total // shortest))
    return [range(i * total // count, (i + 1) * total // count) for i in range(count)]


def map_batches(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    workers: int,
    finished: Callable[[Task], object] | None = None,
) -> list[Result]:
    """The result of each task, in order. `finished` is told of each task, in the calling thread."""
    results = {}
    with closing(as_finished(function, tasks, workers)) as stream:
        for position, result in stream:
            results[position] = result
            if finished is not None:
                finished(tasks[position])
    return [results[position] for position in range(len(tasks))]


def as_finished(
    function: Callable[[Task], Result], tasks: Sequence[Task], workers: int
) -> Generator[tuple[int, Result], None, None]:
    """Yield each task's position and result as it finishes.

    What a killed worker loses is run again. If that keeps happening, BrokenExecutor is raised.
    """
    if workers == 1 or len(tasks) < 2:
        yield from enumerate(map(function, tasks))
        return
    waiting = dict(enumerate(tasks))
    for attempt in range(_RERUNS + 1):
        calls = (delayed(_numbered)(function, *entry) for entry in list(waiting.items()))
        try:
            with closing(_dispatch(calls, workers)) as stream:
                for position, result in stream:
                    del waiting[position]
                    yield position, result
        except BrokenExecutor:
            if attempt == _RERUNS:
                raise
        else:
            return


def _numbered(function: Callable[[Task], Result], position: int, task: Task) -> tuple[int, Result]:
    return position, function(task)


def _dispatch(calls: Iterator[Any], workers: int) -> Generator[Any, None, None]:
    """Yield the results of joblib's `calls`, with only a few in flight."""
    try:
        parallel = Parallel(workers, batch_size=1, return_as="generator_unordered")
    except ValueError:
        # Some back ends, such as multiprocessing, only return lists.
        with Parallel(workers, batch_size=1) as parallel:
            while wave := list(islice(calls, 2 * effective_n_jobs(workers))):
                yield from parallel(wave)
        return
    results = parallel(calls)
    try:
        for result in results:  # noqa: UP028 (yield from would close `results`)
            yield result
    finally:
        with suppress(_CancelledError):
            results.throw(_CancelledError())
