"""Published families, typed as on paper, and their values in mpmath from the same text."""

from functools import cache
from types import FunctionType, SimpleNamespace

import mpmath as mp
import numpy as np
from scipy import special

import lifedists as ld

LINE, UNIT, SIGNED = (-np.inf, np.inf), (0, 1), {"ranges": {"lam": (-1, 1)}, "closed": ("lam",)}
LAWS, GENERATORS = {}, {}


def listed(table):
    def entry(*trials, **options):
        def keep(function):
            table[function.__name__] = (function, options, trials)
            return function

        return keep

    return entry


law, link = listed(LAWS), listed(GENERATORS)


@law((2, 0.5), (0.01, 3))
def chen(x, lam, beta):
    return 1 - np.exp(lam * (1 - np.exp(x**beta)))


@law((2.5, 3), (0.3, 1e-4))
def weibull(x, k, lam):
    return 1 - np.exp(-((x / lam) ** k))


@law((0.7,), (20,))
def lindley(x, theta):
    return 1 - (theta + 1 + theta * x) / (theta + 1) * np.exp(-theta * x)


@law((1.7, 0.4))
def power_lindley(x, alpha, beta):
    return 1 - (1 + beta * x**alpha / (beta + 1)) * np.exp(-beta * x**alpha)


@law((1.3,), gives="sf")
def xgamma(x, theta):
    return (1 + theta + theta * x + theta**2 * x**2 / 2) / (1 + theta) * np.exp(-theta * x)


@law((0.4, 2), (3, 0.1))
def nadarajah_haghighi(x, alpha, lam):
    return 1 - np.exp(1 - (1 + lam * x) ** alpha)


@law((0.4, 2))
def burr_x(x, theta, lam):
    return (1 - np.exp(-((lam * x) ** 2))) ** theta


@law((2, 1.5))
def burr_xii(x, c, d):
    return 1 - (1 + x**c) ** -d


@law((2, 3))
def lomax(x, alpha, lam):
    return 1 - (lam / (lam + x)) ** alpha


@law((2, 3))
def log_logistic(x, a, b):
    return x**b / (a**b + x**b)


@law((0.5, 2), (2, 1e-12), gives="cumulative_hazard", closed=("b",))
def gompertz(x, a, b):
    return a / b * (np.exp(b * x) - 1)


@law((0.5, 2, 0.7), gives="cumulative_hazard")
def modified_weibull(x, alpha, lam, gamma):
    return alpha * x**gamma * np.exp(lam * x)


@law((0.5, 2, 0.7, 3), gives="cumulative_hazard")
def additive_weibull(x, a, b, c, d):
    return a * x**b + c * x**d


@law((0.5, 2))
def flexible_weibull(x, a, b):
    return 1 - np.exp(-np.exp(a * x - b / x))


@law((0.3, 2), ranges={"p": (0, 1)})
def exponential_logarithmic(x, p, beta):
    return 1 - np.log(1 - (1 - p) * np.exp(-beta * x)) / np.log(p)


@law((3, 2))
def exponential_poisson(x, lam, beta):
    return (np.exp(lam * np.exp(-beta * x)) - np.exp(lam)) / (1 - np.exp(lam))


@law((2,))
def bilal(x, theta):
    return 1 - np.exp(-2 * x / theta) * (3 - 2 * np.exp(-x / theta))


@law((0.5, 2))
def birnbaum_saunders(x, alpha, beta):
    return special.ndtr((np.sqrt(x / beta) - np.sqrt(beta / x)) / alpha)


@law((-1, 2), ranges={"mu": LINE})
def lognormal(x, mu, sigma):
    return 0.5 * (1 + special.erf((np.log(x) - mu) / (sigma * np.sqrt(2))))


@law((0.7, 2))
def generalized_half_normal(x, alpha, theta):
    return 2 * special.ndtr((x / theta) ** alpha) - 1


@law((2.5, 2, 0.6))
def stacy(x, a, theta, p):
    return special.gammainc(a, (x / theta) ** p)


@law((2,))
def half_cauchy(x, sigma):
    return 2 / np.pi * np.arctan(x / sigma)


@law((2,))
def hyperbolic(x, lam):
    return np.tanh(lam * x)


@law((2,))
def length_biased(x, beta):
    return 1 - (1 + x / beta) * np.exp(-x / beta)


