"""The likelihood's exact derivatives, each order against differences of the one below."""

import numdifftools as nd
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lifedists as ld
from lifedists._data.samples import Samples
from lifedists._engine.objectives.likelihood import LogLikelihood
from lifedists._estimators.setup import problem_of
from tests.cases import chen
from tests.shapes import BASELINES, GENERATORS, NAMED

# Each case is a distribution and its free values: the shapes, then any scale.
CASES = {
    **{name: (getattr(ld, name), [*shapes.values()]) for name, shapes in NAMED.items()},
    **{name: (getattr(stats, name), [*shapes, 1.3]) for name, shapes in BASELINES.items()},
    **{
        name: (getattr(ld, name)(stats.weibull_min), [1.7, *shapes.values(), 1.3])
        for name, shapes in GENERATORS.items()
    },
}
KINDS = {
    "exact": lambda x: ld.Lifetimes(x, counts=[1, 2, 1, 3]),
    "right": lambda x: ld.Lifetimes(x, [0, 0, 0, 0]),
    "left": lambda x: ld.Lifetimes.intervals(np.full(4, -np.inf), x),
    "interval": lambda x: ld.Lifetimes.intervals(x[:-1], x[1:]),
    "truncated": lambda x: ld.Lifetimes(x[1:], [1, 0, 1], entry=x[:-1]),
}
# These make a new kernel of any law, so they are tried on a few.
RARER_KINDS = {
    "capped": lambda x: ld.Lifetimes(x[:-1], [1, 0, 1], cutoff=x[-1]),
    "windowed": lambda x: ld.Lifetimes.intervals(x[[1, 1]], x[1:3], entry=x[0], cutoff=x[-1]),
    "background": lambda x: ld.Lifetimes(x, [1, 1, 0, 1], background=np.array([2, 0, 1, 0.3]) / x),
}


@ld.distribution(gives="hazard")
def makeham(x, a, b):
    return a + b * np.exp(np.sqrt(x))


@ld.distribution(gives="ppf")
def davies(p, a, b):
    return p**a / (1 - p) ** b


@ld.generator
def tilted(g, a):
    return np.expm1(a * g) / np.expm1(a)


BUILT = {
    "named": (ld.transmuted_inverse_weibull, [2.5, 0.7, 0.4]),
    "mixture": (ld.mixture("weibull", "expon"), [2.5, 1.3, 0.6, 0.35]),
    "competing": (ld.competing_risks("weibull", "expon"), [2.5, 1.3, 2.0]),
    "cure": (ld.cure("lognorm"), [0.7, 0.02, 1.3]),
    "typed cdf": (chen, [0.4, 0.8]),
    "typed hazard": (makeham, [0.3, 0.2]),
    "typed quantile": (davies, [0.7, 0.4]),
    "typed generator": (tilted("weibull"), [1.7, 0.8, 1.3]),
}


def direct(law, data):
    """The log-likelihood by its definition."""
    exact = data.lower == data.upper
    other = 0 if data.background is None else data.background * law.sf(data.lower)

    def between(start, end):
        return law.sf(start) - np.where(end < np.inf, law.sf(end), 0)

    seen = between(data.lower, np.minimum(data.upper, data.cutoff))
    mass = np.where(exact, law.pdf(data.lower) + other, seen)
    return data.counts @ np.log(mass / between(data.entry, data.cutoff))


def check(problem, dist, values, kind, *, tolerance=1e-6, order=3):
    values = np.array(values, dtype=float)
    law = dist(**problem.params(values))
    data = (KINDS | RARER_KINDS)[kind](law.ppf([0.03, 0.3, 0.6, 0.97]))
    loglik, k = LogLikelihood(problem, Samples.of([data])), len(values)
    exact = loglik.derivatives(values, order)
    assert_allclose([exact[0], loglik([values])[0]], direct(law, data), rtol=1e-9)

    def lower_orders(point):
        return np.concatenate([np.ravel(part) for part in loglik.derivatives(point)])

    slopes = nd.Jacobian(lower_orders, step=1e-5)(values).reshape(-1, k)
    for found, expected in zip(exact[1:], np.split(slopes, [1, 1 + k]), strict=False):
        floor = tolerance * max(np.abs(expected).max(), 1)
        assert_allclose(found, expected.reshape(found.shape), rtol=tolerance, atol=floor)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", CASES)
def test_every_model_and_kind_of_row(name, kind):
    dist, values = CASES[name]
    check(problem_of(dist), dist, values, kind)


@pytest.mark.parametrize("kind", KINDS)
def test_with_a_fixed_shape_and_free_loc_and_scale(kind):
    dist = ld.tlmo_gompertz_weibull
    check(problem_of(dist, {"b": 1.6}, ("loc", "scale")), dist, [2.5, 0.4, 1.2, 0.5, 2.0], kind)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("dist", "values"),
    [
        (ld.tpmo_exponential, [1, 2.2, 0.45]),
        (ld.tlmo_gompertz_weibull, [1, 1, 1e-4, 1.2]),
        (ld.transmuted_inverse_weibull, [5.5, 2, 0]),
        (ld.inverse_gompertz, [1.3, 1e-4]),
    ],
    ids=["a=1", "gamma~0", "lam=0", "theta~0"],
)
def test_through_removable_singularities(dist, values, kind):
    check(problem_of(dist), dist, values, kind, tolerance=1e-4)


@pytest.mark.parametrize("kind", ["exact", "interval", *RARER_KINDS])
@pytest.mark.parametrize("name", BUILT)
def test_populations_and_typed_formulas_and_rarer_rows(name, kind):
    dist, values = BUILT[name]
    check(problem_of(dist), dist, values, kind, order=3 if kind == "exact" else 2)


class OpaqueGamma(stats.rv_continuous):
    """A law whose formulas we cannot see into."""

    def _pdf(self, x, a):
        return stats.gamma._pdf(x, a)

    def _cdf(self, x, a):
        return stats.gamma._cdf(x, a)


@pytest.mark.parametrize("kind", KINDS | RARER_KINDS)
def test_a_foreign_baseline_has_derivatives_by_differences(kind):
    dist = ld.transmuted(OpaqueGamma(a=0, name="opaque"))
    assert not problem_of(dist).model.native
    check(problem_of(dist), dist, [2.5, 0.4, 1.3], kind, tolerance=1e-3, order=2)
