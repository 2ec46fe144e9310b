"""Where a formula's law starts and ends: as declared, or as its cases or its quantiles show."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from lifedists._models.formulas.composing import formula_of, meeting_point, replay
from lifedists._models.formulas.ends import End, Ends, Lever, value_of
from lifedists._models.formulas.probes import trial_shapes
from lifedists._models.formulas.recording import Formula, call
from lifedists._models.formulas.supports import Support
from lifedists._models.parameters import Parameter
from lifedists._numerics.arrays import Floats

_TRIALS = 80
# What each kind of formula gives before its law starts, and after it ends.
_OUTSIDE = {
    "cdf": (0.0, 1.0),
    "sf": (1.0, 0.0),
    "cumulative_hazard": (0.0, math.inf),
    "hazard": (0.0, math.inf),
    "pdf": (0.0, 0.0),
}
_STEPS = np.array([[1e-7], [0.01], [0.5], [0.99]])


class Placer:
    """Finds the ends of one formula, by trying it at ordinary shapes."""

    def __init__(self, formula: Formula, gives: str, shapes: tuple[Parameter, ...]) -> None:
        self._formula, self._gives, self._shapes = formula, gives, shapes
        self._trials, self._count = trial_shapes(shapes, np.full(_TRIALS, 1.5)), 1 + len(shapes)
        comparisons = (i for i, step in enumerate(formula.steps) if step.operation == "greater")
        found = {i: meeting_point(formula, i, self._count) for i in comparisons if gives != "ppf"}
        self._meetings = {i: point for i, point in found.items() if point}

    @np.errstate(all="ignore")
    def placed(self, low: End, high: End) -> tuple[Formula, Support, Ends | None]:
        """The formula and support of the standard variable, and the ends if they move."""
        low, high = self._plain(low), self._plain(high)
        if self._gives == "ppf" and (low, high) == (0, math.inf):
            low, high = self._limit(0.0, low), self._limit(1.0, high)
        for point in self._meetings.values():
            low = self._end_at(point, -1, low, high) if isinstance(low, float) else low
            high = self._end_at(point, 1, low, high) if isinstance(high, float) else high
        if not np.less(self._values(low), self._values(high)).any():
            raise ValueError("The lower end of the support must be below its upper end.")
        decided = self._decided(low, high)
        if isinstance(low, float) and isinstance(high, float):
            if not decided:
                return self._formula, Support(low, high), None
            kept = formula_of(lambda *s: replay(self._formula, *s, decided=decided), self._count)
            return kept, Support(low, high), None
        ends = self._ends(low, high)

        def standard(variable: Any, *shapes: Any) -> Any:
            if self._gives == "ppf":
                return ends.standardised(replay(self._formula, variable, *shapes), *shapes)
            time, slope = ends.time(variable, *shapes)
            value = replay(self._formula, time, *shapes, decided=decided)
            return value * slope if self._gives in ("pdf", "hazard") else value

        return formula_of(standard, self._count), ends.standard, ends

    def widest(self, ends: Ends) -> tuple[float, float]:
        """The times that the support is always within."""
        low = 0.0 if np.nanmin(self._values(ends.low)) >= 0 else -math.inf
        return (
            ends.low if isinstance(ends.low, float) else low,
            ends.high if isinstance(ends.high, float) else math.inf,
        )

    def _values(self, end: End, trials: Floats | None = None) -> Floats:
        return np.broadcast_to(
            value_of(end, *(self._trials if trials is None else trials)), _TRIALS
        )

    def _plain(self, end: End) -> End:
        """The end as a number, if it does not move."""
        values = self._values(end)
        return float(values[0]) if (values == values[0]).all() else end

    def _limit(self, level: float, default: End) -> End:
        """The quantile at a level of 0 or 1."""
        values = np.broadcast_to(replay(self._formula, np.float64(level), *self._trials), _TRIALS)
        body = np.abs(replay(self._formula, np.float64(0.5), *self._trials))
        # Arithmetic alone may give 0 · inf there, or a rounding error for 0.
        if not (np.abs(values) > 1e-7 * body).any():
            return default if level else 0.0
        if (values[known := ~np.isnan(values)] == values[known][0]).all():
            return float(values[known][0])
        for place, shape in enumerate(self._trials, 1):
            if np.allclose(values, shape, rtol=1e-12, atol=0):
                return formula_of(lambda *inputs, place=place: inputs[place], self._count)
        return formula_of(lambda _, *s: replay(self._formula, np.float64(level), *s), self._count)

    def _end_at(self, point: Formula, side: int, low: End, high: End) -> End:
        """`point` if the law starts or ends there, as `side` says; else the end as it stands."""
        times, lows, highs = map(self._values, (point, low, high))
        inside, same = (times > lows) & (times < highs), high if side > 0 else low
        room = np.fmin(np.where(side > 0, highs - times, times - lows), 10 + 10 * np.abs(times))
        back = np.fmin(np.where(side > 0, times - lows, highs - times), 1 + np.abs(times))
        beyond, within = (
            replay(self._formula, times + way * _STEPS, *self._trials)[:, inside]
            == _OUTSIDE[self._gives][side > 0]
            for way in (side * room, -side * back)
        )
        if not (inside.any() and beyond.all() and (~within.all(axis=0)).mean() > 0.5):
            return same
        if (inside | (lows >= highs) | ((times <= lows) & (side > 0) & (lows > 0))).all():
            return self._plain(point)
        if side < 0 or high != math.inf or not np.isfinite(lows).all():
            return same

        def opening(_: Any, *shapes: Any) -> Any:
            end = value_of(point, *shapes)
            return call("where", end > value_of(low, *shapes), end, math.inf)

        return formula_of(opening, self._count)

    def _decided(self, low: End, high: End) -> dict[int, Any]:
        """The outcomes of the comparisons that only mark an end, where rounding may upset them."""
        lows, highs, decided = self._values(low), self._values(high), {}
        step = np.fmin(highs - lows, 2.0) / 2
        inside, valid = np.where(np.isfinite(lows), lows + step, highs - step), lows < highs
        for comparison, point in self._meetings.items():
            times = self._values(point)
            marks = [np.isclose(times, end, rtol=1e-9, atol=0) for end in (lows, highs)]
            outcomes = np.broadcast_to(
                replay(self._formula, inside, *self._trials, at=comparison), _TRIALS
            )
            idle = marks[0] | marks[1] | ~((times > lows) & (times < highs))
            if (marks[0] | marks[1]).any() and idle[valid].all() and np.ptp(outcomes[valid]) == 0:
                decided[comparison] = outcomes[valid][0]
        return decided

    def _ends(self, low: End, high: End) -> Ends:
        lows, highs = self._values(low), self._values(high)
        if np.isnan(lows).any() or np.isnan(highs).any():
            raise ValueError(
                "An end of the support is not a number at some shapes. Narrow them with ranges=, "
                "or write np.where(condition, end, np.inf) in support=."
            )
        opens = isinstance(high, Formula) and bool(np.isinf(highs).any())
        if np.isinf(lows).any() and (opens or isinstance(low, Formula)):
            raise ValueError(
                "An end of the support is finite at some shapes and infinite at others, which only "
                "an upper end above a finite lower one may be. Narrow the shapes with ranges=."
            )
        shapes = tuple(
            replace(
                shape, truncates=-1 if np.array_equal(v, lows) else int(np.array_equal(v, highs))
            )
            for shape, v in zip(self._shapes, self._trials, strict=True)
        )
        ends = Ends(low, high, shapes, opens)
        return replace(ends, levers=tuple(self._levers(ends)))

    def _levers(self, ends: Ends) -> Iterator[Lever]:
        for place, shape in enumerate(ends.shapes):
            if shape.truncates or shape.closed or shape.high < math.inf:
                continue
            # The ends at three values of the shape, which are in geometric progression.
            moved = np.repeat(self._trials[None], 3, axis=0)
            moved[:, place] = values = np.exp(np.arange(3.0))[:, None]
            lows, highs = (
                np.array([self._values(end, trials) for trials in moved])
                for end in (ends.low, ends.high)
            )
            side, widths = 1 if ends.low == -math.inf else -1, highs - lows
            slope = _steady(np.diff(lows if side < 0 else highs, axis=0) / np.diff(values, axis=0))
            if slope and np.allclose(widths, widths[0]) and not (shape.low == 0 and _power(lows)):
                yield Lever(shape.name, side, slope, shifts=True)
            elif shape.low == 0:
                if not (alone := bool((lows == lows[0]).all())) and (power := _power(lows)):
                    yield Lever(shape.name, -1, None if math.isnan(power) else power)
                closed = np.isfinite(widths).any(axis=0) & ~(widths <= 0).all(axis=0)
                power = _power(widths[:, closed])
                if power and not (math.isnan(power) and ends.opens):
                    yield Lever(shape.name, 1, None if math.isnan(power) else power, alone=alone)


def _steady(rates: Floats) -> float:
    """The one value of all the `rates`, or 0 if they differ."""
    same = rates.size and np.isfinite(rates).all() and np.allclose(rates, rates.flat[0])
    return round(float(rates.flat[0]), 9) if same else 0.0


def _power(sizes: Floats) -> float:
    """The power by which the rows of `sizes` grow: 0 if none, NaN if each column has its own."""
    first, second = powers = np.diff(np.log(sizes), axis=0)
    if not (
        np.isfinite(powers).all()
        and np.allclose(first, second)
        and np.abs(first).min(initial=1) > 1e-6
    ):
        return 0.0
    return _steady(powers) or (math.nan if first.size else 0.0)
