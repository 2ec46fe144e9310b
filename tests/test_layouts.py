"""The layouts that engineers keep, and the columns that must not be passed over in silence."""

import datetime
import io
import re
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lifedists as ld
from lifedists._files.reading import reader
from tests.test_reading import xlsx

INF = np.inf
DATES = (
    "asset,installed,removed,failed / 1041,2021-03-01,2022-01-05,1 / "
    "1057,2021-04-11,2023-02-01,0 / 1102,2021-06-20,2021-12-24,1"
)
COUNTED = "hours,event,{} / 120,1,3 / 250,1,2 / 400,0,40"
SIDES = "Failure times,Suspension times / 11,20 / 17,45 / 26,45 / 38,"
INSPECTED = (
    "Age,Status,Count / 10,Left,2 / 10,Right,8 / 20,Left,5 / 20,Right,5 / 30,Left,8 / 30,Right,2"
)


def read(text, **options):
    """Read text in which " / " is a line break."""
    content = text if isinstance(text, bytes) else text.replace(" / ", "\n").encode()
    return ld.read(io.BytesIO(content), **options)


def units(data):
    """Each unit's two ends, in order."""
    ends = np.repeat(np.column_stack([data.lower, data.upper]), data.counts.astype(int), axis=0)
    return sorted(map(tuple, ends.tolist()))


def expected(text):
    """Units written as 5 (failed), 5+ (right-censored), 5- (left-censored), 5..8, or 3*5."""
    found = []
    for count, low, high, mark in re.findall(
        r"(?:(\d+)\*)?(\d+(?:\.\d+)?)(?:\.\.(\d+))?([+-]?)", text
    ):
        ends = (-INF if mark == "-" else float(low), INF if mark == "+" else float(high or low))
        found += [ends] * int(count or 1)
    return sorted(found)


# The shapes and scales are those of R's survreg.
@pytest.mark.parametrize(
    ("text", "options", "shape", "scale"),
    [
        *[
            (COUNTED.format(name), {}, 1.142203, 2574.017)
            for name in ("n_items", "No. of units", "Pcs", "number of events", "# parts")
        ],
        ("Hours,Type / 12,Exact / 30,Exact / 8,Left / 45,Right", {}, 0.8978249, 30.25969),
        (INSPECTED, {}, 1.827105, 23.54626),
        (INSPECTED, {"failed": "Left"}, 1.827105, 23.54626),
        (SIDES, {}, 1.805885, 42.38675),
        (
            "Failure times,Qty,Suspension times,Qty / 11,1,20,1 / 17,1,45,2 / 26,1,, / 38,1,,",
            {},
            1.805885,
            42.38675,
        ),
        (DATES, {}, 1.427251, 541.4233),
        (DATES.replace("asset", "cost"), {}, 1.427251, 541.4233),
        (
            "Hours\tStatus\tCount / 12\tFailed\t\t1 / 30\tFailed\t\t2 / 45\tCensored\t5",
            {},
            1.619865,
            70.12410,
        ),
        (
            "1 14 1 / 1 22 0 / 2 9 1 / 2 31 1 / 2 40 0",
            {"event": 3, "counts": "none"},
            1.613644,
            34.08924,
        ),
    ],
)
def test_the_weibull_of_each_layout(text, options, shape, scale):
    res = ld.fit(stats.weibull_min, read(text, **options))
    assert res.params == pytest.approx({"c": shape, "scale": scale}, rel=2e-6)


