"""Where profile likelihoods cross their cutoff: both ends of every interval, as one batch."""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

from lifedists._estimators.results import FitResult
from lifedists._inference.checks import has_one_maximum, is_log_concave, is_truncated
from lifedists._inference.intervals.estimands import Estimands, Parameters, Points, closed_edges
from lifedists._inference.intervals.profiles.search_range import is_unbounded
from lifedists._inference.intervals.profiles.walk import TOLERANCE, Walk
from lifedists._numerics.arrays import Floats, Ints

_SIDES = np.array([-1.0, 1.0])
_LIMITING: WeakKeyDictionary[FitResult, dict[tuple[float, ...], Points]] = WeakKeyDictionary()


class Crossings(NamedTuple):
    """The two ends of each quantity's interval."""

    ends: Floats  # (m, 2), on the quantities' axes; infinite where open
    values: Floats  # (m, 2, k), the parameters at the last point inside
    caveat: str  # why the ends may mislead, or empty


def deviance_root(level: float) -> float:
    """The root of twice the drop in log-likelihood that bounds an interval."""
    return float(special.ndtri((1 + level) / 2))


def normal_cutoffs(tails: tuple[float, float]) -> Floats:
    """How far out each end lies, in the signed root of the deviance, if that root is normal."""
    return np.asarray(special.ndtri(tails) * _SIDES)


def crossings(estimands: Estimands, which: Ints, cutoffs: Floats, bar: Any = None) -> Crossings:
    """Find the ends for the quantities `which`, ticking `bar` once for each that is sought.

    `cutoffs` has a pair for each. An infinite one leaves its end open, and a negative one puts it
    on the far side of the estimate.
    """
    res, cutoffs = estimands.res, np.full((len(which), 2), cutoffs)
    ends = np.array([estimands.axes[i].ends for i in which])
    values = np.full((*ends.shape, len(res.free)), res._values)
    unbounded = is_unbounded(estimands)
    sought = np.isfinite(cutoffs) & (not unbounded) & ~estimands.constant[which, None]
    if not sought.any():
        return Crossings(ends, values, _caveat(res, 0.0, unbounded=unbounded))
    side = np.where(cutoffs < 0, -_SIDES, _SIDES)[sought]
    root = np.maximum(np.abs(cutoffs[sought]), 10 * TOLERANCE)
    asked = which[np.nonzero(sought)[0]]
    walk = Walk(estimands, asked, side, root, estimands.witnesses(root)).run(bar)
    if estimands.may_jump or (not isinstance(estimands, Parameters) and _may_reach_limit(res)):
        walk.extend_to(_limiting_laws(res, root))
    ends[sought], values[sought] = side * walk.end, walk.last.values
    return Crossings(ends, values, _caveat(res, walk.gain, unbounded=False))


def plain_cutoffs(estimands: Estimands, which: Ints, tails: tuple[float, float]) -> Floats:
    """The cutoffs of large-sample theory, a pair for each of the elements `which`.

    An end of the support that lies on an observation cannot move towards the data. Away from them
    the log-likelihood falls in a straight line, and its drop is exponential, not chi-squared.
    """
    res, normal = estimands.res, normal_cutoffs(tails)
    cutoffs = np.full((len(which), 2), normal)
    if res.status != "boundary" or closed_edges(res, res._values):
        return cutoffs
    near, far = (crossings(estimands, which, np.full(2, root)).ends for root in (0.1, 0.2))
    centre = estimands.position(res._values)[which, None]
    near, far = np.abs(near - centre), np.abs(far - centre)
    # Twice the root is four times as far along a line, and twice as far along a parabola.
    one_sided = (far > 3 * near) & (far < np.inf) & (near[:, ::-1] < 0.25 * near)
    one_sided |= np.isinf(centre)  # an age beyond the end, which only moving the end can reach
    level = tails[1] - tails[0]
    return np.where(one_sided & np.isfinite(normal), np.sqrt(-2 * np.log1p(-level)), cutoffs)


def _may_reach_limit(res: FitResult) -> bool:
    """Whether the likely laws may stretch to a limit in a way that the search would not try."""
    return not is_log_concave(res) and (has_one_maximum(res) or is_truncated(res))


def _limiting_laws(res: FitResult, roots: Floats) -> Points:
    """The laws at the parameters' own limits, for the least and the greatest of `roots`."""
    levels = tuple(np.unique(np.round([roots.min(), roots.max()], 9)).tolist())
    # Every question that is put to a fit needs the same ones.
    known, k = _LIMITING.setdefault(res, {}), len(res.free)
    if (found := known.get(levels)) is None:
        parameters = Parameters(res, walk=True)
        which, cutoffs = np.tile(np.arange(k), len(levels)), np.repeat(levels, k)[:, None]
        values = crossings(parameters, which, cutoffs).values.reshape(-1, k)
        found = known[levels] = Points(values, parameters.drops(values))
    return found


def _caveat(res: FitResult, gain: float, *, unbounded: bool) -> str:
    """What to say, given the most by which a proper maximum on the way beat the fit."""
    if unbounded:
        return (
            f"There is no valid interval, so every end is open: the likelihood of {res.name} has "
            "no maximum, and is unbounded as the density piles up on one observation. Fix the "
            "parameter that diverged, or use method='mps'."
        )
    if res.status == "diverged" and gain > 1:
        return (
            "The likelihood rises far above the point where the fit stopped, so that point "
            "decides the finite limits. Fix the parameter that diverged."
        )
    if res.status != "diverged" and gain > 0.1:
        return (
            f"The profile found a log-likelihood {gain:.3g} above the fit's, so these "
            f"intervals are measured from a lesser maximum and are too wide. {_why_lesser(res)}"
        ).strip()
    return ""


def _why_lesser(res: FitResult) -> str:
    if any(part._local for part in res._parts):
        return "Refit without start=."
    if any(part._problem.law.model.has_components for part in res._parts):
        return "The fit sets aside optima with too few failures in a component; see its message."
    return ""
