"""Where profile likelihoods cross their cutoff: both ends of every interval, as one batch."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lifedists._engine.likelihood import LogLikelihood
from lifedists._estimators.results import FitResult
from lifedists._inference.quantities import Parameters, Quantities, slopes, standard_errors
from lifedists._numerics.arrays import Floats, Ints, Mask

# On a log axis, from one end of the search range to beyond the other.
_REACH = 45.0
_TOLERANCE = 1e-6  # in the root of the deviance, that is, in standard errors
_ROUNDS = 80
# A slope of the log-likelihood, on a log axis, that shows the search range to be in the way.
_PRESSURE = 0.02


class Crossings(NamedTuple):
    """The two ends of each quantity's interval."""

    ends: Floats  # (m, 2), on the quantities' axes; infinite where open
    values: Floats  # (m, 2, k), the parameters at the last point inside
    gain: float  # the most by which a proper maximum on the way beat the fit


def deviance_root(level: float) -> float:
    """The root of twice the drop in log-likelihood that bounds an interval."""
    return float(special.ndtri((1 + level) / 2))


def optima_of(res: FitResult, root: float) -> Floats:
    """The estimate, then the other local maxima that lie within the cutoff."""
    others = [
        [optimum.params[name] for name in res.free]
        for optimum in res.optima
        if 0 < optimum.objective - res.objective < root**2 / 2
    ]
    return np.array([res._values, *others])


def crossings(quantities: Quantities, which: Ints, level: float, bar: Any) -> Crossings:
    """Find the ends for the quantities `which`, ticking `bar` once an end."""
    walk = _Walk(quantities, which, deviance_root(level))
    bar.update(int((~walk.active).sum()))
    for _ in range(_ROUNDS):
        rows = np.flatnonzero(walk.active)
        if not len(rows):
            break
        walk.advance(rows)
        bar.update(int((~walk.active[rows]).sum()))
    ends = (walk.side * walk.end).reshape(-1, 2)
    return Crossings(ends, walk.values.reshape(len(which), 2, -1), walk.gain)


