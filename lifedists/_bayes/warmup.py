"""Learning the posterior's shape by tempered, adaptive importance sampling.

Each round draws from the current mixture, weights the draws by posterior / mixture, flattens
the weights until enough of the draws count, and refits. The mixture so contracts from a wide
start onto the posterior, along its ridges and around each of its modes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifedists._bayes.mixture import Mixture, choose, fit_mixture
from lifedists._bayes.target import Target
from lifedists._engine.solve import solve
from lifedists._numerics.arrays import Floats, Ints, Mask

_COMPONENTS = 16
_POINTS_PER_PARAMETER = 250
_MAX_ROUNDS = 40
_KEPT_SHARE = 0.2
_MAX_POLISHING_ROUNDS = 8
# A mixture is good enough once this share of its draws count, in the sense of Kish.
_GOOD_SHARE = 0.45
_START_WIDTHS = np.geomspace(0.2, 4.0, _COMPONENTS // 2)


class Warmup(NamedTuple):
    """The proposal, and its last draws (S, k, N) with their log-posteriors and weights (S, N)."""

    mixture: Mixture
    points: Floats
    log_density: Floats
    weights: Floats

    @property
    def found(self) -> Mask:
        """Which samples have a point of positive posterior density."""
        return np.asarray(np.isfinite(self.log_density).any(axis=1))


def warm_up(target: Target, rngs: Sequence[np.random.Generator]) -> Warmup:
    """Fit a proposal to each sample's posterior. No sample's result depends on another's."""
    mixture = _first_mixture(target)
    count = _POINTS_PER_PARAMETER * (len(target.priors) + 1)
    rows = np.arange(len(rngs))
    for _ in range(_MAX_ROUNDS):
        active = [rngs[row] for row in rows.tolist()]
        points, _, weights, settled = _weigh(target, mixture.take(rows), rows, count, active)
        mixture.put(rows, fit_mixture(points, weights, _seeds(points, weights, active), steps=4))
        rows = rows[~settled]
        if not len(rows):
            break
    return _polish(target, mixture, 2 * count, rngs)


def _polish(
    target: Target, mixture: Mixture, count: int, rngs: Sequence[np.random.Generator]
) -> Warmup:
    """Refit to ever more draws, until a round after the first finds the mixture good enough."""
    rows = np.arange(len(rngs))
    for turn in range(_MAX_POLISHING_ROUNDS):
        current, active = mixture.take(rows), [rngs[row] for row in rows.tolist()]
        size = count * max(turn, 1)
        points, log_density, weights, _ = _weigh(target, current, rows, size, active)
        mixture.put(rows, fit_mixture(points, weights, current, steps=5))
        if turn == 0:
            warmup = Warmup(mixture, points, log_density, weights)
            continue
        for kept, new in zip(warmup[1:], (points, log_density, weights), strict=True):
            kept[rows] = new[..., :count]
        rows = rows[_GOOD_SHARE * size * np.sum(weights**2, axis=1) > 1]
        if not len(rows):
            break
    return warmup


def _first_mixture(target: Target) -> Mixture:
    """Components of several widths at the priors' centre and at the likelihood's maximum."""
    size, k = len(target.samples), len(target.priors)
    typical = target.unconstrained(np.array([[prior.centre() for prior in target.priors]]))
    typical = np.where(np.isfinite(typical), typical, 0.0)
    best = target.unconstrained(solve(target.problem, target.samples).values)
    # A maximum on a closed edge is infinitely far away; the mass near it is not.
    best = np.where(np.isnan(best), typical, np.nan_to_num(best, posinf=3.0, neginf=-3.0))
    pair = np.stack([np.broadcast_to(typical, best.shape), best], axis=1)
    centres = np.repeat(pair, len(_START_WIDTHS), axis=1)[..., None]
    factors = np.tile(_START_WIDTHS, 2)[:, None, None] * np.eye(k)
    weights = np.full((size, _COMPONENTS), 1 / _COMPONENTS)
    return Mixture(weights, centres, np.tile(factors, (size, 1, 1, 1)))


def _weigh(
    target: Target, mixture: Mixture, rows: Ints, count: int, rngs: Sequence[np.random.Generator]
) -> tuple[Floats, Floats, Floats, Mask]:
    points = mixture.draw(count, rngs)
    log_density = target.log_density(points, rows)
    return points, log_density, *_temper(log_density - mixture.log_density(points))


def _temper(log_weights: Floats) -> tuple[Floats, Mask]:
    """Weights to the highest power up to 1 that keeps enough points, and where that power is 1."""
    possible = np.isfinite(log_weights)
    # With no possible point, equal weights widen the mixture for the next round.
    lost = ~possible.any(axis=1, keepdims=True)
    log_weights = np.where(lost, 0.0, log_weights)
    log_weights -= log_weights.max(axis=1, keepdims=True)
    needed = _KEPT_SHARE * possible.sum(axis=1)

    def raised(log_power: Floats) -> tuple[Floats, Mask]:
        weights = np.exp(np.exp(log_power)[:, None] * log_weights)
        weights /= weights.sum(axis=1, keepdims=True)
        return weights, needed * np.einsum("sn,sn->s", weights, weights) <= 1

    high = np.zeros(len(needed))
    weights, settled = raised(high)
    if not settled.all():
        low = np.where(settled, 0.0, -60.0)
        for _ in range(10):
            middle = (low + high) / 2
            enough = raised(middle)[1]
            low, high = np.where(enough, middle, low), np.where(enough, high, middle)
        weights = raised(low)[0]
    return weights, settled & (possible.mean(axis=1) > _KEPT_SHARE)


def _seeds(points: Floats, weights: Floats, rngs: Sequence[np.random.Generator]) -> Floats:
    """Centres for EM to start from, drawn by weight."""
    return resample(points, weights, _COMPONENTS - 1, rngs).swapaxes(1, 2)[..., None]


def resample(
    points: Floats, weights: Floats, count: int, rngs: Sequence[np.random.Generator]
) -> Floats:
    """`count` of each sample's points, drawn in proportion to their weights."""
    chosen = np.array([choose(w, rng.random(count)) for w, rng in zip(weights, rngs, strict=True)])
    return np.take_along_axis(points, chosen[:, None], axis=2)
