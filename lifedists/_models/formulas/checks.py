"""Whether a formula is a distribution function, tried on a grid of positions and shapes."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from lifedists._models.formulas.definition import Definition
from lifedists._models.formulas.probes import trial_shapes
from lifedists._numerics.arrays import Floats, Mask
from lifedists._numerics.backends.kernel import Elementwise
from lifedists._numerics.graph.expression import Expr

_SPREADS = np.geomspace(0.5, 7.0, 160)  # the most ordinary shapes come first
_BODY = np.sinh(np.linspace(-4.1, 4.1, 120))
_OUTWARD = np.array([1, 2, 4, 8, 16, 32, 100, 300, 1e4, 2.0**30, 2.0**100, 2.0**300, 2.0**900])
_SLACK = 1e-6


@np.errstate(all="ignore")
def check(definition: Definition, name: str, variable: str) -> None:
    """Raise a ValueError that says how, and at which shapes, the formula is no cdf."""
    shapes = trial_shapes(definition.shapes, _SPREADS)[:, :, None]
    faults = list(_faults(definition, shapes))
    failing = np.asarray(np.hstack([bad for _, bad, _ in faults]).any(axis=1))
    if not failing.any():
        return
    row = int(np.argmax(failing))
    fault, bad, positions = next(each for each in faults if each[1][row].any())
    places = np.broadcast_to(positions, bad.shape)[row, bad[row]]
    position = places[np.argmin(np.abs(places))]
    time = Elementwise(lambda position: [definition.support.time(position)])(position)[0]
    values = [
        f"{p.name}={v:.4g}" for p, v in zip(definition.shapes, shapes[:, row, 0], strict=True)
    ]
    advice = _advice(definition, shapes[:, :, 0], failing, limit=bool(np.isinf(position)))
    raise ValueError(
        f"{name} is not a distribution{' at ' * bool(values)}{', '.join(values)}: "
        f"its cdf {fault} {variable} = {time:.4g}. {advice}"
    )


def _advice(definition: Definition, shapes: Floats, failing: Mask, *, limit: bool) -> str:
    if failing.all():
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
        "the formula in shapes that can vary freely of each other."
    )


def _faults(definition: Definition, shapes: Floats) -> Iterator[tuple[str, Mask, Floats]]:
    """Each kind of fault, where it occurs by row of shapes, and the positions of the columns."""

    def formula(position: Expr, *given: Expr) -> list[Expr]:
        forms = definition.support.forms_at(position)[0]
        return definition.read(lambda p: [p.point.log_odds, *p.signs, p.number], forms, given)

    curve = Elementwise(formula)
    grid = np.tile(_BODY, (len(_SPREADS), 1))
    log_odds, cdf, sf, pdf, piece = curve(grid, *shapes)
    yield "is negative at", cdf < -_SLACK, grid
    yield "is above 1 at", sf < -_SLACK, grid
    yield "falls at", pdf < -_SLACK, grid
    # Far out in a tail a step may overflow, which is no fault.
    settled = np.logical_or.accumulate(log_odds > 30, axis=1)
    settled |= np.logical_or.accumulate(log_odds[:, ::-1] < -30, axis=1)[:, ::-1]
    yield "is not a number at", np.isnan(log_odds) & ~settled & (np.abs(grid) < 3), grid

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
        yield "jumps at", jumps, joints

    for side, limit in ((-1, 0), (1, 1)):
        depths = side * curve(np.tile(side * _OUTWARD, (len(grid), 1)), *shapes)[0]
        stuck = np.array([[_stuck(row[~np.isnan(row)])] for row in depths])
        yield f"does not tend to {limit} at", stuck, np.array(side * np.inf)


def _stuck(depths: Floats) -> bool:
    """Whether a tail stops falling. It may be very slow, or overflow before the last rung."""
    short = len(depths) > 6 and depths.max() < -np.log(_SLACK)
    return bool(short and not depths[-1] > depths[-2] + _SLACK)
