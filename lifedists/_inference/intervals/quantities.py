"""The things that get intervals: parameters, quantiles and survival probabilities.

Each is a function of the parameters, measured on an axis that respects its range.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from lifedists._data.samples import Samples
from lifedists._engine.constrained.penalty import Through
from lifedists._engine.objectives.likelihood import LogLikelihood
from lifedists._engine.solutions import Solutions
from lifedists._engine.solve import solve
from lifedists._estimators.results import FitResult
from lifedists._inference.resampling import log_odds_of, support_of
from lifedists._numerics.arrays import Floats, Ints
from lifedists._numerics.coordinates import Coordinate

# Below this log-odds, log H and the log-odds are the same number.
_RARE = -37.0
_NEARLY_CERTAIN = 12.0  # the log-odds at which a walk enters the support
_STEP = 1e-6


@dataclass(frozen=True)
class Axis:
    """An increasing map `to` from a range into the real line, and its inverse `back`."""

    to: Callable[[Floats], Floats]
    back: Callable[[Floats], Floats]
    ends: tuple[float, float] = (-np.inf, np.inf)  # on the line; finite where they can be reached


def open_axis(low: float, high: float, centre: float, spread: float) -> Axis:
    """The log or logit axis of a range; the whole line is just centred and scaled."""
    coordinate = Coordinate(low, high)
    if coordinate.ends:
        return Axis(coordinate.unconstrained, coordinate.natural)
    return Axis(lambda x: (x - centre) / spread, lambda z: centre + spread * z)


def closed_axis(low: float, high: float, centre: float, spread: float) -> Axis:
    """An axis that is linear near `centre`, logarithmic far off, and includes finite ends."""

    def to(x: Floats) -> Floats:
        return np.arcsinh((x - centre) / spread)

    first, last = to(np.array([low, high])).tolist()

    def back(z: Floats) -> Floats:
        return np.select([z <= first, z >= last], [low, high], centre + spread * np.sinh(z))

    return Axis(to, back, (first, last))


class Quantities(ABC):
    """Several functions of one fit's parameters, each with an axis.

    With ``walk=True`` the axes suit a profile, which must reach closed edges and infinity.
    Callers silence NumPy, as the ends of a range map to infinities.
    """

    axes: list[Axis]

    def __init__(self, res: FitResult) -> None:
        self.res, self.problem = res, res._problem
        self.samples = Samples.of([res.data])
        quartiles = self.problem.quantile(np.log([1 / 3, 3]), res._values)
        self.spread = float(quartiles[1] - quartiles[0])
        self.support = support_of(self.problem, res._values)
        self.widest_support = self.problem.widest_support

    @abstractmethod
    def raw(self, values: Floats) -> Floats:
        """The quantities, (..., m), at parameters (..., k)."""

    @abstractmethod
    def constrained(self, which: Ints, raw: Floats, start: Floats, search: bool) -> Solutions:
        """Maximise the likelihood, a row at a time, with quantity `which` held at `raw`."""

    def position(self, values: Floats) -> Floats:
        """The quantities on their axes."""
        raw = self.raw(values)
        return np.stack([axis.to(raw[..., i]) for i, axis in enumerate(self.axes)], axis=-1)

    def foothold(self, values: Floats) -> Floats:
        """The positions from which a walk sets out."""
        return self.position(values)

    def back(self, which: Ints, z: Floats) -> Floats:
        """Undo the axes, for one position of each quantity in `which`."""
        return np.array([self.axes[i].back(at) for i, at in zip(which, z, strict=True)], float)

    def _copies(self, count: int) -> Samples:
        return self.samples.take(np.zeros(count, dtype=np.intp))

    def _through(self, t: Floats, log_odds: Floats, start: Floats, search: bool) -> Solutions:
        if self.support != self.widest_support:
            # A search cannot begin where t is outside the support, so move a start onto it.
            start = np.concatenate([start, self._moved(start[:, 0], t, log_odds)[:, None]], axis=1)
        samples, through = self._copies(len(t)), Through(t, log_odds)
        return solve(self.problem, samples, start=start, search=search, through=through)

    def _moved(self, values: Floats, t: Floats, log_odds: Floats) -> Floats:
        """Each row of `values`, shifted or else stretched to have those log-odds at `t`."""
        free, moved = self.res.free, values.copy()
        ages = self.problem.quantile(log_odds[:, None], values)[:, 0]
        if "loc" in free:
            moved[:, free.index("loc")] += t - ages
        elif "scale" in free:
            loc = self.problem.fixed.get("loc", 0.0)
            moved[:, free.index("scale")] *= (t - loc) / (ages - loc)
        return moved


class Parameters(Quantities):
    """The free parameters themselves."""

    def __init__(self, res: FitResult, *, walk: bool) -> None:
        super().__init__(res)
        self.axes = [self._axis(i, walk) for i in range(len(res.free))]

    def _axis(self, index: int, walk: bool) -> Axis:
        parameter, value = self.problem.parameters[index], float(self.res._values[index])
        low, high = parameter.low, parameter.high
        if np.isinf(low) and np.isinf(high):
            spread = self.spread if parameter.name == "loc" else 1.0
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
        matters = LogLikelihood(self.problem, self.samples)(trials) < self.res.loglik - 0.5
        return float(sizes[np.argmax(matters)]) if matters.any() else 1.0

    def raw(self, values: Floats) -> Floats:
        return values

    def constrained(self, which: Ints, raw: Floats, start: Floats, search: bool) -> Solutions:
        best = Solutions.failed(raw.shape, len(self.axes))
        for index in np.unique(which):
            rows = which == index
            starts, held = start[rows], {self.res.free[index]: raw[rows]}
            starts[..., index] = raw[rows, None]
            samples = self._copies(len(starts))
            best[rows] = solve(self.problem, samples, start=starts, search=search, held=held)
        return best


class Quantiles(Quantities):
    """The ages by which fractions `p` have failed."""

    def __init__(self, res: FitResult, p: Floats, *, walk: bool) -> None:
        super().__init__(res)
        self.log_odds = special.logit(p)
        # A walk meets an upper end by itself, and must not be stuck where a quantile rounds to it.
        start, end = self.widest_support[0], np.inf if walk else self.widest_support[1]
        axis = closed_axis if walk and np.isinf(start) else open_axis
        self.axes = [axis(start, end, age, self.spread) for age in self.raw(res._values)]

    def raw(self, values: Floats) -> Floats:
        return self.problem.quantile(self.log_odds, values)

    def constrained(self, which: Ints, raw: Floats, start: Floats, search: bool) -> Solutions:
        return self._through(raw, self.log_odds[which], start, search)


class FailureOdds(Quantities):
    """The log-odds of failure by ages `t`, on the axis of the log cumulative hazard."""

    def __init__(self, res: FitResult, t: Floats, *, walk: bool) -> None:
        super().__init__(res)
        self.t = t
        axis = Axis(
            lambda odds: np.where(odds < _RARE, odds, np.log(np.logaddexp(0, odds))),
            lambda z: np.where(z < _RARE, z, log_odds_of(np.exp(z))),
        )
        self.axes = [axis] * len(t)

    def raw(self, values: Floats) -> Floats:
        return self.problem.evaluate("log_odds", self.t, values)

    def foothold(self, values: Floats) -> Floats:
        # Where the support moves with the parameters, an age outside it could yet be inside.
        (start, end), (first, last), t = self.support, self.widest_support, self.t
        reachable = (first < t) & (t < last) & ((t <= start) | (t >= end))
        position = self.position(values)
        edge = self.axes[0].to(np.sign(position) * _NEARLY_CERTAIN)
        return np.where(reachable & np.isinf(position), edge, position)

    def constrained(self, which: Ints, raw: Floats, start: Floats, search: bool) -> Solutions:
        return self._through(self.t[which], raw, start, search)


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
