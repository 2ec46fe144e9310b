"""The likelihood of a regression.

The kernel gives each row's derivatives by the law's coordinates and by the linear predictors.
BLAS then turns those into derivatives by the coefficients, so no kernel depends on the terms.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from lifedists._data.samples import Samples
from lifedists._engine.coordinates.frame import frame_of
from lifedists._engine.coordinates.space import Traced
from lifedists._engine.objectives.methods import split_rows
from lifedists._engine.objectives.sums import Sum, Term, trace_term
from lifedists._engine.regression.effects import affected
from lifedists._engine.regression.problem import RegressionProblem
from lifedists._engine.regression.space import RegressionSpace
from lifedists._engine.search.newton import triangle
from lifedists._models.model import Model
from lifedists._numerics.arrays import Floats, Ints
from lifedists._numerics.backends.kernel import BLOCK, Batch
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr


@dataclass(frozen=True)
class Covaried(Term):
    """A term whose points have covariates, the same in every sample. Any weight may be 0."""

    basis: Floats  # see `RegressionSpace.basis`

    def summary(self, size: int) -> "Covaried":
        """A fixed random choice of points: a regular one could fall in step with the design."""
        n = self.weights.shape[1]
        if n <= size:
            return self
        chosen = np.random.default_rng(0).choice(n, size, replace=False)
        weights = self.weights[:, chosen]
        share = weights.sum(axis=1, keepdims=True) / self.weights.sum(axis=1, keepdims=True)
        columns = tuple(column[:, chosen] for column in self.columns)
        weights = np.divide(weights, share, out=np.zeros_like(weights), where=weights > 0)
        return Covaried(self.formula, columns, weights, self.basis[:, chosen])


def _trace_rows(
    traced: Traced,
    model: Model,
    effect: str,
    targets: tuple[str, ...],
    moves_loc: bool,
    formula: Callable[..., Expr],
    width: int,
    order: int,
) -> tuple[list[Expr], list[Expr]]:
    weight, *predictors = (traced.loc.graph.input(per_point=True) for _ in range(1 + len(targets)))
    by_target = dict(zip(targets, predictors, strict=True))
    unit = affected(traced, model, effect, by_target, moves_loc=moves_loc)
    inputs, outputs = trace_term(unit, formula, width, order)
    return [*predictors, *inputs, weight], [fn.where(weight, weight * y, 0.0) for y in outputs]


@dataclass(frozen=True)
class RegressionSum(Sum):
    """A term without covariates of its own, such as a penalty, is taken at the problem's `at`."""

    space: RegressionSpace

    def __call__(self, coordinates: Floats, sample: Ints, order: int) -> Floats:
        space, rows = self.space, len(sample)
        if not order:
            total = np.zeros((rows, 1))
            for band, found, _ in self._blocks(coordinates, sample, 0):
                total[band, 0] += found[0].sum(axis=1)
            return total
        sizes = tuple(block.stop - block.start for block in space.blocks.values())
        linear_from, quadratic_from = _layout(len(space.law.names), sizes)
        free, outputs = sum(sizes), len(triangle(len(space.law.names) + len(sizes)))
        # Each output's sum against a 1 and against each term, and then X'WX.
        linear = np.zeros((1 + outputs * (outputs + 3) // 2, rows, 1 + free))
        quadratic = np.zeros((rows, free, free))
        pairs = list(combinations_with_replacement(space.blocks.values(), 2))
        for band, found, basis in self._blocks(coordinates, sample, 2):
            linear[:, band] += (found.reshape(-1, found.shape[2]) @ basis[: 1 + free].T).reshape(
                len(found), -1, 1 + free
            )
            terms = basis[1:]
            for (left, right), curvature in zip(
                pairs, found[len(found) - len(pairs) :], strict=True
            ):
                quadratic[band, left, right] += (curvature[:, None] * terms[left]) @ terms[right].T
        from_linear = linear[linear_from[0], :, linear_from[1]].T
        return np.concatenate([from_linear, quadratic[:, *quadratic_from]], axis=1)

    def _blocks(
        self, coordinates: Floats, sample: Ints, order: int
    ) -> Iterator[tuple[slice, Floats, Floats]]:
        """For each block that stays in cache: its rows, the kernel's outputs and the basis."""
        space, problem = self.space, self.space.problem
        own = np.asarray(coordinates[:, : len(space.law.names)], dtype=float)
        context, loadings = self.frame.context.T[sample], space.loadings(coordinates, sample)
        key = (space.model, problem.effect, tuple(space.blocks), "loc" in space.law.names)
        for term in self.terms:
            kernel = space.law.kernel(_trace_rows, *key, term.formula, len(term.columns), order)
            columns, weights = term.arrays
            basis = term.basis if isinstance(term, Covaried) else space.basis(problem.at, _FIRST)
            width = min(weights.shape[1], BLOCK // 2)
            for top in range(0, len(sample), BLOCK // width):
                band = slice(top, top + BLOCK // width)
                batch = Batch(own[band], context[band], np.arange(len(context[band])))
                chosen = sample[band] if len(weights) > 1 else slice(None)
                for left in range(0, weights.shape[1], width):
                    part = slice(left, left + width)
                    data = [column[chosen, part] for column in (*columns, weights)]
                    predictors = loadings[:, band] @ basis[:, part]
                    yield band, kernel.by_point(batch, [*predictors, *data]), basis[:, part]


_FIRST = np.zeros(1, dtype=np.intp)


@cache
def _layout(k: int, sizes: tuple[int, ...]) -> tuple[Ints, tuple[Ints, ...]]:
    """Where the value, the gradient and the Hessian lie: first in the linear sums, then in X'WX."""
    count, free = k + len(sizes), sum(sizes)
    # Each coordinate's variable in the kernel, and the column of the basis that multiplies it.
    variable = [*range(k), *np.repeat(np.arange(k, count), sizes).tolist()]
    column = [*[0] * k, *range(1, 1 + free)]
    places = [(0, 0), *((1 + v, c) for v, c in zip(variable, column, strict=True))]
    for i in range(k):
        second = 1 + count + triangle(count)[i]
        places += [(second[variable[j]], column[j]) for j in range(i, k + free)]
    return np.array(places).T, np.triu_indices(free)


def rows_of(problem: RegressionProblem, samples: Samples) -> Ints:
    """The design's row for each column of `samples`: a resample has a column for each unit."""
    counts = problem.design.counts
    rows = np.arange(len(counts))
    return (
        rows if np.array_equal(samples.counts[0], counts) else np.repeat(rows, counts.astype(int))
    )


def regression_likelihood(
    problem: RegressionProblem, samples: Samples, *, natural: bool = False
) -> RegressionSum:
    """The negative log-likelihood."""
    space = RegressionSpace(problem, natural=natural)
    frame, rows = frame_of(problem.law, samples, natural=natural), rows_of(problem, samples)
    kinds, offset = split_rows(space.law, frame, samples)
    terms = []
    for formula, mask, columns in kinds:
        chosen = np.flatnonzero(mask.any(axis=0))
        real = mask[:, chosen]
        times = tuple(np.where(real, frame.standardise(c[:, chosen]), 1.0) for c in columns)
        basis = space.basis(problem.design.matrix, rows[chosen])
        terms.append(Covaried(formula, times, samples.counts[:, chosen] * real, basis))
    return RegressionSum(space, frame, terms, offset)
