"""What must hold of every answer, on generated data and for flexible laws too.

The examples are few and seeded. `--hypothesis-profile=long` tries many random ones, on more laws.
"""

import tempfile
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_equal
from scipy import stats

import lifedists as ld
from lifedists.quantities import hazard, quantile, ratio, restricted_mean, survival
from tests.cases import chen
from tests.shapes import GENERATORS, NAMED, WITHOUT_SCALE

pytestmark = pytest.mark.filterwarnings("ignore::lifedists.FitWarning")

LONG = settings.default is settings.get_profile("long")
PLAIN = {"weibull": stats.weibull_min(1.6), "lognorm": stats.lognorm(0.7)}
FLEXIBLE = {
    **{name: getattr(ld, name)(**shapes) for name, shapes in NAMED.items() if len(shapes) > 2},
    **{
        f"{name}(weibull)": getattr(ld, name)("weibull")(1.7, **shapes)
        for name, shapes in GENERATORS.items()
    },
    "prentice_gengamma": ld.prentice_gengamma(0.7, 0.5),
    "chen": chen(0.4, 0.8),
}
if LONG:
    PLAIN |= {"fisk": stats.fisk(3), "gamma": stats.gamma(2), "invweibull": stats.invweibull(3)}
TRUTHS = PLAIN | FLEXIBLE
if not LONG:
    FLEXIBLE = {n: FLEXIBLE[n] for n in ("transmuted_inverse_weibull", "exponentiated(weibull)")}
FIXED_UNIT = {*WITHOUT_SCALE, "chen"}


def examples(count):
    # A smaller seed is no simpler a case, so failures are not shrunk.
    slow = settings(deadline=None, suppress_health_check=list(HealthCheck), phases=[Phase.generate])
    return slow if LONG else settings(slow, derandomize=True, max_examples=count)


@dataclass(frozen=True)
class Case:
    """A censored sample of a law, with counts, a covariate and failure modes, in some form."""

    name: str
    size: int
    censored: float
    seed: int
    unit: float = 1.0
    shuffled: bool = False
    repeated: bool = False

    @property
    def truth(self):
        return TRUTHS[self.name]

    @cached_property
    def columns(self):
        rng, n = np.random.default_rng(self.seed), self.size
        life = self.truth.ppf(rng.random(n))
        stop = self.truth.isf(np.minimum(rng.uniform(0, 2 * self.censored, n), 1))
        found = {
            "time": np.minimum(life, stop) * self.unit,
            "event": life <= stop,
            "counts": rng.integers(1, 3, n, endpoint=True).astype(float),
            "x": rng.normal(size=n),
            "mode": rng.choice(["wear", "shock"], n),
        }
        rows = rng.permutation(n) if self.shuffled else np.arange(n)
        if self.repeated:
            rows, found["counts"] = rows.repeat(found["counts"][rows].astype(int)), np.ones(n)
        return {name: column[rows] for name, column in found.items()}

    @cached_property
    def data(self):
        time, event, counts, _, mode = self.columns.values()
        return ld.Lifetimes(time, event, counts=counts, mode=mode)

    @property
    def model(self):
        return chen if self.name == "chen" else self.name

    @property
    def covariates(self):
        return {"x": self.columns["x"]}

    @property
    def age(self):
        return self.truth.median() * self.unit

    def height(self, result):
        """The log-likelihood, in the truth's unit."""
        return result.loglik + self.data.counts @ self.columns["event"] * np.log(self.unit)


def cases(laws):
    sizes, shares = st.integers(25, 70), st.sampled_from([0.0, 0.2, 0.4])
    drawn = st.builds(Case, st.sampled_from(sorted(laws)), sizes, shares, st.integers(0, 2**32))
    return drawn.filter(lambda case: case.columns["event"].sum() >= 12)


