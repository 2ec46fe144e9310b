"""Whether one fitted family lies inside another, and where."""

from collections.abc import Iterator
from itertools import combinations, islice, product
from typing import NamedTuple

import numpy as np
from scipy import special

from lifedists._data.samples import Samples
from lifedists._engine.coordinates.prentice import has_lognormal_inside
from lifedists._engine.solve import solve
from lifedists._estimators.results import FitResult
from lifedists._inference.intervals.estimands import Parameters, axis_slopes, closed_edges
from lifedists._models.model import Model, Populations
from lifedists._models.parameters import STANDARD
from lifedists._models.populations.combinations import COMBINATIONS
from lifedists._numerics.arrays import Floats, Mask

# The plotting positions of least squares: at these quantiles of a member, its objective is 0.
_LOG_ODDS = special.logit(np.arange(1, 61) / 61)
_SAME = 1e-5  # the largest gap in log-odds between two laws that count as one
_SAME_IN_THE_LIMIT = 3e-4  # a search only ever nears a limit
_MOST_GUESSES = 3**6


class Embedding(NamedTuple):
    """The nested fit as a point of the full model."""

    values: Floats
    edges: dict[int, float]  # parameters that the hypothesis pins to an edge, and the way inwards
    limit: bool  # reached only as a parameter runs to an open end
    singular: bool  # some direction of the full model has no effect here


def embed(full: FitResult, nested: FitResult) -> Embedding | None:
    """Find the nested fit within the full model, or None if the families are not nested."""
    member = _uncured(nested, nested._values)
    ages = nested._problem.quantile(_LOG_ODDS, member)
    if _is_restriction(full, nested):
        params = STANDARD | nested.params
        values = np.array([params[name] for name in full.free], dtype=float)
        pinned = {
            i: way
            for i, way in closed_edges(full, values).items()
            if full.free[i] not in nested.free
        }
        return Embedding(values, pinned, False, _is_singular(full, values, ages[ages < np.inf]))
    outer, inner = full._problem.model, nested._problem.model
    if has_lognormal_inside(full._problem, nested._problem):
        return Embedding(full._values, {}, False, False)
    if inner.has_cure and not outer.has_cure:
        return None
    fewer = _count_components(inner) < _count_components(outer)
    if fewer and not full._problem.fixed and any(inner == part for part in _reductions(outer)):
        return Embedding(full._values, {}, False, True)
    # Two families can meet at a point by chance, so a second, interior member must match too.
    other = _uncured(nested, _neighbour(nested, ages))
    here, there = _match(full, nested, member), _match(full, nested, other)
    if here is None or there is None:
        return None
    (values, _), (generic, limit) = here, there
    singular = fewer or (not limit and _is_singular(full, values, ages))
    edges = closed_edges(full, generic)
    if _cures(nested).any():
        edges = {i: way for i, way in edges.items() if not _cures(full)[i]}
    return Embedding(values, edges, limit, singular)


def _cures(res: FitResult) -> Mask:
    """Which free parameters are cured fractions."""
    shapes = res._problem.model.parameters
    cures = (pair for pair in res._problem.model.combinations() if pair[0].kind == "cure")
    return np.isin(res.free, [shapes[start + each.weights[0]].name for each, start in cures])


def _uncured(res: FitResult, values: Floats) -> Floats:
    """The member with no cure, all of whose quantiles are finite. A cure nests as its law does."""
    return np.where(_cures(res), 0.0, values)


def _count_components(model: Model) -> int:
    parts = model.populations.components if model.populations else ()
    return sum(_count_components(part.model) for part in parts) or 1


def _reductions(model: Model) -> Iterator[Model]:
    """The models that remain when components, or a cure, are left out."""
    if not isinstance(model.law, Populations):
        return
    kind, parts = model.law.kind, [part.model for part in model.law.components]
    for part in parts:
        yield part
        yield from _reductions(part)
    if kind == "cure":
        yield from map(COMBINATIONS[kind], _reductions(parts[0]))
    for size in range(2, len(parts)):
        yield from (COMBINATIONS[kind](*kept) for kept in combinations(parts, size))


