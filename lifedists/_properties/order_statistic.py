"""The distribution of the r-th smallest of n lifetimes."""

from typing import Any

import numpy as np
from scipy import special, stats

from lifedists._distributions.frozen import Frozen
from lifedists._distributions.lookup import model_of, unfreeze
from lifedists._distributions.names import generated
from lifedists._distributions.new_style import as_classic
from lifedists._models.evaluation import evaluate, quantile
from lifedists._models.generators import GENERATORS
from lifedists._models.integrals import moments
from lifedists._models.model import Model
from lifedists._numerics.arrays import Floats
from lifedists._numerics.caching import cached_property
from lifedists._numerics.scalars import as_count


def order_statistic(d: Any, r: int, n: int) -> Any:
    """Return the distribution of the `r`-th smallest of `n` independent draws from `d`.

    It is the life of a system that stops at the `r`-th failure among `n` parts: a series system
    for ``r = 1`` and a parallel one for ``r = n``.

    Parameters
    ----------
    d : frozen distribution
    r, n : int
        With ``1 <= r <= n``.

    Returns
    -------
    frozen distribution

    Examples
    --------
    >>> import lifedists as ld
    >>> from scipy import stats
    >>> print(ld.order_statistic(stats.expon(scale=100), 1, 4).mean().round(6))
    25.0
    """
    Frozen(d := as_classic(d))
    r, n = as_count(r, "r", 1), as_count(n, "n", 1)
    if r > n:
        raise ValueError(f"r is {r} and n is {n}; ranks run from 1, the smallest, to n.")
    model, shapes, loc, scale = unfreeze(d)
    if model.has_cure:
        # The same law as a model of our own, which alone can hold mass at infinity.
        return generated(GENERATORS["beta_g"], model)(*shapes, r, n - r + 1, loc, scale)
    name = f"order_statistic({d.dist.name}, {r}, {n})"
    family = OrderStatistic(d.dist, r, n, name=name, shapes=d.dist.shapes)
    return family(*shapes, loc=loc, scale=scale)


class OrderStatistic(stats.rv_continuous):  # type: ignore[misc]
    """An order statistic: the parent's cdf at it is beta distributed."""

    def __init__(self, parent: Any, r: int, n: int, **options: Any) -> None:
        self._parent, self._below, self._above = parent, r, n - r + 1
        super().__init__(**options)

    def _updated_ctor_param(self) -> dict[str, Any]:
        own = {"parent": self._parent, "r": self._below, "n": self._below + self._above - 1}
        return {**super()._updated_ctor_param(), **own}

    def __getstate__(self) -> dict[str, Any]:
        state: dict[str, Any] = super().__getstate__()
        state.pop("_parent_model", None)
        return state

    @cached_property
    def _parent_model(self) -> Model:
        return model_of(self._parent)

    def _argcheck(self, *shapes: Any) -> Any:
        return self._parent._argcheck(*shapes)

    def _get_support(self, *shapes: Any) -> Any:
        return self._parent._get_support(*shapes)

    def _parent_tails(self, x: Floats, shapes: tuple[Any, ...]) -> list[Floats]:
        return [evaluate(self._parent_model, what, x, *shapes) for what in ("log_cdf", "log_sf")]

    @np.errstate(all="ignore")
    def _logpdf(self, x: Floats, *shapes: Any) -> Any:
        # SciPy asks for the density at the ends of the support too.
        low, high = self._get_support(*shapes)
        inside = np.clip(x, np.nextafter(low, high), np.nextafter(high, low))
        log_f, log_s = self._parent_tails(inside, shapes)
        log_f, log_s = np.where(x <= low, -np.inf, log_f), np.where(x >= high, -np.inf, log_s)
        log = self._parent.logpdf(x, *shapes) - special.betaln(self._below, self._above)
        for count, tail in ((self._below - 1, log_f), (self._above - 1, log_s)):
            if count:
                log = np.where(tail == -np.inf, -np.inf, log + count * tail)
        return log

    def _logcdf(self, x: Floats, *shapes: Any) -> Floats:
        log_f, log_s = self._parent_tails(x, shapes)
        return _log_beta_cdf(self._below, self._above, log_f, log_s)

    def _logsf(self, x: Floats, *shapes: Any) -> Floats:
        log_f, log_s = self._parent_tails(x, shapes)
        return _log_beta_cdf(self._above, self._below, log_s, log_f)

    def _pdf(self, x: Floats, *shapes: Any) -> Any:
        return np.exp(self._logpdf(x, *shapes))

    def _cdf(self, x: Floats, *shapes: Any) -> Floats:
        return np.exp(self._logcdf(x, *shapes))

    def _sf(self, x: Floats, *shapes: Any) -> Floats:
        return np.exp(self._logsf(x, *shapes))

    def _ppf(self, q: Floats, *shapes: Any) -> Any:
        return quantile(self._parent_model, _beta_log_odds(self._below, self._above, q), *shapes)

    def _isf(self, q: Floats, *shapes: Any) -> Any:
        return quantile(self._parent_model, -_beta_log_odds(self._above, self._below, q), *shapes)

    def _munp(self, n: int, *shapes: Any) -> Floats:
        return moments.raw_moment(model_of(self), n, *shapes)

    def _stats(self, *shapes: Any) -> tuple[Floats, ...]:
        return moments.summary(model_of(self), *shapes)

    def _entropy(self, *shapes: Any) -> Floats:
        return moments.entropy(model_of(self), *shapes)


@np.errstate(all="ignore")
def _log_beta_cdf(a: int, b: int, log_p: Floats, log_q: Floats) -> Floats:
    """The log of the beta(a, b) cdf at p = 1 − q, also where it underflows or is nearly 1."""
    p, q = np.exp(log_p), np.exp(log_q)
    lower = np.where(p < q, special.betainc(a, b, p), special.betaincc(b, a, q))
    upper = np.where(p < q, special.betaincc(a, b, p), special.betainc(b, a, q))
    log = np.where(lower < upper, np.log(lower), np.log1p(-upper))
    tiny = lower < 1e-280
    log_p, log_q = np.asarray(log_p)[tiny], np.asarray(log_q)[tiny]
    # This is a binomial tail so far out that its terms fall geometrically from the first.
    term, total = np.ones(log_p.shape), np.ones(log_p.shape)
    for k in range(1, b):
        term *= (b - k) / (a + k) * np.exp(log_p - log_q)
        total += term
        if not (term > 1e-17).any():
            break
    log[tiny] = a * log_p + (b - 1) * log_q - np.log(a) - special.betaln(a, b) + np.log(total)
    return np.asarray(log)


@np.errstate(all="ignore")
def _beta_log_odds(a: int, b: int, q: Floats) -> Floats:
    """The log-odds of the beta(a, b) quantile."""
    # SciPy's inverse gives up in the far tail, where the leading term of the cdf is exact.
    leading = (np.log(q) + np.log(a) + special.betaln(a, b)) / a
    z = np.log(special.betaincinv(a, b, q)) - np.log(special.betainccinv(b, a, q))
    return np.asarray(np.where(leading + np.log(b) < -36, leading, z))
