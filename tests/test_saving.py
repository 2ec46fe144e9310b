import copy
import json
import os
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal
from scipy import stats

import lifedists as ld
from lifedists._data.lifetimes import COLUMNS

pytestmark = pytest.mark.filterwarnings("ignore::lifedists.FitWarning")
VERSION_0 = Path(__file__).parent / "reference" / "version0"
INF, X = np.inf, ld.datasets.pumps()


class Wear(stats.rv_continuous):
    power = 2

    def _cdf(self, x):
        return x**self.power / (1 + x**self.power)

    def _pdf(self, x):
        return self.power * x ** (self.power - 1) / (1 + x**self.power) ** 2


class FastWear(Wear):
    power = 3


@pytest.fixture
def path(tmp_path):
    return tmp_path / "result.json"


@pytest.fixture
def again(path):
    def save_and_load(result, **options):
        ld.save(result, path)
        json.loads(path.read_text("ascii"), parse_constant=pytest.fail)
        return ld.load(path, **options)

    return save_and_load


@pytest.fixture(scope="module")
def res():
    return ld.fit(stats.weibull_min, X)


@pytest.fixture(scope="module")
def table():
    return ld.compare(X, [stats.weibull_min, stats.expon, stats.weibull_max])


@pytest.mark.parametrize(
    ("dist", "options"),
    [
        (stats.weibull_min, {}),
        (stats.weibull_min, {"fixed": {"c": 0.8}}),
        (stats.weibull_min, {"method": "mps"}),
        (stats.expon, {"free": ("loc",)}),
        (ld.transmuted(stats.expon), {}),
    ],
)
def test_a_fit_reopens_live(dist, options, again):
    res = ld.fit(dist, X, **options)
    back = again(res)
    assert (back.to_dict(), repr(back)) == (res.to_dict(), repr(res))
    assert back.dist.sf(1) == res.dist.sf(1)
    assert ld.confint(back, n_boot=39, rng=0) == ld.confint(res, n_boot=39, rng=0)


def test_a_ranking_reopens_with_its_failures(table, again):
    back = again(table)
    assert (back.to_dict(), repr(back)) == (table.to_dict(), repr(table))
    assert back[-1].status == "failed"
    assert len(ld.plot.density(back, Figure().add_subplot()).lines) == 2


def test_data_keep_every_column(again):
    data = ld.Lifetimes.intervals(
        [-INF, 0.1, 2], [1, 0.1, INF], entry=[-INF, 0, 1], cutoff=[5, 1 / 3, INF], counts=[1, 0, 7]
    )
    data.unit = "µs"
    data.columns = {
        "temp": np.array([1.5, np.nan, -INF]),
        "lot": np.array([1, 2, 2**60]),
        "maker": np.array(["inf", "nan", "Müller"]),
        "mixed": np.array(["inf", INF, None], dtype=object),
        "built": np.array(["2020-01-01", "NaT", "2021-02-03"], dtype="datetime64[D]"),
    }
    back = again(data)
    assert back.unit == "µs"
    for name in COLUMNS:
        assert_array_equal(getattr(back, name), getattr(data, name))
    for name, column in data.columns.items():
        assert_array_equal(back.columns[name], column, strict=True)


def test_a_dict_keeps_its_keys_and_a_distribution_its_parameters(res, again):
    back = again({150: res, "plan": stats.weibull_min(2, scale=3), "km": ld.empirical(X)})
    assert back["km"].sf(1) == pytest.approx(np.mean(X > 1))
    assert back[150].params == res.params
    assert back["plan"].sf(3) == pytest.approx(np.exp(-1))


@pytest.mark.parametrize("name", ["wear", "fisk", "expon"])
def test_a_law_of_ones_own_is_passed_back_and_checked(name, again, path):
    res = ld.fit(Wear(a=0, name=name), X)
    with pytest.raises(ValueError, match=f"'{name}' is not one that lifedists ships.*dist="):
        again(res)
    with pytest.raises(ValueError, match="gives the log-likelihood"):
        ld.load(path, dist=FastWear(a=0, name=name))
    back = ld.load(path, dist=[FastWear(a=0, name=name), Wear(a=0, name="renamed")])
    assert back.dist.sf(2) == res.dist.sf(2)


