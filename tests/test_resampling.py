import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lifedists as ld
from lifedists._data.rounding import grid_of
from lifedists._engine.problem import Problem
from lifedists._estimators.setup import problem_of
from lifedists._inference.resampling import Resampler

INF = np.inf


def resample(problem, values, data, size, rng, grid=None):
    return Resampler(problem, [data], grid).draw(values, size, rng)


def draw(data, size=2000):
    """Resamples from the unit exponential."""
    return resample(problem_of(stats.expon), np.array([1.0]), data, size, np.random.default_rng(0))


def mean_count(samples, rows):
    return (samples.counts * rows).sum(axis=1).mean()


def test_complete_data_give_draws_from_the_model_with_counts_expanded():
    samples = draw(ld.Lifetimes([1, 2], counts=[2, 3]))
    assert samples.lower.shape == (2000, 5)
    assert stats.kstest(samples.lower.ravel(), stats.expon.cdf).pvalue > 0.01


def test_a_problem_without_free_parameters_can_be_resampled():
    problem = Problem(problem_of(stats.expon).model, {"scale": 5.0})
    samples = resample(problem, np.empty(0), ld.Lifetimes([1, 2]), 2000, np.random.default_rng(0))
    assert samples.lower.mean() == pytest.approx(5, rel=0.05)


def test_entry_far_in_the_tail_is_conditioned_on():
    samples = draw(ld.Lifetimes([1001, 1002], entry=1000))
    assert (samples.entry == 1000).all()
    assert stats.kstest(samples.lower.ravel() - 1000, stats.expon.cdf).pvalue > 0.01


def test_a_test_stopped_at_a_fixed_age_stays_so():
    samples = draw(ld.Lifetimes([0.2, 0.5, 1], [1, 1, 0], counts=[1, 1, 8]))
    censored = np.isinf(samples.upper)
    assert (samples.units == 10).all()
    assert (samples.lower[censored] == 1).all()
    assert samples.lower.max() == 1
    assert mean_count(samples, censored) == pytest.approx(10 / np.e, rel=0.03)


def test_a_test_stopped_at_a_failure_keeps_its_number_of_failures():
    samples = draw(ld.Lifetimes([0.1, 0.2, 0.4, 0.4], [1, 1, 1, 0], counts=[1, 1, 1, 7]))
    assert mean_count(samples, np.isfinite(samples.upper)) == 3
    assert samples.lower.max(axis=1).mean() == pytest.approx(1 / 10 + 1 / 9 + 1 / 8, rel=0.03)


def test_progressive_removals_are_kept():
    samples = draw(ld.Lifetimes([1, 1, 2, 3], [1, 0, 1, 1], counts=[1, 7, 1, 1]))
    assert samples.lower.max(axis=1).mean() == pytest.approx(1 / 10 + 1 / 2 + 1, rel=0.05)


def test_random_censoring_is_reproduced():
    life, stop = np.random.default_rng(1).exponential([[1], [2]], (2, 3000))
    samples = draw(ld.Lifetimes(np.minimum(life, stop), life <= stop), 20)
    assert mean_count(samples, np.isinf(samples.upper)) / 3000 == pytest.approx(1 / 3, abs=0.02)


def test_binned_data_stay_in_their_bins():
    samples = draw(ld.Lifetimes.intervals([0, 1, 2], [1, 2, INF], counts=[30, 15, 5]))
    for upper, share in [(1, 1 - np.exp(-1)), (2, np.exp(-1) - np.exp(-2)), (INF, np.exp(-2))]:
        assert mean_count(samples, samples.upper == upper) == pytest.approx(50 * share, rel=0.03)


def test_a_detection_limit_applies_to_every_unit():
    samples = draw(ld.Lifetimes.intervals([-INF, 1, 2, 3], [0.5, 1, 2, 3]))
    assert samples.upper.min() == 0.5
    expected = 4 * stats.expon.cdf(0.5)
    assert mean_count(samples, np.isinf(samples.lower)) == pytest.approx(expected, rel=0.05)


def test_current_status_units_keep_their_inspections():
    samples = draw(ld.Lifetimes.intervals([-INF, 1, -INF], [0.5, INF, 2]))
    ages = np.where(np.isinf(samples.upper), samples.lower, samples.upper)
    assert all(mean_count(samples, ages == age) == 1 for age in (0.5, 1, 2))
    assert mean_count(samples, samples.upper == 2) == pytest.approx(1 - np.exp(-2), abs=0.02)


