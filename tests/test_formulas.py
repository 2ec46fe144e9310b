"""Users' own formulas: their accuracy, their checks, and their road through the package."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import lifedists as ld
from lifedists._numerics.backends.kernel import Elementwise
from lifedists._numerics.graph.derivatives import derivatives
from tests.typed import GENERATORS, LAWS, LINE, errors, made

LEVELS = np.array([1e-100, 1e-12, 0.3])


@pytest.mark.parametrize("name", LAWS | GENERATORS)
def test_textbook_formulas_hold_in_both_tails(name):
    for shapes in (LAWS | GENERATORS)[name][2] or [()]:
        found = errors(name, shapes, LEVELS)
        assert len(found) >= 3
        assert found.max() < 1e-10


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(-4, 4), st.floats(-4, 4))
def test_typed_kumaraswamy_is_the_built_in_one(log_a, log_b):
    shapes = (1.5, math.exp(log_a), math.exp(log_b))
    typed, ours = made("kumaraswamy_g")("weibull")(*shapes), ld.kumaraswamy_g("weibull")(*shapes)
    x = np.r_[ours.ppf(LEVELS), ours.isf(LEVELS)]
    x = x[x > 1e-300]
    for function in ("cdf", "sf", "pdf", "logcdf", "logsf"):
        assert_allclose(getattr(typed, function)(x), getattr(ours, function)(x), rtol=1e-9)


def test_a_family_typed_whole_is_its_generators_nested():
    @ld.distribution(ranges={"lam": (-1, 1)}, closed="lam")
    def whole(x, p, beta, b, lam):
        G = 1 - np.log(1 - np.exp(-beta * x) / (1 + p)) / np.log(p / (1 + p))
        F = G**b * (2 - G) ** b
        return (1 + lam) * F - lam * F**2

    nested = ld.transmuted(ld.topp_leone(made("exponential_logarithmic")))
    for lam in (-1, 1):
        typed, ours = whole(1, 2, 0.7, lam), nested(0.5, 2, 0.7, lam)
        x = np.r_[ours.ppf(LEVELS), ours.isf(LEVELS)]
        assert_allclose(np.r_[typed.ppf(LEVELS), typed.isf(LEVELS)], x, rtol=1e-10)
        assert_allclose(typed.pdf(x), ours.pdf(x), rtol=1e-10)


def test_removable_singularities_take_their_limits():
    x, plain = np.array([1e-30, 0.5, 40]), stats.expon
    assert_allclose(made("alpha_power")(plain).logsf(x, 1), -x, rtol=1e-13)
    assert_allclose(made("tpmo")(plain).pdf(x, 1, 3), plain.pdf(x), rtol=1e-13)
    assert_allclose(made("gompertz").logsf(x, 2, 0), -2 * x, rtol=1e-13)


def test_the_logarithm_of_a_huge_sum_keeps_its_digits():
    x, d = np.geomspace(1e3, 1e200, 9), made("odd_lomax")("expon")(10, 10)
    assert_allclose(d.logsf(x), 10 * (np.log(10) - x), rtol=1e-12)
    assert_allclose(d.logpdf(x), np.log(10) + 10 * (np.log(10) - x), rtol=1e-12)


def test_a_shape_may_close_on_a_removable_singularity():
    pareto = ld.distribution(lambda x, xi, s: 1 - (1 + xi * x / s) ** (-1 / xi), closed="xi")
    heavy, light = ld.datasets.bladder(), ld.datasets.glass()
    c, _, scale = stats.genpareto.fit(heavy, floc=0)
    assert_allclose(list(ld.fit(pareto, heavy).params.values()), [c, scale], rtol=2e-3)
    assert ld.fit(pareto, light).params == pytest.approx({"xi": 0, "s": np.mean(light)})


def test_a_tail_that_cancels_comes_from_the_density():
    @ld.distribution
    def erlang(x):
        return 1 - np.exp(-x) * sum(x**i / math.factorial(i) for i in range(5))

    x = np.geomspace(1e-40, 30, 200)
    assert_allclose(erlang.cdf(x), special.gammainc(5, x), rtol=1e-9)
    assert_allclose(erlang.stats(), (5, 5), rtol=1e-9)
    # F grows as x to the power 2 theta.
    assert_allclose(made("exponentiated_gamma").pdf(0, [0.4, 0.5, 0.6], 1), [np.inf, 0.5**0.5, 0])


def test_a_formula_whose_density_cancels_too_stays_a_distribution():
    @ld.distribution
    def cycloid(x):
        return 1 - np.exp(np.sin(x) - x)

    x = np.geomspace(1e-300, 1e3, 3000)
    assert (cycloid.pdf(x) >= 0).all()
    assert_allclose(cycloid.cdf(x), -np.expm1(np.sin(x) - x), rtol=1e-9, atol=1e-15)


def test_pieces_may_be_narrow_or_move_with_a_shape():
    @ld.distribution(gives="cumulative_hazard")
    def shock(x):
        return x + 1000 * (np.clip(x, 2, 2.001) - 2)

    @ld.distribution
    def pareto(x, alpha, start):
        return np.where(x < start, 0, 1 - (start / x) ** alpha)

    assert_allclose(ld.hazard(shock(), [1, 2.0005, 3]), [1, 1001, 1])
    x, theirs = [1, 2.5, 1e50], stats.pareto(3, scale=2)
    assert_allclose([pareto.sf(x, 3, 2), pareto.pdf(x, 3, 2)], [theirs.sf(x), theirs.pdf(x)])
    assert_allclose(pareto.stats(3, 2), theirs.stats())

    glass = ld.datasets.glass()
    res = ld.fit(pareto, glass)
    assert res.status == "boundary"
    least = glass.min()
    assert res.params == pytest.approx({"alpha": 1 / np.log(glass / least).mean(), "start": least})
    assert ld.confint(res)["start"][1] == pytest.approx(least)


def test_a_shape_on_the_whole_line_is_searched_far_from_0():
    def poisson(G, lam):
        return (1 - np.exp(-lam * G)) / (1 - np.exp(-lam))

    either = ld.generator(poisson, ranges={"lam": LINE})("weibull")
    glass = ld.datasets.glass()
    far = ld.fit(either, glass, start={"c": 1.2, "lam": -40, "scale": 9.5})
    assert ld.fit(either, glass).loglik == pytest.approx(far.loglik)


def test_a_fit_does_not_rest_on_a_closed_end_that_is_merely_level():
    @ld.distribution(closed="m")
    def folded(x, m, s):
        return special.ndtr((x + m) / s) + special.ndtr((x - m) / s) - 1

    glass = ld.datasets.glass()
    assert ld.fit(folded, glass).params == pytest.approx({"m": glass.mean(), "s": glass.std()})


def test_a_threshold_may_be_typed():
    @ld.distribution
    def shifted(x, start, k, s):
        return 1 - np.exp(-((np.maximum(x - start, 0) / s) ** k))

    res, theirs = ld.fit(shifted, ld.datasets.glass()), stats.weibull_min.fit(ld.datasets.glass())
    assert_allclose([res.params[name] for name in ("k", "start", "s")], theirs, rtol=1e-3)
    assert res.dist.support() == (res.params["start"], np.inf)
    assert ld.survival_interval(res, np.inf) == (0, 0, 0)
    squared = res.dist.expect(res.dist.pdf)
    assert ld.renyi_entropy(res.dist, 2) == pytest.approx(-np.log(squared))


@pytest.mark.parametrize(
    "function",
    [
        lambda x: 1 - 1 / np.cosh(x),
        lambda x: np.tanh(np.arcsinh(x)),
        lambda x: special.expit(np.sinh(np.log2(x))),
        lambda x: 2 / np.pi * np.arccos(1 / np.hypot(1, x)),
        lambda x: special.gammaincc(2, 1 / np.cbrt(x)),
        lambda x: special.erfc(np.exp2(-np.log10(x))),
        lambda x: -np.expm1(-np.logaddexp(x, 2 * x) + np.log(2)),
        lambda x: 1 - 1 / special.gamma(2 + x),
        lambda x: special.ndtr(2 * special.ndtri(x / (1 + x))),
        lambda x: np.select([x <= 1, (x > 1) & (x < 2)], [x / 2, x / 4 + 0.25], 1 - 0.5 / x),
    ],
)
def test_numpys_functions_mean_what_they_do_on_arrays(function):
    d, x, h = ld.distribution(function), np.array([0.3, 1.4, 2.5]), 1e-6
    assert_allclose(d.cdf(x), function(x), rtol=1e-12)
    assert_allclose(d.pdf(x), (function(x + h) - function(x - h)) / (2 * h), rtol=1e-6)


@pytest.mark.parametrize("name", ["chen", "lindley", "log_laplace", "length_biased", "gompertz"])
def test_derivatives_by_the_shapes(name):
    model, shapes = made(name)._model, np.array(LAWS[name][2][0], dtype=float)

    def formula(x, *given):
        point = model.law(*given).at(x)
        return derivatives(point.log_pdf + point.log_odds, given[:1], 2)

    function, x, step = Elementwise(formula), [0.01, 0.7, 3], 1e-5 * np.eye(len(shapes))[0]
    slopes = (function(x, *shapes + step) - function(x, *shapes - step)) / 2e-5
    assert_allclose(function(x, *shapes)[1:], slopes[:2], rtol=1e-5, atol=1e-7)


def test_moments_exist_just_below_the_tails_power():
    assert_allclose(made("lomax").stats([1, 2, 3], 2), [[np.inf, 2, 1], [np.inf, np.inf, 3]])
    assert_allclose(made("transmuted")("lomax").mean(1, [0.99, 1]), [np.inf, 1])
    # The tail is 1 / (1 + x²), though the Weibull's under it has every moment.
    assert_allclose(made("lomax_g")("weibull").stats(2, 1, 1), [np.pi / 2, np.inf])
    assert np.isnan(made("cauchy").mean(0, 1))
    assert_allclose(made("gumbel").stats(1, 2), stats.gumbel_r.stats(1, 2))
    assert_allclose(made("weibull").pdf(0, [0.5, 1, 2], 4), [np.inf, 0.25, 0])


def test_a_name_of_ours_brings_none_of_our_closed_forms():
    @ld.distribution
    def expon(x):
        return 1 - np.exp(-x / 7)

    assert_allclose(expon.mean(), 7)


@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("weibull", {"lam": (1, None)}),
        ("modified_weibull", {"alpha": (-1, "gamma"), "lam": (-1, None)}),
        ("flexible_weibull", {"a": (-1, None), "b": (1, None)}),
        ("gumbel", {"mu": (1, None), "s": (1, None)}),
        ("chen", {}),
        ("lindley", {}),
    ],
)
def test_the_shapes_that_carry_the_unit_are_found(name, units):
    shapes = made(name)._model.parameters
    assert {p.name: (p.unit, p.unit_shape) for p in shapes if p.unit} == units


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_typed_fit_is_the_built_in_one_in_any_unit(unit):
    x = unit * np.asarray(ld.datasets.aarset())
    typed, ours = ld.fit(made("modified_weibull"), x), ld.fit(ld.modified_weibull, x)
    assert typed.params == pytest.approx(ours.params, rel=1e-5)
    assert typed.se == pytest.approx(ours.se, rel=1e-4)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_a_law_without_a_scale_fits_data_far_from_1(unit):
    x = unit * stats.weibull_min.ppf((np.arange(40) + 0.5) / 40, 4)

    def profile(beta):
        power = x**beta
        lam = len(x) / np.expm1(power).sum()
        return -(np.log(lam * beta * power / x) + power).sum() + len(x)

    best = optimize.minimize_scalar(profile, bounds=(0.01, 10 if unit < 1 else 0.4))
    res = ld.fit(made("chen"), x)
    assert res.status == "converged"
    assert res.loglik == pytest.approx(-best.fun, abs=1e-6)


def test_tests_and_intervals_match_the_built_in_models():
    x, found = ld.datasets.bladder_censored(), []
    for generator in (made("transmuted"), ld.transmuted):
        res = ld.fit(generator("weibull"), x)
        test = ld.lr_test(res, ld.fit("weibull", x))
        found.append([test.pvalue, *ld.quantile_interval(res, 0.1), *ld.confint(res)["c"]])
    assert_allclose(*found, rtol=1e-4)


def test_a_local_formula_pickles_by_value_and_reaches_workers():
    def define():
        return ld.distribution(lambda x, q: 1 - np.exp(-q * x))

    d = define()
    assert pickle.loads(pickle.dumps(d))._model == define()._model
    assert pickle.loads(pickle.dumps(made("sine_g")))(d).cdf(1, 2) == made("sine_g")(d).cdf(1, 2)
    assert ld.fit(d, [1, 2, 3]).dist.median() == pytest.approx(2 * math.log(2))
    studies = [
        ld.simulate(d, {"q": 2}, sizes=[10, 20], replicates=8, workers=n, rng=0) for n in (1, 2)
    ]
    assert studies[0].summary.to_dict() == studies[1].summary.to_dict()


def branching(x, a):
    if x < a:
        return x
    return 1


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (branching, r"line \d+ of .*test_formulas.py:\n +if x < a:\n.*np\.where"),
        (lambda x: 1 - math.exp(-x), r"math\.exp\(-x\).*\n.*np\.exp for math\.exp"),
        (lambda x: stats.norm.cdf(np.log(x)), r"stats\.norm\.cdf\(np.*\n.*ndtr"),
        (lambda x: 1 - np.exp(-np.floor(x)), "floor is not among"),
        (lambda x: 1 - np.exp(-(x ^ 2)), r"Write \*\*"),
        (lambda x: x * np.ones(2), "single real numbers"),
        (lambda x: special.gammainc(x, 2), "last argument of gammainc"),
        (lambda x: sum(x / n for n in range(1, 999)), "at most 1000 operations"),
        (lambda x: None, "returned None"),
        (lambda x, *shapes: x, "must name"),
        ("chen", "Expected a function"),
    ],
)
def test_what_cannot_be_traced_is_named(function, message):
    with pytest.raises(TypeError, match=message):
        ld.distribution(function)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda x, a: np.exp(-a * x), {}, r"at a=[\d.]+: its cdf falls at x = .*gives='cdf'"),
        (lambda x, a: x**a, {}, "is above 1 at x"),
        (lambda x: 0.9 * x, {"support": (0, 1)}, "does not tend to 1"),
        (lambda x: 1 - 0.9 * np.exp(-x), {}, "does not tend to 0"),
        (lambda x, a: 1 - np.exp(-a * x), {"support": (0, 1)}, "constant .* may be missing"),
        (lambda x: np.where(x < 1, x / 4, 1 - 0.5 / x), {}, "jumps at x = 1"),
        (lambda x: 1 - np.exp(-np.sqrt(x - 1)), {}, "is not a number"),
        (lambda x, b: b * x, {"ranges": {"b": LINE}, "gives": "cumulative_hazard"}, "b=-"),
        (lambda x, a: 1 - np.exp(-a * x), {"closed": "a"}, "a=0.*out of closed"),
        (lambda x, a: x, {"ranges": {"b": (0, 1)}}, "ranges names 'b'"),
        (lambda x, a: x, {"closed": ("b",)}, "closed names 'b'"),
        (lambda x, a: x, {"ranges": {"a": (1, 1)}}, "lower end must be below"),
        (lambda x: x, {"gives": "mgf"}, "gives is 'mgf'"),
        (lambda x, scale: x, {}, "cannot be called 'scale'"),
        (lambda x, θ: x, {}, "spell out θ"),
    ],
)
def test_what_is_no_distribution_is_refused(function, options, message):
    with pytest.raises(ValueError, match=message):
        ld.distribution(function, **options)


def test_the_error_gives_the_range_that_works():
    with pytest.raises(ValueError, match=r"at lam=1\.\d+: .* G = .*only for lam from .* to 1;"):
        ld.generator(lambda G, lam: (1 + lam) * G - lam * G**2)
