"""The time that questions take: a user's function, a ranking's bounds, a forecast and a study."""

import warnings
from functools import partial

import numpy as np
from scipy import optimize, stats
from tabulate import tabulate

import lifedists as ld
from benchmarks.peers import best_time, best_times
from benchmarks.scoring import row
from lifedists import quantities as q

HOURS = [12, 19, 27, 33, 41, 48, 60, 74, 95, 130]
FUNCTIONS = {
    q.quantile(0.1): lambda d: d.ppf(0.1),
    q.hazard(30): lambda d: ld.hazard(d, 30),
    q.mean(): lambda d: d.mean(),
}
TRUTH, SIZES, N_BOOT = {"lam": 0.5, "beta": 0.8}, (30, 50), 999
SCHEMES = [ld.censoring.hybrid(20, 2.0), ld.censoring.type2(25)]


def functions(rounds):
    rows = []
    for method, data in (("profile", ld.datasets.bladder()), ("calibrated", HOURS)):
        ask = partial(ld.interval, ld.fit("weibull", data), method=method, rng=0, progress=False)
        for quantity, function in FUNCTIONS.items():
            ours, built_in = best_times(
                partial(ask, function), partial(ask, quantity), rounds=rounds
            )
            work, note = f"A function for {quantity}, {method}", f"{1e3 * ours:.1f} ms"
            rows.append(row(work, "the built-in quantity", built_in / ours, 1 / 5, note))
    return rows


def rankings(rounds):
    rows = []
    for name, x in [
        ("bladder", ld.datasets.bladder()),
        ("a gamma", stats.gamma(2).rvs(128, random_state=1)),
    ]:
        both, alone = best_times(
            lambda x=x: ld.interval(ld.compare(x, progress=False), q.quantile(0.1), progress=False),
            partial(ld.compare, x, progress=False),
            rounds=rounds,
        )
        work = f"A ranking with its bounds, 128 failures of {name}"
        rows.append(row(work, "the ranking alone", alone / both, 1 / 3, f"{1e3 * both:.0f} ms"))
    return rows


def fleet(rounds):
    """A fit to the fleet's own chart, then its returns in the next three months."""
    sold, rng = np.full(60, 16_667), np.random.default_rng(1)
    chances = np.diff(stats.weibull_min.cdf(np.arange(61), 1.5, scale=400))
    chart = [[None] * i + rng.binomial(n, chances[: 60 - i]).tolist() for i, n in enumerate(sold)]
    res = ld.fit("weibull", ld.Lifetimes.warranty(sold, chart))
    seconds = best_time(lambda: ld.forecast(res, [1, 2, 3]), rounds)
    return row(
        "A forecast for a million units in 60 cohorts", "1 s", 1 / seconds, 1, f"{seconds:.2f} s"
    )


@ld.distribution
def chen(x, lam, beta):
    return 1 - np.exp(-lam * (np.exp(x**beta) - 1))


def study(replicates):
    return ld.simulate(
        chen,
        TRUTH,
        sizes=SIZES,
        censoring=SCHEMES,
        methods=["mle", "mps", "lindley", "mcmc"],
        priors=dict.fromkeys(TRUTH, ld.priors.gamma(2, 2)),
        losses=[ld.losses.squared(), ld.losses.linex(1)],
        quantities={"R": q.survival(1), "h": q.hazard(1)},
        intervals=["normal", "studentized", "hpd"],
        n_boot=N_BOOT,
        replicates=replicates,
        rng=1,
        progress=False,
    )


def _spent(x, lam, beta):
    return lam * np.expm1(x**beta)


def _depth(logs, failures, stop, survivors):
    lam, beta = np.exp(logs)
    rates = np.log(lam * beta) + (beta - 1) * np.log(failures) + failures**beta
    return _spent(failures, lam, beta).sum() + survivors * _spent(stop, lam, beta) - rates.sum()


def _spacings(logs, failures, stop, survivors):
    cdf = -np.expm1(-_spent(failures, *np.exp(logs)))
    return survivors * _spent(stop, *np.exp(logs)) - np.log(np.diff([0, *cdf, 1])).sum()


def _sample(logs, scheme, n, rng):
    lam, beta = np.exp(logs)
    x = np.sort(np.log1p(rng.exponential(size=n) / lam) ** (1 / beta))
    stop = min(x[scheme.failures - 1], scheme.time)
    return x[x <= stop], stop, (x > stop).sum()


def plain_replicate(scheme, n, rng):
    """The loop that an author writes, less Lindley's terms and the summaries, which cost little.

    BFGS starts at the truth, and gives each refit's covariance for nothing. emcee takes as many
    draws as `mcmc` does, though far fewer of them are effective.
    """
    import emcee

    truth = np.log(list(TRUTH.values()))
    data = _sample(truth, scheme, n, rng)
    best = optimize.minimize(_depth, truth, data).x
    optimize.minimize(_spacings, truth, data)
    for _ in range(N_BOOT):
        optimize.minimize(_depth, best, _sample(best, scheme, n, rng))
    sampler = emcee.EnsembleSampler(
        8, 2, lambda z: (2 * z - 2 * np.exp(z)).sum() - _depth(z, *data)
    )
    sampler.run_mcmc(best + 0.05 * rng.normal(size=(8, 2)), 2200)


def paper(quick):
    replicates, rng = 16 if quick else 1000, np.random.default_rng(1)
    cells = [(scheme, n) for scheme in SCHEMES for n in SIZES]
    study(2)  # compiles
    ours = best_time(lambda: study(replicates), 1) / replicates / len(cells)
    with np.errstate(all="ignore"):
        theirs = best_time(lambda: [plain_replicate(*cell, rng) for cell in cells], 1) / len(cells)
    work, note = (
        f"A paper's study, {replicates} replicates a cell",
        f"{1e3 * ours:.1f} ms a replicate against {theirs:.2f} s",
    )
    return row(work, "a SciPy and emcee loop", theirs / ours, 50, note)


def run(quick: bool = False) -> list[dict]:
    rounds = 2 if quick else 7
    with warnings.catch_warnings(action="ignore", category=ld.FitWarning):
        return [*functions(rounds), *rankings(rounds), fleet(rounds), paper(quick)]


if __name__ == "__main__":
    print(tabulate(run(), "keys", floatfmt=".2f"))
