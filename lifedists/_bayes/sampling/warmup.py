"""Learning the posterior's shape by tempered, adaptive importance sampling.

Each round draws from the current mixture, weights the draws by posterior / mixture, flattens
the weights until enough of the draws count, and refits. The mixture so moves from its
start at the modes onto the whole posterior, along its ridges and into its tails.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifedists._bayes.modes import Modes, find_modes
from lifedists._bayes.sampling.proposal import Mixture, choose, fit_mixture
from lifedists._bayes.target import Target
from lifedists._numerics.arrays import Floats, Ints, Mask

_COMPONENTS = 16
# Draws in a round, for each number that describes a component: weight, centre and covariance.
_DRAWS_PER_NUMBER = 64
_MODE_WIDTHS, _START_WIDTHS = (1.5, 3.0), np.geomspace(0.2, 4.0, 4)
_MAX_ROUNDS, _MAX_POLISHING_ROUNDS = 40, 7
# Shares of a round's draws that count, in the sense of Kish. Tempering keeps the first. A small
# round can miss a long tail, so it must reach the ample share where a large one needs the good.
_KEPT_SHARE, _GOOD_SHARE, _AMPLE_SHARE = 0.2, 0.45, 0.66


class Cloud(NamedTuple):
    """Draws (S, k, N), with their log-posteriors and their weights (S, N), which sum to 1."""

    points: Floats
    log_density: Floats
    weights: Floats

    @property
    def found(self) -> Mask:
        """Which samples have a point of positive posterior density."""
        return np.asarray(np.isfinite(self.log_density).any(axis=1))

    def resample(self, count: int, rngs: Sequence[np.random.Generator]) -> Floats:
        """`count` of each sample's points, drawn in proportion to their weights."""
        chosen = choose(self.weights, np.array([rng.random(count) for rng in rngs]))
        return np.take_along_axis(self.points, chosen[:, None], axis=2)


def warm_up(target: Target, rngs: Sequence[np.random.Generator]) -> tuple[Mixture, Cloud]:
    """Fit a proposal to each sample's posterior. No sample's result depends on another's."""
    mixture, cloud = _settle(target, rngs)
    _polish(target, mixture, cloud, rngs)
    return mixture, cloud


def _settle(target: Target, rngs: Sequence[np.random.Generator]) -> tuple[Mixture, Cloud]:
    """Each sample's first draws that need no tempering, and a rough mixture fitted to them."""
    count = _DRAWS_PER_NUMBER * math.comb(len(target.priors) + 2, 2)
    current, rows = _first_mixture(find_modes(target)), np.arange(len(rngs))
    for turn in range(_MAX_ROUNDS):
        active = [rngs[row] for row in rows.tolist()]
        drawn, settled = _weigh(target, current, rows, count, active)
        seeds = drawn.resample(_COMPONENTS - 1, active).swapaxes(1, 2)[..., None]
        current = fit_mixture(drawn.points, drawn.weights, seeds)
        if turn == 0:
            mixture, cloud = current, drawn
        for kept, new in zip((*mixture, *cloud), (*current, *drawn), strict=True):
            kept[rows] = new
        current, rows = current.take(~settled), rows[~settled]
        if not len(rows):
            break
    return mixture, cloud


def _first_mixture(modes: Modes) -> Mixture:
    """Components shaped like each mode, and round ones of several widths where its climb began.

    A mode that no early draw comes near is lost for good.
    """
    size, _, k = modes.points.shape
    curvatures, axes = np.linalg.eigh(modes.curvatures)
    # No axis is wider than the widest round component, or too narrow for a Cholesky factor.
    variances = 1 / np.clip(curvatures, _START_WIDTHS[-1] ** -2, 1e12)
    shapes = np.linalg.cholesky((axes * variances[..., None, :]) @ axes.swapaxes(2, 3))
    circles = np.broadcast_to(np.eye(k), shapes.shape)
    groups = [(1 / len(_MODE_WIDTHS), modes.points, width * shapes) for width in _MODE_WIDTHS]
    groups += [(1 / len(_START_WIDTHS), modes.starts, width * circles) for width in _START_WIDTHS]
    shares, centres, factors = zip(*groups, strict=True)
    weights = np.tile(np.repeat(shares, shapes.shape[1]), (size, 1))
    weights /= weights.sum(axis=1, keepdims=True)
    return Mixture(weights, np.hstack(centres)[..., None], np.hstack(factors))


def _polish(
    target: Target, mixture: Mixture, cloud: Cloud, rngs: Sequence[np.random.Generator]
) -> None:
    """Refit the poor mixtures to ever more draws, in place, until a round finds them good."""
    count = cloud.weights.shape[1]
    rows = np.flatnonzero(_effective(cloud.weights) < _AMPLE_SHARE * count)
    for turn in range(_MAX_POLISHING_ROUNDS):
        if not len(rows):
            break
        current, size = mixture.take(rows), 2 * count * (turn + 1)
        drawn, _ = _weigh(target, current, rows, size, [rngs[row] for row in rows.tolist()])
        mixture.put(rows, fit_mixture(drawn.points, drawn.weights, current))
        rows = rows[_effective(drawn.weights) < size * (_GOOD_SHARE if turn else _AMPLE_SHARE)]


def _weigh(
    target: Target, mixture: Mixture, rows: Ints, count: int, rngs: Sequence[np.random.Generator]
) -> tuple[Cloud, Mask]:
    points = mixture.draw(count, rngs)
    log_density = target.log_density(points, rows)
    weights, settled = _temper(log_density - mixture.log_density(points))
    return Cloud(points, log_density, weights), settled


def _effective(weights: Floats) -> Floats:
    """How many draws count."""
    return np.asarray(1 / np.einsum("sn,sn->s", weights, weights))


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
        return weights, _effective(weights) >= needed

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
