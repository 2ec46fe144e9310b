"""A function mapped over batches of work, on threads or on joblib's back end.

Compiled code releases the interpreter's lock, so threads share it out with no start-up. Long work
that turns out to hold the lock moves to processes. A back end that the user has chosen gets it all.

Callers cut their batches, and seed them, without regard to the number of workers. No result can
then depend on it.
"""

import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ThreadPoolExecutor, wait
from contextlib import closing, suppress
from contextvars import copy_context
from itertools import islice
from numbers import Integral
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed, effective_n_jobs
from joblib.parallel import ThreadingBackend, get_active_backend

from lifedists._numerics.scalars import as_count

Task = TypeVar("Task")
Result = TypeVar("Result")

_RERUNS = 2  # after a worker is killed
_SHARES = 4
_START_UP = 1.5  # seconds before a new process is of any use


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
    function: Callable[[Task], Result], tasks: Sequence[Task], workers: int, *, threads: bool = True
) -> Generator[tuple[int, Result], None, None]:
    """Yield each task's position and result as it finishes.

    What a killed worker loses is run again. If that keeps happening, BrokenExecutor is raised.
    Without `threads`, which a user's code may not bear, the workers are processes from the start.
    """
    if workers == 1 or len(tasks) < 2:
        yield from enumerate(map(function, tasks))
        return
    waiting = dict(enumerate(tasks))
    if threads and isinstance(get_active_backend(prefer="threads")[0], ThreadingBackend):
        yield from _on_threads(function, waiting, cpu_count() if workers < 0 else workers)
    if not waiting:
        return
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


def _on_threads(
    function: Callable[[Task], Result], waiting: dict[int, Task], workers: int
) -> Generator[tuple[int, Result], None, None]:
    """Take tasks from `waiting` until it is empty, or processes would finish the rest sooner."""
    begun, spent, total = time.perf_counter(), time.process_time(), len(waiting)
    cores, pool = min(workers, cpu_count()), ThreadPoolExecutor(workers)
    running: set[Future[tuple[int, Result]]] = set()

    def is_worth_moving() -> bool:
        elapsed, finished = time.perf_counter() - begun, total - len(waiting) - len(running)
        if elapsed < _START_UP or not finished:
            return False
        left, busy = elapsed * len(waiting) / finished, (time.process_time() - spent) / elapsed
        return bool(left * (1 - busy / cores) > 2 * _START_UP + 0.1 * left)

    try:
        staying = True
        while running or (waiting and staying):
            for position in list(islice(waiting, (workers + 1 - len(running)) * staying)):
                task = waiting.pop(position)
                running.add(pool.submit(copy_context().run, _numbered, function, position, task))
            # Without a timeout, Windows would not notice Ctrl-C.
            finished, running = wait(running, 0.5, FIRST_COMPLETED)
            yield from (future.result() for future in finished)
            staying = staying and not is_worth_moving()
    finally:
        pool.shutdown(wait=not running, cancel_futures=True)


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
