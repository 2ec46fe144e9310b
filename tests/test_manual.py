"""The parts of the manual that are not doctests: its script, its commands' answers, its links."""

import re
import runpy
from pathlib import Path

import pytest

from lifedists._cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("docs/methods/*.md")]


def block(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.search(rf"```{language}\n(.*?)```", text, re.DOTALL)[1]


def test_the_authors_script_writes_a_papers_tables(tmp_path, monkeypatch):
    script = block("docs/new-law.md", "python")
    assert len(script.splitlines()) < 40
    small = script.replace("replicates=1000", "replicates=3").replace("workers=-1", "n_boot=99")
    (tmp_path / "study.py").write_text(small, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    study = runpy.run_path("study.py")["study"]
    assert list(study.params) == ["lam", "beta", "R(0.5)", "h(0.5)"]
    assert len(study.table().rows) == 2 * 2 * 6
    assert {row["interval"] for row in study.intervals} == {"normal", "studentized", "hpd"}
    for name in ("errors", "intervals", "ranks"):
        latex = Path(f"{name}.tex").read_text(encoding="utf-8")
        assert all(word in latex for word in ("hybrid", "adaptive", "mcmc LINEX", f"tab:{name}"))


@pytest.mark.parametrize(
    ("page", "language", "command"),
    [
        ("README.md", "text", "compare bladder"),
        ("docs/tutorial.md", "console", "forecast docs/returns.csv --horizon 3 --warranty 12"),
    ],
)
def test_a_command_prints_what_the_page_quotes(page, language, command, capsys, monkeypatch):
    assert f"lifedists {command}\n" in (ROOT / page).read_text(encoding="utf-8")
    monkeypatch.chdir(ROOT)
    main(command.split())
    printed = " ".join(capsys.readouterr().out.split())
    for line in block(page, language).splitlines():
        assert line.startswith(("$", "...")) or line in printed


def test_every_link_has_its_page_and_heading():
    broken = []
    for page in PAGES:
        text = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
        for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([^)]+))?\)", text):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert not broken


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
