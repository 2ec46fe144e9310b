import json
import pickle

import numpy as np
import pytest
from scipy import stats

import lifedists as ld

BLADDER = ld.datasets.bladder()
MODELS = [ld.inverse_weibull, stats.expon, stats.weibull_min, stats.fisk]


class Broken(stats.rv_continuous):
    def _pdf(self, x):
        raise ZeroDivisionError("a fault in the formula")

    _cdf = _ppf = _pdf


@pytest.fixture(scope="module")
def table():
    return ld.compare(BLADDER, MODELS)


@pytest.mark.parametrize("criterion", ["aic", "aicc", "bic", "hqic"])
def test_the_criterion_orders_the_fits(criterion):
    scores = [getattr(res, criterion) for res in ld.compare(BLADDER, MODELS, criterion=criterion)]
    assert scores == sorted(getattr(ld.fit(dist, BLADDER), criterion) for dist in MODELS)


def test_it_is_a_sequence_that_also_takes_names(table):
    assert len(table) == 4
    assert table[0] is table["fisk"]
    assert table[-1].name == "inverse_weibull"
    assert list(table[:2]) == list(table)[:2]
    assert "expon" in table
    with pytest.raises(KeyError, match="fisk"):
        table["gamma"]


def test_every_format_shows_every_model(table):
    for text in (repr(table), table.to_markdown(), table.to_latex(), table._repr_html_()):
        for res in table:
            assert res.name in text.replace("\\_", "_")
            assert f"{res.aicc:.2f}" in text
    assert repr(pickle.loads(pickle.dumps(table))) == repr(table)


def test_rows_hold_the_distance_and_the_fit_statistics(table):
    rows = json.loads(json.dumps(table.to_dict(), allow_nan=False))["models"]
    for row, res in zip(rows, table, strict=True):
        assert row["k"] == len(res.free)
        assert row["delta"] == pytest.approx(res.aicc - table[0].aicc)
        assert row["ks"] == pytest.approx(stats.kstest(BLADDER, res.dist.cdf).statistic)
    assert list(table.to_pandas()["model"]) == [res.name for res in table]


def test_a_top_model_without_a_finite_optimum_is_pointed_out():
    table = ld.compare(ld.datasets.software(), [ld.tpmo_exponential, ld.inverse_rayleigh])
    notes = " ".join(table.to_dict()["notes"])
    assert "tpmo_exponential, has no finite optimum" in notes
    assert "It has no finite, unique optimum" in notes


def test_a_plain_law_that_does_as_well_is_pointed_out():
    x = ld.transmuted_inverse_weibull.ppf((np.arange(170) + 0.5) / 170, 2, 1, 1)
    dists = [ld.transmuted_inverse_weibull, ld.inverse_weibull]
    table = ld.compare(x, dists, criterion="aic")
    assert table[0].name == "transmuted_inverse_weibull"
    assert "do as well: inverse_weibull" in table.to_markdown()


def test_failed_models_come_last_with_their_reasons():
    table = ld.compare([-1, 2, 3, 5, 9], [Broken(name="broken"), stats.expon, stats.norm])
    assert [res.status for res in table] == ["converged", "failed", "failed"]
    assert "-1" in table["expon"].message
    assert "Not fitted: expon" in repr(table)
    assert json.loads(json.dumps(table.to_dict(), allow_nan=False))["models"][-1]["aicc"] is None


def test_an_infinite_aicc_falls_back_on_aic():
    table = ld.compare([1, 2, 7], ["weibull_min", "lognorm", "gamma"])
    assert [res.aic for res in table] == sorted(res.aic for res in table)
    assert "too small for aicc" in repr(table)


def test_undefined_statistics_have_no_column():
    data = ld.Lifetimes.intervals([0, 1, 2], [1, 2, 4], counts=[5, 9, 3])
    assert "w_star" not in repr(ld.compare(data, stats.weibull_min))


def test_progress_shows_only_when_asked(capsys):
    ld.compare(BLADDER, [stats.expon])
    assert capsys.readouterr() == ("", "")
    ld.compare(BLADDER, [stats.expon], progress=True)
    assert "compare" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("data", "options", "error", "cause"),
    [
        (BLADDER, {"criterion": "caic"}, ValueError, "aicc"),
        (BLADDER, {"dists": []}, ValueError, "empty"),
        (BLADDER, {"dists": ["weibul"]}, ValueError, "weibul"),
        (BLADDER, {"dists": [stats.expon, stats.expon()]}, TypeError, r"dists\[1\] is frozen"),
        (BLADDER, {"dists": [stats.poisson]}, TypeError, "continuous"),
        ([1, 2, -3], {}, ValueError, "-3"),
    ],
)
def test_bad_input(data, options, error, cause):
    with pytest.raises(error, match=cause):
        ld.compare(data, **options)


def test_a_ranking_knows_its_models_by_the_names_that_were_given():
    ranking = ld.compare(ld.datasets.pumps(), ["weibull", "spline(1)"])
    assert ranking["weibull"] is ranking["weibull_min"]
    assert ranking["spline(1)"].name == "spline(1, hazard)"
    assert "weibull" in ranking
    assert not any(name in ranking for name in ("lognormal", "spline(2)", "no such (law"))
    with pytest.raises(KeyError, match="No model here is named 'lognormal'"):
        ranking["lognormal"]
