"""A model with its parameters set, seen as a function of the log-odds z = log(F/S).

Every law has its mass at the same values of z, so a quadrature over z cannot miss it.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_expit

from lifedists._models.evaluation import ceiling, evaluate, log_quantile, quantile
from lifedists._models.model import Model
from lifedists._numerics.arrays import Floats, Ints, Mask
from lifedists._numerics.caching import cached_property
from lifedists._numerics.quadrature import (
    Integrand,
    Numbers,
    Scaled,
    integrate,
    scaled_sum,
    signed_log,
)
from lifedists._numerics.quiet import silenced

FAR = 1e13  # the log-odds at which integrals stop
LOG_RANGE = 690.0  # exp of this is safely a float
SIDES = np.array([-1.0, 1.0])  # the lower and the upper tail, in the order used throughout
RUNGS = np.concatenate([[0.0], np.geomspace(0.5, LOG_RANGE, 32)])  # where tails are probed
_HALF = np.array([1, 2, 3, 4, 5.5, 9, np.arcsinh(FAR)])
_EDGES = np.concatenate([-_HALF[::-1], [0], _HALF])
_REFUSALS = (ArithmeticError, ValueError, RuntimeError)
_OUTSIDE = {  # the value below the support and above it
    "log_pdf": (-np.inf, -np.inf),
    "log_cdf": (-np.inf, 0.0),
    "log_sf": (0.0, -np.inf),
    "log_odds": (-np.inf, np.inf),
    "log_hazard": (-np.inf, np.nan),
    "log_reversed_hazard": (np.nan, -np.inf),
}


def log_weight(z: Floats) -> Floats:
    """The log-density of the log-odds, log(F S)."""
    return np.asarray(log_expit(z) + log_expit(-z))


def _depth(z: Floats) -> Floats:
    """Minus the log of the smaller of F and S, in which a power tail is linear."""
    return np.asarray(-log_expit(-np.abs(z)))


def over_log_odds(
    integrand: Integrand, count: int, low: ArrayLike = -np.inf, high: ArrayLike = np.inf
) -> Scaled:
    """Integrate `count` functions of z, in asinh z so that a few panels reach both far tails."""

    def stretched(t: Floats, rows: Ints) -> tuple[Floats, Numbers | float]:
        log, factor = integrand(np.sinh(t), rows)
        return log + np.log(np.cosh(t)), factor

    start, stop = (np.arcsinh(np.broadcast_to(end, count))[:, None] for end in (low, high))
    return integrate(stretched, np.clip(_EDGES, start, stop))


def _last_rung(usable: Mask) -> Ints:
    """The last of the unbroken run of usable rungs along the last axis, at least the second."""
    return np.asarray(np.maximum(np.logical_and.accumulate(usable, axis=-1).sum(axis=-1) - 1, 1))


class Variable:
    """The laws of ``Y + shift``, with Y from `model`: one row for each set of parameters.

    Methods take `rows`, which broadcasts against their other argument. Call them with NumPy's
    warnings off.
    """

    def __init__(self, model: Model, shapes: Sequence[ArrayLike], shift: ArrayLike = 0.0) -> None:
        arrays = np.broadcast_arrays(*(np.asarray(v, dtype=float) for v in (shift, *shapes)))
        self.model = model
        self.shape = arrays[0].shape
        self.shift, *self.shapes = (array.ravel() for array in arrays)
        self.rows = np.arange(len(self.shift))
        self._ends = self._pair(model.support(*self.shapes))
        # Only on the half-line do log-quantiles keep their digits however far out they are.
        self.in_logs = model.native and bool((self._ends == (0, np.inf)).all())
        self.ends = self._ends + self.shift[:, None]

    def against(self, values: Numbers) -> tuple[Numbers, Ints, tuple[int, ...]]:
        """Broadcast `values` with the parameters: flat values, their rows, and the shape."""
        values, rows = np.broadcast_arrays(values, self.rows.reshape(self.shape))
        return values.ravel(), rows.ravel(), values.shape

    def at(self, what: str, y: Floats, rows: Ints) -> Floats:
        """One of the model's log-functions at unshifted points, in its support or not."""
        y, rows = np.broadcast_arrays(y, rows)
        low, high = self._ends[rows, 0], self._ends[rows, 1]
        below, above = _OUTSIDE[what]
        result = np.where(y <= low, below, np.where(y >= high, above, np.nan))
        inside = (y > low) & (y < high)
        if inside.any():
            result[inside] = evaluate(self.model, what, y[inside], *self._shapes(rows[inside]))
        return result

    def quantile(self, z: Floats, rows: Ints) -> Floats:
        """The unshifted quantile."""
        z, rows = np.broadcast_arrays(z, rows)
        return np.asarray(quantile(self.model, z, *self._shapes(rows)))

    def point(self, z: Floats, rows: Ints) -> Scaled:
        """The shifted quantile as log-size and sign, continued as a power beyond `reach`."""
        if self.in_logs:
            return self._point(z, rows)
        near = np.clip(z, self.reach[rows, 0], self.reach[rows, 1])
        log, sign = self._point(near, rows)
        side = (z > 0).astype(np.intp)
        growth = np.where(np.isinf(self.ends), 1, -1) / self.indices
        return Scaled(
            log + np.where(z == near, 0, (_depth(z) - _depth(near)) * growth[rows, side]), sign
        )

    def log_spread(self, z: Floats, rows: Ints) -> Floats:
        """The logarithm of dx/dz = F S / f, also where x itself is not a float."""
        z, rows = np.broadcast_arrays(z, rows)
        if not self.in_logs:
            reach, slope = self._spread_tails
            near = np.clip(z, reach[rows, 0], reach[rows, 1])
            beyond = (_depth(z) - _depth(near)) * slope[rows, (z > 0).astype(np.intp)]
            beyond += log_expit(np.abs(z)) - log_expit(np.abs(near))
            return np.asarray(self._foreign_spread(near, self.quantile(near, rows), rows) + beyond)
        log_y = log_quantile(self.model, z, *self._shapes(rows))
        # The rate that belongs to each tail is the one free of cancellation there.
        upper, y, rate = z > 0, np.exp(log_y), np.empty(z.shape)
        rate[upper] = self.at("log_hazard", y[upper], rows[upper])
        rate[~upper] = self.at("log_reversed_hazard", y[~upper], rows[~upper])
        spread = np.asarray(log_expit(np.abs(z)) - rate)
        lost = ~(np.abs(log_y) < LOG_RANGE) | ~np.isfinite(spread)
        if lost.any():
            spread[lost] = log_y[lost] + np.log(self._log_slope(z[lost], rows[lost]))
        return spread

    def mixed_from(self) -> list[tuple[Floats, Floats, "Variable"]]:
        """If the model is a mixture, each component's weight, its scale and its law at scale 1."""
        populations, parts = self.model.populations, []
        if populations and self.model.is_mixture:
            weights = populations.all_weights(self.shapes)
            for weight, component in zip(weights, populations.components, strict=True):
                shapes, loc, scale = component.arguments(self.shapes)
                law = Variable(component.model, shapes, (self.shift + loc) / scale)
                parts.append((weight, np.broadcast_to(scale, weight.shape), law))
        return parts

    @cached_property
    def ceiling(self) -> Floats:
        """The log-odds beyond which the quantile is infinite, as the other units never fail."""
        if not self.model.has_cure:
            return np.full(len(self.rows), np.inf)
        return ceiling(self.model, *self.shapes)

    @property
    def margin(self) -> float:
        """The relative error allowed for in a tail's exponent."""
        return 0.0 if self.in_logs else 1e-6

    @cached_property
    def indices(self) -> Floats:
        """For each tail, the power of |x| at which its probability vanishes; inf if none does."""
        indices = self._pair(self.model.tail_indices(*self.shapes))
        known = np.column_stack([self._ends[:, 0] == 0, np.isinf(self._ends[:, 1])])
        known[:, 0] &= self.shift == 0
        known[:, 1] &= self._ends[:, 0] >= 0  # on the real line the model's index mixes both tails
        matters = np.isinf(self.ends) | (self.ends == 0)
        if (matters & ~known).any():
            y = self._probes[1]
            slope = self._outer_slope(np.log(np.abs(y + self.shift[:, None, None])), self._rung)
            indices = np.where(known, indices, 1 / np.abs(slope))
        return np.where(matters, indices, np.inf)

    def diverges(self, power: ArrayLike, rows: Ints) -> Mask:
        """Whether each tail makes E|X|^power infinite; the last axis is the tail."""
        outward = np.asarray(power)[..., None] * np.where(np.isinf(self.ends[rows]), 1, -1)
        return np.asarray((outward > 0) & (outward >= self.indices[rows] * (1 - self.margin)))

    @cached_property
    def reach(self) -> Floats:
        """The log-odds between which the quantiles are sound. SciPy's laws often stop early."""
        if self.in_logs:
            return np.broadcast_to(SIDES * np.inf, self.ends.shape)
        return np.asarray(SIDES * RUNGS[self._rung])

    @cached_property
    def _probes(self) -> tuple[Floats, Floats, Mask]:
        """Log-odds and quantiles by (row, tail, rung), and whether the cdf confirms them."""
        z, rows = SIDES[:, None] * RUNGS, self.rows[:, None, None]
        y = np.full((len(rows), *z.shape), np.nan)
        # Asked too far out, SciPy's quantiles may warn or raise, and then the rungs go one by one.
        with silenced():
            try:
                y = self.quantile(z, rows)
            except _REFUSALS:
                for row, side, rung in np.ndindex(y.shape):
                    with suppress(*_REFUSALS):
                        y[row, side, rung] = self.quantile(z[side, rung], self.rows[row])
        agrees = np.abs(self.at("log_odds", y, rows) - z) < 1e-6
        return z, y, agrees & ((np.abs(np.log(np.abs(y))) < LOG_RANGE) | (y == 0))

    @cached_property
    def _crowded(self) -> Mask:
        """The probes so near an end that their distance from it has few digits."""
        ends = self._ends[..., None]
        return np.asarray(np.abs(self._probes[1] - ends) < 1e-9 * np.abs(ends))

    @cached_property
    def _rung(self) -> Ints:
        # Rounding to an end is harmless, unless the shift moves that end to zero.
        usable = np.where(self._crowded, self.ends[..., None] != 0, self._probes[2])
        return _last_rung(usable)

    @cached_property
    def _spread_tails(self) -> tuple[Floats, Floats]:
        z, y, sound = self._probes
        spread = self._foreign_spread(z, y, self.rows[:, None, None])
        rung = _last_rung(sound & ~self._crowded & np.isfinite(spread) | (RUNGS == 0))
        return SIDES * RUNGS[rung], self._outer_slope(spread - log_expit(RUNGS), rung)

    @staticmethod
    def _outer_slope(values: Floats, rung: Ints) -> Floats:
        last, before = (np.take_along_axis(values, i[..., None], -1) for i in (rung, rung - 1))
        return np.asarray((last - before)[..., 0] / (_depth(RUNGS[rung]) - _depth(RUNGS[rung - 1])))

    def _foreign_spread(self, z: Floats, y: Floats, rows: Ints) -> Floats:
        return log_weight(z) - self.at("log_pdf", y, rows)

    def _point(self, z: Floats, rows: Ints) -> Scaled:
        if not self.in_logs:
            log, sign = signed_log(self.quantile(z, rows) + self.shift[rows])
            return Scaled(np.maximum(log, -2 * LOG_RANGE), sign)
        log = np.asarray(log_quantile(self.model, z, *self._shapes(rows)))
        point = Scaled(log, np.ones_like(log))
        return scaled_sum(point, signed_log(self.shift[rows])) if self.shift.any() else point

    def _log_slope(self, z: Floats, rows: Ints) -> Floats:
        """The derivative of the log-quantile, by a five-point difference."""
        step = 1e-3 * np.hypot(1, z)
        nodes = z + step * np.array([[-2], [-1], [1], [2]])
        a, b, c, d = log_quantile(self.model, nodes, *self._shapes(rows))
        return np.asarray(np.maximum((8 * (c - b) - (d - a)) / (12 * step), 0))

    def _shapes(self, rows: Ints) -> list[Floats]:
        return [shape[rows] for shape in self.shapes]

    def _pair(self, pair: tuple[Any, Any]) -> Floats:
        return np.column_stack([np.broadcast_to(v, len(self.rows)) for v in pair]).astype(float)
