"""The global search for a regression, and what its verdict owes to the covariates."""

from functools import partial

import numpy as np

from lifedists._data.samples import Samples
from lifedists._display.tables import listed
from lifedists._engine.constrained.penalty import maximise_subject_to
from lifedists._engine.estimation import best_optima, without_needless_search
from lifedists._engine.job import Job
from lifedists._engine.laws import Laws
from lifedists._engine.populations.order import in_order
from lifedists._engine.populations.propriety import Census, spreads_of
from lifedists._engine.populations.remarks import no_proper_optimum
from lifedists._engine.populations.shares import leaf_shares
from lifedists._engine.populations.starts import leaves_of
from lifedists._engine.regression import starts
from lifedists._engine.regression.design import MAIN
from lifedists._engine.regression.edges import follow_edges
from lifedists._engine.regression.objective import RegressionSum, regression_likelihood
from lifedists._engine.regression.problem import RegressionProblem
from lifedists._engine.regression.separation import escape
from lifedists._engine.search.multistart import FROM_CENTRE, Effort
from lifedists._engine.solutions import Solutions
from lifedists._engine.verdicts.cliffs import on_cliff
from lifedists._numerics.arrays import Floats, every

_VAGUE = 3.0  # a standard error, in a predictor's change over one standard deviation of its term


def fit_regression(job: Job) -> Solutions:
    """Maximise each sample's likelihood."""
    problem = job.problem
    assert isinstance(problem, RegressionProblem)
    loglik = regression_likelihood(problem, job.samples)
    if job.through is not None:
        return _searched(job, loglik, job.search)
    return without_needless_search(problem, loglik, job.search, partial(_searched, job, loglik))


def _searched(job: Job, loglik: RegressionSum, search: bool | Effort) -> Solutions:
    problem, (_, samples, _, start, _, through, solve) = loglik.space.problem, job
    if search and search is not FROM_CENTRE:
        guessed = starts.guesses(loglik, samples, solve)
        search = starts.effort_from(loglik, guessed)
        if problem.law.model.populations or starts.may_miss_data(loglik):
            own = [starts.from_own_fit(loglik, samples, guess, solve) for guess in guessed]
            start = np.concatenate([*own, *([] if start is None else [start])], 1)
            search = not problem.law.model.populations and search
    if start is not None and starts.may_miss_data(loglik):
        start = starts.eased(problem, start)
    if through is not None:
        optimise = partial(best_optima, likelihood=loglik, spikes=True)
        return maximise_subject_to(through, problem, loglik, optimise, start, search)
    found = best_optima(loglik, loglik, start, search, spikes=False)
    if problem.law.model.has_components:
        found = _by_the_rules_of_populations(problem, samples, loglik, found)
    elif loglik.space.law.may_spike:
        found = _off_cliffs(problem, samples, found)
    if starts.may_miss_data(loglik):
        follow_edges(loglik, found)
    _blame_terms(loglik, found)
    return found


def _by_the_rules_of_populations(
    problem: RegressionProblem, samples: Samples, loglik: RegressionSum, found: Solutions
) -> Solutions:
    """Put like components in order, and mark the improper candidates."""
    law, k = problem.law, len(problem.law.names)
    assert found.optima
    ordered = found.optima.values.copy()
    ordered[..., :k] = in_order(law, ordered[..., :k])[0]
    # A component whose own shape has covariates is like no other.
    if not problem.varying and not np.array_equal(ordered, found.optima.values, equal_nan=True):
        found = best_optima(loglik, loglik, ordered, False, spikes=False)
    optima = found.optima
    assert optima
    laws = partial(problem.laws_of, rows=samples.rows)
    each = [_census(laws(values), samples) for values in optima.values.swapaxes(0, 1)]
    counted = Census(*(np.stack(column, axis=1) for column in zip(*each, strict=True)))
    improper = counted.unbounded() if problem.is_profile else counted.improper()
    optima.mark_spikes(improper & (optima.status != "failed"))
    found = optima.best(optima.objective)
    if found.spike[0]:
        own = _census(laws(found.values), samples)
        leaves = list(leaves_of(law.model))
        found.note = no_proper_optimum(Census(own.failures[0], own.spreads[0]), leaves)
    return found


def _census(laws: Laws, samples: Samples) -> Census:
    """The census of one fit to each sample, in which each row has a law of its own."""
    whole = laws.broadcast(laws.shape, lambda values: values[..., None])
    lower, upper = samples.lower[..., None], samples.upper[..., None]
    shares = leaf_shares(whole, upper, upper)
    failed = samples.counts[..., None] * (upper < np.inf)
    if ((lower < upper) & (failed > 0)).any():
        shares = list(np.where(lower < upper, leaf_shares(whole, lower, upper), shares))
    failures = np.column_stack([(share * failed).sum(axis=(1, 2)) for share in shares])
    return Census(failures, np.median(spreads_of(whole), axis=1))


def _off_cliffs(problem: RegressionProblem, samples: Samples, found: Solutions) -> Solutions:
    """Mark the candidates that put a cliff on their residuals, which any proper optimum beats."""
    optima, k = found.optima, len(problem.law.names)
    assert optima
    at = problem.design.matrix[samples.rows]
    for place in range(optima.status.shape[1]):
        values = optima.values[:, place]
        predictors = problem.predictors(values, at) if problem.effect == "aft" else {}
        residuals = starts.rescaled(samples, np.nan_to_num(predictors.get(MAIN, 0.0)))
        cliff = on_cliff(problem.law, values[:, None, :k], residuals)[:, 0]
        optima[:, place].mark_spikes(cliff & (optima.status[:, place] != "failed"))
    return optima.best(optima.objective)


def _blame_terms(loglik: RegressionSum, found: Solutions) -> None:
    """Name terms where the verdict named whitened coordinates, and catch an endless rise."""
    space, problem, k = loglik.space, loglik.space.problem, len(loglik.space.law.names)
    sizes = problem.design.spread[space.free_columns]
    sizes = sizes / [problem.unit_of(problem.design.targets[i]) for i in space.free_columns]
    if every(sharp := found.se[:, k:] * sizes < _VAGUE):
        return
    for row in np.flatnonzero(~sharp.all(axis=1) & (found.status != "failed")):
        blame, direction = found.blame[row, k:], None
        if MAIN in space.blocks:
            direction = escape(loglik, int(row))
        if direction is not None:
            blame[:] = _leading(direction * sizes, 1e-6)
            found.blame[row, :k], found.status[row] = 0, "diverged"
            found.se[row], found.cov[row] = np.nan, np.nan
            if not row:
                found.note = _separated(problem.names[k:], blame)
            continue
        for block in space.blocks.values():
            if blame[block].any():
                share = 0.3 if found.status[row] == "diverged" else 0.0
                blame[block] = _leading(found.values[row, k:][block] * sizes[block], share)


def _leading(effects: Floats, share: float) -> Floats:
    """The signs of the effects that are more than `share` of the largest."""
    return np.asarray(np.sign(effects) * (np.abs(effects) > share * np.abs(effects).max()))


def _separated(names: tuple[str, ...], signs: Floats) -> str:
    runs = [
        f"{name} runs to {'infinity' if sign > 0 else 'minus infinity'}"
        for name, sign in zip(names, signs, strict=True)
        if sign
    ]
    return (
        f"There is no finite optimum: the fit keeps improving as {listed(runs) or 'life grows'}, "
        "since some level or range of the covariates has no failures, or none but left-censored "
        "ones. The values are where the search stopped. Merge that level with another, leave its "
        "rows out, or use confint for a one-sided bound."
    )
