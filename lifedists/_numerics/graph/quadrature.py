"""The logarithm of an integral over a half-line, with exact derivatives, within a formula.

Panels of Lobatto's rule march outwards from the finite end, each as wide as its error allows, until
the rest is negligible. The error is relative, so a tail keeps its digits however small it is.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre

from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.derivatives import derivatives
from lifedists._numerics.graph.expression import Expr, Graph, Operand
from lifedists._numerics.graph.incomplete.taylor import Monomial, Taylor, smooth
from lifedists._numerics.graph.loops import iterate
from lifedists._numerics.graph.rounding import size_of_terms
from lifedists._numerics.graph.substitution import substituted

_LOG_ZERO = -1e300  # stands for −inf, of which a difference would be NaN
_HIGHEST = 200.0  # how far a panel may rise above the scale on which it is summed
_NEGLIGIBLE = -45.0  # a log-height, under the highest seen, that needs no control of its error
_STRIDE = 1000.0  # a rise in log-height over which a panel's last nodes dwarf its first
_RESOLVED = 8.0  # the drop in log-height from a peak's node within which none hides beside it


class _Rule(NamedTuple):
    """How finely an integral is taken."""

    nodes: int  # in a panel; an even number
    tolerance: float  # for a panel's estimate of its error, relative to the integral
    remainder: float  # the share of the integral that may be left beyond the last panel
    panels: int  # the most that are tried


# A smooth panel's error is far below its estimate, but a jump's is no less.
_SMOOTH, _JUMPY = _Rule(20, 2e-9, 1e-14, 1000), _Rule(20, 1e-13, 1e-14, 1000)
_ROUGH = _Rule(14, 1e-4, 1e-7, 40)


@cache
def _lobatto(count: int) -> list[tuple[float, float]]:
    """The nodes in (0, 1] of the rule on (−1, 1), each with the root of its share of the weight."""
    last = Legendre.basis(count - 1)
    inner, slope = last.deriv().roots().real, last.deriv()
    nodes = np.append(inner - slope(inner) / slope.deriv()(inner), 1.0)[count // 2 - 1 :]
    roots = 1 / np.abs(last(nodes)) / math.sqrt(count * (count - 1))
    return list(zip(nodes.tolist(), roots.tolist(), strict=True))


def _node(n: Expr, count: int) -> tuple[Expr, Expr]:
    """The n-th of `count` nodes, and the root of its weight."""
    offset, (first, *others) = n - (count - 1) / 2, _lobatto(count)
    node, root = map(n.graph.lift, first)
    for place, (own_node, own_root) in enumerate(others, 1):
        further = fn.greater(fn.absolute(offset), place)
        node, root = fn.where(further, own_node, node), fn.where(further, own_root, root)
    return fn.sign(offset) * node, root


@dataclass(frozen=True)
class _Panel:
    """One panel's findings. The means are on the scale of the highest value seen before it."""

    means: list[Expr]  # of the integrand, and of its Taylor coefficients in the shapes
    error: Expr
    highest: Expr
    last: Expr
    last_rise: Expr
    steepest_peak: Expr  # the largest drop from a node that is above both its neighbours
    foot: Expr  # the last node before which all is negligible beside the next; else the start


class _Progress(NamedTuple):
    """Where a march stands."""

    t: Expr
    width: Expr  # of the next panel
    top: Expr  # the highest log-integrand seen, which is the scale of the sums
    climb: Expr  # its slope at t, in the direction of the march


