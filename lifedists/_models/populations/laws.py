"""The laws of several populations, as formulas in their components' laws."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

from lifedists._models.baselines import Law
from lifedists._models.links import Indices
from lifedists._models.point import Point, Tail
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.brackets import increasing_root
from lifedists._numerics.graph.expression import Expr, Operand, Operation

_LOG_ZERO = -1e300  # stands for −inf, of which a difference would be NaN
_NEGLIGIBLE = -1e50  # a log-density below which the squares of its slopes may overflow
_LARGEST_LOG = 690.0


@dataclass(frozen=True)
class Placed(Law):
    """The law of ``loc + scale * X``."""

    law: Law
    loc: Operand
    scale: Expr

    @property
    def positive(self) -> bool:
        return self.law.positive and not isinstance(self.loc, Expr)

    def at(self, x: Expr) -> Point:
        if x.constant == math.inf:
            return self.law.at(x)
        log_scale = fn.log(self.scale)
        z = fn.exp(fn.log(x) - log_scale) if self.positive else (x - self.loc) / self.scale
        return self.law.at(z).stretched(-log_scale)

    def log_quantile(self, point: Point) -> Expr:
        log_z = self.law.log_quantile(point)
        if self.positive:
            return log_z + fn.log(self.scale)
        return fn.log(self.loc + self.scale * fn.exp(log_z))

    def indices(self) -> Indices:
        return self.law.indices()


@dataclass(frozen=True)
class Extended(Law):
    """A law at every time, with finite logarithms and slopes even where it has no mass to speak of.

    One component may overflow, or be outside its support, where another holds the data.
    """

    law: Law
    support: tuple[Operand, Operand] | None  # None if the law itself copes beyond its ends
    defective: bool = False

    @property
    def positive(self) -> bool:
        return self.law.positive

    def at(self, x: Expr) -> Point:
        lift = x.graph.lift
        top = ceiling(self.law, x) if self.defective else lift(math.inf)
        if x.constant == math.inf and self.defective:
            return Point.from_log_odds(fn.minimum(top, -_LOG_ZERO), lift(_LOG_ZERO))
        if x.constant == math.inf:
            never = lift(_LOG_ZERO)
            lower, upper = (
                Tail(lift(0.0), never, never, never),
                Tail(never, lift(_LARGEST_LOG), never, never),
            )
            return Point(lower, upper, -never, never, never)
        true = self.law.at(x)
        log_median = fn.frozen(self.law.log_quantile(Point.from_log_odds(middle(top))))
        median = fn.exp(log_median)
        late = fn.greater(fn.log(x), log_median) if self.positive else fn.greater(x, median)
        inside = lift(1.0)
        if self.support:
            inside = fn.greater(x, self.support[0]) * fn.greater(self.support[1], x)
        live = inside * fn.greater(true.log_pdf, _NEGLIGIBLE)
        # The slopes come from a twin that stays at the median wherever they are to be 0.
        if self.positive:
            twin = self.law.at(fn.exp(fn.where(live, fn.log(x), log_median)))
        else:
            twin = self.law.at(fn.where(live, x, median))

        def mended(value: Expr, slopes: Expr, before: float, after: float) -> Expr:
            sound = inside * fn.greater(-_LOG_ZERO, fn.absolute(value))
            limit = before if before == after else fn.where(late, after, before)
            return fn.with_slopes_of(fn.frozen(fn.where(sound, value, limit)), slopes * live)

        def tail(value: Tail, slopes: Tail, way: int) -> Tail:
            log = mended(value.log, slopes.log, *(0.0, _LOG_ZERO)[::way])
            loglog = mended(value.loglog, slopes.loglog, *(_LOG_ZERO, _LARGEST_LOG)[::way])
            rate = mended(value.log_rate, slopes.log_rate, _LOG_ZERO, _LOG_ZERO)
            return Tail(log, loglog, rate, rate - loglog)

        lower, upper = tail(true.lower, twin.lower, -1), tail(true.upper, twin.upper, 1)
        log_pdf = mended(true.log_pdf, twin.log_pdf, _LOG_ZERO, _LOG_ZERO)
        slope = fn.logaddexp(lower.log_rate, upper.log_rate)
        return Point(lower, upper, lower.log - upper.log, slope, log_pdf)

    def log_quantile(self, point: Point) -> Expr:
        return self.law.log_quantile(point)

    def indices(self) -> Indices:
        return self.law.indices()


def ceiling(law: Law, anchor: Expr) -> Expr:
    """The log-odds of ever failing: finite if some units never do. `anchor` is any node."""
    return fn.frozen(law.at(anchor.graph.lift(math.inf)).log_odds)


def middle(top: Expr) -> Expr:
    """The log-odds of the median of the units that ever fail, given the `ceiling`."""
    return -fn.softplus(fn.LOG_2 - top)


@dataclass(frozen=True)
class Defective(Law):
    """A law whose log-odds rise only to `top`, which is infinite at shapes where all units fail.

    Its model must say that it is `defective`. Then `law` is never asked for an infinite time, and
    what it gives for a quantile that is not reached is ignored.
    """

    law: Law
    top: Callable[[Expr], Expr]  # takes any node of the graph

    @property
    def positive(self) -> bool:
        return self.law.positive

    def at(self, x: Expr) -> Point:
        if x.constant == math.inf:
            return Point.from_log_odds(fn.frozen(self.top(x)), x.graph.lift(-math.inf))
        return self.law.at(x)

    def log_quantile(self, point: Point) -> Expr:
        unreached = fn.at_least(point.log_odds, self.top(point.log_odds))
        log_x = self.law.log_quantile(
            replace(point, log_odds=fn.where(unreached, 0.0, point.log_odds))
        )
        if self.positive:
            return fn.where(unreached, math.inf, log_x)
        return fn.log(fn.where(unreached, math.inf, fn.exp(log_x)))

    def inverse_ends(self) -> tuple[Expr | None, Expr | None]:
        return self.law.inverse_ends()

    def indices(self) -> Indices:
        return self.law.indices()  # the model knows that a cure leaves no moment


def _floored(log: Expr) -> Expr:
    return fn.maximum(log, _LOG_ZERO)


def _restored(log: Expr) -> Expr:
    """The logarithm with −inf in place of its stand-in."""
    return fn.with_slopes_of(
        fn.frozen(fn.where(fn.greater(_LOG_ZERO / 2, log), -math.inf, log)), log
    )


def _assembled(log_cdf: Expr, log_sf: Expr, log_pdf: Expr, rates: tuple[Expr, Expr]) -> Point:
    """The point with the log-`rates` f/F and f/S, from logarithms that have absolute accuracy."""
    log_odds = _restored(log_cdf) - _restored(log_sf)
    point = Point.from_log_odds(log_odds, _restored(fn.logaddexp(*rates)))
    lower, upper = (
        replace(tail, log=fn.with_slopes_of(fn.frozen(tail.log), log), log_rate=_restored(rate))
        for tail, log, rate in zip(
            (point.lower, point.upper), (log_cdf, log_sf), rates, strict=True
        )
    )
    return replace(point, lower=lower, upper=upper, log_pdf=_restored(log_pdf))


def _pooled(tails: Sequence[Tail], log_weights: Sequence[Expr]) -> tuple[Expr, Expr]:
    """The logs of a mixture's tail and of its rate, which is the mean rate of the units in it."""
    log, rate = _floored(tails[0].log + log_weights[0]), tails[0].log_rate
    for tail, log_weight in zip(tails[1:], log_weights[1:], strict=True):
        other = _floored(tail.log + log_weight)
        lead = log - other
        rate = fn.logaddexp(
            _floored(rate - fn.softplus(-lead)), _floored(tail.log_rate - fn.softplus(lead))
        )
        log = fn.logaddexp(log, other)
    return log, rate


