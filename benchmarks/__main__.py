"""Run the benchmarks and print Markdown tables. A ratio above 1 favours lifedists."""

import argparse
import os
import platform
import sys
import traceback
from importlib import import_module, metadata
from pathlib import Path

from tabulate import tabulate

TOPICS = (
    "release",
    "fitting",
    "regression",
    "mixtures",
    "intervals",
    "questions",
    "formulas",
    "observation",
    "scipy_laws",
    "functions",
    "optima",
    "gof",
    "logcumulants",
    "mcmc",
    "studies",
    "reading",
    "coverage",
    "bounds",
)
PACKAGES = ("numpy", "scipy", "llvmlite", "surpyval", "lifelines", "reliability", "emcee")
THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    processor = next(names, platform.processor() or platform.machine())
    versions = [f"Python {platform.python_version()}"]
    for package in PACKAGES:
        try:
            versions.append(f"{package} {metadata.version(package)}")
        except metadata.PackageNotFoundError:
            versions.append(f"no {package}")
    return (
        f"{processor}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}, "
        f"OMP_NUM_THREADS={os.environ['OMP_NUM_THREADS']}; {', '.join(versions)}."
    )


def table(rows: list[dict]) -> str:
    def number(value):
        return "" if value is None else f"{value:.0f}" if value >= 100 else f"{value:.3g}"

    def verdict(row):
        if row["ratio"] is None or row["target"] is None:
            return ""
        return "yes" if row["ratio"] >= row["target"] else "no"

    cells = [
        [r["work"], r["peer"], number(r["ratio"]), number(r["target"]), verdict(r), r["note"]]
        for r in rows
    ]
    headers = ["Work", "Against", "Ratio", "Target", "Met", "Note"]
    return tabulate(cells, headers, tablefmt="github", disable_numparse=True)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="topic", help=f"any of {', '.join(TOPICS)}")
    parser.add_argument("--quick", action="store_true", help="a smoke run on small sizes")
    options = parser.parse_args()
    if unknown := [topic for topic in options.topics if topic not in TOPICS]:
        parser.error(f"unknown topic {unknown[0]!r}; choose from {', '.join(TOPICS)}")
    # The comparisons are for one core, and BLAS reads these when a topic first imports NumPy.
    for name in THREADS:
        os.environ.setdefault(name, "1")
    print(hardware(), flush=True)
    if options.quick:
        print("\nA smoke run: these figures are not measurements.")
    failed = False
    for topic in options.topics or TOPICS:
        print(f"\n## {topic}\n", flush=True)
        try:
            print(table(import_module(f"benchmarks.{topic}").run(options.quick)), flush=True)
        except Exception as error:  # one topic's failure must not cost the others' long runs
            traceback.print_exc()
            print(f"Failed: {error!r}")
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
