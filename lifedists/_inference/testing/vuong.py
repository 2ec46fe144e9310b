"""Vuong's test of two models, neither of which need hold the other."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from lifedists._data.lifetimes import same_rows, same_units
from lifedists._data.sampling_design import require_independent
from lifedists._display.plain import plain
from lifedists._display.tables import Layout, Tabular
from lifedists._estimators.results import FitResult
from lifedists._inference.checks import check_likelihood, check_single


@dataclass(frozen=True, repr=False)
class Vuong(Tabular):
    """The result of `vuong`. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic : float
        Standard normal if the two models are equally near the truth; positive favours `a`.
    pvalue : float
        Two-sided.
    a, b : str
        The models.
    """

    statistic: float
    pvalue: float
    a: str
    b: str

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain JSON types."""
        return {name: plain(value) for name, value in vars(self).items()}

    def _layout(self) -> Layout:
        note = f"A positive statistic favours {self.a}. No allowance is made for more parameters."
        row = {"statistic": self.statistic, "pvalue": self.pvalue}
        return Layout(f"Vuong's test of {self.a} against {self.b}", [row], [note])


def vuong(a: FitResult, b: FitResult) -> Vuong:
    """Test whether one of two rival models is nearer the truth than the other.

    The statistic is the difference of the log-likelihoods over its standard error, from the units'
    own differences (Vuong, 1989). Where one model holds the other, use `lr_test`.

    Parameters
    ----------
    a, b : FitResult
        Maximum-likelihood fits or regressions on the same data.

    Returns
    -------
    Vuong
        With `statistic`, which is positive where `a` fits better, and a two-sided `pvalue`.

    Examples
    --------
    >>> import lifedists as ld
    >>> data = ld.datasets.bladder()
    >>> test = ld.vuong(ld.fit("loglogistic", data), ld.fit("inverse_weibull", data))
    >>> test.statistic > 0, test.pvalue < 0.01
    (True, True)
    """
    for name, res in (("a", a), ("b", b)):
        check_single(res, name, "vuong")
        check_likelihood(res, "vuong", "refit with method='mle'.")
        require_independent(res.data, "vuong", "judge the fits by a plot.")
    # A regression's rows are tied to its covariates, so they set the order.
    base = b if b._request else a
    if not (same_rows if a._request and b._request else same_units)(a.data, b.data):
        raise ValueError(
            f"The fits are to different data, {a.data} and {b.data}, or rows in another order."
        )
    samples, counts = base._samples, base.data.counts
    first, second = (res._problem.laws_of(res._values).pointwise(samples)[0] for res in (a, b))
    gaps, counts = first[counts > 0] - second[counts > 0], counts[counts > 0]
    mean = np.average(gaps, weights=counts)
    spread = np.sqrt(np.average((gaps - mean) ** 2, weights=counts))
    if not spread > 1e-6:
        raise ValueError(f"{a.name} and {b.name} reach the same law, so there is nothing to test.")
    statistic = float(np.sqrt(counts.sum()) * mean / spread)
    return Vuong(statistic, float(2 * special.ndtr(-abs(statistic))), a.name, b.name)
