"""Metropolis–Hastings for every chain of every sample at once.

A sweep is one random-walk step and then a run of independence steps. Independence proposals do
not depend on the chain's state, so one call evaluates a whole sweep. The random walk frees a
chain from a point that the mixture covers too thinly.
"""

from collections.abc import Callable, Sequence

import numpy as np

from lifedists._bayes.sampling.proposal import Mixture
from lifedists._bayes.sampling.warmup import Cloud, warm_up
from lifedists._bayes.target import Target
from lifedists._numerics.arrays import Floats, Ints
from lifedists._numerics.scalars import as_count

_SWEEP, _BURN_IN = 400, 80
_WALK_ACCEPTANCE = 0.3
_TRIAL_STRIDES, _TRIAL_WALKERS = np.geomspace(1 / 32, 2, 7), 24


def as_lengths(draws: object, chains: object) -> tuple[int, int]:
    """A user's `draws` and `chains`. The diagnostics need a few draws in each half of a chain."""
    return as_count(draws, "draws", 10), as_count(chains, "chains", 1)


def sample(
    target: Target,
    draws: int,
    chains: int,
    rngs: Sequence[np.random.Generator],
    advance: Callable[[int], object] = int,
) -> Floats:
    """Unconstrained draws (S, k, chains, draws); NaN for a sample with no possible point."""
    with np.errstate(all="ignore"):
        mixture, cloud = warm_up(target, rngs)
        state = _Chains(target, mixture, cloud, chains, rngs)
        state.sweep(_BURN_IN)
        kept = []
        for done in range(0, draws, _SWEEP):
            length = min(_SWEEP, draws - done)
            kept.append(state.sweep(length))
            advance(length)
    return np.where(cloud.found[:, None, None, None], np.concatenate(kept, axis=3), np.nan)


class _Chains:
    """The current points (S, k, chains), their log-posteriors and the two proposals."""

    def __init__(
        self,
        target: Target,
        mixture: Mixture,
        cloud: Cloud,
        chains: int,
        rngs: Sequence[np.random.Generator],
    ) -> None:
        self.target, self.mixture, self.rngs = target, mixture, rngs
        self.rows = np.arange(len(rngs))
        starts = cloud.resample(chains + _TRIAL_WALKERS, rngs)
        heights = target.log_density(starts, self.rows)
        self.points, self.log_density = starts[..., :chains], heights[:, :chains]
        self.stride = self._tuned_stride(starts[..., chains:], heights[:, chains:])

    def _tuned_stride(self, walkers: Floats, heights: Floats) -> Floats:
        """The random walk's stride, from a trial of several lengths at once."""
        size, k, count = walkers.shape
        weights, _, factors = self.mixture
        local = np.einsum("sm,smij,smkj->sik", weights[:, :-1], factors[:, :-1], factors[:, :-1])
        stride = np.linalg.cholesky(local) * 2.38 / np.sqrt(k)
        steps = stride @ np.stack([rng.standard_normal((k, count)) for rng in self.rngs])
        trials = walkers[..., None] + steps[..., None] * _TRIAL_STRIDES
        reached = self.target.log_density(trials.reshape(size, k, -1), self.rows)
        gains = reached.reshape(size, count, -1) - heights[..., None]
        accepted = np.nan_to_num(np.exp(np.minimum(gains, 0))).mean(axis=1)
        best = np.abs(accepted - _WALK_ACCEPTANCE).argmin(axis=1)
        return np.asarray(stride * _TRIAL_STRIDES[best, None, None])

    def sweep(self, length: int) -> Floats:
        """Take `length` steps, and return the states (S, k, chains, length)."""
        size, k, chains = self.points.shape
        noise = np.stack([rng.standard_normal((k, chains)) for rng in self.rngs])
        slack = np.stack([rng.standard_exponential((chains, length)) for rng in self.rngs])
        points = self.mixture.draw(chains * length, self.rngs).reshape(size, k, chains, length)
        points[..., 0] = self.points + self.stride @ noise
        flat = points.reshape(size, k, -1)
        log_density = self.target.log_density(flat, self.rows).reshape(slack.shape)

        gain = log_density[..., 0] - self.log_density
        moved = gain + slack[..., 0] > 0
        points[..., 0] = np.where(moved[:, None], points[..., 0], self.points)
        log_density[..., 0] = np.where(moved, log_density[..., 0], self.log_density)

        log_weights = log_density - self.mixture.log_density(flat).reshape(slack.shape)
        held = _independence_steps(log_weights, slack)
        states = np.take_along_axis(points, held[:, None], axis=3)
        self.points = states[..., -1]
        self.log_density = np.take_along_axis(log_density, held[..., -1:], axis=2)[..., 0]
        return states


def _independence_steps(log_weights: Floats, slack: Floats) -> Ints:
    """Which proposal each chain holds after each step, starting from the first.

    `slack` is -log of a uniform, so a step is accepted with probability min(1, ratio of weights).
    """
    length = log_weights.shape[-1]
    bars = (log_weights + slack).reshape(-1, length).tolist()
    accepted = bytearray()
    # Each step needs the one before, and for a few chains a plain loop beats a NumPy call a step.
    for offers, chain in zip(log_weights.reshape(-1, length).tolist(), bars, strict=True):
        current, taken = offers[0], bytearray(length)
        for step in range(1, length):
            if chain[step] > current:
                current, taken[step] = offers[step], True
        accepted += taken
    steps = np.frombuffer(accepted, dtype=bool).reshape(log_weights.shape) * np.arange(length)
    return np.maximum.accumulate(steps, axis=-1)