class _Walk:
    """A row for each end: step outwards until the profile is below the cutoff, then close in.

    Positions are multiplied by the side, so every row walks upwards. The excess is the root
    of the deviance less its cutoff, which is nearly linear in the position.
    """

    def __init__(self, quantities: Quantities, which: Ints, root: float) -> None:
        self.quantities, self.root, self.gain = quantities, root, 0.0
        self.which, self.side = np.repeat(which, 2), np.tile([-1.0, 1.0], len(which))
        # Starting from the outermost maximum makes the interval span a confidence set in pieces.
        self.optima = optima_of(quantities.res, root)
        positions = quantities.position(self.optima)[:, self.which] * self.side
        self.values = self.optima[np.argmax(positions, axis=0)]
        self.inner, self.outer = positions.max(axis=0), np.full(len(self.side), np.inf)
        self.inner_excess = np.full(len(self.side), -root)
        self.outer_excess = np.full(len(self.side), np.inf)
        self.was_inside = np.ones(len(self.side), dtype=bool)
        self.drift = np.zeros_like(self.values)

        ends = np.array([quantities.axes[i].ends for i in which]).ravel() * self.side
        self.edge = ends
        self.limit = np.minimum(ends, np.abs(self.inner) + _REACH)
        wald = root * standard_errors(quantities)[self.which]
        self.step = np.where(wald > 0, np.minimum(wald, 1.0), 0.25)
        self.active = np.isfinite(self.inner) & (self.inner < self.limit)
        self.end = np.where(self.active, self.edge, self.inner)
        self.parameters = Parameters(quantities.res, walk=True)

    def advance(self, rows: Ints) -> None:
        """Try one more point in each of `rows`."""
        at = self._proposal(rows)
        starts = self._starts(rows, at)
        excess, values, status = self._profile(rows, at, starts, search=False)
        narrow = self.outer[rows] - self.inner[rows] < 1e-9 * np.maximum(1, np.abs(at))
        # A local search can miss a better basin, so a global one confirms each verdict.
        verdict = narrow | (np.abs(excess) < _TOLERANCE)
        check = verdict | ((excess > 0) & np.isinf(self.outer[rows]))
        if check.any():
            found = np.where(np.isfinite(values), values, self.values[rows])
            starts = np.concatenate([found[:, None], starts], axis=1)[check]
            again = self._profile(rows[check], at[check], starts, search=True)
            better = np.zeros_like(check)
            better[check] = again[0] < excess[check] - 100 * _TOLERANCE
            for old, new in zip((excess, values, status), again, strict=True):
                old[better] = new[better[check]]
            self.outer[rows[better]] = np.inf
            verdict &= ~better
        self._record(rows, at, excess, values)
        for i in np.flatnonzero(verdict):
            self._finish(rows[i], at[i], values[i], status[i], jumped=abs(excess[i]) > 0.01)
        self.active[rows[verdict | (self.inner[rows] >= self.limit[rows])]] = False

    def _proposal(self, rows: Ints) -> Floats:
        inner, outer = self.inner[rows], self.outer[rows]
        below, above = self.inner_excess[rows], self.outer_excess[rows]
        # Far outside, the excess is anything but linear: bisect.
        share = np.where(above < 3 * self.root + 3, below / (below - above), 0.5)
        onward = np.minimum(inner + self.step[rows], self.limit[rows])
        return np.asarray(np.where(np.isinf(outer), onward, inner + share * (outer - inner)))

    def _starts(self, rows: Ints, at: Floats) -> Floats:
        """The last point inside, its continuation along the ridge, and the fit's maxima."""
        last, ahead = self.values[rows], self.values[rows]
        shift = self.drift[rows] * (at - self.inner[rows])[:, None]
        for i, axis in enumerate(self.parameters.axes):
            ahead[:, i] = axis.back(axis.to(last[:, i]) + shift[:, i])
        ahead = np.where(np.isfinite(ahead), ahead, last)
        optima = np.tile(self.optima[:3], (len(rows), 1, 1))
        return np.concatenate([last[:, None], ahead[:, None], optima], axis=1)

    def _profile(
        self, rows: Ints, at: Floats, starts: Floats, *, search: bool
    ) -> tuple[Floats, Floats, Any]:
        raw = self.quantities.back(self.which[rows], self.side[rows] * at)
        best = self.quantities.constrained(self.which[rows], raw, starts, search)
        drop = np.where(np.isnan(best.objective), np.inf, best.objective)
        drop = drop - self.quantities.res.objective
        proper = np.isin(best.status, ["converged", "boundary"])
        self.gain = max(self.gain, -float(drop[proper].min(initial=0)))
        excess = np.sqrt(2 * np.maximum(drop, 0)) - self.root
        return excess, best.values, np.where(best.spike, "spike", best.status)

    def _record(self, rows: Ints, at: Floats, excess: Floats, values: Floats) -> None:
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

        rows, at, excess, values = rows[inside], at[inside], excess[inside], values[inside]
        moved = at - self.inner[rows]
        change = self.parameters.position(values) - self.parameters.position(self.values[rows])
        self.drift[rows] = np.nan_to_num(change / moved[:, None], posinf=0, neginf=0)
        # Aim a little past the crossing, but no more than double the stride along a ridge.
        ahead = -1.2 * excess * moved / (excess - self.inner_excess[rows])
        stride = 2 * np.maximum(moved, self.step[rows])
        self.step[rows] = np.where(ahead > 0, np.clip(ahead, stride / 20, stride), stride)
        self.inner[rows], self.inner_excess[rows], self.values[rows] = at, excess, values

    def _finish(self, row: int, at: float, values: Floats, status: str, *, jumped: bool) -> None:
        """Accept a crossing, unless it is the search that gave out and not the likelihood."""
        if status == "spike":
            genuine = False  # its height is unbounded, and only the search range caps it
        elif jumped:
            # Only a support that moves onto an observation makes the likelihood jump.
            genuine = "loc" in self.quantities.res.free or not self.quantities.problem.model.native
        else:
            genuine = status != "diverged" or not self._hemmed_in(self.which[row], values)
        if genuine:
            self.end[row] = at

    def _hemmed_in(self, index: int, values: Floats) -> bool:
        """Whether the likelihood still climbs, within the constraint, where the search stopped."""
        quantities, axes = self.quantities, self.parameters.axes
        places = self.parameters.position(values)
        movable = [axis.ends[0] < z < axis.ends[1] for axis, z in zip(axes, places, strict=True)]
        climb = slopes(LogLikelihood(quantities.problem, quantities.samples), values, axes)[movable]
        normal = slopes(quantities.position, values, axes)[movable, index]
        along = climb - normal * (normal @ climb) / (normal @ normal)
        return not np.linalg.norm(along) < _PRESSURE
