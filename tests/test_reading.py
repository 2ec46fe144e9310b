"""Files as people save and type them give the right sample, or say what is wrong."""

import datetime
import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lifedists as ld
from lifedists._files.reading import reader
from lifedists._files.reading.tables import grid, workbook

INF = np.inf


def read(text, **options):
    return ld.read(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


def assert_sample(data, times, failed):
    assert data.lower.tolist() == list(times)
    assert (data.lower == data.upper).tolist() == [bool(flag) for flag in failed]


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "time,event\n12.5,1\n1300,0\n7,1",
        " TIME , Status \r\n\r\n12.5, F\r\n,\r\n1300, S\r\n7, f\r\n",
        "Pump trial, 2024\nBatch,42\n\nid,Hours (h),censored,note\n1,12.5,0,\n2,1300,1,x\n3,7,0,",
        'time,failed\n12.5,yes\n"1,300",no\n7,YES',
        "sep=;\nZeit;Status\n12,5;ausgefallen\n1.300;zensiert\n7;ausgefallen",
        "time;event\n12,5;1,0\n1 300,0;0,0\n7;1,0",
        "time\tcensored\n12.5\tF\n1300\tT\n7\tF",
        "time,status (0 = failed)\n12.5,0\n1300,1\n7,0",
        "time,status (1=yes 0=no)\n12.5,1\n1300,0\n7,1",
        "time,censored\n12.5,failed\n1300,censored\n7,failed",
        "time,result\n12.5,failed\n1300,suspended\n7,failed",
        "time,age,sex,status\n12.5,61,1,1\n1300,70,2,0\n7,55,1,1",
        '"time" "status"\n"1" 12.5 1\n"2" 1300 0\n"3" 7 1',
        '"","time","status"\n"1",12.5,1\n"2",1300,0\n"3",7,1',
        "# made by a script\n# time event\n1.25e+01 1.0e+00\n1.3e+03 0.0e+00\n7.0e+00 1.0e+00",
        "Time to failure   Status\n12.5   F\n1300   S\n7   F",
        "time (h) status\n12,5 F\n1300 S\n7 F",
        "| time | event |\n|---|---|\n| 12.5 | 1 |\n| 1300 | 0 |\n| 7 | 1 |",
        "time,event\n(h),\n12.5,1\ntime,event\n1300,0\n7,1\nTotal,2\nSource: the plant's log",
        'time,event,note\n12.5,1,"two\nlines"\n1300,0,5" pipe\n7,1,',
        "```\ntime,event\nhours,-\n１２．５,1\n1300,0\n7,1\n```",
        "Lot;7\n12.5;1\n1300;0\n7;1",
        "time\tnote\n12.5\tbadly worn\n1300+\t\n7\t",
        "Failures\n12.5\n1300+\n7",
        "12.5,1\n1300,0\n7,1",
        "F\t12.5\nS\t1300\nF\t7",
        "12.5, 1300+,\n7.",
        "12,5; 1300 +; 7",
        "12,5 1300+ 7",
        "Table 2 Failure times of pumps\n12.5 1300+\n7",
        "Time to failure\n12,5\n1300+\n7",
        "time\n12,5\n1 300+\n7,0\n".replace(" ", "\u202f"),
    ],
)
def test_forms_of_one_sample(text):
    assert_sample(read(text), [12.5, 1300, 7], [1, 0, 1])


