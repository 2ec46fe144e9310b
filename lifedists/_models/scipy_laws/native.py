"""The SciPy distributions that have a formula here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from lifedists._models import baselines, links
from lifedists._models.baselines import Law, LogLogistic, Reciprocal, Weibull
from lifedists._models.medical import GENGAMMA
from lifedists._models.parameters import Parameter
from lifedists._models.scipy_laws import extremes, gammas, normals
from lifedists._numerics.graph.expression import Expr
from lifedists._numerics.graph.functions import LOG_2


def _gamma(a: Expr) -> Law:
    return Weibull().then(links.Gamma(a))


FORMULAS: dict[str, Callable[..., Law]] = {
    "expon": Weibull,
    "weibull_min": Weibull,
    "invweibull": lambda c: Reciprocal(Weibull(c)),
    "rayleigh": lambda: Weibull(2.0, -LOG_2),
    "exponweib": lambda a, c: Weibull(c).then(links.Mirrored(links.SurvivalPower(a))),
    "gompertz": lambda c: baselines.gompertz(c, 1.0),
    "lomax": lambda c: baselines.burr12(1.0, c),
    "fisk": LogLogistic,
    "burr12": baselines.burr12,
    "burr": lambda c, d: Reciprocal(baselines.burr12(c, d)),
    "logistic": lambda: baselines.Logarithm(LogLogistic()),
    "gamma": _gamma,
    "invgamma": lambda a: Reciprocal(_gamma(a)),
    "gengamma": gammas.GeneralizedGamma,
    "norm": normals.Normal,
    "lognorm": normals.LogNormal,
    "fatiguelife": normals.FatigueLife,
    "invgauss": normals.InverseGaussian,
    "gumbel_l": lambda: baselines.Logarithm(Weibull()),
    "gumbel_r": lambda: baselines.Logarithm(Reciprocal(Weibull())),
    "genextreme": extremes.GeneralizedExtreme,
    "genpareto": extremes.GeneralizedPareto,
}
# Their support moves with a shape, or a shape's range has a hole.
IRREGULAR = ("genextreme", "genpareto", "gengamma")
# c is the hazard at 0, which falls exponentially as the law narrows.
_GOMPERTZ = Parameter(
    "c",
    farthest=1e300,
    at_high="the exponential, as a Gompertz hazard cannot fall; signed_gompertz's can",
)
# What SciPy does not say of a law, and the search needs to know.
DECLARED: dict[str, dict[str, Any]] = {
    "gengamma": {"searched_as": GENGAMMA},
    "gompertz": {"parameters": (_GOMPERTZ,)},
}


@dataclass(frozen=True)
class Formula:
    """A law by its SciPy name, in a form that pickles."""

    name: str

    def __call__(self, *shapes: Expr) -> Law:
        return FORMULAS[self.name](*shapes)
