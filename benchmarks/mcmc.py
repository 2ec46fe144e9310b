"""Effective draws per second of `mcmc` against emcee, warm-up included on both sides.

emcee gets a vectorised NumPy log-posterior in log coordinates, and starts at the posterior mode.
Both are scored by the smallest bulk effective sample size among the parameters.
"""

import time

import emcee
import numpy as np
from scipy import optimize

import lifedists as ld
from lifedists._bayes.diagnostics import mixing

SHAPE, RATE = 4, 2
WALKERS = 32


def tpmo_exponential(x, a, b, lam):
    survival = np.exp(-lam * x)
    front = np.log(a**b * b * lam * (a - 1) / (a**b - 1))
    return front - lam * x - (b + 1) * np.log1p((a - 1) * survival)


def tlmo_gompertz_weibull(x, delta, b, gamma, lam):
    power = x**lam
    log_inner = -np.expm1(gamma * power) / gamma
    inner = np.exp(log_inner)
    bottom = 1 - (1 - delta) * inner
    log_density = np.log(2 * b * lam * delta**2 * power / x) + gamma * power + 2 * log_inner
    return log_density - 3 * np.log(bottom) + (b - 1) * np.log1p(-((delta * inner / bottom) ** 2))


CASES = [(tpmo_exponential, "software"), (tlmo_gompertz_weibull, "conductors")]


def log_posterior(z, log_pdf, x):
    with np.errstate(all="ignore"):
        theta = np.exp(z)
        total = log_pdf(x, *theta.T[..., None]).sum(axis=1) + (SHAPE * z - RATE * theta).sum(axis=1)
    return np.where(np.isfinite(total), total, -np.inf)


def run_emcee(log_pdf, x, k, steps):
    def depth(z):
        return -log_posterior(z[None], log_pdf, x)[0]

    mode = optimize.minimize(depth, np.full(k, -0.5), method="Nelder-Mead").x
    start = mode + 0.05 * np.random.default_rng(0).standard_normal((WALKERS, k))
    sampler = emcee.EnsembleSampler(WALKERS, k, log_posterior, args=(log_pdf, x), vectorize=True)
    sampler.run_mcmc(emcee.State(start, random_state=np.random.RandomState(0).get_state()), steps)
    return np.exp(sampler.get_chain(discard=steps // 10).T)


def exact_means(log_pdf, x, draws, nodes):
    """Quadrature on a grid laid along the principal axes of the draws' logs."""
    z = np.log(draws.reshape(len(draws), -1))
    axes = np.meshgrid(*[np.linspace(-7, 7, nodes)] * len(z))
    grid = z.mean(axis=1) + np.reshape(axes, (len(z), -1)).T @ np.linalg.cholesky(np.cov(z)).T
    blocks = np.array_split(grid, 1 + len(grid) // 2000)
    heights = np.concatenate([log_posterior(block, log_pdf, x) for block in blocks])
    return np.average(np.exp(grid), axis=0, weights=np.exp(heights - heights.max()))


def timed(function, *args, **options):
    began = time.perf_counter()
    return function(*args, **options), time.perf_counter() - began


def run(quick: bool = False) -> list[dict]:
    rows = []
    for log_pdf, source in CASES:
        dist, x = getattr(ld, log_pdf.__name__), getattr(ld.datasets, source)()
        priors = dict.fromkeys(dist.shapes.split(", "), ld.priors.gamma(SHAPE, RATE))
        ld.mcmc(dist, x, priors, rng=0)  # loads the compiled code
        runs, their_rates = [], []
        for seed in range(1 if quick else 5):  # in turns, as the machine's speed drifts
            theirs, seconds = timed(run_emcee, log_pdf, x, len(priors), 1000 if quick else 5000)
            their_rates.append(mixing(theirs)[1].min() / seconds)
            runs.append(timed(ld.mcmc, dist, x, priors, rng=seed))
        their_rate = np.median(their_rates)
        our_rate = np.median([min(post.ess.values()) / seconds for post, seconds in runs])
        ours = np.array(list(runs[0][0].draws.values()))
        error = ours.mean(axis=(1, 2)) - exact_means(log_pdf, x, theirs, 15 if quick else 29)
        worst = np.abs(error / ours.std(axis=(1, 2)) * np.sqrt(mixing(ours)[1])).max()
        rows.append(
            {
                "work": f"mcmc, {log_pdf.__name__} on {source}",
                "peer": "emcee, vectorised",
                "ratio": float(our_rate / their_rate),
                "target": 100,
                "note": f"{our_rate:.0f} against {their_rate:.0f} effective draws a second; "
                f"means within {worst:.1f} Monte Carlo errors of quadrature",
            }
        )
    return rows


if __name__ == "__main__":
    for row in run():
        print(row)
