"""How often each end of the default 95% limits misses, from raw data to the printed answer.

Run one part with ``python -m benchmarks.bounds questions``, ``choice`` or ``forecasts``.
"""

import argparse
import warnings
from functools import partial

import numpy as np
from joblib import Parallel, delayed
from scipy import optimize, stats

import lifedists as ld
from benchmarks.scoring import row
from lifedists import quantities as q
from lifedists._answers.source import Asked
from lifedists._answers.sources import source_of
from lifedists._inference.intervals.limits import Options

# With 199 resamples each tail holds exactly 5 in 200, so a pivot's limits have their exact level.
N_BOOT = 199
WEIBULL = stats.weibull_min(1.5)
SAMPLES = {
    "10 of 10": (ld.censoring.type2(10), 10),
    "the first 10 of 30": (ld.censoring.type2(10), 30),
    "10 of 40 expected by a set time": (ld.censoring.type1(WEIBULL.ppf(0.25)), 40),
}
TRUTHS = {
    "Weibull, shape 0.7": ("weibull", stats.weibull_min(0.7)),
    "Weibull, shape 1.5": ("weibull", WEIBULL),
    "Weibull, shape 3": ("weibull", stats.weibull_min(3)),
    "Lognormal": ("lognormal", stats.lognorm(0.8)),
    "Log-logistic": ("loglogistic", stats.fisk(2.5)),
    "Gamma": ("gamma", stats.gamma(2)),
}
BATHTUB = (
    "competing_risks(weibull, weibull)",
    ld.competing_risks("weibull", "weibull")(0.5, 3, 4, 1),
)
TESTS = ((12, 50), (40, 40), (50, 200))
FLEET = 1000


def undeclared(scheme, d, size, rng):
    """A sample with two failures or more, whose scheme the library must infer."""
    while True:
        data = scheme.sample(d, size, rng=rng)
        if data.counts[data.upper < np.inf].sum() >= 2:
            return ld.Lifetimes.intervals(data.lower, data.upper, counts=data.counts)


def misses(low, high, truth):
    """Whether each end missed, as NaN does."""
    return [not low <= truth, not truth <= high]


def question(scheme, size, rng):
    """A hazard, a restricted mean, a ratio of two B10 lives, and an acceleration factor."""
    slower = stats.weibull_min(2.5, scale=0.7)
    one, two = (ld.fit("weibull", undeclared(scheme, d, size, rng)) for d in (WEIBULL, slower))
    found = []
    for source, quantity, laws in [
        (one, q.hazard(0.3), [WEIBULL]),
        (one, q.restricted_mean(0.6), [WEIBULL]),
        ((one, two), q.ratio(q.quantile(0.1)), [WEIBULL, slower]),
    ]:
        found += misses(*ld.interval(source, quantity, n_boot=N_BOOT, rng=rng)[1:], quantity(*laws))
    # One sample of that size, at two stresses.
    stress = np.arange(size) % 2
    times = WEIBULL.rvs(size, random_state=rng) * np.exp(0.25 - stress / 2)
    stops = scheme.limits(times, rng)
    reg = ld.regress(
        "weibull", ld.Lifetimes(np.minimum(times, stops), times <= stops), {"x": stress}
    )
    at = {"x": -1}, {"x": 1}
    factor = ld.interval(reg, q.ratio(q.quantile(0.5)), at=at, n_boot=N_BOOT, rng=rng)
    return found + misses(*factor[1:], np.e)


def choice(name, d, failures, size, rng):
    """B1, B10 and a far reliability from the default ranking, and the relative width of B10."""
    data = undeclared(ld.censoring.type2(failures), d, size, rng)
    asked = [q.quantile(0.01), q.quantile(0.1), q.survival(2 * data.lower.max())]
    # As the command does it, with one set of resamples for all three.
    options = Options(n_boot=N_BOOT, rng=rng)
    found = source_of(ld.compare(data)).limits(list(map(Asked, asked)), options)
    ends = [limits.ends[0] for _, limits in found]
    own = ld.interval(ld.fit(name, data), asked[1], n_boot=N_BOOT, rng=rng)
    with np.errstate(divide="ignore"):
        width = np.log(ends[1][1] / ends[1][0]) / np.log(own.high / own.low)
    return [
        *(x for pair, each in zip(ends, asked, strict=True) for x in misses(*pair, each(d))),
        width,
    ]


