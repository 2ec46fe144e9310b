"""Laws typed by a density, a hazard or a quantile function; ends that move; cures."""

import pickle
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import lifedists as ld

LINE = (-np.inf, np.inf)
LEVELS = np.array([1e-100, 1e-20, 1e-4, 0.2, 0.5])
FALLING = ld.Lifetimes([0.2, 0.4, 0.5, 0.9, 1.1, 1.6, 2.3, 3.5] + [8] * 6, [1] * 8 + [0] * 6)
SHARES = stats.beta.ppf((np.arange(20) + 0.5) / 20, 6, 9)


def bump(x, s):
    return np.exp(-0.5 * (np.log(x) / s) ** 2) / (s * x * np.sqrt(2 * np.pi))


def pareto(x, k, s):
    return 1 - (1 - k * x / s) ** (1 / k)


def omega(x, a, b, d):
    return np.where(x < d, 1 - ((d**b + x**b) / (d**b - x**b)) ** (-a * d**b / 2), 1)


FORMS = {
    "gamma": (lambda x, a, s: x ** (a - 1) * np.exp(-x / s), {"gives": "pdf", "normalize": True}),
    "bumps": (lambda x, s: 1e-6 * bump(x, s) + (1 - 1e-6) * bump(x / 99, s) / 99, {"gives": "pdf"}),
    "gompertz": (lambda x, b, r: r * np.exp(b * x), {"gives": "hazard", "ranges": {"b": LINE}}),
    "steps": (lambda x, a, b: np.where(x < 2, a, b), {"gives": "hazard"}),
    "weibull": (lambda u, c, s: s * (-np.log(1 - u)) ** (1 / c), {"gives": "ppf"}),
    "pareto": (pareto, {"support": lambda k, s: (0, s / k)}),
    "clipped": (
        lambda x, k, s: 1 - np.maximum(1 - k * x / s, 0) ** (1 / k),
        {"ranges": {"k": LINE}},
    ),
    "pareto_pdf": (
        lambda x, k, s: (1 - k * x / s) ** (1 / k - 1) / s,
        {"gives": "pdf", "support": lambda s, k: (0, s / k)},
    ),
    "student": (lambda x, df: special.stdtr(df, x), {"support": LINE}),
    "unit_weibull": (lambda x, a, b: np.exp(-a * (-np.log(x)) ** b), {"support": (0, 1)}),
}


@cache
def typed(name):
    function, options = FORMS[name]
    return ld.distribution(function, **options)


@pytest.mark.parametrize(
    ("name", "shapes", "truth"),
    [
        ("gamma", (0.5, 1e-8), stats.gamma(0.5, scale=1e-8)),
        ("gamma", (3000, 2), stats.gamma(3000, scale=2)),
        ("bumps", (0.1,), ld.mixture("lognorm", "lognorm")(0.1, 1, 0.1, 99, 1e-6)),
        ("gompertz", (0.5, 1e-6), stats.gompertz(2e-6, scale=2)),
        ("weibull", (0.5, 30), stats.weibull_min(0.5, scale=30)),
        ("clipped", (-0.5, 3), stats.genpareto(0.5, scale=3)),
        ("pareto_pdf", (0.02, 3), stats.genpareto(-0.02, scale=3)),
        ("student", (3,), stats.t(3)),
    ],
)
def test_both_tails_keep_their_digits(name, shapes, truth):
    d, early, late = typed(name)(*shapes), truth.ppf(LEVELS), truth.isf(LEVELS)
    x = np.r_[early, late]
    for method in ("cdf", "sf", "pdf"):
        assert_allclose(getattr(d, method)(x), getattr(truth, method)(x), rtol=1e-9)
    assert_allclose(d.isf(truth.sf(late)), late, rtol=1e-9, atol=1e-15)


