import json
import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import lifedists as ld

A = np.array([12, 19, 27, 33, 41, 48, 60, 74, 95, 130.0])
METHODS = ["profile", "wald", "bootstrap"]
Z = stats.norm.ppf(0.975)


@pytest.fixture(scope="module")
def weibull():
    return ld.fit(stats.weibull_min, A)


def weibull_loglik(c, scale):
    return stats.weibull_min.logpdf(A, c, scale=scale).sum()


def deviance(res, scale_given_shape):
    best = optimize.minimize_scalar(
        lambda c: -weibull_loglik(c, scale_given_shape(c)), bounds=(0.2, 8), method="bounded"
    )
    return 2 * (res.loglik + best.fun)


def test_profile_ends_are_where_an_independent_profile_meets_the_cutoff(weibull):
    ends = ld.confint(weibull)
    for c in ends["c"]:
        drop = weibull.loglik - weibull_loglik(c, np.mean(A**c) ** (1 / c))
        assert 2 * drop == pytest.approx(Z**2, abs=1e-4)
    for scale in ends["scale"]:
        assert deviance(weibull, lambda c, s=scale: s) == pytest.approx(Z**2, abs=1e-4)


def test_quantile_and_survival_profiles_meet_the_cutoff(weibull):
    points = [(t, 0.9) for t in ld.quantile_interval(weibull, 0.1)[1:]]
    points += [(80, s) for s in ld.survival_interval(weibull, 80)[1:]]
    for t, s in points:
        found = deviance(weibull, lambda c, t=t, s=s: t / (-np.log(s)) ** (1 / c))
        assert found == pytest.approx(Z**2, abs=1e-4)


@settings(derandomize=True, deadline=None, max_examples=8)
@given(st.integers(1, 10), st.floats(0.5, 0.999))
def test_censored_exponential_profile_has_its_closed_form(failures, level):
    res = ld.fit(stats.expon, ld.Lifetimes(A, np.arange(10) < failures))
    ends = np.array(ld.confint(res, level=level)["scale"])
    ratio = A.sum() / failures / ends
    drop = failures * (ratio - 1 - np.log(ratio))
    assert 2 * drop == pytest.approx(stats.chi2.ppf(level, 1), abs=1e-4)
    assert ld.quantile_interval(res, 0.5, level=level)[1:] == pytest.approx(ends * np.log(2), 1e-5)


def test_wald_limits_are_symmetric_on_a_log_scale():
    res = ld.fit(ld.inverse_weibull, ld.datasets.bladder())
    expected = 0.411337 * np.exp(np.array([-Z, Z]) * 0.037102 / 0.411337)
    assert ld.confint(res, method="wald")["eta"] == pytest.approx(expected, rel=1e-4)
    res = ld.fit(stats.expon, A)
    scales = A.mean() * np.exp(np.array([-Z, Z]) / np.sqrt(10))
    assert ld.quantile_interval(res, 0.5, method="wald")[1:] == pytest.approx(scales * np.log(2))
    assert ld.survival_interval(res, 30, method="wald")[1:] == pytest.approx(np.exp(-30 / scales))


def test_bootstrap_matches_the_exact_law_of_an_exponential_mean():
    x = np.tile(A, 3)
    res = ld.fit(stats.expon, x)
    boot = ld.bootstrap(res, n_boot=1999, rng=0)
    assert boot.se["scale"] == pytest.approx(x.mean() / np.sqrt(30), rel=0.05)
    exact = 2 * x.sum() / stats.chi2.ppf([0.975, 0.025], 60)
    ends = ld.confint(res, method="bootstrap", n_boot=1999, rng=0)["scale"]
    assert ends == pytest.approx(exact, rel=0.08)


