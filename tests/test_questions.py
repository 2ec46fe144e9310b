"""Any quantity of any source, against closed forms, other packages and plain SciPy."""

import math
import pickle
import warnings
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import lifedists as ld
from lifedists import quantities as q
from tests import cases

TIMES = np.array([12, 19, 27, 33, 41, 48, 60, 74, 95, 130.0])
WEIBULL = ld.fit("weibull", TIMES)
OTHER = ld.fit("lognormal", TIMES[1:] / 2)
METHODS = ["profile", "calibrated", "wald", "normal", "bootstrap", "percentile", "studentized"]
ONE_LAW = {
    q.quantile(0.1): lambda d: d.ppf(0.1),
    q.survival(30): lambda d: d.sf(30),
    q.survival(10, age=20): lambda d: d.sf(30) / d.sf(20),
    q.hazard(30): lambda d: d.pdf(30) / d.sf(30),
    q.mean(): lambda d: d.mean(),
    q.restricted_mean(50): lambda d: integrate.quad(d.sf, 0, 50, epsrel=1e-11)[0],
}
TWO_LAWS = {
    q.ratio(q.quantile(0.1)): lambda a, b: a.ppf(0.1) / b.ppf(0.1),
    q.difference(q.survival(30)): lambda a, b: a.sf(30) - b.sf(30),
    q.stress_strength(): lambda a, b: integrate.quad(lambda x: a.sf(x) * b.pdf(x), 0, np.inf)[0],
}


def test_an_acceleration_factor_has_meeker_and_escobars_limits():
    factor, at = q.ratio(q.quantile(0.5)), ({"celsius": 10}, {"celsius": [10, 40, 80]})
    found = ld.interval(cases.device_a(), factor, at=at)
    expected = [[1, 11.7660496, 164.128244], [1, 6.68056532, 50.8833705], [1, 25.00095, 780.612162]]
    assert_allclose(found, expected, rtol=1e-6)
    wald = ld.interval(cases.device_a(), factor, at=at, method="wald")
    assert_allclose(wald[1:], [[1, 6.21968671, 43.8877151], [1, 22.2583436, 613.795466]], rtol=1e-6)
    energy = ld.interval(cases.device_a(), "arrhenius(celsius)")
    assert_allclose(energy, [0.627879049, 0.483717634, 0.819841643], rtol=1e-6)


def test_restricted_means_and_standardised_survival_are_flexsurvs():
    data, arms = ld.datasets.colon(), ({"trt": 1}, {"trt": 0})
    colon = data.columns
    reg = ld.regress("lognormal", data, colon, formula="trt")
    found = ld.interval(reg, q.difference(q.restricted_mean([5, 20])), at=arms, method="normal")
    expected = [[0.626782077, 2.78968761], [0.346591884, 1.5389499], [0.90697227, 4.04042532]]
    assert_allclose(found, expected, rtol=2e-5)
    reg = ld.regress("lognormal", data, colon, formula="trt + age + node4")
    found = ld.interval(
        reg, q.difference(q.survival([1, 10])), at=arms, over=colon, method="normal"
    )
    expected = [[0.100866069, 0.148770098], [0.05703568, 0.08432708], [0.144696456, 0.213213112]]
    assert_allclose(found, expected, rtol=2e-5)


def test_a_standardised_law_is_the_mixture_of_its_rows():
    reg, rows = cases.device_a(), {"celsius": [40, 60, 60, 80]}
    laws = reg.at(**rows)
    median = optimize.brentq(lambda t: laws.sf(t).mean() - 0.5, 1, 1e6)
    expected = {
        q.quantile(0.5): median,
        q.hazard(2000): laws.pdf(2000).mean() / laws.sf(2000).mean(),
        q.mean(): laws.mean().mean(),
        q.survival(1e-3): 1.0,
        (lambda d: d.std()): np.sqrt(laws.moment(2).mean() - laws.mean().mean() ** 2),
    }
    for quantity, value in expected.items():
        assert ld.estimate(reg, quantity, over=rows) == pytest.approx(value, rel=1e-6)
    both = ld.estimate(reg, q.stress_strength(), at=({}, {"celsius": 60}), over=rows)
    assert both == pytest.approx(ld.stress_strength(laws, reg.at(celsius=60)).mean(), rel=1e-8)


