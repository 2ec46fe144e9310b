"""Models typed as on paper, beside the same ones built in. A typed fit may take 3 times as long.

A law typed by its density or hazard may take 10 times as long as by its cdf.
"""

import warnings
from functools import partial

import numpy as np
from scipy import special

import lifedists as ld
from benchmarks.peers import best_times
from benchmarks.scoring import row


def weibull(x, c, s):
    return 1 - np.exp(-((x / s) ** c))


def transmuted_inverse_weibull(x, beta, eta, lam):
    g = np.exp(-(x**-beta) / eta)
    return (1 + lam) * g - lam * g**2


def tlmo_gompertz_weibull(x, delta, b, gamma, lam):
    s = np.exp((1 - np.exp(gamma * x**lam)) / gamma)
    return (1 - (delta * s / (1 - (1 - delta) * s)) ** 2) ** b


def kumaraswamy_g(g, a, b):
    return 1 - (1 - g**a) ** b


def pairs():
    """The typed model, the built-in one, and the shapes to draw from."""
    signed = ld.distribution(ranges={"lam": (-1, 1)}, closed=("lam",))
    tlmo = ld.distribution(tlmo_gompertz_weibull, closed=("gamma",))
    return [
        (ld.distribution(weibull), "weibull", (1.5, 100)),
        (signed(transmuted_inverse_weibull), ld.transmuted_inverse_weibull, (3, 2, 0.5)),
        (tlmo, ld.tlmo_gompertz_weibull, (2, 1.5, 0.5, 1.2)),
        (ld.generator(kumaraswamy_g)("weibull"), ld.kumaraswamy_g("weibull"), (1.5, 2, 0.5)),
    ]


def forms():
    """A law by its density or hazard, the same by its cdf, and the shapes to draw from."""

    def weibull_pdf(x, c, s):
        return c / s * (x / s) ** (c - 1) * np.exp(-((x / s) ** c))

    def gamma_kernel(x, a, s):
        return x ** (a - 1) * np.exp(-x / s)

    def exponentiated_pdf(x, c, s, a):
        return a * weibull(x, c, s) ** (a - 1) * weibull_pdf(x, c, s)

    def hjorth_hazard(x, delta, theta, beta):
        return delta * x + theta / (1 + beta * x)

    def hjorth(x, delta, theta, beta):
        return 1 - np.exp(-delta * x**2 / 2) / (1 + beta * x) ** (theta / beta)

    pdf = partial(ld.distribution, gives="pdf")
    return [
        (pdf(weibull_pdf), weibull, (1.5, 100)),
        (pdf(gamma_kernel, normalize=True), lambda x, a, s: special.gammainc(a, x / s), (2.5, 10)),
        (pdf(exponentiated_pdf), lambda x, c, s, a: weibull(x, c, s) ** a, (1.5, 100, 2)),
        (ld.distribution(hjorth_hazard, gives="hazard"), hjorth, (5e-4, 0.2, 2.5)),
    ]


def timed_fits(work, peer, dists, data, rounds, target):
    fits = [partial(ld.fit, dist, data) for dist in dists]
    with warnings.catch_warnings(action="ignore", category=ld.FitWarning):
        gain = fits[0]().loglik - fits[1]().loglik
        slow, fast = best_times(*fits, rounds=rounds)
    note = f"{1e3 * slow:.3g} against {1e3 * fast:.3g} ms; log-likelihood {gain:+.3f}"
    return row(work, peer, fast / slow, target, note)


def run(quick):
    rows, rounds = [], 1 if quick else 7
    for typed, ours, shapes in pairs():
        for n in (30,) if quick else (100, 10_000):
            x = typed.rvs(*shapes, size=n, random_state=np.random.default_rng(n))
            work = f"fit, {typed.name}, n = {n}"
            rows.append(timed_fits(work, "built in", (typed, ours), x, rounds, 1 / 3))
    for typed, cdf, shapes in forms()[: 1 if quick else None]:
        by_cdf = ld.distribution(cdf)
        life, end = by_cdf.rvs(*shapes, size=(2, 100), random_state=np.random.default_rng(0))
        data = ld.Lifetimes(np.minimum(life, 1.5 * end), life <= 1.5 * end)
        work = f"fit, {typed.name}, n = 100, censored"
        rows.append(timed_fits(work, "by its cdf", (typed, by_cdf), data, rounds, 1 / 10))
    typed, ours, shapes = pairs()[2]
    levels = np.linspace(0.001, 0.999, 100 if quick else 100_000)
    for function, at in (("logpdf", ours.ppf(levels, *shapes)), ("ppf", levels)):
        calls = [partial(getattr(dist, function), at, *shapes) for dist in (typed, ours)]
        slow, fast = best_times(*calls, rounds=rounds + 1)
        note = f"{1e9 * slow / len(at):.3g} against {1e9 * fast / len(at):.3g} ns a point"
        rows.append(row(f"{function}, {typed.name}", "built in", fast / slow, None, note))
    return rows
