import json
import pickle
import warnings

import numpy as np
import pytest
from scipy import stats

import lifedists as ld

A = np.array([12, 19, 27, 33, 41, 48, 60, 74, 95, 130.0])
WEAR = stats.gompertz(0.2).rvs(60, random_state=1)


def fit(dist, data=WEAR, **fixed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ld.FitWarning)
        return ld.fit(dist, data, fixed=fixed)


@pytest.mark.parametrize(
    ("full", "nested", "fixed", "share"),
    [
        (stats.weibull_min, stats.weibull_min, {"c": 1}, 1),
        (stats.weibull_min, stats.expon, {}, 1),
        (stats.gamma, stats.expon, {}, 1),
        (ld.transmuted(stats.expon), stats.expon, {}, 1),
        (ld.transmuted_inverse_weibull, ld.inverse_weibull, {}, 1),
        (ld.modified_weibull, ld.modified_weibull, {"lam": 0}, 0.5),
        (ld.modified_weibull, stats.weibull_min, {}, 0.5),
        (stats.gompertz, stats.expon, {}, 0.5),
    ],
)
def test_the_null_is_halved_exactly_on_an_edge(full, nested, fixed, share):
    larger, smaller = fit(full), fit(nested, **fixed)
    test = ld.lr_test(larger, smaller)
    assert test.df == 1
    assert test.statistic == pytest.approx(2 * (larger.loglik - smaller.loglik))
    assert test.pvalue == pytest.approx(share * stats.chi2.sf(test.statistic, 1), abs=0)


def test_an_edge_and_an_interior_restriction_mix_neighbouring_degrees():
    assert ld.lr_test(fit(ld.modified_weibull), fit(stats.expon)).weights == {1: 0.5, 2: 0.5}


def test_two_edges_mix_three_distributions():
    model = ld.transmuted(ld.modified_weibull)
    weights = ld.lr_test(fit(model), fit(model, lam=0, lam2=-1)).weights
    assert weights[1] == 0.5
    assert 0 < weights[2] < 0.5
    assert sum(weights.values()) == pytest.approx(1)


def test_a_full_fit_on_the_same_edge_has_no_evidence():
    data = ld.datasets.bladder()
    test = ld.lr_test(fit(ld.inverse_gompertz, data), fit(ld.inverse_exponential, data))
    assert (test.statistic, test.pvalue) == (0, 1)
    assert pickle.loads(pickle.dumps(test)) == test
    assert "theta on the boundary" in repr(test)
    json.dumps(test.to_dict(), allow_nan=False)


def test_a_parameter_that_vanishes_under_the_null_is_flagged():
    with pytest.warns(ld.FitWarning, match="not identified"):
        ld.lr_test(fit(ld.tpmo_exponential), fit(stats.expon))


@pytest.mark.parametrize(
    ("full", "nested"),
    [
        (stats.lognorm, stats.expon),
        (ld.modified_weibull, stats.gamma),
        (stats.weibull_min, stats.gamma),
        (stats.expon, stats.weibull_min),
    ],
)
def test_models_that_are_not_nested_are_refused(full, nested):
    with pytest.raises(ValueError, match="not nested"):
        ld.lr_test(fit(full), fit(nested))


def test_a_rival_that_diverges_to_a_shared_limit_is_not_nested():
    data = [90, 500, 700, 2100, 6500, 15000, 19000, 44000, 58000, 81000]
    with pytest.raises(ValueError, match="not nested"):
        ld.lr_test(fit(ld.modified_weibull, data), fit(stats.gompertz, data))


def test_different_fixed_values_are_not_nested():
    with pytest.raises(ValueError, match="not nested"):
        ld.lr_test(fit(ld.modified_weibull, gamma=2), fit(ld.modified_weibull, gamma=1, lam=0))


def test_the_data_must_agree_but_not_their_order_or_grouping():
    full = fit(stats.weibull_min, np.tile(A, 2))
    assert ld.lr_test(full, fit(stats.expon, ld.Lifetimes(A[::-1], counts=2))).df == 1
    with pytest.raises(ValueError, match="different data"):
        ld.lr_test(full, fit(stats.expon, np.tile(A + 1, 2)))


def test_both_fits_must_be_maxima_of_the_likelihood():
    with pytest.raises(ValueError, match="method='mle'"):
        ld.lr_test(ld.fit(stats.weibull_min, A, method="ls"), fit(stats.expon, A))
    model, data = ld.transmuted_inverse_weibull, ld.datasets.bladder()
    local = ld.fit(model, data, start={"beta": 0.83, "eta": 0.64, "lam": -0.85})
    with pytest.raises(ValueError, match="not at its maximum"):
        ld.lr_test(local, fit(model, data, lam=1))
