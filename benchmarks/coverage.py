"""How often 95% intervals cover the truth, for a regular model and an awkward one."""

import argparse
import warnings
from itertools import product

import numpy as np
from scipy import stats

import lifedists as ld

# The transmuted model has several maxima, and the best is often on the edge lam = 1.
MODELS = {
    "weibull_min": (stats.weibull_min, {"c": 1.5, "scale": 1.0}),
    "transmuted_inverse_weibull": (
        ld.transmuted_inverse_weibull,
        {"beta": 3.0, "eta": 2.0, "lam": -0.7},
    ),
}
SIZES = (30, 200)
METHODS = ("profile", "wald", "bootstrap")
N_BOOT = 199
REPLICATES = 150


def covered(dist, params, n, method, seed) -> dict[str, bool]:
    """Whether each interval from one sample holds the truth; a NaN interval does not."""
    rng = np.random.default_rng([n, seed])
    truth = dist(**params)
    res = ld.fit(dist, truth.rvs(n, random_state=rng))
    options = {"method": method, "n_boot": N_BOOT, "rng": rng, "progress": False}
    ends = ld.confint(res, **options) | {"B10": ld.quantile_interval(res, 0.1, **options)[1:]}
    targets = params | {"B10": truth.ppf(0.1)}
    return {name: bool(low <= targets[name] <= high) for name, (low, high) in ends.items()}


def measure(model: str, n: int, method: str, replicates: int) -> dict[str, float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ld.FitWarning)
        hits = [covered(*MODELS[model], n, method, seed) for seed in range(replicates)]
    return {name: float(np.mean([hit[name] for hit in hits])) for name in hits[0]}


def listing(shares: dict[str, float]) -> str:
    return ", ".join(f"{name} {share:.0%}" for name, share in shares.items())


def run(quick: bool = False) -> list[dict]:
    """A row for each model, size and method; the ratio is the worst coverage over 0.95."""
    replicates = 2 if quick else REPLICATES
    rows = []
    for model, n, method in product(MODELS, SIZES, METHODS):
        shares = measure(model, n, method, replicates)
        rows.append(
            {
                "work": f"{method} coverage, {model}, n = {n}",
                "peer": "nominal 95%",
                "ratio": min(shares.values()) / 0.95,
                "target": None,
                "note": f"{listing(shares)}; {replicates} replicates",
            }
        )
    return rows


def print_table(replicates: int) -> None:
    """Print Markdown a row at a time, so that an interrupted run keeps what it has measured."""
    print("| Model | n | Method | Replicates | Coverage |\n| --- | --- | --- | --- | --- |")
    for model, n, method in product(MODELS, SIZES, METHODS):
        shares = listing(measure(model, n, method, replicates))
        print(f"| `{model}` | {n} | {method} | {replicates} | {shares} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=REPLICATES)
    print_table(parser.parse_args().replicates)
