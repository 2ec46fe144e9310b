"""Regression against R's fits, likelihoods written with SciPy, and its own invariances."""

import json
import pickle
from pathlib import Path

import numdifftools
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import lifedists as ld

REFERENCE = json.loads((Path(__file__).parent / "reference" / "regression.json").read_text())
RNG = np.random.default_rng(3)
Z, SIDE = RNG.normal(size=90), RNG.choice(["a", "b", "c"], 90)
LIFE = 40 * RNG.weibull(1.8, 90) * np.exp(0.7 * Z + 0.4 * (SIDE == "b"))
DATA = ld.Lifetimes(np.minimum(LIFE, 70), LIFE < 70)
COVARIATES = {"z": Z, "side": SIDE}


@pytest.mark.filterwarnings("ignore:.*Wald limits may be")
@pytest.mark.parametrize("case", REFERENCE["cases"], ids=lambda case: case["id"])
def test_reference_cases(case):
    table, expected = REFERENCE["data"][case["data"]], case["expected"]
    if "time" in table:
        data = ld.Lifetimes(table["time"], table["event"], entry=table.get("entry"))
    else:
        data = ld.Lifetimes.intervals(table["lower"], [u or np.inf for u in table["upper"]])
    shape = "s" if case["law"] == "lognorm" else "c"
    shapes = {shape: case["shape_formula"]} if case["shape_formula"] else None
    reg = ld.regress(
        case["law"], data, table, formula=case["formula"], effect=case["effect"], shapes=shapes
    )
    assert (reg.status, reg.loglik) == ("converged", pytest.approx(expected["loglik"], abs=1e-6))
    for part, found in (("coefficients", reg.coef), ("coefficients_se", reg.se)):
        wanted = expected.get(part, {}) | {
            f"{shape}~{term}": value for term, value in expected.get(f"shape_{part}", {}).items()
        }
        for term in (term for term in wanted if not term.endswith("Intercept")):
            assert found[term] == pytest.approx(wanted[term], rel=1e-5)
    for name, se in expected.get("parameters_se", {}).items():
        assert reg.params[name] == pytest.approx(expected["parameters"][name], rel=1e-5)
        assert reg.se[name] == pytest.approx(se, rel=1e-5)
    if b10 := expected.get("b10"):
        assert reg.at(**b10["at"]).ppf(0.1) == pytest.approx(b10["estimate"], rel=1e-6)
        wald = ld.quantile_interval(reg, 0.1, at=b10["at"], method="wald")
        assert wald[1:] == pytest.approx((b10["lower"], b10["upper"]), rel=1e-4)


def every_kind_of_row():
    rng = np.random.default_rng(5)
    kind = np.arange(90) % 4
    lower = np.select([kind == 1, kind == 2, kind == 3], [0.8 * LIFE, -np.inf, 0.6 * LIFE], LIFE)
    upper = np.select([kind == 1, kind == 2, kind == 3], [np.inf, 1.4 * LIFE, 1.3 * LIFE], LIFE)
    entry = np.where((kind == 0) & (rng.random(90) < 0.3), 0.3 * LIFE, -np.inf)
    cutoff = np.where((kind == 3) & (rng.random(90) < 0.4), 3 * LIFE, np.inf)
    counts = rng.integers(0, 4, 90)
    return ld.Lifetimes.intervals(lower, upper, entry=entry, cutoff=cutoff, counts=counts)


