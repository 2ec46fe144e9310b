"""The incomplete gamma and beta functions, against mpmath."""

from functools import cache
from itertools import combinations_with_replacement

import numpy as np
import pytest
from scipy import special

from lifedists._numerics.backends.kernel import Elementwise
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph import incomplete
from lifedists._numerics.graph.derivatives import derivatives
from tests import textbook
from tests.textbook import mp

LEVELS = np.array([-900.0, -575, -30, -3, -0.4, 0, 0.7, 4, 40, 575])


def gamma_odds(a, u):
    lower, upper = textbook.gamma(mp.exp(u), a)
    return mp.log(lower / upper)


def beta_odds(a, b, u):
    lower, upper = textbook.beta_g(*textbook.with_odds(mp.exp(u)), a, b)
    return mp.log(lower / upper)


def standard_odds(q, w):
    return mp.sign(q) * gamma_odds(q**-2, q * w - mp.log(q * q))


FAMILIES = {
    "gamma": (incomplete.incomplete_gamma, incomplete.gamma_log_quantile, gamma_odds),
    "beta": (incomplete.incomplete_beta, incomplete.beta_log_odds, beta_odds),
    "standard": (
        incomplete.standard_log_gamma,
        incomplete.standard_log_gamma_quantile,
        standard_odds,
    ),
}
BETA_SHAPES = [(1e-9, 3), (0.005, 0.3), (1e-7, 1e-9), (1, 1), (2, 3), (0.5, 1e8), (45, 1.5)]
BETA_SHAPES += [(150, 190), (210, 200), (101, 1e9), (1e8, 3e8)]
CASES = [("gamma", (a,)) for a in (1e-12, 0.005, 0.3, 1, 2, 7.5, 99, 100, 3000, 1e8)]
CASES += [("beta", shapes) for shapes in BETA_SHAPES]
CASES += [("standard", (q,)) for q in (-3, -0.09, 1e-7, 0.11, 1)]


@cache
def quantile(family):
    return Elementwise(lambda *args: [FAMILIES[family][1](*args)])


@cache
def jet(family):
    def formula(*args):
        tails = FAMILIES[family][0](*args)
        density = tails.log_density - tails.log_lower - tails.log_upper
        return [tails.log_slope, density, *derivatives(tails.log_odds, args, 2)]

    return Elementwise(formula)


def spread(values, like):
    return [np.full(np.shape(like), float(value)) for value in values]


@pytest.mark.parametrize(("family", "shapes"), CASES, ids=str)
def test_values_slopes_and_quantiles(family, shapes):
    u = quantile(family)(*spread(shapes, LEVELS), LEVELS)[0]
    log_slope, by_density, log_odds, *slopes = jet(family)(*spread(shapes, u), u)
    with mp.workdps(50):
        exact = [float(FAMILIES[family][2](*map(mp.mpf, (*shapes, each)))) for each in u]
    # The logarithm of a huge shape is rounded, which moves the argument by this much.
    tolerance = 2e-11 + 2e-15 * np.abs(u) * np.exp(log_slope)
    assert np.all(np.abs(log_odds - exact) < tolerance)
    assert np.all(np.abs(LEVELS - exact) < tolerance)
    np.testing.assert_allclose(by_density, log_slope, atol=1e-9)
    np.testing.assert_allclose(slopes[len(shapes)], np.exp(log_slope), rtol=1e-9)
    assert np.isfinite(slopes).all()


@pytest.mark.parametrize(
    ("family", "point"),
    [
        *(("gamma", p) for p in [(1e-4, 0.1), (1, 0), (1, 1.5), (3, 2), (5, 1), (0.7, -921)]),
        *(("gamma", p) for p in [(2, 6), (150, 5), (150, 5.5)]),
        *(("beta", p) for p in [(1, 1, 0), (0.001, 4, -1), (3, 2, -0.5), (2, 5, 1), (2, 0.5, 575)]),
        ("standard", (-0.08, 1.5)),
        ("standard", (0.7, -2)),
    ],
    ids=str,
)
def test_derivatives(family, point):
    found = jet(family)(*spread(point, [0, 0]))[3:, 0]
    axes = range(len(point))
    keys = [*((i,) for i in axes), *combinations_with_replacement(axes, 2)]
    with mp.workdps(25):
        exact = [mp.diff(FAMILIES[family][2], point, [key.count(i) for i in axes]) for key in keys]
    np.testing.assert_allclose(found, np.array(exact, float), rtol=1e-9, atol=1e-11)


def test_the_lognormal_limit_is_smooth():
    w = np.array([-6.0, 0.0, 1.0, 30.0])
    at_zero, below, above = (jet("standard")(np.full(4, q), w)[2:] for q in (0, -1e-6, 1e-6))
    np.testing.assert_allclose(at_zero[0], special.log_ndtr(w) - special.log_ndtr(-w), atol=1e-13)
    differences = (above - below)[:3] / 2e-6
    np.testing.assert_allclose(at_zero[[1, 3, 4]], differences, rtol=1e-6, atol=1e-8)


def test_third_derivatives():
    def formula(a, u):
        curvature = derivatives(incomplete.incomplete_gamma(a, u).log_odds, [a, u], 2)[3]
        return derivatives(curvature, [a, u], 1)[1:]

    points = [(0.6, -1.0), (3.0, 2.0), (4.0, 1.0), (120.0, 4.8)]
    with mp.workdps(20):
        exact = [[mp.diff(gamma_odds, p, order) for p in points] for order in ((3, 0), (2, 1))]
    found = Elementwise(formula)(*np.transpose(points))
    np.testing.assert_allclose(found, np.array(exact, float), rtol=1e-8)


def test_polygamma():
    z = np.array([-3.3, 1e-8, 0.5, 3, 11.9, 12.1, 1e9])
    found = Elementwise(lambda z: [fn.log_gamma(n)(z) for n in (2, 3, 4)])(z)
    exact = [[float(mp.polygamma(n, each)) for each in z] for n in (1, 2, 3)]
    np.testing.assert_allclose(found, exact, rtol=1e-13)
