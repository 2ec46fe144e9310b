"""The named models, with their shapes named and ordered as published."""

from collections.abc import Callable
from dataclasses import replace

from lifedists._models import generators as g
from lifedists._models import links, tiw
from lifedists._models.baselines import (
    AdditiveWeibull,
    Law,
    LogLogistic,
    ModifiedWeibull,
    Reciprocal,
    Weibull,
    burr12,
    gompertz,
)
from lifedists._models.model import LogCumulantRoots, Model
from lifedists._models.parameters import Parameter
from lifedists._numerics.graph.expression import Expr
from lifedists._numerics.graph.functions import LOG_2, log

MODELS: dict[str, Model] = {}
Formula = Callable[..., Law]


def _model(
    *shapes: Parameter | str, spikes: bool = False, solved: LogCumulantRoots | None = None
) -> Callable[[Formula], Formula]:
    """Register a model under its function's name. A bare name is a positive shape."""

    def register(law: Formula) -> Formula:
        parameters = tuple(Parameter(s) if isinstance(s, str) else s for s in shapes)
        MODELS[law.__name__] = Model(law.__name__, parameters, law, spikes=spikes, solved=solved)
        return law

    return register


def _added(generator: str) -> list[Parameter]:
    return [replace(shape, added=True) for shape in g.GENERATORS[generator].parameters]


def _rate(name: str, per: str | None = None, at_zero: str | None = None) -> Parameter:
    """A multiplier of x, or of x to the power `per`. It may be 0 if that gives a simpler law."""
    return Parameter(name, closed=bool(at_zero), unit=-1, unit_shape=per, at_low=at_zero)


_TIME = Parameter("gamma", unit=1)
_THETA = Parameter("theta", closed=True, unit=1, at_low="an inverse exponential baseline")
_INVERSE_WEIBULL = (Parameter("beta"), _rate("eta", "beta"))
_TIW = LogCumulantRoots((), tiw.roots, tiw.SKEWNESS_RANGE)
_MODIFIED = (
    _rate("alpha", "gamma"),
    _rate("lam", at_zero="a Weibull baseline"),
    Parameter("gamma"),
)


@_model(_TIME)
def inverse_exponential(gamma: Expr) -> Law:
    """F = exp(−gamma/x), the inverse Weibull with beta = 1 (Keller and Kamath, 1982)."""
    return Reciprocal(Weibull(1.0, log(gamma)))


@_model(Parameter("gamma", unit=2))
def inverse_rayleigh(gamma: Expr) -> Law:
    """F = exp(−gamma/x²), the inverse Weibull with beta = 2."""
    return Reciprocal(Weibull(2.0, log(gamma)))


@_model(_TIME, _THETA)
def inverse_gompertz(gamma: Expr, theta: Expr) -> Law:
    """F = exp{−(gamma/theta)(e^(theta/x) − 1)}.

    theta = 0 gives the inverse exponential. There is no mean (Eliwa et al., 2019).
    """
    return Reciprocal(gompertz(gamma, theta))


@_model(_TIME, _THETA, *_added("transmuted"))
def transmuted_inverse_gompertz(gamma: Expr, theta: Expr, lam: Expr) -> Law:
    """F = (1 + lam) G − lam G², for G = exp{−(gamma/theta)(e^(theta/x) − 1)}.

    lam = 0 gives the inverse Gompertz. There is a mean only at lam = 1 (Adegoke et al.).
    """
    return inverse_gompertz(gamma, theta).then(*g.transmuted(lam))


@_model(*_INVERSE_WEIBULL, solved=_TIW._replace(under=(g.GENERATORS["transmuted"],)))
def inverse_weibull(beta: Expr, eta: Expr) -> Law:
    """F = exp(−x^−beta / eta).

    beta = 1 gives the inverse exponential. Moments exist below order beta (Keller et al., 1982).
    """
    return Reciprocal(Weibull(beta, -log(eta)))


@_model(*_INVERSE_WEIBULL, *_added("transmuted"), solved=_TIW)
def transmuted_inverse_weibull(beta: Expr, eta: Expr, lam: Expr) -> Law:
    """F = (1 + lam) G − lam G², for G = exp(−x^−beta / eta).

    lam = 0 gives the inverse Weibull. Moments exist below order beta, or 2 beta at lam = 1
    (Khan and King, 2014; Orozco et al.).
    """
    return inverse_weibull(beta, eta).then(*g.transmuted(lam))


@_model(*_MODIFIED)
def modified_weibull(alpha: Expr, lam: Expr, gamma: Expr) -> Law:
    """S = exp(−alpha x^gamma e^(lam x)). lam = 0 gives the Weibull (Lai et al., 2003)."""
    return ModifiedWeibull(alpha, lam, gamma)


@_model(*_added("tlmo_gompertz_g"), "lam")
def tlmo_gompertz_weibull(delta: Expr, b: Expr, gamma: Expr, lam: Expr) -> Law:
    """F = {1 − [delta s / (1 − (1 − delta) s)]²}^b, for s = exp{(1 − e^(gamma x^lam)) / gamma}.

    gamma = 0 gives `tlmo` of a Weibull. There is no scale (Chinofunga et al.).
    """
    return Weibull(lam).then(*g.tlmo_gompertz_g(delta, b, gamma))


@_model(*_added("tlmo_gompertz_g"), "omega")
def tlmo_gompertz_pareto(delta: Expr, b: Expr, gamma: Expr, omega: Expr) -> Law:
    """`tlmo_gompertz_g` of Ḡ = (1 + x)^−omega.

    gamma = 0 gives `tlmo` of a Lomax. There is no scale (Chinofunga et al.).
    """
    return burr12(1.0, omega).then(*g.tlmo_gompertz_g(delta, b, gamma))