@pytest.mark.parametrize(
    "make",
    [
        lambda res: ld.profile(res, "c", values=[0.5, 1]),
        lambda res: ld.bootstrap(res, n_boot=9, rng=0),
        lambda res: ld.gof(res, n_boot=19, rng=0),
        lambda res: ld.lr_test(res, ld.fit(stats.expon, X)),
        lambda res: ld.fit_many(stats.weibull_min, [X, [-1, 2]]),
        lambda res: ld.describe("weibull", [res.params]),
        lambda res: ld.stochastic_order(res.dist, stats.expon()),
        lambda res: ld.simulate(stats.weibull_min, res.params, sizes=[9], replicates=3, rng=0),
    ],
)
def test_any_other_result_is_a_record_that_prints_as_it_did(make, res, again):
    result = make(res)
    back = again(again(result))
    assert (back.to_dict(), repr(back)) == (result.to_dict(), repr(result))
    assert back.to_latex() == result.to_latex()


def test_a_record_keeps_infinities_and_draws(res, again):
    interval = ld.quantile_interval(res, [0.1, 0.5])._replace(high=np.array([INF, np.nan]))
    assert_array_equal(again(interval).high, [INF, np.nan])
    assert again(ld.identifiability("weibull")).rank == 2
    assert again(ld.series(ld.transmuted, lam=0.5)).radius == INF
    assert again({"c": (0.5, INF)}).c == [0.5, INF]
    post = ld.mcmc(ld.inverse_rayleigh, X, {"gamma": ld.priors.gamma(2, 1)}, draws=200, rng=0)
    assert_array_equal(again(post).draws["gamma"], post.draws["gamma"])


@pytest.mark.parametrize("file", sorted(VERSION_0.glob("*.json")), ids=lambda file: file.stem)
def test_version_0_loses_nothing(file, again):
    stored, result = json.loads(file.read_text()), ld.load(file)
    assert result.to_dict() == stored
    assert "\n" in repr(result) or file.stem == "data"
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    assert again(result).to_dict().items() >= stored.items()


def test_a_fit_of_version_0_is_a_fit_without_data():
    table = ld.load(VERSION_0 / "ranking.json")
    res = table["expon"]
    assert isinstance(res, ld.FitResult)
    assert res.dist.mean() == pytest.approx(X.mean())
    assert res.aicc == pytest.approx(69.16995198344307)
    assert [fit.name for fit in table[1:3]] == ["inverse_weibull", "beta"]
    assert "0.329" in table.to_latex(columns=["model", "estimates"])
    assert np.isnan(table["beta"].cov).all()
    for method in ("profile", "wald", "bootstrap"):
        with pytest.raises(ValueError, match="has no data"):
            ld.confint(res, method=method)


def test_version_0_of_ones_own_law_opens_with_or_without_it():
    file = VERSION_0 / "fit_own.json"
    with pytest.raises(ValueError, match="dist="):
        ld.load(file).dist.median()
    res = ld.load(file, dist=Wear(a=0, name="wear"))
    assert res.dist.median() == pytest.approx(res.params["scale"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:-40], "damaged.*not valid JSON"),
        (lambda text: "", "not valid JSON"),
        (lambda text: "[1]", "not an object"),
        (lambda text: '{"a": 1}', "no known result"),
        (lambda text: "[" * 100_000, "nests"),
        (lambda text: text.replace('"version": 1', '"version": 3'), "version 3.*Upgrade"),
        (lambda text: text.replace('"cov"', '"cow"'), "fits.0. lacks 'cov'"),
        (lambda text: text.replace("2.16,", "2.61,"), "damaged.*log-likelihood"),
        (lambda text: text.replace("weibull_min", "print('hello')"), "not one that lifedists"),
    ],
)
def test_a_damaged_or_newer_file_is_named(change, message, res, path):
    ld.save(res, path)
    path.write_text(change(path.read_text()))
    with pytest.raises(ValueError, match=f"result.json.*{message}"):
        ld.load(path)


