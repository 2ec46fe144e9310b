"""The global search for several populations, which brings them in one at a time.

Each stage screens splits of the data, and additions to the best fit of the stage before. The fits
with a component left out stay as candidates, for when fewer populations are enough.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lifedists._engine.coordinates.space import Space
from lifedists._engine.objectives.sums import Objective, Sum, Surface
from lifedists._engine.populations.order import like_groups
from lifedists._engine.populations.propriety import Census, census
from lifedists._engine.populations.starts import Layout
from lifedists._engine.populations.windows import LONGEST
from lifedists._engine.problem import Problem
from lifedists._engine.search.multistart import descend
from lifedists._engine.search.newton import Schedule
from lifedists._numerics.arrays import Floats, Ints, Mask

_SCREENING = Schedule(iterations=40, tolerance=1e-4)
_SETTLE = Schedule(iterations=60, tolerance=1e-8)  # with a component left out: no finish follows
_OUTLINE = 150  # points of each kind, on which broad components are screened
_CLUSTERS = 20  # crowded runs of failures that may be screened
_CANDIDATES = 4
_UNSETTLED = 0.2  # failures that a component may yet gain after screening
_LEFT_OUT = 15.0  # the log-odds of a weight that stands for 0


@dataclass(frozen=True)
class _Without:
    """An objective in which the components that are left out cannot move, nor gain weight."""

    inner: Surface
    own: Mask
    weights: Mask

    @property
    def space(self) -> Space:
        return self.inner.space

    def __call__(self, coordinates: Floats, sample: Ints, order: int) -> Floats:
        packed = self.inner(coordinates, sample, order)
        still = self.own | (self.weights & (np.abs(coordinates) > _LEFT_OUT))
        first, second = np.triu_indices(len(self.own))
        frozen = np.hstack([still, still[:, first] | still[:, second]])
        packed[:, 1:] = np.where(frozen, np.hstack([0 * self.own, first == second]), packed[:, 1:])
        return packed


class _Field(NamedTuple):
    """Where some starts ended, of shape ``(samples, m)``."""

    points: Floats
    heights: Floats
    improper: Mask
    unbounded: Mask
    failures: Floats

    def joined(self, other: "_Field") -> "_Field":
        return _Field(*(np.concatenate(pair, axis=1) for pair in zip(self, other, strict=True)))

    def best(self, eligible: Mask, count: int) -> "_Field":
        """The lowest of the `eligible`, one of each height; NaN points where they run out."""
        rows = np.arange(len(eligible))[:, None]
        heights = np.where(eligible, self.heights, np.inf)
        order = np.argsort(heights, axis=1, kind="stable")
        heights = heights[rows, order]
        heights[:, 1:][np.diff(heights, axis=1) < 10 * _SCREENING.tolerance] = np.inf
        again = np.argsort(heights, axis=1, kind="stable")[:, :count]
        chosen = _Field._make(array[rows, order[rows, again]] for array in self)
        missing = np.isinf(heights[rows, again])
        chosen.points[missing], chosen.heights[missing] = np.nan, np.inf
        return chosen


class Stages:
    """The search of one batch."""

    def __init__(self, problem: Problem, objective: Objective, likelihood: Sum) -> None:
        self.problem, self.objective, self.likelihood = problem, objective, likelihood

    def values(self, points: Floats) -> Floats:
        """The user's values at coordinates of shape ``(samples, m, k)``."""
        (samples, m, k), space, frame = points.shape, self.objective.space, self.objective.frame
        values, _ = space.values(points.reshape(-1, k), frame, np.arange(samples).repeat(m))
        return values.reshape(points.shape)

    def census(self, points: Floats, size: int = LONGEST) -> Census:
        """The census at such coordinates, on about `size` rows of each kind."""
        return census(self.problem, self.likelihood.summary(size), self.values(points))

    def explore(self) -> tuple[Floats, Floats]:
        """The points worth finishing, and the best fits that leave some component out."""
        layout, candidates, lesser = Layout(self.likelihood), [], []
        for order in self._orders(len(layout.leaves)):
            base = None
            for stage in range(1, len(order) + 1):
                field = self._stage(layout, order[:stage], base)
                if stage < len(order):
                    lesser.append(field.best(~field.improper, 1).points)
                    base = field.best(
                        ~field.improper | field.improper.all(axis=1, keepdims=True), 1
                    )
            candidates.append(field.best(~field.improper, _CANDIDATES).points)
            # The best improper fits are kept too: to mention, or for want of anything else.
            candidates.append(field.best(field.improper & ~field.unbounded, 1).points)
            hopeless = field.unbounded.all(axis=1, keepdims=True)
            candidates.append(field.best(field.unbounded & hopeless, 1).points)
        points = np.concatenate(candidates, axis=1)
        return points, np.concatenate([points[:, :0], *lesser], axis=1)

    def _orders(self, count: int) -> Iterator[list[int]]:
        """The orders in which to bring in the leaves. One will do if all are alike."""
        groups = [
            like_groups(self.problem, populations, start)
            for populations, start in self.problem.model.combinations()
            if populations.kind != "cure"
        ]
        alike = len(groups) == 1 and len(groups[0]) == 1 and not self.problem.is_profile
        for first in range(1 if alike else count):
            yield [(first + step) % count for step in range(count)]

    def _stage(self, layout: Layout, present: list[int], base: _Field | None) -> _Field:
        starts = layout.splits(present)
        if base is None:
            return self._race(layout, present, starts, LONGEST)
        point, shares = base.points[:, 0], base.failures[:, 0]
        shares = shares / shares.sum(axis=1, keepdims=True)
        added = layout.additions(point, shares, present[-1], *layout.broad_runs())
        field = self._race(layout, present, np.concatenate([starts, added], axis=1), _OUTLINE)
        if self.objective.size > _OUTLINE:
            proper, short = ~field.improper, field.improper & ~field.unbounded
            survivors = field.best(proper, 2 * _CANDIDATES).joined(field.best(short, 2))
            field = self._race(layout, present, survivors.points, LONGEST)

        runs, promise = layout.failures.clusters(self._rates(layout, base.points), _CLUSTERS)
        gain = base.heights - np.where(field.improper, np.inf, field.heights).min(axis=1)[:, None]
        hopeful = promise > np.fmax(0.5 * gain - 3, -np.inf)
        if not hopeful.any():
            return field
        added = layout.additions(point, shares, present[-1], runs)
        added = np.where(hopeful[..., None], added, np.nan)[:, hopeful.any(axis=0)]
        return field.joined(self._race(layout, present, added, LONGEST))

    def _rates(self, layout: Layout, points: Floats) -> Floats:
        """The hazard of one fit of each sample at its failures, on their axis."""
        frame, failures = self.objective.frame, layout.failures
        whole = self.problem.laws(self.values(points)[:, 0])
        times = failures.times(failures.positions)
        log_rates = whole.evaluate("log_hazard", frame.origin + frame.unit * times)
        return np.asarray(np.exp(log_rates) * frame.unit * (times if failures.logarithmic else 1))

    def _race(self, layout: Layout, present: list[int], starts: Floats, size: int) -> _Field:
        surface: Surface = self.objective.summary(size)
        schedule, k = _SCREENING, starts.shape[2]
        if absent := [leaf for leaf in range(len(layout.leaves)) if leaf not in present]:
            surface = _Without(surface, layout.columns(absent), layout.weights)
            schedule = _SETTLE
        states = descend(surface, starts, schedule)[0]
        counted, heights = self.census(states[..., :k], size), states[..., k]
        own = counted.of(present)
        improper = own.improper(_UNSETTLED) | ~(heights < np.inf)
        unbounded = own.unbounded() | ~(heights < np.inf)
        return _Field(states[..., :k], heights, improper, unbounded, counted.failures)
