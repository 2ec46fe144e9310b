"""The distribution's functions against textbook formulas, and kernels against their limit."""

import sys
from collections import Counter
from functools import partial, reduce
from operator import add

import numpy as np
from scipy import stats

import lifedists as ld
from benchmarks.peers import best_time, best_times, plain_tlmo
from benchmarks.scoring import row
from lifedists._data.samples import Samples
from lifedists._engine.coordinates.frame import frame_of
from lifedists._engine.coordinates.space import space_of
from lifedists._engine.objectives.methods import likelihood
from lifedists._engine.objectives.sums import trace_term
from lifedists._estimators.setup import problem_of
from lifedists._models.evaluation import function_of
from lifedists._numerics.backends.kernel import BLOCK, Elementwise, Kernel
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import schedule

SHAPES = (2.0, 1.5, 0.5, 1.2)
KERNELS = (
    (ld.tlmo_gompertz_weibull, SHAPES),
    (ld.tpmo_exponential, (2.8, 2.2, 0.45)),
    (ld.transmuted_inverse_weibull, (2.0, 1.0, 0.5)),
    (stats.weibull_min, (1.5,)),
)
BARE = {np.exp: fn.exp, np.log: fn.log, np.expm1: fn.expm1, np.log1p: fn.log1p}
CALLS = 8  # in the kernel that times one of those, so that reading and writing hardly count


def functions(n, repeats):
    q = np.random.default_rng(0).uniform(size=n)
    x = plain_tlmo.ppf(q, *SHAPES)
    calls = {
        "logpdf": lambda dist: dist.logpdf(x, *SHAPES),
        "cdf": lambda dist: dist.cdf(x, *SHAPES),
        "ppf": lambda dist: dist.ppf(q, *SHAPES),
        "rvs": lambda dist: dist.rvs(*SHAPES, size=n, random_state=np.random.default_rng(0)),
    }
    dists, rows = (ld.tlmo_gompertz_weibull, plain_tlmo), []
    for name, call in calls.items():
        ours, theirs = best_times(*(partial(call, dist) for dist in dists), rounds=repeats)
        note = f"{1e9 * ours / n:.1f} against {1e9 * theirs / n:.1f} ns a point"
        work = f"{name}, {dists[0].name}, {n:,} points"
        rows.append(row(work, "plain subclass", theirs / ours, 1, note))
    return rows


def bare_cost(function):
    """The seconds a point of the back end's own `function`, on data that stay in cache."""
    x, out = np.random.default_rng(0).uniform(0.1, 3, 16 * BLOCK), np.empty(16 * BLOCK)
    repeated = Elementwise(lambda z: [reduce(add, (function(z + i / 8) for i in range(CALLS)))])
    return best_time(partial(repeated, x, out=out), 50) / len(x) / CALLS


def per_point_calls(kernel: Kernel) -> Counter:
    """The kernel's operations, without those that run only once a row."""
    nodes = schedule(kernel.inputs, kernel.outputs)
    return Counter(node.operation.ufunc for node in nodes if node.operation and node.per_point)


def kernels(dist, shapes, n):
    """Yield the name, the kernel and a call on `n` points, for the density and the likelihood."""
    x = dist.rvs(*shapes, size=n, random_state=0)
    problem, samples = problem_of(dist), Samples(x[None])
    density = function_of(problem.model, "log_pdf")
    yield (
        "log-density",
        density.kernel((True, *[False] * len(shapes))),
        partial(density, x, *shapes),
    )
    space, frame, first = space_of(problem), frame_of(problem, samples), np.array([0])
    objective = likelihood(space, frame, samples)
    values = np.array([[*shapes, 1.0][: len(problem.names)]])
    at, (term,) = space.coordinates(values[None], frame)[0], objective.terms
    for name, order in (("log-likelihood", 0), ("log-likelihood, gradient and Hessian", 2)):
        kernel = space.kernel(trace_term, term.formula, len(term.columns), order)
        yield name, kernel, partial(objective, at, first, order)


def limits(n, repeats):
    costs, rows = {ufunc: bare_cost(function) for ufunc, function in BARE.items()}, []
    for dist, shapes in KERNELS:
        for name, kernel, call in kernels(dist, shapes, n):
            calls = per_point_calls(kernel)
            ours, bare = best_time(call, repeats) / n, sum(calls[f] * costs[f] for f in BARE)
            note = (
                f"{1e9 * ours:.1f} against {1e9 * bare:.1f} ns a point; "
                f"{sum(calls[f] for f in BARE)} of {calls.total()} calls"
            )
            rows.append(
                row(f"{name}, {dist.name}", "its bare exp and log", bare / ours, 1 / 1.5, note)
            )
    return rows


def run(quick: bool = False) -> list[dict]:
    n, repeats = (20_000, 2) if quick else (10**6, 7)
    with np.errstate(all="ignore"):
        return functions(n, repeats) + limits(n, repeats)


if __name__ == "__main__":
    print(*run("--quick" in sys.argv), sep="\n")
