"""Studies of quantities, of intervals, of several cases, with covariates, and from a checkpoint."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lifedists as ld
from lifedists import censoring
from lifedists._study import running
from lifedists.quantities import hazard, quantile, survival

PRIORS = {"scale": ld.priors.gamma(0, 0)}


def test_each_interval_misses_as_theory_says():
    study = ld.simulate(
        "expon",
        {"scale": 2},
        sizes=12,
        censoring=censoring.type2(6),
        methods=["mle", ("mcmc", {"draws": 400, "chains": 2})],
        priors=PRIORS,
        quantities={"h": hazard(1)},
        intervals=["normal", "wald", "equal_tailed"],
        replicates=600,
        rng=1,
    )
    rows = {(row["parameter"], row["interval"]): row for row in study.intervals}
    pivot, z = stats.gamma(6, scale=1 / 6), stats.norm.ppf(0.975) / 6**0.5
    assert rows["scale", "normal"]["below"] == pytest.approx(pivot.cdf(1 / (1 + z)), abs=0.035)
    assert rows["scale", "normal"]["length"] == pytest.approx(4 * z, rel=0.05)
    assert (
        rows["scale", "wald"]["below"]
        == rows["h", "wald"]["above"]
        == pytest.approx(pivot.cdf(np.exp(-z)), abs=0.025)
    )
    assert rows["h", "equal_tailed"]["coverage"] == pytest.approx(0.95, abs=0.025)
    assert study.params == {"scale": 2, "h": pytest.approx(0.5)}


def test_a_replicate_is_what_a_user_would_get():
    priors, asked = {"c": ld.priors.gamma(2, 1), "scale": ld.priors.gamma(2, 2)}, survival([0.5, 1])
    study = ld.simulate(
        "weibull",
        {"c": 2},
        sizes=20,
        censoring=censoring.hybrid(15, 1.2),
        priors=priors,
        replicates=3,
        rng=1,
        methods=["mle", "mps", "lindley", "tierney_kadane"],
        quantities={"R": asked},
        intervals=["profile", "percentile"],
        n_boot=19,
    )
    data = study.sample(20, 1)
    sources = {"mle": ld.fit("weibull", data), "mps": ld.fit("weibull", data, method="mps")}
    sources |= {name: getattr(ld, name)("weibull", data, priors) for name in study.methods[2:]}
    for name, source in sources.items():
        assert_allclose(study.estimates[20, name][1, 2:], ld.estimate(source, asked), rtol=1e-5)
    ends = study._cells[20, "mle"].limits["profile"][1, 2:]
    assert_allclose(ends.T, ld.interval(sources["mle"], asked, method="profile")[1:], rtol=1e-6)
    assert {(row["method"], row["interval"]) for row in study.intervals} == {
        ("mle", "profile"),
        ("mle", "percentile"),
        ("mps", "percentile"),
    }


def test_each_case_is_its_own_study(tmp_path):
    truths, schemes = [{"beta": 2, "eta": 1}, {"beta": 3, "eta": 1}], [None, censoring.type2(8)]
    options = {"sizes": [10, 20], "replicates": 20, "rng": 1}
    study = ld.simulate("inverse_weibull", truths, censoring=schemes, **options)
    alone = ld.simulate("inverse_weibull", truths[1], censoring=schemes[0], **options)
    assert_array_equal(study.estimates[2, 20, "mle"], alone.estimates[20, "mle"])
    assert len(study.summary) == len(study.intervals) == 16
    latex = study.table().to_latex()
    assert r"\multicolumn{2}{c}{$\beta$}" in latex
    assert r"{l}{$\beta$ = 3, $\eta$ = 1; type2(8)}" in latex
    ld.save(study, tmp_path / "study.json")
    assert repr(ld.load(tmp_path / "study.json")) == repr(study)


def test_a_regression_study_has_the_errors_of_least_squares():
    study = ld.simulate(
        "lognormal",
        {"s": 1, "x": 0.5},
        sizes=[40],
        covariates={"x": [0, 1]},
        replicates=800,
        rng=1,
        quantities={"median": quantile(0.5)},
        at={"x": 1},
        methods={
            "mle": "mle",
            "own": lambda data: ld.regress("lognormal", data) if data.lower[0] > 3 else 1 / 0,
        },
    )
    rows = {row["parameter"]: row for row in study.summary if row["method"] == "mle"}
    assert (rows["x"]["bias"], rows["x"]["mse"]) == pytest.approx((0, 0.1), abs=0.025)
    assert rows["median"]["true"] == pytest.approx(np.exp(0.5))
    own = study.status[40, "own"] == "converged"
    assert_allclose(study.estimates[40, "own"][own], study.estimates[40, "mle"][own], rtol=1e-6)


def test_the_table_keeps_the_estimates_that_a_replicate_does_give():
    def partly(data):
        return [data.mean(), data.mean() if data[0] > 0.7 else np.nan]

    study = ld.simulate("weibull", {"c": 2}, sizes=10, methods=partly, replicates=50, rng=1)
    assert [study.table().rows[0][f"{row['parameter']} bias"] for row in study.summary] == [
        row["bias"] for row in study.summary
    ]


def test_a_killed_study_resumes_to_the_same_numbers(tmp_path, monkeypatch):
    path, batch, ran = tmp_path / "study.jsonl", running._run_batch, []

    def simulate(scale=2, **options):
        options = {"sizes": [5, 9], "methods": ["mle", "lindley"], "priors": PRIORS} | options
        return ld.simulate("expon", {"scale": scale}, replicates=100, checkpoint=path, **options)

    whole = simulate()
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join(lines[:4]) + lines[4][:50])
    monkeypatch.setattr(running, "_run_batch", lambda task: ran.append(task) or batch(task))
    assert simulate().to_dict() == simulate().to_dict() == whole.to_dict()
    assert len(ran) == len(lines) - 4
    for change in ({"scale": 3}, {"rng": 1}, {"level": 0.9}, {"priors": {"scale": stats.expon()}}):
        with pytest.raises(ValueError, match="another study"):
            simulate(**change)
    path.write_text("hours\n1\n")
    with pytest.raises(ValueError, match="no checkpoint"):
        simulate()
    assert path.read_text() == "hours\n1\n"


def test_a_row_names_the_scheme_of_its_own_size_in_runs():
    schemes = {n: ld.censoring.progressive([n - 10] + [0] * 9) for n in (15, 20)}
    study = ld.simulate("expon", {}, sizes=[15, 20], censoring=[schemes, None], replicates=2, rng=0)
    assert [row["censoring"] for row in study.table()] == [
        "progressive([5] + [0]*9)",
        "progressive([10] + [0]*9)",
        "complete",
        "complete",
    ]
