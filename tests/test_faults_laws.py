"""SciPy's laws, and users' subclasses, are fitted rightly or say why not."""

import threading
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import lifedists as ld
from benchmarks.scipy_laws import outcome
from lifedists._models.scipy_laws import hooks
from lifedists._numerics.quiet import silenced

NEAR_FIFTY = np.array([41, 44, 46, 47, 49, 50, 52, 53, 56, 62.0])
TEN = [12, 19, 27, 33, 41, 48, 60, 74, 95, 130]


def draw(dist, *shapes, seed=1):
    return dist.rvs(*shapes, scale=3, size=200, random_state=np.random.default_rng(seed))


class CdfOnly(stats.rv_continuous):
    def _cdf(self, x, a, b, c):
        g = 1 - np.exp(-(x**c))
        return g**a / (g**a + (1 - g) ** b)


class Rounded(stats.rv_continuous):
    def _cdf(self, x, c):
        return np.round(-np.expm1(-(x**c)), 7)


class Weibull(stats.rv_continuous):
    def _pdf(self, x, k):
        return k * x ** (k - 1) * np.exp(-(x**k))

    def _cdf(self, x, k):
        return 1 - np.exp(-(x**k))

    def _argcheck(self, k):
        return k > 0


class Touchy(Weibull):
    def _pdf(self, x, k):
        if (k > 2).any():
            raise OverflowError("too steep")
        return super()._pdf(x, k)


class Broken(Weibull):
    def _pdf(self, x, k):
        raise ValueError("only scalars here")


class Pareto(stats.rv_continuous):
    """The generalised Pareto as a black box, whose upper end moves with its shape."""

    def _argcheck(self, c):
        return np.isfinite(c)

    def _get_support(self, c):
        return stats.genpareto._get_support(c)

    def _logpdf(self, x, c):
        return stats.genpareto.logpdf(x, c)

    def _cdf(self, x, c):
        return stats.genpareto.cdf(x, c)


def test_a_normal_law_estimates_its_mean():
    res = ld.fit(stats.norm, NEAR_FIFTY)
    assert_allclose(list(res.params.values()), [50, NEAR_FIFTY.std()])
    assert_allclose(res.loglik, -31.762, atol=5e-4)
    assert ld.fit(stats.norm, NEAR_FIFTY, fixed={"loc": 0}).free == ("scale",)
    assert_allclose(ld.fit(stats.norm, NEAR_FIFTY, start={"scale": 40}).loglik, res.loglik)


@pytest.mark.parametrize("shift", [0, -1e6])
@pytest.mark.parametrize("name", ["logistic", "gumbel_r", "gumbel_l", "genextreme", "cosine"])
def test_a_law_on_both_sides_of_zero_estimates_loc(name, shift):
    dist = getattr(stats, name)
    theirs = dist.fit(NEAR_FIFTY, *[0.1] * dist.numargs, loc=50, scale=6)
    res = ld.fit(name, NEAR_FIFTY + shift)
    assert res.status == "converged"
    assert_allclose(res.loglik, dist.logpdf(NEAR_FIFTY, *theirs).sum(), atol=1e-5)


@pytest.mark.parametrize(
    ("dist", "x", "cause"),
    [
        (stats.beta, [0.5, 0.8, 2, 5.4, 5.5, 6.8, 7.1], "on one observation"),
        (stats.arcsine, draw(stats.arcsine), "scale brings an end of the support to the data"),
        (stats.vonmises, draw(stats.vonmises, 3.99390425810714), "periodic"),
    ],
)
def test_an_unbounded_likelihood_is_called_so(dist, x, cause):
    with pytest.warns(ld.FitWarning, match=cause):
        assert ld.fit(dist, x).status == "diverged"


def test_angles_are_fitted_once_the_scale_is_fixed():
    x = stats.vonmises(4, loc=1).rvs(100, random_state=0)
    res = ld.fit(stats.vonmises, x, fixed={"scale": 1})
    assert_allclose(res.loglik, stats.vonmises.logpdf(x, *stats.vonmises.fit(x)).sum())


