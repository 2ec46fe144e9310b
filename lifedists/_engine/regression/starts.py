"""Starts for a regression: rough coefficients, and the law's usual starts on what they leave."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import stats

from lifedists._data.samples import Samples
from lifedists._engine.objectives.sums import Sum, Term
from lifedists._engine.problem import Problem
from lifedists._engine.regression.design import MAIN
from lifedists._engine.regression.objective import Covaried, RegressionSum
from lifedists._engine.regression.problem import RegressionProblem
from lifedists._engine.search.multistart import Effort, effort_for
from lifedists._engine.search.starts import landmarks, starts_through
from lifedists._engine.solutions import Solutions
from lifedists._models.scipy_laws.foreign import scipy_model
from lifedists._numerics.arrays import Floats

Solver = Callable[..., Solutions]

_OUTLINE = 300  # rows of each kind: they differ in more than time, so screening needs many
_EASED = np.array([[0.8], [1.25], [0.1], [10.0]])  # factors on the scale
_WEIBULL = Problem(scipy_model(stats.weibull_min))
# For each effect, a law under which it equals accelerated time, and the sign between the two.
_PILOTS = {"aft": (_WEIBULL, 0), "ph": (_WEIBULL, -1), "po": (Problem(scipy_model(stats.fisk)), 1)}


class Guess(NamedTuple):
    """Coefficients for each sample, and the log time ratio for each unit of the predictor."""

    whitened: Floats
    stretch: Floats | float


def guesses(loglik: RegressionSum, samples: Samples, solve: Solver) -> list[Guess]:
    """One or two guesses at the coefficients."""
    space, problem = loglik.space, loglik.space.problem
    plain = np.zeros((len(samples), len(space.free_columns)))
    if MAIN not in space.blocks or space.model.ends[0] < 0:
        return [Guess(plain, 0.0)]
    centred, is_aft = MAIN in problem.centring.centred, problem.effect == "aft"
    if is_aft:
        plain[:, space.blocks[MAIN]] = _least_squares(loglik)[:, space.blocks[MAIN]]
    if centred and effort_for(space.law).descents == 1:
        return [Guess(plain, float(is_aft))]
    pilot = _pilot(loglik, samples, solve)
    return [pilot] if centred else [pilot, Guess(plain, float(is_aft))]


def _least_squares(loglik: RegressionSum) -> Floats:
    """The regression of log time on orthonormal terms, with no regard for censoring."""
    total, units = np.zeros((1, 1)), np.zeros((1, 1))
    for term in loglik.terms:
        assert isinstance(term, Covaried)
        (*_, log_times), weights = term.arrays
        total = total + (weights * np.where(np.isfinite(log_times), log_times, 0.0)) @ term.basis.T
        units = units + weights.sum(axis=1, keepdims=True)
    return np.asarray(total[:, 1:] / units)


def _pilot(loglik: RegressionSum, samples: Samples, solve: Solver) -> Guess:
    """The coefficients of a two-parameter law, whose likelihood has one maximum."""
    space, problem = loglik.space, loglik.space.problem
    design, (law, sign) = problem.design, _PILOTS[problem.effect]
    held = {
        n: 0.0 for n, target in zip(design.names, design.targets, strict=True) if target != MAIN
    }
    main = design.predictors[MAIN]
    if held:
        names = tuple(design.names[column] for column in main)
        design = replace(
            design, matrix=design.matrix[:, main], names=names, targets=(MAIN,) * len(main)
        )
    law = law.holding({"loc": problem.law.fixed["loc"]} if "loc" in problem.law.fixed else {})
    pilot = RegressionProblem(law, design, "aft", problem.typical_time).about(design.mean)
    found = np.nan_to_num(solve(pilot, samples).values)
    factor = sign * np.maximum(found[:, :1], 1e-2) if sign else np.ones((1, 1))
    coefficients = np.zeros((len(samples), len(problem.design.names)))
    coefficients[:, main] = found[:, 2:] * factor
    return Guess(space.whitened(coefficients[:, space.free_columns]), 1 / factor)


def _main_loadings(loglik: RegressionSum, guess: Guess) -> tuple[Floats, Floats]:
    """The loadings of each row's log time ratio, and the effect that then remains on all rows."""
    space, count = loglik.space, len(guess.whitened)
    coordinates = np.hstack([np.zeros((count, len(space.law.names))), guess.whitened])
    if MAIN not in space.blocks:
        return np.zeros((count, 1 + len(space.centre))), np.zeros((count, 1))
    loadings = space.loadings(coordinates, np.arange(count))[list(space.blocks).index(MAIN)]
    problem, remaining = space.problem, np.zeros((count, 1))
    if problem.effect != "aft":
        remaining = loadings @ space.basis(problem.design.mean[None], np.zeros(1, dtype=np.intp))
        loadings[:, :1] -= remaining
    return loadings * guess.stretch, remaining


