"""Lindley's expansion, about the maximum of the likelihood or the mode of the posterior.

Either way it comes down to a centre, a shift and a covariance in the natural parameters:

    E u ≈ u + Σ u_i shift_i + ½ Σ u_ij σ_ij,   shift_l = Σ_k σ_lk (ρ_k + ½ Σ_ij L_ijk σ_ij)
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize

from lifedists._bayes.diagnostics import looks_improper
from lifedists._bayes.marginals import Expanded
from lifedists._bayes.modes import find_modes, off_edges
from lifedists._bayes.target import Target
from lifedists._display.tables import listed
from lifedists._engine.solve import solve
from lifedists._numerics.arrays import Floats
from lifedists._numerics.differences import stencil, taylor
from lifedists._quantities.question import Named, Question

_STEP = 1e-3  # in standard errors
IMPROPER = "the posterior looks improper"
_NO_MAXIMUM = {
    "boundary": "the maximum of the likelihood is on the boundary of the parameter space",
    "diverged": "the likelihood rises towards a limit of the parameters, with no maximum",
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
            expansions = _about_maxima(target, found.values, found.status.tolist(), diagonal)
        else:
            tops = _near_modes(target, start)
            expansions = [_about_mode(target, row, top, diagonal) for row, top in enumerate(tops)]
    _note_improper(target, expansions)
    means = np.array([expansion.centre + expansion.shift for expansion in expansions])
    for row, i in np.argwhere((means < target.low) | (means > target.high)):
        estimate = f"the estimate of {target.problem.names[i]}, {means[row, i]:.3g},"
        expansions[row].faults.append(f"{estimate} is out of range")
    return expansions


def _note_improper(target: Target, expansions: list[Expansion]) -> None:
    """An improper posterior can have a tidy peak, but has no expectations to approximate."""
    centres = np.array([expansion.centre for expansion in expansions])
    improper = looks_improper(target, off_edges(target.unconstrained(centres))[..., None])
    for row in np.flatnonzero(improper.any(axis=1) & np.isfinite(centres).all(axis=1)):
        names = [target.problem.names[i] for i in np.flatnonzero(improper[row])]
        expansions[row].faults.append(f"{IMPROPER} in {listed(names)}")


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


def marginals_of(expansions: Sequence[Expansion], question: Question) -> Expanded:
    """What the losses need: each element of `question`, expanded in its turn about each centre."""
    centre, shift, covariance = (np.array(each) for each in list(zip(*expansions, strict=True))[:3])
    variances = np.einsum("sii->si", covariance)
    if isinstance(question, Named):
        return Expanded(*(each[:, question.places] for each in (centre, shift, variances)))
    low, high = np.transpose([(p.low, p.high) for p in question.problem.parameters])
    with np.errstate(all="ignore"):
        steps = _STEP * np.minimum(
            np.sqrt(np.abs(variances)), np.minimum(centre - low, high - centre)
        )
        value, slope, bend = taylor(question(stencil(centre, steps, central=True)), steps)
        moved = (
            np.einsum("sim,si->sm", slope, shift) + np.einsum("sijm,sij->sm", bend, covariance) / 2
        )
        return Expanded(value, moved, np.einsum("sim,sij,sjm->sm", slope, covariance, slope))


def _about_maxima(
    target: Target, centres: Floats, statuses: list[str], diagonal: bool
) -> list[Expansion]:
    faults = [[] if status == "converged" else [_NO_MAXIMUM[status]] for status in statuses]
    shifts = np.full_like(centres, np.nan)
    covariances = shifts[:, None] * shifts[..., None]
    rows = np.flatnonzero(np.isfinite(centres).all(axis=1))
    if len(rows):
        found, noted = centres[rows], [faults[row] for row in rows]
        hessians, thirds = target.likelihood.derivatives(found, 3, rows)[2:]
        # Differences need room, which a maximum on an edge does not leave.
        bounded = np.isfinite(target.high - target.low)
        margin = 1e-6 * np.where(bounded, target.high - target.low, 1.0)
        inside = found + margin * (found == target.low) - margin * (found == target.high)
        slopes = np.array([_prior_derivatives(target, point, 1) for point in inside])
        excluded = ~np.isfinite(slopes) | (found < target.low) | (found > target.high)
        for row, i in np.argwhere(excluded):
            name = target.problem.names[i]
            noted[row].append(f"the prior of {name} is 0 at the likelihood's maximum")
        slopes[excluded] = np.nan
        shifts[rows], covariances[rows] = _terms(target, hessians, thirds, slopes, diagonal, noted)
    return list(map(Expansion, centres, shifts, covariances, faults))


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
    terms = _terms(target, hessian[None], third[None], np.zeros((1, len(z))), diagonal, [faults])
    shift, covariance = (term[0] for term in terms)
    if not abs(gradient @ covariance @ gradient) < 1e-6:
        faults.insert(0, "the posterior has no interior mode")
    slope, tilt = _slopes(target, z)[:2]
    shift = slope * (shift + tilt * np.diag(covariance) / 2)
    return Expansion(target.natural(z[None])[0], shift, covariance * np.outer(slope, slope), faults)


def _terms(
    target: Target,
    hessian: Floats,
    third: Floats,
    rho: Floats,
    diagonal: bool,
    faults: list[list[str]],
) -> tuple[Floats, Floats]:
    """The shift and σ of each sample. Appends to its `faults` whatever is wrong with them."""
    # Scaling to a unit diagonal makes the test of curvature independent of the parameters' units.
    units, identity = np.sqrt(np.abs(np.einsum("sii->si", hessian))), np.eye(rho.shape[1])
    outer = units[:, None] * units[..., None]
    scaled = -hessian / outer
    finite = np.isfinite(scaled).all(axis=(1, 2)) & np.isfinite(third).all(axis=(1, 2, 3))
    curvatures, axes = np.linalg.eigh(np.where(finite[:, None, None], scaled, identity))
    for row in np.flatnonzero(~finite | (curvatures[:, 0] < 1e-12)):
        faults[row].append(
            f"the curvature is {'not positive' if finite[row] else '0 or not finite'}"
        )
    curvatures[(np.abs(curvatures) < 1e-12) | ~finite[:, None]] = np.nan
    sigma = (axes / curvatures[:, None]) @ axes.swapaxes(1, 2) / outer
    if diagonal:
        sigma = np.where(identity, sigma, 0.0)
    shift = np.einsum("slk,sk->sl", sigma, rho + np.einsum("sijk,sij->sk", third, sigma) / 2)
    sizes = np.abs(shift) / np.sqrt(np.einsum("sii->si", sigma))
    for row in np.flatnonzero((sizes > 1).any(axis=1)):
        pairs = zip(target.problem.names, sizes[row], strict=True)
        large = [f"{name} ({size:.3g})" for name, size in pairs if size > 1]
        faults[row].append(f"the correction is above one standard error for {listed(large)}")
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
