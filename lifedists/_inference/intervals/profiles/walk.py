"""The search for the ends of profile intervals, which is sure of foot where Newton's is not."""

from typing import Any, Self

import numpy as np

from lifedists._engine.coordinates.placement import has_moving_end
from lifedists._engine.problem import Problem
from lifedists._engine.solutions import Solutions
from lifedists._inference.checks import PROPER, has_one_maximum
from lifedists._inference.intervals.estimands import Estimands, Parameters, Points
from lifedists._inference.intervals.profiles.search_range import (
    is_rounding,
    near_range_end,
    stopped_by_range,
)
from lifedists._numerics.arrays import Floats, Ints, Mask
from lifedists._numerics.caching import cached_property

TOLERANCE = 1e-6  # in the root of the deviance, that is, in standard errors
_REACH = 45.0  # on a log axis, from one end of the search range to beyond the other
_JUMP = 0.01  # an excess that remains when the bracket has closed
_ROUNDS = 80
_LEAPS = 4


class Walk:
    """A row for each end: step outwards until the profile is below the cutoff, then close in.

    Positions are multiplied by the side, so every row walks upwards. The excess is the root
    of the deviance less its cutoff, which is nearly linear in the position.
    """

    def __init__(
        self, estimands: Estimands, which: Ints, side: Floats, root: Floats, known: Points
    ) -> None:
        self.estimands, self.which, self.side, self.root = estimands, which, side, root
        self.ridge, self.gain = estimands.ridge, 0.0
        self.lost = np.zeros(len(side), dtype=bool)  # where rounding hides the profile
        # Starting from the outermost maximum makes the interval span a confidence set in pieces.
        self.optima, drops = known
        within = drops[:, None] <= root**2 / 2 + 10 * TOLERANCE

        def outwards(positions: Floats) -> Floats:
            # A law for which the quantity does not exist leaves it unbounded.
            ahead = np.where(np.isnan(positions[:, which]), np.inf, positions[:, which] * side)
            return np.where(within, ahead, -np.inf)

        positions = outwards(estimands.position(self.optima))
        self.last = Solutions.failed(side.shape, len(estimands.res.free))  # inside
        self.last.values = self.optima[positions.argmax(axis=0)]
        self.inner = positions.max(axis=0)
        if np.count_nonzero(self.inner == -np.inf):
            footholds = outwards(estimands.foothold(self.optima)).max(axis=0)
            self.inner = np.where(np.isneginf(self.inner), footholds, self.inner)
        self.outer, self.outer_excess = np.full((2, len(side)), np.inf)
        self.inner_excess = -root
        self.was_inside = np.ones(len(side), dtype=bool)
        self.drift = np.zeros(self.last.values.shape)
        self.may_leap, self.leaps = np.ones(len(side), dtype=bool), np.zeros(len(side))

        self.edge = np.maximum(*side * np.array([axis.ends for axis in estimands.axes])[which].T)
        self.limit = np.minimum(self.edge, np.abs(self.inner) + _REACH)
        self.active = np.isfinite(self.inner) & (self.inner < self.limit)
        self.end = np.where(self.active, self.edge, self.inner)

    @cached_property
    def step(self) -> Floats:
        """The next stride outwards."""
        wald = self.root * self.estimands.errors[self.which]
        return np.where(wald > 0, np.minimum(wald, 1.0), 0.25)

    @cached_property
    def parameters(self) -> Parameters:
        return Parameters(self.estimands.res, walk=True)

    def run(self, bar: Any = None) -> Self:
        """Find every `end`, ticking any `bar` once for each."""
        unfinished = len(self.side)
        for _ in range(_ROUNDS):
            self._leap()
            rows = self.active.nonzero()[0]
            if bar is not None:
                bar.update(unfinished - len(rows))
            if not (unfinished := len(rows)):
                break
            self._advance(rows)
        return self

    def extend_to(self, laws: Points) -> None:
        """Walk on from any of `laws` that is within the cutoff and yet beyond an end."""
        onward = Walk(self.estimands, self.which, self.side, self.root, laws)
        beyond = onward.inner > self.end + 100 * TOLERANCE
        onward.active &= beyond
        onward.run()
        self.end[beyond], self.last[beyond] = onward.end[beyond], onward.last[beyond]

    def _leap(self) -> None:
        """Go straight to each crossing that Newton's method can reach from the last point."""
        rows = (self.active & self.may_leap & (self.leaps < _LEAPS)).nonzero()[0]
        if not len(rows):
            return
        self.may_leap[rows], self.leaps[rows] = False, self.leaps[rows] + 1
        estimands, res = self.estimands, self.estimands.res
        measure, side = estimands.measure(self.which[rows]), self.side[rows]
        reached = self.ridge.ends(
            measure, side, self.root[rows], res.objective, self.last.values[rows]
        ).values
        landed = np.asarray(np.isfinite(reached).all(axis=1))
        reached = np.where(landed[:, None], reached, res._values)
        at = side * estimands.own_position(reached[:, None], self.which[rows])[:, 0]
        landed &= (at > self.inner[rows] - TOLERANCE) & (at < self.limit[rows])
        rows, at, reached = rows[landed], at[landed], reached[landed]
        if len(rows) and not has_one_maximum(res):
            starts = np.concatenate([reached[:, None], self._starts(rows, at)], axis=1)
            excess, best = self._profile(rows, at, starts, search=True)
            beaten = (excess < -100 * TOLERANCE) & ~self.lost[rows]
            self.lost[rows] = False
            self.outer[rows[beaten]] = np.inf
            self._record(rows[beaten], at[beaten], excess[beaten], best[beaten])
            self.may_leap[rows[beaten]] = np.isin(best.status[beaten], PROPER)
            rows, at, reached = rows[~beaten], at[~beaten], reached[~beaten]
        self.end[rows], self.last.values[rows], self.active[rows] = at, reached, False

    def _advance(self, rows: Ints) -> None:
        """Try one more point in each of `rows`."""
        inner, outer = self.inner[rows], self.outer[rows]
        narrow = outer - inner < 1e-9 * np.maximum(1, np.abs(inner))
        # The outer end of a closed bracket is tried again, now that there is a start next to it.
        at = np.where(narrow, outer, self._proposal(rows))
        starts = self._starts(rows, at)
        excess, best = self._profile(rows, at, starts, search=False)
        # A local search can miss a better basin, so a global one confirms each verdict.
        tolerance = np.where(best.status == "diverged", 100, 1) * TOLERANCE  # a runaway is ragged
        verdict = (narrow & (excess > -_JUMP)) | (np.abs(excess) < tolerance)
        refuted = narrow & ~verdict
        check = np.flatnonzero(verdict | ((excess > 0) & np.isinf(outer)))
        if len(check):
            found = np.where(np.isfinite(best.values), best.values, self.last.values[rows])
            starts = np.concatenate([found[:, None], starts], axis=1)[check]
            lower, again = self._profile(rows[check], at[check], starts, search=True)
            better = lower < excess[check] - 100 * TOLERANCE
            improved = check[better]
            excess[improved], best[improved], refuted[improved] = lower[better], again[better], True
        self.outer[rows[refuted]] = np.inf
        verdict &= ~refuted
        self._record(rows, at, excess, best)
        bracketed = np.isfinite(self.outer[rows])
        fresh = np.where(excess < 0, bracketed | refuted, np.isinf(outer) & (self.leaps[rows] < 2))
        self.may_leap[rows] = fresh & np.isin(self.last.status[rows], PROPER)
        for i in np.flatnonzero(verdict):
            self._finish(rows[i], at[i], best[i], jumped=excess[i] > _JUMP)
        self.active[rows[verdict | (self.inner[rows] >= self.limit[rows])]] = False
        self.end[self.lost], self.active[self.lost] = self.edge[self.lost], False

    def _proposal(self, rows: Ints) -> Floats:
        inner, outer = self.inner[rows], self.outer[rows]
        below, above = self.inner_excess[rows], self.outer_excess[rows]
        # Far outside, the excess is anything but linear: bisect.
        share = np.where(above < 3 * self.root[rows] + 3, below / (below - above), 0.5)
        onward = np.minimum(inner + self.step[rows], self.limit[rows])
        return np.asarray(np.where(np.isinf(outer), onward, inner + share * (outer - inner)))

    def _starts(self, rows: Ints, at: Floats) -> Floats:
        """The last point inside, its continuation along the ridge, and the fit's maxima."""
        last, ahead = self.last.values[rows], self.last.values[rows]
        shift = self.drift[rows] * (at - self.inner[rows])[:, None]
        for i, axis in enumerate(self.parameters.axes):
            ahead[:, i] = axis.back(axis.to(last[:, i]) + shift[:, i])
        ahead = np.where(np.isfinite(ahead), ahead, last)
        optima = np.tile(self.optima[:3], (len(rows), 1, 1))
        return np.concatenate([last[:, None], ahead[:, None], optima], axis=1)

    def _profile(
        self, rows: Ints, at: Floats, starts: Floats, *, search: bool
    ) -> tuple[Floats, Solutions]:
        raw = self.estimands.back(self.which[rows], self.side[rows] * at)
        samples = self.estimands.copies(len(rows))
        best = self.estimands.constrained(samples, self.which[rows], raw, starts, search)
        drop = np.where(np.isnan(best.objective), np.inf, best.objective)
        drop = drop - self.estimands.res.objective
        unsound = is_rounding(self.estimands, best)
        self.lost[rows] |= unsound & np.isinf(self.outer_excess[rows])
        proper = np.isin(best.status, PROPER) & ~unsound
        self.gain = max(self.gain, -float(drop[proper].min(initial=0)))
        return np.sqrt(2 * np.maximum(drop, 0)) - self.root[rows], best

    def _record(self, rows: Ints, at: Floats, excess: Floats, best: Solutions) -> None:
        inside: Mask = excess < 0
        # Anderson and Bjorck's rule: shrink the excess of an end that stays, or it never moves.
        previous = np.where(inside, self.inner_excess[rows], self.outer_excess[rows])
        shrink = 1 - excess / previous
        shrink = np.where((shrink > 0) & np.isfinite(previous), shrink, 0.5)
        shrink[(inside != self.was_inside[rows]) | np.isinf(self.outer[rows])] = 1.0
        self.outer_excess[rows[inside]] *= shrink[inside]
        self.inner_excess[rows[~inside]] *= shrink[~inside]
        self.was_inside[rows] = inside
        self.outer[rows[~inside]], self.outer_excess[rows[~inside]] = at[~inside], excess[~inside]

        rows, at, excess, best = rows[inside], at[inside], excess[inside], best[inside]
        moved = at - self.inner[rows]
        position = self.parameters.position
        change = position(best.values) - position(self.last.values[rows])
        self.drift[rows] = np.nan_to_num(change / moved[:, None], posinf=0, neginf=0)
        # Aim a little past the crossing, but no more than double the stride along a ridge.
        ahead = -1.2 * excess * moved / (excess - self.inner_excess[rows])
        stride = 2 * np.maximum(moved, self.step[rows])
        self.step[rows] = np.where(ahead > 0, np.clip(ahead, stride / 20, stride), stride)
        self.inner[rows], self.inner_excess[rows], self.last[rows] = at, excess, best

    def _finish(self, row: int, at: float, best: Solutions, *, jumped: bool) -> None:
        """Accept a crossing, unless it is the search that gave out and not the likelihood."""
        estimands, index = self.estimands, self.which[row]
        if jumped:
            # Only a support that meets an observation, or an improper component, makes a jump.
            native = all(part.model.native for part in estimands.problem.parts)
            if native and not any(map(_may_jump, estimands.problem.parts)):
                return
            best = self.last[row]
            # Far out, it is a black box's formula that fails.
            if not native and near_range_end(estimands, best.values, gaps=False):
                return
        if not stopped_by_range(estimands, index, best):
            # A penalty holds the constraint, so it lets `at` pass an edge that no law can pass.
            # And the measure that it holds may be only a likeness of the quantity.
            self.last[row] = best
            reached = self.side[row] * estimands.position(best.values)[index]
            self.end[row] = at if np.isnan(reached) or (jumped and reached > at) else reached


def _may_jump(problem: Problem) -> bool:
    model = problem.model
    return (
        has_moving_end(model)
        or "loc" in problem.names
        or model.has_components
        or model.has_end_as_shape
    )
