"""Forecasts, failure modes, posteriors, weights and plans, in plots, reports and the command."""

import io
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import lifedists as ld
from lifedists._report import figures
from lifedists.quantities import hazard, quantile, survival
from tests.test_command import run, strict  # noqa: F401
from tests.test_plots import ax, series  # noqa: F401
from tests.test_report import Page, text_of  # noqa: F401

# ruff: noqa: F811
X = stats.weibull_min(1.5, scale=3).ppf((np.arange(40) + 0.5) / 40)
CHART = "Month,Shipped,Jul 2024,Aug 2024,Sep 2024\nJun 2024,100,3,3,5\nJul 2024,140,,2,4\n"
CHART += "Aug 2024,150,,,4\n"
CONVENTION = "between the ages k - 1 and k"
# Two constant hazards, whose estimates are the failures over the total time.
TIMES, CAUSES = np.r_[X, 2 * X], np.resize(["seal", "<b>gear</b>"], 80)
CAUSES[[1, 3, 5, 7]] = "seal"


def band(ax, x, which=0):
    corners = ax.collections[which].get_paths()[0].vertices
    nearest = corners[np.argmin(np.abs(corners[:, 0] - x)), 0]
    heights = corners[corners[:, 0] == nearest, 1]
    return nearest, [heights.min(), heights.max()]


@pytest.fixture(scope="module")
def post():
    return ld.mcmc("expon", X, {"scale": stats.invgamma(3, scale=5)}, rng=0)


@pytest.fixture(scope="module")
def modes():
    return ld.fit_modes("expon", ld.Lifetimes(TIMES, mode=CAUSES))


def test_a_posterior_has_the_conjugate_band(post, ax, text_of):
    scales = stats.invgamma(43, scale=5 + X.sum()).ppf([0.025, 0.975])
    age, ends = band(ld.plot.survival(post, ax), 3)
    assert_allclose(ends, np.exp(-age / scales), rtol=0.03)
    assert "95% credible bounds" in ax.get_legend_handles_labels()[1]
    text = text_of(post)
    mean = re.search(r"mean life is (\S+) \((\S+) to (\S+), with 95% probability", text)
    assert_allclose(list(map(float, mean.groups())), [(5 + X.sum()) / 42, *scales], rtol=0.02)
    assert "confidence" not in text


def test_an_approximate_posterior_has_no_bounds_and_says_so(ax, text_of):
    rough = ld.lindley("expon", X, {"scale": stats.invgamma(3, scale=5)})
    assert not ld.plot.probability(rough, ax=ax).collections
    assert "There are no intervals" in text_of(rough)


@pytest.mark.parametrize(("plot", "quantity"), [("survival", survival), ("hazard", hazard)])
def test_a_ranking_is_carried_to_any_age_with_one_band(plot, quantity, ax):
    table = ld.compare(ld.Lifetimes(np.minimum(X, 3), X < 3), ["lognormal", "weibull", "fisk"])
    labels = getattr(ld.plot, plot)(table, ax, until=8).get_legend_handles_labels()[1]
    assert {"weibull_min", "lognorm", "fisk", "95% bounds across models"} < set(labels)
    assert ax.get_xlim() == (0, 8)
    for x in (2.2, 8):
        age, ends = band(ax, x)
        assert_allclose(ends, ld.interval(table, quantity(age), method="profile")[1:], atol=2e-3)


def test_each_arm_and_each_model_gets_its_band(ax):
    reg = ld.regress("weibull", TIMES, {"arm": np.repeat([0, 1], 40), "z": np.cos(TIMES * 99)})
    arms = [{"arm": arm, "z": 0} for arm in (0, 1)]
    ld.plot.cdf(reg, ax, until=20, at=arms)
    age, ends = band(ax, 5, 1)
    assert_allclose(ends, 1 - np.array(ld.interval(reg, survival(age), at=arms[1])[:0:-1]), 1e-3)
    fits = [ld.fit(name, X) for name in ("weibull", "lognormal")]
    assert len(ld.plot.survival(fits, Figure().add_subplot(), until=20).collections) == 2
    with pytest.raises(ValueError, match="finite age above"):
        ld.plot.survival(fits, until=-1)