def bayes(function, **options):
    def run(case):
        shape, _ = ld.fit(case.model, case.data).free
        priors = {shape: ld.priors.gamma(2, 1), "scale": ld.priors.reciprocal()}
        return function(case.model, case.data, priors, **options)

    return run


def ask_fit(res, case):
    t, unit = case.age, case.unit
    count = ld.forecast(res, t, ages=[0, t], counts=[40, 9], method="plug_in")
    return [
        case.height(res),
        res.aicc - res.aic,
        ld.estimate(res, quantile(0.1)) / unit,
        ld.estimate(res, hazard(t)) * unit,
        ld.estimate(res, restricted_mean(t)) / unit,
        *ld.interval(res, survival(t), method="wald"),
        *(count.expected, count.low, count.high),
        *ld.gof(res, n_boot=0).statistics.values(),
    ]


def ask_plain_fit(res, case):
    others = ld.fit("expon", res.data)
    return [
        *ask_fit(res, case),
        *np.divide(ld.interval(res, quantile(0.1), method="profile"), case.unit),
        *np.divide(ld.interval(res, lambda d: d.median(), method="profile"), case.unit),
        ld.vuong(res, ld.fit("loglogistic" if case.name != "fisk" else "weibull", res.data)).pvalue,
        ld.fit(case.model, res.data, method="mps").dist.cdf(case.age),
        ld.fit(case.model, res.data, method="ls").dist.cdf(case.age),
        ld.empirical(res.data).sf(case.age),
        ld.forecast(others, case.age, ages=[0], counts=[50], rng=0).expected,
    ]


def ask_regression(reg, case):
    ends = ({"x": 1}, {"x": 0})
    return [
        case.height(reg),
        reg.coef["x"],
        *ld.interval(reg, ratio(quantile(0.5)), at=ends, method="wald"),
        ld.estimate(reg, survival(case.age), at={}, over={"x": [-1, 2]}),
        reg.data.counts @ reg.residuals("martingale") ** 2,
    ]


def ask_modes(modes, case):
    share = ld.interval(modes, ld.quantities.incidence(case.age, "wear"), method="wald")
    return [case.height(modes), *share, modes.without("wear").dist.sf(case.age)]


def ask_ranking(table, case):
    heights = [case.height(table[name]) for name in ("weibull_min", "lognorm", "expon")]
    return [*heights, len(table.plausible), ld.estimate(table, survival(case.age))]


def ask_posterior(post, case):
    entropy = ld.estimate(post, quantile(0.5), loss=ld.losses.entropy())
    return [ld.estimate(post, survival(case.age)), entropy / case.unit]


def fit(case):
    return ld.fit(case.model, case.data)


def regress(case):
    return ld.regress(case.model, case.data, case.covariates)


# Each source of answers: its laws, how to make it, and numbers from it that have no unit.
SOURCES = {
    "fit": (PLAIN, fit, ask_plain_fit),
    "flexible fit": (FLEXIBLE, fit, ask_fit),
    "regression": (PLAIN, regress, ask_regression),
    "flexible regression": (FLEXIBLE, regress, ask_regression),
    "modes": (PLAIN, lambda case: ld.fit_modes(case.model, case.data), ask_modes),
    "ranking": (PLAIN, lambda c: ld.compare(c.data, ["weibull", "lognorm", "expon"]), ask_ranking),
    "lindley": (PLAIN, bayes(ld.lindley, about="mode"), ask_posterior),
    "tierney_kadane": (PLAIN, bayes(ld.tierney_kadane), ask_posterior),
    "mcmc": (PLAIN, bayes(ld.mcmc, draws=4000, rng=0), ask_posterior),
}
LIVE = [name for name, (_, _, ask) in SOURCES.items() if ask is not ask_posterior]


def is_regular(result):
    return getattr(result, "status", "converged") == "converged"


def is_unbounded(result):
    """Whether the fit is on its way up a spike, which has no height."""
    fits = result._parts
    return result.status == "diverged" and any(f._spike or f._problem.model.spikes for f in fits)


