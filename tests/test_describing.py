"""What a paper says of a new family: its table, identifiability, reliability, and series."""

import json

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import lifedists as ld
from lifedists._models.generators import GENERATORS
from tests import typed
from tests.typed import made

WITHOUT_SERIES = {"odd_frechet", "ristic_gamma_g"}


def test_describe_gives_the_gammas_closed_forms():
    (row,) = ld.describe("gamma", [{"a": 3, "scale": 2, "loc": 1}]).rows
    quartiles = stats.gamma.ppf([0.25, 0.5, 0.75], 3, 1, 2)
    assert list(row)[:3] == ["a", "loc", "scale"]
    assert_allclose(list(row.values())[3:-1], [7, 12, 2 / 3**0.5, 2, *quartiles, 5], rtol=1e-7)


@pytest.mark.parametrize(
    ("dist", "params", "mode", "hazard"),
    [
        ("expon", {}, 0, "constant"),
        ("weibull", {"c": 0.999}, 0, "decreasing"),
        ("norm", {}, 0, "increasing"),
        ("lognorm", {"s": 0.1}, np.exp(-0.01), "unimodal"),
        ("beta", {"a": 2, "b": 1}, 1, "increasing"),
        ("uniform", {}, np.nan, "increasing"),
        ("modified_weibull", {"alpha": 1, "lam": 1, "gamma": 0.99}, 0, "bathtub"),
        (
            "mixture(weibull, weibull)",
            {"c1": 5, "scale1": 1, "c2": 8, "scale2": 3, "weight1": 0.3},
            3 * (7 / 8) ** (1 / 8),
            "increasing-decreasing-increasing",
        ),
    ],
)
def test_modes_and_hazard_shapes(dist, params, mode, hazard):
    (row,) = ld.describe(dist, [params]).rows
    assert row["hazard"] == hazard
    assert_allclose(row["mode"], mode, rtol=1e-7)


def test_a_description_is_a_table():
    table = ld.describe(made("lomax"), [{"alpha": 2, "lam": 3}, {"lam": 1, "alpha": 5}])
    assert [row["variance"] for row in table.rows] == pytest.approx([np.inf, 5 / 48])
    assert json.loads(json.dumps(table.to_dict()))["rows"][0]["variance"] is None
    assert "decreasing" in table.to_latex(columns=["alpha", "hazard"])


