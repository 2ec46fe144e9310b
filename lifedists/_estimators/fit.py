"""`fit` and `fit_many`."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy import stats

from lifedists._data.lifetimes import Lifetimes, as_lifetimes
from lifedists._data.samples import Samples
from lifedists._display.progress import progress_bar
from lifedists._engine.checks import check_data, check_method
from lifedists._engine.objectives.likelihood import LogLikelihood
from lifedists._engine.problem import Problem
from lifedists._engine.solutions import Solutions
from lifedists._engine.solve import solve
from lifedists._engine.verdicts.messages import WARNED, message_for
from lifedists._engine.warning import FitWarning
from lifedists._estimators.results import BatchResult, FitResult, Optimum
from lifedists._estimators.setup import problem_of, start_of

_CHUNK = 2000  # samples between updates of the progress bar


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
    dist : rv_continuous
        Any unfrozen continuous distribution, SciPy's included.
    data : array_like, scipy.stats.CensoredData or Lifetimes
        The sample.
    method : {"mle", "mps", "ls", "wls", "cvm", "ad", "moments", "logcumulants"}
        The estimator. "mle" takes any censoring and truncation; "mps" and "ls" take
        right-censoring.
    fixed : dict, optional
        Parameters to hold, by name.
    free : tuple of {"loc", "scale"}
        Parameters to estimate beyond the usual ones: a named model's shapes, or a SciPy law's
        shapes and scale.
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
        If the status is "diverged", "unidentified" or "no_solution".

    Examples
    --------
    >>> import lifedists as ld
    >>> res = ld.fit(ld.inverse_weibull, ld.datasets.bladder())
    >>> res.status, round(res.params["beta"], 4), round(res.se["beta"], 4)
    ('converged', 0.7521, 0.0424)
    """
    problem, sample = problem_of(dist, fixed, free), as_lifetimes(data)
    check_data(problem, sample, method)
    samples, first = Samples.of([sample]), start_of(problem, start)
    found = solve(problem, samples, method, start=first, search=first is None)
    best = found[0]
    kinked = method == "mle" and bool(np.isnan(best.se).all())
    status, message = str(best.status), found.note or message_for(problem, best, kinked=kinked)
    if first is not None and status in WARNED:
        message += " That holds near this start; omit it for the global search."
    if status == "failed":
        where = "" if first is None else " from this start"
        raise stats.FitError(f"{problem.model.name} could not be fitted{where}. {message}")
    if status in WARNED:
        warnings.warn(f"{problem.model.name}: {message}", FitWarning, stacklevel=2)
    loglik = (
        -best.objective if method == "mle" else LogLikelihood(problem, samples)(found.values)[0]
    )
    return FitResult(
        name=problem.model.name,
        method=method,
        params=problem.params(best.values),
        free=problem.names,
        objective=float(best.objective),
        loglik=float(loglik),
        se=dict(zip(problem.names, best.se.tolist(), strict=True)),
        cov=best.cov,
        optima=_distinct_optima(problem, found),
        status=status,
        message=message,
        data=sample,
        _problem=problem,
        _family=dist,
    )


def _distinct_optima(problem: Problem, found: Solutions) -> tuple[Optimum, ...]:
    kept = [found[0]]
    others = (
        []
        if found.optima is None
        else [found.optima[0, i] for i in range(found.optima.status.shape[1])]
    )
    for other in others:
        if (
            other.status != "failed"
            and not other.spike
            and not any(_same(other, one) for one in kept)
        ):
            kept.append(other)
    return tuple(Optimum(problem.params(o.values), float(o.objective), str(o.status)) for o in kept)


def _same(first: Solutions, second: Solutions) -> bool:
    """Whether two candidates are one optimum; on a ridge, only their level can tell."""
    if first.status in WARNED or second.status in WARNED:
        return bool(abs(first.objective - second.objective) <= 1e-5 * abs(first.objective) + 1e-9)
    return bool((np.abs(first.values - second.values) <= 1e-2 * np.abs(first.values)).all())


def fit_many(
    dist: Any,
    samples: Any,
    *,
    method: str = "mle",
    fixed: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    start: Mapping[str, float] | None = None,
    progress: bool | None = None,
) -> BatchResult:
    """Fit a distribution to each of many samples, as one batch.

    Parameters
    ----------
    dist : rv_continuous
        Any unfrozen continuous distribution.
    samples : array_like or sequence
        One sample a row, or a sequence of samples of any lengths, in any form that `fit` takes.
    method, fixed, free, start
        As in `fit`.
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
    first = start_of(problem, start)
    batch, errors = _stacked(problem, samples, method)
    found = Solutions.failed((len(batch),), len(problem.names))
    usable = np.delete(np.arange(len(batch)), np.array(list(errors), dtype=np.intp))
    with progress_bar(len(usable), "fit_many", progress) as bar:
        for top in range(0, len(usable), _CHUNK):
            rows = usable[top : top + _CHUNK]
            part = batch.take(rows if errors else slice(top, top + _CHUNK))  # a slice is no copy
            found[rows] = solve(problem, part, method, start=first, search=first is None)
            bar.update(len(rows))
    for row in np.flatnonzero(found.status == "failed"):
        errors.setdefault(int(row), message_for(problem, found[row]))
    columns = {name: np.full(len(batch), value) for name, value in problem.fixed.items()}
    columns |= dict(zip(problem.names, found.values.T, strict=True))
    params = {parameter.name: columns[parameter.name] for parameter in problem.reported}
    return BatchResult(problem.model.name, method, params, found.objective, found.status, errors)


def _stacked(problem: Problem, samples: Any, method: str) -> tuple[Samples, dict[int, str]]:
    """The batch, and the reason why each unusable sample is so."""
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
    checked, errors = [], {}
    for row in suspect:
        try:
            sample = as_lifetimes(rows[row])
            check_data(problem, sample, method)
        except (TypeError, ValueError) as error:
            errors[int(row)], sample = str(error), Lifetimes([1.0])
        checked.append(sample)
    if len(errors) == len(rows) and len(set(errors.values())) == 1 and len(rows) > 1:
        raise ValueError(f"No sample can be fitted. {errors[0]}")
    return Samples(rows) if numeric else Samples.of(checked), errors


def _plainly_fine(problem: Problem, rows: Any) -> Any:
    smallest, largest = rows.min(axis=1), rows.max(axis=1)
    usual = problem.ends == (0, np.inf)
    return (
        usual
        & (smallest > problem.fixed.get("loc", 0.0))
        & (smallest < largest)
        & (largest < np.inf)
    )
