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
NO_INTERVAL = -1


@dataclass
class Cell:
    """One row a replicate. All but the estimates take a byte each, as studies can be long."""

    estimates: Floats
    codes: NDArray[np.int8]  # positions in STATUSES
    covered: NDArray[np.int8]  # 1 where the interval holds the truth, 0 where not, or NO_INTERVAL
    error: str = ""  # what a user's function first raised

    @classmethod
    def failed(cls, replicates: int, parameters: int) -> Self:
        """A cell with no estimate yet."""
        shape = (replicates, parameters)
        codes = np.full(replicates, STATUSES.index("failed"), np.int8)
        return cls(np.full(shape, np.nan), codes, np.full(shape, NO_INTERVAL, np.int8))

    @classmethod
    def of(
        cls, estimates: Floats, status: ArrayLike, intervals: Floats | None, truth: Floats
    ) -> Self:
        """Record a batch. A replicate with no estimate at all has failed, whatever its status."""
        cell = cls.failed(*estimates.shape)
        finite = np.isfinite(estimates)
        cell.estimates[finite] = estimates[finite]
        for code, name in enumerate(STATUSES):
            cell.codes[(np.asarray(status) == name) & finite.any(axis=1)] = code
        if intervals is not None:
            exists = ~np.isnan(intervals).any(axis=-1)
            inside = (intervals[..., 0] <= truth) & (truth <= intervals[..., 1])
            cell.covered[exists] = inside[exists]
        return cell

    def put(self, rows: slice, part: "Cell") -> None:
        """Copy `part` into these rows."""
        self.estimates[rows] = part.estimates
        self.codes[rows] = part.codes
        self.covered[rows] = part.covered
        self.error = self.error or part.error

    def take(self, rows: Mask) -> "Cell":
        """These rows alone."""
        return Cell(self.estimates[rows], self.codes[rows], self.covered[rows], self.error)

    def counts(self, column: int | None = None) -> dict[str, int]:
        """The replicates with each status. Those that lack this (or any) estimate have failed."""
        missing = np.isnan(self.estimates)
        lacking = missing.any(axis=1) if column is None else missing[:, column]
        codes = np.where(lacking, STATUSES.index("failed"), self.codes)
        return {name: int(np.count_nonzero(codes == i)) for i, name in enumerate(STATUSES)}
