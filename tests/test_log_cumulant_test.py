"""Hotelling's T² on log-cumulants, and the regions of the diagram."""

import json
import pickle

import numpy as np
import pytest
from scipy import special, stats

import lifedists as ld
from lifedists._logcumulants.region import log_cumulant_region

BLADDER = ld.datasets.bladder()


def sample_kappas(x):
    return stats.moment(np.log(x), order=[2, 3])


def test_statistic_of_the_reference_case():
    result = ld.log_cumulant_test(
        ld.transmuted_inverse_weibull(0.835, 0.639, -0.855), BLADDER, n_boot=0
    )
    assert result.statistic == pytest.approx(8.998003, abs=1e-6)
    assert result.asymptotic_pvalue == pytest.approx(np.exp(-8.998003 / 2), rel=1e-6)
    assert np.isnan(result.pvalue)
    assert result.cloud.shape == (0, 2)


def test_lognormal_statistic_and_ellipse_have_a_closed_form():
    def t_squared(kappa2, kappa3):
        return len(BLADDER) * ((kappa2 - 1.21) ** 2 / (2 * 1.21**2) + kappa3**2 / (6 * 1.21**3))

    result = ld.log_cumulant_test(stats.lognorm(1.1, scale=6), BLADDER, n_boot=199, rng=1)
    assert result.statistic == pytest.approx(t_squared(*sample_kappas(BLADDER)), rel=1e-7)
    on_ellipse = t_squared(*result.ellipse.T[::-1])
    np.testing.assert_allclose(on_ellipse, result.critical_value, rtol=1e-7)
    assert (result.pvalue <= 0.05) == (result.statistic > result.critical_value)
    np.testing.assert_allclose(result.cloud.mean(axis=0), result.sample, atol=0.08)


def test_pvalue_agrees_with_a_plain_refitting_bootstrap():
    def t_squared(x):
        s = np.log(x).std(axis=-1)  # the lognormal's estimate matches κ₂
        return x.shape[-1] * stats.moment(np.log(x), order=3, axis=-1) ** 2 / (6 * s**6)

    rng = np.random.default_rng(0)
    x = rng.gamma(9, size=30)
    expected = np.mean(t_squared(rng.lognormal(size=(20_000, 30))) >= t_squared(x))
    result = ld.log_cumulant_test(ld.fit(stats.lognorm, x), n_boot=999, rng=2)
    assert result.statistic == pytest.approx(t_squared(x), rel=1e-5)
    assert result.pvalue == pytest.approx(expected, abs=0.05)


def test_pvalues_are_uniform_with_known_parameters():
    rng = np.random.default_rng(3)
    d = stats.weibull_min(1.5)
    tests = (
        ld.log_cumulant_test(d, d.rvs(20, random_state=rng), n_boot=99, rng=rng) for _ in range(150)
    )
    assert stats.kstest([test.pvalue for test in tests], "uniform").pvalue > 0.01


def test_the_critical_value_is_that_of_fits_with_a_like_shape():
    dist = ld.transmuted_inverse_weibull
    res = ld.fit(dist, dist(3, 2, -0.2).rvs(100, random_state=0))
    samples = res.dist.rvs((600, 100), random_state=0)
    refits = ld.fit_many(dist, samples).params
    statistics = np.array(
        [
            ld.log_cumulant_test(dist(*shapes), x, n_boot=0).statistic
            for x, *shapes in zip(samples, *refits.values(), strict=True)
        ]
    )
    alike = np.quantile(statistics[np.abs(refits["lam"] - res.params["lam"]) < 0.2], 0.95)
    assert np.quantile(statistics, 0.95) > 1.4 * alike  # which a plain bootstrap would use
    result = ld.log_cumulant_test(res, n_boot=399, rng=0)
    assert result.critical_value == pytest.approx(alike, rel=0.2)
    assert result.n_boot == 399


def test_counts_and_units_change_nothing():
    x, counts = np.array([1.0, 2, 3, 5, 9]), [3, 1, 4, 2, 2]
    counted = ld.Lifetimes(1e9 * x, counts=counts)
    first = ld.log_cumulant_test(stats.gamma(2, scale=1e9), counted, n_boot=0)
    second = ld.log_cumulant_test(stats.gamma(2), np.repeat(x, counts), n_boot=0)
    assert first.statistic == pytest.approx(second.statistic, rel=1e-8)


def test_likelihood_variant_against_plain_differences():
    x = stats.burr12(2, 1.5).rvs(300, random_state=4)
    res = ld.fit(stats.burr12, x)

    def kappas(c, d):
        return np.array(
            [
                (special.polygamma(1, 1) + special.polygamma(1, d)) / c**2,
                (special.polygamma(2, 1) - special.polygamma(2, d)) / c**3,
            ]
        )

    c, d, h = res.params["c"], res.params["d"], 1e-6
    slopes = np.array([kappas(c + h, d) - kappas(c - h, d), kappas(c, d + h) - kappas(c, d - h)])
    matrix = slopes.T @ np.asarray(res.cov)[:2, :2] @ slopes / (2 * h) ** 2
    gap = sample_kappas(x) - kappas(c, d)
    result = ld.log_cumulant_test(res, covariance="mle", n_boot=19, rng=0)
    assert result.statistic == pytest.approx(gap @ np.linalg.solve(matrix, gap), rel=1e-4)
    assert 0 < result.pvalue <= 1