def effort_from(loglik: RegressionSum, guessed: list[Guess]) -> Effort:
    """The law's usual search, with its starts laid on each guess's residuals."""
    space, outline = loglik.space, loglik.summary(_OUTLINE)
    effort, laid = effort_for(space.law), []
    for guess in guessed:
        loadings, remaining = _main_loadings(loglik, guess)
        terms = [
            Term(term.formula, tuple(term.columns * np.exp(-loadings @ term.basis)), term.weights)
            for term in outline.terms
            if isinstance(term, Covaried)
        ]
        residuals, shape = (
            Sum(space.law, loglik.frame, terms),
            (effort.descents, effort.starts // effort.descents),
        )
        times, log_odds = landmarks(residuals)
        if space.problem.effect == "ph":
            hazard = np.logaddexp(0, log_odds) * np.exp(-remaining)
            log_odds = hazard + np.log(-np.expm1(-hazard))
        elif space.problem.effect == "po":
            log_odds = log_odds + remaining
        own = np.empty((len(times), *shape, 0))
        if space.law.names:
            own = starts_through(residuals, times, log_odds, *shape)
        coefficients = np.broadcast_to(
            guess.whitened[:, None, None], (*own.shape[:3], guess.whitened.shape[1])
        )
        laid.append(np.concatenate([own, coefficients], axis=3))
    descents, candidates = effort.descents * len(laid), effort.candidates + len(laid) - 1
    return Effort(
        effort.starts, descents, candidates, outline=_OUTLINE, laid=np.concatenate(laid, axis=1)
    )


def may_miss_data(loglik: RegressionSum) -> bool:
    """Whether an end of the support moves with the parameters, so that a start can be invalid."""
    law = loglik.space.problem.law
    bounded = any(0 < abs(end) < np.inf for end in law.ends)
    return bounded or loglik.space.law.moving_end or any(p.truncates for p in law.parameters)


def eased(problem: RegressionProblem, start: Floats) -> Floats:
    """The starts, and the first at other scales: no search can begin with an end on the data."""
    if "scale" not in problem.names:
        return start
    return np.hstack([start, start[:, :1] * _EASED ** (np.array(problem.names) == "scale")])


def from_own_fit(loglik: RegressionSum, samples: Samples, guess: Guess, solve: Solver) -> Floats:
    """The law's own optima on the residuals, as values."""
    space, problem = loglik.space, loglik.space.problem
    basis = space.basis(problem.design.matrix, samples.rows)
    found = solve(problem.law, rescaled(samples, _main_loadings(loglik, guess)[0] @ basis))
    own = found.values[:, None] if found.optima is None else found.optima.values
    count, m, _ = own.shape
    whitened = np.broadcast_to(guess.whitened[:, None], (count, m, guess.whitened.shape[1]))
    own = space.law.coordinates(own, loglik.frame) if space.law.names else own
    points = np.concatenate([own, whitened], axis=2)
    sample = np.repeat(np.arange(count), m)
    return space.values(points.reshape(count * m, -1), loglik.frame, sample)[0].reshape(
        points.shape
    )


def rescaled(samples: Samples, log_ratios: Floats) -> Samples:
    """The samples with each row's times divided by its time ratio."""
    factors = np.exp(-log_ratios)
    slowed = samples.on_clock(lambda times: times * factors)
    return (
        slowed
        if slowed.background is None
        else slowed.changed(background=slowed.background / factors)
    )
