"""Simulation studies against a plain SciPy loop, and against their own likelihood evaluations."""

from time import perf_counter
from unittest.mock import patch

import numpy as np
from scipy import optimize
from tabulate import tabulate

import lifedists as ld
from benchmarks.peers import best_time, in_turns, plain_tlmo
from lifedists._data.samples import Samples
from lifedists._engine.objectives.likelihood import LogLikelihood
from lifedists._estimators.setup import problem_of

TRUTH = {"delta": 0.7, "b": 0.7, "gamma": 0.9, "lam": 0.9}
METHODS = ("mle", "ls", "wls", "cvm", "ad")
N = 100


def plain_objective(log_shapes, x, method):
    shapes, i = np.exp(log_shapes), np.arange(1, N + 1)
    if method == "mle":
        return plain_tlmo.nnlf((*shapes, 0, 1), x)
    u = plain_tlmo.cdf(x, *shapes)
    if method == "ad":
        return -N - np.mean((2 * i - 1) * (np.log(u) + np.log1p(-u[::-1])))
    if method == "cvm":
        return 1 / (12 * N) + np.sum((u - (i - 0.5) / N) ** 2)
    weights = (N + 1) ** 2 * (N + 2) / (i * (N - i + 1)) if method == "wls" else 1
    return np.sum(weights * (u - i / (N + 1)) ** 2)


def plain_loop(samples):
    """One Nelder-Mead search (as in SciPy's fit) from the truth, for each sample and method."""
    start = np.log(list(TRUTH.values()))
    with np.errstate(all="ignore"):
        for x in samples:
            for method in METHODS:
                optimize.minimize(plain_objective, start, (x, method), method="Nelder-Mead")


def study(replicates, **options):
    model = ld.tlmo_gompertz_weibull
    options |= {"sizes": N, "methods": METHODS, "replicates": replicates, "progress": False}
    return ld.simulate(model, TRUTH, rng=1, **options)


def seconds_per_fit(replicates, **options):
    return best_time(lambda: study(replicates, **options), 1) / (replicates * len(METHODS))


def fitting(quick):
    replicates, few = (50, 2) if quick else (1000, 20)
    drawn = study(few, start=TRUTH)
    samples = [np.sort(drawn.sample(N, i).lower) for i in range(few)]
    plain, one, search = in_turns(
        lambda: best_time(lambda: plain_loop(samples), 1) / (few * len(METHODS)),
        lambda: seconds_per_fit(replicates, start=TRUTH),
        lambda: seconds_per_fit(replicates // 5),
        rounds=1 if quick else 3,
    )
    cases = [
        ("Study, five methods from the truth, one worker", "SciPy loop", plain, one, 5),
        ("The same by global search, one worker", "SciPy loop from the truth", plain, search, None),
    ]
    return [
        {"work": work, "peer": peer, "ratio": theirs / ours, "target": target}
        | {"note": f"{1e3 * ours:.2f} ms a fit against {1e3 * theirs:.2f} ms"}
        for work, peer, theirs, ours, target in cases
    ]


def bayes_cell(quick):
    """A cell of Tarami et al. Our warm-up comes on top of the steps, and is timed too."""
    replicates, draws = (25, 200) if quick else (1000, 4000)
    model, truth = ld.tpmo_exponential, {"a": 2.0, "b": 2.0, "lam": 2.0}
    options = {
        "methods": ("mcmc", {"chains": 1, "draws": draws}),
        "priors": dict.fromkeys(truth, ld.priors.gamma(4, 2)),
        "losses": [ld.losses.squared(), ld.losses.entropy(), ld.losses.linex(1)],
        "replicates": replicates,
        "progress": False,
    }
    evaluate, spent = LogLikelihood.__call__, []

    def timed(*arguments, **keywords):
        began = perf_counter()
        result = evaluate(*arguments, **keywords)
        spent.append(perf_counter() - began)
        return result

    with patch.object(LogLikelihood, "__call__", timed):
        began = perf_counter()
        ld.simulate(model, truth, sizes=50, rng=1, **options)
        cell = perf_counter() - began
    rows, rng = min(replicates, 250), np.random.default_rng(1)
    samples = Samples(model.rvs(**truth, size=(rows, 50), random_state=rng))
    loglik, values = LogLikelihood(problem_of(model), samples), rng.gamma(4, 0.5, (rows, 3))
    step = best_time(lambda: [loglik(values, np.arange(rows)) for _ in range(100)]) / 100
    floor = step * draws * replicates / rows
    return {
        "work": f"MCMC study, {replicates} samples of 50, {draws} steps each",
        "peer": "its likelihood evaluations alone",
        "ratio": sum(spent) / cell,
        "target": None,
        "note": f"{cell:.1f} s against {sum(spent):.1f} s; one evaluation a step, with no warm-up, "
        f"is {floor:.1f} s",
    }


def run(quick: bool = False) -> list[dict]:
    return [*fitting(quick), bayes_cell(quick)]


if __name__ == "__main__":
    print(tabulate(run(), "keys", floatfmt=".2f"))
