"""Moments, entropy and expectations of any model."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit

from lifedists._models.integrals.closed_forms import closed_log_moment
from lifedists._models.integrals.variable import (
    LOG_RANGE,
    RUNGS,
    SIDES,
    Variable,
    log_weight,
    over_log_odds,
)
from lifedists._models.model import Model
from lifedists._numerics.arrays import Floats, Ints
from lifedists._numerics.quadrature import Numbers, Scaled, scaled_sum


def power_mean(law: Variable, power: Numbers, rows: Ints, about: Scaled | None = None) -> Scaled:
    """E (X − about)^power for each of `rows`; infinite or NaN where a tail diverges.

    The power may be complex if X is positive. `about` has an entry for each row of `law`.
    """
    diverges = law.diverges(power.real, rows)
    exists = ~diverges.any(axis=-1)
    # An odd power pulls the two tails of a law on the real line opposite ways.
    lower_sign = np.where(law.ends[rows, 0] < 0, (-1.0) ** power.real, 1)
    sign = np.where(diverges[:, 0], lower_sign, 1)
    sign[diverges.all(axis=-1) & (lower_sign < 0)] = np.nan
    log, factor = np.full(len(rows), np.inf), sign.astype(power.dtype)
    log[exists], factor[exists] = _finite_power_mean(law, power[exists], rows[exists], about)
    return Scaled(log, factor)


def _finite_power_mean(law: Variable, power: Numbers, rows: Ints, about: Scaled | None) -> Scaled:
    if parts := law.mixed_from():
        return _mixed_power_mean(parts, power, rows, about)
    closed = closed_log_moment(law.model)
    if closed and about is None and not law.shift.any():
        log = closed(power, *(shape[rows] for shape in law.shapes))
        return Scaled(log.real, np.exp(log - log.real))

    def integrand(z: Floats, i: Ints) -> tuple[Floats, Numbers]:
        x = law.point(z, rows[i])
        if about is not None:
            x = scaled_sum(x, Scaled(about.log[rows[i]], -about.factor[rows[i]]))
        log = np.where(power[i] == 0, 0, power[i].real * x.log) + log_weight(z)
        if np.iscomplexobj(power):
            return log, np.exp(1j * power[i].imag * x.log)
        return log, np.where(x.factor < 0, (-1.0) ** power[i], 1.0)

    return over_log_odds(integrand, len(rows))


def _mixed_power_mean(
    parts: list[tuple[Floats, Floats, Variable]], power: Numbers, rows: Ints, about: Scaled | None
) -> Scaled:
    """A mixture's, by components: its own quantile all but jumps between them."""
    terms = []
    for weight, scale, part in parts:
        centre = about and Scaled(about.log - np.log(scale), about.factor)
        log, factor = power_mean(part, power, rows, centre)
        stretch, absent = power * np.log(scale[rows]), weight[rows] <= 0
        log = np.where(absent, -np.inf, log + stretch.real + np.log(weight[rows]))
        terms.append(Scaled(log, np.where(absent, 1, factor * np.exp(stretch - stretch.real))))
    largest = np.max([term.log for term in terms], axis=0)
    shares = [np.exp(np.where(term.log == largest, 0, term.log - largest)) for term in terms]
    return Scaled(largest, np.sum(np.multiply(shares, [term.factor for term in terms]), axis=0))


@np.errstate(all="ignore")
def raw_moment(model: Model, order: ArrayLike, *shapes: ArrayLike) -> Floats:
    """E X^order, infinite where it does not exist."""
    law = Variable(model, shapes)
    power, rows, shape = law.against(np.asarray(order, dtype=float))
    return power_mean(law, power, rows).value().reshape(shape)


@np.errstate(all="ignore")
def summary(model: Model, *shapes: ArrayLike) -> tuple[Floats, Floats, Floats, Floats]:
    """Mean, variance, skewness and excess kurtosis, with SciPy's inf and NaN where none exists."""
    law = Variable(model, shapes)
    mean = power_mean(law, np.ones(len(law.rows)), law.rows)
    # Central moments are integrated as such: from raw ones they cancel in a narrow law.
    centre = Scaled(mean.log_size(), np.where(mean.factor < 0, -1.0, 1.0))
    powers = np.repeat([2.0, 3.0, 4.0], len(law.rows))
    central = power_mean(law, powers, np.tile(law.rows, 3), centre)
    log, sign = central.log_size().reshape(3, -1), np.sign(central.factor).reshape(3, -1)
    ratios = np.where(log < np.inf, sign * np.exp(log - [[1], [1.5], [2]] * log[0]), np.nan)
    variance = np.where(np.isnan(mean.factor), np.nan, np.exp(log[0]))
    a, b, c, d = np.reshape([mean.value(), variance, ratios[1], ratios[2] - 3], (4, *law.shape))
    return a, b, c, d


