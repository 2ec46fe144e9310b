"""Whether a formula defines a distribution, tried on a grid of positions and shapes."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from lifedists._models.formulas.definition import Definition
from lifedists._models.formulas.derived import ByDensity, ByQuantile, ByRate
from lifedists._models.formulas.ends import Ends
from lifedists._models.formulas.probes import trial_shapes
from lifedists._numerics.arrays import Floats, Mask
from lifedists._numerics.backends.kernel import Elementwise
from lifedists._numerics.graph.expression import Expr

Faults = Iterator[tuple[str, Mask, Floats]]  # words, where by row of shapes, and their positions

_SPREADS = np.geomspace(0.5, 7.0, 160)  # the most ordinary shapes come first
_ORDINARY = 3.0  # the spread up to which an integral that fails is the formula's fault
_BODY = np.sinh(np.linspace(-4.1, 4.1, 120))
_OUTWARD = np.array([1, 2, 4, 8, 16, 32, 100, 300, 1e4, 2.0**30, 2.0**100, 2.0**300, 2.0**900])
_SLACK = 1e-6


@np.errstate(all="ignore")
def check(
    definition: Definition, name: str, variable: str, ends: Ends | None = None, *, cures: bool
) -> bool:
    """Raise a ValueError that says how, and at which shapes, the formula is no distribution.

    If it `cures`, its cdf may stop short of 1. The result says whether it ever does.
    """
    shapes = trial_shapes(definition.shapes, _SPREADS)
    valid = ends._argcheck(*shapes) if ends else np.ones(len(_SPREADS), dtype=bool)
    shapes, rows = shapes[:, valid, None], np.zeros((valid.sum(), 1))
    tops = rows + np.inf
    if cures or definition.gives == "hazard":
        tops = Elementwise(lambda *inputs: [definition.top(*inputs)])(rows, *shapes)[0]
    # A cdf within rounding of 1 has reached it.
    cured = np.isfinite(tops) & (tops < -math.log(1e-12))
    if isinstance(definition, ByRate):
        faults = list(_faults_of_rate(definition, shapes, _SPREADS[valid, None]))
        faults += [] if cures else [("its cdf does not tend to 1 at", cured, np.array(np.inf))]
    else:
        faults = list(_faults(definition, shapes, cured))
    failing = np.asarray(np.hstack([bad for _, bad, _ in faults]).any(axis=1))
    if not failing.any():
        return bool(cured.any())
    row = int(np.argmax(failing))
    fault, bad, positions = next(each for each in faults if each[1][row].any())
    places = np.broadcast_to(positions, bad.shape)[row, bad[row]]
    position, own = places[np.argmin(np.abs(places))], shapes[:, row, 0]
    advice = _advice(definition, shapes[:, :, 0], failing, limit=bool(np.isinf(position)))
    if fault.endswith(" at"):
        time = Elementwise(lambda position: [definition.variable.time(position)])(position)[0]
        time = ends.time(time, *own)[0] if ends and definition.gives != "ppf" else time
        fault += f" {variable} = {time:.4g}"
    elif "{" in fault:
        fault = fault.format(position)
        advice = "If it is given up to a constant, add normalize=True. If not, check the support."
    values = [f"{p.name}={v:.4g}" for p, v in zip(definition.shapes, own, strict=True)]
    raise ValueError(
        f"{name} is not a distribution{' at ' * bool(values)}{', '.join(values)}: {fault}. {advice}"
    )


def _advice(definition: Definition, shapes: Floats, failing: Mask, *, limit: bool) -> str:
    if failing.all() or not definition.shapes:
        return f"Check the formula, which is read with gives={definition.gives!r}, and its support."
    for shape, values in zip(definition.shapes, shapes, strict=True):
        if np.array_equal(failing, (values == shape.low) | (values == shape.high)):
            return f"Leave {shape.name} out of closed=."
    if limit:
        # Where such a formula passes, it may only miss its limit by too little to see.
        return (
            "A constant that makes it run from 0 to 1 may be missing. If not, narrow the shapes "
            "with ranges=; for units that never fail, use cure."
        )
    for shape, values in zip(definition.shapes, shapes, strict=True):
        low, high = values[~failing].min(), values[~failing].max()
        if not (failing & (values >= low) & (values <= high)).any():
            return (
                f"Of the values tried, it is one only for {shape.name} from {low:.3g} to "
                f"{high:.3g}; give the range with ranges={{{shape.name!r}: (low, high)}}."
            )
    return (
        f"It fails at {failing.mean():.0%} of the shapes tried. Narrow them with ranges=, or write "
        "the formula in shapes that can vary freely of each other. If an end of the support moves "
        "with them, give support= as a function of the shapes."
    )


def _faults_of_rate(definition: ByRate, shapes: Floats, spreads: Floats) -> Faults:
    """The faults of a density or a hazard."""

    def formula(position: Expr, *given: Expr) -> list[Expr]:
        forms = definition.support.forms_at(position)[0]
        return definition.read(lambda piece: [*piece.values, piece.signs[2]], forms, given)

    def log_mass(start: Expr, *given: Expr) -> list[Expr]:
        if isinstance(definition, ByDensity):
            return [definition.integrals.log_total(start, given)]
        return [definition.integrals.log_beyond(start, -1.0, given)]

    what = "its density" if isinstance(definition, ByDensity) else "its hazard"
    grid = np.tile(_BODY, (len(spreads), 1))
    log, sign = Elementwise(formula)(grid, *shapes)
    yield f"{what} is negative at", sign < -_SLACK, grid
    yield (
        f"{what} is not a number at",
        np.isnan(log) & (np.abs(grid) < 3) & (spreads < _ORDINARY),
        grid,
    )
    mass = Elementwise(log_mass)(0 * spreads, *shapes)[0]
    yield f"{what} has no finite integral", mass == np.inf, 0 * spreads
    unsettled = np.isnan(mass) & (spreads < _ORDINARY)
    yield f"{what} is too irregular to integrate, so give its cdf", unsettled, 0 * spreads
    if isinstance(definition, ByDensity) and not definition.normalize:
        wrong = (np.abs(mass) > _SLACK) & (spreads < _ORDINARY)
        yield "its density integrates to {:.7g}, not 1", wrong, np.exp(mass)


def _faults(definition: Definition, shapes: Floats, cured: Mask) -> Faults:
    """The faults of a curve that must rise from end to end: the log-odds, or a quantile."""
    inverse = isinstance(definition, ByQuantile)

    def formula(position: Expr, *given: Expr) -> list[Expr]:
        forms, level = definition.variable.forms_at(position)[0], 0 if inverse else -3
        return definition.read(lambda p: [p.values[level], *p.signs, p.number], forms, given)

    what, low, high = "its cdf", "negative", "above 1"
    limits = ["0", "1"]
    if inverse:
        what, low, high = "its quantile", "below the support", "above the support"
        limits = ["the end of the support"] * 2
    curve = Elementwise(formula)
    grid = np.tile(_BODY, (len(cured), 1))
    log_odds, cdf, sf, pdf, piece = curve(grid, *shapes)
    yield f"{what} is {low} at", cdf < -_SLACK, grid
    yield f"{what} is {high} at", sf < -_SLACK, grid
    yield f"{what} falls at", pdf < -_SLACK, grid
    # Far out in a tail a step may overflow, which is no fault.
    settled = np.logical_or.accumulate(log_odds > 30, axis=1)
    settled |= np.logical_or.accumulate(log_odds[:, ::-1] < -30, axis=1)[:, ::-1]
    yield f"{what} is not a number at", np.isnan(log_odds) & ~settled & (np.abs(grid) < 3), grid

    rows, columns = np.nonzero(np.diff(piece))
    if rows.size:
        left, right, own = _BODY[columns], _BODY[columns + 1], shapes[:, rows, 0]
        for _ in range(60):
            middle = (left + right) / 2
            same = curve(middle, *own)[-1] == piece[rows, columns]
            left, right = np.where(same, middle, left), np.where(same, right, middle)
        around = np.array([[left, left - 1e-10], [right, right + 1e-10]])
        step, wider = np.ptp(special.expit(curve(around, *own)[0]), axis=0)
        jumps, joints = np.zeros(grid.shape, dtype=bool), grid.copy()
        # A small power of the distance from a joint also rises within one float, but goes on.
        jumps[rows, columns] = (step > _SLACK) & (wider < 1.001 * step)
        joints[rows, columns] = left
        yield f"{what} jumps at", jumps, joints

    for side, limit in zip((-1, 1), limits, strict=True):
        depths = side * curve(np.tile(side * _OUTWARD, (len(grid), 1)), *shapes)[0]
        stuck = np.array([[_stuck(row[~np.isnan(row)])] for row in depths])
        yield (
            f"{what} does not tend to {limit} at",
            stuck & ~(cured & (side > 0)),
            np.array(side * np.inf),
        )


def _stuck(depths: Floats) -> bool:
    """Whether a tail stops falling. It may be very slow, or overflow before the last rung."""
    short = len(depths) > 6 and depths.max() < -np.log(_SLACK)
    return bool(short and not depths[-1] > depths[-2] + _SLACK)
