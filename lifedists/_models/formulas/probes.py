"""Trial values of a formula's arguments, from the ordinary to the extreme."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from lifedists._models.parameters import Parameter
from lifedists._numerics.arrays import Floats, Mask
from lifedists._numerics.backends.kernel import Kernel
from lifedists._numerics.graph.expression import Expr, Graph, ancestry, operands
from lifedists._numerics.graph.loops import Loop

COUNT = 1024


def shape_at(shape: Parameter, position: Floats) -> Floats:
    """Values throughout a shape's range, from positions on the whole line; 0 is an ordinary one."""
    low, high = shape.low, shape.high
    if math.isfinite(high - low):
        return np.asarray(low + (high - low) * special.expit(position))
    if math.isfinite(low) or math.isfinite(high):
        return low + np.exp(position) if math.isfinite(low) else high - np.exp(position)
    return np.sinh(position)


def trial_shapes(shapes: Sequence[Parameter], spreads: Floats) -> Floats:
    """A column of shapes for each spread of positions, with some at each closed end."""
    rng = np.random.default_rng(0)
    values = np.empty((len(shapes), len(spreads)))
    for row, shape in zip(values, shapes, strict=True):
        row[:] = shape_at(shape, spreads * rng.uniform(-1, 1, len(spreads)))
        for end in filter(math.isfinite, (shape.low, shape.high) if shape.closed else ()):
            row[rng.random(len(spreads)) < 0.2] = end
    return values


def trials(shapes: Sequence[Parameter]) -> tuple[Floats, Floats]:
    """Positions in the body and far into both tails, and a column of shapes for each."""
    rng = np.random.default_rng(1)
    spreads = rng.choice([1e-6, 2.0, 6.0, 21.0], COUNT, p=[0.04, 0.66, 0.2, 0.1])
    positions = rng.uniform(-1, 1, COUNT) * rng.choice([3, 3, 8, 60, 230], COUNT)
    return positions, trial_shapes(shapes, spreads)


class Probes:
    """A graph whose inputs have trial values, so that every node has."""

    def __init__(self, graph: Graph, inputs: Mapping[Expr, Floats]) -> None:
        self.graph, self.inputs, self._values = graph, inputs, dict(inputs)

    def where(self, chosen: Mask) -> "Probes":
        """The `chosen` trials, repeated to the same number."""
        picks = np.resize(np.flatnonzero(chosen), COUNT)
        return Probes(self.graph, {node: values[picks] for node, values in self.inputs.items()})

    def __call__(self, node: Expr) -> Floats:
        """The values of `node`. Callers silence NumPy's warnings."""
        known = self._values
        for each in ancestry([node.computed], lambda n: () if n in known else _sources(n)):
            if each not in known:
                known[each] = self._compute(each)
        return known[node.computed]

    def _compute(self, node: Expr) -> Floats:
        if node.operation is None:
            return np.full(COUNT, node.constant)
        sources = _sources(node)
        if node.operation.ufunc:
            values = (self._values[source] for source in sources)
            return np.asarray(node.operation.ufunc(*values, out=np.empty(COUNT)))
        inputs = [source for source in dict.fromkeys(sources) if source.constant is None]
        columns = [self._values[source][:, None] for source in inputs]
        return Kernel(inputs, [node]).block(columns, COUNT, 1)[0, :, 0]


def _sources(node: Expr) -> list[Expr]:
    """What a node is computed from. A loop counts as a part of each of its results."""
    read = operands(node)
    return operands(read[0]) if read and isinstance(read[0].operation, Loop) else read
