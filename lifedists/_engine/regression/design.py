"""The design matrix, and the change of basis that makes its columns orthonormal."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import lapack

from lifedists._display.tables import listed
from lifedists._numerics.arrays import Floats, Ints
from lifedists._numerics.caching import cached_property

MAIN = ""  # the target of the terms that act through the effect, and not on one parameter
_ROWS = 8192  # factorised at a time


@dataclass(frozen=True, eq=False)
class Design:
    """A row for each row of the data, and a column for each coefficient.

    The columns that share a target lie together and make one linear predictor.
    """

    matrix: Floats
    names: tuple[str, ...]
    targets: tuple[str, ...]
    counts: Floats

    @cached_property
    def predictors(self) -> dict[str, Ints]:
        """The columns of each target."""
        firsts = {target: self.targets.index(target) for target in self.targets}
        return {t: np.arange(first, first + self.targets.count(t)) for t, first in firsts.items()}

    @cached_property
    def mean(self) -> Floats:
        """The mean of each column over the units."""
        return np.asarray(self.counts @ self.matrix / self.counts.sum())

    @cached_property
    def _root(self) -> Floats:
        """R, whose R'R is the columns' covariance. Forming that would lose half the digits."""
        root, weights = np.zeros((len(self.names),) * 2), np.sqrt(self.counts / self.counts.sum())
        for top in range(0, len(weights), _ROWS):
            rows = slice(top, top + _ROWS)
            root = _triangle(
                np.concatenate([root, (self.matrix[rows] - self.mean) * weights[rows, None]])
            )
        return root

    @cached_property
    def spread(self) -> Floats:
        """The standard deviation of each column."""
        return np.asarray(np.hypot.reduce(self._root, axis=0))

    def whitening(self, columns: Ints, centre: Floats) -> Floats:
        """W, such that the `columns` less their `centre`, times W, are orthonormal."""
        offset = self.mean[columns] - centre[columns]
        root = _triangle(np.concatenate([self._root[:, columns], offset[None]]))
        return np.asarray(lapack.dtrtri(root)[0]) if len(columns) else root

    def check_independent(self, columns: Ints) -> None:
        """Raise a ValueError that names any of `columns` that is constant or collinear."""
        root, spread = _triangle(self._root[:, columns]), self.spread[columns]
        rounding = 1e-14 * np.abs(self.mean[columns])
        names = [self.names[column] for column in columns]
        for last in (np.abs(root.diagonal()) <= 1e-9 * spread + rounding).nonzero()[0][:1]:
            if spread[last] <= rounding[last]:
                raise ValueError(
                    f"{names[last]} is constant, so its effect cannot be told from the law's own "
                    "parameters; leave it out."
                )
            shares = np.linalg.solve(root[:last, :last], root[:last, last]) * spread[:last]
            others = [names[i] for i in np.flatnonzero(np.abs(shares) > 1e-6 * spread[last])]
            raise ValueError(
                f"{listed([*others, names[last]])} are collinear, so their effects cannot be told "
                "apart; leave one of them out."
            )


def _triangle(tall: Floats) -> Floats:
    """The R of a QR factorisation."""
    size = tall.shape[1]
    return np.asarray(lapack.dgeqrf(tall)[0][:size] * _upper(size)) if size else np.empty((0, 0))


@cache
def _upper(size: int) -> Floats:
    return np.triu(np.ones((size, size)))