def test_a_tie_leaves_a_type_ii_bootstrap_exact():
    times = [0.19, 0.78, 0.96, 1.31, 2.78, 2.78, 6.5, 7.35, 7.35]
    res = ld.fit("expon", ld.Lifetimes(times, [1] * 8 + [0], counts=[1] * 8 + [42]))
    scale, pivots = res.params["scale"], stats.gamma.ppf([0.025, 0.975], 8) / 8
    options = {"n_boot": 9999, "rng": 1}
    assert ld.bootstrap(res, **options).se["scale"] == pytest.approx(scale / 8**0.5, rel=0.03)
    assert_allclose(ld.confint(res, method="percentile", **options)["scale"], scale * pivots, 0.03)
    assert_allclose(
        ld.interval(res, "scale", method="studentized", **options)[1:], scale / pivots[::-1], 0.03
    )
    normal = scale * (1 + stats.norm.ppf([0.025, 0.975]) / 8**0.5)
    assert_allclose(ld.confint(res, method="normal")["scale"], normal, 1e-6)


def test_two_exponentials_have_the_limits_of_the_f_pivot():
    first, second = ld.fit("expon", TIMES), ld.fit("expon", TIMES[:6])
    ratios = TIMES.mean() / TIMES[:6].mean() / stats.f.ppf([0.975, 0.025], 20, 12)
    found = ld.interval((first, second), q.stress_strength(), n_boot=9999)
    assert_allclose(found[1:], ratios / (1 + ratios), rtol=0.02)
    assert_allclose(ld.interval((first, second), q.ratio("scale"), n_boot=9999)[1:], ratios, 0.04)


@pytest.mark.parametrize("quantity", [*ONE_LAW, *TWO_LAWS], ids=repr)
def test_a_plain_function_has_the_value_and_limits_of_the_built_in(quantity):
    source = WEIBULL if quantity in ONE_LAW else (WEIBULL, OTHER)
    laws = [WEIBULL.dist] if quantity in ONE_LAW else [WEIBULL.dist, OTHER.dist]
    function = (ONE_LAW | TWO_LAWS)[quantity]
    assert quantity(*laws) == pytest.approx(function(*laws), rel=1e-8)
    assert ld.estimate(source, quantity) == pytest.approx(function(*laws), rel=1e-8)
    if "integrate" in function.__code__.co_names:
        function = ld.stress_strength if laws[1:] else lambda d: quantity(d)
    for options in ({"method": "profile"}, {"n_boot": 199}):
        expected = ld.interval(source, quantity, **options)
        assert_allclose(ld.interval(source, function, **options), expected, rtol=2e-5)


def test_a_profile_of_two_fits_is_at_its_cutoff():
    for end in ld.interval((WEIBULL, OTHER), q.ratio(q.quantile(0.1)), method="profile")[1:]:

        def deviance(logs, end=end):
            c, s, scale = np.exp(logs)
            second = stats.lognorm(s, scale=scale)
            first = stats.weibull_min(
                c, scale=end * second.ppf(0.1) / stats.weibull_min.ppf(0.1, c)
            )
            total = first.logpdf(TIMES).sum() + second.logpdf(TIMES[1:] / 2).sum()
            return 2 * (WEIBULL.loglik + OTHER.loglik - total)

        best = optimize.minimize(deviance, np.log([1.5, 0.6, 24]))
        assert best.fun == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)


