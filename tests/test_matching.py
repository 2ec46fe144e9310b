"""The methods of moments and of log-cumulants."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

import lifedists as ld

TIW = ld.transmuted_inverse_weibull
BLADDER = ld.datasets.bladder()
A = np.array([12, 19, 27, 33, 41, 48, 60, 74, 95, 130.0])


def typical(d, n=200):
    return d.ppf((np.arange(n) + 0.5) / n)


def cumulants(y):
    return np.array([np.mean(y), *stats.moment(y, order=[2, 3])])


def tiw_cumulants(beta, eta, lam):
    """From the raw moments of a signed mixture of two Gumbel laws."""
    m1, m2, m3 = (
        (1 + lam) * stats.gumbel_r.moment(r) - lam * stats.gumbel_r(np.log(2)).moment(r)
        for r in (1, 2, 3)
    )
    standard = np.array([m1 - np.log(eta), m2 - m1**2, m3 - 3 * m1 * m2 + 2 * m1**3])
    return standard / beta ** np.arange(1, 4)


def with_log_skewness(skewness):
    z = typical(stats.norm, 100)
    bend = optimize.brentq(lambda c: stats.skew(z + c * z**2) - skewness, 0, 0.6, xtol=1e-15)
    return np.exp(0.4 * (z + bend * z**2))


def by_quadrature(d, function):
    return integrate.quad(
        lambda t: function(np.exp(t)) * d.pdf(np.exp(t)) * np.exp(t),
        -60,
        30,
        points=np.log(d.ppf([0.01, 0.5, 0.99])),
        limit=200,
    )[0]


@pytest.mark.parametrize(
    ("skewness", "count"),
    [(0.72, 1), (1.0, 1), (1.0225, 3), (1.1, 3), (1.139, 3), (1.2, 2), (1.3205, 2)],
)
def test_every_root_of_the_transmuted_inverse_weibull(skewness, count):
    x = with_log_skewness(skewness)
    res = ld.fit(TIW, x, method="logcumulants")
    assert res.status == "converged"
    assert len(res.optima) == count
    for root in res.optima:
        np.testing.assert_allclose(tiw_cumulants(**root.params), cumulants(np.log(x)), rtol=1e-6)
    logliks = [TIW(**root.params).logpdf(x).sum() for root in res.optima]
    assert logliks == sorted(logliks, reverse=True)
    assert np.isnan(list(res.se.values())).all()


@pytest.mark.parametrize("skewness", [0.9, 1.1, 1.25])
def test_the_general_search_finds_the_same_roots(skewness):
    x = with_log_skewness(skewness)
    general = ld.fit(ld.transmuted(stats.invweibull), x, method="logcumulants")
    special_case = ld.fit(TIW, x, method="logcumulants")
    lams = [[root.params["lam"] for root in res.optima] for res in (general, special_case)]
    np.testing.assert_allclose(*lams, atol=1e-6)


@pytest.mark.parametrize(("x", "lam"), [(BLADDER, 1), (with_log_skewness(1.5), 0.608)])
def test_without_a_root_the_message_gives_the_reachable_range(x, lam):
    with pytest.warns(ld.FitWarning, match=rf"{stats.skew(np.log(x)):.4f}.*0\.7176 and 1\.3207"):
        res = ld.fit(TIW, x, method="logcumulants")
    with pytest.warns(ld.FitWarning, match="log-skewness"):
        general = ld.fit(ld.transmuted(stats.invweibull), x, method="logcumulants")
    assert res.status == general.status == "no_solution"
    assert [res.params["lam"], general.params["lam"]] == pytest.approx([lam, lam], abs=2e-3)
    assert general.objective == pytest.approx(res.objective, rel=1e-4)
    np.testing.assert_allclose(tiw_cumulants(**res.params)[:2], cumulants(np.log(x))[:2])


def test_a_start_picks_its_own_root():
    x = with_log_skewness(1.1)
    for root in ld.fit(TIW, x, method="logcumulants").optima:
        start = root.params | {"lam": root.params["lam"] + 0.01}
        assert ld.fit(TIW, x, method="logcumulants", start=start).params == pytest.approx(
            root.params
        )


@pytest.mark.filterwarnings("ignore::lifedists.FitWarning")
@pytest.mark.parametrize(("dist", "method"), [(TIW, "logcumulants"), (stats.fisk, "moments")])
def test_a_batch_agrees_with_single_fits(dist, method):
    samples = TIW(3, 2, -0.7).rvs((12, 100), random_state=0)
    samples[3, 5] = -1
    many = ld.fit_many(dist, samples, method=method)
    assert many.status[3] == "failed"
    for row in set(range(12)) - {3}:
        res = ld.fit(dist, samples[row], method=method)
        assert many.status[row] == res.status
        assert {name: v[row] for name, v in many.params.items()} == pytest.approx(res.params)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(shape=st.floats(0.3, 300), decade=st.integers(-9, 9))
def test_closed_forms_in_any_unit(shape, decade):
    x = typical(stats.gamma(shape, scale=10.0**decade), 30)
    gamma = ld.fit(stats.gamma, x, method="moments").params
    assert [gamma["a"], gamma["scale"]] == pytest.approx(
        [x.mean() ** 2 / x.var(), x.var() / x.mean()], rel=1e-7, abs=0
    )
    weibull = ld.fit(stats.weibull_min, x, method="logcumulants").params
    c = np.pi / np.sqrt(6 * np.log(x).var())
    assert [weibull["c"], weibull["scale"]] == pytest.approx(
        [c, np.exp(np.log(x).mean() + np.euler_gamma / c)], rel=1e-7, abs=0
    )


def test_moments_keep_to_where_they_exist():
    res = ld.fit(ld.inverse_weibull, BLADDER, method="moments")  # the likelihood wants beta = 0.75
    beta, eta, r = res.params["beta"], res.params["eta"], np.array([1, 2])
    assert beta > 2
    moments = eta ** (-r / beta) * special.gamma(1 - r / beta)
    np.testing.assert_allclose(moments, [BLADDER.mean(), np.mean(BLADDER**2)], rtol=1e-8)


def test_a_mean_that_barely_exists():
    res = ld.fit(stats.lomax, 5 * A, method="moments", fixed={"scale": 1})
    assert res.params["c"] - 1 == pytest.approx(1 / np.mean(5 * A), rel=1e-7)


@pytest.mark.parametrize(
    ("dist", "fixed"),
    [
        (ld.inverse_exponential, None),
        (ld.inverse_gompertz, None),
        (ld.transmuted_inverse_gompertz, None),
        (ld.inverse_weibull, {"beta": 0.9}),
        (stats.halfcauchy, None),
    ],
)
def test_moments_that_never_exist_are_refused(dist, fixed):
    with pytest.raises(ValueError, match="does not exist"):
        ld.fit(dist, A, method="moments", fixed=fixed)


def test_a_lomax_cannot_be_less_spread_than_an_exponential():
    with pytest.warns(ld.FitWarning, match="No root"):
        assert ld.fit(stats.lomax, A, method="moments").status == "no_solution"


@pytest.mark.parametrize("method", ["moments", "logcumulants"])
@pytest.mark.parametrize(
    ("dist", "shapes"),
    [
        (ld.modified_weibull, (0.5, 0.4, 0.8)),
        (ld.tpmo_exponential, (4, 0.5, 1)),
        (ld.mo_gompertz_weibull, (3, 1, 2, 0.3)),
    ],
)
def test_roots_solve_the_equations(dist, shapes, method):
    x, y = typical(dist(*shapes), 2000), np.log if method == "logcumulants" else np.asarray
    res = ld.fit(dist, x, method=method)
    assert res.status == "converged"
    for r in range(1, len(shapes) + 1):
        moment = by_quadrature(res.dist, lambda t, r=r: y(t) ** r)
        assert moment == pytest.approx(np.mean(y(x) ** r), rel=1e-6)


@pytest.mark.parametrize("method", ["moments", "logcumulants"])
def test_a_free_loc_adds_an_equation(method):
    x, y = typical(stats.weibull_min(2, loc=3)), np.log if method == "logcumulants" else np.asarray
    res = ld.fit(stats.weibull_min, x, method=method, free=("loc",))
    moments = [res.dist.expect(lambda t, r=r: y(t) ** r) for r in (1, 2, 3)]
    np.testing.assert_allclose(moments, [np.mean(y(x) ** r) for r in (1, 2, 3)], rtol=1e-7)


def test_the_real_line_takes_moments_only():
    res = ld.fit(stats.norm, A - 50, method="moments", free=("loc",))
    assert res.params == pytest.approx({"loc": A.mean() - 50, "scale": A.std()})
    with pytest.raises(ValueError, match="positive variable"):
        ld.fit(stats.norm, A, method="logcumulants")


@pytest.mark.parametrize("method", ["moments", "logcumulants"])
def test_counts_are_ties_and_censoring_is_refused(method):
    counted = ld.Lifetimes([1, 2, 3, 5, 8, 0], counts=[2, 3, 1, 2, 1, 0])
    repeated = ld.fit(stats.weibull_min, [1, 1, 2, 2, 2, 3, 5, 5, 8], method=method)
    assert ld.fit(stats.weibull_min, counted, method=method).params == pytest.approx(
        repeated.params
    )
    with pytest.raises(ValueError, match="censored"):
        ld.fit(stats.weibull_min, ld.Lifetimes(A, A < 100), method=method)


def test_scipy_method_of_moments_uses_the_same_equations():
    beta, eta, *_ = ld.inverse_weibull.fit(A, method="MM", floc=0)
    expected = ld.fit(ld.inverse_weibull, A, method="moments").params
    assert {"beta": beta, "eta": eta} == pytest.approx(expected)
