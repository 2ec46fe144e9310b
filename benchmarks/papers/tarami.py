"""Tarami et al.: Bayes estimates in the two-parameter Marshall-Olkin family."""

import lifedists as ld
from benchmarks.papers.common import SEED, command, quietly, statistics_at

PRIORS = {
    "informative": ld.priors.gamma(4, 2),
    "vague": ld.priors.gamma(0.4, 0.2),
    "improper": ld.priors.reciprocal(),
}
LOSSES = {
    "squared": ld.losses.squared(),
    "entropy": ld.losses.entropy(),
    "linex": ld.losses.linex(1),
    "squared_log": ld.losses.squared_log(),
    # The paper's "modified LINEX" formulas are these. It gives no c, and c = 1 repeats entropy.
    "general_entropy": ld.losses.general_entropy(2),
}
# The model, its data set, its sample sizes and its simulation tables.
MODELS = [
    (ld.tpmo_exponential, "software", [20, 30, 50], "5 to 7"),
    (ld.tpmo_modified_weibull, "pumps", [30, 50, 70], "14 to 16"),
    (ld.tpmo_gompertz, "pumps", [30, 50, 70], "19 to 21"),
]
# Tables 9 and 24, with the -log L of Tables 8 and 22.
PRINTED = {
    "tpmo_exponential": [
        ("mcmc", "squared", (8.48, 2.23, 0.49), 41.65),
        ("mcmc", "entropy", (8.47, 2.10, 0.48), 41.21),
        ("mcmc", "linex", (8.43, 2.12, 0.49), 41.06),
        ("mcmc", "squared_log", (8.47, 2.17, 0.46), 42.22),
        ("lindley", "squared", (8.24, 2.99, 0.48), 46.49),
        ("lindley", "entropy", (8.38, 3.04, 0.47), 47.32),
        ("lindley", "linex", (8.61, 3.08, 0.47), 47.81),
        ("lindley", "squared_log", (8.63, 3.02, 0.47), 47.54),
    ],
    "tpmo_modified_weibull": [
        ("lindley", "general_entropy", (2.1278, 0.5450, 0.7631, 0.5308, 3.3166), 57.39)
    ],
}


def names(dist):
    return dist.shapes.split(", ")


@quietly()
def analyses(quick=False):
    tables = {}
    for dist, name, _, _ in MODELS[: 1 if quick else None]:
        data = getattr(ld.datasets, name)()
        rows = [
            {"source": f"printed {kind}", "loss": loss, "printed": printed}
            | statistics_at(dist, dict(zip(names(dist), values, strict=True)), data)
            for kind, loss, values, printed in PRINTED.get(dist.name, [])
        ]
        best = ld.fit(dist, data)
        rows.append({"source": f"mle, {best.status}"} | statistics_at(dist, best.params, data))
        priors = dict.fromkeys(names(dist), PRIORS["informative"])
        posteriors = {
            "lindley diagonal": ld.lindley(dist, data, priors, diagonal=True),
            "lindley mode": ld.lindley(dist, data, priors, about="mode"),
            "mcmc": ld.mcmc(dist, data, priors, draws=100 if quick else 10000, rng=SEED),
        }
        for kind, posterior in posteriors.items():
            source = kind if posterior.reliable else f"{kind}, unreliable"
            for label, loss in LOSSES.items():
                statistics = statistics_at(dist, posterior.estimate(loss), data)
                rows.append({"source": source, "loss": label} | statistics)
        tables[f"{dist.name} on {name}, with gamma(4, 2) priors"] = rows
    return tables


def simulations(quick=False, **settings):
    methods = {
        "lindley diagonal": ("lindley", {"diagonal": True}),
        "lindley mode": ("lindley", {"about": "mode"}),
        "mcmc": ("mcmc", {"chains": 1, "draws": 100 if quick else 3000}),
    }
    for dist, _, sizes, tables in MODELS[: 1 if quick else None]:
        for label, prior in list(PRIORS.items())[: 1 if quick else None]:
            study = ld.simulate(
                dist,
                dict.fromkeys(names(dist), 2),
                sizes=sizes[: 1 if quick else None],
                methods=methods,
                priors=dict.fromkeys(names(dist), prior),
                losses=LOSSES,
                **settings,
            )
            yield f"Tables {tables}: {dist.name}, {label} priors", study


if __name__ == "__main__":
    command(analyses, simulations)
