"""Schemes, resamples that follow them, expected information and test plans."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lifedists as ld
from lifedists import censoring, planning
from lifedists._distributions.frozen import single_law
from lifedists._inference.resampling import Resampler
from lifedists.quantities import quantile, survival
from tests import cases

UNIT = single_law(stats.expon())
SCHEMES = [
    censoring.type1(0.8),
    censoring.type2(5),
    censoring.progressive([2, 0, 1, 3]),
    censoring.hybrid(5, 0.7),
    censoring.hybrid(5, 0.7, stop="last"),
    censoring.progressive_hybrid([2, 0, 1, 3], 0.5),
    censoring.adaptive([2, 0, 1, 3], 0.25),
    censoring.random(stats.uniform(scale=2.0)),
    censoring.inspections([0.3, 0.6, 1.5]),
    censoring.inspections([0.3, 0.6, 1.5], removals=[0, 1]),
]


def figures(samples):
    """Each test's failures, duration and total of its units' last ages."""
    seen = np.where(samples.upper < np.inf, samples.upper, samples.lower) * samples.real
    failures = (samples.counts * (samples.upper < np.inf)).sum(axis=1)
    return np.array([failures, seen.max(axis=1), (samples.counts * seen).sum(axis=1)])


def drawn(scheme, n, size=40_000):
    return scheme._draw(UNIT, n, size, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("scheme", "n", "failures", "duration"),
    [
        (censoring.hybrid(5, 1), 10, 4.84016938, 0.620152438),
        (censoring.hybrid(5, 1, stop="last"), 10, 6.4810362, 1.02548248),
        (censoring.adaptive([4, 0], 0.2), 6, 2, 0.925711297),
    ],
)
def test_expected_failures_and_durations_have_their_closed_forms(scheme, n, failures, duration):
    assert_allclose(figures(drawn(scheme, n)).mean(axis=1)[:2], [failures, duration], rtol=0.012)
    assert ld.information("expon", {"scale": 1}, n, censoring=scheme) == pytest.approx(
        failures, 1e-7
    )


@pytest.mark.parametrize("scheme", SCHEMES, ids=repr)
def test_the_quick_draws_are_those_of_a_test_run_unit_by_unit(scheme):
    rng = np.random.default_rng(1)
    slow = figures(scheme._observe(rng.exponential(size=(20_000, 10)), [rng]))
    assert_allclose(figures(drawn(scheme, 10, 20_000)).mean(axis=1), slow.mean(axis=1), rtol=0.02)


@pytest.mark.parametrize("scheme", SCHEMES, ids=repr)
def test_the_information_is_the_variance_of_the_score(scheme):
    samples = drawn(scheme, 10)
    loglik = [
        (
            np.where(samples.real, single_law(stats.weibull_min(c, scale=s)).pointwise(samples), 0)
            * samples.counts
        ).sum(axis=1)
        for c, s in [(1, 1), (1 + 1e-6, 1), (1, 1 + 1e-6)]
    ]
    scores = (np.array(loglik[1:]) - loglik[0]) / 1e-6
    found = ld.information("weibull", {"c": 1, "scale": 1}, 10, censoring=scheme)
    assert_allclose(found, np.cov(scores), rtol=0.05, atol=0.12)


@pytest.mark.parametrize("scheme", SCHEMES, ids=repr)
def test_a_scheme_travels_with_its_data(scheme, tmp_path):
    data = scheme.sample(stats.weibull_min(1.5), 10, rng=2)
    ld.save(ld.fit("expon", data), tmp_path / "fit.json")
    res = ld.load(tmp_path / "fit.json")
    assert repr(res.data.censoring) == repr(scheme)
    resamples = Resampler(res._problem, [res.data]).draw(
        np.ones(1), 40_000, np.random.default_rng(0)
    )
    assert_allclose(figures(resamples), figures(drawn(scheme, 10)))
    if (data.lower == data.upper).any() and "random" not in repr(scheme):
        again = scheme.data(data.lower[data.lower == data.upper], 10)
        assert again.to_dict() == data.to_dict()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: censoring.type2(3).data([1, 2], 5), "exactly 3 failures"),
        (lambda: censoring.type2(2).data([1, 2]), "give size"),
        (lambda: censoring.type1(2).data([1, 3], 5), "stops at 2"),
        (lambda: censoring.hybrid(2, 9).data([1, 2, 3], 5), "at most 2"),
        (lambda: censoring.hybrid(2, 2.5, stop="last").data([1, 2, 3], 5), "stops at 2.5"),
        (lambda: censoring.hybrid(3, 1, stop="last").data([1, 2], 5), "at least 3"),
        (lambda: censoring.progressive([1, 1]).data([1, 2], 5), "needs 4 units"),
        (lambda: censoring.inspections([1, 2]).data([3], 5), "stops at 2"),
        (lambda: censoring.inspections([2, 1]), "increasing"),
        (lambda: ld.Lifetimes([1, 2, 3], [1, 1, 0], censoring=censoring.type2(2)), "are 1 at 2"),
        (lambda: ld.Lifetimes([1, 2], censoring=[1, 0]), "goes in event"),
        (lambda: censoring.type2(2).sample(ld.cure("expon")(0.5), 5), "never fail"),
        (lambda: ld.information("uniform", {"scale": 1}, 5), "moves an end"),
    ],
)
def test_what_a_scheme_could_not_give_is_refused(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_each_stress_keeps_its_own_stop():
    motors = ld.datasets.motors()
    reg = ld.regress("lognormal", motors, motors.columns, formula="arrhenius(temp)")
    samples = Resampler(reg._problem, [motors]).draw(reg._values, 4000, np.random.default_rng(0))
    temp, stops = motors.columns["temp"], {150: 8064, 170: 5448, 190: 1680, 220: 528}
    assert all(samples.lower[:, temp[samples.rows] == t].max() == stop for t, stop in stops.items())
    expected = sum(10 * reg.at(temp=t).cdf(stop) for t, stop in stops.items())
    assert samples.exact_failures.mean() == pytest.approx(expected, rel=0.01)


def test_a_resample_is_as_wide_as_its_rows_and_failures():
    bins = ld.Lifetimes.intervals(
        [0, 1, 2, 3] * 2, [1, 2, 3, np.inf] * 2, counts=[10**5, 2 * 10**5, 10**5, 10**5] * 2
    )
    fleet = ld.Lifetimes([1, 2, 3, 4, 9, 9], [1, 1, 1, 1, 0, 0], counts=[1, 1, 1, 1, 10**5, 10**5])
    for data, x in [(bins, np.arange(8) // 4), (fleet, np.arange(6) % 2)]:
        for res in (ld.fit("weibull", data), ld.regress("weibull", data, {"x": x})):
            samples = Resampler(res._problem, [data]).draw(
                res._values, 200, np.random.default_rng(0)
            )
            assert samples.width < 40
            assert (samples.units == data.n).all()
    res = ld.fit("weibull", bins)
    assert ld.bootstrap(res, rng=1).se == pytest.approx(res.se, rel=0.08)


@pytest.mark.parametrize(
    ("removals", "expected"),
    [
        ([5, 0, 0, 0, 0], [2.74555976, -0.834707735]),
        ([0, 0, 0, 0, 5], [1.92884505, 2.38487251]),
        ([1, 1, 1, 1, 1], [2.14753767, 1.35181423]),
    ],
)
def test_progressive_information_matches_zheng_and_parks_integral(removals, expected):
    scheme = censoring.progressive(removals)
    found = ld.information("weibull", {"scale": 1, "c": 2}, 10, censoring=scheme)
    assert_allclose(found, [[20, expected[1]], expected[::-1]], rtol=1e-7)


def test_information_holds_for_a_huge_test_and_a_two_sided_law():
    found = ld.information("expon", {"scale": 2}, 10**6, censoring=censoring.type2(300))
    assert found == pytest.approx(300 / 4, rel=1e-6)
    assert_allclose(ld.information("norm", {"loc": 5, "scale": 2}, 8), [[2, 0], [0, 4]], atol=1e-7)


def test_life_tests_match_the_quadrature():
    def plan(**given):
        return planning.life_test("weibull", {"c": 2, "scale": 1000}, quantile(0.1), **given)

    assert [plan(stop=500, precision=p).size for p in (1.5, 1.2)] == [43, 210]
    assert plan(stop=500, size=50).precision == pytest.approx(1.45237288, rel=1e-7)
    assert plan(stop=500, size=50).failures == pytest.approx(50 * -np.expm1(-0.25))
    assert plan(size=50, precision=1.4).stop == pytest.approx(1463.68484, rel=1e-5)
    with pytest.raises(ValueError, match=r"it gives 1\.\d+.*at least \d+ units"):
        plan(size=50, precision=1.1)
    large, small = plan(stop=500, size=2000), plan(stop=300, size=15).check(4000, rng=1)
    assert large.check(200, rng=1).precision == pytest.approx(large.precision, rel=0.003)
    assert small.too_few == pytest.approx(stats.binom.cdf(1, 15, -np.expm1(-0.09)), abs=0.025)
    assert (
        planning.life_test(
            cases.chen, {"lam": 0.1, "beta": 0.5}, survival(2), stop=5, precision=1.1
        ).size
        > 9
    )


def test_demonstrations_have_their_closed_forms():
    show = planning.demonstration
    sizes = [
        show(0.9),
        show(0.95, level=0.95),
        show(0.9, failures=1),
        show(0.9, duration=2, shape=2),
    ]
    assert [plan.size for plan in sizes] == [22, 59, 38, 6]
    plan = show(0.9, size=10, shape=2)
    assert plan.duration == pytest.approx(1.47832153)
    assert plan.check(20_000, rng=1).passed == pytest.approx(0.1, abs=0.008)
    with pytest.raises(ValueError, match="needs the Weibull shape"):
        show(0.9, duration=2)


def test_accelerated_plans_match_the_optimum_by_quadrature():
    given = {"at": {"celsius": 10}, "high": {"celsius": 80}, "size": 165, "stop": 5000}
    two, three = (
        planning.accelerated(cases.device_a(), quantile(0.1), levels=n, **given) for n in (2, 3)
    )
    assert_allclose(two.stresses, [42.4097838, 80], atol=0.05)
    assert (two.sizes.tolist(), three.sizes.tolist()) == ([117, 48], [94, 47, 24])
    assert three.stresses[0] == pytest.approx(38.9584791, abs=0.01)
    errors = np.log([two.precision, three.precision]) / stats.norm.ppf(0.975)
    assert_allclose(errors, [0.351227313, 0.402924497], rtol=4e-3)
    assert two.check(300, rng=1).precision == pytest.approx(two.precision, rel=0.03)


def test_the_best_removals_are_those_of_the_enumeration(monkeypatch, tmp_path):
    def best(criterion):
        return planning.removals("weibull", {"c": 2, "scale": 1}, 10, 5, criterion=criterion)

    exact = [best(criterion) for criterion in ("D", "A", quantile(0.1))]
    assert [plan.removals for plan in exact[:2]] == [[0, 5, 0, 0, 0]] * 2
    assert_allclose([plan.value for plan in exact[:2]], [54.517326, 0.416866118], rtol=1e-7)
    assert exact[0].check(50, rng=1).failures == 5
    ld.save(exact[0], tmp_path / "plan.json")
    assert ld.load(tmp_path / "plan.json").removals == [0, 5, 0, 0, 0]
    monkeypatch.setattr("lifedists._planning.removals._EXHAUSTIVE", 0)
    for plan, criterion in zip(exact, ("D", "A", quantile(0.1)), strict=True):
        assert (best(criterion).removals, best(criterion).exhaustive) == (plan.removals, False)
