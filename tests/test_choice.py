"""The recommended model, and bounds that allow for its choice."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lifedists as ld
from lifedists.quantities import quantile, survival
from tests import cases

TIMES = np.array([12, 19, 27, 33, 41, 48, 60, 74, 95, 130.0])
PLAIN = ["expon", "weibull", "gamma", "lognormal", "loglogistic", "gompertz"]


def test_ties_go_to_the_weibull_and_the_reason_is_true():
    table = ld.compare(cases.bearing_cage(), PLAIN)
    assert table.recommended.name == "weibull_min"
    assert "simplest" not in table._choice.reason()
    assert ld.estimate(table, survival(8000)) == pytest.approx(0.635, abs=1e-3)
    assert ld.compare(TIMES, ["gamma", "lognormal"]).recommended.name == "lognorm"


def test_a_shape_is_never_assumed():
    data = stats.expon.ppf((np.arange(30) + 0.5) / 30)
    table = ld.compare(data, ["expon", "lognormal"])
    assert (table[0].name, table.recommended.name) == ("expon", "lognorm")
    assert "assumes the shape" in table._choice.reason()
    assert ld.compare(data, ["expon", "inverse_exponential"]).recommended.name == "expon"


def test_a_far_better_model_without_an_optimum_is_named_and_leaves_the_bounds_finite():
    data = ld.datasets.aarset()
    with pytest.warns(ld.FitWarning):
        flexible = ld.fit("tlmo_gompertz_loglogistic", data, free="scale")
    table = ld.compare(data, ["weibull", "mo_extended_weibull", flexible])
    assert table.recommended.name == "mo_extended_weibull"
    assert "fits far better" in repr(table)
    found = ld.interval(table, quantile(0.1))
    assert 0 < found.low <= table[0].dist.ppf(0.1) < found.high < 20


def test_the_bounds_span_those_of_the_plausible_models():
    table, lives = ld.compare(TIMES, [*PLAIN, "inverse_rayleigh"]), quantile([0.01, 0.5])
    assert {fit.name for fit in table.plausible} == {
        f.name for f in table if f.aicc <= table[0].aicc + 6
    }
    each = np.array([ld.interval(fit, lives) for fit in table.plausible])
    expected = [
        table.recommended.dist.ppf([0.01, 0.5]),
        each[:, 1].min(axis=0),
        each[:, 2].max(axis=0),
    ]
    assert_allclose(ld.interval(table, lives), expected)


def test_draws_come_from_the_models_by_their_weights():
    table = ld.compare(TIMES, ["weibull", "loglogistic"])
    heavy = ld.draws(table, lambda d: d.dist.name == "fisk", size=2000, rng=1)
    assert heavy.mean() == pytest.approx(
        table.to_pandas().set_index("model").weight["fisk"], abs=0.04
    )


def test_finished_fits_share_a_table(tmp_path):
    motors = ld.datasets.motors()
    fits = [
        ld.regress(law, motors, motors.columns, formula=formula, effect=effect)
        for law, formula, effect in [
            ("weibull", "temp", "ph"),
            ("weibull", "arrhenius(temp)", "aft"),
        ]
    ]
    ld.save(ld.compare(motors, [*fits, "lognormal"]), tmp_path / "table.json")
    table = ld.load(tmp_path / "table.json")
    assert table.to_pandas().terms.tolist() == ["aft: arrhenius(temp)", "ph: temp", ""]
    options = {"at": {"temp": [130, 150]}, "method": "profile"}
    each = np.array([ld.interval(fit, quantile(0.1), **options) for fit in fits])
    assert_allclose(
        ld.interval(table, quantile(0.1), **options)[1:], [each[:, 1].min(0), each[:, 2].max(0)]
    )
    with pytest.raises(ValueError, match="other data"):
        ld.compare(TIMES, fits)


def test_fixed_applies_to_the_models_that_have_the_name():
    table = ld.compare(TIMES, ["weibull", "lognormal"], fixed={"c": 2})
    assert (table["weibull_min"].free, table["lognorm"].free) == (("scale",), ("s", "scale"))
    with pytest.raises(ValueError, match="none of the models"):
        ld.compare(TIMES, ["weibull"], fixed={"shape": 2})


def test_vuongs_statistic_is_the_standardised_gap():
    data = ld.Lifetimes(TIMES, TIMES < 90, counts=np.arange(1, 11))
    a, b = ld.fit("weibull", data), ld.fit("lognormal", data)
    gaps = [np.where(TIMES < 90, f.dist.logpdf(TIMES), f.dist.logsf(TIMES)) for f in (a, b)]
    gaps = np.repeat(gaps[0] - gaps[1], np.arange(1, 11))
    z = gaps.sum() / gaps.std() / 55**0.5
    assert_allclose([*ld.vuong(a, b)], [z, 2 * stats.norm.sf(abs(z))])
    with pytest.raises(ValueError, match="same law"):
        ld.vuong(a, a)
