"""Many models fitted to one sample, and ranked."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lifedists._data.lifetimes import Lifetimes, as_lifetimes, same_rows, same_units
from lifedists._data.samples import Samples
from lifedists._data.sampling_design import require_independent
from lifedists._display.progress import progress_bar
from lifedists._display.tables import listed
from lifedists._distributions.catalogue import NAMED, PLAIN
from lifedists._distributions.lookup import distribution_of, is_frozen, model_of
from lifedists._engine.verdicts.cliffs import on_cliff
from lifedists._engine.verdicts.spikes import rests_on_spike
from lifedists._estimators.fit import fit_problem
from lifedists._estimators.results import CRITERIA, FitResult, failed_fit
from lifedists._estimators.setup import problem_of
from lifedists._inference.checks import PROPER, check_likelihood, check_single
from lifedists._inference.ranking.table import Comparison, ranked
from lifedists._numerics.backends.compiled.machine import in_haste
from lifedists._numerics.parallel import as_workers, map_batches
from lifedists._regression.regress import regression
from lifedists._regression.request import Request, lacks_scale, optional_request


def compare(
    data: Any,
    dists: Any = None,
    *,
    criterion: str = "aicc",
    populations: bool = False,
    covariates: Any = None,
    formula: str | None = None,
    effect: str | None = None,
    fixed: Mapping[str, float] | None = None,
    workers: int = 1,
    progress: bool | None = None,
) -> Comparison:
    """Fit several models by maximum likelihood and rank them.

    Parameters
    ----------
    data : array_like, Lifetimes or scipy.stats.CensoredData
        The sample.
    dists : iterable of distributions or names, optional
        Unfrozen distributions, SciPy's included. By default the named models and the
        exponential, Weibull, gamma, lognormal, log-logistic and Gompertz laws. In that list a
        model without a scale is given one, so that the ranking is the same in every unit. The
        list may also hold finished fits to the same data, such as regressions with other formulas.
    criterion : {"aicc", "aic", "bic", "hqic"}
        What to rank by; lower is better.
    populations : bool
        Also fit a mixture of two Weibulls, two competing Weibulls and, if any unit is
        right-censored, a Weibull with a cure. A mixture wins easily by chance; check it with
        `lr_test`.
    covariates, formula, effect : optional
        As in `regress`. With any of them, each model is a regression; `effect` is then "aft"
        unless it is given.
    fixed : dict, optional
        Parameters or coefficients to hold, in each model that has one of that name.
    workers : int
        How many models to fit at once; -1 is one a core. The result does not depend on it.
    progress : bool, optional
        By default a bar shows after two seconds in a terminal or notebook.

    Returns
    -------
    Comparison
        A sequence of fit results, best first. Degenerate fits follow the others. A
        model that cannot be fitted comes last, with status ``"failed"`` and the reason as its
        message. No `FitWarning` is issued, as the table shows every status.

    Raises
    ------
    ValueError
        If the data suit none of the models.

    Examples
    --------
    >>> import lifedists as ld
    >>> from scipy import stats
    >>> table = ld.compare(ld.datasets.bladder(), [stats.lognorm, ld.inverse_weibull, stats.fisk])
    >>> [result.name for result in table]
    ['fisk', 'lognorm', 'inverse_weibull']
    """
    if criterion not in CRITERIA:
        raise ValueError(f"criterion is {criterion!r}; choose {listed(CRITERIA, 'or')}.")
    workers = as_workers(workers)
    lifetimes, offered = as_lifetimes(data), _candidates(dists)
    require_independent(lifetimes, "A ranking", "fit each model, and judge the fits by a plot.")
    finished = [_checked(each, lifetimes) for each in offered if isinstance(each, FitResult)]
    candidates = [distribution_of(d, lifetimes) for d in offered if not isinstance(d, FitResult)]
    if populations:
        names = {dist.name for dist in candidates}
        candidates += [dist for dist in _populations(lifetimes) if dist.name not in names]
    request = optional_request(data, covariates, formula, effect)
    held = _checked_fixed(fixed, candidates, request, dists is None)
    entry = partial(_entry, lifetimes, request, held, add_scale=dists is None)
    with progress_bar(len(candidates), "compare", progress) as bar:
        # The slowest go first, lest one worker be left to finish alone.
        order = sorted(range(len(candidates)), key=lambda i: -candidates[i].numargs)
        done = map_batches(entry, [candidates[i] for i in order], workers, lambda _: bar.update(1))
    entries = [done[order.index(i)] for i in range(len(candidates))]
    if not finished and all(refused for _, refused in entries):
        raise ValueError(entries[0][0].message)
    # A worker returns copies of the data and of the distribution.
    results = [
        replace(result, data=lifetimes, _family=dist)
        for (result, _), dist in zip(entries, candidates, strict=True)
    ]
    return Comparison(ranked([*finished, *results], criterion), criterion, lifetimes)


@in_haste()
def _entry(
    data: Lifetimes, request: Request | None, fixed: dict[str, Any], dist: Any, *, add_scale: bool
) -> tuple[FitResult, bool]:
    """A model's line in the table, and whether the model refused the data."""
    try:
        held = {n: x for n, x in fixed.items() if n in _names_in(dist, request, add_scale)}
        free = ("scale",) if add_scale and lacks_scale(model_of(dist), held) else ()
        if request is not None:
            return regression(dist, request, held, free), False
        problem = problem_of(dist, held, free, data)
        result = fit_problem(dist, problem, data, any_unit=not held)
        return replace(result, _spike=result._spike or _is_spike(result)), False
    except Exception as error:  # a user's own distribution may raise anything
        reason = str(error) or type(error).__name__
        return failed_fit(dist.name, reason, data), isinstance(error, ValueError)


