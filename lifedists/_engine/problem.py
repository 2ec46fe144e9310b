"""What is to be fitted: a model, and which of its parameters are free."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lifedists._engine.laws import Laws
from lifedists._models.model import Model
from lifedists._models.papers import paper_of
from lifedists._models.parameters import LOC, SCALE, STANDARD, Parameter
from lifedists._models.scipy_laws.survey import is_periodic
from lifedists._numerics.arrays import Floats

_NO_TERMS = np.empty((1, 0))


class Problem:
    """A model with some parameters `fixed`, and with loc or scale set `free`."""

    def __init__(
        self, model: Model, fixed: Mapping[str, Any] | None = None, free: Sequence[str] = ()
    ) -> None:
        self.model, self.fixed, self.free = model, dict(fixed or {}), tuple(free)
        named = {*self.fixed, *free}
        if model.has_scale:
            named |= {"loc", "scale"} if self.two_sided else {"scale"}
        self.reported = (*model.parameters, *[p for p in (LOC, SCALE) if p.name in named])
        self.parameters = tuple([p for p in self.reported if p.name not in self.fixed])
        self.names = tuple([parameter.name for parameter in self.parameters])

    @property
    def law(self) -> "Problem":
        """The problem without its covariates."""
        return self

    def holding(self, fixed: Mapping[str, Any]) -> "Problem":
        """The same problem with these values `fixed` in place of its own."""
        return Problem(self.model, fixed, self.free)

    @property
    def is_profile(self) -> bool:
        """Whether some value is held for each sample, and not for all alike."""
        return any(map(np.ndim, self.fixed.values()))

    @property
    def parts(self) -> Sequence["Problem"]:
        """The independent problems within it."""
        return (self,)

    def split(self, values: Floats) -> list[Floats]:
        """The free values of each of the `parts`."""
        return [values]

    @property
    def conditions(self) -> Floats:
        """The terms of each row of the data. With no columns, one row stands for all."""
        return _NO_TERMS

    @property
    def has_covariates(self) -> bool:
        """Whether the law is fitted as a regression."""
        return self.law is not self

    @property
    def varying(self) -> Mapping[str, Parameter]:
        """The parameters that have a predictor of their own."""
        return {}

    def spreads(self, values: Floats) -> Floats:
        """A change that matters in each free parameter, if it ranges over the whole line."""
        timed = [p.unit * (p.low == -np.inf) for p in self.parameters]
        width = float(np.ravel(self.laws(values).width())[0]) if any(timed) else 1.0
        return np.asarray((width if 0 < width < np.inf else 1.0) ** np.array(timed, dtype=float))

    @property
    def two_sided(self) -> bool:
        """Whether the law lies on both sides of 0, so that loc is a centre and not a threshold."""
        low, high = self.model.ends
        return low < 0 < high

    @property
    def is_log_concave(self) -> bool:
        """Whether its laws are the lines on a probability paper, which form a convex set."""
        paper = paper_of(self.model)
        return paper is not None and not (paper.logarithmic and "loc" in self.names)

    @property
    def wraps(self) -> bool:
        """Whether a free scale could wrap the data round a periodic density, many times over."""
        return (
            not self.model.native and is_periodic(self.model.foreign) and SCALE in self.parameters
        )

    @property
    def ends(self) -> tuple[float, float]:
        """The ends of the standard support, narrowed by any truncation point that is fixed."""
        ends = [-np.pi, np.pi] if self.wraps else list(self.model.ends)
        for shape in self.model.parameters:
            if shape.truncates and isinstance(self.fixed.get(shape.name), float):
                ends[shape.truncates > 0] = self.fixed[shape.name]
        return ends[0], ends[1]

    @property
    def widest_support(self) -> tuple[float, float]:
        """The times that the support can hold, whatever the free parameters."""
        if "loc" in self.names:
            return -np.inf, np.inf
        low, high = self.ends
        if "scale" in self.names:
            low, high = -np.inf if low < 0 else 0.0, np.inf if high > 0 else 0.0
        loc, scale = self.fixed.get("loc", 0.0), self.fixed.get("scale", 1.0)
        return loc + scale * low, loc + scale * high

    def params(self, values: Any) -> dict[str, float]:
        """Every parameter by name, given the free ones."""
        known = self.fixed | dict(zip(self.names, values, strict=True))
        return {parameter.name: float(known[parameter.name]) for parameter in self.reported}

    def laws(self, values: Any, at: Floats | None = None) -> Laws:
        """The laws at free values of shape ``(..., k)``, with a last axis for ages.

        `at` has rows of terms, which then run along that axis. A value that is held for each
        sample goes with the first axis.
        """
        values = np.asarray(values, dtype=float)
        known = STANDARD | {name: by_sample(x, values.ndim) for name, x in self.fixed.items()}
        known |= {name: values[..., i, None] for i, name in enumerate(self.names)}
        shapes = [known[parameter.name] for parameter in self.model.parameters]
        return Laws(self.model, shapes, known["loc"], known["scale"])

    def laws_of(self, values: Any, rows: Any = slice(None)) -> Laws:
        """The law of each of some `rows` of the data."""
        conditions = self.conditions
        return self.laws(values, conditions[rows] if len(conditions) > 1 else conditions)

    def admits(self, values: Any) -> Any:
        """Which rows of free values are valid."""
        return np.broadcast_to(self.laws(values).admitted(), (*np.shape(values)[:-1], 1))[..., 0]

    def evaluate(self, what: str, x: Any, values: Any) -> Floats:
        """One of the model's functions at any `x`, of shape ``(..., n)``."""
        return self.laws(values).evaluate(what, x)

    def quantile(self, log_odds: Any, values: Any) -> Floats:
        """The times with the given `log_odds`, of shape ``(..., n)``."""
        return self.laws(values).quantile(log_odds)


def by_sample(value: Any, dimensions: int) -> Any:
    """A fixed number as it is, or one for each sample along the first of some `dimensions`."""
    return (
        value
        if type(value) is float or not np.ndim(value)
        else np.reshape(value, (-1, *[1] * (dimensions - 1)))
    )
