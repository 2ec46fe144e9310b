"""The signed Gompertz, Prentice's laws and splines, against mpmath, SciPy and flexsurv 2.3.2."""

import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lifedists as ld
from lifedists._numerics.backends.kernel import Elementwise
from lifedists._numerics.graph.derivatives import derivatives
from lifedists._numerics.graph.incomplete import standard_log_f

TIMES = ld.Lifetimes(ld.datasets.bladder()).lower
DATA = ld.Lifetimes(np.minimum(TIMES, 20), TIMES < 20)
GROUP = {"g": np.arange(len(TIMES)) % 2}
FALLING = ld.Lifetimes([0.2, 0.4, 0.5, 0.9, 1.1, 1.6, 2.3, 3.5] + [8] * 6, [1] * 8 + [0] * 6)
# Two tight clusters, between which a free spline would fall.
CLUSTERS = np.r_[np.linspace(0.9, 1.1, 20), np.linspace(18, 22, 20)]


def genf_logs(x, sigma, q, p):
    """The log-density and log-survival function, as flexsurv's manual defines them."""
    delta = mp.sqrt(q * q + 2 * p)
    a, b = 2 / (delta**2 + q * delta), 2 / (delta**2 - q * delta)
    odds = a / b * mp.mpf(x) ** (delta / sigma)
    density = delta / (sigma * x) * odds**a / (1 + odds) ** (a + b) / mp.beta(a, b)
    if odds < 1:
        return mp.log(density), mp.log1p(-mp.betainc(a, b, 0, odds / (1 + odds), regularized=True))
    return mp.log(density), mp.log(mp.betainc(b, a, 0, 1 / (1 + odds), regularized=True))


@pytest.mark.parametrize(
    ("q", "p"), [(0.05, 3e-3), (-2, 0.01), (3, 5), (0, 1), (-0.3, 0.2), (0, 50)]
)
def test_the_generalised_f_in_both_tails(q, p):
    d, levels = ld.prentice_genf(0.7, q, p), np.array([1e-30, 1e-4, 0.3, 0.5])
    early, late = d.ppf(levels), d.isf(levels)
    assert_allclose([d.cdf(early), d.sf(late)], [levels] * 2, rtol=1e-11)
    x = np.r_[early, late]
    with mp.workdps(80):
        truth = np.array([genf_logs(t, *map(mp.mpf, (0.7, q, p))) for t in x], dtype=float)
    assert_allclose([d.logpdf(x), d.logsf(x)], truth.T, rtol=1e-10)


@pytest.mark.parametrize(
    ("ours", "scipys"),
    [
        (ld.prentice_genf(0.7, 0, 0), stats.lognorm(0.7)),
        (ld.prentice_genf(0.7, 1e-13, 1e-14), stats.lognorm(0.7)),
        (ld.prentice_genf(0.5, 1, 0), stats.weibull_min(2)),
        (ld.prentice_genf(0.5, -1, 1e-15), stats.invweibull(2)),
        (ld.prentice_genf(2**0.5 / 3, 0, 1), stats.fisk(3)),
        (ld.prentice_gengamma(sigma=0.7, q=0), stats.lognorm(0.7)),
        (ld.prentice_gengamma(0.5, 0.5), stats.gamma(4, scale=0.25)),
        (ld.signed_gompertz(0, 0.5), stats.expon(scale=2)),
        (ld.signed_gompertz(1e-14, 0.5), stats.expon(scale=2)),
        (ld.signed_gompertz(0.5, 0.1), stats.gompertz(0.2, scale=2)),
    ],
)
def test_special_cases(ours, scipys):
    x = scipys.ppf([1e-12, 0.1, 0.6, 1 - 1e-9])
    for name in ("logpdf", "cdf", "sf"):
        assert_allclose(getattr(ours, name)(x), getattr(scipys, name)(x), rtol=1e-7)
    assert_allclose(ours.ppf([1e-12, 0.6]), x[::2], rtol=1e-9)


def test_the_slopes_of_the_generalised_f_hold_at_p_0():
    def slopes(w, q, p):
        return derivatives(standard_log_f(q, p, w).log_upper, [p], 2)[1:]

    w, q = (grid.ravel() for grid in np.meshgrid([-2.0, -0.1, 0.5, 2.5], [0.0, 0.08, -0.6]))
    grid = np.linspace(0, 0.01, 9)
    curve = np.polyfit(grid, ld.prentice_genf.logsf(np.exp(w), 1, q, grid[:, None]), 5)
    assert_allclose(Elementwise(slopes)(w, q, 0.0), [curve[-2], 2 * curve[-3]], rtol=1e-4)


def test_a_shape_called_q_can_go_by_keyword():
    assert ld.prentice_gengamma.ppf([0, 0.5], sigma=1, q=0).tolist() == pytest.approx([0, 1])


def test_a_falling_gompertz_hazard_leaves_a_cured_share():
    d = ld.signed_gompertz(-0.5, 0.4)
    assert_allclose(d.sf([1, 1e300]), np.exp(0.8 * np.expm1([-0.5, -np.inf])))
    assert d.ppf(0.56) == d.mean() == np.inf
    assert_allclose(d.cdf(d.ppf(0.55)), 0.55)


