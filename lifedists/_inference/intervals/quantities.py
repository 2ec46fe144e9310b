"""The things that get intervals: parameters, quantiles and survival probabilities.

Each is a function of the parameters, measured on an axis that respects its range.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from lifedists._data.samples import Samples
from lifedists._engine.constrained.measures import Measure
from lifedists._engine.constrained.penalty import Measured, Through
from lifedists._engine.coordinates.prentice import across_lognormal, recast_of
from lifedists._engine.objectives.likelihood import LogLikelihood
from lifedists._engine.search.races import Effort
from lifedists._engine.solutions import Solutions
from lifedists._engine.solve import solve
from lifedists._estimators.results import FitResult
from lifedists._inference.intervals.axes import SURVIVAL_AXIS, Axis, closed_axis, open_axis
from lifedists._inference.resampling import log_odds_of, support_of
from lifedists._numerics.arrays import Floats, Ints

_NEARLY_CERTAIN = 12.0  # the log-odds at which a walk enters the support
_BRIEF = 1e-5  # a mission that adds this share to the cumulative hazard
_STEP = 1e-6


class Laws(NamedTuple):
    """Some sets of parameters, and how far each log-likelihood is below the fit's."""

    values: Floats
    drops: Floats


class Quantities(ABC):
    """Several functions of one fit's parameters, each with an axis.

    With ``walk=True`` the axes suit a profile, which must reach closed edges and infinity.
    Callers silence NumPy, as the ends of a range map to infinities.
    """

    axes: list[Axis]
    pace = 1.0  # the distance on an axis that is like one unit of log-odds
    lacking = "gives no such value"  # why an estimate is NaN

    def __init__(self, res: FitResult) -> None:
        self.res, self.problem = res, res._problem
        self.samples = Samples.of([res.data])
        self.widest_support = self.problem.widest_support

    @cached_property
    def support(self) -> tuple[float, float]:
        """The ends of the fitted law's support."""
        return support_of(self.problem, self.res._values)

    @cached_property
    def spread(self) -> float:
        """The width of the fitted law: its interquartile range, among the units that fail."""
        failing = np.exp(self.problem.evaluate("log_cdf", np.finfo(float).max, self.res._values))
        shares = np.array([0.25, 0.75]) * np.fmin(failing, 1)
        return float(np.ptp(self.problem.quantile(special.logit(shares), self.res._values)))

    @property
    def may_jump(self) -> bool:
        """Whether a quantity may be finite for some likely laws and infinite for others."""
        return False

    @abstractmethod
    def pick(self, values: Floats, which: Ints) -> Floats:
        """The quantities `which`, of shape (..., m), at parameters (..., k)."""

    def raw(self, values: Floats) -> Floats:
        """All the quantities."""
        return self.pick(values, np.arange(len(self.axes)))

    def shown(self, raw: Floats) -> Floats:
        """The quantities as the user sees them."""
        return raw

    def position(self, values: Floats) -> Floats:
        """The quantities on their axes."""
        raw = self.raw(values)
        return np.stack([axis.to(raw[..., i]) for i, axis in enumerate(self.axes)], axis=-1)

    def own_position(self, values: Floats, which: Ints) -> Floats:
        """The position of each row's quantity, at parameters (rows, points, k)."""
        return self.to(which, self.pick(values, which[:, None, None])[..., 0])

    def measure(self, which: Ints) -> Measure:
        """`own_position` for the engine, or a close and cheaper likeness of it."""
        return Measure(self.own_position, which)

    def foothold(self, values: Floats) -> Floats:
        """The positions from which a walk sets out."""
        return self.position(values)

    def to(self, which: Ints, raw: Floats) -> Floats:
        """Put each row of `raw` on the axis of its quantity in `which`."""
        return _by_row([axis.to for axis in self.axes], which, raw)

    def back(self, which: Ints, z: Floats) -> Floats:
        """Undo `to`."""
        return _by_row([axis.back for axis in self.axes], which, z)

    def ranges(self) -> Floats:
        """The ends of each quantity's range."""
        return self.back(np.arange(len(self.axes)), np.array([axis.ends for axis in self.axes]))

    def drops(self, values: Floats) -> Floats:
        """How far the log-likelihood at each row of `values` is below the fit's."""
        return self.res.loglik - LogLikelihood(self.problem, self.samples)(values)

    def maxima(self, root: float) -> Laws:
        """The estimate, then the other local maxima whose deviance is below `root` squared."""
        res = self.res
        others = [o for o in res.optima if 0 < o.objective - res.objective < root**2 / 2]
        values = [res._values, *([other.params[name] for name in res.free] for other in others)]
        drops = [0.0, *(other.objective - res.objective for other in others)]
        return Laws(np.array(values), np.array(drops))

    def witnesses(self, roots: Floats) -> Laws:
        """Laws that an interval must span if they are within its cutoff, the estimate first."""
        return self.maxima(roots.max())

    def copies(self, count: int) -> Samples:
        """The data, `count` times over."""
        return self.samples.take(np.zeros(count, dtype=np.intp))

    def constrained(
        self, samples: Samples, which: Ints, raw: Floats, start: Floats, search: bool | Effort
    ) -> Solutions:
        """Maximise the likelihood of each sample with its quantity `which` held at `raw`."""
        position = self.measure(which).function
        measure = Measure(lambda values, rows: position(values, rows) / self.pace, which)
        through = Measured(measure, self.to(which, raw) / self.pace)
        return solve(self.problem, samples, start=start, search=search, through=through)

    def _age_axis(self, age: float, walk: bool) -> Axis:
        # A walk meets an upper end by itself, and must not be stuck where an age rounds to it.
        start, end = self.widest_support[0], np.inf if walk else self.widest_support[1]
        if np.isfinite(start) or np.isfinite(end):
            return open_axis(start, end, age, 1.0)
        centre = age if np.isfinite(age) else 0.0
        return (closed_axis if walk else open_axis)(start, end, centre, self.spread)

    def _through(
        self, samples: Samples, point: Through, start: Floats, search: bool | Effort
    ) -> Solutions:
        start = self._with_moved(start, point)
        return solve(self.problem, samples, start=start, search=search, through=point)

    def _with_moved(self, start: Floats, point: Through) -> Floats:
        """The starts, and the first again, shifted or else stretched to pass through `point`.

        A search cannot begin where the time is outside the support.
        """
        if self.support == self.widest_support:
            return start
        free, moved = self.res.free, start[:, 0].copy()
        ages = self.problem.quantile(point.wanted[:, None], moved)[:, 0]
        if "loc" in free:
            moved[:, free.index("loc")] += point.time - ages
        elif "scale" in free:
            loc = self.problem.fixed.get("loc", 0.0)
            moved[:, free.index("scale")] *= (point.time - loc) / (ages - loc)
        return np.concatenate([start, moved[:, None]], axis=1)


