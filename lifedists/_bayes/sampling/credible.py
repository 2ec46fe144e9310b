"""Credible intervals from draws along the last axis; the two ends form a new last axis."""

import numpy as np

from lifedists._numerics.arrays import Floats


def between(draws: Floats, tails: tuple[float, float]) -> Floats:
    """The interval whose ends have the probabilities `tails` below them."""
    with np.errstate(invalid="ignore"):
        ends = np.quantile(draws, tails, axis=-1)
        if np.isnan(ends).any():  # there is nothing between a number and infinity
            ends = np.where(
                np.isnan(ends), np.quantile(draws, tails, axis=-1, method="nearest"), ends
            )
    return np.moveaxis(ends, 0, -1)


def highest_density(draws: Floats, level: float) -> Floats:
    """The shortest interval that holds the share `level` of the draws."""
    ordered = np.sort(draws, axis=-1)
    span = int(level * draws.shape[-1])
    with np.errstate(invalid="ignore"):
        widths = ordered[..., span:] - ordered[..., : draws.shape[-1] - span]
    first = widths.argmin(axis=-1)[..., None]
    return np.take_along_axis(ordered, first + np.array([0, span]), axis=-1)
