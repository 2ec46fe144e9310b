"""The generators: each declares its shapes and gives its links, in the order that they act."""

from collections.abc import Callable, Sequence

from lifedists._models import links
from lifedists._models.links import Link
from lifedists._models.model import Generator
from lifedists._models.parameters import Parameter
from lifedists._numerics.graph.expression import Expr
from lifedists._numerics.graph.functions import log

LAM = Parameter(
    "lam",
    low=-1,
    high=1,
    closed=True,
    at_low="the larger of two lifetimes from the baseline",
    at_high="the smaller of two lifetimes from the baseline",
)
GAMMA = Parameter("gamma", closed=True, at_low="the same model without its Gompertz-G step")

GENERATORS: dict[str, Generator] = {}
Links = Callable[..., Sequence[Link]]


def _generator(*shapes: Parameter | str) -> Callable[[Links], Links]:
    """Register a generator under its function's name. A bare name is a positive shape."""

    def register(function: Links) -> Links:
        parameters = tuple(Parameter(s) if isinstance(s, str) else s for s in shapes)
        GENERATORS[function.__name__] = Generator(function.__name__, parameters, function)
        return function

    return register


@_generator(LAM)
def transmuted(lam: Expr) -> list[Link]:
    """F = (1 + lam) G − lam G². lam = 0 gives the baseline (Shaw and Buckley, 2009)."""
    return [links.Transmutation(lam)]


@_generator("delta")
def marshall_olkin(delta: Expr) -> list[Link]:
    """S = delta Ḡ / (G + delta Ḡ). delta = 1 gives the baseline (Marshall and Olkin, 1997)."""
    return [links.OddsShift(log(delta))]


@_generator("a", "b")
def generalized_marshall_olkin(a: Expr, b: Expr) -> list[Link]:
    """S = [a Ḡ / (G + a Ḡ)]^b.

    b = 1 gives Marshall–Olkin (Jayakumar and Thomas, as cited by Tarami et al.).
    """
    return [*marshall_olkin(a), links.SurvivalPower(b)]


@_generator(Parameter("a", damped_by="b"), "b")
def tpmo(a: Expr, b: Expr) -> list[Link]:
    """S = a^b [(G + a Ḡ)^−b − 1] / (1 − a^b), the two-parameter Marshall–Olkin family.

    a = 1 gives the baseline, and b = 1 gives Marshall–Olkin (Nadarajah et al., as cited by
    Tarami et al.).
    """
    return [links.Untilt(log(a)), links.Tilt(-b * log(a))]


@_generator("a")
def exponentiated(a: Expr) -> list[Link]:
    """F = G^a. a = 1 gives the baseline (Lehmann, 1953)."""
    return [links.Mirrored(links.SurvivalPower(a))]


@_generator("b")
def topp_leone(b: Expr) -> list[Link]:
    """F = (1 − Ḡ²)^b. b = 1 gives the smaller of two lifetimes (Al-Shomrani et al., 2016)."""
    return [links.SurvivalSquare(), *exponentiated(b)]


@_generator("theta", GAMMA)
def gompertz_g(theta: Expr, gamma: Expr) -> list[Link]:
    """S = exp{(theta/gamma)(1 − Ḡ^−gamma)}. gamma = 0 gives Ḡ^theta (Alizadeh et al., 2017)."""
    return [links.Gompertz(gamma), links.SurvivalPower(theta)]


@_generator("delta", "b")
def tlmo(delta: Expr, b: Expr) -> list[Link]:
    """Marshall–Olkin, then Topp–Leone. delta = 1 gives Topp–Leone (Chipepa et al., 2020)."""
    return [*marshall_olkin(delta), *topp_leone(b)]


@_generator("delta", "b", GAMMA)
def tlmo_gompertz_g(delta: Expr, b: Expr, gamma: Expr) -> list[Link]:
    """Gompertz-G with theta = 1, then Marshall–Olkin, then Topp–Leone.

    gamma = 0 gives `tlmo` (Chinofunga et al.).
    """
    return [links.Gompertz(gamma), *tlmo(delta, b)]


@_generator("a", "b")
def kumaraswamy_g(a: Expr, b: Expr) -> list[Link]:
    """S = (1 − G^a)^b. b = 1 gives `exponentiated` (Cordeiro and de Castro, 2011)."""
    return [*exponentiated(a), links.SurvivalPower(b)]


@_generator("alpha")
def odd_loglogistic(alpha: Expr) -> list[Link]:
    """F = G^alpha / (G^alpha + Ḡ^alpha). alpha = 1 gives the baseline (Gleaton and Lynch, 2006)."""
    return [links.OddsPower(alpha)]


@_generator("alpha", "beta")
def weibull_g(alpha: Expr, beta: Expr) -> list[Link]:
    """S = exp{−alpha (G/Ḡ)^beta}. A log-logistic G gives a Weibull (Bourguignon et al., 2014)."""
    return [*odd_loglogistic(beta), links.OddsAsHazard(), links.SurvivalPower(alpha)]


@_generator("alpha", "beta")
def odd_burr3(alpha: Expr, beta: Expr) -> list[Link]:
    """F = [1 + (Ḡ/G)^alpha]^−beta. beta = 1 gives `odd_loglogistic` (Jamal et al., 2017)."""
    return [*odd_loglogistic(alpha), *exponentiated(beta)]
