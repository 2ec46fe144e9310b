import os
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from scipy import stats

import lifedists as ld
from lifedists import _report
from lifedists._report import write_report
from lifedists._report.estimates import estimates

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


def test_the_page_is_self_contained_and_keeps_names_as_text(tmp_path):
    table = ld.compare(ld.datasets.bladder_censored(), [stats.expon, stats.lognorm])
    write_report(tmp_path / "r.html", table, source=NAME, description="column <i>hours</i> \udcff")
    page = Page(tmp_path / "r.html")
    assert NAME in page.text
    assert "column <i>hours</i>" in page.text
    assert not {"script", "i", "link"} & set(page.tags)
    assert [link[:22] for link in page.links] == ["data:image/png;base64,"] * 6
    assert re.search("best model by aicc is expon.*Ranking.*lognorm.*B10 life", page.text, re.S)


def test_the_lives_are_the_exponentials():
    x = ld.datasets.pumps()
    rows = {row["quantity"]: row for row in estimates(ld.fit(stats.expon, x)).rows}
    for name, factor in {"B10 life": -np.log(0.9), "median life": np.log(2)}.items():
        assert rows[name]["estimate"] == pytest.approx(factor * x.mean())
        assert rows[name]["low"] == pytest.approx(factor * rows["scale"]["low"], rel=1e-3)


def test_a_bootstrap_that_fails_leaves_the_estimates(monkeypatch):
    def fail(*_, **__):
        raise stats.FitError("No resample could be fitted.")

    monkeypatch.setattr("lifedists._inference.intervals.limits.bootstrap", fail)
    res = ld.fit(stats.expon, ld.datasets.pumps(), method="mps")
    table = estimates(res)
    assert "no intervals. No resample" in table.notes[0]
    assert table.rows[0]["estimate"] == res.params["scale"]
    assert np.isnan(table.rows[0]["low"])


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
