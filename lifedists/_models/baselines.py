"""The laws that chains start from, and the chain itself."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, is_dataclass, replace

from lifedists._models.links import Gompertz, Indices, Link, SurvivalPower
from lifedists._models.point import Point
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr, Operand
from lifedists._numerics.graph.roots import root, solution


class Law(ABC):
    """A distribution whose shapes are formulas."""

    @property
    def positive(self) -> bool:
        """Whether the support holds no negative time."""
        return True

    @abstractmethod
    def at(self, x: Expr) -> Point:
        """The probabilities and density at `x`."""

    @abstractmethod
    def log_quantile(self, point: Point) -> Expr:
        """The logarithm of the time that has the probabilities of `point`.

        A negative time survives `fn.log`, as the caller's `fn.exp` undoes it symbolically.
        """

    @abstractmethod
    def indices(self) -> Indices:
        """The tail indices."""

    def inverse_ends(self) -> tuple[Expr | None, Expr | None]:
        """One over each end of the support that moves with the shapes; 0 where it is infinite."""
        return None, None

    def rough(self) -> "Law":
        """A likeness that is good enough to search on, if the law is costly; else itself."""
        names: list[str] = [each.name for each in fields(self)] if is_dataclass(self) else []
        parts = {n: law.rough() for n in names if isinstance(law := getattr(self, n), Law)}
        same = all(law is getattr(self, name) for name, law in parts.items())
        return self if same else replace(self, **parts)  # type: ignore[type-var]

    def on(self, baseline: "Law") -> "Law":
        """The same links, on another baseline."""
        return baseline

    def then(self, *links: Link) -> "Law":
        """The law followed by `links`, which act from left to right."""
        return _Linked(self, links[0]).then(*links[1:]) if links else self


@dataclass(frozen=True)
class _Linked(Law):
    law: Law
    link: Link

    @property
    def positive(self) -> bool:
        return self.law.positive

    def at(self, x: Expr) -> Point:
        return self.link.forward(self.law.at(x))

    def log_quantile(self, point: Point) -> Expr:
        return self.law.log_quantile(self.link.inverse(point))

    def indices(self) -> Indices:
        return self.link.indices_after(self.law.indices(), self.law.log_quantile)

    def inverse_ends(self) -> tuple[Expr | None, Expr | None]:
        return self.law.inverse_ends()

    def on(self, baseline: Law) -> Law:
        return self.law.on(baseline).then(self.link)


@dataclass(frozen=True)
class Reciprocal(Law):
    """The law of 1/X."""

    law: Law

    def at(self, x: Expr) -> Point:
        return self.law.at(fn.exp(-fn.log(x))).mirrored().stretched(-2 * fn.log(x))

    def log_quantile(self, point: Point) -> Expr:
        return -self.law.log_quantile(point.mirrored())

    def indices(self) -> Indices:
        return self.law.indices()[::-1]


@dataclass(frozen=True)
class Logarithm(Law):
    """The law of log X, on the whole line."""

    law: Law

    @property
    def positive(self) -> bool:
        return False

    def at(self, x: Expr) -> Point:
        return self.law.at(fn.exp(x)).stretched(x)

    def log_quantile(self, point: Point) -> Expr:
        return fn.log(self.law.log_quantile(point))

    def indices(self) -> Indices:
        return math.inf, math.inf


@dataclass(frozen=True)
class Weibull(Law):
    """S = exp(−e^log_factor x^power); the exponential by default."""

    power: Operand = 1.0
    log_factor: Operand = 0.0

    def at(self, x: Expr) -> Point:
        slope = fn.log(x.graph.lift(self.power)) - fn.log(x)
        return Point.from_log_cumhaz(fn.log(x) * self.power + self.log_factor, slope)

    def log_quantile(self, point: Point) -> Expr:
        return (point.upper.loglog - self.log_factor) / self.power

    def indices(self) -> Indices:
        return self.power, math.inf


@dataclass(frozen=True)
class LogLogistic(Law):
    """S = 1 / (1 + x^power)."""

    power: Operand = 1.0

    def at(self, x: Expr) -> Point:
        slope = fn.log(x.graph.lift(self.power)) - fn.log(x)
        return Point.from_log_odds(fn.log(x) * self.power, slope)

    def log_quantile(self, point: Point) -> Expr:
        return point.log_odds / self.power

    def indices(self) -> Indices:
        return self.power, self.power


def _modified_weibull(log_x: Expr, target: Expr, lam: Expr, gamma: Expr) -> tuple[Expr, Expr]:
    growth = lam * fn.exp(log_x)
    return gamma * log_x + growth - target, gamma + growth


@dataclass(frozen=True)
class ModifiedWeibull(Law):
    """S = exp(−alpha x^gamma e^(lam x))."""

    alpha: Expr
    lam: Expr
    gamma: Expr

    def at(self, x: Expr) -> Point:
        loglog, slope = _modified_weibull(fn.log(x), -fn.log(self.alpha), self.lam, self.gamma)
        return Point.from_log_cumhaz(loglog, fn.log(slope) - fn.log(x))

    def log_quantile(self, point: Point) -> Expr:
        # Wright's omega is Lambert's W of an exponential, which could overflow.
        target, offset = point.upper.loglog - fn.log(self.alpha), fn.log(self.lam / self.gamma)
        omega = fn.wright_omega(target / self.gamma + offset)
        log_x = fn.where(
            fn.at_least(omega, 1.0), fn.log(omega) - offset, target / self.gamma - omega
        )
        return solution(_modified_weibull, log_x, target, self.lam, self.gamma)

    def indices(self) -> Indices:
        return self.gamma, math.inf


def _additive(
    log_x: Expr, target: Operand, log_lam: Expr, log_beta: Expr, k: Expr
) -> tuple[Expr, Expr]:
    linear, power = log_lam + log_x, log_beta + k * log_x
    slope = fn.sigmoid(linear - power) + k * fn.sigmoid(-(linear - power))
    return fn.logaddexp(linear, power) - target, slope


@dataclass(frozen=True)
class AdditiveWeibull(Law):
    """S = exp(−e^log_lam x − e^log_beta x^k)."""

    log_lam: Expr
    log_beta: Expr
    k: Expr

    def at(self, x: Expr) -> Point:
        loglog, slope = _additive(fn.log(x), 0.0, self.log_lam, self.log_beta, self.k)
        return Point.from_log_cumhaz(loglog, fn.log(slope) - fn.log(x))

    def log_quantile(self, point: Point) -> Expr:
        # The equation is convex, and either term's own root lies to the right of the sum's.
        target = point.upper.loglog
        start = fn.minimum(target - self.log_lam, (target - self.log_beta) / self.k)
        return root(_additive, start, target, self.log_lam, self.log_beta, self.k)

    def indices(self) -> Indices:
        return fn.minimum(self.k, 1.0), math.inf


def gompertz(alpha: Expr, beta: Operand) -> Law:
    """S = exp{−(alpha/beta)(e^(beta x) − 1)}."""
    return Weibull().then(Gompertz(alpha.graph.lift(beta)), SurvivalPower(alpha))


def burr12(c: Operand, d: Expr) -> Law:
    """S = (1 + x^c)^−d."""
    return LogLogistic(c).then(SurvivalPower(d))