def _names_in(dist: Any, request: Request | None, add_scale: bool) -> set[str]:
    """What can be fixed in a model."""
    model = model_of(dist)
    scaled = model.has_scale or (add_scale and not model.carries_scale)
    own = {*(parameter.name for parameter in model.parameters), "loc", *["scale"] * scaled}
    return own.union(request.design.names if request else ())


def _checked_fixed(
    fixed: Any, dists: list[Any], request: Request | None, add_scale: bool
) -> dict[str, Any]:
    if not isinstance(fixed, Mapping | None):
        raise TypeError(f"fixed is a {type(fixed).__name__}; give a dict of values by name.")
    for name in fixed or {}:
        if not any(name in _names_in(dist, request, add_scale) for dist in dists):
            raise ValueError(f"fixed names {name!r}, which none of the models to be fitted has.")
    return dict(fixed or {})


def _checked(fit: FitResult, data: Lifetimes) -> FitResult:
    """A finished fit that can share the table."""
    if fit.status == "failed":
        return fit
    check_single(fit, "A fit in dists", "A ranking")
    check_likelihood(fit, "A ranking", "refit with method='mle'.")
    if not (same_rows if fit._request else same_units)(fit.data, data):
        raise ValueError(
            f"The fit of {fit.name} is to other data, {fit.data}, or to rows in another order; "
            "criteria compare only fits to the same sample."
        )
    return replace(fit, _spike=True) if not (fit._spike or fit._request) and _is_spike(fit) else fit


def _is_spike(result: FitResult) -> bool:
    """The search looks for spikes only where it expects them; a ranking must be sure."""
    problem, values, samples = result._problem, result._values, Samples.of([result.data])
    if problem.model.has_components:
        return False  # their search has judged each population
    if result.status not in PROPER and rests_on_spike(problem, values, result.data):
        return True
    # Two parameters cannot set a cliff apart from the rest of the curve.
    return len(values) > 2 and bool(on_cliff(problem, values[None, None], samples))


def _candidates(dists: Any) -> list[Any]:
    if dists is None:
        return [*NAMED.values(), *PLAIN.values()]
    several = isinstance(dists, Iterable) and not isinstance(dists, str)
    candidates = [_candidate(*pair) for pair in enumerate(dists if several else [dists])]
    if not candidates:
        raise ValueError("dists is empty; give some distributions, or None for the default ones.")
    return candidates


def _populations(data: Lifetimes) -> list[Any]:
    names = ["mixture(weibull, weibull)", "competing_risks(weibull, weibull)"]
    survivors = ((data.upper == np.inf) & (data.counts > 0)).any()
    return [distribution_of(name) for name in names + ["cure(weibull)"] * bool(survivors)]


def _candidate(position: int, dist: Any) -> Any:
    if isinstance(dist, FitResult):
        return dist
    if is_frozen(dist):
        raise TypeError(f"dists[{position}] is frozen; give it without parameters, or use gof.")
    try:
        return distribution_of(dist)
    except (TypeError, ValueError) as error:
        raise type(error)(f"dists[{position}] is {dist!r:.60}. {error}") from None