def test_the_plots_weigh_the_data(ax):
    weights = np.resize([1, 3], 40)
    weighted, repeated = ld.Lifetimes(X, weights=weights), np.repeat(X, weights)
    failed = -np.expm1(-np.exp(series(ld.plot.probability([], data=weighted, ax=ax), "Data")[1]))
    assert_allclose(failed, (np.cumsum(weights) - weights / 2) / weights.sum())
    bars = ld.plot.density([], Figure().add_subplot(), data=weighted, bins=[0, 1, 3, 9]).patches
    assert_allclose(
        [b.get_height() for b in bars], np.histogram(repeated, [0, 1, 3, 9], density=True)[0]
    )
    assert_allclose(ld.log_cumulants(weighted, 3), ld.log_cumulants(repeated, 3))


def test_a_background_hazard_is_not_set_against_the_data(ax, text_of):
    res = ld.fit("expon", ld.Lifetimes(X, background=0.1))
    assert ld.plot.survival(res, ax).get_legend_handles_labels()[1] == ["expon"]
    assert "net of the background" in ax.get_ylabel()
    with pytest.raises(ValueError, match="background hazard"):
        ld.plot.probability(res)
    assert "net of the background" in text_of(res)


def test_incidence_is_each_modes_share_of_the_failures(modes, ax):
    x, y = series(ld.plot.incidence(modes, ax), "seal")
    assert_allclose(y, 44 / 80 * stats.expon.cdf(x, scale=TIMES.mean()), atol=1e-6)
    ages, steps = ax.lines[3].get_xydata()[-30]
    assert steps == pytest.approx(np.mean((ages >= TIMES) & (CAUSES == "seal")), abs=1 / 79)
    assert ax.lines[3].get_ydata()[-1] == pytest.approx(44 / 80)
    assert "independent" in ld.plot.survival(modes, Figure().add_subplot()).texts[-1].get_text()