@pytest.mark.parametrize(
    ("text", "sample"),
    [
        ("Hours,Failures,Suspensions / 100,1,0 / 250,1,3 / 500,0,170", "100 250 3*250+ 170*500+"),
        ("Week;No. failed;No. censored / 1;2; / 2;;3 / 4;1;1", "2*1 3*2+ 4 4+"),
        ("time,n.risk,n.event,n.censor / 5,9,2,1 / 8,6,1,5", "2*5 5+ 8 5*8+"),
        ("Cycles,Failed,Removed / 10,2,1 / 20,0,4", "2*10 10+ 4*20+"),
        ("From,To,Failures,Suspensions / 0,5,2,0 / 5,9,1,3", "2*0..5 5..9 3*9+"),
        ("lower,upper,Failures,Suspensions / 0,5,2,0 / 5,9,1,3", "2*0..5 5..9 3*9+"),
        ("Suspensions,Failures / 20,11 / 45,17 / 45,", "11 17 20+ 2*45+"),
        ("id,Failed (h),Not failed (h) / 1,11, / 2,,20 / 3,17,", "11 17 20+"),
        ("Failure time,Censoring time,n / 11,,2 / ,20,3", "2*11 3*20+"),
        ("Failure hours,Suspension hours,Number suspended / 11,20,4 / 17,,", "11 17 4*20+"),
        ("Start,End,Status / 5,9,Interval / ,4,Left / 7,,Right / 6,6,Exact", "5..9 4- 7+ 6"),
        ("T1,T2,Type / 5,9,Interval / 4,,Left / 7,,Right / 6,,Exact", "5..9 4- 7+ 6"),
        ("Hours,Last OK,State / 9,5,Interval / 4,,Left / 7,,Right / 6,,Failed", "5..9 4- 7+ 6"),
        ("start,end,status / 0,4,F / 7,,S", "0..4 7+"),
        ("t,cens / 4,L / 7,R / 6,E", "4- 7+ 6"),
        ("t,Result / 4,Left-censored / 7,right censored / 6,Failure", "4- 7+ 6"),
        ('t,"status (0=right, 1=exact, 2=left)" / 4,2 / 7,0 / 6,1', "4- 7+ 6"),
        ("Time to failure,Time in service / 11,20 / 17,", "11 17 20+"),
        ("#,Days survived / 1,5 / 2,6", "5 6"),
        ("Hours,Group / 5,Failed / 6,Suspended", "5 6+"),
        ("In,Out / 13/01/2021,03/02/2021 / 01/02/2021,02/02/2021", "21 1"),
        ("Removed,Fitted / 1/13/21,1/3/21 / 2/1/21,1/2/21", "10 30"),
        ('Date in,Date out / 5 Jan 2021,"Jan 7, 2021" / 05-Jan-21,2021-01-06 12:00', "2 1.5"),
        ("id,installed,removed,failed / 17,44256,44566,1 / 9,44297,44958,0", "310 661+"),
        ("Printed,2024-01-05 / Date in service,Date out of service / 2021-03-01,2021-03-05", "4"),
        ("start,end / 20210301,20210305 / 20210301,20210401", "4 31"),
        (
            "Installed,Failed on,Last seen / 2021-01-01,2021-01-11, / 2021-01-01,,2021-02-01",
            "10 31+",
        ),
        ("Hours,Status / 120:30,F / 7:15:00,S", "120.5 7.25+"),
        ("Hours,Status,Cycle count / 5,F,1000 / 9,S,2200", "5 9+"),
        ("Asset,Installed,Removed,Failed / 1070,9 Aug 2018,15 Aug 2018,0", "6+"),
        ("Cycle count,Status / 5,F / 9,S", "5 9+"),
        ("Unit,Hours / 1,120 / 2,25 / 3,400 / MTBF,181.7", "120 25 400"),
        ("life,event / 1 days 12:00:00,1 / 3 days,0", "1.5 3+"),
    ],
)
def test_layouts_read_with_no_options(text, sample):
    assert units(read(text)) == expected(sample)


