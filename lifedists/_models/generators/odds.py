"""Generators that are functions of the odds G/Ḡ, and their extensions."""

from lifedists._models import links
from lifedists._models.generators.probabilities import exponentiated, topp_leone
from lifedists._models.generators.registry import generator
from lifedists._models.links import Link
from lifedists._models.parameters import Parameter
from lifedists._numerics.graph.expression import Expr
from lifedists._numerics.graph.functions import LOG_2, exp, log


@generator("delta")
def marshall_olkin(delta: Expr) -> list[Link]:
    """S = delta Ḡ / (G + delta Ḡ). delta = 1 gives the baseline (Marshall and Olkin, 1997)."""
    return [links.OddsShift(log(delta))]


@generator("a", "b")
def generalized_marshall_olkin(a: Expr, b: Expr) -> list[Link]:
    """S = [a Ḡ / (G + a Ḡ)]^b.

    b = 1 gives Marshall–Olkin (Jayakumar and Thomas, as cited by Tarami et al.).
    """
    return [*marshall_olkin(a), links.SurvivalPower(b)]


@generator(Parameter("a", damped_by="b"), "b")
def tpmo(a: Expr, b: Expr) -> list[Link]:
    """S = a^b [(G + a Ḡ)^−b − 1] / (1 − a^b), the two-parameter Marshall–Olkin family.

    a = 1 gives the baseline, and b = 1 gives Marshall–Olkin (Nadarajah et al., as cited by
    Tarami et al.).
    """
    return [links.Untilt(log(a)), links.Tilt(-b * log(a))]


@generator("delta", "b")
def tlmo(delta: Expr, b: Expr) -> list[Link]:
    """Marshall–Olkin, then Topp–Leone. delta = 1 gives Topp–Leone (Chipepa et al., 2020)."""
    return [*marshall_olkin(delta), *topp_leone(b)]


@generator("a", "b")
def harris(a: Expr, b: Expr) -> list[Link]:
    """S = [a Ḡ^b / (1 − (1 − a) Ḡ^b)]^(1/b).

    a = 1 gives the baseline, and b = 1 gives Marshall–Olkin (Aly and Benkherouf, 2011).
    """
    return [links.SurvivalPower(b), *generalized_marshall_olkin(a, exp(-log(b)))]


@generator("a")
def half_logistic_g(a: Expr) -> list[Link]:
    """F = (1 − Ḡ^a) / (1 + Ḡ^a) (Cordeiro et al., 2016)."""
    return [links.SurvivalPower(a), links.OddsShift(LOG_2)]


@generator("alpha")
def odd_loglogistic(alpha: Expr) -> list[Link]:
    """F = G^alpha / (G^alpha + Ḡ^alpha). alpha = 1 gives the baseline (Gleaton and Lynch, 2006)."""
    return [links.OddsPower(alpha)]


@generator("alpha", "beta")
def weibull_g(alpha: Expr, beta: Expr) -> list[Link]:
    """S = exp{−alpha (G/Ḡ)^beta}. A log-logistic G gives a Weibull (Bourguignon et al., 2014)."""
    return [*odd_loglogistic(beta), links.OddsAsHazard(), links.SurvivalPower(alpha)]


@generator("a")
def kies_g(a: Expr) -> list[Link]:
    """S = exp{−(G/Ḡ)^a}, which is `weibull_g` with alpha = 1 (Al-Babtain et al., 2020)."""
    return [*odd_loglogistic(a), links.OddsAsHazard()]


@generator("a")
def odd_frechet(a: Expr) -> list[Link]:
    """F = exp{−(Ḡ/G)^a}. A log-logistic G gives an inverse Weibull."""
    return [*odd_loglogistic(a), links.Mirrored(links.OddsAsHazard())]


@generator("alpha", "beta")
def odd_burr3(alpha: Expr, beta: Expr) -> list[Link]:
    """F = [1 + (Ḡ/G)^alpha]^−beta. beta = 1 gives `odd_loglogistic` (Jamal et al., 2017)."""
    return [*odd_loglogistic(alpha), *exponentiated(beta)]


@generator("a", "b", spikes=True)
def odd_burr12(a: Expr, b: Expr) -> list[Link]:
    """S = [1 + (G/Ḡ)^a]^−b. b = 1 gives `odd_loglogistic` (Alizadeh et al., 2017)."""
    return [*odd_loglogistic(a), links.SurvivalPower(b)]


@generator("a")
def odd_gamma_g(a: Expr) -> list[Link]:
    """F = P(a, G/Ḡ), the regularised incomplete gamma function (Torabi and Montazeri, 2012)."""
    return [links.OddsAsHazard(), links.Gamma(a)]


@generator("a")
def odd_lindley(a: Expr) -> list[Link]:
    """S = (a + Ḡ) / ((1 + a) Ḡ) · exp(−a G/Ḡ): the odds have a Lindley distribution."""
    return [links.OddsAsHazard(), links.SurvivalPower(a), links.Lindley(1 / (1 + a), a / (1 + a))]
