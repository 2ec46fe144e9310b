"""A Weibull regression on plain columns, beside survreg, flexsurv and lifelines."""

import tempfile
import tracemalloc
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import lifedists as ld
from benchmarks.fitters import has_r, rscript
from benchmarks.fitting import duration
from benchmarks.peers import best_time
from benchmarks.scoring import row


def sample(rows, terms):
    rng = np.random.default_rng(rows)
    x = rng.normal(size=(terms, rows))
    life = 10 * rng.weibull(1.5, rows) * np.exp(np.linspace(-0.3, 0.3, terms) @ x)
    end = rng.exponential(25, rows)
    return np.minimum(life, end), life <= end, {f"x{i}": column for i, column in enumerate(x)}


def ours(time, event, columns):
    return ld.regress("weibull", ld.Lifetimes(time, event), columns).loglik


def lifelines(time, event, columns):
    table = import_module("pandas").DataFrame(columns | {"time": time, "event": event})
    return import_module("lifelines").WeibullAFTFitter().fit(table, "time", "event").log_likelihood_


def timed(fitter, data, repeats):
    """The least seconds, and the log-likelihood."""
    if callable(fitter):
        return best_time(lambda: fitter(*data), repeats), fitter(*data)
    time, event, columns = data
    with tempfile.TemporaryDirectory() as folder:
        np.array([time, event, *columns.values()]).tofile(path := Path(folder, "table.bin"))
        return tuple(np.loadtxt(rscript("regression.R", fitter, repeats, len(time), path)))


def run(quick: bool = False) -> list[dict]:
    peers = {"lifelines": lifelines} if find_spec("lifelines") else {}
    peers |= {
        name: name for name, home in (("survreg", "survival"), ("flexsurv",) * 2) if has_r(home)
    }
    large, rows = 2000 if quick else 200_000, []
    for size, terms, repeats, target in ((137, 5, 3 if quick else 30, 1), (large, 10, 2, 5)):
        data = sample(size, terms)
        for name, fitter in peers.items():
            (theirs, other), (mine, loglik) = (
                timed(fitter, data, repeats),
                timed(ours, data, repeats + 2),
            )
            note = (
                f"{duration(mine)} against {duration(theirs)}; loglik {loglik - other:+.1g} higher"
            )
            rows.append(row(f"{size:,} rows, {terms} terms", name, theirs / mine, target, note))
    ours(*data)
    lifetimes = ld.Lifetimes(*data[:2])
    tracemalloc.start()
    ld.regress("weibull", lifetimes, data[2])
    peak = tracemalloc.get_traced_memory()[1] / (8 * large * 10)
    tracemalloc.stop()
    note = f"{peak:.2g} times the design matrix, by tracemalloc"
    return [*rows, row(f"{large:,} rows: peak memory", "4 design matrices", 4 / peak, 1, note)]