def test_the_report_on_modes_says_what_designing_one_out_gains(modes, tmp_path):
    ld.report(modes, tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    now, then = (-np.log(0.9) * TIMES.sum() / failures for failures in (80, 36))
    assert f"Without seal, the B10 life would gain most: from {now:.4g} to {then:.4g}" in page.text
    assert "Without <b>gear</b>" in page.text
    assert ("taken as independent" in page.text, len(page.links)) == (True, 2)


def test_the_command_fits_and_ranks_each_mode(run):
    rows = "".join(f"{time},{cause}\n" for time, cause in zip(TIMES, CAUSES, strict=True))
    Path("modes.csv").write_text("Hours,Cause\n" + rows)
    found = strict(run("fit modes.csv --model expon --mode Cause --json")[1])
    assert found["params"]["scale[seal]"] == pytest.approx(TIMES.sum() / 44)
    assert found["without"][1]["mean"]["estimate"] == pytest.approx(TIMES.sum() / 36)
    assert "taken as independent" in run("fit modes.csv --model expon --mode Cause")[1]
    found = strict(run("compare modes.csv --models expon --mode Cause --json")[1])
    assert found["modes"][1]["intervals"]["mean"]["estimate"] == pytest.approx(TIMES.sum() / 44)
    assert run("fit modes.csv --model expon --mode Cause --method mps")[0] == 2


def test_one_command_goes_from_a_chart_to_next_quarters_returns(run, tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "figure", lambda title, *_: title)
    (path := tmp_path / "chart.csv").write_text(CHART)
    status, out, err = run(f"forecast '{path}' --model weibull --report r.html")
    assert (status, err) == (0, "")
    assert out.startswith("Expect 50.4 failures in the next 3 months")
    text = Page(tmp_path / "r.html").text
    assert CONVENTION in out
    assert CONVENTION in text
    assert ("Lifetime analysis of chart.csv" in text, str(tmp_path) in text) == (True, False)
    found = strict(run("forecast chart.csv --model weibull --horizon 1 --sales 1000 --json")[1])
    new = 1000 * stats.weibull_min.cdf(1, 1.39370102, scale=15.3511186)
    assert found["expected"] == pytest.approx([15.4004012 + new], rel=1e-5)


def test_a_forecast_is_drawn_with_its_convention(ax, text_of):
    res = ld.fit("weibull", ld.read(io.StringIO(CHART)))
    found = ld.forecast(res, [3, 1], method="plug_in")
    assert_allclose(series(ld.plot.forecast(found, ax), "Expected")[1], [0, 15.4004, 50.4451], 1e-5)
    assert band(ax, 3)[1] == [38, 64]
    bars = ld.plot.forecast(found, Figure().add_subplot(), by_period=True).patches
    assert_allclose([bar.get_height() for bar in bars], [15.4004, 35.0447], 1e-5)
    for shown in (ax, ld.plot.cdf(res, Figure().add_subplot())):
        assert CONVENTION in " ".join(shown.texts[-1].get_text().split())
    assert re.search(f"50.4 failures.*{CONVENTION}.*far too narrow", text_of(found), re.S)
    assert CONVENTION in text_of(res, lives=[10], times=[])


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("forecast field.csv", 2, "--horizon"),
        ("forecast field.csv --horizon 5 --sales 10", 2, "Nevada chart"),
        ("forecast bladder --horizon 5 --model expon", 1, "nothing to forecast"),
        ("forecast w.csv --horizon 5 --model expon --weights w", 1, "sampling weights"),
        ("compare w.csv --weights w", 1, "sampling weights"),
        ("plan", 2, "--params"),
        ("plan --params c=2 --stop 1", 2, "two of"),
        ("plan --reliability 0.9 --stop 1", 2, "--stop is for a life test"),
        ("plan --reliability 0.9 --size 5", 1, "--shape"),
        ("plan --params c=2 --size 5 --precision 1.1", 1, "at least 565 units"),
    ],
)
def test_what_cannot_be_done_gets_one_line(run, line, status, message):
    Path("w.csv").write_text("time,event,w\n1,1,2\n2,1,1.5\n4,0,1\n")
    found, out, err = run(line)
    assert (found, out, err.count("\n")) == (status, "", 1)
    assert message in err


def test_the_command_plans_the_textbooks_tests(run):
    out = run("plan --params c=2 scale=1000 --stop 500 --precision 1.5")[1]
    assert out.startswith("Test 43 units up to the age 500.")
    assert strict(run("plan --reliability 0.9 --duration 2 --shape 2 --json")[1])["size"] == 6
    assert run("plan --reliability 0.9 --failures 1")[1].startswith("Test 38 units for 1 mission")
    assert "too few failures" in run("plan --params c=2 scale=1000 --stop 200 --size 20")[1]


def test_precision_falls_with_the_root_of_the_size(ax):
    guess = {"c": 2, "scale": 1000}
    plan = ld.planning.life_test("weibull", guess, quantile(0.1), stop=500, size=50)
    sizes, found = series(ld.plot.precision(plan, ax), "Stop at 500")
    assert_allclose(found, np.exp(stats.norm.ppf(0.975) * np.sqrt(1.81281732 / sizes)), rtol=1e-5)


def test_symbols_are_spelt_out_where_they_cannot_be_printed(run, monkeypatch):
    monkeypatch.setattr(sys, "stdout", out := io.TextIOWrapper(io.BytesIO(), "ascii"))
    run("fit bladder --model weibull")
    assert b"The shape beta is" in out.buffer.getvalue()