@pytest.mark.parametrize(
    ("text", "hint", "options", "sample"),
    [
        (
            "Hours,Disposition / 120,Returned / 250,Returned / 400,In service",
            "'Disposition'.*failed=",
            {"failed": "Returned"},
            "120 250 400+",
        ),
        ("Months,Status / 5,Left / 6,Running", "'Left'", {"failed": "Left"}, "5 6+"),
        ("a,b,time / 1,1,14 / 1,0,22 / 2,1,9", "'a', 'b' could each", None, None),
        ("1 14 1 / 1 22 0 / 2 9 1 / 2 31 1 / 2 40 0", "'column 1', 'column 3'", None, None),
        ("in,out / 01/02/2021,03/02/2021", "dayfirst=True", {"dayfirst": True}, "2"),
        ("in,out / 01/02/2021,03/02/2021", "dayfirst=False", {"dayfirst": False}, "59"),
        ("in,out / 21-03-01,21-04-01", "2024-01-31", None, None),
        ("in,out / 13/01/2021,01/14/2021", "row 2: .*day first", None, None),
        ("in,out / 2021-01-01,2021-02-30", "row 2: .*not a date", None, None),
        ("installed,removed / 2021-03-01,2021-02-01", "row 2: 'removed' is before", None, None),
        (
            "installed,failed / 2021-01-01,2021-01-11 / 2021-01-21,",
            "row 3: .*as_of=",
            {"as_of": datetime.date(2021, 1, 31)},
            "10 10+",
        ),
        (
            "built,installed,failed / 2020-01-01,2021-01-01,2021-01-11",
            "start= and end=",
            {"start": "installed"},
            "10",
        ),
        ("installed,removed,status / 2021-01-01,,F / 2021-01-01,2021-02-01,S", "row 2", None, None),
        ("asset,failed / 1041,1 / 1057,0", "time=", {"time": "asset"}, "1041 1057+"),
        ("pump,in,out,failed / 17,2021-03,2022-01,1 / 9,2021-04,2022-02,0", "time=", None, None),
        ("Hours,Result / 5,Fail / 6,Pass", "'Result'", {"failed": "Fail"}, "5 6+"),
        ("widget,sold,failed / 17,2021-01-01,1 / 9,2021-02-01,0", "'sold'", None, None),
        (
            "age (years),diagnosed,died / 61,2021-01-01,2021-01-11 / 50,2021-01-01,2021-03-01",
            "start= and end=",
            {"start": 2, "end": 3},
            "10 59",
        ),
        (
            "Hours,Failures,Gone / 100,2,0 / 250,1,3",
            "event='Failures' with censored=",
            {"event": "Failures", "censored": "Gone"},
            "2*100 250 3*250+",
        ),
        ("Hours,Failed,Survived / 10,1,19 / 20,3,16 / 30,2,14", "left on test", None, None),
        (
            "id,failure time,censor time / 1,5,9 / 2,,8 / 3,4,7",
            "each row is one unit",
            {"time": 2, "suspensions": 3},
            "5 4 9+ 8+ 7+",
        ),
        ("Start,End,Status / x,9,Interval / 4,,Right", "row 2: lower is 'x'", None, None),
        ("Failures,Suspensions / 5,9 / 6,inf / 7,", "row 3: .*inf", None, None),
        ("Hours,Status / 5,Interval / 6,Right", "row 2: .*two columns", None, None),
        ("Hours,Status / 5,Left / 6,Right / 7,Bad", "(?!.*failed=)row 4", None, None),
        ("time,event,cutoff / 5,1,9 / 6,0,9", "cutoff='cutoff'", {"cutoff": "none"}, "5 6+"),
        ("time,truncation / 5,9 / 6,8", "cutoff='truncation'", {"cutoff": 2}, "5 6"),
        ("time (days),entry (months) / 50,1 / 60,2", "units differ", None, None),
        ('time / 1 / "" / 3 / 4', "row 3: time is blank", None, None),
        ('time / 1 / 3 / ""', "row 4: time is blank", None, None),
        ("id,time / 1,5 / 2, / 3,7", "row 3: time is blank", None, None),
        ("Hours,Failed on site / 5,yes / 6,no", "'Failed on site'", {"event": 2}, "5 6+"),
        ("Hours,Failed under load / 5,1 / 6,0", "'Failed under load'", {"event": 2}, "5 6+"),
        ("Hours,Stress test result / 5,1 / 6,0", "'Stress test result'", {"event": 2}, "5 6+"),
        ("Hours,Status,Left censored / 5,F,1 / 6,S,0", "Exact, Right, Left", None, None),
        ("Hours,Left censored / 5,1 / 6,0", "Exact, Right, Left", None, None),
        ("failures,right_censored,left_censored / 5,6,2 / 7,,", "Exact, Right, Left", None, None),
        ("Time,Unit / 120,hours / 25,days", "'days', 'hours'", None, None),
        ("in,failed / 2021-01-01,2021-02-01 / 2021-01-01,9999-12-31", "row 3: .*blank", None, None),
        ("Asset code,Status / 41,F / 157,S", "time=", None, None),
        ("Year,Status / 2019,F / 2021,S", "time=", None, None),
        ("Week,Cumulative failures / 1,1 / 2,3 / 3,7", "time=", None, None),
        ("Hours at install,Hours at removal / 1,4 / 0,3", "time='Hours at removal'", None, None),
        ("time / 12:30 / 14:05", "clock time", None, None),
    ],
)
def test_questions_and_their_answers(text, hint, options, sample):
    with pytest.raises(ValueError, match=hint):
        read(text)
    if options:
        assert units(read(text, **options)) == expected(sample)