def _by_row(maps: list[Callable[[Floats], Floats]], which: Ints, values: Floats) -> Floats:
    mapped = np.empty(values.shape)
    for index in np.unique(which):
        rows = which == index
        mapped[rows] = maps[index](values[rows])
    return mapped


class Parameters(Quantities):
    """The free parameters themselves."""

    def __init__(self, res: FitResult, *, walk: bool) -> None:
        super().__init__(res)
        self.axes = [self._axis(i, walk) for i in range(len(res.free))]

    def _axis(self, index: int, walk: bool) -> Axis:
        parameter, value = self.problem.parameters[index], float(self.res._values[index])
        low, high = parameter.low, parameter.high
        if np.isinf(low) and np.isinf(high):
            spread = self.spread if parameter.name == "loc" else self.problem.spread(parameter.name)
            return (closed_axis if walk else open_axis)(low, high, value, spread)
        if not (walk and parameter.closed):
            return open_axis(low, high, value, 1.0)
        edge = low if np.isfinite(low) else high
        spread = high - low if np.isfinite(high - low) else abs(value - edge)
        return closed_axis(low, high, edge, spread or self._unit(index))

    def _unit(self, index: int) -> float:
        """How far a parameter must leave its edge to matter; that depends on the data's unit."""
        sizes = np.logspace(-60, 60, 241)
        trials = np.tile(self.res._values, (len(sizes), 1))
        trials[:, index] += sizes if np.isfinite(self.problem.parameters[index].low) else -sizes
        matters = self.drops(trials) > 0.5
        return float(sizes[np.argmax(matters)]) if matters.any() else 1.0

    def witnesses(self, roots: Floats) -> Laws:
        """Also a generalised gamma past the lognormal, where its scale jumps between 0 and inf."""
        found, recast = super().witnesses(roots), recast_of(self.problem.model, self.res.free)
        if not (recast and recast.both):
            return found
        start = across_lognormal(self.res._values, self.res.free.index("scale"))
        best = solve(self.problem, self.samples, start=start, search=False, held={"a": start[0]})
        if not (drops := best.objective - self.res.objective) < roots.max() ** 2 / 2:
            return found
        return Laws(np.vstack([found.values, best.values]), np.append(found.drops, drops))

    def pick(self, values: Floats, which: Ints) -> Floats:
        which = np.broadcast_to(which, (*values.shape[:-1], which.shape[-1]))
        return np.take_along_axis(values, which, axis=-1)

    def constrained(
        self, samples: Samples, which: Ints, raw: Floats, start: Floats, search: bool | Effort
    ) -> Solutions:
        best = Solutions.failed(raw.shape, len(self.axes))
        for index in np.unique(which):
            rows = np.flatnonzero(which == index)
            starts, held = start[rows], {self.res.free[index]: raw[rows]}
            starts[..., index] = raw[rows, None]
            chosen = samples.take(rows)
            best[rows] = solve(self.problem, chosen, start=starts, search=search, held=held)
        return best


