"""The speed of fitting beside other libraries, with each estimate scored independently."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
import warnings
from collections import defaultdict
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from scipy import stats

import lifedists as ld
from benchmarks.fitters import tlmo_contenders, weibull_contenders
from benchmarks.peers import best_time, in_turns, plain_tlmo
from benchmarks.scoring import TOLERANCE, row, tlmo_objective, weibull_objective

SHAPES = (2.0, 1.5, 0.5, 1.2)
TLMO = ld.tlmo_gompertz_weibull


def complete(n, count, seed=0):
    return plain_tlmo.rvs(*SHAPES, size=(count, n), random_state=np.random.default_rng([seed, n]))


def censored(n, seed=0):
    """Weibull times, about a third of them right-censored."""
    rng = np.random.default_rng([seed, n])
    life, end = 100 * rng.weibull(1.5, n), rng.uniform(0, 270, n)
    return np.minimum(life, end), life <= end


def tlmo_score(params, time, _):
    return tlmo_objective(params, time)


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1e3 * seconds:.3g} ms"


def contest(work, contenders, samples, score, repeats, targets):
    """A row for each peer: its median time over ours, and how often each found the best point."""
    times, scores = defaultdict(list), defaultdict(list)
    # The fitters take turns on each sample, as a shared machine's speed drifts.
    for sample, (name, contender) in product(samples, contenders.items()):
        (estimate,), (taken,) = contender([sample], repeats)
        times[name].append(taken)
        scores[name].append(score(estimate, *sample))
    seconds = {name: np.median(taken) for name, taken in times.items()}
    best = np.min(list(scores.values()), axis=0)
    right = {name: np.sum(np.isfinite(s) & (best + TOLERANCE >= s)) for name, s in scores.items()}
    ours = seconds.pop("lifedists")
    return [
        row(
            work,
            name,
            theirs / ours,
            targets.get(name),
            f"{duration(ours)} against {duration(theirs)}; best point in {right['lifedists']} "
            f"against {right[name]} of {len(samples)}",
        )
        for name, theirs in seconds.items()
    ]


def single_fits(quick):
    contenders, rows = tlmo_contenders(), []
    for n in (20,) if quick else (20, 50, 100, 200):
        samples = [(x, np.ones(n, dtype=bool)) for x in complete(n, 2 if quick else 10)]
        work = f"one fit, {TLMO.name}, n = {n}"
        rows += contest(work, contenders, samples, tlmo_score, 3, {"plain subclass": 2})
    return rows


def batch(quick):
    x = complete(100, 10 if quick else 500)
    many = ld.fit_many(TLMO, x, progress=False)
    fit_plainly, plain, turns = tlmo_contenders()["plain subclass"], [], []
    for part in np.array_split(x, 2 if quick else 10):
        estimates, seconds = fit_plainly([(sample, None) for sample in part], 1)
        plain += list(estimates)
        batched = best_time(lambda: ld.fit_many(TLMO, x, progress=False), 1)
        turns.append((batched / len(x), seconds.mean()))
    ours, peer = np.mean(turns, axis=0)
    found = np.column_stack(list(many.params.values()))
    mine, theirs = (np.array(list(map(tlmo_objective, each, x))) for each in (found, plain))
    work = f"fit_many, {TLMO.name}, {len(x)} samples of 100"
    note = f"{duration(ours)} against {duration(peer)} a fit"
    better = f"better by over {TOLERANCE} in {np.mean(mine < theirs - TOLERANCE):.1%}"
    share = np.mean(np.isfinite(mine) & (mine <= theirs + TOLERANCE))
    return [
        row(work, "plain subclass", peer / ours, 15, note),
        row(f"{work}: share as good or better", "plain subclass", share, 0.99, better),
    ]


def fit_weibull(time, event):
    return ld.fit(stats.weibull_min, ld.Lifetimes(time, event))


def weibull(quick):
    contenders, n = weibull_contenders(), 2000 if quick else 10**6
    small, large = [censored(100, seed) for seed in range(2 if quick else 10)], censored(n)
    work, peer = "right-censored Weibull, n = {:,}".format, "weibull_min.fit"
    rows = contest(work(100), contenders, small, weibull_objective, 3, {peer: 6})
    fit_weibull(*large)  # the peers are warm by now; this traces any kernel that large n adds
    rows += contest(work(n), contenders, [large], weibull_objective, 1, {peer: 25})
    tracemalloc.start()
    fit_weibull(*large)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    note = f"{peak:.3g} MB allocated by the fit, by tracemalloc"
    return [*rows, row(f"{work(n)}: peak memory", "100 MB", 100 / peak, 1, note)]


def scaling(quick):
    n, count = (1000, 3) if quick else (10**5, 200)
    cases = {
        "rows, right-censored Weibull": (n, lambda size: partial(fit_weibull, *censored(size))),
        f"rows, {TLMO.name}": (n, lambda size: partial(ld.fit, TLMO, complete(size, 1)[0])),
        "samples of 100, fit_many": (
            count,
            lambda size: partial(ld.fit_many, TLMO, complete(100, size), progress=False),
        ),
    }
    rows = []
    for what, (size, task) in cases.items():
        small, large = (best_time(task(each), 2) for each in (size, 10 * size))
        note = f"{duration(small)} and {duration(large)}: {large / small:.1f} times"
        work = f"{size:,} and {10 * size:,} {what}"
        rows.append(row(work, "12 times the smaller's time", 12 * small / large, 1, note))
    return rows


def fresh(cache, statement, setup="pass"):
    """The seconds that a statement takes in a new interpreter, with its bytecode in `cache`."""
    script = f"{setup}; import time; t = time.perf_counter(); {statement}; "
    command = [sys.executable, "-W", "ignore", "-c", script + "print(time.perf_counter() - t)"]
    # pip compiles what it installs, so a checkout must not be timed compiling itself.
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
    return float(subprocess.check_output(command, cwd=Path(__file__).parents[1], env=env))


def cold(quick):
    cache = tempfile.TemporaryDirectory()

    def least(*statements, setup="pass"):
        measures = (partial(fresh, cache.name, statement, setup) for statement in statements)
        return in_turns(*measures, rounds=1 if quick else 11)

    setup = (
        f"from lifedists import fit, {TLMO.name}; from benchmarks.peers import *; "
        f"x = plain_tlmo.rvs(*{SHAPES}, size=100, random_state=0)"
    )
    ours, plain = least(f"fit({TLMO.name}, x)", "plain_fit(x)", setup=setup)
    note = f"{duration(ours)}, tracing the kernels included, against {duration(plain)}"
    work = f"first fit in a process, {TLMO.name}, n = 100"
    rows = [row(work, "plain subclass", plain / ours, None, note)]
    # The bare import is lazy, so the second statement is the one that a user waits for.
    statements = ("import lifedists", f"from lifedists import fit, {TLMO.name}")
    scipy, *seconds = least("import scipy.stats", *statements)
    for statement, ours in zip(statements, seconds, strict=True):
        note = f"{duration(ours)} against {duration(scipy)}"
        rows.append(row(f"`{statement}`", "`import scipy.stats`", scipy / ours, 1 / 1.15, note))
    cache.cleanup()
    return rows


def run(quick: bool = False) -> list[dict]:
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        parts = (single_fits, batch, weibull, scaling, cold)
        return [line for part in parts for line in part(quick)]


if __name__ == "__main__":
    print(*run("--quick" in sys.argv), sep="\n")
