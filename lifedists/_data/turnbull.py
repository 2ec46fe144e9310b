"""The distribution-free maximum of the likelihood, for a batch of samples observed in any way.

All the mass lies in Turnbull's innermost intervals, the *cells*. The unknowns are the rises of the
cumulative hazard across them. A self-consistency step, which is final for product-limit data,
takes turns with a step of the iterative convex minorant, as in Wellner and Zhan (1997).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize

from lifedists._data.samples import Samples
from lifedists._numerics.arrays import Floats, Ints, Mask
from lifedists._numerics.caching import cached_property

CERTAIN = 60.0  # the rise across a cell that nothing survives
_MOST_RETREATS = 12
_LONGEST_STEP = 2.0
_PATIENCE = 100  # iterations between looks at whether there is a maximum at all


@dataclass(frozen=True)
class Spans:
    """The rows of each sample in terms of its `size` cells, which are padded to `width`.

    A row failed in the cells from `first` up to `last`, and would have been seen in those from
    `begin` up to `end`.
    """

    first: Ints
    last: Ints
    begin: Ints
    end: Ints
    counts: Floats
    size: Ints
    width: int

    def take(self, rows: Mask) -> "Spans":
        """The chosen samples."""
        first, last, begin, end = (i[rows] for i in (self.first, self.last, self.begin, self.end))
        return Spans(first, last, begin, end, self.counts[rows], self.size[rows], self.width)

    def reversed(self) -> "Spans":
        """With time running backwards, which makes a cutoff an entry."""
        ends = (self.size - index for index in (self.last, self.first, self.end, self.begin))
        first, last, begin, end = ends
        return Spans(first, last, begin, end, self.counts, self.size, self.width)

    def totals(self, index: Ints, weights: Floats) -> Floats:
        """The sum of `weights` at each boundary of the cells."""
        samples, nodes = len(index), self.width + 1
        flat = (index + nodes * np.arange(samples)[:, None]).ravel()
        sums = np.bincount(flat, weights.ravel(), samples * nodes)
        return np.asarray(sums, dtype=float).reshape(samples, nodes)

    def covering(self, start: Ints, stop: Ints, weights: Floats) -> Floats:
        """For each cell, the sum of the weights of the rows with start <= cell < stop."""
        steps = self.totals(start, weights) - self.totals(stop, weights)
        return np.maximum(np.cumsum(steps, axis=1)[:, :-1], 0.0)

    def units(self, start: Ints, stop: Ints, counts: Floats) -> Floats:
        """`covering`, but exactly 0 where no row is: sums of weights leave a rounding error."""
        return self.covering(start, stop, counts) * (
            self.covering(start, stop, np.sign(counts)) > 0
        )

    @cached_property
    def survivors(self) -> Floats:
        """The units that are seen to outlive each cell."""
        return self.units(self.begin, self.first, self.counts)

    @cached_property
    def failures(self) -> Floats:
        """The counts of the rows that must fail before the last cell."""
        return self.counts * (self.last < self.size)

    @cached_property
    def capped(self) -> Floats:
        """The counts of the rows that would be missed in the last cell."""
        return self.counts * (self.end < self.size)

    @cached_property
    def certain(self) -> Mask:
        """The cells where a unit may fail and none, seen or unseen, need survive."""
        passing = self.survivors + self.units(self.begin, self.end, self.capped)
        return np.asarray((passing == 0) & (self.units(self.first, self.last, self.counts) > 0))

    @cached_property
    def free(self) -> Mask:
        """The cells whose rise is to be found."""
        return np.asarray(~self.certain & (self.units(self.first, self.last, self.failures) > 0))

    @property
    def product_limit(self) -> bool:
        """Whether each failure has one cell and no cutoff matters, so that Greenwood applies."""
        return not (self.capped.any() or (self.failures * (self.last - self.first > 1)).any())


class Maximum(NamedTuple):
    """The cells (left, right] of each sample, and survival at their ``width + 1`` boundaries."""

    left: Floats
    right: Floats
    survival: Floats
    converged: Mask
    spans: Spans
    rises: Floats
    backwards: bool  # whether `spans` and `rises` run against time


def maximise(samples: Samples, tolerance: float = 1e-11, iterations: int = 3000) -> Maximum:
    """The estimate for each sample. Padding cells lie at infinity."""
    left, right, spans = _cells(samples)
    backwards = bool(spans.capped.any() and not spans.begin.any())
    spans = spans.reversed() if backwards else spans
    with np.errstate(all="ignore"):
        rises, converged = _ascend(spans, tolerance, iterations)
    hazard = _cumulative(rises)
    hazard[_cumulative(spans.certain.astype(float)) > 0] = np.inf
    if not backwards:
        return Maximum(left, right, np.exp(-hazard), converged, spans, rises, backwards)
    nodes = np.maximum(spans.size - np.arange(spans.width + 1), 0)
    survival = -np.expm1(-np.take_along_axis(hazard, nodes, 1))
    return Maximum(left, right, survival, converged, spans, rises, backwards)


def _cells(samples: Samples) -> tuple[Floats, Floats, Spans]:
    """The intervals in which a left end is followed at once by a right end."""
    columns = [samples.lower, samples.upper, samples.entry, samples.cutoff]
    if not samples.real.all():
        n = samples.real.shape[1]
        stand_in = np.where(samples.real, np.arange(n), samples.real.argmax(axis=1)[:, None])
        columns = [np.take_along_axis(column, stand_in, 1) for column in columns]
    lower, upper, entry, cutoff = columns
    lower = np.where(lower == upper, np.nextafter(lower, -np.inf), np.maximum(lower, entry))
    upper, entry = np.minimum(upper, cutoff), np.minimum(entry, lower)
    # A window ends a cell where it opens, and starts one where it closes.
    ends = np.hstack([upper, entry, lower, cutoff])
    order = np.argsort(ends, axis=1, kind="stable")  # at a tie the closed right end comes first
    ends, is_left = np.take_along_axis(ends, order, 1), order >= ends.shape[1] // 2
    opens = is_left[:, :-1] & ~is_left[:, 1:]
    passed = np.zeros(ends.shape, dtype=np.intp)
    np.cumsum(opens, axis=1, out=passed[:, 1:])
    index, size = np.empty_like(passed), passed[:, -1:]
    np.put_along_axis(index, order, passed, 1)
    last, begin, first, end = np.hsplit(index, 4)
    real = np.arange(size.max()) < size
    left, right = np.full(real.shape, np.inf), np.full(real.shape, np.inf)
    left[real], right[real] = ends[:, :-1][opens], ends[:, 1:][opens]
    np.copyto(left, right, where=np.nextafter(left, np.inf) == right)
    return left, right, Spans(first, last, begin, end, samples.counts, size, int(size.max()))


def _cumulative(rises: Floats) -> Floats:
    total = np.zeros((len(rises), rises.shape[1] + 1))
    np.cumsum(rises, axis=1, out=total[:, 1:])
    return total


def odds_of_passing(rises: Floats, start: Ints, stop: Ints) -> Floats:
    """For each row, the odds that a unit which reaches `start` survives to `stop`."""
    hazard = _cumulative(rises)
    gap = np.take_along_axis(hazard, stop, 1) - np.take_along_axis(hazard, start, 1)
    with np.errstate(over="ignore"):
        return np.asarray(1 / np.expm1(np.maximum(gap, 1e-14)))


class _State(NamedTuple):
    """The log-likelihood's slope in each rise is `gain` less `cost`."""

    rises: Floats
    gain: Floats
    cost: Floats
    odds: Floats  # of passing each row's own interval

    @property
    def slope(self) -> Floats:
        return self.gain - self.cost


