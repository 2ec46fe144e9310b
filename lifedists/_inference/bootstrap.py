"""The parametric bootstrap of a fit."""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from lifedists._data.samples import Samples
from lifedists._display.plain import plain
from lifedists._display.progress import progress_bar
from lifedists._display.tables import Layout, Tabular, listed
from lifedists._engine.problem import Problem
from lifedists._engine.solutions import Solutions
from lifedists._engine.solve import solve
from lifedists._estimators.results import FitResult
from lifedists._inference.checks import check_fit, needs_search
from lifedists._inference.resampling import Resampler
from lifedists._numerics.arrays import Floats
from lifedists._numerics.parallel import as_workers
from lifedists._numerics.scalars import as_count


@dataclass(frozen=True, repr=False, eq=False)
class Bootstrap(Tabular):
    """The estimates from refitting a model to samples drawn from its fit.

    Attributes
    ----------
    name, method : str
        The model and the estimator.
    fitted : dict
        The original estimate of each free parameter.
    estimates : ndarray
        Resamples by free parameters, in the order of `fitted`; NaN where a refit failed.
    status : ndarray of str
        The status of each refit.
    """

    name: str
    method: str
    fitted: dict[str, float]
    estimates: Floats
    status: NDArray[np.str_]

    @property
    def params(self) -> dict[str, Floats]:
        """The columns of `estimates`, by name."""
        return dict(zip(self.fitted, self.estimates.T, strict=True))

    @property
    def cov(self) -> Floats:
        """The covariance of the refits that did not fail."""
        usable = self._usable
        if len(usable) < 2:
            return np.full((len(self.fitted),) * 2, np.nan)
        with np.errstate(over="ignore", invalid="ignore"):
            return np.atleast_2d(np.cov(usable, rowvar=False))

    @property
    def se(self) -> dict[str, float]:
        """The standard error of each free parameter."""
        return dict(zip(self.fitted, np.sqrt(np.diag(self.cov)).tolist(), strict=True))

    @property
    def _usable(self) -> Floats:
        return np.asarray(self.estimates[self.status != "failed"])

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain JSON types, with None for NaN and infinities."""
        names = ("name", "method", "fitted", "se", "cov", "params", "status")
        return {name: plain(getattr(self, name)) for name in names}

    def _layout(self) -> Layout:
        se, medians = self.se, np.median(self._usable, axis=0).tolist()
        rows = [
            {"parameter": name, "estimate": value, "median": median, "se": se[name]}
            for (name, value), median in zip(self.fitted.items(), medians, strict=True)
        ]
        tally = Counter(self.status.tolist())
        notes = [f"Refits: {listed([f'{n} {status}' for status, n in tally.most_common()])}."]
        if tally["diverged"]:
            notes.append(
                "Diverged refits stop at the end of the search range, which then decides the "
                "standard errors of the parameters that ran away. Use confint instead."
            )
        title = f"Bootstrap of {self.name} by {self.method}, {len(self.status)} resamples"
        return Layout(title, rows, notes)


def bootstrap(
    res: FitResult,
    *,
    n_boot: int = 999,
    workers: int = 1,
    rng: Any = None,
    progress: bool | None = None,
) -> Bootstrap:
    """Refit a model, by the same method, to samples drawn from its fit.

    The resamples have the size, truncation and censoring of the data. With weights, clusters or a
    background hazard they are instead the data's own clusters, or units, drawn with replacement.
    Each refit is a global search, as in `fit`.

    Parameters
    ----------
    res : FitResult
        The result of `fit`, by any method.
    n_boot : int, optional
        The number of resamples.
    workers : int, optional
        The number of processes, or -1 for one a core, as in `simulate`. It changes no result.
    rng : int or numpy.random.Generator, optional
        The source of randomness.
    progress : bool, optional
        Force the progress bar on or off.

    Returns
    -------
    Bootstrap
        With ``estimates`` (resamples by free parameters), ``params`` (its columns by name),
        ``status``, ``se`` and ``cov``.

    Examples
    --------
    >>> import lifedists as ld
    >>> res = ld.fit(ld.inverse_weibull, ld.datasets.bladder(), method="cvm")
    >>> boot = ld.bootstrap(res, n_boot=99, rng=1)
    >>> boot.estimates.shape, round(boot.se["beta"], 1)
    ((99, 2), 0.1)
    """
    check_fit(res)
    found = refits(res, n_boot, rng, workers, progress)
    fitted = dict(zip(res.free, res._values.tolist(), strict=True))
    return Bootstrap(res.name, res.method, fitted, found.values, found.status)


def refits(
    res: FitResult, count: Any, rng: Any, workers: Any = 1, progress: bool | None = None
) -> Solutions:
    """The fit of each of `count` resamples."""
    count, generator, workers = (
        as_count(count, "n_boot", 2),
        np.random.default_rng(rng),
        as_workers(workers),
    )
    refit = partial(_refit, res._problem, res.method, res._values, needs_search(res))
    resampler = Resampler(res._problem, [part.data for part in res._parts])
    with progress_bar(count, "bootstrap", progress) as bar:
        blocks = resampler.map(refit, res._values, count, generator, bar, workers)
    found = Solutions.stacked(blocks)
    if (found.status == "failed").all():
        raise stats.FitError(f"{res.name} could not be fitted to any of its {count} resamples.")
    return found


def _refit(
    problem: Problem, method: str, start: Floats, search: bool, samples: Samples
) -> Solutions:
    found = solve(problem, samples, method, start=start, search=search)
    if not search and len(rows := np.flatnonzero(found.status != "converged")):
        found[rows] = solve(problem, samples.take(rows), method, start=start)
    return found
