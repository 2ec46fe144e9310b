"""`fit`, `fit_many` and `dist.fit`: options, statuses, errors and results."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import lifedists as ld

X = np.array([12.0, 19, 27, 33, 41, 48, 60, 74, 95, 130])
BLADDER = ld.datasets.bladder()
TIW = ld.transmuted_inverse_weibull
SAMPLES = ld.inverse_weibull.rvs(2, 1, size=(5, 30), random_state=1)


@pytest.mark.parametrize("form", [list, tuple, pd.Series, stats.CensoredData, ld.Lifetimes])
def test_every_form_of_data_gives_the_closed_form(form):
    res = ld.fit(stats.expon, form(X))
    assert res.params == pytest.approx({"scale": X.mean()})
    assert res.se == pytest.approx({"scale": X.mean() / np.sqrt(len(X))})


def test_criteria_count_free_parameters_and_all_units():
    data = ld.Lifetimes(X, X < 100, counts=np.full(10, 2))
    res = ld.fit(TIW, data, fixed={"lam": 0.3})
    penalties = [4, 4 + 12 / 17, 2 * np.log(20), 4 * np.log(np.log(20))]
    assert_allclose([res.aic, res.aicc, res.bic, res.hqic], np.add(penalties, -2 * res.loglik))
    assert res.objective == -res.loglik


def test_a_fixed_shape_is_reported_and_not_estimated():
    res, simpler = ld.fit(TIW, X, fixed={"lam": 0}), ld.fit(ld.inverse_weibull, X)
    assert res.params == pytest.approx(simpler.params | {"lam": 0}, rel=1e-6)
    assert res.free == tuple(res.se) == ("beta", "eta")
    assert_allclose(res.cov, simpler.cov, rtol=1e-5)


def test_a_fixed_loc_shifts_the_data():
    res = ld.fit(stats.weibull_min, X + 500, fixed={"loc": 500})
    assert res.params == pytest.approx(ld.fit(stats.weibull_min, X).params | {"loc": 500})


def test_a_freed_scale_is_estimated():
    res = ld.fit(ld.inverse_exponential, X, fixed={"gamma": 2}, free=("scale",))
    assert res.params == pytest.approx({"gamma": 2, "scale": stats.hmean(X) / 2})


def test_a_freed_loc_matches_scipy():
    x = stats.weibull_min.rvs(3, loc=5, scale=2, size=200, random_state=0)
    res = ld.fit(stats.weibull_min, x, free=("loc",))
    expected = stats.weibull_min.fit(x, 3, loc=5, scale=2)
    assert_allclose(list(res.params.values()), expected, rtol=1e-3)


def test_a_start_runs_one_local_search():
    res = ld.fit(TIW, BLADDER, start={"beta": 0.8, "eta": 0.6, "lam": -0.8})
    assert (res.status, len(res.optima)) == ("converged", 1)
    assert res.objective == pytest.approx(436.6781, abs=1e-4)


def test_the_search_is_deterministic_and_lists_the_best_first():
    first, second = ld.fit(TIW, BLADDER), ld.fit(TIW, BLADDER)
    assert first.optima == second.optima
    assert first.optima[0].params == first.params
    assert (np.diff([found.objective for found in first.optima]) > 0).all()


def test_a_boundary_names_its_parameter_without_a_warning():
    res = ld.fit(TIW, BLADDER)
    assert res.status == "boundary"
    assert "lam = 1" in res.message
    assert np.isnan(res.se["lam"])


@pytest.mark.parametrize(
    ("dist", "data", "options", "status"),
    [
        (ld.tpmo_exponential, ld.datasets.software(), {}, "diverged"),
        (ld.inverse_weibull, X, {"free": ("scale",)}, "unidentified"),
        (stats.lomax, X, {"method": "moments"}, "no_solution"),
    ],
)
def test_a_doubtful_status_warns_at_the_callers_line(dist, data, options, status):
    with pytest.warns(ld.FitWarning) as caught:
        res = ld.fit(dist, data, **options)
    assert res.status == status
    assert [(w.filename, res.message in str(w.message)) for w in caught] == [(__file__, True)]
    assert np.isnan(list(res.se.values())).any()
    assert 0 not in res.se.values()


def test_other_methods_point_to_confint():
    res = ld.fit(stats.weibull_min, X, method="cvm")
    assert np.isnan(res.cov).all()
    assert "confint" in repr(res)
    assert_allclose(res.objective, stats.cramervonmises(X, res.dist.cdf).statistic)
    assert_allclose(res.loglik, res.dist.logpdf(X).sum())


def test_no_usable_point_is_a_fit_error():
    with pytest.raises(stats.FitError, match="could not be fitted"):
        ld.fit(stats.genpareto, X, fixed={"scale": 1, "c": -1}, free=("loc",))


@pytest.mark.parametrize("function", [ld.fit, lambda d, x, **o: ld.fit_many(d, [x, x], **o)])
@pytest.mark.parametrize(
    ("dist", "options", "error", "cause"),
    [
        (stats.poisson, {}, TypeError, "continuous"),
        (stats.expon(), {}, TypeError, "frozen"),
        (TIW, {"method": "best"}, ValueError, "'best'.*mle"),
        (TIW, {"fixed": {"c": 1}}, ValueError, "'c'.*beta"),
        (TIW, {"fixed": {"lam": 2}}, ValueError, "lam.* is 2"),
        (TIW, {"fixed": {"beta": np.nan}}, ValueError, "beta.*nan"),
        (TIW, {"fixed": {"beta": [1, 2]}}, TypeError, "one number"),
        (TIW, {"fixed": [1]}, TypeError, "dict"),
        (TIW, {"fixed": {"beta": 1, "eta": 1, "lam": 0}}, ValueError, "nothing to fit"),
        (TIW, {"free": ("beta",)}, ValueError, "'loc' and 'scale'"),
        (TIW, {"fixed": {"loc": 0}, "free": ("loc",)}, ValueError, "both"),
        (TIW, {"start": {"beta": 1}}, ValueError, "lacks eta"),
        (TIW, {"start": {"beta": -1, "eta": 1, "lam": 0}}, ValueError, "positive"),
        (TIW, {"start": {"beta": 1, "eta": 1, "lam": 0, "loc": 3}}, ValueError, "not free"),
    ],
)
def test_a_bad_request_is_named(function, dist, options, error, cause):
    with pytest.raises(error, match=cause):
        function(dist, X, **options)


@pytest.mark.parametrize(
    ("data", "method"),
    [(ld.Lifetimes(X, X < 100), "ad"), (ld.Lifetimes(X, entry=X / 2), "mps")],
)
def test_a_method_refuses_rows_that_it_cannot_use(data, method):
    with pytest.raises(ValueError, match=f"{method}.*mle"):
        ld.fit(stats.weibull_min, data, method=method)


@pytest.mark.parametrize(
    "dist", [TIW, stats.gamma, ld.exponentiated(stats.expon)], ids=lambda dist: dist.name
)
def test_a_result_pickles_prints_and_becomes_json(dist):
    res = ld.fit(dist, BLADDER)
    copy = pickle.loads(pickle.dumps(res))
    assert json.loads(json.dumps(res.to_dict(), allow_nan=False)) == copy.to_dict()
    assert copy.to_dict()["params"] == res.params
    assert copy.dist.sf(3) == dist(**res.params).sf(3)
    for text in (repr(copy), copy._repr_html_()):
        assert all(word in text for word in (res.status, *res.params))


@pytest.mark.parametrize("censored", [False, True])
@pytest.mark.parametrize(
    ("name", "shapes", "free"),
    [
        ("gamma", (2.5,), ()),
        ("invgauss", (0.6,), ()),
        ("nakagami", (1.4,), ()),
        ("fatiguelife", (0.7,), ()),
        ("halfnorm", (), ()),
        ("lognorm", (0.8,), ()),
        ("fisk", (3.0,), ()),
        ("norm", (), ("loc",)),
        ("logistic", (), ("loc",)),
        ("gumbel_r", (), ("loc",)),
        ("genextreme", (0.1,), ("loc",)),
    ],
)
def test_scipys_laws_agree_with_their_own_fits(name, shapes, free, censored):
    dist = getattr(stats, name)
    x = dist.rvs(*shapes, scale=3, size=60, random_state=0)
    end = np.quantile(x, 0.8)
    data = stats.CensoredData.right_censored(np.minimum(x, end), x > end) if censored else x
    # SciPy's simplex can stall when it starts at loc = 0.
    theirs = dist.fit(data, *shapes, scale=3, **({"loc": 0.5} if free else {"floc": 0}))
    res = ld.fit(dist, data, free=free)
    assert res.status == "converged"
    assert_allclose(res.dist.ppf([0.1, 0.5, 0.9]), dist.ppf([0.1, 0.5, 0.9], *theirs), atol=2e-3)


def test_a_bounded_law_agrees_with_its_own_fit():
    x = stats.beta.rvs(2, 3, size=50, random_state=0)
    res = ld.fit(stats.beta, x, fixed={"scale": 1})
    assert_allclose(
        [res.params["a"], res.params["b"]], stats.beta.fit(x, floc=0, fscale=1)[:2], 1e-5
    )


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "mps"}, {"fixed": {"eta": 1}}, {"start": {"beta": 1, "eta": 1}}],
)
def test_a_batch_agrees_with_single_fits(options):
    many = ld.fit_many(ld.inverse_weibull, SAMPLES, **options)
    singles = [ld.fit(ld.inverse_weibull, x, **options) for x in SAMPLES]
    for name, values in many.params.items():
        assert_allclose(values, [res.params[name] for res in singles], rtol=1e-8)
    assert_allclose(many.objective, [res.objective for res in singles])
    assert_array_equal(many.status, [res.status for res in singles])


def test_a_batch_takes_samples_of_any_length_and_kind():
    samples = [X, X[:4], ld.Lifetimes(X, X < 70), ld.Lifetimes.intervals(X, 2 * X)]
    expected = [ld.fit(stats.weibull_min, sample).objective for sample in samples]
    assert_allclose(ld.fit_many(stats.weibull_min, samples).objective, expected)


@pytest.mark.parametrize("form", [np.array, list, pd.DataFrame])
@pytest.mark.parametrize("bad", [np.nan, np.inf, -1, 0])
def test_one_bad_row_never_stops_a_batch(bad, form):
    spoilt = SAMPLES.copy()
    spoilt[2, 7] = bad
    many, clean = (ld.fit_many(ld.inverse_weibull, form(x)) for x in (spoilt, SAMPLES))
    assert (many.status[2], list(many.errors)) == ("failed", [2])
    assert "7" in many.errors[2]
    assert_allclose(many.objective, np.where(np.arange(5) == 2, np.nan, clean.objective))


def test_a_batch_pickles_prints_and_becomes_json_and_pandas():
    many = ld.fit_many(ld.inverse_weibull, [X, [1, -1]])
    copy = pickle.loads(pickle.dumps(many))
    assert json.loads(json.dumps(copy.to_dict(), allow_nan=False))["objective"][1] is None
    assert list(copy.to_pandas()) == ["beta", "eta", "objective", "status"]
    assert "1 failed" in repr(copy)


@pytest.mark.parametrize(
    ("samples", "error", "cause"),
    [
        (X, ValueError, "one dimension"),
        ([], ValueError, "empty"),
        (ld.Lifetimes(X), TypeError, "use fit"),
    ],
)
def test_what_is_not_a_batch_is_named(samples, error, cause):
    with pytest.raises(error, match=cause):
        ld.fit_many(stats.expon, samples)


def test_the_fit_method_runs_the_global_search_whatever_the_guess():
    best = [*ld.fit(TIW, BLADDER).params.values(), 0, 1]
    assert_allclose(TIW.fit(BLADDER, 0.8, 0.6, -0.8, floc=0), best, rtol=1e-6)


def test_the_fit_method_warns_in_place_of_a_status():
    with pytest.warns(ld.FitWarning, match="no finite optimum"):
        ld.tpmo_exponential.fit(ld.datasets.software(), floc=0)


@pytest.mark.parametrize("optimizer", ["powell", optimize.fmin])
def test_the_fit_method_takes_an_optimizer(optimizer):
    dist = ld.inverse_weibull
    assert_allclose(dist.fit(X, floc=0, optimizer=optimizer), dist.fit(X, floc=0), rtol=1e-3)


def test_the_fit_method_matches_moments():
    dist = ld.exponentiated(stats.expon)
    assert_allclose(dist.stats(*dist.fit(X, floc=0, method="MM")), [X.mean(), X.var()], rtol=1e-5)


@pytest.mark.parametrize("dist", [ld.inverse_gompertz, ld.transmuted_inverse_gompertz])
def test_an_outlier_that_only_the_closed_edge_can_hold(dist):
    x = np.append(np.linspace(1, 4, 39), 1e-5)
    res = ld.fit(dist, x)
    assert res.params["theta"] == 0
    assert res.loglik >= stats.invweibull.logpdf(x, 1, scale=stats.hmean(x)).sum() - 1e-9
