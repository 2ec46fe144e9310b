import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import lifedists as ld
from lifedists._data.samples import Samples
from lifedists._estimators.setup import problem_of
from lifedists._inference.testing.statistics import fit_statistics
from lifedists._inference.testing.turnbull_gaps import turnbull_gaps

X = np.array([4.5, 5, 6, 7, 8, 9, 11, 13, 16, 20.5])
EVENT = np.array([1, 0, 1, 1, 0, 1, 1, 0, 1, 0])
LAW = stats.weibull_min(2, scale=12)


def statistics(d, data):
    return ld.gof(d, data, n_boot=0).statistics


def test_published_statistics():
    d = ld.tlmo_gompertz_weibull(105.6415, 3.2768, 0.4416, 0.4968)
    expected = {"cvm": 0.0262, "ad": 0.1548, "w_star": 0.0272, "a_star": 0.1578, "ks": 0.0573}
    found = statistics(d, ld.datasets.conductors())
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize("d", [LAW, stats.norm(10, 4), stats.gamma(3, loc=1, scale=2)])
def test_statistics_are_the_usual_ones(d):
    test, i = ld.gof(d, X[::-1], n_boot=0), np.arange(1, 11)
    expected = {
        "ks": stats.kstest(X, d.cdf).statistic,
        "cvm": stats.cramervonmises(X, d.cdf).statistic,
        "ad": -10 - np.mean((2 * i - 1) * (d.logcdf(X) + d.logsf(X[::-1]))),
        "ss": np.sum((d.cdf(X) - (i - 0.375) / 10.25) ** 2),
    }
    assert {name: test.statistics[name] for name in expected} == pytest.approx(expected)
    assert test.loglik == pytest.approx(d.logpdf(X).sum())
    assert test.uncalibrated_ks_pvalue == pytest.approx(stats.kstest(X, d.cdf).pvalue)
    assert np.isnan(list(test.pvalues.values())).all()


@pytest.mark.parametrize("event", [np.ones(10), EVENT])
def test_counts_are_repeated_rows(event):
    counts = [0, 3, 1, 2, 1, 1, 4, 1, 2, 0]
    rows = ld.Lifetimes(np.repeat(X, counts), np.repeat(event, counts))
    counted = statistics(LAW, ld.Lifetimes(X, event, counts=counts))
    assert counted == pytest.approx(statistics(LAW, rows), nan_ok=True)


def test_censored_statistics_measure_against_kaplan_meier():
    data = stats.CensoredData.right_censored(X, EVENT == 0)
    curve, found = stats.ecdf(data).cdf.evaluate, statistics(LAW, data)

    def integral(weight):
        def integrand(u):
            return (curve(LAW.ppf(u)) - u) ** 2 * weight(u)

        return 10 * integrate.quad(integrand, 0, LAW.cdf(X[-1]), points=LAW.cdf(X[:-1]))[0]

    grid = np.r_[X, X - 1e-9]
    assert found["ks"] == pytest.approx(np.abs(curve(grid) - LAW.cdf(grid)).max())
    assert found["cvm"] == pytest.approx(integral(lambda u: 1))
    assert found["ad"] == pytest.approx(integral(lambda u: 1 / (u * (1 - u))))
    assert np.isnan([found["w_star"], found["a_star"]]).all()


def test_a_common_entry_conditions_on_survival_to_it():
    late = statistics(stats.expon(scale=9), ld.Lifetimes(X + 1000, EVENT, entry=1000))
    fresh = statistics(stats.expon(scale=9), ld.Lifetimes(X, EVENT, entry=0))
    assert_allclose(*([found[name] for name in ("ks", "cvm", "ad")] for found in (late, fresh)))
    assert np.isnan(late["ss"])
    assert np.isfinite(fresh["ss"])


def test_units_are_at_risk_only_after_their_entry():
    data = ld.Lifetimes([1, 2, 3, 4], entry=[0, 0, 1.5, 2])
    # Two units are at risk at each of the first three failures.
    assert statistics(stats.uniform(0, 4), data)["ks"] == pytest.approx(0.25)


