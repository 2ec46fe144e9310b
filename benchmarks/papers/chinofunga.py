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
# The diagonals of the printed covariance matrices.
VARIANCES = {
    "bladder": (1.8079e-10, 0.3398, 8.3530e-3, 3.6218e-5),
    "bladder_censored": (1.3079e-9, 0.4144, 9.7897e-3, 4.3598e-5),
    "conductors": (1.2537e-5, 0.4269, 0.0258, 0.0464),
}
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
        tables[f"{title}, standard errors and profile intervals"] = uncertainty(full, name)
    estimates = [published(name)[0]["params"] for name in TABLES]
    shapes = [CONVERGENT] if quick else [CONVERGENT, *TRUTHS, *estimates]
    return tables | {
        "Equation 8, and the mean from it": [expansion(**each) for each in shapes],
        "Equation 10, for the second of three": [second_of_three(**each) for each in shapes],
        "Equation 12, of order 2": [renyi(**each) for each in shapes],
        "The quantile function, and the order in b": [properties(**each) for each in shapes],
    }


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


def uncertainty(full, data_name):
    intervals = ld.confint(full, method="profile")
    printed = dict(zip(NAMES, VARIANCES[data_name], strict=True))
    return [
        {"parameter": name, "estimate": full.params[name], "se": se}
        | {"over the printed se": se / printed[name] ** 0.5}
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


def second_of_three(lam, **shapes):
    """The cdf of an order statistic where G is half the radius, by its series and directly."""
    powers, weights, radius = ld.series(
        ld.tlmo_gompertz_g, terms=100, order_statistic=(2, 3), **shapes
    )
    law = ld.order_statistic(MODEL(lam=lam, **shapes), 2, 3)
    row = {"shapes": show(shapes), "first power": powers[0], "radius": radius}
    direct = law.cdf(stats.weibull_min(lam).ppf(radius / 2))
    return row | {"100 terms over the cdf": weights @ (radius / 2) ** powers / direct}


def renyi(lam, **shapes):
    """The series of (f/g)² where G is half its radius, and the entropy by quadrature."""
    powers, weights, radius = ld.series(ld.tlmo_gompertz_g, terms=60, density_power=2, **shapes)
    law, baseline = MODEL(lam=lam, **shapes), stats.weibull_min(lam)
    x = baseline.ppf(radius / 2)
    summed = weights @ (radius / 2) ** powers * baseline.pdf(x) ** 2
    row = {"shapes": show(shapes), "first power": powers[0], "radius": radius}
    return row | {"60 terms over f²": summed / law.pdf(x) ** 2, "entropy": ld.renyi_entropy(law, 2)}


def properties(delta, b, gamma, lam):
    """The printed median beside ours, and how the law stands to the one with twice the b."""
    law, root = MODEL(delta, b, gamma, lam), np.sqrt(1 - 0.5 ** (1 / b))
    tail = (1 - gamma * np.log(root / (delta + (1 - delta) * root))) ** (-1 / gamma)
    order = ld.stochastic_order(law, MODEL(delta, 2 * b, gamma, lam))
    row = {"b": b, "printed median": stats.weibull_min(lam).isf(tail), "median": law.median()}
    return row | {"likelihood-ratio order": order.likelihood_ratio.direction}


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
