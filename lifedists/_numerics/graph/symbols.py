"""Arrays of nodes that NumPy's own functions accept, so that plain NumPy code records a graph.

The first axis, of length 1, stands for all the rows of a batch.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr, Graph, Operation
from lifedists._numerics.graph.loops import item


@cache
def _operation(ufunc: Any) -> Operation:
    return Operation(ufunc)


_ARITHMETIC: dict[Any, Callable[..., Expr]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.negative: operator.neg,
    np.power: lambda x, power: x * x if power.constant == 2 else _operation(np.power)(x, power),
}
_LOGICAL = {
    np.bitwise_and: np.logical_and,
    np.bitwise_or: np.logical_or,
    np.invert: np.logical_not,
}
_REARRANGING = (np.concatenate, np.stack, np.column_stack, np.broadcast_to, np.einsum)


def _where(flag: Expr, yes: Expr, no: Expr) -> Expr:
    return yes if yes is no else fn.where(flag, yes, no)


def _nodes(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(_nodes, value))
    return value.nodes if isinstance(value, Symbols) else value


def _is_mask(value: Any) -> bool:
    return value.is_mask if isinstance(value, Symbols) else np.asarray(value).dtype == bool


class Symbols(NDArrayOperatorsMixin):
    """An array of nodes of `graph`. It cannot be assigned to, or indexed by another."""

    def __init__(self, graph: Graph, nodes: Any, *, is_mask: bool = False) -> None:
        self.graph, self.is_mask = graph, is_mask
        self.nodes: Any = np.frompyfunc(graph.lift, 1, 1)(nodes)
        self.shape: tuple[int, ...] = self.nodes.shape

    @classmethod
    def inputs(cls, graph: Graph, shape: tuple[int, ...], *, is_mask: bool) -> Symbols:
        """New inputs, with `shape` for each row."""
        nodes = np.array([graph.input() for _ in np.ndindex(shape)], dtype=object)
        return cls(graph, nodes.reshape(1, *shape), is_mask=is_mask)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def _like(self, nodes: Any) -> Symbols:
        return Symbols(self.graph, nodes, is_mask=self.is_mask)

    def _elementwise(self, function: Callable[..., Expr], count: int) -> Any:
        return np.frompyfunc(lambda *args: function(*map(self.graph.lift, args)), count, 1)

    def __array_ufunc__(self, ufunc: Any, method: str, *args: Any, **options: Any) -> Symbols:
        if "out" in options:
            raise TypeError("Compiled row-wise code cannot change an array in place.")
        ufunc = _LOGICAL.get(ufunc, ufunc)
        if ufunc is np.matmul:
            return Symbols(self.graph, np.matmul(*_nodes(args)))
        each = self._elementwise(_ARITHMETIC.get(ufunc) or _operation(ufunc), ufunc.nin)
        is_mask = all(types.endswith(("?", "O")) for types in ufunc.types)
        return Symbols(self.graph, getattr(each, method)(*_nodes(args), **options), is_mask=is_mask)

    def __array_function__(self, function: Any, _: Any, args: Any, options: Any) -> Any:
        if function is np.where:
            nodes = self._elementwise(_where, 3)(*_nodes(args))
            return Symbols(self.graph, nodes, is_mask=_is_mask(args[1]) and _is_mask(args[2]))
        if function is np.clip:
            return np.minimum(np.maximum(args[0], args[1]), args[2])
        if function is np.linalg.eigh:
            size, results = self.shape[-1], _operation(function)(*self.nodes.flat)
            found = np.array([item(i)(results) for i in range(size * (size + 1))], dtype=object)
            return self._like(found[None, :size]), self._like(found[size:].reshape(self.shape))
        if function in _REARRANGING:
            return Symbols(self.graph, function(*_nodes(args), **options))
        return NotImplemented

    def __getitem__(self, index: Any) -> Symbols:
        return self._like(self.nodes[index])

    def __bool__(self) -> bool:
        raise TypeError("Compiled row-wise code cannot branch on a value; use np.where.")

    def transpose(self, *axes: int) -> Symbols:
        return self._like(self.nodes.transpose(*axes))

    def astype(self, kind: type) -> Any:
        return self != 0 if kind is bool else Symbols(self.graph, self.nodes)

    def _reduced(self, ufunc: Any, axis: int, keepdims: bool) -> Any:
        return ufunc.reduce(self, axis=axis, keepdims=keepdims)

    def sum(self, axis: int, keepdims: bool = False) -> Any:
        return self._reduced(np.add, axis, keepdims)

    def max(self, axis: int, keepdims: bool = False) -> Any:
        return self._reduced(np.maximum, axis, keepdims)

    def min(self, axis: int, keepdims: bool = False) -> Any:
        return self._reduced(np.minimum, axis, keepdims)

    def all(self, axis: int, keepdims: bool = False) -> Any:
        return self._reduced(np.logical_and, axis, keepdims)

    def any(self, axis: int | None = None, keepdims: bool = False) -> Any:
        """With no axis this is true, so that work which NumPy may skip is always recorded."""
        return True if axis is None else self._reduced(np.logical_or, axis, keepdims)