def answers(source, result, case):
    """Off a regular optimum, the likelihood is all that the data settle."""
    return SOURCES[source][2](result, case) if is_regular(result) else [case.height(result)]


def assert_same_answers(source, first, second):
    one, other = (SOURCES[source][1](case) for case in (first, second))
    if is_regular(one) and is_regular(other):
        tolerance = 0.03 if source == "mcmc" else 1e-3 if "flexible" in source else 2e-5
        found, expected = answers(source, other, second), answers(source, one, first)
        assert_allclose(found, expected, rtol=tolerance, atol=tolerance / 10)
    elif not (is_unbounded(one) and is_unbounded(other)):
        # A run to a limit ends where the search stops, but never so soon as to change a ranking.
        slack = 0.5 if "diverged" in (one.status, other.status) else 0.01
        assert second.height(other) == pytest.approx(first.height(one), abs=slack)


@pytest.mark.parametrize("make", [fit, regress])
@examples(12)
@given(case=cases(PLAIN | FLEXIBLE))
def test_a_fit_is_never_worse_than_the_truth(make, case):
    time, event, counts, *_ = case.columns.values()
    height = counts @ np.where(event, case.truth.logpdf(time), case.truth.logsf(time))
    assert make(case).loglik >= height - 1e-6


@pytest.mark.parametrize("source", SOURCES)
@examples(3)
@given(data=st.data())
def test_counts_equal_repeated_rows(source, data):
    case = data.draw(cases(SOURCES[source][0]))
    assert_same_answers(source, case, replace(case, repeated=True))


@pytest.mark.parametrize("source", SOURCES)
@examples(3)
@given(data=st.data(), power=st.integers(-6, 6))
def test_the_order_of_rows_and_the_unit_of_time_change_no_answer(source, data, power):
    case = data.draw(cases(SOURCES[source][0]))
    unit = 1.0 if case.name in FIXED_UNIT else 7.0**power
    assert_same_answers(source, case, replace(case, shuffled=True, unit=unit))


@pytest.mark.parametrize("source", SOURCES)
@examples(2)
@given(data=st.data(), in_pandas=st.booleans())
def test_changing_an_input_afterwards_changes_no_result(source, data, in_pandas):
    case = data.draw(cases(SOURCES[source][0]))
    untouched, given = replace(case), case.columns
    if in_pandas:
        vars(case)["columns"] = {name: pd.Series(a, copy=False) for name, a in given.items()}
    result = SOURCES[source][1](case)
    for column in given.values():
        column[:] = column[0]
    fresh = SOURCES[source][1](untouched)
    assert result.to_dict() == fresh.to_dict()
    assert_equal(answers(source, result, untouched), answers(source, fresh, untouched))


@pytest.mark.parametrize("source", SOURCES)
@examples(2)
@given(data=st.data())
def test_what_is_saved_loads_to_the_same_answers(source, data):
    case = data.draw(cases(SOURCES[source][0]))
    result = SOURCES[source][1](case)
    with tempfile.TemporaryDirectory() as folder:
        ld.save(result, f"{folder}/result.json")
        back = ld.load(f"{folder}/result.json", dist=chen)
    assert (back.to_dict(), repr(back)) == (result.to_dict(), repr(result))
    if source in LIVE:
        assert_allclose(answers(source, back, case), answers(source, result, case), rtol=1e-9)


@pytest.mark.parametrize(
    ("source", "case"),
    [
        ("flexible fit", Case("weibull_g(weibull)", 39, 0.2, 21)),
        ("flexible regression", Case("odd_loglogistic(weibull)", 64, 0.4, 314)),
        ("flexible regression", Case("mo_extended_weibull", 27, 0.4, 532)),
    ],
    ids=lambda each: getattr(each, "name", ""),
)
def test_cases_that_the_long_profile_found(source, case):
    assert_same_answers(source, case, replace(case, repeated=True, shuffled=True))
