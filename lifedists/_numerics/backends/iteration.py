"""Repeating a row-wise function until every row has stopped, without leaving compiled code."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lifedists._numerics.arrays import Floats, Ints, Mask
from lifedists._numerics.backends.compiled import machine
from lifedists._numerics.backends.compiled.programs import Call
from lifedists._numerics.backends.rowwise import code_of


class Verdict(NamedTuple):
    """The columns by which a turn says whether its row stops."""

    done: Any
    value: Any  # the lowest of these in a sample, over all turns, is its record
    hope: Any  # the row is dropped if this is above the record
    quorum: Any  # the row stops if no more rows of its sample than this would go on


class Evaluation(NamedTuple):
    """What is worked out before each turn: `width` numbers, from some `columns` of the table."""

    columns: slice
    width: int
    evaluate: Callable[[Floats, Ints], Floats]  # of those columns, and each row's sample
    # The same as calls that add to a third array, or None if it cannot be compiled.
    calls: Callable[[Floats, Ints, Floats], Sequence[Call] | None] | None


def iterate_rows(
    turn: Callable[[Floats, Floats, Floats], tuple[Floats, Floats]],
    table: Floats,
    settings: Floats,
    evaluation: Evaluation,
    sample: Ints,
) -> tuple[Floats, Mask]:
    """Each row of the table as it was when it stopped, and whether it was dropped.

    ``turn(table, evaluated, settings)`` is `rowwise`, and gives the next table and a `Verdict`.
    `table` is overwritten. It is quickest with contiguous columns.
    """
    count = len(table)
    results, dropped, origins = np.empty(table.shape), np.zeros(count, bool), np.arange(count)
    if not count:
        return results, dropped
    found, sample = np.empty((evaluation.width, count)).T, sample.astype(np.intp)
    records = np.empty((1 + sample[sample.argmax()], 2))  # the second column is for counting
    records.fill(np.inf)
    calls = evaluation.calls and evaluation.calls(table[:, evaluation.columns], sample, found)
    if calls is not None and (code := code_of(turn, table, found, settings)):
        verdicts = np.empty((len(Verdict._fields), count)).T
        calls = (*calls, code.call(None, (table, found, settings), (table, verdicts)))
        arrays = calls, table, found, verdicts, sample, origins, results, dropped, records
        machine.routines().run_rounds(arrays, count)
        return results, dropped
    record = records[:, 0]
    while len(origins):
        found = evaluation.evaluate(table[:, evaluation.columns], sample)
        table, verdicts = turn(table, found, settings)
        verdict = Verdict(*verdicts.T)
        np.minimum.at(record, sample, verdict.value)
        dropped[origins] = done = verdict.hope > record[sample]
        done |= verdict.done != 0
        done |= np.bincount(sample, ~done)[sample] <= verdict.quorum
        if np.count_nonzero(done):
            stopped, moving = done.nonzero()[0], (~done).nonzero()[0]
            results[origins[stopped]] = table[stopped]
            table, origins, sample = table.take(moving, 0), origins[moving], sample[moving]
    return results, dropped
