"""Work that any version can do. As a script, it times each workload that is named on its input."""

import os
import sys
import time
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy import stats

import lifedists as ld

SHAPES = (2.0, 1.5, 0.5, 1.2)
FLEXIBLE = ("tlmo_gompertz_weibull", "transmuted_inverse_weibull", "tpmo_modified_weibull")


@cache
def complete(n, count):
    uniforms = np.random.default_rng(n).random((count, n))
    return ld.tlmo_gompertz_weibull.ppf(uniforms, *SHAPES).round(10)


@cache
def censored(count):
    rng = np.random.default_rng(0)
    life, end = 100 * rng.weibull(1.5, (count, 100)), rng.uniform(0, 270, (count, 100))
    return [ld.Lifetimes(np.minimum(t, e), t <= e) for t, e in zip(life, end, strict=True)]


def fits(dist, samples):
    for sample in samples():
        ld.fit(dist, sample)


@cache
def fitted(dist):
    return ld.fit(dist, ld.datasets.bladder())


def limits(dist):
    ld.confint(fitted(dist))
    ld.quantile_interval(fitted(dist), 0.1)


def study(**options):
    truth = dict(zip(("delta", "b", "gamma", "lam"), SHAPES, strict=True))
    methods = ["mle", "mps", "ls", "cvm", "ad"]
    ld.simulate(ld.tlmo_gompertz_weibull, truth, sizes=100, methods=methods, rng=0, **options)


@cache
def large_csv():
    rng, path = np.random.default_rng(0), Path(os.environ["WORKLOAD_FOLDER"], f"{os.getpid()}.csv")
    table = np.column_stack([1 + 100 * rng.weibull(1.5, 300_000), rng.random(300_000) < 0.7])
    np.savetxt(path, table, ["%.3f", "%d"], ",", header="hours,failed", comments="")
    return path


TLMO, WEIBULL = ld.tlmo_gompertz_weibull, stats.weibull_min
# By name: the work, how many fits or calls it holds, and the target for the ratio.
WORKLOADS = {
    **{
        f"one fit, {name}, n = 100": (
            partial(fits, getattr(ld, name), partial(complete, 100, 10)),
            10,
            3,
        )
        for name in FLEXIBLE
    },
    "censored Weibull, n = 100": (partial(fits, WEIBULL, partial(censored, 40)), 40, 3),
    **{
        f"censored {dist.name}, n = 100": (partial(fits, dist, partial(censored, 4)), 4, 5)
        for dist in (stats.gamma, stats.gengamma, ld.transmuted(stats.gamma))
    },
    "fit_many, 500 samples of 100": (lambda: ld.fit_many(TLMO, complete(100, 500)), 1, 3),
    "gof, Weibull": (lambda: ld.gof(fitted(WEIBULL), rng=0), 1, 3),
    "gof, flexible": (lambda: ld.gof(fitted(TLMO), rng=0), 1, 3),
    "bootstrap, Weibull": (lambda: ld.bootstrap(fitted(WEIBULL), rng=0), 1, 3),
    "bootstrap, flexible": (lambda: ld.bootstrap(fitted(TLMO), rng=0), 1, 3),
    "study, five methods": (partial(study, replicates=100), 1, 3),
    "confint and B10, Weibull": (partial(limits, WEIBULL), 1, 5),
    "confint and B10, flexible": (partial(limits, TLMO), 1, 5),
    "CSV of 300,000 rows": (lambda: ld.read(large_csv()), 1, 8),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        work, count, _ = WORKLOADS[line.strip()]
        begin = time.perf_counter()
        work()
        print((time.perf_counter() - begin) / count, flush=True)
