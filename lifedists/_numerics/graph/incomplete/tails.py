"""What the two functions share: their results, their inversion and their uniform expansion."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from numpy.polynomial import Polynomial

from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr, Operand
from lifedists._numerics.graph.roots import root

# The expansion serves from this shape upwards, and this near the mode in logarithms.
LARGE, NEAR = 100.0, 0.3
_TERMS = 12


@dataclass(frozen=True)
class Tails:
    """A distribution at one value of a variable u on the whole line, from one of its tails."""

    sign: Expr  # 1 if that is the lower tail, and −1 if the upper
    log_tail: Expr
    log_rate: Expr  # log(density / tail)
    log_density: Expr  # of u

    @property
    def log_odds(self) -> Expr:
        """log(lower tail / upper tail)."""
        return self.sign * (self.log_tail - fn.log1mexp(-self.log_tail))

    @property
    def log_slope(self) -> Expr:
        """The logarithm of the slope of the log-odds in u."""
        return self.log_rate - fn.log1mexp(-self.log_tail)

    @property
    def log_lower(self) -> Expr:
        """The logarithm of the lower tail."""
        return -fn.softplus(-self.log_odds)

    @property
    def log_upper(self) -> Expr:
        """The logarithm of the upper tail."""
        return -fn.softplus(self.log_odds)

    def unless(self, flag: Expr, other: Tails) -> Tails:
        """`other` where `flag` is set. Both must be finite, or the derivatives are lost."""
        pairs = zip(vars(other).values(), vars(self).values(), strict=True)
        return Tails(*(a if a is b else fn.where(flag, a, b) for a, b in pairs))


def inverted(tails: Callable[..., Tails], log_odds: Expr, start: Expr, *shapes: Expr) -> Expr:
    """The u at which ``tails(*shapes, u)`` has the given log-odds.

    The density is log-concave and so are both tails, so Newton's method converges on either.
    """
    sign = 1 - 2 * fn.greater(log_odds, 0.0)

    def equation(u: Expr, target: Expr, *given: Expr) -> tuple[Expr, Expr]:
        at = tails(*given, u)
        slope = fn.exp(at.log_slope - fn.softplus(sign * at.log_odds))
        return -fn.softplus(-(sign * at.log_odds)) - target, sign * slope

    return root(equation, start, -fn.softplus(-(sign * log_odds)), *shapes)


@cache
def _density_series() -> list[Polynomial]:
    """The coefficients of η/t in powers of η, each a polynomial in the skew s.

    With η²/2 the deviance over the variance and t the standardised gamma or beta variable, the
    density of η is normal but for this factor, and t t' = η (1 + s t − (1 − s²) t²/4).
    """
    s, zero, one = Polynomial([0.0, 1.0]), Polynomial([0.0]), Polynomial([1.0])
    t, square, series = [zero, one], [zero, zero, one], [one]
    for n in range(1, _TERMS + 1):
        square.append((s * t[n] - (1 - s * s) / 4 * square[n]) * 2 / (n + 2))
        t.append((square[n + 2] - sum((t[i] * t[n + 2 - i] for i in range(2, n + 1)), zero)) / 2)
        series.append(-sum((t[i + 1] * series[n - i] for i in range(1, n + 1)), zero))
    return series


def _coefficient(n: int, skew: Expr, weight: Expr | None) -> Expr:
    coefficients = list(map(float, _density_series()[n].coef))
    if weight is None:
        return fn.polynomial(*coefficients)(skew)
    total, power = skew.graph.lift(0.0), skew if n % 2 else skew.graph.lift(1.0)
    for coefficient in coefficients[n % 2 :: 2]:
        total, power = total * weight + power * coefficient, power * (skew * skew)
    return total


def uniform_expansion(
    z: Expr, spread: Expr, skew: Operand, log_norm: Expr, weight: Expr | None = None
) -> Tails:
    """Temme's expansion about the normal, for a variable in units of its `spread`.

    z is the signed root of twice the deviance, and `log_norm` is what Stirling's approximation
    misses of the normalising constant. The result is smooth through a spread of 0. A variable
    whose spread has no slope there gives 1 for it, its square as `weight`, and `skew` times it.
    """
    eta, square, zero = z * spread, spread * spread, z.graph.lift(0.0)
    correction, following = zero, (zero, zero)
    for n in range(_TERMS, 0, -1):
        own = _coefficient(n, z.graph.lift(skew), weight)
        following = (own + (n + 1) * square * following[1], following[0])
        correction = correction * eta + following[0]
    sign = 1 - 2 * fn.greater(z, 0.0)
    ratio = fn.exp(log_norm) * fn.mills_ratio(-(sign * z)) - sign * (spread * correction)
    log_density = fn.log_normal_density(z) - log_norm
    return Tails(sign, log_density + fn.log(ratio), -fn.log(ratio), log_density)
