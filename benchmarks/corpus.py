"""A seeded corpus of samples with many shapes, sizes, units and censoring rates."""

import numpy as np
from scipy import stats

import lifedists as ld

MAIN_MODELS = (
    "transmuted_inverse_gompertz",
    "transmuted_inverse_weibull",
    "tlmo_gompertz_weibull",
    "tlmo_gompertz_pareto",
    "tlmo_gompertz_loglogistic",
    "tpmo_exponential",
    "tpmo_modified_weibull",
    "tpmo_gompertz",
)


def _lifetimes(kind, n, rng):
    shape = np.exp(rng.uniform(-0.7, 1.6))
    laws = (
        lambda: rng.weibull(shape, n),
        lambda: rng.gamma(2 * shape, size=n),
        lambda: rng.lognormal(0, 1 / shape, n),
        lambda: stats.fisk.rvs(1 + shape, size=n, random_state=rng),
        lambda: stats.invweibull.rvs(1 + shape, size=n, random_state=rng),
        lambda: stats.gompertz.rvs(0.3 / shape, size=n, random_state=rng),
        lambda: np.minimum(8 * rng.weibull(0.6, n), rng.weibull(3 + shape, n)),  # bathtub
        lambda: np.where(rng.random(n) < 0.3, 0.2 * rng.weibull(2, n), rng.weibull(shape, n)),
        lambda: stats.lomax.rvs(1 + shape, size=n, random_state=rng),
        lambda: 1 + rng.weibull(shape, n),  # a threshold
    )
    return laws[kind % len(laws)]()


def corpus(size, seed=0):
    """Yield `size` samples as Lifetimes."""
    rng = np.random.default_rng(seed)
    for kind in range(size):
        n = rng.choice([15, 25, 40, 60, 100, 200, 400])
        x = _lifetimes(kind, n, rng)
        share = rng.choice([0, 0, 0, 0.15, 0.3, 0.5])
        limit = np.quantile(x, 1 - share) * (rng.uniform(0.6, 1.6, n) if rng.random() < 0.5 else 1)
        limit = limit if share else np.inf
        unit = 10 ** rng.uniform(-1.5, 3.5)
        yield ld.Lifetimes(unit * np.minimum(x, limit), x <= limit)
