"""A model: declared shapes, and the law that they define."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, reduce
from itertools import count
from typing import Any, Literal, NamedTuple

import numpy as np

from lifedists._models.baselines import Law
from lifedists._models.links import Link
from lifedists._models.parameters import SCALE, STANDARD, Parameter
from lifedists._models.populations import laws
from lifedists._numerics.arrays import Floats
from lifedists._numerics.backends.kernel import Elementwise
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr

_ROUNDING = 1e-15  # by which weights that sum to 1 may come to more


class LogCumulantRoots(NamedTuple):
    """Every solution of a three-shape law's log-cumulant equations, in closed form."""

    under: tuple[Generator, ...]  # the generators that make that law of the model that says so
    solve: Callable[[Floats, Floats, Floats], tuple[Floats, Floats]]  # the values, and residuals
    skewness: tuple[float, float]  # the range of log X's, outside which there is no root


@dataclass(frozen=True)
class Model:
    """A family of distributions in standard form, with loc 0 and scale 1."""

    name: str
    parameters: tuple[Parameter, ...] = field(hash=False)
    law: Callable[..., Law] = field(hash=False)  # takes the shapes, as formulas
    has_scale: bool = False  # whether `scale` is among its usual parameters, as in SciPy's laws
    ends: tuple[float, float] = (0.0, math.inf)  # the support is always within these
    foreign: Any = None  # the SciPy distribution at the root, if it has no formula here
    domain: Any = None  # the one that gives the support and valid shapes, if ranges cannot
    spikes: bool = False  # whether the likelihood is known to be unbounded
    populations: Populations | None = field(default=None, hash=False)  # under any generators
    typed: bool = False  # whether it holds a user's formula, so that its name says nothing of it
    defective: bool = False  # whether its cdf stops short of 1 at some shapes; see `laws.Defective`
    searched_as: Any = None  # the same baseline in a form whose likelihood is better shaped
    descents: int | None = None  # how many local searches are enough, if it has few optima
    spelling: str = ""  # the text that parses to it, if its name leaves out constants such as knots
    solved: LogCumulantRoots | None = field(default=None, hash=False)

    @property
    def full_name(self) -> str:
        """The name with every constant of the model."""
        return self.spelling or self.name

    @property
    def native(self) -> bool:
        """Whether every derivative is exact."""
        if self.populations and not all(part.model.native for part in self.populations.components):
            return False
        return self.foreign is None

    @property
    def carries_scale(self) -> bool:
        """Whether the shapes alone can express a change of unit."""
        return any(parameter.unit for parameter in self.parameters)

    @property
    def is_anchored(self) -> bool:
        """Whether it holds ages of its own, as knots or as an end, which a scale would move."""
        return bool(self.spelling) or (0 < self.ends[1] < math.inf and not self.has_scale)

    def support(self, *shapes: Any) -> tuple[Any, Any]:
        """The ends of the support."""
        if self.populations:
            return self.populations.support(*shapes)
        if (root := self.foreign or self.domain) is None:
            ends = list(self.ends)
            for parameter, value in zip(self.parameters, shapes, strict=False):
                if parameter.truncates:
                    ends[parameter.truncates > 0] = value
            return ends[0], ends[1]
        low, high = root._get_support(*map(np.asarray, shapes[: root.numargs]))
        return low, high

    def admits(self, *shapes: Any) -> Any:
        """Where the shapes are valid."""
        root = self.foreign or self.domain
        own = root.numargs if root else 0
        valid = root._argcheck(*map(np.asarray, shapes[:own])) if own else np.True_
        if self.populations:
            own, valid = self.populations.size, self.populations.admits(*shapes)
        for parameter, values in zip(self.parameters[own:], shapes[own:], strict=True):
            valid = np.logical_and(valid, parameter.contains(values))
        return valid

    def tail_indices(self, *shapes: Any) -> tuple[Floats, Floats]:
        """(lower, upper), such that E X^r exists just where −lower < r < upper."""
        lower, upper = _indices(self)(0.0, *shapes)
        return lower, upper

    def combinations(self, start: int = 0) -> Iterator[tuple[Populations, int]]:
        """Every combination within the model, outermost first, and where its shapes start."""
        if self.populations:
            yield self.populations, start
            for part in self.populations.components:
                yield from part.model.combinations(start + part.start)

    def unwrapped(self) -> tuple[Model, tuple[Generator, ...]]:
        """The model under any generators, and those in the order in which they act."""
        if not isinstance(self.law, _Generated):
            return self, ()
        base, generators = self.law.base.unwrapped()
        return base, (*generators, self.law.generator)

    @property
    def log_cumulant_roots(self) -> LogCumulantRoots | None:
        """The closed form that it declares, if that is for this very law."""
        return self.solved if self.solved and self.solved.under == self.unwrapped()[1] else None

    @property
    def is_mixture(self) -> bool:
        """Whether it is a mixture, with no generator over it."""
        return isinstance(self.law, Populations) and self.law.kind == "mixture"

    @property
    def has_end_as_shape(self) -> bool:
        """Whether some shape is itself an end of the support."""
        return any(parameter.truncates for parameter in self.parameters)

    @property
    def has_components(self) -> bool:
        """Whether it holds a mixture or competing risks."""
        return bool(self.populations) and any(c.kind != "cure" for c, _ in self.combinations())

    @property
    def has_cure(self) -> bool:
        """Whether some units may never fail."""
        if not self.populations:
            return self.defective
        parts = self.populations.components
        return self.populations.kind == "cure" or any(part.model.has_cure for part in parts)


