import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lifedists as ld


def study_of(scheme, n, replicates, methods):
    options = {"sizes": n, "methods": methods, "replicates": replicates, "rng": 3}
    return ld.simulate(stats.expon, {"scale": 2}, censoring=scheme, **options)


def samples_of(scheme, n, replicates):
    samples = []
    study_of(scheme, n, replicates, lambda data: samples.append(data) or 1)
    return samples


def failures(data):
    return np.sort(data.lower[data.lower == data.upper])


@pytest.mark.parametrize(
    "scheme",
    [
        ld.censoring.type1(3),
        ld.censoring.type2(7),
        {12: ld.censoring.progressive([3, 0, 2, 0, 2])},
        ld.censoring.random(stats.uniform(0, 8)),
    ],
    ids=repr,
)
def test_the_exponential_estimate_is_time_on_test_over_failures(scheme):
    study = study_of(scheme, 12, 5, "mle")
    samples = [study.sample(12, i) for i in range(5)]
    assert all(data.n == 12 for data in samples)
    exact = [data.lower.sum() / len(failures(data)) for data in samples]
    assert_allclose(study.estimates[12, "mle"][:, 0], exact, rtol=1e-6)
    assert "Censoring" in repr(study)


def test_type1_and_type2_cut_the_complete_sample():
    (complete,) = samples_of(None, 20, 1)
    (by_time,) = samples_of(ld.censoring.type1(1.5), 20, 1)
    (by_count,) = samples_of(ld.censoring.type2(8), 20, 1)
    assert_array_equal(by_time.lower, np.minimum(complete, 1.5))
    assert_array_equal(failures(by_count), np.sort(complete)[:8])
    assert by_count.lower.max() == np.sort(complete)[7]


def test_progressive_spacings_are_exponential():
    removals, at_risk = [3, 0, 2, 1], np.array([10, 6, 5, 2])
    samples = samples_of(ld.censoring.progressive(removals), 10, 1000)
    spacings = np.diff([failures(data) for data in samples], prepend=0) * at_risk
    assert stats.kstest(spacings, stats.expon(scale=2).cdf).pvalue.min() > 0.001
    assert_array_equal(np.unique(samples[0].lower, return_counts=True)[1] - 1, removals)


def test_random_censoring_is_independent():
    (data,) = samples_of(ld.censoring.random(stats.expon(scale=6)), 5000, 1)
    assert len(failures(data)) / 5000 == pytest.approx(0.75, abs=0.025)
    assert stats.kstest(data.lower, stats.expon(scale=1.5).cdf).pvalue > 0.001


def test_a_sample_without_failures_is_a_failed_replicate():
    study = study_of(ld.censoring.type1(0.3), 4, 20, "mle")
    empty = [not len(failures(study.sample(4, i))) for i in range(20)]
    assert 0 < sum(empty) < 20
    assert_array_equal(study.status[4, "mle"] == "failed", empty)


@pytest.mark.parametrize(
    ("make", "argument"),
    [
        (ld.censoring.type1, np.nan),
        (ld.censoring.type1, [1, 2]),
        (ld.censoring.type2, 0),
        (ld.censoring.type2, 0.5),
        (ld.censoring.progressive, []),
        (ld.censoring.progressive, [1, -1]),
        (ld.censoring.progressive, 3),
        (ld.censoring.random, stats.expon),
        (ld.censoring.random, stats.expon(scale=-1)),
    ],
)
def test_bad_schemes(make, argument):
    with pytest.raises((TypeError, ValueError), match="give"):
        make(argument)
