"""Every model and generator from its published definition, in mpmath.

A law maps x to the pair (F, S). Both are carried because no number of digits makes 1 - F right
when S is exp(-1e11). Nothing here uses lifedists.
"""

from functools import cache

import mpmath
import numpy as np

mp = mpmath.MPContext()
mp.dps = 90
_HUGE = mp.mpf(10) ** 520  # mpmath would try to build exp(exp(1e300))


def exp(z):
    return mp.exp(max(-_HUGE, min(z, _HUGE)))


def expm1(z):
    return z + z * z / 2 + z**3 / 6 if abs(z) < 1e-22 else exp(z) - 1


def log1p(z):
    return z - z * z / 2 + z**3 / 3 if abs(z) < 1e-22 else mp.log(1 + z)


def log(p, complement):
    return log1p(-complement) if complement < 0.5 else mp.log(p)


def power(x, y):
    return exp(y * mp.log(x))


def with_log_sf(z):
    return -expm1(z), exp(z)


def with_log_cdf(z):
    return exp(z), -expm1(z)


def with_odds(odds):
    return odds / (1 + odds), 1 / (1 + odds)


def growth(rate, z):
    return expm1(rate * z) / rate if rate else z


def transmuted(g, s, lam):
    return g * (g + (1 + lam) * s), s * (s + (1 - lam) * g)


def marshall_olkin(g, s, delta):
    return g / (g + delta * s), delta * s / (g + delta * s)


def generalized_marshall_olkin(g, s, a, b):
    g, s = marshall_olkin(g, s, a)
    return with_log_sf(b * log(s, g))


def tpmo(g, s, a, b):
    if a == 1:
        return g, s
    return (
        expm1(-b * log1p(g * (1 / a - 1))) / expm1(b * mp.log(a)),
        expm1(-b * log1p(s * (a - 1))) / expm1(-b * mp.log(a)),
    )


def topp_leone(g, s, b):
    return with_log_cdf(b * log(g * (1 + s), s * s))


def gompertz_g(g, s, theta, gamma):
    return with_log_sf(-theta * growth(gamma, -log(s, g)))


def tlmo(g, s, delta, b):
    return topp_leone(*marshall_olkin(g, s, delta), b)


def tlmo_gompertz_g(g, s, delta, b, gamma):
    return tlmo(*gompertz_g(g, s, 1, gamma), delta, b)


def exponentiated(g, s, a):
    return with_log_cdf(a * log(g, s))


def kumaraswamy_g(g, s, a, b):
    g, s = exponentiated(g, s, a)
    return with_log_sf(b * log(s, g))


def weibull_g(g, s, alpha, beta):
    return with_log_sf(-alpha * power(g / s, beta))


def odd_loglogistic(g, s, alpha):
    return with_odds(power(g / s, alpha))


def odd_burr3(g, s, alpha, beta):
    return with_log_cdf(-beta * log1p(power(s / g, alpha)))


def by_area(log_density, slope, u, width):
    """The pair, by the area of the smaller tail of a log-concave density whose shapes are huge."""
    step = -mp.sign(slope or 1) / (abs(slope) + 1 / width)
    height = log_density(u)
    area = mp.fsum(w * exp(log_density(u + step * t) - height) for t, w in _rule())
    pair = with_log_cdf(height + mp.log(abs(step) * area))
    return pair if step < 0 else pair[::-1]


