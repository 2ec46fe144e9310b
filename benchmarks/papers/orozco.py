"""Orozco et al.: log-cumulants of the transmuted inverse Weibull distribution."""

from scipy import stats

import lifedists as ld
from benchmarks.papers.common import SEED, command, quietly, show

MODEL = ld.transmuted_inverse_weibull
NAMES = ("beta", "eta", "lam")
METHODS = ("moments", "mle", "logcumulants")
# For each method: beta, eta, lam, T² and its p-value.
TABLE_4 = {
    "aarset": [
        (0.750, 2.194, -0.422, 1.521, 0.693),
        (0.512, 0.518, -0.700, 10.220, 0.029),
        (2.468, 0.001, -0.796, 0.276, 0.966),
    ],
    "bladder": [
        (0.749, 2.155, -0.477, 8.196, 0.049),
        (0.835, 0.639, -0.855, 4.092, 0.263),
        (2.447, 0.034, -0.533, 0.181, 0.980),
    ],
    "pumps": [
        (1.487, 1.647, -0.101, 0.348, 0.956),
        (0.847, 3.262, -0.442, 1.675, 0.683),
        (1.429, 4.698, -0.578, 0.298, 0.964),
    ],
}
DESIGNS = [(2, 2, 0.9), (9, 3.2, -0.9), (3, 2, -0.7), (1.5, 0.5, 0.04)]


@quietly()
def analyses(quick=False):
    printed, refitted = [], []
    for name in ["bladder"] if quick else TABLE_4:
        data = getattr(ld.datasets, name)()
        n = len(data)
        for method, (*values, t2, p) in zip(METHODS, TABLE_4[name], strict=True):
            params = dict(zip(NAMES, values, strict=True))
            d, row = MODEL(**params), {"data": name, "method": method}
            printed.append(
                row
                | {"estimate": show(params), "-loglik": -d.logpdf(data).sum()}
                | {"printed T2": t2, "T2": ld.log_cumulant_test(d, data, n_boot=0).statistic}
                | {"printed p": p, "F tail": stats.f.sf((n - 3) * t2 / (3 * (n - 1)), 3, n - 3)}
                | {"kappa2": ld.log_cumulants(d)[1], "sample kappa2": ld.log_cumulants(data)[1]}
            )
            if method == "mle":
                local = ld.fit(MODEL, data, start=params)
                refitted.append(row | {"search": "local"} | described(local))
            best = ld.fit(MODEL, data, method=method)
            refitted.append(row | {"search": "global"} | described(best))
            if method == "mle":
                test = ld.log_cumulant_test(best, n_boot=0 if quick else 999, rng=SEED)
                refitted[-1] |= {"T2": test.statistic, "bootstrap p": test.pvalue}
    return {"Table 4, at the printed estimates": printed, "Table 4, refitted": refitted}


def described(result):
    return {"estimate": show(result.params), "-loglik": -result.loglik, "status": result.status}


def simulations(quick=False, **settings):
    sizes = [30] if quick else [30, 50, 80, 100]
    for values in DESIGNS[1:2] if quick else DESIGNS:
        truth = dict(zip(NAMES, values, strict=True))
        # Where beta < 3 the truth has no third moment, so it is no start for moment matching.
        study = ld.simulate(MODEL, truth, sizes=sizes, methods=METHODS, **settings)
        yield f"Table 2, by global search: {truth}", study
        study = ld.simulate(MODEL, truth, sizes=sizes, start=truth, **settings)
        yield f"Table 2, from the truth: {truth}", study


if __name__ == "__main__":
    command(analyses, simulations)
