"""The likelihood of a regression.

The kernel gives each row's derivatives by the law's coordinates and by the linear predictors.
Sums against the terms turn those into derivatives by the coefficients, so no kernel depends on the
terms. Compiled code takes those sums as it goes, or BLAS does if there are many terms.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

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
from lifedists._numerics.backends.compiled.programs import Call
from lifedists._numerics.backends.kernel import BLOCK, Batch, Design, Kernel, run_calls
from lifedists._numerics.caching import cached_property
from lifedists._numerics.differences import gradient
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr

_WIDTH = BLOCK // 2
_ROWS = np.arange(BLOCK)
_FIRST = _ROWS[:1]
_FEW_TERMS = 12
_THIRD_STEP = 1e-4  # in conditional standard errors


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


class _Run(NamedTuple):
    """Some points of one term: their place in a block, and their columns and weights."""

    term: int
    place: slice
    data: list[Floats]


class _Layout(NamedTuple):
    pairs: list[tuple[int, slice, slice]]  # of predictors: their output, and rows of the basis
    outputs: int
    places: Ints  # of the value, gradient and Hessian among the sums that BLAS takes
    targets: Ints  # these two as in a `Design`
    products: Ints


@dataclass(frozen=True)
class RegressionSum(Sum):
    """A term without covariates of its own, such as a penalty, is taken at the terms `at`."""

    space: RegressionSpace
    at: Floats | None = None

    def with_term(self, term: Term, at: Floats) -> "RegressionSum":
        return replace(self, terms=[*self.terms, term], at=at)

    def __call__(self, coordinates: Floats, sample: Ints, order: int) -> Floats:
        if order == 3:
            return self._third_order(coordinates, sample)
        pairs, outputs, places, *_ = self._layout
        total = np.zeros((len(sample), len(places) if order else 1))
        if calls := self.calls(coordinates, sample, total, order):
            run_calls(calls, len(sample))
            return total
        if not order:
            for band, found, _ in self._outputs(coordinates, sample, 0):
                total[band, 0] += found[0].sum(axis=1)
            return total
        free = len(self.space.free_columns)
        # Each output's sum against a 1 and against each term, and below those X'WX.
        sums = np.zeros((len(sample), outputs + free, 1 + free))
        for band, found, basis in self._outputs(coordinates, sample, 2):
            linear = found.reshape(-1, basis.shape[1]) @ basis[: 1 + free].T
            sums[band, :outputs] += linear.reshape(outputs, -1, 1 + free).transpose(1, 0, 2)
            for output, left, right in pairs:
                weighted = found[output, :, None] * basis[left]
                sums[band, outputs - 1 :][:, left, right] += weighted @ basis[right].T
        return sums.reshape(len(sample), (outputs + free) * (1 + free)).take(places, axis=1)

    def calls(
        self, coordinates: Floats, sample: Ints, total: Floats, order: int = 2
    ) -> list[Call] | None:
        if len(self.space.free_columns) > _FEW_TERMS:
            return None
        k, layout, calls = len(self.space.law.names), self._layout, []
        batch = self.frame.batch(coordinates[:, :k], sample)
        products = layout.products[: total.shape[1]]
        for kernel, (basis, columns) in zip(self._kernels_of(order), self._inputs, strict=True):
            design = Design(basis, np.asarray(coordinates[:, k:], float), layout.targets, products)
            if (call := kernel.products_call(batch, columns, design, total)) is None:
                return None
            calls.append(call)
        return calls

    @cached_property
    def _inputs(self) -> list[tuple[Floats, tuple[Floats, ...]]]:
        """Each term's basis of free terms, and its columns after what the held ones predict."""
        space, inputs, count = self.space, [], self.frame.context.shape[1]
        free = 1 + len(space.free_columns)
        if len(space.held_columns):
            held = space.loadings(np.zeros((count, len(space.names))), np.arange(count))[
                :, :, free:
            ]
        for term in self.terms:
            basis, (columns, weights) = self._basis_of(term), term.arrays
            if len(space.held_columns):
                known = list(held @ basis[free:])
            else:
                known = [np.zeros((1, basis.shape[1]))] * len(space.blocks)
            inputs.append((np.ascontiguousarray(basis[:free]), (*known, *columns, weights)))
        return inputs

    def _basis_of(self, term: Term) -> Floats:
        if isinstance(term, Covaried):
            return term.basis
        at = self.space.problem.design.mean[None] if self.at is None else self.at
        return self.space.basis(at, _FIRST)

    def _third_order(self, coordinates: Floats, sample: Ints) -> Floats:
        """The second order, and the gradient of the exact Hessian by differences."""
        (rows, k), found = coordinates.shape, self(coordinates, sample, 2)
        steps = _THIRD_STEP / np.sqrt(np.abs(found[:, 1 + k + triangle(k).diagonal()]))

        def hessians(points: Floats) -> Floats:
            flat = self(points.reshape(-1, k), sample.repeat(points.shape[1]), 2)
            return flat[:, 1 + k :].reshape(*points.shape[:2], -1)

        third = gradient(hessians, coordinates, steps).swapaxes(1, 2)
        return np.hstack([found, third.reshape(rows, -1)])

    @cached_property
    def _layout(self) -> _Layout:
        sizes = tuple(block.stop - block.start for block in self.space.blocks.values())
        return _layout(len(self.space.law.names), sizes)

    @cached_property
    def _blocks(self) -> list[tuple[Floats, list[_Run]]]:
        """The points in blocks that stay in cache, with their basis. Short terms share a block."""
        blocks: list[tuple[Floats, list[_Run]]] = []
        for index, term in enumerate(self.terms):
            (columns, weights), whole = term.arrays, self._basis_of(term)
            for left in range(0, whole.shape[1], _WIDTH):
                basis, *data = (a[:, left : left + _WIDTH] for a in (whole, *columns, weights))
                start, runs = 0, list[_Run]()
                if blocks and blocks[-1][0].shape[1] + basis.shape[1] <= _WIDTH:
                    earlier, runs = blocks.pop()
                    start, basis = earlier.shape[1], np.concatenate([earlier, basis], axis=1)
                blocks.append((basis, [*runs, _Run(index, slice(start, basis.shape[1]), data)]))
        return blocks

    @cached_property
    def _kernels(self) -> dict[int, list[Kernel]]:
        return {}

    def _kernels_of(self, order: int) -> list[Kernel]:
        if order not in self._kernels:
            space, law = self.space, self.space.law
            key = (space.model, space.problem.effect, tuple(space.blocks), "loc" in law.names)
            self._kernels[order] = [
                law.kernel(_trace_rows, *key, term.formula, len(term.columns), order)
                for term in self.terms
            ]
        return self._kernels[order]

    def _outputs(
        self, coordinates: Floats, sample: Ints, order: int
    ) -> Iterator[tuple[slice, Floats, Floats]]:
        """For each block and band of rows: the rows, the kernels' outputs and the basis."""
        kernels, loadings = self._kernels_of(order), self.space.loadings(coordinates, sample)
        own, context = coordinates[:, : len(self.space.law.names)], self.frame.context.T
        for basis, runs in self._blocks:
            height = BLOCK // basis.shape[1]
            for top in range(0, len(sample), height):
                band = slice(top, top + height)
                predictors, chosen = loadings[:, band] @ basis, sample[band]
                batch = Batch(own[band], context.take(chosen, axis=0), _ROWS[: len(chosen)])
                found = np.empty(
                    (self._layout.outputs if order else 1, len(chosen), basis.shape[1])
                )
                for term, place, data in runs:
                    columns = [column[chosen] for column in data] if len(context) > 1 else data
                    kernels[term].by_point(
                        batch, [*predictors[:, :, place], *columns], found[:, :, place]
                    )
                yield band, found, basis


