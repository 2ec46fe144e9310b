"""The right column for each role, and no warning about the ordinary ones."""

import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import lifedists as ld
from tests.test_layouts import expected, read, units

ENDPOINTS = " / 5,1,12,0 / 8,0,8,0 / 3,1,9,1 / 14,1,20,0 / 6,1,7,1"
TESTED = "hours,inspected,failed / 100,20,1 / 200,25,4 / 300,18,7 / 400,22,15"


@pytest.mark.parametrize("name", ["years_employed", "cure_time", "Age (years)", "los_days"])
def test_a_covariate_named_like_a_time_is_not_taken_unasked(name):
    text = f"tte,event,{name} / 12.5,1,20 / 180.5,0,31 / 33.5,1,8 / 5.5,1,25 / 180.5,0,14"
    with pytest.raises(ValueError, match="time='tte'"):
        read(text)
    assert units(read(text, time="tte")) == expected("12.5 33.5 5.5 2*180.5+")


@pytest.mark.parametrize("header", ["time_to_relapse,status", "followup_months,dead", "Hours,F"])
def test_a_name_that_can_only_be_the_life_is_taken(header):
    assert units(read(f"{header},bmi / 5,F,21.5 / 9,S,30.1 / 7,F,25.2")) == expected("5 9+ 7")


@pytest.mark.parametrize(
    "header",
    [
        "pfs_time,pfs_event,os_time,death",
        "PFS months,PFS status,OS months,OS status",
        "ptime,pstat,futime,death",
        "time2,death2,time,death",
    ],
)
def test_a_chosen_time_takes_its_own_status(header):
    assert units(read(header + ENDPOINTS, time=1)) == expected("5 8+ 3 14 6")
    if "OS" not in header:
        assert units(read(header + ENDPOINTS, time=3)) == expected("12+ 8+ 9 20+ 7")


@pytest.mark.parametrize(
    "header", ["rtime,recur,dtime,death", "time,relapse,os_time,death", "ttp,progressed,os,status"]
)
def test_the_status_of_another_endpoint_is_not_taken_unasked(header):
    with pytest.raises(ValueError, match="may be the status of"):
        read(header + ENDPOINTS, time=1)
    assert units(read(header + ENDPOINTS, time=3)) == expected("12+ 8+ 9 20+ 7")


def cohort(size):
    rng = np.random.default_rng(size)
    return pd.DataFrame(
        {
            "time": np.ceil(100 + 900 * rng.weibull(1.2, size)),
            "status": np.arange(size) % 3 > 0,
            "stage": rng.integers(1, 5, size),
            "celsius": rng.choice([60, 80, 95], size),
            "karno": 10 * rng.integers(4, 10, size),
            "diagyr": rng.integers(1970, 1979, size),
            "albumin": rng.uniform(2, 5, size),
            "weight": rng.integers(50, 99, size),
            "outcome": None,
        }
    )


@pytest.mark.parametrize("size", [4, 15, 300])
def test_covariates_draw_no_warning(size):
    frame = cohort(size)
    assert list(ld.read(frame).columns) == list(frame)[2:]
    assert ld.read(frame[["time", "celsius", "albumin", "diagyr"]]).n == size


def test_evidence_of_a_role_draws_a_warning():
    frame = cohort(60)
    with pytest.warns(UserWarning, match="counts='num_devices'"):
        ld.read(frame.assign(num_devices=frame.stage))
    with pytest.warns(UserWarning, match="entry='tau'"):
        ld.read(frame.assign(tau=frame.time * np.linspace(0.1, 0.9, 60)))
    with pytest.warns(UserWarning, match="counts='Menge'"):
        read("lower,upper,Menge / 0,5,12 / 5,9,30 / 9,20,14")


def test_a_survivor_cannot_leave_before_it_enters():
    with pytest.raises(ValueError, match="row 4: the unit leaves before"):
        read("entry,time,event / 60,72,1 / 70,81,0 / 70,12,0")


def test_units_inspected_once():
    data = read(TESTED)
    assert repr(data) == "Lifetimes(85 units: 58 right-censored, 27 left-censored)"
    assert ld.fit("weibull", data).params == pytest.approx({"c": 2.494875, "scale": 386.412}, 1e-5)
    renamed = TESTED.replace("inspected,failed", "n,r")
    assert units(read(renamed, inspected="n", event="r")) == units(data)
    with pytest.raises(ValueError, match="row 3: more units failed"):
        read(TESTED.replace("25,4", "3,4"))
    with pytest.raises(ValueError, match="same units again"):
        read("hours,inspected,failed / 100,20,1 / 200,19,4 / 300,15,7")


def test_serial_numbers_in_a_workbook_that_counts_from_1904():
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    serial = (datetime.date(2021, 3, 1) - datetime.date(1904, 1, 1)).days
    book.active.append(["Installed", "Removed"])
    book.active.append([serial, datetime.datetime(2021, 3, 11)])
    book.save(content := io.BytesIO())
    assert units(read(content.getvalue())) == expected("10")


def test_a_narrow_space_before_pm():
    assert units(read("in,out / 1/13/21 6:00\u202fAM,1/14/21 6:00\u202fPM")) == expected("1.5")


def test_parquet_is_named():
    with pytest.raises(ValueError, match="Parquet"):
        read(b"PAR1\x15\x04\x00\x00")


def test_weights_clusters_and_background_hazards():
    text = "t;event;w;clinic;rate / 5,5;1;1,250;A;0,01 / 9;0;2;B; / 7;1;0,5;A;0,02"
    data = read(text, weights="w", cluster="clinic", background="rate")
    assert (data.weights.tolist(), data.cluster.tolist()) == ([1.25, 2, 0.5], ["A", "B", "A"])
    assert (data.background.tolist(), data.columns) == ([0.01, 0, 0.02], {})
    with pytest.raises(ValueError, match="row 3: cluster is ''"):
        read(text.replace("B", ""), cluster="clinic")
    with pytest.raises(ValueError, match=r"row 4: weights is -0\.5"):
        read(text.replace("0,5", "-0,5"), weights="w")
    with pytest.warns(UserWarning, match="weights='weights'"):
        read(text.replace(";w;", ";weights;"))


@pytest.mark.parametrize(
    ("text", "options", "modes"),
    [
        ("t,status,why / 5,F,seal / 9,S,moved / 7,F,wear", {"mode": "why"}, ["seal", None, "wear"]),
        ("t,why / 5,seal / 9, / 7,wear", {"mode": "why"}, ["seal", None, "wear"]),
        ("t,status / 5,A / 9,Censored / 7,C", {"mode": "status"}, ["A", None, "C"]),
        ("t,event / 5,2 / 9,0 / 7,1", {"mode": "event", "event": "event"}, [2, None, 1]),
        ("t,why / 5,S / 9,- / 7,W", {"mode": "why", "failed": ["S", "W"]}, ["S", None, "W"]),
    ],
)
def test_failure_modes(text, options, modes):
    data = read(text, **options)
    assert (units(data), data.mode.tolist()) == (expected("5 9+ 7"), modes)


@pytest.mark.parametrize("codes", [(1, 0, 2), ("Seal", "Suspended", "Wear")])
def test_a_status_of_several_failures_points_to_mode(codes):
    with pytest.raises(ValueError, match="mode='status'"):
        read("t,status / 5,{} / 9,{} / 7,{}".format(*codes))


def test_a_frame_that_was_read_keeps_its_row_labels():
    frame = cohort(15)
    with pytest.raises(ValueError, match="different order"):
        ld.regress("weibull", ld.read(frame.sort_values("time")), frame[["celsius"]])