@pytest.mark.parametrize(
    ("name", "loglik", "estimates", "errors"),
    [
        ("signed_gompertz", -365.7868, [0.0156035, 0.10187], [0.01801, 0.01542]),
        ("prentice_gengamma", -363.3717, [0.927563, 0.673262], [0.08615, 0.2374]),
        ("prentice_genf", -362.4861, [0.725985, 0.322881, 1.66798], [0.1858, 0.3223, 1.674]),
        ("spline(2)", -362.4470, [-2.91642, 1.11385, -0.204028], [0.3204, 0.4425, 0.1463]),
        ("spline(2, odds)", -362.3767, [-3.0462, 1.02091, -0.052221], [0.3551, 0.4459, 0.1971]),
        ("spline(2, normal)", -362.3838, [-1.83431, 0.339789], [0.1898, 0.1645]),
    ],
)
def test_fits_agree_with_flexsurv_and_are_saved(name, loglik, estimates, errors, tmp_path):
    res = ld.fit(name, DATA)
    assert res.status == "converged"
    assert loglik - 1e-4 < res.loglik < loglik + 2e-3
    assert_allclose(list(res.params.values())[: len(errors)], estimates, atol=0.05 * min(errors))
    assert_allclose(list(res.se.values())[: len(errors)], errors, rtol=0.01)
    ld.save(res, tmp_path / "fit.json")
    assert ld.load(tmp_path / "fit.json").dist.sf(30) == res.dist.sf(30)


def test_a_spline_takes_covariates_on_any_gamma(tmp_path):
    law = ld.spline(DATA)
    by_effect = ld.regress(law, DATA, GROUP, effect="ph", shapes={"gamma1": "g"})
    by_shape = ld.regress(law, DATA, GROUP, formula="1", shapes={"gamma0": "g", "gamma1": "g"})
    for reg in (by_effect, by_shape):
        assert reg.loglik == pytest.approx(-363.4852, abs=1e-4)
        assert_allclose(list(reg.se.values()), [0.3377, 0.3879, 0.02889, 0.4704, 0.1795], rtol=1e-3)
    ld.save(by_effect.at(g=1), tmp_path / "law.json")
    assert ld.load(tmp_path / "law.json").sf(3) == pytest.approx(by_shape.at(g=1).sf(3))
    with pytest.raises(ValueError, match="goes negative"):
        by_shape.at(g=-1000)


def test_knots_are_flexsurvs_and_counts_are_repeated_rows():
    assert_allclose(
        np.log(ld.spline(DATA, 2).knots), [-2.52572864, 1.30833282, 2.03208785, 2.95125778]
    )
    times, counts = [1.0, 2.0, 5.0, 9.0, 20.0], [3, 1, 2, 4, 1]
    counted = ld.spline(ld.Lifetimes(times, counts=counts), 2)
    assert_allclose(counted.knots, ld.spline(np.repeat(times, counts), 2).knots)
    assert_allclose(pickle.loads(pickle.dumps(ld.spline(times, [6, 3]))).knots, [1, 3, 6, 20])


@pytest.mark.parametrize(("link", "law"), [("hazard", "weibull"), ("normal", "lognormal")])
def test_a_spline_without_knots_is_a_plain_law_in_any_unit(link, law):
    spline, plain = ld.fit(f"spline(0, {link})", 1e7 * TIMES), ld.fit(law, 1e7 * TIMES)
    assert spline.loglik == pytest.approx(plain.loglik)
    assert spline.dist.mean() == pytest.approx(plain.dist.mean())


def test_a_spline_never_has_a_negative_hazard():
    law = ld.spline(CLUSTERS, 3)
    res = ld.fit(law, CLUSTERS)
    assert res.status == "boundary"
    assert "touches 0" in res.message
    assert (np.diff(res.dist.logsf(np.geomspace(0.5, 30, 3000))) <= 0).all()
    lowered = res.params | {"gamma1": res.params["gamma1"] - 1e-3}
    assert np.isnan(law.sf(1.0, **lowered))


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        ([1, 2, 3], {"link": "probit"}, "link is"),
        ([1, 2, 3], {"knots": 40}, "from 0 to 15"),
        ([1, 2, 3], {"knots": 1.5}, "whole number"),
        ([1, 2, 3], {"knots": [5]}, "between the first failure and the last"),
        ([1, 1, 1, 1, 3], {}, "distinct"),
        ([2, 2], {}, "two different times"),
        ([-1, 2, 3], {}, "log time"),
    ],
)
def test_bad_knots_are_refused(data, options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        ld.spline(data, **options)


def test_a_spline_named_by_its_count_needs_data():
    with pytest.raises(ValueError, match="no data here"):
        ld.identifiability("spline(2)")


@pytest.mark.parametrize("spread", [3, 0.5])
def test_a_narrow_gompertz_has_its_optimum(spread):
    y = np.random.default_rng(0).normal(100, spread, 100)
    res = ld.fit("gompertz", y)
    # So far from 0, the law is the smallest extreme value's.
    assert res.status == "converged"
    assert res.loglik == pytest.approx(stats.gumbel_l.logpdf(y, *stats.gumbel_l.fit(y)).sum())


def test_the_gompertz_says_that_its_hazard_cannot_fall():
    with pytest.warns(ld.FitWarning, match="cannot fall; signed_gompertz"):
        ld.fit("gompertz", FALLING)
    assert ld.fit("signed_gompertz", FALLING).params["shape"] < 0


def test_groups_share_a_splines_knots_and_differ_by_its_intercept():
    both = ld.compare_groups("spline(0)", {"a": TIMES[::2], "b": 2 * TIMES[1::2]})
    weibull = ld.compare_groups("weibull", {"a": TIMES[::2], "b": 2 * TIMES[1::2]})
    assert both.same_shape.pvalue == pytest.approx(weibull.same_shape.pvalue, rel=1e-4)