class HalfLine:
    """Integrals of ``exp(log_integrand(t, *shapes))`` from a point to either infinity.

    t should be like a log-time: the integrand is smooth on the whole line, unless it has `jumps` or
    kinks. If it has `valleys`, the march looks well past the place where it first fades. Where the
    logarithm is NaN, as when a step overflows far out, the integrand counts as 0. A `rough`
    integral has a few digits, and gives up early.
    """

    def __init__(
        self,
        log_integrand: Callable[..., Expr],
        count: int,
        *,
        jumps: bool = False,
        valleys: bool = False,
        rough: bool = False,
    ) -> None:
        graph = Graph()
        # The integrand is recorded once, with one shape at least, and copied where it is needed.
        self._inputs = [graph.input(per_point=True), *(graph.input() for _ in range(count or 1))]
        self._log = log_integrand(*self._inputs[: 1 + count])
        self._size = size_of_terms(self._log)
        self._slopes = derivatives(self._log, self._inputs[:1], 2)
        self._rule = _ROUGH if rough else _JUMPY if jumps else _SMOOTH
        self._looks_ahead = valleys
        self._marched = smooth(count or 1)(self._march)

    def slope(self, t: Expr, shapes: Sequence[Expr]) -> Expr:
        """The slope of the log-integrand."""
        return fn.frozen(self._copy(self._slopes[1:2], t, shapes)[0])

    def rounding(self, t: Expr, shapes: Sequence[Expr]) -> Expr:
        """About the most that rounding changes the log-integrand, which no rule can better."""
        return fn.frozen(4e-15 * self._copy([self._size], t, shapes)[0])

    def log_beyond(
        self,
        start: Expr,
        side: Operand,
        shapes: Sequence[Expr],
        needed: Operand = 1.0,
        cap: float = math.inf,
    ) -> Expr:
        """The log of the integral from `start` towards −inf or inf, as `side` is −1 or 1.

        It is infinite if it diverges or the log-integrand passes `cap`, and NaN if no rule settles.
        Where it is not `needed`, the loop stops at once and the result is merely finite.
        """
        held, lift = fn.frozen(start), start.graph.lift
        here, slope, bend = self._copy(self._slopes, start, shapes)
        rate, bend = fn.frozen(-(side * slope)), fn.frozen(bend)
        # Where floats cannot tell the nodes apart, two terms of Laplace's expansion are exact.
        steep = fn.greater(rate * (1 + fn.absolute(held)), 1e6)
        steep = steep * (1 - fn.greater(fn.absolute(bend / rate / rate), 1e-6))
        correction = fn.where(fn.greater(1e100, rate), bend / rate / rate, 0.0)
        by_expansion = here + fn.frozen(correction - fn.log(rate))

        marched = self._marched(*(shapes or [lift(0.0)]), held, side, needed * (1 - steep), cap)
        # The integral over a change of `start` is 0, but Gauss's rule has its first four slopes.
        change = start - held
        inner = (self._copy([self._log], held + change * x, shapes)[0] for x in fn.GAUSS_NODES)
        ratios = [fn.exp(fn.minimum(log - marched, _HIGHEST)) for log in inner]
        twin = marched + fn.log1p(-0.5 * side * change * (ratios[0] + ratios[1]))
        value = fn.where(fn.greater(_LOG_ZERO / 2, marched), -math.inf, marched)
        value = fn.where(fn.at_least(here, -math.inf), value, math.nan)
        return fn.where(steep, by_expansion, fn.with_slopes_of(fn.frozen(value), twin))

    def log_total(self, anchor: Expr, shapes: Sequence[Expr], cap: float = math.inf) -> Expr:
        """The log of the integral over the whole line. `anchor` is any node."""
        middle = anchor.graph.lift(0.0)
        return fn.logaddexp(*(self.log_beyond(middle, s, shapes, cap=cap) for s in (-1.0, 1.0)))

    def _copy(self, outputs: Sequence[Expr], t: Expr, shapes: Sequence[Expr]) -> list[Expr]:
        return substituted(outputs, dict(zip(self._inputs, [t, *shapes], strict=False)))

    def _relative_terms(self, monomials: Sequence[Monomial]) -> list[Expr]:
        """The Taylor coefficients in the shapes of the integrand, over its value."""
        shapes = self._inputs[1:]
        keys: list[Monomial] = [(i,) for i in range(len(shapes))]
        keys += combinations_with_replacement(range(len(shapes)), 2)
        slopes = dict(zip(keys, derivatives(self._log, shapes, 2)[1:], strict=True))
        for key in monomials[len(keys) + 1 :]:
            slopes[key] = derivatives(slopes[key[:-1]], [shapes[key[-1]]], 1)[1]
        terms: dict[Monomial, Expr] = {(): self._log.graph.lift(0.0)}
        for key in monomials[1:]:
            terms[key] = slopes[key] / math.prod(math.factorial(key.count(i)) for i in set(key))
        change = Taylor(tuple(monomials), terms)
        series = _composed([1 / math.factorial(n) for n in range(len(monomials[-1]) + 1)], change)
        return [self._log.graph.lift(term) for term in series.dense()]

    def _panel(self, terms: list[Expr], shapes: list[Expr], at: _Progress, *flags: Expr) -> _Panel:
        """The next panel of a march."""
        side, needed = flags

        def step(n: Expr, sign: Expr, *state: Expr) -> list[Operand]:
            even, odd, highest, before, rise, peak, behind, foot, *sums = state
            node, root = _node(n, self._rule.nodes)
            t = at.t + side * at.width * (0.5 * node + 0.5)
            log, *factors = self._copy([self._log, *terms], t, shapes)
            log = _floored(log)
            live = fn.greater(log - at.top, -100.0) * fn.greater(log, _LOG_ZERO)
            height = root * fn.exp(fn.minimum(log - at.top, _HIGHEST)) * live
            sums = [
                total + fn.where(live, root * height * factor, 0.0)
                for total, factor in zip(sums, factors, strict=True)
            ]
            # These two sums are the highest Legendre coefficients of the curve through the nodes.
            even, odd = even + sign * height, odd + sign * height * node
            change = fn.where(n, log - before, rise)
            turned = fn.greater(rise, 0.0) * fn.greater(0.0, change)
            peak = fn.maximum(peak, turned * fn.maximum(rise, -change))
            dwarfs = fn.greater(_NEGLIGIBLE, highest - log) * fn.at_least(_RESOLVED, peak)
            found = [fn.maximum(highest, log), log, change, peak, t, fn.where(dwarfs, behind, foot)]
            return [n + 1, -sign, even, odd, *found, *sums, needed]

        found: list[Operand] = [_LOG_ZERO, 0.0, fn.greater(at.climb, 0.0), 0.0, at.t, at.t]
        first: list[Operand] = [0.0, 1.0, 0.0, 0.0, *found, *[0.0] * len(terms)]
        _, _, even, odd, highest, last, rise, peak, _, foot, *means = iterate(
            step, first, limit=self._rule.nodes
        )
        error = (fn.absolute(even) + fn.absolute(odd)) / self._rule.nodes
        return _Panel(means, error, highest, last, rise, peak, foot)

    def _march(self, *arguments: Taylor | Expr) -> Taylor:
        """The log of the integral, as a polynomial in small changes of the shapes."""
        variables = [each for each in arguments if isinstance(each, Taylor)]
        start, side, needed, cap = (each for each in arguments if isinstance(each, Expr))
        shapes, model = [variable.value for variable in variables], variables[0]
        terms = self._relative_terms(model.monomials)
        here, slope, bend = self._copy(self._slopes, start, shapes)
        width = 8 / (fn.absolute(slope) + 3 * fn.sqrt(fn.absolute(bend)) + 0.5)
        width = fn.where(fn.greater(width, 1e-9), width, 1e-3)
        first, reach = _Progress(start, width, _floored(here), side * slope), 1 + fn.absolute(start)

        def step(t: Expr, width: Expr, top: Expr, climb: Expr, _: Expr, *sums: Expr) -> list[Expr]:
            at = _Progress(t, fn.maximum(width, _resolution(t)), top, climb)
            panel, end = self._panel(terms, shapes, at, side, needed), t + side * at.width
            # Before the first panel is taken, a guess at the integral stands in for it.
            so_far = sums[0] + 0.01 * first.width * fn.exp(first.top - top)
            noise = self.rounding(t, shapes) + 10 * _resolution(t) * fn.absolute(climb)
            noise = fn.where(fn.greater(1e100, noise), noise, 0.0)
            end_slope, end_bend = self._copy(self._slopes[1:], end, shapes)
            taken, after = self._judged(at, panel, (end, side * end_slope, end_bend), so_far, noise)
            updated = [
                fn.exp(top - after.top) * (total + fn.where(taken, at.width * mean, 0.0))
                for total, mean in zip(sums, panel.means, strict=True)
            ]
            gone, travelled = fn.at_least(_LOG_ZERO, panel.last), fn.absolute(end - start)
            rest = fn.exp(panel.last - after.top)
            faded = fn.greater(
                self._rule.remainder * updated[0] * fn.where(gone, 1.0, -after.climb), rest
            )
            faded = faded * (fn.greater(travelled, 40 + reach) if self._looks_ahead else 1.0)
            ended = taken * fn.maximum(faded, fn.greater(travelled, 1e14 * reach))
            lasting = (1 - faded) * (1 - gone) * fn.greater(rest * travelled, 1e-9 * updated[0])
            endless = needed * fn.maximum(fn.greater(after.top, cap), ended * lasting)
            going = needed * (1 - fn.maximum(ended, endless))
            excess = fn.where(going, math.nan, fn.where(endless, math.inf, 0.0))
            return [*after, excess, *updated, going]

        state: list[Operand] = [*first, 0.0, *[0.0] * len(terms)]
        _, _, top, _, excess, *sums = iterate(step, state, limit=self._rule.panels, costly=True)
        total = fn.maximum(sums[0], fn.TINY)
        change = model.like([0.0, *(each / total for each in sums[1:])])
        order = len(model.monomials[-1])
        series = _composed([0.0, *((-1) ** n / (n + 1) for n in range(order))], change)
        return series + (top + fn.where(needed, fn.log(total) + excess, 0.0))

    def _judged(
        self,
        at: _Progress,
        panel: _Panel,
        ending: tuple[Expr, Expr, Expr],
        so_far: Expr,
        noise: Expr,
    ) -> tuple[Expr, _Progress]:
        """Whether a panel is taken, and where the march then stands."""
        end, end_climb, end_bend = ending
        allowed = (self._rule.tolerance + fn.minimum(noise, 0.1)) * (
            so_far + at.width * panel.means[0]
        )
        room = (allowed + fn.TINY) / (at.width * panel.error + fn.TINY)
        height, uphill = panel.highest - at.top, fn.greater(end_climb, 0.0)
        slight = fn.greater(_NEGLIGIBLE, height)
        peak = fn.maximum(panel.steepest_peak, fn.greater(0.0, end_climb) * panel.last_rise)
        clear = fn.at_least(
            _RESOLVED + 100 * noise + 1e-12 * fn.minimum(fn.absolute(panel.highest), 1e200), peak
        )
        fits = fn.maximum(slight, fn.at_least(room, 1.0)) * clear
        narrowest = fn.at_least(_resolution(at.t), at.width)
        taken = fn.maximum(fits, narrowest) * fn.at_least(_HIGHEST, height)

        factor = fn.where(slight, 4.0, 0.8 * fn.exp(fn.log(room) / 14))
        factor = fn.where(taken, _clipped(factor, 1.0, 4.0), _clipped(factor, 0.2, 0.5))
        # A level stretch may be a billion times as long as the first panel.
        level = fn.greater(0.1, at.width * fn.absolute(end_climb)) * fn.greater(at.width, 10.0)
        factor = fn.where(taken * level, 40.0, factor)
        # Far below a summit, panels are made so steep that all before their foot can be skipped.
        skips = fn.greater(fn.absolute(panel.foot - at.t), 0.0)
        far_off = fn.greater(end_climb * end_climb, -end_bend * _STRIDE) * uphill * clear
        stride = fn.maximum(4 * at.width * skips, _STRIDE / end_climb)
        t = fn.where(taken, end, panel.foot)
        climb = fn.where(taken, end_climb, fn.where(skips, 1.0, at.climb))
        far_off = far_off * fn.maximum(taken, skips) * fn.greater(height, 4.0)
        width = fn.where(far_off, stride, at.width * factor)
        return taken, _Progress(t, width, fn.maximum(at.top, panel.highest), climb)


def _resolution(t: Expr) -> Expr:
    return 4e-16 * (1 + fn.absolute(t))


def _floored(log: Expr) -> Expr:
    return fn.where(fn.greater(log, _LOG_ZERO), log, _LOG_ZERO)


def _composed(coefficients: Sequence[float], change: Taylor) -> Taylor:
    """A power series of a polynomial that has no constant term."""
    return reduce(lambda total, c: total * change + c, coefficients[::-1], change.like([0.0]))


def _clipped(z: Expr, low: float, high: float) -> Expr:
    return fn.where(fn.greater(z, low), fn.minimum(z, high), low)
