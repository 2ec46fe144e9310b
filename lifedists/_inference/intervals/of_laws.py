"""Any function of the fitted laws, as estimands."""

import numpy as np

from lifedists._data.samples import Samples
from lifedists._engine.constrained.measures import Measure
from lifedists._engine.constrained.penalty import Through
from lifedists._engine.constrained.ridge import Ridge
from lifedists._engine.search.multistart import Effort
from lifedists._engine.solutions import Solutions
from lifedists._engine.solve import solve
from lifedists._estimators.results import FitResult
from lifedists._inference.intervals.estimands import Estimands, Parameters, Points
from lifedists._numerics.arrays import Floats, Ints, Mask
from lifedists._numerics.caching import cached_property
from lifedists._numerics.scales import Axis, closed_axis, open_axis
from lifedists._plans.drawing import widest_support
from lifedists._quantities.integrals import tail_indices
from lifedists._quantities.quantity import Quantity
from lifedists._quantities.question import Case, Named, Question

_NEARLY_CERTAIN = 12.0  # the log-odds at which a walk enters the support
_AGREEMENT = 1e-6  # of a rough rule with the adaptive one, for it to stand in
_BRIEF_SEARCH = Effort(8, 2, 2)  # where each value is an adaptive integral, or a black box's
# Tail indices about 1, where the mean becomes infinite.
_HEAVY, _LIGHTER = np.array([1 - 1e-5]), np.array([1.001, 1.01, 1.1])
_TAIL_INDEX = Quantity("tail index", tail_indices, _range=(0, np.inf))


def estimands_of(res: FitResult, question: Question, *, walk: bool) -> Estimands:
    """The question as the interval routines take it."""
    if isinstance(question, Named):
        return Parameters(res, question, walk=walk)
    return OfLaws(res, question, walk=walk)


