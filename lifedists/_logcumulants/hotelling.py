"""Hotelling's T² test of a model's (κ₂, κ₃) against a sample's."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from lifedists._data.lifetimes import Lifetimes
from lifedists._data.samples import Samples
from lifedists._display.plain import plain
from lifedists._display.tables import Layout, Tabular
from lifedists._engine.matching.cumulants import weighted_cumulants
from lifedists._engine.warning import FitWarning
from lifedists._inference.resampling import block_sizes
from lifedists._inference.testing.null import Null, pvalue
from lifedists._logcumulants.calibration import null_distribution
from lifedists._logcumulants.statistic import checked_null, sample_point, t_squared
from lifedists._numerics.arrays import Floats
from lifedists._numerics.scalars import as_count

_LEVEL = 0.95
_MATCHED = (
    "The fit matched the sample's k2 and k3, so T² is zero and tests nothing. "
    'Fit by another method, such as "mle", or use gof.'
)
_UNDEFINED = {
    "cumulants": "The log-cumulants of {name} up to order 6 cannot be computed at these "
    "parameters, so T² is undefined. Use gof.",
    "mle": 'covariance="mle" is singular for {name}: its free parameters do not move k2 and k3 '
    'independently. Use covariance="cumulants".',
}


@dataclass(frozen=True, repr=False, eq=False)
class LogCumulantTest(Tabular):
    """The result of `log_cumulant_test`. Points are (κ₃, κ₂), the diagram's x and y.

    Attributes
    ----------
    name, covariance : str
        The model's name, and which covariance T² uses.
    statistic : float
        Hotelling's T².
    pvalue, asymptotic_pvalue : float
        From the parametric bootstrap, and from χ² with 2 degrees of freedom.
    critical_value : float
        The bootstrap's 95% point of T², or χ²'s where there are fewer than 19 resamples.
    sample, model : ndarray
        The sample's point and the model's.
    ellipse : ndarray of shape (181, 2)
        The closed curve about the model's point on which T² equals `critical_value`.
    cloud : ndarray of shape (n_boot, 2)
        The points of resamples drawn with replacement from the data.
    n_boot : int
        The number of resamples behind `pvalue`.
    message : str
        What to know before trusting the p-values.
    """

    name: str
    covariance: str
    statistic: float
    pvalue: float
    asymptotic_pvalue: float
    critical_value: float
    sample: Floats
    model: Floats
    ellipse: Floats
    cloud: Floats
    n_boot: int
    message: str

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain JSON types, with None for NaN and infinities."""
        return dict(plain(vars(self)))

    def _layout(self) -> Layout:
        row = {
            "T²": self.statistic,
            "p-value": self.pvalue,
            "asymptotic p-value": self.asymptotic_pvalue,
        }
        points = "(k3, k2) is ({:.4g}, {:.4g}) in the sample and ({:.4g}, {:.4g}) in the model."
        notes = [points.format(*self.sample, *self.model), self.message]
        title = f"Log-cumulant test of {self.name}, covariance from {self.covariance}"
        return Layout(title, [row], notes, dict.fromkeys(row, ".4g"))