@pytest.mark.parametrize(
    ("text", "advice", "quiet"),
    [
        (COUNTED.format("Stk"), "counts='Stk'", {"counts": "none"}),
        (COUNTED.format("No."), "counts='No.'", {"counts": "none"}),
        *(
            (COUNTED.format(name), f"counts={name!r}", {"counts": "none"})
            for name in ("Lot", "Batch", "Units per batch", "Size of group")
        ),
        (COUNTED.format("Qty to date"), "'Qty to date'", {"counts": "Qty to date"}),
        ("Hours,Status ID / 5,1 / 6,0 / 9,1", "event='Status ID'", {"event": "Status ID"}),
        ("Hours,Status,Units / 5,F,1 / 6,F,2 / 9,S,3", "counts='Units'", {"counts": "Units"}),
        ("Hours,Status,Fleet / 5,F,1 / 6,F,2 / 9,S,40 pcs", "counts='Fleet'", {"counts": "none"}),
        (
            "Hours,Status,Delay / 400,F,100 / 300,S,0",
            "entry='Delay'",
            {"entry": 3, "counts": "none"},
        ),
        ("Age,Obs / 10,Left / 10,Right / 20,Left", "event='Obs'", {"event": "Obs"}),
        (
            "Fitted,Removed,Why / 2021-01-01,2021-02-01,Seal / 2021-01-01,2021-03-01,Planned",
            "event='Why'",
            {"failed": "Seal"},
        ),
        (COUNTED.format("platelet count"), "counts='none'", {"counts": "platelet count"}),
        ("Hours,Fate / 5,Scrap / 6,Scrap / 9,Going", "event='Fate'", {"event": "none"}),
        (COUNTED.format("Units on line"), "counts='Units on line'", {"counts": "none"}),
        ("Hours,Failed,Units lost / 5,1,3 / 9,0,0", "'Units lost'", {"counts": "none"}),
        ("Fitted,Last seen / 2021-03-01,2021-03-05", "'Last seen'", {"event": "none"}),
        ("t,Failures,Suspensions,Leaks / 5,2,3,1 / 9,0,7,4", "'Leaks'", {"counts": "none"}),
        ("Hours,Q / 5,-1 / 6,7 / 9,7", "event='Q'", {"event": "none"}),
        ("Hours,Note / 5,seal / 6,was still running / 9,", "event='Note'", {"event": "none"}),
        ("Hours,Status,Since / 5,F,1.5 / 9,S,3.5", "entry='Since'", {"entry": "none"}),
        ("Hours,Status,Until / 5,F,7.5 / 9,F,9.5", "cutoff='Until'", {"cutoff": "none"}),
        ("Hours,Other / 5,7.5 / 9,3.5 / 8,", "suspensions='Other'", {"suspensions": "none"}),
        ("Hours,Failures,Gone / 10,1,0 / 20,0,30", "censored='Gone' with", {"counts": "none"}),
        ("time,n.risk,n.event / 5,9,2 / 8,6,1", "'n.risk'", {"censored": "none"}),
        ("t,event,Type / 5,1,Exact / 6,1,Left / 7,0,Right", "event='Type'", {"event": "event"}),
        ("Hours,State,Failed / 5,TX,1 / 6,CA,0", "event='State'", {"event": "Failed"}),
        ("widget,failed / 1041,1 / 1057,0 / 1102,1", "time='widget'", {"time": "widget"}),
        (
            "Hours,in,out / 900,2021-01-01,2021-02-01 / 5,2021-01-01,2021-04-01",
            "start= and end=",
            {"time": "Hours"},
        ),
    ],
)
def test_a_column_that_could_change_the_answer_is_named(text, advice, quiet):
    with pytest.warns(UserWarning, match=re.escape(advice)):
        read(text)
    read(text, **quiet)


