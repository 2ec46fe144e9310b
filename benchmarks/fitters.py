"""Each library's way to fit the two benchmark problems, where it is installed.

A contender takes a list of samples, each a pair (time, event), and a number of repeats. It gives
the estimates (NaN after an error) and the seconds for each sample.
"""

import shutil
import subprocess
import tempfile
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy import stats

import lifedists as ld
from benchmarks.peers import PLAIN_START, best_time, plain_fit

NAMES = ("delta", "b", "gamma_", "lam")  # surpyval reserves "gamma"


def _in_python(fit, width, samples, repeats):
    estimates = np.full((len(samples), width), np.nan)

    def attempt(row):
        try:
            estimates[row] = fit(*samples[row])
        except Exception:  # every peer has its own errors, and each counts as a wrong answer
            estimates[row] = np.nan

    seconds = [best_time(partial(attempt, row), repeats) for row in range(len(samples))]
    return estimates, np.array(seconds)


def has_r(*packages: str) -> bool:
    """Whether Rscript is present, with these packages."""
    script = "; ".join(["TRUE", *(f"library({package})" for package in packages)])
    return bool(shutil.which("Rscript")) and not (
        subprocess.run(["Rscript", "-e", script], capture_output=True).returncode
    )


def rscript(name: str, *arguments) -> list[str]:
    """The lines that one of this folder's R scripts prints."""
    command = ["Rscript", str(Path(__file__).with_name(name)), *map(str, arguments)]
    return subprocess.run(
        command, stdout=subprocess.PIPE, text=True, check=True
    ).stdout.splitlines()


def _in_r(fitter, samples, repeats):
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{row}.bin") for row in range(len(samples))]
        for path, sample in zip(paths, samples, strict=True):
            np.array(sample, dtype=float).tofile(path)
        table = np.loadtxt(rscript("fitters.R", fitter, repeats, *paths), ndmin=2)
    return table[:, 1:], table[:, 0]


def _tlmo_cumulative_hazard(x, delta, b, gamma, lam):
    anp = import_module("autograd.numpy")
    s = anp.exp(-anp.expm1(gamma * x**lam) / gamma)
    tail = delta * s / (1 - (1 - delta) * s)
    return -anp.log(-anp.expm1(b * anp.log1p(-(tail**2))))


@cache
def _surpyval_tlmo():
    return import_module("surpyval").CustomDistribution(
        "tlmo", _tlmo_cumulative_hazard, list(NAMES), ((0, None),) * 4, (0, np.inf)
    )


@cache
def _lifelines_tlmo():
    class Fitter(import_module("lifelines.fitters").ParametricUnivariateFitter):
        _fitted_parameter_names = list(NAMES)  # noqa: RUF012

        def _cumulative_hazard(self, params, times):
            return _tlmo_cumulative_hazard(times, *(params[i] for i in range(4)))

    return Fitter


def _lifelines_tlmo_fit(x, _):
    fitter = _lifelines_tlmo()().fit(x, initial_point=np.array(PLAIN_START))
    return [getattr(fitter, name) for name in NAMES]


def _scipy_weibull(time, event):
    data = stats.CensoredData.right_censored(time, ~event)
    shape, _, scale = stats.weibull_min.fit(data, 1.0, floc=0, scale=time.sum() / event.sum())
    return shape, scale


def _surpyval_weibull(time, event):
    return import_module("surpyval").Weibull.fit(time, (~event).astype(int)).params[::-1]


def _lifelines_weibull(time, event):
    fitter = import_module("lifelines").WeibullFitter().fit(time, event)
    return fitter.rho_, fitter.lambda_


def _reliability_weibull(time, event):
    fitter = import_module("reliability.Fitters").Fit_Weibull_2P(
        time[event], time[~event], show_probability_plot=False, print_results=False
    )
    return fitter.beta, fitter.alpha


def _ours(dist, time, event):
    return list(ld.fit(dist, ld.Lifetimes(time, event)).params.values())


def _installed(fits: dict, width: int) -> dict:
    optional = ("surpyval", "lifelines", "reliability")
    return {
        name: partial(_in_python, fit, width)
        for name, fit in fits.items()
        if name not in optional or find_spec(name)
    }


def tlmo_contenders() -> dict:
    """Fitters of `tlmo_gompertz_weibull`. The peers share one start; reliability takes no model."""
    fits = {
        "lifedists": partial(_ours, ld.tlmo_gompertz_weibull),
        "plain subclass": lambda x, _: plain_fit(x)[:4],
        "surpyval": lambda x, _: _surpyval_tlmo().fit(x, init=np.array(PLAIN_START)).params,
        "lifelines": _lifelines_tlmo_fit,
    }
    return _installed(fits, 4) | ({"R optim": partial(_in_r, "optim")} if has_r() else {})


def weibull_contenders() -> dict:
    """Fitters of the Weibull. SciPy starts at the exponential fit, the rest by their own rules."""
    fits = {
        "lifedists": partial(_ours, stats.weibull_min),
        "weibull_min.fit": _scipy_weibull,
        "surpyval": _surpyval_weibull,
        "lifelines": _lifelines_weibull,
        "reliability": _reliability_weibull,
    }
    in_r = {"R survreg": partial(_in_r, "survreg")} if has_r("survival") else {}
    return _installed(fits, 2) | in_r
