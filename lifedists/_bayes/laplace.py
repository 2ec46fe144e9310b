"""Tierney and Kadane's approximation: an expectation as the ratio of two Laplace integrals.

Each integral is taken in the model's own parameters. Its maximum is found in unconstrained ones,
where the curvature differs only by the slopes of the map.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifedists._bayes.marginals import exponent_of
from lifedists._bayes.modes import find_modes
from lifedists._bayes.rules import Marginals
from lifedists._bayes.target import Target
from lifedists._numerics.arrays import Floats, Ints, Mask
from lifedists._numerics.differences import stencil, taylor
from lifedists._quantities.question import Question

Tilt = Callable[[Floats, Ints], Floats]  # of free values (rows, points, k), for some rows

_STEP = 3e-3  # in standard deviations
_ITERATIONS, _LONGEST, _SETTLED = 60, 2.0, 1e-6
_SLIGHT = 0.02  # a tilt, over one standard deviation, from which a mean is read off


class Peaks(NamedTuple):
    """For each row: a maximum, a root of the inverse curvature, and the log of the integral."""

    points: Floats
    roots: Floats
    log_integrals: Floats  # NaN where there is no interior maximum


def posterior_peaks(target: Target) -> Peaks:
    """The highest mode of each sample's posterior density."""
    modes = find_modes(target)
    best = np.arange(len(modes.points)), modes.heights.argmax(axis=1)
    with np.errstate(all="ignore"):
        roots = _inverse_root(modes.curvatures[best])[0]
        return _climbed(target, best[0], modes.points[best], roots, None)


def _inverse_root(curvatures: Floats) -> tuple[Floats, Mask]:
    """R, such that R R' is the inverse of each matrix, and which are positive definite."""
    sizes, axes = np.linalg.eigh(np.nan_to_num(curvatures, posinf=0, neginf=0))
    return axes / np.sqrt(np.maximum(np.abs(sizes), 1e-2))[:, None], sizes[:, 0] > 1e-2


def _climbed(
    target: Target, sample: Ints, points: Floats, roots: Floats, tilt: Tilt | None
) -> Peaks:
    """Newton's method on the log-posterior plus any `tilt`, along axes that it keeps whitened."""
    k, found = points.shape[1], np.full(len(points), np.nan)
    points, roots, rows = (
        points.copy(),
        roots.copy(),
        np.flatnonzero(np.isfinite(points).all(axis=1)),
    )
    offsets = stencil(np.zeros((1, k)), np.full((1, k), _STEP), central=True)[0].T
    for _ in range(_ITERATIONS):
        if not len(rows):
            break
        z = points[rows, :, None] + roots[rows] @ offsets
        slopes = target.log_slope(z)
        heights = target.log_density(z, sample[rows]) - slopes
        heights += 0.0 if tilt is None else tilt(target.natural(z).swapaxes(1, 2), rows)
        height, gradient, hessian = taylor(heights, np.full((len(rows), k), _STEP))
        inner, definite = _inverse_root(-hessian)
        step = np.einsum("rji,rj->ri", inner, gradient)
        length = np.linalg.norm(step, axis=1)
        roots[rows] = roots[rows] @ inner
        points[rows] += np.einsum(
            "rij,rj->ri", roots[rows], step / np.maximum(length / _LONGEST, 1)[:, None]
        )
        done = definite & (length < _SETTLED)
        found[rows[done]] = (height + slopes[:, 0] + np.linalg.slogdet(roots[rows])[1])[done]
        rows = rows[
            ~done
            & np.isfinite(length)
            & (np.abs(roots[rows]).max(axis=(1, 2)) < 1e3 * (1 + np.abs(points[rows]).max(axis=1)))
        ]
    return Peaks(points, roots, found)


class Laplace(Marginals):
    """Expectations of each element of a question, for every sample."""

    def __init__(self, target: Target, peaks: Peaks, question: Question) -> None:
        self._target, self._peaks, self._question = target, peaks, question
        self._shape = len(peaks.points), question.size
        self._sample, self._element = (each.ravel() for each in np.indices(self._shape))
        self._lost = np.zeros(self._shape, dtype=bool)

    def mean(self) -> Floats:
        # The ratio needs a positive function; of any other, the generating function gives the mean.
        positive = self._question.shown_ranges[:, 0] >= 0
        positive = positive | (self.is_positive() if self._question.quantity._user else False)
        found = np.exp(self.log_moment(power=1.0)) if positive.any() else np.nan
        return np.where(
            positive, found, np.nan if positive.all() else self._by_tilting(np.positive)
        )

    def mean_log(self) -> Floats:
        return self._by_tilting(np.log)

    def log_moment(
        self, power: float = 0.0, linear: float = 0.0, inverse: Floats | None = None
    ) -> Floats:
        def exponent(x: Floats, rows: Ints) -> Floats:
            return exponent_of(
                x, power, linear, None if inverse is None else inverse.ravel()[rows, None]
            )

        return self._log_expectation(exponent)

    def doubtful(self) -> Mask:
        return self._lost

    @np.errstate(all="ignore")
    def is_positive(self) -> Mask:
        points, roots, _ = self._peaks
        # Far out along each axis, as the ratio of integrals looks nowhere else.
        z = points[..., None] + 3 * np.concatenate([0 * roots[..., :1], roots, -roots], axis=2)
        values = self._question(self._target.natural(z).swapaxes(1, 2))
        return np.asarray((values > 0).all(axis=1))

    def _by_tilting(self, function: Callable[[Floats], Floats]) -> Floats:
        """The mean of `function`: the slope of its cumulant generating function at 0."""
        points, roots, _ = self._peaks
        z = points[..., None] + np.concatenate([0 * roots[..., :1], roots], axis=2) / 10
        near = function(self._question(self._target.natural(z).swapaxes(1, 2)))
        centre, spread = near[:, 0], 10 * np.linalg.norm(near[:, 1:] - near[:, :1], axis=1)
        slope = _SLIGHT / np.where(spread > 0, spread, 1.0)

        def tilted(sign: float) -> Floats:
            factor, origin = (each.reshape(-1, 1) for each in (sign * slope, centre))
            return self._log_expectation(
                lambda x, rows: factor[rows] * (function(x) - origin[rows])
            )

        return np.asarray(centre + (tilted(1.0) - tilted(-1.0)) / (2 * slope))

    def _log_expectation(self, exponent: Tilt) -> Floats:
        question, (points, roots, base) = (
            self._question,
            (each[self._sample] for each in self._peaks),
        )

        def tilt(values: Floats, rows: Ints) -> Floats:
            raw = question.pick(values, self._element[rows, None, None])[..., 0]
            return exponent(question.shown(raw), rows)

        points = np.where(np.isnan(base)[:, None], np.nan, points)
        found = _climbed(self._target, self._sample, points, roots, tilt).log_integrals - base
        self._lost = np.isnan(found).reshape(self._shape)
        return np.asarray(found.reshape(self._shape))