def places(node):
    if isinstance(node, dict | list):
        for key in list(node) if isinstance(node, dict) else range(min(len(node), 2)):
            yield node, key
            yield from places(node[key])


@settings(
    max_examples=300,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.data())
def test_any_wrong_entry_gives_a_value_error_or_a_result_that_prints(table, res, path, data):
    result = data.draw(st.sampled_from([table, table.to_dict(), res.to_dict(), res.optima[0]]))
    if not isinstance(result, dict):
        ld.save(result, path)
    document = copy.deepcopy(result) if isinstance(result, dict) else json.loads(path.read_text())
    every = list(places(document))
    node, key = every[data.draw(st.integers(0, len(every) - 1))]
    node[key] = data.draw(st.sampled_from([None, "x", -1, 10**400, [], {}, [[1]], True]))
    path.write_text(json.dumps(document))
    try:
        outcome = ld.load(path)
    except ValueError as error:
        outcome = error
    assert ("result.json" if isinstance(outcome, ValueError) else "\n") in str(outcome)


def test_a_failed_save_keeps_the_old_file(res, path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path.write_text("old")
    with pytest.raises(TypeError, match="Cannot save a list"):
        ld.save([1, 2], path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*result\.json"):
        ld.save(res, path)
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


@pytest.fixture(scope="module")
def motors():
    data = ld.datasets.motors()
    lot = pd.Categorical(np.resize(["old", "new"], len(data)), ["old", "new"])
    return data, {"temp": data.columns["temp"], "lot": lot, "unused": np.arange(len(data))}


@pytest.mark.parametrize(
    "options",
    [
        {"formula": "arrhenius(temp) + lot"},
        {"formula": "temp", "effect": "ph", "fixed": {"c": 3}},
        {"formula": "temp + lot", "shapes": {"c": "lot"}, "fixed": {"temp": -0.04}},
    ],
)
def test_a_regression_reopens_live(options, motors, again):
    reg = ld.regress("weibull", *motors, **options)
    back, at = again(reg), {"temp": 130, "lot": "new", "unused": 0}
    assert (back.to_dict(), repr(back)) == (reg.to_dict(), repr(reg))
    assert ld.quantile_interval(back, 0.1, at=at) == ld.quantile_interval(reg, 0.1, at=at)
    assert_array_equal(back.residuals().lower, reg.residuals().lower)


def test_a_stored_formula_is_checked_before_it_is_worked_out(motors, path):
    ld.save(ld.regress("weibull", *motors, formula="log(temp)"), path)
    path.write_text(path.read_text().replace('"formula": "log(temp)"', '"formula": "print(temp)"'))
    with pytest.raises(ValueError, match=r"damaged.*print"):
        ld.load(path)


def test_groups_and_ranked_regressions_reopen(motors, again, path):
    groups = ld.compare_groups("weibull", {"a": X, 2: 3 * X[:9]})
    table = ld.compare(motors[0], ["weibull", "expon"], covariates=motors[1], formula="temp")
    for result in (groups, table, table[0]):
        back = again(result)
        assert (type(back), repr(back)) == (type(result), repr(result))
        assert back.to_dict() == result.to_dict()
        path.write_text(json.dumps(result.to_dict()))
        assert ld.load(path).to_dict() == result.to_dict()
        assert "weibull_min" in repr(ld.load(path))
    assert again(groups).same_law == groups.same_law


def test_version_0_on_the_whole_line_keeps_its_loc_of_0():
    res = ld.load(VERSION_0 / "fit_whole_line.json")
    assert (res.dist.mean(), res.dist.std()) == pytest.approx((0, res.params["scale"]))


@pytest.mark.parametrize("effect", ["aft", "ph", "po"])
def test_the_law_of_a_regression_at_some_conditions_reopens(effect, again):
    law = ld.regress("lognorm", ld.datasets.motors(), effect=effect, formula="center(temp)")
    law = law.at(temp=180)
    assert again(law).sf(2000) == law.sf(2000)


def test_groups_keep_the_keys_that_groupby_gives(again):
    keys = [("Acme", 85), ("Borg", 125.5)]
    assert (
        list(again(ld.compare_groups("weibull", dict(zip(keys, (X, 2 * X), strict=True))))) == keys
    )
