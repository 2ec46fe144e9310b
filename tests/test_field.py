"""Forecasts, predictions, failure modes and replacement."""

from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import lifedists as ld
from lifedists._field.counts import Counts
from lifedists.quantities import incidence, mean, quantile, ratio
from tests import cases

CHART = [100, 140, 150], [[3, 3, 5], [None, 2, 4], [None, None, 4]]
TIMES = np.array([12, 19, 27, 33, 41, 48, 60, 74, 95, 130.0])
MODES = ld.fit_modes("weibull", cases.device_g())


@pytest.mark.parametrize("scale", [1, 30, 300])
def test_the_law_of_a_count_is_the_convolution_of_its_binomials(scale):
    risks, units = np.array([[0.01, 0.3, 0.97], [0.05, 0.5, 1.0]]), scale * np.array([9.0, 4, 2])
    masses = [
        reduce(np.convolve, map(stats.binom.pmf, (np.arange(n + 1) for n in units), units, row))
        for row in risks
    ]
    expected, counts = np.mean(masses, axis=0).cumsum(), Counts(risks, units)
    assert_allclose([counts.cdf(y) for y in range(0, len(expected), 3)], expected[::3], atol=1e-4)


def test_the_bearing_cage_has_its_published_forecast():
    res = ld.fit("weibull", cases.bearing_cage())
    plain, full = ld.forecast(res, 300, method="plug_in"), ld.forecast(res, 300)
    assert plain.expected == full.expected == pytest.approx(5.05820885)
    assert (plain.low, plain.high, plain.units) == (1, 10, 1697)
    assert full.low <= 1
    assert 13 <= full.high <= 31
    assert ld.forecast(res, 300, level=0.9, side="upper", method="plug_in").high == 8


@pytest.mark.parametrize(
    ("ages", "expected", "low", "high"),
    [
        ("end", [28.5922937, 122.904841], [19, 106], [39, 140]),
        ("interval", [15.4004012, 50.445132], [8, 38], [23, 64]),
    ],
)
def test_a_nevada_chart_has_the_convolutions_limits(ages, expected, low, high):
    data = ld.Lifetimes.warranty(*CHART, ages=ages)
    found = ld.forecast(ld.fit("weibull", data), [1, 3], method="plug_in")
    assert_allclose(found.expected, expected, rtol=1e-6)
    assert (found.low.tolist(), found.high.tolist()) == (low, high)
    assert_allclose(found.by_period.estimate, np.diff(expected, prepend=0), rtol=1e-6)
    assert data._note in found.to_dict()["notes"]


def test_future_sales_and_the_warranty_limit():
    res = ld.fit("weibull", TIMES)
    d, ages, counts = res.dist, [-40, -10, 20, 45, 70], [1000, 100, 200, 300, 400]
    found = ld.forecast(res, 30, ages=ages, counts=counts, warranty=60)
    risks = [0, d.cdf(20), 1 - d.sf(50) / d.sf(20), 1 - d.sf(60) / d.sf(45), 0]
    assert found.expected == pytest.approx(np.dot(counts, risks))
    assert found.low < 0.7 * found.expected < 1.3 * found.expected < found.high


def test_many_distinct_ages_give_the_limits_of_their_cohorts():
    res, ages = ld.fit("weibull", TIMES), np.linspace(0, 100, 5000)
    found = ld.forecast(res, 5, ages=ages)
    cohorts = ld.forecast(res, 5, ages=ages.reshape(50, -1).mean(axis=1), counts=100)
    assert found.expected == pytest.approx((1 - res.dist.sf(ages + 5) / res.dist.sf(ages)).sum())
    assert_allclose([found.low, found.high], [cohorts.low, cohorts.high], atol=1)


def test_every_source_forecasts_and_predicts():
    reg, data = cases.device_a(), cases.device_g()
    survivors = reg.data.upper == np.inf
    laws = reg.at(celsius=reg._request.columns["celsius"][survivors])
    expected = reg.data.counts[survivors] @ (1 - laws.sf(6000) / laws.sf(5000))
    assert ld.forecast(reg, 1000).expected == pytest.approx(expected)
    assert ld.predict(reg, at={"celsius": [40, 60]}).low.shape == (2,)
    priors = {"c": ld.priors.gamma(1, 1), "scale": ld.priors.gamma(0, 0)}
    table, res = ld.compare(data, ["weibull", "lognormal"]), ld.fit("weibull", data)
    for source in (MODES, table, ld.mcmc("weibull", data, priors, rng=1)):
        count, age = ld.forecast(source, 50, ages=0, counts=1000), ld.predict(source)
        assert count.low < 1000 * res.dist.cdf(50) < count.high
        assert age.low < res.dist.median() < age.high
    assert ld.predict(table).high > ld.predict(res).high
    with pytest.raises(ValueError, match="takes one law"):
        ld.forecast((res, MODES), 1)


def test_a_prediction_is_students_for_a_lognormal():
    logs, found = np.log(TIMES), ld.predict(ld.fit("lognormal", TIMES))
    expected = logs.mean() + stats.t.ppf([0.5, 0.025, 0.975], 9) * logs.std(ddof=1) * 1.1**0.5
    assert_allclose(np.log(found), expected, atol=0.03)


