"""A question put to a fit: its elements, each on an axis that respects its range."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifedists._data.samples import Samples
from lifedists._engine.constrained.measures import Measure
from lifedists._engine.constrained.penalty import Measured
from lifedists._engine.constrained.ridge import Ridge
from lifedists._engine.coordinates.prentice import across_lognormal, recast_of
from lifedists._engine.objectives.likelihood import LogLikelihood
from lifedists._engine.search.multistart import Effort
from lifedists._engine.slopes import delta_errors, slopes
from lifedists._engine.solutions import Solutions
from lifedists._engine.solve import solve
from lifedists._estimators.results import FitResult
from lifedists._numerics.arrays import Floats, Ints, Mask
from lifedists._numerics.caching import cached_property
from lifedists._numerics.differences import gradient
from lifedists._numerics.scales import Axis, closed_axis, open_axis
from lifedists._quantities.question import Named, Question

_STEP = 1e-6


class Points(NamedTuple):
    """Some sets of parameters, and how far each log-likelihood is below the fit's."""

    values: Floats
    drops: Floats


class Estimands:
    """Several functions of one fit's parameters, each with an axis.

    With ``walk=True`` the axes suit a profile, which must reach closed edges and infinity.
    Callers silence NumPy, as the ends of a range map to infinities.
    """

    axes: list[Axis]
    may_jump = False  # whether one may be finite for some likely laws and infinite for others
    is_pivotal = True  # whether its root is a pivot, for a law that is straight on paper

    def __init__(self, res: FitResult, question: Question) -> None:
        self.res, self.problem, self.samples = res, res._problem, res._samples
        self.question, self.shown = question, question.shown

    @cached_property
    def estimate(self) -> Floats:
        """The raw values at the fit."""
        return self.raw(self.res._values)

    @cached_property
    def constant(self) -> Mask:
        """The elements that no parameter moves."""
        return np.zeros(self.question.size, dtype=bool)

    @cached_property
    def ridge(self) -> Ridge:
        """The likelihood of the data, set up once for every walk."""
        return Ridge(self.problem, self.samples)

    def pick(self, values: Floats, which: Ints) -> Floats:
        """The elements `which`, of shape (..., m), at parameters (..., k)."""
        return self.question.pick(values, which)

    def raw(self, values: Floats) -> Floats:
        """All the elements, before they are `shown`."""
        return self.question.raw(values)

    def position(self, values: Floats) -> Floats:
        """The elements on their axes."""
        at_fit = values.shape[0] == 1 and values.tolist() == [self.res._values.tolist()]
        raw = self.estimate[None] if at_fit else self.raw(values)
        return self.to(np.arange(len(self.axes)), raw.T).T

    def own_position(self, values: Floats, which: Ints) -> Floats:
        """The position of each row's element, at parameters (rows, points, k)."""
        return self.to(which, self.pick(values, _picked(which))[..., 0])

    def measure(self, which: Ints) -> Measure:
        """`own_position` for the engine, or a close and cheaper likeness of it."""
        return Measure(self.own_position, which)

    def foothold(self, values: Floats) -> Floats:
        """The positions from which a walk sets out."""
        return self.position(values)

    def to(self, which: Ints, raw: Floats) -> Floats:
        """Put each row of `raw` on the axis of its element in `which`."""
        return _by_row([axis.to for axis in self.axes], which, raw)

    def back(self, which: Ints, z: Floats) -> Floats:
        """Undo `to`."""
        return _by_row([axis.back for axis in self.axes], which, z)

    def ranges(self) -> Floats:
        """The ends of each element's range."""
        return self.back(np.arange(len(self.axes)), np.array([axis.ends for axis in self.axes]))

    @cached_property
    def errors(self) -> Floats:
        """The delta method's standard errors on the axes; NaN where the fit's covariance is."""
        gradients = slopes(self.position, self.problem, self.res._values[None])
        return np.asarray(delta_errors(gradients, self.res.cov[None])[0])

    def drops(self, values: Floats) -> Floats:
        """How far the log-likelihood at each row of `values` is below the fit's."""
        return self.res.loglik - LogLikelihood(self.problem, self.samples)(values)

    def maxima(self, root: float) -> Points:
        """The estimate, then the other local maxima whose deviance is below `root` squared."""
        res = self.res
        others = [o for o in res.optima if 0 < o.objective - res.objective < root**2 / 2]
        values = [res._values, *([other.params[name] for name in res.free] for other in others)]
        drops = [0.0, *(other.objective - res.objective for other in others)]
        return Points(np.array(values), np.array(drops))

    def witnesses(self, roots: Floats) -> Points:
        """Laws that an interval must span if they are within its cutoff, the estimate first."""
        return self.maxima(roots.max())

    def copies(self, count: int) -> Samples:
        """The data, `count` times over."""
        return self.samples.take(np.zeros(count, dtype=np.intp))

    def constrained(
        self, samples: Samples, which: Ints, raw: Floats, start: Floats, search: bool | Effort
    ) -> Solutions:
        """Maximise the likelihood of each sample with its element `which` held at `raw`."""
        position, units = self.measure(which).function, sum(p.units[0] for p in self.samples.parts)
        # A penalty suits a scale like that of log-odds, whose error is about 2 / sqrt(n).
        paces = np.where(self.errors > 0, np.minimum(self.errors * np.sqrt(units) / 2, 1), 1.0)
        measure = Measure(lambda values, rows: position(values, rows) / paces[rows, None], which)
        through = Measured(measure, self.to(which, raw) / paces[which])
        return solve(self.problem, samples, start=start, search=search, through=through)


