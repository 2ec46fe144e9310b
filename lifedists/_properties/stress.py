"""Stress–strength reliability."""

from itertools import pairwise
from typing import Any

import numpy as np

from lifedists._distributions.frozen import Frozen
from lifedists._models.integrals.variable import FAR, log_weight, over_log_odds
from lifedists._numerics.arrays import Floats, Ints
from lifedists._properties.tails import width


@np.errstate(all="ignore")
def stress_strength(strength: Any, stress: Any) -> Floats:
    """Return P(stress < strength) for independent variables: the chance that a unit holds.

    Parameters
    ----------
    strength, stress : frozen distribution
        Any continuous ones. Their parameters broadcast against each other.

    Returns
    -------
    ndarray or float
        A small value keeps its relative accuracy, so exchange the arguments to get a small chance
        of failure.

    Examples
    --------
    >>> import lifedists as ld
    >>> from scipy import stats
    >>> ld.stress_strength(stats.expon(scale=[3, 9]), stats.expon()).round(9)
    array([0.75, 0.9 ])
    """
    held, applied = Frozen(strength, "strength"), Frozen(stress, "stress")
    held_cured, applied_cured = (bool((f.law.ceiling < np.inf).any()) for f in (held, applied))
    if held_cured and applied_cured:
        raise ValueError("strength and stress may both be infinite, as each has a cured fraction.")
    grids = np.broadcast_arrays(*(f.law.rows.reshape(f.law.shape) for f in (held, applied)))
    own, other = (grid.ravel() for grid in grids)
    # Over the narrower law, the other's probability is a smooth function.
    spreads = [width(f.law, rows) * f.scale[rows] for f, rows in ((held, own), (applied, other))]
    by_stress = ~(spreads[0] <= spreads[1]) | held_cured
    by_stress &= not applied_cured
    chance = np.empty(len(own))
    chance[by_stress] = _mean(applied, other[by_stress], held, own[by_stress], "log_sf")
    chance[~by_stress] = _mean(held, own[~by_stress], applied, other[~by_stress], "log_cdf")
    return np.minimum(chance, 1.0).reshape(grids[0].shape)[()]


def _mean(over: Frozen, rows: Ints, other: Frozen, other_rows: Ints, what: str) -> Floats:
    """The mean, over one law, of a tail probability of the other."""
    law = over.unshifted()

    def integrand(z: Floats, i: Ints) -> tuple[Floats, float]:
        own, theirs = rows[i], other_rows[i]
        # The locations are compared first, so that a shared one costs no digits.
        offset = law.point(z, own).value() * over.scale[own] + (over.loc[own] - other.loc[theirs])
        return log_weight(z) + other.law.at(what, offset / other.scale[theirs], theirs), 1.0

    # The integrand has a corner at each end of the other's support, so the integral breaks there.
    ends = (other.law.ends * other.scale[:, None])[other_rows]
    corners = law.at("log_odds", over.standardise(ends, rows[:, None]), rows[:, None])
    edges = [-FAR, *np.clip(corners.T, -FAR, FAR), FAR]
    parts = (over_log_odds(integrand, len(rows), *pair).value() for pair in pairwise(edges))
    return sum(parts, np.zeros(len(rows)))
