"""What a distribution says at one time, in every form that a generator may need.

Each form is a formula, computed only if an output depends on it. A link of a chain reads the form
in which it is simplest, so that it is accurate in both tails.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from lifedists._numerics.graph.expression import Expr
from lifedists._numerics.graph.functions import (
    exp,
    log,
    log1mexp,
    log1p,
    log_ratio,
    log_softplus,
    softplus,
)
from lifedists._numerics.graph.incomplete import Tails


@dataclass(frozen=True)
class Tail:
    """One tail probability P, which is F or S, where the density is f."""

    log: Expr  # log P
    loglog: Expr  # log(−log P): for S, the log cumulative hazard
    log_rate: Expr  # log(f / P): for S, the log hazard
    loglog_slope: Expr  # log |d loglog / dx|
    rounded: bool = False  # whether P came from a float below 1, so that log P cannot underflow

    @classmethod
    def from_loglog(cls, loglog: Expr, slope: Expr) -> Tail:
        """The tail with a given log(−log P) and log-slope of it."""
        return cls(-exp(loglog), loglog, loglog + slope, slope)

    @classmethod
    def upper_from_log_odds(cls, log_odds: Expr, slope: Expr) -> Tail:
        """The upper tail, given log(F/S) and its log-slope."""
        log_cdf, loglog = -softplus(-log_odds), log_softplus(log_odds)
        return cls(-softplus(log_odds), loglog, slope + log_cdf, slope + (log_cdf - loglog))


@dataclass(frozen=True)
class Point:
    """Both tails, the log-odds and the density at one time."""

    lower: Tail
    upper: Tail
    log_odds: Expr  # log(F / S)
    odds_slope: Expr  # log(f / (F S))
    log_pdf: Expr

    @classmethod
    def from_log_odds(cls, log_odds: Expr, slope: Expr | None = None) -> Point:
        """The point with given log-odds. A quantile has no use for their log-`slope`."""
        slope = slope or log_odds.graph.lift(0.0)
        lower = Tail.upper_from_log_odds(-log_odds, slope)
        upper = Tail.upper_from_log_odds(log_odds, slope)
        return cls(lower, upper, log_odds, slope, lower.log_rate + lower.log)

    @classmethod
    def from_tails(cls, tails: Tails) -> Point:
        """The point of an incomplete gamma or beta function, whose density needs no loop."""
        point = cls.from_log_odds(tails.log_odds, tails.log_slope)
        return replace(point, log_pdf=tails.log_density)

    @classmethod
    def from_upper(cls, upper: Tail) -> Point:
        """The point with a given upper tail."""
        ratio = log_ratio(-upper.log)  # log(H / F), for cumulative hazard H
        log_cdf = log1mexp(-upper.log) if upper.rounded else upper.loglog - ratio
        log_odds, slope = log_cdf - upper.log, upper.loglog_slope + ratio
        lower = Tail.upper_from_log_odds(-log_odds, slope)
        return cls(lower, upper, log_odds, slope, upper.log_rate + upper.log)

    @classmethod
    def from_log_cumhaz(cls, loglog: Expr, slope: Expr | None = None) -> Point:
        """The point with a given log cumulative hazard, and log-slope of it."""
        return cls.from_upper(Tail.from_loglog(loglog, slope or loglog.graph.lift(0.0)))

    @classmethod
    def from_cdf(cls, cdf: Expr) -> Point:
        """The point with a given cdf, at which to take a quantile."""
        log_cdf, log_sf, zero = log(cdf), log1p(-cdf), cdf.graph.lift(0.0)
        lower, upper = (Tail(tail, log(-tail), zero, zero) for tail in (log_cdf, log_sf))
        return cls(replace(lower, rounded=True), upper, log_cdf - log_sf, zero, zero)

    @classmethod
    def from_fields(cls, fields: Sequence[Expr]) -> Point:
        """The inverse of `fields`."""
        a, b, c, d, e, f, g, h, *rest = fields
        return cls(Tail(a, b, c, d), Tail(e, f, g, h), *rest)

    def fields(self) -> list[Expr]:
        """Every formula, with the log-odds, their slope and the density last."""
        tails = ((t.log, t.loglog, t.log_rate, t.loglog_slope) for t in (self.lower, self.upper))
        return [*next(tails), *next(tails), self.log_odds, self.odds_slope, self.log_pdf]

    def mirrored(self) -> Point:
        """The point with F and S exchanged."""
        return Point(self.upper, self.lower, -self.log_odds, self.odds_slope, self.log_pdf)

    def stretched(self, log_slope: Expr) -> Point:
        """The point after a change of variable with the given log-slope."""
        lower, upper = (
            Tail(tail.log, tail.loglog, tail.log_rate + log_slope, tail.loglog_slope + log_slope)
            for tail in (self.lower, self.upper)
        )
        slope, log_pdf = self.odds_slope + log_slope, self.log_pdf + log_slope
        return Point(lower, upper, self.log_odds, slope, log_pdf)
