"""Goodness of fit, with p-values from a parametric bootstrap."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from lifedists._data.lifetimes import describe
from lifedists._data.rounding import Grid, grid_of
from lifedists._data.samples import Samples
from lifedists._display.plain import plain
from lifedists._display.progress import progress_bar
from lifedists._display.tables import Layout, Tabular
from lifedists._engine.objectives.likelihood import LogLikelihood
from lifedists._engine.solve import solve
from lifedists._inference.checks import PROPER
from lifedists._inference.resampling import Resampler
from lifedists._inference.testing.null import Null, null_of, pvalue
from lifedists._inference.testing.statistics import (
    STATISTICS,
    Kinds,
    fit_statistics,
    kinds_of,
    on_one_law,
)
from lifedists._numerics.arrays import Floats
from lifedists._numerics.parallel import as_workers
from lifedists._numerics.scalars import as_count
from lifedists._plans.drawing import widest_support

_MANY_TIES = 0.05  # the share of the failures on one value at which rounding starts to matter


@dataclass(frozen=True, repr=False, eq=False)
class GoodnessOfFit(Tabular):
    """How far a sample lies from a distribution.

    Attributes
    ----------
    name : str
        The model's name.
    statistics, pvalues : dict
        By name: ks, cvm, ad, w_star, a_star and ss. NaN where a statistic is undefined for
        the data, and in every p-value if there are no resamples.
    loglik : float
        The log-likelihood of the data.
    uncalibrated_ks_pvalue : float
        The textbook Kolmogorov–Smirnov p-value, for a complete sample. It is far too large
        if the parameters were estimated from the same data.
    n_boot : int
        The number of resamples behind the p-values.
    """

    name: str
    statistics: dict[str, float]
    pvalues: dict[str, float]
    loglik: float
    uncalibrated_ks_pvalue: float
    n_boot: int
    _sample: str
    _notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain JSON types, with None for NaN and infinities."""
        names = ("name", "statistics", "pvalues", "loglik", "uncalibrated_ks_pvalue", "n_boot")
        return {**{name: plain(getattr(self, name)) for name in names}, "notes": list(self._notes)}

    def _layout(self) -> Layout:
        rows = [
            {"statistic": name, "value": self.statistics[name], "pvalue": self.pvalues[name]}
            for name in STATISTICS
        ]
        notes = [f"Log-likelihood {self.loglik:.4f}.", *self._notes]
        title = f"Goodness of fit of {self.name} to {self._sample}"
        return Layout(title, rows, notes, {"value": ".4f", "pvalue": ".3g"})


def gof(
    res_or_d: Any,
    data: Any = None,
    *,
    n_boot: int = 999,
    resolution: float | None = None,
    workers: int = 1,
    rng: Any = None,
    progress: bool | None = None,
) -> GoodnessOfFit:
    """Test whether a fitted or fully specified distribution could have given the data.

    Parameters
    ----------
    res_or_d : fit result or frozen distribution
        After a fit, each resample is refitted by the same method. The parameters of a frozen
        distribution are taken as known. A regression is judged by its Cox–Snell residuals.
    data : array_like, Lifetimes or scipy.stats.CensoredData, optional
        Required with a frozen distribution. With a fit, data other than its own are taken as
        an independent sample, and the estimates as known.
    n_boot : int
        The number of resamples; 0 skips the p-values.
    resolution : float, optional
        The step to which the failure times were rounded, such as 1 for whole days. The resamples
        are then rounded alike; without it, rounding makes the p-values too small.
    workers : int, optional
        The number of processes, or -1 for one a core, as in `simulate`. It changes no result.
    rng : int or numpy.random.Generator, optional
        The source of randomness.
    progress : bool, optional
        By default a bar shows after two seconds in a terminal or notebook.

    Returns
    -------
    GoodnessOfFit
        With ``statistics`` and ``pvalues`` by name, ``loglik`` and ``uncalibrated_ks_pvalue``.

    Notes
    -----
    Under right-censoring or left truncation, ks, cvm and ad measure the distance from the
    Kaplan–Meier curve; with intervals or right truncation, from Turnbull's. The resamples are
    censored and truncated like the data. w_star and a_star need a complete sample.

    Examples
    --------
    >>> import lifedists as ld
    >>> from scipy import stats
    >>> res = ld.fit(stats.expon, [4.5, 5, 6, 7, 8, 9, 11, 13, 16, 20.5])
    >>> test = ld.gof(res, rng=0)
    >>> round(test.statistics["ks"], 4), round(test.uncalibrated_ks_pvalue, 2)
    (0.3624, 0.11)
    >>> test.pvalues["ks"] < 0.05
    True
    """
    n_boot = as_count(n_boot, "n_boot", 0)
    null = null_of(res_or_d, data, "gof")
    workers = as_workers(workers)
    grid = None if resolution is None else grid_of(null.data, resolution)
    samples, values = Samples.of([null.data]), null.values[None]
    found = fit_statistics(null.problem, values, samples)
    observed = {name: float(column[0]) for name, column in found.items()}
    kinds = kinds_of(*on_one_law(null.problem, values, samples))
    wanted = 0 if math.isnan(observed["ks"]) else n_boot
    simulated = _simulate(null, wanted, grid, workers, np.random.default_rng(rng), progress)
    usable = int(np.count_nonzero(~np.isnan(simulated["ks"])))
    complete = not (kinds.right_censored | kinds.bracketed | kinds.truncated | kinds.capped).any()
    textbook = float(stats.kstwo.sf(observed["ks"], null.data.n)) if complete else math.nan
    return GoodnessOfFit(
        name=null.name,
        statistics=observed,
        pvalues={name: pvalue(observed[name], simulated[name]) for name in STATISTICS},
        loglik=float(LogLikelihood(null.problem, samples)(values)[0]),
        uncalibrated_ks_pvalue=textbook,
        n_boot=usable,
        _sample=describe(null.data),
        _notes=(*_pvalue_notes(null, wanted, usable, textbook, grid), *_data_notes(kinds)),
    )


