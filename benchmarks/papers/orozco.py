"""Orozco et al.: log-cumulants of the transmuted inverse Weibull distribution."""

import numpy as np
from scipy import special, stats

import lifedists as ld
from benchmarks.papers.common import SEED, command, named, quietly, show, side_by_side

MODEL = ld.transmuted_inverse_weibull
NAMES = ("beta", "eta", "lam")
METHODS = ("moments", "mle", "logcumulants")
# The paper's figures for the pumps leave out this one of the 23 times.
OMITTED = 2.160
DESCRIPTIVE = ("min", "max", "mean", "median", "mode", "sd", "skewness", "kurtosis", "cv")
TABLE_3 = {
    "aarset": (0.10, 86.00, 45.69, 48.50, 1.00, 32.84, -0.13, -1.64, 71.87),
    "bladder": (0.08, 79.05, 9.37, 6.39, 5.32, 10.51, 3.29, 18.48, 112.20),
    "pumps": (0.06, 6.56, 1.55, 0.61, 0.75, 1.97, 1.29, 0.18, 127.10),
}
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
TRUTHS = named(NAMES, [(2, 2, 0.9), (9, 3.2, -0.9), (3, 2, -0.7), (1.5, 0.5, 0.04)])


def sample(name):
    """A data set as the paper used it."""
    data = getattr(ld.datasets, name)()
    return data[data != OMITTED] if name == "pumps" else data


def local_maximum(name):
    """The maximum of the likelihood that is nearest to the printed estimate."""
    (start,) = named(NAMES, [TABLE_4[name][METHODS.index("mle")][:3]])
    return ld.fit(MODEL, sample(name), start=start)


@quietly()
def analyses(quick=False):
    names = ["bladder"] if quick else TABLE_4
    return {
        f"Table 1, at {show(TRUTHS[2])}": log_cumulants(**TRUTHS[2]),
        "Theorem 3.1": [row for truth in TRUTHS for row in mellin(**truth)],
        "Table 3": [row for name in TABLE_3 for row in descriptive(name)],
        "Table 4, at the printed estimates": [row for name in TABLE_4 for row in printed(name)],
        "Table 4, refitted": [row for name in names for row in refitted(name, quick)],
        f"Section 4.1, from the log-cumulants at {show(TRUTHS[2])}": [closed_forms(**TRUTHS[2])],
    }


def mellin(beta, eta, lam):
    """Equation 7, beside our Mellin transform."""
    for s in (0.5, 1 + beta / 2):
        z = (s - 1) / beta
        formula = eta**-z * special.gamma(1 - z) * (1 + lam - lam * 2**z)
        yield {
            "beta": beta,
            "s": s,
            "formula": formula,
            "ours": ld.mellin(MODEL(beta, eta, lam), s),
        }


def closed_forms(beta, eta, lam):
    """Each printed estimator, given the true values of the other two, should return the truth."""
    first, second, third = ld.log_cumulants(MODEL(beta, eta, lam))[:3]
    psi, log2 = special.polygamma(range(3), 1), np.log(2)
    return {
        "beta": np.cbrt((lam * (2 * lam**2 + 3 * lam + 1) * log2**3 + psi[2]) / -third),
        "eta": np.exp(-beta * first - lam * log2 - psi[0]),
        "under lam's root": -(beta**2) * second - psi[1] - log2,
    }


def log_cumulants(beta, eta, lam):
    """The formulas of Table 1, beside our log-cumulants."""
    polynomials = [
        [1],
        [1, 1],
        [2, 3, 1],
        [6, 12, 7, 1],
        [24, 60, 50, 15, 1],
        [120, 360, 390, 180, 31, 1],
    ]
    ours = ld.log_cumulants(MODEL(beta, eta, lam), order=6)
    rows = []
    for r, polynomial in enumerate(polynomials, start=1):
        bracket = lam * np.log(2) ** r * np.polyval(polynomial, lam)
        bracket += (r == 1) * np.log(eta) - (-1) ** r * special.polygamma(r - 1, 1)
        rows.append({"order": r, "formula": -bracket / beta**r, "ours": ours[r - 1]})
    return rows


