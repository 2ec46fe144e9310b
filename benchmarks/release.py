"""The checkout beside version 0.1.0, which git supplies, and two workers beside one."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import lifedists as ld
from benchmarks import workloads
from benchmarks.fitting import duration
from benchmarks.peers import best_time, best_times, in_turns
from benchmarks.scoring import row

RELEASE, PEER = "2822da8", "version 0.1.0"
ROOT = Path(__file__).parents[1]


def unpacked(folder):
    archive, into = Path(folder, "release.zip"), Path(folder, "release")
    subprocess.run(["git", "archive", "-o", archive, RELEASE, "lifedists"], cwd=ROOT, check=True)
    shutil.unpack_archive(archive, into)
    return into


def seconds_of(process, name):
    print(name, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def side_by_side(homes, folder, quick):
    rows, command = [], [sys.executable, "-P", workloads.__file__]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        processes = [
            stack.enter_context(subprocess.Popen(command, env=environment(home, folder), **pipes))
            for home in homes
        ]
        for name, (_, _, target) in list(workloads.WORKLOADS.items())[: 2 if quick else None]:
            timers = (partial(seconds_of, process, name) for process in processes)
            ours, theirs = in_turns(*timers, rounds=2 if quick else 5)
            note = f"{duration(ours)} against {duration(theirs)}"
            rows.append(row(name, PEER, theirs / ours, target, note))
    return rows


def environment(home, folder):
    cache = str(Path(folder, "cache"))
    variables = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    return variables | {
        "PYTHONPATH": str(home),
        "WORKLOAD_FOLDER": folder,
        "LIFEDISTS_CACHE": cache,
    }


def new_process(homes, folder, quick):
    command = [sys.executable, "-P", "-m", "lifedists", "compare", "bladder"]
    runs = [
        partial(
            subprocess.run, command, env=environment(home, folder), capture_output=True, check=True
        )
        for home in homes
    ]
    first = best_time(runs[0], 1)
    ours, theirs = best_times(*runs, rounds=2 if quick else 9)
    work, note = "lifedists compare bladder", f"{duration(ours)} against {duration(theirs)}"
    return [
        row(f"{work}, later runs", PEER, theirs / ours, 1, note),
        row(f"{work}, first run", f"{PEER} plus 15 s", (theirs + 15) / first, 1, duration(first)),
    ]


def two_workers(quick):
    count, res = 500 if quick else 4000, workloads.fitted(workloads.TLMO)
    cases = {
        "fit_many": partial(ld.fit_many, workloads.TLMO, workloads.complete(100, count)),
        "bootstrap": partial(ld.bootstrap, res, n_boot=count, rng=0),
        "gof": partial(ld.gof, res, n_boot=count, rng=0),
        "study": partial(workloads.study, replicates=count // 4),
        "compare": partial(ld.compare, workloads.complete(10 * count, 1)[0]),
    }
    rows = []
    for name, work in cases.items():
        one, two = best_times(*(partial(work, workers=n) for n in (1, 2)), rounds=2 if quick else 7)
        note = f"{duration(two)} against {duration(one)}"
        rows.append(row(f"{name}, two workers", "one worker", one / two, 1.8, note))
    return rows


def run(quick: bool = False) -> list[dict]:
    with tempfile.TemporaryDirectory() as folder:
        homes = (ROOT, unpacked(folder))
        rows = new_process(homes, folder, quick) + side_by_side(homes, folder, quick)
    return rows + two_workers(quick)
