"""What earlier releases promised: their names, arguments, flags and files."""

import inspect
import json
import runpy
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_equal
from pandas.testing import assert_frame_equal
from scipy import stats

import lifedists as ld
from tests import cases
from tests.cases import REFERENCE

TODAY = runpy.run_path(str(REFERENCE / "interfaces" / "listing.py"))["interface"]()
VERSION_1 = REFERENCE / "version1"
WRITER = runpy.run_path(str(VERSION_1 / "make.py"))
OPENED = [json.loads(line) for line in (VERSION_1 / "expected.jsonl").read_text().splitlines()]


def broken_arguments(then, now):
    places = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    for place, (name, kind, default) in enumerate(then):
        if kind.startswith("var_"):
            kept = kind in [each[1] for each in now]
        elif kept := name in places:
            moved, new_kind, new_default = places[name]
            kept = new_kind in (kind, "positional_or_keyword") and default in (None, new_default)
            kept &= moved == place or kind == "keyword_only"
        if not kept:
            yield f"{name} was {kind}, with the default {default}"
    for name, kind, default in now:
        if default is None and not kind.startswith("var_") and name not in [x[0] for x in then]:
            yield f"{name} is new, and required"


def broken(then, now):
    for fact, value in then.items():
        if fact == "arguments":
            yield from broken_arguments(value, now.get(fact, []))
        elif fact == "choices":
            yield from (f"{x} is refused" for x in value if now[fact] and x not in now[fact])
        elif now.get(fact) != value and (fact, value) != ("required", True):
            yield f"{fact} was {value}, and is {now.get(fact)}"


@pytest.mark.parametrize("release", sorted(x.stem for x in REFERENCE.glob("interfaces/*.json")))
def test_every_name_argument_default_and_flag_is_kept(release):
    promised = json.loads((REFERENCE / "interfaces" / f"{release}.json").read_text())
    assert sorted(promised.keys() - TODAY.keys()) == []
    faults = [f"{name}: {x}" for name in promised for x in broken(promised[name], TODAY[name])]
    # Since 0.2.0, n_boot=None chooses by the method, and is still 999 for the bootstrap.
    lenient = "n_boot was keyword_only, with the default 999"
    older = ["confint", "quantile_interval", "survival_interval"] * (release == "0.1.0")
    assert faults == [f"ld.{name}: {lenient}" for name in older]


def test_the_bootstrap_keeps_its_999_resamples():
    limits = partial(ld.confint, ld.fit("expon", X), method="bootstrap", rng=0)
    assert limits() == limits(n_boot=999)


def assert_holds(found, expected, place=""):
    """Keys may have been added, and nothing else may differ."""
    if isinstance(expected, dict):
        # Notes are worded anew, and a ratio that compares no two units is no longer shown.
        withdrawn = {key for key in expected if "ratio" in key and found[key] is None}
        for key in expected.keys() - {"notes"} - withdrawn:
            assert_holds(found[key], expected[key], f"{place}.{key}")
    elif isinstance(expected, list):
        for index, pair in enumerate(zip(found, expected, strict=True)):
            assert_holds(*pair, f"{place}[{index}]")
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-9), place
    else:
        assert found == expected, place


@pytest.mark.parametrize(
    ("name", "kind", "contents", "answers"), OPENED, ids=[x[0] for x in OPENED]
)
def test_a_file_of_format_1_opens_whole(name, kind, contents, answers, tmp_path):
    result = ld.load(VERSION_1 / f"{name}.json", dist=WRITER["OWN"])
    ld.save(result, tmp_path / "again.json")
    for each in (result, ld.load(tmp_path / "again.json", dist=WRITER["OWN"])):
        assert type(each).__name__ == kind
        assert_holds(WRITER["contents"](each), contents)
        assert_holds(WRITER["answers"](each), answers)
        assert str(each)


X, FAN = ld.datasets.pumps(), {"c": 1.5, "scale": 1000}
PRIORS = {"c": ld.priors.gamma(2, 1), "scale": ld.priors.reciprocal()}
B10 = ld.quantities.quantile(0.1)
SCHEMES = {
    "hybrid": ld.censoring.hybrid(8, 900, stop="last"),
    "progressive_hybrid": ld.censoring.progressive_hybrid([2, 0, 3, 0, 0, 0, 0, 7], 900),
    "adaptive": ld.censoring.adaptive([2, 0, 3, 0, 0, 0, 0, 7], 300),
    "inspections": ld.censoring.inspections([300, 600, 1200], removals=[0.1, 0.2, 1]),
}


