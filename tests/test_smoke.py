"""One of each main job, against SciPy. It needs no pytest, so that `.ci/platforms` can run it."""

import platform
import tempfile
import warnings
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import lifedists as ld
from lifedists._numerics.backends.compiled import machine

RNG = np.random.default_rng(0)
LIFE, STOP, STRESS = 100 * RNG.weibull(1.5, 60), RNG.uniform(0, 270, 60), RNG.normal(size=60)
TIME, FAILED = np.minimum(LIFE, STOP), LIFE <= STOP


def weibull_profile(c):
    """The greatest log-likelihood at a shape, whose best scale has a closed form."""
    law = stats.weibull_min(c, scale=((TIME**c).sum() / FAILED.sum()) ** (1 / c))
    return law.logpdf(TIME[FAILED]).sum() + law.logsf(TIME[~FAILED]).sum()


def test_a_fit_and_its_interval():
    res = ld.fit("weibull", ld.Lifetimes(TIME, FAILED))
    best = optimize.minimize_scalar(
        lambda c: -weibull_profile(c), bounds=(1, 2), options={"xatol": 1e-9}
    )
    assert_allclose([res.params["c"], res.loglik], [best.x, -best.fun], rtol=1e-6)
    drops = [res.loglik - weibull_profile(end) for end in ld.confint(res)["c"]]
    assert_allclose(drops, stats.chi2.ppf(0.95, 1) / 2, rtol=1e-5)


def test_a_fit_whose_formula_has_a_loop():
    res = ld.fit("gamma", ld.Lifetimes(TIME, FAILED))
    data = stats.CensoredData.right_censored(TIME, ~FAILED)
    a, _, scale = stats.gamma.fit(data, 2, floc=0, scale=50)
    assert_allclose([res.params["a"], res.params["scale"]], [a, scale], rtol=1e-3)


def test_a_global_search():
    res = ld.fit(ld.tlmo_gompertz_weibull, ld.datasets.glass())
    assert_allclose(res.loglik, -104.2211213, atol=1e-6)
    assert_allclose(res.loglik, res.dist.logpdf(ld.datasets.glass()).sum(), rtol=1e-12)


def test_a_ranking():
    data = ld.Lifetimes(TIME, FAILED)
    for res in ld.compare(data, ["fisk", "transmuted(weibull)", "gengamma"]):
        direct = res.dist.logpdf(TIME[FAILED]).sum() + res.dist.logsf(TIME[~FAILED]).sum()
        assert_allclose(res.loglik, direct, rtol=1e-10)


def test_a_regression_is_saved_and_loaded():
    life = LIFE * np.exp(STRESS)
    reg = ld.regress("lognormal", life, {"stress": STRESS})
    assert_allclose(reg.coef["stress"], stats.linregress(STRESS, np.log(life)).slope, rtol=1e-7)
    with tempfile.TemporaryDirectory() as folder:
        ld.save(reg, path := Path(folder, "fit.json"))
        again = ld.load(path)
    assert (again.params, again.coef, again.loglik) == (reg.params, reg.coef, reg.loglik)


def test_two_workers():
    samples = np.random.default_rng(1).weibull(2, (500, 20))
    one, two = (ld.fit_many("weibull", samples, workers=n).params["c"] for n in (1, 2))
    assert_array_equal(one, two)


if __name__ == "__main__":
    warnings.simplefilter("error")
    for name, test in list(globals().items()):
        if name.startswith("test_"):
            test()
            print("passed:", name[5:].replace("_", " "), flush=True)
    back_end = f"vectors of {machine._ready().lanes}" if machine.is_ready() else "NumPy"
    print(platform.system(), platform.machine(), "Python", platform.python_version(), back_end)
