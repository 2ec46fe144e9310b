"""Every root of the log-cumulant equations of the transmuted inverse Weibull.

There, beta log X + log eta is a Gumbel variable plus log 2 times a Bernoulli variable of
(signed) probability −lam. So the log-skewness depends on lam alone, in three monotone branches,
and beta and eta follow from lam.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from scipy import interpolate, special

from lifedists._numerics.arrays import Floats

_LOG2 = np.log(2)
_BISECTIONS, _KNOTS = 52, 513


def _standard_cumulants(lam: Floats) -> tuple[Floats, Floats, Floats]:
    """κ₁, κ₂ and κ₃ at beta = eta = 1."""
    variance = -lam * (1 + lam) * _LOG2**2
    return (
        np.euler_gamma - lam * _LOG2,
        np.pi**2 / 6 + variance,
        2 * float(special.zeta(3)) + variance * (1 + 2 * lam) * _LOG2,
    )


def _skewness(lam: Floats) -> Floats:
    _, second, third = _standard_cumulants(lam)
    return np.asarray(third / (second * np.sqrt(second)))


def _branch_ends() -> Floats:
    _, second, third = _standard_cumulants(Polynomial([0, 1]))  # type: ignore[arg-type]
    slope = third.deriv() * second - 1.5 * third * second.deriv()  # type: ignore[attr-defined]
    turns = slope.trim(1e-12).roots()
    return np.concatenate([[-1], np.sort(turns[np.abs(turns) < 1].real), [1]])


_ENDS = _branch_ends()
_END_SKEWNESS = _skewness(_ENDS)
SKEWNESS_RANGE = (float(_END_SKEWNESS.min()), float(_END_SKEWNESS.max()))


def roots(kappa1: Floats, kappa2: Floats, kappa3: Floats) -> tuple[Floats, Floats]:
    """Solve for (beta, eta, lam) on each branch, given each sample's log-cumulants.

    Returns values (S, 3, 3), NaN on a branch without a root, and their residuals (S, 3).
    A sample that has no root gets its nearest point in the first place.
    """
    target = kappa3 / kappa2**1.5
    excess = np.arcsinh(_END_SKEWNESS) - np.arcsinh(target)[:, None]
    bracketed = excess[:, :-1] * excess[:, 1:] <= 0
    lam, misses = np.full(bracketed.shape, np.nan), np.zeros(bracketed.shape)
    for branch, rows in enumerate(bracketed.T):
        first, last = _END_SKEWNESS[branch : branch + 2]
        share = np.clip((target[rows] - first) / (last - first), 0, 1)
        lam[rows, branch] = np.clip(_inverse(branch)(np.arccos(1 - 2 * share)), -1, 1)
    unsolved = ~bracketed.any(axis=1)
    distance = np.abs(excess[unsolved])
    lam[unsolved, 0], misses[unsolved, 0] = _ENDS[distance.argmin(axis=1)], distance.min(axis=1)
    first, second, _ = _standard_cumulants(lam)
    beta = np.sqrt(second / kappa2[:, None])
    return np.stack([beta, np.exp(first - beta * kappa1[:, None]), lam], axis=-1), misses


@cache
def _inverse(branch: int) -> Any:
    """A spline of lam on one branch, in an angle that smooths out the folds at its ends."""
    (low, high), (first, last) = _ENDS[branch : branch + 2], _END_SKEWNESS[branch : branch + 2]
    angles = np.linspace(0, np.pi, _KNOTS)
    targets = first + (last - first) * np.sin(angles / 2) ** 2
    lam, half = np.full(_KNOTS, (low + high) / 2), np.sign(last - first) * (high - low) / 2
    for _ in range(_BISECTIONS):
        half /= 2
        lam += half * np.sign(targets - _skewness(lam))
    lam[[0, -1]] = low, high
    return interpolate.CubicSpline(angles, lam)
