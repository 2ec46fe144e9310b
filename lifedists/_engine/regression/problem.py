"""What is to be fitted, when the law depends on covariates."""

import math
from collections.abc import Mapping
from copy import copy
from functools import lru_cache
from typing import Any, Self

import numpy as np

from lifedists._engine.laws import Laws
from lifedists._engine.problem import Problem, by_sample
from lifedists._engine.regression.centring import centring_of
from lifedists._engine.regression.design import MAIN, Design
from lifedists._engine.regression.effects import EFFECTS, affected_model, variation
from lifedists._models.parameters import LOC, SCALE, Parameter
from lifedists._numerics.arrays import Floats
from lifedists._numerics.caching import cached_property

_ALSO_STRETCHES = {("ph", "weibull_min"), ("ph", "expon"), ("po", "fisk")}  # the same as "aft"


@lru_cache(maxsize=1024)
def _coefficient(name: str) -> Parameter:
    return Parameter(name, -math.inf)


class RegressionProblem(Problem):
    """The parameters are those of `law`, where the covariates are at `origin`, then coefficients.

    `model` is the family of a unit's law, and `laws` are at the design's means unless told.
    `typical_time` is the size of the data.
    """

    def __init__(
        self,
        law: Problem,
        design: Design,
        effect: str,
        typical_time: float,
        held: Mapping[str, Any] | None = None,
    ) -> None:
        self.design, self.effect, self.typical_time = design, effect, typical_time
        self.origin: Floats = np.zeros(len(design.names))
        self.model, self.free = affected_model(law.model, effect), law.free
        self._hold(law, dict(held or {}))

    def _hold(self, law: Problem, held: dict[str, Any]) -> None:
        coefficients = [_coefficient(name) for name in self.design.names]
        self._law, self.held, self.fixed = law, held, law.fixed | held
        self.reported = (*law.reported, *coefficients)
        self.parameters = tuple(p for p in self.reported if p.name not in self.fixed)
        self.names = tuple(parameter.name for parameter in self.parameters)
        vars(self).pop("centre", None)
        self.centring = centring_of(law, self.effect, tuple(self.design.predictors))

    @property
    def law(self) -> Problem:
        return self._law

    @cached_property
    def centre(self) -> Floats:
        """The covariates at which the search holds the law's parameters."""
        centred = self.centring.centred
        return np.where([t in centred for t in self.design.targets], self.design.mean, self.origin)

    @cached_property
    def varying(self) -> dict[str, Parameter]:
        everything = (*self.law.model.parameters, LOC, SCALE)
        return {p.name: p for p in everything if p.name in self.design.predictors}

    def about(self, origin: Floats) -> Self:
        """The problem with the law's own parameters given at another `origin`."""
        other = copy(self)
        other.origin = origin
        vars(other).pop("centre", None)
        return other

    def holding(self, fixed: Mapping[str, Any]) -> Self:
        held = {name: fixed[name] for name in self.design.names if name in fixed}
        other = copy(self)
        other._hold(self.law.holding({n: v for n, v in fixed.items() if n not in held}), held)
        return other

    @property
    def is_log_concave(self) -> bool:
        law = self.law
        stretches = self.effect == "aft" and "loc" not in law.names
        linear = stretches or (self.effect, law.model.name) in _ALSO_STRETCHES
        return linear and not self.varying and law.is_log_concave

    @property
    def conditions(self) -> Floats:
        return self.design.matrix

    def spreads(self, values: Floats) -> Floats:
        design, free = self.design, [name not in self.held for name in self.design.names]
        units = np.array([self.unit_of(target) for target in design.targets])
        reach = design.spread + np.abs(design.mean - self.origin)
        own = self.law.spreads(values[: len(self.law.names)])
        return np.concatenate([own, units[free] / reach[free]])

    def unit_of(self, target: str) -> float:
        """The size of a predictor that makes a real difference."""
        parameter = self.varying.get(target)
        added = parameter and math.isinf(parameter.low) and math.isinf(parameter.high)
        return float(self.typical_time**parameter.unit) if parameter and added else 1.0

    def coefficients(self, values: Any) -> Floats:
        """Every coefficient, the held ones included, given free values of shape ``(..., k)``."""
        values = np.asarray(values, dtype=float)
        found = np.empty((*values.shape[:-1], len(self.design.names)))
        found[..., [name not in self.held for name in self.design.names]] = values[
            ..., len(self.law.names) :
        ]
        for name, value in self.held.items():
            found[..., self.design.names.index(name)] = by_sample(value, values.ndim - 1)
        return found

    def predictors(self, values: Any, at: Floats) -> dict[str, Floats]:
        """Each linear predictor, with a last axis for the rows of `at`."""
        coefficients, offsets = self.coefficients(values), at - self.origin
        return {
            target: coefficients[..., columns] @ offsets[:, columns].T
            if at.ndim == 2
            else (coefficients[..., None, columns] * offsets[..., columns]).sum(axis=-1)
            for target, columns in self.design.predictors.items()
        }

    def laws(self, values: Any, at: Floats | None = None) -> Laws:
        values = np.asarray(values, dtype=float)
        predictors = self.predictors(values, self.design.mean[None] if at is None else at)
        known = self.law.laws(values[..., : len(self.law.names)]).params
        for name, parameter in self.varying.items():
            known[name] = variation(parameter)(known[name], predictors[name])[0]
        *shapes, loc, scale = known.values()
        with np.errstate(all="ignore"):
            ratio = np.exp(predictors.get(MAIN, np.zeros(1)))
            if EFFECTS[self.effect]:
                return Laws(self.model, [*shapes, ratio], loc, scale)
            loc = loc * ratio if "loc" in self.law.names else loc
            return Laws(self.model, shapes, loc, scale * ratio)

    def admits(self, values: Any) -> Any:
        values = np.asarray(values, dtype=float)
        if self.varying and self.model.domain:
            # Shapes that constrain each other need not suit covariates of 0, far from the data.
            return self.laws(values).admitted()[..., 0] & np.isfinite(values).all(axis=-1)
        return self.law.admits(values[..., : len(self.law.names)]) & np.isfinite(values).all(
            axis=-1
        )

    @property
    def widest_support(self) -> tuple[float, float]:
        stretched = self.effect == "aft" and "scale" not in self.law.names
        fixed = {name: value for name, value in self.law.fixed.items() if name != "scale"}
        return (
            Problem(self.law.model, fixed, ("scale",)) if stretched else self.law
        ).widest_support
