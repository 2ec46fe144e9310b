"""The targets for speed: beside version 0.2.0, which git supplies, R, emcee and one worker.

``python -m benchmarks.release [--cpu] [WORD ...]`` times only the work whose name holds a word.
``--cpu`` compares the versions by processor time, for a machine that is busy with other things.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import ExitStack
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import lifedists as ld
from benchmarks import functions, workloads
from benchmarks.__main__ import table
from benchmarks.fitters import tlmo_contenders
from benchmarks.fitting import contest, duration, tlmo_score
from benchmarks.peers import best_times, in_turns
from benchmarks.scoring import row

RELEASE, PEER = "c5e947c", "version 0.2.0"
ROOT = Path(__file__).parents[1]
_SECONDS = 3  # spent on each workload, within limits on the number of rounds
_COMPARE = ["compare", str(ROOT / "docs" / "bearings.csv")]
_REGRESS = ["regress", "motors", "--model", "lognormal", "--formula", "arrhenius(temp)"]
# By name: the command's arguments, whether the cache of compiled code is empty, and the target.
COMMANDS = {
    "regress with a report": ([*_REGRESS, "--at", "temp=130"], False, 3),
    "compare with a report": (_COMPARE, False, 1),
    "compare with a report, empty cache": (_COMPARE, True, 1.5),
}


def unpacked(folder):
    archive, into = Path(folder, "release.zip"), Path(folder, "release")
    subprocess.run(["git", "archive", "-o", archive, RELEASE, "lifedists"], cwd=ROOT, check=True)
    shutil.unpack_archive(archive, into)
    return into


def environment(home, folder, cpu):
    variables = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    return variables | {
        "PYTHONPATH": str(home),
        "WORKLOAD_CLOCK": "cpu" if cpu else "wall",
        "LIFEDISTS_CACHE": os.environ.get("LIFEDISTS_CACHE") or str(Path(folder, "cache")),
    }


def ratio_row(name, timers, target, quick):
    slowest = max(timer() for timer in timers)  # also compiles and loads
    begin = time.perf_counter()
    first = in_turns(*timers, rounds=1)
    rounds = 1 if quick else min(max(int(_SECONDS / (time.perf_counter() - begin)), 2), 40)
    ours, theirs = map(min, first, in_turns(*timers, rounds=rounds if slowest < 20 else 1))
    return row(name, PEER, theirs / ours, target, f"{duration(ours)} against {duration(theirs)}")


def seconds_of(process, name):
    print(name, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def side_by_side(environments, wanted, quick):
    command = [sys.executable, "-P", workloads.__file__]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        processes = [
            stack.enter_context(subprocess.Popen(command, env=each, **pipes))
            for each in environments
        ]
        return [
            ratio_row(name, [partial(seconds_of, p, name) for p in processes], target, quick)
            for name, (_, _, target) in workloads.WORKLOADS.items()
            if wanted(name)
        ]


def command_seconds(arguments, variables, empty_cache):
    def clock():
        spent = os.times()
        cpu = variables["WORKLOAD_CLOCK"] == "cpu"
        return spent.children_user + spent.children_system if cpu else time.perf_counter()

    with tempfile.TemporaryDirectory() as folder:
        variables = variables | ({"LIFEDISTS_CACHE": folder} if empty_cache else {})
        report = ["--report", str(Path(folder, "report.html"))]
        command, begin = [sys.executable, "-P", "-m", "lifedists", *arguments, *report], clock()
        subprocess.run(command, env=variables, capture_output=True, check=True)
        return clock() - begin


def new_processes(environments, wanted, quick):
    return [
        ratio_row(
            name, [partial(command_seconds, words, e, empty) for e in environments], target, quick
        )
        for name, (words, empty, target) in COMMANDS.items()
        if wanted(name)
    ]


def growth(wanted):
    if not wanted(name := "ranking of a million rows"):
        return []
    small, large = best_times(*(partial(workloads.ranking, 10**n) for n in (5, 6)), rounds=2)
    note = f"{duration(large)} against {duration(small)}"
    return [row(name, "10 times 100,000 rows", 10 * small / large, 1, note)]


def against_r(wanted):
    """One global fit beside one local search by R's `optim`."""
    rows, contenders = [], tlmo_contenders()
    for source in workloads.REAL_SAMPLES:
        if wanted(name := f"beside R, {source}") and "R optim" in contenders:
            x = workloads.real(source)[0]
            pair = {fitter: contenders[fitter] for fitter in ("lifedists", "R optim")}
            rows += contest(
                name, pair, [(x, np.ones(len(x), bool))] * 3, tlmo_score, 30, {"R optim": 1}
            )
    return rows


def other_peers(wanted, quick):
    rows = functions.limits(10**5, 9) if wanted("kernels") else []
    if wanted("emcee") and find_spec("emcee"):
        rows += import_module("benchmarks.mcmc").run(quick)
    return rows


def two_workers(wanted, quick):
    count, res = 500 if quick else 2000, workloads.fitted(workloads.TLMO)
    cases = {
        "fit_many": partial(ld.fit_many, workloads.TLMO, workloads.complete(100, count)),
        "bootstrap": partial(ld.bootstrap, res, n_boot=count, rng=0),
        "gof": partial(ld.gof, res, n_boot=count, rng=0),
        "study": partial(workloads.study, replicates=count // 4),
        "compare": partial(workloads.ranking, 20 * count),
    }
    rows = []
    for case, work in cases.items():
        if wanted(name := f"two workers, {case}"):
            runs = (partial(work, workers=n) for n in (1, 2))
            one, two = best_times(*runs, rounds=2 if quick else 5)
            note = f"{duration(two)} against {duration(one)}"
            rows.append(row(name, "one worker", one / two, 1.7, note))
    return rows


def run(quick: bool = False, words=(), cpu=False) -> list[dict]:
    words = words or (("Weibull", "two workers, fit_many") if quick else ("",))

    def wanted(name):
        return any(word in name for word in words)

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        both = [environment(home, folder, cpu) for home in (ROOT, unpacked(folder))]
        rows = side_by_side(both, wanted, quick) + new_processes(both, wanted, quick)
        rows += growth(wanted) + against_r(wanted) + other_peers(wanted, quick)
        return rows + two_workers(wanted, quick)


if __name__ == "__main__":
    chosen = [word for word in sys.argv[1:] if word != "--cpu"]
    print(table(run(words=chosen, cpu="--cpu" in sys.argv)))