def shannon(law: Variable) -> Floats:
    """The differential entropy of each row; NaN where some mass lies at infinity."""

    def integrand(z: Floats, rows: Ints) -> tuple[Floats, Floats]:
        spread = law.log_spread(z, rows)
        return log_weight(z), np.where(np.isinf(spread), 0, spread)

    # −log f = log(dx/dz) − log(F S), and the mean of the last term is 2 for every law.
    total = 2 + over_log_odds(integrand, len(law.rows), -LOG_RANGE, LOG_RANGE).value()
    return np.where(law.ceiling < np.inf, np.nan, total)


@np.errstate(all="ignore")
def entropy(model: Model, *shapes: ArrayLike) -> Floats:
    """The differential entropy."""
    law = Variable(model, shapes)
    return shannon(law).reshape(law.shape)


@np.errstate(all="ignore")
def expectation(
    model: Model, func: Callable[[Any], Any], shapes: Sequence[ArrayLike], low: float, high: float
) -> float:
    """The integral of ``func(x) f(x)`` from `low` to `high`; `func` gets one number at a time."""
    if low > high:
        return -expectation(model, func, shapes, high, low)
    law = Variable(model, shapes)
    row = law.rows[:1]

    def heights(z: Floats) -> Floats:
        x = np.clip(law.quantile(np.clip(z, *law.reach[0]), row), low, high)
        x = np.clip(x, *np.nextafter(law.ends[0], law.ends[0, ::-1]))
        return np.reshape([_call(func, point) for point in x.flat], x.shape)

    def integrand(z: Floats, _: Ints) -> tuple[Floats, Floats]:
        values = heights(z)
        # An infinity at a node is an integrable singularity, which the halving closes in on.
        return log_weight(z), np.where(np.isinf(values), 0, values)

    limits = law.at("log_odds", np.array([low, high], dtype=float), row)
    remainder = 0.0
    if high == np.inf and (ceiling := law.ceiling[0]) < np.inf:
        limits[1], remainder = ceiling, expit(-ceiling) * _call(func, np.inf)
    if limits[0] >= limits[1]:
        return remainder
    for side in np.flatnonzero(np.isinf(limits)):
        z = _rungs(law, int(side))
        z = z[(z >= limits[0]) & (z <= limits[1])]
        limits[side], rest = _tail(z, heights(z), SIDES[side])
        remainder += rest
    if not np.isfinite(remainder):
        return remainder
    return float(over_log_odds(integrand, 1, limits[0], limits[1]).value()[0] + remainder)


def _call(func: Callable[[Any], Any], x: float) -> float:
    try:
        return float(np.asarray(func(x)).item())
    except OverflowError:
        return np.inf


def _rungs(law: Variable, side: int) -> Floats:
    """Log-odds, going outwards in one tail, at which the quantile is a sound float."""
    row, direction = law.rows[:1], SIDES[side]
    outward = RUNGS[abs(law.reach[0, side]) >= RUNGS]
    fits = np.abs(law.point(direction * outward, row).log) < LOG_RANGE
    if law.in_logs and not fits[-1]:
        edge = law.at("log_odds", np.exp(direction * LOG_RANGE * np.array([0.9, 1])), row)
        return np.concatenate([direction * outward[fits & (outward < direction * edge[0])], edge])
    return np.asarray(direction * outward[fits])


def _tail(z: Floats, heights: Floats, direction: float) -> tuple[float, float]:
    """Where an integrand stops being computable, and its integral beyond, taken as a power."""
    finite = np.isfinite(heights) & np.isfinite(z)
    z, heights = z[finite], heights[finite]
    if len(z) < 2:
        return direction * 2 * LOG_RANGE, 0.0
    if not heights[-2:].all():
        return z[-1], 0.0
    log_tail, log_height = log_expit(-direction * z[-2:]), np.log(np.abs(heights[-2:]))
    # The height goes as the tail's probability to the power decay − 1.
    decay = 1 + np.nan_to_num(-np.diff(log_height)[0] / abs(np.diff(log_tail)[0]))
    size = np.exp(log_height[1] + log_tail[1]) / decay if decay > 1e-7 else np.inf
    return z[-1], float(np.sign(heights[-1]) * size)
