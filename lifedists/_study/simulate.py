"""The entrance to simulation studies."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from lifedists._numerics.parallel import as_workers
from lifedists._numerics.scalars import as_count
from lifedists._study.cases import StudyOfCases
from lifedists._study.checkpoint import Checkpoint
from lifedists._study.design import Wanted, cases_of
from lifedists._study.estimators import estimators_of
from lifedists._study.intervals import Intervals
from lifedists._study.results import Study
from lifedists._study.running import Case, run


def simulate(
    dist: Any,
    params: Mapping[str, float] | Sequence[Mapping[str, float]],
    *,
    sizes: int | Iterable[int] | None = None,
    methods: Any = ("mle",),
    replicates: int = 1000,
    fixed: Mapping[str, float] | None = None,
    free: Sequence[str] = (),
    start: Any = None,
    censoring: Any = None,
    priors: Mapping[str, Any] | None = None,
    losses: Any = None,
    quantities: Mapping[str, Any] | None = None,
    intervals: Iterable[str] | None = None,
    level: float = 0.95,
    n_boot: int | None = None,
    covariates: Any = None,
    formula: str | None = None,
    effect: str | None = None,
    at: Any = None,
    checkpoint: Any = None,
    workers: int = 1,
    rng: Any = None,
    progress: bool | None = None,
) -> Study:
    """Compare estimators on the same simulated samples.

    Parameters
    ----------
    dist : distribution or str
        Any continuous distribution, not frozen, or its name.
    params : dict or list of dicts
        The true parameters and coefficients. loc is 0 and scale is 1 unless given. With a list here
        or in `censoring`, each true law runs under each scheme, on the same random numbers.
    sizes : int or sequence of int
        The sample sizes, censored units included.
    methods : sequence or dict
        The estimators, or a dict of them by label. Each is a ``method`` of `fit`, "lindley",
        "tierney_kadane", "mcmc", one of those three with its options, as in
        ``("lindley", {"about": "mode"})``, or a function. A function gets an array, or `Lifetimes`
        with censoring or covariates, and returns the free parameters as a dict, a sequence or a
        fit result. If it raises, the replicate fails.
    replicates : int
        The number of samples of each size.
    fixed, free
        As in `fit`. A fixed value that differs from `params` fits a wrong model on purpose.
    start : dict, optional
        Run each ``method`` of `fit`, and "lindley", as one local search from here. ``start=params``
        starts at the truth, as papers often do. The default is the global search of real data.
    censoring : scheme, dict or list of them, optional
        From `lifedists.censoring`, or a dict of schemes by sample size.
    priors : dict, optional
        For the Bayes methods. An estimator's own options may hold other ``priors``.
    losses : sequence or dict, optional
        From `lifedists.losses`, or a dict of them by label. Each gives a Bayes estimator of its
        own, such as "mcmc linex(1)". The default is the posterior mean, under the plain label.
    quantities : dict, optional
        Quantities to estimate beside the parameters, by label, as in ``{"R": survival(2)}``.
    intervals : sequence of str, optional
        Methods of `interval`. Each is used after every estimator that it suits. By default "wald"
        after "mle", and "equal_tailed" after "mcmc".
    level, n_boot : optional
        The level of those intervals, and the resamples behind each that needs some.
    covariates, formula, effect : optional
        As in `regress`. The rows of `covariates` are repeated to make each size, which by default
        is their number.
    at : dict or tuple of dicts, optional
        The covariates of the `quantities`.
    checkpoint : path, optional
        A file that keeps each finished batch. The same call then resumes from it, to the same
        numbers. A file of another study is refused.
    workers : int
        The number of processes, or -1 for one a core. A ``joblib.parallel_config`` block can
        send the work elsewhere, such as to a Dask cluster.
    rng : int or numpy.random.Generator, optional
        A seed gives the same estimates, bit for bit, whatever the workers or the backend.
    progress : bool, optional
        Whether to show a progress bar. By default a long run shows one in a terminal or notebook.

    Returns
    -------
    Study
        With ``estimates[n, method]``, ``status[n, method]``, ``summary``, ``intervals``,
        ``ranks`` and ``table()``.
        After Ctrl-C, or if workers keep being killed, it holds the finished
        replicates, and ``interrupted`` is true.

    Examples
    --------
    >>> import lifedists as ld
    >>> truth = {"beta": 2, "eta": 1}
    >>> study = ld.simulate(
    ...     ld.inverse_weibull, truth, sizes=[30], methods=["mle", "ls"], replicates=20, rng=1
    ... )
    >>> study.estimates[30, "ls"].shape
    (20, 2)
    """
    replicates, workers = as_count(replicates, "replicates", 1), as_workers(workers)
    kinds, saved = (
        Intervals.of(intervals, level, n_boot),
        None if checkpoint is None else Checkpoint(checkpoint),
    )
    if not isinstance(quantities, Mapping | None):
        raise TypeError("quantities must be a dict by label, as in {'R': survival(2)}.")
    seed = int.from_bytes(np.random.default_rng(rng).bytes(16), "little")
    seed = saved.seed if rng is None and saved and saved.seed is not None else seed
    labelled = {str(label): quantity for label, quantity in (quantities or {}).items()}
    wanted = Wanted(dist, fixed, free, (covariates, formula, effect), labelled, at, seed)
    cases, origins = [], []
    for settings in cases_of(wanted, params, sizes, censoring):
        # With several true laws, start=params starts each at its own.
        origins.append(settings[0].true_values if start is params else settings[0].start_of(start))
        estimators = estimators_of(settings, methods, origins[-1], priors, losses, kinds)
        cases.append(Case.of(settings, estimators, replicates))
    if saved:
        saved.claim(seed, (kinds, [case.identity() for case in cases]))
    run(cases, workers, progress, saved)
    studies = [Study(*pair, kinds.level) for pair in zip(cases, origins, strict=True)]
    return StudyOfCases(studies) if studies[1:] else studies[0]
