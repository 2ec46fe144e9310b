import json
import math
import pickle
import warnings

import numpy as np
import pytest
from scipy import signal, special, stats

import lifedists as ld
from lifedists import losses
from lifedists._bayes.batch import posterior_estimates
from lifedists._bayes.diagnostics import mixing
from lifedists._bayes.sampling.credible import highest_density
from lifedists._bayes.sampling.warmup import warm_up
from lifedists._bayes.target import Target
from lifedists._data.samples import Samples
from lifedists._estimators.setup import problem_of

GAMMA = ld.priors.gamma(4, 2)
THREE = dict.fromkeys(["a", "b", "lam"], GAMMA)
DATA = ld.Lifetimes([2, 3, 5], [1, 1, 0], entry=[0, 1, 1], counts=[4, 5, 3])
# An inverse-gamma prior on an exponential's scale gains the failures and the time at risk.
PRIOR, POSTERIOR = {"scale": stats.invgamma(3, scale=2)}, stats.invgamma(12, scale=32)


@pytest.fixture(scope="module")
def conjugate():
    return ld.mcmc(stats.expon, DATA, PRIOR, rng=0)


@pytest.fixture(scope="module")
def arviz():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return pytest.importorskip("arviz")


def assert_close(post, expected, loss=None):
    assert post.reliable
    for (name, value), exact in zip(post.estimate(loss).items(), expected, strict=True):
        assert abs(value - exact) < 4 * post.draws[name].std() / math.sqrt(post.ess[name])


@pytest.mark.parametrize(
    ("source", "table"),
    [
        (
            "software",
            [
                [2.8131, 2.2375, 0.4343],
                [2.5227, 1.8233, 0.4144],
                [2.6647, 2.0378, 0.4246],
                [2.4651, 1.8793, 0.4302],
            ],
        ),
        (
            "pumps",
            [
                [0.9930, 1.8034, 0.6745],
                [0.8617, 1.3297, 0.6261],
                [0.9250, 1.5712, 0.6510],
                [0.9274, 1.4744, 0.6595],
            ],
        ),
    ],
)
def test_matches_exact_posteriors(source, table):
    post = ld.mcmc(ld.tpmo_exponential, getattr(ld.datasets, source)(), THREE, rng=1)
    assert post.draws["a"].shape == (4, 4000)
    assert min(post.ess.values()) > 4000
    for loss, row in zip(
        [None, losses.entropy(), losses.squared_log(), losses.linex(1)], table, strict=True
    ):
        assert_close(post, row, loss)


@pytest.mark.parametrize("source", ["bladder", "pumps"])
def test_both_modes_of_a_transmuted_model_against_quadrature(source):
    x = getattr(ld.datasets, source)()
    nodes, lam_weights = np.polynomial.legendre.leggauss(60)
    grid = np.meshgrid(np.geomspace(0.2, 2, 60), np.geomspace(0.05, 12, 90), nodes, indexing="ij")
    beta, eta, lam = grid[0][:, :1, :1], grid[1][:1, :, :1], nodes
    heights = 4 * np.log(beta * eta) - 2 * (beta + eta) + np.log(lam_weights)
    for value in x:
        h = value**-beta / eta
        heights += np.log(beta * h) - h + np.log1p(lam - 2 * lam * np.exp(-h))
    weights = special.softmax(heights)
    priors = {"beta": GAMMA, "eta": GAMMA, "lam": ld.priors.flat()}
    post = ld.mcmc(ld.transmuted_inverse_weibull, x, priors, rng=2)
    assert_close(post, [np.sum(weights * axis) for axis in grid])
    assert post.expect(lambda lam: lam > 0) == pytest.approx(weights[..., 30:].sum(), abs=0.015)
    with pytest.warns(ld.FitWarning, match="lam can be negative"):
        assert np.isnan(list(post.estimate(losses.squared_log()).values())).tolist() == [0, 0, 1]


