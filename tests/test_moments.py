import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import lifedists as ld


@pytest.mark.parametrize(
    ("base", "shapes"),
    [
        (stats.weibull_min, (0.05,)),
        (stats.weibull_min, (3,)),
        (stats.lomax, (4.001,)),
        (stats.lomax, (2,)),
        (stats.lomax, (0.5,)),
        (stats.lognorm, (3,)),
        (stats.gamma, (148,)),
        (stats.gamma, (0.05,)),
        (stats.invgamma, (4.1,)),
        (stats.invgamma, (3,)),
        (stats.beta, (2, 0.3)),
        (stats.wald, ()),
        (stats.norm, ()),
        (stats.t, (4.5,)),
        (stats.t, (2,)),
        (stats.cauchy, ()),
        (stats.gumbel_l, ()),
    ],
    ids=lambda value: getattr(value, "name", str(value)),
)
def test_an_idle_generator_keeps_moments_and_entropy(base, shapes):
    ours = ld.transmuted(base)(*shapes, 0)
    assert_allclose(ours.stats("mvsk"), base(*shapes).stats("mvsk"), rtol=1e-7, atol=1e-9)
    assert_allclose(ours.entropy(), base(*shapes).entropy(), rtol=1e-7)


@pytest.mark.parametrize("lam", [-1, -0.4, 0, 0.7, 1])
def test_transmuted_inverse_weibull_by_formula_and_by_quadrature(lam):
    r = np.array([-9, -1, 1, 2.4])
    t = r / 2.5
    truth = special.gamma(1 - t) * (1 + lam - lam * 2**t) * 3.0**-t
    chain = ld.transmuted(stats.invweibull)(2.5, lam, scale=3**-0.4)
    for d in (ld.transmuted_inverse_weibull(2.5, 3, lam), chain):
        assert_allclose(ld.mellin(d, r + 1), truth, rtol=1e-10)


def test_existence_follows_the_tail_through_a_generator():
    assert_allclose(ld.transmuted_inverse_weibull(1, 1, [1, 0.99]).mean(), [np.log(4), np.inf])
    assert ld.inverse_gompertz(1, 1).mean() == np.inf
    assert np.isfinite(ld.transmuted_inverse_gompertz(1, 1, 1).mean())
    assert ld.transmuted_inverse_gompertz(1, 1, 1).var() == np.inf


def test_a_narrow_law_keeps_its_skewness():
    limit = 12 * np.sqrt(6) * special.zeta(3) / np.pi**3
    assert_allclose(ld.inverse_weibull(1e7, 1).stats("s"), limit, rtol=1e-5)


def test_entropy_where_quantiles_overflow():
    assert_allclose(ld.inverse_weibull(1e-3, 1).entropy(), stats.invweibull(1e-3).entropy())


@pytest.mark.parametrize("scale", [1e-9, 1, 1e6])
def test_expect_at_any_scale(scale):
    assert_allclose(ld.transmuted(stats.expon)(0.5, scale=scale).expect(), 0.75 * scale)
    d = ld.tpmo_exponential(1, 2, 1 / scale)
    assert_allclose(d.expect(lambda x: math.log(x / scale)), -np.euler_gamma)
    assert_allclose(d.expect(lambda x: x > scale), np.exp(-1))
    assert_allclose(d.expect(lb=50 * scale, conditional=True), 51 * scale)


def test_expect_in_a_heavy_tail():
    assert_allclose(ld.inverse_weibull(1.01, 1).expect(), float(mp.gamma(1 - 1 / 1.01)))
    assert ld.inverse_weibull(1, 1).expect() == ld.inverse_weibull(1e-5, 1).expect() == np.inf
    assert_allclose(ld.inverse_weibull(1e-5, 1).expect(lambda x: 1), 1)
    assert ld.inverse_weibull(3, 1).expect(math.exp) == np.inf
    assert_allclose(ld.transmuted(stats.gamma)(148, 0).expect(), 148)
