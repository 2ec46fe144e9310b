"""Tables of covariates and formulas: what is read, and what is refused."""

import formulaic
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import lifedists as ld

RNG = np.random.default_rng(0)
TIMES = RNG.lognormal(size=40)
TABLE = pd.DataFrame(
    {
        "temp": np.tile([150, 170, 190, 220], 10),
        "volts": RNG.uniform(1, 9, 40),
        "supplier": RNG.choice(["b", "a", "c"], 40),
        "load (kN)": RNG.uniform(1, 2, 40),
    }
)


def regress(table=TABLE, **options):
    return ld.regress("lognorm", TIMES, table, **options)


def changed(name, row, value):
    column = TABLE[name].astype(object).to_numpy().copy()
    column[row] = value
    return {**TABLE, name: column}


@pytest.mark.parametrize(
    "formula",
    [
        "supplier + volts",
        "log(volts) * supplier",
        "C(temp) + np.log(`load (kN)`)",
        "C(supplier, Treatment('c')) + I(volts**2 / 10)",
        "poly(volts, 2) + center(temp)",
        "(temp + volts + supplier)**2",
    ],
)
def test_terms_are_those_of_formulaic(formula):
    matrix = formulaic.model_matrix(formula, TABLE, context={})
    ordinary = np.linalg.lstsq(matrix, np.log(TIMES), rcond=None)[0]
    reg = regress(formula=formula)
    assert list(reg.coef) == list(matrix.columns[1:])
    np.testing.assert_allclose(list(reg.coef.values()), ordinary[1:], rtol=1e-6, atol=1e-9)
    assert reg.at(**TABLE.iloc[7]).median() == pytest.approx(np.exp(matrix.iloc[7] @ ordinary))


def test_a_categorical_keeps_its_order_and_drops_unused_levels():
    supplier = pd.Categorical(TABLE.supplier, ["z", "c", "b", "a"])
    for formula in (None, "C(supplier)"):
        names = regress({"supplier": supplier}, formula=formula).coef
        assert [name[-5:] for name in names] == ["[T.b]", "[T.a]"]


@pytest.mark.parametrize(
    ("table", "formula", "message"),
    [
        (changed("volts", 3, np.nan), None, "'volts' has a missing value in row 3"),
        (changed("volts", 3, np.inf), None, "'volts' is infinite in row 3"),
        (
            changed("supplier", 5, None),
            "supplier * volts",
            "'supplier' has a missing value in row 5",
        ),
        (changed("supplier", 5, pd.NA), None, "'supplier' has a missing value in row 5"),
        ({"supplier": [*TABLE.supplier[:39], np.nan]}, None, "missing value in row 39"),
        (changed("volts", 2, "n/a"), None, "'volts' holds numbers, but row 2"),
        (changed("volts", 4, 0), "log(volts)", r"log\(volts\) is -inf in row 4"),
        (changed("temp", 4, -300), "arrhenius(temp)", r"arrhenius\(temp\) is nan in row 4"),
        (TABLE.assign(kelvin=TABLE.temp + 273.15), None, "temp and kelvin are collinear"),
        (TABLE.assign(one=7.1), None, "one is constant"),
        (TABLE.assign(site="x"), None, "site is constant"),
        (TABLE.assign(tag=[f"u{i}" for i in range(40)]), None, "'tag' has 40 levels"),
        (TABLE.assign(s=TABLE.volts), "s", "'s' has the name of a parameter"),
        (TABLE[:39], None, "there are 40 rows"),
        (TABLE, "volt", "no column 'volt'. Did you mean 'volts'"),
        (TABLE, "time ~ volts", "only a right-hand side"),
        (TABLE, "volts - 1", "removes the intercept"),
        (TABLE, "volts + (", "cannot be read"),
        (TABLE, "*".join(f"x{i}" for i in range(40)), "more than 200 terms"),
        (TABLE, "(" * 50 + "volts" + ")" * 50, "brackets 20 deep"),
    ],
)
def test_bad_covariates_are_named(table, formula, message):
    with pytest.raises(ValueError, match=message):
        regress(table, formula=formula)


