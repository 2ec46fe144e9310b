"""Text and files that leave the package: any label, any console, any destination."""

import ast
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import lifedists as ld

TIMES = [12, 19, 27, 33, 41, 48, 60, 74]
PACKAGE = Path(ld.__file__).parent


def test_every_message_can_be_written_in_cp1252():
    # Plots and pages carry their own encoding, and the reader and LaTeX hold tables of letters.
    # output.py spells out the symbols that a console lacks.
    exempt = {"output.py", "plot", "_report", "reading", "latex.py", "docstrings.py"}
    for path in PACKAGE.rglob("*.py"):
        if exempt.isdisjoint(path.relative_to(PACKAGE).parts):
            nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
            docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
            for node in set(nodes) - docstrings:
                if isinstance(node, ast.Constant) and isinstance(text := node.value, str):
                    assert text.encode("cp1252", "replace").decode("cp1252") == text, path


def test_markdown_keeps_a_label_as_text():
    groups = {"a\nb | c": TIMES[::2], "![c](d) _e_ $f$ &amp;": TIMES[1::2]}
    rows = ld.compare_groups("expon", groups).to_markdown().split("\n\n")[1].splitlines()
    assert len(rows) == 4
    assert r"a b \| c" in rows[2]
    assert r"![c]\(d) \_e\_ \$f\$ \&amp;" in rows[3]


def test_dollars_in_a_term_are_no_mathematics():
    name = "cost $^$"
    reg = ld.regress("expon", TIMES, {name: [1, 2, 2, 1, 3, 2, 4, 3]})
    figure = Figure()
    ld.plot.profile(reg, name, figure.add_subplot())
    figure.draw_without_rendering()


def test_save_expands_the_home_folder_and_spares_a_protected_file(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    ld.save(ld.Lifetimes(TIMES), "~/data.json")
    (tmp_path / "data.json").chmod(0o444)
    with pytest.raises(PermissionError, match="write-protected"):
        ld.save(ld.Lifetimes([1]), "~/data.json")
    assert ld.load("~/data.json").n == len(TIMES)
