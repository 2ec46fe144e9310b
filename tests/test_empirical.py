import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from lifedists._data.empirical import empirical
from lifedists._data.lifetimes import Lifetimes

INF = np.inf
ROWS = st.lists(st.tuples(st.integers(0, 12), st.booleans(), st.integers(1, 3)), min_size=1)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(ROWS)
@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
def test_kaplan_meier_and_its_band_match_scipy(rows):
    time, event, counts = np.array(rows).T
    data = stats.CensoredData.right_censored(time.repeat(counts), event.repeat(counts) == 0)
    truth, estimate = stats.ecdf(data).sf, empirical(Lifetimes(time, event, counts=counts))
    grid = np.arange(-1, 13, 0.5)
    assert_allclose(estimate.survival(grid), truth.evaluate(grid), atol=1e-12)
    band, alive = truth.confidence_interval(0.9, method="log-log"), estimate.after > 0
    for ours, theirs in zip(estimate.band(0.9), (band.low, band.high), strict=True):
        assert_allclose(ours[alive], theirs.evaluate(estimate.right[alive]), atol=1e-12)


def test_late_entries_join_the_risk_set_late():
    estimate = empirical(Lifetimes([2, 4, 5, 6], [1, 1, 0, 1], entry=[1, 1, 2, 3]))
    assert_allclose(estimate.after, [1 / 2, 1 / 3, 0])
    assert estimate.start == 1


def test_inspection_data_give_the_life_table():
    estimate = empirical(Lifetimes.intervals([-INF, 1, 2], [1, 2, INF], counts=[2, 3, 5]))
    assert estimate.name == "Turnbull"
    assert_allclose(estimate.survival(np.array([0, 1, 1.5, 2])), [1, 0.8, 0.65, 0.5])


@pytest.mark.parametrize("late", [0, 1])
def test_turnbull_maximises_the_likelihood(late):
    lower = np.array([0, 0, 1, 1, 2, 2, 3, 0, 2, 3])
    upper = np.array([1, 2, 2, 3, 3, 4, 4, 3, INF, INF])
    entry = late * np.array([0, 0, 0, 1, 1, 2, 0, 0, 1, 2])

    def survival(logits):
        return np.append(np.cumsum(special.softmax(logits)[::-1])[::-1], 0)

    def loss(logits):
        s = survival(logits)
        return -np.log((s[lower] - s[np.minimum(upper, 5).astype(int)]) / s[entry]).sum()

    best = survival(optimize.minimize(loss, np.zeros(5), tol=1e-9).x)
    estimate = empirical(Lifetimes.intervals(lower, upper, entry=entry))
    assert_allclose(estimate.survival(np.arange(5.0)), best[:5], atol=1e-3)
    assert estimate.band(0.95) is None


def test_exposure_is_the_restricted_mean():
    x = np.array([1.0, 2, 2, 7])
    cuts = np.array([0.5, 2, 3, 7])
    assert_allclose(empirical(Lifetimes(x)).exposure(cuts), np.minimum(x, cuts[:, None]).mean(1))