@pytest.mark.parametrize("count", [3, 6, 12])
def test_a_function_never_averages_over_the_batch(count):
    ages = np.linspace(10, 80, count)
    expected = ld.draws(WEIBULL, q.survival(ages), size=count, rng=1)
    for function, reduced in [
        (lambda d: d.sf(ages).mean(), expected.mean(axis=1)),
        (lambda d: d.sf(ages) / d.sf(ages).max(), expected / expected[:, :1]),
        (lambda d: d.sf(ages)[0], expected[:, 0]),
        (lambda d: math.log(d.sf(ages[1])), np.log(expected[:, 1])),
    ]:
        assert_allclose(ld.draws(WEIBULL, function, size=count, rng=1), reduced, rtol=1e-10)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda d: 1 / 0, "raised ZeroDivisionError"),
        (lambda d: "text", "real numbers"),
        (lambda d: math.log(d.ppf(0.1) - 10), "raised ValueError.*do not rule out"),
        (lambda d: np.sqrt(d.ppf(0.1) - 8), "is NaN for laws|not smooth"),
        (lambda d: round(d.ppf(0.1)), "not smooth"),
        (lambda d: float(d.ppf(0.1) > 12), "not smooth"),
        (lambda d: min(d.ppf(0.1), 20), "not smooth"),
        (lambda d: d.rvs(50, random_state=np.random.default_rng()).mean(), "not smooth"),
    ],
)
def test_a_function_that_misbehaves_gets_no_limits(function, message):
    for method in ("profile", "wald", None):
        with pytest.raises((ValueError, TypeError), match=message):
            ld.interval(WEIBULL, function, method=method)


def test_a_function_may_cross_zero_or_be_constant():
    life = ld.interval(WEIBULL, q.quantile(0.1), method="profile")
    for shift in (10, 0.05, 40):
        found = ld.interval(WEIBULL, lambda d, shift=shift: d.ppf(0.1) - shift, method="profile")
        assert_allclose(found, np.subtract(life, shift), atol=1e-4)
    assert ld.interval(WEIBULL, lambda d: 3) == (3, 3, 3)
    rounded = ld.interval(WEIBULL, lambda d: round(d.ppf(0.1)), method="percentile", rng=1)
    assert rounded == tuple(
        np.round(ld.interval(WEIBULL, q.quantile(0.1), method="percentile", rng=1))
    )


def test_a_range_sets_the_scale_of_wald_limits():
    own = q.custom(lambda d: d.ppf(0.1), range=(0, np.inf))
    assert_allclose(
        ld.interval(WEIBULL, own, method="wald"), ld.quantile_interval(WEIBULL, 0.1, method="wald")
    )


def test_the_default_is_seeded_and_calibrated_for_few_failures():
    found = ld.interval(WEIBULL, q.quantile(0.1))
    assert found == ld.interval(WEIBULL, q.quantile(0.1), workers=2)
    assert found == ld.quantile_interval(WEIBULL, 0.1, method="calibrated", rng=0)


