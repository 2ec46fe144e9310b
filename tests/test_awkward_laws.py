"""Laws with kinks, moving supports and tails that underflow in SciPy."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import lifedists as ld

X = stats.weibull_min(1.5, scale=2).rvs(40, random_state=1)
Z = stats.norm(-3, 2).rvs(39, random_state=2)


def test_a_moment_root_may_leave_data_outside_the_support():
    shifted = ld.fit(stats.expon, X + 5, method="moments", free=("loc",))
    assert_allclose(list(shifted.params.values()), [X.mean() + 5 - X.std(), X.std()], rtol=1e-6)
    uniform = ld.fit(stats.uniform, X, method="moments")
    assert_allclose(uniform.params["scale"], 2 * X.mean(), rtol=1e-6)


@pytest.mark.parametrize(("dist", "free"), [(stats.uniform, ()), (stats.expon, ("loc",))])
def test_a_distance_is_minimised_beyond_the_extreme_times(dist, free):
    def distance(values):
        params = dict(zip([*free, "scale"], values, strict=True))
        return stats.cramervonmises(X, dist(**params).cdf).statistic

    theirs = optimize.minimize(distance, [0.3] * len(free) + [2], method="Nelder-Mead")
    assert_allclose(ld.fit(dist, X, method="cvm", free=free).objective, theirs.fun, rtol=1e-5)


def test_a_kink_has_no_standard_error():
    res = ld.fit(stats.laplace, Z, free=("loc",))
    assert_allclose(res.params["loc"], np.median(Z), atol=1e-3)
    assert res.status == "converged"
    assert np.isnan(res.se["loc"])
    assert "kink" in res.message


def test_stopping_at_a_moving_end_of_the_support_is_not_called_an_optimum():
    rising = stats.genpareto(-1.5).rvs(40, random_state=0)  # the likelihood is unbounded
    with pytest.warns(ld.FitWarning, match="end of the support"):
        assert ld.fit(stats.genpareto, rising).status == "diverged"


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_truncation_point_lands_on_the_largest_time(unit):
    x = stats.truncexpon(2, scale=unit).rvs(60, random_state=3)
    top, mean = x.max() / unit, x.mean() / unit
    scale = optimize.brentq(lambda s: s - top / np.expm1(top / s) - mean, 0.1, 100)
    res = ld.fit(stats.truncexpon, x)
    assert res.status == "boundary"
    assert_allclose(list(res.params.values()), [top / scale, scale * unit], rtol=1e-5)
    assert_allclose(res.dist.logpdf(x).sum(), res.loglik)


@pytest.mark.parametrize(
    ("fixed", "expected"), [({"scale": 3}, {"b": X.max() / 3}), ({"b": 1}, {"scale": X.max()})]
)
def test_either_factor_of_a_truncation_point_can_be_fixed(fixed, expected):
    assert ld.fit(stats.truncexpon, X, fixed=fixed).params == pytest.approx(fixed | expected)


@pytest.mark.parametrize(
    ("dist", "truth"),
    [(stats.truncweibull_min, (2.5, 0.25, 1.75)), (stats.truncnorm, (-1.1, 2.3))],
)
def test_two_truncation_points_close_on_the_data(dist, truth):
    x = dist.rvs(*truth, scale=3, size=80, random_state=0)

    def surprise(rest):
        *shapes, scale = np.exp(rest)
        ends = np.array([x.min() - 1e-12, x.max() + 1e-12]) / scale
        return dist.nnlf((*shapes, *ends, 0, scale), x)

    theirs = optimize.minimize(surprise, np.ones(len(truth) - 1), method="Nelder-Mead")
    res = ld.fit(dist, x, fixed={"loc": 0})
    assert res.status == "boundary"
    assert_allclose(res.objective, theirs.fun, atol=1e-5)
    again = ld.fit(dist, x, fixed={"loc": 0}, start=dict(zip(res.free, (*truth, 3), strict=True)))
    assert_allclose(again.objective, theirs.fun, atol=1e-5)


def test_a_tiny_spread_is_not_mistaken_for_a_flat_direction():
    res = ld.fit(stats.lognorm, 1e7 + X)
    assert res.status == "converged"
    assert_allclose(res.params["s"], np.log1p(X / 1e7).std(), rtol=1e-6)


@pytest.mark.parametrize("x", [800, 2000, 1e6])
def test_a_generator_keeps_a_tail_that_underflows_in_scipy(x):
    d = ld.transmuted(stats.gamma)(2.5, 0.5)
    assert_allclose(
        d.logsf(x), float(mp.log(mp.gammainc(2.5, x, regularized=True) / 2)), rtol=1e-12
    )
    assert_allclose(d.logpdf(x), stats.gamma.logpdf(x, 2.5) - np.log(2), rtol=1e-12)


def test_the_density_at_the_ends_of_a_bounded_baseline():
    assert_allclose(ld.transmuted(stats.uniform).pdf([0, 0.5, 1], 0.5), [1.5, 1, 0.5])


def test_a_lognormal_quantile_far_out():
    x = ld.exponentiated(stats.lognorm).ppf(1e-250, 0.5, 0.004)
    assert_allclose(float(0.004 * mp.log10(mp.ncdf(mp.log(x) / 0.5))), -250, rtol=1e-13)


def test_huge_counts_are_ranked_only_where_they_fail():
    survivors = ld.Lifetimes([1, 2, 3, 5], [1, 1, 1, 0], counts=[1, 2, 1, 1e9])
    assert "expon" in repr(ld.compare(survivors, ["expon"]))
    with pytest.raises(ValueError, match="cannot rank"):
        ld.fit(stats.weibull_min, ld.Lifetimes([1, 2, 3], counts=1e12), method="cvm")


def test_data_with_no_time_at_risk_are_refused():
    with pytest.raises(ValueError, match="no time at risk"):
        ld.fit(stats.weibull_min, ld.Lifetimes(X, entry=X))
