"""`fit` and `fit_many`."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from lifedists._data.lifetimes import Lifetimes, as_lifetimes
from lifedists._data.samples import Samples
from lifedists._data.sampling_design import is_independent, mean_weight
from lifedists._display.progress import progress_bar
from lifedists._distributions.lookup import distribution_of
from lifedists._engine.checks import check_data, check_method
from lifedists._engine.objectives.likelihood import LogLikelihood
from lifedists._engine.problem import Problem
from lifedists._engine.solutions import Solutions
from lifedists._engine.solve import solve
from lifedists._engine.verdicts.messages import WARNED, message_for, missing_hooks
from lifedists._engine.verdicts.thresholds import negative_threshold
from lifedists._engine.warning import FitWarning
from lifedists._estimators.results import BatchResult, FitResult, Optimum
from lifedists._estimators.sandwich import sandwich
from lifedists._estimators.setup import problem_of, start_of
from lifedists._models.scipy_laws.hooks import complaint
from lifedists._numerics.arrays import Floats, Ints, every
from lifedists._numerics.parallel import as_workers, cut, map_batches

_LONGEST, _SHORTEST = 2000, 250  # samples in a batch, for one worker and one update of the bar
_MERGED = 5000  # rows beyond which sorting would cost more than a search


def fit(
    dist: Any,
    data: Any,
    *,
    method: str = "mle",
    fixed: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    start: Mapping[str, float] | None = None,
) -> FitResult:
    """Fit a distribution to one sample, searching for the global optimum.

    Parameters
    ----------
    dist : rv_continuous or str
        Any unfrozen continuous distribution, SciPy's included, or a name such as "weibull".
    data : array_like, scipy.stats.CensoredData or Lifetimes
        The sample.
    method : {"mle", "mps", "ls", "wls", "cvm", "ad", "rrx", "rry", "moments", "logcumulants"}
        The estimator. "mle" takes any censoring and truncation; "mps", "ls" and the rank
        regressions "rrx" and "rry", for laws with a probability paper, take right-censoring.
    fixed : dict, optional
        Parameters to hold, by name.
    free : tuple of {"loc", "scale"}
        Parameters to estimate beyond the usual ones: a named model's shapes, or a SciPy law's
        shapes and scale, and its loc if it lies on both sides of 0.
    start : dict, optional
        A value for each free parameter. One local search from there replaces the global one.

    Returns
    -------
    FitResult
        The estimates, standard errors, criteria, other local optima and `status`.

    Raises
    ------
    scipy.stats.FitError
        If no usable point is found.

    Warns
    -----
    FitWarning
        If the status is "diverged", "unidentified" or "no_solution", or a free threshold comes
        out negative though every time is positive.

    Examples
    --------
    >>> import lifedists as ld
    >>> res = ld.fit(ld.inverse_weibull, ld.datasets.bladder())
    >>> res.status, round(res.params["beta"], 4), round(res.se["beta"], 4)
    ('converged', 0.7521, 0.0424)
    """
    dist = distribution_of(dist, sample := as_lifetimes(data))
    result = fit_problem(dist, problem_of(dist, fixed, free, sample), sample, method, start)
    if caution := _caution(result):
        result = replace(result, message=f"{result.message} {caution}")
    if result.status in WARNED or caution:
        warnings.warn(f"{result.name}: {result.message}", FitWarning, stacklevel=2)
    return result


def fit_problem(
    dist: Any,
    problem: Problem,
    sample: Lifetimes,
    method: str = "mle",
    start: Mapping[str, float] | None = None,
    *,
    any_unit: bool = False,
) -> FitResult:
    """`fit` without its warning.

    With `any_unit`, a fit whose parameters no float can hold is given a fixed scale instead.
    """
    check_data(problem, sample, method)
    samples, first = Samples.of([sample]), start_of(problem, start)
    if method == "mle" and not problem.is_log_concave and len(sample) <= _MERGED:
        # Among many optima, which are found must not depend on how the data were written down.
        samples = samples.merged(problem.conditions)
    found = solve(problem, samples, method, start=first, search=first is None)
    if any_unit and found.better_unit:
        problem = problem.holding(problem.fixed | {"scale": found.better_unit})
        found = solve(problem, samples, method)
    best = found[0]
    kinked = method == "mle" and every(np.isnan(best.se))
    status, message = str(best.status), found.note or message_for(problem, best, kinked=kinked)
    if first is not None and status in WARNED:
        message += " That holds near this start; omit it for the global search."
    if status == "failed":
        where = "" if first is None else " from this start"
        if (foreign := problem.model.foreign) is not None:
            message = complaint(foreign, np.array([0.4, 0.6])) or message
        raise stats.FitError(f"{problem.model.name} could not be fitted{where}. {message}")
    loglik = (
        -best.objective if method == "mle" else LogLikelihood(problem, samples)(found.values)[0]
    )
    optima, weight = _distinct_optima(problem, best, found.optima), mean_weight(sample)
    if method == "mle" and not is_independent(sample):
        best.cov = sandwich(problem, best.values, best.cov, sample)
        best.se = np.sqrt(best.cov.diagonal())
        optima = tuple(replace(each, objective=weight * each.objective) for each in optima)
    return FitResult(
        name=problem.model.name,
        method=method,
        params=problem.params(best.values),
        free=problem.names,
        objective=optima[0].objective,
        loglik=weight * float(loglik),
        se=dict(zip(problem.names, best.se.tolist(), strict=True)),
        cov=best.cov,
        optima=optima,
        status=status,
        message=message,
        data=sample,
        _problem=problem,
        _family=dist,
        _local=first is not None,
        _spike=bool(best.spike),
    )


def _caution(result: FitResult) -> str:
    """What needs saying of a fit whose status alone would not raise a warning."""
    problem, unresolved = result._problem, result.method == "mle" and every(np.isnan(result.cov))
    if unresolved and result.status == "converged" and not problem.model.native:
        return missing_hooks(problem, result.data)
    return negative_threshold(problem, result._values, result.data)


def _distinct_optima(
    problem: Problem, best: Solutions, candidates: Solutions | None
) -> tuple[Optimum, ...]:
    kept = [(best.values.tolist(), float(best.objective), str(best.status))]
    if candidates is not None and candidates.status.size > 1:
        *columns, spikes = (
            column[0].tolist()
            for column in (
                candidates.values,
                candidates.objective,
                candidates.status,
                candidates.spike,
            )
        )
        for found, spike in zip(zip(*columns, strict=True), spikes, strict=True):
            if not (spike or found[2] == "failed" or any(_same(found, one) for one in kept)):
                kept.append(found)
    return tuple([Optimum(problem.params(x), level, status) for x, level, status in kept])


def _same(first: tuple[list[float], float, str], second: tuple[list[float], float, str]) -> bool:
    """Whether two candidates are one optimum; on a ridge, only their level can tell."""
    (values, level, status), (others, other_level, other_status) = first, second
    if status in WARNED or other_status in WARNED:
        return abs(level - other_level) <= 1e-5 * abs(level) + 1e-9
    return all(abs(a - b) <= 1e-2 * abs(a) for a, b in zip(values, others, strict=True))


def fit_many(
    dist: Any,
    samples: Any,
    *,
    method: str = "mle",
    fixed: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    start: Mapping[str, float] | None = None,
    workers: int = 1,
    progress: bool | None = None,
) -> BatchResult:
    """Fit a distribution to each of many samples, as one batch.

    Parameters
    ----------
    dist : rv_continuous or str
        Any unfrozen continuous distribution, or its name.
    samples : array_like or sequence
        One sample a row, or a sequence of samples of any lengths, in any form that `fit` takes.
    method, fixed, free, start
        As in `fit`.
    workers : int
        How many batches to fit at once; -1 is one a core. The result does not depend on it.
    progress : bool, optional
        Whether to show a progress bar. By default one appears after two seconds.

    Returns
    -------
    BatchResult
        `params`, `objective` and `status`, with a value for each sample. A sample that cannot be
        fitted has the status "failed", and its reason in `errors`.

    Examples
    --------
    >>> import lifedists as ld
    >>> samples = ld.inverse_weibull.rvs(2, 1, size=(200, 50), random_state=1)
    >>> many = ld.fit_many(ld.inverse_weibull, samples)
    >>> many.params["beta"].shape, set(many.status.tolist())
    ((200,), {'converged'})
    """
    problem = problem_of(dist, fixed, free)
    check_method(method)
    first, workers = start_of(problem, start), as_workers(workers)
    weights, batches, errors = _batches(problem, samples, method)
    count = len(weights)
    found, parts = Solutions.failed((count,), len(problem.names)), [part for _, part in batches]
    with progress_bar(count - len(errors), "fit_many", progress) as bar:
        fitter = partial(_fit_batch, problem, method, first)
        solved = map_batches(fitter, parts, workers, lambda part: bar.update(len(part)))
    for (rows, _), part in zip(batches, solved, strict=True):
        found[rows] = part
    for row in np.flatnonzero(found.status == "failed"):
        errors.setdefault(int(row), message_for(problem, found[row]))
    columns = {name: np.full(count, value) for name, value in problem.fixed.items()}
    columns |= dict(zip(problem.names, found.values.T, strict=True))
    params = {parameter.name: columns[parameter.name] for parameter in problem.reported}
    return BatchResult(
        problem.model.name, method, params, weights * found.objective, found.status, errors
    )


def _fit_batch(problem: Problem, method: str, start: Floats | None, batch: Samples) -> Solutions:
    found = solve(problem, batch, method, start=start, search=start is None)
    found.optima = None  # far larger than the rest, and not reported
    return found


def _batches(
    problem: Problem, samples: Any, method: str
) -> tuple[Floats, list[tuple[Ints, Samples]], dict[int, str]]:
    """Each sample's mean weight, batches after their places, and why the rest are unusable."""
    if isinstance(samples, Lifetimes | stats.CensoredData | str) or not isinstance(
        samples, Iterable
    ):
        raise TypeError(
            f"samples is a {type(samples).__name__}; give one sample a row, or use fit."
        )
    rows: Any = samples.to_numpy() if hasattr(samples, "to_numpy") else samples
    rows = rows if isinstance(rows, np.ndarray) else list(rows)
    if not len(rows):
        raise ValueError("samples is empty; there is nothing to fit.")
    if np.isscalar(rows[0]):
        raise ValueError("samples has one dimension; give one sample a row, or use fit.")
    numeric = type(rows) is np.ndarray and rows.ndim == 2 and rows.dtype.kind in "fiu" and rows.size
    # Rows of an array that are plainly fine skip the checks, which cost more than a quick fit.
    suspect = np.flatnonzero(~_plainly_fine(problem, rows)) if numeric else range(len(rows))
    checked, errors = {}, {}
    for row in map(int, suspect):
        try:
            checked[row] = as_lifetimes(rows[row])
            check_data(problem, checked[row], method)
        except (TypeError, ValueError) as error:
            errors[row] = str(error)
    if len(errors) == len(rows) and len(set(errors.values())) == 1 and len(rows) > 1:
        raise ValueError(f"No sample can be fitted. {errors[0]}")
    usable = np.delete(np.arange(len(rows)), np.array(list(errors), dtype=np.intp))
    # A batch is padded to its longest sample, so only those of like length share one.
    octaves = np.array(
        [0 if numeric else (len(checked[i]) // 32).bit_length() for i in usable.tolist()]
    )
    groups = [usable[octaves == octave] for octave in np.unique(octaves)[::-1]]
    runs = [each[run] for each in groups for run in cut(len(each), _LONGEST, _SHORTEST)]

    def stacked(run: Ints) -> Samples:
        if not numeric:
            return Samples.of([checked[row] for row in run.tolist()])
        return Samples(rows[run] if errors else rows[run[0] : run[-1] + 1])  # a slice is no copy

    weights = np.ones(len(rows))
    weights[list(checked)] = list(map(mean_weight, checked.values()))
    return weights, [(run, stacked(run)) for run in runs], errors


def _plainly_fine(problem: Problem, rows: Any) -> Any:
    smallest, largest = rows.min(axis=1), rows.max(axis=1)
    usual = problem.ends == (0, np.inf)
    return (
        usual
        & (smallest > problem.fixed.get("loc", 0.0))
        & (smallest < largest)
        & (largest < np.inf)
    )
