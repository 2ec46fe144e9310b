"""Lindley's expansion, about the maximum of the likelihood or the mode of the posterior.

Either way it comes down to a centre, a shift and a covariance in the natural parameters:

    E u ≈ u + Σ u_i shift_i + ½ Σ u_ij σ_ij,   shift_l = Σ_k σ_lk (ρ_k + ½ Σ_ij L_ijk σ_ij)
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from lifedists._bayes.marginals import Expanded
from lifedists._bayes.modes import find_modes, off_edges
from lifedists._bayes.target import Target
from lifedists._display.tables import listed
from lifedists._engine.solve import solve
from lifedists._numerics.arrays import Floats

_NO_MAXIMUM = {
    "boundary": "the maximum of the likelihood is on an edge of the parameter space",
    "diverged": "the likelihood rises towards an edge of the parameter space, with no maximum",
    "unidentified": "the likelihood is flat in one direction",
    "failed": "the likelihood has no usable maximum",
}


class Expansion(NamedTuple):
    """One sample's expansion, and the reasons, if any, not to trust it."""

    centre: Floats
    shift: Floats
    covariance: Floats
    faults: list[str]


def expand(
    target: Target, about: str = "mle", diagonal: bool = False, start: Floats | None = None
) -> list[Expansion]:
    """The expansion of each sample: about its highest peak, or the one that `start` climbs to."""
    if about not in ("mle", "mode"):
        raise ValueError(f'about is {about!r}; use "mle" or "mode".')
    with np.errstate(all="ignore"):
        if about == "mle":
            found = solve(target.problem, target.samples, start=start, search=start is None)
            rows = zip(range(len(found.status)), found.values, found.status, strict=True)
            expansions = [_about_maximum(target, *row, diagonal) for row in rows]
        else:
            tops = _near_modes(target, start)
            expansions = [_about_mode(target, row, top, diagonal) for row, top in enumerate(tops)]
    for expansion in expansions:
        means = expansion.centre + expansion.shift
        for i in np.flatnonzero((means < target.low) | (means > target.high)):
            name = target.problem.names[i]
            expansion.faults.append(f"the estimate of {name}, {means[i]:.3g}, is out of range")
    return expansions


def _near_modes(target: Target, start: Floats | None) -> Floats:
    """An unconstrained point for each sample, from which to climb to its mode."""
    if start is None:
        modes = find_modes(target)
        return np.asarray(modes.points[np.arange(len(modes.points)), modes.heights.argmax(axis=1)])
    for i in np.flatnonzero((start < target.low) | (start > target.high)):
        raise ValueError(
            f"start[{target.problem.names[i]!r}] is {start[i]:g}, where its prior is 0; give a "
            f"value between {target.low[i]:g} and {target.high[i]:g}."
        )
    return np.tile(off_edges(target.unconstrained(start[None])), (len(target.samples), 1))


def marginals_of(expansions: list[Expansion]) -> Expanded:
    """What the losses need of several expansions."""
    parts = [(each.centre, each.shift, np.diag(each.covariance)) for each in expansions]
    return Expanded(*np.stack(parts, axis=1))


def _about_maximum(
    target: Target, row: int, centre: Floats, status: str, diagonal: bool
) -> Expansion:
    faults = [] if status == "converged" else [_NO_MAXIMUM[status]]
    k = len(centre)
    if not np.isfinite(centre).all():
        return Expansion(centre, np.full(k, np.nan), np.full((k, k), np.nan), faults)
    hessian, third = target.likelihood.derivatives(centre, 3, row)[2:]
    # Differences need room, which a maximum on an edge does not leave.
    bounded = np.isfinite(target.high - target.low)
    margin = 1e-6 * np.where(bounded, target.high - target.low, 1.0)
    inside = centre + margin * (centre == target.low) - margin * (centre == target.high)
    slopes = _prior_derivatives(target, inside, 1)
    excluded = ~np.isfinite(slopes) | (centre < target.low) | (centre > target.high)
    for i in np.flatnonzero(excluded):
        faults.append(f"the prior of {target.problem.names[i]} is 0 at the likelihood's maximum")
    slopes[excluded] = np.nan
    return Expansion(centre, *_terms(target, hessian, third, slopes, diagonal, faults), faults)


