"""What every model must do: its identities, its special cases and SciPy's contract."""

import copy
import pickle
import subprocess
import sys
import warnings
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import lifedists as ld
from tests.shapes import FURTHER_GENERATORS, GENERATORS, NAMED, NON_NEGATIVE, SIGNED

P = np.array([1e-12, 1e-3, 0.1, 0.5, 0.9, 0.999])
CASES = {name: (getattr(ld, name), tuple(shapes.values())) for name, shapes in NAMED.items()} | {
    name: (getattr(ld, name)(stats.weibull_min), (1.7, *shapes.values()))
    for name, shapes in GENERATORS.items()
}
FURTHER = {
    name: (getattr(ld, name)(stats.weibull_min), (1.7, *shapes.values()))
    for name, shapes in FURTHER_GENERATORS.items()
}
SHAPES = NAMED | GENERATORS | FURTHER_GENERATORS
FOREIGN = {
    "half line": (ld.transmuted(stats.chi2), (5.0, 0.6)),
    "real line": (ld.marshall_olkin(stats.norm), (2.5,)),
    "bounded": (ld.topp_leone(stats.beta), (2.0, 3.0, 1.5)),
    "moving support": (ld.exponentiated(stats.genpareto), (-0.3, 2.0)),
    "nested": (ld.transmuted(ld.transmuted(stats.expon)), (0.5, -0.3)),
}
EVERY = CASES | FOREIGN
every_case = pytest.mark.parametrize(("dist", "shapes"), EVERY.values(), ids=EVERY)
SOME = {name: EVERY[name] for name in ["inverse_weibull", "modified_weibull", "half line"]}
some_cases = pytest.mark.parametrize(("dist", "shapes"), SOME.values(), ids=SOME)
examples = settings(derandomize=True, deadline=None, max_examples=10, database=None)


def shapes_of(name, decades):
    positive = st.floats(-decades, decades).map(lambda power: 10.0**power)
    special = {SIGNED.get(name): st.floats(-1, 1), NON_NEGATIVE.get(name): st.just(0.0) | positive}
    own = [special.get(shape, positive) for shape in SHAPES[name]]
    return st.tuples(*[positive] * (name not in NAMED), *own)


def spread(dist, shapes, n=60):
    return dist.ppf((np.arange(n) + 0.5) / n, *shapes)


@pytest.mark.parametrize("name", CASES)
@examples
@given(data=st.data())
def test_quantiles_invert_the_probabilities(name, data):
    dist, shapes = CASES[name][0], data.draw(shapes_of(name, 1))
    p = 10 ** -data.draw(st.floats(0.01, 100))
    for inverse, forward in [(dist.ppf, dist.logcdf), (dist.isf, dist.logsf)]:
        x = inverse(p, *shapes)
        assert x >= 0
        if 1e-300 < x < 1e300:
            assert_allclose(forward(x, *shapes), np.log(p), rtol=1e-8)


@pytest.mark.parametrize("name", CASES)
@examples
@given(data=st.data())
def test_probabilities_are_monotone_and_complementary_everywhere(name, data):
    check_everywhere(CASES[name][0], data.draw(shapes_of(name, 9)))


@pytest.mark.parametrize("name", [name for name in FURTHER if name != "mcdonald_g"])
@settings(examples, max_examples=3)
@given(data=st.data())
def test_the_further_generators_are_monotone_too(name, data):
    check_everywhere(FURTHER[name][0], data.draw(shapes_of(name, 9)))


def check_everywhere(dist, shapes):
    x = np.unique([0, *np.logspace(-300, 300, 41), *np.logspace(-3, 3, 41), np.inf])
    cdf, sf = dist.cdf(x, *shapes), dist.sf(x, *shapes)
    assert_allclose(cdf + sf, 1, rtol=1e-12)
    assert (np.diff(cdf) >= -1e-12 * cdf[1:]).all()
    assert (np.diff(sf) <= 1e-12 * sf[:-1]).all()
    assert not np.isnan(dist.logpdf(x, *shapes)).any()
    quantiles = dist.ppf(P, *shapes)
    assert (quantiles[1:] >= quantiles[:-1] * (1 - 1e-12)).all()


