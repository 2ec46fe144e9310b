import os
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import lifedists as ld
from lifedists import _report
from lifedists._report import figures, write_report
from lifedists._report.request import Request
from lifedists.plot._sources import Subject
from lifedists.quantities import quantile, ratio

NAME = "<b>pumps</b> & <script>valves</script>.csv"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def write(monkeypatch):
    monkeypatch.setattr(_report, "page", lambda *_: "new")
    return lambda path: write_report(path, None, source="", description="")


@pytest.fixture
def text_of(tmp_path, monkeypatch):
    """The words of a report, without the cost of its pictures."""
    monkeypatch.setattr(figures, "figure", lambda title, caption, *_: f"{title}. {caption}")

    def text_of(result, **options):
        ld.report(result, tmp_path / "r.html", **options)
        return Page(tmp_path / "r.html").text

    return text_of


def estimates(result, level=0.95, **options):
    return Request(level, **options).answer(Subject(result))


def weibull_sample(shape, n, stop=np.inf):
    x = stats.weibull_min(shape, scale=1000).ppf((np.arange(n) + 0.5) / n)
    data = ld.Lifetimes(np.minimum(x, stop), x < stop)
    data.unit = "<i>km</i>"
    return data


def test_the_page_is_self_contained_and_keeps_names_as_text(tmp_path):
    table = ld.compare(weibull_sample(2, 60), [stats.expon, stats.weibull_min])
    write_report(tmp_path / "r.html", table, source=NAME, description="column <i>hours</i> \udcff")
    page = Page(tmp_path / "r.html")
    assert NAME in page.text
    assert "column <i>hours</i>" in page.text
    assert not {"script", "i", "link"} & set(page.tags)
    assert [link[:22] for link in page.links] == ["data:image/png;base64,"] * 7
    order = "recommended model is Weibull.*wear-out.*B10 life \\(<i>km.*Probability plot.*Ranking"
    assert re.search(order, page.text, re.S)


def test_the_answers_are_the_exponentials():
    x = ld.datasets.bladder()
    found = estimates(ld.fit(stats.expon, x), 0.9, side="lower", lives=[0.1, 10], times=[5, 500])
    result = found.to_dict()
    low, high = result["parameters"]["scale"]
    # The signed root of the likelihood ratio at the bound is the normal's 90% point.
    assert 2 * len(x) * (x.mean() / low - 1 - np.log(x.mean() / low)) == pytest.approx(
        stats.norm.ppf(0.9) ** 2, rel=1e-3
    )
    assert (high, result["method"]) == (None, "profile")
    assert result["mean"]["low"] == pytest.approx(low, rel=1e-3)
    for life in result["lives"]:
        factor = -np.log1p(-life["percent"] / 100)
        assert [life["estimate"], life["low"]] == pytest.approx(factor * np.r_[x.mean(), low], 1e-3)
    assert result["reliability"][0]["low"] == pytest.approx(np.exp(-5 / low), rel=1e-3)
    assert [x.label for x in found.answers if x.extrapolated] == ["B0.1 life", "reliability at 500"]


def test_few_failures_get_calibrated_bounds_that_repeat():
    x = ld.datasets.pumps()
    found = estimates(ld.fit(stats.expon, x))
    exact = 2 * x.sum() / stats.chi2.isf([0.025, 0.975], 2 * len(x))
    assert found.to_dict()["parameters"]["scale"] == pytest.approx(exact, rel=0.04)
    assert "calibrated" in found.basis.sentence
    assert "fewer than 30 failures" in found.basis.sentence
    assert found.answers == estimates(ld.fit(stats.expon, x)).answers


@pytest.mark.parametrize(
    ("model", "shape", "words"),
    [
        ("weibull", 0.6, "rate falls with age"),
        ("weibull", 1.05, "does not rule out 1"),
        ("expon", 1, "is constant"),
        ("lognormal", 2, "rises to a peak at about"),
    ],
)
def test_the_shape_is_put_in_words(model, shape, words, text_of):
    assert words in text_of(ld.fit(model, weibull_sample(shape, 60)))


def test_a_model_that_the_data_reject_gets_a_caution(text_of):
    data = weibull_sample(4, 60)
    assert "do not follow this model" in text_of(ld.fit("expon", data))
    assert "do not follow this model" not in text_of(ld.fit("weibull", data))


def test_narrow_bounds_get_the_digits_that_part_them(text_of):
    x = 1e5 + weibull_sample(3, 40).lower / 100
    assert f"mean life is {x.mean():,.2f} (" in text_of(ld.fit("norm", x))
    # The decimals follow the bounds, whatever the leading digit, and zeros are kept.
    assert "mean life is 900,000.00 (" in text_of(ld.fit("norm", x - x.mean() + 9e5))
    assert f" {x.mean():.2f} " in str(ld.fit("norm", x))


def test_what_lies_past_the_end_of_a_test_is_marked(text_of):
    text = text_of(ld.fit("weibull", weibull_sample(2, 200, stop=500)), times=[400, 900])
    marked = re.findall(r"^(\w+ life|Reliability at \d+).*† extrapolated", text, re.M)
    assert marked == ["Median life", "Mean life", "Reliability at 900"]


def test_a_ranking_gives_the_bounds_across_models_and_then_the_recommended_ones(text_of):
    table = ld.compare(weibull_sample(1.2, 60), ["weibull", "expon", "loglogistic"])
    text = text_of(table, lives=[1], times=[])
    across, own = (ld.interval(source, quantile(0.01)) for source in (table, table[0]))
    cells = [*(f"{x:.4g}" for x in across), f"{own.low:.4g} to {own.high:.4g}"]
    assert "".join(cells) in text
    assert across.low < own.low
    assert re.search(r"model is Weibull \(weibull_min\).*shape β.*Weibull alone.*Expon", text, re.S)


