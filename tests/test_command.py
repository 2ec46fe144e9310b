"""The command, as a user runs it."""

import io
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import lifedists as ld
from lifedists._cli import entry, main, results
from lifedists._inference import resampling
from lifedists._numerics.backends.compiled.machine import on_compile
from tests.test_layouts import COUNTED, DATES, INSPECTED, SIDES

TIMES = [12, 19, 27, 33, 41, 48, 60, 74, 95, 130]
FAILED = [1, 1, 1, 0, 1, 1, 1, 0, 1, 0]
RECORDS = zip(TIMES, FAILED, strict=True)
TEXT = "Pump;Hours;Status\n" + "".join(f"P{t};{t};{'SF'[flag]}\n" for t, flag in RECORDS)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(entry, "_PATIENCE", np.inf)
    (tmp_path / "field.csv").write_text(TEXT)

    def run(line):
        return main(shlex.split(line)), *capsys.readouterr()

    return run


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_one_bootstrap_serves_the_parameters_and_the_lives(run, monkeypatch):
    res = ld.fit(stats.expon, ld.Lifetimes(TIMES, FAILED), method="mps")
    scales = np.array(ld.confint(res, rng=0)["scale"])
    sizes, resample = [], resampling.Resampler.draw

    def counted(*args, **options):
        samples = resample(*args, **options)
        sizes.append(len(samples))
        return samples

    monkeypatch.setattr(resampling.Resampler, "draw", counted)
    status, out, _ = run("fit field.csv --model expon --method mps")
    assert (status, sum(sizes)) == (0, 999 + 199)  # and those of the test of fit
    for name, factor in (("scale", 1), ("median life", np.log(2))):
        ends = next(line for line in out.splitlines() if line.startswith(name)).split()[-2:]
        assert list(map(float, ends)) == pytest.approx(factor * scales, rel=1e-5)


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
        ("", "fit bladder --model weibul", 2, "did you mean 'weibull'"),
        ("", "fit bladder --model weibull --fix c", 2, "NAME=NUMBER"),
        ("", "fit bladder --model weibull --fix shape=2", 2, "shape"),
        ("", "fit bladder --model weibull --life 100", 2, "percentage"),
        ("", "fit bladder --model weibull --fix loc=1 --free loc", 2, "both fixed and free"),
        ("", "fit bladder --model 'exec(weibull)'", 2, "no generator"),
        ("in,out\n01/02/2021,03/02/2021", "compare bad.csv", 1, "--dayfirst if"),
        ("in,out\n2021-01-02,\n2021-01-02,2021-03-04", "compare bad.csv", 1, "--as-of"),
        (
            "t,status\n3,Left\n4,Exact\n5,Exact",
            "fit bad.csv --model expon --method mps",
            1,
            "--method mle",
        ),
        ("", "compare field.csv --report field.csv", 2, "overwrite the data"),
        ("", "compare field.csv --report absent/out.html", 2, "folder that exists"),
    ],
)
def test_bad_input_gets_one_line(run, tmp_path, text, line, status, message):
    (tmp_path / "bad.csv").write_text(text)
    found, out, err = run(line)
    assert (found, out, err.count("\n")) == (status, "", 1)
    assert message in err


def write(text):
    Path("data.csv").write_text(text.replace(" / ", "\n"))


@pytest.mark.parametrize(
    ("text", "scale"),
    [
        (COUNTED.format("Pcs"), 2574.017),
        (INSPECTED, 23.54626),
        (SIDES, 42.38675),
        (DATES, 541.4233),
        ("Hours,Failures,Suspensions / 120,3,0 / 250,2,0 / 400,0,40", 2574.017),
    ],
)
def test_compare_reads_each_layout_with_no_options(run, text, scale):
    write(text)
    status, out, err = run("compare data.csv --models weibull --json")
    assert (status, "warning" in err) == (0, False)
    assert strict(out)["models"][0]["params"]["scale"] == pytest.approx(scale, rel=2e-6)


def test_dates_take_their_flags(run):
    write("in,out / 01/02/2021,03/02/2021 / 01/02/2021,")
    for flags, days in (("--dayfirst", 2 + 31), ("--monthfirst", 59 + 61)):
        out = run(f"fit data.csv --model expon --json --as-of 2021-03-04 {flags}")[1]
        assert strict(out)["params"]["scale"] == pytest.approx(days)
        assert strict(out)["intervals"]["unit"] == "days"


def test_the_advice_on_a_zero_time_can_be_followed(run):
    write("time,event / 0,1 / 5,1 / 9,1")
    status, _, err = run("fit data.csv --model weibull")
    assert (status, "row 2" in err, "Lifetimes" in err) == (1, True, False)
    assert "with the status Left-censored" in err
    write("time,event / 2,Left-censored / 5,1 / 9,1")
    assert "1 left-censored" in run("compare data.csv --models weibull")[1]


def test_an_unused_column_is_named_with_its_flag(run):
    write(COUNTED.format("Stk"))
    assert "--counts Stk" in run("compare data.csv --models expon")[2]


