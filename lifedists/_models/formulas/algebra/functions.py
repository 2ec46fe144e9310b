"""The functions that a formula may use, each with its slope by its last argument.

Where one is a probability, it is an atom that knows its complement.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

from lifedists._models.formulas.algebra.products import ONE, Atom, Product
from lifedists._models.formulas.algebra.rewriting import Algebra
from lifedists._models.formulas.algebra.sums import exceeds
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph import special, trigonometry
from lifedists._numerics.graph.expression import Expr
from lifedists._numerics.graph.incomplete import Tails, incomplete_beta, incomplete_gamma

Sloped: TypeAlias = tuple[Product, Product]

_RIGHT_ANGLE, _HALF = math.pi / 2, Product(0.5)


def _exp(algebra: Algebra, z: Product) -> Sloped:
    return algebra.exp(z), algebra.exp(z)


def _log(algebra: Algebra, z: Product) -> Sloped:
    return algebra.log(z), z**-1


def _within(algebra: Algebra, z: Product, top: float) -> bool:
    """Whether z is always positive and no more than `top`."""
    return z.sign > 0 and not exceeds(z, top, algebra.probes)


def _log_near_identity(algebra: Algebra, function: Callable[[Expr], Expr], z: Product) -> Expr:
    """The logarithm of a function that is z itself where z is tiny."""
    safe = fn.maximum(z.value(algebra.graph), 1e-8)
    return z.log(algebra.graph) + fn.log(function(safe) / safe)


def _sine(algebra: Algebra, z: Product) -> Product:
    def make() -> Product:
        if not _within(algebra, z, _RIGHT_ANGLE):
            if _within(algebra, z, math.pi):
                return 2 * _sine(algebra, 0.5 * z) * _cosine(algebra, 0.5 * z)
            return algebra.plain(trigonometry.sin(z.value(algebra.graph)), z).alone
        rest = 0.5 * algebra.add(Product(_RIGHT_ANGLE), -z)
        own, other = (_log_near_identity(algebra, trigonometry.sin, angle) for angle in (z, rest))
        return algebra.probability(own, fn.LOG_2 + 2 * other, z, rest)

    return algebra.once(("sin", z), make)


def _cosine(algebra: Algebra, z: Product) -> Product:
    if _within(algebra, z, math.pi) and not _within(algebra, z, _RIGHT_ANGLE):
        return algebra.add(_cosine(algebra, 0.5 * z) ** 2, -(_sine(algebra, 0.5 * z) ** 2))
    return _sine(algebra, algebra.add(Product(_RIGHT_ANGLE), -z))


def _tan(algebra: Algebra, z: Product) -> Sloped:
    cosine = _cosine(algebra, z)
    value = _sine(algebra, z) / cosine
    if _within(algebra, z, math.pi / 4):
        rest = math.sqrt(2) * _sine(algebra, algebra.add(Product(math.pi / 4), -z)) / cosine
        logs = (each.log(algebra.graph) for each in (value, rest))
        value = algebra.probability(next(logs), next(logs), value, rest)
    return value, cosine**-2


def _arcsin(algebra: Algebra, z: Product) -> Sloped:
    cosine = algebra.power(algebra.add(ONE, -(z**2)), _HALF)
    return algebra.arctan(z / cosine), cosine**-1


def _from_tails(algebra: Algebra, tails: Tails, *sources: Product) -> Sloped:
    """A probability, and its density in the variable of `tails`."""
    value = algebra.probability(tails.log_lower, tails.log_upper, *sources)
    return value, Atom(tails.log_density, None, value.varies, value.loss).alone


def _gammainc(algebra: Algebra, a: Product, z: Product) -> Sloped:
    tails = incomplete_gamma(a.value(algebra.graph), z.log(algebra.graph))
    value, density = _from_tails(algebra, tails, z)
    return value, density / z


def _betainc(algebra: Algebra, a: Product, b: Product, z: Product) -> Sloped:
    graph, rest = algebra.graph, algebra.add(ONE, -z)
    tails = incomplete_beta(a.value(graph), b.value(graph), (z / rest).log(graph))
    value, density = _from_tails(algebra, tails, z, rest)
    return value, density / z / rest


def _normal_density(algebra: Algebra, z: Product) -> Product:
    return algebra.exp(-0.5 * z**2) * (1 / math.sqrt(2 * math.pi))


def _ndtr(algebra: Algebra, z: Product) -> Sloped:
    def make() -> Product:
        if z.sign:
            return 0.5 * algebra.add(ONE, z.sign * _gammainc(algebra, _HALF, 0.5 * z**2)[0])
        if z.number < 0:
            return algebra.add(ONE, -_ndtr(algebra, -z)[0])
        value = z.value(algebra.graph)
        return algebra.probability(fn.log_ndtr(value), fn.log_ndtr(-value), z)

    return algebra.once(("ndtr", z), make), _normal_density(algebra, z)


def _erf(algebra: Algebra, z: Product) -> Sloped:
    value, density = _ndtr(algebra, math.sqrt(2) * z)
    return algebra.add(2 * value, -ONE), math.sqrt(8) * density


def _ndtri(algebra: Algebra, p: Product) -> Sloped:
    odds = p / algebra.add(ONE, -p)
    value = algebra.plain(fn.probit(odds.log(algebra.graph)), odds).alone
    return value, _normal_density(algebra, value) ** -1


def _gammaln(algebra: Algebra, z: Product) -> Sloped:
    value, slope = (algebra.plain(fn.log_gamma(n)(z.value(algebra.graph)), z) for n in (0, 1))
    return value.alone, slope.alone


def _stdtr(algebra: Algebra, df: Product, t: Product) -> Sloped:
    """Student's t is a symmetric beta law, whose log-odds are 2 asinh(t / √df)."""
    graph, ratio = algebra.graph, t / algebra.power(df, _HALF)
    linear, log = ratio.parts(graph)
    # The ratio may be beyond a float, where its inverse sine is a logarithm.
    u = 2 * (
        fn.asinh(linear * fn.exp(fn.minimum(log, 300.0)))
        + fn.sign(linear) * fn.maximum(log - 300, 0.0)
    )
    half = (0.5 * df).value(graph)
    value, density = _from_tails(algebra, incomplete_beta(half, half, u), ratio)
    return value, 2 * density / algebra.power(algebra.add(df, t**2), _HALF)