@pytest.mark.parametrize(
    "term",
    [
        "open('{path}', 'w')",
        "I(open('{path}', 'w').write('x'))",
        "{{open('{path}', 'w')}}",
        "np.save('{path}', volts)",
        "log(volts, out=open('{path}', 'w'))",
        "C(supplier, open('{path}', 'w'))",
        "I(volts.tofile('{path}'))",
        "I([v for v in volts])",
        "I(volts + 9**9**9)",
        "poly(volts, 1000000)",
        "I('a' * 1000)",
    ],
)
def test_a_formula_runs_no_code(term, tmp_path):
    formula = term.format(path=(tmp_path / "made").as_posix())
    for options in ({"formula": formula}, {"formula": "1", "shapes": {"s": formula}}):
        with pytest.raises(ValueError, match="may hold only column names"):
            regress(**options)
    assert not list(tmp_path.iterdir())


def test_predictions_need_known_covariates_and_levels():
    reg = regress(formula="supplier + C(temp) + volts")
    usual = {"supplier": "a", "temp": 170, "volts": 2}
    for change, message in [
        ({"supplier": "d"}, "supplier is 'd', a level that the data do not have"),
        ({"temp": 130}, "temp is 130"),
        ({"tmp": 130}, "no covariate 'tmp'"),
    ]:
        with pytest.raises(ValueError, match=message):
            reg.at(**usual | change)
    with pytest.raises(ValueError, match="needed for temp and volts"):
        reg.at(supplier="a")
    with pytest.raises(TypeError, match="volts is 'high'"):
        reg.at(**usual | {"volts": "high"})
    with pytest.raises(AttributeError, match=r"use at\(supplier="):
        reg.dist  # noqa: B018


def test_censored_data_point_to_lifetimes():
    with pytest.raises(TypeError, match=r"give Lifetimes\(time, event\)"):
        ld.regress("weibull", stats.CensoredData.right_censored(TIMES, TIMES > 2), TABLE)


@pytest.mark.parametrize(
    "formula",
    [
        "1/temp",
        "volts/temp",
        "volts + volts**2",
        "volts^2",
        "temp - volts",
        "log(temp) - 5",
        "2*temp",
    ],
)
def test_arithmetic_outside_I_is_not_taken_for_other_terms(formula):
    with pytest.raises(ValueError, match=r"write I\("):
        regress(formula=formula)


def test_operators_on_terms_still_expand():
    assert list(regress(formula="(temp + volts)**2 - temp:volts").coef) == ["temp", "volts"]


@pytest.mark.parametrize("slip", ["Acme ", "ACME"])
def test_levels_that_differ_by_a_slip_draw_a_warning(slip):
    with pytest.warns(UserWarning, match="spell them alike"):
        regress({"maker": np.tile(["Acme", "Borg", slip, "Borg"], 10)})


def test_a_law_whose_support_moves_takes_covariates():
    rng = np.random.default_rng(0)
    z = rng.normal(size=80)
    x = stats.genpareto.rvs(-0.3, scale=np.exp(z / 2), random_state=rng)
    best = optimize.minimize(
        lambda p: -stats.genpareto.logpdf(x, p[0], scale=np.exp(p[1] + p[2] * z)).sum(),
        [-0.3, 0.01, 0.5],
        method="Nelder-Mead",
    )
    reg = ld.regress("genpareto", x, {"z": z})
    assert reg.status == "converged"
    assert (reg.loglik, reg.coef["z"]) == pytest.approx((-best.fun, best.x[2]), abs=1e-3)


def test_groups_of_a_whole_line_law_need_a_free_loc():
    with pytest.raises(ValueError, match="no free loc"):
        ld.compare_groups("norm", {"a": TIMES[:20], "b": TIMES[20:]}, fixed={"loc": 0})
