import numdifftools
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from scipy.sparse.csgraph import connected_components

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
    assert_allclose(estimate.sf(grid), truth.evaluate(grid), atol=1e-12)
    band, alive = truth.confidence_interval(0.9, method="log-log"), estimate.after > 0
    for ours, theirs in zip(estimate._band(0.9), (band.low, band.high), strict=True):
        assert_allclose(ours[alive], theirs.evaluate(estimate.right[alive]), atol=1e-12)


def test_late_entries_join_the_risk_set_late():
    estimate = empirical(Lifetimes([2, 4, 5, 6], [1, 1, 0, 1], entry=[1, 1, 2, 3]))
    assert_allclose(estimate.after, [1 / 2, 1 / 3, 0])
    assert estimate.start == 1


def test_inspection_data_give_the_life_table():
    estimate = empirical(Lifetimes.intervals([-INF, 1, 2], [1, 2, INF], counts=[2, 3, 5]))
    assert estimate.name == "Turnbull"
    assert_allclose(estimate.sf(np.array([0, 1, 1.5, 2])), [1, 0.8, 0.65, 0.5])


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
    assert_allclose(estimate.sf(np.arange(5.0)), best[:5], atol=1e-6)
    assert estimate._band(0.95) is None


def test_exposure_is_the_restricted_mean():
    x = np.array([1.0, 2, 2, 7])
    cuts = np.array([0.5, 2, 3, 7])
    assert_allclose(empirical(Lifetimes(x))._exposure(cuts), np.minimum(x, cuts[:, None]).mean(1))


def test_turnbull_is_exact_for_current_status_data():
    rng = np.random.default_rng(0)
    ages = np.sort(rng.uniform(0, 2, 500))
    failed = rng.exponential(size=500) < ages
    data = Lifetimes.intervals(np.where(failed, 0, ages), np.where(failed, ages, INF))
    expected = 1 - optimize.isotonic_regression(failed.astype(float)).x
    assert_allclose(empirical(data).sf(ages), expected, atol=1e-10)


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("capped", [False, True])
@pytest.mark.parametrize("binned", [False, True])
def test_no_mass_can_be_moved_to_advantage(late, capped, binned):
    rng = np.random.default_rng(3)
    time, entry = rng.geometric(0.2, 600), rng.integers(-3, 6, 600) * late
    cutoff = entry + rng.integers(7, 14, 600) if capped else np.full(600, INF)
    lower, upper = (time + sign * binned * rng.integers(0, 3, 600) for sign in (-1, 1))
    seen = (entry < time) & (time <= cutoff)
    lower, upper, entry, cutoff = (a[seen, None] for a in (lower - 1, upper, entry, cutoff))
    ends = (lower, upper) if binned else (upper, upper)
    curve = empirical(Lifetimes.intervals(*ends, entry=entry, cutoff=cutoff))
    days = np.arange(-3.0, 60)
    mass = curve.sf(days - 0.999 * (not binned) - binned) - curve.sf(days)
    window = (entry < days) & (days <= cutoff)
    within = window & (lower < days) & (days <= upper)
    slopes = (within.T / (within @ mass) - window.T / (window @ mass)).sum(axis=1)
    assert mass.sum() == pytest.approx(1)
    assert slopes.max() < 1e-6


def test_right_truncation_is_delayed_entry_backwards():
    time, cutoff = np.array([1.0, 2, 3, 4, 2.5]), np.array([2.2, 5, 3.5, 5, 4.5])
    curve, mirror = empirical(Lifetimes(time, cutoff=cutoff)), Lifetimes(-time, entry=-cutoff)
    assert (curve.name, curve.stop) == ("Lynden-Bell", 5)
    assert_allclose(curve.sf(time + 0.1), 1 - empirical(mirror).sf(-time - 0.1))


def test_turnbulls_limits_come_from_the_observed_information():
    lower, upper = np.array([0, 1, 2, 0, 1]), np.array([1, 2, 3, 2, 3])
    counts = np.array([5, 7, 4, 6, 3])
    curve = empirical(Lifetimes.intervals(lower, upper, counts=counts))

    def loss(loglogs):
        s = np.array([1, *np.exp(-np.exp(loglogs)), 0])
        return -counts @ np.log(s[lower] - s[upper])

    centre = np.log(-np.log(curve.sf([1, 2])))
    se = np.sqrt(np.diag(np.linalg.inv(numdifftools.Hessian(loss, step=1e-3)(centre))))
    expected = [np.exp(-np.exp(centre + z * se)) for z in (0, 1.959964, -1.959964)]
    assert_allclose(curve.interval([1, 2]), expected, rtol=1e-5)
    assert curve.interval(1.5)[1:] == (curve.interval(2).low, curve.interval(1).high)
    assert curve.interval(4) == (0, 0, curve.interval(2).high)