@pytest.mark.parametrize("dist", [stats.expon, stats.weibull_min, stats.gamma, stats.lognorm])
def test_likelihood_variant_is_singular_with_one_shape(dist):
    with pytest.raises(ValueError, match="singular"):
        ld.log_cumulant_test(ld.fit(dist, BLADDER), covariance="mle", n_boot=0)


def test_likelihood_variant_needs_an_interior_maximum():
    with pytest.raises(ValueError, match="boundary"):
        ld.log_cumulant_test(ld.fit(ld.transmuted_inverse_weibull, BLADDER), covariance="mle")
    with pytest.raises(ValueError, match="known parameters"):
        ld.log_cumulant_test(stats.gamma(2), BLADDER, covariance="mle")


def test_a_fit_that_matches_the_log_cumulants_tests_nothing():
    x = ld.transmuted_inverse_weibull(2, 2, 0.9).ppf((np.arange(200) + 0.5) / 200)
    res = ld.fit(ld.transmuted_inverse_weibull, x, method="logcumulants")
    with pytest.warns(ld.FitWarning, match="tests nothing"):
        result = ld.log_cumulant_test(res, n_boot=9, rng=0)
    assert result.statistic == 0
    assert np.isnan([result.pvalue, result.asymptotic_pvalue]).all()


@pytest.mark.parametrize(
    ("d", "data", "options", "message"),
    [
        (stats.expon(), [1, 0, 3], {}, r"data\[1\] is 0.*positive"),
        (stats.expon(), ld.Lifetimes([1, 2, 3], [1, 1, 0]), {}, "censored"),
        (stats.expon(), ld.Lifetimes([1, 2, 3], entry=0.5), {}, "truncated"),
        (stats.expon(), [2, 2, 2], {}, "one distinct value"),
        (stats.norm(5), [1, 2, 3], {}, "positive variable"),
        (stats.gamma(-1), [1, 2, 3], {}, "valid numbers"),
        (stats.expon(), None, {}, "needs data"),
        (stats.expon, [1, 2, 3], {}, "frozen"),
        (stats.expon(), [1, 2, 3], {"covariance": "ml"}, "covariance is 'ml'"),
        (stats.expon(), [1, 2, 3], {"n_boot": -1}, "n_boot is -1"),
    ],
)
def test_bad_input_is_named(d, data, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ld.log_cumulant_test(d, data, **options)


def test_result_repeats_prints_pickles_and_is_json():
    first, second = (ld.log_cumulant_test(stats.expon(), BLADDER, n_boot=19, rng=5) for _ in "ab")
    assert pickle.loads(pickle.dumps(first)).to_dict() == second.to_dict()
    json.dumps(first.to_dict(), allow_nan=False)
    assert "19 resamples" in repr(first)


@pytest.mark.parametrize("dist", [stats.expon, stats.weibull_min(1, scale=7)])
def test_exponential_is_a_point(dist):
    kind, kappa3, kappa2 = log_cumulant_region(dist)
    assert kind == "point"
    np.testing.assert_allclose([kappa3, kappa2], special.polygamma([[2], [1]], 1), rtol=1e-8)


def test_a_shape_that_is_only_a_scale_gives_a_point():
    assert log_cumulant_region(ld.inverse_rayleigh).kind == "point"


@pytest.mark.parametrize(
    ("dist", "skewness"),
    [(stats.weibull_min, -1.1395471), (ld.inverse_weibull, 1.1395471), (stats.lognorm, 0)],
)
def test_curves_of_constant_log_skewness(dist, skewness):
    kind, kappa3, kappa2 = log_cumulant_region(dist)
    assert kind == "curve"
    assert kappa2.min() < 0.01 < 100 < kappa2.max()
    np.testing.assert_allclose(kappa3 / kappa2**1.5, skewness, atol=1e-6)


def test_gamma_follows_the_polygamma_functions():
    kind, kappa3, kappa2 = log_cumulant_region(stats.gamma)
    a = np.geomspace(50, 0.2, 20)
    traced = np.interp(special.polygamma(1, a), kappa2[::-1], kappa3[::-1])
    assert kind == "curve"
    np.testing.assert_allclose(traced, special.polygamma(2, a), rtol=2e-3)


def test_transmuted_inverse_weibull_covers_a_wedge():
    kind, kappa3, kappa2 = log_cumulant_region(ld.transmuted_inverse_weibull)
    skewness = kappa3 / kappa2**1.5
    assert kind == "region"
    np.testing.assert_allclose(np.where(skewness > 1, 1.3207, 0.7176), skewness, atol=1e-3)


def test_a_law_on_the_real_line_has_no_region():
    for dist in (stats.norm, stats.t):
        with pytest.raises(ValueError, match="positive variable"):
            log_cumulant_region(dist)
