"""A model: declared shapes, and the law that they define."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import count
from typing import Any

import numpy as np

from lifedists._models.baselines import Law
from lifedists._models.links import Link
from lifedists._models.parameters import Parameter
from lifedists._numerics.arrays import Floats
from lifedists._numerics.backends.kernel import Elementwise
from lifedists._numerics.graph.expression import Expr


@dataclass(frozen=True)
class Model:
    """A family of distributions in standard form, with loc 0 and scale 1."""

    name: str
    parameters: tuple[Parameter, ...] = field(hash=False)
    law: Callable[..., Law] = field(hash=False)  # takes the shapes, as formulas
    has_scale: bool = False  # whether `scale` is among its usual parameters, as in SciPy's laws
    ends: tuple[float, float] = (0.0, math.inf)  # the support is always within these
    foreign: Any = None  # the SciPy distribution at the root, if it has no formula here
    spikes: bool = False  # whether the likelihood is known to be unbounded

    @property
    def native(self) -> bool:
        """Whether every derivative is exact."""
        return self.foreign is None

    @property
    def carries_scale(self) -> bool:
        """Whether the shapes alone can express a change of unit."""
        return any(parameter.unit for parameter in self.parameters)

    def support(self, *shapes: Any) -> tuple[Any, Any]:
        """The ends of the support."""
        if self.foreign is None:
            return self.ends
        low, high = self.foreign._get_support(*shapes[: self.foreign.numargs])
        return low, high

    def admits(self, *shapes: Any) -> Any:
        """Where the shapes are valid."""
        own = self.foreign.numargs if self.foreign else 0
        valid = self.foreign._argcheck(*map(np.asarray, shapes[:own])) if own else np.True_
        for parameter, values in zip(self.parameters[own:], shapes[own:], strict=True):
            valid = np.logical_and(valid, parameter.contains(values))
        return valid

    def tail_indices(self, *shapes: Any) -> tuple[Floats, Floats]:
        """(lower, upper), such that E X^r exists just where −lower < r < upper."""
        lower, upper = _indices(self)(0.0, *shapes)
        return lower, upper


@lru_cache(maxsize=256)
def _indices(model: Model) -> Elementwise:
    def formula(anchor: Expr, *shapes: Expr) -> list[Expr]:
        return [anchor.graph.lift(index) for index in model.law(*shapes).indices()]

    return Elementwise(formula)


@dataclass(frozen=True)
class Generator:
    """A way to make a model from a model: more shapes, and the links that they define."""

    name: str
    parameters: tuple[Parameter, ...]
    links: Callable[..., Sequence[Link]]

    def __call__(self, base: Model) -> Model:
        """Apply the generator. Its shapes follow the baseline's, numbered if a name is taken."""
        taken = {parameter.name for parameter in base.parameters}
        names = {own.name: _unused(own.name, taken) for own in self.parameters}
        added = tuple(
            replace(own, name=names[own.name], damped_by=names.get(own.damped_by or ""), added=True)
            for own in self.parameters
        )
        name, law = f"{self.name}({base.name})", _Generated(base, self)
        return replace(base, name=name, parameters=base.parameters + added, law=law)


def _unused(name: str, taken: set[str]) -> str:
    if name not in taken:
        return name
    return next(f"{name}{number}" for number in count(2) if f"{name}{number}" not in taken)


@dataclass(frozen=True)
class _Generated:
    base: Model
    generator: Generator

    def __call__(self, *shapes: Expr) -> Law:
        split = len(self.base.parameters)
        return self.base.law(*shapes[:split]).then(*self.generator.links(*shapes[split:]))
