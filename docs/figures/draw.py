"""Draw the pictures of the docs: ``python docs/figures/draw.py [NAME ...]``."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import lifedists as ld


def diagnostics():
    """A bathtub hazard, which the Weibull law misses."""
    models = [ld.mo_extended_weibull, ld.modified_weibull, stats.weibull_min]
    return ld.plot.diagnostics(ld.compare(ld.datasets.aarset(), models))


def censored():
    """Right-censored remission times."""
    table = ld.compare(ld.datasets.bladder_censored(), [stats.fisk, ld.inverse_weibull])
    fig, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    ld.plot.survival(table, left)
    ld.plot.pp(table, right)
    return fig


def profiles():
    """A likelihood with two peaks."""
    return ld.plot.profiles(ld.fit(ld.transmuted_inverse_weibull, ld.datasets.bladder()))


def log_cumulants():
    """A sample among the families."""
    res = ld.fit(stats.weibull_min, ld.datasets.bladder())
    return ld.plot.log_cumulant_diagram(res, rng=0).figure


def posterior():
    """Four chains on a small sample."""
    priors = dict.fromkeys(["beta", "eta"], ld.priors.gamma(0.4, 0.2))
    return ld.plot.posterior(ld.mcmc(ld.inverse_weibull, ld.datasets.pumps(), priors, rng=0))


def errors():
    """Three estimators compared."""
    options = {"sizes": [15, 30, 60, 120], "methods": ["mle", "mps", "cvm"], "replicates": 400}
    truth = {"beta": 2, "eta": 1}
    return ld.plot.errors(ld.simulate(ld.inverse_weibull, truth, start=truth, rng=0, **options))


def moments():
    """Skewness and kurtosis, and where they do not exist."""
    params = {"beta": np.linspace(2, 10, 41), "lam": np.linspace(-1, 1, 21), "eta": 1}
    fig, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    ld.plot.skewness(ld.transmuted_inverse_weibull, params, left)
    ld.plot.kurtosis(ld.transmuted_inverse_weibull, params, right)
    return fig


if __name__ == "__main__":
    for draw in (diagnostics, censored, profiles, log_cumulants, posterior, errors, moments):
        if draw.__name__ in sys.argv[1:] or not sys.argv[1:]:
            draw().savefig(Path(__file__).with_name(f"{draw.__name__}.png"), dpi=110)
