import numpy as np
from numpy.testing import assert_allclose

from lifedists._numerics.quadrature import integrate, scaled_sum, signed_log


def edges(count):
    return np.tile([-1.0, 0.0, 1.0], (count, 1))


def test_narrow_peaks_of_any_height_even_next_to_a_panel_end():
    centre, height = np.array([0.3, 1e-6, -0.5]), np.array([0, 5e3, -5e3])
    result = integrate(lambda t, i: (height[i] - ((t - centre[i]) / 1e-5) ** 2, 1.0), edges(3))
    assert_allclose(result.log_size() - height, np.log(1e-5 * np.sqrt(np.pi)), atol=1e-9)


def test_jumps_in_more_rows_than_one_block():
    cut = np.linspace(-0.99, 0.99, 150)
    result = integrate(lambda t, i: (0 * t, 1.0 * (t > cut[i])), edges(150))
    assert_allclose(result.value(), 1 - cut, rtol=1e-9)


def test_oscillation():
    result = integrate(lambda t, _: (0 * t, np.exp(200j * t)), edges(1))
    assert_allclose(result.value(), np.sin(200) / 100, rtol=1e-10)


def test_nan_stays_in_its_row():
    result = integrate(lambda t, i: (0 * t, np.where(i == 0, np.nan, t * t)), edges(2))
    assert_allclose(result.value(), [np.nan, 2 / 3])


def test_scaled_sum():
    a, b = np.array([3.0, -3, 2, 0, 0]), np.array([-1.0, -1, -2, -5, 0])
    assert_allclose(scaled_sum(signed_log(a), signed_log(b)).value(), a + b)
