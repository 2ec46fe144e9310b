"""The compiled back end against mpmath, LAPACK and the NumPy back end, and its cache."""

import gc
import os
import subprocess
import sys
import tracemalloc
from dataclasses import replace
from functools import partial
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy import special

import lifedists as ld
from lifedists._distributions.lookup import model_of
from lifedists._numerics.backends.compiled import cache, machine, recipes
from lifedists._numerics.backends.kernel import Batch, Kernel
from lifedists._numerics.backends.rowwise import rowwise
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.derivatives import derivatives
from lifedists._numerics.graph.expression import Graph, Operation
from lifedists._numerics.graph.loops import iterate

compiled_only = pytest.mark.skipif(not machine.is_ready(), reason="the back end is NumPy")
EDGES = [0.0, 5e-324, 1e-310, 2.2250738585072014e-308, 1e-17, 1.0, 709.78, 709.79, 745.1, 746]
EDGES += [np.nextafter(1, 0), np.nextafter(1, 2), np.finfo(float).max, np.inf, np.nan]


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"):
        yield


def doubles(count):
    """Every kind of double: any bit pattern, and crowds where the reductions change branch."""
    rng = np.random.default_rng(0)
    return np.concatenate(
        [
            EDGES,
            np.negative(EDGES),
            rng.integers(0, 2**64, count, dtype=np.uint64).view(float),
            rng.uniform(-750, 712, count),
            rng.uniform(-1.1, 3, 2 * count),
            rng.choice([-1, 1], count) * np.exp(rng.uniform(-45, 0, count)),
            1 + rng.uniform(-1, 1, count) * np.exp(rng.uniform(-37, 0, count)),
        ]
    )


@compiled_only
@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p"])
def test_elementary_functions_are_within_2_ulp(name):
    x, reference = doubles(1500), getattr(np, name)
    found, rounded = rowwise(lambda x: reference(x))(x), reference(x)
    plain = (
        np.isfinite(rounded) & np.isfinite(x) & (rounded != 0) & ((x > -800) | (name != "expm1"))
    )
    np.testing.assert_array_equal(found[~plain], rounded[~plain])
    with mpmath.workprec(120):
        errors = [
            abs(mpmath.mpf(value) - getattr(mpmath, name)(at)) / mpmath.mpf(np.spacing(abs(near)))
            for at, value, near in zip(x[plain], found[plain], rounded[plain], strict=True)
        ]
    assert max(errors) < 2


@compiled_only
@pytest.mark.parametrize(
    ("function", "exact", "grows"),
    [
        (special.erfcx, lambda x: mpmath.exp(x * x) * mpmath.erfc(x), -1),
        (
            special.log_ndtr,
            lambda x: mpmath.log1p(-mpmath.ncdf(-x)) if x > 0 else mpmath.log(mpmath.ncdf(x)),
            1,
        ),
    ],
)
def test_normal_tails_are_as_accurate_as_their_argument_allows(function, exact, grows):
    rng, run = np.random.default_rng(0), rowwise(lambda x: function(x))
    edges = np.concatenate([EDGES, np.negative(EDGES), [1e200, -1e150]])
    np.testing.assert_allclose(run(edges), function(edges), rtol=1e-15, atol=1e-308)
    x = np.concatenate(
        [rng.normal(0, 2, 300), rng.uniform(-26, 26, 200), -grows * np.geomspace(20, 1e8, 50)]
    )
    with mpmath.workprec(200):
        truth = np.array([float(exact(mpmath.mpf(at))) for at in x])
    # On one side the rounding of x² is in an exponent.
    allowed = 7e-16 + 1.2e-16 * (grows * x > 0) * x * x
    assert (np.abs(run(x) / truth - 1) < allowed).all()


@compiled_only
@pytest.mark.parametrize("size", [1, 2, 5])
def test_eigenvalues_agree_with_lapack_whatever_the_other_rows(size):
    rng = np.random.default_rng(size)
    halves = rng.normal(size=(37, size, size)) * 10.0 ** rng.integers(-150, 150, (37, 1, 1))
    matrices = np.concatenate([halves + halves.transpose(0, 2, 1), np.ones((1, size, size))])
    decompose = rowwise(lambda matrix: np.linalg.eigh(matrix))
    values, axes = decompose(matrices)
    scale = np.abs(matrices).max(axis=(1, 2))[:, None]
    np.testing.assert_allclose(values / scale, np.linalg.eigvalsh(matrices) / scale, atol=1e-14)
    rebuilt = (axes * values[:, None]) @ axes.transpose(0, 2, 1)
    np.testing.assert_allclose(rebuilt / scale[..., None], matrices / scale[..., None], atol=1e-14)
    assert np.array_equal(decompose(matrices[11:12])[1][0], axes[11])