@pytest.mark.parametrize(
    ("text", "hint", "options", "times", "failed"),
    [
        ("time,status\n5,2\n6,1", "failed=2", {"failed": 2}, [5, 6], [1, 0]),
        ("time,status\n5,2\n6,2", "failed=2", {"failed": 2}, [5, 6], [1, 1]),
        ("5 2\n6 1\n8 1", "failed=2", {"failed": 2}, [5, 6, 8], [1, 0, 0]),
        ("t,status\n5,A\n6,B\n7,-1", "failed=", {"failed": ["a", "b"]}, [5, 6, 7], [1, 1, 0]),
        ("time,cens\n5,1\n6,0", "event='cens'", {"event": "cens"}, [5, 6], [1, 0]),
        ("time,flag\n5,1\n6,0", "censored='flag'", {"censored": "FLAG"}, [5, 6], [0, 1]),
        ("time,flag\n5,1\n6,0", "event='none'", {"event": "none"}, [5, 6], [1, 1]),
        ("time,mode\n5,wear\n6,censored", "status", {"failed": "wear"}, [5, 6], [1, 0]),
        ("time,status,censored\n5,1,0\n6,0,1", "event=", {"event": 2}, [5, 6], [1, 0]),
        ("hours,cycles\n5,50\n6,70", "time='hours'", {"time": "cycles"}, [50, 70], [1, 1]),
        ("time;event\n1.250;1\n2.500;1", "decimal=','", {"decimal": ","}, [1250, 2500], [1, 1]),
        ("time\n850\n1.200", "decimal='.'", {"decimal": "."}, [850, 1.2], [1, 1]),
        ("time\n1,250\n2,500", "decimal='.'", {"decimal": "."}, [1250, 2500], [1, 1]),
        ("12,5\n13,7", "decimal=','", {"decimal": ","}, [12.5, 13.7], [1, 1]),
        ("980, 1,200", "decimal=", {"decimal": "."}, [980, 1200], [1, 1]),
        ("1 250\n2 500", "separator='none'", {"separator": "none"}, [1250, 2500], [1, 1]),
        ("3 4\n5 6", "layout='list'", {"layout": "list"}, [3, 4, 5, 6], [1] * 4),
        ("Pump lifetime\n3 4\n5 6", "layout='list'", {"layout": "list"}, [3, 4, 5, 6], [1] * 4),
        ("n,time\n1,5\n2,6\n3,9", "counts='none'", {"counts": "none"}, [5, 6, 9], [1] * 3),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(text, hint, options, times, failed):
    with pytest.raises(ValueError, match=re.escape(hint)):
        read(text)
    assert_sample(read(text, **options), times, failed)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows of numbers"),
        ("time,event\n", "no rows of numbers"),
        ("time\n1\n\n2O\n3", "row 4: time is '2O', not a number"),
        ("12.5x\n13\n14", "row 1: time is '12.5x'"),
        ("time\n1\nNaN\n3", "row 3"),
        ("time\n1\n1_0", "row 3"),
        ("time\n1\n1e999", "row 3"),
        ("time,event\n1,1\n,0", "row 3: time is blank"),
        ("time,event\n1,1\n2,", "row 3: the status 'event' is blank"),
        ("time,event\n1,1\n2,5,1", "row 3: there are 3 values"),
        ("time;event\n1,5;1\n2.5;1", "row 3: .*decimal mark"),
        ("time,event\n1+,1\n2,1", r"row 2: \+ marks"),
        ("time\n2024-01-05\n2024-02-07", "row 2: .*a date"),
        ('time,note\n1,"open\n2,b\n3,c', "row 2: a quote"),
        ("time,count\n1,2\n\n2,0.5", "row 4: counts is 0.5"),
        ("time,entry\n5,1\n2,3", "row 3: entry is 3"),
        ("lower,upper\n5,1", "row 2: lower is 5"),
        ("lower,upper,status\n1,2,F\n3,4,S", "row 3: the status disagrees"),
        ("time\n1\n2\nabout 3", "row 4"),
        ("Time to failure\n1 200\n2 300", "may be one number"),
        ("1.5 +2.5 3.5", "starts with"),
        ("1.5 2. 25 3.5", "cut in two"),
        ("time,number\n5,3\n6,12", "counts='number'"),
        ("time,failures\n5,3\n6,12", "counts='failures'"),
        ("time,upper\n5,7\n6,12", "lower= and upper="),
        ("start,end\n1,2\n3,4", "lower= and upper="),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as xlsx"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x01\x02\x03", "not text"),
    ],
)
def test_faults_name_the_row_and_the_cause(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_errors_name_the_file(tmp_path):
    (path := tmp_path / "pumps.csv").write_text("time\n1\nx")
    with pytest.raises(ValueError, match=r"pumps\.csv, row 3"):
        ld.read(path)
    with pytest.raises(ValueError, match="no column 'age'"):
        ld.read(path, time="age")


def test_intervals_counts_and_entry():
    data = read("Left,Right,Qty\n,2,3\n2,4,1\n4,4,2\n4,Inf,7\n5,NA,1")
    assert data.lower.tolist() == [-INF, 2, 4, 4, 5]
    assert data.upper.tolist() == [2, 4, 4, INF, INF]
    assert data.counts.tolist() == [3, 1, 2, 7, 1]
    data = read("start,stop,event\n0,5,1\n2,9,0")
    assert_sample(data, [5, 9], [1, 0])
    assert data.entry.tolist() == [0, 2]
    assert read("Number in State\tState F or S\tState End Time\n2\tF\t5\n9\tS\t8").n == 11


def test_a_code_page_can_be_named():
    content = "номер;время\n7;1,5\n9;2,5".encode("cp1251")
    assert read(content, encoding="cp1251", time="время").lower.tolist() == [1.5, 2.5]


def test_workbooks():
    rows = [["Trial"], [], [None, "Time", "Failed"], [None, 1.234, True], [None, 850, False]]
    assert_sample(read(xlsx(Notes=[["none"]], Data=rows)), [1.234, 850], [1, 0])
    two = xlsx(A=[[1], [2]], B=[["3,5"], [4.25]])
    with pytest.raises(ValueError, match="sheet='A'"):
        read(two)
    assert read(two, sheet="b").lower.tolist() == read(two, sheet=2).lower.tolist() == [3.5, 4.25]
    with pytest.raises(ValueError, match=r"row 3: .*a date"):
        read(xlsx(A=[["time"], [1], [datetime.date(2024, 1, 5)]]))


def test_formulas_give_their_saved_result_and_never_a_blank():
    content = xlsx(A=[["lower", "upper"], [1, 2], [2, "=A3+1"], [4, 5]])
    with pytest.raises(ValueError, match=r"row 3: .*formula"):
        read(content)
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(saved, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>3</v>", old.read(name)))
    assert read(saved.getvalue()).upper.tolist() == [2, 3, 5]


@pytest.mark.parametrize(
    ("module", "limit"),
    [(reader, "MAX_BYTES"), (workbook, "MAX_UNPACKED_BYTES"), (grid, "MAX_ROWS")],
)
def test_size_limits(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(ValueError, match="past the limit"):
        read(xlsx(A=[[1], [2], [3]]))


# Hundredths that do not end in 0 show their decimal mark beyond doubt.
TIMES = st.integers(1, 10**8).filter(lambda n: n % 10).map(lambda n: n / 100)
SAMPLES = st.lists(st.tuples(TIMES, st.booleans()), min_size=3, max_size=12)
STATUSES = [
    ("event", "1", "0"),
    ("Status", "F", "S"),
    ("STATE", "Failed", "Suspended"),
    ("failed", "TRUE", "FALSE"),
    ("censored", "0", "1"),
    ("Censored?", "no", "yes"),
]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]


@settings(derandomize=True, deadline=None, max_examples=150)
@given(SAMPLES, st.randoms(use_true_random=False))
def test_tables_in_random_forms_read_back(sample, random):
    separator = random.choice([",", ";", "\t", " ", "|"])
    marks = random.choice([("", "."), ("", ","), (",", "."), (".", ","), ("\u00a0", ",")])
    style = str.maketrans(dict(zip(",.", marks, strict=True)))
    status, yes, no = random.choice(STATUSES)
    rows = [[random.choice(["time", "TIME", "Durée", "Life (h)"]), status, "Remark"]]
    rows += [[f"{t:,.2f}".translate(style), yes if flag else no, "a b"] for t, flag in sample]
    order = random.sample(range(3), 3) if random.random() < 0.5 else [0, 1]
    pad = random.choice(["", " "])
    lines = random.choice([[], ["Bearing trial 7, été 2024"], ["Failure times", ""]])
    for row in rows:
        cells = [f'"{row[i]}"' if separator in row[i] else row[i] for i in order]
        lines += [(separator + pad).join(cells)] + [""] * (random.random() < 0.1)
    content = random.choice(["\n", "\r\n", "\r"]).join(lines).encode(random.choice(ENCODINGS))
    assert_sample(read(content), *zip(*sample, strict=True))


@settings(derandomize=True, deadline=None, max_examples=200)
@given(SAMPLES, st.integers(1, 8), st.sampled_from([" ", ", ", ",", "; ", "\t"]), st.booleans())
def test_pasted_lists_read_back_or_ask(sample, width, gap, titled):
    words = [f"{t:.2f}{'' if flag else '+'}" for t, flag in sample]
    lines = [gap.join(words[i : i + width]) for i in range(0, len(words), width)]
    text = "\n".join(["Remission times of the patients, in months"] * titled + lines)
    try:
        data = read(text)
    except ValueError as error:
        if "layout='list'" not in str(error):
            raise
        data = read(text, layout="list")
    assert_sample(data, *zip(*sample, strict=True))


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.sampled_from([*'012.,;+-#" \t\n\n²F', "time", "event", "lower", "n"])))
def test_any_text_is_read_or_refused_by_name(pieces):
    try:
        read("".join(pieces))
    except ValueError as error:
        if not str(error).startswith("The input"):
            raise


def test_a_position_may_be_a_numpy_integer():
    data = ld.read(io.StringIO("a,b\n5,7\n6,9"), time=np.int64(2))
    assert data.lower.tolist() == [7, 9]