def _about_mode(target: Target, row: int, start: Floats, diagonal: bool) -> Expansion:
    def depth(z: Floats) -> float:
        return float(-target.log_density(z[None, :, None], np.array([row]))[0, 0])

    def downhill(z: Floats, order: int) -> Floats:
        derivative = _posterior_derivatives(target, row, z, order)[order - 1]
        return -np.nan_to_num(derivative, posinf=0.0, neginf=0.0)

    z = optimize.minimize(
        depth,
        start,
        method="trust-ncg",
        jac=lambda z: downhill(z, 1),
        hess=lambda z: downhill(z, 2),
        options={"gtol": 1e-7, "maxiter": 100, "max_trust_radius": 5.0},
    ).x
    gradient, hessian, third = _posterior_derivatives(target, row, z, 3)
    faults: list[str] = []
    shift, covariance = _terms(target, hessian, third, np.zeros(len(z)), diagonal, faults)
    if not abs(gradient @ covariance @ gradient) < 1e-6:
        faults.insert(0, "the posterior has no interior mode")
    slope, tilt = _slopes(target, z)[:2]
    shift = slope * (shift + tilt * np.diag(covariance) / 2)
    return Expansion(target.natural(z[None])[0], shift, covariance * np.outer(slope, slope), faults)


def _terms(
    target: Target, hessian: Floats, third: Floats, rho: Floats, diagonal: bool, faults: list[str]
) -> tuple[Floats, Floats]:
    """The shift and σ. Appends to `faults` whatever is wrong with them."""
    # Scaling to a unit diagonal makes the test of curvature independent of the parameters' units.
    units = np.sqrt(np.abs(np.diag(hessian)))
    scaled = -hessian / np.outer(units, units)
    if not (np.isfinite(scaled).all() and np.isfinite(third).all()):
        faults.append("the curvature is 0 or not finite")
        return np.full_like(rho, np.nan), np.full_like(hessian, np.nan)
    curvatures, axes = np.linalg.eigh(scaled)
    if curvatures[0] < 1e-12:
        faults.append("the curvature is not positive")
    curvatures[np.abs(curvatures) < 1e-12] = np.nan
    sigma = (axes / curvatures) @ axes.T / np.outer(units, units)
    if diagonal:
        sigma = np.diag(np.diag(sigma))
    shift = sigma @ (rho + np.einsum("ijk,ij->k", third, sigma) / 2)
    sizes = np.abs(shift) / np.sqrt(np.diag(sigma))
    large = [f"{target.problem.names[i]} ({sizes[i]:.3g})" for i in np.flatnonzero(sizes > 1)]
    if large:
        faults.append(f"the correction is above one standard error for {listed(large)}")
    return shift, sigma


def _prior_derivatives(target: Target, values: Floats, order: int) -> Floats:
    rows = zip(target.priors, target.coordinates, values, strict=True)
    return np.array([prior.derivative(x, order, axis.reach(x)) for prior, axis, x in rows])


def _slopes(target: Target, z: Floats) -> Floats:
    """Four rows: dθ/dz, and the first three derivatives of its log."""
    rows = zip(target.coordinates, z, strict=True)
    return np.array([(np.exp(c.log_slope(x)), *c.log_slope_derivatives(x)) for c, x in rows]).T


def _posterior_derivatives(target: Target, row: int, z: Floats, order: int) -> list[Floats]:
    """Derivatives of the log-posterior in z, with its Jacobian, by the chain rule."""
    values = target.natural(z[None])[0]
    own = target.likelihood.derivatives(values, max(order, 2), row)[1:]
    slope, tilt, bend, twist = _slopes(target, z)
    first = (own[0] + _prior_derivatives(target, values, 1)) * slope
    if order == 1:
        return [first + tilt]
    second = (own[1] + np.diag(_prior_derivatives(target, values, 2))) * np.outer(slope, slope)
    lower = [first + tilt, second + np.diag(first * tilt + bend)]
    if order == 2:
        return lower
    third = np.einsum("ijk,i,j,k->ijk", own[2], slope, slope, slope)
    mixed = np.einsum("ij,i,ik->ijk", np.eye(len(z)), tilt, second)
    third += mixed + mixed.transpose(0, 2, 1) + mixed.transpose(2, 0, 1)
    prior = _prior_derivatives(target, values, 3) * slope**3
    third[np.diag_indices(len(z), 3)] += prior + first * (tilt**2 + bend) + twist
    return [*lower, third]