def proposals(dist, data, priors, seeds):
    """Draws from the proposal that the warm-up fits under each seed."""
    target = Target(problem_of(dist), Samples.of([ld.Lifetimes(data)] * seeds), priors)
    rngs = [np.random.default_rng(seed) for seed in range(seeds)]
    with np.errstate(all="ignore"):
        return target.natural(warm_up(target, rngs)[0].draw(1000, rngs))


def test_no_seed_loses_a_mode_at_a_lower_peak_of_the_likelihood():
    priors = {"beta": GAMMA, "eta": GAMMA, "lam": ld.priors.flat()}
    lam = proposals(ld.transmuted_inverse_weibull, ld.datasets.bladder(), priors, 40)[:, 2]
    # By the quadrature above, 42% of the posterior has lam < 0.
    assert (lam < 0).mean(axis=1) == pytest.approx(0.42, abs=0.15)


@pytest.mark.filterwarnings("ignore:The chains mix poorly")
@pytest.mark.parametrize("seed", range(3))
def test_a_mode_that_the_priors_make_far_from_the_likelihoods_peak(seed):
    # The peak has log(alpha) = -14.5. The share is from 24 million uniform draws in the logs,
    # weighted by the textbook density, and has a standard error of 0.02.
    priors = dict.fromkeys(["a", "b", "alpha", "beta"], ld.priors.gamma(0.4, 0.2))
    post = ld.mcmc(ld.tpmo_gompertz, ld.datasets.conductors(), priors, rng=seed)
    assert post.expect(lambda alpha: np.log(alpha) > -5) == pytest.approx(0.88, abs=0.06)


def test_an_easy_warm_up_takes_fewer_evaluations_than_one_chain(monkeypatch):
    evaluate, counts = Target.log_density, []

    def counted(target, z, rows):
        counts.append(z[:, 0].size)
        return evaluate(target, z, rows)

    monkeypatch.setattr(Target, "log_density", counted)
    proposals(ld.tpmo_exponential, ld.datasets.software(), THREE, 10)
    assert sum(counts) / 10 < 4000


def test_a_curved_ridge_keeps_its_prior():
    # Only alpha * lam is identified, so given that product the posterior is the prior.
    x = ld.tl_odd_burr3_loglogistic.rvs(1.5, 1, 1, 2, size=300, random_state=0)
    priors = {"alpha": stats.lognorm(1), "lam": stats.lognorm(1)}
    post = ld.mcmc(ld.tl_odd_burr3_loglogistic, x, priors, fixed={"beta": 1, "b": 1}, rng=0)
    assert post.reliable
    assert post.expect(lambda alpha, lam: np.log(alpha / lam) ** 2) == pytest.approx(2, abs=0.15)


def test_losses_against_a_conjugate_posterior(conjugate):
    assert_close(conjugate, [32 / 11])
    assert_close(conjugate, [32 / 12], losses.entropy())
    assert_close(conjugate, [(32**2 / 12 / 13) ** 0.5], losses.general_entropy(2))
    for c in (-2, 1e-3, 1):
        assert_close(conjugate, [32 / c * -math.expm1(-c / 13)], losses.modified_linex(c))


def test_intervals(conjugate):
    ends = conjugate.interval(level=0.9)["scale"]
    assert POSTERIOR.cdf(ends) == pytest.approx([0.05, 0.95], abs=0.008)
    ends = conjugate.interval(level=0.9, method="hpd")["scale"]
    assert np.diff(POSTERIOR.cdf(ends)) == pytest.approx(0.9, abs=0.01)
    # The shortest interval's place is noisy in draws, so it is checked on exact quantiles.
    exact = highest_density(POSTERIOR.ppf((np.arange(16000) + 0.5) / 16000), 0.9)
    assert POSTERIOR.pdf(exact[0]) == pytest.approx(POSTERIOR.pdf(exact[1]), rel=0.005)
    assert np.diff(ends) == pytest.approx(np.diff(exact), rel=0.03)
    assert np.diff(POSTERIOR.interval(0.9)) > 1.04 * np.diff(exact)


