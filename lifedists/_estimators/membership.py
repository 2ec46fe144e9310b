"""The probability that each observation belongs to each component."""

from typing import Any

import numpy as np

from lifedists._data.lifetimes import as_lifetimes
from lifedists._engine.laws import Laws
from lifedists._engine.populations.shares import log_shares
from lifedists._estimators.results import FitResult
from lifedists._models.integrals.variable import log_weight, over_log_odds
from lifedists._models.model import Model
from lifedists._numerics.arrays import Floats, Ints, require


def membership(res: FitResult, data: Any = None) -> Floats:
    """Return each row's probability of each component.

    Parameters
    ----------
    res : FitResult
        A fit or a regression of a `mixture`, of `competing_risks` or of a `cure` model.
    data : array_like, Lifetimes or scipy.stats.CensoredData, optional
        The rows to classify; by default those that were fitted. A regression takes no others.

    Returns
    -------
    ndarray
        Rows by components; each row sums to 1. With competing risks it is the probability that
        the unit failed, or will fail, by that mode. Units that never fail have the last column.

    Examples
    --------
    >>> import lifedists as ld
    >>> res = ld.fit("mixture(weibull, weibull)", ld.datasets.aarset())
    >>> ld.membership(res, [10, 84]).round(2).tolist()
    [[1.0, 0.0], [0.02, 0.98]]
    """
    if not isinstance(res, FitResult):
        raise TypeError(f"res is a {type(res).__name__}; give the result of fit or regress.")
    if res.status == "failed":
        raise ValueError(f"The fit of {res.name} failed, so it has no components. {res.message}")
    if not res._problem.model.populations:
        raise ValueError(
            f"{res.name} is one population; fit a mixture, competing_risks or a cure model."
        )
    if res._problem.has_covariates and data is not None:
        raise ValueError("membership has no covariates for other data; leave data out.")
    rows = res.data if data is None else as_lifetimes(data)
    model, params = res._problem.model, res._problem.laws_of(res._values).params
    laws = np.column_stack([np.broadcast_to(each, len(rows)) for each in params.values()])
    exact = rows.lower == rows.upper
    ends = np.maximum(rows.lower, rows.entry), np.minimum(rows.upper, rows.cutoff)
    cases, repeats = np.unique(np.column_stack([*ends, laws])[~exact], axis=0, return_inverse=True)
    with np.errstate(all="ignore"):
        at_times = _at(_by_row(model, laws[exact]), rows.upper[exact, None])[..., 0]
        shares = np.empty((len(rows), len(at_times)))
        shares[exact] = at_times.T
        if len(cases):
            within = _within(_by_row(model, cases[:, 2:]), cases[:, :1], cases[:, 1:2])
            shares[~exact] = within.T[repeats.ravel()]
    ages = np.where(rows.upper < np.inf, rows.upper, rows.lower)
    require(np.isfinite(shares.sum(axis=1)), ages, "time", "no component can have such a lifetime.")
    return shares


def _by_row(model: Model, table: Floats) -> Laws:
    """A law for each row of shapes, loc and scale."""
    *shapes, loc, scale = table.T[..., None]
    return Laws(model, shapes, loc, scale)


def _at(whole: Laws, times: Floats) -> Floats:
    """The shares, components first, of failures at `times`."""
    part = whole
    while part.model.populations and part.model.populations.kind == "cure":
        part = part.components[0]
    shares = np.exp(log_shares(part, times, times)) if part.components else [np.ones(times.shape)]
    # Only in a plain mixture do the units that never fail belong to the components.
    apart = whole.model.has_cure and not whole.model.is_mixture
    return np.array([*shares, *[np.zeros(times.shape)] * apart])


def _within(laws: Laws, lower: Floats, upper: Floats) -> Floats:
    """The shares of lifetimes in (lower, upper]: those of exact times, averaged over the law.

    Each row of the two columns has a law of its own.
    """
    if laws.model.is_mixture:
        return np.exp(log_shares(laws, lower, upper))[..., 0]
    start, end, ceiling = (laws.evaluate("log_odds", x)[:, 0] for x in (lower, upper, np.inf))
    nearer = _at(laws, np.where(start[:, None] > 0, lower, upper))[..., 0]
    kinds, count = nearer.shape

    def integrand(z: Floats, row: Ints) -> tuple[Floats, Floats]:
        kind, case = np.divmod(row, count)
        own = laws.broadcast(laws.shape, lambda values: values[case])
        times = own.quantile(np.minimum(z, ceiling[case] - 1e-12)[..., None])
        shares = np.take_along_axis(_at(own, times)[..., 0], kind[None], axis=0)[0]
        return log_weight(z), np.nan_to_num(shares)

    logs = over_log_odds(integrand, kinds * count, np.tile(start, kinds), np.tile(end, kinds))
    masses = logs.log_size().reshape(kinds, count)
    if laws.model.has_cure:
        masses[-1] = np.where(upper[:, 0] == np.inf, -np.logaddexp(0, ceiling), -np.inf)
    shares = np.exp(masses - masses.max(axis=0))
    # Too far out for the log-odds to vary, the law's mass is all at the nearer end.
    return np.where(np.isfinite(shares).all(axis=0), shares / shares.sum(axis=0), nearer)