def forecast(failures, cohorts, rng):
    """The failures in the next half of the oldest age, with the default limits and the plug-in."""
    ages = np.repeat(np.arange(1, cohorts + 1) / cohorts, FLEET // cohorts)
    scale = scale_for(failures, ages)
    while True:
        lives = stats.weibull_min(2, scale=scale).rvs(FLEET, random_state=rng)
        if (failed := lives <= ages).sum() >= 2:
            break
    rows, counts = np.unique([np.minimum(lives, ages), failed], axis=1, return_counts=True)
    res = ld.fit("weibull", ld.Lifetimes(*rows, counts=counts))
    come = (~failed & (lives <= ages + 0.5)).sum()
    found = (ld.forecast(res, 0.5, method=method, rng=rng) for method in (None, "plug_in"))
    return [x for each in found for x in misses(each.low, each.high, come)]


def scale_for(failures, ages):
    return optimize.brentq(
        lambda s: stats.weibull_min.cdf(ages, 2, scale=s).sum() - failures, 0.1, 99
    )


PARTS = {
    "questions": (
        "Hazard | Restricted mean | Ratio of B10 | Acceleration factor",
        0.04,
        {name: partial(question, *design) for name, design in SAMPLES.items()},
    ),
    "choice": (
        "B1 | B10 | Reliability | Width of B10",
        0.045,
        {
            f"{law}, {r} of {n}": partial(choice, *TRUTHS[law], r, n)
            for r, n in TESTS
            for law in TRUTHS
        }
        | {"Bathtub, 100 of 100": partial(choice, *BATHTUB, 100, 100)},
    ),
    "forecasts": (
        "Default | Plug-in",
        0.05,
        {
            f"{r} failures, {entry}": partial(forecast, r, cohorts)
            for r in (10, 20, 100)
            for entry, cohorts in (("one cohort", 1), ("staggered entry", 10))
        },
    ),
}


def outcomes(design, seeds):
    with warnings.catch_warnings(action="ignore", category=ld.FitWarning):
        return [design(np.random.default_rng(seed)) for seed in seeds]


def measure(design, replicates, workers=1):
    """The share of misses at each end, and the median of any last, unpaired column."""
    blocks = np.array_split(np.arange(replicates), workers)
    found = np.vstack(Parallel(workers)(delayed(outcomes)(design, seeds) for seeds in blocks))
    pairs = found.shape[1] // 2
    return found[:, : 2 * pairs].mean(axis=0).reshape(pairs, 2), np.median(
        found[:, 2 * pairs :], axis=0
    )


def run(quick: bool = False) -> list[dict]:
    """The ratio is the worst end's coverage over 0.975."""
    rows, replicates = [], 1 if quick else 1000
    for part, (_, most, designs) in PARTS.items():
        for name, design in list(designs.items())[: 1 if quick else None]:
            missed = measure(design, replicates)[0][: 1 if part == "forecasts" else None]
            note = f"ends missed {', '.join(f'{m:.1%}' for m in missed.flat)} of {replicates}"
            rows.append(
                row(
                    f"{part}: {name}",
                    "nominal",
                    (1 - missed.max()) / 0.975,
                    (1 - most) / 0.975,
                    note,
                )
            )
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--replicates", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=1)
    args = parser.parse_args()
    heading, _, designs = PARTS[args.part]
    print(f"| Design | {heading} |\n" + "| --- " * (heading.count("|") + 2) + "|")
    # A row at a time, so that an interrupted run keeps what it has measured.
    for name, design in designs.items():
        missed, widths = measure(design, args.replicates, args.workers)
        cells = [*(f"{low:.1%}, {high:.1%}" for low, high in missed), *(f"{w:.2f}" for w in widths)]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
