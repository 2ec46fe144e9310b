"""The sum of independent likelihoods, over their coordinates side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lifedists._engine.coordinates.frame import Frame
from lifedists._engine.coordinates.space import Space
from lifedists._engine.objectives.sums import Sum
from lifedists._engine.search.newton import triangle
from lifedists._numerics.arrays import Floats, Ints


class JointSpace(Space):
    """Each part has its own space and frame, so the frame that a caller gives is not used."""

    def __init__(self, parts: Sequence[Sum], blocks: Sequence[slice]) -> None:
        self._parts = [(p, block) for p, block in zip(parts, blocks, strict=True) if p.space.names]
        self.names = tuple(name for part in parts for name in part.space.names)
        self.leaders = []
        self.may_spike = True  # so that every start is followed to its end
        self._lay_out([chart for part in parts for chart in part.space.charts])

    def values(self, coordinates: Floats, frame: Frame, sample: Ints) -> tuple[Floats, Floats]:
        rows, k = coordinates.shape
        values, jacobian = np.empty((rows, k)), np.zeros((rows, k, k))
        for part, block in self._parts:
            own = np.ascontiguousarray(coordinates[:, block])
            values[:, block], jacobian[:, block, block] = part.space.values(own, part.frame, sample)
        return values, jacobian

    def coordinates(self, starts: Floats, frame: Frame) -> Floats:
        each = [
            part.space.coordinates(starts[..., block], part.frame) for part, block in self._parts
        ]
        return np.concatenate(each, axis=2)


class JointSum(Sum):
    """The negative log-likelihood, to second order. Its Hessian has a block for each part."""

    _parts: list[tuple[Sum, slice]]

    def __init__(self, parts: Sequence[Sum], blocks: Sequence[slice]) -> None:
        terms, offset = [t for part in parts for t in part.terms], sum(p.offset for p in parts)
        super().__init__(JointSpace(parts, blocks), parts[0].frame, terms, offset)
        object.__setattr__(self, "_parts", list(zip(parts, blocks, strict=True)))

    def __call__(self, coordinates: Floats, sample: Ints, order: int) -> Floats:
        rows, k = coordinates.shape
        total: Any = np.zeros((rows, 1 + k * (k + 3) // 2 if order else 1))
        for part, block in self._parts:
            size = block.stop - block.start
            found = part(np.ascontiguousarray(coordinates[:, block]), sample, order if size else 0)
            places = [0]
            if order:
                second = triangle(k)[block, block][np.triu_indices(size)]
                places = [0, *range(1 + block.start, 1 + block.stop), *(1 + k + second)]
            total[:, places] += found
        return np.asarray(total)

    def calls(self, coordinates: Floats, sample: Ints, total: Floats) -> None:
        return None