def test_a_hazard_may_jump():
    x = np.array([1e-50, 1.999999, 2.000001, 30])
    cumulative = np.where(x < 2, 0.1 * x, 0.2 + 3 * (x - 2))
    assert_allclose(-typed("steps").logsf(x, 0.1, 3), cumulative, rtol=1e-11)


@pytest.mark.parametrize(
    ("name", "options"), [("gamma", {"fixed": {"s": 1}, "free": ["scale"]}), ("weibull", {})]
)
def test_censored_fits_and_their_errors_match_the_built_in_law(name, options):
    times = ld.Lifetimes(ld.datasets.bladder()).lower
    data = ld.Lifetimes(1e5 * np.minimum(times, 12), times < 12)
    ours, theirs = ld.fit(typed(name), data, **options), ld.fit(name, data)
    assert ours.loglik == pytest.approx(theirs.loglik, rel=1e-10)
    assert_allclose(list(ours.se.values()), list(theirs.se.values()), rtol=1e-6)
    assert pickle.loads(pickle.dumps(ours)).dist.sf(1e6) == pytest.approx(theirs.dist.sf(1e6))


def test_a_quantile_law_takes_a_generator_and_covariates():
    motors = ld.datasets.motors()
    ours, theirs = (
        ld.regress(ld.dus(law), motors, motors.columns) for law in (typed("weibull"), "weibull")
    )
    assert ours.loglik == pytest.approx(theirs.loglik)
    assert ours.coef["temp"] == pytest.approx(theirs.coef["temp"])


@pytest.mark.parametrize("name", ["pareto", "clipped"])
def test_an_end_that_moves_is_known_to_the_law_and_to_the_fit(name):
    d = typed(name)(0.4, 2.0)
    assert_allclose(d.support(), (0, 5))
    assert_allclose(d.pdf([0, 5, 6]), [0.5, 0, 0], atol=1e-20)
    assert_allclose(ld.mean_residual_life(d, [1, 6]), [1.6 / 1.4, np.nan])
    for seed in range(8):
        x = stats.genpareto.rvs(-0.4, scale=10.0**seed, size=60, random_state=seed)
        assert ld.fit(typed(name), x).loglik == pytest.approx(ld.fit("genpareto", x).loglik)


def test_the_mean_residual_life_holds_far_out_but_before_a_distant_end():
    assert ld.mean_residual_life(typed("pareto")(1e-9, 10), 1e4) == pytest.approx(10 - 1e-5)


@pytest.mark.parametrize(
    ("function", "options", "end"),
    [
        (omega, {}, "d"),
        (lambda u, s, b: s * ((b + 1) * u**b - b * u ** (b + 1)), {"gives": "ppf"}, "s"),
    ],
)
def test_an_unbounded_likelihood_at_an_end_points_to_mps(function, options, end):
    law, x = ld.distribution(function, **options), 400 * stats.beta.ppf(SHARES * 1.4, 0.7, 0.5)
    with pytest.warns(ld.FitWarning, match=f"unbounded.* {end} brings an end.*method='mps'"):
        ld.fit(law, x)
    res = ld.fit(law, x, method="mps")
    best = np.array(list(res.params.values()))
    nearby = best * np.exp(1e-3 * np.vstack([0 * best, np.eye(len(best)), -np.eye(len(best))]))
    cdf = law.cdf(x, *nearby.T[:, :, None])
    spacings = -np.log(np.diff(cdf, prepend=0, append=1)).sum(axis=1)
    assert (res.status, spacings.argmin()) == ("converged", 0)
    assert res.objective == pytest.approx(spacings[0])


def test_both_ends_may_rest_on_the_data():
    law = ld.distribution(lambda x, m, h: (x - m + h) / h / 2, support=lambda m, h: (m - h, m + h))
    res = ld.fit(law, [2.0, 2.5, 4.0, 5.0])
    assert res.status == "boundary"
    assert res.params == pytest.approx({"m": 3.5, "h": 1.5})