def test_other_estimators_default_to_a_seeded_bootstrap():
    res = ld.fit(stats.weibull_min, A, method="mps")
    ends = ld.confint(res, n_boot=49, rng=1)
    assert ends == ld.confint(res, method="bootstrap", n_boot=49, rng=1)
    assert ends != ld.confint(res, n_boot=49, rng=2)
    for method in ("wald", "profile"):
        with pytest.raises(ValueError, match="use method='bootstrap'"):
            ld.confint(res, method=method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_intervals_follow_the_unit(weibull, method, unit):
    options = {"method": method, "n_boot": 39, "rng": 0}
    scaled = ld.fit(stats.weibull_min, A * unit)
    ours, theirs = ld.confint(scaled, **options), ld.confint(weibull, **options)
    assert ours["c"] == pytest.approx(theirs["c"], rel=1e-5)
    assert np.divide(ours["scale"], unit) == pytest.approx(theirs["scale"], rel=1e-5)
    ages = np.divide(ld.quantile_interval(scaled, 0.1, **options), unit)
    assert ages == pytest.approx(ld.quantile_interval(weibull, 0.1, **options), rel=1e-5)


def test_a_profile_that_never_drops_has_an_open_end():
    with pytest.warns(ld.FitWarning):
        res = ld.fit(ld.tpmo_exponential, ld.datasets.software())
    assert ld.confint(res)["a"][1] == np.inf
    # The exponential is the limit of the Gompertz as c -> 0, and it fits these data well enough.
    ends = ld.confint(ld.fit(stats.gompertz, A))
    assert ends["c"][1] == ends["scale"][1] == np.inf
    assert ends["c"][0] > 0


def test_a_closed_edge_is_an_end_and_has_no_wald_interval():
    res = ld.fit(ld.transmuted_inverse_weibull, ld.datasets.bladder())
    low, high = ld.confint(res)["lam"]
    assert high == 1
    held = ld.fit(ld.transmuted_inverse_weibull, ld.datasets.bladder(), fixed={"lam": low})
    assert 2 * (res.loglik - held.loglik) == pytest.approx(Z**2, abs=1e-3)
    with pytest.warns(ld.FitWarning, match="method='profile'"):
        assert np.isnan(ld.confint(res, method="wald")["lam"]).all()


def test_a_threshold_can_lie_below_an_age_that_the_fit_rules_out():
    res = ld.fit(stats.expon, A, free=("loc",))
    # With the scale profiled out, the drop is n log((mean - loc) / (mean - min)): exponential.
    lowest = A.mean() - (A.mean() - 12) * 20**0.1
    assert ld.confint(res)["loc"] == pytest.approx((lowest, 12), rel=1e-4)
    estimate, low, high = ld.survival_interval(res, 5)
    assert estimate == high == 1
    best = optimize.minimize_scalar(
        lambda scale: -stats.expon.logpdf(A, 5 + scale * np.log(low), scale).sum(), bounds=(9, 200)
    )
    assert res.loglik + best.fun == pytest.approx(np.log(20), abs=1e-4)
    with pytest.warns(ld.FitWarning, match="end of its support"):
        ld.confint(res, method="bootstrap", n_boot=9, rng=0)


def test_limits_on_a_uniform_follow_those_on_its_end():
    # (max / scale)^n is uniform, and no scale below the maximum is possible.
    res, scales = ld.fit(stats.uniform, A), 130 * np.array([1, 20**0.1])
    p, t = np.array([0.1, 0.99]), np.array([13, 129, 140, 200])
    assert ld.confint(res)["scale"] == pytest.approx(scales, rel=1e-6)
    assert np.array(ld.quantile_interval(res, p)[1:]) == pytest.approx(np.outer(scales, p), 1e-6)
    survival = np.maximum(1 - t / scales[:, None], 0)
    assert np.array(ld.survival_interval(res, t)[1:]) == pytest.approx(survival, rel=1e-5)


def test_a_quantile_can_lie_below_a_support_that_the_scale_moves():
    res = ld.fit(stats.pareto, A)
    age, chance = ld.quantile_interval(res, 0.001).low, ld.survival_interval(res, 11).low
    for t, s in [(age, 0.999), (11, chance)]:
        best = optimize.minimize_scalar(
            lambda b, t=t, s=s: -stats.pareto.logpdf(A, b, scale=t * s ** (1 / b)).sum(),
            bounds=(0.2, 3),
        )
        assert res.loglik + best.fun == pytest.approx(np.log(20), abs=1e-4)


def test_a_closed_edge_bounds_a_quantile():
    res = ld.fit(ld.transmuted(stats.expon), A, fixed={"scale": 50})
    # At lam = -1, F is the square of the exponential's cdf.
    longest = -50 * np.log(1 - np.sqrt(0.5))
    assert ld.quantile_interval(res, 0.5).high == pytest.approx(longest, rel=1e-9)


def test_wald_limits_on_a_quantile_respect_an_upper_end(weibull):
    mirrored = ld.quantile_interval(ld.fit(stats.weibull_max, -A), 0.99, method="wald")
    _, low, high = ld.quantile_interval(weibull, 0.01, method="wald")
    assert mirrored[1:] == pytest.approx((-high, -low), rel=1e-3)


def tpmo_profile(x, lam):
    """The profile of tpmo_exponential for a > 1, with no bound on log a."""

    def objective(point):
        log_a, b = point[0], np.exp(point[1])
        mixed = np.logaddexp(np.log1p(-np.exp(-lam * x)), log_a - lam * x)
        constant = np.log(b * lam * np.expm1(-log_a) / np.expm1(-b * log_a)) + log_a
        return -(constant - lam * x - (b + 1) * mixed).sum()

    start = [lam * x.max(), np.log(1e-3 / lam)]
    return -optimize.minimize(objective, start, method="Nelder-Mead").fun


def test_a_profile_does_not_drop_at_the_end_of_the_search_range():
    x = ld.datasets.aarset()
    with warnings.catch_warnings(action="ignore", category=ld.FitWarning):
        res = ld.fit(ld.tpmo_exponential, x)
        curve, ends = ld.profile(res, "lam", values=[0.3, 1, 5, 50]), ld.confint(res)
    truth = np.array([tpmo_profile(x, lam) for lam in curve.values])
    assert (truth[1:] > curve.cutoff).all()
    assert curve.interval[1] == ends["lam"][1] == np.inf
    known = ~np.isnan(curve.loglik)
    assert known[0]
    assert curve.loglik[known] == pytest.approx(truth[known], abs=1e-3)
    assert ("unknown" in repr(curve)) != known.all()


def test_a_likelihood_without_a_maximum_has_no_valid_interval():
    with pytest.warns(ld.FitWarning, match="no interior optimum"):
        res = ld.fit(stats.weibull_min, A, free=("loc",))
    # Far below any finite limit on c, a threshold next to the first failure beats the fit.
    assert stats.weibull_min.logpdf(A - 12 + 1e-300, 0.01, scale=10).sum() > res.loglik
    with pytest.warns(ld.FitWarning, match="no valid interval"):
        assert ld.confint(res) == {"c": (0, np.inf), "loc": (-np.inf, np.inf), "scale": (0, np.inf)}
    with pytest.warns(ld.FitWarning, match="no valid interval"):
        assert ld.survival_interval(res, 30)[1:] == (0, 1)
    with pytest.warns(ld.FitWarning, match="no valid interval"):
        curve = ld.profile(res, "c", values=[0.01, 0.5, 2])
    assert np.isnan(curve.loglik).tolist() == [True, True, False]
    assert "no valid interval" in repr(curve)


def test_an_end_is_open_where_the_profile_runs_into_a_spike():
    # The generalised Pareto is uniform at c = -1, and its likelihood is unbounded below that.
    res = ld.fit(stats.genpareto, A)
    assert 2 * (res.loglik + 10 * np.log(130)) < Z**2
    curve = ld.profile(res, "c", values=[-4, -2])
    assert curve.interval[0] == -np.inf
    assert np.isnan(curve.loglik).all()


def test_a_quantile_keeps_its_limit_where_the_parameters_run_away():
    # As c grows with loc free, the Weibull tends to a Gumbel law, which gives this limit.
    x = stats.weibull_min.rvs(1.4, loc=5, scale=10, size=15, random_state=2)
    res = ld.fit(stats.weibull_min, x, free=("loc",))
    low, shift = ld.quantile_interval(res, 0.1).low, stats.gumbel_l.ppf(0.1)
    best = optimize.minimize_scalar(
        lambda scale: -stats.gumbel_l.logpdf(x, low - shift * scale, scale).sum(), bounds=(1, 9)
    )
    assert 2 * (res.loglik + best.fun) == pytest.approx(Z**2, abs=1e-3)
    assert ld.confint(res)["c"][1] == np.inf


def test_rounding_in_a_black_box_is_no_limit():
    # The profile levels off inside the cutoff, and SciPy's density is noise beyond dfn = 1e13.
    res = ld.fit(stats.f, stats.f.rvs(29, 18, scale=3, size=60, random_state=2))
    curve = ld.profile(res, "dfn", values=[1e6, 1e8, 1e20])
    assert curve.interval[1] == np.inf
    assert (curve.loglik[:2] > curve.cutoff).all()
    assert not curve.loglik[2] > res.loglik


def test_an_interval_spans_separate_maxima():
    res = ld.fit(ld.transmuted_inverse_weibull, ld.datasets.bladder())
    low, high = ld.confint(res, level=0.9995)["lam"]
    assert low < -0.8557 < high


@pytest.mark.parametrize("method", METHODS)
def test_arrays_keep_their_shape_and_the_support_has_certain_ends(weibull, method):
    band = ld.survival_interval(weibull, [[0, 20], [80, np.inf]], method=method, n_boot=39, rng=0)
    assert [column[0, 0] for column in band] == [1, 1, 1]
    assert [column[1, 1] for column in band] == [0, 0, 0]
    assert band.low[0, 1] < band.estimate[0, 1] < band.high[0, 1] < 1
    assert band.estimate[1, 0] == pytest.approx(weibull.dist.sf(80))


def test_the_profile_curve_is_the_textbook_one(weibull):
    curve = ld.profile(weibull, "c")
    expected = [weibull_loglik(c, np.mean(A**c) ** (1 / c)) for c in curve.values]
    assert curve.loglik == pytest.approx(expected, abs=1e-6)
    assert curve.values[0] < curve.interval[0] < curve.interval[1] < curve.values[-1]
    assert ld.profile(weibull, "c", values=[1]).loglik == pytest.approx(weibull_loglik(1, A.mean()))


def test_results_print_pickle_and_serialise(weibull):
    boot = ld.bootstrap(weibull, n_boot=9, rng=0)
    for result in (boot, ld.profile(weibull, "c"), ld.quantile_interval(weibull, [0.1, 0.5])):
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
        json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("method", ["profile", "bootstrap"])
def test_the_progress_bar_shows_only_when_asked(weibull, method, capsys):
    ld.confint(weibull, method=method, n_boot=9)
    assert capsys.readouterr() == ("", "")
    ld.confint(weibull, method=method, n_boot=9, progress=True)
    assert method in capsys.readouterr().err


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda res: ld.confint(res, level=95), "level is 95"),
        (lambda res: ld.confint(res, method="exact"), "choose 'profile'"),
        (lambda res: ld.confint(res.dist), "result of lifedists.fit"),
        (lambda res: ld.bootstrap(res, n_boot=0), "2 or more"),
        (lambda res: ld.bootstrap(res, n_boot=9.5), "whole number"),
        (lambda res: ld.quantile_interval(res, [0.1, 10]), r"p\[1\] is 10"),
        (lambda res: ld.survival_interval(res, np.nan), "nan"),
        (lambda res: ld.profile(res, "loc"), "choose c or scale"),
        (lambda res: ld.profile(res, "c", values=[-1]), "positive"),
    ],
)
def test_bad_arguments_are_named(weibull, call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call(weibull)