@law((0.4, 2))
def exponentiated_gamma(x, theta, lam):
    return (1 - np.exp(-lam * x) * (1 + lam * x)) ** theta


@law((2,))
def maxwell(x, a):
    return (
        special.erf(x / (np.sqrt(2) * a))
        - np.sqrt(2 / np.pi) * x * np.exp(-(x**2) / (2 * a**2)) / a
    )


@law((1, 2), ranges={"mu": LINE})
def truncated_normal(x, mu, s):
    return (special.ndtr((x - mu) / s) - special.ndtr(-mu / s)) / special.ndtr(mu / s)


@law(support=LINE)
def student_2(x):
    return 0.5 + x / (2 * np.sqrt(2 + x**2))


@law((0.5, 3), gives="cumulative_hazard")
def two_rates(x, early, late):
    return np.where(x < 2, early * x, 2 * early + late * (x - 2))


@law((2, 0.5))
def log_laplace(x, a, b):
    return np.where(x < 1, b / (a + b) * x**a, 1 - a / (a + b) * x**-b)


@law((2.5,), support=(1, np.inf))
def pareto(x, alpha):
    return 1 - x**-alpha


@law((2, 0.5), support=UNIT)
def kumaraswamy(x, a, b):
    return 1 - (1 - x**a) ** b


@law((2, 0.5), support=UNIT)
def unit_weibull(x, a, b):
    return np.exp(-a * (-np.log(x)) ** b)


@law((2,), support=UNIT)
def unit_lindley(x, theta):
    return 1 - (1 - theta * x / ((1 + theta) * (x - 1))) * np.exp(-theta * x / (1 - x))


@law(support=UNIT)
def arcsine(x):
    return 2 / np.pi * np.arcsin(np.sqrt(x))


@law((-3, 2, 0.4), support=LINE, ranges={"mu": LINE})
def skew_logistic(x, mu, s, a):
    return (1 + np.exp(-(x - mu) / s)) ** -a


@law((1, 2), support=LINE, ranges={"mu": LINE})
def gumbel(x, mu, s):
    return np.exp(-np.exp(-(x - mu) / s))


@law((1, 2), support=LINE, ranges={"mu": LINE})
def cauchy(x, mu, s):
    return 0.5 + np.arctan((x - mu) / s) / np.pi


@law((1, 2), support=LINE, ranges={"mu": LINE})
def laplace(x, mu, s):
    return 0.5 + 0.5 * np.sign(x - mu) * (1 - np.exp(-abs(x - mu) / s))


@link((2, 3), (0.05, 40))
def kumaraswamy_g(G, a, b):
    return 1 - (1 - G**a) ** b


@link((-1,), (0.3,), (1,), **SIGNED)
def transmuted(G, lam):
    return (1 + lam) * G - lam * G**2


@link((-1,), (0.3,), (1,), **SIGNED)
def cubic_transmuted(G, lam):
    return (1 - lam) * G + 3 * lam * G**2 - 2 * lam * G**3


@link((1, 0.4), (-1, 2), **SIGNED)
def exponentiated_transmuted(G, lam, a):
    return ((1 + lam) * G - lam * G**2) ** a


@link((1e-6,), (30,), gives="sf")
def marshall_olkin(G, delta):
    return delta * (1 - G) / (1 - (1 - delta) * (1 - G))


@link((0.2,), (1 + 1e-12,), (50,))
def alpha_power(G, alpha):
    return (alpha**G - 1) / (alpha - 1)


@link(())
def kavya_manoharan(G):
    return np.e / (np.e - 1) * (1 - np.exp(-G))


@link(())
def sine_g(G):
    return np.sin(np.pi / 2 * G)


@link((0.6,))
def cosine_g(G, a):
    return 1 - np.cos(np.pi / 2 * G**a)


@link(())
def tangent_g(G):
    return np.tan(np.pi / 4 * G)


@link((3,))
def arctan_g(G, alpha):
    return np.arctan(alpha * G) / np.arctan(alpha)


@link((0.5,), (4,))
def logarithmic_g(G, alpha):
    return np.log(1 + alpha * G) / np.log(1 + alpha)


@link((2, 0.4))
def beta_g(G, a, b):
    return special.betainc(a, b, G)


@link((2.5,))
def gamma_g(G, a):
    return special.gammainc(a, -np.log(1 - G))