def test_a_support_that_depends_on_the_shape():
    res = ld.fit(stats.genhalflogistic, draw(stats.genhalflogistic, 0.7727472780992932))
    assert res.status == "converged"
    assert_allclose(res.loglik, -265.08, atol=5e-3)


@pytest.mark.parametrize("dist", [stats.genpareto, Pareto(a=0, name="pareto")])
def test_a_shallow_optimum_beside_a_spike(dist):
    c, _, scale = stats.genpareto.fit(TEN, floc=0)
    res = ld.fit(dist, TEN)
    assert res.status == "converged"
    assert_allclose(list(res.params.values()), [c, scale], rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        ("tukeylambda", (3.1321477856738267,)),
        ("dgamma", (1.1023326088288166,)),
        ("laplace_asymmetric", (2,)),
        ("vonmises_line", (3.99390425810714,)),
        ("triang", (0.15785029824528218,)),
        ("nct", (14, 0.24045031331198066)),
    ],
)
def test_an_awkward_law_is_fitted_as_well_as_by_the_truth_and_by_scipy(name, shapes):
    found = outcome(name, shapes, seed=1)
    assert found.status in ("converged", "boundary")
    assert found.good


def test_a_level_stretch_between_the_middle_values_is_a_kink():
    samples = np.random.default_rng(5).laplace(size=(20, 30))
    many = ld.fit_many(stats.laplace, samples)
    assert set(many.status) == {"converged"}
    spread = np.abs(samples - np.median(samples, axis=1, keepdims=True)).mean(axis=1)
    assert_allclose(many.params["scale"], spread, rtol=1e-3)


def test_a_wide_gap_in_a_tail_is_no_spike():
    assert ld.fit(stats.loglaplace, draw(stats.loglaplace, 3.25, seed=3)).status == "converged"


@pytest.mark.parametrize(
    ("name", "free", "x"),
    [
        ("gamma", ("loc",), np.random.default_rng(1).normal(size=200)),
        ("lognorm", ("loc",), np.random.default_rng(2).normal(size=200)),
        ("loggamma", (), np.random.default_rng(2).gumbel(size=200)),
        ("t", (), np.random.default_rng(2).uniform(size=200)),
    ],
)
def test_a_slow_climb_to_the_normal_law_is_diverged(name, free, x):
    with pytest.warns(ld.FitWarning, match="no finite optimum"):
        res = ld.fit(name, x, free=free)
    assert res.status == "diverged"
    assert_allclose(res.loglik, stats.norm(x.mean(), x.std()).logpdf(x).sum(), atol=0.01)


def test_a_weak_optimum_on_the_way_to_a_limit_is_converged():
    x = np.random.default_rng(1).normal(size=200)  # slightly skewed to the left, as a loggamma is
    res = ld.fit(stats.loggamma, x)
    assert res.status == "converged"
    assert res.loglik > stats.norm(x.mean(), x.std()).logpdf(x).sum() + 0.05
    assert np.isfinite(res.se["c"])


def test_standard_errors_from_a_cdf_alone():
    res = ld.fit(CdfOnly(a=0, name="odds"), ld.datasets.bladder())
    assert res.status == "converged"
    assert_allclose(res.se["b"], 28.3, rtol=0.01)


def test_standard_errors_that_differences_cannot_resolve_are_nan_with_a_warning():
    with pytest.warns(ld.FitWarning, match="Add _logpdf"):
        res = ld.fit(Rounded(a=0, name="rounded"), TEN)
    assert np.isnan(list(res.se.values())).all()


