"""The global search: lay many starts, screen the best on a summary, and finish on all the data."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lifedists._engine.coordinates.space import Space
from lifedists._engine.objectives.sums import PRECISE, Objective, Sum, Surface
from lifedists._engine.search.newton import Schedule, minimise, polish
from lifedists._engine.search.starts import along_scale, matched_starts
from lifedists._numerics.arrays import Floats, Ints, Mask, every, some

SUMMARY = 24
_LONE_SUMMARY = 250  # for one descent, a summary of fewer points would cost more than it saves
_LARGE = 6000  # points, beyond which the candidates first settle on a summary
_SCREENING = Schedule(iterations=16, tolerance=1e-3, patience=12, margin=0.5, settling=3)
_LONG_SCREENING = _SCREENING._replace(iterations=30, patience=25)
_FINISH = Schedule(iterations=250, tolerance=1e-10, patience=15, margin=0.05)
_FINISH_ALL = _FINISH._replace(patience=None)
_FINISH_CLOSELY = _FINISH_ALL._replace(
    tolerance=1e-12
)  # which leaves a plain law nothing to polish


@dataclass(frozen=True, eq=False)
class Effort:
    """How many starts are laid, from how many to descend, and how many candidates to finish."""

    starts: int
    descents: int
    candidates: int
    thorough: bool = False  # screen on all the data, and drop no descent early
    outline: int = SUMMARY  # the points of each kind on which they are screened
    screening: Schedule = _SCREENING
    laid: Floats | None = None  # starts to use, of shape (samples, sectors, size, k)


# A concave log-likelihood has one maximum, which Newton's method finds from the frame's centre.
FROM_CENTRE = Effort(0, 1, 1, outline=PRECISE // 2)


def effort_for(space: Space) -> Effort:
    """The usual effort, which grows with the shapes that can make several optima."""
    k = len(space.names)
    if (descents := space.model.descents) and "loc" not in space.names:
        return Effort(4 * descents, descents, min(descents, 2), outline=_LONE_SUMMARY)
    # A user's formula may be level at a closed end, where a lone descent would stay.
    if k <= 2 and not (space.leaders or (space.model.typed and space.closed_low.any())):
        return Effort(4, 1, 1, outline=_LONE_SUMMARY) if space.model.native else Effort(8, 2, 2)
    # On a baseline with no shape, the leaders alone must set the spread, so they go in finer steps.
    if k == 3 and len(space.leaders) == 2 and "scale" in space.names:
        return Effort(72, 18, 5)
    if k <= 3:
        return Effort(36, 9, 4)
    # Two leaders and a growth rate have sectors of their own, so they need fewer starts.
    has_sectors = len(space.leaders) == 2 and space.growth_rates
    if k == 4 and has_sectors and not space.may_spike:
        return Effort(96, 16, 5)
    descents = 10 * (k if has_sectors else max(k, 8))
    return Effort(5 * descents, descents, k + 11, outline=64, screening=_LONG_SCREENING)


def _best(values: Floats, count: int) -> Ints:
    return values.argsort(axis=1, kind="stable")[:, :count]


def _pick(points: Floats, chosen: Ints) -> Floats:
    return points[np.arange(len(points))[:, None], chosen]


def descend(objective: Surface, points: Floats, schedule: Schedule) -> tuple[Floats, Mask]:
    """`minimise` from points of shape ``(samples, m, k)``, skipping those that are NaN."""
    samples, m, k = points.shape
    if not some(missing := np.isnan(points)):
        sample = np.arange(samples).repeat(m)
        found, lost = minimise(objective, points.reshape(samples * m, k), sample, schedule)
        return found.reshape(samples, m, found.shape[1]), lost.reshape(samples, m)
    sample, place = np.nonzero(~missing.any(axis=2))
    found, lost = minimise(objective, points[sample, place], sample, schedule)
    states, dropped = np.zeros((samples, m, found.shape[1])), np.zeros((samples, m), dtype=bool)
    states[:, :, k] = np.inf
    states[sample, place], dropped[sample, place] = found, lost
    return states, dropped


def _distinct(states: Floats, k: int, count: int) -> Floats:
    """The coordinates of the `count` best states that are not near a better one; NaN for none."""
    states = _pick(states[:, :, : k + 1], _best(states[:, :, k], states.shape[1]))
    values, (later, earlier, firsts) = states[:, :, k], _pairs(states.shape[1])
    if len(later):
        by_column = states.T.copy()  # a short last axis is slow
        gaps = np.abs(by_column.take(later, 1) - by_column.take(earlier, 1))
        near = np.maximum.reduce(gaps[:k]) < np.where(gaps[k] < 1e-3, 1.0, 0.1)
        values[:, 1:][np.logical_or.reduceat(near, firsts).T] = np.inf
    chosen = _pick(states, _best(values, count))
    return np.where(chosen[:, :, k, None] < np.inf, chosen[:, :, :k], np.nan)


@lru_cache(maxsize=16)
def _pairs(count: int) -> tuple[Ints, Ints, Ints]:
    """The later and the earlier of each pair of places, and where each later one begins."""
    later, earlier = np.tril_indices(count, -1)
    return later, earlier, np.flatnonzero(earlier == 0)


def explore(objective: Objective, likelihood: Sum, effort: Effort | None = None) -> Floats:
    """The points worth finishing for each sample, of shape ``(samples, m, k)``."""
    space = objective.space
    effort, k = effort or effort_for(space), len(space.names)
    if not effort.starts:
        points = np.zeros((objective.frame.context.shape[1], 1, k))
        if objective.size > _LARGE:
            points = descend(objective.summary(effort.outline), points, _FINISH)[0][:, :, :k]
        return points
    outline, starts = likelihood.summary(effort.outline), effort.laid
    if starts is None:
        # Matching a start to a law that needs quadrature costs more than a descent from it.
        each = effort.starts // effort.descents
        starts = matched_starts(
            outline, effort.descents, 2 if space.law.is_costly and k > 2 else each
        )
    rough = outline if objective is likelihood else objective.summary(effort.outline)
    rough = rough.roughly() if isinstance(rough, Sum) and effort.descents > 1 else rough
    screening = effort.screening._replace(crowd=effort.candidates)
    if space.may_spike:
        screening = _SCREENING._replace(patience=None, iterations=20)
    if effort.thorough:
        rough, screening = objective, Schedule(iterations=60, tolerance=1e-6)
    # Each sector gives its best start, since the best of all would share one basin.
    sample = np.arange(len(starts)).repeat(starts[0].size // k)
    values = rough(starts.reshape(-1, k), sample, 0).reshape(starts.shape[:3])
    chosen = np.where(finite := np.isfinite(values), values, np.inf).argmin(axis=2).ravel()
    sectors = starts.reshape(len(chosen), -1, k)
    points = sectors[np.arange(len(chosen)), chosen].reshape(len(starts), -1, k)
    if not every(finite) and len(lost := np.flatnonzero(~finite.any(axis=(1, 2)))):
        points[lost, 0] = along_scale(rough, lost)
    if effort.descents > 1:
        points = _distinct(descend(rough, points, screening)[0], k, effort.candidates)
    if objective.size > _LARGE:
        points = _distinct(_settled(objective, points), k, effort.candidates)
    return points


def _settled(objective: Objective, points: Floats) -> Floats:
    """The states below `points` on a large summary. If it proves true, its losers stay dropped."""
    k = points.shape[2]
    summary, schedule = objective.summary(PRECISE), _schedule(objective.space)
    states, dropped = descend(summary, points, schedule)
    if some(dropped):
        # A second run lets those that were near a lesser optimum reach it, and be listed.
        states, dropped = descend(summary, _distinct(states, k, points.shape[1]), schedule)
        leaders = _pick(states, _best(states[:, :, k], 1))[:, 0]
        error = objective(leaders[:, :k], np.arange(len(leaders)), 0) - leaders[:, k, None]
        states[dropped & (np.abs(error) < _FINISH.margin / 5), k] = np.inf
    return states


def _schedule(space: Space) -> Schedule:
    # A spike beats any proper optimum, which must not be dropped for that. With few parameters,
    # following every candidate is cheap and lists the other optima.
    schedule = _FINISH_ALL if space.may_spike or len(space.names) < 4 else _FINISH
    return (
        schedule
        if space.may_spike or space.leaders or len(space.law.names) > 2
        else _FINISH_CLOSELY
    )


def finish(objective: Objective, points: Floats) -> Floats:
    """The states at the optima below `points`. Rows that were dropped have infinite values."""
    k = points.shape[2]
    states, dropped = descend(objective, points, _schedule(objective.space))
    if some(dropped):
        states[dropped, k] = np.inf
    sample, place = (states[:, :, k] < np.inf).nonzero()
    if len(sample) == dropped.size:
        return polish(objective, states.reshape(-1, states.shape[2]), sample).reshape(states.shape)
    states[sample, place] = polish(objective, states[sample, place], sample)
    return states
