"""What is to be fitted, when the law depends on covariates."""

import math
from collections.abc import Mapping
from copy import copy
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np

from lifedists._engine.problem import Problem
from lifedists._engine.regression.centring import centring_of
from lifedists._engine.regression.design import MAIN, Design
from lifedists._engine.regression.effects import EFFECTS, affected_model, variation
from lifedists._models.parameters import LOC, SCALE, Parameter
from lifedists._numerics.arrays import Floats


@lru_cache(maxsize=1024)
def _coefficient(name: str) -> Parameter:
    return Parameter(name, -math.inf)


class RegressionProblem(Problem):
    """The parameters are those of `law`, where the covariates are at `origin`, then coefficients.

    `model`, `arguments` and all that follows from them describe the law at the covariates `at`,
    which are the design's means until set. `typical_time` is the size of the data.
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
        self.at: Floats = design.mean[None]
        self.model, self.free = affected_model(law.model, effect), law.free
        self._hold(law, dict(held or {}))

    def _hold(self, law: Problem, held: dict[str, Any]) -> None:
        coefficients = [_coefficient(name) for name in self.design.names]
        self._law, self.held, self.fixed = law, held, law.fixed | held
        self.reported = (*law.reported, *coefficients)
        self.parameters = tuple(p for p in self.reported if p.name not in self.fixed)
        self.names = tuple(parameter.name for parameter in self.parameters)
        self.centring = centring_of(law, self.effect, tuple(self.design.predictors))

    @property
    def law(self) -> Problem:
        return self._law

    @property
    def centre(self) -> Floats:
        """The covariates at which the search holds the law's parameters."""
        centred = self.centring.centred
        return np.where([t in centred for t in self.design.targets], self.design.mean, self.origin)

    @cached_property
    def varying(self) -> dict[str, Parameter]:
        """The parameters that have a predictor of their own."""
        everything = (*self.law.model.parameters, LOC, SCALE)
        return {p.name: p for p in everything if p.name in self.design.predictors}

    def changed(self, **attributes: Floats) -> Self:
        """A copy with another `at` or `origin`."""
        other = copy(self)
        vars(other).update(attributes)
        return other

    def holding(self, fixed: Mapping[str, Any]) -> Self:
        held = {name: fixed[name] for name in self.design.names if name in fixed}
        other = copy(self)
        other._hold(self.law.holding({n: v for n, v in fixed.items() if n not in held}), held)
        return other

    def of_rows(self) -> Self:
        """The problem with a law for each row of its data."""
        return self.changed(at=self.design.matrix)

    def of_units(self) -> Self:
        return self.changed(
            at=np.repeat(self.design.matrix, self.design.counts.astype(int), axis=0)
        )

    def spread(self, name: str) -> float:
        if name not in self.design.names:
            return self.law.spread(name)
        design, column = self.design, self.design.names.index(name)
        reach = design.spread[column] + abs(design.mean[column] - self.origin[column])
        return float(self.unit_of(design.targets[column]) / reach)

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
            found[..., self.design.names.index(name)] = value
        return found

    def predictors(self, values: Any) -> dict[str, Floats]:
        """Each linear predictor, with a last axis for the rows of `at`."""
        coefficients, offsets = self.coefficients(values), self.at - self.origin
        return {
            target: coefficients[..., columns] @ offsets[:, columns].T
            for target, columns in self.design.predictors.items()
        }

    def arguments(self, values: Any) -> tuple[list[Any], Any, Any]:
        values, predictors = np.asarray(values, dtype=float), self.predictors(values)
        shapes, loc, scale = self.law.arguments(values[..., : len(self.law.names)])
        names = [parameter.name for parameter in self.law.model.parameters]
        known = dict(zip(names, shapes, strict=True)) | {"loc": loc, "scale": scale}
        for name, parameter in self.varying.items():
            known[name] = variation(parameter)(known[name], predictors[name])[0]
        shapes, loc, scale = [known[name] for name in names], known["loc"], known["scale"]
        with np.errstate(all="ignore"):
            ratio = np.exp(predictors.get(MAIN, np.zeros(1)))
            if EFFECTS[self.effect]:
                return [*shapes, ratio], loc, scale
            return shapes, loc * ratio if "loc" in self.law.names else loc, scale * ratio

    def admits(self, values: Any) -> Any:
        values = np.asarray(values, dtype=float)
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
