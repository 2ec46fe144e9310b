"""Rank regression on X and on Y."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lifedists as ld
from lifedists._models.papers import PAPERS

A = np.array([12, 19, 27, 33, 41, 48, 60, 74, 95, 130.0])
BENARD = (np.arange(1, 11) - 0.3) / 10.4
# Insulation at 170 °C (Nelson and Hahn, 1972), and remissions under 6-MP (Freireich et al., 1963).
MOTORS = ld.Lifetimes(
    [1764, 2772, 3444, 3542, 3780, 4860, 5196, 5448], [1] * 7 + [0], counts=[1] * 7 + [3]
)
REMISSIONS = ld.Lifetimes(
    [6, 6, 6, 7, 10, 13, 16, 22, 23, 6, 9, 10, 11, 17, 19, 20, 25, 32, 32, 34, 35],
    [1] * 9 + [0] * 12,
)


@pytest.mark.parametrize(
    ("data", "method", "expected"),
    [
        (MOTORS, "rry", (2.53891308, 5133.29295)),
        (MOTORS, "rrx", (2.61751961, 5071.93133)),
        (REMISSIONS, "rry", (1.57773059, 27.6598405)),
        (REMISSIONS, "rrx", (1.97265585, 22.7971011)),
    ],
)
def test_censored_weibull_lines_match_other_software(data, method, expected):
    res = ld.fit(stats.weibull_min, data, method=method)
    assert (res.params["c"], res.params["scale"]) == pytest.approx(expected, rel=1e-8)
    assert res.status == "converged"


def law_on(paper):
    law = getattr(stats, paper.law)
    return law(1.7, scale=30) if paper.logarithmic else law(100, 8)


@pytest.mark.parametrize("method", ["rrx", "rry"])
@pytest.mark.parametrize("paper", PAPERS.values(), ids=PAPERS)
def test_points_on_a_line_give_back_its_law(paper, method):
    law = law_on(paper)
    assert paper.fraction(paper.height(BENARD)) == pytest.approx(BENARD)
    free = () if paper.logarithmic else ("loc",)
    res = ld.fit(law.dist, law.ppf(BENARD), method=method, free=free)
    assert res.dist.ppf([0.01, 0.9]) == pytest.approx(law.ppf([0.01, 0.9]))
    assert res.objective == pytest.approx(0, abs=1e-20)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.lists(st.integers(1, 10**6), min_size=10, max_size=10, unique=True))
def test_the_lines_are_scipys_regressions(times):
    x, y = np.log(sorted(times)), stats.norm.ppf(BENARD)
    on_x, on_y = stats.linregress(y, x), stats.linregress(x, y)
    rrx, rry = (ld.fit(stats.lognorm, times, method=method).params for method in ("rrx", "rry"))
    assert (rrx["s"], np.log(rrx["scale"])) == pytest.approx((on_x.slope, on_x.intercept))
    assert (1 / rry["s"], -np.log(rry["scale"]) / rry["s"]) == pytest.approx(on_y[:2])


def test_fixed_values_hold_the_line():
    y = -np.log1p(-BENARD)
    assert ld.fit(stats.expon, A, method="rrx").params["scale"] == pytest.approx(A @ y / (y @ y))
    assert ld.fit(stats.expon, A, method="rry").params["scale"] == pytest.approx(A @ A / (A @ y))
    scale = ld.fit(stats.weibull_min, A, method="rry", fixed={"c": 2}).params["scale"]
    assert scale == pytest.approx(stats.gmean(A / np.sqrt(y)))
    x, shape = np.log(A / 50), ld.fit(stats.weibull_min, A, method="rry", fixed={"scale": 50})
    assert shape.params["c"] == pytest.approx(x @ np.log(y) / (x @ x))


@pytest.mark.parametrize("method", ["rrx", "rry"])
def test_a_threshold_straightens_the_plot(method):
    x = stats.weibull_min.ppf(BENARD, 1.7, loc=40, scale=30)
    res = ld.fit(stats.weibull_min, x, method=method, free=("loc",))
    assert res.params == pytest.approx({"c": 1.7, "loc": 40, "scale": 30}, rel=1e-6)
    with pytest.warns(ld.FitWarning, match="no finite optimum"):
        ld.fit(stats.weibull_min, 200 - A, method=method, free=("loc",))


def test_a_negative_threshold_on_positive_times_is_a_warning():
    x = stats.weibull_min.ppf(BENARD, 4, loc=-10, scale=30)
    with pytest.warns(ld.FitWarning, match=r"threshold is negative \(loc = -10\).*1.2% of units"):
        ld.fit(stats.weibull_min, x, method="rry", free=("loc",))


def test_batches_bootstraps_and_studies_take_it():
    samples = [MOTORS, A, ld.Lifetimes([3, 4], [1, 0]), REMISSIONS]
    many = ld.fit_many(stats.weibull_min, samples, method="rrx")
    assert many.params["c"][[0, 3]] == pytest.approx([2.61751961, 1.97265585])
    assert "failures at 2 different times" in many.errors[2]
    res = ld.fit(stats.weibull_min, REMISSIONS, method="rrx")
    estimate, low, high = ld.mean_interval(res, rng=0)
    assert low < estimate < high
    study = ld.simulate(
        stats.weibull_min,
        {"c": 2, "scale": 1},
        sizes=200,
        methods=["rrx", "rry"],
        replicates=20,
        rng=0,
    )
    assert "rry" in repr(study)


@pytest.mark.parametrize(
    ("law", "data", "words"),
    [
        (stats.gamma, A, "gamma has none"),
        (stats.weibull_min, ld.Lifetimes([3, 3, 9], [1, 1, 0]), "2 different times"),
        (stats.weibull_min, ld.Lifetimes(A, entry=5), "truncated"),
    ],
)
def test_what_has_no_line_is_refused(law, data, words):
    with pytest.raises(ValueError, match=words):
        ld.fit(law, data, method="rry")