@link((0.7,))
def half_logistic_g(G, a):
    return (1 - (1 - G) ** a) / (1 + (1 - G) ** a)


@link((0.7,))
def topp_leone(G, b):
    return G**b * (2 - G) ** b


@link((0.7,))
def odd_loglogistic(G, alpha):
    return G**alpha / (G**alpha + (1 - G) ** alpha)


@link((0.7, 0.02))
def weibull_g(G, alpha, beta):
    return 1 - np.exp(-alpha * (G / (1 - G)) ** beta)


@link((0.7, 2))
def lomax_g(G, a, b):
    return 1 - (b / (b - np.log(1 - G))) ** a


@link((0.3, 2), (4, 0.5))
def harris(G, a, b):
    return 1 - (a * (1 - G) ** b / (1 - (1 - a) * (1 - G) ** b)) ** (1 / b)


@link((0.3, 2), (4, 0.5), gives="sf")
def tpmo(G, a, b):
    return a**b * ((G + a * (1 - G)) ** -b - 1) / (1 - a**b)


@link((0.3, 2, 0.01))
def tlmo_gompertz_g(G, delta, b, gamma):
    s = np.exp((1 - (1 - G) ** -gamma) / gamma)
    return (1 - (delta * s / (1 - (1 - delta) * s)) ** 2) ** b


@link((2, 0.5))
def odd_lomax(G, a, b):
    return 1 - b**a * (b + G / (1 - G)) ** -a


@link((2,))
def cosh_g(G, a):
    return (np.cosh(a * G) - 1) / (np.cosh(a) - 1)


@cache
def made(name):
    """The distribution or the generator of this name."""
    function, options, _ = (LAWS | GENERATORS)[name]
    return (ld.distribution if name in LAWS else ld.generator)(function, **options)


def _betainc(a, b, z):
    # mpmath is slow near 1.
    return mp.betainc(a, b, 0, z, regularized=True) if z <= 0.5 else 1 - _betainc(b, a, 1 - z)


SAME_NAMES = ["exp", "log", "sqrt", "sin", "cos", "tan", "cosh", "tanh", "erf", "sign", "pi", "e"]
MP = SimpleNamespace(
    **{name: getattr(mp, name) for name in SAME_NAMES},
    arctan=mp.atan,
    arcsin=mp.asin,
    ndtr=mp.ncdf,
    where=lambda condition, a, b: a if condition else b,
    gammainc=lambda a, z: mp.gammainc(a, 0, z, regularized=True),
    betainc=_betainc,
)


def exact_cdf(name, x, shapes):
    """The cdf in mpmath's working precision."""
    function, options, _ = (LAWS | GENERATORS)[name]
    value = FunctionType(function.__code__, {"np": MP, "special": MP})(x, *map(mp.mpf, shapes))
    gives = options.get("gives", "cdf")
    return value if gives == "cdf" else 1 - (value if gives == "sf" else mp.exp(-value))


def errors(name, shapes, levels):
    """The relative errors of the cdf, sf, pdf and quantile, at `levels` in both tails.

    A generator is applied to the log-logistic law of power 1.
    """
    d = made(name)(*shapes) if name in LAWS else made(name)("fisk")(1, *shapes)
    x, q = np.r_[d.ppf(levels), d.isf(levels)], np.r_[levels, levels]
    low, high = d.support()
    # No float is near enough to an end other than 0.
    with np.errstate(invalid="ignore"):
        room = np.minimum(x - low, high - x)
    kept = ~((room < 1e-5 * np.abs(x)) | (np.abs(x) < 1e-290) | (np.abs(x) > 1e150))
    found = []
    with mp.workdps(420):

        def cdf(t):
            return exact_cdf(name, t if name in LAWS else t / (1 + t), shapes)

        for i in np.flatnonzero(kept):
            t = mp.mpf(x[i])
            h = (abs(t) or 1) * mp.mpf(10) ** -30
            below = cdf(t)
            tail = below if i < len(levels) else 1 - below
            truth = (below, 1 - below, (cdf(t + h) - below) / h, tail)
            ours = (d.cdf(x[i]), d.sf(x[i]), d.pdf(x[i]), q[i])
            found.append([float(abs(a / b - 1)) for a, b in zip(ours, truth, strict=True)])
    return np.array(found)
