"""Compiling a NumPy function that treats each row of a batch by itself."""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from lifedists._numerics.backends.compiled.programs import Program, Table, compiled
from lifedists._numerics.graph.expression import Graph
from lifedists._numerics.graph.symbols import Symbols

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Code is written out for each number of a row, so wider rows would take seconds to compile.
_MOST_NUMBERS = 160


def rowwise(function: _Function) -> _Function:
    """Run `function` as one compiled loop over the rows, or as it stands on the NumPy back end.

    Its arguments are arrays of floats or flags whose first axis has the rows, as the first argument
    has, or length 1. It gives one such array or a tuple of them, and may use what `Symbols` can.
    """
    versions: dict[Any, Callable[..., Any]] = {}

    @wraps(function)
    def run(*arrays: Any) -> Any:
        if type(arrays[0]) is Symbols:
            return function(*arrays)
        layout = tuple([(array.shape[1:], array.dtype.char) for array in arrays])
        if layout not in versions:
            versions[layout] = _compiled(function, run, layout) or function
        return versions[layout](*arrays)

    return cast(_Function, run)


def _table(symbols: Symbols) -> Table:
    return Table([node.computed for node in symbols.nodes.flat], "?" if symbols.is_mask else "d")


def _compiled(
    function: Callable[..., Any], public: Any, layout: tuple[tuple[tuple[int, ...], str], ...]
) -> Callable[..., Any] | None:
    widths = [math.prod(shape) for shape, _ in layout]
    plain = all(dtype in "d?" for _, dtype in layout)
    if not (plain and min(widths) and sum(widths) <= _MOST_NUMBERS):
        return None

    def trace() -> tuple[Program, Any]:
        graph = Graph()
        inputs = [Symbols.inputs(graph, shape, is_mask=dtype == "?") for shape, dtype in layout]
        traced = function(*inputs)
        results = traced if isinstance(traced, tuple) else (traced,)
        kinds = [(result.shape[1:], _table(result).dtype) for result in results]
        return Program([*map(_table, inputs)], [*map(_table, results)]), (
            kinds,
            isinstance(traced, tuple),
        )

    if (found := compiled(trace, (public, layout))) is None:
        return None
    program, (kinds, several) = found
    flat = all(len(shape) < 2 for shape, _ in layout)

    def run(*arrays: Any) -> Any:
        rows = len(arrays[0])
        if not flat:
            arrays = tuple(a.reshape(len(a), n) for a, n in zip(arrays, widths, strict=True))
        found = [np.empty((rows, *shape), kind) for shape, kind in kinds]
        program(rows, 1, None, *arrays, *found)
        return tuple(found) if several else found[0]

    return run