def test_a_batch_gives_each_sample_its_own_statistics():
    res = ld.fit(stats.weibull_min, X)
    batch = [ld.Lifetimes(X), ld.Lifetimes(X[:4]), ld.Lifetimes(X, EVENT, entry=X / 3)]
    found = fit_statistics(res._problem, np.tile(res._values, (3, 1)), Samples.of(batch))
    for i, data in enumerate(batch):
        row = {name: column[i] for name, column in found.items()}
        assert row == pytest.approx(statistics(res.dist, data), nan_ok=True)


def test_refitting_calibrates_the_pvalue():
    res = ld.fit(stats.expon, X)
    test, known = ld.gof(res, n_boot=1999, rng=0), ld.gof(res.dist, X, n_boot=1999, rng=0)
    assert test.statistics["ks"] == pytest.approx(0.362372, abs=1e-6)
    assert test.pvalues["ks"] == pytest.approx(0.017, abs=0.008)
    assert known.pvalues["ks"] == pytest.approx(0.11, abs=0.02)
    assert "uncalibrated" in repr(test)


def test_resamples_are_refitted_by_the_same_method():
    res = ld.fit(stats.expon, X, method="cvm")
    rng = np.random.default_rng(1)
    x, u = np.sort(rng.exponential(size=(1000, 1, 10))), (np.arange(10) + 0.5) / 10
    rates = np.geomspace(0.1, 10, 200)[:, None]
    null = 1 / 120 + ((-np.expm1(-rates * x) - u) ** 2).sum(axis=2).min(axis=1)
    test = ld.gof(res, rng=0)
    assert test.pvalues["cvm"] == pytest.approx(np.mean(null >= res.objective), abs=0.015)
    assert "refitted by cvm" in repr(test)


@pytest.mark.parametrize("censored", [False, True])
def test_pvalues_are_uniform_under_the_null(censored):
    rng, pvalues = np.random.default_rng(2), []
    for _ in range(60):
        x = rng.exponential(size=25)
        end = rng.uniform(0, 4, 25) if censored else np.inf
        res = ld.fit(stats.expon, ld.Lifetimes(np.minimum(x, end), x <= end))
        pvalues.append(ld.gof(res, n_boot=39, rng=rng).pvalues["cvm"])
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_a_fit_is_refitted_only_on_its_own_data():
    res = ld.fit(stats.expon, X)
    options = {"n_boot": 49, "rng": 3}
    assert ld.gof(res, X[::-1], **options).pvalues == ld.gof(res, **options).pvalues
    assert ld.gof(res, X + 1, **options).pvalues == ld.gof(res.dist, X + 1, **options).pvalues


def test_data_outside_the_support_are_rejected():
    test = ld.gof(stats.uniform(5.5, 6), X, n_boot=99, rng=0)
    assert test.loglik == -np.inf
    assert test.statistics["ad"] == np.inf
    assert test.pvalues["ad"] == 0.01


def test_ties_are_pointed_out():
    assert "share one time" in repr(ld.gof(LAW, np.repeat(X, 4), n_boot=9, rng=0))


def test_result_is_portable_and_quiet(capsys):
    test = ld.gof(LAW, ld.Lifetimes(X, EVENT), n_boot=19, rng=0)
    assert capsys.readouterr() == ("", "")
    assert json.loads(json.dumps(test.to_dict(), allow_nan=False))["pvalues"]["w_star"] is None
    assert repr(pickle.loads(pickle.dumps(test))) == repr(test)
    ld.gof(LAW, X, n_boot=19, rng=0, progress=True)
    assert "gof" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "options", "error", "cause"),
    [
        ((LAW,), {}, TypeError, "needs data"),
        ((stats.expon, X), {}, TypeError, "frozen"),
        ((stats.weibull_min(-1), X), {}, ValueError, "valid"),
        ((stats.weibull_min([1, 2]), X), {}, ValueError, "single"),
        ((LAW, X), {"n_boot": -1}, ValueError, "n_boot is -1"),
        ((LAW, X), {"n_boot": 9.5}, TypeError, "n_boot is 9.5"),
    ],
)
def test_bad_input(arguments, options, error, cause):
    with pytest.raises(error, match=cause):
        ld.gof(*arguments, **options)


