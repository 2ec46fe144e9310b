"""Mixtures, competing risks and cure models as distributions."""

import pickle

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import lifedists as ld
from lifedists._distributions.lookup import model_of

MIXTURE = ld.mixture("weibull", "weibull")
RISKS = ld.competing_risks("weibull", "weibull")
CURE = ld.cure("weibull")


def survival(x, c, scale):
    return mp.exp(-((x / scale) ** c))


CASES = {
    "mixture": (
        MIXTURE(0.75, 30, 9, 85, 0.25),
        lambda x: survival(x, 0.75, 30) / 4 + 3 * survival(x, 9, 85) / 4,
    ),
    "risks": (RISKS(0.75, 30, 9, 85), lambda x: survival(x, 0.75, 30) * survival(x, 9, 85)),
    "cure": (CURE(2, 0.25, scale=40), lambda x: 0.25 + 0.75 * survival(x, 2, 40)),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("x", [1e-40, 1e-3, 20, 84, 130, 700])
def test_both_tails_against_mpmath(name, x):
    d, sf = CASES[name]
    with mp.workdps(250):
        at = mp.mpf(x)
        log_density = mp.log((sf(at * (1 - mp.mpf(10) ** -40)) - sf(at)) / at * mp.mpf(10) ** 40)
        expected = [mp.log(sf(at)), mp.log1p(-sf(at)), log_density, mp.exp(log_density) / sf(at)]
    found = [d.logsf(x), d.logcdf(x), d.logpdf(x), ld.hazard(d, x)]
    assert found == pytest.approx([float(value) for value in expected], rel=1e-11, abs=1e-300)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.floats(-1, 4), min_size=4, max_size=4), st.floats(0, 1), st.floats(-60, -0.1))
def test_quantiles_invert_both_tails(logs, weight, log_p):
    shapes, p = np.exp(logs), np.exp(log_p)
    for d in (MIXTURE(*shapes, weight), RISKS(*shapes)):
        assert d.logcdf(d.ppf(p)) == pytest.approx(log_p, rel=1e-9)
        assert d.logsf(d.isf(p)) == pytest.approx(log_p, rel=1e-9)


def test_a_component_that_overflows_leaves_the_other_exact():
    assert MIXTURE.logpdf(1e6, 0.5, 100, 300, 2, 0.5) == pytest.approx(
        np.log(0.5) + stats.weibull_min.logpdf(1e6, 0.5, scale=100), rel=1e-13
    )
    assert list(MIXTURE.pdf(0, [0.5, 1, 2], 4, 3, 1, 0.5)) == pytest.approx([np.inf, 0.125, 0])


def test_moments_of_far_apart_components():
    d = ld.mixture("lognorm", "norm")(0.01, 1000, -5, 2, 0.3)
    mean, square = 300 * np.exp(5e-5) - 3.5, 3e5 * np.exp(2e-4) + 0.7 * 29
    assert d.stats() == pytest.approx((mean, square - mean**2), rel=1e-9)
    assert d.cdf(-5) == pytest.approx(0.35)
    assert d.ppf(0.35) == pytest.approx(-5)


def test_risks_of_one_shape_are_a_weibull():
    scale = (3.0**-2 + 4.0**-2) ** -0.5
    assert RISKS.moment(3, 2, 3, 2, 4) == pytest.approx(scale**3 * special.gamma(2.5), rel=1e-9)


def test_a_heavy_tail_counts_only_with_some_weight():
    heavy = ld.mixture("fisk", "expon")
    assert heavy.mean(0.5, 1, 3, 0.01) == np.inf
    assert heavy.mean(0.5, 1, 3, 0) == pytest.approx(3)


@pytest.mark.parametrize(
    ("d", "cured"),
    [
        (CURE(2, 0.3), 0.3),
        (ld.mixture(CURE, "expon")(2, 0.5, 3, 1, 0.6), 0.3),
        (ld.weibull_g(CURE)(2, 0.5, 1, 1), np.exp(-1)),
    ],
)
def test_the_cured_lie_at_infinity(d, cured):
    assert d.sf(1e200) == pytest.approx(cured)
    assert list(np.isinf(d.isf([cured + 1e-9, cured - 1e-9]))) == [False, True]
    assert d.mean() == d.var() == d.expect() == np.inf
    assert d.expect(np.isinf) == pytest.approx(cured)
    assert np.isinf(d.rvs(4000, random_state=1)).mean() == pytest.approx(cured, abs=0.025)


def test_no_cure_is_the_law_itself():
    assert CURE.stats(2, 0, moments="mvsk") == pytest.approx(
        stats.weibull_min.stats(2, moments="mvsk")
    )
    assert np.isnan(CURE.cdf(1, 2, 1))


def test_black_boxes_with_their_own_supports():
    d, x = ld.mixture("uniform", "beta")(2, 2, 3, 1, 0.5), np.array([0.3, 1.5, 2.5])
    assert d.support() == (0, 2)
    assert d.pdf(x) == pytest.approx((stats.uniform.pdf(x, scale=2) + stats.beta.pdf(x, 2, 3)) / 2)
    assert d.ppf(0.9) == pytest.approx(1.6)


def test_weights_stay_in_the_simplex():
    three = ld.mixture("expon", "expon", "expon")
    found = three.sf(1, 1, 2, 4, [0.2, 0.7, 0.7], [0.3, 0.3, 0.4])
    tails = np.exp([-1, -0.5, -0.25])
    assert found[:2] == pytest.approx([tails @ [0.2, 0.3, 0.5], tails @ [0.7, 0.3, 0]])
    assert np.isnan(found[2])


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        (
            "mixture(inverse_weibull, norm, expon)",
            "beta1, eta1, loc2, scale2, scale3, weight1, weight2",
        ),
        ("cure(mixture(expon, expon))", "scale1, scale2, weight1, cure"),
        ("mixture(cure(fisk), transmuted(expon))", "c1, cure1, scale1, lam2, scale2, weight1"),
        ("competing_risks(mixture(expon, expon), expon)", "scale11, scale21, weight11, scale2"),
    ],
)
def test_names_and_pickles(name, shapes):
    model = model_of(name)
    assert model.name == name
    assert ", ".join(parameter.name for parameter in model.parameters) == shapes
    assert pickle.loads(pickle.dumps(model)).parameters == model.parameters


def test_refusals():
    with pytest.raises(ValueError, match="two or more"):
        ld.mixture("weibull")
    with pytest.raises(TypeError, match="frozen"):
        ld.competing_risks(stats.expon, stats.expon(scale=2))
    with pytest.raises(ValueError, match="one baseline"):
        model_of("cure(weibull, weibull)")


def test_a_system_of_units_that_may_never_fail():
    unit = CURE(c=2, cure=0.3, scale=10)
    two_of_three, s = ld.order_statistic(unit, 2, 3), unit.sf([5, 1e9])
    assert two_of_three.sf([5, 1e9]) == pytest.approx(3 * s**2 - 2 * s**3)
    assert two_of_three.mean() == ld.mean_residual_life(two_of_three, 5) == np.inf
    assert ld.mellin(unit, [1, 1.01]) == pytest.approx([1, np.inf])
