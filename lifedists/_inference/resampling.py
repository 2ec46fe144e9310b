"""Resamples, observed in the way that the data were, in blocks for the workers."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from lifedists._data.lifetimes import Lifetimes
from lifedists._data.rounding import Grid
from lifedists._data.samples import Samples, joined
from lifedists._engine.problem import Problem
from lifedists._numerics.arrays import Floats
from lifedists._numerics.parallel import cut, map_batches
from lifedists._plans.plans import plan_of

_Result = TypeVar("_Result")
# A block is small enough to move the progress bar and to bound the memory of large samples.
_BLOCK_SAMPLES = 250
_BLOCK_UNITS = 1_000_000
_FEWEST_SHARED = 100  # a block is not split below this just to occupy workers


def block_sizes(total: int, units: int) -> list[int]:
    """Split `total` resamples, of `units` units each, into blocks."""
    longest = min(_BLOCK_SAMPLES, _BLOCK_UNITS // max(units, 1))
    return [len(block) for block in cut(total, longest, _FEWEST_SHARED)]


class Resampler:
    """Draws samples like `data`, one for each part of `problem`, with failures rounded to `grid`.

    The resamples keep the covariates of the problem that they are `meant_for`, if that is another.
    """

    def __init__(
        self,
        problem: Problem,
        data: Sequence[Lifetimes],
        grid: Grid | None = None,
        meant_for: Problem | None = None,
    ) -> None:
        self.problem, self.grid = problem, grid
        each = zip(problem.parts, (meant_for or problem).parts, data, strict=True)
        self.plans = [plan_of(own, use.conditions, part.model.has_cure) for part, use, own in each]

    def width(self, values: Floats) -> int:
        """About how many columns a resample has."""
        return sum(plan.width(laws) for plan, laws in self._laws(values))

    def draw(self, values: Floats, size: int, rng: np.random.Generator) -> Samples:
        """`size` resamples from the model at `values`."""
        return joined([plan.draw(laws, size, rng, self.grid) for plan, laws in self._laws(values)])

    def map(
        self,
        function: Callable[[Samples], _Result],
        values: Floats,
        size: int,
        rng: np.random.Generator,
        bar: Any,
        workers: int = 1,
    ) -> list[_Result]:
        """Apply `function` to `size` resamples, a block at a time, ticking `bar` for each one."""
        sizes = block_sizes(size, self.width(values))
        seeds = np.random.SeedSequence(rng.integers(2**63, size=2).tolist()).spawn(len(sizes))
        task, blocks = (
            partial(self._on_block, function, values),
            list(zip(sizes, seeds, strict=True)),
        )
        return map_batches(task, blocks, workers, lambda block: bar.update(block[0]))

    def _on_block(
        self, function: Callable[[Samples], _Result], values: Floats, block: tuple[int, Any]
    ) -> _Result:
        size, seed = block
        return function(self.draw(values, size, np.random.default_rng(seed)))

    def _laws(self, values: Floats) -> list[tuple[Any, Any]]:
        each = zip(self.plans, self.problem.parts, self.problem.split(values), strict=True)
        return [(plan, part.laws_of(own)) for plan, part, own in each]
