"""What the engine found."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifedists._numerics.arrays import Floats, Ints, Mask

STATUSES = (
    "converged",
    "boundary",
    "unidentified",
    "no_solution",
    "diverged",
    "failed",
)  # best first


@dataclass
class Solutions:
    """Estimates with any leading shape: one for each sample, or several candidates for each."""

    values: Floats
    objective: Floats
    status: Any
    se: Floats
    cov: Floats
    blame: Floats  # for each parameter behind the status, the sign of its direction
    spike: Mask  # whether the objective is unbounded, at a spike or a cliff
    optima: "Solutions | None" = None  # every sample's candidates, best first
    note: str = ""  # a message for the first sample, where the usual one would not do
    better_unit: float = (
        0.0  # if the first sample's optimum is beyond a float, a unit that holds it
    )

    @classmethod
    def failed(cls, shape: tuple[int, ...], k: int) -> "Solutions":
        """Placeholders with the status "failed"."""
        return cls(
            values=_unknown((*shape, k)),
            objective=_unknown(shape),
            status=np.full(shape, "failed", dtype="U12"),
            se=_unknown((*shape, k)),
            cov=_unknown((*shape, k, k)),
            blame=np.zeros((*shape, k)),
            spike=np.zeros(shape, dtype=bool),
        )

    @classmethod
    def joined(cls, parts: Sequence["Solutions"]) -> "Solutions":
        """The solutions of independent problems as one, with the worst of their statuses."""
        values = np.hstack([part.values for part in parts])
        found, top = cls.failed(values.shape[:1], values.shape[1]), 0
        found.values, found.cov[:] = values, 0.0
        for part in parts:
            block = slice(top, top := top + part.values.shape[1])
            found.se[:, block], found.blame[:, block] = part.se, part.blame
            found.cov[:, block, block] = part.cov
            found.spike |= part.spike
        found.objective = np.sum([part.objective for part in parts], axis=0)
        for status in STATUSES:
            found.status[np.any([part.status == status for part in parts], axis=0)] = status
        return found

    @classmethod
    def stacked(cls, blocks: Sequence["Solutions"]) -> "Solutions":
        """The solutions of several batches, one after another."""
        columns: Any = zip(*(block.arrays() for block in blocks), strict=True)
        arrays: list[Any] = list(map(np.concatenate, columns))
        return cls(*arrays)

    def arrays(self) -> list[Any]:
        """Every field that has the leading shape."""
        return [self.values, self.objective, self.status, self.se, self.cov, self.blame, self.spike]

    def __getitem__(self, index: Any) -> "Solutions":
        return Solutions(*[array[index] for array in self.arrays()])

    def __setitem__(self, index: Any, other: "Solutions") -> None:
        for array, part in zip(self.arrays(), other.arrays(), strict=True):
            array[index] = part

    def mark_spikes(self, chosen: Mask) -> None:
        """Withdraw the claim that the `chosen` solutions are optima."""
        self.blame[chosen & (self.status != "diverged")] = 0
        self.spike[chosen], self.status[chosen] = True, "diverged"
        self.se[chosen], self.cov[chosen] = np.nan, np.nan

    def laid_out(self, shape: tuple[int, ...], sample: Ints, place: Ints) -> "Solutions":
        """These solutions at their places, in order, in a table whose other entries have failed."""
        if len(sample) == math.prod(shape):
            if shape[1] == 1:
                return self[:, None]
            return Solutions(*[array.reshape(shape + array.shape[1:]) for array in self.arrays()])
        table = Solutions.failed(shape, self.values.shape[1])
        table[sample, place] = self
        return table

    def best(self, score: Floats) -> "Solutions":
        """Of each sample's candidates, the one with the lowest `score`. The rest go to `optima`."""
        optima = self
        if score.shape[1] > 1:
            # A spike never beats a proper optimum.
            order = np.lexsort((score, self.spike, self.status == "failed"), axis=1)
            optima = self[np.arange(len(order))[:, None], order]
        chosen = Solutions(*[array[:, 0].copy() for array in optima.arrays()])
        chosen.optima = optima
        return chosen


def _unknown(shape: tuple[int, ...]) -> Floats:
    (array := np.empty(shape)).fill(np.nan)
    return array
