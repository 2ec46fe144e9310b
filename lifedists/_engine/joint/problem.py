"""Several independent problems, with their parameters side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from lifedists._engine.problem import Problem
from lifedists._numerics.arrays import Floats


class JointProblem(Problem):
    """It has no one model. A parameter is named with its part's label, as in "scale[2]"."""

    def __init__(self, parts: Sequence[Problem], labels: Sequence[Any]) -> None:
        self._parts, self.labels = tuple(parts), tuple(labels)
        labelled = list(zip(parts, labels, strict=True))
        self.fixed = {f"{n}[{label}]": v for part, label in labelled for n, v in part.fixed.items()}
        self.reported = tuple(
            replace(p, name=f"{p.name}[{label}]") for part, label in labelled for p in part.reported
        )
        self.parameters = tuple(p for p in self.reported if p.name not in self.fixed)
        self.names = tuple(parameter.name for parameter in self.parameters)
        edges = accumulate((len(part.names) for part in parts), initial=0)
        self.blocks = [slice(*pair) for pair in pairwise(edges)]

    @property
    def parts(self) -> Sequence[Problem]:
        return self._parts

    def split(self, values: Floats) -> list[Floats]:
        return [values[..., block] for block in self.blocks]

    def holding(self, fixed: Mapping[str, Any]) -> "JointProblem":
        parts = [
            part.holding(
                {p.name: fixed[n] for p in part.reported if (n := f"{p.name}[{label}]") in fixed}
            )
            for part, label in zip(self._parts, self.labels, strict=True)
        ]
        return JointProblem(parts, self.labels)

    def spreads(self, values: Floats) -> Floats:
        pairs = zip(self._parts, self.split(values), strict=True)
        return np.concatenate([part.spreads(own) for part, own in pairs])

    def admits(self, values: Any) -> Any:
        pairs = zip(self._parts, self.split(np.asarray(values, dtype=float)), strict=True)
        return np.all([part.admits(own) for part, own in pairs], axis=0)
