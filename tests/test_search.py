"""The search's short cuts give what the long way gives."""

import os
import threading
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import lifedists as ld
from lifedists._data.samples import Samples
from lifedists._engine.coordinates.space import space_of
from lifedists._engine.objectives.likelihood import likelihood_of
from lifedists._engine.objectives.sums import PRECISE, Term
from lifedists._engine.regression import objective
from lifedists._engine.search.multistart import effort_for
from lifedists._engine.search.newton import Schedule, minimise
from lifedists._engine.solve import solve
from lifedists._estimators.setup import problem_of
from lifedists._numerics import parallel


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"):
        yield


class Opaque:
    """An objective that has no compiled calls, so that its loop runs in Python."""

    def __init__(self, inner):
        self.inner, self.space = inner, inner.space

    def __call__(self, *arguments):
        return self.inner(*arguments)


def test_the_compiled_loop_takes_the_same_steps_as_pythons():
    rng = np.random.default_rng(0)
    loglik = likelihood_of(problem_of(ld.tlmo_gompertz_weibull), Samples(rng.weibull(2, (9, 30))))
    starts, sample = rng.uniform(0, 2, (150, 4)), rng.integers(0, 9, 150)
    schedule = Schedule(16, 1e-3, patience=1, margin=0.01, settling=3, crowd=3)
    states, dropped = minimise(loglik, starts, sample, schedule)
    assert 0 < dropped.sum() < 150
    for ours, plain in zip(
        (states, dropped), minimise(Opaque(loglik), starts, sample, schedule), strict=True
    ):
        assert_array_equal(ours, plain)


@pytest.mark.parametrize("law", ["weibull", "lognorm", "gumbel_r"])
def test_one_descent_on_a_concave_likelihood_is_as_good_as_a_search(law):
    rng = np.random.default_rng(1)
    times = rng.weibull(10.0 ** rng.uniform(-1.5, 3, (40, 1)), (40, 12))
    times[0, 0] = 1e200  # the centre of the frame overflows
    upper = np.where(rng.random(times.shape) < 0.3, np.inf, times)
    times[1], upper[1] = np.arange(1, 13), [*[np.inf] * 11, 12]  # no finite optimum
    problem, samples = problem_of(law), Samples(times, upper)
    quick = solve(problem, samples)
    searched = solve(problem, samples, search=effort_for(space_of(problem)))
    found = searched.status == "converged"
    assert found.sum() > 25
    assert (quick.status[found] == "converged").all()
    assert_allclose(quick.objective[found], searched.objective[found], rtol=1e-11)
    assert quick.status[1] == searched.status[1] == "diverged"


def test_starts_that_all_overflow_give_way_to_the_centre():
    data = ld.Lifetimes([1, 2, 1e5], [1, 1, 0], counts=[1, 1, 1000])
    with pytest.warns(ld.FitWarning):
        res = ld.fit("gompertz", data)
    assert res.loglik == pytest.approx(2 * np.log(2 / (1e8 + 3)) - 2)  # the exponential limit


@pytest.mark.parametrize("kind", ["plain", "weighted", "rounded", "signed"])
def test_a_large_summary_keeps_smooth_sums(kind):
    rng = np.random.default_rng(2)
    times, weights = rng.weibull(0.8, (2, 30_000)), np.ones((2, 30_000))
    weights[1, 400:] = 0  # a short sample, padded
    if kind == "weighted":
        weights *= rng.integers(1, 50, weights.shape)
    times = {"rounded": np.ceil(10 * times), "signed": np.log(times)}.get(kind, times)
    summary = Term(np.abs, (times,), weights).summary(PRECISE)
    assert summary.weights.shape == (2, PRECISE)
    for function in (np.ones_like, np.arcsinh, special.expit, np.square):
        whole = (function(times) * weights).sum(axis=1)
        assert_allclose((function(summary.columns[0]) * summary.weights).sum(1), whole, rtol=1e-6)


def test_a_large_fit_is_exact_whatever_its_summary():
    x = stats.invweibull.rvs(2, size=20_000, random_state=3)
    res = ld.fit(ld.inverse_weibull, x)
    assert res.params["beta"] == pytest.approx(ld.fit("weibull", 1 / x).params["c"], rel=1e-10)
    assert res.loglik == pytest.approx(res.dist.logpdf(x).sum(), rel=1e-13)


def test_a_regressions_sums_are_the_same_by_blas(monkeypatch):
    rng = np.random.default_rng(4)
    data = ld.Lifetimes(rng.weibull(2, 5000), rng.random(5000) < 0.9, counts=np.arange(5000) % 3)
    columns = dict(zip("uvw", rng.normal(size=(3, 5000)), strict=True))
    reg = ld.regress("weibull", data, columns, shapes={"c": "u + w"}, fixed={"v": 0.1})
    points, sample = rng.normal(0, 0.2, (3, len(reg.free))), np.zeros(3, dtype=np.intp)
    loglik = likelihood_of(reg._problem, reg._samples)
    fused = [loglik(points, sample, order) for order in (0, 2)]
    monkeypatch.setattr(objective, "_FEW_TERMS", 0)
    for order, found in zip((0, 2), fused, strict=True):
        assert_allclose(found, loglik(points, sample, order), rtol=1e-11, atol=1e-9)


def test_short_work_stays_on_threads():
    places = parallel.map_batches(lambda _: (os.getpid(), threading.get_ident()), range(8), 2)
    assert {process for process, _ in places} == {os.getpid()}
    assert threading.get_ident() not in {thread for _, thread in places}


def test_long_work_that_leaves_cores_idle_moves_to_processes(monkeypatch):
    def idle(task):
        time.sleep(0.02)
        return task, os.getpid()

    monkeypatch.setattr(parallel, "_START_UP", 0.0)
    tasks, processes = zip(*parallel.map_batches(idle, range(30), 2), strict=True)
    assert tasks == tuple(range(30))
    assert processes[0] == os.getpid() != processes[-1]


def test_an_error_on_a_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        parallel.map_batches(lambda task: 1 / task, [2, 1, 0, 3], 2)
