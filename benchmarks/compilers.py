"""Why llvmlite: one kernel compiled by it and by Numba, each with its own exp and log."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from unittest import mock

import numpy as np

import lifedists as ld
from benchmarks.fitting import duration
from benchmarks.peers import best_time, best_times
from benchmarks.scoring import row
from lifedists._distributions.lookup import model_of
from lifedists._numerics.backends.kernel import Batch, Kernel
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.derivatives import derivatives
from lifedists._numerics.graph.expression import Graph, operands, schedule

SHAPES = np.array([2.0, 1.5, 0.5, 1.2])
START_UP = {
    "llvmlite": "import numpy, llvmlite.binding as b; b.initialize_native_target()",
    "numba": "import numba; numba.njit(lambda: 0)()",
}


def traced():
    """The log-density of `tlmo_gompertz_weibull`, with its gradient and Hessian."""
    graph = Graph()
    shapes, x = [graph.input() for _ in SHAPES], graph.input(per_point=True)
    point = model_of(ld.tlmo_gompertz_weibull).law(*shapes).at(x)
    return Kernel([*shapes, x], derivatives(point.log_pdf, shapes, 2))


def by_numba(kernel):
    """The same graph as one loop that sums each output."""
    names = {node: f"shapes[{i}]" for i, node in enumerate(kernel.inputs[:-1])}
    names[kernel.inputs[-1]], before, inside = "x", [], []
    for node in schedule(kernel.inputs, kernel.outputs):
        if node.constant is not None:
            names[node] = repr(float(node.constant))
        elif node.operation:
            ufunc, names[node] = node.operation.ufunc, f"v{len(names)}"
            arguments = [names[parent] for parent in operands(node)]
            if ufunc is fn.select:
                value = "{1} if {0} else {2}".format(*arguments)
            else:
                value = f"1.0 * np.{ufunc.__name__}({', '.join(arguments)})"
            (inside if node.per_point else before).append(f"{names[node]} = {value}")
    inside += [f"total[{i}] += {names[node]}" for i, node in enumerate(kernel.outputs)]
    lines = [*before, "for x in times:", *(f"  {line}" for line in inside)]
    scope = {"np": np, "inf": np.inf}
    exec("\n  ".join(["def loop(shapes, times, total):", *lines]), scope)
    return import_module("numba").njit(scope["loop"], error_model="numpy")


def run(quick: bool = False) -> list[dict]:
    if not find_spec("numba"):
        return []
    x = ld.tlmo_gompertz_weibull.rvs(*SHAPES, size=(1, 100_000), random_state=0)
    kernel, batch = traced(), Batch(SHAPES[None], np.empty((1, 0)), np.zeros(1, dtype=np.intp))
    totals = np.zeros((2, 1, len(kernel.outputs)))
    calls = (
        partial(kernel.add_sums, batch, [x], np.ones_like(x), totals[0]),
        partial(by_numba(kernel), SHAPES, x[0], totals[1, 0]),
    )
    import_module("numba").njit(lambda: 0)()  # its start-up is timed apart
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, LIFEDISTS_CACHE=cache):
        times = {"compile": [best_time(call, 1) for call in calls]}
    np.testing.assert_allclose(*totals, rtol=1e-6)
    starts = [partial(subprocess.check_call, [sys.executable, "-c", c]) for c in START_UP.values()]
    times["start in a new process"] = best_times(*starts, rounds=1 if quick else 5)
    times["run on 100,000 points"] = best_times(*calls, rounds=1 if quick else 9)
    return [
        row(work, "Numba", theirs / ours, None, f"{duration(ours)} against {duration(theirs)}")
        for work, (ours, theirs) in times.items()
    ]
