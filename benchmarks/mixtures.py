"""Two-Weibull mixtures: the best proper optimum and the time, beside surpyval and reliability."""

import contextlib
import io
import sys
import time
import warnings
from importlib import import_module
from importlib.util import find_spec

import numpy as np
from scipy import special, stats

import lifedists as ld
from benchmarks.scoring import TOLERANCE, row
from lifedists._data.samples import Samples
from lifedists._engine.solve import solve
from lifedists._estimators.setup import problem_of

MIXTURE = "mixture(weibull, weibull)"
NAMES = ("c1", "scale1", "c2", "scale2", "weight1")


def corpus(size, seed):
    """Pairs (time, event): mostly mixtures, some of them censored and some rounded."""
    rng = np.random.default_rng(seed)
    for index in range(size):
        n, shapes = rng.choice([20, 30, 50, 100, 200, 400]), np.exp(rng.uniform(-0.7, 2, 2))
        early, late = (
            rng.weibull(shapes[0], n),
            rng.weibull(shapes[1], n) * np.exp(rng.uniform(0, 3)),
        )
        weight = 1.0 if index % 5 == 4 else rng.uniform(0.1, 0.9)
        life = 100 * np.where(rng.random(n) < weight, early, late)
        stops = (np.inf, np.quantile(life, 0.7), rng.exponential(3 * np.median(life), n))
        if index % 4 == 3:
            step = np.median(life) / 15
            life = np.ceil(life / step) * step
        yield np.minimum(life, stops[index % 3]), life <= stops[index % 3]


@np.errstate(all="ignore")
def proper_loglik(params, time, event):
    """The log-likelihood at each row of `params`, by SciPy; −inf if a component is improper."""
    c1, scale1, c2, scale2, weight = np.atleast_2d(params).T[..., None]
    logs = [
        np.log(share) + np.where(event, law.logpdf(time), law.logsf(time))
        for share, law in (
            (weight, stats.weibull_min(c1, scale=scale1)),
            (1 - weight, stats.weibull_min(c2, scale=scale2)),
        )
    ]
    first = (special.expit(logs[0] - logs[1]) * event).sum(axis=1)
    proper = np.minimum(first, event.sum() - first) >= 5
    proper &= np.minimum(c1 / c2, c2 / c1)[:, 0] >= 0.005
    return np.where(proper, np.logaddexp(*logs).sum(axis=1), -np.inf)


def long_search(time, event, starts):
    """The best proper optimum below random starts, each with one component on a run of failures."""
    rng, logs = np.random.default_rng(0), np.sort(np.log(time[event]))

    def component(length):
        first = rng.integers(len(logs) - length + 1)
        run = logs[first : first + length]
        deviation = max(run.std(), 1e-3 * logs.std()) * np.exp(rng.normal(0, 0.2))
        return 1.28 / deviation, np.exp(run.mean() + 0.45 * deviation)

    lengths = np.minimum(np.geomspace(4, max(0.8 * len(logs), 5), starts).astype(int), len(logs))
    points = [
        (
            *component(length),
            *component(len(logs) - rng.integers(len(logs) // 2)),
            length / (len(time) + 1),
        )
        for length in lengths
    ]
    samples = Samples.of([ld.Lifetimes(time, event=event)])
    found = solve(problem_of(MIXTURE), samples, start=np.array(points)[None], search=False).optima
    optima = found.values[found.status == "converged"]
    return proper_loglik(optima, time, event).max(initial=-np.inf)


def ours(time, event):
    result = ld.fit(MIXTURE, ld.Lifetimes(time, event=event))
    return [result.params[name] for name in NAMES]


def by_surpyval(time, event):
    surpyval = import_module("surpyval")
    model = surpyval.MixtureModel(dist=surpyval.Weibull, m=2)
    model = model.fit(x=time, c=(~event).astype(int)) or model
    (scale1, c1), (scale2, c2) = model.params
    return c1, scale1, c2, scale2, model.w[0]


def by_reliability(time, event):
    fit = import_module("reliability.Fitters").Fit_Weibull_Mixture(
        time[event], time[~event], show_probability_plot=False, print_results=False
    )
    return fit.beta_1, fit.alpha_1, fit.beta_2, fit.alpha_2, fit.proportion_1


def attempt(fitter, sample):
    """A fitter's proper log-likelihood, and its seconds."""
    begin = time.perf_counter()
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            params = fitter(*sample)
    except Exception:  # every peer has its own errors, and each counts as a wrong answer
        params = np.full(len(NAMES), np.nan)
    seconds = time.perf_counter() - begin
    return proper_loglik(params, *sample)[0], seconds


def optima(size, starts):
    samples = list(corpus(size, seed=2026))
    fitters = {"lifedists": ours, "surpyval": by_surpyval, "reliability": by_reliability}
    found = {}
    for name in filter(find_spec, fitters):
        attempt(fitters[name], samples[0])  # imports, and compiles
        found[name] = np.transpose([attempt(fitters[name], sample) for sample in samples])
    longer = [long_search(*sample, starts) for sample in samples]
    best = np.max([longer, *(loglik for loglik, _ in found.values())], axis=0)
    # A stationary point below the single Weibull is no answer to anyone.
    exists = best > [
        ld.fit("weibull", ld.Lifetimes(t, event=e)).loglik + TOLERANCE for t, e in samples
    ]
    rows, our_seconds = [], np.median(found["lifedists"][1])
    for name, (loglik, seconds) in found.items():
        reached = (loglik > best - TOLERANCE)[exists]
        note = f"{reached.sum()} of {exists.sum()}; median {1000 * np.median(seconds):.0f} ms"
        target = 0.99 if name == "lifedists" else None
        rows.append(row(f"proper optimum, {name}", "best known", reached.mean(), target, note))
        if name != "lifedists":
            rows.append(row("one mixture fit", name, np.median(seconds) / our_seconds, 5, ""))
    return rows


def chance_wins(size):
    """How often the models of `populations=True` top a ranking of one plain Weibull's data."""
    rng, wins = np.random.default_rng(5), 0
    for index in range(size):
        n = (20, 50, 100, 200)[index % 4]
        life = 100 * rng.weibull(np.exp(rng.uniform(-0.5, 1.5)), n)
        stop = np.quantile(life, 0.75) * rng.uniform(0.7, 1.6, n) if index // 4 % 2 else np.inf
        data = ld.Lifetimes(np.minimum(life, stop), event=life <= stop)
        winner = ld.compare(data, populations=True, progress=False)[0]
        wins += winner.name.startswith(("mixture", "competing_risks", "cure"))
    return row(
        "several populations rank first", "one Weibull", wins / size, None, f"{wins} of {size}"
    )


def run(quick: bool = False) -> list[dict]:
    with warnings.catch_warnings(action="ignore"):
        return [*optima(*((3, 30) if quick else (100, 500))), chance_wins(2 if quick else 200)]


if __name__ == "__main__":
    print(*run("--quick" in sys.argv), sep="\n")
