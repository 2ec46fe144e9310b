"""Runs of consecutive failures, each of which might be a population of its own."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lifedists._engine.objectives.methods import is_failure
from lifedists._engine.objectives.sums import Sum, Term
from lifedists._engine.verdicts.cliffs import FEWEST
from lifedists._numerics.arrays import Floats, Ints
from lifedists._numerics.caching import cached_property

LONGEST = 3000  # failures that are taken singly
_GROWTH = 1.2  # from one length of run to the next
_PEAKS = 3  # of each length
_WIDTH = np.sqrt(2 * np.pi * np.e)  # of the uniform law that fits as a normal of deviation 1 does


class Windows(NamedTuple):
    """Runs, of shape ``(samples, m)``, on the axis of `Failures`."""

    centre: Floats
    deviation: Floats
    before: Floats  # the fraction that has failed before the run
    mass: Floats  # and that fails within it


@dataclass(frozen=True)
class Failures:
    """Each sample's failures in order, in log time if `logarithmic`, padded with the last."""

    logarithmic: bool
    positions: Floats
    failed: Floats  # Kaplan and Meier's fraction before each failure, and after the last
    at_risk: Floats
    count: Ints  # of shape (samples, 1)
    step: Floats  # the failures that each stands for

    @classmethod
    def of(cls, likelihood: Sum) -> "Failures":
        """Read the failures from the terms. Entry ages and cutoffs are ignored."""
        space, terms = likelihood.space, likelihood.summary(4 * LONGEST).terms
        logarithmic = space.model.ends[0] >= 0 and "loc" not in space.names
        times: Any = np.hstack([_typical_times(term, logarithmic) for term in terms])
        weights: Any = np.hstack([term.weights for term in terms])
        deaths: Any = np.hstack([term.weights * is_failure(term) for term in terms])
        order = np.argsort(times, axis=1, kind="stable")
        times, weights, deaths = (np.take_along_axis(a, order, 1) for a in (times, weights, deaths))
        at_risk = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1] + 0.25
        surviving, total = np.cumprod(1 - deaths / at_risk, axis=1), np.cumsum(deaths, axis=1)

        count = np.clip(np.ceil(total[:, -1:]), 1, LONGEST).astype(np.intp)
        step = total[:, -1:] / count
        ranks = (np.minimum(np.arange(count.max()), count - 1) + 0.5) * step
        rows = np.array([np.searchsorted(a, b) for a, b in zip(total, ranks, strict=True)])
        times, deaths, at_risk, surviving, total = (
            np.take_along_axis(a, rows, 1) for a in (times, deaths, at_risk, surviving, total)
        )
        # Within a row of several failures, the curve falls evenly.
        remaining = total - ranks - step / 2
        failed = 1 - surviving * (1 + remaining / (at_risk - deaths))
        failed = np.hstack([np.zeros_like(step), failed])
        positions = np.log(times) if logarithmic else times
        return cls(logarithmic, positions, failed, at_risk - deaths + remaining + step, count, step)

    def times(self, positions: Floats) -> Floats:
        """Positions as times in the frame."""
        return np.exp(positions) if self.logarithmic else positions

    @property
    def seen(self) -> Floats:
        """The fraction that has failed by the last failure, of shape ``(samples, 1)``."""
        return self.failed[:, -1:]

    @cached_property
    def whole(self) -> Windows:
        """The run of all the failures."""
        run = self._runs(np.zeros_like(self.count), self.count)
        return run._replace(deviation=np.where(run.deviation > 1e-6, run.deviation, 0.3))

    def between(self, first: Any, stop: Any) -> Windows:
        """The runs from one number of failures to another, made to hold one at least."""
        first = np.clip(np.round(first), 0, self.count - 1).astype(np.intp)
        run = self._runs(first, np.clip(np.round(stop), first + 1, self.count).astype(np.intp))
        tied = run.deviation < 1e-6 * self.whole.deviation
        return run._replace(deviation=np.where(tied, 0.1 * self.whole.deviation, run.deviation))

    def clusters(self, rates: Floats, wanted: int) -> tuple[Windows, Floats]:
        """The runs most crowded for a hazard of `rates`, and the log-likelihood they might gain.

        The hazard is at each failure, on this axis.
        """
        n, found = self.positions.shape[1], []
        length, expected = FEWEST, rates * self.at_risk / self.step
        while length <= max(n // 2, FEWEST):
            first = np.broadcast_to(
                np.arange(max(n - length, 0) + 1), (len(rates), max(n - length, 0) + 1)
            )
            deviation = self._runs(first, np.minimum(first + length, n)).deviation
            usual = expected[:, np.minimum(first[0] + length // 2, n - 1)] * deviation * _WIDTH
            gain = self.step * (length * np.log(length / usual) - (length - usual))
            real = (first + length <= self.count) & (deviation > 1e-3 * self.whole.deviation)
            real &= (2 * length <= self.count) | (length == FEWEST)
            gain = np.where(real & (usual < length), gain, -np.inf)
            for _ in range(_PEAKS):
                peak = gain.argmax(axis=1)[:, None]
                found.append((peak, peak + length, np.take_along_axis(gain, peak, 1)))
                gain[np.abs(first - peak) <= length // 2] = -np.inf
            length = int(np.ceil(length * _GROWTH))
        first, stop, gain = (np.hstack(column) for column in zip(*found, strict=True))
        best = np.argsort(-gain, axis=1, kind="stable")[:, :wanted]
        first, stop, gain = (np.take_along_axis(a, best, 1) for a in (first, stop, gain))
        return self.between(first, stop), gain

    @cached_property
    def _sums(self) -> Floats:
        """Running sums of the positions from the first, of their squares, and `failed`."""
        offsets = self.positions - self.positions[:, :1]
        sums = np.zeros((3, *self.failed.shape))
        sums[:2, :, 1:], sums[2] = np.cumsum([offsets, offsets**2], axis=2), self.failed
        return sums

    def _runs(self, first: Ints, stop: Ints) -> Windows:
        rows = np.arange(len(self.count))[:, None]
        before = self._sums[:, rows, first]
        total, squares, mass = self._sums[:, rows, stop] - before
        mean = total / (stop - first)
        deviation = np.sqrt(np.maximum(squares / (stop - first) - mean**2, 0))
        return Windows(self.positions[:, :1] + mean, deviation, before[2], mass)


def _typical_times(term: Term, positive: bool) -> Floats:
    kind, upper = getattr(term.formula, "kind", None), term.columns[0]
    if kind == "interval":
        return (upper + term.columns[1]) / 2
    return upper / 2 if kind == "left" and positive else upper
