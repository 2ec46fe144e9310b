"""Models typed as on paper, beside the same ones built in. A typed fit may take 3 times as long."""

import warnings
from functools import partial

import numpy as np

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


def run(quick):
    rows, rounds = [], 1 if quick else 7
    for typed, ours, shapes in pairs():
        for n in (30,) if quick else (100, 10_000):
            x = typed.rvs(*shapes, size=n, random_state=np.random.default_rng(n))
            fits = [partial(ld.fit, dist, x) for dist in (typed, ours)]
            with warnings.catch_warnings(action="ignore", category=ld.FitWarning):
                gain = fits[0]().loglik - fits[1]().loglik
                slow, fast = best_times(*fits, rounds=rounds)
            note = f"{1e3 * slow:.3g} against {1e3 * fast:.3g} ms; log-likelihood {gain:+.3f}"
            rows.append(row(f"fit, {typed.name}, n = {n}", "built in", fast / slow, 1 / 3, note))
    typed, ours, shapes = pairs()[2]
    levels = np.linspace(0.001, 0.999, 100 if quick else 100_000)
    for function, at in (("logpdf", ours.ppf(levels, *shapes)), ("ppf", levels)):
        calls = [partial(getattr(dist, function), at, *shapes) for dist in (typed, ours)]
        slow, fast = best_times(*calls, rounds=rounds + 1)
        note = f"{1e9 * slow / len(at):.3g} against {1e9 * fast / len(at):.3g} ns a point"
        rows.append(row(f"{function}, {typed.name}", "built in", fast / slow, None, note))
    return rows
