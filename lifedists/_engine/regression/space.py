"""The coordinates of a regression: the law's own, and then whitened coefficients."""

from dataclasses import replace

import numpy as np

from lifedists._engine.coordinates import charts
from lifedists._engine.coordinates.frame import Frame
from lifedists._engine.coordinates.space import Space, space_of
from lifedists._engine.regression.problem import RegressionProblem
from lifedists._numerics.arrays import Floats, Ints

_COEFFICIENT = replace(charts.IDENTITY, low=-300.0, high=300.0)


class RegressionSpace(Space):
    """A unit step in a coefficient's coordinate moves its predictor by about 1 over the data.

    In a `natural` space the coordinates are the parameters themselves.
    """

    def __init__(self, problem: RegressionProblem, *, natural: bool = False) -> None:
        design, shapes_vary = problem.design, bool(problem.varying)
        self._law = space_of(problem.law, natural=natural, confined=False, recast=not shapes_vary)
        vars(self).update(vars(self._law), _law=self._law)
        self.problem, self.names, self.parameters = problem, problem.names, [*problem.parameters]
        is_free = np.array([name not in problem.held for name in design.names], dtype=bool)
        self.free_columns, self.held_columns = is_free.nonzero()[0], (~is_free).nonzero()[0]
        self._lay_out([*self._law.charts, *[_COEFFICIENT] * len(self.free_columns)])
        self.may_spike = False  # spikes are looked for afterwards, in the residuals

        self.centre = problem.origin if natural else problem.centre
        self.whitening = np.eye(len(self.free_columns))
        self.blocks: dict[str, slice] = {}  # of each predictor, among the free coefficients
        top = 0
        for target, columns in design.predictors.items():
            chosen = columns[is_free[columns]]
            block = self.blocks[target] = slice(top, top := top + len(chosen))
            if not natural:
                root = design.whitening(chosen, self.centre)
                self.whitening[block, block] = root * problem.unit_of(target)
        # Times the coefficients, this gives each centred predictor at the centre.
        self._centring, offsets = problem.centring, self.centre - problem.origin
        members = [[t == target for t in design.targets] for target in self._centring.centred]
        self._offsets = (offsets * np.array(members).reshape(len(members), len(offsets))).T
        self._is_centred = bool(np.count_nonzero(self._offsets))

    @property
    def law(self) -> Space:
        return self._law

    def held(self, sample: Ints) -> Floats:
        """The held coefficients of each row."""
        if not len(self.held_columns):
            return np.empty((len(sample), 0))
        values = (self.problem.held[self.problem.design.names[i]] for i in self.held_columns)
        columns = [np.take(value, sample, mode="clip") for value in values]
        return np.reshape(columns, (len(columns), len(sample))).T

    def _moved(self, values: Floats, sample: Ints, way: int) -> tuple[Floats, Floats]:
        """The law's parameters taken to the centre (`way` 1) or from it (−1), and their slopes."""
        k, law = len(self._law.names), self.problem.law
        shifts = values[:, k:] @ self._offsets[self.free_columns]
        if len(self.held_columns):
            shifts += self.held(sample) @ self._offsets[self.held_columns]
        known = {name: np.take(value, sample, mode="clip") for name, value in law.fixed.items()}
        known.update(zip(law.names, values.T, strict=False))
        return self._centring.moved(known, way * shifts)

    def values(self, coordinates: Floats, frame: Frame, sample: Ints) -> tuple[Floats, Floats]:
        (rows, size), k = coordinates.shape, len(self._law.names)
        values, jacobian = np.empty((rows, size)), np.zeros((rows, size, size))
        if k:
            values[:, :k], jacobian[:, :k, :k] = self._law.values(coordinates[:, :k], frame, sample)
        values[:, k:], jacobian[:, k:, k:] = coordinates[:, k:] @ self.whitening.T, self.whitening
        if self._is_centred:
            values[:, :k], slopes = self._moved(values, sample, -1)
            jacobian[:, :k, :k] = slopes[:, :, :k] @ jacobian[:, :k, :k]
            jacobian[:, :k, k:] = slopes[:, :, k:] @ -(
                self._offsets[self.free_columns].T @ self.whitening
            )
        return values, jacobian

    def values_only(self, coordinates: Floats, frame: Frame, sample: Ints) -> Floats:
        values, k = np.empty(coordinates.shape[::-1]).T, len(self._law.names)
        if k:
            values[:, :k] = self._law.values_only(coordinates[:, :k], frame, sample)
        values[:, k:] = coordinates[:, k:] @ self.whitening.T
        if self._is_centred:
            values[:, :k] = self._moved(values, sample, -1)[0]
        return values

    def coordinates(self, starts: Floats, frame: Frame) -> Floats:
        (samples, m, size), k = starts.shape, len(self._law.names)
        values = starts.reshape(-1, size)
        own = values[:, :k]
        if self._is_centred:
            own = self._moved(values, np.repeat(np.arange(samples), m), 1)[0]
        own = own.reshape(samples, m, k)
        whitened = self.whitened(values[:, k:]).reshape(samples, m, size - k)
        return np.concatenate([self._law.coordinates(own, frame) if k else own, whitened], axis=2)

    def whitened(self, coefficients: Floats) -> Floats:
        """The coordinates of rows of free coefficients."""
        found = np.linalg.solve(self.whitening, coefficients.T).T
        return np.clip(found, _COEFFICIENT.low, _COEFFICIENT.high)

    def basis(self, matrix: Floats, rows: Ints) -> Floats:
        """Some `rows` of covariates as columns: a 1, the whitened terms, and then the held ones."""
        free = len(self.free_columns)
        basis, centred = np.empty((1 + matrix.shape[1], len(rows))), matrix.T.take(rows, axis=1)
        basis[0] = 1.0
        centred -= self.centre[:, None]
        if len(self.held_columns):
            basis[1 + free :], centred = centred[self.held_columns], centred[self.free_columns]
        np.matmul(self.whitening.T, centred, out=basis[1 : 1 + free])
        return basis

    def loadings(self, coordinates: Floats, sample: Ints) -> Floats:
        """What to multiply a `basis` by for the predictors: ``(predictors, rows, basis)``."""
        k, (design, free) = len(self._law.names), (self.problem.design, len(self.free_columns))
        loadings = np.zeros((len(self.blocks), len(sample), 1 + len(design.names)))
        for loading, (target, block) in zip(loadings, self.blocks.items(), strict=True):
            loading[:, 1:][:, block] = coordinates[:, k:][:, block]
            if len(self.held_columns):
                own = [design.targets[column] == target for column in self.held_columns]
                loading[:, 1 + free :] = self.held(sample) * own
        return loadings
