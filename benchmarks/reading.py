"""ld.read beside pandas, and its time and memory at two sizes, which should both grow tenfold."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

import lifedists as ld

PEERS = {"csv": pd.read_csv, "xlsx": pd.read_excel}
TARGET = 8 / 26  # eight times as fast as a reader that took 26 times as long as pandas


def write(path: Path, rows: int) -> None:
    rng = np.random.default_rng(0)
    times = (1000 * rng.weibull(1.5, rows) + 1).round(2).tolist()
    records = zip(times, rng.choice(["F", "S"], rows).tolist(), strict=True)
    if path.suffix == ".csv":
        path.write_text("time,status\n" + "".join(f"{age},{state}\n" for age, state in records))
        return
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["time", "status"])
    for record in records:
        sheet.append(record)
    book.save(path)


def seconds(read, path: Path) -> float:
    start = time.perf_counter()
    read(path)
    return time.perf_counter() - start


def peak_megabytes(path: Path) -> float:
    tracemalloc.start()
    ld.read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def growth(work: str, small: float, large: float, unit: str, more: str = "") -> dict:
    return {
        "work": work,
        "peer": "10 times the cost of a tenth of the rows",
        "ratio": 10 * small / large,
        "target": 0.7,
        "note": f"{small:.3g} {unit} and {large:.3g} {unit}{more}",
    }


def tables(rows: int) -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(0)
    times, failed = 1000 * rng.weibull(1.5, rows) + 1, rng.integers(0, 2, rows)
    words = np.array(["Suspended", "Failed"])[failed]
    letters = np.array(["S", "F"])[failed]
    others = {"serial": [f"P{row}" for row in range(rows)], "temp": rng.integers(20, 90, rows)}
    return {
        "times and a status": pd.DataFrame({"time": times.round(2), "status": letters}),
        "times of 17 digits": pd.DataFrame({"time": times, "event": failed}),
        "with spare columns": pd.DataFrame({"hours": times.round(1), "status": words} | others),
    }


def beside_pandas(folder: str, rows: int) -> list[dict]:
    results, path = [], Path(folder, "table.csv")
    for kind, table in tables(rows).items():
        table.to_csv(path, index=False)
        ours, theirs = (min(seconds(f, path) for _ in range(3)) for f in (ld.read, pd.read_csv))
        results.append(
            {
                "work": f"read {rows:,} rows of csv, {kind}",
                "peer": "pandas.read_csv, which finds no columns and checks no values",
                "ratio": theirs / ours,
                "target": TARGET if kind == "times and a status" else None,
                "note": f"{ours:.3g} s and {theirs:.3g} s",
            }
        )
    return results


def run(quick: bool = False) -> list[dict]:
    with tempfile.TemporaryDirectory() as folder:
        results = beside_pandas(folder, 10**5 if quick else 10**6)
        for form, peer in PEERS.items():
            rows = {"csv": 10**5, "xlsx": 10**4}[form] if quick else 10**6
            small, large = (Path(folder, f"{name}.{form}") for name in ("small", "large"))
            write(small, rows // 10)
            write(large, rows)
            work = f"read {rows // 10:,} and {rows:,} rows of {form}"
            times = min(seconds(ld.read, small) for _ in range(2)), seconds(ld.read, large)
            beside = f"; pandas takes {seconds(peer, small):.3g} s for the smaller"
            results.append(growth(f"{work}: time", *times, "s", beside))
            # Tracing slows openpyxl several times over, and both forms hold the same rows.
            if form == "csv":
                peaks = peak_megabytes(small), peak_megabytes(large)
                results.append(growth(f"{work}: peak memory", *peaks, "MB"))
    return results


if __name__ == "__main__":
    for row in run():
        print(row)
