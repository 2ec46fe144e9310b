"""Rank regression: the least-squares line through the failures on probability paper."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lifedists._data.ranks import ranked_failures
from lifedists._data.samples import Samples
from lifedists._display.tables import listed
from lifedists._engine.problem import Problem
from lifedists._engine.solutions import Solutions
from lifedists._models.papers import PAPERS, Paper, paper_of
from lifedists._numerics.arrays import Floats

RANK_REGRESSIONS = ("rrx", "rry")
# A threshold is sought between these logs of its distance below the failures, over their range.
_GAPS = np.linspace(np.log(1e-9), np.log(1e5), 65)
_HALVINGS = 28


class _Points(NamedTuple):
    """Each sample's failures, their heights on the paper, and a weight of 0 for padding."""

    times: Floats
    heights: Floats
    weights: Floats

    def mean(self, values: Floats) -> Floats:
        total = np.where(self.weights > 0, values, 0.0).sum(axis=1, keepdims=True)
        return np.asarray(total / self.weights.sum(axis=1, keepdims=True))


def check_paper(problem: Problem, method: str) -> Paper:
    """The paper on which `method` draws its line. A law without one is refused."""
    if (paper := paper_of(problem.model)) is None:
        laws = listed([each.law for each in PAPERS.values()])
        raise ValueError(
            f"method {method!r} fits a line on probability paper, and {problem.model.name} has "
            f"none; only {laws} do. Use method='mle', or 'ls' for least squares on the cdf."
        )
    return paper


def check_ranks(problem: Problem, samples: Samples, method: str) -> None:
    """Refuse a law without a paper, and a sample with too few failures for its line."""
    check_paper(problem, method)
    count, k = int(_distinct(*ranked_failures(samples)[::2])[0]), len(problem.names)
    if count < k:
        raise ValueError(
            f"method {method!r} needs failures at {k} different times to fit {k} parameters, but "
            f"there {'is' if count == 1 else 'are'} {count}; fix a parameter, or use method='mle'."
        )


def _distinct(times: Floats, real: Any) -> Any:
    return real[:, 0] + ((np.diff(times, axis=1) > 0) & real[:, 1:]).sum(axis=1)


def regress_ranks(problem: Problem, samples: Samples, method: str) -> Solutions:
    """Fit each sample's line. The objective is its sum of squared residuals."""
    paper, names = check_paper(problem, method), problem.names
    times, ranks, real = ranked_failures(samples)
    positions = (ranks - 0.3) / (samples.units[:, None] + 0.4)  # Benard's median ranks
    points = _Points(times, paper.height(positions), real.astype(float))
    known = {name: np.reshape(value, (-1, 1)) for name, value in problem.fixed.items()}
    if "loc" not in names:
        known.setdefault("loc", np.zeros((1, 1)))
    found = Solutions.failed((len(samples),), len(names))
    if paper.logarithmic:
        params, squares, runaway = _on_log_paper(problem, paper, points, known, method)
    else:
        loc, scale, squares = _line(points, times, known.get("loc"), known.get("scale"), method)
        params, runaway = {"loc": loc, "scale": scale}, np.zeros(len(samples))
    for column, name in enumerate(names):
        found.values[:, column] = params[name][:, 0]
        found.blame[:, column] = runaway * (name == "loc")
    usable = _distinct(times, real) >= len(names)
    for parameter, estimates in zip(problem.parameters, found.values.T, strict=True):
        usable &= parameter.contains(estimates)
    found.values[~usable], found.objective[usable] = np.nan, squares[usable]
    found.status[usable] = np.where(runaway, "diverged", "converged")[usable]
    if found.status[0] == "converged":
        found.note = f"The least-squares line on {paper.title} paper."
    return found


def _line(
    points: _Points, x: Floats, centre: Floats | None, spread: Floats | None, method: str
) -> tuple[Floats, Floats, Floats]:
    """The centre and spread, where not given, of x = centre + spread · height, and the squares."""
    pivot, level = (points.mean(x), points.mean(points.heights)) if centre is None else (centre, 0)
    run, rise = x - pivot, points.heights - level
    if spread is None:
        product = points.mean(run * rise)
        on_x = method == "rrx"
        spread = product / points.mean(rise**2) if on_x else points.mean(run**2) / product
    misses = (run - spread * rise) / (1.0 if method == "rrx" else spread)
    squares = points.mean(misses**2)[:, 0] * points.weights.sum(axis=1)
    return pivot - spread * level, spread, squares


def _on_log_paper(
    problem: Problem, paper: Paper, points: _Points, known: dict[str, Floats], method: str
) -> tuple[dict[str, Floats], Floats, Floats]:
    """The parameters, the squares, and the way in which a free threshold ran off, if it did."""
    shape = problem.model.parameters[0].name
    centre = np.log(known["scale"]) if "scale" in known else None
    spread = known[shape] ** float(paper.shape_power) if shape in known else None

    def line(loc: Floats, method: str) -> tuple[Floats, Floats, Floats]:
        return _line(points, np.log(points.times - loc), centre, spread, method)

    loc, runaway = known.get("loc"), np.zeros(len(points.times))
    if loc is None:
        # Squares along the time axis vanish as loc recedes, so the straightest plot decides.
        loc, runaway = _threshold(points, lambda loc: line(loc, "rry")[2])
    log_scale, width, squares = line(loc, method)
    params = {shape: width ** float(paper.shape_power), "loc": loc, "scale": np.exp(log_scale)}
    return params, squares, runaway


def _threshold(points: _Points, squares: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """The loc with the least `squares`, and −1 or 1 where that is at an end of the search."""
    first = points.times[:, :1]
    span = np.where(points.weights > 0, points.times, first).max(axis=1, keepdims=True) - first
    span = np.where(span > 0, span, np.abs(first))

    def best_of(gaps: Floats) -> Floats:
        found = np.array([squares(first - span * np.exp(gap[:, None])) for gap in gaps])
        return np.asarray(gaps[np.nan_to_num(found, nan=np.inf).argmin(axis=0), range(len(first))])

    gap, step = best_of(np.tile(_GAPS[:, None], len(first))), _GAPS[1] - _GAPS[0]
    runaway = (gap == _GAPS[0]).astype(float) - (gap == _GAPS[-1])
    for _ in range(_HALVINGS):
        step /= 2
        gap = best_of(gap + step * np.array([[0.0], [-1.0], [1.0]]))
    return first - span * np.exp(gap[:, None]), runaway