def test_a_one_sided_limit_leaves_the_other_end_open():
    curve = empirical(Lifetimes([3, 4, 6, 9, 15], [1, 0, 1, 1, 0]))
    both = curve.interval(7, level=0.9)
    assert curve.interval(7, side="lower") == pytest.approx((both.estimate, both.low, 1))
    assert curve.interval(7, side="upper") == pytest.approx((both.estimate, 0, both.high))
    assert "Kaplan–Meier" in repr(curve)
    assert len(curve.to_pandas()) == 3


def test_a_gap_in_the_risk_set_is_reported():
    with pytest.warns(UserWarning, match="too few units in view"):
        curve = empirical(Lifetimes([1, 5, 6], entry=[0, 2, 2]))
    assert curve.sf(1) == 0


@pytest.mark.parametrize("seed", range(12))
def test_double_truncation_warns_just_when_its_graph_is_not_connected(seed, recwarn):
    rng = np.random.default_rng(seed)
    x, entry = 10 * rng.weibull(1.5, 900), rng.uniform(-3, 20, 900)
    seen = np.flatnonzero((entry < x) & (x < entry + 5))[:40]
    x, entry = x[seen], entry[seen]
    in_view = (entry[:, None] < x) & (x <= entry[:, None] + 5)
    parts, _ = connected_components(in_view, connection="strong")
    empirical(Lifetimes(x, entry=entry, cutoff=entry + 5))
    assert len(recwarn) == (parts > 1)


def log_errors(data, times):
    """The standard errors of log survival, from the limits."""
    estimate, low, _ = empirical(data).interval(times)
    return np.log(np.log(low) / np.log(estimate)) * -np.log(estimate) / stats.norm.ppf(0.975)


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize("kind", ["censored", "entry", "cutoff", "intervals"])
def test_weights_and_clusters_get_the_infinitesimal_jackknife(kind, clustered):
    rng = np.random.default_rng(3)
    x, weights = rng.integers(1, 9, 24).astype(float), rng.uniform(0.2, 5, 24)
    counts, cluster = rng.integers(1, 3, 24), np.arange(24) % 7
    upper = np.where(rng.random(24) < 0.7, x, np.inf)
    columns = {
        "censored": {"lower": x, "upper": upper},
        "entry": {"lower": x, "upper": upper, "entry": np.floor(x * rng.random(24) / 2) + 0.5},
        "cutoff": {"lower": x, "upper": x, "cutoff": x + rng.integers(2, 9, 24)},
        "intervals": {"lower": x - 1, "upper": upper + rng.integers(0, 2, 24)},
    }[kind] | {"counts": counts}
    data = Lifetimes.intervals(**columns, weights=weights, cluster=cluster if clustered else None)
    times = empirical(data).right[1:3]

    def log_sf(changed):
        return np.log(empirical(Lifetimes.intervals(**columns, weights=changed)).sf(times))

    sets = [cluster == i for i in range(7)] if clustered else np.eye(24)
    slopes = [(log_sf(weights * (1 + 1e-4 * rows)) - log_sf(weights)) / 1e-4 for rows in sets]
    variance = np.square(slopes).T @ (np.ones(7) if clustered else 1 / counts)
    assert log_errors(data, times) == pytest.approx(np.sqrt(variance), rel=1e-3)


def test_whole_weights_give_the_curve_of_counts_and_a_background_is_refused():
    times, failed = [1, 2, 3, 4, 9], [1, 0, 1, 1, 0]
    weighted = empirical(Lifetimes(times, failed, weights=[3, 1, 2, 5, 0]))
    repeated = empirical(Lifetimes(times, failed, counts=[3, 1, 2, 5, 0]))
    assert weighted.after == pytest.approx(repeated.after)
    assert weighted.end == 4
    with pytest.raises(ValueError, match="background hazard"):
        empirical(Lifetimes(times, failed, background=0.1))