def _picked(which: Ints) -> Ints:
    """An element for each row, as `pick` takes them. One that all share is worked on just once."""
    return (which[:1] if not np.count_nonzero(which != which[:1]) else which)[:, None, None]


def _by_row(maps: list[Callable[[Floats], Floats]], which: Ints, values: Floats) -> Floats:
    if all(each is maps[0] for each in maps):
        return maps[0](values)
    mapped = np.empty(values.shape)
    for index in np.bincount(which).nonzero()[0].tolist():
        rows = which == index
        mapped[rows] = maps[index](values[rows])
    return mapped


class Parameters(Estimands):
    """Free parameters themselves: those of a `question`, or all."""

    question: Named

    def __init__(self, res: FitResult, question: Named | None = None, *, walk: bool) -> None:
        super().__init__(res, question or Named(res._problem, res.free))
        self.axes = [self._axis(i, walk) for i in self.question.places]

    @cached_property
    def _spreads(self) -> Floats:
        return self.problem.spreads(self.res._values)

    def _axis(self, index: int, walk: bool) -> Axis:
        parameter, value = self.problem.parameters[index], float(self.res._values[index])
        low, high = parameter.low, parameter.high
        if np.isinf(low) and np.isinf(high):
            return (closed_axis if walk else open_axis)(low, high, value, self._spreads[index])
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

    def moved(self, steps: Floats) -> Floats:
        """The estimate of all the parameters, moved along their axes by `steps` (..., k)."""
        ahead = (self.position(self.res._values) + steps).T
        return self.back(np.arange(len(self.axes)), ahead).T

    def witnesses(self, roots: Floats) -> Points:
        """Also a generalised gamma past the lognormal, where its scale jumps between 0 and inf."""
        found, (first, *others) = super().witnesses(roots), self.problem.parts
        recast = recast_of(first.model, self.res.free)
        if others or not (recast and recast.both):
            return found
        start = across_lognormal(self.res._values, self.res.free.index("scale"))
        best = solve(self.problem, self.samples, start=start, search=False, held={"a": start[0]})
        if not (drops := best.objective - self.res.objective) < roots.max() ** 2 / 2:
            return found
        return Points(np.vstack([found.values, best.values]), np.append(found.drops, drops))

    def constrained(
        self, samples: Samples, which: Ints, raw: Floats, start: Floats, search: bool | Effort
    ) -> Solutions:
        best, places = Solutions.failed(raw.shape, len(self.res.free)), self.question.places[which]
        for index in np.unique(places):
            rows = np.flatnonzero(places == index)
            starts, held = start[rows], {self.res.free[index]: raw[rows]}
            starts[..., index] = raw[rows, None]
            chosen = samples.take(rows)
            best[rows] = solve(self.problem, chosen, start=starts, search=search, held=held)
        return best


def closed_edges(res: FitResult, values: Floats) -> dict[int, float]:
    """The parameters on a closed edge, by index, each with the sign of the way inwards."""
    return {
        i: 1.0 if value == parameter.low else -1.0
        for i, (parameter, value) in enumerate(zip(res._problem.parameters, values, strict=True))
        if parameter.closed and value in (parameter.low, parameter.high)
    }


def axis_slopes(function: Callable[[Floats], Floats], values: Floats, axes: list[Axis]) -> Floats:
    """The derivatives of `function` along each parameter's axis, one a row; one-sided at edges."""
    to, back = ([getattr(axis, way) for axis in axes] for way in ("to", "back"))
    every, (low, high) = np.arange(len(axes)), np.transpose([axis.ends for axis in axes])
    centre = _by_row(to, every, values)

    def along(z: Floats) -> Floats:
        # What does not move stays exactly as it is, however the axis rounds it.
        return function(np.where(z[0] == centre, values, _by_row(back, every, z[0].T).T))[None]

    return np.asarray(gradient(along, centre[None], np.full((1, len(axes)), _STEP), low, high)[0])
