"""Fits and limits that once stopped short, or gave the wrong reason."""

import ast
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import lifedists as ld
from tests import cases


@pytest.mark.parametrize("survivors", [30, 3000, 10**5, 10**7])
def test_least_squares_with_many_survivors(survivors):
    x, n = np.array([100, 300, 420, 800]), survivors + 4
    data = ld.Lifetimes([*x, 1000], [1, 1, 1, 1, 0], counts=[1, 1, 1, 1, survivors])

    def misses(p):
        return -np.expm1(-np.exp(p[1]) * (x / 500) ** p[0] / n) * (n + 1) - [1, 2, 3, 4]

    best = optimize.least_squares(misses, [1, 1], ftol=1e-14)
    res = ld.fit("weibull", data, method="ls")
    assert res.status == "converged"
    assert res.params["c"] == pytest.approx(best.x[0], rel=1e-5)
    assert res.objective * (n + 1) ** 2 == pytest.approx(2 * best.cost)


def test_a_mode_of_under_five_failures_is_shown_as_set_aside():
    model, data = ld.competing_risks("weibull", "weibull"), cases.device_g()
    with pytest.warns(ld.FitWarning, match=r"better by 1.67 was set aside: component 2 \D*4\.[78]"):
        res = ld.fit(model, data)
    start = ast.literal_eval(re.search(r"start=(\{.*\})", res.message)[1])
    assert ld.fit(model, data, start=start).loglik == pytest.approx(-140.950, abs=1e-3)
    with pytest.warns(ld.FitWarning, match="sets aside") as caught:
        ld.quantile_interval(res, 0.1)
    assert not any("start=" in str(each.message) for each in caught)


def test_a_gompertz_limit_at_a_tiny_shape():
    """The rocket motors of Olwell and Sorell (2001): three of 1,940 were found to have failed."""
    passed = [105, 164, 153, 236, 250, 197, 230, 211, 124, 90, 72, 53, 30, 14, 5, 3]
    data = ld.Lifetimes.intervals(
        [*range(1, 17), 0, 0, 0], [*[np.inf] * 16, 8.5, 14.2, 16.5], counts=[*passed, 1, 1, 1]
    )
    low, _ = ld.confint(ld.fit("gompertz", data), method="profile")["scale"]
    assert low == pytest.approx(0.7713, abs=5e-5)


def stretched(law, size, seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(size, 2))
    return law.rvs(size, random_state=rng) * 10 * np.exp(x @ [0.5, -0.3]), {
        "u": x.T[0],
        "v": x.T[1],
    }


@ld.distribution(support=lambda a, b: (0, b))
def power(x, a, b):
    return (x / b) ** a


@pytest.mark.parametrize("size", [20, 300])
@pytest.mark.parametrize(
    ("model", "law", "side"),
    [
        ("uniform", stats.uniform(), 1),
        ("pareto", stats.pareto(2), -1),
        (power, stats.powerlaw(2), 1),
    ],
    ids=["uniform", "pareto", "typed"],
)
def test_a_regression_follows_an_end_of_its_support(model, law, side, size):
    """The best scale and coefficients of these laws solve a linear programme in log time."""
    time, covariates = stretched(law, size, size)
    design = side * np.column_stack([np.ones(size), *covariates.values()])
    best = optimize.linprog(design.sum(axis=0), -design, -side * np.log(time), bounds=(None, None))
    gaps = design @ best.x - side * np.log(time)
    rate = 1 if model == "uniform" else 1 / gaps.mean()
    reg = ld.regress(model, time, covariates)
    assert reg.status == "boundary"
    assert_allclose(list(reg.coef.values()), best.x[1:], atol=1e-4)
    assert reg.loglik == pytest.approx((np.log(rate / time) - rate * gaps).sum(), abs=1e-5)


def test_a_profile_along_an_end_of_the_support():
    time, covariates = stretched(stats.uniform(), 40, 0)
    reg = ld.regress("uniform", time, covariates, fixed={"v": -0.3})
    low, high = ld.interval(reg, "u", method="profile", side="lower")[1:]
    residuals = np.log(time) + 0.3 * covariates["v"] - low * covariates["u"]
    height = (residuals - residuals.max() - np.log(time)).sum()
    assert (reg.loglik - height, high) == pytest.approx((stats.chi2(1).ppf(0.9) / 2, np.inf), 1e-3)


def test_a_pole_at_an_end_of_the_support_is_named():
    with pytest.warns(ld.FitWarning, match="density is infinite at an end"):
        reg = ld.regress("genpareto", *stretched(stats.genpareto(-1.5), 60, 0))
    assert reg.status == "diverged"


def test_no_added_scale_undoes_a_fixed_one():
    rng = np.random.default_rng(0)
    x = rng.normal(size=200)
    time = np.minimum(60 * rng.weibull(4, 200), rng.exponential(100, 200)) * np.exp(0.5 * x)

    def height(p):
        t = time * np.exp(-p[2] * x)
        hazard = p[0] / p[1] * (t / p[1]) ** (p[0] - 1) + 1 / 100
        return -(np.log(hazard) - (t / p[1]) ** p[0] - t / 100 - p[2] * x).sum()

    best = optimize.minimize(height, [4, 60, 0.5], method="Nelder-Mead", tol=1e-9)
    reg = ld.regress("competing_risks(weibull,expon)", time, {"x": x}, fixed={"scale2": 100})
    assert (reg.status, reg.free) == ("converged", ("c1", "scale1", "x"))
    assert reg.loglik == pytest.approx(-best.fun)
