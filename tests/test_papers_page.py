"""docs/papers.md gives the figures that the scripts print."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from benchmarks.papers import adegoke, chinofunga, orozco, tarami

PAGE = (Path(__file__).parents[1] / "docs" / "papers.md").read_text("utf-8").replace("−", "-")
MARKS = {"converged": "", "boundary": "", "diverged": "†", "unidentified": "‡"}
# Each paper's figures that no analysis gives: misprints, data left out, and a bound.
QUOTED = {
    adegoke: set(map(str, adegoke.UNPRINTED)),
    chinofunga: {"383.17", "0.6829", "3.6829", "0.0035"},
    orozco: {"0.72"},
    tarami: set(),
}


@cache
def tables(paper):
    return paper.analyses()


def rows_under(heading):
    section = PAGE.split(f"\n## {heading}")[1].split("\n## ")[0]
    return [line[2:-2].split(" | ") for line in section.splitlines() if line.startswith("| ")][2:]


def numbers_in(paper):
    cells = (cell for rows in tables(paper).values() for row in rows for cell in row.values())
    return np.array(re.findall(r"-?\d+\.?\d*(?:e[-+]?\d+)?", " ".join(map(str, cells))), float)


@pytest.mark.parametrize("paper", QUOTED, ids=lambda paper: paper.__name__.split(".")[-1])
def test_every_decimal_is_one_that_the_script_prints(paper):
    printed, name = numbers_in(paper), paper.__name__.split(".")[-1].title()
    details = " ".join(detail for _, _, detail in rows_under(name))
    figures = set(re.findall(r"-?\d+\.\d+", details))
    missing = {
        figure
        for figure in figures
        if np.abs(printed - float(figure)).min() > 0.501 * 10.0 ** -len(figure.split(".")[1])
    }
    assert len(figures) > 5
    assert missing == QUOTED[paper]


@pytest.mark.parametrize(("column", "name"), list(enumerate(chinofunga.TABLES, start=1)))
def test_the_best_fits(column, name):
    fits = tables(chinofunga)[f"Table {chinofunga.TABLES[name]}, {name}, refitted, and Table 8"]
    expected = {}
    for entry, fit in zip(chinofunga.published(name), fits, strict=True):
        label = " = ".join([*entry["fixed"], "1"])
        expected[f"with {label}" if entry["fixed"] else f"`{entry['model']}`"] = (
            f"{float(entry['printed']):.2f} / {fit['-2loglik']:.2f}{MARKS[fit['status']]}"
        )
    assert {row[0]: row[column] for row in rows_under("Best fits")} == expected


def test_the_formulas_said_to_agree():
    for row in tables(adegoke)["Equations 7 to 14"]:
        assert row["printed Q"] == pytest.approx(row["Q"])
        assert row["printed S"] != pytest.approx(row["S"], abs=0.1)
        assert np.isfinite(row["mean"]) == ("lam=1" in row["at"])
        assert row["second moment"] == row["mgf(0.01)"] == np.inf
    for row in tables(chinofunga)["The quantile function, and the order in b"]:
        assert row["printed median"] == pytest.approx(row["median"])
        assert row["likelihood-ratio order"] == "<="
    for row in tables(orozco)["Theorem 3.1"]:
        assert row["ours"] == pytest.approx(row["formula"])
    for row in tables(tarami)["The bounds after equation 5"]:
        ends = sorted([row["printed at 0"], 1])
        assert [row["least"], row["most"]] == pytest.approx(ends, rel=1e-5)
        assert row["course"] == ("falls" if row["a"] < 1 else "rises")


def test_the_series_sum_to_their_functions_within_the_radius_of_equation_8():
    found = tables(chinofunga)
    titles = [title for title in found if title.startswith("Equation")]
    for whole, ranked, squared in zip(*map(found.get, titles), strict=True):
        assert ranked["100 terms over the cdf"] == pytest.approx(1, rel=1e-5)
        assert squared["60 terms over f²"] == pytest.approx(1, rel=1e-5)
        assert (ranked["radius"], squared["radius"]) == pytest.approx([whole["radius"]] * 2, 1e-4)
