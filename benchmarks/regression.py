"""Regressions on plain columns, beside survreg, flexsurv and lifelines."""

import tempfile
import tracemalloc
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import lifedists as ld
from benchmarks.fitters import has_r, rscript
from benchmarks.fitting import duration
from benchmarks.peers import best_time
from benchmarks.scoring import row

FLEXIBLE = (("spline", "spline(2)", "ph"), ("genf", "prentice_genf", "aft"))


def sample(rows, terms):
    rng = np.random.default_rng(rows)
    x = rng.normal(size=(terms, rows))
    life = 10 * rng.weibull(1.5, rows) * np.exp(np.linspace(-0.3, 0.3, terms) @ x)
    end = rng.exponential(25, rows)
    return np.minimum(life, end), life <= end, {f"x{i}": column for i, column in enumerate(x)}


def ours(time, event, columns, law="weibull", effect="aft"):
    return ld.regress(law, ld.Lifetimes(time, event), columns, effect=effect).loglik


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


def compared(work, our_fitter, peer, data, repeats, target):
    theirs, other = timed(lifelines if peer == "lifelines" else peer, data, repeats)
    mine, loglik = timed(our_fitter, data, repeats + 2)
    note = f"{duration(mine)} against {duration(theirs)}; loglik {loglik - other:+.1g} higher"
    name = f"flexsurv's {peer}" if peer in ("genf", "spline") else peer
    return row(work, name, theirs / mine, target, note)


def run(quick: bool = False) -> list[dict]:
    peers = ["lifelines"] if find_spec("lifelines") else []
    peers += [name for name, home in (("survreg", "survival"), ("flexsurv",) * 2) if has_r(home)]
    large, rows = 2000 if quick else 200_000, []
    for size, terms, repeats, target in ((137, 5, 3 if quick else 30, 1), (large, 10, 2, 5)):
        data = sample(size, terms)
        work = f"{size:,} rows, {terms} terms"
        rows += [compared(work, ours, peer, data, repeats, target) for peer in peers]
    for name, law, effect in FLEXIBLE if "flexsurv" in peers else ():
        fitter = partial(ours, law=law, effect=effect)
        rows.append(compared(f"{law}, 700 rows, 2 terms", fitter, name, sample(700, 2), 5, 5))
    ours(*data)
    lifetimes = ld.Lifetimes(*data[:2])
    tracemalloc.start()
    ld.regress("weibull", lifetimes, data[2])
    peak = tracemalloc.get_traced_memory()[1] / (8 * large * 10)
    tracemalloc.stop()
    note = f"{peak:.2g} times the design matrix, by tracemalloc"
    return [*rows, row(f"{large:,} rows: peak memory", "4 design matrices", 4 / peak, 1, note)]
