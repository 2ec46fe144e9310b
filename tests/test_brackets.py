"""The bracketed root finder, and the circular functions, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from lifedists._numerics.backends.kernel import Elementwise
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph import trigonometry
from lifedists._numerics.graph.brackets import increasing_root
from lifedists._numerics.graph.derivatives import derivatives

TARGETS = np.array([-1e13, -700, -3, 0, 1e-3, 2, 700, 1e13])


def inverse(function):
    def formula(target, c):
        return derivatives(increasing_root(lambda u: function(u, c), target), [c], 2)

    return Elementwise(formula)


def test_root_and_its_derivatives_at_any_steepness():
    roots = inverse(lambda u, c: (fn.sinh(c * u - 40), c * fn.cosh(c * u - 40)))
    for c in (1e-8, 1.0, 1e8):
        u = (np.arcsinh(TARGETS) + 40) / c
        assert_allclose(roots(TARGETS, c), [u, -u / c, 2 * u / c**2], rtol=1e-12)


def test_root_of_a_function_that_overflows_to_nan():
    def function(u, c):
        growth = fn.exp(fn.exp(c * u))
        return u + growth * growth / growth, 1 + c * fn.exp(c * u) * growth

    u = inverse(function)(TARGETS, 30.0)[0]
    assert_allclose(u + np.exp(np.exp(30 * u)), TARGETS, rtol=1e-12, atol=1e-14)


def test_root_across_a_flat_stretch_and_at_infinite_targets():
    def function(u, c):
        return fn.maximum(u - c, 0.0) + fn.minimum(u + c, 0.0), fn.greater(fn.absolute(u), c)

    found = inverse(function)([-np.inf, -1, 2, np.inf, np.nan], 50.0)[0]
    assert_allclose(found, [-np.inf, -51, 52, np.inf, np.nan])


@pytest.mark.parametrize("name", ["sin", "cos", "tan", "asin", "atan"])
def test_circular_derivatives(name):
    operation, z, h = getattr(trigonometry, name), np.array([-0.7, 0.1, 0.6]), 1e-5
    function = Elementwise(lambda z: derivatives(operation(z), [z], 2))
    assert_allclose(function(z)[1:], (function(z + h) - function(z - h))[:2] / (2 * h), rtol=1e-7)