@pytest.mark.parametrize(
    "text",
    [
        "Serial no,Site,Hours,Status,Temp,Comment / 77,A,5,F,80,worn / 12,A,9,S,90,",
        "Unit,Installed,Hours,Status,Failure mode / 4,2021-01-01,5,F,seal / 9,2021-02-01,9,S,",
        "Hours,Status,Side,Supplier,Cost / 5,F,Left,Acme,120 / 9,S,Right,Acme,80",
        "Hours,Status,Lot,Load kN,Stress level,Date of test / 5,F,1041,3,1,x / 9,S,1057,40,7,y",
    ],
)
def test_ordinary_spare_columns_draw_no_warning(text):
    assert units(read(text)) == expected("5 9+")


def test_a_reason_for_removal_is_named_though_some_units_are_in_service():
    rows = "2021-01-01,2021-02-01,Seal / 2021-01-01,2021-03-01,Planned / 2021-01-01,,"
    with pytest.warns(UserWarning, match="event='Why'"):
        read(f"Fitted,Removed,Why / {rows}", as_of="2021-04-01")
    data = read(f"Fitted,Removed,Why / {rows}", as_of="2021-04-01", event="Why", failed="Seal")
    assert units(data) == expected("31 59+ 90+")


def test_a_date_that_only_some_units_have_may_be_their_status():
    text = "Miles,Return date / 120,2021-01-01 / 250, / 400,2021-03-01"
    with pytest.warns(UserWarning, match="event='Return date'"):
        read(text)
    assert units(read(text, event="Return date")) == expected("120 250+ 400")
    assert units(read(text, censored="Return date")) == expected("120+ 250 400+")


def test_a_start_on_the_first_day_of_1900_draws_a_warning():
    with pytest.warns(UserWarning, match="row 3, 'Installed'"):
        read("Installed,Failed / 2021-01-01,2021-02-01 / 1900-01-01,2021-02-01")


@pytest.mark.parametrize(("last", "kind"), [(",545", "sum"), ("Gemiddeld,181.7", "mean")])
def test_a_summary_under_any_label_draws_a_warning(last, kind):
    with pytest.warns(UserWarning, match=f"Row 5 .* the {kind} of those above"):
        read(f"id,Hours / 1,120 / 2,25 / 3,400 / {last}")


@pytest.mark.parametrize("name", ["TrunTime", "left_trunc", "Truncation age", "ltrunc"])
def test_left_truncation_under_any_spelling(name):
    assert read(f"{name},time,event / 2,5,1 / 3,9,0").entry.tolist() == [2, 3]


