"""Draw the pictures of the docs: ``python docs/figures/draw.py [NAME ...]``."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image
from scipy import stats

import lifedists as ld


def bearings():
    """The Weibull analysis of the tutorial."""
    res = ld.fit("weibull", ld.read(Path(__file__).parent.with_name("bearings.csv")))
    return ld.plot.probability(res, method="calibrated").figure


def extrapolation():
    """The two arms of a trial, carried to 30 years."""
    trial = ld.datasets.colon()
    laws = ["exponential", "weibull", "signed_gompertz", "lognormal", "loglogistic", "gamma"]
    laws += ["prentice_gengamma", "spline(1)", "spline(2)", "spline(3)"]
    fig, axes = plt.subplots(1, 2, figsize=(12, 5.5), layout="constrained", sharey=True)
    for ax, trt, title in zip(axes, (1, 0), ("Treated", "Control"), strict=True):
        own = trial.columns["trt"] == trt
        arm = ld.Lifetimes(trial.lower[own], (trial.lower == trial.upper)[own])
        fits = {law: ld.fit(law, arm) for law in laws}
        ld.plot.survival(fits, ax, until=30, bands=False)
        ax.set(title=title, xlabel="Years")
    axes[0].get_legend().remove()
    axes[1].legend(loc="upper right", ncols=2, fontsize="small")
    return fig


def probability():
    """One fit with calibrated bounds, and two groups."""
    fig, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    ld.plot.probability(ld.fit("weibull", ld.datasets.pumps()), method="calibrated", ax=left)
    groups = {"Pumps": ld.datasets.pumps(), "Conductors": ld.datasets.conductors()}
    ld.plot.probability({name: ld.fit("lognormal", x) for name, x in groups.items()}, ax=right)
    return fig


def shapes():
    """One family at several values of a shape."""
    rows = [{"alpha": 1, "lam": 0.5, "gamma": gamma} for gamma in (0.5, 1, 2)]
    return ld.plot.diagnostics(ld.modified_weibull, params=rows)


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


def regression():
    """An accelerated test, carried to the temperature of use."""
    motors, use = ld.datasets.motors(), {"temp": 130}
    reg = ld.regress("lognormal", motors, motors.columns, formula="arrhenius(temp)")
    fig, (left, right) = plt.subplots(1, 2, figsize=(12, 4.6), layout="constrained")
    ld.plot.probability(reg, at=use, ax=left)
    ld.plot.life_stress(reg, ax=right, at=use)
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


def save(fig, path):
    """Write the picture with a palette, which takes a third of the room."""
    fig.savefig(path, dpi=100)
    with Image.open(path) as full:
        full.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


if __name__ == "__main__":
    fits = (bearings, probability, shapes, diagnostics, censored, regression, profiles)
    for draw in (*fits, log_cumulants, posterior, errors, moments, extrapolation):
        if draw.__name__ in sys.argv[1:] or not sys.argv[1:]:
            save(draw(), Path(__file__).with_name(f"{draw.__name__}.png"))