def test_the_next_failure_of_a_type_ii_exponential_test_has_its_f_limits():
    res = ld.fit("expon", ld.censoring.type2(10).data(TIMES, 25))
    expected = 130 + res.params["scale"] / 15 * stats.f.ppf([0.5, 0.025, 0.975], 2, 20)
    assert_allclose(ld.predict(res, of=15, age=130), expected, rtol=0.006)
    assert ld.predict(res, of=15, age=130, side="upper").low == 130


def test_a_posterior_predicts_as_quadrature_does():
    priors = {"lam": ld.priors.gamma(2, 10), "beta": ld.priors.gamma(2, 4)}
    post = ld.mcmc(cases.chen, cases.insulating_fluid(), priors, rng=1)
    assert_allclose(ld.predict(post, of=5, age=7.35), [8.42699818, 7.38619669, 16.654557], 0.02)


def test_device_g_has_meeker_and_escobars_modes():
    assert MODES.loglik == pytest.approx(-148.526416)
    assert MODES.fits["Wearout"].params == pytest.approx({"c": 4.33728223, "scale": 340.384188})
    assert MODES.dist.mean() == pytest.approx(196.008088)
    assert_allclose(
        ld.interval(MODES, quantile(0.1), method="wald"), [15.7093491, 3.863985, 63.86765], 1e-6
    )
    # The system fails no later than Surge alone, whose lower limit is 2.29816.
    assert_allclose(
        ld.interval(MODES, quantile(0.1), method="profile")[1:], [2.29816, 47.51209], 1e-5
    )
    rest = MODES.without("Surge")
    assert_allclose(
        ld.interval(rest, quantile(0.1), method="profile"),
        [202.599722, 132.381215, 250.994618],
        1e-6,
    )
    gain = ld.interval((rest, MODES), ratio(mean()), method="profile")
    assert 1 < gain.low < gain.estimate == pytest.approx(309.962992 / 196.008088)
    assert "independent" in repr(MODES)


def test_incidences_are_the_integrals_and_sum_to_the_cdf(tmp_path):
    surge, wear = (fit.dist for fit in MODES.fits.values())
    expected = integrate.quad(lambda t: wear.pdf(t) * surge.sf(t), 0, 300)[0]
    ld.save(MODES, tmp_path / "modes.json")
    again = ld.load(tmp_path / "modes.json")
    found = [ld.estimate(again, incidence(300, label)) for label in ("Wearout", "Surge")]
    assert_allclose(found, [expected, MODES.dist.cdf(300) - expected], rtol=1e-8)
    assert incidence(300, "Wearout")(MODES.dist) == pytest.approx(expected)


def test_modes_take_covariates_and_a_law_each():
    data, x = cases.device_g(), np.arange(30) % 2
    modes = ld.fit_modes(
        {"Surge": "expon", "Wearout": "lognormal"}, data, covariates={"x": x}, effect="ph"
    )
    alone = ld.regress(
        "expon", ld.Lifetimes(data.lower, data.mode == "Surge"), {"x": x}, effect="ph"
    )
    assert modes.fits["Surge"].coef == pytest.approx(alone.coef)
    survival = np.prod([fit.at(x=1).sf(200) for fit in modes.fits.values()])
    assert modes.at(x=1).sf(200) == pytest.approx(survival)
    found = ld.interval(modes, ld.quantities.survival(200), at={"x": 1}, method="profile")
    assert found.low < found.estimate == pytest.approx(survival)


def test_a_mode_with_one_failure_does_not_stop_the_others():
    with pytest.warns(ld.FitWarning, match="'rare'.*constant hazard"):
        modes = ld.fit_modes("weibull", ld.Lifetimes(TIMES, mode=["usual"] * 9 + ["rare"]))
    assert modes.fits["rare"].params["scale"] == pytest.approx(TIMES.sum())
    found = ld.interval(modes, quantile(0.1), method="profile")
    assert 0 < found.low < found.estimate < found.high < 60
    with pytest.raises(ValueError, match="one law's fit"):
        ld.gof(modes)
    with pytest.raises(ValueError, match=r"mode\[1\] is None"):
        ld.Lifetimes([1, 2], mode=["a", None])


@pytest.mark.parametrize(
    "d", [stats.weibull_min(2.5, scale=1000), stats.lognorm(0.3), stats.weibull_min(0.8, 5, 3)]
)
def test_replacement_minimises_the_cost_rate(d):
    def cost(age):
        return (1 + 4 * d.cdf(age)) / integrate.quad(d.sf, 0, age)[0]

    best = optimize.minimize_scalar(
        cost, bounds=(d.median() / 10, d.median()), options={"xatol": 1e-9}
    )
    assert_allclose(
        [*ld.replacement(d, planned=1, failure=5)],
        [best.x, best.fun, 1 - best.fun * d.mean() / 5],
        1e-5,
    )


@pytest.mark.parametrize(
    ("d", "planned"),
    [
        (stats.expon(), 1),
        (stats.weibull_min(0.7), 1),
        (stats.weibull_min(3), 5),
        (ld.cure("expon")(0.2), 1),
    ],
)
def test_replacement_says_when_it_never_pays(d, planned):
    found = ld.replacement(d, planned=planned, failure=5)
    assert [*found] == pytest.approx([np.inf, 5 / d.mean(), 0])
    assert "never pays" in repr(found)
