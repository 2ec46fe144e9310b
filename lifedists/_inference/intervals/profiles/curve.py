"""The profile log-likelihood curve of one parameter."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifedists._data.sampling_design import require_independent
from lifedists._display.plain import plain
from lifedists._display.progress import progress_bar
from lifedists._display.tables import Layout, Tabular, listed
from lifedists._engine.solutions import Solutions
from lifedists._engine.warning import FitWarning
from lifedists._estimators.results import FitResult
from lifedists._inference.checks import check_fit, check_likelihood
from lifedists._inference.intervals.estimands import Parameters
from lifedists._inference.intervals.profiles.crossings import crossings, plain_cutoffs
from lifedists._inference.intervals.profiles.search_range import is_rounding, stopped_by_range
from lifedists._models.parameters import Parameter
from lifedists._numerics.arrays import Floats, as_floats, require
from lifedists._numerics.scalars import as_level, as_tails

_POINTS_A_SIDE = 20
_OVERSHOOT = 1.4  # the curve runs this far past each end of the interval
_OPEN_SPAN = np.log(1e3)  # and this far towards an open end
_LIKE_THE_FIT = 0.1  # a gap in log-likelihood too small to mislead


@dataclass(frozen=True, repr=False, eq=False)
class Profile(Tabular):
    """The greatest log-likelihood at each value of one parameter.

    Attributes
    ----------
    name, model : str
        The parameter and its model.
    values, loglik : ndarray
        The curve; ``loglik`` is -inf where the data are impossible, and NaN where it is unknown
        because the search gave out, as at the end of another parameter's search range.
    params : dict
        Every free parameter along the curve.
    estimate, maximum : float
        The fit's value of the parameter, and its log-likelihood.
    level, cutoff : float
        The confidence level, and the log-likelihood that bounds the interval.
    interval : tuple
        The ends, as `confint` gives them.
    """

    name: str
    model: str
    values: Floats
    loglik: Floats
    params: dict[str, Floats]
    estimate: float
    maximum: float
    level: float
    cutoff: float
    interval: tuple[float, float]
    _caveat: str

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain JSON types, with None for NaN and infinities."""
        return {name: plain(value) for name, value in vars(self).items() if name != "_caveat"}

    def _layout(self) -> Layout:
        columns = {self.name: self.values, "loglik": self.loglik} | self.params
        rows = [
            {name: float(column[i]) for name, column in columns.items()}
            for i in range(len(self.values))
        ]
        low, high = self.interval
        note = (
            f"The estimate is {self.estimate:.6g}. The {100 * self.level:g}% interval, where "
            f"loglik exceeds {self.cutoff:.4f}, runs from {low:.6g} to {high:.6g}."
        )
        notes = [note, self._caveat] if self._caveat else [note]
        if np.isnan(self.loglik).any():
            notes.append(
                "The profile is unknown where loglik is missing: the search over the other "
                "parameters gave out before it reached a maximum."
            )
        title = f"Profile log-likelihood of {self.name} in {self.model}"
        return Layout(title, rows, notes, {"loglik": ".4f"})