@pytest.mark.parametrize("effect", ["aft", "ph", "po"])
def test_every_kind_of_row_against_a_likelihood_written_with_scipy(effect):
    data = every_kind_of_row()
    reg = ld.regress("lognorm", data, {"z": Z}, effect=effect, shapes={"s": "z"})

    def loglik(values):
        s, scale, b, g = values
        r = np.exp(b * Z)
        base = stats.lognorm(s * np.exp(g * Z), scale=scale * (r if effect == "aft" else 1))

        def sf(t):
            s0 = base.sf(t)
            return {"aft": s0, "ph": s0**r, "po": r * s0 / (1 - s0 + r * s0)}[effect]

        s0 = base.sf(LIFE)
        slope = {"aft": 1, "ph": r * s0 ** (r - 1), "po": r / (1 - s0 + r * s0) ** 2}[effect]
        exact = data.lower == data.upper
        seen = np.where(exact, base.pdf(LIFE) * slope, sf(data.lower) - sf(data.upper))
        return data.counts @ np.log(seen / (sf(data.entry) - sf(data.cutoff)))

    assert reg.free == ("s", "scale", "z", "s~z")
    best = np.array([*reg.params.values(), *reg.coef.values()])
    assert reg.loglik == pytest.approx(loglik(best), abs=1e-8)
    assert (
        -optimize.minimize(lambda v: -loglik(v), best, method="Nelder-Mead").fun < reg.loglik + 1e-7
    )
    hessian = numdifftools.Hessian(loglik, step=1e-4 * np.maximum(np.abs(best), 1))(best)
    np.testing.assert_allclose(reg.cov, np.linalg.inv(-hessian), rtol=2e-3, atol=1e-7)


@pytest.mark.parametrize(
    ("law", "effect", "shapes"),
    [
        ("inverse_weibull", "aft", {"beta": "z"}),
        ("tpmo_exponential", "ph", None),
        ("transmuted(weibull)", "aft", {"lam": "z"}),
        ("norm", "aft", None),
        ("norm", "po", {"loc": "side"}),
        ("nakagami", "aft", None),
    ],
)
@pytest.mark.filterwarnings("ignore::lifedists.FitWarning")
def test_predictions_and_residuals_give_the_fitted_likelihood(law, effect, shapes):
    reg = ld.regress(law, DATA, COVARIATES, effect=effect, shapes=shapes)
    each, failed, times = reg.at(z=Z, side=SIDE), LIFE < 70, DATA.lower
    assert np.where(failed, each.logpdf(times), each.logsf(times)).sum() == pytest.approx(
        reg.loglik
    )
    np.testing.assert_allclose(reg.residuals().lower, -each.logsf(times), rtol=1e-9)
    assert reg.loglik > ld.fit(law, DATA).loglik + 10


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    effect=st.sampled_from(["aft", "ph"]),
    offset=st.sampled_from([0, -300, 2e9, 1e12]),
    size=st.sampled_from([1e3, -1e7, 1e9]),
    unit=st.sampled_from([1e-6, 1, 1e8]),
)
def test_the_origin_and_the_units_make_no_difference(effect, offset, size, unit):
    plain = ld.regress("weibull", DATA, {"x": Z}, effect=effect)
    data = ld.Lifetimes(unit * DATA.lower, LIFE < 70)
    reg = ld.regress("weibull", data, {"x": offset + size * Z}, effect=effect)
    assert reg.status == "converged"
    assert reg.coef["x"] * size == pytest.approx(plain.coef["x"], rel=1e-6)
    assert reg.se["x"] * abs(size) == pytest.approx(plain.se["x"], rel=1e-6)
    assert reg.at(x=offset + size).median() / unit == pytest.approx(
        plain.at(x=1).median(), rel=1e-6
    )
    assert ("terms' means" in reg.message) == (
        abs(offset / size) > (500 if effect == "aft" else 250)
    )


def test_intervals_do_not_depend_on_the_origin():
    plain = ld.regress("weibull", DATA, {"x": Z})
    moved = ld.regress("weibull", DATA, {"x": 2e9 + 1e7 * Z})
    for method in ("profile", "wald"):
        ours, theirs = (ld.confint(reg, method=method)["x"] for reg in (moved, plain))
        assert np.multiply(ours, 1e7) == pytest.approx(theirs, rel=1e-5)
        found = ld.quantile_interval(moved, 0.1, at={"x": 2.01e9}, method=method)
        expected = ld.quantile_interval(plain, 0.1, at={"x": 1}, method=method)
        assert found == pytest.approx(expected, rel=1e-4)


