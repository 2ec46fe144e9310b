"""Terms: which columns become them, what they learn from the data, and how they are shown."""

import json
import re
from pathlib import Path

import formulaic
import numpy as np
import pandas as pd
import pytest

import lifedists as ld
from tests.test_covariates import TABLE, TIMES, regress
from tests.test_layouts import read

HOURS = [410, 980, 1900, 3300, 95, 260, 470, 900, 22, 70, 130, 240]
VOLTS = np.repeat([10, 15, 20], 4)
HOT = ld.Lifetimes([2100, 3400, 5000, 640, 1150, 1700, 210, 330, 560], np.arange(9) != 2)
KELVINS = np.repeat([358.0, 378, 398], 3)
LEARNED = ["center(volts)", "scale(volts)", "standardize(volts)", "poly(volts, 3)"]
LEARNED += ["poly(volts, 2, raw=True)", "bs(volts, df=5)", "bs(volts, 3, degree=1)"]


@pytest.mark.parametrize("name", ["unit_id", "", "Unnamed: 0", "rownames", "Specimen No.", "#"])
def test_row_numbers_are_no_covariate(name):
    rows = (f"{i},{t},{v}" for i, (t, v) in enumerate(zip(HOURS, VOLTS, strict=True), 1))
    reg = ld.regress("weibull", read(" / ".join([f"{name},hours,volts", *rows])))
    assert reg.coef == pytest.approx({"volts": -0.264602}, 1e-5)
    assert reg.params["c"] == pytest.approx(1.45899, 1e-5)
    assert "only labelling the rows" in str(reg)


def test_a_count_under_an_unknown_name_is_left_out_aloud_unless_asked_for():
    table = {"motor": np.arange(12)[::-1], "volts": VOLTS}
    with pytest.warns(UserWarning, match="motor is left out"):
        assert list(ld.regress("weibull", HOURS, table).coef) == ["volts"]
    assert len(ld.regress("weibull", HOURS, table, formula="motor + volts").coef) == 2
    assert list(ld.regress("weibull", HOURS, {"dose": np.arange(12)}).coef) == ["dose"]


def test_inputs_are_aligned_and_copied():
    frame = pd.DataFrame({"hours": HOURS, "volts": VOLTS.astype(float)})
    with pytest.raises(ValueError, match="different order"):
        ld.regress("weibull", frame.hours.sort_values(), frame[["volts"]])
    volts = VOLTS.astype(float)
    reg = ld.regress("weibull", HOURS, {"volts": volts}, formula="center(volts)")
    before = reg.at(volts=12).median()
    volts += 100
    assert reg.at(volts=12).median() == before


@pytest.mark.parametrize(
    ("name", "values", "unit"),
    [
        ("temp_K", KELVINS, "K"),
        ("temp", KELVINS, "K"),
        ("Temp (°F)", KELVINS * 1.8 - 459.67, "F"),
    ],
)
def test_the_unit_of_temperature(name, values, unit):
    with pytest.warns(UserWarning, match=f"'{unit}'") as caught:
        ld.regress("lognorm", HOT, {name: values}, formula=f"arrhenius(`{name}`)")
    advised = re.search(r"Write (.*) if so", str(caught[0].message))[1]
    reg = ld.regress("lognorm", HOT, {name: values}, formula=advised)
    assert list(reg.coef.values()) == pytest.approx([0.722971], 1e-5)
    assert "ratio low" not in str(reg)


def test_hot_degrees_celsius_can_be_stated():
    ld.regress("lognorm", HOT, {"temp_C": KELVINS}, formula="arrhenius(temp_C)")
    ld.regress("lognorm", HOT, {"temp": KELVINS}, formula="arrhenius(temp, unit='C')")


@pytest.mark.parametrize("formula", LEARNED)
def test_transforms_are_those_of_formulaic(formula):
    design = regress(formula=formula)._request.design
    theirs = formulaic.model_matrix(formula, TABLE).iloc[:, 1:]
    assert design.names == tuple(theirs)
    np.testing.assert_allclose(design.matrix, theirs, atol=1e-12)


def test_cr_spans_the_natural_splines():
    volts = TABLE.volts.to_numpy()
    knots = np.quantile(volts, np.linspace(0, 1, 5))
    powers = np.maximum(np.append(volts, [-5, 30])[:, None] - knots, 0) ** 3
    scaled = (powers[:, :-1] - powers[:, -1:]) / (knots[-1] - knots[:-1])
    basis = np.column_stack([np.ones(42), [*volts, -5, 30], scaled[:, :-1] - scaled[:, -1:]])
    logs = basis @ np.linalg.lstsq(basis[:40], np.log(TIMES), rcond=None)[0]
    for formula in ("cr(volts, df=4)", "cr(volts, df=4, constraints='center')"):
        medians = regress(formula=formula).at(volts=[*volts, -5, 30]).median()
        np.testing.assert_allclose(np.log(medians), logs, atol=1e-5)


