"""Fits that rest on the formulas for SciPy's laws and for the further generators."""

import numdifftools as nd
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lifedists as ld
from lifedists._data.samples import Samples
from lifedists._engine.objectives.likelihood import LogLikelihood
from lifedists._estimators.setup import problem_of

NINE = [2, 4, 6, 8, 10, 13, 17, 24, 48]


def lognormal_scores(n):
    """A sample whose logarithms are exactly symmetric, so that its best q is 0."""
    return stats.lognorm(1, scale=20).ppf((np.arange(n) + 0.5) / n)


@pytest.mark.parametrize(
    ("dist", "values"),
    [
        (stats.gengamma, [1.8, -1.3, 2.0]),
        (stats.invgauss, [0.6, 2.0]),
        (stats.fatiguelife, [0.7, 2.0]),
        (stats.genpareto, [0.0, 2.0]),
        (stats.genextreme, [0.2, 9.0, 2.0]),
        (ld.cubic_transmuted(stats.expon), [0.9, 2.0]),
        (ld.tangent_g(ld.sine_g(stats.gumbel_r)), [9.0, 2.0]),
        (ld.weibull_x(stats.lomax), [2.0, 1.4, 0.8, 2.0]),
    ],
    ids=lambda each: getattr(each, "name", ""),
)
def test_exact_derivatives_to_the_third(dist, values):
    problem, values = problem_of(dist), np.array(values)
    law = dist(**problem.params(values))
    x = law.ppf([0.03, 0.3, 0.6, 0.97])
    loglik = LogLikelihood(problem, Samples.of([ld.Lifetimes(x, [1, 0, 1, 0])]))
    value, *exact = loglik.derivatives(values, 3)
    assert_allclose(value, law.logpdf(x[::2]).sum() + law.logsf(x[1::2]).sum(), rtol=1e-11)

    def lower_orders(point):
        return np.concatenate([np.ravel(part) for part in loglik.derivatives(point)])

    slopes = nd.Jacobian(lower_orders, step=1e-5)(values).reshape(-1, len(values))
    for found, expected in zip(exact, np.split(slopes, [1, 1 + len(values)]), strict=True):
        floor = 1e-6 * max(np.abs(expected).max(), 1)
        assert_allclose(found, expected.reshape(found.shape), rtol=1e-6, atol=floor)


def test_gengamma_finds_an_optimum_near_the_lognormal():
    res = ld.fit(stats.gengamma, NINE)
    assert res.status == "converged"
    assert res.params["a"] == pytest.approx(192.86, abs=0.01)
    assert res.loglik == pytest.approx(-32.537378, abs=1e-6)
    assert res.dist.logpdf(NINE).sum() == pytest.approx(res.loglik, abs=1e-9)


def test_gengamma_of_reciprocals_has_the_opposite_c():
    a, c, scale = ld.fit(stats.gengamma, NINE).params.values()
    mirrored = ld.fit(stats.gengamma, 1 / np.array(NINE))
    assert_allclose(list(mirrored.params.values()), [a, -c, 1 / scale], rtol=1e-4)


def test_gengamma_at_the_lognormal_gives_the_nearest_law_that_floats_hold():
    x = lognormal_scores(40)
    res, limit = ld.fit(stats.gengamma, x), ld.fit(stats.lognorm, x)
    assert res.status == "boundary"
    assert "lognorm" in res.message
    assert res.dist.logpdf(x).sum() == pytest.approx(res.loglik, abs=1e-8)
    assert 0 < limit.loglik - res.loglik < 1e-3


@pytest.mark.parametrize("power", [1, -1])
def test_gengamma_names_the_limit_that_it_runs_to(power):
    with pytest.warns(ld.FitWarning, match="a runs to 0"):
        ld.fit(stats.gengamma, np.linspace(0.1, 1, 10) ** power)


@pytest.mark.parametrize("power", [1, -1])
def test_gengamma_with_its_scale_fixed_tries_both_signs_of_c(power):
    x = np.asarray(ld.datasets.bladder(), dtype=float) ** power
    res = ld.fit(stats.gengamma, x, fixed={"scale": 1})
    a, c, _, _ = stats.gengamma.fit(x, 3, 0.5 * power, floc=0, fscale=1)
    assert_allclose([res.params["a"], res.params["c"]], [a, c], rtol=1e-4)


def test_the_lognormal_is_an_interior_point_for_tests_and_intervals():
    x = np.random.default_rng(0).lognormal(3, 1, 100)
    full, nested = ld.fit(stats.gengamma, x), ld.fit(stats.lognorm, x)
    expected = stats.chi2.sf(2 * (full.loglik - nested.loglik), 1)
    assert ld.lr_test(full, nested).pvalue == pytest.approx(expected)
    limits = ld.confint(full)
    assert limits["c"][0] < 0 < limits["c"][1]
    assert limits["scale"] == (0, np.inf)


def test_a_moving_support_and_a_hole_in_a_range_are_respected():
    d = ld.dus(stats.genpareto)(-0.5)
    assert d.support() == (0, 2)
    assert d.cdf(np.array([1.0, 3.0])).tolist() == [pytest.approx(np.expm1(0.75) / (np.e - 1)), 1]
    assert np.isnan(ld.dus(stats.gengamma).cdf(1.0, 2, 0))


def test_a_time_censored_below_the_support_costs_nothing():
    x = stats.genextreme(-0.4, 50, 3).ppf((np.arange(30) + 0.5) / 30)
    early = ld.Lifetimes(np.append(x, 1.0), [1] * 30 + [0])
    alone, both = ld.fit(stats.genextreme, x), ld.fit(stats.genextreme, early)
    assert both.loglik == pytest.approx(alone.loglik, abs=1e-8)


def test_a_spike_on_the_last_failure_does_not_beat_the_proper_optimum():
    res = ld.fit(ld.odd_burr12(stats.weibull_min), ld.datasets.bladder())
    assert (res.status, round(res.loglik, 3)) == ("converged", -409.464)


@pytest.mark.parametrize("name", ["gengamma", "exponweib", "burr"])
def test_a_fit_beyond_scipys_formulas_still_has_its_distribution(name):
    # Each runs to the power law on (0, 86), whose exponent is known.
    x = ld.datasets.aarset()
    with pytest.warns(ld.FitWarning, match="no finite optimum"):
        d, power = ld.fit(name, x).dist, 1 / np.mean(np.log(86 / x))
    assert_allclose(d.cdf([1, 50]), (np.array([1, 50]) / 86) ** power, rtol=1e-5)
    assert_allclose(d.mean(), 86 * power / (power + 1), rtol=1e-5)


def test_two_added_shapes_on_a_baseline_without_one_are_searched_finely():
    dist, truth = ld.odd_burr3("expon"), {"alpha": 10, "beta": 0.5}
    x = dist.ppf((np.arange(100) + 0.5) / 100, **truth)
    assert ld.fit(dist, x).loglik >= dist.logpdf(x, **truth).sum()
