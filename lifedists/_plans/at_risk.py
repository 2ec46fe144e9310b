"""The expected number of units on test, and a quadrature of the information that they give.

Under any censoring that does not look ahead, the information is the integral of s s' E[Y] dH,
where s is the gradient of the log hazard, Y the number at risk and H the cumulative hazard.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from lifedists._data.samples import Samples
from lifedists._engine.laws import Laws
from lifedists._numerics.arrays import Floats

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_REACH = 32.0  # log-odds, beyond those of the first and last of n failures
_FINEST = 0.05  # panel, in log-odds
_NEGLIGIBLE = 1e-14


class Nodes(NamedTuple):
    """Ages, their cumulative hazards, and the weights of a quadrature over that hazard."""

    law: Laws
    times: Floats
    hazards: Floats
    weights: Floats

    def rows(self, at_risk: Floats) -> Samples:
        """A unit that fails as it enters has the log hazard for its log-likelihood."""
        return Samples(self.times[None], entry=self.times, counts=self.weights * at_risk)


def nodes_for(law: Laws, n: int, failures: int, corners: Any) -> Nodes:
    """Nodes for a test of `n` units whose risk set may jump or bend at the ages `corners`."""
    body = np.log(n) + 4
    # The more failures a test waits for, the more sharply its risk set falls.
    width = float(np.clip(2 / np.sqrt(failures + 1), _FINEST, 0.5))
    tail, bends = np.arange(body, body + _REACH, 2.0), law.evaluate("log_odds", corners).ravel()
    edges = np.concatenate(
        [-tail, np.arange(-body, body, width), tail, bends[np.abs(bends) < tail[-1]]]
    )
    edges = np.unique(edges[edges <= law.evaluate("log_odds", np.finfo(float).max).item()])
    half = np.diff(edges)[:, None] / 2
    z = (edges[:-1, None] + half * (1 + _POINTS)).ravel()
    times, (start, end) = law.quantile(z).ravel(), law.support()
    # So near an end of the support that an age rounds onto it, there is no mass to speak of.
    kept = ((times > start) & (times < end)).ravel()
    weights = (half * _WEIGHTS).ravel() * special.expit(z)
    return Nodes(law, times[kept], np.logaddexp(0, z[kept]), weights[kept])


def _states(removals: Floats, n: int) -> tuple[Floats, Iterator[Floats]]:
    """The risk set after each number of failures, and their chances as the n lifetimes end in turn.

    The lifetime of a withdrawn unit ends unseen. Which unit's ends next is a fair draw.
    """
    leaving = removals + 1.0
    sizes = n - leaving.cumsum(axis=1) + leaving

    def chances() -> Iterator[Floats]:
        now = np.zeros(sizes.shape)
        now[:, 0] = 1
        for left in range(n, 0, -1):
            yield now
            moving = now * np.minimum(sizes / left, 1)
            now = now - moving
            now[:, 1:] += moving[:, :-1]
            if now.max() < _NEGLIGIBLE:
                return

    return sizes, chances()


def _ended(count: int, n: int, hazards: Any) -> Floats:
    """The chances that 0, 1, ... of the n lifetimes have ended by each cumulative hazard."""
    ended = np.arange(count)[:, None]
    ways = special.gammaln(n + 1) - special.gammaln(ended + 1) - special.gammaln(n - ended + 1)
    return np.asarray(
        np.exp(ways + special.xlogy(ended, -np.expm1(-hazards)) - (n - ended) * hazards)
    )


def at_risk(removals: Any, n: int, hazards: Floats) -> Floats:
    """The expected risk set of each progressive plan, a row of `removals`, at each hazard."""
    if not removals[:, :-1].any():
        return np.tile(_until(removals.shape[1], n, hazards), (len(removals), 1))
    sizes, chances = _states(removals, n)
    expected = np.array([(now * sizes).sum(axis=1) for now in chances])
    return np.asarray(expected.T @ _ended(len(expected), n, hazards))


def at_risk_after(removals: Floats, n: int, deadline: float, hazards: Floats) -> Floats:
    """`at_risk` past the hazard `deadline`, from which no unit is withdrawn."""
    sizes, chances = _states(removals, n)
    table = np.array(list(chances))
    reached = np.einsum("k,kps->ps", _ended(len(table), n, deadline)[:, 0], table)
    remaining = np.arange(removals.shape[1], 0, -1)[:, None]
    return np.asarray(
        (reached[..., None] * _until(remaining, sizes[..., None], hazards - deadline)).sum(1)
    )


def _until(failures: Any, n: Any, hazards: Floats) -> Floats:
    """The expected risk set of a type II test: a unit works, and too few others have failed."""
    return np.asarray(
        n * np.exp(-hazards) * stats.binom.cdf(failures - 1, n - 1, -np.expm1(-hazards))
    )
