import json
import math
import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import lifedists as ld
from lifedists import losses

GAMMA = ld.priors.gamma(4, 2)
TWO = dict.fromkeys(["beta", "eta"], GAMMA)
THREE = dict.fromkeys(["a", "b", "lam"], GAMMA)
TRANSMUTED = TWO | {"lam": ld.priors.flat()}


def values(post, loss=None):
    return list(post.estimate(loss).values())


@pytest.fixture(scope="module")
def bladder():
    return ld.lindley(ld.inverse_weibull, ld.datasets.bladder(), TWO)


@pytest.mark.parametrize(
    ("loss", "expected"),
    [
        (losses.squared(), [0.753789, 0.425482]),
        (losses.general_entropy(-1), [0.753789, 0.425482]),
        (losses.entropy(), [0.751397, 0.422427]),
        (losses.squared_log(), [0.752593, 0.424000]),
        (losses.linex(1), [0.752890, 0.424885]),
    ],
    ids=repr,
)
def test_matches_the_reference(bladder, loss, expected):
    assert bladder.reliable
    assert values(bladder, loss) == pytest.approx(expected, abs=1e-6)


def test_diagonal_form():
    post = ld.lindley(ld.inverse_weibull, ld.datasets.bladder(), TWO, diagonal=True)
    assert values(post) == pytest.approx([0.757701, 0.426655], abs=1e-6)


@pytest.mark.parametrize("about", ["mle", "mode"])
@pytest.mark.parametrize(
    "prior",
    [
        stats.gamma(4, scale=0.5),
        stats.chi2(8, scale=0.25),
        lambda x: 3 * np.log(x) - 2 * x,
        lambda x: 3 * math.log(x) - 2 * x if x > 0 else -math.inf,
    ],
)
def test_every_form_of_one_prior_agrees(prior, about):
    exact, post = (
        ld.lindley(ld.inverse_weibull, ld.datasets.bladder(), priors, about=about)
        for priors in (TWO, dict.fromkeys(TWO, prior))
    )
    assert values(post) == pytest.approx(values(exact), abs=1e-6)
    assert values(pickle.loads(pickle.dumps(post))) == values(post)


@pytest.mark.parametrize(
    ("source", "expected"),
    [("software", [2.8407, 2.2607, 0.4357]), ("pumps", [0.9821, 1.7422, 0.6784])],
)
def test_about_the_mode(source, expected):
    post = ld.lindley(ld.tpmo_exponential, getattr(ld.datasets, source)(), THREE, about="mode")
    assert post.reliable
    assert values(post) == pytest.approx(expected, abs=1e-4)


@pytest.mark.filterwarnings("ignore:Lindley's approximation has broken down")
def test_the_highest_mode_need_not_be_near_the_likelihoods_peak():
    x, names = ld.datasets.conductors(), ["a", "b", "alpha", "beta"]

    def depth(z):
        return -ld.tpmo_gompertz.logpdf(x, *np.exp(z)).sum() - np.sum(0.4 * z - 0.2 * np.exp(z))

    near, far = (optimize.minimize(depth, z) for z in ([-2, 0.5, -9, 0], [1.5, 2, -1.5, -2]))
    assert far.fun < near.fun - 3
    priors = dict.fromkeys(names, ld.priors.gamma(0.4, 0.2))
    centre = ld.lindley(ld.tpmo_gompertz, x, priors, about="mode").to_dict()["centre"]
    assert np.log(list(centre.values())) == pytest.approx(far.x, abs=1e-3)


def test_about_the_mode_under_a_narrow_prior_that_does_not_declare_its_support():
    def prior(scale):
        return np.where(np.abs(scale - 5) < 0.05, -(((scale - 5) / 0.005) ** 2) / 2, -np.inf)

    post = ld.lindley(stats.expon, [1, 2, 3], {"scale": prior}, about="mode")
    assert post.reliable
    # The prior's variance times the slope of the log-likelihood at 5.
    assert values(post)[0] - 5 == pytest.approx(0.005**2 * (6 / 25 - 3 / 5), rel=1e-2)