def test_profile_limits_are_where_the_likelihood_has_fallen_by_the_cutoff():
    reg = ld.regress("weibull", DATA, COVARIATES)
    for name, ends in ld.confint(reg).items():
        for end in ends:
            held = ld.regress("weibull", DATA, COVARIATES, fixed={name: end})
            assert 2 * (reg.loglik - held.loglik) == pytest.approx(
                stats.chi2.isf(0.05, 1), abs=1e-4
            )


def test_the_bootstrap_keeps_each_unit_with_its_covariates():
    counts = np.tile([0, 2, 1], 30)
    reg = ld.regress("weibull", ld.Lifetimes(DATA.lower, LIFE < 70, counts=counts), COVARIATES)
    boot = ld.bootstrap(reg, n_boot=300, rng=1)
    for term, value in reg.coef.items():
        assert np.median(boot.params[term]) == pytest.approx(value, abs=0.25 * reg.se[term])
        assert boot.se[term] == pytest.approx(reg.se[term], rel=0.2)


def test_bootstrap_bounds_are_those_of_least_squares_on_log_times():
    reg = ld.regress("lognorm", LIFE, {"z": Z})
    line, t = stats.linregress(Z, np.log(LIFE)), stats.t.ppf([0.025, 0.975], len(Z) - 2)
    options = {"method": "bootstrap", "n_boot": 999, "rng": 1}
    wanted = line.slope + t * line.stderr
    assert ld.confint(reg, **options)["z"] == pytest.approx(wanted, abs=0.3 * line.stderr)
    median = ld.quantile_interval(reg, 0.5, at={"z": 0}, **options)
    wanted = line.intercept + t * line.intercept_stderr
    assert np.log(median[1:]) == pytest.approx(wanted, abs=0.3 * line.intercept_stderr)


@pytest.mark.parametrize("effect", ["aft", "ph", "po"])
@pytest.mark.parametrize(
    ("level", "named"), [("c", ["side[T.c]"]), ("a", ["side[T.b]", "side[T.c]"])]
)
def test_a_level_in_which_nothing_fails_diverges_by_name(effect, level, named):
    data = ld.Lifetimes(DATA.lower, (LIFE < 70) & (level != SIDE))
    with pytest.warns(ld.FitWarning, match="no failures"):
        reg = ld.regress("fisk" if effect == "po" else "weibull", data, COVARIATES, effect=effect)
    assert reg.status == "diverged"
    assert [term for term in reg.coef if f"{term} runs" in reg.message] == named
    assert (f"{named[0]} runs to infinity" in reg.message) == ((effect == "ph") == (level == "a"))
    assert np.isnan(list(reg.se.values())).all()


def test_a_stress_level_with_no_failures_is_fine():
    motors = ld.datasets.motors()
    reg = ld.regress("lognorm", motors, formula="arrhenius(temp)")
    assert reg.status == "converged"
    assert reg.coef["arrhenius(temp)"] == pytest.approx(0.855258147, rel=1e-7)
    assert pickle.loads(pickle.dumps(reg)).at(temp=130).ppf(0.1) == pytest.approx(21937.6587)


def test_many_rows_and_many_terms():
    rng = np.random.default_rng(0)
    x, group = rng.normal(size=20_000), rng.integers(0, 25, 20_000)
    life = rng.lognormal(0.3 * x + 0.05 * group, 0.5)
    reg = ld.regress("lognorm", life, {"x": x, "group": np.char.mod("%02d", group)})
    design = np.column_stack([np.ones_like(x), x, group[:, None] == np.arange(1, 25)])
    ordinary = np.linalg.lstsq(design, np.log(life), rcond=None)[0]
    np.testing.assert_allclose(list(reg.coef.values()), ordinary[1:], atol=1e-7)