def test_rowwise_functions_give_what_numpy_gives():
    def rule(x, flags, shared, turned):
        odd = np.isnan(x) | ~np.isfinite(x) & flags
        picked = np.where(odd, np.sign(x), np.maximum(x, shared)) + np.minimum(2.0, x) ** 2
        return (
            picked,
            odd.any(axis=1),
            turned[:, :1] * np.einsum("ri,rj->rij", x, np.clip(x, 0.0, shared)) + turned[:, 1:],
        )

    rng = np.random.default_rng(1)
    x = rng.choice([-1.5, 0.0, 0.25, 3.0, np.inf, -np.inf, np.nan], (101, 6))[:, ::2]
    arguments = x, rng.random((101, 3)) < 0.5, np.array([[0.5, np.nan, 2.0]])
    arguments += (rng.random((3, 101, 2)).transpose(1, 2, 0),)
    for found, expected in zip(rowwise(rule)(*arguments), rule(*arguments), strict=True):
        assert found.dtype == expected.dtype
        np.testing.assert_array_equal(found, expected)


def halvings(size, count):
    return size / 2, count + 1, fn.greater(size, 2.0)


def mixed_kernel(ufunc):
    graph = Graph()
    own, shared, x = graph.input(), graph.input(), graph.input(per_point=True)
    _, count = iterate(halvings, [x * own, 0.0], limit=6)
    outputs = [fn.exp(own) * fn.log(x), Operation(ufunc)(x + shared), count, own * shared]
    return Kernel([own, shared, x], outputs)


@pytest.mark.parametrize("ufunc", [special.gammaln, fn.opaque(special.gammaln)])
@pytest.mark.parametrize("points", [1, 8, 13, 9001])
def test_kernels_agree_with_the_formula_in_numpy(ufunc, points):
    rng, kernel = np.random.default_rng(points), mixed_kernel(ufunc)
    batch = Batch(rng.uniform(1, 2, (11, 1)), rng.random((3, 1)), rng.integers(0, 3, 11))
    x, weights = rng.uniform(0.1, 90, (3, points)), rng.integers(0, 3, (3, points)).astype(float)
    own, shared, times = batch.own, batch.shared[batch.sample], x[batch.sample]
    count = np.clip(np.ceil(np.log2(times * own)), 1, 6)
    expected = [np.exp(own) * np.log(times), special.gammaln(times + shared), count]
    expected = np.array([*expected, own * shared + 0 * times])
    np.testing.assert_allclose(kernel.by_point(batch, [x]), expected, rtol=1e-14)
    total = np.zeros((11, 4))
    kernel.add_sums(batch, [np.where(weights > 0, x, np.nan)], weights, total)
    np.testing.assert_allclose(total, (expected * weights[batch.sample]).sum(axis=2).T, rtol=1e-12)


FIT = """
import sys, lifedists as ld
ld.inverse_weibull.pdf([1.0, 2.0], 2, 1)
assert "llvmlite" not in sys.modules
print(repr(ld.fit(ld.inverse_rayleigh, [1, 2, 3, 7]).loglik), "llvmlite" in sys.modules)
"""


def started(folder, backend=""):
    environment = os.environ | {"LIFEDISTS_CACHE": str(folder), "LIFEDISTS_BACKEND": backend}
    command = [sys.executable, "-W", "error", "-c", FIT]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def answer(process):
    output, _ = process.communicate()
    assert process.returncode == 0
    return output.split()


@compiled_only
def test_the_answer_does_not_depend_on_the_state_of_the_cache(tmp_path):
    first, second = map(answer, [started(tmp_path), started(tmp_path)])  # both write at once
    entries = sorted(tmp_path.glob("*.code"))[:2] + sorted(tmp_path.glob("*.recipe"))[:1]
    whole = [entry.read_bytes() for entry in entries]
    entries[0].write_bytes(whole[0][:100])
    entries[1].write_bytes(whole[1][:-1] + b"x")
    entries[2].write_bytes(b"")
    assert first == second == answer(started(tmp_path))
    assert first[1] == "True"
    assert [entry.read_bytes() for entry in entries] == whole
    loglik, loaded = answer(started(tmp_path, "numpy"))
    assert (float(loglik), loaded) == (pytest.approx(float(first[0]), rel=1e-13), "False")


def test_only_the_packages_own_code_makes_a_recipe():
    weibull, fisk = (model_of(name) for name in ("transmuted(weibull)", "transmuted(fisk)"))
    assert recipes.key_of(weibull) == recipes.key_of(model_of("transmuted(weibull)"))
    assert recipes.key_of(weibull) not in (None, recipes.key_of(fisk))
    assert recipes.key_of(replace(weibull, law=halvings)) is None


