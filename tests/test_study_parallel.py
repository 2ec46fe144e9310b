import os
import warnings
from concurrent.futures import BrokenExecutor

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import lifedists as ld
from lifedists._study import running

TRUTH = {"beta": 2.0, "eta": 1.5}


def simulate(own=lambda data: TRUTH, **options):
    return ld.simulate(
        ld.inverse_weibull,
        TRUTH,
        sizes=[10, 15],
        methods={"mle": "mle", "mcmc": ("mcmc", {"draws": 50, "chains": 1}), "own": own},
        priors=dict.fromkeys(TRUTH, ld.priors.gamma(4, 2)),
        censoring=ld.censoring.random(stats.expon(scale=5)),
        replicates=20,
        rng=7,
        **options,
    )


@pytest.fixture(scope="module")
def serial():
    return simulate()


def assert_same(study, serial):
    for key, estimates in serial.estimates.items():
        assert_array_equal(study.estimates[key], estimates)
        assert_array_equal(study.status[key], serial.status[key])


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_change_no_bit(backend, serial):
    with joblib.parallel_config(backend=backend):
        assert_same(simulate(workers=2), serial)


def test_a_backend_that_cannot_yield(serial):
    class Listing(joblib.parallel.ThreadingBackend):
        supports_retrieve_callback = False

    with joblib.parallel_config(backend=Listing()):
        assert_same(simulate(workers=2), serial)


def test_ctrl_c_between_parallel_batches(monkeypatch, serial):
    def interrupt(self, count):
        raise KeyboardInterrupt

    monkeypatch.setattr(type(running.progress_bar(1, "", False)), "update", interrupt)
    with joblib.parallel_config(backend="threading"):
        study = simulate(workers=2)
    assert study.interrupted
    assert sum(len(study.estimates[n, "mle"]) for n in study.sizes) == 10
    for key, estimates in serial.estimates.items():
        assert set(study.estimates[key].flat) <= set(estimates.flat)


def test_a_dask_cluster_survives_the_death_of_a_worker(tmp_path, serial):
    distributed = pytest.importorskip("distributed")
    parent, fatal = os.getpid(), serial.sample(15, 15).lower[0]
    grave = tmp_path / "killed"

    def crash_once(data):
        if data.lower[0] == fatal and os.getpid() != parent and not grave.exists():
            grave.touch()
            os._exit(1)
        return TRUTH

    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path,
        ) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        study = simulate(crash_once, workers=-1)
    assert grave.exists()
    assert_same(study, serial)


def dying(fatal, grave):
    """An estimator that kills its worker on one sample, until it has left a `grave`."""
    parent = os.getpid()

    def mean(x):
        if x[0] == fatal and os.getpid() != parent and not grave.exists():
            grave.touch()
            os._exit(1)
        return x.mean()

    return mean


def means(method, **options):
    return ld.simulate("expon", {}, sizes=5, methods=[method], replicates=60, rng=1, **options)


def test_a_killed_workers_batches_are_run_again(tmp_path):
    whole = means(np.mean)
    study = means(dying(whole.sample(5, 35).lower[0], tmp_path / "killed"), workers=2)
    assert (tmp_path / "killed").exists()
    assert not study.interrupted
    assert_same(study, whole)


def test_repeated_deaths_keep_the_finished_replicates(monkeypatch):
    real = running._run_batch

    def run_batch(task):
        if 59 in task[2]:
            raise BrokenExecutor
        return real(task)

    whole = means(np.mean).estimates[5, "mean"]
    monkeypatch.setattr(running, "_run_batch", run_batch)
    with joblib.parallel_config(backend="sequential"), pytest.warns(RuntimeWarning, match="killed"):
        study = means(np.mean, workers=2)
    assert study.interrupted
    assert_array_equal(study.estimates[5, "mean"], whole[:50])


def test_threads_leave_the_warning_filters_alone():
    before = list(warnings.filters)
    with joblib.parallel_config(backend="threading"):
        ld.simulate(stats.invgauss, {"mu": 1}, sizes=10, replicates=100, workers=2, rng=1)
    assert warnings.filters == before
