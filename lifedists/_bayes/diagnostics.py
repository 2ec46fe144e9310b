"""Whether draws can be trusted. Chains and draws are the last two axes throughout.

R-hat and the effective sample size are the rank-normalised, split forms that ArviZ computes.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from lifedists._bayes.target import Target
from lifedists._numerics.arrays import Floats, Mask

MAX_RHAT, MIN_ESS = 1.01, 400
_TOP_SHARE, _TOP_EXCESS = 0.005, 0.2
# Distances in unconstrained coordinates: factors of 1e13 and 1e26 in a positive parameter.
_FAR = np.array([-30.0, -60.0, 30.0, 60.0])


class Diagnostics(NamedTuple):
    """Per sample and parameter: R-hat, bulk effective size, and signs of an improper posterior."""

    rhat: Floats
    ess: Floats
    improper: Mask

    @property
    def mixed(self) -> Mask:
        """Where the chains agree and hold enough information."""
        return (self.rhat <= MAX_RHAT) & (self.ess >= MIN_ESS)

    @property
    def reliable(self) -> Mask:
        """Which samples pass every check."""
        return np.asarray((self.mixed & ~self.improper).all(axis=1))


def diagnose(target: Target, z: Floats) -> Diagnostics:
    """Check the unconstrained draws (S, k, chains, draws)."""
    return Diagnostics(*mixing(target.natural(z)), looks_improper(target, z))


def mixing(draws: Floats) -> tuple[Floats, Floats]:
    """R-hat, the larger of its bulk and folded forms, and the bulk effective sample size."""
    half = draws.shape[-1] // 2
    split = np.concatenate([draws[..., :half], draws[..., -half:]], axis=-2)
    with np.errstate(all="ignore"):
        folded = np.abs(split - np.median(split, axis=(-2, -1), keepdims=True))
        bulk = _normal_scores(split)
        return np.maximum(_rhat(bulk), _rhat(_normal_scores(folded))), _effective_size(bulk)


def _normal_scores(draws: Floats) -> Floats:
    """The normal quantiles of the pooled ranks. A rejected step makes a tie, which shares one."""
    count = draws.shape[-2] * draws.shape[-1]
    flat = draws.reshape(-1, count)
    order = (np.argsort(flat) + count * np.arange(len(flat))[:, None]).ravel()
    ordered = flat.ravel()[order]
    is_new = np.append(True, ordered[1:] != ordered[:-1])
    is_new[::count] = True
    firsts = np.flatnonzero(is_new)
    ties = np.diff(firsts, append=flat.size)
    scores = np.empty(flat.shape)
    scores.ravel()[order] = (
        _scores_by_rank(count).take(2 * (firsts % count) + ties - 1).repeat(ties)
    )
    scores[np.isnan(flat).any(axis=1)] = np.nan
    return scores.reshape(draws.shape)


@lru_cache(maxsize=2)
def _scores_by_rank(count: int) -> Floats:
    """The scores of the ranks 1, 1.5, 2 and so on, which are symmetric."""
    lower = special.ndtri((1 + np.arange(count) / 2 - 0.375) / (count + 0.25))
    return np.concatenate([lower, -lower[-2::-1]])


def _variances(draws: Floats) -> tuple[Floats, Floats]:
    """The variance within chains, and the estimate that adds the variance between them."""
    within = draws.var(axis=-1, ddof=1).mean(axis=-1)
    return within, within * (1 - 1 / draws.shape[-1]) + draws.mean(axis=-1).var(axis=-1, ddof=1)


def _rhat(draws: Floats) -> Floats:
    within, pooled = _variances(draws)
    return np.sqrt(pooled / within)


def _effective_size(draws: Floats) -> Floats:
    chains, n = draws.shape[-2:]
    padded = fft.next_fast_len(2 * n, real=True)
    waves = fft.rfft(draws - draws.mean(axis=-1, keepdims=True), padded)
    spectrum = waves.real**2 + waves.imag**2
    covariance = fft.irfft(spectrum.mean(axis=-2), padded)[..., :n] / n
    within, pooled = _variances(draws)
    correlation = 1 - (within[..., None] - covariance) / pooled[..., None]
    correlation[..., 0] = 1
    # Geyer's rule: add pairs of lags while they are positive, and force them to decrease.
    count = (n - 1) // 2
    even = correlation[..., 0 : 2 * count : 2]
    pairs = even + correlation[..., 1 : 2 * count : 2]
    used = np.logical_and.accumulate(pairs > 0, axis=-1)
    used[..., -1] = False
    total = np.sum(np.minimum.accumulate(pairs, axis=-1), axis=-1, where=used)
    following = np.take_along_axis(even, used.sum(axis=-1, keepdims=True), axis=-1)[..., 0]
    time = np.maximum(2 * total - 1 + np.maximum(following, 0), 1 / np.log10(chains * n))
    return np.where(within > 0, chains * n / time, np.nan)


def looks_improper(target: Target, z: Floats) -> Mask:
    """Where the draws roam without limit, or the density fails to fall far out along an axis."""
    size, k = z.shape[:2]
    if target.is_proper():
        return np.zeros((size, k), dtype=bool)
    flat = z.reshape(size, k, -1)
    steps = (np.eye(k)[:, :, None] * _FAR).reshape(k, -1)
    probes = np.median(flat, axis=2, keepdims=True) + steps
    heights = target.log_density(probes, np.arange(size)).reshape(size, k, 2, 2)
    level = np.isfinite(heights[..., 0]) & (heights[..., 1] > heights[..., 0] - 0.01)
    roams = np.subtract(*np.quantile(flat, [0.95, 0.05], axis=2)) > 2 * _FAR.max()
    # On the whole real line z has the parameter's own unit, so no distance is known to be far.
    has_end = np.array([coordinate.ends > 0 for coordinate in target.coordinates])
    return np.asarray((level.any(axis=2) | roams) & has_end)


def dominated(terms: Floats) -> Mask:
    """Where a few of the terms along the last axis decide their mean.

    The largest 0.5% must not exceed the next by a fifth of the total. A tail like 1/x, the
    lightest with no mean, gives about twice that; an indicator of a 1% event gives 0.
    """
    count = terms.shape[-1]
    top = max(1, round(_TOP_SHARE * count))
    sizes = np.partition(np.abs(terms), count - top - 1, axis=-1)
    with np.errstate(all="ignore"):
        excess = (sizes[..., -top:] - sizes[..., -top - 1, None]).sum(axis=-1)
        return np.asarray(excess > _TOP_EXCESS * sizes.sum(axis=-1))