@pytest.mark.parametrize("name", ["cutoff", "Cut-off (days)", "right truncation", "rtrunc"])
def test_right_truncation(name):
    assert read(f"time,{name} / 5,9 / 6,").cutoff.tolist() == [9, INF]


def test_a_date_of_cutoff_becomes_an_age():
    data = read("sold,failed,cutoff date / 2021-01-01,2021-01-11,2021-01-31")
    assert (data.lower.tolist(), data.cutoff.tolist()) == ([10], [30])


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("Hours / 5 / 6", "hours"),
        ("age (days),event / 5,1", "days"),
        ("time_months,event / 5,1", "months"),
        ("Life [1000 h] / 5 / 6", "1000 h"),
        ("time,event / (h), / 5,1", "hours"),
        ("Time,Unit / 5,days / 6,days", "days"),
        ("time (approx),event / 5,1", None),
        (DATES, "days"),
    ],
)
def test_the_stated_unit_is_kept(text, unit):
    assert read(text).unit == unit


def test_other_columns_follow_their_rows():
    data = read("Hours;Failures;Suspensions;Temp;Supplier / 10,5;1;2;1.250;Acme / 20;0;3;;NA")
    assert list(data.columns) == ["Temp", "Supplier"]
    np.testing.assert_array_equal(data.columns["Temp"], [1250, 1250, np.nan])
    assert data.columns["Supplier"].tolist() == ["Acme", "Acme", None]


def test_workbook_durations_and_dates():
    rows = [["Run time", "Status"], [datetime.timedelta(hours=120.5), "F"]]
    data = read(xlsx(A=[*rows, [datetime.timedelta(hours=7.25), "S"]]))
    assert (units(data), data.unit) == (expected("120.5 7.25+"), "hours")
    day = datetime.datetime
    rows = [["In", "Out"], [day(2021, 1, 2), day(2021, 1, 3, 12)], [day(2021, 1, 2), None]]
    assert units(read(xlsx(Notes=[["none"]], A=rows), as_of="2021-02-01")) == expected("1.5 30+")