@cache
def _layout(k: int, sizes: tuple[int, ...]) -> _Layout:
    """Where things lie, for `k` coordinates of the law and predictors of these `sizes`."""
    count, free, edges = k + len(sizes), sum(sizes), np.cumsum([1, *sizes]).tolist()
    second, outputs = 1 + count + triangle(count), 1 + count * (count + 3) // 2
    pairs = [
        (second[k + i, k + j], slice(*edges[i : i + 2]), slice(*edges[j : j + 2]))
        for i, j in combinations_with_replacement(range(len(sizes)), 2)
    ]
    # Each coordinate's variable in the kernel, and the row of the basis that multiplies it.
    variable = [*range(k), *np.repeat(np.arange(k, count), sizes).tolist()]
    factor = [*[0] * k, *range(1, 1 + free)]
    places = [(0, 0), *((1 + v, f) for v, f in zip(variable, factor, strict=True))]
    products = [(output, row, 0) for output, row in places]
    for i, j in combinations_with_replacement(range(k + free), 2):
        places.append((second[i, variable[j]] if i < k else outputs + i - k, factor[j]))
        products.append((second[variable[i], variable[j]], factor[i], factor[j]))
    targets = np.array(variable[k:], dtype=np.intp) - k
    return _Layout(
        pairs, outputs, np.array(places) @ [1 + free, 1], targets, np.array(products, np.intp)
    )


def regression_likelihood(
    problem: RegressionProblem, samples: Samples, *, natural: bool = False
) -> RegressionSum:
    """The negative log-likelihood."""
    space = RegressionSpace(problem, natural=natural)
    frame, rows = frame_of(problem.law, samples, natural=natural), samples.rows
    kinds, offset = split_rows(space.law, frame, samples)
    terms = []
    for formula, mask, columns in kinds:
        chosen = np.logical_or.reduce(mask).nonzero()[0]
        times = tuple([frame.standardise(column.take(chosen, 1)) for column in columns])
        weights = samples.counts[:, chosen]
        if len(mask) > 1:
            real = mask.take(chosen, 1)
            times, weights = tuple(np.where(real, each, 1.0) for each in times), weights * real
        terms.append(
            Covaried(formula, times, weights, space.basis(problem.design.matrix, rows[chosen]))
        )
    return RegressionSum(space, frame, terms, offset)
