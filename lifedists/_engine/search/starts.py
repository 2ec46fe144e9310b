"""Starting points: a fixed design, each point moved until it matches two quantiles of the data."""

from functools import lru_cache

import numpy as np

from lifedists._engine.coordinates.space import Space, Traced
from lifedists._engine.objectives.methods import NegativeLogLik, is_failure
from lifedists._engine.objectives.sums import Sum, Surface, Term, row_picker
from lifedists._numerics.arrays import Floats, Ints
from lifedists._numerics.backends.kernel import Batch, run_calls
from lifedists._numerics.backends.rowwise import code_of, rowwise
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.derivatives import derivatives
from lifedists._numerics.graph.expression import Expr

_MATCHING_STEPS = 5
_LOG_SCALES = (0, 5, -5, 15, -15, 45, -45, 135, -135)
_LANDMARKS = np.array([[0.12], [0.88]])  # shares of the failures
# Sectors for a growth rate, whose basins lie apart from the one at rate 0. Each gives the ranges of
# the two leaders and of the rate, on the scale where the usual starts span (−1, 1).
_GROWTH_SECTORS = (
    ((-1.0, -1.0), (-0.4, 0.0), (0.0, 0.8)),
    ((1.0, 1.0), (-0.4, 0.0), (0.0, 0.8)),
    ((-1.0, -1.0), (-0.8, -0.3), (1.0, 1.7)),  # the rate makes up for a leader that runs to 0
    ((-0.6, 0.6), (-0.4, 0.1), (1.2, 2.0)),  # the rate runs to infinity
)


def _stratify(space: Space, cube: Floats) -> None:
    """Confine each sector of the cube, in place, to a region that tends to hold one optimum.

    Sectors step along the first leader from bound to bound, with the second leader near 1, then
    far above 1 and, if there are enough, far below and a little above. The last few are for a
    growth rate.
    """
    (first, *second), growth = space.leaders, space.growth_rates
    steep = _GROWTH_SECTORS if growth and second and len(cube) > 8 else ()
    extra = len(cube) // 7 if second and len(cube) > 30 else 0
    far = (len(cube) - len(steep) - 2 * extra) // 3 if second else 0
    near = len(cube) - len(steep) - 2 * extra - far
    boxes = [
        *(((u, u), (-0.5, 0.3), (-1.0, 1.0)) for u in np.linspace(-1, 1, near)),
        *(((u, u), (0.3, 1.0), (-1.0, 1.0)) for u in np.linspace(-1, 1, far)),
        *(((u, u), (-1.0, -0.5), (-1.0, 1.0)) for u in np.linspace(-0.7, 0.7, extra)),
        *(((u, u), (0.25, 0.45), (-1.0, 1.0)) for u in np.linspace(-0.45, 0.45, extra)),
        *steep,
    ]
    for sector, box in zip(cube, boxes, strict=True):
        for columns, (low, high) in zip(([first], second, growth), box, strict=True):
            sector[:, columns] = low + (high - low) * (sector[:, columns] + 1) / 2


@lru_cache(maxsize=256)
def design(space: Space, sectors: int, size: int) -> Floats:
    """`size` evenly spread points in each of the `sectors` of the box, sector after sector."""
    k = len(space.charts)
    # The additive sequence of the generalised golden ratio, the root of x^(k+1) = x + 1.
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (k + 1))
    cube = (0.5 + np.arange(sectors * size)[:, None] / ratio ** np.arange(1, k + 1)) % 1
    cube = 2 * cube.reshape(sectors, size, k) - 1
    if k < 4 and size > 1:
        # So few points may all miss the edge, where alone an outlier leaves a finite objective.
        cube[:, -1, space.growth_rates] = -1
    if space.leaders and sectors > 2:
        _stratify(space, cube)
    columns = zip(space.charts, cube.reshape(-1, k).T, strict=True)
    return np.clip(
        np.column_stack([chart.spread(u) for chart, u in columns]), space.low, space.high
    )


def _nominal_times(term: Term) -> Floats:
    """An interval's upper end may be a stand-in for "never", such as 9999."""
    if not (isinstance(term.formula, NegativeLogLik) and term.formula.kind == "interval"):
        return term.columns[0]
    upper, lower = term.columns[:2]
    return np.where(lower > 0, np.minimum(upper, 10 * lower), upper)


def landmarks(likelihood: Sum) -> tuple[Floats, Floats]:
    """An early and a late failure time of each sample, and their log-odds by Kaplan–Meier."""
    each = [
        (_nominal_times(t), t.weights, t.weights * float(is_failure(t))) for t in likelihood.terms
    ]
    times, weights, failed = each[0] if len(each) == 1 else np.concatenate(each, axis=2)
    in_order = row_picker(times.argsort(axis=1, kind="stable"), times.shape[1])
    failed, at_risk = in_order(failed), in_order(weights)[:, ::-1].cumsum(axis=1)[:, ::-1]
    kept, so_far = 1 - failed / (at_risk + 0.25), failed.cumsum(axis=1)
    places = (so_far[:, None] >= _LANDMARKS * so_far[:, -1:, None]).argmax(axis=2)
    pick = row_picker(places, times.shape[1])
    return _apart(pick(in_order(times)), pick(kept.cumprod(axis=1)), pick(kept))


@rowwise
def _apart(times: Floats, survival: Floats, kept: Floats) -> tuple[Floats, Floats]:
    """The landmarks, with their log-odds halfway down each step of the curve."""
    middle = (survival + survival / kept) / 2
    # With a single failure time there is no spread to match, so take the exponential's.
    tied = np.where(times[:, :1] >= times[:, 1:], np.array([-0.3, 0.3]), 0.0)
    return times + tied * np.maximum(np.abs(times), 1e-3), np.log((1 - middle) / middle) + tied


