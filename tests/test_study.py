import json
import pickle
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lifedists as ld
from lifedists._study.summary import errors, method_ranks, parameter_ranks

TRUTH = {"beta": 2.0, "eta": 1.5}
PRIORS = dict.fromkeys(TRUTH, ld.priors.gamma(4, 2))


def exponential(**options):
    return ld.simulate(stats.expon, {"scale": 2}, **{"sizes": [10], "rng": 1, **options})


def inverse_weibull(params=TRUTH, **options):
    defaults = {"sizes": [30], "replicates": 6, "rng": 1}
    return ld.simulate(ld.inverse_weibull, params, **{**defaults, **options})


def test_summary_agrees_with_the_exact_law_of_the_exponential_mean():
    (row,) = exponential(replicates=2000, start={"scale": 2}).summary
    law = stats.gamma(10, scale=0.2)
    assert abs(row["bias"]) < 4 * row["bias_se"]
    assert abs(row["mse"] - law.var()) < 4 * row["mse_se"]
    assert row["bias_se"] == pytest.approx(law.std() / 2000**0.5, rel=0.1)
    assert row["rmse_se"] == pytest.approx(row["mse_se"] / (2 * row["rmse"]))
    assert row["median"] == pytest.approx(law.median(), rel=0.03)
    assert row["spread"] == pytest.approx((law.ppf(0.75) - law.ppf(0.25)) / 1.349, rel=0.1)
    factor = np.exp(1.96 / 10**0.5)
    exact = law.cdf(2 * factor) - law.cdf(2 / factor)
    assert abs(row["coverage"] - exact) < 4 * row["coverage_se"]


def test_coverage_is_that_of_confint():
    study = inverse_weibull(replicates=20, level=0.6)
    fits = [ld.fit(ld.inverse_weibull, study.sample(30, i)) for i in range(20)]
    intervals = [ld.confint(fit, method="wald", level=0.6) for fit in fits]
    for row in study.summary:
        ends = [interval[row["parameter"]] for interval in intervals]
        assert row["coverage"] == np.mean([low <= row["true"] <= high for low, high in ends])


def test_every_estimator_sees_the_same_samples():
    def vandal(x):
        x[:] = 0
        return 1

    study = exponential(methods=[vandal, np.mean, "mle"], replicates=12)
    assert_allclose(study.estimates[10, "mle"], study.estimates[10, "mean"], rtol=1e-6)
    assert study.estimates[10, "mean"][11, 0] == study.sample(10, 11).lower.mean()


@pytest.mark.parametrize(
    "method", ["mle", "ls", "wls", "cvm", "ad", "mps", "moments", "logcumulants"]
)
def test_estimates_are_those_of_fit(method):
    study = ld.simulate(stats.weibull_min, {"c": 2}, sizes=25, methods=method, replicates=2, rng=2)
    fit = ld.fit(stats.weibull_min, study.sample(25, 1), method=method)
    assert_allclose(study.estimates[25, method][1], [fit.params["c"], fit.params["scale"]], 1e-5)


def test_a_replicate_does_not_depend_on_the_rest_of_the_study():
    small = inverse_weibull(replicates=3)
    large = inverse_weibull(sizes=[10, 30], methods=["ls", "mle"])
    assert_array_equal(small.estimates[30, "mle"], large.estimates[30, "mle"][:3])
    assert not np.array_equal(small.sample(30, 0).lower, inverse_weibull(rng=2).sample(30, 0).lower)


def test_bayes_estimators_match_the_conjugate_posterior():
    losses = [ld.losses.squared(), ld.losses.entropy()]
    study = exponential(
        sizes=[40],
        methods={"mode": ("lindley", {"about": "mode"}), "mcmc": ("mcmc", {"draws": 1000})},
        priors={"scale": stats.invgamma(3, scale=4)},
        losses=losses,
        replicates=4,
    )
    total = 4 + np.array([[study.sample(40, i).lower.sum()] for i in range(4)])
    for kind, tolerance in [("mode", 0.005), ("mcmc", 0.03)]:
        assert_allclose(study.estimates[40, f"{kind} squared"], total / 42, tolerance)
        assert_allclose(study.estimates[40, f"{kind} entropy"], total / 43, tolerance)
    assert [row["intervals"] for row in study.summary] == [0, 0, 4, 4]


