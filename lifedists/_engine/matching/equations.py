"""The moment and log-cumulant equations, as a sum of squares for the common search.

Matching the first k raw moments of y, or its first k cumulants, is the same as matching its mean,
its spread and its standardised central moments. Those are far better conditioned, so they are the
residuals, with y the time or its logarithm.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lifedists._data.samples import Samples
from lifedists._engine.coordinates.frame import Frame
from lifedists._engine.coordinates.space import Space, Traced, trace_arguments
from lifedists._engine.matching.cumulants import (
    COARSE,
    FINE,
    NEGLIGIBLE,
    central_moments,
    log_odds_rule,
)
from lifedists._models.point import Point
from lifedists._numerics.arrays import Floats, Ints
from lifedists._numerics.backends.kernel import BLOCK
from lifedists._numerics.caching import cached_property
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.derivatives import derivatives
from lifedists._numerics.graph.expression import Expr

WEIGHT = 1e4  # on the squared residuals, so that the search's tolerances resolve a root
_OUTSIDE = 1e6 * WEIGHT  # above any value inside the region where the equations are defined
_NUDGE = 1e-4  # for slopes of a tail index, which SciPy's laws give only as a number


def signature(mean: Floats, central: list[Floats]) -> Floats:
    """What is matched, as columns: the mean, log spread, and shape on a scale that tames it."""
    shape = [np.arcsinh(m / central[0] ** (j / 2)) for j, m in enumerate(central[1:], start=3)]
    return np.stack([mean, *(np.log(m) / 2 for m in central[:1]), *shape], axis=-1)


def _trace_time(traced: Traced, order: int) -> tuple[list[Expr], list[Expr]]:
    """A quantile is e^size times a modest number, so that a far tail does not overflow."""
    log_odds = traced.loc.graph.input(per_point=True)
    if traced.law.positive:
        log_x = traced.law.log_quantile(Point.from_log_odds(log_odds)) + fn.log(traced.scale)
        size = fn.frozen(fn.maximum(log_x, 0.0))
        reduced = fn.exp(log_x - size) + traced.loc * fn.exp(-size)
    else:
        size, reduced = log_odds.graph.lift(0.0), traced.quantile(log_odds)
    return [log_odds], [size, *derivatives(reduced, traced.coordinates, order)]


def _trace_log_time(traced: Traced, order: int, shifted: bool) -> tuple[list[Expr], list[Expr]]:
    log_odds = traced.loc.graph.input(per_point=True)
    origin, unit = traced.context[:2]
    log_x = fn.log(traced.quantile(log_odds) + (origin / unit if shifted else 0.0))
    return [log_odds], [log_odds.graph.lift(0.0), *derivatives(log_x, traced.coordinates, order)]


@dataclass(frozen=True)
class Equations:
    """Half the weighted sum of squared residuals, with the Gauss–Newton Hessian."""

    space: Space
    frame: Frame
    in_logs: bool
    target: Floats  # each sample's signature
    spread: Floats  # the unit of the first residual
    step: float = FINE  # of the quadrature

    @classmethod
    def of(cls, space: Space, frame: Frame, samples: Samples, in_logs: bool) -> Self:
        """The equations of each sample, one for each free parameter."""
        k, times = len(space.names), samples.lower
        y = np.log(times / frame.unit) if in_logs else frame.standardise(times)
        y = np.where(samples.real, y, 0.0)
        mean, central = central_moments(y, samples.counts, max(k, 2))
        spread = np.sqrt(central[0])
        spread = np.where(spread > 1e-12 * np.abs(mean), spread, 1.0)
        return cls(space, frame, in_logs, signature(mean, central)[:, :k], spread)

    @cached_property
    def _rule(self) -> tuple[Floats, Floats]:
        lowest = -50 if self.space.model.ends[0] > -np.inf else -700
        # A power tail close to losing its k-th moment carries weight a very long way out.
        return log_odds_rule(lowest, 50 if self.in_logs else 3e4, self.step)

    @property
    def size(self) -> int:
        return len(self._rule[0])

    def summary(self, size: int) -> Self:
        return replace(self, step=COARSE)

    def __call__(self, coordinates: Floats, sample: Ints, order: int) -> Floats:
        k, height = coordinates.shape[1], 2 * BLOCK // self.size
        misses = np.empty((len(sample), k, 1 + k if order else 1))
        for top in range(0, len(sample), height):
            band = slice(top, top + height)
            misses[band] = self._residuals(coordinates[band], sample[band], min(order, 1))
        outside = self.excess(coordinates, sample) >= 1
        if outside.any():
            misses[outside] = 0.0
            misses[outside, 0] = self._way_back(coordinates[outside], sample[outside], order)
        products = WEIGHT * misses.transpose(0, 2, 1) @ misses
        products[:, 0, 0] = products[:, 0, 0] / 2 + _OUTSIDE * outside
        return np.asarray(products[:, *np.triu_indices(products.shape[1])])

    def excess(self, coordinates: Floats, sample: Ints) -> Floats:
        """A ratio that is below 1 just where the model has the moments that are matched."""
        if self.in_logs and "loc" not in self.space.names:
            return np.zeros(len(sample))
        model, rows = self.space.model, self.space.rows(coordinates, self.frame, sample)
        arguments = self.space.kernel(trace_arguments).block(list(rows), len(sample), 1)
        *shapes, loc, scale = arguments[:, :, 0]
        if self.in_logs:
            origin = (self.frame.origin / self.frame.unit)[sample, 0]
            return np.asarray(-(loc + scale * model.ends[0]) / origin)
        return np.broadcast_to(len(self.space.names) / model.tail_indices(*shapes)[1], len(sample))

    def _way_back(self, coordinates: Floats, sample: Ints, order: int) -> Floats:
        """A residual, and its slopes, that leads a start into the region and a little beyond."""
        here = np.log(self.excess(coordinates, sample))
        columns = [here + 0.3]
        for axis in np.eye(coordinates.shape[1]) if order else ():
            step = np.where(coordinates + _NUDGE > self.space.high, -_NUDGE, _NUDGE) @ axis
            slope = (np.log(self.excess(coordinates + step[:, None] * axis, sample)) - here) / step
            # A tail index can jump at a closed edge, which is no slope to follow.
            columns.append(np.where(np.abs(slope) < 0.01 / _NUDGE, slope, 0.0))
        return np.column_stack(columns) * float(np.sqrt(_OUTSIDE / WEIGHT))

    def _residuals(self, coordinates: Floats, sample: Ints, order: int) -> Floats:
        """``(rows, k, 1 + k)``: each residual and, for order 1, its gradient."""
        mean, *central = self._moments(coordinates, sample, order)
        misses = np.stack([mean, *central], axis=1)
        values = [moment[:, 0] for moment in central]
        misses[:, :, 0] = signature(mean[:, 0], values) - self.target[sample]
        misses[:, 0] /= self.spread[sample, None]
        misses[:, 0, 1:] /= np.hypot(1, misses[:, 0, :1])
        misses[:, 0, 0] = np.arcsinh(misses[:, 0, 0])
        if central:
            misses[:, 1, 1:] /= 2 * central[0][:, :1]
        for j, moment in enumerate(central[1:], start=3):
            slopes = moment[:, 1:] - j * moment[:, :1] * misses[:, 1, 1:]
            misses[:, j - 1, 1:] = slopes / np.hypot(central[0][:, :1] ** (j / 2), moment[:, :1])
        return misses

    def _moments(self, coordinates: Floats, sample: Ints, order: int) -> list[Floats]:
        """The model's mean and central moments, each with its gradient in further columns."""
        space, (nodes, log_weights) = self.space, self._rule
        if self.in_logs:
            shifted = "loc" in space.names or bool(self.frame.origin.any())
            kernel = space.kernel(_trace_log_time, order, shifted)
        else:
            kernel = space.kernel(_trace_time, order)
        inputs = [*space.rows(coordinates, self.frame, sample), nodes[None]]
        block = kernel.block(inputs, len(sample), len(nodes))
        lost = ~np.isfinite(block) & (np.abs(nodes) > NEGLIGIBLE)
        block[lost] = 0.0
        size, y = block[0], block[1:]
        log_weights = np.where(lost[0] | lost[1], -np.inf, log_weights)
        mean = np.einsum("mrn,rn->rm", y, np.exp(log_weights + size))
        deviation = y - mean.T[:, :, None] * np.exp(-size)
        moments, power = [mean], np.ones_like(size)
        for j in range(2, len(space.names) + 1):
            power *= deviation[0]
            moment = np.einsum("mrn,rn->rm", deviation, power * np.exp(log_weights + j * size))
            moment[:, 1:] *= j
            moments.append(moment)
        return moments
