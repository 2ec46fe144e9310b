"""Generators that are powers, polynomials or other plain functions of G."""

from dataclasses import replace

from lifedists._models import links
from lifedists._models.generators.registry import generator
from lifedists._models.links import Link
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


@generator(LAM)
def transmuted(lam: Expr) -> list[Link]:
    """F = (1 + lam) G − lam G². lam = 0 gives the baseline (Shaw and Buckley, 2009)."""
    return [links.Transmutation(lam)]


@generator(replace(LAM, at_low=None, at_high="the median of three lifetimes from the baseline"))
def cubic_transmuted(lam: Expr) -> list[Link]:
    """F = (1 − lam) G + 3 lam G² − 2 lam G³. lam = 0 gives the baseline."""
    return [links.CubicTransmutation(lam)]


@generator("a")
def exponentiated(a: Expr) -> list[Link]:
    """F = G^a. a = 1 gives the baseline (Lehmann, 1953)."""
    return [links.Mirrored(links.SurvivalPower(a))]


@generator("b")
def topp_leone(b: Expr) -> list[Link]:
    """F = (1 − Ḡ²)^b. b = 1 gives the smaller of two lifetimes (Al-Shomrani et al., 2016)."""
    return [links.SurvivalSquare(), *exponentiated(b)]


@generator("a", "b")
def kumaraswamy_g(a: Expr, b: Expr) -> list[Link]:
    """S = (1 − G^a)^b. b = 1 gives `exponentiated` (Cordeiro and de Castro, 2011)."""
    return [*exponentiated(a), links.SurvivalPower(b)]


@generator("a", "b")
def exponentiated_generalized(a: Expr, b: Expr) -> list[Link]:
    """F = (1 − Ḡ^a)^b. a = 1 gives `exponentiated` (Cordeiro et al., 2013)."""
    return [links.SurvivalPower(a), *exponentiated(b)]


@generator("a", "b", spikes=True)
def beta_g(a: Expr, b: Expr) -> list[Link]:
    """F = I(G; a, b), the regularised incomplete beta function.

    b = 1 gives `exponentiated` (Eugene et al., 2002).
    """
    return [links.Beta(a, b)]


@generator("a", "b", "c", spikes=True)
def mcdonald_g(a: Expr, b: Expr, c: Expr) -> list[Link]:
    """F = I(G^c; a, b).

    c = 1 gives `beta_g`, and a = 1 `kumaraswamy_g` (Alexander et al., 2012).
    """
    return [*exponentiated(c), *beta_g(a, b)]


@generator("alpha")
def alpha_power(alpha: Expr) -> list[Link]:
    """F = (alpha^G − 1) / (alpha − 1). alpha = 1 gives the baseline."""
    return [links.Tilt(-log(alpha))]


@generator()
def dus() -> list[Link]:
    """F = (e^G − 1) / (e − 1), which is `alpha_power` at e (Kumar et al., 2015)."""
    return [links.Tilt(-1.0)]


@generator()
def kavya_manoharan() -> list[Link]:
    """F = (1 − e^−G) / (1 − 1/e), which is `alpha_power` at 1/e (Kavya and Manoharan, 2021)."""
    return [links.Tilt(1.0)]


@generator()
def sine_g() -> list[Link]:
    """F = sin(πG/2) (Kumar et al., 2015)."""
    return [links.Sine()]


@generator()
def cosine_g() -> list[Link]:
    """F = 1 − cos(πG/2) (Souza et al., 2019)."""
    return [links.Mirrored(links.Sine())]


@generator()
def tangent_g() -> list[Link]:
    """F = tan(πG/4)."""
    return [links.Tangent()]
