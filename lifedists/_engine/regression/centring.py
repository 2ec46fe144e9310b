"""Moving the origin of the covariates, where the law's own parameters can make up for it.

The search then runs at the covariates' means, and an offset such as a calendar year does no harm.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lifedists._engine.problem import Problem
from lifedists._engine.regression.design import MAIN
from lifedists._engine.regression.effects import is_unbounded, varied
from lifedists._models.evaluation import quantile
from lifedists._models.model import Model
from lifedists._models.parameters import LOC, SCALE, Parameter
from lifedists._numerics.arrays import Floats
from lifedists._numerics.backends.kernel import Elementwise
from lifedists._numerics.caching import cached_property
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.derivatives import derivatives
from lifedists._numerics.graph.expression import Expr


@dataclass(frozen=True)
class Centring:
    """Which predictors can be centred, and the free parameters that then take up the main one."""

    model: Model
    effect: str
    free: tuple[str, ...]
    centred: tuple[str, ...]
    absorbers: tuple[str, ...]

    def moved(self, known: Mapping[str, Floats], shifts: Floats) -> tuple[Floats, Floats]:
        """The free parameters once each centred predictor has grown by its column of `shifts`.

        Also their derivatives, by the free parameters and then by the shifts.
        """
        arguments = np.array([*[known[name] for name in self._inputs], *shifts.T]).T
        found = self._formula.by_row(arguments)
        table = found.reshape(len(shifts), len(self.free), 1 + len(self.free) + len(self.centred))
        return table[:, :, 0], table[:, :, 1:]

    @cached_property
    def _inputs(self) -> dict[str, Parameter]:
        placed = (p for p in (LOC, SCALE) if p.name in self.free)
        return {p.name: p for p in (*self.model.parameters, *placed)}

    @cached_property
    def _formula(self) -> Elementwise:
        return Elementwise(self._trace)

    def _trace(self, *inputs: Expr) -> list[Expr]:
        given = dict(zip(self._inputs, inputs, strict=False))
        values, shifts = dict(given), inputs[len(given) :]
        for target, shift in zip(self.centred, shifts, strict=True):
            for name in self.absorbers if target == MAIN else (target,):
                parameter = self._inputs[name]
                change = shift * self._power(parameter, given) if target == MAIN else shift
                if target == MAIN and is_unbounded(parameter):
                    values[name] = values[name] * fn.exp(change)
                else:
                    values[name] = varied(parameter, values[name], change)
        variables = [*(given[name] for name in self.free), *shifts]
        return [each for name in self.free for each in derivatives(values[name], variables, 1)]

    def _power(self, parameter: Parameter, values: dict[str, Expr]) -> Expr | float:
        """The power of the ratio by which `parameter` is multiplied."""
        if self.effect == "aft":
            return parameter.unit * values.get(parameter.unit_shape or "", 1.0)
        one = values[parameter.name].graph.lift(1.0)
        at_1, at_e = (
            _link(self.model, self.effect, one, values | {"scale": one, parameter.name: value})
            for value in (one, one * math.e)
        )
        return 1 / (at_e - at_1)


def _link(model: Model, effect: str, x: Expr, values: Mapping[str, Expr]) -> Expr:
    """What the main predictor adds to: the log cumulative hazard, or the log-odds of survival."""
    point = model.law(*(values[p.name] for p in model.parameters)).at(x / values["scale"])
    return point.upper.loglog if effect == "ph" else -point.log_odds


def centring_of(law: Problem, effect: str, targets: tuple[str, ...]) -> Centring:
    """How the predictors of these `targets` are centred."""
    # A parameter fixed at 0 is the same in every unit.
    pinned = tuple(name for name, value in law.fixed.items() if np.count_nonzero(value))
    return _centring(law.model, law.names, pinned, effect, targets)


@lru_cache(maxsize=256)
def _centring(
    model: Model,
    free: tuple[str, ...],
    pinned: tuple[str, ...],
    effect: str,
    targets: tuple[str, ...],
) -> Centring:
    absorbers: tuple[str, ...] = ()
    if MAIN in targets and effect == "aft":
        absorbers = _carrying_time(model, free, pinned, targets)
    elif MAIN in targets and model.native and model.ends == (0, math.inf):
        positive = (p for p in (*model.parameters, SCALE) if (p.low, p.high) == (0, math.inf))
        names = (p.name for p in positive if p.name in free)
        absorbers = tuple(name for name in names if _absorbs(model, effect, name, targets))[:1]
    centred = tuple(
        target for target in targets if (absorbers if target == MAIN else target in free)
    )
    return Centring(model, effect, free, centred, absorbers)


def _carrying_time(
    model: Model, free: tuple[str, ...], pinned: tuple[str, ...], targets: tuple[str, ...]
) -> tuple[str, ...]:
    """The free parameters through which a change of unit can be made, if it can."""
    if "scale" in free:
        carriers = [p for p in (LOC, SCALE) if p.name in free]
    else:
        carriers = [p for p in model.parameters if p.unit]
    for p in carriers:
        if p.name in pinned or p.unit_shape in targets or (p.name in targets and is_unbounded(p)):
            return ()
    return tuple(p.name for p in carriers if p.name in free)


def _absorbs(model: Model, effect: str, name: str, targets: tuple[str, ...]) -> bool:
    """Whether a factor on one parameter acts as a ratio does, at any time and covariates."""
    parameters = (*model.parameters, SCALE)
    ordinary = {p.name: _ordinary(p, 0.05 * place) for place, p in enumerate(parameters)}
    x = quantile(model, np.arange(-2.0, 3.0), *(ordinary[p.name] for p in model.parameters))
    trials: dict[str, Floats | float] = {
        p.name: np.full(len(x), ordinary[p.name]) for p in parameters
    }
    for p in parameters:
        if p.name in (name, *targets):
            trials[p.name] = _ordinary(p, np.linspace(0, 0.4, len(x)))

    def change(x: Expr, *inputs: Expr) -> list[Expr]:
        values = dict(zip(trials, inputs, strict=True))
        halved = values | {name: values[name] / 2}
        return [_link(model, effect, x, values) - _link(model, effect, x, halved)]

    changes = Elementwise(change)(x, *trials.values())[0]
    return bool(np.ptp(changes) < 1e-9 * abs(changes[0]))


def _ordinary(parameter: Parameter, extra: Floats | float) -> Floats | float:
    """A value within the range at which nothing special happens."""
    low, high = parameter.low, parameter.high
    if math.isfinite(high - low):
        return low + (high - low) * (0.2 + extra / 4)
    return low + 1.3 + extra if math.isfinite(low) else min(high, 1.0) - 0.7 - extra
