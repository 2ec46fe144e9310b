import json
import pickle

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

import lifedists as ld

INF, NAN = np.inf, np.nan


@pytest.mark.parametrize(
    "d", [ld.tpmo_gompertz(2, 3, 0.5, 0.2, loc=1, scale=3), stats.gamma(2.5), stats.norm(1, 2)]
)
def test_rates_match_their_definitions(d):
    x = d.ppf([0.01, 0.5, 0.99])
    assert_allclose(ld.hazard(d, x), d.pdf(x) / d.sf(x))
    assert_allclose(ld.reversed_hazard(d, x), d.pdf(x) / d.cdf(x))
    assert_allclose(ld.cumulative_hazard(d, x), -d.logsf(x))
    assert_allclose(ld.odds(d, x), d.cdf(x) / d.sf(x))


def test_ends_of_the_support_and_broadcasting():
    x = [-1, 0, 1, 2, 3, NAN]
    assert_allclose(ld.hazard(stats.uniform(0, 2), x), [0, 0.5, 1, NAN, NAN, NAN])
    assert_allclose(ld.reversed_hazard(stats.uniform(0, 2), x), [NAN, NAN, 1, 0.5, 0, NAN])
    assert_allclose(ld.mean_residual_life(stats.uniform(0, 2), x), [2, 1, 0.5, NAN, NAN, NAN])
    for function in (ld.hazard, ld.mean_residual_life, ld.mgf, ld.renyi_entropy, ld.mellin):
        assert function(stats.weibull_min([2, 3], scale=[[1], [2], [3]]), 0.5).shape == (3, 2)
        assert isinstance(function(stats.expon(), 0.5), float)
        assert function(stats.gamma(2), []).shape == (0,)


def test_where_scipy_underflows():
    x = np.array([740, 1e4])
    assert_allclose(ld.hazard(stats.gamma(2), x), x / (1 + x), rtol=1e-10)
    assert_allclose(ld.cumulative_hazard(stats.gamma(2), x), x - np.log1p(x), rtol=1e-10)
    assert_allclose(ld.reversed_hazard(stats.gamma(50), 1e-12), 5e13, rtol=1e-10)


def test_where_log_sf_is_huge():
    d, x = ld.modified_weibull(1, 0, 2), np.array([0.1, 1, 40, 3e8, 1e100])
    assert_allclose(ld.hazard(d, x), 2 * x, rtol=1e-12)
    assert_allclose(ld.mean_residual_life(d, x), np.sqrt(np.pi) / 2 * special.erfcx(x), rtol=1e-10)


@pytest.mark.parametrize(
    ("d", "x", "truth"),
    [
        (stats.lomax(1.01), [0, 5, 1e200], lambda x: 100 * (1 + x)),
        (stats.gamma(2), [0, 3, 600, 1e4], lambda x: (2 + x) / (1 + x)),
        (stats.pareto(1.5), [1, 7, 1e50], lambda x: 2 * x),
        (stats.norm(), [-9, 0, 50], lambda x: np.sqrt(2 / np.pi) / special.erfcx(x / 2**0.5) - x),
        (stats.expon(5, 1e-3), [5, 9], lambda x: 1e-3),
        (ld.inverse_exponential(1), [0, 9], lambda x: INF),
    ],
)
def test_mean_residual_life(d, x, truth):
    assert_allclose(ld.mean_residual_life(d, x), truth(np.array(x, dtype=float)), rtol=1e-8)


@pytest.mark.parametrize("order", [1e-3, 0.5, 0.995, 1 - 1e-12, 1 + 1e-7, 2, 500])
def test_renyi_entropy(order):
    with mp.workdps(40):
        a = mp.mpf(order)
        normal = mp.log(2 * mp.pi) / 2 + mp.log(a) / (a - 1) / 2
        power = (a + 1) / 2
        weibull = mp.log(2 ** (a - 1) * mp.gamma(power) / a**power) / (1 - a) + mp.log(1e9)
    assert_allclose(ld.renyi_entropy(stats.weibull_min(2, scale=1e9), order), float(weibull))
    # At the smallest order the mass lies beyond SciPy's last quantile.
    rtol = 1e-9 if order > 0.1 else 0.05
    assert_allclose(ld.renyi_entropy(stats.norm(), order), float(normal), rtol=rtol)


def test_renyi_limits_and_divergence():
    assert_allclose(ld.renyi_entropy(stats.gamma(2), [0, 1, INF]), [INF, 1 + np.euler_gamma, 1])
    assert_allclose(ld.renyi_entropy(stats.uniform(1, 3), [0, 0.5, 7, INF]), np.log(3))
    assert_allclose(ld.renyi_entropy(stats.expon(), INF), 0, atol=1e-10)
    for heavy in (stats.lomax(1), stats.cauchy()):
        assert list(np.isposinf(ld.renyi_entropy(heavy, [0.4, 0.5, 0.51]))) == [1, 1, 0]
    for spiked in (stats.weibull_min(0.5), stats.gamma(0.5), stats.beta(1, 0.5)):
        assert list(np.isneginf(ld.renyi_entropy(spiked, [1.99, 2, 3, INF]))) == [0, 1, 1, 1]


