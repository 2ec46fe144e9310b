"""A tail whose formula cancels beyond mending, taken instead as the integral of the density."""

import math
from collections.abc import Callable
from dataclasses import replace

from lifedists._models.point import Point
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr
from lifedists._numerics.graph.loops import iterate

_DOUBTFUL, _LOST = math.log(1e5), math.log(1e11)  # the log-odds at which 11 and 5 digits are left
_FIRST, _STEP, _NODES = -3.4, 0.2, 37  # of the double-exponential rule for a half-line


def integrated(
    point: Point, side: int, position: Expr, log_density: Callable[[Expr], Expr]
) -> Point:
    """`point`, with its far tail on one `side` found from the log-density of the position."""
    depth, here = side * point.log_odds, log_density(position)
    needed, reach = fn.greater(depth, _DOUBTFUL), 1e-3 + 1e-9 * fn.absolute(position)

    def step(n: Expr, rate: Expr, total: Expr) -> list[Expr]:
        # The first pass measures how fast the density falls, which sets the rule's scale.
        s, begun = _FIRST + _STEP * (n - 1), fn.greater(n, 0.0)
        offset = fn.where(begun, fn.exp(s - fn.exp(-s)) / rate, reach)
        fall = here - log_density(position + side * offset)
        term = _STEP * offset * (1 + fn.exp(-s)) * fn.exp(-fall)
        total = total + fn.where(begun * fn.greater(fall, -50.0), term, 0.0)
        return [n + 1, fn.where(begun, rate, fall / reach), total, needed]

    total = iterate(step, [position.graph.lift(0.0), 1.0, 0.0], limit=_NODES + 1)[2]
    log_tail = here + fn.where(fn.greater(total, 0.0), fn.log(total), 0.0)
    # The formula is right to an absolute error, so it shows up any mass that the rule has missed.
    agrees = fn.greater(1e-13, fn.absolute(fn.exp(log_tail) - fn.sigmoid(-depth)))
    value = fn.where(needed * agrees, fn.log1p(-fn.exp(log_tail)) - log_tail, depth)
    twin = fn.where(needed * agrees * fn.greater(value, _LOST), -here, depth)
    log_odds = side * fn.with_slopes_of(fn.frozen(value), twin)
    slope = point.log_pdf + fn.softplus(log_odds) + fn.softplus(-log_odds)
    return replace(Point.from_log_odds(log_odds, slope), log_pdf=point.log_pdf)
