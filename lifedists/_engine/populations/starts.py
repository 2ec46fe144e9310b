"""Starts for several populations: each component is laid on a run of the failures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np
from scipy import special

from lifedists._engine.coordinates.space import Space, Traced
from lifedists._engine.objectives.sums import Sum
from lifedists._engine.populations.windows import Failures, Windows
from lifedists._engine.search.starts import design, matched
from lifedists._models.baselines import Law
from lifedists._models.model import Model
from lifedists._models.populations.laws import Placed
from lifedists._numerics.arrays import Floats, Mask
from lifedists._numerics.caching import cached_property
from lifedists._numerics.graph.expression import Expr, Graph

_LEVELS = np.array([0.16, 0.84])  # the fractions of a run below its centre ∓ its deviation
_NOTHING = 1e-12  # the weight of a component that is left out
_NEVER = np.array([-34.0, -30.0])  # the log-odds of a risk that is left out, late in the data
_CUTS = (0.12, 0.25, 0.4, 0.55, 0.7, 0.86)
_MOST_SPLITS = 40
_ENDS = (6, 9, 14)  # numbers of failures at either end of the data
_STILL_TO_FAIL = (0.03, 0.3, 1.0)  # of the survivors: the ridge along which a cure lies


@dataclass(frozen=True)
class Leaf:
    """An innermost component."""

    path: tuple[int, ...]  # its number within each combination, from the outside in
    suffix: str  # of its parameters' names
    columns: range  # of its parameters, among the model's
    competes: bool  # whether it is one of several competing risks, more nearly than of a mixture


def leaves_of(model: Model, start: int = 0, competes: bool = False) -> Iterator[Leaf]:
    """The innermost components, in order."""
    assert model.populations
    kind = model.populations.kind
    competes = competes if kind == "cure" else kind == "competing_risks"
    for number, part in enumerate(model.populations.components):
        columns = range(start + part.start, start + part.columns.stop)
        suffix = "" if kind == "cure" else str(number + 1)
        if not part.model.populations:
            yield Leaf((number,), suffix, columns, competes)
            continue
        inner = list(leaves_of(part.model, columns.start, competes))
        for leaf in inner:
            own = leaf.columns if inner[1:] or kind == "cure" else columns
            yield Leaf((number, *leaf.path), leaf.suffix + suffix, own, leaf.competes)


class _LeafSpace(Space):
    """The coordinates of a whole model, with the law of one component."""

    def __init__(self, whole: Space, path: tuple[int, ...]) -> None:
        vars(self).update(vars(whole), _kernels={}, _recipe=(whole._recipe, path))
        self._whole, self._path = whole, path

    def trace(self, graph: Graph) -> Traced:
        traced = self._whole.trace(graph)
        return replace(traced, law=_law_at(self._path, self.model, traced.shapes))


_leaf_space = lru_cache(maxsize=256)(_LeafSpace)


def _law_at(path: tuple[int, ...], model: Model, shapes: Sequence[Expr]) -> Law:
    if not model.populations:
        return model.law(*shapes)
    part = model.populations.components[path[0]]
    own, loc, scale = part.arguments(shapes)
    law = _law_at(path[1:], part.model, own)
    return Placed(law, loc, scale) if part.placement else law


class Layout:
    """Lays starts, of shape ``(samples, m, k)``, in which only some components are `present`."""

    def __init__(self, likelihood: Sum) -> None:
        self.space, self.frame = likelihood.space, likelihood.frame
        self.failures, self.leaves = Failures.of(likelihood), list(leaves_of(self.space.model))
        self._names = [parameter.name for parameter in self.space.model.parameters]

    @cached_property
    def flexibility(self) -> int:
        """How many shapes remain open once two quantiles of each component are matched."""
        weights = sum(len(each.weights) for each, _ in self.space.model.combinations())
        return max(len(self.space.names) - weights - 2 * len(self.leaves), 0)

    def columns(self, leaves: Sequence[int]) -> Mask:
        """The coordinates that belong to some of the leaves."""
        names = [self._names[i] for leaf in leaves for i in self.leaves[leaf].columns]
        return np.isin(self.space.names, names)

    @cached_property
    def weights(self) -> Mask:
        """The coordinates that are a mixture's weights."""
        mixtures = (pair for pair in self.space.model.combinations() if pair[0].kind == "mixture")
        names = [self._names[start + i] for each, start in mixtures for i in each.weights]
        return np.isin(self.space.names, names)

    def splits(self, present: Sequence[int]) -> Floats:
        """Starts that cut the failures into one block for each component."""
        failures = self.failures
        fractions = np.union1d(
            _CUTS, np.linspace(0, 1, len(present) + 1)[1:-1] if present[2:] else ()
        )
        cuts = [(0, *inner, 1) for inner in combinations(fractions, len(present) - 1)]
        cuts = cuts[:: len(cuts) // _MOST_SPLITS + 1]
        ridge = _STILL_TO_FAIL if self.space.model.has_cure else (1.0,)
        variants = 1 + self.flexibility * (2 if present[1:] else 8)
        edges = np.repeat(cuts, len(ridge) * variants, axis=0).T
        waiting = (1 - failures.seen) * np.resize(np.repeat(ridge, variants), edges.shape[1])
        points = np.tile(design(self.space, edges.shape[1], 1), (len(waiting), 1, 1))
        if not self.flexibility:
            points[:] = 0.0
        sizes = np.full((len(self.leaves), *waiting.shape), _NOTHING)
        mortal = failures.seen + waiting
        for place, leaf in enumerate(present):
            run = failures.between(edges[place] * failures.count, edges[place + 1] * failures.count)
            sizes[leaf] = run.mass + waiting * (leaf == present[-1])
            points = self._laid(points, leaf, run, sizes[leaf], mortal)
        for leaf in set(range(len(self.leaves))) - set(present):
            points = self._left_out(points, leaf)
        return self._weighted(points, sizes, 1 - mortal)

    def broad_runs(self) -> tuple[Windows, Floats]:
        """Runs at the ends, in the middle and all over, each with the survivors that it takes."""
        failures, n = self.failures, self.failures.count
        ends = np.hstack([np.tile(_ENDS, (len(n), 1)), n * np.array([0.25, 0.5])])
        first = np.hstack([0 * ends, n - ends, n - ends[:, -2:], n * np.array([0.15, 0.35, 0, 0])])
        stop = np.hstack([ends, n + 0 * ends, n, n, n * np.array([0.65, 0.85, 1, 1])])
        runs, each = failures.between(first, stop), ends.shape[1]
        taken = np.zeros(first.shape)
        taken[:, 2 * each : 2 * each + 2], taken[:, -1] = 1.0, 0.9
        # The last two are thin and wide: a background to the population that is there already.
        runs.deviation[:, -2:] *= 2
        runs.mass[:, -4:] *= [0.6, 0.6, 0.2, 0.2]
        return runs, taken * (1 - failures.seen)

    def additions(
        self, base: Floats, shares: Floats, leaf: int, runs: Windows, waiting: Any = 0.0
    ) -> Floats:
        """Starts that add `leaf`, on each of `runs`, to the fit `base` of leaves with `shares`."""
        points = np.repeat(base[:, None], runs.mass.shape[1], axis=1)
        if self.flexibility:
            own = self.columns([leaf])
            points[..., own] = design(self.space, points.shape[1], 1)[:, own]
        size = np.minimum(runs.mass + waiting, 0.98)
        sizes = np.maximum(shares.T[..., None] * (1 - size), _NOTHING)
        sizes[leaf] = size
        return self._weighted(self._laid(points, leaf, runs, size, 1.0), sizes, None)

    def _laid(self, points: Floats, leaf: int, runs: Windows, size: Floats, mortal: Any) -> Floats:
        """Move a leaf, which is a fraction `size` of the units, onto `runs`."""
        exposed = mortal - runs.before if self.leaves[leaf].competes else size
        levels = np.minimum(runs.mass / exposed, 1)[..., None] * _LEVELS
        positions = runs.centre[..., None] + runs.deviation[..., None] * np.array([-1, 1])
        return self._through(points, leaf, positions, special.logit(levels))

    def _left_out(self, points: Floats, leaf: int) -> Floats:
        whole = self.failures.whole
        if not self.leaves[leaf].competes:
            return self._laid(points, leaf, whole, whole.mass / self.failures.seen, 1.0)
        positions = self.failures.positions[:, -1:] + whole.deviation * np.array([0, 2])
        return self._through(points, leaf, positions[:, None], _NEVER)

    def _through(self, points: Floats, leaf: int, positions: Floats, log_odds: Floats) -> Floats:
        """Move a leaf until it has two `log_odds` at two `positions`."""
        samples, m, k = points.shape
        times, log_odds = (
            np.broadcast_to(pair, (samples, m, 2)).reshape(-1, 2)
            for pair in (self.failures.times(positions), log_odds)
        )
        space = _leaf_space(self.space, self.leaves[leaf].path)
        context, rows = np.repeat(self.frame.context.T, m, axis=0), np.arange(samples * m)
        moved = matched(space, points.reshape(-1, k), context, times, log_odds, rows)
        return moved.reshape(points.shape)

    def _weighted(self, points: Floats, sizes: Floats, cure: Floats | None) -> Floats:
        """Set the weights so that the leaves have their `sizes`, and any cured fraction."""
        names = self.space.names
        for populations, start in self.space.model.combinations():
            own = [self._names[start + i] for i in populations.weights]
            if populations.kind == "cure" and cure is not None and own[0] in names:
                points[..., names.index(own[0])] = -np.log1p(-cure)
            if populations.kind == "mixture":
                *parts, rest = (
                    sizes[[leaf.columns.start - start in part.columns for leaf in self.leaves]].sum(
                        0
                    )
                    for part in populations.components
                )
                # A weight's coordinate is its log-odds against the later ones that are free.
                for name, size in zip(own[::-1], parts[::-1], strict=True):
                    if name in names:
                        points[..., names.index(name)], rest = np.log(size / rest), rest + size
        return np.clip(points, self.space.low, self.space.high)
