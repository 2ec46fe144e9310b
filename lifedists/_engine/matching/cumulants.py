"""Cumulants of samples and of models, for whole batches at once."""

from collections.abc import Sequence
from math import comb
from typing import Any

import numpy as np

from lifedists._data.samples import Samples
from lifedists._models.evaluation import log_quantile, quantile
from lifedists._models.model import Model
from lifedists._numerics.arrays import Floats
from lifedists._numerics.backends.kernel import BLOCK

# Beyond these log-odds, a quantile that overflows or cannot be found is left out of a sum.
NEGLIGIBLE = 30.0
# Steps of the quadrature. The coarse one is exact to rounding for all but extreme shapes.
COARSE, FINE = 1 / 8, 1 / 32


def log_odds_rule(lowest: float, highest: float, step: float) -> tuple[Floats, Floats]:
    """Nodes z and log-weights such that E g(X) = Σ w g(Q(z)), with Q the quantile by log-odds.

    This is the trapezoid rule in t, where z = 2 sinh t has the logistic density.
    """
    first, last = np.round(np.arcsinh([lowest / 2, highest / 2]) / step)
    t = step * np.arange(first, last + 1)
    z = 2 * np.sinh(t)
    return z, np.log(2 * step * np.cosh(t)) - np.logaddexp(0, z) - np.logaddexp(0, -z)


def cumulants_from_central(central: Sequence[Any]) -> list[Any]:
    """Cumulants of orders 2, 3, ... from the central moments of the same orders."""
    kappa: list[Any] = []
    for order, moment in enumerate(central, start=2):
        terms = range(2, order - 1)
        kappa.append(
            moment
            - sum(comb(order - 1, j - 1) * kappa[j - 2] * central[order - j - 2] for j in terms)
        )
    return kappa


def central_moments(values: Floats, weights: Floats, order: int) -> tuple[Floats, list[Floats]]:
    """The weighted mean of `values` (..., n), and their central moments from order 2 on."""
    total = weights.sum(axis=-1)
    mean = np.einsum("...i,...i->...", values, weights) / total
    deviation = values - mean[..., None]
    term, central = deviation * weights, []
    for power in range(2, order + 1):
        central.append(np.einsum("...i,...i->...", term, deviation) / total)
        if power < order:
            term *= deviation
    return mean, central


def weighted_cumulants(values: Floats, weights: Floats, order: int) -> Floats:
    """Cumulants (..., order) of `values` (..., n), with weights that need not sum to 1."""
    mean, central = central_moments(values, weights, order)
    return np.stack([mean, *cumulants_from_central(central)], axis=-1)


def sample_log_moments(samples: Samples) -> tuple[Floats, list[Floats]]:
    """The mean of each sample's logarithms, and their κ₂ and κ₃."""
    # In bands, as fresh memory for large temporaries would cost more than the arithmetic.
    height, bands = max(8 * BLOCK // samples.lower.shape[1], 1), []
    whole = samples.real.all()
    for top in range(0, len(samples), height):
        times, counts = samples.lower[top : top + height], samples.counts[top : top + height]
        logs = np.log(times if whole else np.where(counts > 0, times, 1.0))
        mean, central = central_moments(logs, counts, 3)
        bands.append([mean, *central])
    mean, *central = np.hstack(bands)
    return mean, central


def model_log_cumulants(
    model: Model, shapes: Sequence[Any], loc: Any, scale: Any, order: int, step: float = FINE
) -> Floats:
    """Log-cumulants (..., order) for parameters that broadcast with shape (..., 1).

    They are NaN where the support holds negative values.
    """
    nodes, log_weights = log_odds_rule(-60, 60, step)
    with np.errstate(all="ignore"):
        if np.any(loc):
            logs = np.log(loc + scale * quantile(model, nodes, *shapes))
        else:
            logs = log_quantile(model, nodes, *shapes) + np.log(scale)
        logs = np.where(loc + scale * model.support(*shapes)[0] >= 0, logs, np.nan)
        lost = ~np.isfinite(logs) & (np.abs(nodes) > NEGLIGIBLE)
        weights = np.where(lost, 0.0, np.exp(log_weights))
        return weighted_cumulants(np.where(lost, 0.0, logs), weights, order)
