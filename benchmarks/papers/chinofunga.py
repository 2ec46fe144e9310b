"""Chinofunga et al.: the Topp-Leone-Marshall-Olkin-Gompertz-G family.

chinofunga.csv holds the estimates and statistics of Tables 5 to 7, with four misprinted estimates
corrected (see docs/papers.md).
"""

import csv
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import lifedists as ld
from benchmarks.papers.common import command, named, quietly, show, side_by_side

MODEL = ld.tlmo_gompertz_weibull
NAMES = ("delta", "b", "gamma", "lam")
TABLES = {"bladder": 5, "bladder_censored": 6, "conductors": 7}
STATISTICS = ("w_star", "a_star", "ks", "ss")
TRUTHS = named(NAMES, [(0.01, 0.8, 0.6, 1.04), (0.7, 0.7, 0.9, 0.9)])
# Shapes at which the series converges fast. It does not at any of the paper's.
CONVERGENT = {"delta": 2, "b": 1, "gamma": 0.5, "lam": 0.9}
# The values behind Figures 1, 3 and 5 are not in the text. These give the hazards that it names
# over the range drawn.
CURVES = {
    ld.tlmo_gompertz_pareto: [(5, 0.6, 0.1, 3), (5, 0.6, 1.5, 1), (50, 3, 1.5, 1)],
    MODEL: [(5, 0.6, 0.5, 1), (0.3, 3, 0.1, 1), (0.5, 1, 0.1, 0.95), (50, 3, 0.5, 1)],
    ld.tlmo_gompertz_loglogistic: [
        (1, 1, 0.5, 1.5),
        (5, 3, 1.5, 1.5),
        (1, 1, 0.5, 0.9),
        (3, 0.4, 0.1, 2),
    ],
}
# The two shapes that vary in each column of Figures 2, 4 and 6, by position. The others are 1.
SURFACES = {
    ld.tlmo_gompertz_pareto: [(0, 2), (1, 3)],
    MODEL: [(0, 2), (1, 2)],
    ld.tlmo_gompertz_loglogistic: [(0, 2), (1, 3)],
}
# The grids of Figures 9 and 13. Beyond them the other estimates leave the range of the search.
GRIDS = {
    "delta": np.geomspace(1, 1e8, 40),
    "b": np.geomspace(1.2, 30, 40),
    "gamma": np.linspace(0, 4, 40),
    "lam": np.geomspace(0.02, 1.1, 60),
}


def published(name):
    """The rows of a data set's table. The full model is the first."""
    lines = Path(__file__).with_suffix(".csv").read_text().splitlines()
    return [
        entry
        | {
            "dist": getattr(ld, entry["model"]),
            "fixed": dict.fromkeys(entry["fixed_at_1"].split(), 1),
        }
        | {"params": {k: float(v) for k, v in (p.split("=") for p in entry["params"].split())}}
        for entry in csv.DictReader(lines)
        if entry["data"] == name
    ]


@quietly()
def analyses(quick=False):
    tables = {}
    for name in ["conductors"] if quick else TABLES:
        data, entries = getattr(ld.datasets, name)(), published(name)[: 2 if quick else None]
        full = ld.fit(MODEL, data)
        title = f"Table {TABLES[name]}, {name}"
        tables[f"{title}, at the printed estimates"] = [recomputed(e, data) for e in entries]
        tables[f"{title}, refitted, and Table 8"] = [refitted(e, data, full) for e in entries]
        tables[f"{title}, standard errors and profile intervals"] = uncertainty(full)
    estimates = [published(name)[0]["params"] for name in TABLES]
    shapes = [CONVERGENT] if quick else [CONVERGENT, *TRUTHS, *estimates]
    return tables | {"Equation 8, and the mean from it": [expansion(**each) for each in shapes]}


def label(entry):
    return f"{entry['model']} {show(entry['fixed'])}".strip()