SPECIAL_CASES = [
    ("inverse_exponential", (2,), stats.invweibull(1, scale=2)),
    ("inverse_rayleigh", (4,), stats.invweibull(2, scale=2)),
    ("inverse_gompertz", (2, 0), stats.invweibull(1, scale=2)),
    ("transmuted_inverse_gompertz", (2, 0, -1), stats.invweibull(1, scale=4)),
    ("inverse_weibull", (3, 8), stats.invweibull(3, scale=0.5)),
    ("transmuted_inverse_weibull", (3, 8, 0), stats.invweibull(3, scale=0.5)),
    ("modified_weibull", (4, 0, 2), stats.weibull_min(2, scale=0.5)),
    ("tlmo_gompertz_weibull", (1, 3, 0, 2), stats.exponweib(3, 2, scale=0.5**0.5)),
    ("tlmo_gompertz_weibull", (1, 1, 4, 1), stats.gompertz(0.5, scale=0.25)),
    ("tlmo_gompertz_pareto", (1, 1, 0, 3), stats.lomax(6)),
    ("tlmo_gompertz_loglogistic", (1, 1, 0, 3), stats.burr12(3, 2)),
    ("tpmo_exponential", (1, 3, 2), stats.expon(scale=0.5)),
    ("tpmo_exponential", (2, 1, 1), stats.halflogistic()),
    ("tpmo_modified_weibull", (1, 3, 4, 0, 2), stats.weibull_min(2, scale=0.5)),
    ("tpmo_gompertz", (1, 3, 1, 2), stats.gompertz(0.5, scale=0.5)),
    ("tpmo_gompertz", (2, 1, 1, 0), stats.halflogistic()),
    ("tl_odd_burr3_loglogistic", (2, 1, 1, 3), stats.burr12(6, 2)),
    ("exp_lindley_weibull", (0, 2, 1, 3), stats.weibull_min(3, scale=0.5)),
    ("exp_weibull_exponential", (3, 2, 1, 1), stats.gompertz(3, scale=0.5)),
    ("mo_extended_weibull", (1, 3, 1, 1), stats.expon(scale=0.25)),
    ("mo_gompertz_weibull", (1, 4, 2, 0), stats.weibull_min(2, scale=0.5)),
    ("odd_exp_half_logistic_burr12", (1, 2, 1, 1), stats.halflogistic(scale=0.5)),
    ("transmuted", (2, 0), stats.weibull_min(2)),
    ("transmuted", (2, 1), stats.weibull_min(2, scale=0.5**0.5)),
    ("transmuted", (2, -1), stats.exponweib(2, 2)),
    ("marshall_olkin", (1, 2), stats.halflogistic()),
    ("generalized_marshall_olkin", (2, 1, 4), stats.weibull_min(2, scale=0.5)),
    ("tpmo", (2, 1, 7), stats.weibull_min(2)),
    ("topp_leone", (1, 3), stats.exponweib(3, 1, scale=0.5)),
    ("gompertz_g", (1, 3, 1), stats.gompertz(3)),
    ("gompertz_g", (2, 4, 0), stats.weibull_min(2, scale=0.5)),
    ("tlmo", (1, 1, 3), stats.exponweib(3, 1, scale=0.5)),
    ("tlmo_gompertz_g", (1, 1, 1, 1), stats.gompertz(2)),
    ("exponentiated", (2, 3), stats.exponweib(3, 2)),
    ("kumaraswamy_g", (2, 3, 1), stats.exponweib(3, 2)),
    ("weibull_g", (1, 3, 1), stats.gompertz(3)),
    ("odd_loglogistic", (2, 1), stats.weibull_min(2)),
    ("odd_burr3", (2, 1, 3), stats.exponweib(3, 2)),
    ("beta_g", (2, 3, 1), stats.exponweib(3, 2)),
    ("mcdonald_g", (2, 2, 1, 1.5), stats.exponweib(3, 2)),
    ("gamma_g", (2, 3), stats.gengamma(3, 2)),
    ("ristic_gamma_g", (2, 1), stats.weibull_min(2)),
    ("odd_gamma_g", (1, 1), stats.gompertz(1)),
    ("exponentiated_generalized", (2, 4, 3), stats.exponweib(3, 2, scale=0.5)),
    ("alpha_power", (2, 1), stats.weibull_min(2)),
    ("weibull_x", (2, 3, 4), stats.weibull_min(6, scale=2)),
    ("loglogistic_x", (2, 3), stats.fisk(6)),
    ("lomax_g", (2, 3, 4), stats.burr12(2, 3, scale=2)),
    ("kies_g", (1, 1), stats.gompertz(1)),
    ("odd_burr12", (2, 1, 4), stats.weibull_min(2, scale=0.5)),
    ("half_logistic_g", (1, 2), stats.halflogistic(scale=0.5)),
    ("harris", (1, 2, 1), stats.halflogistic()),
    ("cubic_transmuted", (2, 0), stats.weibull_min(2)),
]