@dataclass(frozen=True)
class _Combined(Law):
    laws: tuple[Law, ...]

    @property
    def positive(self) -> bool:
        return all(law.positive for law in self.laws)

    def _own_quantiles(self, point: Point) -> list[Expr]:
        """The components' quantiles, as log-times if all are positive and else as times."""
        logs = [law.log_quantile(point) for law in self.laws]
        return [fn.frozen(log if self.positive else fn.exp(log)) for log in logs]

    def _solved(self, point: Point, start: Expr, low: Operand, high: Operand) -> Expr:
        def log_odds(unknown: Expr) -> tuple[Expr, Expr]:
            here = self.at(fn.exp(unknown) if self.positive else unknown)
            return here.log_odds, fn.exp(here.odds_slope + (unknown if self.positive else 0.0))

        unreached = fn.at_least(point.log_odds, ceiling(self, start))
        target = fn.where(unreached, math.inf, point.log_odds)
        start = fn.where(fn.greater(math.inf, fn.absolute(start)), start, 0.0)
        found = increasing_root(log_odds, target, start=start, low=low, high=high)
        return found if self.positive else fn.log(found)


@dataclass(frozen=True)
class Mixture(_Combined):
    """F = Σ weight_i F_i."""

    weights: tuple[Expr, ...]

    def at(self, x: Expr) -> Point:
        points = [law.at(x) for law in self.laws]
        log_weights = [_floored(fn.log(weight)) for weight in self.weights]
        log_cdf, reversed_rate = _pooled([point.lower for point in points], log_weights)
        log_sf, rate = _pooled([point.upper for point in points], log_weights)
        densities = (point.log_pdf + log for point, log in zip(points, log_weights, strict=True))
        log_pdf = reduce(fn.logaddexp, densities)
        return _assembled(log_cdf, log_sf, log_pdf, (reversed_rate, rate))

    def log_quantile(self, point: Point) -> Expr:
        own = self._own_quantiles(point)
        low, high = reduce(fn.minimum, own), reduce(fn.maximum, own)
        # Far out in a tail, the outermost component is all that is left.
        late = fn.greater(point.log_odds, 0.0) * fn.greater(math.inf, high)
        return self._solved(point, fn.where(late, high, low), low, high)

    def indices(self) -> Indices:
        lower, upper = (
            reduce(
                fn.minimum,
                (
                    fn.where(fn.greater(weight, 0.0), index, math.inf)
                    for weight, index in zip(self.weights, side, strict=True)
                ),
            )
            for side in zip(*(law.indices() for law in self.laws), strict=True)
        )
        return lower, upper