def test_about_the_mode_in_a_bounded_range():
    x = ld.transmuted_inverse_weibull.rvs(2, 1, 0.3, size=200, random_state=1)
    lam = np.linspace(-1, 1, 2001)
    heights = ld.transmuted_inverse_weibull.logpdf(x[:, None], 2, 1, lam).sum(axis=0)
    exact = np.average(lam, weights=np.exp(heights - heights.max()) * (1 - lam**2))
    priors, fixed = {"lam": stats.beta(2, 2, loc=-1, scale=2)}, {"beta": 2, "eta": 1}
    post = ld.lindley(ld.transmuted_inverse_weibull, x, priors, fixed=fixed, about="mode")
    assert values(post) == pytest.approx([exact], abs=1e-3)
    with pytest.warns(ld.FitWarning, match="lam can be negative"):
        assert np.isnan(values(post, losses.entropy())).all()


def test_censored_and_truncated_data_against_a_conjugate_posterior():
    data = ld.Lifetimes([2, 3, 5], [1, 1, 0], entry=[0, 1, 1], counts=[100, 100, 50])
    post = ld.lindley(stats.expon, data, {"scale": stats.invgamma(3, scale=2)}, about="mode")
    alpha, beta = 203, 602
    assert values(post) == pytest.approx([beta / (alpha - 1)], rel=1e-4)
    for c in (-2, 0.01, 1):
        exact = beta / c * -math.expm1(-c / (alpha + 1))
        assert values(post, losses.modified_linex(c)) == pytest.approx([exact], rel=3e-4)


def test_expect_agrees_with_the_losses(bladder):
    assert bladder.expect(lambda eta: 1 / eta) == pytest.approx(1 / 0.422427, rel=3e-6)
    both = bladder.expect(lambda **p: [p["beta"], math.log(p["eta"])])
    assert both == pytest.approx([0.753789, math.log(0.424000)], abs=2e-6)


def test_expect_includes_the_covariance(bladder):
    fit = ld.fit(ld.inverse_weibull, ld.datasets.bladder())
    b, e = fit.params["beta"], fit.params["eta"]
    product = bladder.expect(lambda beta, eta: (beta - b) * (eta - e))
    assert product == pytest.approx(fit.cov[0][1], rel=1e-5)


def test_a_negative_rate_never_passes():
    with pytest.warns(ld.FitWarning, match='standard error.*lam, -2.2.*about="mode".*mcmc'):
        post = ld.lindley(ld.tpmo_exponential, ld.datasets.pumps(), THREE)
    assert not post.reliable
    assert values(post) == pytest.approx([7.90, 42.0, np.nan], rel=2e-3, nan_ok=True)
    assert "broken down" in repr(post)
    assert json.loads(json.dumps(post.to_dict(), allow_nan=False))["mean"]["lam"] is None
    with pytest.warns(ld.FitWarning, match="broken down"):
        post.expect(lambda lam: lam)


@pytest.mark.parametrize(
    ("dist", "source", "priors", "reason"),
    [
        (ld.transmuted_inverse_weibull, "bladder", TRANSMUTED, "on the boundary"),
        (ld.tpmo_exponential, "software", THREE, "towards a limit"),
        (ld.inverse_weibull, "bladder", TWO | {"eta": stats.uniform(1, 2)}, "prior of eta is 0"),
        (ld.inverse_weibull, "bladder", TWO | {"eta": ld.priors.gamma(99, 9)}, "standard error"),
    ],
)
def test_breakdowns_say_why(dist, source, priors, reason):
    with pytest.warns(ld.FitWarning, match=reason):
        assert not ld.lindley(dist, getattr(ld.datasets, source)(), priors).reliable


def test_an_improper_posterior_has_no_mode():
    data = ld.Lifetimes([100] * 5, [0] * 5)
    with pytest.warns(ld.FitWarning, match="broken down"):
        ld.lindley(stats.expon, data, {"scale": ld.priors.reciprocal()}, about="mode")


