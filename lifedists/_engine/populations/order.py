"""The order of like components: a mixture's by median, competing risks' by their first shape."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lifedists._engine.laws import Laws
from lifedists._engine.problem import Problem
from lifedists._models.model import Populations
from lifedists._numerics.arrays import Floats, Mask


def like_groups(problem: Problem, populations: Populations, start: int = 0) -> list[list[int]]:
    """The components, by number, in groups of one law with the same values fixed.

    The shapes of `populations` begin at `start` among the model's. A value held for each sample,
    as in a profile, does not set a component apart.
    """
    names = [parameter.name for parameter in problem.model.parameters[start:]]
    fixed = {name: value for name, value in problem.fixed.items() if not np.ndim(value)}
    groups = defaultdict(list)
    for number, component in enumerate(populations.components):
        weight = tuple(fixed.get(names[i]) for i in populations.weights[number : number + 1])
        own = tuple(fixed.get(names[i]) for i in component.columns)
        groups[component.model, own, weight or (None,)].append(number)
    return list(groups.values())


def in_order(problem: Problem, values: Floats) -> tuple[Floats, Mask]:
    """The free `values` with like components sorted, and where that could not be done.

    It cannot where sorting would move a value that is held.
    """
    given = _table(problem, values)
    ordered = given.copy()
    for populations, start, group in _sortable(problem):
        _sort(populations, group, ordered[..., start : start + populations.size])
    names = [*(parameter.name for parameter in problem.model.parameters), "loc", "scale"]
    free = np.isin(names, problem.names)
    barred = (ordered != given)[..., ~free].any(axis=-1)
    return np.where(barred[..., None], values, ordered[..., free]), np.asarray(barred)


def out_of_order(problem: Problem, values: Floats) -> Mask:
    """Where the free `values` have like components the wrong way round."""
    wrong = np.zeros(values.shape[:-1], dtype=bool)
    for populations, start, group in _sortable(problem):
        keys = _keys(populations, group, _table(problem, values)[..., start:])
        wrong |= (keys[..., 1:] < keys[..., :-1]).any(axis=-1)
    return wrong


def _table(problem: Problem, values: Floats) -> Floats:
    """The shapes, loc and scale, fixed or free, along the last axis."""
    return np.concatenate(
        np.broadcast_arrays(*problem.laws(values).params.values()), -1, dtype=float
    )


def _sortable(problem: Problem) -> Iterator[tuple[Populations, int, list[int]]]:
    """Each group of like components, the innermost first."""
    for populations, start in reversed(list(problem.model.combinations())):
        for group in like_groups(problem, populations, start):
            if len(group) > 1:
                yield populations, start, group


def _keys(populations: Populations, group: list[int], shapes: Floats) -> Floats:
    """What to sort by, along the last axis."""
    components = [populations.components[number] for number in group]
    blocks = shapes[..., np.array([component.columns for component in components])]
    if populations.kind == "competing_risks":
        return blocks[..., 0]
    own, loc, scale = replace(components[0], start=0).arguments(list(np.moveaxis(blocks, -1, 0)))
    return Laws(components[0].model, own, loc, scale).quantile(0.0)


def _sort(populations: Populations, group: list[int], shapes: Floats) -> None:
    """Sort one group within `shapes`, in place."""
    places = np.argsort(_keys(populations, group, shapes), axis=-1, kind="stable")
    columns = np.array([populations.components[number].columns for number in group])
    shapes[..., columns] = np.take_along_axis(shapes[..., columns], places[..., None], axis=-2)
    if populations.weights:
        weights = np.stack(populations.all_weights(list(np.moveaxis(shapes, -1, 0))), axis=-1)
        weights[..., group] = np.take_along_axis(weights[..., group], places, axis=-1)
        shapes[..., populations.weights] = weights[..., :-1]
