"""The entrance to simulation studies."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from lifedists._numerics.parallel import as_workers
from lifedists._numerics.scalars import as_count, as_level
from lifedists._plans.scheme import Scheme
from lifedists._study.design import design_of
from lifedists._study.estimators import estimators_of
from lifedists._study.results import Study
from lifedists._study.running import run


def simulate(
    dist: Any,
    params: Mapping[str, float],
    *,
    sizes: int | Iterable[int],
    methods: Any = ("mle",),
    replicates: int = 1000,
    fixed: Mapping[str, float] | None = None,
    free: Sequence[str] = (),
    start: Mapping[str, float] | None = None,
    censoring: Scheme | Mapping[int, Scheme | None] | None = None,
    priors: Mapping[str, Any] | None = None,
    losses: Any = None,
    level: float = 0.95,
    workers: int = 1,
    rng: Any = None,
    progress: bool | None = None,
) -> Study:
    """Compare estimators on the same simulated samples.

    Parameters
    ----------
    dist : distribution or str
        Any continuous distribution, not frozen, or its name.
    params : dict
        The true parameters. loc is 0 and scale is 1 unless given.
    sizes : int or sequence of int
        The sample sizes, censored units included.
    methods : sequence or dict
        The estimators, or a dict of them by label. Each is a ``method`` of `fit`, "lindley",
        "mcmc", one of those two with its options, as in ``("lindley", {"about": "mode"})``, or a
        function. A function gets an array, or `Lifetimes` in a censored study, and returns the
        free parameters as a dict, a sequence or a fit result. If it raises, the replicate fails.
    replicates : int
        The number of samples of each size.
    fixed, free
        As in `fit`. A fixed value that differs from `params` fits a wrong model on purpose.
    start : dict, optional
        Run each ``method`` of `fit`, and "lindley", as one local search from here. ``start=params``
        starts at the truth, as papers often do. The default is the global search of real data.
    censoring : scheme or dict, optional
        From `lifedists.censoring`, or a dict of schemes by sample size.
    priors : dict, optional
        For "lindley" and "mcmc". An estimator's own options may hold other ``priors``.
    losses : sequence or dict, optional
        From `lifedists.losses`, or a dict of them by label. Each gives a Bayes estimator of its
        own, such as "mcmc linex(1)". The default is the posterior mean, under the plain label.
    level : float
        The level of the intervals whose coverage is counted.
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
        With ``estimates[n, method]``, ``status[n, method]``, ``summary``, ``ranks`` and
        ``table()``. After Ctrl-C, or if workers keep being killed, it holds the finished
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
    replicates = as_count(replicates, "replicates", 1)
    workers = as_workers(workers)
    level = as_level(level)
    design = design_of(dist, params, sizes, fixed, free, censoring, rng)
    origin = design.start_of(start)
    estimators = estimators_of(design, methods, origin, priors, losses, level)
    cells, done = run(design, estimators, replicates, workers, progress)
    return Study(design, cells, done, origin, level)
