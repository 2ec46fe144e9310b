"""Adegoke et al.: the transmuted inverse Gompertz distribution."""

import numpy as np

import lifedists as ld
from benchmarks.papers.common import SEED, command, quietly, statistics_at

MODEL = ld.transmuted_inverse_gompertz
NAMES = ("gamma", "theta", "lam")
# Table 8 prints 27 of the 31 strengths.
UNPRINTED = [25.8, 26.69, 33.89, 34.76]
TABLE_9 = [
    (ld.inverse_exponential, {"gamma": 29.215}, 137.262),
    (ld.inverse_rayleigh, {"gamma": 810.504}, 118.201),
    (ld.inverse_gompertz, {"gamma": 1.249, "theta": 119.762}, 107.884),
    (MODEL, {"gamma": 0.6563, "theta": 126.5584, "lam": -0.6411}, 94.5072),
]
TABLE_10 = {
    "cvm": (0.4574, 124.1316, -0.7821),
    "mps": (0.9403, 112.6889, -0.6803),
    "ls": (0.5663, 122.5142, -0.5257),
    "squared": (0.5428, 121.5032, -0.8790),
    "linex(-1)": (0.5467, 129.2076, -0.9585),
    "general_entropy(1)": (0.7698, 129.7899, -0.5152),
}
# The paper's 1/lam is no density on [-1, 1], and it gives no hyperparameters for theta.
PRIORS = {"gamma": ld.priors.reciprocal(), "theta": ld.priors.flat(), "lam": ld.priors.flat()}
# The truth, and the c of the LINEX and general entropy losses.
DESIGNS = [((1, 1, 1), 1), ((0.7, 1, 0.5), 1), ((0.5, 1, -0.5), -1), ((0.5, 0.5, -0.2), -1)]


@quietly()
def analyses(quick=False):
    glass = ld.datasets.glass()
    printed = glass[~np.isin(glass, UNPRINTED)]
    table_9 = []
    for dist, params, minus_loglik in TABLE_9:
        for data in (glass, printed):
            best = ld.fit(dist, data)
            row = {"model": dist.name, "n": len(data), "printed": minus_loglik}
            row |= {"best -loglik": -best.loglik, "status": best.status}
            table_9.append(row | statistics_at(dist, params, data))
    return {"Table 9, at the printed estimates": table_9, "Table 10": estimates(printed, quick)}


def estimates(data, quick):
    found = [(name, "printed", dict(zip(NAMES, v, strict=True))) for name, v in TABLE_10.items()]
    for method in ("mle", "cvm", "mps", "ls"):
        for search, start in (("local", TABLE_9[-1][1]), ("global", None)):
            result = ld.fit(MODEL, data, method=method, start=start)
            found.append((method, f"{search}, {result.status}", result.params))
    posteriors = {
        "lindley": ld.lindley(MODEL, data, PRIORS, about="mode"),
        "mcmc": ld.mcmc(MODEL, data, PRIORS, draws=100 if quick else 20000, rng=SEED),
    }
    for kind, posterior in posteriors.items():
        source = kind if posterior.reliable else f"{kind}, unreliable"
        found.append(("squared", source, posterior.estimate()))
        found.append(("linex(-1)", source, posterior.estimate(ld.losses.linex(-1))))
    return [
        {"estimator": name, "source": source} | statistics_at(MODEL, params, data)
        for name, source, params in found
    ]


def simulations(quick=False, **settings):
    for values, c in DESIGNS[1:2] if quick else DESIGNS:
        truth = dict(zip(NAMES, values, strict=True))
        study = ld.simulate(
            MODEL,
            truth,
            sizes=[50] if quick else [20, 50, 100, 200, 500],
            methods=["mle", "ls", "mps", "cvm", "lindley"],
            priors=PRIORS,
            losses=[ld.losses.squared(), ld.losses.linex(c), ld.losses.general_entropy(c)],
            start=truth,
            **settings,
        )
        yield f"Tables 1 to 7: {truth}", study


if __name__ == "__main__":
    command(analyses, simulations)
