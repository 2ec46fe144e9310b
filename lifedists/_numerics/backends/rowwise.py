"""Compiling a NumPy function that treats each row of a batch by itself."""

import math
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TypeVar, cast

import numpy as np

from lifedists._numerics.backends.compiled.programs import (
    Compiled,
    Program,
    Table,
    Versions,
    compiled,
)
from lifedists._numerics.graph.expression import Graph
from lifedists._numerics.graph.symbols import Symbols

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Layout = tuple[tuple[tuple[int, ...], Any], ...]
# Code is written out for each number of a row, so wider rows would take seconds to compile.
_MOST_NUMBERS = 180


def rowwise(function: _Function) -> _Function:
    """Run `function` as one compiled loop over the rows, or as it stands on the NumPy back end.

    Its arguments are arrays of floats or flags whose first axis has the rows, as the first argument
    has, or length 1. It gives one such array or a tuple of them, and may use what `Symbols` can.
    """

    @wraps(function)
    def run(*arrays: Any) -> Any:
        if type(arrays[0]) is Symbols or (code := code_of(run, *arrays)) is None:
            return function(*arrays)
        rows, (kinds, several) = len(arrays[0]), code.facts
        found = tuple([np.empty((rows, *shape), kind) for shape, kind in kinds])
        code.run(code.call(None, arrays, found), rows)
        return found if several else found[0]

    vars(run).update(versions=Versions(), make=partial(_compiled, run))
    return cast(_Function, run)


def code_of(function: Any, *arrays: Any) -> Compiled | None:
    """The code of a `rowwise` function for arrays like these, if there can be any."""
    versions: Versions = function.versions
    return versions.of(tuple([(array.shape[1:], array.dtype) for array in arrays]), function.make)


def _table(symbols: Symbols) -> Table:
    return Table([node.computed for node in symbols.nodes.flat], "?" if symbols.is_mask else "d")


def _compiled(function: Any, layout: _Layout) -> Compiled | None:
    widths = [math.prod(shape) for shape, _ in layout]
    plain = all(dtype in (float, bool) for _, dtype in layout)
    plain = plain and all(len(shape) < 3 for shape, _ in layout)
    if not (plain and min(widths) and sum(widths) <= _MOST_NUMBERS):
        return None

    def trace() -> tuple[Program, Any]:
        graph = Graph()
        inputs = [Symbols.inputs(graph, shape, is_mask=kind.char == "?") for shape, kind in layout]
        traced = function(*inputs)
        results = traced if isinstance(traced, tuple) else (traced,)
        kinds = [(result.shape[1:], _table(result).dtype) for result in results]
        facts = kinds, isinstance(traced, tuple)
        return Program([*map(_table, inputs)], [*map(_table, results)]), facts

    return compiled(trace, (function, [(shape, kind.char) for shape, kind in layout]))
