"""Chinofunga et al.: the Topp-Leone-Marshall-Olkin-Gompertz-G family.

chinofunga.csv holds the estimates and -2 log L of Tables 5 to 7, with three misplaced decimal
points restored (see docs/papers.md).
"""

import csv
from pathlib import Path

import lifedists as ld
from benchmarks.papers.common import command, quietly, show

MODEL = ld.tlmo_gompertz_weibull
TABLES = {"bladder": 5, "bladder_censored": 6, "conductors": 7}
DESIGNS = {
    "Tables 1 and 2": {"delta": 0.01, "b": 0.8, "gamma": 0.6, "lam": 1.04},
    "Tables 3 and 4": {"delta": 0.7, "b": 0.7, "gamma": 0.9, "lam": 0.9},
}


@quietly()
def analyses(quick=False):
    published = list(csv.DictReader(Path(__file__).with_suffix(".csv").read_text().splitlines()))
    tables = {}
    for name in ["conductors"] if quick else TABLES:
        entries = [entry for entry in published if entry["data"] == name][: 2 if quick else None]
        data = getattr(ld.datasets, name)()
        full = ld.fit(MODEL, data)
        tables[f"Table {TABLES[name]} and 8: {name}"] = [refit(e, data, full) for e in entries]
        tables[f"Standard errors: {name}"] = [
            {"parameter": key, "estimate": full.params[key], "se": se}
            for key, se in full.se.items()
        ]
    return tables


def refit(entry, data, full):
    dist = getattr(ld, entry["model"])
    params = {key: float(value) for key, value in (p.split("=") for p in entry["params"].split())}
    fixed = dict.fromkeys(entry["fixed_at_1"].split(), 1)
    best = ld.fit(dist, data, fixed=fixed)
    row = {
        "model": f"{dist.name} {show(fixed)}".strip(),
        "printed": float(entry["printed"]),
        "at printed": -2 * ld.gof(dist(**params), data, n_boot=0).loglik,
        "best": -2 * best.loglik,
        "status": best.status,
        **{name: getattr(best, name) for name in ("aic", "aicc", "bic")},
        **ld.gof(best, n_boot=0).statistics,
        "estimate": show(best.params),
    }
    if fixed:
        test = ld.lr_test(full, best)
        row |= {"lr": test.statistic, "p": test.pvalue}
    return row


def simulations(quick=False, **settings):
    sizes = [25] if quick else [25, 50, 100, 200, 400, 800]
    methods = ["mle", "wls", "ls", "cvm", "ad"]
    for title, truth in list(DESIGNS.items())[: 1 if quick else None]:
        yield (
            title,
            ld.simulate(MODEL, truth, sizes=sizes, methods=methods, start=truth, **settings),
        )


if __name__ == "__main__":
    command(analyses, simulations)
