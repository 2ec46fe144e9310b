"""Censored fits of the gamma laws, beside another checkout of lifedists.

LIFEDISTS_BASELINE names the folder of that checkout. Without it the peer is SciPy's own `fit`.
"""

import json
import os
import subprocess
import sys
import time
import warnings
from functools import partial

import numpy as np
from scipy import stats

import lifedists as ld

LAWS = {
    "gamma": (lambda: stats.gamma, (2.3,)),
    "gengamma": (lambda: stats.gengamma, (2.0, 1.4)),
    "transmuted(gamma)": (lambda: ld.transmuted(stats.gamma), (2.3, 0.5)),
}


def by_lifedists(dist, times, failed):
    return ld.fit(dist, ld.Lifetimes(times, failed)).dist


def by_scipy(dist, times, failed):
    data = stats.CensoredData.right_censored(times, ~failed)
    return dist(*stats.rv_continuous.fit(dist, data, floc=0))


def measure(fitter, name, n, count):
    """The median seconds of a warm fit, and each sample's log-likelihood."""
    dist, shapes = LAWS[name][0](), LAWS[name][1]
    seconds, logliks = [], []
    for seed in range(count + 1):
        rng = np.random.default_rng([seed, n])
        life, end = (dist.ppf(rng.random(n), *shapes, scale=scale) for scale in (100, 150))
        times, failed = np.minimum(life, end), life <= end
        with warnings.catch_warnings(action="ignore"):
            begin = time.perf_counter()
            law = fitter(dist, times, failed)
            seconds.append(time.perf_counter() - begin)
            logliks.append(law.logpdf(times[failed]).sum() + law.logsf(times[~failed]).sum())
    return float(np.median(seconds[1:])), logliks[1:]


def in_checkout(folder, *work):
    """`measure` in a process that imports lifedists from `folder`."""
    command = [sys.executable, "-P", __file__, json.dumps(work)]
    environment = os.environ | {"PYTHONPATH": folder}
    return json.loads(subprocess.check_output(command, env=environment))


def run(quick):
    folder = os.environ.get("LIFEDISTS_BASELINE")
    peer = partial(in_checkout, folder) if folder else partial(measure, by_scipy)
    rows = []
    for name in list(LAWS)[: 1 if quick else None]:
        for n in (30,) if quick else (30, 300, 3000):
            work = name, n, 1 if quick else 9
            (ours, found), (theirs, rival) = measure(by_lifedists, *work), peer(*work)
            as_good = np.sum(~(np.array(found) < np.array(rival) - 1e-4) & np.isfinite(found))
            rows.append(
                {
                    "work": f"{name}, n = {n}, about 30% censored",
                    "peer": "the other checkout" if folder else "SciPy",
                    "ratio": theirs / ours,
                    "target": 5 if folder else None,
                    "note": f"{1e3 * ours:.3g} ms against {1e3 * theirs:.3g} ms; "
                    f"as good a point in {as_good} of {len(found)}",
                }
            )
    return rows


if __name__ == "__main__":
    print(json.dumps(measure(by_lifedists, *json.loads(sys.argv[1]))))