def test_likelihood_ratio_tests_between_formulas():
    full = ld.regress("weibull", DATA, COVARIATES)
    for nested, df in [
        (ld.regress("weibull", DATA, {"w": 3 * Z + 1}), 2),
        (ld.regress("expon", DATA, COVARIATES), 1),
        (ld.fit("weibull", DATA), 3),
    ]:
        test = ld.lr_test(full, nested)
        assert test.df == df
        assert test.pvalue == pytest.approx(stats.chi2.sf(2 * (full.loglik - nested.loglik), df))
    with pytest.raises(ValueError, match="not nested: the smaller one has w"):
        ld.lr_test(full, ld.regress("weibull", DATA, {"w": Z**2}))
    with pytest.raises(ValueError, match="effects 'aft' and 'po' are not nested"):
        ld.lr_test(full, ld.regress("weibull", DATA, {"z": Z}, effect="po"))


def test_groups_of_a_normal_law_against_closed_forms():
    groups = {side: np.log(LIFE[side == SIDE]) for side in "abc"}
    found = ld.compare_groups("norm", groups)
    apart = sum(len(x) * np.log(x.var()) for x in groups.values())
    within = sum(len(x) * x.var() for x in groups.values()) / 90
    assert (found.same_law.df, found.same_shape.df) == (4, 2)
    assert found.same_law.statistic == pytest.approx(90 * np.log(np.log(LIFE).var()) - apart)
    assert found.same_shape.statistic == pytest.approx(90 * np.log(within) - apart)
    same = ld.compare_groups("lognorm", {side: np.exp(x) for side, x in groups.items()})
    assert same.same_shape.pvalue == pytest.approx(found.same_shape.pvalue)
    assert found.fits["b"].params["loc"] == pytest.approx(groups["b"].mean())
    with pytest.raises(ValueError, match="Group 'b': There are no failures"):
        ld.compare_groups("weibull", {"a": LIFE, "b": ld.Lifetimes([1, 2], [0, 0])})


def test_a_generalised_gamma_on_lognormal_data_reports_the_law_that_it_gives():
    z = np.repeat([10.0, 20.0], 100)
    life = np.exp(0.1 * z + 2 * np.tile(stats.norm.ppf((np.arange(100) + 0.5) / 100), 2))
    reg = ld.regress("gengamma", life, {"z": z})
    assert reg.status == "boundary"
    assert "lognorm" in reg.message
    assert "means" not in reg.message
    assert reg.coef["z"] == pytest.approx(0.1)
    assert reg.loglik == pytest.approx(reg.at(z=z).logpdf(life).sum(), abs=1e-6)
    assert reg.se["z"] == pytest.approx(2 / np.sqrt(200) / 5, rel=0.02)
    assert len(reg.optima) == 1
    low, high = ld.confint(reg)["z"]
    assert (low, high) == pytest.approx(
        ld.confint(ld.regress("lognorm", life, {"z": z}))["z"], 1e-2
    )


def test_a_base_level_in_which_nothing_fails_is_named():
    with pytest.warns(ld.FitWarning, match="No unit failed where side is 'a'"):
        ld.regress("gamma", ld.Lifetimes(LIFE, SIDE != "a"), COVARIATES, effect="po")


def test_a_model_that_depends_on_a_far_origin_says_so():
    assert "center(" in ld.regress("lognorm", DATA, {"z": Z + 8}, effect="ph").message
    assert "center(" not in ld.regress("weibull", DATA, {"z": Z + 8}, effect="ph").message


def test_a_group_with_an_unbounded_likelihood_gives_no_p_value():
    with pytest.warns(ld.FitWarning):
        both = ld.compare_groups("weibull", {"a": LIFE, "b": ld.Lifetimes([3, 4], [0, 1])})
    assert np.isnan([both.same_law.pvalue, both.same_shape.pvalue]).all()
