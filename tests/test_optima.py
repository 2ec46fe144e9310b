"""With no start given, the search reaches the known optima and the papers' fits."""

import csv
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import lifedists as ld
from benchmarks.corpus import corpus

pytestmark = pytest.mark.filterwarnings("ignore::lifedists.FitWarning")


def rows(name, *labels):
    with (Path(__file__).parent / "reference" / name).open(encoding="utf-8") as file:
        return [
            pytest.param(row, id="-".join(filter(None, map(row.get, labels))))
            for row in csv.DictReader(file)
        ]


def dataset(name):
    if name == "glass27":
        glass = ld.datasets.glass()
        return np.delete(glass, [list(glass).index(x) for x in (25.8, 26.69, 33.89, 34.76)])
    return getattr(ld.datasets, name)()


@cache
def fitted(model, data, method="mle", ones=""):
    fixed = dict.fromkeys(ones.split(), 1)
    return ld.fit(getattr(ld, model), dataset(data), method=method, fixed=fixed)


def loglik(law, data):
    data = data if isinstance(data, stats.CensoredData) else stats.CensoredData(data)
    return law.logpdf(data._uncensored).sum() + law.logsf(data._right).sum()


@pytest.mark.parametrize("row", rows("optima.csv", "data", "model", "method"))
def test_the_best_known_optimum_is_reached(row):
    res = fitted(row["model"], row["data"], row["method"])
    best, edge = float(row["objective"]), row["edge"] == "1"
    if row["method"] in ("ls", "cvm"):
        assert res.objective <= best * (1.02 if edge else 1.001)
    else:
        assert res.objective <= best + (0.05 if edge else 0.002)
    assert_allclose(res.loglik, loglik(res.dist, dataset(row["data"])), rtol=1e-6)


@pytest.mark.parametrize("row", rows("published.csv", "paper", "data", "model", "fixed_at_1"))
def test_the_published_fit_is_matched_or_beaten(row):
    params = {k: float(v) for k, v in (pair.split("=") for pair in row["params"].split())}
    published = float(row["minus2loglik_at_params"])
    at_params = loglik(getattr(ld, row["model"])(**params), dataset(row["data"]))
    assert_allclose(-2 * at_params, published, atol=1e-3)
    res = fitted(row["model"], row["data"], ones=row["fixed_at_1"])
    assert -2 * res.loglik <= published + 2 * 0.002


def test_inverse_weibull_on_bladder():
    res = fitted("inverse_weibull", "bladder")
    assert res.params == pytest.approx({"beta": 0.752080, "eta": 0.411337}, abs=1e-6)
    assert res.se == pytest.approx({"beta": 0.042424, "eta": 0.037102}, abs=1e-6)


def test_an_interior_optimum_on_a_long_ridge():
    res = fitted("tlmo_gompertz_weibull", "conductors")
    assert res.status == "converged"
    assert_allclose(list(res.params.values()), [97.49, 3.266, 0.3274, 0.5504], rtol=3e-4)
    # From the textbook Hessian in mpmath, as it is too near singular for float differences.
    assert_allclose(list(res.se.values()), [174.51, 2.4186, 3.3585, 1.7572], rtol=5e-4)


def test_an_edge_beats_the_published_local_optimum():
    res = fitted("transmuted_inverse_weibull", "bladder")
    assert (res.status, res.params["lam"]) == ("boundary", 1)
    assert res.objective == pytest.approx(431.1912, abs=1e-4)
    (local,) = (found for found in res.optima if abs(found.objective - 436.6781) < 1e-4)
    assert_allclose(list(local.params.values()), [0.8357, 0.6398, -0.8557], atol=1e-4)


def test_a_likelihood_without_a_maximum_diverges():
    res = fitted("tpmo_exponential", "software")
    assert res.status == "diverged"
    assert "a runs to infinity" in res.message
    assert np.isnan(res.se["a"])


@pytest.mark.parametrize("data", ["glass", "software", "pumps", "aarset", "bladder", "conductors"])
@pytest.mark.parametrize(
    "dist",
    [ld.tl_odd_burr3_loglogistic, ld.marshall_olkin(stats.fisk), ld.gompertz_g(stats.expon)],
    ids=lambda dist: dist.name,
)
def test_a_redundant_parameter_never_converges(dist, data):
    assert ld.fit(dist, dataset(data)).status != "converged"


@pytest.mark.parametrize(
    ("model", "seed", "position", "witness"),
    [
        ("tlmo_gompertz_pareto", 2024, 91, (12.24547, 0.7658166, 1e9, 3.633202e-9)),
        ("tlmo_gompertz_pareto", 1, 53, (0.03619591, 2.451286, 9314.431, 1.50531e-4)),
        ("tlmo_gompertz_weibull", 1, 15, (1.388567e-4, 0.03560692, 1e9, 42.34594)),
        ("tpmo_modified_weibull", 1, 69, (1.1e-18, 0.0990842, 6.040617e-25, 3.306677, 1.90613)),
        ("mo_gompertz_weibull", 1, 1, (0.07577996, 2.182055e-05, 0.182853, 7.779992)),
        ("exp_weibull_exponential", 2, 125, (19.10566, 0.002946543, 0.006294397, 1e09)),
        ("odd_exp_half_logistic_burr12", 2, 57, (0.01488313, 0.0502846, 68.32882, 1e09)),
    ],
)
def test_a_remote_basin_is_found(model, seed, position, witness):
    *_, data = corpus(position + 1, seed)
    known, failed = getattr(ld, model)(*witness), data.lower == data.upper
    loglik = np.where(failed, known.logpdf(data.lower), known.logsf(data.lower)).sum()
    assert np.isfinite(loglik)
    assert ld.fit(getattr(ld, model), data).loglik > loglik - 0.005


@pytest.mark.parametrize("seed", range(12))
def test_a_rising_gompertz_is_found_when_few_have_failed(seed):
    rng = np.random.default_rng(seed)
    ages = np.repeat(np.arange(1.0, 10), 100 * (seed + 1))
    lives = stats.weibull_min(2.5, scale=20 + 2 * seed).rvs(len(ages), random_state=rng)
    failed = lives <= ages
    ends = np.where(failed, np.floor(lives), ages), np.where(failed, np.ceil(lives), np.inf)
    rows, counts = np.unique(ends, axis=1, return_counts=True)
    data = ld.Lifetimes.intervals(*rows, counts=counts)

    def loss(x):
        law = stats.gompertz(np.exp(x[0]), scale=np.exp(x[1]))
        return -counts @ np.log(law.sf(rows[0]) - law.sf(rows[1]))

    best = -optimize.minimize(loss, [-5, 1.5], method="Nelder-Mead").fun
    for name in ("gompertz", "signed_gompertz"):
        assert ld.fit(name, data).loglik == pytest.approx(best, abs=1e-3)
    twice = ld.Lifetimes.intervals(*np.tile(rows, 2), counts=np.tile(counts, 2))
    reg = ld.regress("gompertz", twice, {"x": np.repeat([0, 1], len(counts))}, effect="ph")
    assert reg.loglik == pytest.approx(2 * best, abs=2e-3)
