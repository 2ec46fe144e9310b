"""The mean life as a quantity, which a heavy enough tail makes infinite."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from lifedists._data.samples import Samples
from lifedists._engine.constrained.measures import Measure
from lifedists._engine.constrained.ridge import Ridge
from lifedists._engine.search.races import Effort
from lifedists._engine.solutions import Solutions
from lifedists._estimators.results import FitResult
from lifedists._inference.intervals.axes import open_axis
from lifedists._inference.intervals.quantities import Laws, Parameters, Quantities
from lifedists._models.evaluation import log_quantile, quantile
from lifedists._models.integrals.closed_forms import closed_log_moment
from lifedists._models.integrals.moments import raw_moment
from lifedists._models.integrals.variable import Variable, log_weight
from lifedists._models.model import Model
from lifedists._numerics.arrays import Floats, Ints

# The trapezoidal rule in asinh of the log-odds, which converges fast for a smooth quantile.
_SPACING = 0.25
_NODES = np.sinh(np.arange(-4.5, 14, _SPACING))
_LOG_WEIGHTS = log_weight(_NODES) + np.log(_SPACING * np.hypot(1, _NODES))
_AGREEMENT = 1e-6  # of that rule with the adaptive one, for it to stand in
_SOUND = 30.0  # log-odds
_BRIEF_SEARCH = Effort(8, 2, 2)  # where each mean is an adaptive integral, or a black box's
# Tail indices about 1, where the mean becomes infinite.
_HEAVY, _LIGHTER = np.array([1 - 1e-5]), np.array([1.001, 1.01, 1.1])


class Mean(Quantities):
    """The mean of the fitted law: infinite for one heavy tail, and NaN for two."""

    lacking = "has no mean, as both its tails are too heavy"

    def __init__(self, res: FitResult, *, walk: bool) -> None:
        super().__init__(res)
        self._closed = closed_log_moment(self.problem.model) is not None
        self.estimate = float(self.pick(res._values, np.zeros(1, dtype=np.intp))[0])
        self.axes = [self._age_axis(self.estimate, walk)]
        typical = self.problem.quantile(np.array([-1.0, 1.0]), res._values)
        width = np.ptp(self.axes[0].to(typical)) / 2
        self.pace = float(width) if 0 < width < 1 else 1.0

    def pick(self, values: Floats, which: Ints) -> Floats:
        return self._means(partial(raw_moment, self.problem.model, 1.0), values)[..., None]

    def measure(self, which: Ints) -> Measure:
        return Measure(self._by_fixed_rule, which) if self._rule_holds else super().measure(which)

    def constrained(
        self, samples: Samples, which: Ints, raw: Floats, start: Floats, search: bool | Effort
    ) -> Solutions:
        quick = self._closed or (self._rule_holds and self.problem.model.native)
        return super().constrained(samples, which, raw, start, search and (quick or _BRIEF_SEARCH))

    def _means(self, standard: Callable[..., Floats], values: Floats) -> Floats:
        """The mean at each of `values`, given its `standard` form as a function of the shapes."""
        means, valid = np.full(values.shape[:-1], np.nan), self.problem.admits(values)
        if valid.any():
            shapes, loc, scale = self.problem.arguments(values[valid])
            if self._closed or not shapes:
                found = standard(*shapes)
            else:
                # Points that differ only in loc or scale share one integral.
                table = np.column_stack(np.broadcast_arrays(*shapes))
                distinct, places = np.unique(table, axis=0, return_inverse=True)
                found = standard(*distinct.T)[places.reshape(-1, 1)]
            means[valid] = np.broadcast_to(loc + scale * found, (valid.sum(), 1))[:, 0]
        return means

    def _by_fixed_rule(self, values: Floats, which: Ints) -> Floats:
        return self.axes[0].to(self._means(partial(_trapezoid, self.problem.model), values))

    @cached_property
    def _rule_holds(self) -> bool:
        if self._closed or not np.isfinite(self.estimate):
            return False
        rough = self._by_fixed_rule(self.res._values, np.zeros(1, dtype=np.intp))
        return bool(abs(rough - self.axes[0].to(np.array(self.estimate))) < _AGREEMENT * self.pace)

    @property
    def may_jump(self) -> bool:
        return self._has_power_tail or not np.isfinite(self.raw(self._around)).all()

    def witnesses(self, roots: Floats) -> Laws:
        """Also laws across the border of finite and infinite means, which no walk can cross."""
        found, finite = super().witnesses(roots), np.isfinite(self.estimate)
        if not self._has_power_tail:
            return found
        values, drops = TailIndex(self.res).held_at(_HEAVY if finite else _LIGHTER, found.values)
        across = (drops < np.inf) & (np.isfinite(self.raw(values)[:, 0]) != finite)
        values, drops = values[across], drops[across]
        return Laws(np.vstack([found.values, values]), np.append(found.drops, drops))

    @cached_property
    def _has_power_tail(self) -> bool:
        indices = TailIndex(self.res).raw(self._around)
        return bool(((indices > 0) & (indices < np.inf)).any())

    @cached_property
    def _around(self) -> Floats:
        """The estimate, and the same with any one parameter moved far either way."""
        parameters = Parameters(self.res, walk=True)
        trials = np.tile(self.res._values, (2, len(parameters.axes), 1))
        for i, axis in enumerate(parameters.axes):
            far = axis.back(axis.to(trials[:, i, i]) + np.array([-3.0, 3.0]))
            trials[:, i, i] += 0.9 * (far - trials[:, i, i])  # short of any edge
        trials = np.vstack([self.res._values, *trials])
        return np.asarray(trials[self.problem.admits(trials)])


def _trapezoid(model: Model, *shapes: Floats) -> Floats:
    """The standard mean by the fixed rule. A black box is asked only where it can answer."""
    if model.populations and model.is_mixture:
        # Its own quantiles need a root finder, and turn too sharply between components.
        parts, total = model.populations.components, np.zeros(1)
        for weight, part in zip(model.populations.all_weights(shapes), parts, strict=True):
            own, loc, scale = part.arguments(shapes)
            total = total + weight * (loc + scale * _trapezoid(part.model, *own))
        return total
    columns = [np.expand_dims(shape, -1) for shape in shapes]
    if model.native and model.ends[0] >= 0:
        return np.asarray(np.exp(log_quantile(model, _NODES, *columns) + _LOG_WEIGHTS).sum(axis=-1))
    near = np.abs(_NODES) < _SOUND
    return np.asarray(quantile(model, _NODES[near], *columns) @ np.exp(_LOG_WEIGHTS[near]))


class TailIndex(Quantities):
    """The order at which the law's moments become infinite."""

    def __init__(self, res: FitResult) -> None:
        super().__init__(res)
        self.axes = [open_axis(0.0, np.inf, 1.0, 1.0)]

    def pick(self, values: Floats, which: Ints) -> Floats:
        law = Variable(self.problem.model, self.problem.arguments(values)[0])
        indices = np.where(np.isinf(law.ends), law.indices, np.inf).min(axis=1)
        return np.broadcast_to(indices.reshape(law.shape), (*values.shape[:-1], 1))

    def held_at(self, indices: Floats, starts: Floats) -> Laws:
        """The likeliest law with each of `indices`, or as near as the model allows."""
        which, samples = np.zeros(len(indices), dtype=np.intp), self.copies(len(indices))
        starts = np.tile(starts, (len(indices), 1, 1))
        near = self.constrained(samples, which, indices, starts, True).values
        exact = Ridge(self.problem, samples).holding(self.measure(which), np.log(indices), near)
        values = np.vstack([near, exact.values])
        return Laws(values, self.drops(values))