def log_cumulant_test(
    res_or_d: Any,
    data: Any = None,
    *,
    covariance: str = "cumulants",
    n_boot: int = 999,
    rng: Any = None,
    progress: bool | None = None,
) -> LogCumulantTest:
    """Test whether a sample's second and third log-cumulants agree with a model's.

    The statistic is T² = n dᵀK⁻¹d, where d is the sample's (κ₂, κ₃) less the model's.

    Parameters
    ----------
    res_or_d : FitResult or frozen distribution
        A fit, which is repeated on every resample, or a distribution taken as known.
    data : array_like, optional
        Positive, uncensored values. With data other than its own, a fit is taken as known.
    covariance : {"cumulants", "mle"}
        K from the model's log-cumulants, or from the observed information of a converged
        maximum-likelihood fit.
    n_boot : int
        The number of resamples. 0 skips `pvalue` and `cloud`. Where the fit has a shape to
        estimate, 2.5 times as many again correct the p-value for it.
    rng : int or numpy.random.Generator, optional
        The source of randomness.
    progress : bool, optional
        Whether to show a progress bar. By default it shows after two seconds, to a person.

    Returns
    -------
    LogCumulantTest
        With `statistic`, `pvalue`, `asymptotic_pvalue`, `ellipse` and `cloud`.

    Examples
    --------
    >>> import lifedists as ld
    >>> d = ld.transmuted_inverse_weibull(0.835, 0.639, -0.855)
    >>> round(ld.log_cumulant_test(d, ld.datasets.bladder(), n_boot=0).statistic, 6)
    8.998003
    """
    n_boot = as_count(n_boot, "n_boot", 0)
    null = checked_null(res_or_d, data, covariance)
    matched = (
        null.method == "logcumulants" and len(null.values) >= 3 and res_or_d.status != "no_solution"
    )
    observed = Samples.of([null.data])
    cov = res_or_d.cov[None] if covariance == "mle" else None
    tested = t_squared(null.problem, observed, null.values[None], cov)
    statistic, point, matrix = float(tested.statistic[0]), tested.point[0], tested.covariance[0]
    if np.isnan(statistic):
        raise ValueError(_UNDEFINED[covariance].format(name=null.name))
    generator, replicates = np.random.default_rng(rng), np.empty(0)
    if matched:
        warnings.warn(_MATCHED, FitWarning, stacklevel=2)
    elif n_boot:
        replicates = null_distribution(
            null, covariance, tested.shape[0], n_boot, generator, progress
        )
    critical = _critical_value(replicates)
    angles = np.linspace(0, 2 * np.pi, 181)
    circle = np.sqrt(critical) * np.column_stack([np.cos(angles), np.sin(angles)])
    return LogCumulantTest(
        name=null.name,
        covariance=covariance,
        statistic=0.0 if matched else statistic,
        pvalue=pvalue(statistic, replicates),
        asymptotic_pvalue=np.nan if matched else float(stats.chi2.sf(statistic, 2)),
        critical_value=critical,
        sample=sample_point(observed)[0, ::-1],
        model=point[::-1],
        ellipse=(point + circle @ np.linalg.cholesky(matrix).T)[:, ::-1],
        cloud=_cloud(null.data, n_boot, generator)[:, ::-1],
        n_boot=len(replicates),
        message=_MATCHED if matched else _message(null, len(replicates), n_boot),
    )


def _critical_value(replicates: Floats) -> float:
    """The value of T² beyond which the p-value is at most 1 − level."""
    allowed = int((1 - _LEVEL) * (len(replicates) + 1))
    return float(replicates[-allowed] if allowed else stats.chi2.ppf(_LEVEL, 2))


def _cloud(data: Lifetimes, n_boot: int, rng: np.random.Generator) -> Floats:
    kept = data.counts > 0
    logs, shares = np.log(data.lower[kept]), data.counts[kept] / data.n
    blocks = [np.empty((0, 2))]
    for size in block_sizes(n_boot, len(logs)):
        counts = rng.multinomial(data.n, shares, size).astype(float)
        blocks.append(weighted_cumulants(logs, counts, 3)[:, 1:])
    return np.concatenate(blocks)


def _message(null: Null, used: int, asked: int) -> str:
    fitted = null.method is not None
    sentences = []
    if used:
        how = f"each refitted by {null.method}" if fitted else "with the parameters taken as known"
        sentences.append(f"The p-value comes from {used} resamples, {how}.")
    if used < asked:
        sentences.append(f"T² was undefined on {asked - used} resamples, which are left out.")
    flaw = "ignores that the parameters were fitted" if fitted else "needs a very large sample"
    return " ".join([*sentences, f"The asymptotic p-value {flaw}."])
