"""Nevada charts, from arrays and as people keep them in files."""

import datetime
import io
import json

import numpy as np
import pandas as pd
import pytest

import lifedists as ld
from lifedists._cli import main
from tests.test_layouts import expected, read, units
from tests.test_reading import xlsx

# ReliaSoft's example.
SHIPPED, RETURNS = [100, 140, 150], [[3, 3, 5], [None, 2, 4], [None, None, 4]]
UNITS = expected("9*0..1 7*1..2 5*2..3 89*3+ 134*2+ 146*1+")
CHART = "Month,Shipped,Jul,Aug,Sep / Jun,100,3,3,5 / Jul,140,,2,4 / Aug,150,,,4"
CALENDAR = "{},100,3,3,5 / {},140,-,2,4 / {},150,-,-,4"
SERVICE = "{},100,3,3,5 / {},140,2,4, / {},150,4,,"


@pytest.mark.parametrize(
    ("ages", "shape", "scale"),
    [("interval", 1.39370102, 15.3511186), ("end", 2.49277549, 6.69505289)],
)
def test_the_weibull_under_each_convention(ages, shape, scale):
    for data in (ld.Lifetimes.warranty(SHIPPED, RETURNS, ages=ages), read(CHART, ages=ages)):
        assert ld.fit("weibull", data).params == pytest.approx({"c": shape, "scale": scale}, 1e-6)


def test_any_form_of_array():
    floats = np.array(RETURNS, dtype=float)
    frame = pd.DataFrame(floats).convert_dtypes()
    for returns in (floats, np.ma.masked_invalid(floats), frame, [[3, 3, 5], [2, 4], [4]]):
        assert units(ld.Lifetimes.warranty(SHIPPED, returns)) == UNITS


def test_a_shipment_with_no_period_yet_is_at_age_0():
    data = ld.Lifetimes.warranty([*SHIPPED, 70], [*RETURNS, [None] * 3])
    assert units(data) == sorted(UNITS + expected("70*0+"))
    assert ld.fit("weibull", data).loglik == pytest.approx(-94.0717342)


@pytest.mark.parametrize(
    ("shipped", "returns", "cause"),
    [
        ([100, 5, 150], RETURNS, r"returns\[1\]\[2\] brings the returns to 6"),
        (SHIPPED, [*RETURNS[:2], [1, None, 4]], r"returns\[2\]\[0\].*before its shipment"),
        (SHIPPED, [*RETURNS[:2], [None, None, 0.5]], r"returns\[2\]\[2\] is 0.5"),
        ([100, -1, 150], RETURNS, r"shipped\[1\] is -1"),
        ([100, 140], RETURNS, "3 rows"),
    ],
)
def test_a_faulty_array_names_the_cell(shipped, returns, cause):
    with pytest.raises(ValueError, match=cause):
        ld.Lifetimes.warranty(shipped, returns)


@pytest.mark.parametrize(
    "returns", [[[3, 3, 5], [0, 2, 4], [0, 0, 4]], [[3, 3, 5], [1, 2, 4], [None, None, 4]]]
)
def test_a_filled_cell_that_looks_too_early_draws_a_warning(returns):
    with pytest.warns(UserWarning, match="before"):
        ld.Lifetimes.warranty(SHIPPED, returns)


@pytest.mark.parametrize(
    ("labels", "unit"),
    [
        ("November|December|January|February", "months"),
        ("Nov-23|Dec-23|Jan-24|Feb-24", "months"),
        ("Okt 2023|Nov 2023|Dez 2023|Jan 2024", "months"),
        ("2023-11|2023-12|2024-01|2024-02", "months"),
        ("202311|202312|202401|202402", "months"),
        ("11/2023|12/2023|1/2024|2/2024", "months"),
        ("01/06/2024|01/07/2024|01/08/2024|01/09/2024", "months"),
        ("6/1/2024|7/1/2024|8/1/2024|9/1/2024", "months"),
        ("2024-01-31|2024-02-29|2024-03-31|2024-04-30", "months"),
        ("45292|45323|45352|45383", "months"),
        ("Q3 2023|Q4 2023|Q1 2024|Q2 2024", "quarters"),
        ("2020|2021|2022|2023", "years"),
        ("2023-W51|2023-W52|2024-W01|2024-W02", "weeks"),
        ("Month 1|Month 2|Month 3|Month 4", "months"),
        ("0|1|2|3", None),
    ],
)
def test_periods_under_any_label(labels, unit):
    labels = labels.split("|")
    charts = [
        f"Period,Sold,{','.join(labels[1:])} / " + CALENDAR.format(*labels),
        f"Period,Sold,{','.join(labels[:3])} / " + CALENDAR.format(*labels),
        "Period,Sold,1,2,3 / " + SERVICE.format(*labels),
    ]
    for chart in charts:
        data = read(chart)
        assert (units(data), data.unit) == (UNITS, unit)