def recomputed(entry, data):
    found = ld.gof(entry["dist"](**entry["params"]), data, n_boot=0)
    row = {"model": label(entry), "printed": float(entry["printed"]), "-2loglik": -2 * found.loglik}
    for name in STATISTICS:
        if entry[name]:
            row |= {f"printed {name}": float(entry[name]), name: found.statistics[name]}
    return row


def refitted(entry, data, full):
    best = ld.fit(entry["dist"], data, fixed=entry["fixed"])
    row = {
        "model": label(entry),
        "-2loglik": -2 * best.loglik,
        "status": best.status,
        **{name: getattr(best, name) for name in ("aic", "aicc", "bic")},
        **ld.gof(best, n_boot=0).statistics,
        "estimate": show(best.params),
    }
    if entry["fixed"]:
        test = ld.lr_test(full, best)
        row |= {"lr": test.statistic, "p": test.pvalue}
    return row


def uncertainty(full):
    intervals = ld.confint(full, method="profile")
    return [
        {"parameter": name, "estimate": full.params[name], "se": se}
        | {"95% interval": "{:.3g} to {:.3g}".format(*intervals[name])}
        for name, se in full.se.items()
    ]


def expansion(lam, **shapes):
    """The radius of the series in exponentiated Weibulls, and its mean where it can have one."""
    radius = ld.series(ld.tlmo_gompertz_g, **shapes).radius
    row = {"shapes": show(shapes | {"lam": lam}), "radius": radius}
    row["mean by quadrature"] = MODEL.mean(lam=lam, **shapes)
    if radius >= 1:
        powers, weights, _ = ld.series(ld.tlmo_gompertz_g, terms=400, **shapes)
        row["mean by 400 terms"] = weights @ ld.exponentiated(stats.weibull_min).mean(lam, powers)
    return row


def figures(quick=False):
    for number, dist in list(zip((1, 3, 5), CURVES, strict=True))[: 1 if quick else None]:
        sets = named(dist.shapes.split(", "), CURVES[dist])
        yield number, side_by_side([ld.plot.density, ld.plot.hazard], dist, params=sets)
        yield number + 1, moments(dist, points=3 if quick else 25)
    for number, name in ((9, "bladder"), (13, "conductors"))[1 if quick else 0 :]:
        data = getattr(ld.datasets, name)()
        full = ld.fit(MODEL, data)
        laws = {e["model"]: e["dist"](**e["params"]) for e in published(name) if not e["fixed"]}
        if not quick:
            yield number, profiles(full)
            yield number + 1, side_by_side([ld.plot.density, ld.plot.pp], laws, data=data)
        yield number + 2, side_by_side([ld.plot.cdf, ld.plot.survival], full)
        yield number + 3, side_by_side([ld.plot.ttt, ld.plot.hazard], full)


def profiles(full):
    figure, axes = plt.subplots(2, 2, figsize=(11, 8), layout="constrained")
    for (name, grid), ax in zip(GRIDS.items(), axes.flat, strict=True):
        ld.plot.profile(full, name, ax, values=grid)
    return figure


def moments(dist, points):
    """Skewness above kurtosis, over two pairs of shapes."""
    names = dist.shapes.split(", ")
    figure, axes = plt.subplots(2, 2, figsize=(11, 8), layout="constrained")
    for pair, (above, below) in zip(SURFACES[dist], axes.T, strict=True):
        varied = {names[i]: np.linspace(0.5, 3, points) for i in pair}
        params = dict.fromkeys(names, 1) | varied
        ld.plot.skewness(dist, params, above)
        ld.plot.kurtosis(dist, params, below)
    return figure


def studies(quick=False):
    return {
        f"table-{table}": {
            "dist": MODEL,
            "params": truth,
            "sizes": [25, 50, 100, 200, 400, 800],
            "methods": ["mle", "ls"] if quick else ["mle", "wls", "ls", "cvm", "ad"],
            "start": truth,
        }
        for table, truth in zip((1, 3), TRUTHS, strict=True)
    }


if __name__ == "__main__":
    command("chinofunga", analyses, figures, studies, error_figures={"table-1": 7, "table-3": 8})