@pytest.mark.parametrize(("name", "shapes", "simpler"), SPECIAL_CASES)
def test_special_case_is_the_simpler_law(name, shapes, simpler):
    dist, x = (CASES | FURTHER)[name][0], simpler.ppf(P[1:])
    for method in ("pdf", "cdf", "sf"):
        assert_allclose(getattr(dist, method)(x, *shapes), getattr(simpler, method)(x), rtol=1e-10)
    assert_allclose(dist.ppf(P[1:], *shapes), x, rtol=1e-10)


@pytest.mark.parametrize("name", SHAPES)
def test_shapes_have_their_published_names_and_ranges(name):
    dist, shapes = (CASES | FURTHER)[name]
    names = list(SHAPES[name])
    if name not in NAMED:
        names = ["c", *("c2" if shape == "c" else shape for shape in names)]
    assert dist.shapes == ", ".join(names)
    tried = np.array([-1.5, -1, 0, 1.5, np.inf, np.nan])
    for i, shape in enumerate(names):
        signed = SIGNED.get(name) == shape
        valid = [False, signed, signed or NON_NEGATIVE.get(name) == shape, not signed, False, False]
        assert_array_equal(~np.isnan(dist.cdf(1, *shapes[:i], tried, *shapes[i + 1 :])), valid)


def test_a_model_may_have_no_shapes():
    d = pickle.loads(pickle.dumps(ld.sine_g(stats.expon)(scale=2)))
    assert d.cdf(2 * np.log(1.5)) == pytest.approx(0.5)
    assert d.rvs(size=3, random_state=0).shape == (3,)


def test_a_repeated_shape_name_is_numbered():
    assert ld.transmuted(ld.transmuted(ld.transmuted(stats.expon))).shapes == "lam, lam2, lam3"
    assert ld.tpmo(stats.beta).shapes == "a, b, a2, b2"


@pytest.mark.parametrize("baseline", [stats.expon(), stats.poisson, 3, None])
def test_a_generator_needs_an_unfrozen_continuous_baseline(baseline):
    with pytest.raises(TypeError):
        ld.transmuted(baseline)


@every_case
def test_density_is_the_slope_of_the_cdf(dist, shapes):
    width = dist.ppf(P[2:-1] + 1e-5, *shapes) - dist.ppf(P[2:-1] - 1e-5, *shapes)
    assert_allclose(dist.pdf(dist.ppf(P[2:-1], *shapes), *shapes), 2e-5 / width, rtol=1e-6)


@every_case
def test_ends_of_the_support(dist, shapes):
    ends = np.array(dist.support(*shapes))
    assert_array_equal(dist.ppf([0, 1], *shapes), ends)
    assert_array_equal(dist.cdf(ends, *shapes), [0, 1])
    assert_array_equal(dist.pdf(ends + np.array([-1, 1]), *shapes), [0, 0])
    assert not np.isnan(dist.pdf(ends, *shapes)).any()


@pytest.mark.parametrize(("shape", "density"), [(0.5, np.inf), (1, 3), (2, 0)])
def test_density_at_zero_is_its_limit(shape, density):
    assert ld.modified_weibull.pdf(0, 3, 0.4, shape) == pytest.approx(density)


@every_case
def test_freezing_keywords_broadcasting_and_copying(dist, shapes):
    x = dist.ppf(P[1:], *shapes)
    keywords = dict(zip(dist.shapes.split(", "), shapes, strict=True))
    frozen = dist(**keywords, loc=2, scale=3)
    for clone in (frozen, copy.deepcopy(frozen), pickle.loads(pickle.dumps(frozen))):
        assert_allclose(clone.cdf(2 + 3 * x), P[1:], rtol=1e-8)
    columns = [np.full((2, 1), shape) for shape in shapes]
    assert_allclose(dist.ppf(P[1:], *columns), [x, x], rtol=1e-12)
    assert_allclose(dist.logpdf(x, *columns), [dist.logpdf(x, *shapes)] * 2, rtol=1e-12)
    assert dist.rvs(*columns, size=(2, 3), random_state=0).shape == (2, 3)
    assert dist.cdf([], *shapes).shape == (0,)