def _is_restriction(full: FitResult, nested: FitResult) -> bool:
    """Whether `nested` is the same model with more of its parameters fixed."""
    if full._problem.model != nested._problem.model or not set(nested.free) <= set(full.free):
        return False
    ours, theirs = (STANDARD | res.params for res in (full, nested))
    return all(theirs[name] == value for name, value in ours.items() if name not in full.free)


def _neighbour(res: FitResult, ages: Floats) -> Floats:
    """Another member of the fitted family, off its edges."""
    values = res._values.copy()
    if res.status == "diverged" and ages[0] > 0:
        # Every point near a limit is the same law, so fit a narrower sample to get away.
        refit = solve(res._problem, Samples(np.sqrt(ages * np.median(ages))[None]))
        if refit.status[0] == "converged":
            values = refit.values[0]
    for i, axis in enumerate(Parameters(res, walk=True).axes):
        z = axis.to(values[i])
        values[i] = axis.back(z + 0.1 if z + 0.2 < axis.ends[1] else z - 0.1)
    return values


def _match(full: FitResult, nested: FitResult, member: Floats) -> tuple[Floats, bool] | None:
    """The full model's parameters for one member of the nested family, and if they are a limit."""
    problem = full._problem
    ages = nested._problem.quantile(_LOG_ODDS, member)
    if not np.isfinite(ages).all():
        return None

    def matches(values: Floats, gap: float = _SAME) -> bool:
        return bool(np.abs(problem.evaluate("log_odds", ages, values) - _LOG_ODDS).max() < gap)

    def is_limit(values: Floats, status: str) -> bool:
        # Near a limit a direction all but loses its effect; on a ridge it has none.
        fading = status == "unidentified" and not _is_singular(full, values, ages)
        return status == "diverged" or fading

    starts = _guesses(full, nested._problem.params(member))
    copies = Samples(np.tile(ages, (len(starts), 1)))
    found = []
    for best in (
        solve(problem, copies, "ls", start=starts, search=False),
        solve(problem, copies.take(np.array([0])), "ls"),
    ):
        found += [
            (values.copy(), is_limit(values, status))
            for values, status in zip(best.values, best.status, strict=True)
            if matches(values, _SAME_IN_THE_LIMIT if status == "diverged" else _SAME)
        ]
    found += [(values, False) for values in starts if matches(values)]
    # Least squares nears an edge without pressing on it, so try the edge itself.
    for (values, _), (i, parameter) in product(found, enumerate(problem.parameters)):
        for edge in filter(np.isfinite, (parameter.low, parameter.high) * parameter.closed):
            if matches(np.where(np.arange(len(values)) == i, edge, values)):
                values[i] = edge
    # A law can occur twice, as the exponential does in its transmutation: take the regular one.
    return min(found, key=lambda match: (match[1], len(closed_edges(full, match[0]))), default=None)


def _guesses(full: FitResult, known: dict[str, float]) -> Floats:
    """Starts for the match: a generator is the identity at 0 or 1, and names often carry over."""
    choices = [
        [
            value
            for value in ([known[p.name], fitted] if p.name in known else [0.0, 1.0, fitted])
            if p.contains(np.array(value))
        ]
        for p, fitted in zip(full._problem.parameters, full._values, strict=True)
    ]
    return np.array(list(islice(product(*choices), _MOST_GUESSES)), dtype=float)


def _is_singular(full: FitResult, values: Floats, ages: Floats) -> bool:
    axes = Parameters(full, walk=True).axes
    effects = axis_slopes(lambda at: full._problem.evaluate("cdf", ages, at), values, axes)
    sizes = np.linalg.norm(effects, axis=1, keepdims=True)
    if not np.isfinite(sizes).all():
        return False
    if sizes.min() < 1e-8:
        return True
    return bool(np.linalg.svd(effects / sizes, compute_uv=False)[-1] < 1e-7)