def test_one_sided_bounds(conjugate):
    low, high = conjugate.interval(level=0.9, side="lower", method="hpd")["scale"]
    assert (POSTERIOR.cdf(low), high) == (pytest.approx(0.1, abs=0.008), np.inf)
    assert conjugate.interval(side="upper")["scale"][0] == 0
    band = conjugate.survival(2, level=0.9, side="lower")
    assert (band.low, band.high) == (pytest.approx(np.exp(-2 / low)), 1)


def test_predictive_survival(conjugate):
    t = np.linspace(0, 8, 40).reshape(2, 20)
    band = conjugate.survival(t)
    assert band.estimate == pytest.approx((1 + t / 32) ** -12, abs=0.004)
    assert band.low == pytest.approx(np.exp(-t / POSTERIOR.ppf(0.025)), abs=0.01)
    assert band.high == pytest.approx(np.exp(-t / POSTERIOR.ppf(0.975)), abs=0.015)
    assert conjugate.survival(-1) == (1, 1, 1)


def test_expect_takes_scalar_and_array_functions(conjugate):
    mean_log = conjugate.expect(lambda scale: math.log(scale))
    assert mean_log == pytest.approx(math.log(32) - special.digamma(12), abs=0.01)
    curve = conjugate.expect(lambda scale: np.exp(-np.array([1, 2]) / scale))
    assert curve == pytest.approx(conjugate.survival([1, 2]).estimate)


def test_information_criteria(conjugate, arviz):
    mean_deviance = 18 * (math.log(32) - special.digamma(12)) + 60 * 12 / 32
    at_mean = 18 * math.log(32 / 11) + 60 * 11 / 32
    assert conjugate.dic == pytest.approx(2 * mean_deviance - at_mean, abs=0.1)
    exported = conjugate.to_arviz()
    # ArviZ 1 has no WAIC, so it comes from its definition, on the exported log-likelihoods.
    (pointwise,) = (np.asarray(each) for each in exported["log_likelihood"].data_vars.values())
    elpd = np.log(np.exp(pointwise).mean(axis=(0, 1))) - pointwise.var(axis=(0, 1))
    assert conjugate.waic == pytest.approx(-2 * elpd.sum())
    assert conjugate.ess["scale"] == pytest.approx(float(arviz.ess(exported)["scale"]))
    assert conjugate.rhat["scale"] == pytest.approx(float(arviz.rhat(exported)["scale"]))


@pytest.mark.parametrize("memory", [-0.6, 0, 0.9, 0.999])
@pytest.mark.parametrize("shape", [(4, 500), (2, 101), (3, 10)])
def test_diagnostics_match_arviz(arviz, memory, shape):
    noise = np.random.default_rng(0).standard_t(3, shape)
    draws = signal.lfilter([1], [1, -memory], noise).round(1)
    assert mixing(draws) == pytest.approx((float(arviz.rhat(draws)), float(arviz.ess(draws))))


def test_no_failures_with_proper_priors():
    data = ld.Lifetimes([100] * 5, [0] * 5)
    assert_close(ld.mcmc(stats.expon, data, {"scale": stats.invgamma(6, scale=50)}, rng=0), [110])


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_an_improper_prior_in_any_unit(unit):
    x = np.arange(1, 11) * unit
    post = ld.mcmc(stats.expon, x, {"scale": ld.priors.reciprocal()}, draws=1000, rng=0)
    assert_close(post, [55 / 9 * unit])


@pytest.mark.parametrize(
    ("dist", "data", "names"),
    [
        (stats.expon, ld.Lifetimes([100] * 5, [0] * 5), ["scale"]),
        (ld.tpmo_exponential, ld.datasets.pumps(), ["a", "b", "lam"]),
    ],
)
def test_an_improper_posterior_warns(dist, data, names):
    with pytest.warns(ld.FitWarning, match="looks improper"):
        post = ld.mcmc(dist, data, dict.fromkeys(names, ld.priors.reciprocal()), draws=500, rng=0)
    assert not post.reliable
    assert "improper" in repr(post)


def test_short_chains_warn():
    with pytest.warns(ld.FitWarning, match="mix poorly for scale"):
        assert not ld.mcmc(stats.expon, DATA, PRIOR, draws=20, rng=0).reliable


