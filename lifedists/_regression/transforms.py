"""The transforms of a formula that learn from the data, as `center` learns a mean.

They keep no state. New covariates are set below the data's rows with a count of 0, so they get
exactly the terms that the data did, and a row with a count acts as that many rows.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import interpolate

from lifedists._numerics.arrays import Floats

LEARNED = ("center", "scale", "standardize", "poly", "bs", "cr")
Basis = dict[int, Floats]  # formulaic names each column by its key


@dataclass(frozen=True)
class Learner:
    """The transforms, with formulaic's names and options, for rows that have these `counts`."""

    counts: Floats

    def _seen(self, x: Any) -> tuple[Floats, Floats, Floats]:
        """All the values, those to learn from, and their counts."""
        x = np.asarray(x, dtype=float)
        used = (self.counts > 0) & np.isfinite(x)
        return x, x[used], self.counts[used]

    def center(self, x: Any) -> Floats:
        """Less the mean."""
        return self.scale(x, scale=False)

    def scale(self, x: Any, center: float = True, scale: float = True, ddof: float = 1) -> Floats:
        """Less the mean and over the standard deviation, or any numbers given for those."""
        x, seen, counts = self._seen(x)
        shift = np.average(seen, weights=counts) if center is True else center
        if scale is True:
            scale = np.sqrt(counts @ (seen - shift) ** 2 / (counts.sum() - ddof))
        return np.asarray((x - shift) / (1 if scale is False else scale))

    def standardize(
        self, x: Any, center: float = True, rescale: float = True, ddof: float = 0
    ) -> Floats:
        """Patsy's name for `scale`."""
        return self.scale(x, center, rescale, ddof)

    def poly(self, x: Any, degree: int = 1, raw: bool = False) -> Basis:
        """Powers, which unless `raw` are orthonormal over the data, as in R."""
        x, seen, _ = self._seen(x)
        _require_values("poly", seen, degree)
        if raw:
            return {power - 1: x**power for power in range(1, degree + 1)}
        used = (self.counts > 0) & np.isfinite(x)

        def inner(first: Floats, second: Floats) -> float:
            return float((self.counts * first * second)[used].sum())

        basis = [np.full(len(x), self.counts[used].sum() ** -0.5)]
        for _ in range(degree):
            higher = x * basis[-1]
            for lower in basis[:-3:-1]:
                higher = higher - inner(higher, lower) * lower
            basis.append(higher / np.sqrt(inner(higher, higher)))
        return dict(enumerate(basis[1:], 1))

    def bs(
        self,
        x: Any,
        df: int | None = None,
        *,
        degree: int = 3,
        include_intercept: bool = False,
        lower_bound: float | None = None,
        upper_bound: float | None = None,
    ) -> Basis:
        """B-splines with knots at quantiles. Past the data the end pieces go on, as in R."""
        x, seen, counts = self._seen(x)
        inside = 0 if df is None else df - degree - include_intercept
        if inside < 0:
            raise ValueError(f"bs needs a df of at least {degree + include_intercept}.")
        _require_values("bs", seen, inside + degree)
        knots = _quantiles(seen, counts, inside + 2)
        knots[0] = knots[0] if lower_bound is None else min(lower_bound, knots[0])
        knots[-1] = knots[-1] if upper_bound is None else max(upper_bound, knots[-1])
        if inside and not knots[0] < knots[1] <= knots[-2] < knots[-1]:
            raise ValueError("so many values tie that a knot of bs falls on an end; use cr.")
        unit = np.eye(inside + degree + 1)
        values = interpolate.BSpline(np.pad(knots, degree, mode="edge"), unit, degree)(x)
        return dict(enumerate(values.T[1:], 1))

    def cr(self, x: Any, df: int, *, constraints: str = "center") -> Basis:
        """A natural cubic spline, straight past the data, with knots among the distinct values.

        Each coefficient is the effect at a knot, less that at the first.
        """
        x, seen, _ = self._seen(x)
        if constraints != "center":
            raise ValueError("cr takes no constraints but 'center', which is the default.")
        _require_values("cr", seen, df)
        knots = np.quantile(np.unique(seen), np.linspace(0, 1, df + 1))
        spline = interpolate.CubicSpline(knots, np.eye(df + 1), bc_type="natural")
        nearest = np.clip(x, knots[0], knots[-1])
        values = spline(nearest) + spline(nearest, 1) * (x - nearest)[:, None]
        return dict(enumerate(values.T[1:], 1))


def _require_values(name: str, seen: Floats, terms: int) -> None:
    if not isinstance(terms, int) or terms < 1:
        raise ValueError(f"{name} needs a whole number of terms, 1 or more.")
    if (distinct := len(np.unique(seen))) <= terms:
        raise ValueError(
            f"{name} has {terms} terms, which need {terms + 1} distinct values, but there are "
            f"{distinct}; ask for fewer."
        )


def _quantiles(values: Floats, counts: Floats, size: int) -> Floats:
    """NumPy's evenly spaced quantiles of the repeated values, without repeating them."""
    order = np.argsort(values)
    totals = np.cumsum(counts[order])
    share, rank = np.modf(np.linspace(0, totals[-1] - 1, size))
    below, above = values[order][np.searchsorted(totals[:-1], [rank, rank + 1], side="right")]
    return np.asarray(below + share * (above - below))
