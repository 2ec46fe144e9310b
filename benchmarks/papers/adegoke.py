"""Adegoke et al.: the transmuted inverse Gompertz distribution."""

import numpy as np

import lifedists as ld
from benchmarks.papers.common import (
    SEED,
    bayes_estimates,
    command,
    named,
    quietly,
    show,
    side_by_side,
    statistics_at,
)

MODEL = ld.transmuted_inverse_gompertz
NAMES = ("gamma", "theta", "lam")
# Table 8 prints 27 of the 31 strengths.
UNPRINTED = [25.8, 26.69, 33.89, 34.76]
ESTIMATE = {"gamma": 0.6563, "theta": 126.5584, "lam": -0.6411}
# The model, its estimate, and its KS, -L, AIC, BIC, A* and W*.
TABLE_9 = [
    (
        ld.inverse_exponential,
        {"gamma": 29.215},
        (0.477, 137.262, 241.2363, 242.5321, 7.2108, 1.5051),
    ),
    (ld.inverse_rayleigh, {"gamma": 810.504}, (0.325, 118.201, 208.4237, 209.7196, 3.5316, 0.6627)),
    (
        ld.inverse_gompertz,
        {"gamma": 1.249, "theta": 119.762},
        (0.139, 107.884, 195.9174, 198.5090, 0.6034, 0.0841),
    ),
    (MODEL, ESTIMATE, (0.1349, 94.5072, 193.0145, 196.902, 0.5349, 0.0748)),
]
STATISTICS = ("ks", "-loglik", "aic", "bic", "ad", "cvm")
TABLE_10 = {
    "cvm": (0.4574, 124.1316, -0.7821),
    "mps": (0.9403, 112.6889, -0.6803),
    "ls": (0.5663, 122.5142, -0.5257),
    "squared": (0.5428, 121.5032, -0.8790),
    "linex(-1)": (0.5467, 129.2076, -0.9585),
    "general_entropy(1)": (0.7698, 129.7899, -0.5152),
}
LOSSES = {
    "squared": ld.losses.squared(),
    "linex(-1)": ld.losses.linex(-1),
    "general_entropy(1)": ld.losses.general_entropy(1),
}
# Equation 24. It gives no hyperparameters for theta, so these are vague on the scale of the glass
# data. Its 1/lam is no density on [-1, 1], so lam is uniform, as the paper's words have it.
PRIORS = {
    "gamma": ld.priors.reciprocal(),
    "theta": ld.priors.gamma(1, 0.001),
    "lam": ld.priors.flat(),
}
TRUTHS = named(NAMES, [(1, 1, 1), (0.7, 1, 0.5), (0.5, 1, -0.5), (0.5, 0.5, -0.2)])
# The c of the LINEX and general entropy losses, for each truth.
ASYMMETRIES = (1, 1, -1, -1)


def printed_glass():
    glass = ld.datasets.glass()
    return glass[~np.isin(glass, UNPRINTED)]


@quietly()
def analyses(quick=False):
    return {
        "Table 9": comparison(),
        "Table 10": estimates(printed_glass(), quick),
        "Equations 7 to 14": [properties(**params) for params in (*TRUTHS, ESTIMATE)],
    }


def properties(gamma, theta, lam):
    """The printed survival and quantile at our ninth decile, the moments and the mgf."""
    law = MODEL(gamma, theta, lam)
    x = law.ppf(0.9)
    g = ld.inverse_gompertz.cdf(x, gamma, theta)
    root = (1 + lam - np.sqrt(1 + (2 - 4 * 0.9) * lam + lam**2)) / (2 * lam)
    return {
        "at": show({"gamma": gamma, "theta": theta, "lam": lam}),
        "printed S": 1 - (1 + lam) * g - lam * g**2,
        "S": law.sf(x),
        "printed Q": theta / np.log(1 - theta / gamma * np.log(root)),
        "Q": x,
        "mean": law.mean(),
        "second moment": law.moment(2),
        "mgf(0.01)": ld.mgf(law, 0.01),
    }


def comparison():
    rows = []
    for dist, params, statistics in TABLE_9:
        row = {"model": dist.name, "n": None, "at": "printed figures", "estimate": None}
        rows.append(row | dict(zip(STATISTICS, statistics, strict=True)))
        for data in (ld.datasets.glass(), printed_glass()):
            points = {"printed estimate": params, "maximum": ld.fit(dist, data).params}
            for label, point in points.items():
                rows.append(row | {"n": len(data), "at": label} | statistics_at(dist, point, data))
    return rows


def estimates(data, quick):
    printed = zip(TABLE_10, named(NAMES, TABLE_10.values()), strict=True)
    found = [(name, "printed", params) for name, params in printed]
    for method in ("mle",) if quick else ("mle", "cvm", "mps", "ls"):
        for search, start in (("local", ESTIMATE), ("global", None)):
            result = ld.fit(MODEL, data, method=method, start=start)
            found.append((method, f"{search}, {result.status}", result.params))
    posteriors = {
        "lindley": ld.lindley(MODEL, data, PRIORS, start=ESTIMATE),
        "mcmc": ld.mcmc(MODEL, data, PRIORS, draws=100 if quick else 20000, rng=SEED),
    }
    found += bayes_estimates(posteriors, LOSSES)
    return [
        {"estimator": name, "source": origin} | statistics_at(MODEL, params, data)
        for name, origin, params in found
    ]


def figures(quick=False):
    yield 1, ld.plot.cdf(MODEL, params=TRUTHS).figure
    yield 2, ld.plot.density(MODEL, params=TRUTHS).figure
    laws = {dist.name: dist(**params) for dist, params, _ in TABLE_9}
    yield 3, side_by_side([ld.plot.density, ld.plot.cdf], laws, data=printed_glass())


def studies(quick=False):
    methods = {name: name for name in (("mle",) if quick else ("mle", "ls", "mps", "cvm"))}
    methods |= {"lindley": "lindley", "lindley mode": ("lindley", {"about": "mode", "start": None})}
    return {
        f"truth-{number}": {
            "dist": MODEL,
            "params": truth,
            "sizes": [20, 50, 100, 200, 500],
            "methods": methods,
            "priors": PRIORS,
            "losses": [ld.losses.squared(), ld.losses.linex(c), ld.losses.general_entropy(c)],
            "start": truth,
        }
        for number, (truth, c) in enumerate(zip(TRUTHS, ASYMMETRIES, strict=True), start=1)
    }


if __name__ == "__main__":
    command("adegoke", analyses, figures, studies)