class OfLaws(Estimands):
    """The elements of a quantity."""

    def __init__(
        self, res: FitResult, question: Question, *, walk: bool, as_declared: bool = False
    ) -> None:
        super().__init__(res, question)
        self.quantity, self.undefined = question.quantity, list[Floats]()
        (case, *others), ranges = question.cases, question.ranges
        # Only one law of one problem can be held through a point by the exact penalty.
        self._lone = not others and case.weights is None and self.problem.parts[0] is self.problem
        self.is_pivotal = self._lone and self.quantity._is_age and bool(self.quantity._point)
        if self.quantity._axis:
            self.axes = [self.quantity._axis] * question.size
            return
        low, high = ranges.T
        if walk and self.quantity._is_age:
            # A walk meets an upper end by itself, and must not be stuck where an age rounds to it.
            high = question.flat(self.quantity._range[1])
        elif walk and self.quantity._user and not as_declared:
            low, high = self._evident_ranges(low, high)
        made: dict[tuple[float, float], Axis] = {}
        self.axes = [
            made.setdefault(ends, open_axis(*ends, 0.0, 1.0))
            if np.isfinite(ends).any()
            else (closed_axis if walk else open_axis)(*ends, self._centres[i], self._spreads[i])
            for i, ends in enumerate(zip(low.tolist(), high.tolist(), strict=True))
        ]

    def _evident_ranges(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """A function that is positive however far a parameter moves is walked in logarithms."""
        found = self._far_values
        positive = (
            (self.estimate > 0) & ~(found < 0).any(axis=0) & (low == -np.inf) & (high == np.inf)
        )
        return np.where(positive, 0.0, low), high

    @cached_property
    def parameters(self) -> Parameters:
        """All the fit's parameters, on the axes of a walk."""
        return Parameters(self.res, walk=True)

    def _around(self, reach: float) -> Floats:
        """The estimate, and the same with any one parameter moved either way."""
        values, axes = self.res._values, np.eye(len(self.res.free))
        ahead = np.where(
            np.vstack([axes, axes]), self.parameters.moved(reach * np.vstack([axes, -axes])), values
        )
        trials = np.vstack([values, values + 0.9 * (ahead - values)])  # short of any edge
        return np.asarray(trials[self.problem.admits(trials)])

    @cached_property
    def _far(self) -> Floats:
        return self._around(3.0)

    @cached_property
    def _far_values(self) -> Floats:
        return self.raw(self._far)

    @cached_property
    def _centres(self) -> Floats:
        return np.where(np.isfinite(self.estimate), self.estimate, 0.0)

    @cached_property
    def _spreads(self) -> Floats:
        """How much each element changes when a parameter does."""
        gaps = np.abs(self.raw(self._around(0.3)) - self._centres)
        widest = np.max(gaps, axis=0, where=gaps < np.inf, initial=0.0)
        return np.where(widest > 0, widest, 1.0)

    @cached_property
    def constant(self) -> Mask:
        if self.quantity._point:
            return np.zeros(len(self.axes), dtype=bool)
        gaps = np.abs(self._far_values - self.estimate)
        # Far out, rounding can hide a quantity that is the same for every law, as a ratio may be.
        settled = (gaps <= 1e-12 * np.abs(self.estimate)) | np.isnan(gaps)
        return np.asarray(
            settled.all(axis=0) & np.isfinite(self.estimate) & (gaps[1:] < np.inf).any(axis=0)
        )

    @cached_property
    def may_jump(self) -> bool:  # type: ignore[override]
        if self.quantity._may_be_infinite:
            return bool(np.isinf(self._far_values).any())
        return not self.quantity._axis and any(part.model.has_cure for part in self.problem.parts)

    def pick(self, values: Floats, which: Ints) -> Floats:
        return self._noted(values, super().pick(values, which))

    def raw(self, values: Floats) -> Floats:
        return self._noted(values, super().raw(values))

    def _noted(self, values: Floats, found: Floats) -> Floats:
        """Remember where a user's function gave no number, in case the data find that likely."""
        if self.quantity._user and len(self.undefined) < 100 and (lost := np.isnan(found)).any():
            self.undefined.append(values[lost.any(axis=-1)][:50])
        return found

    def measure(self, which: Ints) -> Measure:
        return Measure(self._rough_position, which) if self._rough_holds else super().measure(which)

    def _rough_position(self, values: Floats, which: Ints) -> Floats:
        rough = self.question.pick(values, which[:, None, None], rough=True)
        return self.to(which, self._noted(values, rough)[..., 0])

    @cached_property
    def _rough_holds(self) -> bool:
        if not self.quantity._has_rough or not np.isfinite(self.estimate).all():
            return False
        every = np.arange(len(self.axes))
        rough = self.question.pick(self.res._values, every, rough=True)
        gaps = np.abs(self.to(every, rough) - self.to(every, self.estimate))
        return bool(((rough == self.estimate) | (gaps < _AGREEMENT)).all())

    def _points(self, which: Ints, raw: Floats) -> tuple[Floats, Floats]:
        assert self.quantity._point
        return self.quantity._point(raw, *(each[which] for each in self.question.arguments))

    @cached_property
    def _supports(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The ends of the fitted law's support, and of any law's of the model."""
        case = self.question.cases[0]
        return widest_support(case.laws(self.res._values)), case.family.problem.widest_support

    def foothold(self, values: Floats) -> Floats:
        position = self.position(values)
        if not (self.quantity._point and self.quantity._axis):
            return position
        # Where the support moves with the parameters, an age outside it could yet be inside.
        (start, end), (first, last) = self._supports
        t, arguments = (
            self._points(np.arange(len(self.axes)), self.estimate)[0],
            self.question.arguments,
        )
        reachable = (first < t) & (t < last) & ((t <= start) | (t >= end))
        reachable &= arguments[0] > 0 if len(arguments) > 1 else True
        edge = self.quantity._axis.to(np.sign(position) * _NEARLY_CERTAIN)
        return np.where(reachable & np.isinf(position), edge, position)

    def constrained(
        self, samples: Samples, which: Ints, raw: Floats, start: Floats, search: bool | Effort
    ) -> Solutions:
        if not (self._lone and self.quantity._point):
            native = all(part.model.native for part in self.problem.parts)
            slow = self.quantity._has_rough and not (self._rough_holds and native)
            return super().constrained(
                samples, which, raw, start, search and (not slow or _BRIEF_SEARCH)
            )
        best, terms = Solutions.failed(raw.shape, len(self.res.free)), self.question.rows[0][which]
        for row in np.unique(terms):
            own = np.flatnonzero(terms == row)
            point = Through(
                *self._points(which[own], raw[own]), self.question.cases[0].terms[[row]]
            )
            chosen, starts = samples.take(own), self._with_moved(start[own], point)
            if self.quantity._is_point:
                best[own] = solve(self.problem, chosen, start=starts, search=search, through=point)
            else:
                best[own] = super().constrained(chosen, which[own], raw[own], starts, search)
        return best

    def _with_moved(self, start: Floats, point: Through) -> Floats:
        """The starts, and the first again, shifted or else stretched to pass through `point`.

        A search cannot begin where the time is outside the support.
        """
        if self._supports[0] == self._supports[1]:
            return start
        free, moved = self.res.free, start[:, 0].copy()
        ages = self.problem.laws(moved, point.at).quantile(point.wanted[:, None])[:, 0]
        if "loc" in free:
            moved[:, free.index("loc")] += point.time - ages
        elif "scale" in free:
            loc = self.problem.fixed.get("loc", 0.0)
            moved[:, free.index("scale")] *= (point.time - loc) / (ages - loc)
        return np.concatenate([start, moved[:, None]], axis=1)

    @cached_property
    def power_tails(self) -> list["OfLaws"]:
        """The tail index of each law whose tail may be so heavy as to make it infinite."""
        if not (self.quantity._may_be_infinite and self.may_jump):
            return []
        firsts = (
            Case(c.family, c.terms.reshape(-1, c.terms.shape[-1])[:1] if c.terms.size else c.terms)
            for c in self.question.cases
        )
        questions = (Question(self.problem, _TAIL_INDEX, [c], self.res._values) for c in firsts)
        tails = [OfLaws(self.res, question, walk=True) for question in questions]
        return [t for t in tails if ((t._far_values > 0) & (t._far_values < np.inf)).any()]

    def witnesses(self, roots: Floats) -> Points:
        """Also laws across the border of finite and infinite means, which no walk can cross."""
        found, finite = super().witnesses(roots), np.isfinite(self.estimate).all()
        for tail in self.power_tails:
            values, drops = tail.held_at(
                _HEAVY if finite else _LIGHTER, self.maxima(roots.max()).values
            )
            across = (drops < np.inf) & (np.isfinite(self.raw(values)).all(axis=1) != finite)
            found = Points(
                np.vstack([found.values, values[across]]), np.append(found.drops, drops[across])
            )
        return found

    def held_at(self, raw: Floats, starts: Floats) -> Points:
        """The likeliest law with the first element at each of `raw`, or as near as can be."""
        which, samples = np.zeros(len(raw), dtype=np.intp), self.copies(len(raw))
        near = self.constrained(samples, which, raw, np.tile(starts, (len(raw), 1, 1)), True).values
        exact = Ridge(self.problem, samples).holding(self.measure(which), self.to(which, raw), near)
        values = np.vstack([near, exact.values])
        return Points(values, self.drops(values))
