"""One-sided and calibrated limits, the mean life, further missions and Weibayes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import lifedists as ld
from lifedists._inference.intervals.limits import careful_method

A = np.array([12, 19, 27, 33, 41, 48, 60, 74, 95, 130.0])
HEAVY = np.array([0.3, 0.9, 2.1, 3.0, 4.9, 7.5, 13, 25, 60, 220])
METHODS = ["profile", "calibrated", "wald", "bootstrap"]
Z = stats.norm.ppf(0.975)


@pytest.fixture(scope="module")
def weibull():
    return ld.fit(stats.weibull_min, A)


def deviance(res, law, x, scale_given_shape, shapes=(0.2, 8)):
    """Twice the drop of the likelihood along a curve of laws, by SciPy alone."""
    best = optimize.minimize_scalar(
        lambda c: -law.logpdf(x, c, scale=scale_given_shape(c)).sum(),
        bounds=shapes,
        options={"xatol": 1e-9},
    )
    return 2 * (res.loglik + best.fun)


def every_interval(res, **options):
    return np.array(
        [
            *ld.confint(res, **options).values(),
            ld.quantile_interval(res, 0.1, **options)[1:],
            ld.mean_interval(res, **options)[1:],
            ld.survival_interval(res, 20, **options)[1:],
            ld.survival_interval(res, 20, age=50, **options)[1:],
        ]
    )


@pytest.mark.parametrize("method", METHODS)
def test_one_side_is_an_end_of_a_wider_level_and_the_other_end_is_open(weibull, method):
    options = {"method": method, "n_boot": 99, "rng": 0}
    both = every_interval(weibull, level=0.8, **options)
    lower, upper = (
        every_interval(weibull, level=0.9, side=s, **options) for s in ("lower", "upper")
    )
    assert lower[:, 0] == pytest.approx(both[:, 0], rel=1e-6)
    assert upper[:, 1] == pytest.approx(both[:, 1], rel=1e-6)
    assert lower[:, 1].tolist() == [np.inf] * 4 + [1, 1]
    assert not upper[:, 0].any()


@pytest.mark.parametrize("method", ["profile", "wald"])
def test_a_bound_at_a_low_level_lies_beyond_the_estimate(weibull, method):
    lower = every_interval(weibull, level=0.2, side="lower", method=method)[:, 0]
    assert lower == pytest.approx(every_interval(weibull, level=0.6, method=method)[:, 1], 1e-6)
    median = ld.quantile_interval(weibull, 0.1, level=0.5, side="lower", method=method)
    assert median.low == pytest.approx(median.estimate, rel=1e-4)


def test_a_profile_curve_takes_a_side(weibull):
    curve = ld.profile(weibull, "c", side="upper")
    assert curve.interval == pytest.approx(ld.confint(weibull, side="upper")["c"])
    assert curve.cutoff == pytest.approx(weibull.loglik - stats.norm.ppf(0.95) ** 2 / 2)


def test_limits_on_the_mean_meet_the_cutoff(weibull):
    estimate, *ends = ld.mean_interval(weibull)
    assert estimate == pytest.approx(weibull.dist.mean())
    for mean in ends:
        found = deviance(weibull, stats.weibull_min, A, lambda c: mean / special.gamma(1 + 1 / c))  # noqa: B023
        assert found == pytest.approx(Z**2, abs=1e-5)


def test_a_mean_with_no_closed_form_has_the_limits_of_one_with():
    # With a = 1, the exponentiated Weibull is the Weibull, but its mean needs a quadrature.
    res = ld.fit(ld.exponentiated(stats.weibull_min), A, fixed={"a": 1})
    plain = ld.fit(stats.weibull_min, A)
    for method in ("profile", "wald", "bootstrap"):
        options = {"method": method, "n_boot": 99, "rng": 0}
        expected = ld.mean_interval(plain, **options)
        assert ld.mean_interval(res, **options) == pytest.approx(expected, rel=1e-5)


def loglogistic_deviance(res, x, mean):
    return deviance(res, stats.fisk, x, lambda c: mean * np.sinc(1 / c), (1 + 1e-9, 8))


def test_the_mean_has_no_upper_limit_just_when_a_heavy_tail_is_plausible():
    res = ld.fit(stats.fisk, A)
    held = ld.fit(stats.fisk, A, fixed={"c": 1})
    critical = stats.chi2.cdf(2 * (res.loglik - held.loglik), 1)
    assert ld.mean_interval(res, level=critical + 2e-4).high == np.inf
    level = critical - 2e-3
    high = ld.mean_interval(res, level=level).high
    assert loglogistic_deviance(res, A, high) == pytest.approx(stats.chi2.ppf(level, 1), abs=1e-4)


def test_an_infinite_mean_can_have_a_finite_lower_limit():
    res = ld.fit(stats.fisk, HEAVY)
    assert res.params["c"] < 1
    estimate, low, high = ld.mean_interval(res)
    assert estimate == high == np.inf
    assert loglogistic_deviance(res, HEAVY, low) == pytest.approx(Z**2, abs=1e-4)
    assert ld.mean_interval(ld.fit(stats.fisk, HEAVY**3)) == (np.inf,) * 3
    assert ld.mean_interval(res, method="bootstrap", n_boot=99, rng=0).high == np.inf
    with pytest.warns(ld.FitWarning, match="infinite estimate"):
        assert np.isnan(ld.mean_interval(res, method="wald").low)
    with pytest.warns(ld.FitWarning, match="infinite estimate"):
        assert ld.mean_interval(res, method="calibrated", n_boot=49).low == pytest.approx(low)


def test_wald_admits_that_a_mean_may_be_infinite():
    with pytest.warns(ld.FitWarning, match="too heavy a tail"):
        estimate, low, high = ld.mean_interval(ld.fit(stats.fisk, HEAVY**0.7), method="wald")
    assert 0 < low < estimate < high == np.inf


def test_a_law_with_no_mean_has_no_interval_for_it():
    with pytest.warns(ld.FitWarning, match="has no mean"):
        assert np.isnan(ld.mean_interval(ld.fit(stats.cauchy, A, free=("loc",)))).all()


def test_limits_on_a_further_mission_meet_the_cutoff(weibull):
    estimate, *ends = ld.survival_interval(weibull, 20, age=50)
    assert estimate == pytest.approx(weibull.dist.sf(70) / weibull.dist.sf(50))
    for hazard in -np.log(ends):
        found = deviance(
            weibull, stats.weibull_min, A, lambda c, h=hazard: ((70**c - 50**c) / h) ** (1 / c)
        )
        assert found == pytest.approx(Z**2, abs=1e-5)


@settings(derandomize=True, deadline=None, max_examples=10)
@given(st.floats(0, 1e4), st.floats(1e-6, 300))
def test_an_exponential_forgets_its_age(age, t):
    res = ld.fit(stats.expon, A)
    aged, new = ld.survival_interval(res, t, age=age), ld.survival_interval(res, t)
    assert np.log(aged) == pytest.approx(np.log(new), rel=1e-5)


def test_missions_and_ages_broadcast(weibull):
    band = ld.survival_interval(weibull, [0, 20, np.inf], age=[[0], [50]])
    assert np.array(band)[:, :, [0, 2]].tolist() == [[[1, 0], [1, 0]]] * 3
    assert np.array(band)[:, 0, 1] == pytest.approx(ld.survival_interval(weibull, 20), rel=1e-6)


def test_calibration_gives_the_exact_limits_of_an_exponential_under_type_ii_censoring():
    res = ld.fit(stats.expon, ld.Lifetimes([12, 19, 27, 27], [1, 1, 1, 0], counts=[1, 1, 1, 7]))
    exact = 6 * res.params["scale"] / stats.chi2.ppf([0.975, 0.025], 6)
    ends = ld.confint(res, method="calibrated", n_boot=19_999, rng=0)["scale"]
    assert ends == pytest.approx(exact, rel=0.04)
    assert ld.confint(res)["scale"] != pytest.approx(exact, rel=0.1)


def test_calibration_gives_the_exact_limits_of_a_lognormal():
    logs = np.log(A[:5])
    res, options = (
        ld.fit(stats.lognorm, A[:5]),
        {"method": "calibrated", "n_boot": 19_999, "rng": 0},
    )
    mean, sd, tails = logs.mean(), logs.std(ddof=1), np.array([0.025, 0.975])
    ends = ld.confint(res, **options)
    assert ends["s"] == pytest.approx(sd * np.sqrt(4 / stats.chi2.isf(tails, 4)), rel=0.03)
    assert np.log(ends["scale"]) - mean == pytest.approx(stats.t.ppf(tails, 4) * sd / 5**0.5, 0.04)
    # The classic tolerance limits, from the noncentral t.
    factors = stats.nct.ppf(tails, 4, stats.norm.ppf(0.1) * 5**0.5) / 5**0.5
    b10 = ld.quantile_interval(res, 0.1, **options)
    assert (np.log(b10[1:]) - mean) / sd == pytest.approx(factors, abs=0.1)


def test_calibration_is_seeded_and_says_when_it_has_too_few_resamples(weibull):
    options = {"method": "calibrated", "n_boot": 99}
    assert ld.confint(weibull, rng=1, **options) == ld.confint(weibull, rng=1, **options)
    assert ld.confint(weibull, rng=1, **options) != ld.confint(weibull, rng=2, **options)
    with pytest.warns(ld.FitWarning, match="too few to calibrate"):
        ld.confint(weibull, level=0.999, rng=1, **options)


@pytest.fixture(scope="module")
def on_an_edge():
    return ld.fit(ld.transmuted_inverse_weibull, ld.datasets.bladder())


def test_calibration_never_narrows_the_profile_on_an_edge(on_an_edge):
    plain = np.array(list(ld.confint(on_an_edge).values()))
    ends = np.array(list(ld.confint(on_an_edge, method="calibrated", n_boot=39, rng=0).values()))
    assert ((ends - plain) * [-1, 1] > -1e-6).all()


def test_wald_and_percentile_limits_warn_where_they_are_known_to_fail(on_an_edge):
    with pytest.warns(ld.FitWarning, match="on the boundary"):
        ld.quantile_interval(on_an_edge, 0.1, method="bootstrap", n_boot=9, rng=0)
    x = ld.transmuted_inverse_weibull.rvs(3, 2, -0.7, size=30, random_state=4)
    res = ld.fit(ld.transmuted_inverse_weibull, x)
    assert res.status == "converged"
    with pytest.warns(ld.FitWarning, match="far too narrow"):
        ld.confint(res, method="wald")
    with pytest.warns(ld.FitWarning, match="unreliable"):
        ld.confint(res, method="bootstrap", n_boot=39, rng=0)


def test_few_failures_call_for_calibration(on_an_edge):
    censored = ld.Lifetimes([*A, 200], [1] * 10 + [0], counts=[1] * 10 + [500])
    assert careful_method(ld.fit(stats.weibull_min, censored)) == "calibrated"
    assert careful_method(ld.fit(stats.weibull_min, A, method="mps")) == "bootstrap"
    assert careful_method(on_an_edge) == "profile"


@settings(derandomize=True, deadline=None, max_examples=20)
@given(
    st.integers(0, 10), st.floats(0.3, 20), st.floats(0.5, 0.999), st.sampled_from([1e-30, 1e30])
)
def test_at_the_weibayes_bound_so_few_failures_are_just_implausible(failures, shape, level, unit):
    data = ld.Lifetimes(A * unit, np.arange(10) < failures, entry=5 * unit, counts=3)
    bound = ld.weibayes(data, shape, level=level)
    expected = 3 * (bound.logsf(5 * unit) - bound.logsf(A * unit)).sum()
    assert stats.poisson.cdf(3 * failures, expected) == pytest.approx(1 - level)


def test_weibayes_gives_the_success_run_rule():
    # 22 units that survive show a reliability of 90% at 90% confidence, whatever the shape.
    bound = ld.weibayes(ld.Lifetimes([1000], [0], counts=[22]), 1.7, level=0.9)
    assert bound.sf(1000) == pytest.approx(0.1 ** (1 / 22))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda res: ld.confint(res, side="left"), "choose 'both'"),
        (lambda res: ld.mean_interval(res, at={"temp": 1}), "has none"),
        (lambda res: ld.survival_interval(res, -1, age=5), "further mission"),
        (lambda res: ld.survival_interval(res, 1, age=np.nan), "age"),
        (lambda res: ld.survival_interval(res, [1, 2], age=[1, 2, 3]), "one age"),
        (lambda res: ld.survival_interval(ld.fit(stats.uniform, A), 1, age=200), "no unit reaches"),
        (lambda res: ld.confint(res, method="calibrated", n_boot=1), "2 or more"),
        (lambda res: ld.weibayes(A, 0), "positive"),
        (lambda res: ld.weibayes([3, -1], 2), "negative"),
        (lambda res: ld.weibayes(ld.Lifetimes([0], [0]), 2), "time at risk"),
        (lambda res: ld.weibayes(ld.Lifetimes.intervals([1], [2]), 2), "interval-censored"),
        (lambda res: ld.weibayes(ld.Lifetimes([1], cutoff=2), 2), "right-truncated"),
    ],
)
def test_bad_arguments_are_named(weibull, call, words):
    with pytest.raises(ValueError, match=words):
        call(weibull)


def test_a_mean_that_is_finite_only_without_a_cure_has_that_laws_lower_limit():
    data = ld.datasets.bladder_censored()
    res = ld.fit(ld.cure(stats.weibull_min), data)
    plain = ld.mean_interval(ld.fit(stats.weibull_min, data))
    assert ld.mean_interval(res) == pytest.approx((plain.estimate, plain.low, np.inf), rel=1e-5)


def test_survival_has_no_upper_limit_where_truncation_leaves_the_scale_none():
    x = 10 * np.random.default_rng(0).weibull(2, 60)
    res = ld.fit(stats.weibull_min, ld.Lifetimes(x[(x > 3) & (x < 11)], entry=3, cutoff=11))
    assert ld.confint(res)["scale"][1] == np.inf
    assert ld.survival_interval(res, [2, 3.5, 8]).high.tolist() == [1, 1, 1]


def test_a_fleet_with_few_failures_is_calibrated_like_its_summary():
    rng = np.random.default_rng(0)
    ages = rng.uniform(140, 160, 5000)
    fleet = ld.Lifetimes([*A, *ages], [1] * 10 + [0] * 5000)
    summary = ld.Lifetimes([*A, 150], [1] * 10 + [0], counts=[1] * 10 + [5000])
    first, second = (
        ld.confint(ld.fit(stats.weibull_min, data), method="calibrated", rng=0)["c"]
        for data in (fleet, summary)
    )
    assert first == pytest.approx(second, rel=0.08)


def test_a_quantile_that_a_cure_makes_infinite_has_the_limits_that_survival_implies():
    res = ld.fit(
        ld.cure(stats.weibull_min), ld.Lifetimes([*A, 450], [1] * 10 + [0], counts=[1] * 10 + [9])
    )
    p = np.array([0.4, 0.6, 0.9])
    ages = ld.quantile_interval(res, p)
    assert np.isinf(ages).tolist() == [[False, True, True], [False, False, True], [True] * 3]
    assert ld.survival_interval(res, ages.low[:2]).low == pytest.approx(1 - p[:2], abs=1e-5)


@pytest.fixture(scope="module")
def motors():
    data = ld.datasets.motors()
    return ld.regress(stats.weibull_min, data, data.columns, formula="arrhenius(temp)")


def test_a_regressions_wald_limits_on_b10_are_survregs(motors):
    b10 = ld.quantile_interval(motors, 0.1, at={"temp": 130}, method="wald")
    assert b10 == pytest.approx((22796.95, 14063.70, 36953.36), rel=1e-5)
    with pytest.raises(ValueError, match="give at="):
        ld.mean_interval(motors)


def test_two_exponential_groups_have_their_own_and_the_exact_limits():
    times, flags = np.array([10, 30, 100, 200.0]), [0, 0, 1, 1]
    reg = ld.regress(stats.expon, times, {"flag": flags})
    alone, at = ld.fit(stats.expon, times[2:]), {"flag": 1}
    assert ld.mean_interval(reg, at=at) == pytest.approx(ld.mean_interval(alone), rel=1e-5)
    chance = ld.survival_interval(reg, 50, age=20, at=at)
    assert chance == pytest.approx(ld.survival_interval(alone, 50), rel=1e-5)
    exact = np.log(7.5 * stats.f.ppf([0.025, 0.975], 4, 4))
    ends = ld.confint(reg, method="calibrated", n_boot=3999, rng=0)["flag"]
    assert ends == pytest.approx(exact, abs=0.15)


def test_calibration_under_type_i_censoring_gives_nearly_the_exact_poisson_limit():
    # Among so many units the count is Poisson. Its exact limit, given a failure, lies between
    # the means at which 5 or fewer, and 4 or fewer, have probability 0.025.
    res = ld.fit(stats.expon, ld.Lifetimes([*A[:5], 50], [1] * 5 + [0], counts=[1] * 5 + [10**6]))
    expected = 5e7 / ld.confint(res, method="calibrated", n_boot=3999, rng=0)["scale"][0]
    assert 0.95 * stats.gamma.ppf(0.975, 5) < expected < stats.gamma.ppf(0.975, 6)
