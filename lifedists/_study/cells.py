"""What one estimator gave on a run of replicates."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifedists._numerics.arrays import Floats, Mask

STATUSES = (
    "converged",
    "boundary",
    "diverged",
    "unidentified",
    "no_solution",
    "unreliable",
    "failed",
)


@dataclass
class Cell:
    """One row a replicate, and a column for each parameter and quantity."""

    estimates: Floats
    codes: NDArray[np.int8]  # positions in STATUSES
    limits: dict[str, Floats]  # by kind of interval; NaN where a replicate has none
    error: str = ""  # what a user's function first raised

    @classmethod
    def failed(cls, replicates: int, columns: int) -> Self:
        """A cell with no estimate yet."""
        codes = np.full(replicates, STATUSES.index("failed"), np.int8)
        return cls(np.full((replicates, columns), np.nan), codes, {})

    @classmethod
    def of(cls, estimates: Floats, status: ArrayLike, limits: dict[str, Floats]) -> Self:
        """Record a batch. A replicate with no estimate at all has failed, whatever its status."""
        cell = cls.failed(*estimates.shape)
        finite = np.isfinite(estimates)
        cell.estimates[finite], cell.limits = estimates[finite], limits
        for code, name in enumerate(STATUSES):
            cell.codes[(np.asarray(status) == name) & finite.any(axis=1)] = code
        return cell

    def put(self, rows: slice, part: "Cell") -> None:
        """Copy `part` into these rows."""
        self.estimates[rows] = part.estimates
        self.codes[rows] = part.codes
        for kind, ends in part.limits.items():
            if kind not in self.limits:
                self.limits[kind] = np.full((*self.estimates.shape, 2), np.nan)
            self.limits[kind][rows] = ends
        self.error = self.error or part.error

    def take(self, rows: Mask) -> "Cell":
        """These rows alone."""
        limits = {kind: ends[rows] for kind, ends in self.limits.items()}
        return Cell(self.estimates[rows], self.codes[rows], limits, self.error)

    def first_limits(self, column: int) -> Floats:
        """One column's limits of the first kind, if there is any."""
        return next((ends[:, column] for ends in self.limits.values()), np.empty((0, 2)))

    def counts(self, column: int | None = None) -> dict[str, int]:
        """The replicates with each status. Those that lack this (or any) estimate have failed."""
        missing = np.isnan(self.estimates)
        lacking = missing.any(axis=1) if column is None else missing[:, column]
        codes = np.where(lacking, STATUSES.index("failed"), self.codes)
        return {name: int(np.count_nonzero(codes == i)) for i, name in enumerate(STATUSES)}