def profile(
    res: FitResult,
    name: str,
    *,
    values: ArrayLike | None = None,
    level: float = 0.95,
    side: str = "both",
    progress: bool | None = None,
) -> Profile:
    """Maximise the likelihood over the other parameters, along a grid of one.

    Parameters
    ----------
    res : FitResult
        A maximum-likelihood fit.
    name : str
        One of its free parameters.
    values : array_like, optional
        The grid. By default it passes through the estimate and a little beyond the interval.
    level : float, optional
        The confidence level of the interval.
    side : {"both", "lower", "upper"}
        Which ends of the interval to find, as in `confint`.
    progress : bool, optional
        Force the progress bar on or off.

    Returns
    -------
    Profile
        With the curve in ``values`` and ``loglik``, and its ``interval`` and ``cutoff``.

    Examples
    --------
    >>> import lifedists as ld
    >>> curve = ld.profile(ld.fit(ld.inverse_weibull, ld.datasets.bladder()), "beta")
    >>> print(curve.values[curve.loglik.argmax()].round(4))
    0.7521
    """
    check_fit(res)
    check_likelihood(res, "A profile", "refit with method='mle'.")
    require_independent(res.data, "A profile", "use confint, whose limits allow for them.")
    level, tails = as_level(level), as_tails(level, side)
    if name not in res.free:
        raise ValueError(
            f"{name!r} is not a free parameter of this fit; choose {listed(res.free, 'or')}."
        )
    which = np.array([res.free.index(name)])
    grid = None if values is None else _checked_grid(values, res._problem.parameters[which[0]])
    with np.errstate(all="ignore"), progress_bar(4, f"profile of {name}", progress) as bar:
        parameters = Parameters(res, walk=True)
        cutoffs = plain_cutoffs(parameters, which, tails)
        root = np.abs(cutoffs).max(where=np.isfinite(cutoffs), initial=0)
        found = crossings(parameters, which, cutoffs, bar)
        if grid is None:
            grid = _grid(parameters, which[0], found.ends[0])
        guesses = np.concatenate([parameters.maxima(root).values, found.values[0]])
        held = partial(
            parameters.constrained, parameters.copies(len(grid)), which.repeat(len(grid)), grid
        )
        first = held(np.tile(guesses, (len(grid), 1, 1)), True)
        bar.update(1)
        # Restarting from the neighbours' maxima mends points that fell into a lesser basin.
        reached = np.where(np.isfinite(first.values), first.values, res._values)
        neighbours = np.add.outer(np.arange(len(grid)), [-1, 0, 1]).clip(0, len(grid) - 1)
        best = held(reached[neighbours], False)
        loglik = _heights(parameters, which[0], best, found.ends[0])
        bar.update(1)
        low, high = parameters.back(np.repeat(which, 2), found.ends[0]).tolist()
    if found.caveat:
        warnings.warn(found.caveat, FitWarning, stacklevel=2)
    return Profile(
        name=name,
        model=res.name,
        values=grid,
        loglik=loglik,
        params=dict(zip(res.free, best.values.T, strict=True)) | {name: grid},
        estimate=float(res._values[which[0]]),
        maximum=res.loglik,
        level=level,
        cutoff=float(res.loglik - root**2 / 2),
        interval=(low, high),
        _caveat=found.caveat,
    )


def _heights(parameters: Parameters, index: int, best: Solutions, ends: Floats) -> Floats:
    """The profile at each point, less those whose height is set by the search range."""
    above = best.values[:, index] > parameters.res._values[index]
    # Towards an open end, a search that finds nothing has given out; the data are not impossible.
    nothing = np.where(np.isinf(ends[above.astype(np.intp)]), np.nan, -np.inf)
    loglik = np.where(np.isnan(best.objective), nothing, -best.objective)
    loglik[is_rounding(parameters, best)] = np.nan
    # A diverged fit is itself stopped by the range, so the points that are level with it stay.
    for i in np.flatnonzero(np.abs(loglik - parameters.res.loglik) > _LIKE_THE_FIT):
        if stopped_by_range(parameters, index, best[i]):
            loglik[i] = np.nan
    return loglik


def _checked_grid(values: ArrayLike, parameter: Parameter) -> Floats:
    grid = as_floats(values, "values").ravel()
    if not len(grid):
        raise ValueError("values is empty; give at least one, or leave it out.")
    remedy = f"{parameter.name} must be {parameter.describe()}."
    require(parameter.contains(grid), grid, "values", remedy)
    return grid


def _grid(parameters: Parameters, index: int, ends: Floats) -> Floats:
    axis, estimate = parameters.axes[index], parameters.res._values[index]
    centre = axis.to(estimate)
    spans = np.where(np.isfinite(ends), _OVERSHOOT * (ends - centre), np.sign(ends) * _OPEN_SPAN)
    stops = np.clip(centre + spans, *axis.ends)
    z = np.linspace(centre, stops, _POINTS_A_SIDE + 1).ravel()
    return np.unique(np.where(z == centre, estimate, axis.back(z)))