def test_failures_are_counted_and_explained():
    def fussy(x):
        if x[0] > 2:
            raise RuntimeError("too large")
        return {"scale": x.mean()}

    study = exponential(methods=[fussy, lambda x: np.nan], replicates=30)
    failures = sum(study.sample(10, i).lower[0] > 2 for i in range(30))
    assert [(row["failed"], row["used"]) for row in study.summary] == [
        (failures, 30 - failures),
        (30, 0),
    ]
    assert "RuntimeError: too large" in repr(study)
    assert f"fussy has {failures} failed" in " ".join(study.ranks.notes)
    assert [row["rank"] for row in study.ranks] == [1, 2, 1, 2]


def test_diverged_replicates_stay_in_the_summary():
    truth = {"a": 2, "b": 2, "lam": 2}
    study = ld.simulate(ld.tpmo_exponential, truth, sizes=15, replicates=12, rng=1)
    for row in study.summary:
        assert row["diverged"] == np.sum(study.status[15, "mle"] == "diverged") > 0
        assert row["used"] == 12


def test_a_lindley_breakdown_is_counted():
    truth = {"a": 2, "b": 2, "lam": 2}
    priors = dict.fromkeys(truth, ld.priors.gamma(4, 2))
    options = {"sizes": 20, "methods": "lindley", "priors": priors, "replicates": 8, "rng": 1}
    study = ld.simulate(ld.tpmo_exponential, truth, **options)
    sound = np.sum(study.status[20, "lindley"] == "converged")
    assert sound < 8
    for row in study.summary:
        assert row["unreliable"] + row["failed"] == 8 - sound
        assert row["used"] + row["failed"] == 8


def test_a_huge_estimate_does_not_overflow():
    row = errors(np.array([1.0, 2, 3, 4, 1e200]), 2.0)
    assert row["rmse"] == pytest.approx(1e200 / 5**0.5)
    assert row["median"] == 3


def test_ranks_reproduce_a_printed_table():
    # Chinofunga et al., Table 1 at m = 25, and its row of Table 2.
    rmse = [
        [0.0308, 6.0032, 6.1656, 6.1719, 6.2466],
        [15.7956, 4.0280, 4.1226, 4.1302, 4.1870],
        [0.5763, 2.7893, 3.0749, 3.0404, 3.7782],
        [0.2981, 0.8394, 0.6972, 0.6488, 1.0428],
    ]
    bias = [
        [0.0075, 0.9348, 0.9682, 0.9702, 0.9872],
        [3.7842, -0.6177, -0.6420, -0.6443, -0.6423],
        [0.1371, 0.1614, -0.0278, -0.0101, -0.5970],
        [-0.0929, -0.0632, -0.0550, -0.0527, -0.0686],
    ]
    summary = [
        {"n": 25, "parameter": p, "method": m, "rmse": rmse[p][m], "bias": bias[p][m]}
        for p, m in np.ndindex(4, 5)
    ]
    rows = method_ranks(parameter_ranks(summary))
    assert [row["rank_sum"] for row in rows[:5]] == [22, 19, 21, 22, 36]
    assert [row["rank"] for row in rows] == [3.5, 1, 2, 3.5, 5] * 2


def test_fixed_values_and_known_scale():
    study = inverse_weibull({"beta": 2, "scale": 100}, fixed={"eta": 1}, sizes=[400])
    assert study.params == {"beta": 2}
    assert_allclose(study.estimates[400, "mle"], 2, rtol=0.2)


def test_a_start_at_the_truth_is_labelled():
    assert "true values" in repr(inverse_weibull(start=TRUTH).ranks)
    assert "true values" not in repr(inverse_weibull())
    assert inverse_weibull(start={"beta": 1, "eta": 1}).start == "given"


def test_output(capsys):
    study = inverse_weibull(methods=["mle", "ls"], progress=True)
    assert "simulate" in capsys.readouterr().err
    for table in (study, study.summary, study.ranks, study.parameter_ranks):
        json.dumps(table.to_dict(), allow_nan=False)
        assert "| mle" in table.to_markdown()
        assert r"\begin{tabular}" in table.to_latex()
        assert set(table.to_pandas()["method"]) == {"mle", "ls"}
        assert repr(pickle.loads(pickle.dumps(table))) == repr(table)


