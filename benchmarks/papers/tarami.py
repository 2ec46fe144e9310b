"""Tarami et al.: Bayes estimates in the two-parameter Marshall-Olkin family.

The family is `ld.tpmo` of any baseline with survival exp(-alpha H(x)). The paper's three choices of
H are written out here; `ld.tpmo_exponential` and its two siblings are the same laws.
"""

import numpy as np

import lifedists as ld
from benchmarks.papers.common import SEED, bayes_estimates, command, named, quietly, statistics_at


@ld.distribution(gives="cumulative_hazard")
def exponential(x, lam):
    return lam * x


@ld.distribution(gives="cumulative_hazard")
def modified_weibull(x, alpha, lam, gamma):
    return alpha * x**gamma * np.exp(lam * x)


@ld.distribution(gives="cumulative_hazard")
def gompertz(x, alpha, beta):
    return alpha * np.expm1(beta * x) / beta


EXPONENTIAL, MODIFIED_WEIBULL, GOMPERTZ = map(ld.tpmo, (exponential, modified_weibull, gompertz))
# The model, its data set, its sample sizes and the first of its three simulation tables.
MODELS = [
    (EXPONENTIAL, "software", [20, 30, 50], 5),
    (MODIFIED_WEIBULL, "pumps", [30, 50, 70], 14),
    (GOMPERTZ, "pumps", [30, 50, 70], 19),
]
INFORMATIVE, VAGUE, IMPROPER = (
    ld.priors.gamma(4, 2),
    ld.priors.gamma(0.4, 0.2),
    ld.priors.gamma(0, 0),
)
LOSSES = {
    "squared": ld.losses.squared(),
    "entropy": ld.losses.entropy(),
    "linex": ld.losses.linex(1),
    "squared_log": ld.losses.squared_log(),
    # The paper's "modified LINEX" formulas are these. It gives no c, and c = 1 repeats entropy.
    "general_entropy": ld.losses.general_entropy(2),
}
# The estimates of Table 9, with the -log L of Table 8.
TABLE_9 = [
    ("mcmc", "squared", (8.48, 2.23, 0.49), 41.65),
    ("mcmc", "entropy", (8.47, 2.10, 0.48), 41.21),
    ("mcmc", "linex", (8.43, 2.12, 0.49), 41.06),
    ("mcmc", "squared_log", (8.47, 2.17, 0.46), 42.22),
    ("lindley", "squared", (8.24, 2.99, 0.48), 46.49),
    ("lindley", "entropy", (8.38, 3.04, 0.47), 47.32),
    ("lindley", "linex", (8.61, 3.08, 0.47), 47.81),
    ("lindley", "squared_log", (8.63, 3.02, 0.47), 47.54),
]
# The paper heads the third and fourth values gamma and alpha. Its -log L stands in Table 23.
TABLE_24 = {"a": 2.1278, "b": 0.5450, "alpha": 3.3166, "gamma": 0.7631, "lam": 0.5308}, 964.34
BOUNDED = [(a, b) for a in (0.1, 0.5, 2, 10) for b in (0.2, 2, 8)]


def for_each_shape(dist, value):
    return dict.fromkeys(dist.shapes.split(", "), value)


@quietly()
def analyses(quick=False):
    tables = {"Tables 8, 9, 23 and 24, at the printed estimates": printed()}
    for dist, name, _, _ in MODELS[: 1 if quick else None]:
        data = getattr(ld.datasets, name)()
        tables[f"{dist.name} on {name}, with gamma(4, 2) priors"] = estimates(dist, data, quick)
    return tables | {"The bounds after equation 5": [hazard_ratio(*ab) for ab in BOUNDED]}


def hazard_ratio(a, b):
    """The family's hazard over its baseline's, said to lie between its value at 0 and 1."""
    x = np.geomspace(1e-9, 40, 400)
    ratio = ld.hazard(EXPONENTIAL(lam=1, a=a, b=b), x)
    steps = np.diff(ratio)
    course = "falls" if steps.max() < 1e-12 else "rises" if steps.min() > -1e-12 else "turns"
    row = {"a": a, "b": b, "printed at 0": b * (1 - a) / (a * (1 - a**b)), "at 0": ratio[0]}
    return row | {"least": ratio.min(), "most": ratio.max(), "course": course}


def printed():
    software, pumps = ld.datasets.software(), ld.datasets.pumps()
    rows = []
    for kind, loss, values, minus_loglik in TABLE_9:
        (params,) = named(("a", "b", "lam"), [values])
        row = {"source": kind, "loss": loss, "printed": minus_loglik}
        rows.append(row | statistics_at(EXPONENTIAL, params, software))
    params, minus_loglik = TABLE_24
    row = {"source": "lindley", "loss": "general_entropy", "printed": minus_loglik}
    return [*rows, row | statistics_at(MODIFIED_WEIBULL, params, pumps)]


def estimates(dist, data, quick):
    best = ld.fit(dist, data)
    rows = [
        {"source": f"mle, {best.status}", "loss": None} | statistics_at(dist, best.params, data)
    ]
    priors = for_each_shape(dist, INFORMATIVE)
    posteriors = {
        "lindley diagonal": ld.lindley(dist, data, priors, diagonal=True),
        "lindley mode": ld.lindley(dist, data, priors, about="mode"),
        "mcmc": ld.mcmc(dist, data, priors, draws=100 if quick else 10000, rng=SEED),
    }
    for loss, source, params in bayes_estimates(posteriors, LOSSES):
        rows.append({"source": source, "loss": loss} | statistics_at(dist, params, data))
    return rows


def figures(quick=False):
    for number, (dist, *_) in enumerate(MODELS[: 1 if quick else None], start=1):
        sample = dist.rvs(**for_each_shape(dist, 2), size=50, random_state=SEED)
        priors = for_each_shape(dist, IMPROPER)
        posterior = ld.mcmc(dist, sample, priors, draws=100 if quick else 3000, rng=SEED)
        figure = ld.plot.posterior(posterior)
        verdict = "reliable" if posterior.reliable else "unreliable"
        figure.supxlabel(f"{dist.name} with improper priors: {verdict}")
        yield number, figure


def studies(quick=False):
    methods = {
        "lindley diagonal": ("lindley", {"diagonal": True}),
        "lindley mode": ("lindley", {"about": "mode", "start": None}),
        "mcmc": ("mcmc", {"chains": 1, "draws": 100 if quick else 3000}),
    }
    return {
        f"table-{table}": {
            "dist": dist,
            "params": for_each_shape(dist, 2),
            "sizes": sizes,
            "methods": methods,
            "priors": for_each_shape(dist, prior),
            "losses": LOSSES,
            "start": for_each_shape(dist, 2),
        }
        for dist, _, sizes, first in MODELS
        for table, prior in enumerate((INFORMATIVE, VAGUE, IMPROPER), start=first)
    }


if __name__ == "__main__":
    command("tarami", analyses, figures, studies)
