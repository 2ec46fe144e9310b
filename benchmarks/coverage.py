"""How often each end of a 95% interval misses the truth, by design and method."""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import stats

import lifedists as ld
from benchmarks.scoring import row
from lifedists._answers.fits import Fits
from lifedists._inference.intervals.limits import Options, limits
from lifedists._quantities.question import Named

METHODS = ("profile", "calibrated", "wald", "bootstrap")
# With 199 resamples each tail holds exactly 5 in 200, so a pivot's limits have their exact level.
N_BOOT = 199
REPLICATES = 2000
WEIBULL = stats.weibull_min(1.5)
# This model has several maxima, and the best is often on the edge lam = 1.
FLEXIBLE = ld.transmuted_inverse_weibull(3.0, 2.0, -0.7)
STRESS = np.repeat([0.0, 1.0, 2.0], 10)


class Design(NamedTuple):
    """A way to draw and fit a sample, and the true values of some parameters and of B10."""

    fitted: Callable
    truth: dict[str, float]


def censored(n, stop, rng):
    """A Weibull sample that ends at ``stop(times, rng)``, drawn until it has two failures."""
    while True:
        x = WEIBULL.rvs(n, random_state=rng)
        end = stop(x, rng)
        if (x <= end).sum() >= 2:
            return ld.fit(stats.weibull_min, ld.Lifetimes(np.minimum(x, end), x <= end))


def weibull(n, stop=lambda x, rng: np.inf):
    return Design(partial(censored, n, stop), {"c": 1.5, "B10": WEIBULL.ppf(0.1)})


def flexible(n):
    def fitted(rng):
        return ld.fit(FLEXIBLE.dist, FLEXIBLE.rvs(n, random_state=rng))

    return Design(fitted, {"eta": 2.0, "B10": FLEXIBLE.ppf(0.1)})


def accelerated(rng):
    """A test at three stresses that stops with about 18 of 30 failed, seen at a lower stress."""
    x = WEIBULL.rvs(len(STRESS), random_state=rng) * np.exp(-STRESS)
    data = ld.Lifetimes(np.minimum(x, 0.35), x <= 0.35)
    return ld.regress(stats.weibull_min, data, {"stress": STRESS})


DESIGNS = {
    "Weibull, 10 failures of 10": weibull(10),
    "Weibull, the first 5 of 50": weibull(50, lambda x, rng: np.sort(x)[4]),
    "Weibull, type I, 5 of 50 expected": weibull(50, lambda x, rng: WEIBULL.ppf(0.1)),
    "Weibull, random censoring, 5 of 25 expected": weibull(
        25, lambda x, rng: rng.uniform(0, 0.71, len(x))
    ),
    "Weibull, 30 of 30": weibull(30),
    "Flexible, 30 of 30": flexible(30),
    "Regression, about 18 of 30": Design(
        accelerated, {"stress": -1.0, "B10": np.e * WEIBULL.ppf(0.1)}
    ),
}


def outcome(design: Design, method: str, seed: int) -> list[bool]:
    """For each quantity, whether each end missed, as NaN does; then whether there was a warning."""
    rng = np.random.default_rng(seed)
    with warnings.catch_warnings(action="ignore", category=ld.FitWarning):
        res = design.fitted(rng)
    at = {"stress": -1.0} if res._request else None
    asked = [
        Named(res._problem, res.free),
        Fits.of([res]).question(ld.quantities.quantile(0.1), at),
    ]
    found = limits(res, asked, Options(method=method, n_boot=N_BOOT, rng=rng, progress=False))
    ends = dict(zip([*res.free, "B10"], np.vstack([each.ends for each in found]), strict=True))
    held = [[ends[name][0] <= true, true <= ends[name][1]] for name, true in design.truth.items()]
    return [*np.logical_not(held).ravel().tolist(), any(each.caveat for each in found)]


def line(name: str, method: str, outcomes: np.ndarray) -> str:
    """A row of the table. The last cell is the share that missed and had no warning, at worst."""
    *misses, warned = (f"{share:.1%}" for share in outcomes.mean(axis=0))
    unwarned = (outcomes[:, :-1] & ~outcomes[:, -1:]).mean(axis=0).max()
    cells = [name, method, len(outcomes), ", ".join(misses[:2]), ", ".join(misses[2:]), warned]
    return "| " + " | ".join(map(str, [*cells, f"{unwarned:.1%}"])) + " |"


def measure(name: str, method: str, replicates: int) -> np.ndarray:
    return np.array([outcome(DESIGNS[name], method, seed) for seed in range(replicates)])


def run(quick: bool = False) -> list[dict]:
    """A row for each design and method; the ratio is the worst end's coverage over 0.975."""
    rows, replicates = [], 1 if quick else REPLICATES
    for name in DESIGNS:
        for method in METHODS:
            misses = measure(name, method, replicates)[:, :-1].mean(axis=0)
            note = f"ends missed {', '.join(f'{m:.1%}' for m in misses)} of {replicates}"
            ratio = (1 - misses.max()) / 0.975
            rows.append(row(f"{method} coverage: {name}", "nominal", ratio, None, note))
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=REPLICATES)
    count = parser.parse_args().replicates
    print(
        "| Design | Method | Samples | Parameter | B10 | Warned | Unwarned |\n" + "| --- " * 7 + "|"
    )
    # A row at a time, so that an interrupted run keeps what it has measured.
    for name in DESIGNS:
        for method in METHODS:
            print(line(name, method, measure(name, method, count)), flush=True)