@pytest.mark.parametrize(
    "formula", [*LEARNED, "cr(volts, 3):C(temp)", "volts + I(center(volts) * center(volts))"]
)
def test_counts_are_repeated_rows_and_a_row_alone_keeps_its_terms(formula):
    counts = np.arange(40) % 4 * (TABLE.volts > 3) + (np.arange(40) < 20)
    counted = ld.regress("lognorm", ld.Lifetimes(TIMES, counts=counts), TABLE, formula=formula)
    rows = np.repeat(np.arange(40), counts)
    repeated = ld.regress("lognorm", TIMES[rows], TABLE.iloc[rows], formula=formula)
    assert counted.coef == pytest.approx(repeated.coef, rel=1e-5, abs=1e-7)
    alone, _ = counted._request.rows_at(TABLE.iloc[7])
    np.testing.assert_allclose(alone[0], counted._request.design.matrix[7], atol=1e-12)
    assert np.isfinite(counted.at(volts=9.5, temp=150).median())


def test_a_file_of_an_earlier_version_keeps_its_terms(tmp_path):
    data = ld.Lifetimes(TIMES, counts=1 + 3 * (TABLE.volts > 5))
    by_rows = TABLE.assign(volts=TABLE.volts - TABLE.volts.mean())
    reg = ld.regress("lognorm", data, by_rows, formula="I(volts)")
    ld.save(reg, path := tmp_path / "old.json")
    text = json.dumps(json.loads(path.read_text())).replace("I(volts)", "center(volts)")
    path.write_text(text.replace(', "by_rows": false', ""))
    assert ld.load(path).at(volts=2).median() == pytest.approx(reg.at(volts=2).median())


def test_every_formula_of_the_manual_runs():
    page = (Path(__file__).parents[1] / "docs/regression.md").read_text(encoding="utf-8")
    cells = re.findall(r"^\| (`.*?) \|", page.partition("| Write |")[2].partition("\n\n")[0], re.M)
    formulas = [a or b for cell in cells for a, b in re.findall(r"`` (.*?) ``|`(.*?)`", cell)]
    table = TABLE.assign(a=TABLE.temp, b=TABLE.volts, x=TABLE.volts, humidity=TABLE.volts)
    assert len(formulas) > 15
    for formula in formulas:
        assert regress(table.assign(age=10 * TABLE.volts), formula=formula).status == "converged"


def test_no_ratio_for_a_column_that_moves_a_shape():
    reg = regress(formula="log(volts) + temp", shapes={"s": "volts"})
    ratios = {row["parameter"]: row.get("time ratio") for row in reg.to_dict()["table"]}
    assert ratios["log(volts)"] is None
    assert ratios["temp"] == pytest.approx(np.exp(reg.coef["temp"]))


@pytest.mark.parametrize(
    ("formula", "hint"),
    [
        ("offset(log(volts))", "fixed="),
        ("volts + strata(supplier)", "shapes="),
        ("as.factor(temp)", r"C\(x\)"),
        ("ns(volts, 3)", r"cr\(x"),
    ],
)
def test_the_spellings_of_r_get_a_hint(formula, hint):
    with pytest.raises(ValueError, match=hint):
        regress(formula=formula)


@pytest.mark.parametrize(("name", "ours"), [("lnorm", "lognormal"), ("llogis", "loglogistic")])
def test_the_laws_of_r_get_a_hint(name, ours):
    with pytest.raises(ValueError, match=f"did you mean '{ours}'"):
        ld.regress(name, TIMES, TABLE)


def test_at_takes_a_table():
    reg = regress(formula="volts + supplier")
    table = TABLE.assign(hours=TIMES)
    by_name = reg.at(volts=TABLE.volts, supplier="c").median()
    np.testing.assert_array_equal(reg.at(table, supplier="c").median(), by_name)


def test_rows_with_missing_covariates_are_dropped_on_request(tmp_path):
    table = TABLE.assign(volts=TABLE.volts.mask(TABLE.index < 3), temp=np.nan)
    reg = regress(table, formula="log(volts) + supplier", missing="drop")
    rest = ld.regress("lognorm", TIMES[3:], TABLE[3:], formula="log(volts) + supplier")
    assert reg.coef == pytest.approx(rest.coef)
    ld.save(reg, tmp_path / "reg.json")
    assert "missing covariate: 3." in str(ld.load(tmp_path / "reg.json"))