@pytest.mark.parametrize(
    "data",
    [
        ld.Lifetimes([0.2, 0.5, 0.5, 1.1, 3]),
        ld.Lifetimes([0.2, 0.5, 0.7, 1.1, 3], [1, 0, 1, 1, 0], entry=[0.1, 0.1, 0.3, 0.1, 1]),
    ],
)
def test_turnbulls_distances_are_the_usual_ones_for_exact_failures(data):
    usual = ld.gof(stats.expon(), data, n_boot=0).statistics
    with np.errstate(all="ignore"):
        found = turnbull_gaps(problem_of(stats.expon), np.ones((1, 1)), Samples.of([data]))
    assert {name: column[0] for name, column in found.items()} == pytest.approx(
        {name: usual[name] for name in ("ks", "cvm", "ad")}
    )


@pytest.mark.parametrize("cutoff", [np.inf, 5])
def test_binned_data_are_measured_against_their_life_table(cutoff):
    data = ld.Lifetimes.intervals([0, 1, 2], [1, 2, np.inf], counts=[5, 2, 3], cutoff=cutoff)
    corners = stats.expon.cdf([0, 1, 2, cutoff]) / stats.expon.cdf(cutoff)
    end = 1 if cutoff == 5 else corners[2]

    def gap(u):
        return np.interp(u, corners, [0, 0.5, 0.7, 1]) - u

    found = ld.gof(stats.expon(), data, n_boot=0).statistics
    assert found["ks"] == pytest.approx(np.abs(gap(corners)).max())
    for name, weight in {"cvm": lambda u: 1, "ad": lambda u: 1 / (u * (1 - u))}.items():
        area = integrate.quad(lambda u, w=weight: w(u) * gap(u) ** 2, 0, end, points=corners[1:3])
        assert found[name] == pytest.approx(10 * area[0])


def test_interval_data_tell_a_wrong_law_from_the_right_one():
    rng = np.random.default_rng(0)
    life, width = rng.weibull(2, 200), rng.uniform(0.1, 0.5, 200)
    lower = np.floor(life / width) * width
    data = ld.Lifetimes.intervals(lower, lower + width)
    assert ld.gof(ld.fit(stats.weibull_min, data), n_boot=99, rng=0).pvalues["cvm"] > 0.05
    assert ld.gof(ld.fit(stats.expon, data), n_boot=99, rng=0).pvalues["cvm"] == 0.01


def test_resolution_restores_the_size_on_rounded_data():
    rng = np.random.default_rng(0)
    fits = [ld.fit(stats.weibull_min, np.round(10 * rng.weibull(3, 200))) for _ in range(30)]
    blind, told = (
        np.mean([ld.gof(res, n_boot=19, resolution=step, rng=rng).pvalues["ks"] for res in fits])
        for step in (None, 1)
    )
    assert blind < 0.15
    assert told == pytest.approx(0.525, abs=0.13)


@pytest.mark.parametrize(("step", "message"), [(0, "positive"), (2, "whole steps of 2")])
def test_a_resolution_that_the_data_belie_is_refused(step, message):
    with pytest.raises(ValueError, match=message):
        ld.gof(stats.expon(), [1, 2, 4], resolution=step)


def test_a_regression_is_judged_by_its_residuals():
    rng = np.random.default_rng(0)
    x = rng.normal(size=80)
    life = np.exp(x) * rng.weibull(3, 80)
    data = ld.Lifetimes(np.minimum(life, 3), life < 3, counts=np.where(life < 3, 1, 2))
    right, wrong = (ld.regress(law, data, {"x": x}) for law in (stats.weibull_min, stats.expon))
    test, residuals = ld.gof(right, n_boot=49, rng=0), right.residuals()
    expected = ld.gof(stats.expon(), residuals, n_boot=0).statistics
    assert test.statistics == pytest.approx(expected, nan_ok=True)
    assert test.pvalues["ad"] > 0.05
    assert ld.gof(wrong, n_boot=49, rng=0).pvalues["ad"] == 0.02
    with pytest.raises(ValueError, match="no covariates"):
        ld.gof(right, X)