def test_a_hazard_that_differences_cannot_resolve_is_nan_with_a_warning():
    law, x = CdfOnly(a=0, name="odds")(2, 0.5, 1.5), 3.0
    s, slope = np.exp(-(x**1.5)), 1.5 * x**0.5
    assert_allclose(ld.hazard(law, x), law.cdf(x) * slope * (2 * s / (1 - s) + 0.5), rtol=1e-8)
    with pytest.warns(UserWarning, match="_logpdf"):
        assert np.isnan(ld.hazard(law, 12))


@pytest.mark.parametrize("kind", [Weibull, Touchy])
def test_a_hook_that_raises_spoils_only_its_trial_point(kind):
    x = [1, 2, 4, 9, 5]
    res, same = ld.fit(kind(a=0, name="own"), x), ld.fit(stats.weibull_min, x)
    assert_allclose(list(res.params.values()), list(same.params.values()), rtol=1e-5)
    assert_allclose(list(res.se.values()), list(same.se.values()), rtol=1e-3)


def test_a_hook_that_always_raises_is_named_as_the_cause():
    with pytest.raises(stats.FitError, match="only scalars here"):
        ld.fit(Broken(a=0, name="own"), TEN)


def test_ncf_overflows_on_the_way_and_is_fitted():
    x = np.asarray(ld.datasets.bladder())
    res = ld.fit(stats.ncf, x)
    start = np.array(list(res.params.values())) * 1.1
    theirs = optimize.minimize(lambda p: stats.ncf.nnlf((*p[:3], 0, p[3]), x), start)
    assert_allclose(res.objective, theirs.fun, atol=1e-4)


def test_quantiles_of_a_law_with_no_formula_for_them():
    levels, k = np.array([-20, -1, 0, 2, 9.0]), np.array([[0.05], [1], [40]])
    with np.errstate(all="ignore"):
        found = hooks.quantile(Weibull(a=0), levels, k)
    assert_allclose(found, np.logaddexp(0, levels) ** (1 / k), rtol=1e-5)


def test_an_optimum_beyond_a_float_names_a_unit_that_holds_it():
    x, dist = 1900 + np.random.default_rng(0).gumbel(size=50), ld.transmuted_inverse_weibull
    with pytest.raises(stats.FitError, match=r"eta is beyond the range of a float.*by 1900\.1,"):
        ld.fit(dist, x)
    advised = ld.fit(dist, x / 1900.1).loglik - 50 * np.log(1900.1)
    assert_allclose(ld.compare(x, [dist])[0].loglik, advised)


def test_silence_holds_in_one_thread_and_leaves_the_filters_as_they_were():
    before, inside, leave = list(warnings.filters), threading.Event(), threading.Event()

    def other():
        with silenced():
            inside.set()
            leave.wait(10)

    thread = threading.Thread(target=other)
    with silenced():
        thread.start()
        inside.wait(10)
        warnings.warn("unheard", stacklevel=1)
    with pytest.raises(UserWarning, match="heard"):
        warnings.warn("heard", stacklevel=1)
    leave.set()
    thread.join()
    assert warnings.filters == before


def test_a_last_bin_that_ends_at_a_huge_time():
    data = ld.Lifetimes.intervals([0, 1, 2, 3], [1, 2, 3, 9999], counts=[2, 5, 9, 4])
    res = ld.fit(stats.gompertz, data)
    assert res.status == "converged"
    assert_allclose([*res.params.values(), res.loglik], [0.041144, 0.81362, -25.16983], rtol=2e-5)


@pytest.mark.filterwarnings("ignore::lifedists.FitWarning")
@pytest.mark.parametrize("name", ["tpmo_gompertz", "tlmo_gompertz_weibull", "modified_weibull"])
def test_a_huge_upper_end_is_as_good_as_an_open_one(name):
    far, open_ended = (
        ld.fit(name, ld.Lifetimes.intervals([0, 1, 2, 3], [1, 2, 3, end], counts=[2, 5, 9, 4]))
        for end in (9999, np.inf)
    )
    assert far.loglik == pytest.approx(open_ended.loglik, abs=1e-3)
