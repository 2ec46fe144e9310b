"""Work that any version can do. As a script, it times each workload that is named on its input."""

import os
import sys
import time
import warnings
from functools import cache, partial

import numpy as np
from scipy import stats

import lifedists as ld

SHAPES = (2.0, 1.5, 0.5, 1.2)
REAL_SAMPLES = ("glass", "aarset", "conductors", "bladder")
TLMO, WEIBULL = ld.tlmo_gompertz_weibull, stats.weibull_min


@cache
def complete(n, count):
    uniforms = np.random.default_rng(n).random((count, n))
    return TLMO.ppf(uniforms, *SHAPES).round(10)


@cache
def censored(count, n=100):
    rng = np.random.default_rng(0)
    life, end = 100 * rng.weibull(1.5, (count, n)), rng.uniform(0, 270, (count, n))
    return [ld.Lifetimes(np.minimum(t, e), t <= e) for t, e in zip(life, end, strict=True)]


@cache
def real(name):
    return [getattr(ld.datasets, name)()] * 10


@cache
def covaried(rows=137, terms=5):
    rng = np.random.default_rng(rows)
    x = rng.normal(size=(terms, rows))
    life = 10 * rng.weibull(1.5, rows) * np.exp(np.linspace(-0.3, 0.3, terms) @ x)
    end = rng.exponential(25, rows)
    return ld.Lifetimes(np.minimum(life, end), life <= end), {f"x{i}": v for i, v in enumerate(x)}


def fits(dist, samples):
    for sample in samples():
        ld.fit(dist, sample)


def regressions(count):
    for _ in range(count):
        ld.regress(WEIBULL, *covaried())


@cache
def fitted(dist):
    return ld.fit(dist, ld.datasets.bladder())


def limits(dist):
    ld.confint(fitted(dist))
    ld.quantile_interval(fitted(dist), 0.1)


def ranking(n, **options):
    ld.compare(censored(1, n)[0], progress=False, **options)


def study(**options):
    truth = dict(zip(("delta", "b", "gamma", "lam"), SHAPES, strict=True))
    methods = ["mle", "mps", "ls", "cvm", "ad"]
    ld.simulate(TLMO, truth, sizes=100, methods=methods, rng=0, **options)


def posterior():
    priors = dict.fromkeys(TLMO.shapes.split(", "), ld.priors.gamma(4, 2))
    ld.mcmc(TLMO, real("conductors")[0], priors, rng=0)


# By name: the work, how many fits or calls it holds, and the target for the ratio.
WORKLOADS = {
    **{
        f"one flexible fit, {name}": (partial(fits, TLMO, partial(real, name)), 10, 2.5)
        for name in REAL_SAMPLES
    },
    "censored Weibull, n = 100": (partial(fits, WEIBULL, partial(censored, 40)), 40, 3),
    "regression, 137 rows and 5 terms": (partial(regressions, 10), 10, 3),
    "profile intervals, Weibull": (partial(limits, WEIBULL), 1, 2),
    "profile intervals, flexible": (partial(limits, TLMO), 1, 2),
    "fit_many, 500 samples of 100": (lambda: ld.fit_many(TLMO, complete(100, 500)), 1, 1.4),
    "bootstrap, Weibull": (lambda: ld.bootstrap(fitted(WEIBULL), rng=0), 1, None),
    "bootstrap, flexible": (lambda: ld.bootstrap(fitted(TLMO), rng=0), 1, None),
    "study, five methods": (partial(study, replicates=100), 1, None),
    "mcmc, flexible": (posterior, 1, None),
    "ranking of 100,000 rows": (partial(ranking, 100_000), 1, 3),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    clock = time.process_time if os.environ.get("WORKLOAD_CLOCK") == "cpu" else time.perf_counter
    for line in sys.stdin:
        work, count, _ = WORKLOADS[line.strip()]
        begin = clock()
        work()
        print((clock() - begin) / count, flush=True)