def interrupting(after):
    calls = iter(range(after, -1, -1))

    def mean(x):
        if next(calls) == 0:
            raise KeyboardInterrupt
        return x.mean()

    return mean


def test_ctrl_c_keeps_the_finished_replicates():
    study = exponential(methods=[interrupting(35)], sizes=[10, 20], replicates=100)
    whole = exponential(methods=[np.mean], sizes=[10, 20], replicates=100)
    assert study.interrupted
    assert not whole.interrupted
    assert "Interrupted" in repr(study.ranks)
    assert_array_equal(study.estimates[10, "mean"], whole.estimates[10, "mean"][:20])
    assert_array_equal(study.estimates[20, "mean"], whole.estimates[20, "mean"][:10])
    assert "0 at n = 20" in repr(exponential(methods=[interrupting(15)], sizes=[10, 20]))
    with pytest.raises(KeyboardInterrupt):
        exponential(methods=[interrupting(0)])


def test_samples_are_not_kept():
    tracemalloc.start()
    exponential(methods=[np.mean], sizes=[2000], replicates=1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2000 * 1000 * 8 / 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"params": {"beta": 2}}, "lacks 'eta'"),
        ({"params": {"beta": -2, "eta": 1}}, "must be positive"),
        ({"params": {**TRUTH, "zeta": 1}}, "zeta"),
        ({"params": (2, 1)}, "give a dict"),
        ({"start": {"beta": 2}}, "start lacks eta"),
        ({"sizes": []}, "sizes is empty"),
        ({"sizes": [10, 10]}, "twice"),
        ({"sizes": [2.5]}, r"sizes\[0\]"),
        ({"replicates": 0}, "replicates"),
        ({"workers": 0}, "workers"),
        ({"level": 95}, "level"),
        ({"methods": []}, "methods is empty"),
        ({"methods": ["ols"]}, "ols"),
        ({"methods": ["ls", "ls"]}, "Two estimators"),
        ({"methods": ["mcmc"]}, "needs priors"),
        ({"methods": ["lindley"], "priors": {"beta": PRIORS["beta"]}}, "eta"),
        ({"methods": [np.mean]}, "must give beta and eta"),
        ({"priors": PRIORS}, "no effect"),
        ({"censoring": 3}, "give a scheme"),
        ({"censoring": {10: None}}, "no scheme for size 30"),
        ({"censoring": ld.censoring.type2(31)}, "at least 31"),
        ({"censoring": ld.censoring.progressive([1, 1])}, "needs 4 units"),
        ({"censoring": ld.censoring.type1(1), "methods": ["moments"]}, "censor"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        inverse_weibull(**options)


def test_a_replicate_out_of_range_is_named():
    study = exponential(sizes=[10], replicates=3)
    assert_array_equal(study.sample(10, -1).lower, study.sample(10, 2).lower)
    with pytest.raises(IndexError, match="replicate is 3, but n = 10 has 3"):
        study.sample(10, 3)
    with pytest.raises(TypeError, match="whole number"):
        study.sample(10, 1.5)


def test_the_journals_table_leaves_out_and_counts_diverged_fits():
    def wild(x):
        diverged = x[0] > 4
        estimate = {"scale": 1e35 if diverged else x.mean()}
        return SimpleNamespace(params=estimate, status="diverged" if diverged else "converged")

    study = exponential(methods=[wild], replicates=50)
    misses = study.estimates[10, "wild"][:, 0] - 2
    tame = misses[misses < 1e30]
    (row,) = study.table()
    assert study.summary.rows[0]["mse"] > 1e60
    assert (row["scale bias"], row["scale mse"]) == pytest.approx((tame.mean(), (tame**2).mean()))
    assert (row["used"], row["diverged"]) == (len(tame), 50 - len(tame))
    assert "RMSE" in study.table(statistics="rmse").to_latex(digits=3)
    with pytest.raises(ValueError, match="choose among"):
        study.table(statistics=["variance"])


def test_cured_units_need_a_test_that_ends_by_the_clock():
    design = {"params": {"scale": 1, "cure": 0.3}, "sizes": 200, "replicates": 20, "rng": 1}
    with pytest.raises(ValueError, match="never fail"):
        ld.simulate("cure(expon)", censoring=ld.censoring.type2(190), **design)
    (row,) = ld.simulate("cure(expon)", censoring=ld.censoring.type1(8), **design).table()
    assert abs(row["cure bias"]) < 0.03
