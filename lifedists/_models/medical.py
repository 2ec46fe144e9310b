"""The laws of medical survival analysis that SciPy lacks, in the parameters of R's flexsurv."""

import math
from dataclasses import dataclass

from lifedists._models.baselines import Law
from lifedists._models.links import Indices
from lifedists._models.model import Model
from lifedists._models.parameters import Parameter
from lifedists._models.point import Point, Tail
from lifedists._models.populations.laws import Defective
from lifedists._models.scipy_laws.gammas import GeneralizedF, Prentice
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr


@dataclass(frozen=True)
class _ExponentialHazard(Law):
    shape: Expr
    rate: Expr

    def at(self, x: Expr) -> Point:
        loglog = fn.log(self.rate) + fn.log(x) + fn.log_exprel(self.shape * x)
        log_hazard = fn.log(self.rate) + self.shape * x
        return Point.from_upper(Tail(-fn.exp(loglog), loglog, log_hazard, log_hazard - loglog))

    def log_quantile(self, point: Point) -> Expr:
        log_time = point.upper.loglog - fn.log(self.rate)  # under a constant hazard
        return log_time + fn.log(fn.log1p_over(self.shape * fn.exp(log_time)))

    def indices(self) -> Indices:
        return 1.0, math.inf


def signed_gompertz(shape: Expr, rate: Expr) -> Law:
    """The hazard is rate · exp(shape · x), as in flexsurv's ``gompertz``.

    shape = 0 gives the exponential. With a negative shape the hazard falls, and a share
    exp(rate / shape) never fails.
    """
    limit = Point.from_log_cumhaz(fn.log(rate) - fn.log(-shape)).log_odds
    top = fn.where(fn.greater(0.0, shape), limit, math.inf)
    return Defective(_ExponentialHazard(shape, rate), lambda _: top)


def prentice_gengamma(sigma: Expr, q: Expr) -> Law:
    """X^(q / sigma) / q² is gamma with shape 1/q²: flexsurv's ``gengamma``, with scale = exp(mu).

    q = 0 gives the lognormal, q = 1 the Weibull and q = sigma the gamma (Prentice, 1974).
    """
    return Prentice(q, sigma)


def prentice_genf(sigma: Expr, q: Expr, p: Expr) -> Law:
    """X^(d / sigma) is F with 4 / (d² ± q d) degrees of freedom, for d = √(q² + 2p).

    This is flexsurv's ``genf``, with scale = exp(mu). p = 0 gives `prentice_gengamma`, and q = 0
    with p = 1 a log-logistic (Prentice, 1975).
    """
    return GeneralizedF(q, p, sigma)


_GROWTH = (Parameter("shape", -math.inf, unit=-1), Parameter("rate", unit=-1, farthest=1e300))
_SPREAD_AND_SKEW = (Parameter("sigma"), Parameter("q", -math.inf, farthest=math.sqrt(1e9)))
_KURTOSIS = Parameter("p", closed=True, at_low="prentice_gengamma")

GENGAMMA = Model("prentice_gengamma", _SPREAD_AND_SKEW, prentice_gengamma, has_scale=True)
MEDICAL = (
    Model("signed_gompertz", _GROWTH, signed_gompertz, defective=True),
    GENGAMMA,
    Model(
        "prentice_genf", (*_SPREAD_AND_SKEW, _KURTOSIS), prentice_genf, has_scale=True, descents=4
    ),
)
