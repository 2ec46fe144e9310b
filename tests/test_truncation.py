import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import lifedists as ld
from lifedists._data.lifetimes import same_units
from lifedists._data.samples import Samples
from lifedists._engine.objectives.likelihood import LogLikelihood
from lifedists._estimators.setup import problem_of

INF = np.inf
WEIBULL = problem_of(stats.weibull_min)
# Lower, upper, entry and cutoff: each kind of row in each kind of window.
ROWS = [
    (lower, upper, entry, cutoff)
    for lower, upper in [(2, 2), (2, INF), (-INF, 2), (1.5, 2.5), (2, 9)]
    for entry, cutoff in [(-INF, 3), (1, 3), (1, INF)]
]


def lifetimes(rows):
    lower, upper, entry, cutoff = np.array(rows).T
    return ld.Lifetimes.intervals(lower, upper, entry=entry, cutoff=cutoff)


def exact_loglik(row, c, scale):
    lower, upper, entry, cutoff = row

    def between(start, end):
        early, late = ((mp.mpf(max(t, 0)) / scale) ** c for t in (start, end))
        return mp.exp(-early) * -mp.expm1(early - late)

    if lower < upper:
        return mp.log(between(max(lower, entry), min(upper, cutoff)) / between(entry, cutoff))
    hazard = (mp.mpf(lower) / scale) ** c
    return mp.log(c * hazard / lower * mp.exp(-hazard) / between(entry, cutoff))


def delays(scale, seed):
    rng = np.random.default_rng(seed)
    time, cutoff = scale * rng.weibull(2, 3000), rng.uniform(1, 8, 3000)
    seen = np.flatnonzero(time < cutoff)[:80]
    return ld.Lifetimes(time[seen], cutoff=cutoff[seen])


@pytest.mark.parametrize("scale", [2, 1e-2, 1e200], ids=["middle", "upper tail", "lower tail"])
def test_each_kind_of_row_has_its_exact_likelihood(scale):
    likelihood = LogLikelihood(WEIBULL, Samples.of([lifetimes(ROWS)]))
    with mp.workdps(50):
        expected = [float(exact_loglik(row, 2, scale)) for row in ROWS]
    assert_allclose(
        likelihood.problem.laws([2, scale]).pointwise(likelihood.samples)[0],
        expected,
        rtol=1e-10,
        atol=1e-9,
    )
    assert likelihood([[2, scale]])[0] == pytest.approx(sum(expected), rel=1e-10)


def test_a_cutoff_at_which_the_law_overflows_truncates_nothing():
    x = ld.datasets.conductors()
    far = ld.fit(stats.weibull_min, ld.Lifetimes(x, cutoff=1e300))
    assert far.params == pytest.approx(ld.fit(stats.weibull_min, x).params, rel=1e-7)


def test_the_fit_is_the_maximum():
    data = delays(3, 0)

    def loss(z):
        law = stats.weibull_min(np.exp(z[0]), scale=np.exp(z[1]))
        return (law.logcdf(data.cutoff) - law.logpdf(data.lower)).sum()

    best, res = optimize.minimize(loss, [0.5, 1]), ld.fit(stats.weibull_min, data)
    assert res.status == "converged"
    assert res.loglik == pytest.approx(-best.fun, abs=1e-7)
    assert_allclose(list(res.params.values()), np.exp(best.x), rtol=1e-5)


@pytest.mark.parametrize("power", [0.5, 2, 8])
def test_a_power_law_has_no_finite_scale(power):
    # The density bends upwards from a power law, as no Weibull's can.
    cutoff = np.tile([2.0, 5.0], 30)
    share = stats.beta(power, 0.7).ppf((np.arange(60) + 0.5) / 60)
    with pytest.warns(ld.FitWarning, match="scale runs to infinity"):
        res = ld.fit(stats.weibull_min, ld.Lifetimes(share * cutoff, cutoff=cutoff))
    shape = -1 / np.log(share).mean()
    assert res.status == "diverged"
    assert res.params["c"] == pytest.approx(shape, rel=1e-5)
    assert res.loglik == pytest.approx(
        stats.powerlaw.logpdf(share * cutoff, shape, 0, cutoff).sum()
    )


def test_waic_allows_for_the_cutoffs():
    data = delays(3, 0)
    priors = dict.fromkeys(["c", "scale"], ld.priors.gamma(4, 2))
    post = ld.mcmc("weibull", data, priors, draws=500, rng=0)
    law = stats.weibull_min(post.draws["c"].reshape(-1, 1), 0, post.draws["scale"].reshape(-1, 1))
    terms = law.logpdf(data.lower) - law.logcdf(data.cutoff)
    expected = 2 * (terms.var(axis=0) - np.log(np.exp(terms).mean(axis=0))).sum()
    assert post.waic == pytest.approx(expected)


def test_the_cutoff_is_part_of_the_data():
    data = ld.Lifetimes([1, 2], cutoff=[3, INF])
    assert repr(data) == "Lifetimes(2 units: 2 failed, 1 right-truncated)"
    assert data.to_dict()["cutoff"] == [3, None]
    assert not same_units(data, ld.Lifetimes([1, 2]))
    assert same_units(data, Samples.of([data, ld.Lifetimes([1, 2, 3])]).take([0]).lifetimes(0))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cutoff": 1.5}, r"cutoff\[1\] is 1.5.*outlived"),
        ({"cutoff": 2, "event": [1, 0]}, "outlived"),
        ({"cutoff": [3, np.nan]}, "give a number"),
        ({"cutoff": 2, "entry": [0, 2]}, "after entry"),
        ({"cutoff": [3, 4, 5]}, "length 3"),
    ],
)
def test_impossible_cutoffs_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ld.Lifetimes([1, 2], **options)


@pytest.mark.parametrize("method", ["mps", "ls", "ad", "moments", "logcumulants", "rrx"])
def test_only_the_likelihood_takes_cutoffs(method):
    with pytest.raises(ValueError, match="truncated"):
        ld.fit(stats.weibull_min, delays(3, 0), method=method)


def test_log_cumulants_refuse_cutoffs():
    with pytest.raises(ValueError, match="truncated"):
        ld.log_cumulants(delays(3, 0))
    with pytest.raises(ValueError, match="truncated"):
        ld.log_cumulant_test(stats.expon(), delays(3, 0))


def test_rows_that_fill_their_windows_say_nothing():
    with pytest.raises(ValueError, match="says nothing"):
        ld.fit(stats.expon, ld.Lifetimes.intervals([0, 0], [2, 3], cutoff=[2, 3]))


@pytest.mark.parametrize("lower", [-INF, 0.5])
def test_a_row_that_ends_before_the_law_starts_is_impossible(lower):
    data = Samples.of([ld.Lifetimes.intervals([lower, 6], [2, 6])])
    assert LogLikelihood(problem_of(stats.expon, free="loc"), data)([[3, 1]])[0] == -INF


def test_an_upper_end_at_which_the_law_overflows_is_open():
    x = [0.4, 0.7, 1.1, 1.3, 1.6]
    far = ld.fit(stats.gompertz, ld.Lifetimes.intervals([*x, 1.5, 0], [*x, 9999, 9999]))
    expected = ld.fit(stats.gompertz, ld.Lifetimes([*x, 1.5], [1] * 5 + [0]))
    assert far.params == pytest.approx(expected.params, rel=1e-6)
