import re
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lifedists as ld
from lifedists._display import latex
from lifedists._display.layout import Layout

AWKWARD = (
    r"""50% of R&D_#1 {$x^2$} \input{x} ~ <a|b> "q" -- β̂ Ω κ₃ T² µm ±5 °C Müller Łódź ą 寿命"""
)


@pytest.fixture(scope="module")
def table():
    return ld.compare(ld.datasets.bladder(), [stats.weibull_min, stats.expon, stats.uniform])


def body(text):
    rows = [line.removesuffix(r"\\") for line in text.splitlines() if line.endswith(r"\\")]
    return [[cell.strip() for cell in re.split(r"(?<!\\)&", row)] for row in rows]


@pytest.mark.parametrize(
    ("value", "digits", "expected"),
    [
        (1e-7, 3, r"$1.00 \times 10^{-7}$"),
        (-2.345e70, 1, r"$-2 \times 10^{70}$"),
        (21938.0, 3, "21900"),
        (123.4, 3, "123"),
        (-1.5, 3, "$-1.50$"),
        (-np.inf, 3, r"$-\infty$"),
        (np.nan, 3, "--"),
        (12345, 3, "12345"),
        ("1e-7", 3, "1e-7"),
    ],
)
def test_numbers_are_set_as_mathematics(value, digits, expected):
    assert body(latex.table(Layout("", [{"x": value}]).rounded(digits)))[1] == [expected]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("κ₃", r"$\kappa$\textsubscript{3}"),
        ("Müller", r"M\"{u}ller"),
        ("β̂", r"$\hat{\beta}$"),
        ("a--b", "a-{}-b"),
        ("寿", "{}[U+5BFF]"),
        ("a\n\nb", "a  b"),
        (r"\end{x}%", r"\textbackslash{}end\{x\}\%"),
    ],
)
def test_text_stays_text(text, expected):
    assert latex.escape(text) == expected


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.text())
def test_any_text_becomes_balanced_ascii(text):
    escaped = latex.escape(text)
    assert escaped.isascii()
    bare = re.sub(r"\\.", "", escaped)
    assert bare.count("{") == bare.count("}")
    assert bare.count("$") % 2 == 0
    assert not set(bare) & set("%&#_^\n")


def test_a_comparison_shows_estimates_with_standard_errors(table):
    x = ld.datasets.bladder()
    rows = body(table.to_latex(columns=["model", "estimates", "aic"], digits={"estimate": 3}))
    assert rows[0] == ["model", "parameter", "estimate", "se", "aic"]
    assert rows[1][:3] == ["expon", "scale", f"{x.mean():.2f}"]
    assert float(rows[1][3]) == pytest.approx(x.mean() / np.sqrt(len(x)), rel=1e-5)
    assert rows[1][4] == f"{2 + 2 * len(x) * (1 + np.log(x.mean())):.2f}"
    assert [row[:2] for row in rows[2:4]] == [[r"weibull\_min", "c"], ["", "scale"]]


def test_a_doubtful_status_is_not_lost_with_its_column(table):
    assert "uniform, boundary" in table.to_markdown(columns=["model", "cvm"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ["AIC"]}, "'AIC', but the table has model.* estimates"),
        ({"columns": []}, "empty"),
        ({"digits": 2.5}, "whole number"),
        ({"digits": {"nothing": 2}}, "digits names 'nothing'"),
        ({"label": "a}b"}, "label is"),
    ],
)
def test_bad_options_are_named(table, options, message):
    with pytest.raises(ValueError, match=message):
        table.to_latex(**options)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_it_compiles_with_no_package(table, tmp_path):
    every = " ".join(latex._CHARACTERS) + " ".join("a" + mark for mark in latex._ACCENTS)
    parts = [
        table.to_latex(caption=AWKWARD, label="tab:all_models"),
        table.to_latex(columns=["model", "estimates"], digits=3),
        latex.table(Layout(every, [{AWKWARD: "[1]", "p": 1e-7}, {AWKWARD: "*"}], [every])),
    ]
    document = [r"\documentclass{article}\begin{document}", *parts, r"\end{document}"]
    (tmp_path / "t.tex").write_text("\n".join(document), "ascii")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "t.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
    assert "Missing character" not in (tmp_path / "t.log").read_text("latin-1")