@pytest.mark.parametrize(
    "sheets",
    [
        {"Data": [["time"], ["=B!A1*2"], ["=B!A1*3"]], "B": [[5]]},
        {"Data": [["=2*3"], [5], [7]]},
        {"Data": [["time"], [5], ["=A2 * 2 + 1 - 3"]]},
        {"Data": [["time", "status"], [5, '=IF(A2>3,"F","S")']]},
    ],
)
@pytest.mark.parametrize("placeholder", [b"<v/>", b"<v>0</v>"])
def test_formulas_without_results_are_refused(sheets, placeholder):
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(xlsx(**sheets))) as old, zipfile.ZipFile(saved, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<v ?/>|<v></v>", placeholder, old.read(name)))
    with pytest.raises(ValueError, match="formula with no saved result"):
        read(saved.getvalue())


def test_too_little_memory_is_named(monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(reader, "read_text", exhausted)
    with pytest.raises(MemoryError, match="The input: there is too little memory"):
        read("1 / 2")


def test_data_frames():
    frame = pd.DataFrame({"Hours": [1.234, 850], "failed": [True, False], "site": ["A", None]})
    for same in (frame, frame.set_index("Hours"), frame.convert_dtypes()):
        data = ld.read(same)
        assert units(data) == expected("1.234 850+")
        assert data.columns["site"].tolist() == ["A", None]
    assert units(ld.read(frame[:1])) == expected("1.234")
    with pytest.raises(ValueError, match="row 2: time is blank"):
        ld.read(pd.DataFrame({"time": [1, np.nan, 3]}))
    spans = pd.to_timedelta(["36h", "2 days"])
    assert units(ld.read(pd.DataFrame({"age": spans}))) == expected("1.5 2")
    start = pd.to_datetime(["2021-01-01", "2021-01-02"])
    dated = pd.DataFrame({"installed": start, "failed": [start[1], pd.NaT]})
    assert units(ld.read(dated, as_of=pd.Timestamp("2021-01-12"))) == expected("1 10+")


def test_status_words_in_lifetimes():
    words = ["Exact", "F", "Left", "right", "Suspended"]
    for event in (words, np.array(words), pd.Categorical(words)):
        assert units(ld.Lifetimes([1, 2, 3, 4, 5], event)) == expected("1 2 3- 4+ 5+")
    assert units(ld.Lifetimes([1, 2], ["T", "F"])) == expected("1 2+")
    with pytest.raises(ValueError, match=r"event\[1\] is 'Interval'.*Lifetimes.intervals"):
        ld.Lifetimes([1, 2], ["F", "Interval"])
    with pytest.raises(ValueError, match=r"event\[1\] is 'None'"):
        ld.Lifetimes([1, 2], ["F", None])


def test_lifetimes_guesses_neither_units_nor_columns():
    with pytest.raises(TypeError, match="one unit"):
        ld.Lifetimes(np.array([np.timedelta64(2, "D"), np.timedelta64(5, "h")], dtype=object))
    with pytest.raises(ValueError, match="give one column"):
        ld.Lifetimes(pd.DataFrame({"time": [5.0], "event": [1]}))


def as_words(sample, random):
    rows = [("Start", "End", "Status", "Qty")]
    for age, failures, suspensions in sample:
        kinds = [(age, age, "Exact"), ("", age, "Left"), (age, age + 7, "Interval")]
        rows += [(*random.choice(kinds), failures), (age, "", "Right", suspensions)]
    rows.append((1, 2, "Interval", 1))
    ends = [((low or -INF, high or INF), count) for low, high, _, count in rows[1:]]
    return rows, ends


def counted(sample):
    return [pair for t, f, s in sample for pair in (((t, t), f), ((t, INF), s))]


def as_counts(sample, random):
    header = random.choice([("Hours", "Failures", "Suspensions"), ("t", "n failed", "n censored")])
    rows = [(age, failures or "", suspensions) for age, failures, suspensions in sample]
    return [header, *rows, (9, 1, 2), (3, 4, 9)], counted([*sample, (9, 1, 2), (3, 4, 9)])


def as_two_lists(sample, random):
    header = ("Failure time", "Failure count", "Suspension time", "Suspension count")
    rows = [(age, failures, age, suspensions) for age, failures, suspensions in sample]
    return [header, *rows, (9, 1, "", "")], counted([*sample, (9, 1, 0)])


def as_dates(sample, random):
    form = random.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%b %d, %Y"])
    last = datetime.date(2024, 1, 31)
    rows = [("Installed", "Failed", "Count")]
    for age, failures, suspensions in [*sample, (3, 7, 7)]:
        start = (last - datetime.timedelta(age)).strftime(form)
        rows += [(start, last.strftime(form), failures), (start, "", suspensions)]
    return rows, counted([*sample, (3, 7, 7)])


@pytest.mark.parametrize("layout", [as_words, as_counts, as_two_lists, as_dates])
@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    st.lists(st.tuples(st.integers(1, 9000), st.integers(0, 5), st.integers(0, 40)), max_size=8),
    st.randoms(use_true_random=False),
)
def test_random_data_in_each_layout_read_back(layout, sample, random):
    rows, ends = layout(sample, random)
    frame = pd.DataFrame(rows[1:], columns=rows[0], dtype=object).replace("", None)
    frame = frame[random.sample(rows[0], len(rows[0]))]
    form = random.choice([",", ";", "\t", "frame", "xlsx"])
    if form == "xlsx":
        source = io.BytesIO(xlsx(A=[list(frame), *frame.to_numpy().tolist()]))
    else:
        source = frame if form == "frame" else io.StringIO(frame.to_csv(sep=form, index=False))
    data = ld.read(source, as_of="2024-01-31" if layout is as_dates else None)
    assert units(data) == sorted(pair for pair, count in ends for _ in range(count))


NAMES = ["Hours", "Failures", "Suspensions", "Status", "Start", "End", "in", "out", "Qty", ""]
NAMES += ["entry", "cutoff", "id", "x"]
CELLS = ["", "0", "1", "2", "7.5", "1e999", "-inf", "9+", "F", "Left", "Interval", "30:15", "=A1"]
CELLS += ["2021-01-05", "03/04/2021", "31/02/21"]
ROLES = ["time", "event", "censored", "counts", "lower", "upper", "suspensions", "start", "cutoff"]


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.randoms(use_true_random=True))
def test_any_table_is_read_or_refused_by_name(random):
    header = random.choices(NAMES, k=random.randint(1, 4))
    pools = [random.sample(CELLS, 2) + ["5"] * random.randint(0, 3) for _ in header]
    rows = [header, *(map(random.choice, pools) for _ in range(random.randint(1, 4)))]
    options = {random.choice(ROLES): random.choice([1, 2, "none"])} if random.random() < 0.4 else {}
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            data = read("\n".join(map(",".join, rows)), **options)
        except ValueError as error:
            if not str(error).startswith("The input"):
                raise
        else:
            assert all(len(values) == len(data) for values in data.columns.values())


