"""Generators that are functions of the cumulative hazard −log Ḡ, or of −log G."""

from lifedists._models import links
from lifedists._models.generators.odds import tlmo
from lifedists._models.generators.registry import generator
from lifedists._models.links import Link
from lifedists._models.parameters import Parameter
from lifedists._numerics.graph.expression import Expr
from lifedists._numerics.graph.functions import exp, log

GAMMA = Parameter("gamma", closed=True, at_low="the same model without its Gompertz-G step")


@generator("theta", GAMMA)
def gompertz_g(theta: Expr, gamma: Expr) -> list[Link]:
    """S = exp{(theta/gamma)(1 − Ḡ^−gamma)}. gamma = 0 gives Ḡ^theta (Alizadeh et al., 2017)."""
    return [links.Gompertz(gamma), links.SurvivalPower(theta)]


@generator("delta", "b", GAMMA)
def tlmo_gompertz_g(delta: Expr, b: Expr, gamma: Expr) -> list[Link]:
    """Gompertz-G with theta = 1, then Marshall–Olkin, then Topp–Leone.

    gamma = 0 gives `tlmo` (Chinofunga et al.).
    """
    return [links.Gompertz(gamma), *tlmo(delta, b)]


@generator("a")
def gamma_g(a: Expr) -> list[Link]:
    """F = P(a, −log Ḡ), the regularised incomplete gamma function.

    a = 1 gives the baseline (Zografos and Balakrishnan, 2009).
    """
    return [links.Gamma(a)]


@generator("a")
def ristic_gamma_g(a: Expr) -> list[Link]:
    """S = P(a, −log G), the regularised incomplete gamma function.

    a = 1 gives the baseline (Ristić and Balakrishnan, 2012).
    """
    return [links.Mirrored(links.Gamma(a))]


@generator("a", "b")
def weibull_x(a: Expr, b: Expr) -> list[Link]:
    """S = exp{−(−log Ḡ / b)^a}. a = b = 1 gives the baseline (Alzaatreh et al., 2013)."""
    return [links.SurvivalPower(exp(-log(b))), links.HazardPower(a)]


@generator("a")
def loglogistic_x(a: Expr) -> list[Link]:
    """S = 1 / [1 + (−log Ḡ)^a]. An exponential G gives a log-logistic (Alzaatreh et al., 2013)."""
    return [links.HazardAsOdds(a)]


@generator("a", "b")
def lomax_g(a: Expr, b: Expr) -> list[Link]:
    """S = [b / (b − log Ḡ)]^a. An exponential G gives a Lomax."""
    return [
        links.SurvivalPower(exp(-log(b))),
        *loglogistic_x(b.graph.lift(1.0)),
        links.SurvivalPower(a),
    ]
