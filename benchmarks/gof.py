"""The speed of gof against scipy.stats.goodness_of_fit, and its p-values under the null."""

import warnings
from functools import partial

import numpy as np
from scipy import stats

import lifedists as ld
from benchmarks.peers import best_time, plain_tlmo

SHAPES = {"delta": 2.0, "b": 1.5, "gamma": 0.5, "lam": 1.2}


def speed(quick: bool) -> list[dict]:
    n_boot = 19 if quick else 999
    cases = [
        (stats.weibull_min, stats.weibull_min, {"c": 1.5}, {"loc": 0}),
        (ld.tlmo_gompertz_weibull, plain_tlmo, SHAPES, {"loc": 0, "scale": 1}),
    ]
    rows = []
    for dist, peer, shapes, known in cases:
        x = dist.rvs(**shapes, size=100, random_state=0)
        ours = best_time(lambda d=dist, x=x: ld.gof(ld.fit(d, x), n_boot=n_boot, rng=0), repeats=1)
        test = partial(stats.goodness_of_fit, peer, x, known_params=known, guessed_params=shapes)
        theirs = best_time(partial(test, n_mc_samples=n_boot, rng=0), repeats=1)
        rows.append(
            {
                "work": f"gof, {dist.name}, n = 100, {n_boot} resamples",
                "peer": "scipy.stats.goodness_of_fit",
                "ratio": theirs / ours,
                "target": 5,
                "note": f"{ours:.2f} s against {theirs:.2f} s",
            }
        )
    return rows


def null_pvalues(dist, params, method, censor, tests):
    rng, found = np.random.default_rng(0), []
    for _ in range(tests):
        x = dist.rvs(**params, size=50, random_state=rng)
        end = censor(x, rng)
        res = ld.fit(dist, ld.Lifetimes(np.minimum(x, end), x <= end), method=method)
        # With 39 resamples, p <= 0.05 has probability 0.05 exactly if the test is calibrated.
        test = ld.gof(res, n_boot=39, rng=rng, progress=False)
        found.append([test.pvalues["ks"], test.pvalues["ad"], test.uncalibrated_ks_pvalue])
    return np.transpose(found)


def uniformity(quick: bool) -> list[dict]:
    tests = 10 if quick else 400
    schemes = {
        "complete": lambda x, rng: np.inf,
        "randomly censored": lambda x, rng: rng.uniform(0, 3, len(x)),
        "censored at a fixed time": lambda x, rng: 1.0,
    }
    cases = [
        *((stats.weibull_min, {"c": 1.5}, "mle", scheme) for scheme in schemes),
        (stats.weibull_min, {"c": 1.5}, "mps", "complete"),
        (ld.transmuted_inverse_weibull, {"beta": 2, "eta": 1, "lam": 0.5}, "mle", "complete"),
    ]
    rows = []
    for dist, params, method, scheme in cases:
        ks, ad, textbook = null_pvalues(dist, params, method, schemes[scheme], tests)
        shares = {"ks": ks, "ad": ad} | ({"textbook ks": textbook} if scheme == "complete" else {})
        note = "; ".join(
            f"{name} " + ", ".join(f"{np.mean(p <= level):.3f}" for level in (0.05, 0.25, 0.5))
            for name, p in shares.items()
        )
        rows.append(
            {
                "work": f"gof under the null, {dist.name}, {method}, {scheme}, n = 50",
                "peer": "uniform p-values",
                "ratio": None,
                "target": None,
                "note": f"share of {tests} p-values at most 0.05, 0.25, 0.5: {note}",
            }
        )
    return rows


def run(quick: bool = False) -> list[dict]:
    with warnings.catch_warnings(action="ignore"):
        return speed(quick) + uniformity(quick)


if __name__ == "__main__":
    for row in run():
        print(row)