@pytest.mark.parametrize(
    ("rows", "message"),
    [([{"k": 1}], "takes c"), ([{"c": -1}], "c is -1"), ([], "list of"), ([2], "dict")],
)
def test_describe_refuses_bad_rows(rows, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ld.describe("weibull", rows)


def test_identifiability():
    @ld.distribution
    def overdone(x, a, b, c):
        return 1 - np.exp(-a * (b * x) ** c)

    assert ld.identifiability(overdone).rank == 2
    assert set(ld.identifiability(overdone).involved) == {"a", "b"}
    assert ld.identifiability(overdone, fixed={"b": 1}) == (2, ())
    assert ld.identifiability(made("chen"), free=("scale",)) == (3, ())
    assert ld.identifiability(made("arcsine")) == (0, ())
    assert ld.identifiability("exp_lindley_weibull").rank == 3


@pytest.mark.parametrize(
    ("strength", "stress", "chance"),
    [
        (stats.norm(5, 1), stats.norm(1, [2, 1e-4]), special.ndtr(4 / np.hypot(1, [2, 1e-4]))),
        (stats.norm(0, 1), stats.norm(30, 1), special.ndtr(-30 / 2**0.5)),
        (stats.weibull_min(3, scale=2e6), stats.weibull_min(3, scale=1e6), 8 / 9),
        (stats.uniform(), stats.uniform(0.9), 0.005),
        (stats.uniform(), stats.uniform(2), 0),
        (ld.cure(stats.expon)(cure=0.3), stats.expon(), 0.65),
        (made("chen")(1, 0.5), made("chen")(3, 0.5), 0.75),
    ],
)
def test_stress_strength(strength, stress, chance):
    assert_allclose(ld.stress_strength(strength, stress), chance, rtol=1e-9)
    assert_allclose(ld.stress_strength(stress, strength), 1 - chance, rtol=1e-9)


def test_lorenz():
    p = np.array([0, 1e-9, 0.5, 0.999, 1])
    pareto = -np.expm1(special.log1p(-p) / 3)
    assert_allclose(ld.lorenz(stats.pareto(1.5, scale=1e6), p), pareto, rtol=1e-9)
    s = np.array([[0.5], [3]])
    assert_allclose(ld.lorenz(stats.lognorm(s), p), special.ndtr(special.ndtri(p) - s), rtol=1e-9)
    assert ld.lorenz(stats.uniform(1), 0.5) == pytest.approx(0.625 / 1.5)


@pytest.mark.parametrize(
    ("d", "p", "message"),
    [
        (stats.lomax(1), 0.5, "finite mean"),
        (stats.norm(), 0.5, "negative"),
        (stats.expon(), 2, "0 to 1"),
    ],
)
def test_lorenz_refuses_what_has_no_curve(d, p, message):
    with pytest.raises(ValueError, match=message):
        ld.lorenz(d, p)


@pytest.mark.parametrize("name", sorted(set(GENERATORS) - WITHOUT_SERIES))
def test_each_generators_series_sums_to_its_cdf(name):
    shapes = {p.name: min(2.0 + i, p.high - 0.3) for i, p in enumerate(GENERATORS[name].parameters)}
    powers, weights, radius = ld.series(name, terms=70, **shapes)
    g = 0.4 * min(radius, 1)
    cdf = getattr(ld, name)("fisk").cdf(g / (1 - g), 1, *shapes.values())
    assert weights @ g**powers == pytest.approx(cdf, rel=1e-10)


@pytest.mark.parametrize("name", ["tlmo_gompertz_g", "arctan_g", "gamma_g", "marshall_olkin"])
def test_the_weights_of_a_typed_generator(name):
    shapes = typed.GENERATORS[name][2][0]
    names = [shape.name for shape in made(name)._generator.parameters]
    powers, weights, _ = ld.series(made(name), terms=5, **dict(zip(names, shapes, strict=True)))
    with mp.workdps(120):
        g = mp.mpf(10) ** -20
        points = [g * n for n in range(1, 6)]
        values = [typed.exact_cdf(name, t, shapes) / t ** mp.mpf(powers[0]) for t in points]
        exact = mp.lu_solve([[(t / g) ** k for k in range(5)] for t in points], values)
        exact = [float(c / g**k) for k, c in enumerate(exact)]
    assert_allclose(weights, exact, rtol=1e-8, atol=1e-15)


def test_the_radius_is_the_nearest_singular_point():
    assert ld.series(ld.transmuted, lam=0.5).radius == np.inf
    assert ld.series(ld.marshall_olkin, delta=0.2).radius == pytest.approx(0.25, rel=1e-5)
    assert ld.series(ld.odd_loglogistic, alpha=2).radius == pytest.approx(0.5**0.5, rel=1e-5)
    # The denominator 1 − (1 − delta) s vanishes where Ḡ^−gamma = 1 + gamma log(1 − delta).
    pole = (1 + 0.5 * np.log(0.9)) ** -2 - 1
    found = ld.series(ld.tlmo_gompertz_g, delta=0.1, b=2, gamma=0.5)
    assert found.radius == pytest.approx(pole, rel=1e-5)


def test_a_moment_from_the_series_is_the_integral():
    shapes = {"delta": 0.9, "b": 1.5}
    powers, weights, radius = ld.series(ld.tlmo, terms=60, **shapes)
    assert radius > 1
    # The mean of an exponentiated exponential is a harmonic number.
    mean = weights @ (special.digamma(powers + 1) + np.euler_gamma)
    assert mean == pytest.approx(integrate.quad(ld.tlmo("expon")(**shapes).sf, 0, 60)[0], rel=1e-9)


@pytest.mark.parametrize(
    ("generator", "options", "message"),
    [
        (ld.kumaraswamy_g, {"a": 1.5, "b": 2}, r"not a power of G times .*G\^1.5"),
        (ld.odd_frechet, {"a": 2}, "not a power of G times"),
        (ld.ristic_gamma_g, {"a": 2}, "logarithm"),
        (ld.topp_leone, {"a": 2}, "takes b, but got a"),
        (ld.topp_leone, {"b": -2}, "b is -2"),
        (ld.topp_leone, {"b": 2, "terms": 0}, "terms is 0"),
        (ld.marshall_olkin, {"delta": 1e-9, "terms": 90}, "overflow"),
        (ld.inverse_weibull, {}, "Expected a generator"),
        ("weibull", {}, "no generator named"),
    ],
)
def test_series_refusals(generator, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ld.series(generator, **options)


def test_a_power_of_the_density_is_singular_where_the_density_is_0():
    """f/g is 1.6 - 1.2 G, so its root is binomial, with a branch point at G = 4/3."""
    powers, weights, radius = ld.series(ld.transmuted, terms=6, density_power=0.5, lam=0.6)
    assert weights == pytest.approx(1.6**0.5 * special.binom(0.5, powers) * (-0.75) ** powers)
    assert radius == pytest.approx(4 / 3, rel=1e-5)


@pytest.mark.parametrize("rank", [(0, 3), (4, 3), (1, 31), (1.5, 3), 2, "12"])
def test_a_series_refuses_what_is_no_order_statistic(rank):
    with pytest.raises(ValueError, match=r"give whole numbers \(r, n\)"):
        ld.series(ld.transmuted, order_statistic=rank, lam=0.6)