@dataclass(frozen=True)
class CompetingRisks(_Combined):
    """S = Π S_i: the cumulative hazards add."""

    def at(self, x: Expr) -> Point:
        tails = [law.at(x).upper for law in self.laws]
        log = _restored(reduce(Expr.__add__, (tail.log for tail in tails)))
        loglog = reduce(fn.logaddexp, (_floored(tail.loglog) for tail in tails))
        rate = reduce(fn.logaddexp, (_floored(tail.log_rate) for tail in tails))
        return Point.from_upper(Tail(log, _restored(loglog), _restored(rate), rate - loglog))

    def log_quantile(self, point: Point) -> Expr:
        first = reduce(fn.minimum, self._own_quantiles(point))
        return self._solved(point, first, -math.inf, first)

    def indices(self) -> Indices:
        lower, upper = zip(*(law.indices() for law in self.laws), strict=True)
        return reduce(_smaller, lower), sum(upper)


def _smaller(a: Operand, b: Operand) -> Operand:
    return fn.minimum(a, b) if isinstance(a, Expr) or isinstance(b, Expr) else min(a, b)


def _by_addend(y: Expr) -> Expr:
    # With nothing added the slope is e^−z, which must stay finite when squared.
    return fn.exp(fn.minimum(-y, 150.0))


# log(e^z + addend), differentiable at addend = 0.
_log_plus = Operation(
    first=lambda y, z, addend: (fn.exp(z - y), _by_addend(y)),
    second=lambda y, z, addend: {
        (0, 0): fn.exp(z - y) * (addend * _by_addend(y)),
        (0, 1): -(fn.exp(z - y) * _by_addend(y)),
        (1, 1): -(_by_addend(y) * _by_addend(y)),
    },
    formula=lambda z, addend: fn.logaddexp(z, fn.log(addend)),
)


@dataclass(frozen=True)
class Cured(Law):
    """S = cure + (1 − cure) S_law."""

    law: Law
    cure: Expr

    @property
    def positive(self) -> bool:
        return self.law.positive

    def at(self, x: Expr) -> Point:
        point, log_share = self.law.at(x), fn.log1p(-self.cure)
        waiting = _floored(point.upper.log + log_share)
        log_sf = _log_plus(waiting, self.cure)
        rates = _floored(point.lower.log_rate), _floored(point.upper.log_rate + (waiting - log_sf))
        return _assembled(point.lower.log + log_share, log_sf, point.log_pdf + log_share, rates)

    def log_quantile(self, point: Point) -> Expr:
        # The odds of the units that can fail are F / (S − cure).
        cured = self.cure * fn.exp(fn.minimum(-point.upper.log, _LARGEST_LOG))
        reached = fn.greater(1.0, cured)
        log_odds = point.log_odds - fn.log1p(-fn.where(reached, cured, 0.0))
        log_x = self.law.log_quantile(Point.from_log_odds(log_odds))
        if self.positive:
            return fn.where(reached, log_x, math.inf)
        return fn.log(fn.where(reached, fn.exp(log_x), math.inf))

    def indices(self) -> Indices:
        lower, upper = self.law.indices()
        return lower, fn.where(fn.greater(self.cure, 0.0), 0.0, upper)
