"""Links through the incomplete gamma and beta functions."""

import math
from dataclasses import dataclass, replace

from lifedists._models.links.base import Indices, Link
from lifedists._models.point import Point
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph import incomplete
from lifedists._numerics.graph.expression import Expr, Operand

_FAR = 300.0  # past this log H, a gamma's cumulative hazard is H to the last digit


@dataclass(frozen=True)
class Gamma(Link):
    """F = P(a, H), for the cumulative hazard H."""

    a: Expr

    def forward(self, point: Point) -> Point:
        log_h, slope = point.upper.loglog, point.upper.loglog_slope
        mapped = Point.from_tails(incomplete.incomplete_gamma(self.a, log_h))
        # The log-odds overflow with H, but the logarithm of the cumulative hazard need not.
        far, near = fn.greater(log_h, _FAR), mapped.upper
        loglog = fn.with_slopes_of(fn.where(far, log_h, near.loglog), near.loglog)
        upper = replace(near, loglog=loglog, loglog_slope=near.log_rate - loglog)
        return replace(mapped, upper=upper).stretched(slope)

    def inverse(self, point: Point) -> Point:
        log_h = incomplete.gamma_log_quantile(self.a, fn.minimum(point.log_odds, math.exp(_FAR)))
        loglog = point.upper.loglog
        return Point.from_log_cumhaz(fn.where(fn.greater(loglog, _FAR), loglog, log_h))

    def indices(self, lower: Operand, upper: Operand) -> Indices:
        return lower * self.a, upper


@dataclass(frozen=True)
class Beta(Link):
    """F = I(G; a, b)."""

    a: Expr
    b: Expr

    def forward(self, point: Point) -> Point:
        tails = incomplete.incomplete_beta(self.a, self.b, point.log_odds)
        return Point.from_tails(tails).stretched(point.odds_slope)

    def inverse(self, point: Point) -> Point:
        return Point.from_log_odds(incomplete.beta_log_odds(self.a, self.b, point.log_odds))

    def indices(self, lower: Operand, upper: Operand) -> Indices:
        return lower * self.a, upper * self.b
