"""Mixtures of Student's t laws, one for each sample of a batch: the sampler's proposal."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifedists._engine.search.newton import triangle
from lifedists._numerics.arrays import Floats, Ints, Mask

# Tails heavier than the posterior's keep an independence sampler from sticking.
_DEGREES = 3
# A component's covariance is shrunk to the whole cloud's as if by this many points.
_SHRINKAGE = 0.1
_EM_STEPS = 6
_GUARD_WEIGHT, _GUARD_WIDTH = 0.08, 1.8


class Mixture(NamedTuple):
    """Weights (S, M), centres (S, M, k, 1) and Cholesky factors (S, M, k, k)."""

    weights: Floats
    centres: Floats
    factors: Floats

    def take(self, rows: Ints | Mask) -> "Mixture":
        """The mixtures of some samples."""
        return Mixture(*(part[rows] for part in self))

    def put(self, rows: Ints, other: "Mixture") -> None:
        """Replace the mixtures of some samples."""
        for part, new in zip(self, other, strict=True):
            part[rows] = new

    def draw(self, count: int, rngs: Sequence[np.random.Generator]) -> Floats:
        """Random points (S, k, count), each sample's from its own generator."""
        size, components, k, _ = self.factors.shape
        uniforms, noise, mixing = np.empty((size, count)), np.empty((size, k, count)), []
        for row, rng in enumerate(rngs):
            rng.random(out=uniforms[row])
            rng.standard_normal(out=noise[row])
            mixing.append(rng.chisquare(_DEGREES, (1, count)))
        noise *= np.sqrt(_DEGREES / np.array(mixing))
        chosen = choose(self.weights, uniforms) + components * np.arange(size)[:, None]
        centres = self.centres.reshape(-1, k).take(chosen, axis=0)
        factors = self.factors.reshape(-1, k, k).take(chosen, axis=0)
        return np.asarray(centres.swapaxes(1, 2) + np.einsum("snij,sjn->sin", factors, noise))

    def log_density(self, points: Floats) -> Floats:
        """The log-density (S, count), up to a constant for each sample."""
        frame = _Frame(self.centres[:, -1:], self.factors[:, -1:])
        heights, shapes = _parts(frame.inward(self), frame.products(points))
        return np.asarray(np.log((heights[:, None] @ shapes)[:, 0] + 1e-300))


class _Frame:
    """Coordinates in which a cloud of points has mean 0 and unit covariance.

    There, squared distances and moments lose few digits as sums of products of coordinates, and
    so take one matrix product for all the components.
    """

    def __init__(self, origin: Floats, factor: Floats) -> None:
        self._origin, self._factor, self._inverse = origin, factor, np.linalg.inv(factor)

    def products(self, points: Floats) -> Floats:
        """The products of each pair from 1 and a point's coordinates, (S, pairs, count)."""
        white = self._inverse[:, 0] @ (points - self._origin[:, 0])
        terms = np.concatenate([np.ones_like(white[:, :1]), white], axis=1)
        return np.concatenate([terms[:, i, None] * terms[:, i:] for i in range(len(terms[0]))], 1)

    def inward(self, mixture: Mixture) -> Mixture:
        """A mixture in these coordinates."""
        weights, centres, factors = mixture
        return Mixture(weights, self._inverse @ (centres - self._origin), self._inverse @ factors)

    def outward(self, mixture: Mixture) -> Mixture:
        """The inverse of `inward`."""
        weights, centres, factors = mixture
        return Mixture(weights, self._origin + self._factor @ centres, self._factor @ factors)


def _parts(mixture: Mixture, products: Floats) -> tuple[Floats, Floats]:
    """Each component's weighted density, as its peak (S, M) times its shape (S, M, count)."""
    k = mixture.factors.shape[2]
    inverse = np.linalg.inv(mixture.factors)
    whiten = np.concatenate([-inverse @ mixture.centres, inverse], axis=3)
    form = whiten.swapaxes(2, 3) @ whiten * (2 - np.eye(k + 1)) / _DEGREES
    coefficients = np.empty((*form.shape[:2], products.shape[1]))
    coefficients[..., triangle(k + 1)] = form
    coefficients[..., 0] += 1
    # Polynomial tails do not underflow, so the sum over components needs no log space.
    shapes = _inverse_power(coefficients @ products, _DEGREES + k)
    log_volume = np.log(np.diagonal(mixture.factors, axis1=2, axis2=3)).sum(axis=2)
    return mixture.weights * np.exp(log_volume.min(axis=1, keepdims=True) - log_volume), shapes


