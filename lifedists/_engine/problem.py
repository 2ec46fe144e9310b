"""What is to be fitted: a model, and which of its parameters are free."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lifedists._models import evaluation
from lifedists._models.model import Model
from lifedists._models.parameters import LOC, SCALE, STANDARD
from lifedists._models.scipy_laws.survey import is_periodic
from lifedists._numerics.arrays import Floats


class Problem:
    """A model with some parameters `fixed`, and with loc or scale set `free`."""

    def __init__(
        self, model: Model, fixed: Mapping[str, Any] | None = None, free: Sequence[str] = ()
    ) -> None:
        self.model, self.fixed, self.free = model, dict(fixed or {}), tuple(free)
        named = {*self.fixed, *free}
        if model.has_scale:
            named |= {"loc", "scale"} if self.two_sided else {"scale"}
        self.reported = (*model.parameters, *(p for p in (LOC, SCALE) if p.name in named))
        self.parameters = tuple(p for p in self.reported if p.name not in self.fixed)
        self.names = tuple(parameter.name for parameter in self.parameters)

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

    def of_units(self) -> "Problem | None":
        """The problem with a law for each unit of its data, if the law differs between them."""
        return None

    def spread(self, name: str) -> float:
        """A change that matters, in a parameter that ranges over the whole line."""
        return 1.0

    @property
    def two_sided(self) -> bool:
        """Whether the law lies on both sides of 0, so that loc is a centre and not a threshold."""
        low, high = self.model.ends
        return low < 0 < high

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

    def arguments(self, values: Any) -> tuple[list[Any], Any, Any]:
        """The shapes, loc and scale, given free values of shape ``(..., k)``."""
        values = np.asarray(values, dtype=float)
        free = {name: values[..., i, None] for i, name in enumerate(self.names)}
        known = STANDARD | self.fixed | free
        return [known[p.name] for p in self.model.parameters], known["loc"], known["scale"]

    def admits(self, values: Any) -> Any:
        """Which rows of free values are valid."""
        shapes, loc, scale = self.arguments(values)
        with np.errstate(all="ignore"):
            valid = self.model.admits(*shapes) & SCALE.contains(scale) & np.isfinite(loc)
        return np.broadcast_to(valid, (*np.shape(values)[:-1], 1))[..., 0]

    def evaluate(self, what: str, x: Any, values: Any) -> Floats:
        """One of the model's functions at any `x`, of shape ``(..., n)``."""
        shapes, loc, scale = self.arguments(values)
        _, at_start, at_end = evaluation.FUNCTIONS[what]
        with np.errstate(all="ignore"):
            z = (np.asarray(x, dtype=float) - loc) / scale
            low, high = self.model.support(*shapes)
            result = evaluation.evaluate(self.model, what, np.clip(z, low, high), *shapes)
            if what == "pdf":
                result = result / scale
            elif what in ("log_pdf", "log_hazard", "log_reversed_hazard"):
                result = result - np.log(scale)
            return np.where(z < low, at_start, np.where(z > high, at_end, result))

    def quantile(self, log_odds: Any, values: Any) -> Floats:
        """The times with the given `log_odds`, of shape ``(..., n)``."""
        shapes, loc, scale = self.arguments(values)
        with np.errstate(all="ignore"):
            return np.asarray(loc + scale * evaluation.quantile(self.model, log_odds, *shapes))