def _simulate(
    null: Null,
    size: int,
    grid: Grid | None,
    workers: int,
    rng: np.random.Generator,
    progress: bool | None,
) -> dict[str, Floats]:
    """The statistics of `size` resamples, NaN where the refit failed."""

    def score(samples: Samples) -> dict[str, Floats]:
        values = np.tile(null.values, (len(samples), 1))
        if null.method is not None:
            # The data had a global search. Where a local one could fit the resamples worse, it
            # would leave the p-values too large.
            start = None if null.search else null.values
            values = solve(
                null.problem, samples, null.method, start=start, search=null.search
            ).values
        return fit_statistics(null.problem, values, samples)

    source = null.values
    if size and grid is not None and null.method is not None:
        source = _before_rounding(null, grid)
    with progress_bar(size, "gof", progress if size else False) as bar:
        blocks = Resampler(null.problem, [null.data], grid).map(
            score, source, size, rng, bar, workers
        )
    return {name: np.concatenate([[], *(block[name] for block in blocks)]) for name in STATISTICS}


def _before_rounding(null: Null, grid: Grid) -> Floats:
    """The parameters to resample from. Rounding biases the fit, and would bias its refits twice."""
    binned = grid.unrounded(null.data, widest_support(null.problem.laws_of(null.values))[0])
    found = solve(null.problem, binned, start=null.values, search=False)
    return np.asarray(found.values[0] if found.status[0] in PROPER else null.values)


def _pvalue_notes(
    null: Null, wanted: int, usable: int, textbook: float, grid: Grid | None
) -> Iterator[str]:
    if usable:
        how = f"each refitted by {null.method}" if null.method else "with the parameters known"
        rounded = "" if grid is None else f", rounded to steps of {grid.step:g}"
        yield f"The p-values come from {usable} resamples{rounded}, {how}."
    if usable < wanted:
        yield f"{wanted - usable} of {wanted} resamples could not be refitted and are left out."
    if null.problem.has_covariates:
        yield "The statistics set the Cox–Snell residuals against the unit exponential."
    if null.method and not math.isnan(textbook):
        yield (
            f"The uncalibrated textbook KS p-value is {textbook:.3g}; it ignores that the "
            "parameters were estimated from these data."
        )
    failed = null.data.lower == null.data.upper
    which = np.unique(null.data.lower[failed], return_inverse=True)[1]
    tied = np.bincount(which, null.data.counts[failed]).max(initial=0)
    if usable and grid is None and tied >= max(3, _MANY_TIES * null.data.n):
        yield (
            f"{tied:.0f} failures share one time. The resamples have no ties, so rounding in the "
            "data makes the p-values too small; give resolution."
        )


def _data_notes(kinds: Kinds) -> Iterator[str]:
    if (kinds.bracketed | kinds.capped).any():
        window = ", between the first entry and the last cutoff" * bool(
            (kinds.truncated | kinds.capped).any()
        )
        yield f"ks, cvm and ad measure against Turnbull's curve{window}; the others are undefined."
    elif kinds.truncated.any():
        yield (
            "ks, cvm and ad measure against Kaplan–Meier, given survival to the first entry; "
            "the others are undefined for truncated data."
        )
    elif kinds.right_censored.any():
        yield (
            "ks, cvm and ad measure against Kaplan–Meier; w_star and a_star need a complete sample."
        )