class Quantiles(Quantities):
    """The ages by which fractions `p` have failed."""

    def __init__(self, res: FitResult, p: Floats, *, walk: bool) -> None:
        super().__init__(res)
        self.log_odds = special.logit(p)
        ages = self.pick(res._values, np.arange(len(p)))
        self.axes = [self._age_axis(age, walk) for age in ages]

    @property
    def may_jump(self) -> bool:
        return self.problem.model.has_cure

    def pick(self, values: Floats, which: Ints) -> Floats:
        return self.problem.quantile(self.log_odds[which], values)

    def constrained(
        self, samples: Samples, which: Ints, raw: Floats, start: Floats, search: bool | Effort
    ) -> Solutions:
        return self._through(samples, Through(raw, self.log_odds[which]), start, search)


class Survival(Quantities):
    """The chances of surviving to ages `t`, or for a further `t` from `age`, kept as log-odds."""

    def __init__(self, res: FitResult, t: Floats, age: Floats | None = None, *, walk: bool) -> None:
        super().__init__(res)
        self.t, self.age, self.axes = t, age, [SURVIVAL_AXIS] * len(t)
        self.end = t if age is None else age + t

    def pick(self, values: Floats, which: Ints) -> Floats:
        evaluate, t, end = self.problem.evaluate, self.t[which], self.end[which]
        if self.age is None:
            return -evaluate("log_odds", end, values)
        spent = -evaluate("log_sf", self.age[which], values)
        added = -evaluate("log_sf", end, values) - spent
        if (brief := added < _BRIEF * spent).any():
            # The difference has lost its digits, and the hazard is all but constant.
            steady = t * np.exp(evaluate("log_hazard", end - t / 2, values))
            added = np.where(brief & (steady < 2 * _BRIEF * spent), steady, added)
        return -log_odds_of(np.where(np.isinf(spent), np.inf, added))

    def shown(self, raw: Floats) -> Floats:
        return np.asarray(special.expit(raw))

    def foothold(self, values: Floats) -> Floats:
        # Where the support moves with the parameters, an age outside it could yet be inside.
        (start, end), (first, last), t = self.support, self.widest_support, self.end
        reachable = (first < t) & (t < last) & ((t <= start) | (t >= end))
        position = self.position(values)
        edge = SURVIVAL_AXIS.to(np.sign(position) * _NEARLY_CERTAIN)
        return np.where(reachable & (t != self.age) & np.isinf(position), edge, position)

    def constrained(
        self, samples: Samples, which: Ints, raw: Floats, start: Floats, search: bool | Effort
    ) -> Solutions:
        point = Through(self.end[which], -raw)
        if self.age is None:
            return self._through(samples, point, start, search)
        return super().constrained(samples, which, raw, self._with_moved(start, point), search)


def closed_edges(res: FitResult, values: Floats) -> dict[int, float]:
    """The parameters on a closed edge, by index, each with the sign of the way inwards."""
    return {
        i: 1.0 if value == parameter.low else -1.0
        for i, (parameter, value) in enumerate(zip(res._problem.parameters, values, strict=True))
        if parameter.closed and value in (parameter.low, parameter.high)
    }


def slopes(function: Callable[[Floats], Floats], values: Floats, axes: list[Axis]) -> Floats:
    """The derivatives of `function` along each parameter's axis, one a row; one-sided at edges."""
    points, widths = np.tile(values, (2, len(axes), 1)), np.empty(len(axes))
    for i, axis in enumerate(axes):
        z = np.clip(axis.to(values[i]) + np.array([-_STEP, _STEP]), *axis.ends)
        points[:, i, i], widths[i] = axis.back(z), z[1] - z[0]
    return np.asarray(((function(points[1]) - function(points[0])).T / widths).T)


def standard_errors(quantities: Quantities) -> Floats:
    """The delta method on the quantities' axes; NaN where the fit's covariance is."""
    res = quantities.res
    axes = Parameters(res, walk=True).axes
    per_unit = np.diag(slopes(lambda values: values, res._values, axes))
    gradients = slopes(quantities.position, res._values, axes).T / per_unit
    variances = []
    for gradient in gradients:
        # A parameter without a variance spoils only the quantities that depend on it.
        used = gradient != 0
        variances.append(gradient[used] @ res.cov[np.ix_(used, used)] @ gradient[used])
    return np.sqrt(variances)