@pytest.mark.parametrize(
    ("d", "t", "truth"),
    [
        (stats.expon(scale=1e6), [-1, 0, 0.999e-6, 1e-6], [1 / (1 + 1e6), 1, 1000, INF]),
        (stats.gamma(3), [-1e4, 0.999, 1, 2], [10001.0**-3, 1e9, INF, INF]),
        (stats.norm(1, 2), [-15, 0.1, 15], np.exp([435, 0.12, 465])),
        (stats.laplace(), [-1, -0.5, 0.9, 1], [INF, 4 / 3, 1 / 0.19, INF]),
        (stats.uniform(), [-3, 50], np.expm1([-3, 50]) / [-3, 50]),
        (stats.lognorm(0.01), [1e-9], INF),
        (stats.weibull_min(0.999), [1e-3], INF),
        (stats.t(30), [-0.01, 0, 0.01], [INF, 1, INF]),
        (stats.weibull_min(2), [40], 1 + 20 * np.sqrt(np.pi) * special.erfcx(-20)),
        (ld.inverse_exponential(1), [-1, 1e-9], [2 * special.k1(2), INF]),
    ],
)
def test_mgf(d, t, truth):
    assert_allclose(ld.mgf(d, t), truth, rtol=1e-8)


def test_order_statistic_of_a_uniform_is_beta():
    d, truth = ld.order_statistic(stats.uniform(2, 3), 3, 7), stats.beta(3, 5, 2, 3)
    d = pickle.loads(pickle.dumps(d))
    for name in ("pdf", "cdf", "sf"):
        x = [1, 2, 2.001, 3, 4.99, 5]
        assert_allclose(getattr(d, name)(x), getattr(truth, name)(x))
    assert_allclose(d.ppf([1e-9, 0.4]), truth.ppf([1e-9, 0.4]))
    assert_allclose([*d.stats("mvsk"), d.entropy()], [*truth.stats("mvsk"), truth.entropy()])
    assert stats.kstest(d.rvs(500, random_state=1), truth.cdf).pvalue > 0.01


def test_order_statistic_tails_and_moments():
    d = ld.order_statistic(stats.expon(), 2, 5)
    assert_allclose(d.logsf(1000), np.log(5) - 4000)
    assert_allclose(d.logcdf(1e-200), np.log(10) + 2 * np.log(1e-200))
    assert_allclose([d.sf(d.isf(1e-250)), d.cdf(d.ppf(1e-250))], 1e-250)
    assert_allclose(ld.hazard(d, 500), 4)
    assert_allclose(ld.order_statistic(stats.lomax([0.25, 1]), 1, 4).mean(), [INF, 1 / 3])
    assert_allclose(ld.order_statistic(stats.expon(scale=1e9), 1, 10**6).expect(), 1000)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.lists(st.floats(0.1, 10), min_size=4, max_size=4), st.floats(1.001, 10))
def test_tlmo_gompertz_g_is_likelihood_ratio_ordered_in_b(shapes, factor):
    delta, b, gamma, lam = shapes
    for family in (ld.tlmo_gompertz_weibull, ld.tlmo_gompertz_loglogistic):
        result = ld.stochastic_order(*(family(delta, v, gamma, lam) for v in (b, b * factor)))
        assert [order["direction"] for order in result.to_dict().values()] == ["<="] * 3


@pytest.mark.parametrize(
    ("d1", "d2", "directions"),
    [
        (stats.gamma(1), stats.expon(), ["=="] * 3),
        (stats.norm(1), stats.norm(0), [">="] * 3),
        (stats.norm(0), stats.norm(100), ["<="] * 3),
        (stats.gamma(1), stats.gamma(5000), ["<="] * 3),
        (stats.uniform(0, 1), stats.uniform(0.5, 1), ["<="] * 3),
        (stats.uniform(0, 1), stats.uniform(5, 1), ["<="] * 3),
        (stats.uniform(0, 3), stats.uniform(1, 1), [None] * 3),
        (stats.cauchy(0), stats.cauchy(1), ["<=", None, None]),
        (stats.expon(), stats.beta(1, 2), [">="] * 3),
        (stats.norm(), stats.expon(), ["<=", None, None]),
        (stats.laplace(0), stats.laplace(1e4), ["<="] * 3),
    ],
)
def test_directions(d1, d2, directions):
    result = ld.stochastic_order(d1, d2)
    assert [order["direction"] for order in result.to_dict().values()] == directions


def test_where_an_order_fails():
    result = ld.stochastic_order(stats.expon(), stats.weibull_min(2))
    orders = result.usual, result.hazard_rate, result.likelihood_ratio
    assert not any(orders)
    assert_allclose([order.smaller_fails[0][0] for order in orders], [1, 0.5, 1], rtol=0.01)
    assert "not ordered" in repr(result)
    assert pickle.loads(pickle.dumps(result)) == result
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("function", "arguments", "error", "words"),
    [
        (ld.hazard, (stats.gamma, 1), TypeError, "frozen"),
        (ld.hazard, (stats.poisson(1), 1), TypeError, "continuous"),
        (ld.odds, (stats.gamma(-1), 1), ValueError, "range"),
        (ld.odds, (stats.expon(), "1"), TypeError, "number"),
        (ld.mgf, (stats.expon(), NAN), ValueError, "finite"),
        (ld.renyi_entropy, (stats.expon(), -1), ValueError, "order"),
        (ld.order_statistic, (stats.expon(), 0, 3), ValueError, "1 or more"),
        (ld.order_statistic, (stats.expon(), 4, 3), ValueError, "ranks"),
        (ld.order_statistic, (stats.expon(), 1.5, 3), TypeError, "whole"),
        (ld.stochastic_order, (stats.gamma([1, 2]), stats.expon()), ValueError, "scalar"),
    ],
)
def test_bad_input(function, arguments, error, words):
    with pytest.raises(error, match=words):
        function(*arguments)
