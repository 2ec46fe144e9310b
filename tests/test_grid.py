"""Each kind of model and of data, through every analysis: a sound answer or a clear refusal."""

import json
from functools import cache

import numpy as np
import pytest
from scipy import stats

import lifedists as ld
from tests.typed import made

LEVELS = (np.arange(30) + 0.5) / 30
TIMES = np.r_[stats.weibull_min.ppf(LEVELS, 2, scale=3), stats.weibull_min.ppf(LEVELS, 6, scale=20)]
EARLY, WHOLE = TIMES[:30], np.floor(TIMES)
CASES = {
    "typed": lambda: (made("weibull"), ld.Lifetimes(TIMES)),
    "mixture": lambda: ("mixture(weibull, weibull)", ld.Lifetimes.intervals(WHOLE, WHOLE + 1)),
    "risks": lambda: ("competing_risks(weibull, weibull)", ld.Lifetimes(TIMES)),
    "cure": lambda: ("cure(weibull)", ld.Lifetimes(np.minimum(TIMES, 9), TIMES < 9)),
    "cutoff": lambda: ("weibull", ld.Lifetimes(EARLY, entry=EARLY[0] / 2, cutoff=EARLY[-1] + 0.1)),
}
REFUSALS = {
    ("typed", "membership"): "one population",
    ("cutoff", "membership"): "one population",
    ("mixture", "spacings"): "cannot take .*interval-censored",
    ("cutoff", "spacings"): "cannot take .*truncated",
    ("mixture", "log_cumulants"): "cannot take censored",
    ("cure", "log_cumulants"): "never fail",
    ("cutoff", "log_cumulants"): "cannot take truncated",
    ("cure", "lorenz"): "finite mean",
}


@cache
def fitted(case):
    dist, data = CASES[case]()
    return dist, ld.fit(dist, data)


def spacings(dist, res):
    other = ld.fit(dist, res.data, method="mps")
    assert other.dist.sf(5) == pytest.approx(res.dist.sf(5), abs=0.05)


def intervals(dist, res):
    assert all(low < res.params[name] < high for name, (low, high) in ld.confint(res).items())
    for (estimate, low, high), truth in (
        (ld.quantile_interval(res, 0.1), res.dist.ppf(0.1)),
        (ld.survival_interval(res, 3), res.dist.sf(3)),
        (ld.mean_interval(res), res.dist.mean()),
    ):
        assert low <= estimate <= high
        assert estimate == pytest.approx(truth)


def resamples(dist, res):
    estimate, low, high = ld.survival_interval(res, 3, method="bootstrap", n_boot=39, rng=0)
    assert 0 < low < estimate < high < 1
    assert ld.gof(res, n_boot=19, rng=0).n_boot == 19


def log_cumulants(dist, res):
    assert 0 < ld.log_cumulant_test(res, n_boot=19, rng=0).pvalue <= 1


def membership(dist, res):
    assert ld.membership(res).sum(axis=1) == pytest.approx(1)


def ranking(dist, res):
    assert ld.compare(res.data, [dist, "expon"])[res.name].loglik == pytest.approx(res.loglik)


def properties(dist, res):
    d = res.dist
    assert ld.hazard(d, 3) == pytest.approx(d.pdf(3) / d.sf(3))
    assert ld.mean_residual_life(d, 0) == pytest.approx(d.mean())
    assert ld.stress_strength(d, stats.expon()) == pytest.approx(1 - ld.mgf(d, -1))
    extremes = (ld.order_statistic(d, r, 2).mean() for r in (1, 2))
    assert sum(extremes) == pytest.approx(2 * d.mean())
    assert ld.describe(dist, [res.params]).rows[0]["q1"] == pytest.approx(d.ppf(0.25))
    assert ld.identifiability(dist).rank == len(res.free)


def lorenz(dist, res):
    below = res.dist.expect(ub=res.dist.median())
    assert ld.lorenz(res.dist, 0.5) == pytest.approx(below / res.dist.mean())


def export(dist, res):
    assert json.loads(json.dumps(res.to_dict(), allow_nan=False))["params"] == res.params


ANALYSES = [spacings, intervals, resamples, log_cumulants, membership, ranking]
ANALYSES += [properties, lorenz, export]


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize("case", CASES)
def test_every_analysis_answers_or_refuses(case, analysis):
    if cause := REFUSALS.get((case, analysis.__name__)):
        with pytest.raises(ValueError, match=cause):
            analysis(*fitted(case))
    else:
        analysis(*fitted(case))