def _inverse_power(base: Floats, halves: int) -> Floats:
    """max(base, 1) ** (-halves / 2), by products, which are far cheaper. `base` is written over."""
    np.divide(1.0, np.maximum(base, 1.0, out=base), out=base)
    power: Floats = np.sqrt(base) if halves % 2 else base * base
    for _ in range(halves // 2 if halves % 2 else halves // 2 - 2):
        power *= base
    return power


def choose(weights: Floats, uniforms: Floats) -> Ints:
    """Indices (S, count), drawn in proportion to each row of `weights`."""
    totals = np.cumsum(weights, axis=1)
    pairs = zip(totals[:, :-1], uniforms * totals[:, -1:], strict=True)
    return np.array([edges.searchsorted(row, side="right") for edges, row in pairs])


def fit_mixture(points: Floats, weights: Floats, start: Mixture | Floats) -> Mixture:
    """Fit weighted points by EM, from a mixture or from centres (S, M, k, 1).

    The last component is a guard, not fitted by EM: it is wider than the whole cloud.
    """
    mean = points @ weights[..., None]
    offsets = points - mean
    spread = ((offsets * weights[:, None]) @ offsets.swapaxes(1, 2))[:, None]
    # The floor keeps the factor real when a few points hold all the weight.
    floor = 1e-10 * np.diagonal(spread, axis1=2, axis2=3) + 1e-24 * (1 + mean.swapaxes(1, 2) ** 2)
    whole = np.asarray(np.linalg.cholesky(spread + floor[..., None] * np.eye(points.shape[1])))
    if isinstance(start, Mixture):
        mixture = Mixture(*(part[:, :-1] for part in start))
    else:
        count = start.shape[1]
        mixture = Mixture(np.ones(start.shape[:2]), start, np.repeat(0.6 * whole, count, axis=1))
    frame = _Frame(mean[:, None], whole)
    mixture, products = frame.inward(mixture), frame.products(points)
    for _ in range(_EM_STEPS):
        mixture = _improve(mixture, products, weights)
    mixture = frame.outward(mixture)
    guard = np.full((len(points), 1), _GUARD_WEIGHT)
    return Mixture(
        np.concatenate([(1 - _GUARD_WEIGHT) * mixture.weights, guard], axis=1),
        np.concatenate([mixture.centres, mean[:, None]], axis=1),
        np.concatenate([mixture.factors, _GUARD_WIDTH * whole], axis=1),
    )


def _improve(mixture: Mixture, products: Floats, weights: Floats) -> Mixture:
    """One EM step in the cloud's frame.

    Its covariances are the Gaussian ones, so the t laws err on the wide side.
    """
    k = mixture.centres.shape[2]
    heights, shares = _parts(mixture, products)
    shares *= weights[:, None] / (heights[:, None] @ shares + 1e-300)
    sums = shares @ products.swapaxes(1, 2)
    totals = sums[..., :1] + 1e-150
    moments = (sums / totals)[..., triangle(k + 1)]
    centres = moments[..., 1:, :1]
    scatter = moments[..., 1:, 1:] - centres * centres.swapaxes(2, 3)
    concentration = (shares[:, :, None] @ shares[..., None]) / totals[..., None] ** 2
    pull = _SHRINKAGE * concentration + 1e-6
    factors = np.asarray(np.linalg.cholesky((scatter + pull * np.eye(k)) / (1 + pull)))
    # A floor on the weights keeps a minor mode in view.
    masses = heights * totals[..., 0] + 0.01
    return Mixture(masses / masses.sum(axis=1, keepdims=True), centres, factors)