def test_too_little_memory_is_named(run, monkeypatch):
    def exhausted(_):
        raise MemoryError

    monkeypatch.setitem(entry._COMMANDS, "models", exhausted)
    assert run("models") == (1, "", "lifedists: there is too little memory for these data.\n")


def test_a_slow_first_run_is_explained_once(run, monkeypatch):
    monkeypatch.setattr(entry, "_PATIENCE", 2)
    monkeypatch.setitem(entry._COMMANDS, "models", lambda _: list(map(on_compile.get(), (1, 3, 4))))
    assert run("models")[2].count("compiling") == 1
    assert on_compile.get() is None


def test_answers_in_json_are_those_of_the_functions(run):
    line = "fit field.csv --model weibull --life 5 B20 --at-time 30 --side lower --level .9 --json"
    found = strict(run(line)[1])["intervals"]
    res = ld.fit("weibull", ld.Lifetimes(TIMES, FAILED))
    options = {"level": 0.9, "side": "lower", "method": "calibrated", "rng": 0}
    assert (found["method"], [life["percent"] for life in found["lives"]]) == (
        "calibrated",
        [5, 20],
    )
    for answer, interval in (
        (found["lives"][1], ld.quantile_interval(res, 0.2, **options)),
        (found["mean"], ld.mean_interval(res, **options)),
        (found["reliability"][0], ld.survival_interval(res, 30, **options)),
    ):
        assert [answer["estimate"], answer["low"]] == pytest.approx(interval[:2], rel=1e-4)
    assert found["mean"]["high"] is None


def test_compare_opens_with_the_answer_across_models(run):
    line = "compare field.csv --models weibull expon inverse_rayleigh"
    out = run(line)[1]
    assert re.match(r"The recommended model is Weibull.*shape β.*B10 life.*plausible", out, re.S)
    assert ("loglik" in out, "loglik" in run(f"{line} --all")[1]) == (False, True)
    found = strict(run(f"{line} --at-time 30 --json")[1])
    table = ld.compare(ld.Lifetimes(TIMES, FAILED), ["weibull", "expon", "inverse_rayleigh"])
    (answer,) = found["intervals"]["reliability"]
    across, own = (ld.interval(x, ld.quantities.survival(30)) for x in (table, table.recommended))
    assert [answer[name] for name in across._fields] == pytest.approx(across)
    assert answer["recommended_model"] == pytest.approx(own[1:])
    assert {"criterion", "n", "models", "notes", "recommended", "plausible"} < set(found)


def test_populations_reach_the_ranking(run, monkeypatch):
    def compare(data, dists, *, criterion, populations):
        return ld.compare(data, ["expon", "weibull"][populations:], criterion=criterion)

    monkeypatch.setattr(results, "compare", compare)
    assert len(strict(run("compare field.csv --populations --json")[1])["models"]) == 1
    assert len(strict(run("compare field.csv --json")[1])["models"]) == 2


def test_a_threshold_can_be_freed(run):
    write(" / ".join(map(str, range(12, 43))))
    out = run("fit data.csv --model expon --free loc --json")[1]
    assert strict(out)["params"] == pytest.approx({"loc": 12, "scale": 15}, rel=1e-4)


def test_rank_regression(run):
    out = run("fit field.csv --model weibull --method rrx --json")[1]
    res = ld.fit("weibull", ld.Lifetimes(TIMES, FAILED), method="rrx")
    assert strict(out)["params"] == pytest.approx(res.params)


GROUPS = "Hours,Status,Line,Rig / 10,F,0,7 / 30,F,0,9 / 50,S,0,7 / 100,F,1,8 / 200,F,1,7"


def test_groups_are_fitted_and_tested(run):
    write(GROUPS)
    status, out, err = run("fit data.csv --model expon --by Line --json --counts none")
    found = strict(out)
    assert (status, "warning" in err) == (0, False)
    scales = {name: fit["params"]["scale"] for name, fit in found["fits"].items()}
    assert scales == pytest.approx({"0": 45, "1": 150})
    assert found["same_law"]["statistic"] == pytest.approx(4 * np.log(97.5**2 / (45 * 150)))
    assert found["intervals"]["1"]["mean"]["estimate"] == pytest.approx(150)
    assert "only after mle" in run("fit data.csv --model expon --by Line --method mps")[1]


def test_a_column_in_use_is_neither_a_status_nor_a_doubt(run):
    write("Hours,Flag,Rig / 10,0,7 / 30,0,9 / 100,1,8 / 200,1,7")
    assert "looks like a status" in run("fit data.csv --model expon")[2]
    assert "'Rig' is not used" in run("regress data.csv --model expon --formula Flag")[2]
    write("Hours,Rig / 10,7 / 30,9 / 100,8 / 200,7")
    status, out, err = run("regress data.csv --model expon")
    assert (status, err, "covariates: 'Rig'" in out) == (0, "", True)
    write("Hours,Flag,Rig / 10,0,7 / 30,0,9 / 100,1,8 / 200,1,7")
    assert run("regress data.csv --model expon --formula 'Flag + log(Rig)'")[::2] == (0, "")


