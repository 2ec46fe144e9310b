"""The share of fits that reach the best optimum known from a search at least 50 times as long."""

import math
import sys
import time
from collections import defaultdict

import numpy as np

import lifedists as ld
from benchmarks.corpus import MAIN_MODELS, corpus
from benchmarks.fitters import has_r, rscript
from benchmarks.scoring import TOLERANCE, row
from lifedists._data.samples import Samples
from lifedists._engine.search.multistart import Effort
from lifedists._engine.solutions import Solutions
from lifedists._engine.solve import solve
from lifedists._estimators.setup import problem_of

DIVERGED_TOLERANCE = 0.05
LONGER = 50
RIVALS = ("exp_weibull_exponential", "odd_exp_half_logistic_burr12", "mo_gompertz_weibull")


def real_data() -> dict:
    columns = defaultdict(list)
    for name, *values in map(str.split, rscript("real.R")):
        columns[name].append(values)
    return {name: ld.Lifetimes(*np.array(rows, dtype=float).T) for name, rows in columns.items()}


def searched(problem, data, search):
    """The solutions and their seconds. Samples of like size share a batch, to time no padding."""
    found = Solutions.failed((len(data),), len(problem.names))
    sizes, begin = np.round(np.log2([len(sample) for sample in data])), time.process_time()
    # The search compares every pair of a sample's descents, which must fit in memory.
    height = len(data) if search is True else max(5_000_000 // search.descents**2, 1)
    for size in np.unique(sizes):
        alike = np.flatnonzero(sizes == size)
        for rows in np.array_split(alike, math.ceil(len(alike) / height)):
            found[rows] = solve(problem, Samples.of([data[i] for i in rows]), search=search)
    return found, time.process_time() - begin


def scores(dist, found, data):
    """−log-likelihood by the distribution's own functions, whatever the search claims."""
    values = []
    for shapes, sample in zip(found.values, data, strict=True):
        failed = sample.lower == sample.upper
        exact = dist.logpdf(sample.lower[failed], *shapes).sum()
        values.append(-exact - dist.logsf(sample.lower[~failed], *shapes).sum())
    return np.where(np.isfinite(values), values, np.inf)


def shortfalls(dist, data, longer):
    """How far each fit falls short (0 within the tolerance), and how much longer the rival took."""
    problem = problem_of(dist)
    searched(problem, data, True)  # traces the kernels
    ours, seconds = searched(problem, data, True)
    mine = scores(dist, ours, data)
    gaps, descents = np.where(np.isfinite(mine), 0, np.inf), 120
    while True:
        rival, spent = searched(
            problem, data, Effort(10 * descents, descents, descents // 12, True)
        )
        theirs = scores(dist, rival, data)
        # A spike on one observation never beats a proper optimum, and always loses to one.
        gap = np.where(ours.spike == rival.spike, mine - theirs, np.where(ours.spike, np.inf, 0))
        tolerance = np.where(rival.status == "diverged", DIVERGED_TOLERANCE, TOLERANCE)
        gaps = np.maximum(gaps, np.where((gap > tolerance) & np.isfinite(theirs), gap, 0))
        if spent >= longer * seconds:
            return gaps, spent / seconds
        descents = math.ceil(1.25 * descents * longer * seconds / spent)


def shares(source, data, models, longer):
    rows, reached, lengths = [], [], []
    peer = "best known optimum"
    for model in models:
        gaps, length = shortfalls(getattr(ld, model), list(data.values()), longer)
        misses = sorted(((g, name) for g, name in zip(gaps, data, strict=True) if g), reverse=True)
        note = f"{len(data) - len(misses)} of {len(data)}; search {length:.0f} times as long"
        if misses:
            note += "; worst misses: " + ", ".join(f"{name} by {g:.2g}" for g, name in misses[:3])
        rows.append(row(f"{source}, {model}", peer, np.mean(gaps == 0), None, note))
        reached.extend(gaps == 0)
        lengths.append(length)
    note = f"{sum(reached)} of {len(reached)}; search at least {min(lengths):.0f} times as long"
    return [*rows, row(f"{source}, all {len(models)} models", peer, np.mean(reached), 0.99, note)]


def run(quick: bool = False) -> list[dict]:
    sources = {"corpus": {f"sample {i}": data for i, data in enumerate(corpus(100, seed=2028))}}
    if has_r("KMsurv", "carData", "evd"):
        sources["R's data sets"] = real_data()
    models, longer = (MAIN_MODELS[1:3], 1) if quick else (MAIN_MODELS + RIVALS, LONGER)
    rows = []
    for source, data in sources.items():
        chosen = dict(sorted(data.items(), key=lambda item: len(item[1]))[:2]) if quick else data
        with np.errstate(all="ignore"):
            rows += shares(source, chosen, models, longer)
    return rows


if __name__ == "__main__":
    print(*run("--quick" in sys.argv), sep="\n")