def _exp1(algebra: Algebra, z: Product) -> Sloped:
    scaled = Atom(special.log_scaled_exp1(z.log(algebra.graph)), None, z.varies, z.loss).alone
    return scaled * algebra.exp(-z), -algebra.exp(-z) / z


def _owens_t(algebra: Algebra, a: Product, h: Product) -> Sloped:
    value = algebra.plain(special.owens_t(h.value(algebra.graph), a.value(algebra.graph)), h, a)
    return value.alone, _normal_density(algebra, h) * algebra.add(_HALF, -_ndtr(algebra, a * h)[0])


def _lambertw(algebra: Algebra, branch: Product, z: Product) -> Sloped:
    graph = algebra.graph
    if branch.number:
        value = -Atom(special.log_lower_lambert((-z).log(graph)), None, z.varies, z.loss).alone
    elif z.sign > 0:
        value = Atom(special.log_lambert(z.log(graph)), None, z.varies, z.loss).alone
    else:
        value = z * Atom(-special.lambert(z.value(graph)), None, z.varies, z.loss).alone
    return value, value / z / algebra.add(ONE, value)


FUNCTIONS: dict[str, Callable[..., Sloped]] = {
    "exp": _exp,
    "log": _log,
    "sin": lambda algebra, z: (_sine(algebra, z), _cosine(algebra, z)),
    "cos": lambda algebra, z: (_cosine(algebra, z), -_sine(algebra, z)),
    "tan": _tan,
    "arcsin": _arcsin,
    "arctan": lambda algebra, z: (algebra.arctan(z), algebra.add(ONE, z**2) ** -1),
    "ndtr": _ndtr,
    "ndtri": _ndtri,
    "erf": _erf,
    "gammaln": _gammaln,
    "gammainc": _gammainc,
    "betainc": _betainc,
    "stdtr": _stdtr,
    "exp1": _exp1,
    "owens_t": _owens_t,
    "lambertw": _lambertw,
}