def test_the_accelerated_test_of_the_motors(run):
    line = "regress motors --model lognormal --formula arrhenius(temp) --at temp=130 --life 10"
    found = strict(run(f"{line} --json")[1])
    assert found["coef"]["arrhenius(temp)"] == pytest.approx(0.8553, abs=5e-5)
    (life,) = found["intervals"]["lives"]
    assert life["low"] < life["estimate"] == pytest.approx(21938, abs=0.5)


@pytest.mark.parametrize(
    ("text", "line", "status", "message"),
    [
        (GROUPS.replace("200,F,1", "0,F,1"), "fit --by Line", 1, "group '1', row 6"),
        (GROUPS.replace("30,F,0", "30,F,"), "fit --by Line", 1, "'Line' is missing in row 3;"),
        (GROUPS, "fit --by Site", 2, "'Line', 'Rig'"),
        (GROUPS.replace(",9", ","), "regress", 1, "'Rig' has a missing value in row 3."),
        (GROUPS, "regress --formula open(Line)", 1, "open"),
        (GROUPS, "regress --formula Line --at Line=x", 2, "holds numbers"),
        (GROUPS, "regress --life 10", 2, "--at"),
        ("t,site / 1,A / 2,A / 3,B / 5,B", "regress --at site=C", 2, "'C'"),
    ],
)
def test_faults_in_covariates_get_one_line(run, text, line, status, message):
    write(text)
    command, _, options = line.partition(" ")
    found, out, err = run(f"{command} data.csv --model expon {options}")
    assert (found, out, err.count("\n")) == (status, "", 1)
    assert message in err


def test_the_module_runs_and_its_help_has_examples():
    command = [sys.executable, "-m", "lifedists", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "lifedists compare bladder" in done.stdout


def test_a_condition_that_the_formula_ignores_is_refused(run, tmp_path):
    (tmp_path / "alt.csv").write_text("Hours,Temp,Volts\n5,80,3\n9,80,4\n2,90,3\n4,90,4\n")
    status, _, error = run("regress alt.csv --model weibull --formula Temp --at Temp=70 Volts=9")
    assert (status, "does not use Volts" in error) == (2, True)


def test_a_doubt_about_a_column_goes_into_the_report(run, tmp_path, monkeypatch):
    monkeypatch.setattr("lifedists._report.figures.figure", lambda *_: "")
    (tmp_path / "lots.csv").write_text(COUNTED.format("Stk").replace(" / ", "\n"))
    run("fit lots.csv --model expon --report lots.html")
    assert "could change the answer" in (tmp_path / "lots.html").read_text("utf-8")


def test_a_group_without_failures_does_not_stop_the_others(run):
    write(GROUPS + " / 500,S,2,7")
    status, out, err = run("fit data.csv --model expon --by Line --json")
    found = strict(out)
    assert (status, list(found["fits"]), found["without_failures"]) == (0, ["0", "1"], ["2"])
    assert "Line = 2 (1 unit: 1 right-censored) has no failures" in err


def test_several_failure_codes_need_the_flag_again(run):
    assert "--failed A --failed B" in run("fit field.csv --model expon --failed F X")[2]


def test_parameters_are_not_passed_off_as_those_at_the_conditions(run):
    write("Hours,Volts / 10,1 / 30,1 / 100,2 / 200,2 / 70,")
    out = run("regress data.csv --model expon --at Volts=2 --missing drop")[1]
    (under_at,) = (block for block in out.split("\n\n") if " at Volts = 2, with" in block)
    assert ("scale (terms at 0)" in out, "terms at 0" in under_at) == (True, False)
    assert "The law at Volts = 2 has scale = 150." in out
    assert "missing covariate: 1." in out
    assert "--missing drop" in run("regress data.csv --model expon")[2]
    write("Hours,Volts / 70, / 10,1 / 30,0 / 100,2")
    assert (
        "in row 4:" in run("regress data.csv --model expon --formula log(Volts) --missing drop")[2]
    )


def test_a_closed_pipe_on_windows_is_quiet(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert entry._is_closed_pipe(OSError(22, "Invalid argument"))
    assert not entry._is_closed_pipe(OSError(22, "Invalid argument", "a?.csv"))


def test_groups_keep_their_weights_and_background_hazards(run):
    write("Hours,Line,w,rate / 10,0,1,0.01 / 30,0,3,0.01 / 100,1,1,0.002 / 200,1,1,0.002")
    found = strict(run("fit data.csv --model expon --by Line --weights w --json")[1])
    assert found["fits"]["0"]["params"]["scale"] == pytest.approx(25)
    assert "same_law" not in found
    found = strict(run("fit data.csv --model expon --by Line --background 4 --json")[1])
    pooled = ld.fit(
        "expon", ld.Lifetimes([10, 30, 100, 200], background=[0.01, 0.01, 0.002, 0.002])
    )
    apart = sum(fit["loglik"] for fit in found["fits"].values())
    assert found["same_law"]["statistic"] == pytest.approx(2 * (apart - pooled.loglik))
