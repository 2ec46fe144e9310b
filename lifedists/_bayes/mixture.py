"""Mixtures of Student's t laws, one for each sample of a batch: the sampler's proposal."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifedists._numerics.arrays import Floats, Ints

# Tails heavier than the posterior's keep an independence sampler from sticking.
_DEGREES = 3.0
# A component's covariance is shrunk to the whole cloud's as if by this many points.
_SHRINKAGE = 0.1
_GUARD_WEIGHT, _GUARD_WIDTH = 0.08, 1.8


class Mixture(NamedTuple):
    """Weights (S, M), centres (S, M, k, 1) and Cholesky factors (S, M, k, k)."""

    weights: Floats
    centres: Floats
    factors: Floats

    def take(self, rows: Ints) -> "Mixture":
        """The mixtures of some samples."""
        return Mixture(*(part[rows] for part in self))

    def put(self, rows: Ints, other: "Mixture") -> None:
        """Replace the mixtures of some samples."""
        for part, new in zip(self, other, strict=True):
            part[rows] = new

    def draw(self, count: int, rngs: Sequence[np.random.Generator]) -> Floats:
        """Random points (S, k, count), each sample's from its own generator."""
        k = self.centres.shape[2]
        points = np.empty((len(rngs), k, count))
        for row, rng in enumerate(rngs):
            chosen = choose(self.weights[row], rng.random(count))
            noise = rng.standard_normal((count, k))
            noise *= np.sqrt(_DEGREES / rng.chisquare(_DEGREES, (count, 1)))
            steps = np.einsum("nij,nj->in", self.factors[row, chosen], noise)
            points[row] = self.centres[row, chosen, :, 0].T + steps
        return points

    def parts(self, points: Floats) -> Floats:
        """The weighted density of each component, (S, M, count)."""
        white = np.linalg.inv(self.factors) @ (points[:, None] - self.centres)
        distance = 1 + np.einsum("smkn,smkn->smn", white, white) / _DEGREES
        log_volume = np.log(np.diagonal(self.factors, axis1=2, axis2=3)).sum(axis=2)
        # Polynomial tails do not underflow, so the sum over components needs no log space.
        heights = self.weights * np.exp(log_volume.min(axis=1, keepdims=True) - log_volume)
        power = -(_DEGREES + points.shape[1]) / 2
        return np.asarray(heights[..., None] * np.exp(power * np.log(distance)) + 1e-300)

    def log_density(self, points: Floats) -> Floats:
        """The log-density (S, count), up to a constant for each sample."""
        return np.asarray(np.log(self.parts(points).sum(axis=1)))


def choose(weights: Floats, uniforms: Floats) -> Ints:
    """Indices drawn in proportion to `weights`."""
    totals = np.cumsum(weights)
    return np.asarray(np.searchsorted(totals[:-1], uniforms * totals[-1], side="right"))


def fit_mixture(points: Floats, weights: Floats, start: Mixture | Floats, steps: int) -> Mixture:
    """Fit weighted points by EM, from a mixture or from centres (S, M, k, 1).

    The last component is a guard, not fitted by EM: it is wider than the whole cloud.
    """
    mean = points @ weights[..., None]
    offsets = points - mean
    spread = ((offsets * weights[:, None]) @ offsets.swapaxes(1, 2))[:, None]
    # The floor keeps the factor real when a few points hold all the weight.
    floor = 1e-10 * np.diagonal(spread, axis1=2, axis2=3) + 1e-24 * (1 + mean.swapaxes(1, 2) ** 2)
    spread = spread + floor[..., None] * np.eye(points.shape[1])
    whole = np.linalg.cholesky(spread)
    if isinstance(start, Mixture):
        mixture = Mixture(*(part[:, :-1] for part in start))
    else:
        count = start.shape[1]
        mixture = Mixture(np.ones(start.shape[:2]), start, np.repeat(0.6 * whole, count, axis=1))
    for _ in range(steps):
        mixture = _improve(mixture, points, weights, spread)
    guard = np.full((len(points), 1), _GUARD_WEIGHT)
    return Mixture(
        np.concatenate([(1 - _GUARD_WEIGHT) * mixture.weights, guard], axis=1),
        np.concatenate([mixture.centres, mean[:, None]], axis=1),
        np.concatenate([mixture.factors, _GUARD_WIDTH * whole], axis=1),
    )


def _improve(mixture: Mixture, points: Floats, weights: Floats, spread: Floats) -> Mixture:
    """One EM step. Its covariances are the Gaussian ones, so the t laws err on the wide side."""
    densities = mixture.parts(points)
    shares = densities * (weights / densities.sum(axis=1))[:, None]
    masses = shares.sum(axis=2) + 1e-300
    shares /= masses[..., None]
    centres = points[:, None] @ shares[..., None]
    offsets = points[:, None] - centres
    scatter = (offsets * shares[:, :, None]) @ offsets.swapaxes(2, 3)
    pull = _SHRINKAGE * np.einsum("smn,smn->sm", shares, shares)[..., None, None] + 1e-6
    factors = np.linalg.cholesky((scatter + pull * spread) / (1 + pull))
    # A floor on the weights keeps a minor mode in view.
    masses += 0.01
    return Mixture(masses / masses.sum(axis=1, keepdims=True), centres, factors)
