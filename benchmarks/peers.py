"""The plain baseline that a careful user would write, and the clock."""

import time
import warnings
from functools import partial

import numpy as np
from scipy import stats


class PlainTlmo(stats.rv_continuous):
    """`tlmo_gompertz_weibull` by its textbook formulas."""

    def _pdf(self, x, delta, b, gamma, lam):
        growth = np.exp(gamma * x**lam)
        s = np.exp((1 - growth) / gamma)
        denominator = 1 - (1 - delta) * s
        tail = delta * s / denominator
        hazard = lam * x ** (lam - 1) * growth
        return 2 * b * tail**2 * hazard / denominator * (1 - tail**2) ** (b - 1)

    def _cdf(self, x, delta, b, gamma, lam):
        s = np.exp((1 - np.exp(gamma * x**lam)) / gamma)
        return (1 - (delta * s / (1 - (1 - delta) * s)) ** 2) ** b

    def _ppf(self, q, delta, b, gamma, lam):
        tail = np.sqrt(1 - q ** (1 / b))
        s = tail / (delta + (1 - delta) * tail)
        return (np.log(1 - gamma * np.log(s)) / gamma) ** (1 / lam)


plain_tlmo = PlainTlmo(a=0, name="plain_tlmo")
PLAIN_START = (1.0, 1.0, 0.5, 0.5)


def plain_fit(x):
    """SciPy's own fit from one sensible start, with loc and scale fixed."""
    with warnings.catch_warnings(action="ignore"):
        return plain_tlmo.fit(x, *PLAIN_START, loc=0, scale=1, floc=0, fscale=1)


def best_time(function, repeats=3):
    """The shortest of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        begin = time.perf_counter()
        function()
        times.append(time.perf_counter() - begin)
    return min(times)


def in_turns(*measures, rounds):
    """The least of each measure's seconds. They alternate, as a shared machine's speed drifts."""
    return np.min([[measure() for measure in measures] for _ in range(rounds)], axis=0)


def best_times(*functions, rounds):
    """The shortest run of each function, timed in turns."""
    return in_turns(*(partial(best_time, function, 1) for function in functions), rounds=rounds)
