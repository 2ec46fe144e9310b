"""Speed of log-cumulant fits, and the size and power of the log-cumulant test."""

import sys
import warnings

import numpy as np
from scipy import optimize, special, stats
from tabulate import tabulate

import lifedists as ld
from benchmarks.peers import best_times

TRUTH = (3.0, 2.0, -0.7)
LOG2, ZETA3 = np.log(2), special.zeta(3)

TIW = ld.transmuted_inverse_weibull
# The model that is fitted, the law of the data, and the covariance.
CASES = [
    ("size", stats.weibull_min, stats.weibull_min(1.5), "cumulants"),
    ("size", stats.lognorm, stats.lognorm(1), "cumulants"),
    ("size", stats.gamma, stats.gamma(2), "cumulants"),
    ("size", TIW, TIW(*TRUTH), "cumulants"),
    ("size", TIW, TIW(3, 2, 0.9), "cumulants"),
    ("size", stats.burr12, stats.burr12(2, 1), "mle"),
    ("power", TIW, stats.lognorm(1), "cumulants"),
    ("power", stats.weibull_min, stats.lognorm(1), "cumulants"),
    ("power", stats.lognorm, stats.gamma(2), "cumulants"),
    ("power", stats.weibull_min, stats.gamma(4), "cumulants"),
]


def equations(params, k1, k2, k3):
    beta, eta, lam = params
    spread = -lam * (1 + lam) * LOG2**2
    return [
        (np.euler_gamma - lam * LOG2 - np.log(eta)) / beta - k1,
        (np.pi**2 / 6 + spread) / beta**2 - k2,
        (2 * ZETA3 + spread * (1 + 2 * lam) * LOG2) / beta**3 - k3,
    ]


def root_loop(samples):
    """One call of scipy.optimize.root a sample, started at the truth; it finds one root at most."""
    with np.errstate(all="ignore"):
        for x in samples:
            logs = np.log(x)
            mean = logs.mean()
            centred = logs - mean
            kappas = mean, centred @ centred / len(x), centred**2 @ centred / len(x)
            optimize.root(equations, TRUTH, args=kappas)


def speed(count: int) -> dict:
    samples = TIW(*TRUTH).rvs((count, 100), random_state=0)
    ours, peer = best_times(
        lambda: ld.fit_many(TIW, samples, method="logcumulants"),
        lambda: root_loop(samples),
        rounds=7,
    )
    return {
        "work": f"Log-cumulant fits of the transmuted inverse Weibull, {count:,} samples of 100",
        "peer": "loop of scipy.optimize.root",
        "ratio": peer / ours,
        "target": 20,
        "note": f"{1e6 * ours / count:.1f} µs a sample against {1e6 * peer / count:.0f}",
    }


def rejections(kind, dist, truth, covariance, replicates: int, n_boot: int) -> dict:
    """How often a 5% test rejects. With 20 m − 1 resamples, 0.05 is a possible p-value."""
    rng = np.random.default_rng(1)
    pvalues = []
    for x in truth.rvs((replicates, 100), random_state=rng):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ld.FitWarning)
            res = ld.fit(dist, x)
        if covariance == "cumulants" or res.status == "converged":
            test = ld.log_cumulant_test(res, covariance=covariance, n_boot=n_boot, rng=rng)
            pvalues.append((test.pvalue, test.asymptotic_pvalue))
    calibrated, asymptotic = np.mean(np.array(pvalues) <= 0.05, axis=0)
    error = np.sqrt(calibrated * (1 - calibrated) / len(pvalues))
    return {
        "work": f"T² {kind} ({covariance}): {dist.name} fitted to {truth.dist.name}{truth.args}",
        "peer": "asymptotic p-value",
        "ratio": None,
        "target": None,
        "note": f"rejects {calibrated:.1%} (SE {error:.1%}) of {len(pvalues)} samples of 100; "
        f"asymptotic {asymptotic:.1%}",
    }


def run(quick: bool = False) -> list[dict]:
    replicates = {"size": 3, "power": 3} if quick else {"size": 1000, "power": 300}
    rates = [rejections(*case, replicates[case[0]], 39 if quick else 199) for case in CASES]
    return [speed(1000 if quick else 10_000), *rates]


if __name__ == "__main__":
    print(tabulate(run(quick="--quick" in sys.argv), headers="keys"))