def _state(spans: Spans, rises: Floats) -> _State:
    odds = odds_of_passing(rises, spans.first, spans.last)
    gain, cost = spans.covering(spans.first, spans.last, spans.failures * odds), spans.survivors
    if spans.capped.any():
        # The units that outlived their cutoffs, and so were never seen.
        unseen = spans.capped * odds_of_passing(rises, spans.begin, spans.end)
        cost = cost + spans.covering(spans.begin, spans.end, unseen)
    return _State(rises, gain * spans.free, cost * spans.free, odds)


def _ascend(spans: Spans, tolerance: float, iterations: int) -> tuple[Floats, Mask]:
    """Iterate each sample until the conditions of a maximum hold."""
    even = 1 / np.maximum(spans.size - np.arange(spans.width), 1)
    state = _state(spans, np.where(spans.certain, CERTAIN, even * spans.free))
    if spans.product_limit:
        return _self_consistent(spans, state), np.ones(len(even), dtype=bool)
    found, going = state.rises.copy(), np.arange(len(even))
    earlier, hopeless = found.copy(), np.zeros(len(even), dtype=bool)
    for done in range(1, iterations + 1):
        state = _towards(spans, state, _self_consistent(spans, state))
        state = _towards(spans, state, _minorant(spans, state))
        if spans.capped.any():
            state = _towards(spans, state, _extrapolated(spans, state, earlier[going]))
        earlier[going], found[going] = found[going], state.rises
        imbalance = -state.slope / np.maximum(state.gain + state.cost, 1e-300)
        # A cell may be out of balance only if it is empty and would lose by filling.
        miss = np.abs(np.minimum(state.rises * spans.counts.sum(axis=1, keepdims=True), imbalance))
        unsettled = (miss * np.exp(-_cumulative(state.rises)[:, :-1])).max(axis=1) > tolerance
        if done % _PATIENCE == 0 and spans.capped.any():
            for row in np.flatnonzero(unsettled).tolist():
                hopeless[going[row]] = has_island(spans, row, state.rises[row])
            unsettled &= ~hopeless[going]
        if not unsettled.all():
            going, spans = going[unsettled], spans.take(unsettled)
            state = _State(*(column[unsettled] for column in state))
        if not going.size:
            break
    return found, ~np.isin(np.arange(len(found)), going) & ~hopeless


