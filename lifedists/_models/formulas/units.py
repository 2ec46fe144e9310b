"""What each shape of a formula does, which the search needs to know: found by trying it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from lifedists._models.formulas.laws import LawOf
from lifedists._models.formulas.probes import shape_at
from lifedists._models.formulas.recording import Formula
from lifedists._models.parameters import Parameter
from lifedists._models.point import Point
from lifedists._models.populations.laws import ceiling
from lifedists._numerics.arrays import Floats
from lifedists._numerics.backends.kernel import Elementwise
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.derivatives import derivatives
from lifedists._numerics.graph.expression import Expr

_TRIALS = 300
_EXTREME = math.log(1e30)


@np.errstate(all="ignore")
def described(law: LawOf, formula: Formula, ends: tuple[float, float]) -> tuple[Parameter, ...]:
    """The shapes, with their units and with those marked that can make several optima.

    `formula` is as the user wrote it, and the support is always within `ends`.
    """
    definition = law.definition
    shapes = law.ends.shapes if law.ends else definition.shapes
    if shapes and all(end in (0, math.inf, -math.inf) for end in ends):
        shapes = _with_units(law, shapes)
    if not any(shape.unit for shape in shapes):
        quantile = Elementwise(lambda *inputs: [definition.position_at(*inputs)])
        shapes = tuple(replace(s, stretches=_stretches(quantile, shapes, s)) for s in shapes)
    return _with_added(shapes, _powers_of_time(formula))


def _with_units(law: LawOf, shapes: tuple[Parameter, ...]) -> tuple[Parameter, ...]:
    """Solve for the change in the shapes that is the same as a change of unit, if there is one."""
    rng = np.random.default_rng(0)
    values = np.array([shape_at(shape, rng.uniform(-1, 1, _TRIALS)) for shape in shapes])

    def slopes(share: Expr, *given: Expr) -> list[Expr]:
        # The levels are those of the units that ever fail.
        top = ceiling(law(*given), share) if law.defective else share.graph.lift(math.inf)
        level = Point.from_cdf(share * fn.sigmoid(top))
        x = fn.frozen(fn.exp(law(*given).log_quantile(level)))
        _, by_time, *by_shape = derivatives(law(*given).at(x).log_odds, [x, *given], 1)
        return [by_time * x, *by_shape]

    table = Elementwise(slopes)(rng.uniform(0.05, 0.95, _TRIALS), *values)
    valid = law.ends._argcheck(*values) if law.ends else np.ones(_TRIALS, dtype=bool)
    (by_log_time, *by_shape), values = table[:, valid], values[:, valid]
    # A shape's unit is a number, or a multiple of another shape. The last are dropped first.
    scalable = [i for i, s in enumerate(shapes) if {s.low, s.high} <= {0, math.inf, -math.inf}]
    columns: dict[tuple[int, int | None], Floats] = {
        (i, None): by_shape[i] * values[i] for i in scalable
    }
    columns |= {
        (i, j): columns[i, None] * values[j] for i in scalable for j in range(len(shapes)) if j != i
    }
    found = _sparse_solution(columns, -by_log_time)
    carriers = [i for i, _ in found]
    if len(set(carriers)) < len(carriers) or any(j in carriers for _, j in found):
        return shapes
    marked = list(shapes)
    for (i, j), unit in found.items():
        marked[i] = replace(shapes[i], unit=unit, unit_shape=None if j is None else shapes[j].name)
    return tuple(marked)


def _sparse_solution(
    columns: dict[tuple[int, int | None], Floats], target: Floats
) -> dict[tuple[int, int | None], float]:
    """Simple fractions by which few of the columns add up to `target`; none if there are none."""
    usable = np.isfinite([target, *columns.values()]).all(axis=0)

    def solve(keys: Sequence[tuple[int, int | None]], *, tidy: bool) -> list[float]:
        matrix = np.column_stack([columns[key][usable] for key in keys])
        weights = np.linalg.lstsq(matrix, target[usable], rcond=1e-10)[0].tolist()
        weights = [float(Fraction(w).limit_denominator(1000)) if tidy else w for w in weights]
        exact = np.allclose(matrix @ weights, target[usable], rtol=1e-7, atol=1e-9)
        return weights if exact else []

    keys = list(columns)
    if not keys or usable.mean() < 0.5 or not solve(keys, tidy=False):
        return {}
    for key in reversed(list(columns)):
        fewer = [other for other in keys if other != key]
        keys = fewer if fewer and solve(fewer, tidy=False) else keys
    return dict(zip(keys, solve(keys, tidy=True), strict=False))


def _stretches(quantile: Elementwise, shapes: Sequence[Parameter], shape: Parameter) -> bool:
    """Whether an extreme value of `shape` moves the law far, and leaves its spread ordinary."""
    if shape.closed or shape.high < math.inf or shape.low == -math.inf:
        return False
    extremes = np.array([[-_EXTREME], [_EXTREME]])
    values = [shape_at(each, extremes if each is shape else np.array(0.3)) for each in shapes]
    early, late = quantile([-1.0, 1.0], *values)[0].T
    return bool(np.any((np.abs(early) > 15) & (late - early > 0.1) & (late - early < 10)))


def _powers_of_time(formula: Formula) -> set[int]:
    """The positions of the shapes that are exponents of a multiple of the time, as c in (x/s)^c."""
    inputs: list[set[int]] = []  # that each step depends on; the time is −1
    monomial: list[bool] = []
    powers = set()
    for operation, operands, number in formula.steps:
        own = {int(number) - 1} if operation == "input" else set()
        inputs.append(own.union(*(inputs[each] for each in operands)))
        varying = [each for each in operands if -1 in inputs[each]]
        product = operation == "multiply" or (operation == "power" and varying == [operands[0]])
        monomial.append(own == {-1} or (product and all(monomial[each] for each in varying)))
        if operation == "power" and varying and monomial[-1]:
            powers |= inputs[operands[1]]
    return powers


def _with_added(shapes: tuple[Parameter, ...], powers: set[int]) -> tuple[Parameter, ...]:
    """Mark as a generator's the shapes that are not a baseline's scale or its power."""
    return tuple(
        replace(s, added=len(shapes) > 2 and not (s.unit or s.stretches or i in powers))
        for i, s in enumerate(shapes)
    )