@every_case
def test_random_variates_follow_the_cdf(dist, shapes):
    x = dist.rvs(*shapes, size=2000, random_state=np.random.default_rng(1))
    assert stats.kstest(x, dist.cdf, args=shapes).pvalue > 1e-3


@some_cases
def test_make_distribution(dist, shapes):
    variable = stats.make_distribution(dist)(
        **dict(zip(dist.shapes.split(", "), shapes, strict=True))
    )
    x = dist.ppf(P, *shapes)
    assert_allclose(variable.icdf(P), x)
    assert_allclose(variable.pdf(x), dist.pdf(x, *shapes))
    assert_allclose(variable.mean(), dist.mean(*shapes))
    assert variable.sample((2, 3), rng=0).shape == (2, 3)


def test_unpickling_in_a_fresh_process():
    code = (
        "import pickle, sys; sys.path[:], blob = pickle.load(sys.stdin.buffer); "
        "print(*(dist.median(*shapes) for dist, shapes in pickle.loads(blob)))"
    )
    payload = pickle.dumps((sys.path, pickle.dumps(list(EVERY.values()))))
    out = subprocess.run(
        [sys.executable, "-c", code], input=payload, capture_output=True, check=True
    )
    medians = [dist.median(*shapes) for dist, shapes in EVERY.values()]
    assert_allclose([float(word) for word in out.stdout.split()], medians, rtol=1e-13)


@some_cases
def test_scipy_stats_fit(dist, shapes):
    x, bounds = spread(dist, shapes), [(0.8 * shape, 1.2 * shape) for shape in shapes]
    search = partial(optimize.differential_evolution, rng=0, maxiter=5, popsize=4)
    assert stats.fit(dist, x, bounds, optimizer=search).nllf() < dist.nnlf((*shapes, 0, 1), x) + 0.5


def test_scipy_goodness_of_fit():
    dist, shapes = CASES["inverse_weibull"]
    x = spread(dist, shapes)
    test = stats.goodness_of_fit(dist, x, known_params={"loc": 0}, n_mc_samples=9, rng=0)
    assert test.pvalue == 1


@some_cases
def test_fit_method_reaches_the_truth_on_censored_data(dist, shapes):
    x, end = spread(dist, shapes), dist.ppf(0.8, *shapes)
    data = stats.CensoredData.right_censored(np.minimum(x, end), x > end)
    with warnings.catch_warnings(action="ignore", category=ld.FitWarning):
        fitted = dist(*dist.fit(data, floc=0))
    found, true = (d.logpdf(x[:48]).sum() + 12 * d.logsf(end) for d in (fitted, dist(*shapes)))
    assert found >= true


def test_fit_method_keywords():
    dist, shapes = CASES["inverse_weibull"]
    x = spread(dist, shapes)
    held = [dist.fit(x, floc=0, **{key: 2}) for key in ("f0", "fbeta", "fix_beta")]
    assert_allclose(held, [(2, np.mean(x**-2), 0, 1)] * 3, rtol=1e-6)
    assert_allclose(dist.fit(x, 1, 1, floc=0, f0=None), dist.fit(x, floc=0), rtol=1e-5)
    with warnings.catch_warnings(action="ignore", category=ld.FitWarning):
        assert dist.nnlf(dist.fit(x), x) <= dist.nnlf(dist.fit(x, floc=0), x) + 1e-9


@pytest.mark.parametrize(
    ("guesses", "keywords", "error"),
    [
        ((), {"unknown": 1}, TypeError),
        ((1, 1, 1), {}, TypeError),
        ((), {"f0": 1, "fbeta": 1}, ValueError),
        ((), {"f0": 1, "f1": 1, "floc": 0, "fscale": 1}, ValueError),
        ((), {"method": "unknown"}, ValueError),
        ((), {"optimizer": "unknown"}, ValueError),
    ],
)
def test_fit_method_refuses_what_scipy_refuses(guesses, keywords, error):
    with pytest.raises(error):
        ld.inverse_weibull.fit([1, 2, 4, 9], *guesses, **keywords)


@pytest.mark.parametrize("size", [0, 1, 40_000, (3, 1), (2, 20_000)])
def test_variates_are_the_quantiles_of_the_generators_uniforms(size):
    d = ld.tlmo_gompertz_weibull(2, 1.5, 0.5, 1.2, loc=1, scale=3)
    expected = d.ppf(np.random.default_rng(4).random(size))
    drawn = d.rvs(size=size, random_state=np.random.default_rng(4))
    np.testing.assert_array_equal(drawn, expected, strict=True)
