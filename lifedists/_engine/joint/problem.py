"""Several independent problems, with their parameters side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any, Self

import numpy as np

from lifedists._engine.laws import Laws
from lifedists._engine.problem import Problem
from lifedists._models.parameters import LOC
from lifedists._models.populations.combinations import labelled_modes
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

    def holding(self, fixed: Mapping[str, Any]) -> Self:
        parts = [
            part.holding(
                {p.name: fixed[n] for p in part.reported if (n := f"{p.name}[{label}]") in fixed}
            )
            for part, label in zip(self._parts, self.labels, strict=True)
        ]
        return type(self)(parts, self.labels)

    def spreads(self, values: Floats) -> Floats:
        pairs = zip(self._parts, self.split(values), strict=True)
        return np.concatenate([part.spreads(own) for part, own in pairs])

    def admits(self, values: Any) -> Any:
        pairs = zip(self._parts, self.split(np.asarray(values, dtype=float)), strict=True)
        return np.all([part.admits(own) for part, own in pairs], axis=0)


class CompetingModes(JointProblem):
    """A problem for each mode of failure, with the same covariates. Its law is the system's."""

    def __init__(self, parts: Sequence[Problem], labels: Sequence[Any]) -> None:
        super().__init__(parts, labels)
        shifted = tuple(LOC in part.reported for part in parts)
        self.model = labelled_modes(tuple(part.model for part in parts), shifted, self.labels)

    @property
    def conditions(self) -> Floats:
        return self.parts[0].conditions

    @property
    def widest_support(self) -> tuple[float, float]:
        starts, ends = zip(*(part.widest_support for part in self.parts), strict=True)
        return min(starts), min(ends)

    def laws(self, values: Any, at: Floats | None = None) -> Laws:
        assert self.model.populations
        shapes, own = [], self.split(np.asarray(values, dtype=float))
        for part, free, mode in zip(
            self.parts, own, self.model.populations.components, strict=True
        ):
            laws = part.laws(free, at)
            shapes += [*laws.shapes, *(getattr(laws, name) for name in mode.placement)]
        return Laws(self.model, shapes)