def test_a_cdf_that_stops_short_is_a_cure_model():
    law = ld.distribution(lambda x, p, s: p * (1 - np.exp(-x / s)), ranges={"p": (0, 1)})
    assert ld.fit(law, FALLING).loglik == pytest.approx(ld.fit("cure(expon)", FALLING).loglik)
    for d, share in ((law(0.6, 2), 0.4), (typed("gompertz")(-0.5, 0.4), np.exp(-0.8))):
        assert d.sf(1e300) == pytest.approx(share)
        assert d.isf(share - 1e-6) == d.mean() == np.inf
        assert d.sf(d.isf(share + 1e-6)) == pytest.approx(share + 1e-6)


def test_a_law_on_the_unit_interval_stays_there():
    a, b, *_ = stats.beta.fit(SHARES, floc=0, fscale=1)
    for res in (ld.fit("beta", SHARES), *ld.compare(SHARES, ["beta"])):
        assert res.params == pytest.approx({"a": a, "b": b, "scale": 1})
    assert "scale" in ld.fit("beta", SHARES, free=["scale"]).free
    both = ld.compare_groups("beta", {"a": SHARES[::2], "b": SHARES[1::2]})
    assert (both["a"].params["scale"], both.same_law.df) == (1, 2)
    assert "no scale" in str(both.same_shape)
    group = {"g": np.arange(20) % 2}
    with pytest.raises(ValueError, match=r"lies on \(0, 1\)"):
        ld.regress(typed("unit_weibull"), SHARES, group)
    reg = ld.regress(typed("unit_weibull"), SHARES, group, formula="1", shapes={"a": "g"})
    assert reg.at(g=1).support() == (0, 1)


def test_further_special_functions():
    x = np.array([1e-9, 0.3, 2.0, 20.0])
    law = ld.distribution(lambda x: special.exp1(1 + x) / special.exp1(1), gives="sf")
    assert_allclose(law.pdf(x), np.exp(-1 - x) / (1 + x) / special.exp1(1))
    law = ld.distribution(lambda x: special.lambertw(x).real, gives="cumulative_hazard")
    assert_allclose(-law.logsf(x), special.lambertw(x, tol=1e-14).real)
    law = ld.distribution(
        lambda u: -2 - special.lambertw(2 * (u - 1) / np.e**2, -1).real, gives="ppf"
    )
    assert_allclose(law.logsf(x), np.log1p(x / 2) - x)
    law = ld.distribution(lambda x: special.ndtr(x) - 2 * special.owens_t(x, 3), support=LINE)
    assert_allclose(law.cdf([-4, -1, 2]), stats.skewnorm.cdf([-4, -1, 2], 3), rtol=1e-6)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda x: np.exp(-2 * x), {"gives": "pdf"}, "integrates to 0.5, not 1.*normalize=True"),
        (lambda x: 1 / (1 + x), {"gives": "pdf", "normalize": True}, "no finite integral"),
        (lambda x: x - 1, {"gives": "hazard"}, "hazard is negative at x"),
        (lambda u: u / (1 - u), {"gives": "ppf", "support": (0, 1)}, "above the support at u"),
        (lambda x: x, {"normalize": True}, "is for gives='pdf'"),
        (pareto, {}, "give support= as a function"),
        (pareto, {"support": lambda z: (0, z)}, "support takes 'z'"),
        (pareto, {"support": lambda s: s}, r"must return \(low, high\)"),
    ],
)
def test_what_is_no_law_is_refused(function, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ld.distribution(function, **options)


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="SciPy's newer interface")
def test_properties_take_scipys_new_style_objects():
    weibull = stats.make_distribution(stats.weibull_min)(c=2.0)
    for d in (stats.Normal(mu=1, sigma=2), weibull, 3 * weibull + 1):
        assert ld.hazard(d, 2.0) == pytest.approx(d.pdf(2.0) / d.ccdf(2.0))
