"""A ranking is the same in every unit, counts only what matters, and is never won by a spike."""

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lifedists as ld

TEN = [12, 19, 27, 33, 41, 48, 60, 74, 95, 130]
CLIFFED = stats.weibull_min(2, scale=5).rvs(100, random_state=np.random.default_rng(10008))
WITHOUT_SCALE = {
    "tlmo_gompertz_weibull",
    "tlmo_gompertz_pareto",
    "tlmo_gompertz_loglogistic",
    "tl_odd_burr3_loglogistic",
    "odd_exp_half_logistic_burr12",
}


def notes(table):
    return " ".join(table.to_dict()["notes"])


@pytest.mark.parametrize("unit", [0.001, 1000])
def test_the_default_ranking_is_the_same_in_every_unit(unit):
    x = np.asarray(ld.datasets.aarset())
    given, scaled = ld.compare(x), ld.compare(x * unit)
    assert [r.name for r in scaled] == [r.name for r in given]
    shifted = [r.loglik + len(x) * np.log(unit) for r in scaled]
    assert_allclose(shifted, [r.loglik for r in given], atol=1e-3)
    assert all("scale" in scaled[name].free for name in WITHOUT_SCALE)


def test_a_model_that_the_user_names_stays_as_published_with_a_note():
    table = ld.compare(TEN, ["tlmo_gompertz_weibull", "weibull", "inverse_weibull"])
    assert table["tlmo_gompertz_weibull"].free == ("delta", "b", "gamma", "lam")
    assert "depend on the unit of time: tlmo_gompertz_weibull." in notes(table)


def test_a_cliff_on_the_last_values_does_not_win():
    table = ld.compare(CLIFFED)
    assert table[0].name == "weibull_min"
    assert table[0].dist.sf(9.5) > 0.01  # the truth has 0.027, and the cliff 3e-42


@pytest.mark.parametrize("unit", [1, 1000])
@pytest.mark.parametrize(("shape", "n", "seed"), [(2, 100, 10008), (12, 50, 58)])
def test_a_proper_optimum_beats_a_cliff(shape, n, seed, unit):
    x = stats.weibull_min(shape, scale=5).rvs(n, random_state=np.random.default_rng(seed))
    with pytest.warns(ld.FitWarning, match="keeps improving"):
        res = ld.fit(ld.mo_extended_weibull, x * unit)
    assert res.params["k"] < 2 * shape
    assert res.dist.sf(1.03 * x.max() * unit) > 1e-4


def test_a_cliff_that_many_failures_hold_up_is_no_spike():
    res = ld.fit(ld.mo_extended_weibull, ld.datasets.aarset())
    assert res.status == "converged"
    assert res.params["k"] > 50


def test_a_cliff_on_most_of_very_few_failures_does_not_win():
    times, counts = [100.5, 250.25, 250.25, 1500.5, 1700.5, 1700.5], [1, 2, 3, 170, 4, 2]
    data = ld.Lifetimes(times, [1, 1, 0, 0, 1, 0], counts=counts)
    table = ld.compare(data, ["mo_gompertz_weibull", "weibull"])
    assert [row["spike"] for row in table.to_dict()["models"]] == [False, True]


def test_a_needle_on_the_first_failure_does_not_win():
    x = 5000 * np.random.default_rng(1).weibull(2, 40)
    table = ld.compare(ld.Lifetimes(np.minimum(x, 4500), x < 4500))
    rows = table.to_dict()["models"]
    assert max(row["loglik"] for row in rows if not row["spike"]) < -178
    assert all(row["weight"] == 0 for row in rows if row["spike"])


def test_spikes_come_last_and_are_named():
    table = ld.compare(ld.datasets.software(), ["exp_weibull_exponential", "inverse_rayleigh"])
    assert table[0].name == "inverse_rayleigh"
    assert table[1].aicc < table[0].aicc
    assert "fewer than 5 observations: exp_weibull_exponential." in notes(table)


@pytest.mark.parametrize(
    ("larger", "plain"),
    [("marshall_olkin(fisk)", "fisk"), ("exponentiated(invweibull)", "invweibull")],
)
def test_a_redundant_parameter_does_not_count(larger, plain):
    with pytest.warns(ld.FitWarning, match="do not identify"):
        res = ld.fit(larger, TEN)
    same = ld.fit(plain, TEN)
    for criterion in ("aic", "aicc", "bic", "hqic"):
        assert_allclose(getattr(res, criterion), getattr(same, criterion), atol=1e-6)
    if plain == "fisk":
        assert_allclose(res.aic, 101.008, atol=5e-4)


def test_akaike_weights_and_ties():
    table = ld.compare(TEN, ["weibull", "gamma", "inverse_weibull"], criterion="aic")
    odds = np.exp([-result.aic / 2 for result in table])
    assert_allclose([row["weight"] for row in table.to_dict()["models"]], odds / odds.sum())
    tied = " and ".join(result.name for result in table[1:] if result.aic <= table[0].aic + 2)
    assert "weibull_min" in tied
    assert f"Tied with gamma, being within 2 of the best aic: {tied}." in notes(table)


def test_regressions_are_ranked_with_statistics_from_their_residuals():
    motors = ld.datasets.motors()
    table = ld.compare(motors, ["lognorm", "weibull"], formula="arrhenius(temp)")
    alone = ld.regress("weibull", motors, motors.columns, formula="arrhenius(temp)")
    found = table.to_dict()
    assert (found["formula"], found["effect"]) == ("arrhenius(temp)", "aft")
    assert table[0].coef == alone.coef
    expected = ld.gof(stats.expon(), alone.residuals(), n_boot=0).to_dict()
    assert_allclose(found["models"][0]["ks"], expected["statistics"]["ks"])


def test_results_do_not_depend_on_the_workers():
    samples = np.random.default_rng(0).weibull(2, (600, 12))
    names = ["weibull", "inverse_weibull", "gamma"]
    with joblib.parallel_config("threading"):
        many, table = ld.fit_many("weibull", samples, workers=2), ld.compare(TEN, names, workers=2)
    assert many.to_dict() == ld.fit_many("weibull", samples).to_dict()
    assert table.to_dict() == ld.compare(TEN, names).to_dict()
    assert table["gamma"]._family is stats.gamma


@pytest.mark.filterwarnings("ignore::lifedists.FitWarning")
@pytest.mark.parametrize("shapes", [(2.5, 1.5, 1.2, 1.8), (2, 0.5, 1.5, 0.8)])
def test_many_spikes_do_not_crowd_out_the_law_of_the_data(shapes):
    truth, levels = ld.odd_exp_half_logistic_burr12(*shapes), (np.arange(40) + 0.5) / 40
    res = ld.fit(truth.dist, truth.ppf(levels), free=("scale",))
    assert res.dist.cdf(truth.ppf(levels)) == pytest.approx(levels, abs=0.02)
