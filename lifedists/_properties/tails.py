"""The far tail of a law, read from its density, which outlasts SciPy's quantiles."""

from collections.abc import Callable

import numpy as np

from lifedists._models.integrals.variable import Variable
from lifedists._numerics.arrays import Floats, Ints
from lifedists._numerics.quadrature import Scaled, integrate

_EDGES = np.array([0, 0.25, 1, 2, 4, 8, 16, 40, 100, 250.0])
_DISTANCES = np.concatenate([2.0 ** np.arange(12), np.geomspace(1e4, 1e140, 35)])


def width(law: Variable, rows: Ints) -> Floats:
    """A length on the scale of the law's body, close to its interquartile range."""
    return law.quantile(np.array(1.0), rows) - law.quantile(np.array(-1.0), rows)


def beyond(
    law: Variable,
    start: Floats,
    step: Floats,
    rows: Ints,
    log_factor: Callable[[Floats, Ints], Floats | float],
) -> Scaled:
    """Integrate the density times a function of the offset from `start`, the way `step` points."""

    def integrand(v: Floats, i: Ints) -> tuple[Floats, float]:
        offset = step[i] * np.expm1(v)
        log_pdf = law.at("log_pdf", start[i] + offset, rows[i])
        log = log_pdf + log_factor(offset, i) + v + np.log(np.abs(step[i]))
        # Textbook densities turn into inf/inf long after they have vanished.
        return np.where(log_pdf < np.inf, log, -np.inf), 1.0

    return integrate(integrand, np.tile(_EDGES, (len(rows), 1)))


def decay_rate(law: Variable, row: int, direction: float) -> float:
    """The limit of −log f / |x| in an unbounded tail: 0 if heavier than any exponential."""
    rows = np.array([row])
    distance = width(law, rows) * _DISTANCES
    centre = law.quantile(np.array(0.0), rows)
    depth = -law.at("log_pdf", centre + direction * distance, rows)
    count = int(np.logical_and.accumulate(np.isfinite(depth)).sum())
    if count < 3:
        return np.inf
    earlier, rate = (np.diff(depth[:count]) / np.diff(distance[:count]))[-2:]
    # A density that underflowed early leaves only a rough look at the trend.
    tolerance = 1e-9 if count == len(distance) else 0.02
    if rate > earlier * (1 + tolerance):
        return np.inf
    return float(rate) if rate >= earlier * (1 - tolerance) else 0.0
