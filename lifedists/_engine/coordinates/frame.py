"""The origin and unit in which each sample is fitted, so that the data's own make no difference."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifedists._data.samples import Samples
from lifedists._engine.coordinates.placement import has_moving_end
from lifedists._engine.problem import Problem
from lifedists._numerics.arrays import Floats, Ints, Mask
from lifedists._numerics.backends.kernel import Batch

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
        return self.context[0, :, None]

    @property
    def unit(self) -> Floats:
        return self.context[1, :, None]

    def batch(self, own: Floats, sample: Ints) -> Batch:
        """The per-row inputs of a space's kernels: each row's `own`, and its sample's facts."""
        return Batch(np.asarray(own, float), self.context.T, np.asarray(sample, np.intp))

    def standardise(self, times: Floats) -> Floats:
        """Times of shape ``(samples, n)``, in the frame."""
        if self.context.shape[1] == 1:  # numbers are quicker to broadcast than arrays
            origin, unit = self.context.item(0), self.context.item(1)
            return (times - origin if origin else times) / unit
        return (times - self.origin if self.origin.any() else times) / self.unit


def frame_of(problem: Problem, samples: Samples, *, natural: bool = False) -> Frame:
    """Choose the frame; a `natural` one leaves the parameters as the user sees them."""
    model, fixed = problem.model, problem.fixed
    origin, scale = fixed.get("loc", 0.0), fixed.get("scale", 1.0)
    bottom: Any = 0.0
    top: Any = 0.0
    typical: Any = 1.0
    if not natural:
        usual = model.ends == (0, np.inf) and model.native and not has_moving_end(model)
        if "loc" in problem.names or not usual or model.has_end_as_shape:
            bottom = np.where(samples.real, samples.upper, np.inf).min(axis=1)
            top = np.where(samples.real, samples.lower, -np.inf).max(axis=1)
            top = np.where(top > -np.inf, top, bottom)
        if "loc" in problem.names:
            # A law with no end is placed by its centre, as its extremes may lie anywhere.
            origin = _median(*_times(samples)) if np.isinf(problem.ends).all() else bottom
        typical = _typical_size(samples, origin)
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
    for place, fact in enumerate(facts):
        context[place] = fact
    return Frame(context)


def _typical_size(samples: Samples, origin: Any) -> Any:
    """The median distance of the times from the origin."""
    times, real = _times(samples)
    sizes = np.abs(times if type(origin) is float and not origin else (times.T - origin).T)
    return _median(sizes, real & (sizes > 0))


def _times(samples: Samples) -> tuple[Floats, Mask]:
    """A time for each of enough rows, and which of those rows are real."""
    lower, upper, real = samples.lower, samples.upper, samples.real
    if samples.width >= _ENOUGH:
        some = np.s_[:, :: samples.width // _ENOUGH + 1]
        lower, upper, real = lower[some], upper[some], real[some]
    return np.where(upper < np.inf, upper, lower), real


def _median(values: Floats, usable: Mask) -> Any:
    """One for each sample, or a number if there is but one."""
    if len(values) == 1:
        (chosen := values[usable]).sort()
        middle = chosen.item((len(chosen) - 1) // 2) if len(chosen) else math.inf
        return middle if math.isfinite(middle) else 1.0
    ordered = np.where(usable, values, np.inf)
    ordered.sort(axis=1)
    # With nothing usable, this is the last of a row of infinities.
    median = ordered[np.arange(len(ordered)), (usable.sum(axis=1) - 1) // 2]
    return np.where(np.isfinite(median), median, 1.0)
