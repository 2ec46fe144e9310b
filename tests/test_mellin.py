import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

import lifedists as ld

ORDERS = np.arange(1, 7)


def test_reference_log_cumulants():
    truth = [-0.36988199, 0.20583985, 0.10119897, 0.12808137, 0.26249833, 0.71275787]
    assert_allclose(ld.log_cumulants(ld.transmuted_inverse_weibull(2, 2, 0.9)), truth, atol=6e-9)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.floats(-3, 3), st.floats(-200, 200))
def test_log_cumulants_at_any_scale(log_shape, log_scale):
    shape, scale = np.exp([log_shape, log_scale])
    first = (ORDERS == 1) * log_scale
    weibull = special.polygamma(ORDERS - 1, 1) / shape**ORDERS + first
    assert_allclose(ld.log_cumulants(stats.weibull_min(shape, scale=scale)), weibull, rtol=1e-9)
    gamma = special.polygamma(ORDERS - 1, shape) + first
    assert_allclose(ld.log_cumulants(stats.gamma(shape, scale=scale)), gamma, rtol=1e-8)


def test_log_moments_with_loc_and_array_parameters():
    factorials = special.factorial(ORDERS)
    assert_allclose(ld.log_moments(stats.uniform()), (-1.0) ** ORDERS * factorials)
    assert_allclose(ld.log_moments(stats.lomax([1, 2], loc=1))[:, 1], factorials / 2.0**ORDERS)
    assert ld.log_cumulants(stats.expon(), order=1).shape == (1,)


def test_samples_use_divisor_n_and_counts():
    x = np.array([1, 2, 2, 2, 7, 30.0])
    m2, m3, m4 = stats.moment(np.log(x), [2, 3, 4])
    counted = ld.Lifetimes([1, 2, 7, 30], counts=[1, 3, 1, 1])
    assert_allclose(ld.log_cumulants(counted, 4), [np.log(x).mean(), m2, m3, m4 - 3 * m2**2])
    assert_allclose(ld.log_moments(x), (np.log(x)[:, None] ** ORDERS).mean(axis=0))


def test_complex_mellin_transform():
    s = np.array([2 + 1j, 0.5 - 4j, -1.4 + 0.1j, 1])
    truth = 7 ** (s - 1) * special.gamma(1.5 + s) / special.gamma(2.5)
    assert_allclose(ld.mellin(stats.gamma(2.5, scale=7), s), truth, rtol=1e-8)
    chain = ld.transmuted(stats.invweibull)(2, 0.9)
    assert_allclose(ld.mellin(chain, s), ld.mellin(ld.transmuted_inverse_weibull(2, 1, 0.9), s))


@pytest.mark.parametrize("d", [stats.fisk(2), stats.betaprime(2, 2)])
def test_outside_the_strip(d):
    assert_allclose(ld.mellin(d, [-2, -1, 1, 3, 4]), [np.inf, np.inf, 1, np.inf, np.inf])
    assert np.isnan(ld.mellin(d, 3 + 1j))


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (([1, 0, 2],), ValueError, r"data\[1\] is 0"),
        ((ld.Lifetimes([1, 2], [1, 0]),), ValueError, "Row 1 .* censored"),
        ((ld.Lifetimes([1, 2], entry=0.5),), ValueError, "truncated"),
        ((stats.norm(),), ValueError, "positive"),
        ((stats.gamma,), TypeError, "frozen"),
        (([1, 2], 0), ValueError, "order"),
        (([1, 2], 2.5), TypeError, "order"),
    ],
)
def test_bad_input(arguments, error, words):
    with pytest.raises(error, match=words):
        ld.log_cumulants(*arguments)


def test_a_law_with_a_cure_has_no_log_cumulants():
    with pytest.raises(ValueError, match="never fail"):
        ld.log_cumulants(ld.cure("weibull")(2, 0.3))
    with pytest.raises(ValueError, match="infinite"):
        ld.fit(ld.cure("weibull"), [1, 2, 3, 5], method="logcumulants")