@cache
def _source(kind):
    rng = np.random.default_rng(3)
    x = stats.weibull_min(2, scale=50).rvs(60, random_state=rng)
    stopped = ld.Lifetimes(np.minimum(x, 70), x < 70)
    if kind == "typed":
        return ld.fit(ld.distribution(lambda x, k, s: 1 - np.exp(-((x / s) ** k))), stopped)
    if kind == "mixture":
        return ld.fit("mixture(weibull, weibull)", np.append(x, 300 + x))
    if kind == "cure":
        return ld.fit(
            "cure(weibull)",
            ld.Lifetimes(np.append(x, 200), x.size * [1] + [0], counts=x.size * [1] + [30]),
        )
    if kind == "truncated":
        return ld.fit("weibull", ld.Lifetimes(x[x > 10], entry=10, cutoff=200))
    if kind == "binned":
        return ld.fit("lognormal", ld.censoring.inspections([20, 40, 60]).data(x[x < 60], 60))
    if kind == "modes":
        return ld.fit_modes("weibull", ld.Lifetimes(x, mode=rng.choice(["a", "b"], 60)))
    return ld.compare(stopped, ["weibull", "lognormal"])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "kind", ["typed", "mixture", "cure", "truncated", "binned", "modes", "ranking"]
)
def test_every_source_and_method_brackets_every_quantity(kind, method):
    source, options = _source(kind), {"method": method, "n_boot": 39, "rng": 1}
    law = getattr(source, "recommended", source).dist
    asked = [(source, each, [law]) for each in ONE_LAW if (kind, each.name) != ("cure", "mean")]
    if kind != "ranking":
        asked += [((source, OTHER), each, [law, OTHER.dist]) for each in TWO_LAWS]
    # The resampling methods take every other quantity, between them all.
    for own, quantity, laws in asked[
        METHODS.index(method) % 2 :: 1 if method in ("profile", "wald") else 2
    ]:
        with warnings.catch_warnings(action="ignore", category=ld.FitWarning):
            found = ld.interval(own, quantity, **options)
        assert found.estimate == pytest.approx((ONE_LAW | TWO_LAWS)[quantity](*laws), rel=1e-6)
        assert -np.inf < found.low < found.estimate < found.high < np.inf, quantity


@cache
def _posterior(method):
    priors = {"lam": ld.priors.gamma(2, 10), "beta": ld.priors.gamma(2, 4)}
    with warnings.catch_warnings(action="ignore", category=ld.FitWarning):
        return method(
            cases.chen, cases.insulating_fluid(), priors, **{"rng": 1} if method is ld.mcmc else {}
        )


@pytest.mark.filterwarnings("ignore:Lindley's approximation has broken down")
@pytest.mark.parametrize(
    ("method", "quantity", "expected", "tolerance"),
    [
        (ld.mcmc, q.survival(2), [0.769328667, 0.76650263, 0.763574696], 5e-3),
        (ld.mcmc, q.hazard(2), [0.0976243238, 0.0971161434, 0.0897896813], 1e-2),
        (ld.lindley, q.survival(2), [0.747024377, 0.746376389, 0.746123491], 2e-6),
        (ld.lindley, q.hazard(2), [0.103468881, 0.10303383, 0.0949137095], 2e-6),
        (ld.tierney_kadane, "lam", [0.0987663422, 0.0973988041, 0.0850673588], 1e-5),
        (ld.tierney_kadane, lambda d: d.sf(2), [0.768025348, 0.764195303, 0.762269131], 1e-5),
        (ld.tierney_kadane, q.hazard(2), [0.0975270919, 0.096984016, 0.0896529659], 1e-5),
    ],
)
def test_bayes_estimates_match_quadrature_and_the_formulas(method, quantity, expected, tolerance):
    losses = None, ld.losses.linex(1), ld.losses.general_entropy(0.5)
    found = [ld.estimate(_posterior(method), quantity, loss=loss) for loss in losses]
    assert_allclose(found, expected, rtol=tolerance)


def test_credible_intervals_match_quadrature():
    post = _posterior(ld.mcmc)
    assert_allclose(ld.interval(post, q.survival(2))[1:], [0.607434597, 0.897122008], atol=0.006)
    assert_allclose(ld.interval(post, q.survival(2), method="hpd")[1:], [0.622, 0.9075], atol=0.01)
    assert ld.interval(post, q.survival(2), side="lower").high == 1
    assert ld.draws(post, q.hazard([1, 2, 3]), size=7, rng=1).shape == (7, 3)


@pytest.mark.parametrize("method", [ld.mcmc, ld.lindley, ld.tierney_kadane])
def test_two_posteriors_are_independent_even_from_one_seed(method):
    times, options = np.tile(TIMES, 4), {"rng": 1} if method is ld.mcmc else {}
    first, second = (
        method("expon", x, {"scale": ld.priors.gamma(0, 0)}, **options) for x in (times, times / 2)
    )
    # Each rate is gamma, so the ratio of the scales is 2 F(80, 80).
    assert ld.estimate((first, second), q.ratio(q.mean())) == pytest.approx(2 * 40 / 39, rel=6e-3)
    chance = stats.f(80, 80).expect(lambda f: 2 * f / (1 + 2 * f))
    assert ld.estimate((first, second), q.stress_strength()) == pytest.approx(chance, rel=3e-3)
    gap = ld.estimate((first, second), q.difference("scale"))
    assert gap == pytest.approx(times.sum() / 2 / 39, rel=0.01)