def descriptive(name):
    data = sample(name)
    mean, sd = data.mean(), data.std(ddof=1)
    scores = (data - mean) / sd
    # The bladder row alone has the divisor n, and a kurtosis that is not the excess.
    if name == "bladder":
        shape = stats.skew(data), stats.kurtosis(data, fisher=False)
    else:
        shape = np.mean(scores**3), np.mean(scores**4) - 3
    ours = data.min(), data.max(), mean, np.median(data), None, sd, *shape, 100 * sd / mean
    rows = [
        {"data": name, "source": origin} | dict(zip(DESCRIPTIVE, values, strict=True))
        for origin, values in (("printed", TABLE_3[name]), ("ours", ours))
    ]
    times, counts = np.unique(data, return_counts=True)
    is_mode = rows[0]["mode"] in times[counts == counts.max()]
    rows[1]["mode"] = rows[0]["mode"] if is_mode else None
    return rows


def printed(name):
    data = sample(name)
    n, kappas = len(data), ld.log_cumulants(data)
    for method, (*values, t2, p) in zip(METHODS, TABLE_4[name], strict=True):
        (params,) = named(NAMES, [values])
        law = MODEL(**params)
        yield {
            "data": name,
            "method": method,
            "estimate": show(params),
            "-loglik": -law.logpdf(data).sum(),
            "printed T2": t2,
            "T2": ld.log_cumulant_test(law, data, n_boot=0).statistic,
            "printed p": p,
            "F tail": stats.f.sf((n - 3) * t2 / (3 * (n - 1)), 3, n - 3),
            "kappa2": ld.log_cumulants(law)[1],
            "sample kappa2": kappas[1],
            "sample log-skewness": kappas[2] / kappas[1] ** 1.5,
        }


def refitted(name, quick):
    fits = [("mle", "local", local_maximum(name))]
    fits += [(method, "global", ld.fit(MODEL, sample(name), method=method)) for method in METHODS]
    for method, search, result in fits:
        row = {"data": name, "method": method, "search": search, "estimate": show(result.params)}
        row |= {"-loglik": -result.loglik, "status": result.status}
        if search == "local":
            test = ld.log_cumulant_test(result, covariance="mle", n_boot=0)
            row["T2 by equation 16"] = test.statistic
        if (method, search) == ("mle", "global"):
            test = ld.log_cumulant_test(result, n_boot=0 if quick else 999, rng=SEED)
            row |= {"T2": test.statistic, "bootstrap p": test.pvalue}
        yield row


def figures(quick=False):
    yield 1, side_by_side([ld.plot.cdf, ld.plot.density], MODEL, params=TRUTHS)
    if not quick:
        yield 2, ld.plot.log_cumulant_diagram(families=[MODEL]).figure
    for number, name in enumerate(list(TABLE_4)[: 1 if quick else None], start=3):
        law = local_maximum(name).dist
        test = ld.log_cumulant_test(law, sample(name), n_boot=20 if quick else 1000, rng=SEED)
        ax = ld.plot.log_cumulant_diagram(test, families=[MODEL])
        ax.set_title(f"{name}, at the paper's local maximum")
        yield number, ax.figure


def studies(quick=False):
    designs = {}
    for number, truth in enumerate(TRUTHS, start=1):
        design = {"dist": MODEL, "params": truth, "sizes": [30, 50, 80, 100]}
        # With beta <= 3 the truth has no third moment, so it is no start for moment matching.
        local = METHODS if truth["beta"] > 3 else METHODS[1:]
        designs[f"truth-{number}-local"] = design | {"methods": local, "start": truth}
        designs[f"truth-{number}-global"] = design | {"methods": METHODS}
    return designs


if __name__ == "__main__":
    command("orozco", analyses, figures, studies)