def trace_quantile(traced: Traced) -> tuple[list[Expr], list[Expr]]:
    """From log-odds and a time to that time, the quantile and its gradient; in logs if positive."""
    graph = traced.loc.graph
    log_odds, time = graph.input(per_point=True), graph.input(per_point=True)
    quantile = traced.quantile(log_odds)
    if traced.positive:
        quantile, target = fn.log(quantile), fn.log(time)
    else:
        target = time
    return [log_odds, time], [target, *derivatives(quantile, traced.coordinates, 1)]


def _trace_rough_quantile(traced: Traced) -> tuple[list[Expr], list[Expr]]:
    return trace_quantile(traced.rough())


@lru_cache(maxsize=256)
def _mobility(space: Space) -> Floats:
    """How freely each coordinate moves to match: a scale most, and the first leader not at all."""
    mobility = np.array(
        [30.0 if (p.unit or p.stretches) and not p.closed else 1.0 for p in space.parameters]
    )
    if len(mobility) > 2:
        mobility[space.leaders[:1]] = 0.0
    return mobility


def along_scale(objective: Surface, sample: Ints) -> Floats:
    """Each sample's best of some starts that differ only in scale.

    They are the last resort where a far outlier makes every matched start overflow.
    """
    space = objective.space
    stretches = [bool(p.unit or p.stretches) for p in space.parameters]
    ladder = np.clip(np.outer(_LOG_SCALES, stretches), space.low, space.high)
    values = objective(np.tile(ladder, (len(sample), 1)), sample.repeat(len(ladder)), 0)
    values = np.where(np.isfinite(values), values, np.inf).reshape(len(sample), -1)
    return np.asarray(ladder[values.argmin(axis=1)])


def matched_starts(likelihood: Sum, sectors: int, size: int) -> Floats:
    """The matched `design` for each sample, of shape ``(samples, sectors, size, k)``."""
    return starts_through(likelihood, *landmarks(likelihood), sectors, size)


def starts_through(
    likelihood: Sum, times: Floats, log_odds: Floats, sectors: int, size: int
) -> Floats:
    """As `matched_starts`, for any two `times` of each sample and their `log_odds`."""
    space = likelihood.space
    points = np.concatenate([design(space, sectors, size)] * len(times))
    sample = np.arange(len(times)).repeat(sectors * size)
    points = matched(space, points, likelihood.frame.context.T, times, log_odds, sample)
    starts = points.reshape(len(times), sectors, size, -1)
    if not space.model.native and size > 1:
        # Where the support depends on a shape, every matched start may miss some of the data.
        starts[:, :, 0] = design(space, sectors, size)[::size]
    return starts


def matched(
    space: Space, points: Floats, context: Floats, times: Floats, log_odds: Floats, sample: Ints
) -> Floats:
    """Move each point until its law has the two `log_odds` of its `sample` at the two `times`."""
    if not space.quick_quantiles:
        return points
    (rows, k), kernel = points.shape, space.kernel(_trace_rough_quantile)
    # Each column is contiguous, which compiled code reads fastest.
    work = np.empty((4 * k + 4, rows)).T
    x, mobility, early, late = (
        work[:, :k],
        work[:, k : 2 * k],
        work[:, 2 * k : -k - 2],
        work[:, -k - 2 :],
    )
    x[:] = points
    np.multiply(x > space.low, _mobility(space), out=mobility)
    shared = np.empty((2, len(context), context.shape[1] + 2))
    shared[:, :, :-2], shared[:, :, -2], shared[:, :, -1] = context, log_odds.T, times.T
    batches = Batch(x, shared[0], sample), Batch(x, shared[1], sample)
    arguments = x, early, late, mobility, space.low[None], space.high[None]
    first, second = kernel.rows_call(batches[0], early), kernel.rows_call(batches[1], late)
    if first and second and (step := code_of(_matching_step, *arguments)):
        run_calls([first, second, step.call(None, arguments, (x,))] * _MATCHING_STEPS, rows)
        return x
    for _ in range(_MATCHING_STEPS):
        early[:], late[:] = map(kernel.by_row, batches)
        x[:] = _matching_step(*arguments)
    return x


@rowwise
def _matching_step(
    x: Floats, early: Floats, late: Floats, mobility: Floats, low: Floats, high: Floats
) -> Floats:
    """The shortest Gauss–Newton step on the centre and the log spread of two quantiles."""
    total, width = early + late, late - early
    centre = (total[:, 1:2] - total[:, :1]) / width[:, 1:2]
    spread = np.log(width[:, 1:2] / width[:, :1])
    by_spread = width[:, 2:] / width[:, 1:2]
    by_centre = total[:, 2:] / width[:, 1:2] - centre * by_spread
    a, b, c = (
        (mobility * left * right).sum(axis=1, keepdims=True)
        for left, right in ((by_centre,) * 2, (by_centre, by_spread), (by_spread,) * 2)
    )
    a, c = a * (1 + 1e-6) + 1e-3, c * (1 + 1e-6) + 1e-3
    pull = by_centre * (c * centre - b * spread) + by_spread * (a * spread - b * centre)
    step = mobility * pull / (a * c - b * b)
    longest = np.where(mobility > 1, 20.0, 2.5)
    step = step / np.maximum((np.abs(step) / longest).max(axis=1, keepdims=True), 1.0)
    return np.clip(x - np.where(np.isfinite(step), step, 0.0), low, high)
