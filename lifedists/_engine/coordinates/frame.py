"""The origin and unit in which each sample is fitted, so that the data's own make no difference."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lifedists._data.samples import Samples
from lifedists._engine.problem import Problem
from lifedists._numerics.arrays import Floats

_ENOUGH = 2000  # rows from which to take a median


@dataclass(frozen=True)
class Frame:
    """Facts about each sample that the formulas read, as the rows of `context`.

    They are the origin, the unit, the log of the unit that the shapes absorb, the smallest and
    largest times and their typical size in that unit, and then the fixed shapes.
    """

    context: Floats

    FACTS = 6

    @property
    def origin(self) -> Floats:
        return np.asarray(self.context[0, :, None])

    @property
    def unit(self) -> Floats:
        return np.asarray(self.context[1, :, None])

    def standardise(self, times: Floats) -> Floats:
        """Times of shape ``(samples, n)``, in the frame."""
        return (times - self.origin if self.origin.any() else times) / self.unit


def frame_of(problem: Problem, samples: Samples, *, natural: bool = False) -> Frame:
    """Choose the frame; a `natural` one leaves the parameters as the user sees them."""
    model, fixed = problem.model, problem.fixed
    origin, scale = fixed.get("loc", 0.0), fixed.get("scale", 1.0)
    bottom: Any = 0.0
    top: Any = 0.0
    typical: Any = 1.0
    if not natural:
        if "loc" in problem.names or model.ends != (0, np.inf) or not model.native:
            bottom = np.where(samples.real, samples.upper, np.inf).min(axis=1)
            top = np.where(samples.real, samples.lower, -np.inf).max(axis=1)
            origin = bottom if "loc" in problem.names else origin
        typical = _typical_size(samples, np.reshape(origin, (-1, 1)))
    rescaled = not natural and ("scale" in problem.names or model.carries_scale)
    unit = typical if rescaled else scale
    absorbed = 0.0 if "scale" in problem.names else np.log(unit / scale)
    facts = [
        origin,
        unit,
        absorbed,
        (bottom - origin) / unit,
        (top - origin) / unit,
        typical / unit,
    ]
    facts += [fixed[p.name] for p in model.parameters if p.name in fixed]
    context = np.empty((len(facts), len(samples)))
    for row, fact in zip(context, facts, strict=True):
        row[:] = fact
    return Frame(context)


def _typical_size(samples: Samples, origin: Floats) -> Floats:
    """The median distance of the times from the origin."""
    some = np.s_[:, :: samples.lower.shape[1] // _ENOUGH + 1]
    upper = samples.upper[some]
    sizes = np.abs(np.where(upper < np.inf, upper, samples.lower[some]) - origin)
    usable = (samples.counts[some] > 0) & (sizes > 0)
    ordered = np.sort(np.where(usable, sizes, np.inf), axis=1)
    median = ordered[np.arange(len(ordered)), np.maximum(usable.sum(axis=1) - 1, 0) // 2]
    return np.where(median < np.inf, median, 1.0)