@pytest.mark.parametrize(
    "text",
    [
        CHART.replace(",,,", ",0,0,").replace(",,", ",0,"),
        CHART.replace(",", ";"),
        CHART.replace(",,,", ",–,–,").replace(",,", ",–,").replace(",", "  "),
        "Pump returns, 2024 / " + CHART + " / Total,390,3,5,13 / Source: service desk",
        CHART.replace("Sep", "Sep,Oct,Nov") + " / ,390,3,5,13",
        "Month,Units,Jul,Aug,Sep,Total,Rate / Jun,100,3,3,5,11,11% / Jul,140,,2,4,6,4% / "
        "Aug,150,,,4,4,3%",
        "Month,Shipped,Returns / ,,Jul,Aug,Sep / " + CALENDAR.format("Jun", "Jul", "Aug"),
        "Ship month,Jul,Aug,Sep,Total shipped / Aug,,,4,150 / Jul,,2,4,140 / Jun,3,3,5,100",
        ",,Jun,Jul,Aug,Sep / Jun,100,,3,3,5 / Jul,140,,,2,4 / Aug,150,,,,4",
        "Shipped,Jul,Aug,Sep / 100,3,3,5 / 140,,2,4 / 150,,,4",
        "Lot,Qty,1,2,3 / " + CALENDAR.format(*"ABC"),
        "Lot,Qty,MIS 1,MIS 2,MIS 3 / " + SERVICE.format(*"ABC"),
        "Built,Qty,M0,M1,M2 / " + SERVICE.format("Jun", "Jul", "Aug"),
        "Cumulative returns / Month,Qty,1,2,3 / Jun,100,3,6,11 / Jul,140,2,6 / Aug,150,4",
    ],
)
def test_charts_as_people_keep_them(text):
    assert units(read(text)) == UNITS


@pytest.mark.parametrize(
    ("text", "sample"),
    [
        ("Month,Sold,Feb,Mar,Apr / Jan,10,,1, / Feb,20,,,2", "1..2 9*3+ 2*1..2 18*2+"),
        ("Month,Sold,MIS 1,MIS 2,MIS 3 / Jan,10,,1, / Mar,20,2", "1..2 9*3+ 2*0..1 18*1+"),
        ("Month,Sold,Feb,Mar,Apr / Jan,10,0,1, / Feb,20,,0,2", "1..2 9*2+ 2*1..2 18*2+"),
        ('Month,Sold,Feb,Mar / Jan,"1,200",1,0 / Feb,9,,0', "0..1 1199*2+ 9*1+"),
    ],
)
def test_blanks_that_mean_no_returns_and_those_past_the_warranty(text, sample):
    assert units(read(text)) == expected(sample)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Aug,150,,", "Aug,150,1,", r"'Jul' in row 4 \(Aug\) has returns before"),
        ("Jul,140,", "Jul,140,1", r"'Jul' in row 3 \(Jul\) has returns before"),
        ("Jul,140", "Jul,5", r"'Sep' in row 3 \(Jul\) brings the returns to 6"),
        ("Jul,140", "Jul,", "'Shipped' in row 3 .* blank"),
        ("2,4", "2,x", "row 3: 'Sep' is 'x'"),
        ("Sep", "Oct", "do not follow"),
        ("Jun,", "Apr,", "not its shipment's first period"),
        (CHART, "Month,Sold,Jul,Aug,Total / Jun,100,3,6,6 / Jul,140,,2,2", "running totals"),
        ("Jul,140", "Jly,140", "'Jly' is no date"),
    ],
)
def test_a_faulty_chart_names_the_cell(old, new, cause):
    with pytest.raises(ValueError, match=cause):
        read(CHART.replace(old, new))


def test_workbooks_and_frames():
    months = [datetime.datetime(2024, month, 1) for month in range(6, 10)]
    body = [[m, size, *row, "Acme"] for m, size, row in zip(months, SHIPPED, RETURNS, strict=False)]
    header = ["Ship date", "Quantity", *months[1:], "Supplier"]
    frame = pd.DataFrame(body, columns=header)
    book = io.BytesIO(xlsx(Returns=[["Warranty"], [], header, *body]))
    for source in (book, frame, frame.set_index("Ship date")):
        data = ld.read(source)
        assert (units(data), data.unit) == (UNITS, "months")
        assert set(data.columns["Supplier"]) == {"Acme"}


def test_a_layout_can_be_forced_either_way():
    text = "Los,Stk,1,2,3 / " + SERVICE.format(*"ABC")
    named = "Lot,Shipped,R1,R2,R3,Total / a,100,3,3,5,11 / b,140,,2,4,6 / c,150,,,4,4"
    for chart in (text, named, CHART.partition(" / ")[2], "100,3,3,5 / 140,2,4 / 150,4"):
        assert units(read(chart, layout="nevada")) == UNITS
    with pytest.raises(ValueError, match="no row heads the periods"):
        read("time,event / 5,1 / 9,0", layout="nevada")
    assert read("time,status,qty,week1,week2 / 5,F,2,0.5,0.7 / 9,S,3,0.1,0.2").n == 5


def test_the_command_takes_the_convention(tmp_path, capsys):
    (path := tmp_path / "chart.csv").write_text(CHART.replace(" / ", "\n"))
    assert main(["fit", str(path), "--model", "expon", "--ages", "end", "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["params"]["scale"] == pytest.approx((38 + 267 + 268 + 146) / 21)
    assert "failed at the age k" in err
