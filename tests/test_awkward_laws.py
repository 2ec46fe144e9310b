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
    with pytest.warns(ld.FitWarning, match="end of the support"):
        assert ld.fit(stats.truncexpon, X, fixed={"scale": 3}).status == "diverged"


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