def test_a_cache_that_cannot_be_written_does_no_harm(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("LIFEDISTS_CACHE", str(tmp_path / "file" / "cache"))
    cache.write("entry", b"code")
    assert cache.read("entry") is None


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_code_that_others_could_have_changed_is_not_loaded(tmp_path, monkeypatch):
    monkeypatch.setenv("LIFEDISTS_CACHE", str(tmp_path))
    cache.write("entry", b"code")
    assert cache.read("entry") == b"code"
    (tmp_path / "entry").chmod(0o666)
    assert cache.read("entry") is None


def run_script(text, **variables):
    command, environment = [sys.executable, "-c", text], os.environ | variables
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    return done


WITHOUT_LLVMLITE = """
import sys, warnings
sys.modules["llvmlite"] = None
import lifedists as ld
warnings.simplefilter("always")
for law in ("weibull", "lognormal"):
    ld.fit(law, [1, 2, 3, 7])
"""


@pytest.mark.parametrize(("choice", "warnings"), [("", 1), ("numpy", 0)])
def test_the_slow_back_end_is_announced_once_unless_asked_for(choice, warnings):
    said = run_script(WITHOUT_LLVMLITE, LIFEDISTS_BACKEND=choice).stderr
    assert said.count("RuntimeWarning") == said.count("many times slower") == warnings


@compiled_only
def test_a_kernel_that_will_not_compile_runs_on_numpy(monkeypatch):
    def fail(*_):
        raise RuntimeError("out of registers")

    monkeypatch.setattr(machine._Machine, "compile", fail)
    monkeypatch.setattr(machine, "_unwarned", [True])
    monkeypatch.delenv("LIFEDISTS_BACKEND", raising=False)
    x = np.arange(3.0)
    with pytest.warns(RuntimeWarning, match="out of registers"):
        assert np.array_equal(rowwise(lambda x: x * 0.1234567)(x), x * 0.1234567)
    assert np.array_equal(rowwise(lambda x: x * 0.2345678)(x), x * 0.2345678)
    monkeypatch.setenv("LIFEDISTS_BACKEND", "compiled")
    with pytest.raises(RuntimeError, match="out of registers"):
        rowwise(lambda x: x * 0.3456789)(x)


@compiled_only
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_compiled_code_is_freed():
    def maps():
        gc.collect()
        return Path("/proc/self/maps").read_text().count(" r-xp ")

    before = maps()
    for factor in range(2, 102):
        assert rowwise(partial(np.multiply, factor))(np.ones(1)) == factor
        if factor % 25 == 0:
            gc.collect()
    assert maps() - before < 50


@compiled_only
def test_haste_changes_no_bit():
    def sums():
        total = np.zeros((5, 4))
        kernel.add_sums(batch, [x], x, total)
        return total, next(iter(kernel._versions.values())).is_hasty

    rng, graph = np.random.default_rng(0), Graph()
    own, point = graph.input(), graph.input(per_point=True)
    # A constant that no cache has seen.
    law = fn.log1p(fn.exp(own * point - np.random.default_rng().random())) * point + own / point
    kernel = Kernel([own, point], [*derivatives(law, [own], 2), fn.expm1(law)])
    batch, x = (
        Batch(rng.random((5, 1)), np.empty((1, 0)), np.zeros(5, np.intp)),
        rng.random((1, 77)),
    )
    with machine.in_haste():
        hasty, was_hasty = sums()
    careful, is_hasty = sums()
    assert (was_hasty, is_hasty) == (True, False)
    assert np.array_equal(hasty, careful)


FORK = """
import os, signal, threading, time, lifedists as ld
from lifedists._numerics.backends.compiled import machine
inside = threading.Event()

def compiling():
    with machine._lock:
        inside.set()
        time.sleep(0.5)

threading.Thread(target=compiling).start()
inside.wait()
if not os.fork():
    signal.alarm(100)
    print(ld.fit("weibull", [1, 2, 3, 7]).status, flush=True)
    os._exit(0)
os.wait()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_child_forked_during_a_compilation_can_fit():
    assert run_script(FORK).stdout.strip() == "converged"


def test_one_long_sample_does_not_pad_the_short_ones():
    rng = np.random.default_rng(0)
    samples = [*rng.weibull(2, (300, 5)), rng.weibull(2, 20_000), [-1.0], rng.weibull(2, 70)]
    ld.fit_many("weibull", samples[:2])
    tracemalloc.start()
    many = ld.fit_many("weibull", samples)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 300 * 20_000 / 4
    assert list(many.errors) == [301]
    for row in (0, 299, 300, 302):
        assert many.params["c"][row] == pytest.approx(ld.fit("weibull", samples[row]).params["c"])