def test_overlapping_intervals_give_an_unbiased_refit():
    rng = np.random.default_rng(2)
    life, width = rng.exponential(size=400), rng.uniform(0.2, 1, 400)
    lower = np.floor(life / width) * width
    samples = draw(ld.Lifetimes.intervals(lower, lower + width), 10)
    refits = ld.fit_many(stats.expon, [samples.lifetimes(i) for i in range(10)])
    assert refits.params["scale"].mean() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("entry", "width"), [(0, 1), (1000, 0.5), (0, 1e-200)])
def test_a_window_is_conditioned_on_in_either_tail(entry, width):
    samples = draw(ld.Lifetimes([entry + width / 2], entry=entry, cutoff=entry + width))
    shares = np.expm1(entry - samples.lower.ravel()) / np.expm1(-width)
    assert (samples.cutoff == entry + width).all()
    assert stats.kstest(shares, "uniform").pvalue > 0.01


def test_censored_units_keep_their_cutoffs():
    samples = draw(ld.Lifetimes([0.5, 1, 1], [1, 0, 0], cutoff=[0.8, 2, INF]))
    assert mean_count(samples, samples.cutoff == 2) == 1
    alive = (np.exp(-1) - np.exp(-2)) / (1 - np.exp(-2)) + np.exp(-1)
    assert mean_count(samples, np.isinf(samples.upper)) == pytest.approx(alive, rel=0.06)


def test_each_unit_can_have_its_own_law():
    data = ld.Lifetimes([4, 3, 1], [0, 1, 1], entry=[0, 2, 0], counts=[9, 1, 1])
    problem = ld.regress(stats.expon, data, {"x": [0, 1, 0]})._problem
    samples = resample(problem, np.array([1, np.log(5)]), data, 4000, np.random.default_rng(0))
    own = [
        mean_count(samples, np.isinf(samples.upper) & (samples.rows == 1) & (samples.entry == 2))
    ]
    own.append(mean_count(samples, np.isinf(samples.upper) & (samples.rows != 1)) / 10)
    assert_allclose(own, np.exp([-0.4, -4]), atol=0.02)


@pytest.mark.parametrize(
    "data",
    [
        ld.Lifetimes([1, 2, 30]),
        ld.Lifetimes([1, 30, 30], [1, 1, 0]),
        ld.Lifetimes.intervals([0, 1, 30], [1, 30, INF]),
        ld.Lifetimes.intervals([0, 1, 2], [3, 4, 30]),
    ],
)
def test_cured_units_are_censored(data):
    problem = problem_of(ld.cure(stats.expon))
    values = np.array([{"cure": 0.4, "scale": 1.0}[name] for name in problem.names])
    samples = resample(problem, values, data, 2000, np.random.default_rng(0))
    assert samples.lower.max() == 30
    assert mean_count(samples, np.isinf(samples.upper)) == pytest.approx(1.2, rel=0.06)


@pytest.mark.parametrize(("times", "step"), [([0.1, 0.3, 0.7], 0.1), ([0.25, 0.75, 2.25], 0.5)])
def test_rounded_resamples_lie_on_the_grid_of_the_data(times, step):
    data, rng = ld.Lifetimes(times), np.random.default_rng(0)
    samples = resample(
        problem_of(stats.expon), np.ones(1), data, 2000, rng, grid=grid_of(data, step)
    )
    assert samples.lower.min() == times[0]
    for time in times[1:]:
        share = np.exp(step / 2 - time) - np.exp(-step / 2 - time)
        assert (samples.lower == time).mean() == pytest.approx(share, abs=0.012)


@pytest.mark.parametrize("function", [ld.bootstrap, ld.gof])
def test_workers_change_no_resample(function):
    res = ld.fit(stats.weibull_min, ld.datasets.conductors())
    with joblib.parallel_config(backend="threading"):
        shared = function(res, n_boot=300, workers=2, rng=1)
    assert shared.to_dict() == function(res, n_boot=300, rng=1).to_dict()


def test_a_crowd_of_survivors_fails_at_the_right_rate_and_ages():
    data = ld.Lifetimes([1, 2, 3, 4], [1, 1, 0, 0], entry=[0, 0, 0, 2], counts=[1, 1, 10**7, 10**7])
    problem = ld.fit(stats.expon, data)._problem
    drawn = resample(problem, np.array([1e7]), data, 2000, np.random.default_rng(0))
    assert (drawn.units == data.n).all()
    failed = drawn.counts * (drawn.lower == drawn.upper)
    for entry, end in [(0, 3), (2, 4)]:
        own = failed * (drawn.entry == entry)
        assert own.sum(axis=1).mean() == pytest.approx(end - entry, rel=0.05)
        assert own.sum(axis=1).var() == pytest.approx(end - entry, rel=0.1)
        assert (
            stats.kstest(drawn.lower[own > 0], stats.uniform(entry, end - entry).cdf).pvalue > 0.01
        )
