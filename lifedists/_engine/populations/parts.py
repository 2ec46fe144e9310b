"""A fitted model taken apart: its components on arrays, and the share of each in an observation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from lifedists._engine.problem import Problem
from lifedists._models.model import Model
from lifedists._models.parameters import STANDARD
from lifedists._numerics.arrays import Floats


@dataclass(frozen=True)
class Part:
    """A model, or a component of one, at `values`: its shapes, loc and scale on the last axis."""

    model: Model
    values: Floats

    @classmethod
    def whole(cls, problem: Problem, free: Floats) -> "Part":
        """The model at `free` values. One that is held for each sample goes with the first axis."""
        known = {
            name: np.reshape(value, (-1, *[1] * (free.ndim - 2))) if np.ndim(value) else value
            for name, value in (STANDARD | problem.fixed).items()
        }
        known |= {name: free[..., i] for i, name in enumerate(problem.names)}
        shapes = [known[parameter.name] for parameter in problem.model.parameters]
        return cls.placed(problem.model, shapes, known["loc"], known["scale"])

    @classmethod
    def placed(cls, model: Model, shapes: Sequence[Any], loc: Any, scale: Any) -> "Part":
        """The model at arguments that broadcast together."""
        return cls(model, np.stack(np.broadcast_arrays(*shapes, loc, scale), axis=-1).astype(float))

    @cached_property
    def problem(self) -> Problem:
        """The problem whose free values are `values`."""
        return Problem(self.model, free=("loc", "scale"))

    @cached_property
    def components(self) -> list["Part"]:
        """Its components, if it has any."""
        *shapes, loc, scale = np.moveaxis(self.values, -1, 0)
        parts = []
        for component in self.model.populations.components if self.model.populations else ():
            own, shift, stretch = component.arguments(shapes)
            parts.append(Part.placed(component.model, own, loc + scale * shift, scale * stretch))
        return parts

    @property
    def leaves(self) -> list["Part"]:
        """The innermost components."""
        return [leaf for part in self.components for leaf in part.leaves] or [self]

    def evaluate(self, what: str, x: Any) -> Floats:
        """One of the model's functions, at times along a new last axis."""
        return self.problem.evaluate(what, x, self.values)

    def quantile(self, log_odds: Any) -> Floats:
        """The times with the given log-odds, along a new last axis."""
        return self.problem.quantile(log_odds, self.values)

    def log_mass(self, lower: Floats, upper: Floats) -> Floats:
        """The log-probability of (lower, upper], or the log-density where the two are one array."""
        if lower is upper:
            return self.evaluate("log_pdf", upper)
        start, end = self.evaluate("log_odds", lower), self.evaluate("log_odds", upper)
        end = np.where(upper == np.inf, np.inf, end)
        mass = special.log_expit(end) + special.log_expit(-start) + np.log(-np.expm1(start - end))
        return np.where(start < end, mass, -np.inf)

    def log_shares(self, lower: Floats, upper: Floats) -> Floats:
        """The log-probability of each component, along a new first axis, given such a lifetime.

        The cured come last. Over an interval, competing risks are shared as their cumulative
        hazards grow, and a generator is ignored; neither is exact unless the interval is short.
        """
        populations = self.model.populations
        assert populations
        if populations.kind == "competing_risks":
            logs = [part._log_hazard(lower, upper) for part in self.components]
        else:
            weights = populations.all_weights(list(np.moveaxis(self.values[..., None], -2, 0)))
            logs = [part.log_mass(lower, upper) for part in self.components]
            if populations.kind == "cure":
                weights, logs = weights[::-1], [*logs, np.where(upper == np.inf, 0.0, -np.inf)]
            logs = [log + np.log(np.maximum(w, 0)) for log, w in zip(logs, weights, strict=True)]
        stacked = np.minimum(np.broadcast_arrays(*logs), 1e300)
        stacked -= stacked.max(axis=0)
        return np.asarray(stacked - np.log(np.exp(stacked).sum(axis=0)))

    def leaf_shares(self, lower: Floats, upper: Floats) -> list[Any]:
        """The probability of each of the `leaves`, given a failure."""
        if not self.components:
            return [1.0]
        shares = np.exp(self.log_shares(lower, upper))
        return [
            np.where(share > 0, share * inner, 0.0)
            for share, part in zip(shares, self.components, strict=False)
            for inner in part.leaf_shares(lower, upper)
        ]

    def _log_hazard(self, lower: Floats, upper: Floats) -> Floats:
        if lower is upper:
            return self.evaluate("log_hazard", upper)
        return np.log(np.fmax(self.evaluate("log_sf", lower) - self.evaluate("log_sf", upper), 0))