def outcome(text):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            data = ld.read(io.StringIO(text))
        except ValueError as error:
            return str(error)
    return (
        data.to_dict(),
        repr({k: v.tolist() for k, v in data.columns.items()}),
        [str(w.message) for w in caught],
    )


ODD_LINES = [
    *["", "  ", ",,", "# note", '""', "time,status,note", "Total,9", "7,F", "7,F,a,b", "7,F,a,"],
    *[
        ' 7.5 ,\tS , "a, b"',
        '"1,250.5",F,"say ""x"""',
        '7,F,"two\nlines"',
        '7,F,5" pipe',
        "7\xa0,F,é",
    ],
    *["7+,S,x", "7+,F,x", "x,F,x", ",F,x", ",,x", "7,,x", "7,Q,x", "1e3,F," + "long" * 30, "-0,F,"],
]


@settings(derandomize=True, deadline=None, max_examples=80)
@given(
    st.lists(st.tuples(st.integers(1, 70), st.sampled_from(ODD_LINES)), max_size=3), st.booleans()
)
def test_the_bulk_of_a_long_file_gets_the_same_checks(odd, is_narrow):
    lines = ["time,status,note", *(f"{i}.25,{'FS'[i % 2]},n{i % 3}" for i in range(1, 70))]
    for place, line in odd:
        lines.insert(place, line)
    text = "\n".join(line.split(",")[0] if is_narrow else line for line in lines)
    one_by_one = outcome(text)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("lifedists._files.reading.tables.splitting._HEAD_LINES", 10)
        patch.setattr("lifedists._files.reading.tables.bulk._BLOCK", 150)
        assert outcome(text) == one_by_one


def test_numbers_are_rounded_as_python_rounds_them():
    rng = np.random.default_rng(0)
    values = (rng.random(5000) * 10.0 ** rng.integers(-6, 18, 5000)).tolist()
    cells = [format(x, form) for x in values for form in ("", ".18e", ".4f", ".19g", ".24f")]
    cells += [str(2**53 + odd) for odd in (1, 3, 5)] + [
        "4503599627370496.5",
        "4503599627370497.501",
    ]
    assert read("time\n" + "\n".join(cells)).lower.tolist() == list(map(float, cells))


@pytest.mark.parametrize(
    ("last", "value"), [("0.125", 0.125), ("1.2e3", 1200), ("1,25", 1.25), ("1.234,5", 1234.5)]
)
def test_one_number_settles_the_decimal_mark_of_many_doubtful_ones(last, value):
    data = ld.read(io.StringIO("time;status\n" + "1.234;F\n" * 50 + f"{last};F\n"))
    assert (data.lower[0], data.lower[-1]) == (1234 if "," in last else 1.234, value)