@lru_cache(maxsize=256)
def _indices(model: Model) -> Elementwise:
    def formula(anchor: Expr, *shapes: Expr) -> list[Expr]:
        law, lift = model.law(*shapes), anchor.graph.lift
        lower, upper = map(lift, law.indices())
        if model.has_cure:
            # No generator can bring back the mass at infinity.
            upper = fn.where(fn.greater(math.inf, laws.ceiling(law, anchor)), 0.0, upper)
        return [lower, upper]

    return Elementwise(formula)


@dataclass(frozen=True)
class Component:
    """A model within a combination. Its shapes, and then its `placement`, begin at `start`."""

    model: Model
    start: int
    placement: tuple[str, ...]  # which of loc and scale it keeps

    @property
    def columns(self) -> range:
        """The positions of its parameters among the combination's."""
        return range(self.start, self.start + len(self.model.parameters) + len(self.placement))

    def arguments(self, shapes: Sequence[Any]) -> tuple[Sequence[Any], Any, Any]:
        """Its own shapes, loc and scale, from the shapes of the combination."""
        own, split = shapes[self.start : self.columns.stop], len(self.model.parameters)
        placed = STANDARD | dict(zip(self.placement, own[split:], strict=True))
        return own[:split], placed["loc"], placed["scale"]

    def law(self, shapes: Sequence[Expr]) -> Law:
        """Its law, from the shapes of the combination."""
        (own, loc, scale), model = self.arguments(shapes), self.model
        law = model.law(*own)
        if not model.populations:
            bounded = model.native and any(0 < abs(end) < math.inf for end in model.ends)
            law = laws.Extended(law, model.ends if bounded else None, model.defective)
        return laws.Placed(law, loc, scale) if self.placement else law


@dataclass(frozen=True)
class Populations:
    """How a model combines its components. Its own `weights`, or cure, follow their shapes.

    Called on the shapes, it gives the law.
    """

    kind: Literal["mixture", "competing_risks", "cure"]
    components: tuple[Component, ...]
    labels: tuple[Any, ...] = ()  # of competing modes that the data name

    @property
    def weights(self) -> range:
        """The positions of the weights but the last, or of the cured fraction."""
        count = {"mixture": len(self.components) - 1, "competing_risks": 0, "cure": 1}[self.kind]
        start = self.components[-1].columns.stop
        return range(start, start + count)

    @property
    def size(self) -> int:
        """The number of shapes, before any that a generator adds."""
        return self.weights.stop

    def all_weights(self, shapes: Sequence[Any]) -> tuple[Any, ...]:
        """The declared weights, and then the one that they imply."""
        declared = [shapes[i] for i in self.weights]
        return (*declared, 1 - sum(declared))

    def __call__(self, *shapes: Expr) -> Law:
        parts = tuple(part.law(shapes) for part in self.components)
        if self.kind == "competing_risks":
            return laws.CompetingRisks(parts)
        *declared, last = self.all_weights(shapes)
        if self.kind == "cure":
            return laws.Cured(parts[0], declared[0])
        last = fn.where(fn.greater(last, -_ROUNDING), fn.maximum(last, 0.0), last)
        return laws.Mixture(parts, (*declared, last))

    def support(self, *shapes: Any) -> tuple[Any, Any]:
        """The ends of the support."""
        lows, highs = [], []
        for part in self.components:
            own, loc, scale = part.arguments(shapes)
            low, high = part.model.support(*own)
            with np.errstate(invalid="ignore"):
                lows.append(loc + scale * low)
                highs.append(loc + scale * high)
        high = reduce(np.minimum if self.kind == "competing_risks" else np.maximum, highs)
        return reduce(np.minimum, lows), math.inf if self.kind == "cure" else high

    def admits(self, *shapes: Any) -> Any:
        """Where the shapes are valid. A mixture's weight may be 0."""
        *declared, last = self.all_weights(shapes)
        checks = [np.greater(last, 0.0 if self.kind == "cure" else -_ROUNDING)]
        checks += [np.greater_equal(weight, 0.0) for weight in declared]
        for part in self.components:
            own, loc, scale = part.arguments(shapes)
            checks += [part.model.admits(*own), np.isfinite(loc), SCALE.contains(scale)]
        return reduce(np.logical_and, checks)


@dataclass(frozen=True)
class Generator:
    """A way to make a model from a model: more shapes, and the links that they define."""

    name: str
    parameters: tuple[Parameter, ...]
    links: Callable[..., Sequence[Link]]
    spikes: bool = False  # whether it can turn a steep baseline into a spike on one observation

    def __call__(self, base: Model) -> Model:
        """Apply the generator. Its shapes follow the baseline's, numbered if a name is taken."""
        taken = {parameter.name for parameter in base.parameters}
        names = {own.name: unused_name(own.name, taken) for own in self.parameters}
        added = tuple(
            replace(own, name=names[own.name], damped_by=names.get(own.damped_by or ""), added=True)
            for own in self.parameters
        )
        name, law = f"{self.name}({base.name})", _Generated(base, self)
        spikes = base.spikes or (self.spikes and bool(base.parameters))
        made = replace(base, name=name, parameters=base.parameters + added, law=law, spikes=spikes)
        return replace(made, descents=None, spelling=spelt(self.name, base))


def spelt(maker: str, *models: Model) -> str:
    """The `Model.spelling` of what a generator or a combination makes of `models`."""
    needed = any(model.spelling for model in models)
    return f"{maker}({', '.join(model.full_name for model in models)})" if needed else ""


def unused_name(name: str, taken: set[str]) -> str:
    """`name`, numbered if it is `taken`."""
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