def life_test():
    return ld.planning.life_test("weibull", FAN, B10, stop=800, precision=2)


SINCE_FORMAT_1 = {
    "interval": lambda: ld.interval(ld.fit("weibull", X), ld.quantities.survival([1, 2])),
    "vuong": lambda: ld.vuong(ld.fit("weibull", X), ld.fit("lognorm", X)),
    "forecast": lambda: ld.forecast(ld.fit("weibull", cases.bearing_cage()), [300, 600], rng=0),
    "prediction": lambda: ld.predict(ld.fit("weibull", X), order=2, of=5, rng=0),
    "replacement": lambda: ld.replacement(stats.weibull_min(3), planned=1, failure=5),
    "no replacement": lambda: ld.replacement(stats.expon(), planned=1, failure=5),
    "modes": lambda: ld.fit_modes("weibull", cases.device_g()),
    "fewer modes": lambda: ld.fit_modes("weibull", cases.device_g()).without("Surge"),
    "tierney_kadane": lambda: ld.tierney_kadane("weibull", X, PRIORS),
    "lindley on covariates": lambda: ld.lindley(
        "weibull",
        ld.datasets.motors(),
        PRIORS | {"center(temp)": ld.priors.flat()},
        formula="center(temp)",
    ),
    "spline": lambda: ld.fit(ld.spline(X, knots=1), X),
    "life test": life_test,
    "check": lambda: life_test().check(replicates=20, rng=0),
    "demonstration": lambda: ld.planning.demonstration(0.9),
    "removals": lambda: ld.planning.removals("weibull", FAN, 6, 3),
    "accelerated": lambda: ld.planning.accelerated(
        cases.device_a(), B10, at={"celsius": 10}, high={"celsius": 80}, size=100, stop=5000
    ),
    "study": lambda: ld.simulate(
        "weibull",
        [FAN, FAN | {"c": 3}],
        sizes=[10],
        replicates=5,
        quantities={"B10": B10},
        intervals=["wald"],
        rng=0,
    ),
}


def saved_and_loaded(result, folder):
    ld.save(result, folder / "result.json")
    return ld.load(folder / "result.json")


@pytest.mark.parametrize("name", SINCE_FORMAT_1)
def test_a_newer_result_prints_converts_and_reopens(name, tmp_path):
    result = SINCE_FORMAT_1[name]()
    back = saved_and_loaded(result, tmp_path)
    assert back.to_dict() == json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert not result.to_pandas().empty
    assert_frame_equal(back.to_pandas(), result.to_pandas())
    # An interval is a tuple, and prints as one until it is a record.
    assert repr(back) == repr(result) or isinstance(result, ld.Interval)
    assert " object at " not in repr(result)


DATA = {
    "weights": lambda: ld.Lifetimes(X, weights=np.linspace(0.5, 2, len(X))),
    "cluster": lambda: ld.Lifetimes(X, cluster=np.resize(["a", "inf", "ß", "d"], len(X))),
    "background": lambda: ld.Lifetimes(X, background=X / 100),
    "mode": cases.device_g,
    "numbered modes": lambda: ld.Lifetimes(X, X < 5, mode=np.resize([1, 2], len(X))),
    "warranty": lambda: ld.Lifetimes.warranty([90, 140], [[3, 3, 5], [None, 2, 4]], ages="end"),
    **{
        name: partial(scheme.sample, stats.weibull_min(**FAN), 20, rng=0)
        for name, scheme in SCHEMES.items()
    },
}


@pytest.mark.parametrize("name", DATA)
def test_a_newer_column_reopens_alone_and_in_a_fit(name, tmp_path):
    data = DATA[name]()
    res = ld.fit("weibull", data)
    back = saved_and_loaded({"data": data, "fit": res}, tmp_path)
    assert (back["fit"].to_dict(), repr(back["fit"])) == (res.to_dict(), repr(res))
    for each in (back["data"], back["fit"].data):
        assert (each.to_dict(), repr(each)) == (data.to_dict(), repr(data))
        assert_frame_equal(each.to_pandas(), data.to_pandas())
        for column in inspect.get_annotations(ld.Lifetimes).keys() - {"_index", "censoring"}:
            assert_equal(getattr(each, column), getattr(data, column))
        assert each.censoring == data.censoring