def test_a_posterior_takes_covariates_and_a_free_loc():
    groups, logs = np.arange(40) % 2, np.random.default_rng(1).normal(size=40)
    priors = {"scale": ld.priors.gamma(0, 0), "x": ld.priors.flat()}
    options = {"fixed": {"s": 1}, "covariates": {"x": groups}}
    gap = logs[1::2].mean() - logs[::2].mean()
    post = ld.mcmc("lognormal", np.exp(logs), priors, rng=1, **options)
    assert_allclose(ld.interval(post, "x"), gap + np.array([0, -1.96, 1.96]) * 0.1**0.5, atol=0.03)
    assert post.waic == pytest.approx(ld.regress("lognormal", np.exp(logs), **options).aic, abs=1)
    for method in (ld.lindley, ld.tierney_kadane):
        found = ld.estimate(
            method("lognormal", np.exp(logs), priors, **options), q.quantile(0.5), at={"x": 1}
        )
        assert found == pytest.approx(np.exp(logs[1::2].mean() + 1 / 40), rel=2e-3)
    shifted = ld.mcmc(
        "expon", TIMES, {"loc": ld.priors.flat()}, fixed={"scale": 40}, free="loc", rng=1
    )
    assert shifted.estimate()["loc"] == pytest.approx(12 - 4, abs=0.2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ld.estimate(WEIBULL.dist, q.mean()), "call the quantity on it"),
        (lambda: ld.estimate(WEIBULL, q.mean), "call it"),
        (lambda: ld.estimate(WEIBULL, "shape"), "choose c or scale"),
        (lambda: ld.estimate(WEIBULL, q.stress_strength()), "takes 2 laws"),
        (lambda: ld.estimate((WEIBULL, OTHER), q.mean()), "takes one law"),
        (lambda: ld.estimate(WEIBULL, q.mean(), over={"x": [1]}), "has none"),
        (lambda: ld.estimate(WEIBULL, q.mean(), loss=ld.losses.squared()), "needs a posterior"),
        (lambda: ld.estimate(WEIBULL, q.incidence(1, "a")), "needs failure modes"),
        (lambda: ld.estimate((WEIBULL, _posterior(ld.mcmc)), q.stress_strength()), "tuple of"),
        (lambda: ld.estimate(cases.device_a(), q.mean()), "give at="),
        (
            lambda: ld.estimate(cases.device_a(), q.hazard([1, 2]), at={"celsius": [1, 2, 3]}),
            "broadcast",
        ),
        (
            lambda: ld.interval((ld.fit("norm", TIMES), OTHER), q.ratio(q.quantile(0.01))),
            "its range",
        ),
        (lambda: ld.interval(WEIBULL, q.mean(), method="hpd"), "for a posterior"),
        (lambda: ld.interval(_posterior(ld.mcmc), q.mean(), method="wald"), "equal_tailed"),
        (lambda: ld.interval(_posterior(ld.tierney_kadane), q.mean()), "use mcmc"),
        (
            lambda: ld.interval(ld.compare(TIMES, ["weibull", "fisk"]), "c"),
            "does not mean the same",
        ),
    ],
)
def test_refusals_name_the_cause(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_built_in_quantities_can_go_to_other_processes():
    for quantity in [*ONE_LAW, *TWO_LAWS]:
        laws = [WEIBULL.dist, OTHER.dist][: quantity._laws]
        assert pickle.loads(pickle.dumps(quantity))(*laws) == quantity(*laws)