@cache
def _rule():
    """Gauss and Legendre's rule over (0, 40). Its error, about 1e-16, is smooth in the inputs."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    panels = [(0, 2), (2, 6), (6, 16), (16, 40)]
    return [
        (mp.mpf(low + (high - low) * (t + 1) / 2), mp.mpf(w * (high - low) / 2))
        for low, high in panels
        for t, w in zip(nodes, weights, strict=True)
    ]


def gamma(x, a):
    if a > 500:
        constant = mp.loggamma(a)
        return by_area(lambda u: a * u - exp(u) - constant, a - x, mp.log(x), a**-0.5)
    if x < a + 30:
        cdf = mp.gammainc(a, 0, x, regularized=True)
        return cdf, 1 - cdf
    sf = mp.gammainc(a, x, regularized=True) if x < 1e100 else exp(-x)
    return 1 - sf, sf


def beta_g(g, s, a, b):
    if min(a, b) > 20:
        constant, width = mp.log(mp.beta(a, b)), mp.sqrt(1 / a + 1 / b)
        return by_area(
            lambda u: a * u - (a + b) * log1p(exp(u)) - constant,
            a * s - b * g,
            mp.log(g / s),
            width,
        )
    if g > s:
        return beta_g(s, g, b, a)[::-1]
    if b * g > a + 2000:  # far beyond any probability under test
        return with_log_sf(b * log(s, g))
    # Every term of this series is positive.
    with mp.extradps(int(b * g / 2)):
        s = 1 - g
        cdf = power(g, a) * s**b * mp.hyp2f1(a + b, 1, a + 1, g) / (a * mp.beta(a, b))
        return cdf, 1 - cdf


def mcdonald_g(g, s, a, b, c):
    return beta_g(*exponentiated(g, s, c), a, b)


def gamma_g(g, s, a):
    return gamma(-log(s, g), a)


def ristic_gamma_g(g, s, a):
    return gamma(-log(g, s), a)[::-1]


def odd_gamma_g(g, s, a):
    return gamma(g / s, a)


def exponentiated_generalized(g, s, a, b):
    return exponentiated(*with_log_sf(a * log(s, g)), b)


def alpha_power(g, s, alpha):
    rate = mp.log(alpha)
    return growth(rate, g) / growth(rate, 1), growth(-rate, s) / growth(-rate, 1)


def dus(g, s):
    return alpha_power(g, s, mp.e)


def kavya_manoharan(g, s):
    return alpha_power(g, s, 1 / mp.e)


def weibull_x(g, s, a, b):
    return with_log_sf(-power(-log(s, g) / b, a))


def loglogistic_x(g, s, a):
    return with_odds(power(-log(s, g), a))


def lomax_g(g, s, a, b):
    return lomax(-log(s, g) / b, a)


def kies_g(g, s, a):
    return with_log_sf(-power(g / s, a))


def odd_burr12(g, s, a, b):
    return lomax(power(g / s, a), b)


def odd_frechet(g, s, a):
    return with_log_cdf(-power(s / g, a))


def odd_lindley(g, s, a):
    return with_log_sf(log1p(a * g / ((1 + a) * s)) - a * g / s)


def half_logistic_g(g, s, a):
    g, s = with_log_sf(a * log(s, g))
    return g / (1 + s), 2 * s / (1 + s)


def harris(g, s, a, b):
    g, s = with_log_sf(b * log(s, g))
    return with_log_sf(-log1p(g / (a * s)) / b)


def cubic_transmuted(g, s, lam):
    return tuple((1 - lam) * p + 3 * lam * p**2 - 2 * lam * p**3 for p in (g, s))


def sine_g(g, s):
    return mp.sin(mp.pi * g / 2), 2 * mp.sin(mp.pi * s / 4) ** 2


def cosine_g(g, s):
    return 2 * mp.sin(mp.pi * g / 4) ** 2, mp.sin(mp.pi * s / 2)


def tangent_g(g, s):
    rest = mp.tan(mp.pi * s / 4)
    return mp.tan(mp.pi * g / 4), 2 * rest / (1 + rest)


def expon(x):
    return with_log_sf(-x)


def weibull_min(x, c):
    return with_log_sf(-power(x, c))


def invweibull(x, c):
    return with_log_cdf(-power(x, -c))


def rayleigh(x):
    return with_log_sf(-x * x / 2)


def gompertz(x, c):
    return with_log_sf(-c * expm1(x))


def lomax(x, c):
    return with_log_sf(-c * log1p(x))


def fisk(x, c):
    return with_odds(power(x, c))


def burr12(x, c, d):
    return lomax(power(x, c), d)


def lognorm(x, s):
    return mp.ncdf(mp.log(x) / s), mp.ncdf(-mp.log(x) / s)


def inverse_exponential(x, gamma):
    return with_log_cdf(-gamma / x)


def inverse_rayleigh(x, gamma):
    return with_log_cdf(-gamma / x**2)


def inverse_gompertz(x, gamma, theta):
    return with_log_cdf(-gamma * growth(theta, 1 / x))


def transmuted_inverse_gompertz(x, gamma, theta, lam):
    return transmuted(*inverse_gompertz(x, gamma, theta), lam)


def inverse_weibull(x, beta, eta):
    return with_log_cdf(-power(x, -beta) / eta)


def transmuted_inverse_weibull(x, beta, eta, lam):
    return transmuted(*inverse_weibull(x, beta, eta), lam)


def modified_weibull(x, alpha, lam, gamma):
    return with_log_sf(-alpha * power(x, gamma) * exp(lam * x))


def tlmo_gompertz_weibull(x, delta, b, gamma, lam):
    return tlmo_gompertz_g(*weibull_min(x, lam), delta, b, gamma)


def tlmo_gompertz_pareto(x, delta, b, gamma, omega):
    return tlmo_gompertz_g(*lomax(x, omega), delta, b, gamma)


def tlmo_gompertz_loglogistic(x, delta, b, gamma, c):
    return tlmo_gompertz_g(*fisk(x, c), delta, b, gamma)


def tpmo_exponential(x, a, b, lam):
    return tpmo(*expon(lam * x), a, b)


def tpmo_modified_weibull(x, a, b, alpha, lam, gamma):
    return tpmo(*modified_weibull(x, alpha, lam, gamma), a, b)


def tpmo_gompertz(x, a, b, alpha, beta):
    return tpmo(*with_log_sf(-alpha * growth(beta, x)), a, b)


def tl_odd_burr3_loglogistic(x, alpha, beta, b, lam):
    return topp_leone(*odd_burr3(*fisk(x, lam), alpha, beta), b)


def exp_lindley_weibull(x, beta, lam, theta, gamma):
    h = power(lam * x, gamma)
    return with_log_sf(-theta * h + log1p(theta * beta * h / (theta + beta)))


def exp_weibull_exponential(x, alpha, lam, beta, a):
    return exponentiated(*with_log_sf(-alpha * power(expm1(lam * x), beta)), a)


def mo_extended_weibull(x, alpha, beta, lam, k):
    return marshall_olkin(*with_log_sf(-lam * x - beta * power(x, k)), alpha)


def mo_gompertz_weibull(x, delta, theta, lam, gamma):
    return marshall_olkin(*gompertz_g(*weibull_min(x, lam), theta, gamma), delta)


def odd_exp_half_logistic_burr12(x, alpha, lam, a, b):
    g, s = with_log_sf(-lam * expm1(b * log1p(power(x, a))))
    return exponentiated(g / (1 + s), 2 * s / (1 + s), alpha)


def exponweib(x, a, c):
    return exponentiated(*weibull_min(x, c), a)


def burr(x, c, d):
    return exponentiated(*fisk(x, c), d)


def invgamma(x, a):
    return gamma(1 / x, a)[::-1]


def gengamma(x, a, c):
    return gamma(power(x, c), a)[:: int(mp.sign(c))]


def norm(x):
    return mp.ncdf(x), mp.ncdf(-x)


def fatiguelife(x, c):
    return norm((x - 1) / (c * mp.sqrt(x)))


def invgauss(x, mu):
    (cdf, sf), reflected = norm((x / mu - 1) / mp.sqrt(x)), mp.ncdf(-(x / mu + 1) / mp.sqrt(x))
    return cdf + exp(2 / mu) * reflected, sf - exp(2 / mu) * reflected


def logistic(x):
    return with_odds(exp(x))


def gumbel_l(x):
    return with_log_sf(-exp(x))


def gumbel_r(x):
    return with_log_cdf(-exp(-x))


def genpareto(x, c):
    return with_log_sf(-log1p(c * x) / c if c else -x)


def genextreme(x, c):
    return with_log_cdf(-exp(log1p(-c * x) / c if c else -x))