def test_an_expectation_that_does_not_exist_warns(conjugate):
    with pytest.warns(ld.FitWarning, match="few draws dominate"):
        conjugate.estimate(losses.linex(-3))
    with pytest.warns(ld.FitWarning, match="few draws dominate"):
        conjugate.expect(lambda scale: scale**12)


@pytest.mark.parametrize("seed", range(3))
def test_a_narrow_prior_that_does_not_declare_its_support(seed):
    priors = {"scale": lambda scale: np.where(np.abs(scale - 5) < 0.05, 0.0, -np.inf)}
    post = ld.mcmc(stats.expon, [4, 5, 6], priors, draws=1000, rng=seed)
    assert_close(post, [5])  # The likelihood is level there.


def test_priors_that_exclude_the_data():
    with pytest.raises(stats.FitError, match="Widen the priors"):
        ld.mcmc(stats.uniform, [3, 4, 5], {"scale": stats.uniform(0, 1)}, draws=10, rng=0)


def test_the_result_travels(conjugate):
    assert pickle.loads(pickle.dumps(conjugate)).estimate() == conjugate.estimate()
    assert json.loads(json.dumps(conjugate.to_dict(), allow_nan=False))["reliable"] is True
    assert list(conjugate.to_pandas()["parameter"]) == ["scale"]


def test_bad_options(conjugate):
    with pytest.raises(ValueError, match="chains is 0"):
        ld.mcmc(stats.expon, DATA, PRIOR, chains=0)
    with pytest.raises(TypeError, match="whole number"):
        ld.mcmc(stats.expon, DATA, PRIOR, draws=2.5)
    with pytest.raises(ValueError, match="level is 95"):
        conjugate.interval(level=95)
    with pytest.raises(ValueError, match="method is 'wald'"):
        conjugate.interval(method="wald")


@pytest.mark.parametrize("kind", ["lindley", "mcmc"])
def test_a_batch_equals_its_samples_alone(kind):
    dist, priors = ld.inverse_weibull, {"beta": GAMMA, "eta": GAMMA}
    data = [ld.Lifetimes(dist.rvs(2, 1, size=n, random_state=n)) for n in (40, 60, 80)]
    chosen, options = [losses.squared(), losses.modified_linex(1)], {}
    if kind == "mcmc":
        options = {"draws": 1000}
    kinds = ["equal_tailed"] * (kind == "mcmc")
    rngs = [np.random.default_rng(seed) for seed in range(3)]
    estimates, reliable, intervals = posterior_estimates(
        problem_of(dist),
        Samples.of(data),
        priors,
        chosen,
        kind=kind,
        rngs=rngs,
        intervals=kinds,
        **options,
    )
    for row, sample in enumerate(data):
        if kind == "mcmc":
            post = ld.mcmc(dist, sample, priors, rng=row, **options)
            assert intervals["equal_tailed"][row] == pytest.approx(
                np.array(list(post.interval().values()))
            )
        else:
            post = ld.lindley(dist, sample, priors)
        assert reliable[row] == post.reliable
        for loss, values in zip(chosen, estimates[:, row], strict=True):
            assert values == pytest.approx(list(post.estimate(loss).values()))


@pytest.mark.parametrize(("kind", "options"), [("lindley", {"about": "mode"}), ("mcmc", {})])
def test_a_sample_without_failures_leaves_its_batch_alone(kind, options):
    problem = problem_of(ld.transmuted_inverse_weibull)
    priors = {"beta": GAMMA, "eta": GAMMA, "lam": ld.priors.flat()}
    data = [ld.Lifetimes([3.0] * 5, [0] * 5), ld.Lifetimes(ld.datasets.pumps())]

    def estimates(rows):
        samples = Samples.of([data[row] for row in rows])
        settings = {"kind": kind, "rngs": [np.random.default_rng(row) for row in rows], **options}
        return posterior_estimates(problem, samples, priors, [losses.squared()], **settings)[0][0]

    assert estimates([0, 1]) == pytest.approx(np.vstack([estimates([0]), estimates([1])]), rel=1e-4)