def test_groups_are_answered_side_by_side(text_of):
    fits = {name: ld.fit("weibull", weibull_sample(c, 40)) for name, c in {NAME: 0.5, 7: 3}.items()}
    text = text_of(fits, side="lower")
    assert re.search(f"{NAME}: .*early failures.*7: .*wear-out", text, re.S)
    assert "Upper bound" not in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lives": [100]}, "percentages between"),
        ({"times": [np.nan]}, "finite ages"),
        ({"side": "left"}, "side is"),
        ({"at": {"temp": 1}}, "has none"),
    ],
)
def test_bad_options_are_named(options, message, text_of):
    with pytest.raises(ValueError, match=message):
        text_of(ld.fit("expon", ld.datasets.bladder()), **options)


def test_only_results_with_data_get_a_report(text_of):
    with pytest.raises(TypeError, match="Cannot report on a ndarray"):
        text_of(ld.datasets.pumps())
    with pytest.raises(ValueError, match="has no data"):
        text_of(ld.load(Path(__file__).parent / "reference" / "version0" / "ranking.json"))


def test_a_bootstrap_that_fails_leaves_the_estimates(monkeypatch):
    def fail(*_, **__):
        raise stats.FitError("No resample could be fitted.")

    monkeypatch.setattr("lifedists._inference.intervals.limits.refits", fail)
    res = ld.fit(stats.expon, ld.datasets.pumps(), method="mps")
    table = estimates(res)
    assert "no intervals. No resample" in table.basis.sentence
    assert table.answers[0].estimate == res.params["scale"]
    assert np.isnan(table.answers[0].low)


def test_a_failed_write_keeps_the_old_report(tmp_path, write, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "r.html"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*r\.html"):
        write(path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_missing_folder_is_named(tmp_path, write):
    with pytest.raises(FileNotFoundError, match=r"r\.html"):
        write(tmp_path / "absent" / "r.html")


@pytest.mark.skipif(os.name != "posix", reason="links and modes")
def test_a_link_and_the_mode_survive(tmp_path, write):
    path, link = tmp_path / "r.html", tmp_path / "latest.html"
    path.touch(0o600)
    link.symlink_to(path)
    write(link)
    assert link.is_symlink()
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)


def test_a_regression_is_answered_at_the_conditions_of_use(text_of):
    motors = ld.datasets.motors()
    reg = ld.regress("lognormal", motors, motors.columns, formula="arrhenius(temp)")
    text = text_of(reg, at={"temp": 130}, lives=[10], times=[])
    assert "activation energy, in eV, is 0.8553" in text
    assert re.search(r"At temp = 130: The B10 life.* is 21,940 hours \(.*\), which is extrap", text)
    assert "temp from 150 to 220" in text
    factor = ld.interval(reg, ratio(quantile(0.5)), at=({"temp": 130}, {"temp": 190}))
    assert factor.estimate == pytest.approx(np.exp(0.8553 * 11604.518 * 60 / 403.15 / 463.15), 1e-3)
    assert "temp = 190" + "".join(f"{x:.4g}" for x in factor) in text


def test_a_ranking_of_regressions_is_answered_for_each_level(text_of):
    x, lot = weibull_sample(2, 40).lower, np.repeat(["a", NAME], 40)
    table = ld.compare(np.r_[x, 3 * x], ["weibull", "expon"], covariates={"lot": lot})
    text = text_of(table)
    assert "Against <b>pumps" in text
    assert "lot = a multiplies life by 0.3333" in text
    assert re.search("B10 lifelot = <b>.*lot = a.*Ranking", text, re.S)


def test_a_comparison_of_groups_opens_with_its_tests(text_of):
    x = weibull_sample(2, 40).lower
    text = text_of(ld.compare_groups("weibull", {"a": x, "b": 3 * x}))
    assert re.search(r"The groups differ \(p = .*One shape could serve them all \(p = 1\)", text)


def test_a_mixture_is_told_as_populations(text_of):
    x = np.r_[weibull_sample(4, 30).lower / 100, weibull_sample(4, 90).lower]
    text = text_of(ld.fit("mixture(weibull, weibull)", x), lives=[10], times=[])
    assert re.search(r"2 populations: 25.0% with a median life of 9.1\d* and 75.0% .* 91\d", text)


def test_a_term_that_cannot_change_alone_gets_no_sentence(text_of):
    formula = "arrhenius(temp) + I(arrhenius(temp)**2)"
    reg = ld.regress("lognorm", ld.datasets.motors(), formula=formula)
    assert "activation energy" not in text_of(reg, at={"temp": 170}, lives=[10], times=[])


def test_many_conditions_share_one_probability_plot(tmp_path, monkeypatch):
    z, drawn = np.linspace(0, 1e5, 40), []
    life = np.random.default_rng(0).permutation(weibull_sample(2, 40).lower) * np.exp(z / 1e5)
    reg = ld.regress("weibull", life, {"z": z, "spare": z}, formula="z")
    monkeypatch.setattr(
        "lifedists._report.regression.probability", lambda _, data, **__: drawn.append(data)
    )
    monkeypatch.setattr(
        figures,
        "figure",
        lambda title, _, draw, __: title if title != "Probability plot" else str(draw(ax=None)),
    )
    ld.report(reg, tmp_path / "r.html", at={"z": 0, "spare": 7}, lives=[10], times=[])
    assert drawn[0].lower == pytest.approx(life * np.exp(-reg.coef["z"] * z))
    text = Page(tmp_path / "r.html").text
    assert "spare" not in text
    assert f"multiplies life by {np.exp(reg.coef['z']):.7f}" in text
