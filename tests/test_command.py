"""The command, as a user runs it."""

import io
import json
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import lifedists as ld
from lifedists._cli import main
from lifedists._inference import resampling

TIMES = [12, 19, 27, 33, 41, 48, 60, 74, 95, 130]
FAILED = [1, 1, 1, 0, 1, 1, 1, 0, 1, 0]
RECORDS = zip(TIMES, FAILED, strict=True)
TEXT = "Pump;Hours;Status\n" + "".join(f"P{t};{t};{'SF'[flag]}\n" for t, flag in RECORDS)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "field.csv").write_text(TEXT)

    def run(line):
        return main(line.split()), *capsys.readouterr()

    return run


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_one_bootstrap_serves_the_parameters_the_lives_and_the_report(run, monkeypatch, tmp_path):
    res = ld.fit(stats.expon, ld.Lifetimes(TIMES, FAILED), method="mps")
    scales = np.array(ld.confint(res, rng=0)["scale"])
    sizes, resample = [], resampling.resample

    def counted(*args):
        samples = resample(*args)
        sizes.append(len(samples))
        return samples

    monkeypatch.setattr(resampling, "resample", counted)
    status, out, _ = run("fit field.csv --model expon --method mps --report r.html")
    assert (status, sum(sizes)) == (0, 999)
    for name, factor in (("scale", 1), ("median life", np.log(2))):
        ends = next(line for line in out.splitlines() if line.startswith(name)).split()[-2:]
        assert list(map(float, ends)) == pytest.approx(factor * scales, rel=1e-5)
        assert all(end in (tmp_path / "r.html").read_text("utf-8") for end in ends)


def test_fit_says_what_it_read_and_gives_the_lives(run):
    status, out, err = run("fit field.csv --model exponential")
    assert (status, err) == (0, "")
    assert "7 failed, 3 right-censored" in out
    assert "time from 'Hours', status from 'Status'" in out
    assert "Status: converged" in out
    mean = sum(TIMES) / sum(FAILED)
    for name, p in (("B10 life", 0.1), ("median life", 0.5)):
        line = next(line for line in out.splitlines() if line.startswith(name))
        estimate, _, low, high = line.split()[2:]
        assert float(estimate) == pytest.approx(-mean * np.log1p(-p), rel=1e-5)
        assert float(low) < float(estimate) < float(high)


def test_json_from_standard_input_is_strict_and_alone(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode("utf-16"))))
    status, out, err = run("fit - --model weibull --fix c=2 --json")
    assert status == 0
    assert "standard input" in err
    scale = np.sqrt(np.square(TIMES).sum() / sum(FAILED))
    assert strict(out)["params"] == pytest.approx({"c": 2, "scale": scale})


def test_compare_ranks_a_data_set(run):
    status, out, _ = run("compare bladder --models lognormal fisk --json")
    assert status == 0
    assert [model["model"] for model in strict(out)["models"]] == [stats.fisk.name, "lognorm"]


def test_models_lists_what_compare_tries(run):
    assert "tlmo_gompertz_weibull" in run("models")[1]
    assert len(strict(run("models --json")[1])["models"]) == 25


def test_a_failed_run_keeps_the_last_report(run, tmp_path):
    assert run("compare field.csv --models weibull expon --report out.html")[0] == 0
    page = (tmp_path / "out.html").read_bytes()
    assert b"field.csv" in page
    (tmp_path / "field.csv").write_text("time\n1\nx")
    assert run("compare field.csv --report out.html")[0] == 1
    assert (tmp_path / "out.html").read_bytes() == page


@pytest.mark.parametrize(
    ("text", "line", "status", "message"),
    [
        ("time\n1\nx\n3", "compare bad.csv", 1, "bad.csv, row 3: time is 'x'"),
        ("time\n1\n\n-2\n3\n4", "fit bad.csv --model weibull", 1, "bad.csv, row 4"),
        ("time\n1\n\n-2\n3\n4", "compare bad.csv", 1, "bad.csv, row 4"),
        ("time\n1+\n2+\n3+", "fit bad.csv --model weibull", 1, "bad.csv"),
        ("time,status\n1,2\n2,1", "compare bad.csv", 1, "--failed 2"),
        ("", "compare absent.csv", 1, "absent.csv: no such file"),
        ("", "compare .", 1, ".: "),
        ("", "compare bladder --time 2", 2, "built-in"),
        ("", "fit bladder", 2, "--model"),
        ("", "fit bladder --model weibul", 2, "nearest is weibull"),
        ("", "fit bladder --model weibull --fix c", 2, "NAME=NUMBER"),
        ("", "fit bladder --model weibull --fix shape=2", 2, "shape"),
        ("", "compare field.csv --report field.csv", 2, "overwrite the data"),
        ("", "compare field.csv --report absent/out.html", 2, "folder that exists"),
    ],
)
def test_bad_input_gets_one_line(run, tmp_path, text, line, status, message):
    (tmp_path / "bad.csv").write_text(text)
    found, out, err = run(line)
    assert (found, out, err.count("\n")) == (status, "", 1)
    assert message in err


def test_the_module_runs_and_its_help_has_examples():
    command = [sys.executable, "-m", "lifedists", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "lifedists compare bladder" in done.stdout