def has_island(spans: Spans, row: int, rises: Floats) -> bool:
    """Whether the units that fail in some run of cells could have been seen nowhere else.

    Taking mass from that run then costs them nothing, so the likelihood rises for ever as it
    drains: the data's graph is not strongly connected (Xiao and Hudgens, 2019).
    """
    used, size = spans.counts[row] > 0, spans.size[row, 0]
    has_mass = rises[:size] > 0
    has_mass[-1] = (spans.last[row, used] == size).any()
    place = np.append(0, np.cumsum(has_mass))
    ends = (place[index[row, used]] for index in (spans.first, spans.last, spans.begin, spans.end))
    cells = place[-1]
    # The furthest that the windows of each cell's failures reach.
    low, high = np.arange(cells), np.arange(1, cells + 1)
    for first, last, begin, end in set(zip(*(each.tolist() for each in ends), strict=True)):
        low[first:last] = np.minimum(low[first:last], begin)
        high[first:last] = np.maximum(high[first:last], end)
    for start in np.flatnonzero(low == np.arange(cells)):
        is_closed = np.maximum.accumulate(high[start:]) == np.arange(start + 1, cells + 1)
        is_closed &= np.minimum.accumulate(low[start:]) == start
        if is_closed[: cells - 1].any():  # All the cells together are no island.
            return True
    return False


def _self_consistent(spans: Spans, state: _State) -> Floats:
    """The odds of failing in each cell become its expected failures over its survivors."""
    rises = np.log1p(np.expm1(state.rises) * state.gain / np.maximum(state.cost, 1e-300))
    return np.where(spans.free, np.minimum(rises, CERTAIN), state.rises)


def _minorant(spans: Spans, state: _State) -> Floats:
    """A Newton step in the cumulative hazard with a diagonal Hessian, kept from ever falling."""
    bend = spans.failures * state.odds * (1 + state.odds)
    curvature = (spans.totals(spans.first, bend) + spans.totals(spans.last, bend))[:, 1:]
    slope = -np.diff(state.slope, axis=1, append=0.0)
    curvature = np.maximum(curvature, np.abs(slope) / _LONGEST_STEP + 1e-12)
    aim = np.cumsum(state.rises, axis=1) + slope / curvature
    # Each sample is lifted clear of the one before, so that one regression serves them all.
    lift = np.cumsum(np.append(0.0, aim.max(axis=1)[:-1] + 2 * _LONGEST_STEP))[:, None]
    fit = optimize.isotonic_regression((aim + lift).ravel(), weights=curvature.ravel())
    starts = fit.blocks[:-1]
    # Pooled afresh, as the lift costs digits.
    pooled = np.add.reduceat((aim * curvature).ravel(), starts) / fit.weights
    hazard = np.maximum(np.repeat(pooled, np.diff(fit.blocks)).reshape(aim.shape), 0.0)
    rises = np.clip(np.diff(hazard, axis=1, prepend=0.0), 0.0, CERTAIN)
    return np.where(spans.free, rises, state.rises)


def _extrapolated(spans: Spans, state: _State, earlier: Floats) -> Floats:
    """Further along the way from `earlier`: truncation on both sides leaves long, flat ridges."""
    way = np.where((state.rises > 0) & (earlier > 0), np.log(state.rises / earlier), 0.0)
    reach = 1 / np.abs(way).max(axis=1, keepdims=True, initial=1e-3)
    trial = _state(spans, state.rises * np.exp(np.minimum(reach, 1) * way))
    before, after = ((s.slope * s.rises * way).sum(axis=1, keepdims=True) for s in (state, trial))
    length = np.where(after < before, np.minimum(reach, 1) * before / (before - after), reach)
    return np.asarray(np.minimum(state.rises * np.exp(np.clip(length, 0, reach) * way), CERTAIN))


def _towards(spans: Spans, state: _State, aim: Floats) -> _State:
    """Step towards `aim`, retreating where the slope has turned well against the step.

    Slopes judge it because, near the maximum, the likelihood's own rise is lost in rounding.
    """
    step = aim - state.rises
    before = np.einsum("sc,sc->s", state.slope, step)[:, None]
    step *= before > 0
    for _ in range(_MOST_RETREATS):
        trial = _state(spans, state.rises + step)
        after = np.einsum("sc,sc->s", trial.slope, step)[:, None]
        overshot = (after < -0.5 * before) & (before > 0)
        if not overshot.any():
            break
        share = np.where(overshot, np.maximum(before / (before - after), 0.3), 1.0)
        step, before = step * share, before * share
    return trial