@pytest.mark.parametrize("about", ["mle", "mode"])
def test_an_improper_posterior_with_a_peak_is_not_trusted(about):
    # As theta falls to 0 the likelihood levels off at the inverse exponential's.
    model, data = ld.inverse_gompertz, ld.datasets.glass()
    priors = {"gamma": ld.priors.reciprocal(), "theta": ld.priors.gamma(1, 0.001)}
    assert ld.lindley(model, data, priors, about=about).reliable
    with pytest.warns(ld.FitWarning, match="improper in theta. Use proper priors"):
        post = ld.lindley(model, data, priors | {"theta": ld.priors.reciprocal()}, about=about)
    assert not post.reliable


def test_a_steep_loss_warns(bladder):
    with pytest.warns(ld.FitWarning, match=r"linex\(500\)"):
        bladder.estimate(losses.linex(500))


@pytest.mark.parametrize(
    ("priors", "error", "match"),
    [
        ({"beta": GAMMA}, ValueError, "no prior for eta"),
        (TWO | {"lam": GAMMA}, ValueError, "'lam', which is not a free parameter"),
        (TWO | {"eta": stats.uniform(-2, 1)}, ValueError, "eta has no mass"),
        (TWO | {"eta": lambda x: np.log(-x)}, ValueError, "eta has no mass"),
        (TWO | {"eta": stats.gamma(-1)}, ValueError, "one valid value"),
        (TWO | {"eta": stats.gamma}, TypeError, "freeze"),
        (TWO | {"eta": stats.poisson(2)}, TypeError, "continuous"),
        (TWO | {"eta": (4, 2)}, TypeError, "log-density"),
        (TWO | {"eta": ld.priors.flat}, TypeError, "prior for eta must take one number"),
        (TWO | {"eta": lambda x: None}, TypeError, "prior for eta must take one number"),
        (GAMMA, TypeError, "give a dict"),
    ],
)
@pytest.mark.parametrize("method", [ld.lindley, ld.mcmc])
def test_bad_priors(method, priors, error, match):
    with pytest.raises(error, match=match):
        method(ld.inverse_weibull, [1, 2, 4], priors)


def test_other_bad_input(bladder):
    with pytest.raises(ValueError, match="about is 'map'"):
        ld.lindley(ld.inverse_weibull, [1, 2, 4], TWO, about="map")
    with pytest.raises(ValueError, match="rate is -1"):
        ld.priors.gamma(1, -1)
    with pytest.raises(ValueError, match="c is 0"):
        losses.linex(0)
    with pytest.raises(TypeError, match="call a function"):
        bladder.estimate(losses.squared)
    with pytest.raises(TypeError, match="u takes 'lam'"):
        bladder.expect(lambda lam: lam)


@pytest.mark.filterwarnings("ignore::lifedists.FitWarning")
def test_a_start_picks_the_maximum_to_expand_about():
    model, truth = ld.transmuted_inverse_gompertz, {"gamma": 0.7, "theta": 1, "lam": 0.5}
    priors = dict.fromkeys(truth, ld.priors.flat())
    study = ld.simulate(
        model,
        truth,
        sizes=100,
        methods={"local": "lindley", "global": ("lindley", {"start": None})},
        priors=priors,
        start=truth,
        replicates=10,
        rng=1,
    )
    local, best = study.estimates[100, "local"], study.estimates[100, "global"]
    row = np.flatnonzero(np.abs(local - best)[:, 0] > 0.01)[0]
    data = study.sample(100, row)
    post = ld.lindley(model, data, priors, start=truth)
    assert post.to_dict()["centre"] == pytest.approx(ld.fit(model, data, start=truth).params)
    assert values(post) == pytest.approx(local[row], nan_ok=True)


def test_a_start_for_the_mode_must_suit_the_prior():
    model, data, start = "inverse_weibull", ld.datasets.bladder(), {"beta": 3, "eta": 1}
    local = ld.lindley(model, data, TWO, about="mode", start=start)
    assert values(local) == pytest.approx(values(ld.lindley(model, data, TWO, about="mode")))
    with pytest.raises(ValueError, match="where its prior is 0"):
        ld.lindley(model, data, TWO | {"beta": stats.uniform(0, 2)}, about="mode", start=start)
