"""Kinds of input that break other fitters. The answers come from mpmath, quadrature and SciPy."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lifedists as ld
from tests.shapes import NAMED, WITHOUT_SCALE

A = np.array([12, 19, 27, 33, 41, 48, 60, 74, 95, 130.0])
METHODS = ["mle", "ls", "wls", "cvm", "ad", "mps", "moments", "logcumulants"]
HEAVY_TIES = ld.Lifetimes([5, 11, 12, 30, 30], [1, 1, 1, 1, 0], counts=[1, 6, 4, 8, 60])
BIN_COUNTS = [30, 34, 20, 10, 4, 2]
BIN_STARTS = np.repeat(np.arange(6), BIN_COUNTS)
WEIBULL_FITS = {
    "bins": (
        ld.Lifetimes.intervals(range(6), range(1, 7), counts=BIN_COUNTS),
        (1.513151, 1.985794, -149.404178),
    ),
    "bins as repeated rows": (
        ld.Lifetimes.intervals(BIN_STARTS, BIN_STARTS + 1),
        (1.513151, 1.985794, -149.404178),
    ),
    "a left-censored zero": (
        stats.CensoredData(A, left=[1]),
        (1.124432, 50.782491, -53.724223),
    ),
    "heavy censoring": (
        ld.Lifetimes([3, 4, 6, 9, 14, 15], [1, 1, 1, 1, 1, 0], counts=[1, 1, 1, 1, 1, 200]),
        (1.137135, 388.2959, -37.004410),
    ),
    "heavy ties": (HEAVY_TIES, (1.732966, 63.625237, -106.342411)),
    "wide intervals": (
        ld.Lifetimes.intervals([2, 30, 400], [30, 400, 9000]),
        (0.557157, 293.6605, -3.679478),
    ),
}


def quiet_fit(*args, **options):
    with warnings.catch_warnings(action="ignore", category=ld.FitWarning):
        return ld.fit(*args, **options)


@pytest.mark.parametrize(("data", "expected"), WEIBULL_FITS.values(), ids=WEIBULL_FITS)
def test_weibull_fit(data, expected):
    res = ld.fit(stats.weibull_min, data)
    assert res.status == "converged"
    assert_allclose([res.params["c"], res.params["scale"], res.loglik], expected, rtol=2e-6)
    assert all(0 < se < np.inf for se in res.se.values())


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_units(unit):
    params = ld.fit(stats.weibull_min, A * unit).params
    assert_allclose([params["c"], params["scale"] / unit], [1.624459, 60.519971], rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dist", [stats.weibull_min, stats.gamma, ld.inverse_weibull])
def test_units_change_nothing_for_any_method(dist, method):
    small, large = (quiet_fit(dist, A * unit, method=method) for unit in (1e-9, 1e9))
    assert small.status == large.status
    assert_allclose(small.dist.ppf([0.1, 0.9]) * 1e18, large.dist.ppf([0.1, 0.9]), rtol=1e-5)


@pytest.mark.parametrize("name", [name for name in NAMED if name not in WITHOUT_SCALE])
def test_units_change_nothing_for_any_model_with_a_scale(name):
    small, large = (quiet_fit(getattr(ld, name), A * unit) for unit in (1e-9, 1e9))
    assert small.status == large.status
    assert_allclose(small.dist.ppf([0.1, 0.9]) * 1e18, large.dist.ppf([0.1, 0.9]), rtol=1e-3)


@pytest.mark.parametrize("method", ["wald", "profile", "bootstrap"])
def test_intervals_follow_the_unit(method):
    def intervals(unit):
        res, options = ld.fit(stats.weibull_min, A * unit), {"n_boot": 99, "rng": 0}
        scale = ld.confint(res, method=method, **options)["scale"]
        return np.r_[scale, ld.quantile_interval(res, 0.1, method=method, **options)] / unit

    assert_allclose(intervals(1e-9), intervals(1e9), rtol=1e-5)


def test_a_threshold_is_never_the_spike_at_the_smallest_value():
    res = quiet_fit(stats.weibull_min, 100 * A, free=("loc",))
    if res.status == "converged":
        assert res.params["c"] > 1
        assert res.params["loc"] < 1200 - 1
    else:
        assert res.status == "diverged"
        assert "loc" in res.message


def test_gompertz_runs_to_its_exponential_limit():
    with pytest.warns(ld.FitWarning):
        res = ld.fit(stats.gompertz, [90, 500, 700, 2100, 6500, 15000, 19000, 44000, 58000, 81000])
    assert res.status != "converged"
    assert res.loglik == pytest.approx(-110.296355, abs=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_ties_and_counts(method):
    res = ld.fit(stats.weibull_min, [1, 1, 2, 2, 2, 3, 5, 5, 8], method=method)
    counted = ld.Lifetimes([8, 1, 2, 3, 5], counts=[1, 2, 3, 1, 2])
    assert res.status == "converged"
    assert np.isfinite(res.objective)
    assert ld.fit(stats.weibull_min, counted, method=method).params == pytest.approx(res.params)


@pytest.mark.parametrize("dist", [stats.weibull_min, stats.gamma, ld.inverse_gompertz])
def test_a_failure_at_zero_is_named_with_its_remedy(dist):
    with pytest.raises(ValueError, match=r"\[10\].* 0.*left-censor"):
        ld.fit(dist, [*A, 0])


def test_the_only_failure_comes_last():
    data = ld.Lifetimes([900, 400, 650, 720, 880], [1, 0, 0, 0, 0])
    with pytest.warns(ld.FitWarning):
        assert ld.fit(stats.weibull_min, data).status == "diverged"
    res = ld.fit(stats.weibull_min, data, fixed={"c": 2})
    assert res.status == "converged"
    assert res.params["scale"] == pytest.approx(np.linalg.norm(data.lower))


def test_no_failures():
    data = ld.Lifetimes([100] * 5, [0] * 5)
    with pytest.raises(ValueError, match=r"(?i)no .*fail"):
        ld.fit(stats.weibull_min, data)
    # The prior is conjugate: the posterior is inverse gamma with shape 6 and scale 1000.
    post = ld.mcmc(stats.expon, data, {"scale": stats.invgamma(6, scale=500)}, rng=0)
    assert post.estimate()["scale"] == pytest.approx(200, rel=0.05)


def test_compare_completes_on_heavy_ties():
    table = ld.compare(HEAVY_TIES)
    assert len(table) == 25
    assert all(np.isfinite(res.loglik) for res in table)


def test_a_row_both_censored_and_truncated():
    data = ld.Lifetimes.intervals([-np.inf], [2], entry=[1])
    assert ld.gof(stats.expon(), data).loglik == pytest.approx(-0.458675, abs=1e-6)


def test_late_entry():
    res = ld.fit(stats.expon, ld.Lifetimes([1000.2, 1000.5, 1000.9, 1001.4, 1002], entry=1000))
    assert_allclose([res.params["scale"], res.loglik], [1, -5], rtol=1e-6)


def test_badly_scaled_curvature():
    res = ld.fit(stats.gamma, [0.2, 0.3, 0.35, 0.6, 0.9, 150, 2500, 8000, 14e3, 22e3, 36e3, 9e4])
    assert_allclose([res.params["a"], res.params["scale"]], [0.162475, 88553.1], rtol=5e-6)
    assert_allclose([res.se["a"], res.se["scale"]], [0.050213, 69072], rtol=2e-5)


def test_far_tail_in_anderson_darling():
    test = ld.gof(stats.expon(), [0.5, 1, 2, 50], n_boot=0)
    assert test.statistics["ad"] == pytest.approx(12.883961, abs=1e-6)


def test_upper_tail():
    d = ld.marshall_olkin(stats.expon)(2)
    assert_allclose([d.sf(50), d.logsf(800)], [3.857500e-22, -799.306853], rtol=1e-7)


def test_lower_tail():
    d = ld.gompertz_g(stats.expon)(1, 1)
    assert_allclose(d.ppf(d.cdf(1e-100)), 1e-100, rtol=1e-12)
    assert d.pdf(800) == d.sf(800) == 0


@pytest.mark.parametrize(
    ("baseline", "shapes", "scale", "mean"),
    [(stats.gamma, (148, 0), 1, 148), (stats.expon, (0.5,), 1e6, 750000)],
)
def test_mass_far_from_one(baseline, shapes, scale, mean):
    d = ld.transmuted(baseline)(*shapes, scale=scale)
    assert_allclose([d.mean(), d.expect()], mean, rtol=1e-9)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([], "empty"),
        ([1, 2, np.nan], r"\[2\] is nan"),
        ([1, np.inf, 3], r"\[1\] is inf"),
        ([1, 2, -3], r"\[2\] is -3"),
        ([1, "two", 3], r"\[1\] is 'two'"),
        (["1", "2", "3"], r"\[0\] is '1'"),
        ([1, None, 3], r"\[1\] is None"),
    ],
)
def test_what_is_not_data_is_named(data, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        ld.fit(stats.weibull_min, data)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [({"event": [1, 0]}, "length 2"), ({"entry": [0, 5, 0]}, r"entry\[1\] is 5")],
)
def test_columns_that_disagree_are_named(columns, cause):
    with pytest.raises(ValueError, match=cause):
        ld.Lifetimes([1, 2, 3], **columns)


@pytest.mark.parametrize("data", [[5], [5, 5, 5, 5]])
@pytest.mark.parametrize("dist", [stats.weibull_min, stats.gamma, ld.tpmo_exponential])
def test_a_single_value_never_passes_for_a_fit(dist, data):
    # Either outcome names the cause: a refusal, or the warning that goes with a bad status.
    with pytest.raises((ValueError, ld.FitWarning)):
        ld.fit(dist, data)