@_model(*_added("tlmo_gompertz_g"), "c")
def tlmo_gompertz_loglogistic(delta: Expr, b: Expr, gamma: Expr, c: Expr) -> Law:
    """`tlmo_gompertz_g` of Ḡ = 1 / (1 + x^c).

    gamma = 0 gives `tlmo` of a log-logistic. There is no scale (Chinofunga et al.).
    """
    return LogLogistic(c).then(*g.tlmo_gompertz_g(delta, b, gamma))


@_model(*_added("tpmo"), _rate("lam"))
def tpmo_exponential(a: Expr, b: Expr, lam: Expr) -> Law:
    """`tpmo` of Ḡ = exp(−lam x). a = 1 gives the exponential (Tarami et al.)."""
    return Weibull(1.0, log(lam)).then(*g.tpmo(a, b))


@_model(*_added("tpmo"), *_MODIFIED)
def tpmo_modified_weibull(a: Expr, b: Expr, alpha: Expr, lam: Expr, gamma: Expr) -> Law:
    """`tpmo` of Ḡ = exp(−alpha x^gamma e^(lam x)).

    a = 1 gives the modified Weibull (Tarami et al.).
    """
    return modified_weibull(alpha, lam, gamma).then(*g.tpmo(a, b))


@_model(*_added("tpmo"), _rate("alpha"), _rate("beta", at_zero="tpmo_exponential"))
def tpmo_gompertz(a: Expr, b: Expr, alpha: Expr, beta: Expr) -> Law:
    """`tpmo` of Ḡ = exp{−(alpha/beta)(e^(beta x) − 1)}.

    a = 1 gives the Gompertz, and beta = 0 gives `tpmo_exponential` (Tarami et al.).
    """
    return gompertz(alpha, beta).then(*g.tpmo(a, b))


@_model(*_added("odd_burr3"), *_added("topp_leone"), "lam")
def tl_odd_burr3_loglogistic(alpha: Expr, beta: Expr, b: Expr, lam: Expr) -> Law:
    """`odd_burr3` of Ḡ = 1 / (1 + x^lam), then `topp_leone`.

    Only the product of alpha and lam is identified, and there is no scale. Reconstructed from the
    comparisons of Chinofunga et al.
    """
    return LogLogistic(lam).then(*g.odd_burr3(alpha, beta), *g.topp_leone(b))


@_model(
    Parameter("beta", closed=True, added=True, at_low="a Weibull"),
    _rate("lam"),
    Parameter("theta", added=True),
    "gamma",
)
def exp_lindley_weibull(beta: Expr, lam: Expr, theta: Expr, gamma: Expr) -> Law:
    """S = e^(−theta H) [1 + theta beta H / (theta + beta)], for H = (lam x)^gamma.

    beta = 0 gives a Weibull. Three of the four shapes are identified. Reconstructed from the
    comparisons of Chinofunga et al.
    """
    lindley = links.Lindley(beta / (theta + beta), theta / (theta + beta))
    return Weibull(gamma, gamma * log(lam) + log(theta)).then(lindley)


@_model(Parameter("alpha", added=True), _rate("lam"), "beta", *_added("exponentiated"))
def exp_weibull_exponential(alpha: Expr, lam: Expr, beta: Expr, a: Expr) -> Law:
    """F = [1 − exp{−alpha (e^(lam x) − 1)^beta}]^a.

    a = beta = 1 gives a Gompertz. Reconstructed from the comparisons of Chinofunga et al.
    """
    return Weibull(1.0, log(lam)).then(*g.weibull_g(alpha, beta), *g.exponentiated(a))


@_model(Parameter("alpha", added=True), _rate("beta", "k"), _rate("lam"), "k", spikes=True)
def mo_extended_weibull(alpha: Expr, beta: Expr, lam: Expr, k: Expr) -> Law:
    """`marshall_olkin`, with delta = alpha, of Ḡ = exp(−lam x − beta x^k).

    k = 1 gives an exponential baseline. The likelihood is unbounded as k grows. Reconstructed from
    the comparisons of Chinofunga et al.
    """
    return AdditiveWeibull(log(lam), log(beta), k).then(*g.marshall_olkin(alpha))


@_model(
    *_added("marshall_olkin"),
    _rate("theta", "lam"),
    "lam",
    _rate("gamma", "lam", at_zero="a Marshall–Olkin Weibull"),
)
def mo_gompertz_weibull(delta: Expr, theta: Expr, lam: Expr, gamma: Expr) -> Law:
    """`gompertz_g` of Ḡ = exp(−x^lam), then `marshall_olkin`.

    gamma = 0 and delta = 1 give a Weibull. Reconstructed from the comparisons of Chinofunga et al.
    """
    return Weibull(lam).then(*g.gompertz_g(theta, gamma), *g.marshall_olkin(delta))


@_model(Parameter("alpha", added=True), "lam", "a", Parameter("b", added=True))
def odd_exp_half_logistic_burr12(alpha: Expr, lam: Expr, a: Expr, b: Expr) -> Law:
    """F = [(1 − s) / (1 + s)]^alpha, for s = exp{lam [1 − (1 + x^a)^b]}.

    alpha = a = b = 1 gives a half-logistic. There is no scale. Reconstructed from the comparisons
    of Chinofunga et al.
    """
    odds_exponential = burr12(a, b).then(links.OddsAsHazard(), links.SurvivalPower(lam))
    return odds_exponential.then(links.OddsShift(LOG_2), *g.exponentiated(alpha))
